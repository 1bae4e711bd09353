# SPDX-License-Identifier: GPL-3.0-or-later
"""What a file's name tells: its format and, from SDR programs, its tuning and time."""

from __future__ import annotations

import re
from contextlib import suppress
from dataclasses import dataclass
from datetime import datetime, timezone
from pathlib import Path

from .samples import SampleType

# A container, by libsndfile's name where it has one, or raw samples of a type.
Format = str | SampleType

CONTAINERS = {
    **{name: name.upper() for name in "wav flac ogg rf64 w64 aiff au caf mp3".split()},
    "wave": "WAV",
    "aif": "AIFF",
    "aifc": "AIFF",
    "oga": "OGG",
    "opus": "OGG/OPUS",
    "npy": "NumPy",
    "sdriq": "SDRangel",
    "sigmf": "SigMF archive",
}
# Spellings of sample types that follow no rule, with SigMF's names for them.
_IRREGULAR = {
    "cfile": "cf32",
    "complex64": "cf32",
    "complex128": "cf64",
    "float": "rf32",
    "double": "rf64",
    "short": "ri16",
    "complex": "cf32",  # these five are Universal Radio Hacker's
    "complex16s": "ci8",
    "complex16u": "cu8",
    "complex32s": "ci16",
    "complex32u": "cu16",
    "c16": "ci16",  # and these two the PortaPack's
    "c8": "ci8",
}
# The rest are such as cs16, sc16, ci16_le, s16be and int16.
_REGULAR = re.compile(
    r"(?P<lead>[cr]?)(?P<kind>float|int|uint|[fisu]?)(?P<trail>c?)"
    r"(?P<bits>4|8|12|16|24|32|64|128)(_?(?P<order>[lb]e))?"
)
_KINDS = {"float": "f", "int": "i", "s": "i", "uint": "u"}
_PACKED = (".gz", ".xz", ".bz2", ".zip")
USUAL_FORMATS = "cf32, f32, cs16, cs8, cu8, wav, flac, ogg, mp3, npy"


def format_named(word: str) -> Format | None:
    """Raises ValueError for a sample type that cannot be handled."""
    word = word.lower()
    if word in CONTAINERS:
        return CONTAINERS[word]
    match = _REGULAR.fullmatch(_IRREGULAR.get(word, word))
    if not match or not (match["lead"] or match["kind"]):
        return None
    kind = _KINDS.get(match["kind"], match["kind"])
    domain = "c" if "c" in (match["lead"], match["trail"]) else "r"
    try:
        return SampleType.named(f"{domain}{kind}{match['bits']}_{match['order'] or 'le'}")
    except ValueError:
        raise ValueError(
            f"{word} is a sample type that is not supported; those that are have 8, 16 or"
            " 32 bits if integers, and 32 or 64 if floats"
        ) from None


def format_of(path: Path) -> Format | None:
    is_packed = Path(path.stem).suffix == ".sigmf" and path.suffix in _PACKED
    return format_named("sigmf" if is_packed else path.suffix[1:])


def family(container: str) -> str:
    """Its name without the variant."""
    return container.partition("/")[0].replace("RF64", "WAV").replace("WAVEX", "WAV")


def spelling(kind: Format) -> str:
    if isinstance(kind, str):
        return kind
    order = "_be" * (kind.order == ">" and kind.bits > 8)
    letter = {"i": "s", "o": "u"}.get(kind.kind, kind.kind)
    return f"{'c' * kind.is_complex}{letter}{kind.bits}{order}"


@dataclass(frozen=True)
class Program:
    """How an SDR program names its files.

    The pattern's groups are time, ms, hz, hz_unit, rate, rate_unit, iq and zone. If the
    zone group matches an empty string, the time is local.
    """

    name: str
    pattern: str
    time_format: str = "%Y%m%d_%H%M%S"
    default_format: str | None = None  # of a file whose name gives a rate
    has_local_header: bool = False  # so the name's time is the one to trust


