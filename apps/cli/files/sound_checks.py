# SPDX-License-Identifier: GPL-3.0-or-later
"""What libsndfile passes over without a word, found by walking the file."""

from __future__ import annotations

import io
import re
import struct
from collections.abc import Iterator
from typing import IO, Any

from .streams import read_at, size_of

_OGG_PAGE = struct.Struct("<4sxB8xI8xB")  # RFC 3533, section 6
_OGG_LAST_PAGE = 4
_FLAC_EXTRAS = {2: "an application's block", 5: "the cue sheet", 6: "a picture"}
_FLAC_COMMENTS = 4
_FLAC_LENGTH_AT = 21  # its 36 bits begin in the low half of this byte
# By signature: where the chunks begin, their header, the bytes of it that their length
# includes, and their alignment.
_CHUNKED = {
    b"FORM": (12, struct.Struct(">4sI"), 0, 2),
    b"caff": (8, struct.Struct(">4sq"), 0, 1),
    b"riff": (40, struct.Struct("<4s12xq"), 24, 8),
}
_SAMPLE_CHUNKS = (b"SSND", b"data")
# Chunks that libsndfile reads, or that hold no metadata.
_PLAIN_CHUNKS = (
    b"COMM|FVER|PEAK|NAME|AUTH|ANNO|APPL|(c) |desc|free|peak|info|kuki|pakt|fmt |fact"
)


def ogg_stream(file: IO[bytes]) -> tuple[bool, int]:
    """Whether the first stream has its last page, and the bytes outside that stream."""
    at, size, serial, others = 0, size_of(file), None, 0
    while len(header := read_at(file, at, _OGG_PAGE.size)) == _OGG_PAGE.size:
        magic, flags, number, segments = _OGG_PAGE.unpack(header)
        length = _OGG_PAGE.size + segments + sum(file.read(segments))
        if magic != b"OggS" or at + length > size:
            break
        at += length
        serial = number if serial is None else serial
        if number != serial:
            others += length
        elif flags & _OGG_LAST_PAGE:
            return True, others + size - at
    return False, others


def _chunks(file: IO[bytes]) -> Iterator[tuple[bytes, int]]:
    """Of an AIFF, CAF or W64 file: each one's name, and where it is said to end."""
    if not (layout := _CHUNKED.get(read_at(file, 0, 4))):
        return
    at, header, included, alignment = layout
    while len(data := read_at(file, at, header.size)) == header.size:
        tag, length = header.unpack(data)
        if not re.fullmatch(rb"[ -~]{4}", tag) or length < included:
            return
        at += header.size + length - included
        yield tag, at
        at += -at % alignment


def stated_end(file: IO[bytes]) -> int | None:
    """The byte at which a header says that the samples end, if it says."""
    head = read_at(file, 0, 12)
    if order := {b".snd": ">", b"dns.": "<"}.get(head[:4]):
        first, length = struct.unpack(order + "4xII", head)
        return None if length == 0xFFFFFFFF else int(first + length)
    return next((end for tag, end in _chunks(file) if tag in _SAMPLE_CHUNKS), None)


def closing_tag_bytes(file: IO[bytes]) -> int:
    """The size of the ID3v1 tag that ends the file, or 0."""
    return 128 * (read_at(file, max(size_of(file) - 128, 0), 3) == b"TAG")


def _flac_blocks(file: IO[bytes]) -> Iterator[tuple[int, int, int]]:
    at, is_last = 4, False
    while not is_last and len(header := read_at(file, at, 4)) == 4:
        is_last, length = header[0] >= 128, int.from_bytes(header[1:], "big")
        yield header[0] % 128, at + 4, length
        at += 4 + length


def _unknown_comments(data: bytes, known: list[str]) -> list[str]:
    """A Vorbis comment block has the vendor, a count, then length-prefixed comments."""
    at, keys = 8 + int.from_bytes(data[:4], "little"), []
    while at + 4 < len(data) and (
        key := re.match(rb"([ -<>-}]+)=", data[at + 4 : at + 260])
    ):
        keys.append(key[1].decode().lower())
        at += 4 + int.from_bytes(data[at : at + 4], "little")
    return [
        f"the tag {key}" if key not in known else f"the further tags {key}"
        for key in keys
        if key != "encoder" and (key not in known or keys.count(key) > 1)
    ]


def unread_metadata(file: IO[bytes], texts: list[str]) -> list[str]:
    """What the file holds besides its samples and the tags named in `texts`."""
    head, found = read_at(file, 0, 1 << 16), []
    if head.startswith(b"fLaC"):
        for kind, first, length in _flac_blocks(file):
            if kind == _FLAC_COMMENTS:
                found += _unknown_comments(read_at(file, first, length), texts)
            elif kind in _FLAC_EXTRAS:
                found.append(_FLAC_EXTRAS[kind])
    elif head.startswith(b"OggS") and (match := re.search(rb"\x03vorbis|OpusTags", head)):
        found += _unknown_comments(head[match.end() :], texts)
    elif head.startswith(b".snd") and head[24 : int.from_bytes(head[4:8], "big")].strip(
        b"\0"
    ):
        found.append("the annotation")
    for tag, _ in _chunks(file):
        if tag not in (*_SAMPLE_CHUNKS, *_PLAIN_CHUNKS.split(b"|")):
            found.append(f"the chunk {str(tag)[1:]}")
    return found


class FlacOfUnknownLength(io.RawIOBase):
    """A FLAC file whose length reads as 0, so that libsndfile decodes all of it."""

    def __init__(self, file: IO[bytes]) -> None:
        self.file = file
        self.stated = int.from_bytes(read_at(file, _FLAC_LENGTH_AT, 5), "big") % 2**36
        file.seek(0)

    def seek(self, offset: int, whence: int = io.SEEK_SET) -> int:
        return self.file.seek(offset, whence)

    def tell(self) -> int:
        return self.file.tell()

    def readinto(self, buffer: Any) -> int:
        first = self.file.tell()
        data = bytearray(self.file.read(len(buffer)))
        for at in range(
            max(first, _FLAC_LENGTH_AT), min(first + len(data), _FLAC_LENGTH_AT + 5)
        ):
            data[at - first] &= 0xF0 if at == _FLAC_LENGTH_AT else 0
        buffer[: len(data)] = data
        return len(data)
