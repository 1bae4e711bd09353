# SPDX-License-Identifier: GPL-3.0-or-later
"""UNIX times, and the dates that files give them as."""

from __future__ import annotations

from datetime import datetime, timedelta

from ...dates import unix_time

LATEST = 4e9  # seconds; 2096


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
