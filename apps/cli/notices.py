# SPDX-License-Identifier: GPL-3.0-or-later
"""Notices of what a file lacks or cannot hold, printed once the command has succeeded."""

import warnings


def notice(text: str) -> None:
    warnings.warn(text)


def tell_unfinished(name: str) -> None:
    notice(f"{name} is cut off, or misstates its length; all that it holds was read")
