# SPDX-License-Identifier: GPL-3.0-or-later
"""Measures the delay between signals, and removes it."""

from __future__ import annotations

import math
from typing import overload

import numpy as np
from numpy.typing import ArrayLike

from .block import LooksAhead
from .compiled import CompiledBlock, adopt, given, native
from .defaults import BANDWIDTH, MAX_LAG, WINDOW
from .samples import kernels_for, numbers, rows_of, time_axis, vector

__all__ = ["delay_estimate", "estimate_delay", "delay_estimator_cc", "delay_estimator_ff"]
__all__ += ["aligner_cc", "aligner_ff"]


class delay_estimate(native.delay_estimate):
    """How a signal x differs from a reference. With m = n - centre, x[n] is about
    gain * exp(1j * (phase + 2 pi freq m)) * reference(n - delay - drift * m).

    delay is in samples, phase in radians (0 or pi for real signals), freq in cycles per
    sample and drift in samples per sample. coherence is the magnitude of the correlation
    coefficient. An estimate that is not valid is False, its coherence is 0, and the rest
    are NaN. If only max_freq kept it from being valid, excess_freq has the offset.

    One that is built from saved values is valid, with a centre of 0.

    >>> fracdelay.aligner_cc().preset(1, fracdelay.delay_estimate(3.3, phase=1))
    """

    delay: float
    phase: float
    gain: float
    coherence: float
    valid: bool
    freq: float
    drift: float
    centre: float
    excess_freq: float

    def __init__(
        self,
        delay: float,
        phase: float = 0,
        gain: float = 1,
        freq: float = 0,
        drift: float = 0,
    ) -> None:
        super().__init__(**given(locals()))

    def __bool__(self) -> bool:
        return self.valid

    def __repr__(self) -> str:
        if not math.isnan(self.excess_freq):
            return (
                "<delay_estimate: valid False, as the frequency is off by"
                f" {self.excess_freq:.3g} cycles per sample, past max_freq>"
            )
        return (
            f"<delay_estimate: delay {self.delay:.4f}, phase {self.phase:.4f},"
            f" gain {self.gain:.4g}, coherence {self.coherence:.3f}, valid {self.valid},"
            f" freq {self.freq:.4g}, drift {self.drift:.3g}, centre {self.centre:.0f}>"
        )


@overload
def estimate_delay(
    reference: ArrayLike, x: ArrayLike, max_lag: int | None = None, max_freq: float = 0
) -> delay_estimate:
    pass


@overload
def estimate_delay(
    reference: ArrayLike,
    x: ArrayLike,
    max_lag: int | None = None,
    max_freq: float = 0,
    *,
    axis: int,
) -> list[delay_estimate]:
    pass


def estimate_delay(
    reference: ArrayLike,
    x: ArrayLike,
    max_lag: int | None = None,
    max_freq: float = 0,
    axis: int | None = None,
) -> delay_estimate | list[delay_estimate]:
    """Measures how much later x is than reference, to a fraction of a sample.

    max_lag is the largest lead or lag, in samples; by default, any that leaves an eighth
    of the shorter array overlapping. Clocks may differ by 1000 ppm, and tuners by
    max_freq, up to 0.05 cycles per sample. A drift or a freq that noise could explain is
    given as 0. With axis, x has channels and that axis is time; each gets an estimate.

    >>> x = np.random.default_rng(0).standard_normal(4000)
    >>> round(fracdelay.estimate_delay(x, np.roll(x, 7)).delay)
    7
    """
    samples = numbers("x", x)
    if axis is not None:
        rows = rows_of(samples, time_axis(samples, axis))
        return [estimate_delay(reference, row, max_lag, max_freq) for row in rows]
    if samples.ndim > 1:
        raise ValueError(
            f"x has shape {samples.shape}, so it must be one-dimensional, or axis must"
            " say which one is time"
        )
    pair = vector("reference", reference), vector("x", samples)
    found = kernels_for(*pair).estimate_delay(*pair, max_lag=max_lag, max_freq=max_freq)
    return adopt(delay_estimate, found)


