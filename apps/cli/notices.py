# SPDX-License-Identifier: GPL-3.0-or-later
"""Notices of what was assumed or left out, printed once the command has succeeded."""

from __future__ import annotations

import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager

_notices: dict[str, None] = {}


def notice(text: str) -> None:
    _notices[text] = None


def tell_length(
    name: str, stated: int, found: int, unit: str = "bytes of samples"
) -> None:
    """Gives a notice if a header's length was wrong."""
    if stated != found:
        notice(
            f"{name}: its header gives {stated} {unit}, but {found} follow; all were"
            " taken"
        )


@contextmanager
def from_warnings() -> Iterator[None]:
    """The library's warnings are notices too."""
    with warnings.catch_warnings(record=True) as caught:
        yield
    for warning in caught:
        notice(str(warning.message))


def print_all() -> None:
    for text in _notices:
        print("fracdelay:", text, file=sys.stderr)


def forget_all() -> None:
    _notices.clear()
