# SPDX-License-Identifier: GPL-3.0-or-later
"""NumPy's .npy files, of one channel or a table of them."""

from __future__ import annotations

import math
import tokenize
from collections.abc import Iterator
from typing import IO, Any

import numpy as np

from . import raw, streams
from .recording import Recording
from .samples import SampleType
from .streams import CHUNK_VALUES, Stream

_format: Any = np.lib.format  # whose functions have no types
# Tables of more channels than samples exist, but not of this many times more.
_SURELY_TIME = 64


def _header(name: str, file: IO[bytes]) -> tuple[tuple[int, ...], bool, SampleType]:
    try:
        if _format.read_magic(file)[0] == 1:
            shape, is_fortran, dtype = _format.read_array_header_1_0(file)
        else:
            shape, is_fortran, dtype = _format.read_array_header_2_0(file)
    except (ValueError, TypeError, SyntaxError, tokenize.TokenError):
        raise ValueError(f"{name} is a NumPy file whose header is damaged") from None
    kind, bits = ("cf", 4) if dtype.kind == "c" else ("r" + dtype.kind, 8)
    order = "be" if dtype.str[0] == ">" else "le"
    try:
        held = SampleType.named(f"{kind}{bits * dtype.itemsize}_{order}")
    except ValueError:
        raise ValueError(
            f"{name} holds {dtype}, but samples must be real or complex floats of 32 or"
            " 64 bits, or integers of up to 32"
        ) from None
    return shape, is_fortran, held


def _time_axis(name: str, shape: tuple[int, ...], axis: int | None) -> int:
    sides = sorted(side for side in shape if side != 1)
    if len(sides) > 2 or min(shape, default=0) <= 0:
        cause = "but must be samples, or a table of them"
    elif axis is None and len(sides) == 2 and sides[1] < _SURELY_TIME * sides[0]:
        cause = "so --axis must say which one is time"
    elif axis is None:
        return shape.index(max(shape))
    elif -len(shape) <= axis < len(shape):
        return axis % len(shape)
    else:
        cause = f"which has no axis {axis}"
    raise ValueError(f"{name} has the shape {shape}, {cause}")


def read(stream: Stream, axis: int | None = None) -> Recording:
    name, file = stream.name, stream.as_file()
    shape, is_fortran, held = _header(name, file)
    axis = _time_axis(name, shape, axis)
    length, channels = shape[axis], math.prod(shape) // shape[axis]
    first, item = file.tell(), held.size * (1 + held.is_complex)
    if (size := streams.size_of(file) - first) != length * channels * item:
        raise ValueError(
            f"{name} is cut off, or holds more than one array: it has {size} bytes for"
            f" the shape {shape}"
        )

    def interleaved() -> Iterator[bytes]:
        for at in range(0, length, step := max(CHUNK_VALUES // channels, 1)):
            starts = range(first + at * item, first + size, length * item)
            spans = [(start, min(step, length - at) * item) for start in starts]
            rows = np.frombuffer(b"".join(streams.pieces_of(file, spans)), f"V{item}")
            yield rows.reshape(channels, -1).T.tobytes()

    is_time_last = math.prod(shape[:axis]) > 1
    is_interleaved = channels == 1 or is_time_last == is_fortran
    pieces = stream.pieces() if is_interleaved else interleaved()
    recording = raw.read(name, pieces, size, held, channels)
    recording.container, recording.is_time_last = "NumPy", is_time_last
    return recording


class Encoder(raw.Encoder):
    """A table keeps the orientation that it had. The file must be seekable."""

    def __init__(self, file: IO[bytes], held: SampleType, source: Recording) -> None:
        super().__init__(file, held)
        self.source = source
        self.close()  # NumPy pads any of these headers to 128 bytes
        self.header_size = file.tell()

    def close(self) -> None:
        source, held = self.source, self.held
        shape = [self.size // (source.columns * held.size)]
        if source.channels > 1:
            shape.insert(0 if source.is_time_last else 1, source.channels)
        kind = f"c{2 * held.size}" if source.is_complex else f"{held.kind}{held.size}"
        fields = dict(descr=held.order + kind, fortran_order=source.is_time_last)
        self.file.seek(0)
        _format.write_array_header_1_0(self.file, dict(fields, shape=tuple(shape)))
