# SPDX-License-Identifier: GPL-3.0-or-later
"""FLAC, Ogg and the other sound formats, through libsndfile."""

from __future__ import annotations

import io
import os
from collections.abc import Iterator
from contextlib import suppress
from typing import IO, Any

import numpy as np

from ..notices import notice, tell_length
from . import sound_checks, streams
from .recording import Recording, whole_rate
from .samples import Frames, SampleType, quantise
from .streams import CHUNK_VALUES, Stream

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
_FASTEST_VORBIS = 200_000  # Hz; past it libsndfile 1.2.2 may crash as it closes the file
_MOST_PADDING = {"AIFF": 1, "WAV": 1, "CAF": 1, "W64": 7}  # bytes


def _cause(error: Exception) -> str:
    return str(error).rpartition(": ")[2]


def _bytes_after_position(file: Stream) -> int:
    return streams.size_of(file) - os.lseek(file.fileno(), 0, os.SEEK_CUR)


def _tell_what_is_unread(
    name: str, file: Stream, container: str, stated: int | None, total: int
) -> None:
    """libsndfile goes by a header's length, and by an Ogg file's first stream."""
    is_whole, unread = total == stated, _bytes_after_position(file)
    if container == "OGG":
        if stated and total < stated:  # libsndfile takes `stated` from the last page
            raise ValueError(
                f"{name} is damaged: {stated - total} samples are missing from inside it"
            )
        has_end, unread = sound_checks.ogg_stream(file)
        is_whole &= has_end
    elif container in ("AIFF", "AU", "CAF", "W64"):
        end = sound_checks.stated_end(file)
        is_whole &= end is not None and end <= streams.size_of(file)
        if end and (beyond := streams.size_of(file) - unread - end) > 0:
            notice(f"{name}: {beyond} bytes past its stated end were taken as samples")
    elif container == "MP3":
        unread -= sound_checks.closing_tag_bytes(file)
    if stated and total > stated:
        tell_length(name, stated, total, "samples")
    elif not is_whole:
        notice(f"{name} is cut off, or gives no length; {total} samples could be read")
    if unread > _MOST_PADDING.get(container, 0):
        notice(
            f"{name} has {unread} bytes besides its {total} samples, which were left out;"
            " they may be more samples, or metadata"
        )


def _pieces(name: str, file: Stream, sound: Any, stated: int | None) -> Iterator[Frames]:
    total = 0
    try:
        while True:
            # A read that fails or overruns loses samples, so stop at the stated length.
            end = stated if stated and total < stated else sound.frames
            frames = sound.read(min(PIECE // 16, end - total), "float32", always_2d=True)
            if not len(frames):
                break
            total += len(frames)
            yield frames
    except RuntimeError as error:
        if total == stated:
            return notice(
                f"{name} has more after its {total} samples, such as a tag, which was"
                " left out"
            )
        if _bytes_after_position(file):
            raise ValueError(
                f"{name} is damaged after sample {total}: {_cause(error)}"
            ) from None
    if total == 0:
        raise ValueError(f"{name} is empty, or its header says so: it gives no samples")
    _tell_what_is_unread(name, file, sound.format, stated, total)


def read(name: str, stream: Stream, kind: str = "sound") -> Recording:
    import soundfile

    whole = streams.as_file(stream)
    # libsndfile has to seek, and moves the descriptor, so nothing here may buffer.
    file: Any = open(os.dup(whole.fileno()), "rb", buffering=0)
    dropped = sound_checks.unread_metadata(file, _TEXTS)
    is_flac = streams.read_at(file, 0, 4) == b"fLaC"
    flac = sound_checks.FlacOfUnknownLength(file) if is_flac else None
    file.seek(0)
    try:
        sound = soundfile.SoundFile(flac or os.dup(file.fileno()), "r")
    except RuntimeError as error:
        raise ValueError(
            f"{name} is not a {kind} file that can be read: {_cause(error)}"
        ) from None
    length = (
        (flac.stated or None)
        if flac
        else sound.frames
        if sound.frames < 2**60
        else None
    )
    # Otherwise soundfile seeks after each read, which fails in a truncated file.
    sound.seekable = lambda: False

    def chunks() -> Iterator[Frames]:
        waiting = []
        for frames in _pieces(name, file, sound, length):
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
        dropped=dropped,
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


def _as_unicode(text: str) -> str:
    """A WAV file's text that is not UTF-8 is most likely Windows'."""
    data = text.encode(errors="surrogateescape")
    try:
        return data.decode()
    except UnicodeDecodeError:
        return data.decode("cp1252", "replace")


def _set_texts(sound: Any, source: Recording) -> None:
    for name, text in source.all_texts().items():
        with suppress(RuntimeError):  # not every format has each
            setattr(sound, name, _as_unicode(text))


def _try_in_memory(source: Recording, settings: tuple[Any, ...]) -> list[str]:
    """Returns what the format loses, since libsndfile does not say."""
    import soundfile

    with soundfile.SoundFile(file := io.BytesIO(), *settings) as trial:
        _set_texts(trial, source)
        trial.write(np.zeros((PIECE // 2, source.columns), np.float32))
    with soundfile.SoundFile(io.BytesIO(file.getvalue())) as written:
        lost = {
            name
            for name, text in source.all_texts().items()
            if not getattr(written, name).startswith(_as_unicode(text))
        }
    return [
        *(f"the {name}" for name in source.own_texts() if name in lost),
        *["the centre frequency"] * ("comment" in lost and source.frequency is not None),
        *["the start time"] * ("date" in lost and source.start is not None),
    ]


class SoundEncoder:
    """Writes through libsndfile. The stream must be seekable."""

    def __init__(
        self,
        stream: IO[bytes],
        source: Recording,
        rate: float | None,
        kind: str,
    ) -> None:
        import soundfile

        container, _, codec = kind.partition("/")
        subtype = codec or _subtype(source, container)
        whole = whole_rate(rate, container)
        settings = "w", whole, source.columns, subtype, None, container
        try:
            if subtype == "VORBIS" and whole > _FASTEST_VORBIS:
                raise ValueError(f"Vorbis goes up to {_FASTEST_VORBIS} Hz")
            self.dropped = _try_in_memory(source, settings)
            self.sound: Any = soundfile.SoundFile(os.dup(stream.fileno()), *settings)
        except (RuntimeError, ValueError, AssertionError) as error:
            raise ValueError(
                f"{container} cannot hold {source.columns} channels at {whole} Hz"
                + f": {_cause(error)}" * bool(str(error))
            ) from None
        _set_texts(self.sound, source)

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
