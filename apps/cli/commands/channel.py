# SPDX-License-Identifier: GPL-3.0-or-later
"""fracdelay channel."""

from __future__ import annotations

import argparse
from dataclasses import replace
from functools import partial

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
        help="such as EVA, TDL-D, NTN-TDL-C or HF-mid-moderate",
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
        help="for TDL-A to -E and the NTN profiles, such as 100ns",
    )
    add(
        "--seed",
        type=count,
        default=0,
        metavar="N",
        help="random seed (default 0); a channel i that fades alone uses N + i",
    )
    antennas = parser.add_argument_group(
        "antennas",
        "With any of these, the channels of IN are transmit antennas, and each output"
        " hears them all. Otherwise each channel fades alone.",
    )
    add = antennas.add_argument
    add("--ntx", type=count, metavar="N", help="as many as IN has channels")
    add("--nrx", type=count, metavar="N", help="outputs, up to 8 (default: as many)")
    add(
        "--correlation",
        metavar="LEVEL",
        help="low, medium, medium-a or high (default low)",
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
    if options.ntx not in (None, source.channels):
        raise ValueError(
            f"--ntx is {options.ntx}, but {source.name} has {source.channels} channels;"
            " --channels gives those of a raw file"
        )
    channel = partial(
        fracdelay.fading_channel_cc,
        rate,
        options.profile,
        options.doppler,
        options.delay_spread,
        bandwidth=BANDWIDTH,
    )
    if options.ntx is options.nrx is options.correlation is None:
        blocks = [channel(options.seed + i) for i in range(source.channels)]
    else:
        nrx = source.channels if options.nrx is None else options.nrx
        level = options.correlation or "low"
        blocks = [channel(options.seed, ntx=source.channels, nrx=nrx, correlation=level)]
    inputs = [(each, port) for each in blocks for port in range(each.ntx())]
    outputs = [(each, port) for each in blocks for port in range(each.nrx())]
    heard = source
    if len(outputs) != len(inputs):
        heard = replace(source, columns=2 * len(outputs), speakers=None)
    delays = blocks[0].delays().tolist()
    output = Output(options, heard, rate, Move(lambda index: float(index + min(delays))))
    streaming.run(streaming.with_progress(source), True, inputs, output.write, outputs)
    output.finish(
        doppler=blocks[0].doppler(),
        delays=[round(each, 9) for each in delays],
        seed=options.seed,
    )
