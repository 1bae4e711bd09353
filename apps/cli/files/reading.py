# SPDX-License-Identifier: GPL-3.0-or-later
"""Opens a recording in any format, as a stream of frames.

The content says what a file is, or failing that, the name. The options correct or fill in
the rest. An option that cannot be true of the file is refused.
"""

from __future__ import annotations

import argparse
import re
import sys
from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path

from ..notices import notice
from . import gr_meta, names, npy, raw, sdriq, sigmf, sound, streams, wav
from .recording import Recording
from .samples import SampleType
from .streams import Stream
from .times import rfc3339


@dataclass(frozen=True)
class Container:
    name: str
    signature: bytes | Callable[[bytes], bool]  # a pattern for the first bytes, or a test
    read: Callable[[str, Stream], Recording] | None = None  # None if only recognised

    def begins(self, head: bytes) -> bool:
        if callable(self.signature):
            return self.signature(head)
        return bool(re.match(self.signature, head, re.DOTALL))


CONTAINERS = [
    Container("WAV", rb"(RIFF|RIFX|RF64|BW64).{4}WAVE", wav.read),
    Container("FLAC", rb"fLaC", sound.read),
    Container("OGG", rb"OggS\0", sound.read),
    Container("AIFF", rb"FORM.{4}AIF[FC]", sound.read),
    Container("W64", rb"riff\x2e\x91\xcf\x11", sound.read),
    Container("AU", rb"\.snd\0|dns\..{3}\0", sound.read),
    Container("CAF", rb"caff\0\x01", sound.read),
    Container("MP3", rb"ID3[\2-\4]\0", sound.read),
    Container("NumPy", rb"\x93NUMPY", npy.read),
    Container("File Meta Sink", gr_meta.SIGNATURE, gr_meta.read),
    Container("SDRangel", sdriq.has_header, sdriq.read),
    Container("SigMF archive", rb".{257}ustar", sigmf.read_archive),
    Container("RIFF", rb"RIFF.{4}[ -~]{4}"),
    Container("gzip", rb"\x1f\x8b\x08[\0-\x1f]"),
    Container("zip or .npz", rb"PK\x03\x04"),
    Container("xz", rb"\xfd7zXZ\0"),
    Container("bzip2", rb"BZh\d1AY&SY"),
    Container("Zstandard", rb"\x28\xb5\x2f\xfd"),
    Container("SatDump ZIQ", rb"ZIQ[_2]"),
    Container("HDF5", rb"\x89HDF\r\n"),
    Container("MATLAB", rb"MATLAB \d"),
    Container("MIDAS BLUE", rb"BLUE(IEEE|EEEI)"),
    Container("MP4", rb"\0\0..ftyp"),
    Container("Matroska", rb"\x1a\x45\xdf\xa3"),
    Container("JSON", rb'\s*\{\s*"[ -~\s]{12}'),
]


def open_recording(name: str, options: argparse.Namespace) -> Recording:
    path = Path(name)
    clues = names.clues_in(path)
    if sigmf.is_named(path):
        recording = sigmf.read(path)
        _obey_layout(recording, "SigMF", options)
    else:
        recording = _read_file(path, clues, options)
        recording.paths.append(Path("/dev/stdin") if name == "-" else path)
    sigmf.check_extensions(recording, options.ignore_extensions)
    if options.iq:
        _pair(recording)
    elif clues.is_iq and recording.columns == 2 and not recording.is_complex:
        recording.is_complex = recording.is_paired_by_guess = True
    _take_clues(recording, clues)
    recording.rate = options.rate or recording.rate
    return recording


