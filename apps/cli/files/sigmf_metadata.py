# SPDX-License-Identifier: GPL-3.0-or-later
"""SigMF 1.2 metadata: checked on reading, and kept true when the samples move."""

from __future__ import annotations

import bisect
import copy
import json
import math
import re
from datetime import datetime, timedelta
from decimal import Decimal
from pathlib import Path
from typing import Any

from ..notices import notice
from .recording import Move, Recording
from .samples import SampleType
from .streams import Span
from .times import in_seconds, rfc3339, utc_time

START, COUNT = "core:sample_start", "core:sample_count"
TIME, FREQUENCY = "core:datetime", "core:frequency"
_EDGES = "core:freq_lower_edge", "core:freq_upper_edge"
# These describe the file that was read, and would be false of the one written.
_STALE = (
    "core:collection",
    "core:dataset",
    "core:trailing_bytes",
    "core:metadata_only",
    "core:sha512",
    "core:data_doi",
    "core:meta_doi",
)
Segment = dict[str, Any]


class Metadata:
    def __init__(self, document: Any) -> None:
        """Raises ValueError if a field that we rely on breaks the specification."""
        if not isinstance(document, dict) or not isinstance(document.get("global"), dict):
            raise ValueError("there is no 'global' object")
        self.document = document
        fields = document["global"]
        if "core:datatype" not in fields:
            raise ValueError("core:datatype is missing")
        self.sample_type = SampleType.named(fields["core:datatype"])
        if self.sample_type.bits > 8 and "_" not in fields["core:datatype"]:
            notice(
                f"core:datatype {fields['core:datatype']} gives no byte order, and was"
                " taken as little-endian"
            )
        self.hash = str(fields.get("core:sha512") or "").lower()
        self.channels = _whole(fields, "core:num_channels", 1, least=1)
        self.offset = _whole(fields, "core:offset", 0)
        self.trailing_bytes = _whole(fields, "core:trailing_bytes", 0)

        self.rate: float | None = fields.get("core:sample_rate")
        if self.rate is not None and not (
            type(self.rate) in (int, float) and 0 < self.rate <= 1e12
        ):
            raise ValueError(
                f"core:sample_rate is {self.rate!r:.40}, but must be a number above 0 and"
                " up to 1e12"
            )
        self.dataset: str | None = fields.get("core:dataset")
        if self.dataset is not None and not (
            isinstance(self.dataset, str) and re.fullmatch(r"[^/\\\0]+", self.dataset)
        ):
            raise ValueError(
                f"core:dataset is {self.dataset!r:.40}, but must name a file in the same"
                " folder"
            )

        for name in ("captures", "annotations"):
            segments = document.setdefault(name, [])
            if not isinstance(segments, list) or not all(
                isinstance(each, dict) for each in segments
            ):
                raise ValueError(f"{name} must be a list of objects")
            for segment in segments:
                for key, default in ((START, None), (COUNT, 0), ("core:global_index", 0)):
                    _whole(segment, key, default)
            segments.sort(key=lambda segment: int(segment[START]))
        for capture in document["captures"]:
            _whole(capture, "core:header_bytes", 0)
            if _is_number(time := capture.get(TIME)) and 0 <= time < 4e18:
                capture[TIME] = rfc3339(in_seconds(time))
                notice(f"{TIME} is a number, and was taken as UNIX time")

    def required_extensions(self) -> list[str]:
        listed = self.document["global"].get("core:extensions")
        return [
            str(each.get("name"))
            for each in (listed if isinstance(listed, list) else [])
            if isinstance(each, dict) and each.get("optional") is False
        ]

    def base_of(self, name: str) -> int:
        """Indices should count from core:offset, but some writers count from the file.

        Many that do count from core:offset still put their first capture at 0.
        """
        captures = [each[START] for each in self.document["captures"] if each[START]]
        starts = (
            captures
            if name == "captures"
            else [each[START] for each in self.document[name]]
        )
        return self.offset if min(starts, default=self.offset) >= self.offset else 0

    def spans(self, size: int) -> list[Span]:
        """Where the samples are in a dataset of `size` bytes."""
        frame_bytes = (
            self.sample_type.size * (1 + self.sample_type.is_complex) * self.channels
        )
        end, base = max(size - self.trailing_bytes, 0), self.base_of("captures")
        spans, at, skipped = [], 0, 0
        for number, capture in enumerate(self.document["captures"]):
            if header := int(capture.get("core:header_bytes", 0)):
                before = max(int(capture[START]) - base, 0) * frame_bytes if number else 0
                spans.append((at, min(skipped + before, end) - at))
                skipped += header
                at = min(skipped + before, end)
        return [*spans, (at, end - at)]

    def describe(self, recording: Recording) -> None:
        recording.rate, recording.sigmf = self.rate, self.document
        for capture in self.document["captures"][:1]:
            if _is_number(capture.get(FREQUENCY)):
                recording.frequency = capture[FREQUENCY]
            late = max(capture[START] - self.base_of("captures"), 0)
            if (time := utc_time(str(capture.get(TIME)))) is not None and (
                self.rate or not late
            ):
                recording.start = time - late / (self.rate or 1)

    @classmethod
    def read(cls, path: Path) -> Metadata:
        return cls.parse(str(path), path.read_bytes())

    @classmethod
    def parse(cls, path: str, data: bytes) -> Metadata:
        try:
            return cls(json.loads(data))
        except UnicodeDecodeError as error:
            raise ValueError(
                f"{path}: byte {error.start} is not UTF-8, which SigMF requires"
            ) from None
        except json.JSONDecodeError as error:
            raise ValueError(
                f"{path}, line {error.lineno}: not JSON: {error.msg}"
            ) from None
        except (ValueError, RecursionError) as error:
            raise ValueError(f"{path}: {error}") from None

    def moved(self, move: Move, count: int, rate: float | None) -> dict[str, Any]:
        """The document for `count` output samples at this rate."""
        document = copy.deepcopy(self.document)
        for key in _STALE:
            document["global"].pop(key, None)
        if "core:offset" in document["global"]:
            document["global"]["core:offset"] = round(self.offset * move.ratio)
        if rate and move.ratio < 1:
            self._keep_in_band(document, rate / move.ratio, rate)
        return {
            **document,
            "captures": self._moved_captures(document["captures"], move, count, rate),
            "annotations": self._moved_annotations(document["annotations"], move, count),
        }

    def _moved_captures(
        self, originals: list[Segment], move: Move, count: int, rate: float | None
    ) -> list[Segment]:
        base = self.base_of("captures")
        captures: dict[int, Segment] = {}
        for capture in originals:
            capture.pop("core:header_bytes", None)
            index = max(capture[START] - base, 0)
            exact = move.position(index)
            start = max(_nearest(exact), 0) if index else 0
            if "core:global_index" in capture:
                # Its excess over the capture's start counts dropped samples; keep that.
                scaled = _nearest(capture["core:global_index"] * move.ratio)
                moved = start - _nearest(index * move.ratio)
                capture["core:global_index"] = max(scaled + moved, 0)
            if move.ratio != 1 and rate and TIME in capture:
                capture[TIME] = _later(capture[TIME], (start - exact) / rate)
            if start < count or not captures:
                new_base = round(base * move.ratio) if capture[START] else 0
                captures[start] = {**capture, START: new_base + start}
        if gone := len(originals) - len(captures):
            notice(f"{gone} captures went past the ends with their samples")
        return list(captures.values())

    def _moved_annotations(
        self, originals: list[Segment], move: Move, count: int
    ) -> list[Segment]:
        base = self.base_of("annotations")

        def nearest(index: float) -> int:
            return _nearest(move.position(index - base))

        annotations = []
        for annotation in originals:
            start = nearest(annotation[START])
            end = (
                nearest(annotation[START] + annotation[COUNT])
                if COUNT in annotation
                else count
            )
            if start >= count and move.ratio == 1 or start < 0 and end <= 0:
                continue
            start = max(min(start, count - 1), 0)
            if annotation.get(COUNT):
                annotation[COUNT] = max(min(end, count) - start, 1)
            annotations.append({**annotation, START: round(base * move.ratio) + start})
        if lost := len(originals) - len(annotations):
            notice(f"{lost} annotations went past the ends with their samples")
        return annotations

    def _keep_in_band(
        self, document: dict[str, Any], old_rate: float, rate: float
    ) -> None:
        """Trims annotations to the new band, and drops those wholly outside it."""
        captures = document["captures"]
        tunings = [
            each[FREQUENCY] if _is_number(each.get(FREQUENCY)) else 0 for each in captures
        ]
        starts = [each[START] - self.base_of("captures") for each in captures]
        base, kept = self.base_of("annotations"), []
        for annotation in document["annotations"]:
            low, high = (annotation.get(edge) for edge in _EDGES)
            if _is_number(low) and _is_number(high):
                in_force = max(bisect.bisect(starts, annotation[START] - base) - 1, 0)
                tuned = tunings[in_force] if tunings else 0
                # The edges may be at radio frequency or at baseband.
                centres = [
                    c
                    for c in (tuned, 0)
                    if low <= c + old_rate / 2 and high >= c - old_rate / 2
                ]
                if centres:
                    low, high = max(low, centres[0] - rate / 2), min(
                        high, centres[0] + rate / 2
                    )
                    if low > high:
                        continue
                    annotation.update(zip(_EDGES, (low, high)))
            kept.append(annotation)
        if lost := len(document["annotations"]) - len(kept):
            notice(f"{lost} annotations went, as their frequencies were filtered out")
        document["annotations"] = kept