_TIME = r"(?P<time>\d{8}_\d{6})"
_HZ = r"(?P<hz>\d+(\.\d+)?)(?P<hz_unit>[kM]?)"
PROGRAMS = [
    Program(
        "gqrx",
        rf"gqrx_{_TIME}_(?P<hz>\d+)(_(?P<rate>\d+)(?P<iq>_fc))?",
        default_format="cf32",
    ),
    Program(
        "SDR# and HDSDR", rf"(SDRSharp|HDSDR)_{_TIME}(?P<zone>Z?)_{_HZ}Hz(?P<iq>_IQ|_RF)?"
    ),
    Program("SDRuno", rf"SDRuno_{_TIME}(?P<zone>Z?)_{_HZ}(?P<iq>Hz)"),
    Program("SDRconnect", rf"SDRconnect_((?P<iq>IQ)|[a-z]+)_{_TIME}(?P<zone>)_{_HZ}Hz"),
    # Its Z is false: the time is local.
    Program("hackrf_transfer", rf"HackRF_{_TIME}(?P<zone>)Z_{_HZ}Hz(?P<iq>_IQ)"),
    Program(
        "SDR++",
        r"((?P<iq>baseband)|audio)_(?P<hz>\d+)Hz"
        r"_(?P<time>\d\d-\d\d-\d\d_\d\d-\d\d-\d{4})(?P<zone>)",
        "%H-%M-%S_%d-%m-%Y",
    ),
    Program(
        "SatDump",
        r"(?P<time>\d{4}-\d\d-\d\d_\d\d-\d\d-\d\d)(-(?P<ms>\d{3}))?"
        r"_(?P<rate>\d+)(?P<iq>SPS)_(?P<hz>\d+)Hz",
        "%Y-%m-%d_%H-%M-%S",
    ),
    Program(
        "SDRangel",
        r"(?P<time>\d{4}-\d\d-\d\dT\d\d_\d\d_\d\d)_(?P<ms>\d{3})(?P<iq>\.wav)$",
        "%Y-%m-%dT%H_%M_%S",
        has_local_header=True,
    ),
    Program(
        "kiwirecorder",
        r"(?P<time>\d{8}T\d{6})Z_(?P<hz>\d+)_(.*_)?((?P<iq>iq)|[a-z]+)\.wav$",
        "%Y%m%dT%H%M%S",
    ),
    Program(
        "rtl_433",
        r"_(?P<hz>\d+(\.\d+)?)(?P<hz_unit>M)"
        r"_(?P<rate>\d+(\.\d+)?)(?P<rate_unit>k)\.(?P<iq>c)",
    ),
]


@dataclass
class Clues:
    frequency: float | None = None
    start: float | None = None
    is_local_time: bool = False
    has_local_header: bool = False
    rate: float | None = None
    is_iq: bool = False
    format: Format | None = None  # if the extension gives none


def _hertz(number: str | None, unit: str | None) -> float | None:
    exponent = {"k": "e3", "m": "e6"}.get((unit or "").lower(), "")
    return float(number + exponent) if number else None


def clues_in(path: Path) -> Clues:
    for program in PROGRAMS:
        if not (match := re.search(program.pattern, path.name, re.I)):
            continue
        part = match.groupdict().get
        clues = Clues(
            frequency=_hertz(part("hz"), part("hz_unit")),
            is_local_time=part("zone") == "",
            has_local_header=program.has_local_header,
            rate=_hertz(part("rate"), part("rate_unit")) or None,
            is_iq=bool(part("iq")),
        )
        if clues.rate and program.default_format:
            clues.format = format_named(program.default_format)
        with suppress(ValueError, OverflowError):
            time = datetime.strptime(part("time") or "", program.time_format)
            start = time.replace(tzinfo=timezone.utc).timestamp()
            if not clues.is_local_time:
                clues.start = start + int(part("ms") or 0) / 1000
        return clues
    return Clues()
