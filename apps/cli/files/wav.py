# SPDX-License-Identifier: GPL-3.0-or-later
"""WAV and RF64."""

from __future__ import annotations

import math
import os
import struct
import tempfile
from collections.abc import Iterator
from typing import IO

from . import raw, riff, sound, streams, wav_notes
from .recording import Recording, whole_rate
from .samples import Frames, SampleType

PCM, FLOAT, EXTENSIBLE = 1, 3, 0xFFFE
_GUID_TAIL = bytes.fromhex("000000001000800000aa00389b71")
LARGEST_RIFF = 0xFFFFFFFE


def _samples(reader: riff.Reader, value_size: int) -> tuple[Iterator[bytes], int | None]:
    """The samples' bytes, and their count in bytes if it is known."""
    if reader.find(b"kiwi"):
        return reader.pieces_of_blocks(value_size), None
    if (available := streams.bytes_left(reader.stream)) is None:
        return reader.pieces_of_pipe(value_size), None
    if (length := reader.length_in_file(available)) is None:
        return reader.pieces_of_blocks(value_size), None
    if length == 0:
        raise ValueError(f"{reader.name} is empty: it has a header but no samples")
    return streams.pieces(reader.stream, length, value_size), length


def read(name: str, stream: streams.Stream) -> Recording:
    reader = riff.Reader(name, stream)
    if len(form := reader.find(b"fmt ")) < 16:
        raise ValueError(
            f"{name} is not a WAV file that can be read: it has no fmt chunk"
        )
    tag, channels, rate, _, frame_bytes, bits = struct.unpack_from(
        reader.order + "HHIIHH", form
    )
    speakers = None
    if tag == EXTENSIBLE and len(form) >= 26:
        speakers, tag = struct.unpack_from(reader.order + "IH", form, 20)
    # 24 bits may be stored in 32.
    size = (
        frame_bytes // channels
        if channels and frame_bytes >= channels * bits / 8
        else -(-bits // 8)
    )

    pieces, length = _samples(reader, max(size, 1))
    if tag == PCM and 1 <= size <= 4 or tag == FLOAT and size in (4, 8):
        kind = "f" if tag == FLOAT else "o" if size == 1 else "i"
        recording = raw.from_pieces(
            name, pieces, length, SampleType(kind, 8 * size, reader.order), channels
        )
        recording.rate, recording.container = rate or None, "WAV"
        # An RF64 file always has a channel mask, so that mask says nothing.
        recording.speakers = speakers if reader.magic == b"RIFF" else None
    else:  # libsndfile has the codecs, and gets a copy whose header is right
        copy = tempfile.TemporaryFile()
        header = struct.Struct(f"{reader.order}4sI4s4sI{len(form) + len(form) % 2}s4sI")
        copy.seek(header.size)
        copy.writelines(pieces)
        total = copy.tell() - header.size
        if total + header.size > LARGEST_RIFF:
            raise ValueError(
                f"{name} is compressed, and over 4 GiB, which cannot be read"
            )
        copy.seek(0)
        copy.write(
            header.pack(
                b"RIFX" if reader.order == ">" else b"RIFF",
                total + header.size - 8,
                b"WAVE",
                b"fmt ",
                len(form),
                form,
                b"data",
                total,
            )
        )
        copy.seek(0)
        recording = sound.read(name, open(os.dup(copy.fileno()), "rb"))
    if reader.find(b"kiwi") and recording.columns == 2:
        recording.is_complex = recording.is_paired_by_guess = True
    wav_notes.read(recording, reader)

    def then_note_the_rest(chunks: Iterator[Frames], known: int) -> Iterator[Frames]:
        yield from chunks
        recording.dropped += wav_notes.described(reader.chunks[known:])

    recording.chunks = then_note_the_rest(recording.chunks, len(reader.chunks))
    return recording


class WavEncoder(raw.RawEncoder):
    """Plain RIFF whenever the size allows. A pipe gets its header first, as it must."""

    def __init__(
        self,
        stream: IO[bytes],
        source: Recording,
        rate: float | None,
        ratio: float,
        is_long: bool,
        can_rewrite: bool,
    ) -> None:
        kind, bits = source.sample_type.kind, source.sample_type.bits
        super().__init__(
            stream, SampleType("f" if kind == "f" else "o" if bits == 8 else "i", bits)
        )
        self.source, self.rate, self.is_long = source, whole_rate(rate, "WAV"), is_long
        self.frame_bytes, self.can_rewrite = source.columns * bits // 8, can_rewrite
        expected = (
            source.length and math.ceil(source.length * ratio - 1e-9) * self.frame_bytes
        )
        self.dropped = [f"the {name}" for name in wav_notes.texts_with_no_place(source)]
        self.header_size = stream.write(self.header(expected))

    def header(self, size: int | None) -> bytes:
        source, bits = self.source, self.sample_type.bits
        tag = FLOAT if self.sample_type.kind == "f" else PCM
        form = struct.pack(
            "<HIIHH",
            source.columns,
            self.rate,
            min(self.rate * self.frame_bytes, LARGEST_RIFF),
            self.frame_bytes,
            bits,
        )
        if source.speakers is None or source.columns <= 2:
            form = struct.pack("<H", tag) + form
        else:
            more = struct.pack("<HHIH", 22, bits, source.speakers, tag) + _GUID_TAIL
            form = struct.pack("<H", EXTENSIBLE) + form + more
        frames = (size or 0) // self.frame_bytes
        chunks = riff.chunk(b"fmt ", form) + wav_notes.chunks(
            source, self.rate, frames / self.rate
        )
        self.is_long |= (size or 0) + len(
            chunks
        ) + 2 * self.frame_bytes + 40 > LARGEST_RIFF
        # SDR++ takes the samples to start at byte 44, and would read Q for I.
        if (extra := len(chunks) + 36 * self.is_long - 24) % self.frame_bytes:
            chunks += riff.chunk(
                b"JUNK", bytes(-(extra + 8) % math.lcm(self.frame_bytes, 2))
            )
        total = 12 + len(chunks) + 36 * self.is_long + (size or 0) + (size or 0) % 2
        if self.is_long:
            chunks = (
                riff.chunk(b"ds64", struct.pack("<QQQI", total, size or 0, frames, 0))
                + chunks
            )
        if size is None or self.is_long:
            total = size = riff.UNKNOWN_LENGTH
        magic = b"RF64" if self.is_long else b"RIFF"
        return (
            struct.pack("<4sI4s", magic, total, b"WAVE")
            + chunks
            + struct.pack("<4sI", b"data", size)
        )

    def close(self) -> None:
        if self.can_rewrite or self.source.length is not None:
            self.stream.write(bytes(self.size % 2))
        if self.can_rewrite:
            header = self.header(self.size)
            if growth := len(header) - self.header_size:
                self._move_samples(growth)
            self.stream.seek(0)
            self.stream.write(header)
        super().close()

    def _move_samples(self, distance: int) -> None:
        """A pipe has turned out too long for RIFF, and RF64's header is larger."""
        end = self.stream.tell()
        while end > self.header_size:
            first = self.stream.seek(max(end - (1 << 22), self.header_size))
            data = self.stream.read(end - first)
            self.stream.seek(first + distance)
            self.stream.write(data)
            end = first
