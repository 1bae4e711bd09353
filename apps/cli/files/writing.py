# SPDX-License-Identifier: GPL-3.0-or-later
"""Writes frames in the format of their source, or in another if told."""

from __future__ import annotations

import argparse
import hashlib
import json
import shutil
import sys
import tempfile
from collections.abc import Iterable
from pathlib import Path
from typing import IO

import numpy as np

from . import sigmf, staging
from ..options import report
from .reading import Recording
from .samples import EXTENSIONS, RAW_FORMATS, Frames, SampleType, quantise

_PCM_BITS = {"PCM_U8": 8, "PCM_S8": 8, "PCM_16": 16, "PCM_24": 24, "PCM_32": 32}
_WAV_SUBTYPES = {
    "i1": "PCM_U8",
    "u1": "PCM_U8",
    "i2": "PCM_16",
    "u2": "PCM_16",
    "i4": "PCM_32",
    "u4": "PCM_32",
    "f4": "FLOAT",
    "f8": "DOUBLE",
}


class RawEncoder:
    def __init__(self, stream: IO[bytes], sample_type: SampleType, hashed: bool) -> None:
        self.stream, self.sample_type = stream, sample_type
        self.hash = hashlib.sha512() if hashed else None

    def write(self, frames: Frames) -> int:
        data, clipped = self.sample_type.encode(frames)
        self.stream.write(data)
        if self.hash:
            self.hash.update(data)
        return clipped

    def close(self) -> None:
        self.stream.flush()


class WavEncoder:
    def __init__(
        self, stream: IO[bytes], source: Recording, rate: float | None, ratio: float
    ) -> None:
        import soundfile

        if rate is None:
            raise ValueError("a WAV file needs a sample rate; add --rate")
        if rate != int(rate) or rate >= 2**31:
            raise ValueError(
                f"a WAV file's rate is a whole number below 2^31, which {rate} is not;"
                " write SigMF or a raw format"
            )
        container, subtype = (
            (source.wav.format, source.wav.subtype) if source.wav else ("WAV", "FLOAT")
        )
        if source.sample_type:
            subtype = _WAV_SUBTYPES[source.sample_type.dtype.str[1:]]
        sample_bytes = _PCM_BITS.get(subtype, 64 if subtype == "DOUBLE" else 32) // 8
        if (
            source.length is None
            or source.length * ratio * source.columns * sample_bytes > 0xFFFF0000
        ):
            container = "RF64"

        # The header is finished last, which a pipe does not allow.
        self.stream = stream
        self.spool = (
            stream
            if stream.seekable() and stream is not sys.stdout.buffer
            else tempfile.TemporaryFile()
        )
        self.wav = soundfile.SoundFile(
            self.spool.fileno(),
            "w",
            int(rate),
            source.columns,
            subtype,
            format=container,
            closefd=False,
        )
        for name, text in source.wav.copy_metadata().items() if source.wav else ():
            setattr(self.wav, name, text)

    def write(self, frames: Frames) -> int:
        clipped = 0
        data: np.typing.NDArray[np.generic] = frames
        if self.wav.subtype not in ("FLOAT", "DOUBLE"):
            # Our own rounding keeps a whole delay exact, and counts the clipping.
            bits = _PCM_BITS.get(self.wav.subtype, 16)
            values, clipped = quantise(frames, bits)
            data = values.astype(np.int32) << (32 - bits)
        try:
            self.wav.write(data)
        except (AssertionError, RuntimeError):
            raise ValueError(
                "the WAV file could not be written; is the disk full?"
            ) from None
        return clipped

    def close(self) -> None:
        self.wav.close()
        if self.spool is not self.stream:
            self.spool.seek(0)
            shutil.copyfileobj(self.spool, self.stream)
        self.stream.flush()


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
        self.encoder: RawEncoder | WavEncoder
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
