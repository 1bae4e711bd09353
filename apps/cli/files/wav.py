# SPDX-License-Identifier: GPL-3.0-or-later
"""WAV and RF64. libsndfile cannot stream these through pipes, nor join a KiwiSDR's
blocks, nor read past a length that a killed recorder left, nor reach the auxi chunk.
"""

from __future__ import annotations

import itertools
import math
import re
import struct
from collections.abc import Iterator
from typing import IO

from ..notices import tell_unfinished
from . import raw, sound, streams, wav_notes
from .recording import Recording, whole_rate
from .samples import SampleType
from .streams import Stream
from .wav_notes import chunk

PCM, FLOAT, EXTENSIBLE = 1, 3, 0xFFFE
LARGEST_RIFF, UNKNOWN_LENGTH = 0xFFFFFFFE, 0xFFFFFFFF
_GUID_TAIL = bytes.fromhex("000000001000800000aa00389b71")
# After samples, bytes are taken for a chunk if they have a name, and under 16 MB.
_CHUNK = {"<": rb"data|[ -~]{4}...\0", ">": rb"data|[ -~]{4}\0"}
_TAGS = rb"TAG.{125}\Z|ID3[\2-\4]\0|APETAGEX"  # which taggers append to any file
# What a writer to a pipe puts after samples whose length it never gave.
_CLOSING = re.compile(rb"LIST....(INFO|adtl)|id3 ....ID3", re.DOTALL)
_CLOSING_BYTES = 4096  # searched at the end of each piece
_PEEK_BYTES = 130  # enough to see that a padded ID3v1 tag ends the file


class Reader:
    """Goes through the chunks in one pass, so that a pipe will do."""

    def __init__(self, stream: Stream) -> None:
        self.stream, self.magic = stream, stream.read(12)[:4]
        self.order = ">" if self.magic == b"RIFX" else "<"
        self.chunks: dict[tuple[bytes, bytes], None] = {}
        self.stated = 0  # the last chunk's length
        if not self.reach_samples(is_first=True):
            raise ValueError(f"{stream.name} is cut off or damaged before its samples")
        if self.stated == UNKNOWN_LENGTH and (long := self.find(b"ds64")):
            self.stated = int.from_bytes(long[8:16], "little")

    def find(self, name: bytes) -> bytes:
        return next((body for each, body in self.chunks if each == name), b"")

    def is_at_chunk(self) -> bool:
        """Or at the end. Some writers leave out the byte that makes a length even."""
        padding = rb"\0?" * (self.stated % 2)
        pattern = rb"(%b)(%b|%b|\Z)" % (padding, _CHUNK[self.order], _TAGS)
        match = re.match(pattern, self.stream.peek(_PEEK_BYTES), re.DOTALL)
        self.stream.read(len(match[1]) if match else 0)
        return bool(match)

    def reach_samples(self, is_first: bool = False) -> bool:
        stream = self.stream
        while len(head := stream.peek(_PEEK_BYTES)) >= 8 and not re.match(
            _TAGS, head, re.DOTALL
        ):
            name, self.stated = struct.unpack(self.order + "4sI", stream.read(8))
            if name == b"data":
                return True
            body = b"".join(stream.pieces(self.stated))
            self.chunks[name, b"GPS" if name == b"kiwi" else body] = None
            if (is_cut := len(body) < self.stated) and name in (b"LIST", b"kiwi"):
                break
            is_lost = not self.is_at_chunk() and len(stream.peek(8)) == 8
            if name == b"RIFF" or (is_cut or is_lost) and not is_first:
                raise ValueError(f"{stream.name} is damaged, or is two files joined")
        if head and not re.match(_TAGS, head, re.DOTALL):
            tell_unfinished(stream.name)
        return False

    def look_ahead(self) -> None:
        """Finds a file's chunks after its samples, in time for the output's header."""
        stream, stated, left = self.stream, self.stated, self.stream.bytes_left() or 0
        if stated < left:
            place = stream.tell()
            stream.seek(place + left - (left - stated) % 2**32)
            if self.is_at_chunk():
                self.reach_samples()
            stream.seek(place)
            self.stated = stated

    def samples(self) -> Iterator[bytes]:
        """If no chunk follows where the samples should end, they go on: the recorder
        was killed, or the length has wrapped round at 4 GiB.
        """
        stream, is_known = self.stream, self.stated != UNKNOWN_LENGTH
        count = self.stated if is_known else streams.ALL
        while True:
            for data in stream.pieces(count):
                if closing := _CLOSING.search(data, max(len(data) - _CLOSING_BYTES, 0)):
                    stream.put_back(data[closing.start() :])
                    yield data[: closing.start()]
                    break
                count -= len(data)
                yield data
            if count and is_known:
                tell_unfinished(stream.name)
            if not self.is_at_chunk():
                if not self.find(b"kiwi"):
                    count = 2**32
                elif len(stream.peek(8)) < 8:
                    return tell_unfinished(stream.name)
                else:
                    raise ValueError(f"{stream.name} is damaged between two blocks")
            elif self.reach_samples():
                count = self.stated
            else:
                return


