# SPDX-License-Identifier: GPL-3.0-or-later
"""Prints what the cores cost in two FPGA families, by Yosys and nextpnr."""

from __future__ import annotations

import json
import re
import shutil
import subprocess
import tempfile
from pathlib import Path

from gnuradio import fracdelay

Design = fracdelay.interpolator
CORES: dict[str, tuple[Design | fracdelay.sinc_design, bool]] = {
    "cubic Lagrange, real": (Design.lagrange(3), False),
    "cubic Lagrange, complex": (Design.lagrange(3), True),
    "10-tap sinc, real": (fracdelay.design_sinc(44.1 / 48, 10), False),
    "0.5 band, -65 dB, real": (Design.for_spec(0.5, -65), False),
}
ROUTER = "nextpnr-ecp5"


def synthesise(folder: Path, script: str) -> dict[str, int]:
    """The count of each kind of cell."""
    commands = f"{script}; tee -o cells stat -json"
    subprocess.run(["yosys", "-qq", "-p", commands, "core.v"], cwd=folder, check=True)
    # Yosys 0.23 ends its JSON with a comma.
    text = re.sub(r",\s*}", "}", (folder / "cells").read_text())
    (module,) = json.loads(text)["modules"].values()
    return dict(module["num_cells_by_type"])


def total(cells: dict[str, int], pattern: str) -> int:
    return sum(count for kind, count in cells.items() if re.match(pattern, kind))


def routed_clock(folder: Path) -> str:
    if not shutil.which(ROUTER):
        return f"needs {ROUTER}"
    options = "--um5g-85k --speed 8 --freq 200 --timing-allow-fail --json core.json"
    clocks = []
    for seed in "123":
        command = [ROUTER, *options.split(), "--seed", seed]
        log = subprocess.run(command, cwd=folder, capture_output=True, check=True).stderr
        clocks.append(float(re.findall(rb"Max frequency.*: ([\d.]+) MHz", log)[-1]))
    return f"{min(clocks):.0f} to {max(clocks):.0f} MHz"


def main() -> None:
    print(
        "| core | clocks | Xilinx 7: DSP48 | LUT | FF | ECP5: multipliers | LUT | FF |"
        " clock |"
    )
    print("| --- " * 9 + "|")
    for name, (design, is_complex) in CORES.items():
        core = fracdelay.hardware_core(design, is_complex=is_complex)
        with tempfile.TemporaryDirectory() as temporary:
            folder = Path(temporary)
            (folder / "core.v").write_text(core.verilog())
            xilinx = synthesise(folder, "synth_xilinx -noiopad")
            ecp5 = synthesise(folder, "synth_ecp5 -json core.json")
            row = [
                name,
                core.pipeline,
                *(total(xilinx, kind) for kind in ("DSP48", "LUT|SRL", "FD")),
                total(ecp5, "MULT18"),
                total(ecp5, "LUT4") + 2 * total(ecp5, "CCU2"),
                total(ecp5, "TRELLIS_FF"),
                routed_clock(folder),
            ]
        print("|", " | ".join(map(str, row)), "|", flush=True)


if __name__ == "__main__":
    main()
