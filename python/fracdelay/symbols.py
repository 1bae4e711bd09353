# SPDX-License-Identifier: GPL-3.0-or-later
"""Symbol timing recovery, in a flowgraph or on an array."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .block import LooksAhead
from .burst_marks import bursts
from .compiled import given, native
from .defaults import BANDWIDTH, DAMPING, ERROR_DB, MAX_DEVIATION, ROLLOFF
from .designs import interpolator
from .samples import Samples, kernels_for, vector

__all__ = ["detector", "recover_symbols", "symbol_sync_cc", "symbol_sync_ff"]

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
        sps: float,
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

    def set_sps(self, sps: float) -> None:
        """Restarts timing recovery at a new nominal sps, from the next symbol."""
        super().set_sps(**given(locals()))

    def set_loop_bw(self, loop_bw: float) -> None:
        """Sets the noise bandwidth times the symbol period, up to 0.2."""
        super().set_loop_bw(**given(locals()))

    def set_damping(self, damping: float) -> None:
        """Sets the damping factor, 0.1 to 10. Only the loop detectors use it."""
        super().set_damping(**given(locals()))

    def sps(self) -> float:
        """Samples per symbol, as tracked."""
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


def recover_symbols(
    x: ArrayLike,
    sps: float,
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
) -> tuple[Samples, NDArray[np.float64]]:
    """Runs symbol_sync_cc or _ff on x. Returns the symbols, and their times in samples.

    >>> x = np.repeat(np.random.default_rng(0).choice([-1, 1], 500), 5)
    >>> symbols, times = fracdelay.recover_symbols(x, 5)
    """
    constellation, matched_filter = _points(constellation), _pulse(matched_filter)
    settings = given(locals())
    signal = vector("x", settings.pop("x"))
    return kernels_for(signal).recover_symbols(signal, **settings)