def _read_file(path: Path, clues: names.Clues, options: argparse.Namespace) -> Recording:
    is_pipe = str(path) == "-"
    name = "standard input" if is_pipe else str(path)
    stream, head = streams.with_head(sys.stdin.buffer if is_pipe else path.open("rb"))
    if not head:
        raise ValueError(f"{name} is empty")
    container = next((each for each in CONTAINERS if each.begins(head)), None)
    if not is_pipe and (pair := gr_meta.detached_pair(path, head)):
        return _obey_layout(gr_meta.read_detached(*pair), "File Meta Sink", options)
    if container and container.read:
        return _obey_layout(container.read(name, stream), container.name, options)
    if container and not isinstance(options.format, SampleType):
        raise ValueError(
            f"{name} begins like a {container.name} file, which cannot be read; unpack or"
            " convert it, or add --format if it holds raw samples after all"
        )
    if container:
        notice(f"{name} begins like a {container.name} file, but was read as raw samples")

    kind = options.format or names.format_of(path) or clues.format
    if not kind:
        raise ValueError(
            f"{name}: unknown format; add --format with one of {names.USUAL_FORMATS}"
        )
    if isinstance(kind, str):
        return _obey_layout(_read_unsigned(name, stream, kind), kind, options)
    return _read_raw(name, stream, kind, clues, options)


def _read_unsigned(name: str, stream: Stream, kind: str) -> Recording:
    """A file that lacks the signature of the container that it is said to be."""
    if kind == "SDRangel":
        return sdriq.read(name, stream)
    if kind in ("NumPy", "SigMF archive"):
        raise ValueError(f"{name} is not a {kind} file: it does not begin like one")
    return sound.read(name, stream, kind)  # libsndfile knows more than the table


def _read_raw(
    name: str,
    stream: Stream,
    kind: SampleType,
    clues: names.Clues,
    options: argparse.Namespace,
) -> Recording:
    is_named = not options.format
    if not kind.is_complex and options.channels is None:
        if options.iq or clues.is_iq and is_named:
            kind = replace(kind, is_complex=True)
        elif is_named and kind.kind != "f":  # many programs name I and Q so
            notice(f"{name} was taken as one real channel; add --iq if it holds I and Q")
    return raw.read(
        name, stream, kind, 1 if options.channels is None else options.channels
    )


def _obey_layout(
    recording: Recording, container: str, options: argparse.Namespace
) -> Recording:
    """A container tells its own layout, so options can only agree with it."""
    name, asked = recording.name, options.format
    held = replace(recording.sample_type, is_complex=recording.is_complex)
    if isinstance(asked, SampleType):
        if (
            recording.codec
            or replace(asked, is_complex=held.is_complex).name != held.name
            or held.is_complex > asked.is_complex
        ):
            raise ValueError(
                f"{name} is a {container} file of"
                f" {recording.codec or names.spelling(held)} samples, so --format"
                f" {names.spelling(asked)} cannot be right; leave it out"
            )
        if asked.is_complex:
            _pair(recording, f"--format {names.spelling(asked)}")
    elif asked and container not in (
        asked.partition("/")[0],
        asked.replace("RF64", "WAV"),
    ):
        notice(f"{name} is a {container} file, and was read as one in spite of --format")
    counts = {recording.channels, recording.columns / 2 if options.iq else None}
    if options.channels is not None and options.channels not in counts:
        raise ValueError(
            f"{name} is a {container} file of {recording.channels} channels, so"
            f" --channels {options.channels} cannot be right; leave it out"
        )
    return recording


def _pair(recording: Recording, option: str = "--iq") -> None:
    if recording.columns % 2:
        raise ValueError(
            f"{option} needs pairs of channels, but {recording.name} has"
            f" {recording.columns}"
        )
    recording.is_complex, recording.is_paired_by_guess = True, False


def _take_clues(recording: Recording, clues: names.Clues) -> None:
    recording.has_own_tuning = (recording.frequency, recording.start) != (None, None)
    recording.rate = recording.rate or clues.rate
    if recording.frequency is None:
        recording.frequency = clues.frequency
    if recording.start is None and clues.start is not None:
        recording.start = clues.start
        if clues.is_local_time:
            notice(
                f"the time in the name of {recording.name} is local; in this machine's"
                f" zone, it is {rfc3339(clues.start)}"
            )
