# SPDX-License-Identifier: GPL-3.0-or-later
"""fracdelay estimate."""

from __future__ import annotations

import argparse
import math
import sys
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from gnuradio import fracdelay
from numpy.typing import NDArray

from .. import plots, streaming
from ..files import staging
from ..files.recording import Recording
from ..history import History
from ..options import Commands, Duration, add_command, report
from . import pairs

LONGEST = 1 << 24  # samples in one comparison
UNRIVALLED = 0.71  # only one path can have a coherence above sqrt(1/2)


@dataclass
class Excerpt:
    """Samples of one channel, from number `start` of its file on."""

    samples: NDArray[Any]
    start: int


@dataclass
class Match:
    reference: Excerpt
    x: Excerpt
    found: fracdelay.delay_estimate

    @property
    def delay(self) -> float:
        return self.found.delay + self.x.start - self.reference.start

    @property
    def overlap(self) -> float:
        """How many samples the excerpts share."""
        if not self.found.valid:
            return 0
        first = self.found.delay
        return min(len(self.x.samples), first + len(self.reference.samples)) - max(
            first, 0
        )

    @property
    def strength(self) -> float:
        return self.found.coherence**2 * self.overlap


def add_commands(commands: Commands) -> None:
    parser = add_command(
        commands,
        "estimate",
        run,
        "measure how much later one recording is than another",
        "a.cf32 b.cf32 --rate 2.4M",
    )
    add = parser.add_argument
    add(
        "--start",
        type=Duration.parse,
        default=Duration(0, False),
        help="skip this many samples, or this much time",
    )
    add(
        "--length",
        type=Duration.parse,
        default=Duration(1 << 19, False),
        help="how much to compare at once (default 524288 samples)",
    )
    add(
        "--max-lag",
        type=Duration.parse,
        metavar="LAG",
        help="the largest lead or lag, in samples or as a time (default: any possible)",
    )
    add("--force", action="store_true", help="overwrite an existing plot")
    pairs.add_options(parser)


