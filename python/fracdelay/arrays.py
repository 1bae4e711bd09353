# SPDX-License-Identifier: GPL-3.0-or-later
"""The kernels on NumPy arrays of any shape, whole or in chunks."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from functools import lru_cache, partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import fracdelay_python as native
from . import padding, precision
from .fracdelay_python import interpolator as Interpolator
from .signatures import friendly

Samples = NDArray[Any]
_design = lru_cache(16)(Interpolator.for_spec)


def _numbers(name: str, values: ArrayLike, kinds: str = "biufc") -> Samples:
    if type(values) is not np.ndarray:
        native._refuse_masked(name, values)
    try:
        array = np.asarray(values)
    except ValueError:  # rows of different lengths
        array = np.array(None)
    if array.dtype.kind not in kinds:
        kind = "numbers" if "c" in kinds else "real numbers"
        raise ValueError(f"{name} is {values!r:.60}, but must hold {kind}")
    return array


def _time_axis(x: Samples, axis: int | None) -> int:
    if axis is None and x.ndim:
        if sum(length > 1 for length in x.shape) > 1:
            raise ValueError(f"x has shape {x.shape}, so axis must say which one is time")
        return int(np.argmax(x.shape)) if x.size else x.shape.index(0)
    if axis is None or not -x.ndim <= axis < x.ndim:
        raise ValueError(f"x has shape {x.shape}, which has no axis {axis or 0}")
    return axis % x.ndim


def _signal(x: ArrayLike, axis: int | None) -> Samples:
    samples = _numbers("x", x)
    if precision.is_wide(samples):
        rows = _rows(samples, _time_axis(samples, axis))
        precision.Levels("x").check(rows, is_whole=True)
    return samples


def _rows(x: Samples, axis: int) -> Samples:
    """A row for each channel."""
    moved = np.moveaxis(x, axis, -1)
    return moved.reshape(math.prod(moved.shape[:-1]), moved.shape[-1])


def _joined(rows: Sequence[Samples], shape: tuple[int, ...], axis: int) -> Samples:
    """The inverse of _rows(). `shape` is the original one, whose length may differ."""
    if len(rows) == 1:
        return rows[0].reshape(*shape[:axis], len(rows[0]), *shape[axis + 1 :])
    y = np.empty((*shape[:axis], len(rows[0]), *shape[axis + 1 :]), rows[0].dtype)
    channels = np.moveaxis(y, axis, -1)
    for index, row in zip(np.ndindex(channels.shape[:-1]), rows):
        channels[index] = row
    return y


def _delays(
    delay: ArrayLike, shape: tuple[int, ...], axis: int, may_vary: bool
) -> list[Any]:
    """Each channel's delay: a number, or an array with one for each sample."""
    values, channels = _numbers("delay", delay, "biuf"), shape[:axis] + shape[axis + 1 :]
    steady = (*shape[:axis], 1, *shape[axis + 1 :])
    for wanted in (steady, shape) if may_vary else (steady,):
        try:
            rows = _rows(np.broadcast_to(values, wanted), axis)
        except ValueError:
            continue
        return [float(row[0]) if wanted is steady else row for row in rows]
    if values.shape == channels:
        return [float(value) for value in values.flat]
    each = f", or one for each of the {shape[axis]} samples" * may_vary
    raise ValueError(
        f"delay has {values.size} values in shape {values.shape}, but for x of shape"
        f" {shape} must be one number, one for each channel{each}"
    )


def _each_channel(
    x: Samples,
    axis: int,
    function: Callable[[Samples, Any], Samples],
    delays: list[Any] | None = None,
) -> Samples:
    rows = _rows(x, axis)
    if not len(rows):
        raise ValueError(f"x has shape {x.shape}, and so no channels")
    return _joined(
        [function(*pair) for pair in zip(rows, delays or [None] * len(rows))],
        x.shape,
        axis,
    )


@friendly
def delay(
    x: ArrayLike,
    delay: ArrayLike,
    interpolator: Interpolator | None = None,
    axis: int | None = None,
    bandwidth: float = 0.8,
    error_db: float = -80,
    pad: str = "zero",
) -> Samples:
    """y[n] = x(n - delay), by a Farrow filter.

    delay is in samples, and broadcasts against x: one number, one for each channel, or
    one for each sample. Outside the array, x is as pad says: "zero", or "edge", "reflect"
    or "wrap" as in numpy.pad. axis is time, and must be given if several axes are longer
    than 1. The error stays under error_db up to bandwidth, a fraction of Nyquist, unless
    an interpolator is given. Real samples give float32, and complex ones complex64. A
    signal that would drown in that rounding is refused.

    >>> n = np.arange(200)
    >>> y = fracdelay.delay(np.sin(0.3 * n), 2.4)
    >>> bool(abs(y - np.sin(0.3 * (n - 2.4)))[20:-20].max() < 1e-4)
    True
    >>> fracdelay.delay(np.ones((1000, 3)), [0, 0.4, 0.8], axis=0).shape
    (1000, 3)
    >>> fracdelay.delay([1, 2, 3, 4], 1, pad="wrap").tolist()
    [4.0, 1.0, 2.0, 3.0]
    """
    design = interpolator or _design(bandwidth, error_db)
    samples = _signal(x, axis)
    is_plain = isinstance(delay, float) or getattr(delay, "shape", None) == samples.shape
    if samples.ndim == 1 and axis is None and is_plain and padding.checked(pad) == "zero":
        return native._delay(samples, delay, design)
    axis = _time_axis(samples, axis)
    delays = _delays(delay, samples.shape, axis, may_vary=True)
    padded = partial(
        padding.delayed,
        lambda row, late: native._delay(row, late, design),
        reach=Interpolator.ntaps(design) + 1,
        pad=padding.checked(pad),
    )
    return _each_channel(samples, axis, padded, delays)


