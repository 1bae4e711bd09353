# SPDX-License-Identifier: GPL-3.0-or-later
"""A Farrow filter's matrix, from a table with a row for each tap."""

from __future__ import annotations

import re
from collections.abc import Sequence
from fractions import Fraction
from itertools import compress
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from ...tables import COMMENT, FRACTION, Table, is_value, read_text, split

_INDEX_NAME = re.compile(
    r"|#|[ikn]|n[or]\.?|(tap|row|index|idx|id)s?\b.*|unnamed.*", re.I
)
# The taps of a delay sum to 1. Coarse rounding or a short sinc can miss that by 0.4,
# and a wrong row or column misses it by 1 or more.
_GAIN_TOLERANCE = 0.5


def read_matrix(path: Path) -> NDArray[np.float64]:
    table = Table(path, _without_brackets(read_text(path)))
    header_line, names = 0, []
    for line, text in table.above:
        cells = split(text, table.delimiter)
        if not COMMENT.match(text) and not any(map(is_value, cells)):
            header_line, names = line, cells
    if len(names) > table.width and table.delimiter != " ":
        raise table.error(header_line, f"the column {names[table.width]!r} is empty")
    rows = list(table.rows(header_line, table.width))
    if _INDEX_NAME.fullmatch(rows[0][1][0]) and _counts(rows[0][1][1:]) and rows[1:]:
        names = rows.pop(0)[1]  # the columns are numbered
    if len(names) == table.width > 1:
        columns = zip(names, zip(*(cells for _, cells in rows)))
        kept = [not _is_label(name, cells) for name, cells in columns]
        rows = [(line, list(compress(cells, kept))) for line, cells in rows]

    table.find_decimal_mark(rows)
    matrix = np.array([[_number(table, line, c) for c in cells] for line, cells in rows])
    # Bare numbers that count may be labels or coefficients: a delay's reading wins.
    top, left = rows[0][1], [cells[0] for _, cells in rows]
    readings = [
        matrix[row:, column:]
        for row, column in ((0, 0), (1, 0), (0, 1), (1, 1))
        if (not row or _counts(top[column:])) and (not column or _counts(left[row:]))
    ]
    delays = [each for each in readings if _is_delay(each, len(readings) > 1)]
    if len(delays) > 1:
        raise ValueError(f"{path}: the first column may be an index; add a header")
    if not delays:
        cause = "give a row for each tap, and a column for each power, highest first"
        raise ValueError(f"{path}: these taps do not sum to 1, as a delay's do; {cause}")
    return delays[0]


def _without_brackets(text: str) -> str:
    """A matrix as NumPy prints it or MATLAB takes it becomes a line for each row."""
    if re.match(r"[\w\s=.(]*\[\s*\[", text):
        rows = re.findall(r"\[([^][]*)\]", text)
        return "\n".join(row.replace("\n", " ") for row in rows)
    matlab = re.fullmatch(r"(?:\w+ *=)?\s*\[([^][]*)\][;\s]*", text)
    return matlab[1].replace(";\n", "\n").replace(";", "\n") if matlab else text


def _number(table: Table, line: int, cell: str) -> float:
    if FRACTION.fullmatch(cell):
        return float(Fraction(cell.replace(" ", "")))
    try:
        value, unit = table.number(cell)
        if unit or not np.isfinite(value):
            raise ValueError("is not a plain, finite number")
    except ValueError as cause:
        raise table.cell_error(line, "coefficient", cell, cause) from None
    return value


def _is_label(name: str, cells: Sequence[str]) -> bool:
    is_text = all(cell[:1].isalpha() and not is_value(cell) for cell in cells)
    return is_text or bool(_INDEX_NAME.fullmatch(name)) and _counts(cells)


def _counts(cells: Sequence[str]) -> bool:
    """Whether the cells are whole numbers that go up or down by one."""
    are_whole = all(re.fullmatch(r"-?\d+(\.0)?", cell) for cell in cells)
    return are_whole and set(np.diff(np.array(cells, float))) in ({1}, {-1})


def _is_delay(matrix: NDArray[np.float64], at_any_fraction: bool) -> bool:
    fractions = np.linspace(0, 1, 9 if at_any_fraction else 1)
    with np.errstate(all="ignore"):
        return bool(abs(np.polyval(matrix.sum(0), fractions) - 1).max() < _GAIN_TOLERANCE)
