# SPDX-License-Identifier: GPL-3.0-or-later
"""FLAC, Ogg and the other sound formats, through libsndfile."""

from __future__ import annotations

import io
import os
import re
from collections.abc import Iterator
from contextlib import suppress
from typing import IO, Any

import numpy as np
import soundfile

from ..notices import tell_unfinished
from . import raw, speakers, staging, streams
from .recording import Recording, whole_rate
from .samples import FLOATS, Frames, SampleType
from .streams import Stream

_PLAIN = {
    "PCM_S8": SampleType("i", 8),
    "PCM_U8": SampleType("o", 8),
    "PCM_16": SampleType("i", 16),
    "PCM_24": SampleType("i", 24),
    "PCM_32": SampleType("i", 32),
    "FLOAT": FLOATS,
    "DOUBLE": SampleType("f", 64),
}
_LOSSY = ("VORBIS", "OPUS", "MPEG_LAYER_III")  # these take floats, and never clip
_READ_FRAMES = 256  # a read that meets the end of a cut file loses what it had
_WRITE_FRAMES = 4096  # more would overflow the Vorbis encoder's stack
_FASTEST_VORBIS = 200_000  # Hz; past it libsndfile 1.2.2 may crash as it closes the file
_UNKNOWN_LENGTH = 2**63 - 1
# Padding, and then a chunk or a tag, but not the start of another file.
_METADATA = rb"\0{0,7}((?!\.snd|caff|FORM|fLaC)[ -~]{4}\0|TAG|ID3|APETAGEX|\Z)"
_OGG_START = rb"OggS\0\x02"  # a stream's first page
_OGG_CUT = "(?i)end-of-stream|junk after the last page"  # in the log, by its version
_MP3_LENGTH = rb"\0{9}(Xing|Info)"  # without this frame, the length is only estimated


def _finds(pattern: bytes, file: IO[bytes], first: int, end: int) -> bool:
    step, overlap = streams.PIECE_BYTES, 16
    for at in range(first, end, step):
        os.lseek(file.fileno(), at, os.SEEK_SET)
        if re.search(pattern, os.read(file.fileno(), min(step, end - at) + overlap)):
            return True
    return False


def _cause(error: Exception) -> str:
    return str(error).rpartition(": ")[2]


def _pieces(name: str, file: IO[bytes], sound: Any, dtype: str) -> Iterator[bytes]:
    """libsndfile passes over much in silence, so this checks where it has stopped."""
    total, cause, piece = 0, "", bytearray()
    try:
        while len(frames := sound.read(min(_READ_FRAMES, sound.frames - total), dtype)):
            total += len(frames)
            piece += frames.tobytes()
            if len(piece) >= streams.PIECE_BYTES:
                yield bytes(piece)
                piece.clear()
    except RuntimeError as error:
        cause = _cause(error)
    yield bytes(piece)
    widest_frame = 8 * sound.channels
    rest, log = os.read(file.fileno(), widest_frame + 16), sound.extra_info
    # Its log has a length that the file belies, and a hole in an Ogg stream.
    belied = re.search(r"(?:FORM|riff|data|Data Size) *: (\d+) \(should be (\d+)", log)
    stated, found = (
        map(int, belied.groups()) if belied and sound.format != "WAV" else (0, 0)
    )
    is_short = total < sound.frames and sound.frames != _UNKNOWN_LENGTH
    is_short &= sound.format != "MP3" or _finds(_MP3_LENGTH, file, 0, 1 << 16)
    if cause and rest or is_short and sound.format != "FLAC" or "a hole" in log:
        cause = cause or "samples are missing"
        raise ValueError(f"{name} is cut off or damaged after {total} samples: {cause}")
    if sound.format == "OGG":
        has_more = _finds(_OGG_START, file, 1, streams.size_of(file))
    elif sound.format == "W64":  # where all that follows has been taken as samples
        has_more = 0 < stated < found
    else:
        has_more = len(rest) >= widest_frame and not re.match(_METADATA, rest)
    if has_more:
        raise ValueError(
            f"{name} misstates its length or is files joined: more follows its samples"
        )
    if cause or is_short or stated > found or re.search(_OGG_CUT, log):
        tell_unfinished(name)


