# SPDX-License-Identifier: GPL-3.0-or-later
"""fracdelay channel."""

from __future__ import annotations

import argparse

from gnuradio import fracdelay

from .. import streaming
from ..files.reading import open_recording
from ..files.sigmf_metadata import Move
from ..files.writing import Output
from ..options import (
    BANDWIDTH,
    Commands,
    Duration,
    add_command,
    add_input_options,
    add_output_options,
    count,
    frequency,
    seconds,
)


def add_commands(commands: Commands) -> None:
    parser = add_command(
        commands,
        "channel",
        run,
        "pass a recording through a fading multipath channel",
        "in.cf32 out.cf32 --rate 30.72M --profile EVA",
    )
    add = parser.add_argument
    add("input", metavar="IN", help="a file of complex samples; - for standard input")
    add("output", metavar="OUT", help="the file to write; - for standard output")
    add(
        "--profile",
        required=True,
        metavar="NAME",
        help="such as EVA, TDL-A or HF-mid-moderate",
    )
    add(
        "--doppler",
        type=frequency,
        metavar="HZ",
        help=(
            "the largest shift, or twice a Gaussian spectrum's sigma (default: the"
            " profile's, if it has one)"
        ),
    )
    add(
        "--delay-spread",
        type=seconds,
        metavar="TIME",
        help="for TDL-A, -B and -C, such as 100ns",
    )
    add(
        "--seed",
        type=count,
        default=0,
        metavar="N",
        help="random seed (default 0); channel i of IN uses N + i",
    )
    add_input_options(parser)
    add_output_options(parser)


def run(options: argparse.Namespace) -> None:
    source = open_recording(options.input, options)
    if not source.is_complex:
        raise ValueError(
            f"a channel needs complex samples, but {source.name} has real ones; --iq"
            " pairs real channels"
        )
    rate = Duration(1, is_time=True).samples(source.rate)
    blocks = [
        fracdelay.fading_channel_cc(
            rate,
            options.profile,
            options.doppler,
            options.delay_spread,
            options.seed + i,
            fracdelay.interpolator.for_spec(BANDWIDTH),
        )
        for i in range(source.channels)
    ]
    delays = blocks[0].delays().tolist()
    output = Output(options, source, rate, Move(lambda index: float(index + min(delays))))
    streaming.run(
        streaming.with_progress(source),
        True,
        [(each, 0) for each in blocks],
        output.write,
    )
    output.finish(
        doppler=blocks[0].doppler(),
        delays=[round(each, 9) for each in delays],
        seed=options.seed,
    )
