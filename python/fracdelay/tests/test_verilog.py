# SPDX-License-Identifier: GPL-3.0-or-later
"""The generated Verilog, under a simulator and a linter."""

import os
import random
import re
import shutil
import subprocess

import numpy as np
import pytest
from programs import execute
from test_hardware import CUBIC, DESIGNS, Converter, Core, Design

pytestmark = pytest.mark.skipif(
    not all(map(shutil.which, ["iverilog", "verilator"])),
    reason="needs iverilog and verilator",
)

OPTIONS = [
    {},
    {"data_bits": 4, "rounding": "convergent", "is_complex": True, "fraction_bits": 1},
    {"data_bits": 13, "rounding": "floor", "overflow": "wrap", "is_complex": True},
    {"data_bits": 24, "rounding": "convergent", "overflow": "wrap"},
    {"data_bits": 9, "coefficient_bits": 3, "fraction_bits": 20},
]


def simulate(folder, module, testbench, name="fracdelay_core"):
    (folder / f"{name}.v").write_text(module)
    (folder / "tb.v").write_text(testbench)
    command = f"iverilog -g2005 -Wall -o sim {name}.v tb.v"
    assert execute(folder, *command.split()) == ""
    return subprocess.run(["vvp", "sim"], cwd=folder, capture_output=True, text=True)


def check(folder, subject, name="fracdelay_core", **options):
    """The module passes its testbench, and is clean."""
    done = simulate(
        folder, subject.verilog(name, **options), subject.testbench(name, **options), name
    )
    assert done.returncode == 0 and "PASS" in done.stdout, done.stdout
    said = execute(folder, "verilator", "--lint-only", "-Wall", f"{name}.v")
    # Newer versions end every run with their statistics.
    assert said.partition("- V e r i l a t i o n   R e p o r t")[0] == ""


@pytest.mark.parametrize("options", OPTIONS, ids=lambda o: str(o.get("data_bits", 16)))
@pytest.mark.parametrize(
    "design",
    [*DESIGNS.values(), Design([[40, 0], [0, -3000]]), Design([[1e-7, 2e-6]])],
    ids=[*DESIGNS, "loud", "faint"],
)
def test_the_module_is_clean_and_equals_the_model(design, options, tmp_path):
    check(tmp_path, Core(design, **options))


@pytest.mark.parametrize("seed", range(int(os.environ.get("FRACDELAY_CORES", 36))))
def test_random_converters_memories_and_lanes(seed, tmp_path):
    rng, kind = random.Random(seed), ["converter", "memory", "lanes"][seed % 3]
    names = ["lagrange1", "lagrange2", "lagrange3", "lagrange5", "lopsided", "one tap"]
    design = DESIGNS[rng.choice(names + ["sinc"] * (kind != "converter"))]
    core = Core(
        design,
        data_bits=rng.randint(4, 24),
        fraction_bits=rng.randint(1, 24),
        rounding=rng.choice(["floor", "nearest", "convergent"]),
        is_complex=rng.random() < 0.5,
        max_delay=int(2 ** rng.uniform(0, 9 if seed % 12 > 1 else 20))
        * (kind == "memory"),
    )
    options = {"i_high": rng.random() < 0.5}
    if kind == "converter":
        core = Converter(core, rng.randint(1, 40), rng.choice([1, 2, 3, 16, 1000]))
    elif kind == "lanes":
        options["lanes"] = rng.choice([2, 3, 4, 8, 16])
    check(tmp_path, core, **options)


@pytest.mark.parametrize(
    "subject, right, wrong",
    [
        (Converter(Core(CUBIC)), "owes_last || s_axis_tlast", "owes_last"),
        (Converter(Core(CUBIC)), "has_last && is_behind", "has_last"),
        (
            Converter(Core(CUBIC)),
            "? s_axis_tuser : step",
            "? s_axis_tuser : s_axis_tuser",
        ),
        (Core(CUBIC, max_delay=100), "has_come4[3] ?", "1 ?"),
        (Core(CUBIC, max_delay=100), "> 7'd100", "> 7'd101"),
        (Core(CUBIC, max_delay=100), "is_full ||", ""),
    ],
)
def test_the_testbench_fails_a_broken_window(subject, right, wrong, tmp_path):
    module = subject.verilog("fracdelay_core")
    assert right in module
    done = simulate(
        tmp_path, module.replace(right, wrong), subject.testbench("fracdelay_core")
    )
    assert done.returncode != 0 and "FAIL" in done.stdout


