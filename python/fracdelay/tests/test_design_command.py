# SPDX-License-Identifier: GPL-3.0-or-later
"""What `fracdelay design` reports and writes, for filters and for cores."""

import re
import subprocess
from pathlib import Path

import numpy as np
import pytest
from command import call, figures, in_scratch_folder  # noqa: F401
from gnuradio import fracdelay


def test_design_reports_cost_and_error():
    cubic = figures("design lagrange --bandwidth 0.25")
    assert [cubic[key] for key in ("multiplies", "adds", "delays", "latency")] == [
        6,
        11,
        3,
        1,
    ]
    assert cubic["error_db"] == pytest.approx(-41, abs=0.7)
    assert figures("design sinc --fraction 0.25 --ntaps 8")["bandwidth"] == pytest.approx(
        0.581, abs=1e-3
    )
    assert figures("design sinc --fraction 0.3 --ntaps 2k")["multiplies"] == 2000


def test_quantised_coefficients_in_every_format(tmp_path):
    rough = figures("design --bits 10 -o taps.csv --plot taps.png")
    matrix = np.loadtxt("taps.csv", delimiter=",")
    whole = matrix * 2 ** rough["fraction_bits"]
    assert np.array_equal(
        whole, np.rint(np.array(fracdelay.interpolator.for_spec().coefficients()) * 256)
    )
    assert (
        -50 < rough["error_db"] == figures("design matrix --matrix taps.csv")["error_db"]
    )
    assert (tmp_path / "taps.png").read_bytes().startswith(b"\x89PNG")

    coe = call("design --bits 10 --format coe").stdout.decode()
    assert [
        int(value) for value in coe.split("coefdata=")[1].strip(";\n").split(",")
    ] == list(whole.T.flat)
    figures("design --bits 10 -o taps.h")
    (tmp_path / "use.c").write_text(
        '#include "taps.h"\nint main(void) { return'
        " fracdelay_coefficients[FRACDELAY_LATENCY][FRACDELAY_ORDER] != 1 <<"
        " FRACDELAY_FRACTION_BITS; }"
    )
    subprocess.run("cc -Wall -Werror use.c && ./a.out", shell=True, check=True)


def test_a_core_from_a_specification(tmp_path):
    words = "design --bandwidth 0.5 --error-db -70 --data-bits 14 --complex --name fine"
    report = figures(words + " -o fine.v")
    assert (
        report["unquantised_error_db"]
        < report["error_db"]
        < report["total_error_db"]
        <= -70
    )
    assert "module fine (" in (tmp_path / "fine.v").read_text()
    figures(words + " --format testbench -o tb.v")
    assert "    fine core (" in (tmp_path / "tb.v").read_text()


@pytest.mark.parametrize(
    "options, words",
    [
        ("--resampler --step-bits 20 --max-step 4", "[21:0] s_axis_tuser"),
        ("--max-delay 100 --fraction-bits 5", "[11:0] s_axis_tuser"),
        ("--lanes 4 --i-high", "[127:0] s_axis_tdata"),
    ],
)
def test_each_kind_of_core(options, words):
    assert words in call(f"design lagrange --format verilog {options}").stdout.decode()


@pytest.mark.parametrize(
    "options, words",
    [
        ("--step-bits 20 -o a.v", "goes with --resampler"),
        ("--resampler --lanes 2 -o a.v", "does not go with --resampler"),
        ("--lanes 2", "--lanes needs Verilog"),
        ("--name fine -o a.csv", "--name needs Verilog"),
        ("--bits 12 --data-bits 16 -o a.h", "not 12-bit integers in powers"),
        ("--bits 12 --complex --format coe", "not 12-bit integers in powers"),
    ],
)
def test_core_options_that_cannot_act(options, words):
    done = call(f"design lagrange {options}")
    assert done.returncode == 1 and words in done.stderr.decode()
    assert not done.stdout and not list(Path().iterdir())


def test_a_converter_from_a_specification():
    """A fraction is up to half an LSB off. At 0.1 of Nyquist, 0.1 pi of that counts."""
    line = "design lagrange --order 5 --bandwidth 0.1 --error-db -50 --resampler"
    report = figures(line)
    bound_db = 20 * np.log10(0.1 * np.pi * 2.0 ** -report["fraction_bits"] / 2)
    assert bound_db - 0.5 < report["error_db"] == report["total_error_db"] <= -50
    assert (report["step_bits"], report["max_step"]) == (32, 16)


@pytest.mark.parametrize("bits", [6, 12])
def test_the_integers_are_those_that_the_core_multiplies_by(bits):
    line = f"design sinc --fraction 0.3 --ntaps 6 --bits {bits} --data-bits 16"
    text = call(line + " --format coe").stdout.decode()
    shift = int(re.search(rf"Quantised to {bits} bits, (\d+) of them", text)[1])
    integers = [int(each) for each in text.split("coefdata=")[1].strip(";\n").split(",")]
    core = fracdelay.hardware_core(fracdelay.design_sinc(0.3, 6), coefficient_bits=bits)
    assert core.filter([2**shift, 0, 0, 0, 0, 0]).tolist() == integers


def test_a_farrow_cores_table_is_what_it_computes():
    figures("design lagrange --order 5 --bits 8 --data-bits 20 -o taps.csv")
    design = fracdelay.interpolator.lagrange(5)
    core = fracdelay.hardware_core(design, data_bits=20, coefficient_bits=8)
    taps = np.polyval(np.loadtxt("taps.csv", delimiter=",").T, 0.25)
    response = core.filter([2**18, 0, 0, 0, 0, 0], fractions=2**18)
    assert response == pytest.approx(2**18 * taps, abs=2)
