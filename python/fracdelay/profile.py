# SPDX-License-Identifier: GPL-3.0-or-later
"""Reads a table of times and delays."""

from __future__ import annotations

import math
import os
import re
from array import array
from collections.abc import Iterator, Sequence
from itertools import islice

import numpy as np
from numpy.typing import NDArray

from .profile_header import Header, is_row_of_units, names_both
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

    >>> _ = open("pass.csv", "w").write("time,delay (ms)\\n0,3\\n10,2.5\\n")
    >>> times, delays = fracdelay.read_profile("pass.csv")
    >>> delays.tolist()
    [0.003, 0.0025]
    """
    table = Table(path)
    _refuse_if_too_long(table)
    above, first_line, first_row, delimiter = _find_first_row(table)
    if not above:
        _refuse_odd_first_row(table, delimiter)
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
            raise _out_of_order(table, rows(), len(times), times[-2:], time)
        times.append(time)
        delays.append(
            _seconds(table.number(line, "delay", delay_cell), header.delay.seconds)
        )
        if not math.isfinite(delays[-1]):
            raise table.error(line, f"the delay {delay_cell!r} is not finite in seconds")
    if not dated and header.time.unit is None:
        _refuse_serial_dates(table, first_line, header.time.name, times)
    return np.array(times), np.array(delays)


def _refuse_odd_first_row(table: Table, delimiter: str) -> None:
    """The first row sets the width, so a fault there would be blamed on the second."""
    rows = (
        (line, split(text, delimiter))
        for line, text in table.lines()
        if not COMMENT.match(text.lstrip())
    )
    (line, first), *others = islice(rows, 4)
    widths = {len(cells) for _, cells in others}
    if len(others) > 1 and len(widths) == 1 and len(first) not in widths:
        raise table.error(
            line, f"this row has {len(first)} cells, but the next have {widths.pop()}"
        )


def _out_of_order(
    table: Table,
    rows: Iterator[tuple[int, str, str]],
    index: int,
    before: Sequence[float],
    time: float,
) -> ValueError:
    """The error names the previous row instead, if that row alone is the outlier."""
    (last_line, last_cell, _), (line, cell, _) = islice(rows, index - 1, index + 1)
    if (
        len(before) == 2
        and before[0] < time
        and before[1] - time > 2 * (time - before[0])
    ):
        return table.error(
            last_line,
            f"the time {last_cell!r} is later than that of line {line}; times must rise",
        )
    return table.error(
        line,
        f"the time {cell!r} is not later than that of line {last_line}; times must rise",
    )


def _refuse_serial_dates(
    table: Table, line: int, name: str, times: Sequence[float]
) -> None:
    """A spreadsheet counts days since 1900, and a satellite pass is under a day."""
    longest = 366 if re.search("date|utc|stamp", name, re.I) else 1
    if len(times) > 1 and 25569 < times[0] < 73051 and times[-1] - times[0] < longest:
        raise table.error(
            line,
            (
                f"the time {times[0]:.12g} looks like a spreadsheet's serial date, in"
                " days; format the column as ISO 8601, or name it 'time (s)' if it is"
                " seconds"
            ),
        )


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
                has_units = is_row_of_units(
                    split(above[-1][1], delimiter), len(cells) + 1
                )
                header = above[-2 if has_units and len(above) > 1 else -1][1]
                if (
                    sum(map(is_value, cells)) > (len(cells) < 3)
                    and len(cells) <= len(split(header, delimiter))
                    and names_both(header, delimiter)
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
