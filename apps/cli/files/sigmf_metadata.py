# SPDX-License-Identifier: GPL-3.0-or-later
"""SigMF 1.2 metadata: checked on reading, and kept true when the samples move."""

from __future__ import annotations

import bisect
import copy
import json
import math
import re
from collections.abc import Callable
from dataclasses import dataclass
from decimal import Decimal
from pathlib import Path
from typing import Any

from ..notices import notice
from .samples import SampleType
from .streams import Span
from .times import exact_date, exact_time, in_seconds, rfc3339, utc_time

START, COUNT, INDEX = "core:sample_start", "core:sample_count", "core:global_index"
TIME, FREQUENCY = "core:datetime", "core:frequency"
RATE, HASH = "core:sample_rate", "core:sha512"
_EDGES = "core:freq_lower_edge", "core:freq_upper_edge"
# SDRangel's captures have these too.
_OWN_RATE, _OWN_TIME, _LENGTH = "sdrangel:sample_rate", "sdrangel:tsms", "core:length"
# These describe the file that was read, and would be false of the one written.
_STALE = """core:collection core:dataset core:trailing_bytes core:metadata_only
core:sha512 core:data_doi core:meta_doi sdrangel:rx_bits""".split()
Segment = dict[str, Any]


@dataclass(frozen=True)
class Move:
    """What a command does to the samples."""

    position: Callable[[float], float] = float  # in the output, of an input sample
    ratio: float = 1.0  # outputs per input
    clock: Callable[[int], Decimal | None] | None = None  # a new one, by output sample


