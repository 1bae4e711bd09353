# SPDX-License-Identifier: GPL-3.0-or-later
"""Samples with no header, which is also what lies inside most containers."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from typing import IO, Any

import numpy as np
from numpy.typing import NDArray

from ... import precision
from ..notices import notice
from . import streams
from .recording import Recording
from .samples import Frames, SampleType

MOST_COLUMNS = 1024


def read(
    name: str, pieces: Iterable[bytes], size: int | None, held: SampleType, channels: int
) -> Recording:
    """`size` is the count of the bytes, if that is known."""
    columns = channels * (1 + held.is_complex)
    if not 0 < columns <= MOST_COLUMNS:
        most = MOST_COLUMNS // (1 + held.is_complex)
        raise ValueError(f"{name}: {channels} channels, but there must be 1 to {most}")
    is_wide = held.bits > 32 or held.bits == 32 and held.kind != "f"
    extremes: Any = np.full((2, columns), np.nan)

    def check_levels() -> None:
        rows = extremes.view(complex if held.is_complex else float).T
        precision.Levels(name).check(rows, is_whole=True)

    def chunks() -> Iterator[Frames]:
        for values in _whole_frames(name, pieces, held, columns):
            if is_wide:
                rows = np.array(values.T, float, order="C")
                rows[np.isinf(rows)] = np.nan
                extremes[0] = np.fmin(extremes[0], np.fmin.reduce(rows, 1))
                extremes[1] = np.fmax(extremes[1], np.fmax.reduce(rows, 1))
            yield held.scaled(values)
        check_levels()  # only now, since a quiet start says nothing of the rest

    length = size and size // (columns * held.size)
    return Recording(name, chunks(), columns, held.is_complex, length, held, check_levels)


def _whole_frames(
    name: str, pieces: Iterable[bytes], held: SampleType, columns: int
) -> Iterator[NDArray[Any]]:
    left, is_empty = b"", True
    for piece in pieces:
        data = left + piece
        whole = len(data) - len(data) % (columns * held.size)
        left = data[whole:]
        if whole:
            is_empty = False
            yield held.values(memoryview(data)[:whole]).reshape(-1, columns)
    if is_empty:
        raise ValueError(f"{name} is empty: it has no whole sample")
    if left:
        notice(f"{name} is cut off inside a sample, of which it has {len(left)} bytes")


class Encoder:
    """Writes raw samples. A container's encoder adds its header."""

    def __init__(self, file: IO[bytes], held: SampleType) -> None:
        self.file, self.held = file, held
        self.header_size = self.size = 0
        self.lost_texts: list[str] = []

    def write(self, frames: Frames) -> None:
        self.size += self.file.write(self.held.encode(frames))
        self.file.flush()  # for whoever reads a pipe

    def close(self) -> None:
        """Completes the file."""

    def read_back(self, copy: IO[bytes], columns: int) -> Iterator[Frames]:
        """The frames in a copy of the completed file."""
        pieces = streams.pieces_of(copy, [(self.header_size, self.size)])
        values = _whole_frames("the output", pieces, self.held, columns)
        return map(self.held.scaled, values)
