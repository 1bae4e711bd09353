# SPDX-License-Identifier: GPL-3.0-or-later
"""Refuses a signal that would be lost in the kernels' 32-bit floats."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import NDArray

# A signal that swings by less than this, over its level, spans under 128 steps of a
# float. The filters' rounding of a few steps is then several per cent of it.
_LEAST_SWING = 2.0**-17
# A swing under this is only the rounding of the doubles in which a constant was made.
_DOUBLE_ROUNDING = 2.0**-46
# Beyond these levels a filter's products are flushed to zero, or its sums overflow.
_LEAST_LEVEL, _MOST_LEVEL = 1e-30, 1e37
# A stream's first samples may lie on a slow crest, so its swing is judged after as many.
_SETTLED = 256


def is_wide(x: NDArray[Any]) -> bool:
    """Whether its type has values that a float32, or a pair of them, cannot hold."""
    return x.itemsize > {"f": 4, "c": 8}.get(x.dtype.kind, 2)


class Levels:
    """The least and the greatest values so far, of each channel of a signal."""

    def __init__(self, name: str) -> None:
        self._name, self._count = name, 0
        self._low: Any = np.inf
        self._high: Any = -np.inf

    def check(self, rows: NDArray[Any], is_whole: bool = False) -> None:
        """Takes the next samples, a row for each channel, or raises ValueError."""
        if not is_wide(rows) or not rows.size:
            return
        parts = (rows.real, rows.imag) if rows.dtype.kind == "c" else (rows,)
        low, high = np.stack([_extremes(part) for part in parts], 1)
        low, high = np.minimum(low, self._low), np.maximum(high, self._high)
        level = np.maximum(np.maximum(high, -low).max(0), 0)
        swing = (high - low).max(0)
        count = self._count + rows.shape[-1]

        noise = _DOUBLE_ROUNDING * level * (rows.dtype.kind in "fc")
        drowns = (noise < swing) & (swing < _LEAST_SWING * level)
        is_out = (level > _MOST_LEVEL) | (0 < level.max() < _LEAST_LEVEL)
        if is_out.any() and (is_whole or level.max() > _MOST_LEVEL or count >= _SETTLED):
            raise ValueError(
                f"{self._name} has a level of {level.max():.3g}, but 32-bit floats filter"
                f" only {_LEAST_LEVEL:g} to {_MOST_LEVEL:g}; scale it first"
            )
        if drowns.any() and (is_whole or count >= _SETTLED):
            worst = drowns.argmax()
            raise ValueError(
                f"{self._name} varies by only {swing[worst]:.3g} around a level of"
                f" {level[worst]:.10g}, and would drown in the rounding of 32-bit floats;"
                " subtract that level first, or pass float32 to accept the loss"
            )
        self._low, self._high, self._count = low, high, count


def _extremes(rows: NDArray[Any]) -> NDArray[np.float64]:
    """Each row's least and greatest finite value."""
    found = np.array([rows.min(-1), rows.max(-1)], float)
    if np.isfinite(found).all():
        return found
    finite = np.isfinite(rows)
    return np.array(
        [
            rows.min(-1, initial=np.inf, where=finite),
            rows.max(-1, initial=-np.inf, where=finite),
        ],
        float,
    )
