# SPDX-License-Identifier: GPL-3.0-or-later
"""fracdelay estimate, and fracdelay align."""

from __future__ import annotations

import argparse
import dataclasses
import itertools
import math
import sys
from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np
from gnuradio import fracdelay

from .. import streaming
from ..options import (
    Duration,
    add_command,
    add_input_options,
    add_output_options,
    count,
    report,
)
from ..files.reading import open_recording
from ..files.recording import Recording
from ..files.samples import Frames
from ..files.sigmf import Move
from ..files.writing import Output

if TYPE_CHECKING:
    from ..options import Commands

NO_MATCH = "the signals are unrelated, silent, periodic, or further apart than --max-lag"


def add_commands(commands: Commands) -> None:
    estimate = add_command(
        commands,
        "estimate",
        run_estimate,
        "measure how much later one recording is than another",
        "a.cf32 b.cf32 --rate 2.4M",
    )
    estimate.add_argument(
        "--start",
        type=Duration.parse,
        default=Duration(0, False),
        help="skip this many samples, or this much time",
    )
    estimate.add_argument(
        "--length",
        type=Duration.parse,
        default=Duration(1 << 19, False),
        help="how much to compare (default 524288 samples)",
    )
    estimate.add_argument(
        "--max-lag",
        type=Duration.parse,
        metavar="LAG",
        help="the largest lead or lag (default: nearly that length)",
    )

    align = add_command(
        commands,
        "align",
        run_align,
        "match a recording to a reference, following any drift",
        "a.cf32 b.cf32 b_aligned.cf32",
    )
    align.add_argument(
        "--max-lag",
        type=Duration.parse,
        default=Duration(4096, False),
        metavar="LAG",
        help="the largest lead or lag (default 4096 samples)",
    )
    align.add_argument(
        "--window",
        type=count,
        default=16384,
        metavar="N",
        help="samples between estimates (default 16384)",
    )
    align.add_argument(
        "--keep-phase",
        action="store_true",
        help="do not match the phase, or the polarity",
    )
    align.add_argument("--match-gain", action="store_true", help="match the gain too")
    add_output_options(align)

    for parser in (estimate, align):
        parser.add_argument(
            "reference", metavar="A", help="the reference: a WAV, SigMF or raw file"
        )
        parser.add_argument(
            "other",
            metavar="B",
            nargs="?",
            help="the other; without it, A's channels are compared with its first",
        )
        add_input_options(parser)
    align.add_argument("output", metavar="OUT", help="B, or all of A's channels, aligned")


def open_pair(options: argparse.Namespace) -> tuple[Recording, Recording]:
    """One recording whose channel 0 is the reference, and the one that is to be moved."""
    first = open_recording(options.reference, options)
    if options.other is None:
        if first.channels < 2:
            raise ValueError(
                f"{first.name} has one channel, so a second file is needed to compare it"
                " with"
            )
        return first, first
    if options.reference == options.other == "-":
        raise ValueError("only one of the two inputs can be standard input")

    second = open_recording(options.other, options)
    if first.channels != 1 or second.channels != 1:
        raise ValueError(
            f"two files need one channel each, but these have {first.channels} and"
            f" {second.channels}; --iq pairs those of a WAV file"
        )
    if first.is_complex != second.is_complex:
        raise ValueError(
            f"of {first.name} and {second.name}, one is real and one complex"
        )
    if first.rate and second.rate and first.rate != second.rate:
        raise ValueError(
            f"the rates differ ({first.rate:.9g} and {second.rate:.9g}); run `fracdelay"
            " resample` first"
        )
    second.rate = second.rate or first.rate

    def side_by_side() -> Iterator[Frames]:
        reference = streaming.Rechunker(first.chunks, first.columns)
        for frames in second.chunks:
            beside = reference.take(len(frames))
            yield np.hstack(
                [np.pad(beside, ((0, len(frames) - len(beside)), (0, 0))), frames]
            )

    return (
        dataclasses.replace(
            second,
            chunks=side_by_side(),
            columns=2 * second.columns,
            paths=first.paths + second.paths,
        ),
        second,
    )


def run_estimate(options: argparse.Namespace) -> None:
    both, _ = open_pair(options)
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
    reader = streaming.Rechunker(both.chunks, both.columns)
    reader.skip(round(options.start.samples(both.rate)))
    x = reader.take(length).view(streaming.sample_dtype(both.is_complex))
    if not len(x):
        raise ValueError(f"--start lies past the end of {both.name}")

    estimates = [
        fracdelay.estimate_delay(x[:, 0], x[:, channel], max_lag)
        for channel in range(1, both.channels)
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
            }
            report(figures, options.json, sys.stdout)
    if not all(found.valid for found in estimates):
        sys.stdout.flush()
        raise ValueError(f"no delay was found: {NO_MATCH}")


def run_align(options: argparse.Namespace) -> None:
    both, moved = open_pair(options)
    max_lag = math.ceil(options.max_lag.samples(both.rate))
    if not 1 <= max_lag <= 1 << 21:
        raise ValueError(
            f"--max-lag is {max_lag} samples, but must be from 1 to {1 << 21}"
        )
    reader = streaming.Rechunker(streaming.with_progress(both), both.columns)
    head = reader.take(max((1 << 21) // both.columns, options.window, 2 * max_lag))
    if len(head) < 64:
        raise ValueError(
            f"{moved.name} has {len(head)} samples, but aligning takes at least 64"
        )
    window, max_lag = min(options.window, len(head)), min(max_lag, len(head) // 2)
    kind = fracdelay.aligner_cc if both.is_complex else fracdelay.aligner_ff
    aligner = kind(
        both.channels, max_lag, window, not options.keep_phase, options.match_gain
    )
    ports = [(aligner, channel) for channel in range(both.channels)]
    others = range(1, both.channels)

    # The block keeps its corrections between runs, so a first look aligns the start too.
    frame = max(window, 2 * max_lag)
    locked: set[int] = set()
    for start in range(0, len(head) - frame + 1, frame):
        streaming.run(
            [head[start : start + frame]], both.is_complex, ports, lambda _: None
        )
        locked.update(filter(aligner.locked, others))
        if len(locked) == len(others):
            break
    delays = [aligner.delay(channel) for channel in others]

    shift = 0 if moved is both else delays[0]
    output = Output(
        options, moved, moved.rate, Move(lambda index: index - shift), both.paths
    )

    def write(frames: Frames) -> None:
        output.write(np.ascontiguousarray(frames[:, -moved.columns :]))

    streaming.run(
        itertools.chain([head, reader.left], reader.chunks), both.is_complex, ports, write
    )
    for channel in others:
        if (
            channel not in locked
            and not aligner.locked(channel)
            and aligner.delay(channel) == 0
        ):
            raise ValueError(f"channel {channel} was never aligned: {NO_MATCH}")
    output.finish(
        first_delays=delays, last_delays=[aligner.delay(channel) for channel in others]
    )
