# SPDX-License-Identifier: GPL-3.0-or-later
"""What every format gives the commands, and what it takes from them."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Protocol

from .samples import Frames, SampleType
from .times import rfc3339, utc_time

# Only at a comment's end, where we put it.
_FREQUENCY_IN_TEXT = re.compile(r"(?:^|; )centre frequency (-?\d+(?:\.\d+)?) Hz\Z")


@dataclass
class Recording:
    name: str
    chunks: Iterator[Frames]
    columns: int
    is_complex: bool
    length: int | None  # in frames; unknown for a pipe
    sample_type: SampleType  # for a compressed file, a type that holds its values
    rate: float | None = None  # Hz
    frequency: float | None = None  # Hz, at the centre
    start: float | None = None  # the first sample's UNIX time
    container: str = "RAW"  # by libsndfile's names
    codec: str | None = None  # likewise; None for plain samples
    speakers: int | None = None  # an extensible WAV file's channel mask
    texts: dict[str, str] = field(default_factory=dict)  # title, comment and so on
    sigmf: dict[str, Any] | None = None  # the metadata, as JSON
    dropped: list[str] = field(default_factory=list)  # metadata that no output carries
    has_own_tuning: bool = False  # the file itself gives a frequency or a start time
    is_paired_by_guess: bool = False  # complex, but stored as real and not said to be
    is_time_last: bool = False  # a NumPy table with a row for each channel
    paths: list[Path] = field(default_factory=list)

    @property
    def channels(self) -> int:
        return self.columns // 2 if self.is_complex else self.columns

    def read_texts(self) -> None:
        """Recovers the frequency and start time that all_texts() writes into texts."""
        if match := _FREQUENCY_IN_TEXT.search(self.texts.get("comment", "")):
            self.frequency = float(match[1])
        if (date := self.texts.get("date", "")).endswith("Z"):
            if (start := utc_time(date)) is not None:
                self.start, self.texts["date"] = start, ""

    def own_texts(self) -> list[str]:
        """The names of the texts that say more than the frequency and the start time."""
        return [
            name for name, text in self.texts.items() if _FREQUENCY_IN_TEXT.sub("", text)
        ]

    def all_texts(self, frequency: bool = True, start: bool = True) -> dict[str, str]:
        """With the frequency and the start time, for formats with no better place."""
        texts = dict(self.texts)
        is_told = _FREQUENCY_IN_TEXT.search(texts.get("comment", ""))
        if frequency and self.frequency is not None and not is_told:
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


def whole_rate(rate: float | None, container: str) -> int:
    if rate is None:
        raise ValueError(f"a {container} file needs a sample rate; add --rate")
    if rate != int(rate) or rate >= 2**31:
        raise ValueError(
            f"a {container} file's rate is a whole number below 2^31, which {rate} is"
            " not; write SigMF or a raw format"
        )
    return int(rate)
