# SPDX-License-Identifier: GPL-3.0-or-later
"""The delays that point an array of antennas or microphones."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from .samples import Samples, numbers

__all__ = ["steering_delays"]


def steering_delays(
    positions: ArrayLike,
    samp_rate: float,
    azimuth: ArrayLike,
    elevation: ArrayLike = 0,
    speed: float = 299792458,
) -> Samples:
    """The delay for each element, in samples, that lines up a plane wave.

    positions are in metres, of shape (N,) along x, (N, 2) or (N, 3). The wave comes from
    azimuth degrees round from x towards y, and elevation degrees up towards z, so 90 is
    broadside to a line. speed is in metres a second: 343 for sound in air. Arrays of
    angles give a row of delays for each direction.

    >>> fracdelay.steering_delays([0, 3.43], 48000, azimuth=60, speed=343).round(6)
    array([  0., 240.])
    """
    places = _finite("positions", positions)
    if not places.size or places.shape[1:] not in ((), (2,), (3,)) or not places.ndim:
        raise ValueError(
            f"positions has shape {places.shape}, but must be (N,), (N, 2) or (N, 3)"
        )
    for name, value in ("samp_rate", samp_rate), ("speed", speed):
        if _finite(name, value).ndim or not value > 0:
            raise ValueError(f"{name} is {value!r:.60}, but must be a number above 0")
    angles = _finite("azimuth", azimuth), _finite("elevation", elevation)
    try:
        around, up = np.radians(np.broadcast_arrays(*angles))
    except ValueError:
        shapes = " and ".join(str(each.shape) for each in angles)
        raise ValueError(f"azimuth and elevation have the shapes {shapes}") from None
    towards = np.cos(up) * np.cos(around), np.cos(up) * np.sin(around), np.sin(up)
    places = places.reshape(len(places), -1)
    metres = np.stack(towards[: places.shape[1]], -1) @ places.T
    return np.asarray(metres / speed * samp_rate)


def _finite(name: str, values: ArrayLike) -> Samples:
    array = numbers(name, values, "iuf").astype(float)
    if not np.isfinite(array).all():
        raise ValueError(f"{name} is {values!r:.60}, but must be finite")
    return array
