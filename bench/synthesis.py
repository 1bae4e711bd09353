# SPDX-License-Identifier: GPL-3.0-or-later
"""Synthesises a core with Yosys, and runs its testbench on the netlist."""

from __future__ import annotations

import re
import shutil
import subprocess
from collections import Counter
from pathlib import Path

FLOWS = {"xilinx": "synth_xilinx -noiopad -noclkbuf", "ecp5": "synth_ecp5"}
RAM_STEPS = {"xilinx": ("map_memory", "fine"), "ecp5": ("map_ram", "map_gates")}


def _pins(name: str, count: int) -> str:
    return ", ".join(f"{name}{bit}" for bit in reversed(range(count)))


# Yosys has no model of the ECP5's multiplier, which it uses with no registers.
MULTIPLIER = f"""
module MULT18X18D (
    input {_pins("A", 18)}, {_pins("B", 18)}, {_pins("C", 18)},
    input SIGNEDA, SIGNEDB, SOURCEA, SOURCEB,
    output {_pins("P", 36)}
);
    wire signed [18:0] a = {{SIGNEDA && A17, {_pins("A", 18)}}};
    wire signed [18:0] b = {{SIGNEDB && B17, {_pins("B", 18)}}};
    assign {{{_pins("P", 36)}}} = a * b;
endmodule
"""


def _run(folder: Path, *command: str) -> str:
    done = subprocess.run(command, cwd=folder, capture_output=True, text=True)
    if done.returncode and "FAIL" not in done.stdout:
        raise RuntimeError(f"{command[0]} failed:\n{done.stdout}{done.stderr}")
    return done.stdout


def synthesise(
    folder: Path, module: str, family: str, maps_ram: bool = True
) -> Counter[str]:
    """Writes netlist.v and netlist.json, and returns the count of each kind of cell.

    Yosys has no model of a block RAM, so a netlist to be simulated keeps a plain array.
    """
    flow, (ram, after) = FLOWS[family], RAM_STEPS[family]
    flow = flow if maps_ram else f"{flow} -run :{ram}; {flow} -run {after}:"
    (folder / "core.v").write_text(module)
    # Wires of one bit simulate many times as fast as slices of a long one.
    writing = (
        "write_json netlist.json; splitnets; opt_clean; write_verilog -noattr netlist.v"
    )
    _run(folder, "yosys", "-qq", "-p", f"{flow}; {writing}", "core.v")
    return Counter(
        re.findall(r"^  ([A-Z]\w+) ", (folder / "netlist.v").read_text(), re.M)
    )


def simulate_netlist(folder: Path, testbench: str, family: str) -> str:
    """The first line that the testbench prints."""
    models = (
        Path(str(shutil.which("yosys"))).resolve().parents[1] / "share/yosys" / family
    )
    # Icarus Verilog cannot read all of these parts of the ECP5's library. None is needed.
    for name in ("cells_bb.v", "cells_ff.vh", "cells_io.vh"):
        (folder / name).write_text("")
    (folder / "tb.v").write_text(testbench + MULTIPLIER * (family == "ecp5"))
    (top,) = re.findall(r"^module (\w+_tb);", testbench, re.M)
    sources = "netlist.v", "tb.v", str(models / "cells_sim.v")
    _run(
        folder,
        "iverilog",
        "-g2012",
        "-I.",
        f"-I{models}",
        "-s",
        top,
        "-o",
        "sim",
        *sources,
    )
    return _run(folder, "vvp", "sim").splitlines()[0]
