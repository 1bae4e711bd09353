# SPDX-License-Identifier: GPL-3.0-or-later
"""The tables that `fracdelay design matrix` takes."""

from pathlib import Path

import pytest
from command import call, figures, in_scratch_folder  # noqa: F401


@pytest.mark.parametrize(
    "text",
    [
        "tap,c1,c0\n0,-1,1\n1,1,0\n",
        "0,1\n-1,1\n1,0\n",
        ",0,1\n0,-1,1\n1,1,0\n",
        "tap;1;0\nh0;-1;1\nh1;1;0\n",
        "1 -1 1\n2 1 0\n",
        "c1,c0,\n-1,1,\n1,0,\n",
    ],
)
def test_labels_are_not_coefficients(text):
    Path("m.csv").write_text(text)
    assert figures("design matrix --matrix m.csv")["coefficients"] == [[-1, 1], [1, 0]]


@pytest.mark.parametrize(
    "text, words",
    [
        ("c1,c0\n-1,\n1,\n", "line 2: the column 'c0' is empty"),
        ("-1,\n1,\n", "do not sum to 1"),
        ("0,1\n0,-1,1\n0,1,0\n", "line 1: this row has 2 cells"),
    ],
)
def test_a_damaged_matrix_is_not_taken_in_silence(text, words):
    Path("m.csv").write_text(text)
    assert words in call("design matrix --matrix m.csv").stderr.decode()
