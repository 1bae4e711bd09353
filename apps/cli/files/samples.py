# SPDX-License-Identifier: GPL-3.0-or-later
"""How samples are stored, and their conversion to and from floats of full scale 1."""

from __future__ import annotations

import re
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

# A row per instant, and a column per real value: I and Q lie side by side.
Frames = NDArray[np.float32]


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
    def precision(self) -> tuple[bool, int]:
        """What is left of it where a container chooses the sign and the byte order."""
        return self.kind == "f", self.bits

    @property
    def _scale(self) -> float:
        return 2.0 ** (self.bits - 1)

    @property
    def _dtype(self) -> np.dtype[Any]:
        return np.dtype(
            f"{self.order}{self.kind.replace('o', 'u')}{self.size + (self.bits == 24)}"
        )

    def values(self, data: memoryview) -> NDArray[Any]:
        if self.bits != 24:
            return np.frombuffer(data, self._dtype)
        padded = np.zeros((len(data) // 3, 4), np.uint8)
        high = slice(1, 4) if self.order == "<" else slice(0, 3)
        padded[:, high] = np.frombuffer(data, np.uint8).reshape(-1, 3)
        return padded.view(self._dtype) >> 8

    def scaled(self, values: NDArray[Any]) -> Frames:
        with np.errstate(over="ignore"):  # such a level is refused by the reader
            frames = values.astype(np.float32, copy=False)
        if self.kind in "uo":  # an RTL-SDR's zero lies between two codes
            frames -= self._scale - 0.5 * (self.kind == "u")
        if self.kind != "f":
            frames *= 1 / self._scale
        return frames

    def _rounded(self, frames: Frames) -> NDArray[Any]:
        """Zero lies between two unsigned codes, so going to or from those puts every
        value on a tie. Ties go up for them and down for signed codes, to keep each level.
        """
        wide = np.float64 if self.bits > 24 else np.float32
        with np.errstate(over="ignore"):
            values = np.multiply(frames, self._scale, dtype=wide)
        return np.asarray(np.floor(values) if self.kind == "u" else np.ceil(values - 0.5))

    def count_clipped(self, frames: Frames) -> int:
        if self.kind == "f":
            return 0
        values = self._rounded(frames)
        return int(np.count_nonzero((values < -self._scale) | (values >= self._scale)))

    def codes(self, frames: Frames) -> NDArray[Any]:
        """The signed integers, saturated, as floats."""
        return np.asarray(self._rounded(frames).clip(-self._scale, self._scale - 1))

    def encode(self, frames: Frames) -> memoryview:
        values = frames if self.kind == "f" else self.codes(frames)
        if self.kind in "uo":
            values += self._scale
        data = np.ascontiguousarray(values, self._dtype).reshape(-1).view(np.uint8)
        if self.bits == 24:  # only WAV has 24 bits, and is written little-endian
            data = data.reshape(-1, 4)[:, :3].ravel()
        return data.data


FLOATS = SampleType("f", 32)