def as_python(algebra):
    return re.sub(r"(?<=[\w)]) (?=[\w(])", "*", algebra).replace("^", "**")


@pytest.mark.parametrize("design", DESIGNS.values(), ids=DESIGNS)
def test_the_header_states_what_the_model_computes(design):
    core, rng = Core(design), np.random.default_rng(0)
    header = core.verilog().partition("`default_nettype")[0]
    rows = [row.split() for row in re.findall(r"^//   x\d+ (.*)", header, re.M)]
    assert abs(np.array(rows, float) - core.coefficients).max() < 1e-10

    formulas = re.findall(
        r"^//   (y|g|b\d+) = (.*)", header.replace("\n//       ", ""), re.M
    )
    x, fraction = (
        rng.integers(-4000, 4000, len(rows)),
        12345 if core.fraction_bits else None,
    )
    values = {f"x{age}": value for age, value in enumerate(x[::-1].tolist())}
    values["u"] = 12345 / 2**15 - 1
    for name, formula in reversed(formulas):
        values[name] = eval(as_python(formula), values)
    assert abs(values["y"] - core.filter(x, fraction)[-1]) < 0.91


@pytest.mark.parametrize(
    "design", [CUBIC, DESIGNS["lagrange5"], DESIGNS["default"], DESIGNS["sinc"]]
)
def test_each_lines_comment_is_what_its_register_holds(design, tmp_path):
    core = Core(design)
    module, x = core.verilog(), np.random.default_rng(0).integers(-9000, 9000, 30)
    lines = re.findall(r"(\w+) <?= .*// (.*?)(?:, rounded down)?$", module, re.M)
    lines = [(name, text) for name, text in lines if re.match("branch|chain", name)]
    ntaps = len(core.coefficients)
    forces = "".join(f"force k.channel[0].x{age} = {x[age]};" for age in range(ntaps))
    shows = "".join(f'$display("%0d", k.channel[0].{name});' for name, _ in lines)
    tuser = ", .s_axis_tuser(16'd50000)" * bool(core.fraction_bits)
    (tmp_path / "all.v").write_text(
        f"{module}module t; reg c = 0; fracdelay_core k(.aclk(c){tuser}); always #1 c ="
        f" !c;initial begin force k.advance = 1; {forces} #200 {shows} $finish; end"
        " endmodule"
    )
    execute(tmp_path, "iverilog", "-o", "sim", "all.v")
    held = dict(zip(dict(lines), map(int, execute(tmp_path, "vvp", "sim").splitlines())))

    values = (
        {f"x{age}": int(x[age]) for age in range(ntaps)}
        | held
        | {"u": 50000 / 2**15 - 1}
    )
    header = module.replace("\n//       ", "")
    for name, formula in re.findall(r"^//   (b\d+) = (.*)", header, re.M):
        values[name] = eval(as_python(formula), values)
    for name, text in lines:  # each cut of low bits on the way moves it by under 1
        if "..." not in text:
            due = eval(as_python(text), values)
            assert abs(held[name] - due) <= 60 + 1e-3 * abs(due), (name, text)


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


@pytest.mark.parametrize(
    "name", ["", "9lives", "a b", "a;", "wire", "logic", "bool", "aclk", "é", "a\n"]
)
@pytest.mark.parametrize("writer", ["verilog", "testbench"])
def test_a_name_must_be_an_identifier(name, writer):
    with pytest.raises(ValueError, match="name is .*identifier"):
        getattr(Core(CUBIC), writer)(name)


@pytest.mark.parametrize(
    "name", ["valid", "channel", "i", "x0", "verilator_delay", "synopsys"]
)
def test_any_other_name_will_do(name, tmp_path):
    check(tmp_path, Core(Design.lagrange(1)), name)


def test_it_sits_beside_a_module_with_a_timescale(tmp_path):
    (tmp_path / "core.v").write_text(Core(Design.lagrange(1)).verilog())
    (tmp_path / "top.v").write_text(
        "`timescale 1ns/1ps\nmodule top; fracdelay_core k(); endmodule\n"
    )
    execute(tmp_path, "verilator", "--lint-only", "-Wno-PINMISSING", "core.v", "top.v")
