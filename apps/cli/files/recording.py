# SPDX-License-Identifier: GPL-3.0-or-later
"""What every format gives the commands, and what it takes from them."""

from __future__ import annotations

import os
import stat
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import IO, TYPE_CHECKING, Any, Protocol

from .samples import Frames, SampleType

if TYPE_CHECKING:
    from .sigmf import Metadata

CHUNK_VALUES = 1 << 18


@dataclass
class Recording:
    name: str
    chunks: Iterator[Frames]
    columns: int
    is_complex: bool
    rate: float | None
    length: int | None  # in frames; unknown for a pipe
    sample_type: SampleType | None = None  # unless it is a WAV file
    wav: Any = None  # the soundfile.SoundFile, if it is
    metadata: Metadata | None = None
    paths: list[Path] = field(default_factory=list)

    @property
    def channels(self) -> int:
        return self.columns // 2 if self.is_complex else self.columns


class Encoder(Protocol):
    def write(self, frames: Frames) -> int:
        """Returns how many values had to be clipped."""

    def close(self) -> None:
        """Completes the file."""


def bytes_left(stream: IO[bytes]) -> int | None:
    """None for a pipe."""
    status = os.fstat(stream.fileno())
    return status.st_size - stream.tell() if stat.S_ISREG(status.st_mode) else None
