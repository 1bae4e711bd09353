# SPDX-License-Identifier: GPL-3.0-or-later
"""Opens a recording in any format, as a stream of frames."""

from __future__ import annotations

import argparse
import sys
from pathlib import Path

from . import raw, sigmf, wav
from .recording import Recording
from .samples import EXTENSIONS, RAW_FORMATS, SampleType


def open_recording(name: str, options: argparse.Namespace) -> Recording:
    path = Path(name)
    if path.suffix == ".sigmf":
        raise ValueError(
            f"{name} is a SigMF archive; unpack it with `tar xf` and give its .sigmf-meta"
            " file"
        )
    if path.suffix in sigmf.SUFFIXES:
        recording = sigmf.read(path)
    else:
        stream = sys.stdin.buffer if name == "-" else path.open("rb")
        label = "standard input" if name == "-" else name
        kind = options.format or EXTENSIONS.get(path.suffix[1:].lower())
        if not kind:
            raise ValueError(
                f"{label}: unknown format; add --format with one of wav,"
                f" {', '.join(RAW_FORMATS)}"
            )
        if kind == "wav":
            recording = wav.read(label, stream, options.iq)
        else:
            recording = raw.read(
                label, stream, SampleType.named(RAW_FORMATS[kind]), options.channels
            )
        recording.paths = [Path("/dev/stdin") if name == "-" else path]
    recording.rate = options.rate or recording.rate
    return recording
