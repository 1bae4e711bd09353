# SPDX-License-Identifier: GPL-3.0-or-later
"""WAV and RF64, through libsndfile."""

from __future__ import annotations

import os
import shutil
import struct
import sys
import tempfile
from collections.abc import Iterator
from typing import IO

import numpy as np

from .recording import CHUNK_VALUES, Recording, bytes_left
from .samples import Frames, quantise

_TEXTS = (
    "title copyright software artist comment date album license tracknumber genre".split()
)
_PCM_BITS = {"PCM_U8": 8, "PCM_S8": 8, "PCM_16": 16, "PCM_24": 24, "PCM_32": 32}
_WAV_SUBTYPES = {
    "i1": "PCM_U8",
    "u1": "PCM_U8",
    "i2": "PCM_16",
    "u2": "PCM_16",
    "i4": "PCM_32",
    "u4": "PCM_32",
    "f4": "FLOAT",
    "f8": "DOUBLE",
}


def read(name: str, stream: IO[bytes], iq: bool) -> Recording:
    import soundfile

    if bytes_left(stream) is None:  # libsndfile has to seek
        spool = tempfile.TemporaryFile()
        shutil.copyfileobj(stream, spool)
        stream = spool
    _check_is_whole(name, stream)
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


def _check_is_whole(name: str, stream: IO[bytes]) -> None:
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


class WavEncoder:
    def __init__(
        self, stream: IO[bytes], source: Recording, rate: float | None, ratio: float
    ) -> None:
        import soundfile

        if rate is None:
            raise ValueError("a WAV file needs a sample rate; add --rate")
        if rate != int(rate) or rate >= 2**31:
            raise ValueError(
                f"a WAV file's rate is a whole number below 2^31, which {rate} is not;"
                " write SigMF or a raw format"
            )
        container, subtype = (
            (source.wav.format, source.wav.subtype) if source.wav else ("WAV", "FLOAT")
        )
        if source.sample_type:
            subtype = _WAV_SUBTYPES[source.sample_type.dtype.str[1:]]
        sample_bytes = _PCM_BITS.get(subtype, 64 if subtype == "DOUBLE" else 32) // 8
        if (
            source.length is None
            or source.length * ratio * source.columns * sample_bytes > 0xFFFF0000
        ):
            container = "RF64"

        # The header is finished last, which a pipe does not allow.
        self.stream = stream
        self.spool = (
            stream
            if stream.seekable() and stream is not sys.stdout.buffer
            else tempfile.TemporaryFile()
        )
        self.wav = soundfile.SoundFile(
            self.spool.fileno(),
            "w",
            int(rate),
            source.columns,
            subtype,
            format=container,
            closefd=False,
        )
        for name in _TEXTS:  # copy_metadata() came only in soundfile 0.11
            if text := getattr(source.wav, name, ""):
                setattr(self.wav, name, text)

    def write(self, frames: Frames) -> int:
        clipped = 0
        data: np.typing.NDArray[np.generic] = frames
        if self.wav.subtype not in ("FLOAT", "DOUBLE"):
            # Our own rounding keeps a whole delay exact, and counts the clipping.
            bits = _PCM_BITS.get(self.wav.subtype, 16)
            values, clipped = quantise(frames, bits)
            data = values.astype(np.int32) << (32 - bits)
        try:
            self.wav.write(data)
        except (AssertionError, RuntimeError):
            raise ValueError(
                "the WAV file could not be written; is the disk full?"
            ) from None
        return clipped

    def close(self) -> None:
        self.wav.close()
        if self.spool is not self.stream:
            self.spool.seek(0)
            shutil.copyfileobj(self.spool, self.stream)
        self.stream.flush()
