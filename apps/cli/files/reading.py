# SPDX-License-Identifier: GPL-3.0-or-later
"""Opens a recording in any format, as a stream of frames."""

from __future__ import annotations

import argparse
import io
import shutil
import sys
import tempfile
from pathlib import Path

from ..notices import notice
from . import names, raw, riff, sigmf, sound, wav
from .recording import Recording, bytes_left, rfc3339
from .samples import RAW_FORMATS, SampleType


def open_recording(name: str, options: argparse.Namespace) -> Recording:
    path = Path(name)
    if path.suffix.lower() == ".sigmf":
        raise ValueError(
            f"{name} is a SigMF archive; unpack it with `tar xf` and give its .sigmf-meta"
            " file"
        )
    clues = names.clues_in(path)
    if sigmf.is_named(path):
        recording = sigmf.read(path, options.ignore_extensions)
    else:
        stream = open(sys.stdin.fileno() if name == "-" else path, "rb")
        label = "standard input" if name == "-" else name
        kind = (
            names.FORMATS.get(options.format)
            or names.format_of(path)
            or (clues.rate and "cf32")
        )
        if not kind:
            raise ValueError(
                f"{label}: unknown format; add --format with one of"
                f" {', '.join(names.FORMATS)}"
            )
        if kind in RAW_FORMATS:
            recording = raw.read(
                label, stream, SampleType.named(RAW_FORMATS[kind]), options.channels
            )
        else:
            recording = _read_sound(label, stream, kind)
            if options.iq and recording.columns % 2:
                raise ValueError(
                    f"--iq needs pairs of channels, but {label} has {recording.columns}"
                )
            recording.is_complex = options.iq or clues.is_iq and recording.columns == 2
        recording.paths = [Path("/dev/stdin") if name == "-" else path]

    recording.rate = options.rate or recording.rate or clues.rate
    if recording.frequency is None:
        recording.frequency = clues.frequency
    if recording.start is None and clues.start is not None:
        recording.start = clues.start
        if clues.is_local_time:
            notice(
                f"the time in the name of {name} has no zone; in this machine's, it is"
                f" {rfc3339(clues.start)}"
            )
    return recording


def _read_sound(name: str, stream: io.BufferedReader, kind: str) -> Recording:
    """Goes by what is in the file, whichever sound format its name gives."""
    magic = stream.read(4)
    if not magic:
        raise ValueError(f"{name} is empty")
    if magic in riff.MAGICS:
        return wav.read(name, stream, magic)
    if bytes_left(stream) is not None:
        return sound.read(name, stream, kind)
    with tempfile.TemporaryFile() as copy:
        copy.write(magic)
        shutil.copyfileobj(stream, copy)
        return sound.read(name, copy, kind)
