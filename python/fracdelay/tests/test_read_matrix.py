# SPDX-License-Identifier: GPL-3.0-or-later
"""The tables that `fracdelay design matrix` takes."""

import numpy as np
import pytest
from gnuradio import fracdelay
from gnuradio.fracdelay.cli.export import as_csv
from gnuradio.fracdelay.cli.files.matrix import read_matrix
from gnuradio.fracdelay.cli.filters import Filter

CUBIC = np.array([[-1, 3, -2, 0], [3, -6, -3, 6], [-3, 3, 6, 0], [1, 0, -1, 0]]) / 6
FRACTIONS = "-1/6 1/2 -1/3 0\n1/2 -1 -1/2 1\n-1/2 1/2 1 0\n1/6 0 -1/6 0\n"


@pytest.fixture
def read(tmp_path):
    def read_text(text):
        (tmp_path / "m.csv").write_text(text, "utf-8")
        return read_matrix(tmp_path / "m.csv")

    return read_text


@pytest.mark.parametrize(
    "text",
    [
        "tap,c1,c0\n0,-1,1\n1,1,0\n",
        "0,1\n-1,1\n1,0\n",
        ",0,1\n0,-1,1\n1,1,0\n",
        "tap;1;0\nh0;-1;1\nh1;1;0\n",
        "1 -1 1\n2 1 0\n",
        "c1,c0,\n-1,1,\n1,0,\n",
        "tap,c1,c0\ntap 0,-1,1\ntap 1,1,0\n",
        "Linear interpolation\n# newest first\n-1,0;1,0\n1,0;0,0\n",
    ],
)
def test_labels_are_not_coefficients(read, text):
    assert read(text).tolist() == [[-1, 1], [1, 0]]


@pytest.mark.parametrize(
    "text",
    [
        FRACTIONS,
        FRACTIONS.replace(" ", ", ").replace("-", "\u2212"),
        FRACTIONS.replace(" ", ";").replace("1/2", "0,5"),
        "C = [" + FRACTIONS.strip().replace("\n", "; ") + "];",
        str(CUBIC),
        repr(CUBIC),
        str(CUBIC.tolist()),
    ],
)
def test_a_matrix_as_people_write_it(read, text):
    assert read(text) == pytest.approx(CUBIC, abs=1e-8)


def test_one_column_with_labels(read):
    assert read("tap,weight\nh0,0.75\nh1,0.25\n").tolist() == [[0.75], [0.25]]


@pytest.mark.parametrize("bits", [4, 8, 32])
def test_what_the_command_wrote_opens_again(read, bits):
    for design in (
        Filter.of_farrow("", fracdelay.interpolator.for_spec(), 0.8),
        Filter.of_farrow("", fracdelay.interpolator.lagrange(2), 0.8),
        Filter.of_sinc("", fracdelay.design_sinc(0.5, 2, fracdelay.window.rectangular)),
    ):
        rounded = design.quantised(bits)
        assert np.array_equal(read(as_csv(rounded)), rounded.matrix)


@pytest.mark.parametrize(
    "text, words",
    [
        ("c1,c0\n-1,\n1,\n", "line 1: the column 'c0' is empty"),
        ("-1,\n1,\n", "do not sum to 1"),
        ("1,-1\n0,1\n", "do not sum to 1.*highest first"),
        ("0,1\n0,-1,1\n0,1,0\n", "line 1: the coefficient is missing"),
        (",0.1,0\n0,-1,1\n0,1,0\n", "line 1: the coefficient is missing"),
        ("-1 1\n1/0 0\n0 0\n", "line 2: the coefficient '1/0' is not a number"),
        ("-1 1\nnan 0\n", "line 2: the coefficient 'nan' is not a plain, finite"),
        ("-1,0,0\n0,-1,1\n1,1,0\n", "the first column may be an index; add a header"),
    ],
)
def test_a_damaged_matrix_is_refused(read, text, words):
    with pytest.raises(ValueError, match="m.csv.*" + words):
        read(text)
