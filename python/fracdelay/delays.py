# SPDX-License-Identifier: GPL-3.0-or-later
"""The blocks that delay by a number, by a list of paths or by a table."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from .block import Delay, GlidingDelay, LooksAhead
from .burst_marks import bursts
from .compiled import given, native
from .defaults import BANDWIDTH, ERROR_DB, NTAPS
from .designs import interpolator, window
from .samples import vector

__all__ = ["farrow_delay_cc", "farrow_delay_ff", "sinc_delay_cc", "sinc_delay_ff"]
__all__ += ["multitap_delay_cc", "multitap_delay_ff", "beamformer_cc", "beamformer_ff"]
__all__ += ["profile_delay_cc", "profile_delay_ff"]


class _FarrowDelay(GlidingDelay):
    """y[n] = x(n - delay), in samples. The delay may change at every item.

    An optional float input, on port nchannels, is added to the delay. Commands arrive on
    the message port "delay". N items in give N items out.

    interpolator, bandwidth, error_db: The filter; see fracdelay.interpolator.
    min_delay, max_delay: Where the delay stops. With None it reaches 2^26 either way.
    causal: Removes the look-ahead, and adds latency() to the delay.
    tag_key: Stream tags of this name are commands too.
    bursts: Takes each burst as a stream of its own; see fracdelay.bursts.
    nchannels: 1 to 64 signals, which all get the same delay.
    carrier: The centre frequency over the sample rate. Complex outputs are multiplied by
        exp(-2j pi carrier delay), so a moving delay has its Doppler shift.

    >>> it = fracdelay.farrow_delay_cc(2.4, bandwidth=0.9)
    >>> it.set_delay(3.5, ramp=1000)
    """

    def __init__(
        self,
        delay: float,
        interpolator: interpolator | None = None,
        min_delay: float | None = None,
        max_delay: float | None = None,
        causal: bool = False,
        tag_key: str = "",
        bursts: bursts | None = None,
        nchannels: int = 1,
        bandwidth: float = BANDWIDTH,
        error_db: float = ERROR_DB,
        carrier: float = 0,
    ) -> None:
        super().__init__(**given(locals()))


class _SincDelay(Delay):
    """y[n] = x(n - delay), in samples, by a windowed sinc, for a delay that seldom moves.

    ntaps: 2 to 4096. More taps keep a wider band accurate; 50 reach 0.9 of Nyquist.
    window: "kaiser", or "rectangular" for the plain truncated sinc.
    min_delay, max_delay, causal, tag_key, bursts, nchannels: As for farrow_delay_cc.

    >>> fracdelay.sinc_delay_cc(2.4, ntaps=10, causal=True).latency()
    4
    """

    def __init__(
        self,
        delay: float,
        ntaps: int = NTAPS,
        window: window | str = "kaiser",
        min_delay: float | None = None,
        max_delay: float | None = None,
        causal: bool = False,
        tag_key: str = "",
        bursts: bursts | None = None,
        nchannels: int = 1,
    ) -> None:
        super().__init__(**given(locals()))

    def set_delay(self, delay: float) -> None:
        """Sets the delay, in samples, from the next output item on."""
        super().set_delay(**given(locals()))


class _MultitapDelay(LooksAhead):
    """y[n] = the sum of gains[p] * x(n - delays[p]), in samples, for up to 256 paths.

    The message port "paths" takes a dict of delays, gains, ramp and offset.

    gains: One for each path, and real for real samples. None is 1 for all.
    separate: Gives each path an output of its own.
    interpolator, bandwidth, error_db, min_delay, max_delay, bursts, carrier: As for
        farrow_delay_cc.

    >>> fracdelay.multitap_delay_cc([0, 2.4], gains=[1, 0.5]).delays()
    [0.0, 2.4]
    """

    def __init__(
        self,
        delays: ArrayLike,
        gains: ArrayLike | None = None,
        separate: bool = False,
        interpolator: interpolator | None = None,
        min_delay: float | None = None,
        max_delay: float | None = None,
        bursts: bursts | None = None,
        bandwidth: float = BANDWIDTH,
        error_db: float = ERROR_DB,
        carrier: float = 0,
    ) -> None:
        gains = [] if gains is None else gains
        super().__init__(**given(locals()))

    def set_delays(self, delays: ArrayLike, ramp: float = 0) -> None:
        """Glides to a delay for each path over the next ramp items; 0 jumps."""
        super().set_delays(**given(locals()))

    def set_gains(self, gains: ArrayLike | None, ramp: float = 0) -> None:
        """Glides to a gain for each path, or 1, over the next ramp items; 0 jumps."""
        gains = np.ones(len(self.delays())) if gains is None else gains
        super().set_gains(**given(locals()))

    def delays(self) -> list[float]:
        """Each path's delay in samples, as commanded for the next output."""
        return super().delays()

    def gains(self) -> list[complex]:
        """Each path's gain, as commanded for the next output."""
        return super().gains()


