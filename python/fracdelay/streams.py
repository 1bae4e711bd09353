# SPDX-License-Identifier: GPL-3.0-or-later
"""The array functions, for signals that come in chunks."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from . import designs, precision
from .compiled import adopt, given, native
from .defaults import BANDWIDTH, ERROR_DB, RESAMPLER_BANDWIDTH, STOPBAND
from .designs import interpolator
from .samples import Samples, delays_of, joined, kernels_for, numbers, rows_of, time_axis

__all__ = ["delay_stream", "resample_stream"]


class _Stream:
    def __init__(self, axis: int | None) -> None:
        self._given_axis = axis
        self._channels: list[Any] = []
        self._is_fixed = False  # no setter will be called, so no past need be kept

    def __getstate__(self) -> dict[str, Any]:
        if self._channels:
            raise TypeError("a stream cannot be copied or pickled until it is flushed")
        return {key: it for key, it in vars(self).items() if key != "_kernels"}

    def _make_channels(self) -> list[Any]:
        """A native stream for each channel, once the first chunk has shown how many."""
        raise NotImplementedError

    def _begin(self, x: Samples) -> None:
        if self._given_axis is None and x.ndim > 1:  # a chunk may be one sample long
            raise ValueError(
                f"chunk has shape {x.shape}, so axis must say which one is time"
            )
        self._axis = time_axis(x, self._given_axis)
        self._shape, self._kernels = x.shape, kernels_for(x)
        self._channel_shape = x.shape[: self._axis] + x.shape[self._axis + 1 :]
        self._channels = self._make_channels()
        if not self._channels:
            raise ValueError(f"chunk has shape {x.shape}, and so no channels")
        self._levels = precision.Levels("chunk")
        for each in self._channels if self._is_fixed else ():
            each.fix()

    def process(self, chunk: ArrayLike) -> Samples:
        """Takes the next samples, and returns the outputs that they complete.

        The first chunk fixes the number of channels, and whether they are complex.
        """
        return self._process(chunk, None)

    def _run(self, rows: Samples, shape: tuple[int, ...], delay: Any) -> list[Samples]:
        return [each.process(row) for each, row in zip(self._channels, rows)]

    def _process(self, chunk: ArrayLike, delay: Any) -> Samples:
        x = numbers("chunk", chunk)
        if not self._channels:
            if x.shape == (0,):  # an empty list tells nothing
                return np.zeros(0, np.complex64 if x.dtype.kind == "c" else np.float32)
            self._begin(x)
        if x.dtype.kind == "c" and self._kernels is native.real:
            raise ValueError("chunk is complex, but the first one was real")
        if x.ndim == len(self._shape) == 1 and delay is None:
            self._levels.check(x[None])
            return self._channels[0].process(x)
        axis = self._axis
        if x.ndim != len(self._shape) or any(
            a != b for i, (a, b) in enumerate(zip(x.shape, self._shape)) if i != axis
        ):
            raise ValueError(
                f"chunk has shape {x.shape}, but the first had {self._shape}"
            )
        rows = rows_of(x, axis)
        self._levels.check(rows)
        return joined(self._run(rows, x.shape, delay), x.shape, axis)

    def flush(self) -> Samples:
        """Ends the signal, and returns the outputs that are left. Another may follow."""
        if not self._channels:
            return np.zeros(0, np.float32)
        rows, self._channels = [each.flush() for each in self._channels], []
        return joined(rows, self._shape, self._axis)


class resample_stream(_Stream):
    """resample(), for a signal that comes in chunks. Its memory is fixed.

    >>> stream = fracdelay.resample_stream(44100, 48000)
    >>> pieces = [stream.process(np.ones(441)) for _ in range(10)]
    >>> len(np.concatenate([*pieces, stream.flush()]))
    4800
    """

    def __init__(
        self,
        in_rate: float,
        out_rate: float,
        bandwidth: float = RESAMPLER_BANDWIDTH,
        error_db: float = ERROR_DB,
        interpolator: interpolator | None = None,
        axis: int | None = None,
        stopband: float = STOPBAND,
    ) -> None:
        self._settings = given(locals())
        super().__init__(self._settings.pop("axis"))
        self._change()

    def _change(self, **rate: float) -> None:
        settings = {**self._settings, **rate}
        if not self._channels:
            # Built only to refuse bad settings now, and not at the first chunk.
            native.real.resample_stream(**settings)
        self._settings = settings

    def _make_channels(self) -> list[Any]:
        count = math.prod(self._channel_shape)
        return [self._kernels.resample_stream(**self._settings) for _ in range(count)]

    def set_in_rate(self, in_rate: float) -> None:
        """From the next output on. The ratio must stay from 1/1024 to 1024."""
        for each in self._channels:
            each.set_in_rate(in_rate=in_rate)
        self._change(in_rate=in_rate)

    def set_out_rate(self, out_rate: float) -> None:
        """As set_in_rate()."""
        for each in self._channels:
            each.set_out_rate(out_rate=out_rate)
        self._change(out_rate=out_rate)

    def in_rate(self) -> float:
        """The input rate in force."""
        return self._settings["in_rate"]

    def out_rate(self) -> float:
        """The output rate in force."""
        return self._settings["out_rate"]


class delay_stream(_Stream):
    """delay(), for a signal that comes in chunks, by one delay or one for each channel.
    process() takes a delay for each sample too.

    >>> stream = fracdelay.delay_stream(2)
    >>> pieces = stream.process([1, 2]), stream.process([3, 4]), stream.flush()
    >>> np.concatenate(pieces).tolist()
    [0.0, 0.0, 1.0, 2.0]
    """

    _carrier: float = 0  # for a pickle that has none

    def __init__(
        self,
        delay: ArrayLike = 0,
        interpolator: interpolator | None = None,
        axis: int | None = None,
        bandwidth: float = BANDWIDTH,
        error_db: float = ERROR_DB,
        carrier: float = 0,
    ) -> None:
        super().__init__(axis)
        design = native.choose_interpolator(
            interpolator=interpolator, bandwidth=bandwidth, error_db=error_db
        )
        self._design = adopt(designs.interpolator, design)
        native.complex.delay(np.zeros(0), 0.0, design, carrier)  # refuses a bad one now
        self._carrier = carrier
        # (delay, ramp) pairs: the next signal starts at the first, then obeys the rest.
        self._moves = [(self._checked(delay, 0), 0.0)]

    def _checked(self, delay: ArrayLike, ramp: float) -> Samples:
        values = numbers("delay", delay, "biuf").copy()
        for value in values.flat:
            native.real.delay(np.zeros(1), float(value), self._design)
        if not 0 <= ramp <= 2**53:
            raise ValueError(f"ramp is {ramp}, but must be from 0 to 2^53")
        return values

    def _for_each_channel(self, delay: Samples) -> list[Any]:
        return delays_of(delay, self._shape, self._axis, may_vary=False)

    def _steer(self, channels: list[Any], delay: Samples, ramp: float) -> None:
        delays = self._for_each_channel(delay)
        for channel, each in zip(channels, delays):
            channel.set_delay(delay=each, ramp=ramp, least=min(delays))

    def _make_channels(self) -> list[Any]:
        delays = self._for_each_channel(self._moves[0][0])
        channels = [
            self._kernels.delay_stream(
                delay=each, design=self._design, least=min(delays), carrier=self._carrier
            )
            for each in delays
        ]
        for move in self._moves[1:]:
            self._steer(channels, *move)
        self._moves = self._moves[-1:]
        return channels

    def process(self, chunk: ArrayLike, delay: ArrayLike | None = None) -> Samples:
        """Takes the next samples, and returns the outputs that they complete.

        The first chunk fixes the number of channels, and whether they are complex. delay
        broadcasts against the chunk, so there may be one for each sample. It is added to
        the stream's own delay, for the outputs that have the numbers of these samples.
        """
        return self._process(chunk, delay)

    def _run(self, rows: Samples, shape: tuple[int, ...], delay: Any) -> list[Samples]:
        if delay is None or not rows.size:
            return super()._run(rows, shape, delay)
        # A list for the channels would mean samples, in a chunk of just that length.
        added = delays_of(delay, shape, self._axis, may_vary=True, may_list=False)
        own = np.r_[np.ravel(self.delay()), self._moves[-1][0].ravel()]
        # Checked before any channel moves on.
        least, _ = self._checked(
            [own.min() + np.min(added), own.max() + np.max(added)], 0
        )
        return [
            each.process_with(row, np.broadcast_to(values, row.shape), least)
            for each, row, values in zip(self._channels, rows, added)
        ]

    def delay(self) -> float | Samples:
        """The next output's delay: a number, or an array with one for each channel."""
        now = self._moves[0][0].astype(float)
        if self._channels:
            now = np.reshape(
                [each.delay() for each in self._channels], self._channel_shape
            )
        return now if now.ndim else float(now)

    def set_delay(self, delay: ArrayLike, ramp: float = 0) -> None:
        """Glides to one delay, or one for each channel, over the next ramp outputs.

        The stream keeps the past for its longest delay so far, plus 2^18 samples. A jump
        further back waits until its past has been kept, which delay() shows.
        """
        move = self._checked(delay, ramp), ramp
        if self._channels:
            self._steer(self._channels, *move)
        self._moves = [*self._moves, move] if ramp and not self._channels else [move]
