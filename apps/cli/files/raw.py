# SPDX-License-Identifier: GPL-3.0-or-later
"""Samples with no header."""

from __future__ import annotations

import hashlib
from collections.abc import Iterator
from typing import IO

from .recording import CHUNK_VALUES, Recording, bytes_left
from .samples import Frames, SampleType

MOST_COLUMNS = 1024


def read(
    name: str,
    stream: IO[bytes],
    sample_type: SampleType,
    channels: int,
    trailing_bytes: int = 0,
) -> Recording:
    columns = channels * (2 if sample_type.is_complex else 1)
    if not 0 < columns <= MOST_COLUMNS:
        raise ValueError(
            f"{name}: {channels} channels, but there must be 1 to {MOST_COLUMNS // 2}"
        )
    frame_bytes = columns * sample_type.dtype.itemsize
    size = bytes_left(stream)
    size = None if size is None else max(size - trailing_bytes, 0)

    def check(total: int) -> None:
        if total == 0:
            raise ValueError(f"{name} is empty")
        if total % frame_bytes:
            raise ValueError(
                f"{name} is cut off: {total} bytes is not a whole number of"
                f" {frame_bytes}-byte samples"
            )

    def chunks() -> Iterator[Frames]:
        total, most = 0, CHUNK_VALUES // columns * frame_bytes
        while data := stream.read(most if size is None else min(most, size - total)):
            total += len(data)
            check(total)
            yield sample_type.decode(data, columns)
        check(total)

    if size is not None:
        check(size)
    return Recording(
        name,
        chunks(),
        columns,
        sample_type.is_complex,
        None,
        size and size // frame_bytes,
        sample_type,
    )


class RawEncoder:
    def __init__(self, stream: IO[bytes], sample_type: SampleType, hashed: bool) -> None:
        self.stream, self.sample_type = stream, sample_type
        self.hash = hashlib.sha512() if hashed else None

    def write(self, frames: Frames) -> int:
        data, clipped = self.sample_type.encode(frames)
        self.stream.write(data)
        if self.hash:
            self.hash.update(data)
        return clipped

    def close(self) -> None:
        self.stream.flush()
