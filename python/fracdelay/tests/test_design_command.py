# SPDX-License-Identifier: GPL-3.0-or-later
"""What `fracdelay design` reports and writes, for filters and for cores."""

import subprocess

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


def test_a_name_with_no_verilog_changes_nothing():
    assert figures("design lagrange --name fine") == figures("design lagrange")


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
        ("--lanes 2", "shapes the Verilog"),
    ],
)
def test_core_options_that_cannot_act(options, words):
    done = call(f"design lagrange {options}")
    assert done.returncode == 1 and words in done.stderr.decode()


def test_a_converter_from_a_specification():
    """A fraction is up to half an LSB off. At 0.1 of Nyquist, 0.1 pi of that counts."""
    line = "design lagrange --order 5 --bandwidth 0.1 --error-db -50 --resampler"
    report = figures(line)
    bound_db = 20 * np.log10(0.1 * np.pi * 2.0 ** -report["fraction_bits"] / 2)
    assert bound_db - 0.5 < report["error_db"] == report["total_error_db"] <= -50
    assert (report["step_bits"], report["max_step"]) == (32, 16)


def test_a_cores_coefficients_are_integers_too():
    text = call("design sinc --ntaps 6 --bits 12 --data-bits 16 --format coe").stdout
    assert b"Quantised to 12 bits" in text
