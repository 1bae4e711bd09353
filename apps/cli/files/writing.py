# SPDX-License-Identifier: GPL-3.0-or-later
"""Writes frames to a file or a pipe, and never clips them unasked."""

from __future__ import annotations

import argparse
import math
import shutil
import sys
import tempfile
from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path
from typing import IO

import numpy as np

from ..notices import notice
from ..options import report
from . import names, npy, raw, sigmf, sound, speakers, staging, streams, target, wav
from .recording import Recording
from .samples import FLOATS, Frames, SampleType
from .sigmf_metadata import Move

_NEAR_FULL_SCALE = 0.99  # no integer type clips below it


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
        chosen = target.choose(options, source, rate)
        self.container, self.may_clip = names.family(chosen.container), chosen.is_named
        self.is_rf64 = chosen.container == "RF64"
        self.order = speakers.order(source, self.container)

        self.meta_path = None
        if sigmf.is_named(path):
            meta_path, path = sigmf.pair_of(path)
            self.meta_path = staging.stage(meta_path, options.force, inputs)
        self.destination: IO[bytes] = sys.stdout.buffer
        if options.output != "-":
            path = staging.stage(path, options.force, inputs)
            self.destination = staging.to_close(
                path.open("w+b" if path.is_file() else "wb")
            )
        if self.destination.isatty():
            raise ValueError(
                "samples are not written to a terminal; name a file or a pipe"
            )

        # A header that is finished last makes a pipe wait, unless the source is live.
        is_pipe = options.output == "-" or not path.is_file()
        is_wav = chosen.container == "WAV" and not chosen.codec
        self.is_live = is_pipe and is_wav and source.length is None
        self.is_streamed = self.is_live or is_pipe and self.container == "RAW"
        must_wait = is_pipe and not self.is_streamed
        self.file = tempfile.TemporaryFile() if must_wait else self.destination
        cannot_change = self.is_live and not self.may_clip and chosen.held.kind != "f"
        self.encoder = self._new_encoder(
            FLOATS if cannot_change else chosen.held, chosen.codec
        )
        asked, held = options.out_format, self.encoder.held
        if isinstance(asked, SampleType) and asked.precision != held.precision:
            raise ValueError(
                f"{self.container} cannot hold {names.spelling(asked)} samples"
            )

    def _new_encoder(self, held: SampleType, codec: str | None) -> raw.Encoder:
        file, source, rate = self.file, self.source, self.rate
        if self.meta_path:
            return sigmf.Encoder(file, held, source)
        if self.container == "RAW":
            return raw.Encoder(file, held)
        if self.container == "NumPy":
            return npy.Encoder(file, held, source)
        if self.container == "WAV" and not codec:
            return wav.Encoder(file, held, source, rate, self.is_rf64, self.is_live)
        return sound.Encoder(file, held, source, rate, self.container, codec)

    def write(self, frames: Frames) -> None:
        frames = frames[:, self.order]
        if self.options.gain != 1:
            frames = frames * np.float32(self.options.gain)
        held = self.encoder.held
        if held.kind != "f" or self.container in ("OGG", "MP3"):
            if not math.isfinite(peak := float(abs(frames).max(initial=0))):
                raise ValueError(
                    "there are NaN or infinite samples, which only floats can hold"
                )
            if peak > _NEAR_FULL_SCALE and (clipped := held.count_clipped(frames)):
                if self.may_clip:
                    self.clipped += clipped
                else:
                    self._change_to_floats(peak)
        self.encoder.write(frames)
        self.count += len(frames)

    def _change_to_floats(self, peak: float) -> None:
        """Writes again what has been written, since the user did not ask for clipping."""
        source, old = self.source, self.encoder
        is_bare = self.container == "RAW" and not self.meta_path  # so nothing would tell
        if is_bare or self.is_streamed or self.container == "FLAC":
            raise ValueError(
                f"a peak of {peak:.3g} would clip in {self.container}; lower it with"
                " --gain, or name a sample type with --out-format"
            )
        old.close()
        copy = streams.spooled(streams.pieces_of(self.file, [(0, self.file.seek(0, 2))]))
        self.file.seek(0)
        self.file.truncate()
        self.encoder = self._new_encoder(
            replace(FLOATS, is_complex=source.is_complex), None
        )
        for frames in old.read_back(copy, source.columns) if self.count else ():
            self.encoder.write(frames)
        notice("the output is floats of full scale 1, since the input's type would clip")

    def _lacking(self) -> list[str]:
        """The source's metadata that the output has no place for."""
        source = self.source
        lost = source.dropped + self.encoder.lost_texts
        if source.sigmf and not self.meta_path:
            lost += sigmf.only_in_sigmf(source.sigmf)
        if self.container in ("RAW", "NumPy") and not self.meta_path:
            lost += source.described(source.all_texts())
        elif source.has_unknown_zone and source.start is None:
            lost.append("the start time, whose zone is unknown (see --start-time)")
        if self.container != "WAV" and not speakers.is_usual(source):
            lost.append("the layout of the speakers")
        if self.container == "FLAC" and source.sample_type.bits > 24:
            lost.append("the bits after the 24th")
        return list(dict.fromkeys(lost))

    def finish(self, **figures: object) -> None:
        """Publishes the files, and reports on them."""
        self.encoder.close()
        if self.file is not self.destination:
            self.file.seek(0)
            shutil.copyfileobj(self.file, self.destination)
        self.destination.flush()
        if self.meta_path and isinstance(self.encoder, sigmf.Encoder):
            self.meta_path.write_text(self.encoder.metadata(self.move, self.rate))
        staging.publish_all()
        if lost := self._lacking():
            notice(f"the output lacks these of {self.source.name}: {', '.join(lost)}")
        if self.clipped:
            notice(f"{self.clipped} values were clipped; --gain can lower the level")
        figures.update(samples=self.count, channels=self.source.channels, rate=self.rate)
        stream = sys.stderr if self.options.output == "-" else sys.stdout
        report({**figures, "clipped": self.clipped}, self.options.json, stream)
