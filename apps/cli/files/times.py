# SPDX-License-Identifier: GPL-3.0-or-later
"""UNIX times, and the dates that files give them as."""

from __future__ import annotations

import re
from datetime import datetime, timedelta
from decimal import Decimal

from ...dates import unix_time

EARLIEST = 1e8  # seconds; a smaller time counts from some start, and is no date
LATEST = 4e9  # 2096


def utc_time(text: str) -> float | None:
    try:
        return unix_time(text)
    except ValueError:
        return None


def in_seconds(time: float) -> float:
    """A UNIX time that may be in milliseconds, or a finer unit."""
    while time > LATEST:
        time /= 1000
    return time


def calendar(time: float) -> datetime:
    """A UNIX time's date in UTC."""
    return datetime(1970, 1, 1) + timedelta(seconds=time)


def rfc3339(time: float) -> str:
    return calendar(time).isoformat() + "Z"


def exact_time(date: str) -> Decimal:
    """With the digits that a UNIX time in a double does not reach."""
    fraction = re.search(r"[.,](\d+)", date)
    whole = unix_time(date.replace(fraction[0], "") if fraction else date)
    return Decimal(whole) + Decimal(f"0.{fraction[1]}" if fraction else 0)


def exact_date(time: Decimal) -> str:
    whole, picoseconds = divmod(round(time * 10**12), 10**12)
    return f"{calendar(whole).isoformat()}.{picoseconds:012}Z"
