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

from .dates import is_date, unix_time
from .profile_header import find_columns, find_names, names_a_zone, unit_of
from .tables import SECONDS, Row, Table, read_text

MAX_ROWS = 10_000_000


def read_profile(
    path: str | os.PathLike[str],
) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    """The times and delays of a text table, both in seconds, for profile_delay.

    Without a header the columns are time, then delay, in seconds. A header may name them
    in either order, with units such as "delay (ms)". Dates become UNIX times, and are UTC
    unless they give an offset.

    Raises ValueError, with the line and the cause, for whatever is ambiguous, unsorted or
    not finite.

    >>> _ = open("pass.csv", "w").write("time,delay (ms)\\n0,3\\n10,2.5\\n")
    >>> times, delays = fracdelay.read_profile("pass.csv")
    >>> delays.tolist()
    [0.003, 0.0025]
    """
    text = read_text(path)
    table = Table(path, text)
    if sum(1 for _ in re.finditer(r"^[ \t\"]*[-+.,]?\d", text, re.M)) > MAX_ROWS:
        raise table.error(MAX_ROWS + 1, f"a profile can have at most {MAX_ROWS} rows")
    header_line, names = find_names(table)
    times, delays = (
        _Column(table, header_line, names[index], role, index)
        for role, index in zip(("time", "delay"), find_columns(table, header_line, names))
    )

    def rows() -> Iterator[Row]:
        for line, cells in table.rows(header_line, len(names)):
            yield line, [cells[times.index], cells[delays.index]]

    table.find_decimal_mark(rows())
    last_line = 0
    for line, (time, delay) in rows():
        times.append(line, time)
        delays.append(line, delay)
        if last_line and times.values[-1] <= times.values[-2]:
            cause = f"is not later than that of line {last_line}; times must rise"
            raise table.cell_error(line, "time", time, cause)
        last_line = line
    if times.units == {0}:
        _refuse_other_units(table, names[times.index], times.values)
    return np.array(times.values), np.array(delays.values)


class _Column:
    """Gathers the cells of a column, in seconds."""

    def __init__(self, table: Table, line: int, name: str, role: str, index: int) -> None:
        self._table, self._role, self.index = table, role, index
        first, after, *_ = *table.first_row[1][index:], "", ""
        self._is_dated = role == "time" and is_date(first)
        self._needs_zone = names_a_zone(table, name)
        self._unit = 0 if self._is_dated else unit_of(table, line, name, role)
        if not self._unit and SECONDS.get(after, 1) != 1:
            cause = f"a column of units is not read; name the {role} '{role} ({after})'"
            raise table.error(table.first_row[0], cause)
        self.units: set[float] = set()
        self.values = array("d")

    def append(self, line: int, cell: str) -> None:
        try:
            self.values.append(self._seconds(cell))
        except ValueError as cause:
            raise self._table.cell_error(line, self._role, cell, cause) from None

    def _seconds(self, cell: str) -> float:
        if self._is_dated:
            return unix_time(cell, self._needs_zone)
        value, own_unit = self._table.number(cell)
        unit = own_unit or self._unit
        if value and unit not in self.units:  # 0 needs no unit
            self.units.add(unit)
            if 0 in self.units and self.units - {0, 1}:
                raise ValueError("is in a column where only some cells have a unit")
        # 1e3 is exact where 1e-3 is not, so 3 ms gives the same double as 0.003 s.
        value = value / round(1 / unit) if 0 < unit < 1 else value * (unit or 1)
        if not math.isfinite(value):
            raise ValueError("is not finite")
        return value


def _refuse_other_units(table: Table, name: str, times: array[float]) -> None:
    if times[0] > 1e11:  # after the year 5000
        cause = (
            "is no UNIX time in seconds; name the column with its unit, as in"
            " 'time (ms)', or write dates as ISO 8601"
        )
        raise table.error(table.first_row[0], f"the time {times[0]:.14g} {cause}")
    # A spreadsheet counts days since 1900, and a satellite pass is under a day.
    longest = 366 if re.search("date|utc|stamp", name, re.I) else 1
    if len(times) > 1 and 25569 < times[0] < 73051 and times[-1] - times[0] < longest:
        cause = (
            "looks like a spreadsheet's serial date, in days; format the column as ISO"
            " 8601, or name it 'time (s)' if it is seconds"
        )
        raise table.error(table.first_row[0], f"the time {times[0]:.12g} {cause}")
