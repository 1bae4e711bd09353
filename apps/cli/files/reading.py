# SPDX-License-Identifier: GPL-3.0-or-later
"""Opens a recording in any format, as a stream of frames.

The content says what a file is, or failing that, the name. The options correct or fill in
the rest. An option that cannot be true of the file is refused.
"""

from __future__ import annotations

import argparse
import re
import sys
from collections.abc import Callable, Mapping
from copy import copy
from dataclasses import replace
from pathlib import Path

from . import gr_meta, names, npy, raw, sdriq, sigmf, sound, wav
from .recording import Recording
from .samples import SampleType
from .streams import Stream

_HEAD_BYTES = 512  # enough for every signature; tar's is the last, at 257
SIGNATURES = {
    "WAV": rb"(RIFF|RIFX|RF64|BW64).{4}WAVE",
    "FLAC": rb"fLaC",
    "OGG": rb"OggS\0",
    "AIFF": rb"FORM.{4}AIF[FC]",
    "W64": rb"riff\x2e\x91\xcf\x11",
    "AU": rb"\.snd\0|dns\..{3}\0",
    "CAF": rb"caff\0\x01",
    "MP3": rb"ID3[\2-\4]\0",
    "NumPy": rb"\x93NUMPY",
    "File Meta Sink": gr_meta.SIGNATURE,
    "SigMF archive": rb".{257}ustar",
}
# libsndfile reads the containers that are not listed here.
READERS: dict[str, Callable[[Stream], Recording]] = {
    "WAV": wav.read,
    "NumPy": npy.read,
    "File Meta Sink": gr_meta.read,
    "SDRangel": sdriq.read,
    "SigMF archive": sigmf.read_archive,
}
_UNREADABLE = {
    "RIFF": rb"RIFF.{4}[ -~]{4}",
    "gzip": rb"\x1f\x8b\x08[\0-\x1f]",
    "zip or .npz": rb"PK\x03\x04",
    "xz": rb"\xfd7zXZ\0",
    "bzip2": rb"BZh\d1AY&SY",
    "Zstandard": rb"\x28\xb5\x2f\xfd",
    "SatDump ZIQ": rb"ZIQ[_2]",
    "HDF5": rb"\x89HDF\r\n",
    "MATLAB": rb"MATLAB \d",
    "MIDAS BLUE": rb"BLUE(IEEE|EEEI)",
    "MP4": rb"\0\0..ftyp",
    "Matroska": rb"\x1a\x45\xdf\xa3",
    "JSON": rb'\s*\{\s*"[ -~\s]{12}',
}


def open_recording(name: str, options: argparse.Namespace) -> Recording:
    return open_together([name], options)[0]


def open_together(files: list[str], options: argparse.Namespace) -> list[Recording]:
    """If only some are raw, the options that describe samples are for those alone."""
    clues = {name: names.clues_in(Path(name)) for name in files}
    read = [_read(Path(name), clues[name], options) for name in files]
    has_raw, recordings = not all(container for container, _ in read), []
    for name, (container, recording) in zip(files, read):
        own = copy(options)
        if container and has_raw:
            own.format, own.channels, own.rate = None, None, recording.rate or own.rate
        recordings.append(_completed(name, clues[name], container, recording, own))
    return recordings


def _completed(
    name: str,
    clues: names.Clues,
    container: str | None,
    recording: Recording,
    options: argparse.Namespace,
) -> Recording:
    recording.paths.append(Path("/dev/stdin" if name == "-" else name))
    if container:
        _obey_layout(recording, container, options)
    if options.axis is not None and container != "NumPy":
        raise ValueError(f"--axis is for NumPy files, and {recording.name} is not one")
    if recording.sigmf and not options.ignore_extensions:
        sigmf.check_extensions(recording.name, recording.sigmf)
    if options.iq:
        _pair(recording)
    elif clues.is_iq and recording.columns == 2 and not recording.is_complex:
        recording.is_complex = recording.is_paired_by_guess = True
    recording.rate = options.rate or recording.rate or clues.rate
    if recording.frequency is None:
        recording.frequency = clues.frequency
    if recording.sigmf:
        recording.start = recording.sigmf.start(recording.rate)
    if recording.start is None or clues.has_local_header:
        recording.start = clues.start
    recording.has_unknown_zone |= clues.is_local_time
    return recording