def _nearest(place: float) -> int:
    return math.ceil(place - 0.5)


def _is_number(value: object) -> bool:
    return (
        isinstance(value, (int, float))
        and not isinstance(value, bool)
        and abs(value) < 1e30
    )


def _whole(fields: dict[str, Any], key: str, default: int | None, least: int = 0) -> int:
    value = fields.get(key, default)
    if (
        type(value) not in (int, float)
        or not least <= value < 2**64
        or value != int(value)
    ):
        found = f"{value!r:.40}" if key in fields else "missing"
        raise ValueError(f"{key} is {found}, but must be a whole number, {least} or more")
    return int(value)


def _later(stamp: object, seconds: float) -> object:
    """An RFC 3339 time, moved to the picosecond. Anything else stays as it is."""
    match = (
        re.fullmatch(r"(.{19})(\.[0-9]{1,20})?Z", stamp)
        if isinstance(stamp, str)
        else None
    )
    if not match or abs(seconds) < 1e-12:
        return stamp
    whole, picoseconds = divmod(
        round((Decimal(match[2] or 0) + Decimal(seconds)) * 10**12), 10**12
    )
    try:
        moved = datetime.fromisoformat(match[1]) + timedelta(seconds=whole)
    except (ValueError, OverflowError):
        return stamp
    return f"{moved.isoformat()}.{picoseconds:012}Z"
