# SPDX-License-Identifier: GPL-3.0-or-later
"""NumPy's .npy files, of one channel or a table of them."""

from __future__ import annotations

import io
import math
import tokenize
from collections.abc import Iterator
from typing import IO, Any

import numpy as np
from numpy.lib import format as npy_format

from ..notices import notice
from . import raw, streams
from .recording import Recording
from .samples import SampleType
from .streams import CHUNK_VALUES, Stream


def _header(name: str, file: Stream) -> tuple[tuple[int, ...], bool, np.dtype[Any]]:
    numpy: Any = npy_format  # whose functions have no types
    try:
        is_first_version = numpy.read_magic(file)[0] == 1
        read = (
            numpy.read_array_header_1_0
            if is_first_version
            else numpy.read_array_header_2_0
        )
        shape, is_fortran, dtype = read(file)
    except (ValueError, TypeError, SyntaxError, tokenize.TokenError):
        raise ValueError(f"{name} is a NumPy file whose header is damaged") from None
    return shape, is_fortran, dtype


def _sample_type(name: str, dtype: np.dtype[Any]) -> SampleType:
    order = "be" if dtype.str[0] == ">" else "le"
    kind = (
        f"cf{4 * dtype.itemsize}"
        if dtype.kind == "c"
        else f"r{dtype.kind}{8 * dtype.itemsize}"
    )
    try:
        return SampleType.named(f"{kind}_{order}")
    except ValueError:
        raise ValueError(
            f"{name} holds {dtype}, but samples must be real or complex floats of 32 or"
            " 64 bits, or integers of up to 32"
        ) from None


def _interleaved(
    file: Stream, first: int, channels: int, length: int, size: int
) -> Iterator[bytes]:
    """Interleaves channels that the file stores one after another."""
    step = max(CHUNK_VALUES // channels, 1)
    for at in range(0, length, step):
        count = min(step, length - at)
        rows = b"".join(
            streams.read_at(file, first + (channel * length + at) * size, count * size)
            for channel in range(channels)
        )
        yield np.frombuffer(rows, f"V{size}").reshape(channels, count).T.tobytes()


def read(name: str, stream: Stream) -> Recording:
    file = streams.as_file(stream)
    shape, is_fortran, dtype = _header(name, file)
    sample_type, first = _sample_type(name, dtype), file.tell()
    sides = [side for side in shape if side != 1]
    if len(sides) > 2 or min(shape, default=1) <= 0:
        raise ValueError(
            f"{name} has the shape {shape}, but must be samples, or a table of them"
        )
    length = max(sides, default=1)
    channels = math.prod(sides) // length
    is_time_first = shape[:1] == (length,)
    if channels > 1 and (not is_time_first or length == channels):
        notice(f"{name} has the shape {shape}, and was taken as {channels} channels")

    stated, size = length * channels * dtype.itemsize, streams.size_of(file) - first
    if size > stated:
        notice(f"{name} has {size - stated} bytes after its array, which were left out")
    if channels > 1 and (sides[0] == length) == is_fortran:
        if size < stated:
            raise ValueError(f"{name} is cut off, so its last channels are missing")
        pieces = _interleaved(file, first, channels, length, dtype.itemsize)
    else:
        if size < stated:
            notice(f"{name} is cut off: it has {size} of its {stated} bytes of samples")
        pieces = streams.pieces(file, min(size, stated))
    recording = raw.from_pieces(name, pieces, min(size, stated), sample_type, channels)
    recording.container, recording.is_time_last = (
        "NumPy",
        length == shape[-1] and not is_time_first,
    )
    return recording


class NpyEncoder(raw.RawEncoder):
    """A table keeps the orientation that it had. The stream must be seekable."""

    def __init__(self, stream: IO[bytes], source: Recording) -> None:
        held = source.sample_type
        keeps_type = source.container == "NumPy" and (
            held.kind == "f" or not source.is_complex
        )
        super().__init__(stream, held if keeps_type else SampleType("f", 32))
        self.source = source
        self.header_size = self.stream.write(self.header())

    def header(self) -> bytes:
        source, held = self.source, self.sample_type
        length = self.size // (source.columns * held.size)
        kind = f"c{2 * held.size}" if source.is_complex else f"{held.kind}{held.size}"
        shape = (
            (source.channels, length)
            if source.is_time_last
            else (length, source.channels)
        )
        fields = {
            "descr": held.order + kind,
            "fortran_order": source.is_time_last,
            "shape": shape if source.channels > 1 else (length,),
        }
        text = io.BytesIO()
        numpy: Any = npy_format
        numpy.write_array_header_1_0(text, fields)  # which pads any of these to 128 bytes
        return text.getvalue()

    def close(self) -> None:
        self.stream.seek(0)
        written = self.stream.write(self.header())
        assert written == self.header_size
        self.stream.flush()