@friendly
def sinc_delay(
    x: ArrayLike,
    delay: ArrayLike,
    ntaps: int = 50,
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
    if (
        samples.ndim == 1
        and axis is None
        and isinstance(delay, float)
        and padding.checked(pad) == "zero"
    ):
        return native._sinc_delay(samples, delay, ntaps)
    axis = _time_axis(samples, axis)
    delays = _delays(delay, samples.shape, axis, may_vary=False)
    native._sinc_delay(np.zeros(0), 0.0, ntaps)  # refuses a bad ntaps now
    padded = partial(
        padding.delayed,
        lambda row, late: native._sinc_delay(row, late, ntaps),
        reach=ntaps + 1,
        pad=padding.checked(pad),
    )
    return _each_channel(samples, axis, padded, delays)


@friendly
def resample(
    x: ArrayLike,
    in_rate: float,
    out_rate: float,
    bandwidth: float = 0.91,
    error_db: float = -80,
    interpolator: Interpolator | None = None,
    axis: int | None = None,
    pad: str = "zero",
    stopband: float = 1.0,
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
    samples = _signal(x, axis)
    settings = in_rate, out_rate, bandwidth, error_db, interpolator, stopband
    is_padded = padding.checked(pad) != "zero" and samples.size > 0
    margin = (
        native._resampling_reach(samples.dtype.kind == "c", *settings) if is_padded else 0
    )

    def resampled(row: Samples, _: object = None) -> Samples:
        if is_padded:
            row = padding.continued(row, -margin, len(row) + margin, pad)
        return native._resample(row, *settings, margin)

    if samples.ndim == 1 and axis is None:
        return resampled(samples)
    return _each_channel(samples, _time_axis(samples, axis), resampled)


class _Stream:
    def __init__(self, axis: int | None) -> None:
        self._given_axis = axis
        self._channels: list[Any] = []
        self._is_fixed = False  # no setter will be called, so no past need be kept

    def _make_channels(self) -> list[Any]:
        """A native stream for each channel, once the first chunk has shown how many."""
        raise NotImplementedError

    def _begin(self, x: Samples) -> None:
        if self._given_axis is None and x.ndim > 1:  # a chunk may be one sample long
            raise ValueError(
                f"chunk has shape {x.shape}, so axis must say which one is time"
            )
        self._axis = _time_axis(x, self._given_axis)
        self._shape, self._is_complex = x.shape, x.dtype.kind == "c"
        self._channels = self._make_channels()
        if not self._channels:
            raise ValueError(f"chunk has shape {x.shape}, and so no channels")
        self._levels = precision.Levels("chunk")
        for each in self._channels if self._is_fixed else ():
            each.fix()

    def process(self, chunk: ArrayLike) -> Samples:
        """Takes the next samples, and returns the outputs that they complete.

        The first chunk fixes the number of channels, and whether they are complex.

        >>> stream = fracdelay.resample_stream(2, 3)
        >>> len(stream.process(np.ones(100))) < 150
        True
        """
        x = _numbers("chunk", chunk)
        if not self._channels:
            if x.shape == (0,):  # an empty list tells nothing
                return np.zeros(0, np.complex64 if x.dtype.kind == "c" else np.float32)
            self._begin(x)
        if x.dtype.kind == "c" and not self._is_complex:
            raise ValueError("chunk is complex, but the first one was real")
        if x.ndim == len(self._shape) == 1:
            self._levels.check(x[None])
            y: Samples = self._channels[0].process(x)
            return y
        axis = self._axis
        if x.ndim != len(self._shape) or any(
            a != b for i, (a, b) in enumerate(zip(x.shape, self._shape)) if i != axis
        ):
            raise ValueError(
                f"chunk has shape {x.shape}, but the first had {self._shape}"
            )
        rows = _rows(x, axis)
        self._levels.check(rows)
        return _joined(
            [each.process(row) for each, row in zip(self._channels, rows)], x.shape, axis
        )

    def flush(self) -> Samples:
        """Ends the signal, and returns the outputs that are left. Another may follow.

        >>> stream = fracdelay.resample_stream(2, 3)
        >>> len(stream.process(np.ones(100))) + len(stream.flush())
        150
        """
        if not self._channels:
            return np.zeros(0, np.float32)
        rows, self._channels = [each.flush() for each in self._channels], []
        return _joined(rows, self._shape, self._axis)


class resample_stream(_Stream):
    """resample(), for a signal that comes in chunks. Its memory is fixed.

    >>> stream = fracdelay.resample_stream(44100, 48000)
    >>> pieces = [stream.process(np.ones(441)) for _ in range(10)]
    >>> len(np.concatenate([*pieces, stream.flush()]))
    4800
    """

    @friendly
    def __init__(
        self,
        in_rate: float,
        out_rate: float,
        bandwidth: float = 0.91,
        error_db: float = -80,
        interpolator: Interpolator | None = None,
        axis: int | None = None,
        stopband: float = 1.0,
    ) -> None:
        super().__init__(axis)
        self._filter = bandwidth, error_db, interpolator, stopband
        self._set_rates(in_rate, out_rate)

    def _set_rates(self, in_rate: float, out_rate: float) -> None:
        if not self._channels:
            # Built only to refuse bad rates now, and not at the first chunk.
            native._real_resampler(in_rate, out_rate, *self._filter)
        self._rates = in_rate, out_rate

    def _make_channels(self) -> list[Any]:
        kind = native._complex_resampler if self._is_complex else native._real_resampler
        count = math.prod(self._shape[: self._axis] + self._shape[self._axis + 1 :])
        return [kind(*self._rates, *self._filter) for _ in range(count)]

    @friendly
    def set_in_rate(self, hz: float) -> None:
        """From the next output on. The ratio must stay from 1/1024 to 1024.

        >>> stream = fracdelay.resample_stream(44100, 48000)
        >>> stream.set_in_rate(24000)
        >>> len(stream.process(np.ones(100))) + len(stream.flush())
        200
        """
        for each in self._channels:
            each.set_in_rate(hz)
        self._set_rates(hz, self._rates[1])

    @friendly
    def set_out_rate(self, hz: float) -> None:
        """From the next output on. The ratio must stay from 1/1024 to 1024.

        >>> stream = fracdelay.resample_stream(44100, 48000)
        >>> stream.set_out_rate(48005)
        """
        for each in self._channels:
            each.set_out_rate(hz)
        self._set_rates(self._rates[0], hz)


class delay_stream(_Stream):
    """delay(), for a signal that comes in chunks, by one delay or one for each channel.

    >>> stream = fracdelay.delay_stream(2)
    >>> pieces = stream.process([1, 2]), stream.process([3, 4]), stream.flush()
    >>> np.concatenate(pieces).tolist()
    [0.0, 0.0, 1.0, 2.0]
    """

    @friendly
    def __init__(
        self,
        delay: ArrayLike,
        interpolator: Interpolator | None = None,
        axis: int | None = None,
        bandwidth: float = 0.8,
        error_db: float = -80,
    ) -> None:
        super().__init__(axis)
        self._design = interpolator or _design(bandwidth, error_db)
        # (delay, ramp) pairs: the next signal starts at the first, then obeys the rest.
        self._moves = [(self._checked(delay, 0), 0.0)]

    def _checked(self, delay: ArrayLike, ramp: float) -> Samples:
        values = _numbers("delay", delay, "biuf").copy()
        for value in values.flat:
            native._delay(np.zeros(1), float(value), self._design)
        if not 0 <= ramp <= 2**53:
            raise ValueError(f"ramp is {ramp}, but must be from 0 to 2^53")
        return values

    def _for_each_channel(self, delay: Samples) -> list[Any]:
        return _delays(delay, self._shape, self._axis, may_vary=False)

    def _steer(self, channels: list[Any], delay: Samples, ramp: float) -> None:
        delays = self._for_each_channel(delay)
        for channel, each in zip(channels, delays):
            channel.set_delay(each, ramp, min(delays))

    def _make_channels(self) -> list[Any]:
        kind = native._complex_delayer if self._is_complex else native._real_delayer
        delays = self._for_each_channel(self._moves[0][0])
        channels = [kind(each, self._design, min(delays)) for each in delays]
        for move in self._moves[1:]:
            self._steer(channels, *move)
        self._moves = self._moves[-1:]
        return channels

    def delay(self) -> float | Samples:
        """The delay of the next output: a number, or an array with one for each channel.

        >>> fracdelay.delay_stream(2.4).delay()
        2.4
        """
        now = self._moves[0][0].astype(float)
        if self._channels:
            shape = self._shape[: self._axis] + self._shape[self._axis + 1 :]
            now = np.reshape([each.delay() for each in self._channels], shape)
        return now if now.ndim else float(now)

    @friendly
    def set_delay(self, delay: ArrayLike, ramp: float = 0) -> None:
        """Glides to one delay, or one for each channel, over the next ramp outputs.

        The stream keeps the past for its longest delay so far, plus 2^18 samples. A jump
        further back waits until its past has been kept, which delay() shows.

        >>> stream = fracdelay.delay_stream(0)
        >>> stream.set_delay(1)
        >>> np.r_[stream.process([1, 2, 3]), stream.flush()].tolist()
        [0.0, 1.0, 2.0]
        """
        move = self._checked(delay, ramp), ramp
        if self._channels:
            self._steer(self._channels, *move)
        self._moves = [*self._moves, move] if ramp and not self._channels else [move]
