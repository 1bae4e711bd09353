# SPDX-License-Identifier: GPL-3.0-or-later
"""What GNU Radio's File Meta Sink writes: segments of samples, each after a header.

A header is two serialised dictionaries. Detached, the headers are in FILE.hdr. The sink
fills in a segment's length as it ends, so one that is killed leaves a last length of 0.
"""

from __future__ import annotations

import math
import os
import re
from dataclasses import dataclass
from pathlib import Path
from typing import IO, Any

import pmt

from ..notices import tell_unfinished
from . import raw, streams
from .recording import Recording
from .samples import SampleType
from .sigmf_metadata import FREQUENCY, INDEX, START, TIME, Metadata
from .streams import Span, Stream
from .times import EARLIEST, LATEST, rfc3339

SIGNATURE = rb"[\x07\x09]\x07\x02\x00(\x04strt|\x05bytes)"  # the key that was set last
_FIXED_BYTES = 149  # the first dictionary's
_TYPES = {0: "i8", 1: "i16", 2: "i32", 3: "i32", 5: "f32", 6: "f64"}  # by gr_file_types


@dataclass
class Header:
    end: int  # its own, in the file
    stated: int  # the bytes of its segment
    held: SampleType
    item_bytes: int
    rate: float
    time: float
    frequency: float | None
    other_tags: set[str]


def _header_at(name: str, file: IO[bytes], first: int) -> Header | None:
    """None if the file ends before the header does."""
    if len(fixed := streams.read_at(file, first, _FIXED_BYTES)) < _FIXED_BYTES:
        return None
    try:
        fields = pmt.to_python(pmt.deserialize_str(fixed)) if _is_header(fixed) else {}
        length, size = int(fields["strt"]), int(fields["size"])
        if first + length > streams.size_of(file):
            return None
        held = SampleType.named("rc"[bool(fields["cplx"])] + _TYPES[fields["type"]])
        rate, time = float(fields["rx_rate"]), float(sum(fields["rx_time"]))
        if length <= _FIXED_BYTES or size <= 0 or not math.isfinite(rate * time):
            raise ValueError
        tags = pmt.deserialize_str(file.read(length - _FIXED_BYTES))
        keys = {str(pmt.car(pmt.nth(i, tags))) for i in range(pmt.length(tags))}
        tuning = pmt.dict_ref(tags, pmt.intern("rx_freq"), pmt.PMT_NIL)
        is_tuned = pmt.is_real(tuning) or pmt.is_integer(tuning)
        hertz = pmt.to_double(tuning) if is_tuned else None
        others = keys - {"rx_freq"} if is_tuned else keys
        stated = int(fields["bytes"])
        return Header(first + length, stated, held, size, rate, time, hertz, others)
    except (ValueError, RuntimeError, KeyError, TypeError, IndexError, MemoryError):
        raise ValueError(
            f"{name}: the File Meta Sink header at byte {first} is damaged, or is of"
            " 64-bit integers"
        ) from None


def _is_header(head: bytes) -> bool:
    return bool(re.match(SIGNATURE, head))


def _captures(headers: list[Header]) -> list[dict[str, Any]]:
    """A SigMF capture for each header at which the time jumps or the tuning changes."""
    first, captures, index = headers[0], [], 0
    for before, header in zip([first, *headers], headers):
        # After a tag the sink repeats its last time. A double holds microseconds.
        passed = (header.time - before.time) * first.rate
        surplus = abs(passed - before.stated / before.item_bytes)
        capture: dict[str, Any] = {}
        if header is first or passed and surplus > max(0.5, 1e-6 * first.rate):
            if EARLIEST < header.time < LATEST:
                capture[TIME] = rfc3339(header.time)
            elif header is not first:  # the time counts from when the radio was started
                capture[INDEX] = max(round((header.time - first.time) * first.rate), 0)
        if capture or header is first or header.frequency != before.frequency:
            if header.frequency is not None:
                capture[FREQUENCY] = header.frequency
            captures.append({START: index, **capture})
        index += header.stated // header.item_bytes
    return captures


def _recording(
    name: str, file: IO[bytes], headers: list[Header], spans: list[Span]
) -> Recording:
    if not headers:
        raise ValueError(f"{name} is cut off inside its File Meta Sink header")
    size, stated = sum(count for _, count in spans), sum(each.stated for each in headers)
    if size > stated and headers[-1].stated:
        raise ValueError(f"{name} is damaged: its headers give {stated} of {size} bytes")
    if size != stated:
        tell_unfinished(name)
    headers[-1].stated += max(size - stated, 0)
    # A tag on a segment's first item leaves an empty segment before it.
    headers = [each for each in headers if each.stated] or headers
    first = headers[0]
    channels, rest = divmod(first.item_bytes, first.held.size << first.held.is_complex)
    if rest:
        raise ValueError(
            f"{name}: its File Meta Sink header gives items of {first.item_bytes} bytes,"
            f" which cannot be {first.held.name}; the sink's type was set wrongly"
        )
    if other := next((each for each in headers if each.rate != first.rate), None):
        raise ValueError(f"{name} changes its rate from {first.rate:g} to {other.rate:g}")
    recording = raw.read(name, streams.pieces_of(file, spans), size, first.held, channels)
    rate = first.rate if first.rate > 0 else None
    recording.adopt(Metadata.new(first.held, channels, rate, _captures(headers)))
    tags = {key for each in headers for key in each.other_tags}
    recording.dropped += [f"the tag {key}" for key in sorted(tags)]
    return recording


def read(stream: Stream) -> Recording:
    file, headers, spans, at = stream.as_file(), [], [], 0
    size = streams.size_of(file)
    while at < size and (header := _header_at(stream.name, file, at)):
        at = min(header.end + header.stated, size)
        if not header.stated and not _is_header(file.read(_FIXED_BYTES)):
            at = size
        headers.append(header)
        spans.append((header.end, at - header.end))
    if at < size:
        tell_unfinished(stream.name)
    return _recording(stream.name, file, headers, spans)


def detached_headers(path: Path) -> Path | None:
    """The file of headers, if `path` is that or its samples."""
    header_path = path if path.suffix == ".hdr" else Path(f"{path}.hdr")
    if not os.path.isfile(header_path):  # unlike is_file(), takes a name that is too long
        return None
    with header_path.open("rb") as file:
        return header_path if _is_header(file.read(_FIXED_BYTES)) else None


def read_detached(header_path: Path) -> Recording:
    headers, path = list[Header](), header_path.with_suffix("")
    with header_path.open("rb") as file:
        while header := _header_at(str(header_path), file, file.tell()):
            headers.append(header)
        if headers and headers[-1].end < streams.size_of(file):
            tell_unfinished(str(header_path))
    samples = path.open("rb")
    recording = _recording(str(path), samples, headers, [(0, streams.size_of(samples))])
    recording.paths = [header_path, path]
    return recording
