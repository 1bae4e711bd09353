# SPDX-License-Identifier: GPL-3.0-or-later
"""What a file's name tells: its format and, from SDR programs, its tuning and time."""

from __future__ import annotations

import re
from contextlib import suppress
from dataclasses import dataclass
from datetime import datetime, timezone
from pathlib import Path

from .samples import RAW_FORMATS

# Containers go by libsndfile's names.
FORMATS = {
    **{name: name for name in RAW_FORMATS},
    "wav": "WAV",
    "flac": "FLAC",
    "ogg": "OGG",
}
_EXTENSIONS = {
    **FORMATS,
    **{name: name.upper() for name in ("rf64", "w64", "aiff", "au", "caf", "mp3")},
    "cfile": "cf32",
    "fc32": "cf32",
    "sc16": "cs16",
    "sc8": "cs8",
    "wave": "WAV",
    "aif": "AIFF",
    "oga": "OGG",
    "opus": "OGG/OPUS",
}
_PROGRAMS = [
    (
        r"gqrx_(?P<time>\d{8}_\d{6})_(?P<hz>\d+)(_(?P<rate>\d+)(?P<iq>_fc))?",
        "%Y%m%d_%H%M%S",
    ),
    (
        r"(SDRSharp|HDSDR)_(?P<time>\d{8}_\d{6})(?P<zone>Z?)"
        r"_(?P<hz>\d+(\.\d+)?)(?P<unit>[kM]?)Hz(?P<iq>_IQ|_RF)?",
        "%Y%m%d_%H%M%S",
    ),
    (  # SDR++
        r"((?P<iq>baseband)|audio)_(?P<hz>\d+)Hz"
        r"_(?P<time>\d\d-\d\d-\d\d_\d\d-\d\d-\d{4})(?P<zone>)",
        "%H-%M-%S_%d-%m-%Y",
    ),
]


def format_of(path: Path) -> str | None:
    return _EXTENSIONS.get(path.suffix[1:].lower())


@dataclass
class Clues:
    frequency: float | None = None
    start: float | None = None
    is_local_time: bool = False
    rate: float | None = None  # only gqrx tells it, of its raw complex floats
    is_iq: bool = False


def clues_in(path: Path) -> Clues:
    for pattern, time_format in _PROGRAMS:
        if match := re.search(pattern, path.name, re.I):
            parts = match.groupdict()
            exponent = {"k": "e3", "m": "e6"}.get(parts.get("unit", "").lower(), "")
            clues = Clues(
                float(parts["hz"] + exponent),
                None,
                parts.get("zone") == "",
                float(parts.get("rate") or 0) or None,
                bool(parts["iq"]),
            )
            with suppress(ValueError, OverflowError):
                time = datetime.strptime(parts["time"], time_format)
                clues.start = (
                    time if clues.is_local_time else time.replace(tzinfo=timezone.utc)
                ).timestamp()
            return clues
    return Clues()
