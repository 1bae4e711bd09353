# SPDX-License-Identifier: GPL-3.0-or-later
"""The generated Verilog, under a simulator, a linter and a synthesiser."""

import re
import shutil
import subprocess

import pytest
from gnuradio import fracdelay
from programs import execute
from test_hardware import CUBIC, DESIGNS, Core, Design

pytestmark = pytest.mark.skipif(
    not all(map(shutil.which, ["iverilog", "verilator", "yosys"])),
    reason="needs iverilog, verilator and yosys",
)

OPTIONS = [
    {},
    {"data_bits": 4, "rounding": "convergent", "is_complex": True, "fraction_bits": 1},
    {"data_bits": 13, "rounding": "floor", "overflow": "wrap", "is_complex": True},
    {"data_bits": 24, "rounding": "convergent", "overflow": "wrap"},
    {"data_bits": 9, "coefficient_bits": 3, "fraction_bits": 20},
]


def simulate(folder, module, testbench):
    (folder / "fracdelay_core.v").write_text(module)
    (folder / "tb.v").write_text(testbench)
    command = "iverilog -g2005 -Wall -o sim fracdelay_core.v tb.v"
    assert execute(folder, *command.split()) == ""
    return subprocess.run(["vvp", "sim"], cwd=folder, capture_output=True, text=True)


@pytest.mark.parametrize("options", OPTIONS, ids=lambda o: str(o.get("data_bits", 16)))
@pytest.mark.parametrize(
    "design",
    [*DESIGNS.values(), Design([[40, 0], [0, -3000]]), Design([[1e-7, 2e-6]])],
    ids=[*DESIGNS, "loud", "faint"],
)
def test_the_module_is_clean_and_equals_the_model(design, options, tmp_path):
    core = Core(design, **options)
    done = simulate(tmp_path, core.verilog(), core.testbench())
    assert done.returncode == 0 and "PASS" in done.stdout, done.stdout
    said = execute(tmp_path, "verilator", "--lint-only", "-Wall", "fracdelay_core.v")
    # Newer versions end every run with their statistics.
    assert said.partition("- V e r i l a t i o n   R e p o r t")[0] == ""


@pytest.mark.parametrize(
    "right, wrong",
    [
        (" - {", " + {"),
        ("if (take || !aresetn)", "if (advance || !aresetn)"),
        ("x2 <= aresetn ? x1 : 0", "x2 <= x1"),
        ("if (!aresetn) valid <= 0;", "if (!aresetn && valid === 'bx) valid <= 0;"),
        ("advance ? computed : held", "computed"),
        ("held_last <= last", "held_last <= ~last"),
        ("u_d2 <= u_d1", "u_d2 <= u"),
        ("advance && aresetn", "0"),
        ("|| ~|", "|| 1 || ~|"),
    ],
)
def test_the_testbench_fails_a_broken_core(right, wrong, tmp_path):
    core = Core(CUBIC, is_complex=True)
    assert right in core.verilog()
    done = simulate(tmp_path, core.verilog().replace(right, wrong, 1), core.testbench())
    assert done.returncode != 0 and "FAIL" in done.stdout and "PASS" not in done.stdout


def test_the_header_tells_the_formats():
    text = Core(CUBIC, 0.25, 12, is_complex=True).verilog("fine_delay", i_high=True)
    assert "module fine_delay (" in text and "[31:0] s_axis_tdata" in text
    assert "I in [27:16], Q in [11:0]" in text and "s_axis_tuser[n] / 2^12" in text


@pytest.mark.parametrize("name", ["", "9lives", "a b", "a;", "wire", "logic", "é", "a\n"])
@pytest.mark.parametrize("writer", ["verilog", "testbench"])
def test_a_name_must_be_an_identifier(name, writer):
    with pytest.raises(ValueError, match="name is .*identifier"):
        getattr(Core(CUBIC), writer)(name)


@pytest.mark.parametrize(
    "design, most", [(CUBIC, 3), (fracdelay.design_sinc(44.1 / 48, 10), 10)]
)
def test_the_cost_in_dsp48s(design, most, tmp_path):
    core = Core(design)
    (tmp_path / "core.v").write_text(core.verilog())
    log = execute(tmp_path, "yosys", "-p", "synth_xilinx", "core.v")
    cells = re.findall(r"^ +(?:DSP48E1 +(\d+)|(\d+) +DSP48E1)$", log, re.M)[-1]
    assert int("".join(cells)) == core.multipliers <= most