class _Beamformer(_MultitapDelay):
    """y[n] = the sum of gains[p] * x_p(n - delays[p]), in samples, for up to 64 inputs.

    It is the multitap delay with an input for each path. A steer acts on the same item in
    every channel. The sum is not scaled, and has the tags of input 0. The message port
    "paths" takes a dict of delays, gains, ramp and offset.

    gains, separate, interpolator, bandwidth, error_db, min_delay, max_delay, bursts,
        carrier: As for multitap_delay_cc.

    >>> beam = fracdelay.beamformer_cc([0, 0, 0], carrier=433e6 / 20e6)
    >>> beam.set_delays(fracdelay.steering_delays([0, 0.3, 0.6], 20e6, azimuth=45))
    """


class _ProfileDelay(LooksAhead):
    """Delays by a table of times and delays, both in seconds; see read_profile.

    start_time: Output n has the time start_time + n / samp_rate, which rx_time tags
        re-anchor. With None, if one of the table and the stream is in UNIX time and the
        other counts from zero, they start together.
    carrier_freq: In Hz. Multiplies complex samples by exp(-2j pi carrier_freq delay).
    interpolator, bandwidth, error_db: The filter; see fracdelay.interpolator.

    >>> it = fracdelay.profile_delay_cc(48000, times=[0, 10], delays=[0, 1e-3])
    """

    def __init__(
        self,
        samp_rate: float,
        times: ArrayLike,
        delays: ArrayLike,
        start_time: float | None = None,
        carrier_freq: float = 0,
        interpolator: interpolator | None = None,
        bandwidth: float = BANDWIDTH,
        error_db: float = ERROR_DB,
    ) -> None:
        times = np.ascontiguousarray(vector("times", times, "iuf"), float)
        delays = np.ascontiguousarray(vector("delays", delays, "iuf"), float)
        super().__init__(**given(locals()))

    def delay(self) -> float:
        """The delay of the next output item, in seconds."""
        return super().delay()


class farrow_delay_ff(_FarrowDelay, native.farrow_delay_ff):
    __doc__ = _FarrowDelay.__doc__


class farrow_delay_cc(_FarrowDelay, native.farrow_delay_cc):
    __doc__ = _FarrowDelay.__doc__


class sinc_delay_ff(_SincDelay, native.sinc_delay_ff):
    __doc__ = _SincDelay.__doc__


class sinc_delay_cc(_SincDelay, native.sinc_delay_cc):
    __doc__ = _SincDelay.__doc__


class multitap_delay_ff(_MultitapDelay, native.multitap_delay_ff):
    __doc__ = _MultitapDelay.__doc__


class multitap_delay_cc(_MultitapDelay, native.multitap_delay_cc):
    __doc__ = _MultitapDelay.__doc__


class beamformer_ff(_Beamformer, native.beamformer_ff):
    __doc__ = _Beamformer.__doc__


class beamformer_cc(_Beamformer, native.beamformer_cc):
    __doc__ = _Beamformer.__doc__


class profile_delay_ff(_ProfileDelay, native.profile_delay_ff):
    __doc__ = _ProfileDelay.__doc__


class profile_delay_cc(_ProfileDelay, native.profile_delay_cc):
    __doc__ = _ProfileDelay.__doc__
