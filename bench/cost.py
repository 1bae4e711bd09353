# SPDX-License-Identifier: GPL-3.0-or-later
"""Prints what the cores cost in two FPGA families, once their netlists have passed.

usage: cost.py [WORD...]    only the rows whose names have one of the words
"""

from __future__ import annotations

import os
import re
import shutil
import subprocess
import sys
import tempfile
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from gnuradio import fracdelay

from synthesis import simulate_netlist, synthesise

Design, Core = fracdelay.interpolator, fracdelay.hardware_core
CUBIC = Design.lagrange(3)
ROUTER = "nextpnr-ecp5"


def texts(core: fracdelay.hardware_core, lanes: int = 1) -> tuple[str, str]:
    return core.verilog(lanes=lanes), core.testbench(lanes=lanes)


IN_RAM = "cubic after 4096 samples in RAM, complex"
IN_LANES = "cubic in 8 lanes, real"
# Simulated in place of the rows whose own netlists would take a quarter of an hour.
SMALL_TWINS = {
    IN_RAM: texts(Core(CUBIC, max_delay=28)),
    IN_LANES: texts(Core(CUBIC), lanes=2),
}


def rows() -> dict[str, tuple[str, str]]:
    """Each one's module and testbench."""
    converter = fracdelay.hardware_resampler(Core(CUBIC, is_complex=True))
    return {
        "cubic Lagrange, real": texts(Core(CUBIC)),
        "cubic Lagrange, complex": texts(Core(CUBIC, is_complex=True)),
        "10-tap sinc, real": texts(Core(fracdelay.design_sinc(44.1 / 48, 10))),
        "0.5 band, -65 dB, real": texts(Core(Design.for_spec(0.5, -65))),
        "cubic rate converter, complex": (converter.verilog(), converter.testbench()),
        IN_RAM: texts(Core(CUBIC, is_complex=True, max_delay=4096)),
        IN_LANES: texts(Core(CUBIC), lanes=8),
    }


def total(cells: Counter[str], pattern: str) -> int:
    return sum(count for kind, count in cells.items() if re.match(pattern, kind))


def routed_clock(folder: Path) -> str:
    if not shutil.which(ROUTER):
        return f"needs {ROUTER}"
    options = "--um5g-85k --package CABGA756 --speed 8 --freq 200 --timing-allow-fail"
    clocks = []
    for seed in "123":
        command = [ROUTER, *options.split(), "--json", "netlist.json", "--seed", seed]
        log = subprocess.run(command, cwd=folder, capture_output=True, check=True).stderr
        clocks.append(float(re.findall(rb"Max frequency.*: ([\d.]+) MHz", log)[-1]))
    return f"{min(clocks):.0f} to {max(clocks):.0f} MHz"


def checked_cells(
    folder: Path, name: str, both: tuple[str, str], family: str
) -> Counter[str]:
    module, testbench = SMALL_TWINS.get(name, both)
    cells = synthesise(folder, module, family, maps_ram=" ram " not in module)
    verdict = simulate_netlist(folder, testbench, family)
    assert verdict.startswith("PASS"), f"the {family} netlist is wrong: {verdict}"
    return synthesise(folder, both[0], family) if name in SMALL_TWINS else cells


def line_for(name: str, module: str, testbench: str) -> str:
    with tempfile.TemporaryDirectory() as temporary:
        folder = Path(temporary)
        xilinx = checked_cells(folder, name, (module, testbench), "xilinx")
        ecp5 = checked_cells(folder, name, (module, testbench), "ecp5")
        row = [
            name,
            *re.findall(r"(\d+) in clocks", module),
            *(total(xilinx, kind) for kind in ("DSP48", "LUT|SRL", "FD")),
            total(ecp5, "MULT18"),
            total(ecp5, "LUT4") + 2 * total(ecp5, "CCU2"),
            total(ecp5, "TRELLIS_FF"),
            total(ecp5, "P?DPW?16KD"),
            routed_clock(folder),
        ]
    return f"| {' | '.join(map(str, row))} |"


def main() -> None:
    print(
        "| core | clocks | Xilinx 7: DSP48 | LUT | FF | ECP5: multipliers | LUT | FF |"
        " block RAM | clock |"
    )
    print("| --- " * 10 + "|")
    wanted = [
        (name, *both)
        for name, both in rows().items()
        if any(word in name for word in sys.argv[1:] or [""])
    ]
    with ThreadPoolExecutor(os.cpu_count()) as pool:
        for line in pool.map(lambda row: line_for(*row), wanted):
            print(line, flush=True)


if __name__ == "__main__":
    main()
