# SPDX-License-Identifier: GPL-3.0-or-later
"""The chunks in which a WAV file tells its texts, its tuning and its start time."""

from __future__ import annotations

import re
import struct
from contextlib import suppress
from datetime import datetime, timezone

from . import riff
from .recording import Recording
from .times import calendar

_TEXTS = {
    b"INAM": "title",
    b"ICOP": "copyright",
    b"ISFT": "software",
    b"IART": "artist",
    b"ICMT": "comment",
    b"ICRD": "date",
    b"IPRD": "album",
    b"ITRK": "tracknumber",
    b"IGNR": "genre",
}
# SpectraVue's layout, which HDSDR and others share: two of Windows' SYSTEMTIME, for the
# start and the stop, then the centre frequency and the rate.
_AUXI = struct.Struct("<8H8HII124x")
# Chunks that are not reported as lost: padding, or what describes only the input file.
_EMPTY = (b"fmt ", b"ds64", b"fact", b"PEAK", b"JUNK", b"junk", b"PAD ", b"FLLR")
_MEANINGS = {
    b"cue ": "markers",
    b"smpl": "loops",
    b"bext": "broadcast description",
    b"kiwi": "GPS times",
    b"auxi": "tuning and time",
}


def described(chunks: riff.Chunks) -> list[str]:
    """Describes the chunks, for a notice that they were left out."""
    return [
        f"the {_MEANINGS.get(name) or f'{len(body)} bytes'} in the chunk {str(name)[1:]}"
        for name, body in chunks
        if name not in _EMPTY
    ]


def read(recording: Recording, reader: riff.Reader) -> None:
    for name, body in reader.chunks:
        if name == b"auxi":
            _read_auxi(recording, body)
        elif name == b"LIST" and body.startswith(b"INFO"):
            texts = reader.as_chunks(body[4:], len(body) - 4)
            for key, text in [(name, body)] if texts is None else texts:
                if key in _TEXTS:  # of no stated encoding, so its bytes are kept
                    typed = text.partition(b"\0")[0].decode(errors="surrogateescape")
                    recording.texts[_TEXTS[key]] = typed
                else:
                    recording.dropped += described([(key, text)])
        else:
            recording.dropped += described([(name, body)])
    recording.read_texts()


def _read_auxi(recording: Recording, body: bytes) -> None:
    if b"<?xml" in (text := body.replace(b"\0", b"")):  # SDR Console's
        for key, name in ((b"RadioCenterFreq", "frequency"), (b"UTCSeconds", "start")):
            if match := re.search(key + rb'="(\d{1,11})"', text):
                setattr(recording, name, float(match[1]))
    elif len(body) >= 36:
        year, month, _, day, hour, minute, second, millisecond = struct.unpack_from(
            "<8H", body
        )
        with suppress(ValueError):
            if 1970 <= year < 3000:
                whole = datetime(
                    year, month, day, hour, minute, second, tzinfo=timezone.utc
                )
                recording.start = whole.timestamp() + millisecond / 1000
        recording.frequency = float(struct.unpack_from("<I", body, 32)[0]) or None


def _system_time(time: float | None) -> tuple[int, ...]:
    if time is None:
        return (0,) * 8
    t = calendar(round(time, 3))
    return (
        t.year,
        t.month,
        t.isoweekday() % 7,
        t.day,
        t.hour,
        t.minute,
        t.second,
        t.microsecond // 1000,
    )


def texts_with_no_place(source: Recording) -> list[str]:
    return [name for name in source.own_texts() if name not in _TEXTS.values()]


def chunks(source: Recording, rate: int, seconds: float) -> bytes:
    """What the auxi chunk cannot hold exactly goes among the texts as well."""
    frequency, start, result = source.frequency or 0, source.start, b""
    hertz = round(frequency) if 0 <= round(frequency) < 2**32 else 0
    if hertz or start is not None:
        stop = None if start is None else start + seconds
        result = riff.chunk(
            b"auxi", _AUXI.pack(*_system_time(start), *_system_time(stop), hertz, rate)
        )
    texts = source.all_texts(
        hertz != frequency, start is not None and abs(round(start, 3) - start) > 5e-7
    )
    info = b"".join(
        riff.chunk(key, texts[name].encode(errors="surrogateescape") + b"\0")
        for key, name in _TEXTS.items()
        if name in texts
    )
    return result + (riff.chunk(b"LIST", b"INFO" + info) if info else b"")
