# SPDX-License-Identifier: GPL-3.0-or-later
"""Writes frames in the format of their source, or in another if told."""

from __future__ import annotations

import argparse
import json
import sys
from collections.abc import Iterable
from pathlib import Path

from ..options import report
from . import sigmf, staging
from .raw import RawEncoder
from .recording import Encoder, Recording
from .samples import EXTENSIONS, RAW_FORMATS, Frames, SampleType
from .wav import WavEncoder


class Output:
    """A recording being written. Nothing appears under its name before finish()."""

    def __init__(
        self,
        options: argparse.Namespace,
        source: Recording,
        rate: float | None,
        move: sigmf.Move,
        other_inputs: Iterable[Path] = (),
    ) -> None:
        self.options, self.source, self.rate, self.move = options, source, rate, move
        self.count = self.clipped = 0
        path, inputs = Path(options.output), [*source.paths, *other_inputs]
        if path.suffix == ".sigmf":
            raise ValueError(
                f"{path}: SigMF archives are not written; name a .sigmf-meta file"
            )
        self.meta_path = None
        if path.suffix in sigmf.SUFFIXES:
            if options.out_format == "wav":
                raise ValueError("SigMF holds raw samples, so --out-format cannot be wav")
            self.meta_path = staging.stage(
                path.with_suffix(".sigmf-meta"), options.force, inputs
            )
            path = path.with_suffix(".sigmf-data")
        stream = (
            sys.stdout.buffer
            if options.output == "-"
            else staging.stage(path, options.force, inputs).open("wb")
        )
        if stream.isatty():
            raise ValueError(
                "samples are not written to a terminal; name a file or pipe them"
            )

        kind = options.out_format or EXTENSIONS.get(path.suffix[1:].lower())
        self.encoder: Encoder
        if kind == "wav" or (source.wav and not kind and not self.meta_path):
            self.encoder = WavEncoder(stream, source, rate, move.ratio)
        else:
            hashed = bool(
                self.meta_path
                and source.metadata
                and "core:sha512" in source.metadata.document["global"]
            )
            self.encoder = RawEncoder(stream, self._sample_type(kind), hashed)

    def _sample_type(self, kind: str | None) -> SampleType:
        source = self.source
        if not kind:
            stored = "i16" if source.wav and source.wav.subtype == "PCM_16" else "f32"
            return source.sample_type or SampleType.named(
                f"{'c' if source.is_complex else 'r'}{stored}_le"
            )
        sample_type = SampleType.named(RAW_FORMATS[kind])
        if sample_type.is_complex != source.is_complex:
            hint = (
                "; add --iq if its channels are I and Q"
                if source.wav and source.columns % 2 == 0 and sample_type.is_complex
                else ""
            )
            raise ValueError(
                f"{source.name} has {'complex' if source.is_complex else 'real'} samples,"
                f" which {kind} cannot hold{hint}"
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
                json.dumps(self._metadata(self.encoder), indent=2) + "\n"
            )
        staging.publish_all()
        if self.clipped:
            print(
                (
                    f"fracdelay: {self.clipped} values were clipped; a float output"
                    " format avoids that"
                ),
                file=sys.stderr,
            )
        stream = sys.stderr if self.options.output == "-" else sys.stdout
        report(
            {
                **figures,
                "samples": self.count,
                "channels": self.source.channels,
                "rate": self.rate,
                "clipped": self.clipped,
            },
            self.options.json,
            stream,
        )

    def _metadata(self, encoder: RawEncoder) -> dict[str, object]:
        known = {
            "core:datatype": encoder.sample_type.name,
            "core:version": "1.2.0",
            "core:num_channels": self.source.channels,
        }
        original = self.source.metadata or sigmf.Metadata(
            {"global": known, "captures": [{sigmf.START: 0}]}
        )
        document, lost = original.moved(self.move, self.count, self.rate)
        if lost:
            print(
                f"fracdelay: {lost} annotations went past the ends with their samples",
                file=sys.stderr,
            )
        fields = document["global"]
        fields["core:datatype"] = encoder.sample_type.name
        if self.rate:
            fields["core:sample_rate"] = self.rate
        if encoder.hash:
            fields["core:sha512"] = encoder.hash.hexdigest()
        return document