class _DelayEstimator(CompiledBlock):
    """Measures each input against input 0, once a window.

    The message port "estimate" sends each valid estimate as a dict of channel, delay,
    phase, gain, coherence, freq, drift, centre and start; see delay_estimate.

    nchannels: 2 to 64 inputs.
    max_lag: The largest delay to search for, early or late, in samples.
    window: The items in each measurement. A longer one finds weaker signals, and a
        shorter one follows changes sooner.
    max_freq: The largest offset between two tuners, up to 0.05 cycles per sample. With
        None, any offset is measured if the signal is above the noise.

    >>> it = fracdelay.delay_estimator_cc(nchannels=3, max_lag=100)
    """

    def __init__(
        self,
        nchannels: int = 2,
        max_lag: int = MAX_LAG,
        window: int = WINDOW,
        max_freq: float | None = None,
    ) -> None:
        super().__init__(**given(locals()))

    def locked(self, channel: int = 1) -> bool:
        """Whether the channel's last estimate was valid."""
        return super().locked(**given(locals()))


class _Aligner(LooksAhead):
    """Matches every channel to channel 0 in delay, and in phase and gain if asked.

    Lock changes go out on the message port "status", and the port "freeze" acts as
    set_frozen().

    nchannels, max_lag, window, max_freq: As for delay_estimator_cc, but a delay that has
        been found is followed however far it drifts.
    correct_phase: Also matches the phase, or the polarity of real samples.
    correct_gain: Also matches the level.
    bandwidth: The fraction of Nyquist in which the outputs are accurate.

    >>> it = fracdelay.aligner_cc(nchannels=3, max_lag=100)
    """

    def __init__(
        self,
        nchannels: int = 2,
        max_lag: int = MAX_LAG,
        window: int = WINDOW,
        correct_phase: bool = True,
        correct_gain: bool = False,
        max_freq: float | None = None,
        bandwidth: float = BANDWIDTH,
    ) -> None:
        super().__init__(**given(locals()))

    def preset(
        self, channel: int, estimate: delay_estimate | ArrayLike, start: float = 0
    ) -> None:
        """Corrects a channel by an estimate until the block has measured that channel.
        Index 0 of the estimate is start items after the next output. The estimate may
        also be given as the arguments of delay_estimate, such as (3.3, 1.0)."""
        if not isinstance(estimate, native.delay_estimate):
            estimate = delay_estimate(*np.atleast_1d(estimate).tolist())
        super().preset(**given(locals()))

    def set_frozen(self, frozen: bool) -> None:
        """While frozen, nothing is measured, and the delay and phase corrections go on
        at their last rates."""
        super().set_frozen(**given(locals()))

    def frozen(self) -> bool:
        """Whether measuring is suspended."""
        return super().frozen()

    def locked(self, channel: int = 1) -> bool:
        """Whether the channel's last estimate was valid, and showed no jump."""
        return super().locked(**given(locals()))

    def delay(self, channel: int = 1) -> float:
        """The delay being removed from a channel, in samples."""
        return super().delay(**given(locals()))

    def freq(self, channel: int = 1) -> float:
        """A channel's frequency offset from channel 0, in cycles per sample."""
        return super().freq(**given(locals()))

    def estimate(self, channel: int = 1) -> delay_estimate:
        """What is being removed from a channel now, for preset() in a later run. It is
        not valid until the channel has been measured or preset."""
        return adopt(delay_estimate, super().estimate(**given(locals())))


class delay_estimator_ff(_DelayEstimator, native.delay_estimator_ff):
    __doc__ = _DelayEstimator.__doc__


class delay_estimator_cc(_DelayEstimator, native.delay_estimator_cc):
    __doc__ = _DelayEstimator.__doc__


class aligner_ff(_Aligner, native.aligner_ff):
    __doc__ = _Aligner.__doc__


class aligner_cc(_Aligner, native.aligner_cc):
    __doc__ = _Aligner.__doc__
