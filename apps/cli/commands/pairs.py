# SPDX-License-Identifier: GPL-3.0-or-later
"""What fracdelay estimate and fracdelay align share."""

from __future__ import annotations

import argparse
import math
from itertools import product
from pathlib import Path

import numpy as np
from gnuradio import fracdelay

from .. import plots, streaming
from ..files.reading import open_together
from ..filters import Floats
from ..matching.course import Course
from ..matching.jumps import knots
from ..matching.pair import LENGTH, Fix, Pair, Spans
from ..matching.spool import Spool
from ..options import Duration, add_input_options, frequency

SHORTEST = 64  # samples
WIDEST_SEARCH = 0.05  # cycles per sample


def add_options(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("reference", metavar="A", help="the reference: a sound, SigMF or raw file")
    add(
        "other",
        metavar="B",
        nargs="?",
        help=(
            "the recording to compare with A; without it, A's other channels are"
            " compared with its first"
        ),
    )
    add(
        "--max-lag",
        type=Duration.parse,
        metavar="LAG",
        help="the largest lead or lag to find, in samples or as a time (default: any)",
    )
    add(
        "--max-freq",
        type=frequency,
        metavar="HZ",
        help=(
            "the largest frequency offset; in cycles per sample if the rate is unknown"
            " (default for complex samples: a twentieth of the rate)"
        ),
    )
    add(
        "--plot",
        type=Path,
        nargs="?",
        const=Path("fracdelay-comparison.png"),
        metavar="FILE",
        help="draw the correlation, and delay and phase against time",
    )
    add_input_options(parser)


class Inputs:
    """A and B, which are one recording if there is no B. Both are read at A's rate."""

    def __init__(self, options: argparse.Namespace) -> None:
        if options.reference == options.other == "-":
            raise ValueError("only one of the two inputs can be standard input")
        self.options = options
        names = [options.reference, *filter(None, [options.other])]
        recordings = open_together(names, options)
        a, b = self.a, self.b = recordings[0], recordings[-1]
        if a is b and a.channels < 2:
            raise ValueError(
                f"{a.name} has one channel, so a second file is needed to compare it with"
                + ", and then a third name for the output" * ("output" in options)
            )
        if a.is_complex != b.is_complex:
            raise ValueError(f"of {a.name} and {b.name}, one is real and one complex")
        self.rate = a.rate or b.rate
        self.ratio = a.rate / b.rate if a.rate and b.rate else 1.0
        self.paths = a.paths + b.paths
        self.max_freq = self._max_freq()
        self.max_lag = options.max_lag.samples(self.rate) if options.max_lag else math.inf
        if self.max_lag < 0:
            raise ValueError("--max-lag must be 0 or more")

    def _max_freq(self) -> float:
        """In cycles per sample."""
        asked, rate = self.options.max_freq, self.rate or 1
        if asked is None:
            return WIDEST_SEARCH * self.a.is_complex
        if asked and not self.a.is_complex:
            raise ValueError(
                f"--max-freq needs complex samples, but {self.b.name} has real ones"
            )
        if asked > WIDEST_SEARCH * rate:
            unit = "Hz" if self.rate else "cycles per sample, or in Hz with --rate"
            raise ValueError(
                f"--max-freq is {asked:g}, but must be at most {WIDEST_SEARCH * rate:g}"
                f" {unit}"
            )
        return min(float(asked / rate), WIDEST_SEARCH)

    def spools(self, first: int = 0) -> tuple[Spool, Spool]:
        a, b = self.a, self.b
        reference = Spool(a, streaming.with_progress(a), first)
        if a is b:
            return reference, reference
        chunks = streaming.with_progress(b)
        if a.rate and b.rate and a.rate != b.rate:
            stream = fracdelay.resample_stream(b.rate, a.rate, axis=0)
            chunks = streaming.filtered(chunks, stream, self.ratio)
        return reference, Spool(b, chunks, first)

    def locate(
        self, spools: tuple[Spool, Spool], spans: Spans, length: int = LENGTH
    ) -> list[tuple[Pair, Fix | None]]:
        """For each channel of one file but the first; or for two files, the first of
        their channels that match."""
        references, others = (spool.tracks() for spool in spools)
        if self.a is self.b:
            pairs = [Pair(references[0], x, self.max_freq, length) for x in others[1:]]
            return [(pair, pair.locate(spans, self.max_lag)) for pair in pairs]
        pairs = [Pair(*two, self.max_freq, length) for two in product(references, others)]
        pairs.sort(key=lambda pair: abs(pair.reference.channel - pair.x.channel))
        for pair in pairs:
            if fix := pair.locate(spans, self.max_lag):
                return [(pair, fix)]
        return [(pairs[0], None)]

    def why_no_match(self, pair: Pair) -> str:
        if (
            min(pair.reference.spool.reach(SHORTEST), pair.x.spool.reach(SHORTEST))
            < SHORTEST
        ):
            return f"it takes at least {SHORTEST} samples of each"
        if math.isnan(pair.excess_freq):
            return (
                "the signals are unrelated, silent or periodic, or their clocks differ by"
                " over 1000 ppm"
            ) + ", or they are further apart than --max-lag" * bool(self.options.max_lag)
        unit = "Hz" if self.rate else "cycles per sample"
        offset = pair.excess_freq * (self.rate or 1)
        return f"the frequencies differ by {offset:.6g} {unit}, which is past --max-freq"

    def for_people(self, drift: float, freq: float) -> dict[str, float | None]:
        drift, freq = float(drift), float(freq)
        hertz = freq * self.rate if self.rate and self.a.is_complex else None
        return {"drift": drift, "drift_ppm": 1e6 * drift, "freq": freq, "freq_hz": hertz}

    def plot(self, channels: list[tuple[Pair, Fix, list[Fix]]]) -> None:
        """Takes each channel's best fix, and its fixes through time."""
        figure = plots.comparison_figure(
            self.rate,
            [_correlation(pair, best) for pair, best, _ in channels],
            [knots(fixes) for _, _, fixes in channels],
        )
        plots.save(figure, self.options.plot, self.options.force, self.paths)


def _correlation(pair: Pair, fix: Fix) -> tuple[Floats, Floats]:
    """Lags around the fix's, and the correlation coefficient at each."""
    span = fix.span[max(round(fix.time) - 16384 - fix.span.start, 0) :][:32768]
    reference, course = pair.reference[span].astype(complex), Course(pair, [fix])
    lags, heights = np.arange(-160, 161) / 4, []
    for lag in lags:
        x = course.corrected(pair.x, span, lag).astype(complex)
        scale = np.linalg.norm(reference) * np.linalg.norm(x)
        heights.append(abs(np.vdot(reference, x)) / (scale + 1e-300))
    return fix.delay + lags, np.array(heights)
