# SPDX-License-Identifier: GPL-3.0-or-later
"""FLAC, Ogg and the other sound formats, through libsndfile."""

from __future__ import annotations

import os
import re
import shutil
import tempfile
from collections.abc import Iterator
from contextlib import suppress
from typing import IO, Any

import numpy as np

from ..notices import notice
from .recording import CHUNK_VALUES, Recording, whole_rate
from .samples import Frames, SampleType, quantise

_TEXTS = (
    "title copyright software artist comment date album license tracknumber genre".split()
)
_PLAIN = {
    "PCM_S8": SampleType("i", 8),
    "PCM_U8": SampleType("o", 8),
    "PCM_16": SampleType("i", 16),
    "PCM_24": SampleType("i", 24),
    "PCM_32": SampleType("i", 32),
    "FLOAT": SampleType("f", 32),
    "DOUBLE": SampleType("f", 64),
}
_FROM_FLOATS = ("FLOAT", "DOUBLE", "VORBIS", "OPUS", "MPEG_LAYER_III")
PIECE = 4096  # frames: longer ones overflow the Vorbis encoder's stack
_LONGEST_OGG_PAGE = 27 + 255 + 255 * 255  # bytes: header, lengths, segments


def _cause(error: Exception) -> str:
    return str(error).rpartition(": ")[2]


def _has_last_ogg_page(descriptor: int) -> bool:
    """Whether the page flagged as the stream's end is there, whole (RFC 3533, section 6).

    libsndfile 1.2.2 gives what is left of a cut file as its length, without a word.
    """
    os.lseek(
        descriptor, max(0, os.fstat(descriptor).st_size - _LONGEST_OGG_PAGE), os.SEEK_SET
    )
    tail = os.read(descriptor, _LONGEST_OGG_PAGE)
    for header in re.finditer(rb"OggS\0[\x04-\x07].{21}", tail, re.DOTALL):
        body = header.end() + header[0][-1]
        if body + sum(tail[header.end() : body]) <= len(tail):
            return True
    return False


def read(name: str, stream: IO[bytes], kind: str = "WAV") -> Recording:
    """The stream is a whole file, as libsndfile has to seek."""
    import soundfile

    stream.flush()
    descriptor = os.dup(stream.fileno())
    os.lseek(descriptor, 0, os.SEEK_SET)
    try:
        sound = soundfile.SoundFile(descriptor)
    except RuntimeError as error:
        raise ValueError(
            f"{name} is not a {kind} file that can be read: {_cause(error)}"
        ) from None
    length = sound.frames if sound.frames < 2**60 else None
    sound.seekable = (
        lambda: False
    )  # or it seeks after each read, which fails in a cut file

    def pieces() -> Iterator[Frames]:
        total = 0
        try:
            while len(frames := sound.read(PIECE // 16, "float32", always_2d=True)):
                total += len(frames)
                yield frames
        except RuntimeError as error:
            if os.lseek(descriptor, 0, os.SEEK_CUR) < os.fstat(descriptor).st_size:
                raise ValueError(
                    f"{name} is damaged after sample {total}: {_cause(error)}"
                ) from None
        if total == 0:
            raise ValueError(f"{name} is empty: it has a header but no samples")
        if total != length or (
            sound.format == "OGG" and not _has_last_ogg_page(descriptor)
        ):
            notice(
                f"{name} is cut off, or gives no length; {total} samples could be read"
            )

    def chunks() -> Iterator[Frames]:
        waiting = []
        for frames in pieces():
            waiting.append(frames)
            if len(waiting) * frames.size >= CHUNK_VALUES:
                yield np.concatenate(waiting)
                waiting.clear()
        if waiting:
            yield np.concatenate(waiting)

    recording = Recording(
        name,
        chunks(),
        sound.channels,
        False,
        length,
        _PLAIN.get(sound.subtype, _PLAIN["FLOAT"]),
        sound.samplerate,
        container=sound.format,
        codec=None if sound.subtype in _PLAIN else sound.subtype,
        texts={key: text for key in _TEXTS if (text := getattr(sound, key, ""))},
    )
    recording.read_texts()
    return recording


def _subtype(source: Recording, container: str) -> str:
    import soundfile

    if container not in soundfile.available_formats():
        raise ValueError(f"this machine's libsndfile cannot write {container}")
    if source.codec and container == source.container:
        return source.codec
    kind, bits = source.sample_type.kind, source.sample_type.bits
    exact = [
        name
        for name, held in _PLAIN.items()
        if held.bits >= bits and (held.kind == "f") == (kind == "f")
    ]
    for name in exact:
        if soundfile.check_format(container, name):
            return name
    if soundfile.check_format(container, "PCM_24"):
        notice(f"{container} holds at most 24 bits, to which the samples were rounded")
        return "PCM_24"
    return str(soundfile.default_subtype(container))


class SoundEncoder:
    def __init__(
        self,
        stream: IO[bytes],
        source: Recording,
        rate: float | None,
        kind: str,
        can_rewrite: bool,
    ) -> None:
        import soundfile

        container, _, codec = kind.partition("/")
        subtype = codec or _subtype(source, container)
        whole = whole_rate(rate, container)
        # The header is finished last, which a pipe does not allow.
        self.stream, self.spool = (
            stream,
            stream if can_rewrite else tempfile.TemporaryFile(),
        )
        try:
            self.sound: Any = soundfile.SoundFile(
                os.dup(self.spool.fileno()),
                "w",
                whole,
                source.columns,
                subtype,
                format=container,
            )
        except (RuntimeError, ValueError) as error:
            raise ValueError(
                f"{container} cannot hold {source.columns} channels at {whole} Hz:"
                f" {_cause(error)}"
            ) from None
        for name, text in source.all_texts().items():
            with suppress(RuntimeError):  # not every format has them
                setattr(self.sound, name, text)

    def write(self, frames: Frames) -> int:
        clipped = 0
        data: np.typing.NDArray[np.generic] = frames
        if self.sound.subtype not in _FROM_FLOATS:
            # Our own rounding keeps a whole delay exact, and counts the clipping.
            bits = _PLAIN.get(self.sound.subtype, _PLAIN["PCM_16"]).bits
            values, clipped = quantise(frames, bits)
            data = values.astype(np.int32) << (32 - bits)
        try:
            for first in range(0, len(data), PIECE):
                self.sound.write(data[first : first + PIECE])
        except (AssertionError, RuntimeError):
            raise ValueError(
                f"the {self.sound.format} file could not be written; is the disk full?"
            ) from None
        return clipped

    def close(self) -> None:
        self.sound.close()
        if self.spool is not self.stream:
            self.spool.seek(0)
            shutil.copyfileobj(self.spool, self.stream)
        self.stream.flush()
