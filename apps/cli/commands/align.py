# SPDX-License-Identifier: GPL-3.0-or-later
"""fracdelay align."""

from __future__ import annotations

import argparse
import itertools
import math
from typing import Any

import numpy as np
from gnuradio import fracdelay
from numpy.typing import NDArray

from .. import plots, streaming
from ..files.sigmf_metadata import Move
from ..files.samples import Frames
from ..files.writing import Output
from ..history import History, Residual
from ..notices import notice
from ..options import (
    BANDWIDTH,
    Commands,
    Duration,
    add_command,
    add_output_options,
    count,
)
from . import pairs


def add_commands(commands: Commands) -> None:
    parser = add_command(
        commands,
        "align",
        run,
        "match a recording to a reference, following any drift",
        "a.cf32 b.cf32 b_aligned.cf32",
    )
    add = parser.add_argument
    add(
        "--max-lag",
        type=Duration.parse,
        default=Duration(4096, False),
        metavar="LAG",
        help="the largest lead or lag, in samples or as a time (default 4096 samples)",
    )
    add(
        "--window",
        type=count,
        default=16384,
        metavar="N",
        help="samples between estimates (default 16384)",
    )
    add(
        "--keep-phase",
        action="store_true",
        help="do not match the phase and frequency, or the polarity",
    )
    add("--match-gain", action="store_true", help="match the gain too")
    add_output_options(parser)
    pairs.add_options(parser)
    add(
        "output",
        metavar="OUT",
        help="where to write B aligned, or without B, all of A's channels",
    )


class Channel:
    """A channel being aligned, with a first estimate from the start of the file."""

    def __init__(
        self,
        reference: NDArray[Any],
        x: NDArray[Any],
        frame: int,
        options: argparse.Namespace,
        search: tuple[int, float],
    ) -> None:
        self.history, self.residual = History(), Residual(
            int(np.clip(len(x) // 64, 16, frame))
        )
        self.first = fracdelay.estimate_delay(reference[:frame], x[:frame], *search)
        if not self.first.valid:
            self.first = fracdelay.estimate_delay(reference, x, *search)
        if options.plot:
            self.correlation = pairs.correlation(reference, x, self.first)


def run(options: argparse.Namespace) -> None:
    both, moved = pairs.open_pair(options)
    max_lag, max_freq = math.ceil(options.max_lag.samples(both.rate)), pairs.max_freq(
        options, both
    )
    if not 1 <= max_lag <= 1 << 21:
        raise ValueError(
            f"--max-lag is {max_lag} samples, but must be from 1 to {1 << 21}"
        )
    reader = streaming.Rechunker(streaming.with_progress(both), both.columns)
    head = reader.take(max((1 << 20) // both.columns, options.window, 2 * max_lag))
    if len(head) < 64:
        raise ValueError(
            f"{moved.name} has {len(head)} samples, but aligning takes at least 64"
        )
    window, max_lag = min(options.window, len(head)), min(max_lag, len(head) // 2)
    frame = max(window, 2 * max_lag)
    kind = fracdelay.aligner_cc if both.is_complex else fracdelay.aligner_ff
    aligner = kind(
        both.channels,
        max_lag,
        window,
        not options.keep_phase,
        options.match_gain,
        max_freq,
        BANDWIDTH,
    )

    dtype = streaming.sample_dtype(both.is_complex)
    reference, *others = head.view(dtype).T
    channels = [
        Channel(reference, x, frame, options, (max_lag, max_freq)) for x in others
    ]
    for number, channel in enumerate(channels, 1):
        if channel.first.valid:
            aligner.preset(number, channel.first)
    first_delays = [aligner.delay(number) for number in range(1, both.channels)]

    def position(index: float) -> float:
        return index if moved is both else index - channels[0].history.delay_at(index)

    output = Output(options, moved, moved.rate, Move(position), both.paths)

    def write(frames: Frames) -> None:
        output.write(np.ascontiguousarray(frames[:, -moved.columns :]))
        aligned = frames.view(dtype).T
        for channel, x in zip(channels, aligned[1:]):
            channel.residual.add(aligned[0], x)

    def hear(estimate: dict[str, float]) -> None:
        channels[int(estimate["channel"]) - 1].history.add(estimate)

    streaming.run(
        itertools.chain([head, reader.left], reader.chunks),
        both.is_complex,
        [(aligner, port) for port in range(both.channels)],
        write,
        ("estimate", hear),
    )

    figures: dict[str, list[object]] = {}
    for number, channel in enumerate(channels, 1):
        history, length = channel.history, output.count
        if not len(history):
            cause = (
                "no single window has enough signal; try a longer --window"
                if channel.first.valid
                else pairs.why_no_match(channel.first, both.rate)
            )
            raise ValueError(f"channel {number} was never aligned: {cause}")
        gaps = history.gaps(window, frame, length)
        if gaps:
            warn_of_gaps(
                number, gaps, length, abs(history["delay"]).max() > 0.9 * max_lag
            )
        # Within a delay of either end, one of the two signals has no samples.
        early, late = (round(abs(history.delay_at(end))) + 64 for end in (0, length))
        for name, value in {
            "first_delays": first_delays[number - 1],
            "last_delays": aligner.delay(number),
            **pairs.for_people(
                float(np.median(history["drift"])),
                float(np.median(history["freq"])),
                both,
            ),
            "centre": float(np.median(history.times)),
            "residual_db": round(
                channel.residual.db([*gaps, [0, early], [length - late, length]]), 1
            ),
            "unlocked": gaps,
        }.items():
            figures.setdefault(name, []).append(value)
    if options.plot:
        figure = plots.comparison_figure(
            both.rate,
            [each.correlation for each in channels],
            [each.history for each in channels],
        )
        plots.save(figure, options.plot, options.force, both.paths)
    output.finish(
        **{
            name: values if len(values) > 1 or "delays" in name else values[0]
            for name, values in figures.items()
        }
    )


def warn_of_gaps(
    number: int, gaps: list[list[int]], length: int, is_at_limit: bool
) -> None:
    share = sum(end - first for first, end in gaps) / length
    spans = ", ".join(f"{first} to {end}" for first, end in gaps[:3])
    notice(
        f"channel {number} had no lock for {share:.1%} of the output: samples {spans}"
        + " and more" * (len(gaps) > 3)
        + "; its delay came near --max-lag" * is_at_limit
    )
