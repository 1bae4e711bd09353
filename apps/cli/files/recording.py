# SPDX-License-Identifier: GPL-3.0-or-later
"""What every format gives the commands, and what it takes from them."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field
from decimal import Decimal
from pathlib import Path

from .samples import Frames, SampleType
from .sigmf_metadata import START, TIME, Metadata
from .times import exact_time, rfc3339, utc_time

# Only at a comment's end, where we put it.
_FREQUENCY_IN_TEXT = re.compile(r"(?:^|; )centre frequency (-?\d+(?:\.\d+)?) Hz\Z")


@dataclass
class Recording:
    name: str
    chunks: Iterator[Frames]
    columns: int
    is_complex: bool
    length: int | None  # in frames, for the progress bar; unknown for a pipe
    sample_type: SampleType  # for a compressed file, a type that holds its values
    check_levels: Callable[[], None]  # refuses if floats would drown what has been read
    rate: float | None = None  # Hz
    frequency: float | None = None  # Hz, at the centre
    start: float | None = None  # the first sample's UNIX time
    has_unknown_zone: bool = False  # it gives a start, but only by a local clock
    container: str = "RAW"  # by libsndfile's names
    codec: str | None = None  # likewise; None for plain samples
    speakers: int | None = None  # as a WAV file's channel mask
    texts: dict[str, str] = field(default_factory=dict)  # title, comment and so on
    sigmf: Metadata | None = None
    dropped: list[str] = field(default_factory=list)  # metadata that no output carries
    is_paired_by_guess: bool = False  # complex, but stored as real and not said to be
    is_time_last: bool = False  # a NumPy table with a row for each channel
    paths: list[Path] = field(default_factory=list)

    @property
    def channels(self) -> int:
        return self.columns // 2 if self.is_complex else self.columns

    def time_of(self, index: float, rate: float) -> Decimal | None:
        """A sample's UNIX time, by the last capture before it that has one."""
        if self.start is None:
            return None
        first, time = 0, Decimal(str(self.start))
        for number, capture in enumerate(self.sigmf.captures if self.sigmf else ()):
            if (capture[START] <= index or not number) and utc_time(
                str(capture.get(TIME))
            ):
                first, time = capture[START], exact_time(capture[TIME])
        return time + Decimal((index - first) / rate)

    def adopt(self, metadata: Metadata) -> None:
        self.sigmf, self.rate = metadata, metadata.rate
        self.frequency, self.start = metadata.frequency, metadata.start(metadata.rate)

    def read_texts(self) -> None:
        """Recovers the frequency and start time that all_texts() writes into texts."""
        if match := _FREQUENCY_IN_TEXT.search(self.texts.get("comment", "")):
            self.frequency = float(match[1])
        if (date := self.texts.get("date", "")).endswith("Z"):
            if (start := utc_time(date)) is not None:
                self.start, self.texts["date"] = start, ""

    def described(self, texts: Iterable[str], has_tuning: bool = True) -> list[str]:
        """What is lost with these of all_texts()."""
        lost = []
        for name in texts:
            if _FREQUENCY_IN_TEXT.sub("", self.texts.get(name, "")):
                lost.append(f"the {name}")
            if has_tuning and name == "comment" and self.frequency is not None:
                lost.append("the centre frequency")
            if has_tuning and name == "date" and self.start is not None:
                lost.append("the start time")
        return lost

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


def whole_rate(rate: float | None, container: str) -> int:
    if rate is None:
        raise ValueError(f"a {container} file needs a sample rate; add --rate")
    if rate != int(rate) or rate >= 2**31:
        raise ValueError(
            f"a {container} file's rate is a whole number below 2^31, which {rate} is"
            " not; write SigMF or a raw format"
        )
    return int(rate)
