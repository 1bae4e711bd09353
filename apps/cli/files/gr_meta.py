# SPDX-License-Identifier: GPL-3.0-or-later
"""What GNU Radio's File Meta Sink writes: segments of samples, each after a header.

A header is two serialised dictionaries. Detached, the headers are in FILE.hdr.
"""

from __future__ import annotations

import math
import re
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pmt

from ..notices import notice, tell_length
from . import raw, streams
from .recording import Recording
from .samples import SampleType
from .streams import Span, Stream
from .times import LATEST

SIGNATURE = rb"[\x07\x09]\x07\x02\x00\x04strt"
_SIGNATURE_BYTES = 9
_FIXED_BYTES = 149  # the first dictionary's
_TYPES = {0: "i8", 1: "i16", 2: "i32", 3: "i32", 5: "f32", 6: "f64"}  # by gr_file_types
_EARLIEST_DATE = 1e8  # a smaller rx_time counts from when the radio was started


@dataclass
class Header:
    length: int  # its own bytes
    stated: int  # the bytes of its segment
    sample_type: SampleType
    item_bytes: int
    rate: float
    time: float
    extras: dict[str, Any]

    @classmethod
    def at(cls, name: str, file: Stream, first: int) -> Header | None:
        """The header at byte `first`, or None if the file ends inside that header."""
        fixed = streams.read_at(file, first, _FIXED_BYTES)
        if len(fixed) < _FIXED_BYTES:
            return None
        try:
            fields = pmt.to_python(pmt.deserialize_str(fixed))
            length = int(fields["strt"])
            if (
                length < _FIXED_BYTES
                or fields["size"] <= 0
                or not re.match(SIGNATURE, fixed)
            ):
                raise ValueError
            if first + length > streams.size_of(file):
                return None
            return cls(
                length,
                int(fields["bytes"]),
                SampleType.named("rc"[bool(fields["cplx"])] + _TYPES[fields["type"]]),
                int(fields["size"]),
                float(fields["rx_rate"]),
                float(sum(fields["rx_time"])),
                _extras(file.read(length - _FIXED_BYTES)),
            )
        except (ValueError, RuntimeError, KeyError, TypeError, IndexError, MemoryError):
            raise ValueError(
                f"{name}: the File Meta Sink header at byte {first} is damaged, or is of"
                " 64-bit integers"
            ) from None


def _extras(data: bytes) -> dict[str, Any]:
    """Numbers as floats, and anything else as text."""
    items = pmt.dict_items(pmt.deserialize_str(data)) if data else pmt.PMT_NIL
    extras: dict[str, Any] = {}
    while pmt.is_pair(items):
        key, value = pmt.caar(items), pmt.cdar(items)
        is_real = pmt.is_real(value) or pmt.is_integer(value)
        extras[str(key)] = pmt.to_double(value) if is_real else str(value)
        items = pmt.cdr(items)
    return extras


def _next_header(file: Stream, first: int) -> int:
    """Where a header begins at or after `first`, or else the file's end."""
    step = 1 << 20
    for at in range(first, streams.size_of(file), step):
        if match := re.search(
            SIGNATURE, streams.read_at(file, at, step + _SIGNATURE_BYTES)
        ):
            return at + match.start()
    return streams.size_of(file)


def _segments(name: str, file: Stream) -> Iterator[tuple[Header, Span]]:
    at, size = 0, streams.size_of(file)
    while at < size:
        if not (header := Header.at(name, file, at)):
            notice(
                f"{name} is cut off inside a header; its last {size - at} bytes were"
                " left out"
            )
            return
        first = at + header.length
        at = first + header.stated
        follows = streams.read_at(file, at, _SIGNATURE_BYTES)
        is_cut_header = 0 < len(
            follows
        ) < _SIGNATURE_BYTES and b"\x07\x02\x00\x04strt".startswith(follows[1:])
        if at != size and not is_cut_header and not re.match(SIGNATURE, follows):
            at = _next_header(file, first)  # a sink that is killed leaves a length of 0
            tell_length(name, header.stated, at - first)
        yield header, (first, at - first)


def _recording(
    name: str, file: Stream, headers: list[Header], spans: list[Span]
) -> Recording:
    if not headers:
        raise ValueError(f"{name} is cut off inside its File Meta Sink header")
    # A tag on the first item leaves an empty segment before it.
    headers = [each for each in headers[:-1] if each.stated] + headers[-1:]
    if len(headers) > 1 and not headers[-1].stated:
        headers.pop()
    first = headers[0]
    sample_bytes = first.sample_type.size * (1 + first.sample_type.is_complex)
    if first.item_bytes % sample_bytes:
        raise ValueError(
            f"{name}: its File Meta Sink header gives items of {first.item_bytes} bytes,"
            f" which cannot be {first.sample_type.name}; the sink's type was set wrongly"
        )
    recording = raw.from_spans(
        name, file, spans, first.sample_type, first.item_bytes // sample_bytes
    )
    recording.rate = first.rate if 0 < first.rate < math.inf else None
    recording.start = first.time if _EARLIEST_DATE < first.time < LATEST else None
    if isinstance(frequency := first.extras.get("rx_freq"), float) and math.isfinite(
        frequency
    ):
        recording.frequency = frequency
    recording.dropped += _not_carried(headers)
    if any(each.rate != first.rate for each in headers):
        notice(f"{name} changes its rate on the way, but was taken to keep the first")
    return recording


def _not_carried(headers: list[Header]) -> list[str]:
    keys = {key for each in headers for key in each.extras} - {"rx_freq"}
    lost = [f"the tag {key}" for key in sorted(keys)]
    if len({each.extras.get("rx_freq") for each in headers}) > 1:
        lost.append("the changes of frequency")
    for before, after in zip(headers, headers[1:]):
        # After a tag the sink repeats its last time. A double holds microseconds.
        passed = (after.time - before.time) * before.rate
        surplus = passed - before.stated / before.item_bytes
        if passed and abs(surplus) > max(0.5, 1e-6 * before.rate):
            return [*lost, "the jumps in time"]
    return lost


def read(name: str, stream: Stream) -> Recording:
    file = streams.as_file(stream)
    segments = list(_segments(name, file))
    return _recording(
        name, file, [each[0] for each in segments], [each[1] for each in segments]
    )


def detached_pair(path: Path, head: bytes) -> tuple[Path, Path] | None:
    """The headers and the samples, if `path` is one of them and begins with `head`."""
    if re.match(SIGNATURE, head):
        return (path, path.with_suffix("")) if path.suffix == ".hdr" else None
    header_path = Path(f"{path}.hdr")
    if not header_path.is_file():
        return None
    with header_path.open("rb") as file:
        return (
            (header_path, path)
            if re.match(SIGNATURE, file.read(_SIGNATURE_BYTES))
            else None
        )


def read_detached(header_path: Path, path: Path) -> Recording:
    headers, at = [], 0
    with header_path.open("rb") as file:
        while header := Header.at(str(header_path), file, at):
            headers.append(header)
            at += header.length
        if headers and (left := streams.size_of(file) - at):
            notice(f"{header_path} is cut off; its last {left} bytes were left out")
    file = path.open("rb")
    size = streams.size_of(file)
    tell_length(str(path), sum(each.stated for each in headers), size)
    recording = _recording(str(path), file, headers, [(0, size)])
    recording.paths = [header_path, path]
    return recording
