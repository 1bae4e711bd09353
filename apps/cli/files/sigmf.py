# SPDX-License-Identifier: GPL-3.0-or-later
"""SigMF 1.2 metadata: checked on reading, and kept true when the samples move."""

from __future__ import annotations

import bisect
import copy
import hashlib
import json
import math
import re
from collections.abc import Iterator
from datetime import datetime, timedelta
from decimal import Decimal
from pathlib import Path
from typing import Any

from ...tables import decode
from ..notices import notice
from . import raw
from .recording import Move, Recording, rfc3339, utc_time
from .samples import Frames, SampleType

_SUFFIXES = (".sigmf-meta", ".sigmf-data")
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


def is_named(path: Path) -> bool:
    return path.suffix.lower() in _SUFFIXES


def pair_of(path: Path) -> tuple[Path, Path]:
    """The metadata and the dataset, of which `path` is one."""
    meta, data = (
        (
            path
            if path.suffix.lower() == suffix
            else path.with_suffix(suffix.upper() if path.suffix.isupper() else suffix)
        )
        for suffix in _SUFFIXES
    )
    return meta, data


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
        headers = [
            _whole(capture, "core:header_bytes", 0) for capture in document["captures"]
        ]
        if any(headers[1:]):
            raise ValueError("core:header_bytes is supported on the first capture only")
        self.header_bytes = sum(headers)
        for capture in document["captures"]:
            if _is_number(time := capture.get(TIME)) and 0 <= time < 4e18:
                while time > 4e9:  # milliseconds, or less
                    time /= 1000
                capture[TIME] = rfc3339(time)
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

        Many that do count from it still put their first capture at 0.
        """
        captures = [each[START] for each in self.document["captures"] if each[START]]
        starts = (
            captures
            if name == "captures"
            else [each[START] for each in self.document[name]]
        )
        return self.offset if min(starts, default=self.offset) >= self.offset else 0

    def describe(self, recording: Recording) -> None:
        recording.rate, recording.metadata = self.rate, self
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
        try:
            return cls(json.loads(decode(path.read_bytes())))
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
            start = max(math.ceil(exact - 0.5), 0) if index else 0
            if "core:global_index" in capture:
                capture["core:global_index"] = round(
                    capture["core:global_index"] * move.ratio
                )
            if move.ratio != 1 and rate and TIME in capture:
                capture[TIME] = _later(capture[TIME], (start - exact) / rate)
            if start < count or not captures:
                new_base = round(base * move.ratio) if capture[START] else 0
                captures[start] = {**capture, START: new_base + start}
        return list(captures.values())

    def _moved_annotations(
        self, originals: list[Segment], move: Move, count: int
    ) -> list[Segment]:
        base = self.base_of("annotations")

        def nearest(index: float) -> int:
            return math.ceil(move.position(index - base) - 0.5)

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
        """Annotations go with the frequencies that resampling filters out."""
        tunings = [
            each for each in document["captures"] if _is_number(each.get(FREQUENCY))
        ]
        starts = [each[START] - self.base_of("captures") for each in tunings]
        base, kept = self.base_of("annotations"), []
        for annotation in document["annotations"]:
            low, high = (annotation.get(edge) for edge in _EDGES)
            if _is_number(low) and _is_number(high):
                in_force = max(bisect.bisect(starts, annotation[START] - base) - 1, 0)
                tuned = tunings[in_force][FREQUENCY] if tunings else 0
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


def read(path: Path, ignore_extensions: bool) -> Recording:
    meta_path, data_path = pair_of(path)
    metadata = Metadata.read(meta_path)
    if (required := metadata.required_extensions()) and not ignore_extensions:
        raise ValueError(
            f"{meta_path} requires the extension {', '.join(required)}, which is not"
            " supported; add --ignore-extensions if the samples are plain ones"
        )
    if metadata.dataset:
        data_path = path.parent / metadata.dataset
    stream = data_path.open("rb")
    stream.seek(min(metadata.header_bytes, data_path.stat().st_size))
    recording = raw.read(
        str(data_path),
        stream,
        metadata.sample_type,
        metadata.channels,
        metadata.trailing_bytes,
    )
    metadata.describe(recording)
    recording.paths = [meta_path, data_path]

    def then_check_hash(chunks: Iterator[Frames]) -> Iterator[Frames]:
        yield from chunks
        stream.seek(0)
        digest = hashlib.sha512()
        for data in raw.pieces(stream, None, 4):
            digest.update(data)
        if digest.hexdigest() != metadata.hash:
            metadata.hash = ""
            notice(
                f"{data_path} does not match its core:sha512, and may be damaged; the"
                " output has no hash"
            )

    if metadata.hash:
        recording.chunks = then_check_hash(recording.chunks)
    return recording


def text(
    source: Recording, encoder: raw.RawEncoder, move: Move, count: int, rate: float | None
) -> str:
    """The metadata for what the encoder has written."""
    known = {
        "core:datatype": encoder.sample_type.name,
        "core:version": "1.2.0",
        "core:num_channels": source.channels,
    }
    original = source.metadata or Metadata({"global": known, "captures": [{START: 0}]})
    document = original.moved(move, count, rate)
    told = {
        FREQUENCY: source.frequency,
        TIME: None if source.start is None else rfc3339(source.start),
    }
    if told := {key: value for key, value in told.items() if value is not None}:
        first, *others = document["captures"] or [{START: 0}]
        document["captures"] = [{**first, **told, **first}, *others]
    fields = document["global"]
    fields["core:datatype"] = encoder.sample_type.name
    if rate:
        fields["core:sample_rate"] = rate
    if encoder.hash and original.hash:
        fields["core:sha512"] = encoder.hash.hexdigest()
    return json.dumps(document, indent=2) + "\n"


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
