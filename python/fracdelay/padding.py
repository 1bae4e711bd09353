# SPDX-License-Identifier: GPL-3.0-or-later
"""What a signal is outside its array: zero, or as numpy.pad continues it."""

from __future__ import annotations

import math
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


def _taken(x: Samples, places: Samples, pad: str) -> Samples:
    """The samples at these places on the last axis, of which any may lie outside."""
    count, period = x.shape[-1], _period(x.shape[-1], pad)
    if pad in ("zero", "edge"):
        inside = places.clip(0, count - 1)
        return np.where((inside == places) | (pad == "edge"), x[..., inside], 0)
    places = places % period
    return x[..., np.minimum(places, period - places) if pad == "reflect" else places]


def continued(x: Samples, first: int, end: int, pad: str) -> Samples:
    """Samples `first` to before `end`."""
    return _taken(x, np.arange(first, end), pad)


def around(x: Samples, times: Samples, ntaps: int, pad: str) -> tuple[Samples, Samples]:
    """A signal that is zero outside, and the times in it that give x(times) under `pad`.
    Its length follows the number of times, however long x is."""
    count, reach = x.shape[-1], ntaps + 1
    is_sparse = 2 * reach * len(times) < count
    if pad == "zero" and not is_sparse or not count or not np.isfinite(times).all():
        return x, times
    if pad in ("zero", "edge"):
        times, span = np.clip(times, -reach, count + reach), count
    else:
        span = _period(count, pad)
        times = times % span
    if not is_sparse:
        return continued(x, -2 * reach, span + 2 * reach, pad), times + 2 * reach
    nearest = np.rint(times)
    places = nearest.astype(int)[:, None] + np.arange(-reach, reach)
    middles = reach * np.arange(1, 2 * len(times), 2)
    return _taken(x, places.ravel(), pad), times - nearest + middles


def delayed(
    kernel: Callable[[Samples, Any], Samples],
    x: Samples,
    delay: Any,
    ntaps: int,
    pad: str,
    carrier: float,
) -> Samples:
    """kernel(x, delay) under `pad`, for a kernel of `ntaps` and `carrier`."""
    count = len(x)
    if pad == "zero" or not count or not np.all(np.abs(delay) <= _LONGEST_DELAY):
        return kernel(x, delay)

    def turned(y: Samples, whole: Any) -> Samples:
        if carrier:
            y *= np.exp(-2j * np.pi * (math.remainder(carrier, 1) * whole % 1))
        return y

    reach = ntaps + 1
    if np.ndim(delay) == 0:
        whole = round(delay)
        near = continued(x, -whole - reach, count - whole + reach, pad)
        return turned(kernel(near, float(delay - whole))[reach : reach + count], whole)
    whole = np.rint(np.asarray(delay, float))
    near, times = around(x, np.arange(count) - whole, ntaps, pad)
    moved = whole - (np.arange(count) - times)  # what the padding has done already
    delays = np.zeros(len(near))
    delays[:count] = delay - moved
    return turned(kernel(near, delays)[:count], moved)
