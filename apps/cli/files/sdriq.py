# SPDX-License-Identifier: GPL-3.0-or-later
"""SDRangel's recordings."""

from __future__ import annotations

import struct
import zlib

from . import raw
from .recording import Recording
from .samples import FLOATS, SampleType
from .streams import Stream
from .times import in_seconds

# The rate, the centre frequency, the start, the bits of a value, a filler, and the CRC-32
# of those. The start is in milliseconds, or in seconds from older versions.
_HEADER = struct.Struct("<IQQI4xI")


def has_header(head: bytes) -> bool:
    *_, bits, checksum = _HEADER.unpack_from(head.ljust(_HEADER.size))
    return bits in (16, 24) and bool(checksum == zlib.crc32(head[: _HEADER.size - 4]))


def scale_24_bits(recording: Recording) -> None:
    """SDRangel keeps them in the low bits of 32."""
    recording.chunks = (frames * 256 for frames in recording.chunks)
    recording.sample_type = FLOATS


def read(stream: Stream) -> Recording:
    rate, frequency, start, bits, _ = _HEADER.unpack(stream.read(_HEADER.size))
    held = SampleType("i", 16 if bits == 16 else 32, is_complex=True)
    recording = raw.read(stream.name, stream.pieces(), stream.bytes_left(), held, 1)
    if bits == 24:
        scale_24_bits(recording)
    recording.rate, recording.frequency = rate or None, float(frequency) or None
    recording.start = in_seconds(start) or None
    return recording
