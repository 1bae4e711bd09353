# SPDX-License-Identifier: GPL-3.0-or-later
"""The fading channel."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .block import LooksAhead
from .burst_marks import bursts
from .compiled import given, native
from .defaults import BANDWIDTH, ERROR_DB
from .designs import interpolator
from .samples import numbers, vector

__all__ = ["fading_channel_cc", "multipath"]


class multipath(native.multipath):
    """A fading channel's paths: delays in seconds, and powers in dB.

    The powers are scaled to a total of 1. k_factor is the first path's Rician K factor:
    linear, and 0 for Rayleigh fading. spectrum is "jakes" or "gaussian".

    >>> it = fracdelay.multipath([0, 1.5e-6], [0, -3], k_factor=4)
    """

    delays: list[float]
    powers_db: list[float]
    k_factor: float
    spectrum: str

    def __init__(
        self,
        delays: ArrayLike,
        powers_db: ArrayLike,
        k_factor: float = 0,
        spectrum: str = "jakes",
    ) -> None:
        super().__init__(**given(locals()))

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self.delays, self.powers_db, self.k_factor, self.spectrum)

    def __repr__(self) -> str:
        return f"multipath{self.__reduce__()[1]}"


class fading_channel_cc(LooksAhead, native.fading_channel_cc):
    """A fading multipath channel of unit mean power, at samp_rate in Hz.

    profile: A multipath, or a name such as EVA, TDLC300, TDL-A or HF-mid-moderate.
    doppler: In Hz: the largest shift, or twice a Gaussian spectrum's sigma. None is the
        profile's own.
    delay_spread: Scales TDL-A, TDL-B and TDL-C, in seconds.
    seed: The same seed gives the same fading.
    interpolator, bandwidth, error_db, bursts: As for farrow_delay_cc.

    >>> fracdelay.fading_channel_cc(30.72e6, "EVA", doppler=70).gains(1000).shape
    (1000, 9)
    """

    def __init__(
        self,
        samp_rate: float,
        profile: str | multipath,
        doppler: float | None = None,
        delay_spread: float | None = None,
        seed: int = 0,
        interpolator: interpolator | None = None,
        bursts: bursts | None = None,
        bandwidth: float = BANDWIDTH,
        error_db: float = ERROR_DB,
    ) -> None:
        if isinstance(profile, str):
            profile = native.named_multipath(profile=profile, delay_spread=delay_spread)
        elif delay_spread is not None:
            raise ValueError(
                f"delay_spread is {delay_spread}, but must be left out, as a multipath"
                " has its own delays"
            )
        del delay_spread  # in C++, it is part of the profile
        if isinstance(seed, (int, np.integer)):
            seed = int(seed) % 2**64
        super().__init__(**given(locals()))

    def delays(self) -> NDArray[np.float64]:
        """Each path's delay, in samples."""
        return np.array(super().delays())

    def gains(self, items: ArrayLike) -> NDArray[np.complex64]:
        """The gains that the block applies, of shape (items, paths). items is an array
        of item numbers, or a count N, for items 0 to N - 1."""
        listed = numbers("items", items, "iu")
        listed = vector("items", listed) if listed.ndim else np.arange(int(listed))
        return super().gains(listed).reshape(len(listed), len(self.delays()))

    def set_doppler(self, doppler: float) -> None:
        """Changes the fading rate with no jump in the gains; 0 to samp_rate / 10 Hz."""
        super().set_doppler(**given(locals()))

    def set_k_factor(self, k_factor: float) -> None:
        """The first path's Rician K factor: linear, 0 to 1e12. Its mean power is kept."""
        super().set_k_factor(**given(locals()))

    def doppler(self) -> float:
        """The Doppler in force, in Hz."""
        return super().doppler()

    def k_factor(self) -> float:
        """The K factor in force."""
        return super().k_factor()
