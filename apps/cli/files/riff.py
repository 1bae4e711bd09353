# SPDX-License-Identifier: GPL-3.0-or-later
"""The chunks of a WAV file, and where its samples really end."""

from __future__ import annotations

import re
import struct
from collections.abc import Iterator

from ..notices import notice, tell_length
from . import streams

UNKNOWN_LENGTH = 0xFFFFFFFF
LONGEST_TAIL = 1 << 22  # bytes after the samples that are read, or searched for chunks
_USUAL_NAMES = re.compile(
    rb"LIST|[iI][dD]3 |auxi|cue |bext|PEAK|JUNK|smpl|iXML|_PMX|fact|acid|axml|cart|PAD"
    rb" |DISP"
)

Chunks = list[tuple[bytes, bytes]]


def chunk(name: bytes, body: bytes) -> bytes:
    return name + struct.pack("<I", len(body)) + body + bytes(len(body) % 2)


class Reader:
    """Reads up to the samples. It never seeks back before them, so a pipe will do."""

    def __init__(self, name: str, stream: streams.Stream) -> None:
        self.name, self.stream, self.magic = name, stream, stream.read(12)[:4]
        self.order = ">" if self.magic == b"RIFX" else "<"
        self.chunks: Chunks = []
        self.stated, self.unread = 0, b""
        if not self.reach_data():
            raise ValueError(f"{name} is cut off or damaged before its samples begin")
        if self.stated == UNKNOWN_LENGTH and len(long := self.find(b"ds64")) >= 16:
            self.stated = int.from_bytes(long[8:16], "little")

    def reach_data(self, is_strict: bool = False) -> bool:
        """Reads chunks up to the next samples, if any, and sets their stated length.

        What follows samples may be damage, so `is_strict` takes only whole chunks.
        """
        stream = self.stream
        while True:
            # Some writers leave out the byte that makes a chunk's length even.
            if self.stated % 2 and not stream.peek(1)[:1].isalpha():
                stream.read(1)
            self.unread = stream.read(8)
            is_chunk = not is_strict or re.match(rb"[ -~]{4}", self.unread)
            if len(self.unread) < 8 or not is_chunk:
                return False
            tag, self.stated = struct.unpack(self.order + "4sI", self.unread)
            if tag == b"data":
                return True
            body = stream.read(min(self.stated, LONGEST_TAIL))
            rest = sum(map(len, streams.pieces(stream, self.stated - len(body))))
            if len(body) + rest < self.stated and is_strict:
                self.unread = b""
                notice(
                    f"{self.name} is cut off or damaged; its last {8 + len(body) + rest}"
                    " bytes were left out"
                )
            elif tag != b"kiwi" or not self.find(tag):  # every block repeats "kiwi"
                self.chunks.append((tag, body))

    def pieces_of_blocks(
        self, value_size: int, is_after_one: bool = False
    ) -> Iterator[bytes]:
        """The samples of a file with many data chunks, as a KiwiSDR's has."""
        has_more = not is_after_one or self.reach_data(is_strict=True)
        while has_more:
            total = 0
            for data in streams.pieces(self.stream, self.stated, value_size):
                total += len(data)
                yield data
            tell_length(self.name, self.stated, total)
            has_more = self.reach_data(is_strict=True)
        if left := len(self.unread) + sum(map(len, streams.pieces(self.stream, None))):
            notice(
                f"{self.name} is cut off or damaged; its last {left} bytes were left out"
            )

    def find(self, tag: bytes) -> bytes:
        return next((body for name, body in self.chunks if name == tag), b"")

    def as_chunks(self, data: bytes, length: int) -> Chunks | None:
        """Parses `length` bytes, which begin with `data`; None unless all are chunks."""
        found, is_all = self.leading_chunks(data, length)
        return found if is_all else None

    def is_in_blocks(self, data: bytes, length: int) -> bool:
        """Whether the bytes hold another data chunk, or a known chunk and then damage."""
        found, is_all = self.leading_chunks(data, length)
        return any(
            tag == b"data" or not is_all and _USUAL_NAMES.match(tag) for tag, _ in found
        )

    def leading_chunks(self, data: bytes, length: int) -> tuple[Chunks, bool]:
        found: Chunks = []
        at = 0
        while at < len(data):
            at += data[at : at + 1] == b"\0"  # padding
            rest = length - at
            if (
                rest == 0
                or rest == 128
                and data.startswith(b"TAG", at)
                or re.match(rb"ID3[\2-\4]\0", data[at : at + 5])
            ):
                return found + [(b"ID3 ", b"")] * (rest > 0), True
            tag, is_usual = data[at : at + 4], bool(_USUAL_NAMES.match(data, at))
            if rest < 8 or not re.fullmatch(rb"[ -~]{4}", tag) or at + 8 > len(data):
                return found, is_usual or at + 8 > len(data) > LONGEST_TAIL - 8
            (size,) = struct.unpack_from(self.order + "I", data, at + 4)
            is_cut = tag == b"data" or is_usual and size < LONGEST_TAIL
            if size > rest - 8 and not is_cut:
                return found, False
            found.append((tag, data[at + 8 : at + 8 + size]))
            at += 8 + size
        return found, True

    def split_tail(self, data: bytes) -> int:
        """Reads the chunks that end the file's last bytes; returns where they begin."""
        for match in _USUAL_NAMES.finditer(data):
            tail = data[match.start() :]
            if found := self.as_chunks(tail, len(tail)):
                if (
                    sum(8 + len(body) for _, body in found) >= len(tail) - len(found)
                    and len(tail) >= 8 + struct.unpack_from(self.order + "I", tail, 4)[0]
                ):
                    self.chunks += found
                    return match.start()
        return len(data)

    def length_in_file(self, available: int) -> int | None:
        """Recorders get killed, and 32 bits wrap round, so the header may be wrong.

        None if the samples are in several chunks.
        """
        body = self.stream.tell()

        def read(offset: int) -> bytes:
            self.stream.seek(body + offset)
            data = self.stream.read(LONGEST_TAIL)
            self.stream.seek(body)
            return data

        if self.stated < available and self.is_in_blocks(
            read(self.stated), available - self.stated
        ):
            return None
        for length in reversed(range(self.stated, available + 1, 1 << 32)):
            if (after := self.as_chunks(read(length), available - length)) is not None:
                self.chunks += after
                break
        else:
            tail = max(available - LONGEST_TAIL // 4, 0)
            length = tail + self.split_tail(read(tail))
        tell_length(self.name, self.stated, length)
        return length

    def pieces_of_pipe(self, value_size: int) -> Iterator[bytes]:
        total = 0
        for size in (self.stated, None):
            for data in streams.pieces(self.stream, size, value_size):
                if (
                    size is None
                    and total == self.stated
                    and re.match(rb"\0?[ -~]{0,3}$|\0?[ -~]{3}", data)
                ):
                    data += self.stream.read(LONGEST_TAIL)
                    if self.is_in_blocks(data, len(data)):
                        self.stream = streams.replayed(data, self.stream)
                        yield from self.pieces_of_blocks(value_size, is_after_one=True)
                        return
                    if (after := self.as_chunks(data, len(data))) is not None:
                        self.chunks += after
                        continue
                if total + len(data) != self.stated:
                    near_end = max(len(data) - 4096, 0)
                    data = data[: near_end + self.split_tail(data[near_end:])]
                total += len(data)
                yield data
        tell_length(self.name, self.stated, total)
