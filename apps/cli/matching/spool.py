# SPDX-License-Identifier: GPL-3.0-or-later
"""Copies a recording to the disk, so that any part of any channel can be read."""

from __future__ import annotations

import math
import tempfile
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np
from gnuradio import fracdelay
from numpy.typing import NDArray

from .. import streaming
from ..files import staging
from ..files.recording import Recording
from ..files.samples import Frames
from ..files.streams import ALL, CHUNK_VALUES, read_at
from ..filters import Floats
from ..options import BANDWIDTH

WIDEST_BAND = 0.98  # that an interpolator can have
_design = cache(fracdelay.interpolator.for_spec)


class Spool:
    """Holds the frames from `first` on, and copies them only as far as it is asked."""

    def __init__(self, source: Recording, chunks: Iterator[Frames], first: int) -> None:
        self.input = streaming.Rechunker(chunks, source.columns)
        self.input.skip(first)
        self.file = staging.to_close(tempfile.TemporaryFile())
        self.dtype = np.dtype(streaming.sample_dtype(source.is_complex))
        self.channels, self.first, self.end = source.channels, first, first
        self.block = max(CHUNK_VALUES // source.columns, 1024)  # has a row a channel

    def reach(self, end: int = ALL) -> int:
        """`end`, or the recording's own end if that is sooner."""
        while self.end < end and len(frames := self.input.take(self.block)):
            rows = np.zeros((self.channels, self.block), self.dtype)
            rows[:, : len(frames)] = np.ascontiguousarray(frames).view(self.dtype).T
            self.file.seek(0, 2)
            self.file.write(rows.data)
            self.end += len(frames)
        return min(end, self.end)

    def tracks(self) -> list[Track]:
        return [Track(self, channel) for channel in range(self.channels)]


@dataclass(frozen=True)
class Track:
    spool: Spool
    channel: int

    def __getitem__(self, span: range) -> NDArray[Any]:
        """Zeros outside the recording."""
        spool = self.spool
        samples, size = np.zeros(len(span), spool.dtype), spool.dtype.itemsize
        at, end = max(span.start, spool.first), spool.reach(span.stop)
        while at < end:
            block, into = divmod(at - spool.first, spool.block)
            count = min(end - at, spool.block - into)
            place = (block * spool.channels + self.channel) * spool.block + into
            data = read_at(spool.file, place * size, count * size)
            samples[at - span.start :][:count] = np.frombuffer(data, spool.dtype)
            at += count
        return samples

    def finite(self, span: range) -> NDArray[Any]:
        """With zeros for NaN and infinity, one of which would spoil a comparison."""
        samples = self[span]
        samples[~np.isfinite(samples)] = 0
        return samples

    def later(self, span: range, delays: Floats, freq: float) -> NDArray[Any]:
        """x(n + delays[n]) over the span, for a band that is off centre by `freq`."""
        design = _design(min(BANDWIDTH + 2 * round(abs(freq), 3), WIDEST_BAND))
        before = math.floor(delays.min()) - design.ntaps()
        after = math.ceil(delays.max()) + design.ntaps()
        x = self[range(span.start + before, span.stop + after)]
        within = np.full(len(x), before - delays[-1])
        within[: len(span)] = before - delays
        return fracdelay.delay(x, within, design)[: len(span)]

    def within(self, span: range) -> range:
        """The part of the span that the recording has."""
        return range(max(span.start, self.spool.first), self.spool.reach(span.stop))


def shifted(span: range, by: int) -> range:
    return range(span.start + by, span.stop + by)


def common(one: range, other: range) -> range:
    return range(max(one.start, other.start), min(one.stop, other.stop))


def pieces(span: range, size: int) -> Iterator[range]:
    return (span[first : first + size] for first in range(0, len(span), size))
