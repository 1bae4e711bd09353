# SPDX-License-Identifier: GPL-3.0-or-later
"""Dates in text, as UNIX times. dateutil reads them, wherever it need not guess."""

from __future__ import annotations

import re
from datetime import timedelta, timezone
from functools import lru_cache

from dateutil import parser

# A day with all of its year, and a time of day: dateutil would make up a missing part.
_DAY = r"\d{4}[-/. ]\w+[-/. ]\d\d?|(?:\d\d?[-/. ]\w+|[a-z]+ \d\d?)[-/.,]? ?\d{4},?"
_WEEKDAY = r"(?:Mon|Tue|Wed|Thu|Fri|Sat|Sun),? "
_OFFSET = r"[-+]\d\d?(?::?[0-5]\d)?"
DATE = (
    rf"((?:{_WEEKDAY})?(?:{_DAY})(?:T|\s+)\d\d?:\d\d|[-\d]{{8,10}}T\d\d:?\d\d)"
    rf"(?::?([0-5]\d(?:[.,]\d+)?))?( ?[AP]M)?( ?Z| ?UTC| ?GMT)?({_OFFSET})?"
)
_DATE_AND_ZONE = re.compile(rf"{DATE}( {_OFFSET}| ?[a-z]+)?", re.I | re.A)


def is_date(text: str) -> bool:
    return bool(_DATE_AND_ZONE.fullmatch(text))


def unix_time(text: str, needs_zone: bool = False) -> float:
    """A date with no zone is in UTC. Raises ValueError, with the cause."""
    match = _DATE_AND_ZONE.fullmatch(text)
    if not match:
        raise ValueError("is not a date and time, such as 2026-12-21T05:30:00Z")
    minute, second, am_or_pm, utc, offset, zone = match.groups("")
    if needs_zone and not (utc or offset or zone):
        raise ValueError("may not be in UTC, by the header; add its offset, as in +02:00")
    # dateutil would take UTC+2 to be west of Greenwich, and would drop nanoseconds.
    start = _start_of(f"{minute}{am_or_pm} {offset}{zone}")
    return start + float(second.replace(",", ".") or 0)


@lru_cache(maxsize=1)  # dateutil is slow, and the rows of a table share their minute
def _start_of(minute: str) -> float:
    try:
        time = parser.parse(minute, tzinfos=_zone)
    except (parser.ParserError, OverflowError):
        raise ValueError("is no date of the calendar") from None
    if re.match(r"\D{0,5}\d\d?\D\d\d?\D", minute) and time.month != time.day <= 12:
        raise ValueError("may have its day or its month first; start with the year")
    return float(time.timestamp())


def _zone(name: str | None, offset: int | None) -> timezone:
    if name and offset is None or abs(offset or 0) >= 24 * 3600:
        raise ValueError("is in an unknown zone; give its offset instead, as in +02:00")
    return timezone(timedelta(seconds=offset or 0))
