# SPDX-License-Identifier: GPL-3.0-or-later
"""Opens a recording in any format, as a stream of frames."""

from __future__ import annotations

import argparse
import os
import shutil
import stat
import struct
import sys
import tempfile
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import IO, Any

from . import sigmf
from .samples import EXTENSIONS, RAW_FORMATS, Frames, SampleType

CHUNK_VALUES = 1 << 18
MOST_COLUMNS = 1024


@dataclass
class Recording:
    name: str
    chunks: Iterator[Frames]
    columns: int
    is_complex: bool
    rate: float | None
    length: int | None  # in frames; unknown for a pipe
    sample_type: SampleType | None = None  # unless it is a WAV file
    wav: Any = None  # the soundfile.SoundFile, if it is
    metadata: sigmf.Metadata | None = None
    paths: list[Path] = field(default_factory=list)

    @property
    def channels(self) -> int:
        return self.columns // 2 if self.is_complex else self.columns


def open_recording(name: str, options: argparse.Namespace) -> Recording:
    path = Path(name)
    if path.suffix == ".sigmf":
        raise ValueError(
            f"{name} is a SigMF archive; unpack it with `tar xf` and give its .sigmf-meta"
            " file"
        )
    if path.suffix in sigmf.SUFFIXES:
        recording = _open_sigmf(path)
    else:
        stream = sys.stdin.buffer if name == "-" else path.open("rb")
        label = "standard input" if name == "-" else name
        kind = options.format or EXTENSIONS.get(path.suffix[1:].lower())
        if not kind:
            raise ValueError(
                f"{label}: unknown format; add --format with one of wav,"
                f" {', '.join(RAW_FORMATS)}"
            )
        if kind == "wav":
            recording = _open_wav(label, stream, options.iq)
        else:
            recording = _open_raw(
                label, stream, SampleType.named(RAW_FORMATS[kind]), options.channels
            )
        recording.paths = [Path("/dev/stdin") if name == "-" else path]
    recording.rate = options.rate or recording.rate
    return recording


def _size(stream: IO[bytes]) -> int | None:
    status = os.fstat(stream.fileno())
    return status.st_size - stream.tell() if stat.S_ISREG(status.st_mode) else None


def _open_raw(
    name: str,
    stream: IO[bytes],
    sample_type: SampleType,
    channels: int,
    trailing_bytes: int = 0,
) -> Recording:
    columns = channels * (2 if sample_type.is_complex else 1)
    if not 0 < columns <= MOST_COLUMNS:
        raise ValueError(
            f"{name}: {channels} channels, but there must be 1 to {MOST_COLUMNS // 2}"
        )
    frame_bytes = columns * sample_type.dtype.itemsize
    size = _size(stream)
    size = None if size is None else max(size - trailing_bytes, 0)

    def check(total: int) -> None:
        if total == 0:
            raise ValueError(f"{name} is empty")
        if total % frame_bytes:
            raise ValueError(
                f"{name} is cut off: {total} bytes is not a whole number of"
                f" {frame_bytes}-byte samples"
            )

    def chunks() -> Iterator[Frames]:
        total, most = 0, CHUNK_VALUES // columns * frame_bytes
        while data := stream.read(most if size is None else min(most, size - total)):
            total += len(data)
            check(total)
            yield sample_type.decode(data, columns)
        check(total)

    if size is not None:
        check(size)
    return Recording(
        name,
        chunks(),
        columns,
        sample_type.is_complex,
        None,
        size and size // frame_bytes,
        sample_type,
    )


def _open_sigmf(path: Path) -> Recording:
    meta_path = path.with_suffix(".sigmf-meta")
    metadata = sigmf.Metadata.read(meta_path)
    data_path = (
        path.parent / metadata.dataset
        if metadata.dataset
        else path.with_suffix(".sigmf-data")
    )
    stream = data_path.open("rb")
    stream.seek(min(metadata.header_bytes, data_path.stat().st_size))
    recording = _open_raw(
        str(data_path),
        stream,
        metadata.sample_type,
        metadata.channels,
        metadata.trailing_bytes,
    )
    recording.rate, recording.metadata, recording.paths = (
        metadata.rate,
        metadata,
        [meta_path, data_path],
    )
    return recording


def _open_wav(name: str, stream: IO[bytes], iq: bool) -> Recording:
    import soundfile

    if _size(stream) is None:  # libsndfile has to seek
        spool = tempfile.TemporaryFile()
        shutil.copyfileobj(stream, spool)
        stream = spool
    _check_wav_is_whole(name, stream)
    descriptor = os.dup(stream.fileno())
    os.lseek(descriptor, 0, os.SEEK_SET)
    try:
        wav = soundfile.SoundFile(descriptor)
    except RuntimeError as error:
        raise ValueError(
            f"{name} is not a WAV file that can be read:{str(error).partition(':')[2]}"
        ) from None
    if wav.frames == 0:
        raise ValueError(f"{name} is empty: it has a header but no samples")
    if iq and wav.channels % 2:
        raise ValueError(f"--iq needs pairs of channels, but {name} has {wav.channels}")

    def chunks() -> Iterator[Frames]:
        while len(
            frames := wav.read(CHUNK_VALUES // wav.channels, "float32", always_2d=True)
        ):
            yield frames

    return Recording(
        name, chunks(), wav.channels, iq, wav.samplerate, wav.frames, wav=wav
    )


def _check_wav_is_whole(name: str, stream: IO[bytes]) -> None:
    """libsndfile reads a file that was cut off as if it were just shorter."""
    size = stream.seek(0, os.SEEK_END)
    if size == 0:
        raise ValueError(f"{name} is empty")
    stream.seek(0)
    magic = stream.read(12)[:4]
    long_size = 0
    while magic in (b"RIFF", b"RIFX", b"RF64"):
        header = stream.read(8)
        if len(header) < 8:
            raise ValueError(f"{name} is cut off: it ends before its samples begin")
        tag, length = struct.unpack(">4sI" if magic == b"RIFX" else "<4sI", header)
        body = stream.tell()
        if tag == b"ds64":
            long_size = int.from_bytes(stream.read(16)[8:], "little")
        if tag == b"data":
            # Programs that write to a pipe cannot know the length, and put a huge one.
            is_placeholder = length == 0xFFFFFFFF or 0x7FFFEF00 <= length <= 0x80000000
            promised = long_size if is_placeholder else length
            if promised > size - body:
                raise ValueError(
                    f"{name} is cut off: its header promises {promised} bytes of samples,"
                    f" but {size - body} follow"
                )
            return
        stream.seek(body + length + length % 2)
