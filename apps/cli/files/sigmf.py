# SPDX-License-Identifier: GPL-3.0-or-later
"""SigMF 1.2 metadata: checked on reading, and kept true when the samples move."""

from __future__ import annotations

import copy
import json
import math
import re
from dataclasses import dataclass
from datetime import datetime, timedelta
from decimal import Decimal
from pathlib import Path
from typing import Any, Callable

from ...tables import decode
from . import raw
from .recording import Recording
from .samples import SampleType

SUFFIXES = (".sigmf-meta", ".sigmf-data")
START, COUNT = "core:sample_start", "core:sample_count"
# These describe the file that was read, and would be false of the one written.
_STALE = (
    "core:dataset",
    "core:trailing_bytes",
    "core:metadata_only",
    "core:sha512",
    "core:data_doi",
    "core:meta_doi",
)


@dataclass(frozen=True)
class Move:
    """What a command does to the samples."""

    position: Callable[[float], float] = float  # in the output, of an input sample
    ratio: float = 1.0  # outputs per input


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

    def moved(
        self, move: Move, count: int, out_rate: float | None
    ) -> tuple[dict[str, Any], int]:
        """The document for `count` output samples, and how many annotations fell off."""
        document = copy.deepcopy(self.document)
        for key in _STALE:
            document["global"].pop(key, None)
        offset = round(self.offset * move.ratio)
        if "core:offset" in document["global"]:
            document["global"]["core:offset"] = offset

        # Indices should count from core:offset, but some writers count from the file.
        starts = [each[START] for each in document["captures"] + document["annotations"]]
        old_base, base = (
            (self.offset, offset) if min(starts, default=0) >= self.offset else (0, 0)
        )

        def nearest(index: float) -> int:
            return math.ceil(move.position(index - old_base) - 0.5)

        captures: dict[int, dict[str, Any]] = {}
        for capture in document["captures"]:
            capture.pop("core:header_bytes", None)
            exact = move.position(capture[START] - old_base)
            start = max(nearest(capture[START]), 0) if capture[START] > old_base else 0
            if "core:global_index" in capture:
                capture["core:global_index"] = round(
                    capture["core:global_index"] * move.ratio
                )
            if move.ratio != 1 and out_rate and "core:datetime" in capture:
                capture["core:datetime"] = _later(
                    capture["core:datetime"], (start - exact) / out_rate
                )
            if start < count or not captures:
                captures[start] = {**capture, START: base + start}
        document["captures"] = list(captures.values())

        annotations = []
        for annotation in document["annotations"]:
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
            annotations.append({**annotation, START: base + start})
        lost = len(document["annotations"]) - len(annotations)
        return {**document, "annotations": annotations}, lost


def read(path: Path) -> Recording:
    meta_path = path.with_suffix(".sigmf-meta")
    metadata = Metadata.read(meta_path)
    data_path = (
        path.parent / metadata.dataset
        if metadata.dataset
        else path.with_suffix(".sigmf-data")
    )
    stream = data_path.open("rb")
    stream.seek(min(metadata.header_bytes, data_path.stat().st_size))
    recording = raw.read(
        str(data_path),
        stream,
        metadata.sample_type,
        metadata.channels,
        metadata.trailing_bytes,
    )
    recording.rate, recording.metadata, recording.paths = (
        metadata.rate,
        metadata,
        [meta_path, data_path],
    )
    return recording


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
