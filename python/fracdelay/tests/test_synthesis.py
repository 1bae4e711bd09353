# SPDX-License-Identifier: GPL-3.0-or-later
"""The generated Verilog's netlists. These take minutes: ./run test synthesis."""

import re
import shutil

import pytest
import synthesis
from gnuradio import fracdelay
from test_hardware import CUBIC, Converter, Core, Design

pytestmark = pytest.mark.skipif(
    not all(map(shutil.which, ["verilator", "yosys"])), reason="needs verilator and yosys"
)


@pytest.mark.parametrize("family", synthesis.FLOWS)
@pytest.mark.parametrize(
    "subject, options",
    [
        (Core(CUBIC, data_bits=8), {}),
        (Core(Design.for_spec(0.5, -40), data_bits=10), {}),
        (Converter(Core(Design.lagrange(2), data_bits=6), 8, 4), {}),
        (Core(Design.lagrange(1), data_bits=6, max_delay=40), {}),
        (Core(Design.lagrange(1), data_bits=6, fraction_bits=2, max_delay=2100), {}),
        (Core(Design.lagrange(1), data_bits=18, fraction_bits=4), {"lanes": 2}),
    ],
    ids=["cubic", "minimax", "converter", "memory", "block RAM", "lanes"],
)
def test_the_netlist_equals_the_model(subject, options, family, tmp_path):
    synthesis.synthesise(tmp_path, subject.verilog(**options), family)
    verdict = synthesis.simulate_netlist(tmp_path, subject.testbench(**options), family)
    assert verdict.startswith("PASS"), verdict


@pytest.mark.parametrize("family", synthesis.FLOWS)
def test_a_netlist_with_a_miswired_block_ram_fails(family, tmp_path):
    core = Core(Design.lagrange(1), data_bits=6, fraction_bits=2, max_delay=2100)
    cells = synthesis.synthesise(tmp_path, core.verilog(), family)
    assert cells["RAMB18E1"] + cells["DP16KD"] == 2
    netlist = tmp_path / "netlist.v"
    enable = r"\.(ENBWREN|CEB)\(.*\)"
    netlist.write_text(re.sub(enable, r".\1(1'b1)", netlist.read_text()))
    assert "FAIL" in synthesis.simulate_netlist(tmp_path, core.testbench(), family)


def test_the_testbench_runs_under_verilator_too(tmp_path):
    converter = Converter(Core(CUBIC))
    (tmp_path / "tb.v").write_text(converter.verilog("a") + converter.testbench("a"))
    assert synthesis.verilator(tmp_path, "a_tb", ["tb.v"]).startswith("PASS")


@pytest.mark.parametrize(
    "design, most",
    [
        (CUBIC, 3),
        (fracdelay.design_sinc(44.1 / 48, 10), 10),
        (Design.for_spec(0.5, -65), 17),
    ],
)
def test_the_cost_in_dsp48s(design, most, tmp_path):
    core = Core(design)
    cells = synthesis.synthesise(tmp_path, core.verilog(), "xilinx")
    assert cells["DSP48E1"] == core.multipliers <= most