class Metadata:
    def __init__(self, document: Any) -> None:
        """Raises ValueError if a field that we rely on breaks the specification."""
        if not isinstance(document, dict) or not isinstance(document.get("global"), dict):
            raise ValueError("there is no 'global' object")
        self.document, self.fields = document, document["global"]
        self.sample_type = SampleType.named(self.fields.get("core:datatype"))
        self.channels = _whole(self.fields, "core:num_channels", 1, least=1)
        self.offset = _whole(self.fields, "core:offset", 0)
        self.trailing_bytes = _whole(self.fields, "core:trailing_bytes", 0)
        self.dataset: str | None = self.fields.get("core:dataset")
        if self.dataset is not None and not (
            isinstance(self.dataset, str) and re.fullmatch(r"[^/\\\0]+", self.dataset)
        ):
            raise ValueError(
                f"core:dataset is {self.dataset!r:.40}, but must name a file in the same"
                " folder"
            )
        self.captures, self._capture_base = self._segments("captures")
        self.annotations, self._annotation_base = self._segments("annotations")
        self.captures = self.captures or [{START: 0}]
        for capture in self.captures:
            if _is_number(time := capture.get(TIME, "")) and 0 <= time < 4e18:
                capture[TIME] = rfc3339(in_seconds(time))

        rates = [each[_OWN_RATE] for each in self.captures if each.get(_OWN_RATE)]
        self.rate: float | None = rates[0] if rates else self.fields.get(RATE)
        if self.rate is not None and not (_is_number(self.rate) and self.rate > 0):
            raise ValueError(f"{RATE} is {self.rate!r:.40}, but must be a number above 0")
        if others := [rate for rate in rates if rate != self.rate]:
            raise ValueError(f"it changes its rate from {self.rate} to {others[0]}")

    def _segments(self, name: str) -> tuple[list[Segment], int]:
        """In order, and counted from the file's start; and what they had counted from.

        Indices should count from core:offset, but some writers count from the file, and
        many that do count from core:offset still put their first capture at 0.
        """
        found = self.document.get(name, [])
        if not isinstance(found, list) or not all(type(each) is dict for each in found):
            raise ValueError(f"{name} must be a list of objects")
        for segment in found:
            for key in (COUNT, INDEX, "core:header_bytes"):
                _whole(segment, key, 0)
            # SDRangel leaves out a start of 0.
            segment[START] = _whole(segment, START, 0 if segment is found[0] else None)
        starts = [each[START] for each in found if each[START] or name != "captures"]
        base = self.offset if min(starts, default=-1) >= self.offset else 0
        rebased = [{**each, START: max(each[START] - base, 0)} for each in found]
        return sorted(rebased, key=lambda each: int(each[START])), base

    @classmethod
    def new(
        cls, held: SampleType, channels: int, rate: float | None, captures: list[Segment]
    ) -> Metadata:
        fields: Segment = {"core:datatype": held.name, "core:version": "1.2.0"}
        fields |= {"core:num_channels": channels} | ({RATE: rate} if rate else {})
        return cls({"global": fields, "captures": captures})

    @classmethod
    def read(cls, path: Path) -> Metadata:
        return cls.parse(str(path), path.read_bytes())

    @classmethod
    def parse(cls, path: str, data: bytes) -> Metadata:
        try:
            return cls(json.loads(data))
        except UnicodeDecodeError as error:
            cause = f": byte {error.start} is not UTF-8, which SigMF requires"
        except json.JSONDecodeError as error:
            cause = f", line {error.lineno}: not JSON: {error.msg}"
        except (ValueError, RecursionError) as error:
            cause = f": {error}"
        raise ValueError(path + cause)

    @property
    def frequency(self) -> float | None:
        return _tuning(self.captures[0])

    def spans(self, size: int) -> list[Span]:
        """Where the samples are in a dataset of `size` bytes."""
        frame_bytes = self.channels * self.sample_type.size << self.sample_type.is_complex
        end, spans, at, skipped = max(size - self.trailing_bytes, 0), [], 0, 0
        for number, capture in enumerate(self.captures):
            if header := int(capture.get("core:header_bytes", 0)):
                before = capture[START] * frame_bytes if number else 0
                spans.append((at, min(skipped + before, end) - at))
                skipped += header
                at = min(skipped + before, end)
        return [*spans, (at, end - at)]

    def start(self, rate: float | None) -> float | None:
        """The UNIX time of the first sample."""
        late, time = self.captures[0][START], utc_time(str(self.captures[0].get(TIME)))
        return None if time is None or late and not rate else time - late / (rate or 1)

    def clock(self, rate: float) -> list[tuple[int, float]]:
        """Each capture's first sample, and how many samples' time has been lost by it."""
        first, start, lost = self.captures[0], self.start(rate), 0.0
        excess, clock = first.get(INDEX, first[START]) - first[START], [(0, 0.0)]
        for capture in self.captures[1:]:
            if TIME in capture:
                if start is None or (time := utc_time(str(capture[TIME]))) is None:
                    raise ValueError(f"the {TIME} of a capture is missing, or is no date")
                lost = (time - start) * rate - capture[START]
            elif INDEX in capture:
                lost += capture[INDEX] - capture[START] - excess
            excess = capture.get(INDEX, capture[START] + excess) - capture[START]
            clock.append((capture[START], lost))
        return clock

    def moved(self, move: Move, count: int, rate: float | None) -> dict[str, Any]:
        """The document for `count` output samples at this rate."""
        fields = {key: value for key, value in self.fields.items() if key not in _STALE}
        if self.offset:
            fields["core:offset"] = round(self.offset * move.ratio)
        if rate:
            fields[RATE] = rate
        segments = {
            "captures": self._moved_captures(move, count, rate),
            "annotations": self._moved_annotations(move, count, rate),
        }
        return {**self.document, "global": fields, **segments}

    def _moved_captures(
        self, move: Move, count: int, rate: float | None
    ) -> list[Segment]:
        kept: dict[int, Segment] = {}
        for capture in copy.deepcopy(self.captures):
            capture.pop("core:header_bytes", None)
            index = capture[START]
            # A lone capture is the recording's clock, against which the signal moves.
            exact = move.position(index) if index or len(self.captures) > 1 else 0
            start = max(_nearest(exact), 0) if index else 0
            if start >= count and kept:
                break
            time = None
            if move.clock:  # by which no samples are missing
                capture.pop(INDEX, None)
                time = move.clock(start)
            elif rate and abs(start - exact) > 1e-6 and utc_time(str(capture.get(TIME))):
                time = exact_time(capture[TIME]) + Decimal((start - exact) / rate)
            if time is not None:
                capture[TIME] = exact_date(time)
                if _OWN_TIME in capture:
                    capture[_OWN_TIME] = round(1000 * time)
            if INDEX in capture:
                # Its excess over the capture's start counts dropped samples; keep that.
                moved = start - _nearest(index * move.ratio)
                capture[INDEX] = max(_nearest(capture[INDEX] * move.ratio) + moved, 0)
            if _OWN_RATE in capture and rate:
                capture[_OWN_RATE] = int(rate) if rate == int(rate) else rate
            kept[start] = capture
        if gone := len(self.captures) - len(kept):
            notice(f"{gone} captures went past the ends with their samples")
        for (start, capture), end in zip(kept.items(), [*list(kept)[1:], count]):
            capture[START] = start and start + round(self._capture_base * move.ratio)
            if _LENGTH in capture:
                capture[_LENGTH] = max(end - start, 0)
        return list(kept.values())

    def _moved_annotations(
        self, move: Move, count: int, rate: float | None
    ) -> list[Segment]:
        kept, starts = [], [each[START] for each in self.captures]
        for annotation in copy.deepcopy(self.annotations):
            index = annotation[START]
            following = bisect.bisect(starts, index)
            # Without a count, it lasts to the end of its capture.
            ends = (
                [index + annotation[COUNT]] if COUNT in annotation else starts[following:]
            )
            start = _nearest(move.position(index))
            end = _nearest(move.position(ends[0])) if ends else count
            if start >= count and move.ratio == 1 or start < 0 and end <= 0:
                continue
            tuned = _tuning(self.captures[max(following - 1, 0)]) or 0
            if rate and not _trim_band(annotation, tuned, rate / move.ratio, rate):
                continue
            start = max(min(start, count - 1), 0)
            if annotation.get(COUNT):
                annotation[COUNT] = max(min(end, count) - start, 1)
            base = round(self._annotation_base * move.ratio)
            kept.append({**annotation, START: base + start})
        if lost := len(self.annotations) - len(kept):
            notice(f"{lost} annotations went past the ends, or out of the band")
        return kept


