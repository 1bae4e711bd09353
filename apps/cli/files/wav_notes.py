# SPDX-License-Identifier: GPL-3.0-or-later
"""The chunks in which a WAV file tells its texts, its tuning and its start time."""

from __future__ import annotations

import re
import struct
from contextlib import suppress
from datetime import datetime, timezone

from .recording import Recording
from .times import calendar

Chunks = list[tuple[bytes, bytes]]

TEXTS = {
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


def chunk(name: bytes, body: bytes) -> bytes:
    return name + struct.pack("<I", len(body)) + body + bytes(len(body) % 2)


def described(chunks: Chunks) -> list[str]:
    """Describes the chunks, for a notice that they were left out."""
    return [
        f"the {_MEANINGS.get(name) or f'{len(body)} bytes'} in the chunk {str(name)[1:]}"
        for name, body in chunks
        if name not in _EMPTY
    ]


def read(recording: Recording, found: Chunks, order: str) -> None:
    for name, body in found:
        if name == b"auxi":
            _read_auxi(recording, body)
        elif name == b"LIST" and body.startswith(b"INFO"):
            while len(body := body[4:].lstrip(b"\0")) >= 8:
                key, size = struct.unpack_from(order + "4sI", body)
                text, body = body[8 : 8 + size], body[4 + size :]
                if key in TEXTS:  # of no stated encoding, so its bytes are kept
                    typed = text.partition(b"\0")[0].decode(errors="surrogateescape")
                    recording.texts[TEXTS[key]] = typed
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
        year, month, _, *day_and_time, ms, stop_year = struct.unpack_from("<9H", body)
        recording.frequency = float(struct.unpack_from("<I", body, 32)[0]) or None
        # SDRangel gives its local time here, and is known by giving no stop.
        recording.has_unknown_zone = year > 0 and not stop_year
        if stop_year and 1970 <= year < 3000:
            with suppress(ValueError):
                whole = datetime(year, month, *day_and_time).replace(tzinfo=timezone.utc)
                recording.start = whole.timestamp() + ms / 1000


def _system_time(time: float | None) -> tuple[int, ...]:
    if time is None:
        return (0,) * 8
    t = calendar(round(time, 3))
    day = t.year, t.month, t.isoweekday() % 7, t.day
    return *day, t.hour, t.minute, t.second, t.microsecond // 1000


def chunks(source: Recording, rate: int, seconds: float) -> bytes:
    """What the auxi chunk cannot hold exactly goes among the texts as well."""
    frequency, start, result = source.frequency or 0, source.start, b""
    hertz = round(frequency) if 0 <= round(frequency) < 2**32 else 0
    if hertz or start is not None:
        stop = None if start is None else start + seconds
        result = chunk(
            b"auxi", _AUXI.pack(*_system_time(start), *_system_time(stop), hertz, rate)
        )
    texts = source.all_texts(
        hertz != frequency, start is not None and abs(round(start, 3) - start) > 5e-7
    )
    info = b"".join(
        chunk(key, texts[name].encode(errors="surrogateescape") + b"\0")
        for key, name in TEXTS.items()
        if name in texts
    )
    return result + (chunk(b"LIST", b"INFO" + info) if info else b"")
