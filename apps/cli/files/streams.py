# SPDX-License-Identifier: GPL-3.0-or-later
"""Bytes from files and pipes, in pieces of bounded size."""

from __future__ import annotations

import io
import os
import shutil
import stat
import tempfile
from collections.abc import Iterable, Iterator
from typing import IO, Any

CHUNK_VALUES = 1 << 17
HEAD_BYTES = 512  # enough for every signature; tar's is the last, at 257

Stream = io.BufferedReader
Span = tuple[int, int]  # the first byte and the count


class _Replayed(io.RawIOBase):
    """A pipe, with what has already been read from it put back."""

    def __init__(self, head: bytes, rest: Stream) -> None:
        self.head, self.rest = memoryview(head), rest

    def readable(self) -> bool:
        return True

    def fileno(self) -> int:
        return self.rest.fileno()

    def readinto(self, buffer: Any) -> int:
        data = self.head[: len(buffer)] or self.rest.read1(len(buffer))
        self.head = self.head[len(buffer) :]
        buffer[: len(data)] = data
        return len(data)


def replayed(head: bytes, pipe: Stream) -> Stream:
    return io.BufferedReader(_Replayed(head, pipe))


def with_head(stream: Stream) -> tuple[Stream, bytes]:
    """A stream that is still at its start, and its first bytes."""
    head = stream.read(HEAD_BYTES)
    if bytes_left(stream) is None:
        return replayed(head, stream), head
    stream.seek(-len(head), os.SEEK_CUR)
    return stream, head


def bytes_left(stream: IO[bytes]) -> int | None:
    """None for a pipe."""
    status = os.fstat(stream.fileno())
    return status.st_size - stream.tell() if stat.S_ISREG(status.st_mode) else None


def size_of(file: IO[bytes]) -> int:
    return os.fstat(file.fileno()).st_size


def as_file(stream: Stream) -> Stream:
    """The stream itself if it is a whole file, or else a temporary copy."""
    if bytes_left(stream) is not None and stream.tell() == 0:
        return stream
    with tempfile.TemporaryFile() as copy:
        shutil.copyfileobj(stream, copy)
        copy.seek(0)
        return open(os.dup(copy.fileno()), "rb")


def read_at(file: IO[bytes], first: int, count: int) -> bytes:
    """Up to `count` bytes from byte `first`; fewer if the file ends."""
    file.seek(min(first, size_of(file)))
    return file.read(max(min(count, size_of(file) - first), 0))


def pieces(stream: Stream, size: int | None, value_size: int = 4) -> Iterator[bytes]:
    """Up to `size` bytes. From a pipe, each piece is what has come so far."""
    most = CHUNK_VALUES * value_size
    while data := stream.read1(most if size is None else min(most, size)):
        size = None if size is None else size - len(data)
        yield data


def pieces_of(
    file: Stream, spans: Iterable[Span], value_size: int = 4
) -> Iterator[bytes]:
    for first, count in spans:
        file.seek(first)
        yield from pieces(file, count, value_size)
