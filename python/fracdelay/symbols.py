# SPDX-License-Identifier: GPL-3.0-or-later
"""Symbol timing recovery, in a flowgraph or on an array."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .block import LooksAhead
from .burst_marks import bursts
from .compiled import given, native
from .defaults import (
    BANDWIDTH,
    DAMPING,
    ERROR_DB,
    MAX_DEVIATION,
    MAX_SPS,
    MIN_SPS,
    ROLLOFF,
)
from .designs import interpolator
from .samples import Samples, kernels_for, vector

__all__ = ["detector", "recover_symbols", "symbol_sync_cc", "symbol_sync_ff"]
__all__ += ["estimate_sps", "recovered_symbols", "sps_estimate"]

detector: Any = native.detector


def _points(constellation: Any) -> Any:
    if hasattr(constellation, "points"):  # one of gr-digital's
        return constellation.points()
    return [] if constellation is None else vector("constellation", constellation)


def _pulse(matched_filter: Any) -> Any:
    if matched_filter is None or isinstance(matched_filter, (bool, np.bool_)):
        return bool(matched_filter)
    return vector("matched_filter", matched_filter, "iuf").astype(float).tolist()


class _SymbolSync(LooksAhead):
    """Recovers symbol timing; sps, the nominal samples per symbol, is enough.

    The optional outputs are the timing error in symbols, and the period in samples. Lock
    changes go out on the message port "status".

    sps: None searches from 2 to 200, and puts nothing out until it has found a rate.
    detector: "feedforward", "msk" and "oqpsk" need no time to acquire, but look far
        ahead. The others of fracdelay.detector run in a loop.
    loop_bw: The noise bandwidth times the symbol period. None suits the detector.
    damping: Of the loops, from 0.1 to 10.
    max_deviation: How far the period may stray, as a fraction of the nominal one.
    osps: Outputs per symbol, from 1 to 16.
    rolloff: The pulse's excess bandwidth. Give it if it is under 0.35.
    constellation: Points or a digital.constellation, for the detectors that decide on
        symbols. None is BPSK or QPSK.
    matched_filter: True applies a root raised cosine first, and a list of taps applies
        those. Leave it out if the signal has been through one.
    max_latency: The most symbols that the block may wait for, 32 or more.
    interpolator, bandwidth, error_db, bursts: As for farrow_delay_cc.

    >>> fracdelay.symbol_sync_cc(4, "gardner", matched_filter=True).sps()
    4.0
    """

    def __init__(
        self,
        sps: float | None,
        detector: detector | str = "feedforward",
        loop_bw: float | None = None,
        damping: float = DAMPING,
        max_deviation: float = MAX_DEVIATION,
        osps: int = 1,
        rolloff: float = ROLLOFF,
        constellation: Any = None,
        interpolator: interpolator | None = None,
        bursts: bursts | None = None,
        matched_filter: bool | ArrayLike | None = None,
        max_latency: float | None = None,
        bandwidth: float = BANDWIDTH,
        error_db: float = ERROR_DB,
    ) -> None:
        constellation, matched_filter = _points(constellation), _pulse(matched_filter)
        super().__init__(**given(locals()))

    def set_sps(self, sps: float | None) -> None:
        """Restarts timing recovery at a new nominal sps, from the next symbol. With None,
        the block searches for the rate whenever it is not locked."""
        super().set_sps(**given(locals()))

    def set_loop_bw(self, loop_bw: float) -> None:
        """Sets the noise bandwidth times the symbol period, up to 0.2."""
        super().set_loop_bw(**given(locals()))

    def set_damping(self, damping: float) -> None:
        """Sets the damping factor, 0.1 to 10. Only the loop detectors use it."""
        super().set_damping(**given(locals()))

    def sps(self) -> float:
        """Samples per symbol, as tracked; 0 until a search has found it."""
        return super().sps()

    def loop_bw(self) -> float:
        """The noise bandwidth times the symbol period."""
        return super().loop_bw()

    def damping(self) -> float:
        """The loop's damping factor."""
        return super().damping()

    def locked(self) -> bool:
        """Whether a symbol clock has been found."""
        return super().locked()


class symbol_sync_ff(_SymbolSync, native.symbol_sync_ff):
    __doc__ = _SymbolSync.__doc__


class symbol_sync_cc(_SymbolSync, native.symbol_sync_cc):
    __doc__ = _SymbolSync.__doc__


@dataclass(frozen=True)
class sps_estimate:
    """A symbol rate that was found. One that is not valid is False, and has NaNs.

    sps: Samples per symbol.
    centre: The middle of the signal's band, in cycles per sample.
    confidence: The log likelihood ratio of a symbol clock against none; 10 or more.

    >>> bool(fracdelay.estimate_sps(np.zeros(1000)))
    False
    """

    sps: float
    centre: float
    confidence: float
    valid: bool

    def __bool__(self) -> bool:
        return self.valid


def estimate_sps(
    x: ArrayLike, min_sps: float = MIN_SPS, max_sps: float = MAX_SPS
) -> sps_estimate:
    """Finds the samples per symbol of PSK, QAM, FSK or on-off keying, on any carrier.

    The range lies within 1.5 to 4096. Of several signals, the clearest is taken.

    >>> x = np.repeat(np.random.default_rng(0).choice([-1, 1], 500), 5)
    >>> round(fracdelay.estimate_sps(x).sps, 2)
    5.0
    """
    settings = given(locals())
    signal = vector("x", settings.pop("x"))
    return sps_estimate(*kernels_for(signal).estimate_sps(signal, **settings))


class recovered_symbols(tuple[Samples, NDArray[np.float64]]):
    """The pair of the symbols and their times in samples, which are attributes too.

    locked: Whether the clock was locked, for each symbol.

    >>> fracdelay.recover_symbols(np.zeros(1000), 4).locked.sum().item()
    0
    """

    symbols: Samples
    times: NDArray[np.float64]
    locked: NDArray[np.bool_]


def recover_symbols(
    x: ArrayLike,
    sps: float | None,
    detector: detector | str = "feedforward",
    loop_bw: float | None = None,
    damping: float = DAMPING,
    max_deviation: float = MAX_DEVIATION,
    osps: int = 1,
    rolloff: float = ROLLOFF,
    constellation: Any = None,
    interpolator: interpolator | None = None,
    matched_filter: bool | ArrayLike | None = None,
    max_latency: float | None = None,
    bandwidth: float = BANDWIDTH,
    error_db: float = ERROR_DB,
) -> recovered_symbols:
    """Runs symbol_sync_cc or _ff on x. Returns the symbols, and their times in samples.

    >>> x = np.repeat(np.random.default_rng(0).choice([-1, 1], 500), 5)
    >>> symbols, times = fracdelay.recover_symbols(x, 5)
    """
    constellation, matched_filter = _points(constellation), _pulse(matched_filter)
    settings = given(locals())
    signal = vector("x", settings.pop("x"))
    symbols, times, locked = kernels_for(signal).recover_symbols(signal, **settings)
    found = recovered_symbols((symbols, times))
    found.symbols, found.times, found.locked = symbols, times, locked.view(bool)
    return found