def _known_by(head: bytes, signatures: Mapping[str, bytes]) -> str | None:
    found = (name for name, each in signatures.items() if re.match(each, head, re.DOTALL))
    return next(found, None)


def _read(
    path: Path, clues: names.Clues, options: argparse.Namespace
) -> tuple[str | None, Recording]:
    """The container, unless the samples are raw, and the recording."""
    if sigmf.is_named(path):
        return "SigMF", sigmf.read(path)
    if str(path) == "-":
        stream = Stream("standard input", sys.stdin.buffer)
    else:
        stream = Stream(str(path), path.open("rb"))
    name, head = stream.name, stream.peek(_HEAD_BYTES)
    if not head:
        raise ValueError(f"{name} is empty")
    if headers := gr_meta.detached_headers(path):
        return "File Meta Sink", gr_meta.read_detached(headers)
    container = "SDRangel" if sdriq.has_header(head) else _known_by(head, SIGNATURES)
    if container == "NumPy":
        return container, npy.read(stream, options.axis)
    if container:
        return container, READERS.get(container, sound.read)(stream)

    kind = options.format or names.format_of(path) or clues.format
    if kind == "SigMF archive":  # which may be compressed
        return "SigMF archive", sigmf.read_archive(stream)
    other = _known_by(head, _UNREADABLE)
    if other and not isinstance(options.format, SampleType):
        raise ValueError(
            f"{name} begins like a {other} file, which cannot be read; unpack or convert"
            " it, or add --format if it holds raw samples after all"
        )
    if not kind:
        raise ValueError(
            f"{name}: unknown format; add --format with one of {names.USUAL_FORMATS}"
        )
    if kind in ("NumPy", "SDRangel"):
        raise ValueError(f"{name} is not a {kind} file, or its header is damaged")
    if isinstance(kind, str):  # libsndfile knows more signatures than the table
        return names.family(kind), sound.read(stream, kind)
    if options.channels is None and (options.iq or clues.is_iq and not options.format):
        kind = replace(kind, is_complex=True)
    channels = 1 if options.channels is None else options.channels
    return None, raw.read(name, stream.pieces(), stream.bytes_left(), kind, channels)


def _obey_layout(
    recording: Recording, container: str, options: argparse.Namespace
) -> None:
    """A container tells its own layout, so options can only agree with it."""
    asked, held = options.format, replace(recording.sample_type, is_complex=False)
    it_is = f"{recording.name} is a {container} file"
    if isinstance(asked, SampleType):
        is_same = replace(asked, is_complex=False).name == held.name
        if recording.codec or not is_same or recording.is_complex > asked.is_complex:
            spelt = names.spelling(replace(held, is_complex=recording.is_complex))
            raise ValueError(
                f"{it_is} of {recording.codec or spelt} samples, so --format"
                f" {names.spelling(asked)} cannot be right; leave it out"
            )
        if asked.is_complex:
            _pair(recording, f"--format {names.spelling(asked)}")
    elif asked and names.family(asked) != container:
        raise ValueError(f"{it_is}, so --format cannot be {asked}; leave it out")
    counts = {recording.channels, recording.columns / 2 if options.iq else None}
    if options.channels is not None and options.channels not in counts:
        raise ValueError(
            f"{it_is} of {recording.channels} channels, so --channels {options.channels}"
            " cannot be right; leave it out"
        )


def _pair(recording: Recording, option: str = "--iq") -> None:
    if recording.columns % 2:
        raise ValueError(
            f"{option} needs pairs of channels, but {recording.name} has"
            f" {recording.columns}"
        )
    recording.is_complex, recording.is_paired_by_guess = True, False
