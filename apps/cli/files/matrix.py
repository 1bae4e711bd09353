# SPDX-License-Identifier: GPL-3.0-or-later
"""A Farrow filter's matrix, from a table with a row for each tap."""

from __future__ import annotations

import re
import statistics
from itertools import compress
from pathlib import Path

import numpy as np
from gnuradio import fracdelay
from numpy.typing import NDArray

from ...tables import COMMENT, DELIMITERS, Table, delimiter_of_values, is_value, split
from ..notices import notice

_INDEX_NAME = re.compile(
    r"|#|[ikn]|no\.?|nr\.?|(tap|row|index|idx|id)s?\b.*|unnamed.*", re.I
)
Row = tuple[int, list[str]]


def read_matrix(path: Path) -> fracdelay.interpolator:
    table = Table(path)
    lines = [(line, text) for line, text in table.lines() if not COMMENT.match(text)]
    usual = max(
        (",", *DELIMITERS),
        key=lambda mark: sum(
            is_value(cell) for _, text in lines for cell in split(text, mark)
        ),
    )
    delimiter = next(
        filter(None, (delimiter_of_values(text) for _, text in lines)), usual
    )
    rows = [(line, split(text, delimiter)) for line, text in lines]
    header: list[str] = []
    while rows and (
        not any(map(is_value, rows[0][1])) or _is_numbered_header(rows[0][1])
    ):
        header = rows.pop(0)[1]
    if not rows:
        raise table.error(1, "there are no rows of coefficients")
    width = statistics.mode(len(cells) for _, cells in rows)
    for line, cells in rows:
        if len(cells) != width:
            raise table.error(
                line, f"this row has {len(cells)} cells, but the others have {width}"
            )
    if len(header) > width and delimiter != " ":
        raise table.error(rows[0][0], f"the column {header[width]!r} is empty")

    if len(header) == width > 1:
        columns = zip(header, zip(*(cells for _, cells in rows)))
        kept = [not _is_label(name, list(cells)) for name, cells in columns]
        rows = [(line, list(compress(cells, kept))) for line, cells in rows]
    table.find_decimal_mark(
        ((line, cell) for line, cells in rows for cell in cells), delimiter
    )
    matrix = np.array(
        [
            [table.number(line, "coefficient", cell) for cell in cells]
            for line, cells in rows
        ]
    )
    return fracdelay.interpolator(_without_labels(table.path, matrix, rows))


def _is_label(name: str, cells: list[str]) -> bool:
    if not any(map(is_value, cells)):
        return all(cell[:1].isalpha() for cell in cells)
    return bool(_INDEX_NAME.fullmatch(name)) and _counts(
        [cell.removesuffix(".0") for cell in cells]
    )


def _counts(cells: list[str]) -> bool:
    """Whether the cells are whole numbers that go up or down by one."""
    if len(cells) < 2 or not all(re.fullmatch(r"-?\d{1,9}", cell) for cell in cells):
        return False
    return set(np.diff([int(cell) for cell in cells])) in ({1}, {-1})


def _is_numbered_header(cells: list[str]) -> bool:
    return (
        not is_value(cells[0])
        and bool(_INDEX_NAME.fullmatch(cells[0]))
        and _counts(cells[1:])
    )


def _gain_error(matrix: NDArray[np.float64]) -> float:
    """The taps of a delay sum to 1, at any fraction."""
    with np.errstate(all="ignore"):
        return float(abs(np.polyval(matrix.sum(0), np.linspace(0, 1, 9)) - 1).max())


def _without_labels(
    path: str, matrix: NDArray[np.float64], rows: list[Row]
) -> NDArray[np.float64]:
    """Bare numbers may be labels or coefficients: the reading that is a delay wins."""
    if _gain_error(matrix) < 0.2:
        return matrix
    first_row, first_column = rows[0][1], [cells[0] for _, cells in rows]
    for top, left, labels in ((1, 0, "row"), (0, 1, "column"), (1, 1, "row and column")):
        are_counts = (not top or _counts(first_row[left:])) and (
            not left or _counts(first_column[top:])
        )
        if (
            are_counts
            and matrix[top:, left:].size
            and _gain_error(matrix[top:, left:]) < 0.2
        ):
            notice(f"{path}: the first {labels} only counts, and was taken as labels")
            return matrix[top:, left:]
    notice(
        f"{path}: these taps do not sum to 1, as a delay's do; is a column missing, or"
        " one of labels?"
    )
    return matrix
