# SPDX-License-Identifier: GPL-3.0-or-later
"""The manual quotes what `./run scores` prints."""

from pathlib import Path

import pytest
import scores

DOCS = Path(__file__).parents[3] / "docs"


def test_the_look_aheads_are_those_in_the_manual():
    manual = (DOCS / "resampling.md").read_text() + (DOCS / "symbol-sync.md").read_text()
    for block, figure in list(scores.lookahead())[1:]:
        assert f" {figure} " in manual.replace(",", ""), block


@pytest.mark.parametrize(
    "part, page",
    [
        (scores.packets, "symbol-sync.md"),
        (scores.rates, "unknown-rate.md"),
        (scores.pairs, "alignment-method.md"),
        (scores.estimates, "alignment.md"),
    ],
)
def test_a_short_run_has_the_manuals_rows(part, page):
    for name, *_ in part(count=4):
        assert f"| {name} |" in (DOCS / page).read_text()