def read(stream: Stream, kind: str = "sound") -> Recording:
    name, file = stream.name, stream.as_file()
    os.lseek(file.fileno(), 0, os.SEEK_SET)  # Python's buffer has read ahead
    try:
        sound = soundfile.SoundFile(os.dup(file.fileno()))
    except RuntimeError as error:
        cause = _cause(error)
        raise ValueError(
            f"{name} is not a {kind} file that can be read: {cause}"
        ) from None
    # Otherwise soundfile seeks after each read, which fails in a killed recording.
    sound.seekable = lambda: False
    decoded = _PLAIN["DOUBLE"] if sound.subtype in ("DOUBLE", "PCM_32") else FLOATS
    pieces = _pieces(name, file, sound, f"float{decoded.bits}")
    recording = raw.read(name, pieces, None, decoded, sound.channels)
    recording.length = None if sound.frames == _UNKNOWN_LENGTH else sound.frames
    recording.sample_type = _PLAIN.get(sound.subtype, FLOATS)
    recording.rate, recording.container = sound.samplerate, sound.format
    recording.codec = None if sound.subtype in _PLAIN else sound.subtype
    if sound.format in ("OGG", "FLAC") and sound.channels in speakers.MASKS:
        recording.speakers = speakers.MASKS[sound.channels][0]
    recording.texts = sound.copy_metadata()
    recording.read_texts()
    return recording


def _subtype(container: str, held: SampleType) -> str:
    """The narrowest that loses nothing, or else the widest."""
    if container not in soundfile.available_formats():
        raise ValueError(f"this machine's libsndfile cannot write {container}")
    possible = [name for name in _PLAIN if soundfile.check_format(container, name)]
    for name in possible:
        is_alike = (_PLAIN[name].kind == "f") == (held.kind == "f")
        if is_alike and _PLAIN[name].bits >= held.bits:
            return name
    return possible[-1] if possible else str(soundfile.default_subtype(container))


class _Watched(io.FileIO):
    """Keeps the error of a failed write, which libsndfile may not report."""

    error: OSError | None = None

    def write(self, data: Any) -> int:
        try:
            done = 0
            while done < len(data):
                done += super().write(data[done:])
        except OSError as error:
            self.error = error
        return len(data)


class Encoder(raw.Encoder):
    """The file must be seekable."""

    def __init__(
        self,
        file: IO[bytes],
        held: SampleType,
        source: Recording,
        rate: float | None,
        container: str,
        codec: str | None,
    ) -> None:
        subtype, hertz = codec or _subtype(container, held), whole_rate(rate, container)
        coded = FLOATS if subtype in _LOSSY else _PLAIN["PCM_16"]
        super().__init__(file, _PLAIN.get(subtype, coded))
        self.source, self.watched = source, _Watched(file.fileno(), "r+", closefd=False)
        self.refusal = f"{container} cannot hold {source.columns} channels at {hertz} Hz"
        if subtype == "VORBIS" and hertz > _FASTEST_VORBIS:
            raise ValueError(f"{self.refusal}: Vorbis goes up to {_FASTEST_VORBIS} Hz")
        try:
            settings = hertz, source.columns, subtype, None, container
            self.sound = staging.to_close(
                soundfile.SoundFile(self.watched, "w", *settings)
            )
        except (RuntimeError, ValueError) as error:
            raise ValueError(f"{self.refusal}: {_cause(error)}") from None
        for name, text in source.all_texts().items():
            with suppress(RuntimeError, UnicodeError):  # close() finds what was lost
                setattr(self.sound, name, text)

    def write(self, frames: Frames) -> None:
        data: Any = frames
        if self.held.kind != "f":  # our own rounding keeps a whole delay exact
            data = self.held.codes(frames).astype(np.int32) << (32 - self.held.bits)
        try:
            for first in range(0, len(data), _WRITE_FRAMES):
                self.sound.write(data[first : first + _WRITE_FRAMES])
        except (AssertionError, RuntimeError):
            raise ValueError(self.refusal) from None
        if self.watched.error:
            raise self.watched.error

    def close(self) -> None:
        self.sound.close()
        if self.watched.error:
            raise self.watched.error
        self.watched.seek(0)
        with soundfile.SoundFile(self.watched) as written:
            self.lost_texts = self.source.described(
                name
                for name, text in self.source.all_texts().items()
                if not getattr(written, name).startswith(text)
            )

    def read_back(self, copy: IO[bytes], columns: int) -> Iterator[Frames]:
        return read(Stream("the output", copy)).chunks
