# SPDX-License-Identifier: GPL-3.0-or-later
"""How samples are stored, and their conversion to and from floats of full scale 1."""

from __future__ import annotations

import re
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..notices import notice

# A row per instant, and a column per real value: I and Q lie side by side.
Frames = NDArray[np.float32]


def quantise(
    frames: Frames, bits: int, unsigned: bool = False
) -> tuple[NDArray[np.floating[Any]], int]:
    """Signed integers of this many bits, as floats, and how many had to be clipped.

    Zero lies between two unsigned codes, so going to or from those puts every value on a
    tie. Ties go down for signed codes and up for unsigned ones, which keeps every level.
    """
    scale = 2.0 ** (bits - 1)
    with np.errstate(over="ignore", invalid="ignore"):
        values = np.multiply(frames, scale, dtype=np.float64 if bits > 24 else np.float32)
        if unsigned:
            np.floor(values, out=values)
        else:
            values -= 0.5
            np.ceil(values, out=values)
    if not values.size or values.min() >= -scale and values.max() < scale:
        return values, 0
    clipped = values.size - np.count_nonzero((values >= -scale) & (values < scale))
    return np.clip(np.nan_to_num(values), -scale, scale - 1), clipped


@dataclass(frozen=True)
class SampleType:
    kind: str  # f, i or u as in NumPy; or o, for signed values stored with 128 added
    bits: int
    order: str = "<"
    is_complex: bool = False

    @classmethod
    def named(cls, name: object) -> SampleType:
        """By SigMF's name for it. Without a byte order it is little-endian."""
        pattern = r"([cr])(f(?=32|64)|[iu](?!64))(8|16|32|64)(_[lb]e)?"
        if not isinstance(name, str) or not (match := re.fullmatch(pattern, name)):
            raise ValueError(
                f"the datatype {name!r} is not one of SigMF's, such as 'cf32_le' or 'cu8'"
            )
        return cls(match[2], int(match[3]), "<>"[match[4] == "_be"], match[1] == "c")

    @property
    def name(self) -> str:
        order = "" if self.bits == 8 else "_le" if self.order == "<" else "_be"
        return f"{'rc'[self.is_complex]}{self.kind}{self.bits}{order}"

    @property
    def size(self) -> int:
        """Of one real value, in bytes."""
        return self.bits // 8

    @property
    def _dtype(self) -> np.dtype[Any]:
        return np.dtype(
            f"{self.order}{self.kind.replace('o', 'u')}{self.size + (self.bits == 24)}"
        )

    def decode(self, data: bytes | memoryview, columns: int) -> Frames:
        scale = 2.0 ** (self.bits - 1)
        if self.bits == 24:
            padded = np.zeros((len(data) // 3, 4), np.uint8)
            high = slice(1, 4) if self.order == "<" else slice(0, 3)
            padded[:, high], scale = (
                np.frombuffer(data, np.uint8).reshape(-1, 3),
                2.0**31,
            )
            data = padded.data
        values = np.frombuffer(data, self._dtype)
        with np.errstate(over="ignore"):
            frames = values.astype(np.float32, copy=False)
        if self.bits == 64 and np.isinf(frames).sum() > np.isinf(values).sum():
            notice("some samples are too large for 32-bit floats, and became infinite")
        if self.kind in "uo":  # an RTL-SDR's zero lies between two codes
            frames -= scale - 0.5 * (self.kind == "u")
        if self.kind != "f":
            frames *= 1 / scale
        return frames.reshape(-1, columns)

    def encode(self, frames: Frames) -> tuple[memoryview, int]:
        """The bytes, and how many values had to be clipped."""
        values, clipped = (
            (frames, 0)
            if self.kind == "f"
            else quantise(frames, self.bits, self.kind == "u")
        )
        if self.kind in "uo":
            values += 2.0 ** (self.bits - 1)
        data = np.ascontiguousarray(values, self._dtype).reshape(-1).view(np.uint8)
        if self.bits == 24:  # only WAV has 24 bits, and is written little-endian
            data = data.reshape(-1, 4)[:, :3].ravel()
        return data.data, clipped
