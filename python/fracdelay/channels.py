# SPDX-License-Identifier: GPL-3.0-or-later
"""The fading channel."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import precision
from .block import LooksAhead
from .burst_marks import bursts
from .compiled import given, native
from .defaults import BANDWIDTH, ERROR_DB
from .designs import interpolator
from .samples import numbers, time_axis, vector

__all__ = ["fade", "fading_channel_cc", "multipath"]

Correlation = str | tuple[ArrayLike, ArrayLike]


class multipath(native.multipath):
    """A fading channel's paths: delays in seconds, and powers in dB.

    The powers are scaled to a total of 1. k_factor is the first path's Rician K factor:
    linear, and 0 for Rayleigh fading. spectrum is "jakes" or "gaussian". los_doppler is
    the shift of that path's line of sight, as a fraction of the Doppler from -1 to 1.

    >>> it = fracdelay.multipath([0, 1.5e-6], [0, -3], k_factor=4)
    """

    delays: list[float]
    powers_db: list[float]
    k_factor: float
    spectrum: str
    los_doppler: float

    def __init__(
        self,
        delays: ArrayLike,
        powers_db: ArrayLike,
        k_factor: float = 0,
        spectrum: str = "jakes",
        los_doppler: float = 0,
    ) -> None:
        super().__init__(**given(locals()))

    def __reduce__(self) -> tuple[Any, ...]:
        fields = self.delays, self.powers_db, self.k_factor, self.spectrum
        return type(self), (*fields, self.los_doppler) if self.los_doppler else fields

    def __repr__(self) -> str:
        return f"multipath{self.__reduce__()[1]}"


def _for_cpp(arguments: dict[str, Any]) -> dict[str, Any]:
    """There, the delay spread is part of the profile."""
    profile, spread = arguments["profile"], arguments.pop("delay_spread")
    if isinstance(profile, str):
        arguments["profile"] = native.named_multipath(
            profile=profile, delay_spread=spread
        )
    elif spread is not None:
        raise ValueError(
            f"delay_spread is {spread}, but must be left out, as a multipath has its own"
            " delays"
        )
    if isinstance(arguments["seed"], (int, np.integer)):
        arguments["seed"] = int(arguments["seed"]) % 2**64
    if isinstance(arguments["correlation"], np.ndarray):
        arguments["correlation"] = arguments["correlation"].tolist()
    return arguments


class fading_channel_cc(LooksAhead, native.fading_channel_cc):
    """A fading multipath channel of unit mean power, at samp_rate in Hz.

    profile: A multipath, or a name such as EVA, TDLC300, TDL-D, NTN-TDL-C or
        HF-mid-moderate.
    doppler: In Hz: the largest shift, or twice a Gaussian spectrum's sigma. None is the
        profile's own.
    delay_spread: Scales TDL-A to TDL-E and the NTN profiles, in seconds.
    seed: The same seed gives the same fading.
    ntx, nrx: The inputs and the outputs, up to 8 of each. Every link has a power of 1.
    correlation: Between the antennas: "low", "medium", "medium-a" or "high", as on 3GPP's
        downlink; or a pair of matrices, transmit and then receive.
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
        ntx: int = 1,
        nrx: int = 1,
        correlation: Correlation = "low",
    ) -> None:
        super().__init__(**_for_cpp(given(locals())))

    def ntx(self) -> int:
        """The number of inputs."""
        return super().ntx()

    def nrx(self) -> int:
        """The number of outputs."""
        return super().nrx()

    def delays(self) -> NDArray[np.float64]:
        """Each path's delay, in samples."""
        return np.array(super().delays())

    def gains(self, items: ArrayLike) -> NDArray[np.complex64]:
        """The gains that the block applies, of shape (items, paths), or with several
        links (items, nrx, ntx, paths). items is an array of item numbers, or a count N,
        for items 0 to N - 1."""
        listed = numbers("items", items, "iu")
        if not listed.ndim and listed < 0:
            raise ValueError(f"items is {listed}, but a count must be 0 or more")
        listed = vector("items", listed) if listed.ndim else np.arange(int(listed))
        links = (self.nrx(), self.ntx()) if self.nrx() * self.ntx() > 1 else ()
        return super().gains(listed).reshape(len(listed), *links, len(self.delays()))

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


def fade(
    x: ArrayLike,
    samp_rate: float,
    profile: str | multipath,
    doppler: float | None = None,
    delay_spread: float | None = None,
    seed: int = 0,
    interpolator: interpolator | None = None,
    bandwidth: float = BANDWIDTH,
    error_db: float = ERROR_DB,
    ntx: int | None = None,
    nrx: int = 1,
    correlation: Correlation = "low",
    axis: int | None = None,
) -> NDArray[np.complex64]:
    """Runs fading_channel_cc on x. A block with the same arguments has the gains.

    x is one signal, or a table with one for each transmit antenna. axis is time, and is
    needed unless ntx tells the axes apart. The result is laid out as x is; one signal
    to several antennas gives a column for each.

    >>> fracdelay.fade(np.ones((1000, 2)), 30.72e6, "EVA", ntx=2, nrx=4).shape
    (1000, 4)
    """
    settings = _for_cpp(given(locals()))
    del settings["x"], settings["axis"]
    samples = numbers("x", x)
    if samples.ndim not in (1, 2):
        raise ValueError(f"x has shape {samples.shape}, but must have one or two axes")
    if axis is None and samples.ndim == 2 and samples.shape.count(ntx) == 1:
        axis = 1 - samples.shape.index(ntx)
    axis = time_axis(samples, axis)
    rows = np.atleast_2d(np.moveaxis(samples, axis, -1))
    if ntx not in (None, len(rows)):
        raise ValueError(
            f"ntx is {ntx!r}, but x of shape {samples.shape} has {len(rows)} of them"
        )
    precision.Levels("x").check(rows, is_whole=True)
    y = native.fade(rows, **settings | {"ntx": len(rows)}).reshape(nrx, rows.shape[1])
    return y[0] if samples.ndim == 1 and nrx == 1 else np.moveaxis(y, -1, axis)
