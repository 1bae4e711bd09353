# SPDX-License-Identifier: GPL-3.0-or-later
"""Writes frames in the format that the output's name gives, or else in their source's."""

from __future__ import annotations

import argparse
import shutil
import sys
import tempfile
from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path
from typing import IO

from ..notices import notice
from ..options import report
from . import names, sigmf, staging
from .npy import NpyEncoder
from .raw import RawEncoder
from .recording import Encoder, Move, Recording
from .samples import Frames, SampleType
from .sound import SoundEncoder
from .wav import WavEncoder


_READ_ONLY = {"SigMF archive": "a .sigmf-meta file", "SDRangel": "a SigMF or WAV file"}
_NOT_WRITTEN = "aac m4a mp4 wma wv mat h5 hdf5 npz ziq csv json gz xz zip zst bz2".split()


def _format_for(path: Path, asked: names.Format | None) -> names.Format | None:
    """An extension that names a format has to be true."""
    if path.suffix[1:].lower() in _NOT_WRITTEN:
        raise ValueError(
            f"{path}: {path.suffix} files are not written; name one of"
            f" {names.USUAL_FORMATS}"
        )
    named = names.format_of(path)
    if isinstance(named, SampleType) and names.clues_in(path).is_iq:
        named = replace(named, is_complex=True)  # as SatDump's .f32 is
    if named and asked and named != asked:
        families = {
            str(each).partition("/")[0].replace("RF64", "WAV") for each in (named, asked)
        }
        if len(families) > 1:
            raise ValueError(
                f"{path} is named as {names.spelling(named)}, but --out-format is"
                f" {names.spelling(asked)}; change one of them"
            )
    kind = named if named == "OGG/OPUS" else asked or named
    if isinstance(kind, str) and kind in _READ_ONLY:
        raise ValueError(f"{path}: {kind} files are not written; name {_READ_ONLY[kind]}")
    return kind


class Output:
    """A recording being written. Nothing appears under its name before finish()."""

    def __init__(
        self,
        options: argparse.Namespace,
        source: Recording,
        rate: float | None,
        move: Move,
        other_inputs: Iterable[Path] = (),
    ) -> None:
        self.options, self.source, self.rate, self.move = options, source, rate, move
        self.count = self.clipped = 0
        path, inputs = Path(options.output), [*source.paths, *other_inputs]
        kind = _format_for(path, options.out_format)
        self.meta_path = None
        if sigmf.is_named(path):
            if isinstance(kind, str):
                raise ValueError(
                    f"SigMF holds raw samples, so --out-format cannot be {kind}"
                )
            meta_path, path = sigmf.pair_of(path)
            self.meta_path = staging.stage(meta_path, options.force, inputs)
        elif not kind and source.container != "RAW":
            kind = source.container
        staged = (
            None if options.output == "-" else staging.stage(path, options.force, inputs)
        )
        can_rewrite = bool(staged and staged.is_file())
        stream = (
            staging.opened(staged, "w+b" if can_rewrite else "wb")
            if staged
            else sys.stdout.buffer
        )
        if stream.isatty():
            raise ValueError(
                "samples are not written to a terminal; name a file or pipe them"
            )

        self.stream = stream
        self.spool: IO[bytes] | None = None

        def seekable() -> IO[bytes]:
            """A header that is finished last makes a pipe wait for the end."""
            self.spool = None if can_rewrite else tempfile.TemporaryFile()
            return self.spool or stream

        self.encoder: Encoder
        if not isinstance(kind, str):
            hashed = bool(
                self.meta_path and source.sigmf and source.sigmf["global"].get(sigmf.HASH)
            )
            self.encoder = RawEncoder(stream, self._sample_type(kind), hashed)
        elif kind == "NumPy":
            self.encoder = NpyEncoder(seekable(), source)
        elif kind in ("WAV", "RF64") and not (source.codec and source.container == kind):
            self.encoder = WavEncoder(
                stream, source, rate, move.ratio, kind == "RF64", can_rewrite
            )
        else:
            self.encoder = SoundEncoder(seekable(), source, rate, kind)

    def _sample_type(self, kind: SampleType | None) -> SampleType:
        source = self.source
        if not kind:
            held = source.sample_type
            if source.container not in ("RAW", "NumPy"):
                held = SampleType.named("ri16" if held.bits == 16 else "rf32")
            return replace(held, is_complex=source.is_complex)
        if kind.is_complex != source.is_complex and not source.is_paired_by_guess:
            could_be_iq = kind.is_complex and (
                source.columns % 2 == 0 or source.container == "RAW"
            )
            raise ValueError(
                f"{source.name} has {'complex' if source.is_complex else 'real'} samples,"
                f" which {names.spelling(kind)} cannot hold"
                + "; add --iq if they are I and Q" * could_be_iq
            )
        return kind

    def _dropped(self) -> list[str]:
        """The source's metadata that the output lacks."""
        source, lost = self.source, list(self.source.dropped)
        if not self.meta_path:
            lost += sigmf.only_in_sigmf(source)
        if isinstance(self.encoder, (WavEncoder, SoundEncoder)):
            return lost + self.encoder.dropped
        if source.has_own_tuning and not self.meta_path:
            told = {"centre frequency": source.frequency, "start time": source.start}
            lost += [f"the {name}" for name, value in told.items() if value is not None]
        return lost + [f"the {name}" for name in source.own_texts()]

    def write(self, frames: Frames) -> None:
        self.clipped += self.encoder.write(frames)
        self.count += len(frames)

    def finish(self, **figures: object) -> None:
        """Publishes the files, and reports on them."""
        self.encoder.close()
        if self.spool:
            self.spool.seek(0)
            shutil.copyfileobj(self.spool, self.stream)
            self.stream.flush()
        if self.meta_path and isinstance(self.encoder, RawEncoder):
            self.meta_path.write_text(
                sigmf.text(self.source, self.encoder, self.move, self.count, self.rate)
            )
        staging.publish_all()
        if lost := list(dict.fromkeys(self._dropped())):
            notice(f"the output lacks these of {self.source.name}: {', '.join(lost)}")
        if self.clipped:
            notice(
                f"{self.clipped} values were clipped, or were NaN; a float output format"
                " avoids that"
            )
        report(
            {
                **figures,
                "samples": self.count,
                "channels": self.source.channels,
                "rate": self.rate,
                "clipped": self.clipped,
            },
            self.options.json,
            sys.stderr if self.options.output == "-" else sys.stdout,
        )
