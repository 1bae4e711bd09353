# SPDX-License-Identifier: GPL-3.0-or-later
"""The kernels on whole NumPy arrays of any shape."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from . import padding, precision
from .compiled import given, native
from .defaults import BANDWIDTH, ERROR_DB, NTAPS, RESAMPLER_BANDWIDTH, STOPBAND
from .designs import interpolator
from .samples import (
    Samples,
    delays_of,
    joined,
    kernels_for,
    numbers,
    rows_of,
    spread,
    time_axis,
)

__all__ = ["delay", "resample", "sample_at", "sinc_delay"]


def _signal(x: ArrayLike, axis: int | None) -> Samples:
    samples = numbers("x", x)
    if precision.is_wide(samples):
        rows = rows_of(samples, time_axis(samples, axis))
        precision.Levels("x").check(rows, is_whole=True)
    return samples


def _delayed(
    kernel: Callable[[Samples, Any], Samples],
    ntaps: int,
    x: Samples,
    delay: ArrayLike,
    axis: int | None,
    pad: str,
    may_vary: bool,
    carrier: float = 0,
) -> Samples:
    if padding.checked(pad) == "zero" and x.ndim == 1 and axis is None:
        # The usual calls, which may be short, skip the work on shapes.
        if isinstance(delay, float):
            return kernel(x, delay)
        if may_vary and getattr(delay, "shape", None) == x.shape:
            return kernel(x, numbers("delay", delay, "biuf"))
    x, axis = spread(x, time_axis(x, axis), delay)
    pairs = zip(rows_of(x, axis), delays_of(delay, x.shape, axis, may_vary))
    rows = [
        padding.delayed(kernel, row, late, ntaps, pad, carrier) for row, late in pairs
    ]
    return joined(rows, x.shape, axis)


def delay(
    x: ArrayLike,
    delay: ArrayLike,
    interpolator: interpolator | None = None,
    axis: int | None = None,
    bandwidth: float = BANDWIDTH,
    error_db: float = ERROR_DB,
    pad: str = "zero",
    carrier: float = 0,
) -> Samples:
    """y[n] = x(n - delay), by a Farrow filter.

    delay is in samples, and broadcasts with x: one number, one for each channel, or one
    for each sample. Outside the array, x is as pad says: "zero", or "edge", "reflect"
    or "wrap" as in numpy.pad. axis is time, and must be given if several axes are longer
    than 1. The error stays under error_db up to bandwidth, a fraction of Nyquist, unless
    an interpolator is given. Real samples give float32, and complex ones complex64. A
    signal that would drown in that rounding is refused. With carrier, the centre
    frequency over the sample rate, complex samples are multiplied by
    exp(-2j pi carrier delay).

    >>> n = np.arange(200)
    >>> y = fracdelay.delay(np.sin(0.3 * n), 2.4)
    >>> bool(abs(y - np.sin(0.3 * (n - 2.4)))[20:-20].max() < 1e-4)
    True
    >>> fracdelay.delay(np.ones((1000, 3)), [0, 0.4, 0.8], axis=0).shape
    (1000, 3)
    >>> fracdelay.delay([1, 2, 3, 4], 1, pad="wrap").tolist()
    [4.0, 1.0, 2.0, 3.0]
    """
    design = native.choose_interpolator(
        interpolator=interpolator, bandwidth=bandwidth, error_db=error_db
    )
    samples = _signal(x, axis)
    kernel = partial(kernels_for(samples).delay, design=design, carrier=carrier)
    return _delayed(kernel, design.ntaps(), samples, delay, axis, pad, True, carrier)


def sample_at(
    x: ArrayLike,
    times: ArrayLike,
    interpolator: interpolator | None = None,
    axis: int | None = None,
    bandwidth: float = BANDWIDTH,
    error_db: float = ERROR_DB,
    pad: str = "zero",
) -> Samples:
    """x(times), by a Farrow filter. The cost follows the number of times.

    times are in samples, in any order and shape, and that shape takes the place of the
    time axis. The other arguments are as for delay().

    >>> x = np.sin(0.3 * np.arange(200))
    >>> bool(abs(fracdelay.sample_at(x, 99.25) - np.sin(0.3 * 99.25)) < 1e-4)
    True
    >>> fracdelay.sample_at(np.ones((200, 3)), np.zeros((5, 7)), axis=0).shape
    (5, 7, 3)
    """
    design = native.choose_interpolator(
        interpolator=interpolator, bandwidth=bandwidth, error_db=error_db
    )
    samples, when = numbers("x", x), numbers("times", times, "biuf")
    axis, kernels = time_axis(samples, axis), kernels_for(samples)
    near, flat = np.moveaxis(samples, axis, -1), np.asarray(when, float).ravel()
    is_ready = near.dtype in (np.float32, np.complex64) and near.flags.c_contiguous
    if padding.checked(pad) != "zero" or not is_ready:
        near, flat = padding.around(near, flat, design.ntaps(), pad)
    try:
        _signal(near, -1)
    except ValueError:  # the whole may vary where this part does not
        _signal(samples, axis)
    rows = [kernels.sample_at(row, flat, design) for row in rows_of(near, -1)]
    y = joined(rows, samples.shape, axis)
    return y.reshape(samples.shape[:axis] + when.shape + samples.shape[axis + 1 :])


def sinc_delay(
    x: ArrayLike,
    delay: ArrayLike,
    ntaps: int = NTAPS,
    axis: int | None = None,
    pad: str = "zero",
) -> Samples:
    """y[n] = x(n - delay), by a Kaiser-windowed sinc of 2 to 4096 taps.

    delay is in samples: one number, or one for each channel. x, axis and pad are as for
    the function delay().

    >>> fracdelay.sinc_delay([1, 0, 0, 0], 2).tolist()
    [0.0, 0.0, 1.0, 0.0]
    """
    samples = _signal(x, axis)
    sinc = kernels_for(samples).sinc_delay

    def kernel(row: Samples, late: float) -> Samples:
        return sinc(row, delay=late, ntaps=ntaps)

    if pad != "zero":
        kernel(samples.ravel()[:0], 0)  # refuses a bad ntaps before it sizes the padding
    return _delayed(kernel, ntaps, samples, delay, axis, pad, may_vary=False)


def resample(
    x: ArrayLike,
    in_rate: float,
    out_rate: float,
    bandwidth: float = RESAMPLER_BANDWIDTH,
    error_db: float = ERROR_DB,
    interpolator: interpolator | None = None,
    axis: int | None = None,
    pad: str = "zero",
    stopband: float = STOPBAND,
) -> Samples:
    """y[m] = x(m * in_rate / out_rate), for ceil(N * out_rate / in_rate) outputs.

    Mind the order: the rates are the reverse of scipy.signal.resample_poly's up and down.
    resample(x, 2, 3) is resample_poly(x, 3, 2).

    The error stays under error_db up to bandwidth, and so do tones and images past
    stopband. Both are fractions of the lower Nyquist frequency. A given interpolator is
    the only filter: there is then no anti-alias filter. x, axis and pad are as for
    delay().

    >>> len(fracdelay.resample(np.ones(441), in_rate=44100, out_rate=48000))
    480
    """
    settings = given(locals())
    del settings["x"], settings["axis"], settings["pad"]
    samples = _signal(x, axis)
    kernels = kernels_for(samples)
    is_padded = padding.checked(pad) != "zero" and samples.size > 0
    margin = kernels.resampling_reach(**settings) if is_padded else 0

    def resampled(row: Samples) -> Samples:
        if is_padded:
            row = padding.continued(row, -margin, len(row) + margin, pad)
        return kernels.resample(row, margin, **settings)

    if samples.ndim == 1 and axis is None:
        return resampled(samples)
    axis = time_axis(samples, axis)
    return joined([resampled(row) for row in rows_of(samples, axis)], samples.shape, axis)
