# SPDX-License-Identifier: GPL-3.0-or-later
"""Writes frames in the format that the output's name gives, or else in their source's."""

from __future__ import annotations

import argparse
import sys
from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path

from ..notices import notice
from ..options import report
from . import names, sigmf, staging
from .raw import RawEncoder
from .recording import Encoder, Move, Recording
from .samples import RAW_FORMATS, Frames, SampleType
from .sound import SoundEncoder
from .wav import WavEncoder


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
        if path.suffix.lower() == ".sigmf":
            raise ValueError(
                f"{path}: SigMF archives are not written; name a .sigmf-meta file"
            )
        kind = names.FORMATS.get(options.out_format) or names.format_of(path)
        self.meta_path = None
        if sigmf.is_named(path):
            if kind and kind not in RAW_FORMATS:
                raise ValueError(
                    "SigMF holds raw samples, so --out-format cannot be"
                    f" {options.out_format}"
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
            staged.open("w+b" if can_rewrite else "wb") if staged else sys.stdout.buffer
        )
        if stream.isatty():
            raise ValueError(
                "samples are not written to a terminal; name a file or pipe them"
            )

        self.encoder: Encoder
        if not kind or kind in RAW_FORMATS:
            hashed = bool(self.meta_path and source.metadata and source.metadata.hash)
            self.encoder = RawEncoder(stream, self._sample_type(kind), hashed)
        elif kind in ("WAV", "RF64") and not (source.codec and source.container == kind):
            self.encoder = WavEncoder(
                stream, source, rate, move.ratio, kind == "RF64", can_rewrite
            )
        else:
            self.encoder = SoundEncoder(stream, source, rate, kind, can_rewrite)

    def _sample_type(self, kind: str | None) -> SampleType:
        source = self.source
        if not kind and source.container == "RAW":
            return source.sample_type
        if not kind:
            is_short = source.sample_type.bits == 16
            return replace(
                SampleType.named("ri16" if is_short else "rf32"),
                is_complex=source.is_complex,
            )
        sample_type = SampleType.named(RAW_FORMATS[kind])
        if sample_type.is_complex != source.is_complex:
            could_be_iq = source.container != "RAW" and source.columns % 2 == 0
            raise ValueError(
                f"{source.name} has {'complex' if source.is_complex else 'real'} samples,"
                f" which {kind} cannot hold"
                + "; add --iq if its channels are I and Q"
                * (could_be_iq and sample_type.is_complex)
            )
        return sample_type

    def write(self, frames: Frames) -> None:
        self.clipped += self.encoder.write(frames)
        self.count += len(frames)

    def finish(self, **figures: object) -> None:
        """Publishes the files, and reports on them."""
        self.encoder.close()
        if self.meta_path and isinstance(self.encoder, RawEncoder):
            self.meta_path.write_text(
                sigmf.text(self.source, self.encoder, self.move, self.count, self.rate)
            )
        staging.publish_all()
        if self.clipped:
            notice(
                f"{self.clipped} values were clipped; a float output format avoids that"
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
