# SPDX-License-Identifier: GPL-3.0-or-later
"""fracdelay estimate."""

from __future__ import annotations

import argparse
import math
import sys
from typing import TYPE_CHECKING, Any

from gnuradio import fracdelay
from numpy.typing import NDArray

from .. import plots, streaming
from ..files import staging
from ..history import History
from ..options import Duration, add_command, report
from . import pairs

if TYPE_CHECKING:
    from ..options import Commands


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
        help="how much to compare (default 524288 samples)",
    )
    add(
        "--max-lag",
        type=Duration.parse,
        metavar="LAG",
        help="the largest lead or lag (default: nearly that length)",
    )
    add("--force", action="store_true", help="overwrite an existing plot")
    pairs.add_options(parser)


def piece_by_piece(
    reference: NDArray[Any], x: NDArray[Any], found: fracdelay.delay_estimate, start: int
) -> History:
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
                    {**pairs.as_message(piece, start + first), "delay": piece.delay + lag}
                )
    return history


def run(options: argparse.Namespace) -> None:
    both, _ = pairs.open_pair(options)
    length = round(options.length.samples(both.rate))
    if not 0 < length <= 1 << 24:
        raise ValueError(f"--length is {length} samples, but must be from 1 to {1 << 24}")
    max_lag = (
        min(math.ceil(options.max_lag.samples(both.rate)), length)
        if options.max_lag
        else None
    )
    if max_lag is not None and max_lag < 0:
        raise ValueError("--max-lag must be 0 or more")
    max_freq, start = pairs.max_freq(options, both), round(
        options.start.samples(both.rate)
    )
    reader = streaming.Rechunker(both.chunks, both.columns)
    reader.skip(start)
    reference, *others = reader.take_channels(length, both.is_complex)
    if not len(reference):
        raise ValueError(f"--start lies past the end of {both.name}")

    estimates = [
        fracdelay.estimate_delay(reference, x, max_lag, max_freq) for x in others
    ]
    for channel, found in enumerate(estimates, 1):
        if found.valid or options.json:
            figures = {
                "channel": channel if len(estimates) > 1 else None,
                "delay": found.delay,
                "delay_seconds": found.delay / both.rate if both.rate else None,
                **{
                    name: getattr(found, name)
                    for name in ("phase", "gain", "coherence", "valid")
                },
                **pairs.for_people(found.drift, found.freq, both),
                "centre": found.centre + max(start, 0),
            }
            report(figures, options.json, sys.stdout)
    for found in estimates:
        if not found.valid:
            sys.stdout.flush()
            raise ValueError(
                f"no delay was found: {pairs.why_no_match(found, both.rate)}"
            )
    if options.plot:
        figure = plots.comparison_figure(
            both.rate,
            [pairs.correlation(reference, *each) for each in zip(others, estimates)],
            [
                piece_by_piece(reference, x, found, start)
                for x, found in zip(others, estimates)
            ],
        )
        plots.save(figure, options.plot, options.force, both.paths)
        staging.publish_all()
