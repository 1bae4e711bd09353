# SPDX-License-Identifier: GPL-3.0-or-later
"""A delay too long for memory: the input waits on the disk, and is filtered in pieces."""

from __future__ import annotations

import math
import tempfile
from collections.abc import Callable, Iterator
from typing import IO

import numpy as np
from gnuradio import fracdelay
from numpy.typing import NDArray

from . import streaming
from .files.recording import Recording
from .files.samples import Frames
from .files.streams import CHUNK_VALUES

MOST_HELD = 1 << 19  # values that a filter may hold, which take some 7 MB
Values = NDArray[np.float64]


def is_needed(source: Recording, least: float, most: float) -> bool:
    """Whether delays from `least` to `most` samples are too long to keep in memory."""
    return _span(least, most) * source.columns > MOST_HELD


def _span(least: float, most: float) -> int:
    return math.ceil(max(most, 0) - min(least, 0))


class _Ring:
    """The source's last `size` frames. It reads the source as far as it is asked."""

    def __init__(self, file: IO[bytes], source: Recording, size: int) -> None:
        self.file, self.columns, self.size, self.end = file, source.columns, size, 0
        self.input = streaming.Rechunker(streaming.with_progress(source), source.columns)

    def seek(self, frame: int) -> int:
        """Returns how many frames lie before the ring wraps round."""
        self.file.seek(frame % self.size * 4 * self.columns)
        return self.size - frame % self.size

    def fill(self, end: int) -> None:
        piece = max(CHUNK_VALUES // self.columns, 1)
        while self.end < end:
            frames = self.input.take(min(end - self.end, piece, self.seek(self.end)))
            if not len(frames):
                return
            self.file.write(frames.tobytes())
            self.end += len(frames)

    def read(self, first: int, end: int) -> Frames:
        """Zeros outside the source."""
        self.fill(end)
        frames = np.zeros((end - first, self.columns), np.float32)
        at, end = max(first, 0), min(end, self.end)
        while at < end:
            count = min(end - at, self.seek(at))
            data = np.frombuffer(self.file.read(count * 4 * self.columns), np.float32)
            frames[at - first :][:count] = data.reshape(count, -1)
            at += count
        return frames


def delayed(
    source: Recording,
    design: fracdelay.interpolator,
    delays_at: Callable[[Values], Values],
    least: float,
    most: float,
) -> Iterator[tuple[Frames, Values]]:
    """Pieces of the output, each with its delays, from delays_at(output indices)."""
    piece, margin = max(CHUNK_VALUES // source.columns, 64), design.ntaps() + 1
    dtype, done = streaming.sample_dtype(source.columns % 2 == 0), 0
    with tempfile.TemporaryFile() as file:
        ring = _Ring(file, source, _span(least, most) + piece + 4 * margin)
        while True:
            ring.fill(done + piece)
            if done == ring.end:
                return
            delays = delays_at(np.arange(done, min(done + piece, ring.end), dtype=float))
            if (is_far := abs(delays - delays[0]) > piece).any():  # a jump ends a piece
                delays = delays[: is_far.argmax()]
            first = done - math.ceil(delays.max()) - margin
            x = ring.read(first, done + len(delays) - math.floor(delays.min()) + margin)
            within = np.pad(delays - (done - first), (0, len(x) - len(delays)), "edge")
            late = within[:, None] if np.ptp(delays) else within[0]
            y = fracdelay.delay(x.view(dtype), late, design, axis=0)
            yield y[: len(delays)].view(np.float32), delays
            done += len(delays)