def _trim_band(annotation: Segment, tuned: float, old_rate: float, rate: float) -> bool:
    """Trims its edges to what a lower rate keeps; false if that is nothing."""
    low, high = (annotation.get(edge, math.nan) for edge in _EDGES)
    if rate < old_rate and _is_number(low) and _is_number(high):
        for centre in (tuned, 0):  # the edges may be at radio frequency or at baseband
            if low <= centre + old_rate / 2 and high >= centre - old_rate / 2:
                low, high = max(low, centre - rate / 2), min(high, centre + rate / 2)
                annotation.update(zip(_EDGES, (low, high)))
                return bool(low <= high)
    return True


def _tuning(capture: Segment) -> float | None:
    return capture[FREQUENCY] if _is_number(capture.get(FREQUENCY)) else None


def _nearest(place: float) -> int:
    return math.ceil(place - 0.5)


def _is_number(value: Any) -> bool:
    return type(value) in (int, float) and bool(abs(value) < 1e30)


def _whole(fields: dict[str, Any], key: str, default: int | None, least: int = 0) -> int:
    value = fields.get(key, default)
    if not _is_number(value) or not least <= value < 2**64 or value != int(value):
        found = f"{value!r:.40}" if key in fields else "missing"
        raise ValueError(f"{key} is {found}, but must be a whole number, {least} or more")
    return int(value)
