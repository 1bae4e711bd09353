# SPDX-License-Identifier: GPL-3.0-or-later
"""fracdelay delay, and fracdelay resample."""

from __future__ import annotations

import argparse
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
from gnuradio import fracdelay, gr

from ...tables import iso_time
from .. import streaming
from ..options import (
    Duration,
    add_command,
    add_input_options,
    add_output_options,
    hertz,
    number,
)
from ..files.reading import open_recording
from ..files.recording import Recording
from ..files.sigmf import START, Move
from ..files.writing import Output

if TYPE_CHECKING:
    from ..options import Commands


def moment(text: str) -> float:
    time = iso_time(text)
    return number(text) if time is None else time


def add_commands(commands: Commands) -> None:
    delay = add_command(
        commands,
        "delay",
        run_delay,
        "delay a recording by any number of samples",
        "in.wav out.wav --delay -2.4",
    )
    amount = delay.add_mutually_exclusive_group(required=True)
    amount.add_argument(
        "--delay",
        type=Duration.parse,
        help="samples (-2.4) or a time (12.5ns); positive is later",
    )
    amount.add_argument(
        "--profile", type=Path, metavar="FILE", help="a table of times and delays"
    )
    delay.add_argument(
        "--start-time",
        type=moment,
        metavar="TIME",
        help=(
            "the first sample's time on the profile, in seconds or ISO 8601 (default:"
            " SigMF's time, else the first row's)"
        ),
    )
    delay.add_argument(
        "--carrier",
        type=hertz,
        default=0.0,
        metavar="HZ",
        help="with --profile, also turn the phase as at this frequency",
    )
    add_input_options(delay)

    resample = add_command(
        commands,
        "resample",
        run_resample,
        "change a recording's sample rate by any ratio",
        "in.cf32 out.cf32 --in-rate 2M --out-rate 3M",
    )
    resample.add_argument(
        "--out-rate", type=hertz, required=True, metavar="HZ", help="output sample rate"
    )
    add_input_options(resample, "--in-rate", "--rate")

    for parser in (delay, resample):
        parser.add_argument(
            "input", metavar="IN", help="WAV, SigMF or raw file; - for standard input"
        )
        parser.add_argument(
            "output", metavar="OUT", help="the same; - for standard output"
        )
        parser.add_argument(
            "--bandwidth",
            type=number,
            default=0.8,
            help="the fraction of Nyquist to keep accurate (default 0.8)",
        )
        parser.add_argument(
            "--error-db",
            type=number,
            default=-80.0,
            metavar="DB",
            help="the worst error in that band (default -80)",
        )
        add_output_options(parser)


def filter_each_channel(
    source: Recording, make: Callable[[], gr.basic_block], output: Output
) -> None:
    blocks = [(make(), 0) for _ in range(source.channels)]
    streaming.run(
        streaming.with_progress(source), source.is_complex, blocks, output.write
    )


def run_delay(options: argparse.Namespace) -> None:
    source = open_recording(options.input, options)
    design = fracdelay.interpolator.for_spec(options.bandwidth, options.error_db)
    if options.profile:
        return run_profile(options, source, design)
    if options.carrier or options.start_time is not None:
        raise ValueError("--carrier and --start-time go with --profile, not with --delay")
    delay = options.delay.samples(source.rate)
    output = Output(
        options, source, source.rate, Move(lambda index: float(index + delay))
    )
    block = fracdelay.farrow_delay_cc if source.is_complex else fracdelay.farrow_delay_ff
    filter_each_channel(source, partial(block, delay, design, delay, delay), output)
    output.finish(delay=delay)


def recorded_time(source: Recording, rate: float) -> float | None:
    """The first sample's UNIX time, if SigMF gives it."""
    if not source.metadata:
        return None
    for capture in source.metadata.document["captures"][:1]:
        if (time := iso_time(str(capture.get("core:datetime")))) is not None:
            return float(time - max(capture[START] - source.metadata.offset, 0) / rate)
    return None


def run_profile(
    options: argparse.Namespace, source: Recording, design: fracdelay.interpolator
) -> None:
    rate = Duration(1, is_time=True).samples(source.rate)
    if options.carrier and not source.is_complex:
        raise ValueError(
            f"--carrier needs complex samples, but {source.name} has real ones; --iq"
            " pairs the channels of a WAV file"
        )
    times, delays = fracdelay.read_profile(options.profile)
    start = options.start_time
    if start is None:
        is_dated = times[0] > 1e8
        start = is_dated and recorded_time(source, rate) or float(times[0])

    def position(index: float) -> float:
        result = index
        for _ in range(4):  # the delay is that of the output's time
            result = index + rate * float(np.interp(start + result / rate, times, delays))
        return result

    output = Output(options, source, source.rate, Move(position), [options.profile])
    block = (
        fracdelay.profile_delay_cc if source.is_complex else fracdelay.profile_delay_ff
    )
    filter_each_channel(
        source,
        partial(block, rate, times, delays, start, options.carrier, design),
        output,
    )
    output.finish(start_time=f"{start:.6f}" if not options.json else start)


def run_resample(options: argparse.Namespace) -> None:
    source = open_recording(options.input, options)
    if source.rate is None:
        raise ValueError(f"{source.name} does not give its sample rate; add --in-rate")
    ratio = options.out_rate / source.rate
    output = Output(
        options, source, options.out_rate, Move(lambda index: float(index * ratio), ratio)
    )
    block = (
        fracdelay.farrow_resampler_cc
        if source.is_complex
        else fracdelay.farrow_resampler_ff
    )
    filter_each_channel(
        source,
        partial(
            block, source.rate, options.out_rate, options.bandwidth, options.error_db
        ),
        output,
    )
    output.finish()
