# SPDX-License-Identifier: GPL-3.0-or-later
"""What a signal is outside its array: zero, or as numpy.pad continues it."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np

from .samples import Samples

MODES = ("zero", "edge", "reflect", "wrap")
_LONGEST_DELAY = 2**26  # the kernels refuse more


def checked(pad: str) -> str:
    if not isinstance(pad, str) or pad not in MODES:
        raise ValueError(
            f"pad is {pad!r:.40}, but must be one of {', '.join(map(repr, MODES))}"
        )
    return pad


def _period(length: int, pad: str) -> int:
    return max(2 * length - 2, 1) if pad == "reflect" else length


def continued(x: Samples, first: int, end: int, pad: str) -> Samples:
    """Samples `first` to before `end`, of which any may lie outside the array."""
    places = np.arange(first, end)
    if pad == "reflect":
        places %= _period(len(x), pad)
        np.minimum(places, _period(len(x), pad) - places, out=places)
    return x.take(places, mode="wrap" if pad == "wrap" else "clip")


def delayed(
    kernel: Callable[[Samples, Any], Samples],
    x: Samples,
    delay: Any,
    ntaps: int,
    pad: str,
) -> Samples:
    """kernel(x, delay) under `pad`, for a kernel of `ntaps`."""
    count = len(x)
    if pad == "zero" or not count or not np.all(np.abs(delay) <= _LONGEST_DELAY):
        return kernel(x, delay)
    reach = ntaps + 1
    if np.ndim(delay) == 0:
        whole = round(delay)
        # Counted from near the array, since take() wraps by repeated subtraction.
        first = -whole if pad == "edge" else -whole % _period(count, pad)
        around = continued(x, first - reach, first + count + reach, pad)
        return kernel(around, float(delay - whole))[reach : reach + count]

    times = np.arange(count) - np.asarray(delay, float)
    if pad == "edge":
        times, span = np.clip(times, -reach, count + reach), count
    else:
        span = _period(count, pad)
        times %= span
    around = continued(x, -2 * reach, span + 2 * reach, pad)
    delays = np.zeros(len(around))
    delays[:count] = np.arange(count) - (times + 2 * reach)
    return kernel(around, delays)[:count]
