# SPDX-License-Identifier: GPL-3.0-or-later
"""What every format gives the commands, and what it takes from them."""

from __future__ import annotations

import os
import re
import stat
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from datetime import datetime, timedelta
from pathlib import Path
from typing import IO, TYPE_CHECKING, Protocol

from ...tables import iso_time
from .samples import Frames, SampleType

if TYPE_CHECKING:
    from .sigmf import Metadata

CHUNK_VALUES = 1 << 17
_FREQUENCY_IN_TEXT = re.compile(r"(?:; )?centre frequency (-?[\d.]+) Hz")


@dataclass
class Recording:
    name: str
    chunks: Iterator[Frames]
    columns: int
    is_complex: bool
    length: int | None  # in frames; unknown for a pipe
    sample_type: SampleType  # the one that holds its values, if they are compressed
    rate: float | None = None  # Hz
    frequency: float | None = None  # Hz, at the centre
    start: float | None = None  # the first sample's UNIX time
    container: str = "RAW"  # by libsndfile's names
    codec: str | None = None  # likewise; None for plain samples
    speakers: int | None = None  # an extensible WAV file's channel mask
    texts: dict[str, str] = field(default_factory=dict)  # title, comment and so on
    metadata: Metadata | None = None
    paths: list[Path] = field(default_factory=list)

    @property
    def channels(self) -> int:
        return self.columns // 2 if self.is_complex else self.columns

    def read_texts(self) -> None:
        """Takes what all_texts() has put there."""
        if match := _FREQUENCY_IN_TEXT.search(comment := self.texts.get("comment", "")):
            self.frequency = float(match[1])
            self.texts["comment"] = comment.replace(match[0], "")
        if (date := self.texts.get("date", "")).endswith("Z"):
            if (start := utc_time(date)) is not None:
                self.start, self.texts["date"] = start, ""

    def all_texts(self, frequency: bool = True, start: bool = True) -> dict[str, str]:
        """With the frequency and the start time, for formats with no better place."""
        texts = dict(self.texts)
        if frequency and self.frequency is not None:
            told = f"centre frequency {self.frequency:f}".rstrip("0").rstrip(".") + " Hz"
            texts["comment"] = "; ".join(filter(None, [texts.get("comment"), told]))
        if start and self.start is not None:
            texts["date"] = rfc3339(self.start)
        return {name: text for name, text in texts.items() if text}


@dataclass(frozen=True)
class Move:
    """What a command does to the samples."""

    position: Callable[[float], float] = float  # in the output, of an input sample
    ratio: float = 1.0  # outputs per input


class Encoder(Protocol):
    def write(self, frames: Frames) -> int:
        """Returns how many values had to be clipped."""

    def close(self) -> None:
        """Completes the file."""


def bytes_left(stream: IO[bytes]) -> int | None:
    """None for a pipe."""
    status = os.fstat(stream.fileno())
    return status.st_size - stream.tell() if stat.S_ISREG(status.st_mode) else None


def whole_rate(rate: float | None, container: str) -> int:
    if rate is None:
        raise ValueError(f"a {container} file needs a sample rate; add --rate")
    if rate != int(rate) or rate >= 2**31:
        raise ValueError(
            f"a {container} file's rate is a whole number below 2^31, which {rate} is"
            " not; write SigMF or a raw format"
        )
    return int(rate)


def utc_time(text: str) -> float | None:
    try:
        return iso_time(text)
    except ValueError:
        return None


def calendar(time: float) -> datetime:
    """A UNIX time's date in UTC."""
    return datetime(1970, 1, 1) + timedelta(seconds=time)


def rfc3339(time: float) -> str:
    return calendar(time).isoformat() + "Z"
