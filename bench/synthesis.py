# SPDX-License-Identifier: GPL-3.0-or-later
"""Synthesises a core with Yosys, and runs its testbench on the netlist."""

from __future__ import annotations

import re
import shutil
import subprocess
from collections import Counter
from collections.abc import Callable
from pathlib import Path

import cell_models

FLOWS = {"xilinx": "synth_xilinx -noiopad -noclkbuf", "ecp5": "synth_ecp5"}


def _run(folder: Path, *command: str) -> str:
    done = subprocess.run(command, cwd=folder, capture_output=True, text=True)
    if done.returncode and "FAIL" not in done.stdout:
        raise RuntimeError(f"{command[0]} failed:\n{done.stdout}{done.stderr}")
    return done.stdout


def icarus(folder: Path, top: str, sources: list[str]) -> str:
    """Starts at once and sees unknown values, but takes minutes for a large netlist."""
    _run(folder, "iverilog", "-g2012", "-I.", "-s", top, "-o", "sim", *sources)
    return _run(folder, "vvp", "sim")


def verilator(folder: Path, top: str, sources: list[str]) -> str:
    """Compiles for up to a minute, and is then fast. Unknown values become random."""
    options = (
        "--binary -I. -Wno-fatal --x-initial unique --x-assign unique -o sim -MAKEFLAGS"
    )
    unoptimised = "OPT_FAST=-O0 OPT_GLOBAL=-O0"
    _run(
        folder, "verilator", *options.split(), unoptimised, "--top-module", top, *sources
    )
    return _run(folder, "obj_dir/sim", "+verilator+rand+reset+2")


def synthesise(folder: Path, module: str, family: str) -> Counter[str]:
    """Writes netlist.v and netlist.json, and returns the count of each kind of cell."""
    (folder / "core.v").write_text(module)
    # Wires of one bit simulate many times as fast as slices of a long one.
    writing = (
        "write_json netlist.json; splitnets; opt_clean; write_verilog -noattr netlist.v"
    )
    _run(folder, "yosys", "-qq", "-p", f"{FLOWS[family]}; {writing}", "core.v")
    return Counter(
        re.findall(r"^  ([A-Z]\w+) ", (folder / "netlist.v").read_text(), re.M)
    )


def simulate_netlist(
    folder: Path,
    testbench: str,
    family: str,
    simulator: Callable[[Path, str, list[str]], str] = icarus,
) -> str:
    """The first line that the testbench prints."""
    library = (
        Path(str(shutil.which("yosys"))).resolve().parents[1] / "share/yosys" / family
    )
    # Icarus Verilog cannot read all of these parts of the ECP5's library. None is needed.
    for name in ("cells_bb.v", "cells_ff.vh", "cells_io.vh"):
        (folder / name).write_text("")
    netlist = cell_models.with_models((folder / "netlist.v").read_text())
    (folder / "tb.v").write_text(testbench + netlist)
    (top,) = re.findall(r"^module (\w+_tb);", testbench, re.M)
    sources = [f"-I{library}", "tb.v", str(library / "cells_sim.v")]
    return simulator(folder, top, sources).splitlines()[0]
