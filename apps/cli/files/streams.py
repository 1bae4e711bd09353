# SPDX-License-Identifier: GPL-3.0-or-later
"""Bytes from files and pipes, in pieces of bounded size."""

from __future__ import annotations

import os
import tempfile
from collections.abc import Iterable, Iterator
from typing import IO, Any

CHUNK_VALUES = 1 << 17
PIECE_BYTES = 4 * CHUNK_VALUES
ALL = 1 << 62

Span = tuple[int, int]  # the first byte and the count


class Stream:
    """A file or a pipe, in which one can look ahead."""

    def __init__(self, name: str, file: Any) -> None:
        self.name, self.file, self._ahead = name, file, b""
        self.is_file: bool = file.seekable() and file.tell() == 0

    def peek(self, count: int) -> bytes:
        self._ahead += self.file.read(max(count - len(self._ahead), 0))
        return self._ahead[:count]

    def read(self, count: int) -> bytes:
        data, self._ahead = self.peek(count), self._ahead[count:]
        return data

    def put_back(self, data: bytes) -> None:
        self._ahead = data + self._ahead

    def pieces(self, count: int = ALL) -> Iterator[bytes]:
        """Up to `count` bytes. From a pipe, each piece is what has come so far."""
        while data := self.read(min(count, len(self._ahead))) or self.file.read1(
            min(count, PIECE_BYTES)
        ):
            count -= len(data)
            yield data

    def tell(self) -> int:
        return int(self.file.tell()) - len(self._ahead)

    def seek(self, place: int) -> None:
        self.file.seek(place)
        self._ahead = b""

    def bytes_left(self) -> int | None:
        return size_of(self.file) - self.tell() if self.is_file else None

    def as_file(self) -> IO[bytes]:
        """For a format that cannot be read in one pass. A pipe is copied."""
        if not self.is_file:
            self.file, self.is_file = spooled(self.pieces()), True
        self.seek(0)
        file: IO[bytes] = self.file
        return file


def spooled(pieces: Iterable[bytes]) -> IO[bytes]:
    file = tempfile.TemporaryFile()
    file.writelines(pieces)
    file.seek(0)
    return file


def size_of(file: IO[bytes]) -> int:
    return os.fstat(file.fileno()).st_size


def read_at(file: IO[bytes], first: int, count: int) -> bytes:
    file.seek(first)
    return file.read(count)


def pieces_of(file: IO[bytes], spans: Iterable[Span]) -> Iterator[bytes]:
    for first, count in spans:
        for at in range(first, first + count, PIECE_BYTES):
            yield read_at(file, at, min(PIECE_BYTES, first + count - at))
