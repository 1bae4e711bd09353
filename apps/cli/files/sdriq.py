# SPDX-License-Identifier: GPL-3.0-or-later
"""SDRangel's recordings."""

from __future__ import annotations

import struct
import zlib

import numpy as np

from ..notices import notice
from . import raw
from .recording import Recording
from .samples import SampleType
from .streams import Stream
from .times import in_seconds

# The rate, the centre frequency, the start, the bits of a value, a filler, and the CRC-32
# of those. The start is in milliseconds, or in seconds from older versions.
_HEADER = struct.Struct("<IQQI4xI")


def has_header(head: bytes) -> bool:
    if len(head) < _HEADER.size:
        return False
    *_, bits, checksum = _HEADER.unpack_from(head)
    return bits in (16, 24) and bool(checksum == zlib.crc32(head[: _HEADER.size - 4]))


def read(name: str, stream: Stream) -> Recording:
    head = stream.read(_HEADER.size)
    rate, frequency, start, bits, _ = _HEADER.unpack(head.ljust(_HEADER.size, b"\0"))
    if bits not in (16, 24):
        raise ValueError(
            f"{name} is not an SDRangel file: its header gives no sample size"
        )
    if not has_header(head):
        notice(
            f"{name}: its header's checksum is wrong, so its rate and tuning may be too"
        )
    recording = raw.read(
        name, stream, SampleType("i", 16 if bits == 16 else 32, is_complex=True), 1
    )
    if bits == 24:  # stored in the low bits of 32
        recording.chunks = (frames * np.float32(256) for frames in recording.chunks)
        recording.sample_type = SampleType("f", 32, is_complex=True)
    recording.rate, recording.frequency = rate or None, float(frequency) or None
    recording.start = in_seconds(start) or None
    return recording
