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

# Each raw format by the name that SigMF has for it.
RAW_FORMATS = {
    "cf32": "cf32_le",
    "f32": "rf32_le",
    "cs16": "ci16_le",
    "cs8": "ci8",
    "cu8": "cu8",
}
EXTENSIONS = {
    **{name: name for name in RAW_FORMATS},
    "cfile": "cf32",
    "fc32": "cf32",
    "sc16": "cs16",
    "sc8": "cs8",
    "wav": "wav",
    "rf64": "wav",
}


def quantise(
    frames: Frames, bits: int, offset: float = 0
) -> tuple[NDArray[np.floating[Any]], int]:
    """Signed integers of this many bits, as floats, and how many had to be clipped."""
    scale = 2.0 ** (bits - 1)
    with np.errstate(over="ignore", invalid="ignore"):
        values = np.rint(
            frames.astype(np.float64 if bits > 24 else np.float32) * scale + offset
        )
    clipped = values.size - np.count_nonzero((values >= -scale) & (values < scale))
    if clipped:
        values = np.clip(np.nan_to_num(values), -scale, scale - 1)
    return values, clipped


@dataclass(frozen=True)
class SampleType:
    name: str
    is_complex: bool
    dtype: np.dtype[Any]

    @classmethod
    def named(cls, name: object) -> SampleType:
        match = (
            re.fullmatch(
                r"([cr])(?:([iu])(8)(?:_[lb]e)?"
                r"|(f(?=32|64)|[iu](?!64))(16|32|64)_([lb])e)",
                name,
            )
            if isinstance(name, str)
            else None
        )
        if not match:
            raise ValueError(
                f"the datatype {name!r} is not one of SigMF's, such as 'cf32_le' or 'cu8'"
            )
        kind, bits = match[2] or match[4], int(match[3] or match[5])
        return cls(
            match[0],
            match[1] == "c",
            np.dtype(f"{'>' if match[6] == 'b' else '<'}{kind}{bits // 8}"),
        )

    @property
    def _scale(self) -> float:
        return float(2 ** (8 * self.dtype.itemsize - 1))

    def decode(self, data: bytes, columns: int) -> Frames:
        values = np.frombuffer(data, self.dtype).reshape(-1, columns)
        with np.errstate(over="ignore"):
            frames = values.astype(np.float32)
        if self.dtype.kind == "u":  # zero lies between two codes, as in an RTL-SDR
            frames -= self._scale - 0.5
        if self.dtype.kind != "f":
            frames /= self._scale
        return frames

    def encode(self, frames: Frames) -> tuple[bytes, int]:
        """The bytes, and how many values had to be clipped."""
        if self.dtype.kind == "f":
            return frames.astype(self.dtype, copy=False).tobytes(), 0
        unsigned = self.dtype.kind == "u"
        values, clipped = quantise(frames, 8 * self.dtype.itemsize, -0.5 * unsigned)
        return (values + self._scale * unsigned).astype(self.dtype).tobytes(), clipped
