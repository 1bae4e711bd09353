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

from synthesis import simulate_netlist, synthesise, verilator

Design, Core = fracdelay.interpolator, fracdelay.hardware_core
CUBIC = Design.lagrange(3)
ROUTER = "nextpnr-ecp5"


def texts(core: fracdelay.hardware_core, lanes: int = 1) -> tuple[str, str]:
    return core.verilog(lanes=lanes), core.testbench(lanes=lanes)


def rows() -> dict[str, tuple[str, str]]:
    """Each one's module and testbench."""
    converter = fracdelay.hardware_resampler(Core(CUBIC, is_complex=True))
    return {
        "cubic Lagrange, real": texts(Core(CUBIC)),
        "cubic Lagrange, complex": texts(Core(CUBIC, is_complex=True)),
        "10-tap sinc, real": texts(Core(fracdelay.design_sinc(44.1 / 48, 10))),
        "0.5 band, -65 dB, real": texts(Core(Design.for_spec(0.5, -65))),
        "cubic rate converter, complex": (converter.verilog(), converter.testbench()),
        "cubic after 4096 samples in RAM, complex": texts(
            Core(CUBIC, is_complex=True, max_delay=4096)
        ),
        "cubic in 8 lanes, real": texts(Core(CUBIC), lanes=8),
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


def checked_cells(folder: Path, module: str, testbench: str, family: str) -> Counter[str]:
    cells = synthesise(folder, module, family)
    verdict = simulate_netlist(folder, testbench, family, verilator)
    assert verdict.startswith("PASS"), f"the {family} netlist is wrong: {verdict}"
    return cells


def line_for(name: str, module: str, testbench: str) -> str:
    with tempfile.TemporaryDirectory() as temporary:
        folder = Path(temporary)
        xilinx = checked_cells(folder, module, testbench, "xilinx")
        ecp5 = checked_cells(folder, module, testbench, "ecp5")
        row = [
            name,
            *re.findall(r"(\d+) in clocks", module),
            *(total(xilinx, kind) for kind in ("DSP48", "LUT|SRL", "FD", "RAMB36")),
            total(ecp5, "MULT18"),
            total(ecp5, "LUT4") + 2 * total(ecp5, "CCU2"),
            total(ecp5, "TRELLIS_FF"),
            total(ecp5, "P?DPW?16KD"),
            routed_clock(folder),
        ]
    return f"| {' | '.join(map(str, row))} |"


def main() -> None:
    print(
        "| core | clocks | Xilinx 7: DSP48 | LUT | FF | RAMB36 "
        "| ECP5: multipliers | LUT | FF | block RAM | clock |"
    )
    print("| --- " * 11 + "|")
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