def piece_by_piece(match: Match) -> History:
    reference, x, found = match.reference.samples, match.x.samples, match.found
    history, size = History(), max(len(x) // 32, 1024)
    for first in range(0, len(x) if found.valid else 0, size):
        lag = round(found.delay + found.drift * (first - found.centre))
        if first >= lag:
            piece = fracdelay.estimate_delay(
                reference[first - lag :][:size],
                x[first:][:size],
                size // 8,
                min(2 * abs(found.freq), pairs.WIDEST_SEARCH),
            )
            if piece.valid:
                history.add(
                    {
                        **pairs.as_message(piece, match.x.start + first),
                        "delay": piece.delay + lag + match.delay - found.delay,
                    }
                )
    return history


def sizes(options: argparse.Namespace, rate: float | None) -> tuple[int, int | None]:
    """The samples to read of each file, and the largest lag."""
    length = round(options.length.samples(rate))
    if not 0 < length <= LONGEST:
        raise ValueError(f"--length is {length} samples, but must be from 1 to {LONGEST}")
    if not options.max_lag:
        return length, None
    max_lag = math.ceil(options.max_lag.samples(rate))
    if max_lag < 0:
        raise ValueError("--max-lag must be 0 or more")
    if max_lag <= length - length // 8:  # estimate_delay wants an eighth to overlap
        return length, max_lag
    needed = max_lag + max(length, math.ceil(max_lag / 7))
    if needed > LONGEST:
        raise ValueError(
            f"--max-lag and --length take {needed} samples, but at most {LONGEST} can be"
            " compared; cut the earlier file to about where the other begins"
        )
    return needed, max_lag


def excerpts(
    first: Excerpt, rest: streaming.Rechunker, shared: int, step: int
) -> Iterator[Excerpt]:
    """`first` and the excerpts after it; neighbours overlap by `shared` samples."""
    last, is_complex = first, np.iscomplexobj(first.samples)
    yield first
    while len(more := rest.take_channels(step, is_complex)[0]):
        dropped = len(last.samples) - shared
        last = Excerpt(
            np.concatenate([last.samples[dropped:], more]), last.start + dropped
        )
        yield last


def find_clip(
    both: list[Excerpt], readers: list[streaming.Rechunker], max_freq: float
) -> Match:
    """Searches the longer file for the shorter excerpt, which is all of its own file."""
    clip, other = sorted((0, 1), key=lambda i: len(both[i].samples))
    count, best = len(both[clip].samples), None
    length = len(both[other].samples)
    for piece in excerpts(
        both[other], readers[other], count, max(length - count, length // 4, 1)
    ):
        reference, x = (piece, both[1]) if clip else (both[0], piece)
        found = fracdelay.estimate_delay(reference.samples, x.samples, None, max_freq)
        match = Match(reference, x, found)
        if (
            not best
            or match.strength > best.strength
            or not (best.found.valid or math.isnan(found.excess_freq))
        ):
            best = match
        if found.coherence > UNRIVALLED and match.overlap > count - 1:
            break
    assert best
    return best


def compare(
    options: argparse.Namespace, inputs: list[Recording]
) -> tuple[list[Match], bool]:
    """A match for each channel but the first, and whether some samples went unread."""
    last = inputs[-1]
    length, max_lag = sizes(options, last.rate)
    max_freq = pairs.max_freq(options, last)
    if (start := round(options.start.samples(last.rate))) < 0:
        raise ValueError("--start must be 0 or more")
    readers = [streaming.Rechunker(each.chunks, each.columns) for each in inputs]
    channels = []
    for recording, reader in zip(inputs, readers):
        reader.skip(start)
        taken = reader.take_channels(length, last.is_complex)
        if not len(taken[0]):
            raise ValueError(f"--start lies past the end of {recording.name}")
        channels += [Excerpt(samples, start) for samples in taken]
    if max_lag is None and len({len(each.samples) for each in channels}) > 1:
        return [find_clip(channels, readers, max_freq)], False
    reference, *others = channels
    matches = [
        Match(
            reference,
            x,
            fracdelay.estimate_delay(reference.samples, x.samples, max_lag, max_freq),
        )
        for x in others
    ]
    return matches, any(len(reader.take(1)) for reader in readers)


def run(options: argparse.Namespace) -> None:
    inputs = pairs.open_inputs(options)
    rate = inputs[-1].rate
    matches, left_unread = compare(options, inputs)
    for recording in inputs:
        recording.check_levels()
    for channel, match in enumerate(matches, 1):
        found = match.found
        if found.valid or options.json:
            figures = {
                "channel": channel if len(matches) > 1 else None,
                "delay": match.delay,
                "delay_seconds": match.delay / rate if rate else None,
                **{
                    name: getattr(found, name)
                    for name in ("phase", "gain", "coherence", "valid")
                },
                **pairs.for_people(found.drift, found.freq, inputs[-1]),
                "centre": found.centre + match.x.start,
            }
            report(figures, options.json, sys.stdout)
    for match in matches:
        if not match.found.valid:
            sys.stdout.flush()
            cause = pairs.why_no_match(match.found, rate)
            if left_unread and math.isnan(match.found.excess_freq):
                count = max(len(match.reference.samples), len(match.x.samples))
                cause += f"; only {count} samples were compared: see --length and --start"
            raise ValueError(f"no delay was found: {cause}")
    if options.plot:
        curves = []
        for match in matches:
            lags, heights = pairs.correlation(
                match.reference.samples, match.x.samples, match.found
            )
            curves.append((lags + match.delay - match.found.delay, heights))
        figure = plots.comparison_figure(rate, curves, list(map(piece_by_piece, matches)))
        paths = [path for each in inputs for path in each.paths]
        plots.save(figure, options.plot, options.force, paths)
        staging.publish_all()
