# SPDX-License-Identifier: GPL-3.0-or-later
"""Reads a table of times and delays."""

from __future__ import annotations

import math
import os
import re
from array import array
from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from .profile_header import Header, names_both
from .tables import (
    COMMENT,
    DELIMITERS,
    Table,
    delimiter_of_values,
    is_value,
    iso_time,
    split,
)

MAX_ROWS = 10_000_000


def read_profile(
    path: str | os.PathLike[str],
) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    """The times and delays of a text table, both in seconds, for profile_delay.

    Without a header the columns are time, then delay, in seconds. A header may name them
    in either order, with units such as "delay (ms)". ISO 8601 times become UNIX times,
    and are UTC unless they give a zone.

    Raises ValueError, with the line and the cause, for whatever is ambiguous, unsorted or
    not finite.
    """
    table = Table(path)
    _refuse_if_too_long(table)
    above, first_line, first_row, delimiter = _find_first_row(table)
    header = Header(table, above, delimiter, (first_line, split(first_row, delimiter)))

    def rows() -> Iterator[tuple[int, str, str]]:
        for line, text in table.lines():
            if line < first_line or COMMENT.match(text.lstrip()):
                continue
            cells = split(text, delimiter)
            if len(cells) > header.width:
                raise table.error(
                    line,
                    (
                        f"this row has {len(cells)} cells, but the table has"
                        f" {header.width} columns"
                    ),
                )
            cells += [""] * (header.width - len(cells))
            yield line, cells[header.time.index], cells[header.delay.index]

    table.find_decimal_mark(
        ((line, cell) for line, *cells in rows() for cell in cells), delimiter
    )
    dated = ":" in next(rows())[1] or "T" in next(rows())[1]
    times, delays = array("d"), array("d")
    for line, time_cell, delay_cell in rows():
        time = (
            _date(table, line, time_cell)
            if dated
            else _seconds(table.number(line, "time", time_cell), header.time.seconds)
        )
        if not math.isfinite(time):
            raise table.error(line, f"the time {time_cell!r} is not finite in seconds")
        if times and time <= times[-1]:
            raise table.error(
                line,
                (
                    f"the time {time_cell!r} is not later than the one before it; times"
                    " must rise"
                ),
            )
        times.append(time)
        delays.append(
            _seconds(table.number(line, "delay", delay_cell), header.delay.seconds)
        )
        if not math.isfinite(delays[-1]):
            raise table.error(line, f"the delay {delay_cell!r} is not finite in seconds")
    return np.array(times), np.array(delays)


def _seconds(value: float, unit: float) -> float:
    # 1e3 is exact where 1e-3 is not, so 3 ms gives the same double as 0.003 s.
    return value * unit if unit >= 1 else value / round(1 / unit)


def _date(table: Table, line: int, cell: str) -> float:
    try:
        if (time := iso_time(cell)) is not None:
            return time
    except ValueError:
        pass
    raise table.error(
        line,
        (
            f"the time {cell[:40]!r} is not an ISO 8601 date and time, such as"
            " 2026-12-21T05:30:00Z"
        ),
    )


def _refuse_if_too_long(table: Table) -> None:
    if max(table.text.count("\n"), table.text.count("\r")) < MAX_ROWS:
        return
    if (
        re.subn(r"(?:^|[\r\n])[ \t\"]*[-+.,]?\d", "", table.text, MAX_ROWS + 1)[1]
        > MAX_ROWS
    ):
        raise table.error(MAX_ROWS + 1, f"a profile can have at most {MAX_ROWS} rows")


def _find_first_row(table: Table) -> tuple[list[tuple[int, str]], int, str, str]:
    """The lines above the first row; that row's number, text and delimiter."""
    above: list[tuple[int, str]] = []
    for line, text in table.lines():
        if not COMMENT.match(text.lstrip()):
            if delimiter := delimiter_of_values(text):
                return above, line, text, delimiter
            # Under a header, a row may have columns of text too.
            for delimiter in DELIMITERS if above else ():
                cells = split(text, delimiter)
                if (
                    sum(map(is_value, cells)) > 1
                    and len(cells) <= len(split(above[-1][1], delimiter))
                    and names_both(above[-1][1], delimiter)
                ):
                    return above, line, text, delimiter
        above.append((line, text))

    rows = [
        (line, text)
        for line, text in above
        if re.match(r"\W*\d", text) and not COMMENT.match(text)
    ]
    if rows:
        raise table.error(
            rows[0][0],
            (
                f"{rows[0][1][:40]!r} is not a row of a time (seconds or ISO 8601) and a"
                " delay"
            ),
        )
    raise table.error(
        above[-1][0] if above else 1, "there are no rows of a time and a delay"
    )