def read(stream: Stream) -> Recording:
    name, reader = stream.name, Reader(stream)
    order, form = reader.order, reader.find(b"fmt ")
    if len(form) < 16:
        raise ValueError(f"{name} is a WAV file with no fmt chunk")
    tag, channels, rate, _, frame_bytes, bits = struct.unpack_from(order + "HHIIHH", form)
    speakers = None
    if tag == EXTENSIBLE and len(form) >= 26:
        speakers, tag = struct.unpack_from(order + "IH", form, 20)
    size = max(frame_bytes // max(channels, 1), -(-bits // 8))  # 24 bits may lie in 32
    reader.look_ahead()

    def pieces() -> Iterator[bytes]:
        yield from reader.samples()
        late.extend(wav_notes.described(list(reader.chunks)[known:]))

    late, known = list[str](), len(reader.chunks)
    if tag == PCM and 1 <= size <= 4 or tag == FLOAT and size in (4, 8):
        held = SampleType(
            "f" if tag == FLOAT else "o" if size == 1 else "i", 8 * size, order
        )
        recording = raw.read(name, pieces(), stream.bytes_left(), held, channels)
        recording.rate, recording.container = rate or None, "WAV"
    else:  # libsndfile has the codecs, and gets the samples alone, of no stated length
        unknown, length = b"\xff" * 4, struct.pack(order + "I", len(form))
        header = [b"RIFX" if order == ">" else b"RIFF", unknown, b"WAVEfmt ", length]
        header += [form, bytes(len(form) % 2), b"data", unknown]
        copy = streams.spooled(itertools.chain(header, pieces()))
        recording = sound.read(Stream(name, copy))
    # An RF64 file always has a channel mask.
    recording.speakers = speakers if reader.magic == b"RIFF" else speakers or None
    recording.dropped = late
    if reader.find(b"kiwi") and recording.columns == 2:
        recording.is_complex = recording.is_paired_by_guess = True
    wav_notes.read(recording, list(reader.chunks), order)
    return recording


class Encoder(raw.Encoder):
    """Plain RIFF whenever the size allows. In a pipe, the length stays unknown."""

    def __init__(
        self,
        file: IO[bytes],
        held: SampleType,
        source: Recording,
        rate: float | None,
        is_long: bool,
        is_live: bool,
    ) -> None:
        kind = "f" if held.kind == "f" else "o" if held.bits == 8 else "i"
        super().__init__(file, SampleType(kind, held.bits))
        self.source, self.rate = source, whole_rate(rate, "WAV")
        self.is_long, self.is_live = is_long, is_live
        self.lost_texts = source.described({*source.texts} - {*wav_notes.TEXTS.values()})
        self.header_size = file.write(self.header(None))

    def header(self, size: int | None) -> bytes:
        source, bits = self.source, self.held.bits
        tag, frame = FLOAT if self.held.kind == "f" else PCM, source.columns * bits // 8
        byte_rate = min(self.rate * frame, LARGEST_RIFF)
        form = struct.pack("<HIIHH", source.columns, self.rate, byte_rate, frame, bits)
        if source.speakers is not None and source.columns > 2:
            form += struct.pack("<HHIH", 22, bits, source.speakers, tag) + _GUID_TAIL
            tag = EXTENSIBLE
        known = size or 0
        chunks = chunk(b"fmt ", struct.pack("<H", tag) + form)
        chunks += wav_notes.chunks(source, self.rate, known // frame / self.rate)
        self.is_long |= known + len(chunks) + 2 * frame + 40 > LARGEST_RIFF
        # SDR++ takes the samples to start at byte 44, and would read Q for I.
        if (extra := len(chunks) + 36 * self.is_long - 24) % frame:
            chunks += chunk(b"JUNK", bytes(-(extra + 8) % math.lcm(frame, 2)))
        total = 12 + len(chunks) + 36 * self.is_long + known + known % 2
        if self.is_long:
            lengths = struct.pack("<QQQI", total, known, known // frame, 0)
            chunks = chunk(b"ds64", lengths) + chunks
        if size is None or self.is_long:
            total = size = UNKNOWN_LENGTH
        start = struct.pack("<4sI", b"RF64" if self.is_long else b"RIFF", total)
        return start + b"WAVE" + chunks + struct.pack("<4sI", b"data", size)

    def close(self) -> None:
        if self.is_live:
            return
        self.file.write(bytes(self.size % 2))
        header, end = self.header(self.size), self.file.tell()
        if growth := len(header) - self.header_size:  # it has turned out to need RF64
            for at in reversed(range(self.header_size, end, streams.PIECE_BYTES)):
                data = streams.read_at(self.file, at, min(streams.PIECE_BYTES, end - at))
                self.file.seek(at + growth)
                self.file.write(data)
        self.file.seek(0)
        self.header_size = self.file.write(header)
