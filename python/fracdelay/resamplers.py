# SPDX-License-Identifier: GPL-3.0-or-later
"""The blocks that change the sample rate."""

from __future__ import annotations

from .block import LooksAhead
from .burst_marks import bursts
from .compiled import given, native
from .defaults import ERROR_DB, RESAMPLER_BANDWIDTH, STOPBAND
from .designs import interpolator

__all__ = ["farrow_resampler_cc", "farrow_resampler_ff"]
__all__ += ["clock_bridge_cc", "clock_bridge_ff"]


class _Resampler(LooksAhead):
    """y[m] = x(m * in_rate / out_rate), at any ratio from 1/1024 to 1024.

    The message port "rate" takes a new out_rate, or a dict of in_rate, out_rate and
    offset. Give the rates in Hz, so that rate and time tags are true.

    bandwidth, error_db, stopband: The error stays under error_db up to bandwidth, and so
        do tones and images past stopband. Both are fractions of the lower Nyquist
        frequency.
    interpolator: If given, is the only filter: there is then no anti-alias filter.
    length_key: Length tags of this name are rescaled.
    bursts: Takes each burst as a stream of its own; see fracdelay.bursts.
    nchannels: 1 to 64 signals, which are resampled in step.

    >>> it = fracdelay.farrow_resampler_ff(44100, 48000)
    >>> it.set_out_rate(48005)
    """

    def __init__(
        self,
        in_rate: float,
        out_rate: float,
        bandwidth: float = RESAMPLER_BANDWIDTH,
        error_db: float = ERROR_DB,
        interpolator: interpolator | None = None,
        length_key: str = "",
        bursts: bursts | None = None,
        nchannels: int = 1,
        stopband: float = STOPBAND,
    ) -> None:
        super().__init__(**given(locals()))

    def set_in_rate(self, in_rate: float) -> None:
        """A rate that would take the ratio outside 1/1024 to 1024 changes nothing until
        the other rate is set to suit it."""
        super().set_in_rate(**given(locals()))

    def set_out_rate(self, out_rate: float) -> None:
        """As set_in_rate()."""
        super().set_out_rate(**given(locals()))

    def in_rate(self) -> float:
        """The input rate in force."""
        return super().in_rate()

    def out_rate(self) -> float:
        """The output rate in force."""
        return super().out_rate()


class _ClockBridge(LooksAhead):
    """Resamples between a source and a sink that each have a clock.

    With a file on either side, the block is a plain resampler, and drops or adds no
    sample. The message port "status" sends a dict of ppm, latency, slips and locked.

    in_rate, out_rate: The nominal rates, in Hz.
    latency: Seconds of signal to buffer, besides the sink's own buffer.
    nchannels, bandwidth, error_db, stopband: As for farrow_resampler_cc.

    >>> fracdelay.clock_bridge_ff(50000, 48000).locked()
    False
    """

    def __init__(
        self,
        in_rate: float,
        out_rate: float,
        latency: float = 0.04,
        nchannels: int = 1,
        bandwidth: float = RESAMPLER_BANDWIDTH,
        error_db: float = ERROR_DB,
        stopband: float = STOPBAND,
    ) -> None:
        super().__init__(**given(locals()))

    def ppm(self) -> float:
        """How much faster than nominal the source runs, by the sink's clock, in parts
        per million; 0 until locked."""
        return super().ppm()

    def latency(self) -> float:
        """Seconds of signal buffered, besides the sink's own buffer."""
        return super().latency()

    def slips(self) -> int:
        """How many times samples were dropped or padded since the first lock."""
        return super().slips()

    def locked(self) -> bool:
        """Whether the block is tracking both clocks now."""
        return super().locked()


class farrow_resampler_ff(_Resampler, native.farrow_resampler_ff):
    __doc__ = _Resampler.__doc__


class farrow_resampler_cc(_Resampler, native.farrow_resampler_cc):
    __doc__ = _Resampler.__doc__


class clock_bridge_ff(_ClockBridge, native.clock_bridge_ff):
    __doc__ = _ClockBridge.__doc__


class clock_bridge_cc(_ClockBridge, native.clock_bridge_cc):
    __doc__ = _ClockBridge.__doc__
