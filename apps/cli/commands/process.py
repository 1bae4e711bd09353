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

from ...dates import is_date, unix_time
from .. import long_delay, streaming
from ..notices import notice
from ..options import (
    BANDWIDTH,
    Duration,
    add_command,
    add_input_options,
    add_output_options,
    decibels,
    hertz,
    number,
    seconds,
)
from ..files.reading import open_recording
from ..files.recording import Move, Recording
from ..files.samples import Frames
from ..files.streams import CHUNK_VALUES
from ..files.times import rfc3339
from ..files.writing import Output

if TYPE_CHECKING:
    from ..options import Commands


def moment(text: str) -> float:
    try:
        return unix_time(text) if is_date(text) else seconds(text)
    except ValueError as cause:
        raise argparse.ArgumentTypeError(f"{text!r} {cause}") from None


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
            " the recording's own, else the first row's)"
        ),
    )
    delay.add_argument(
        "--carrier",
        type=hertz,
        default=0.0,
        metavar="HZ",
        help="also rotate the phase, as the delay would at this carrier frequency",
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
    resample.add_argument(
        "--stopband",
        type=number,
        default=1.0,
        help=(
            "the fraction of the lower Nyquist frequency past which tones and images are"
            " stopped, up to 2 - bandwidth (default 1)"
        ),
    )
    add_input_options(resample, "--in-rate", "--rate")

    for parser in (delay, resample):
        parser.add_argument(
            "input",
            metavar="IN",
            help="a sound, SigMF, NumPy, SDR or raw file; - for standard input",
        )
        parser.add_argument(
            "output", metavar="OUT", help="the file to write; - for standard output"
        )
        parser.add_argument(
            "--bandwidth",
            type=number,
            default=BANDWIDTH,
            help="the fraction of Nyquist to keep accurate (default %(default)s)",
        )
        parser.add_argument(
            "--error-db",
            type=decibels,
            default=-80.0,
            metavar="DB",
            help="the worst error in that band (default -80)",
        )
        add_output_options(parser)


def filter_each_channel(
    source: Recording, make: Callable[[], gr.basic_block], write: Callable[[Frames], None]
) -> None:
    blocks = [(make(), 0) for _ in range(source.channels)]
    streaming.run(streaming.with_progress(source), source.is_complex, blocks, write)


def filter_frames(
    source: Recording,
    stream: fracdelay.delay_stream | fracdelay.resample_stream,
    write: Callable[[Frames], None],
    ratio: float = 1,
) -> None:
    """The filters are real, so two real channels go as one complex, with no copy."""
    stream._is_fixed = True
    dtype = streaming.sample_dtype(source.columns % 2 == 0)
    most = max(int(CHUNK_VALUES / source.columns / max(ratio, 1)), 1)
    for frames in streaming.with_progress(source):
        for first in range(0, len(frames), most):
            write(
                stream.process(frames[first : first + most].view(dtype)).view(np.float32)
            )
    write(stream.flush().view(np.float32))


def turned_back(frames: Frames, cycles: long_delay.Values) -> Frames:
    """Multiplies by exp(-2j pi cycles), with one value, or one for each frame."""
    if not cycles.any():
        return frames
    angles = (2 * np.pi * (np.rint(cycles) - cycles)).astype(np.float32)
    turns = np.stack([np.cos(angles), np.sin(angles)], 1).view(np.complex64)
    return np.asarray(frames.view(np.complex64) * turns).view(np.float32)


def run_delay(options: argparse.Namespace) -> None:
    source = open_recording(options.input, options)
    design = fracdelay.interpolator.for_spec(options.bandwidth, options.error_db)
    if options.carrier and not source.is_complex:
        raise ValueError(
            f"--carrier needs complex samples, but {source.name} has real ones; --iq"
            " pairs real channels"
        )
    if options.profile:
        return run_profile(options, source, design)
    if options.start_time is not None:
        raise ValueError("--start-time goes with --profile, not with --delay")
    delay = options.delay.samples(source.rate)
    fracdelay.delay([0.0], delay, design)  # refuses a delay that is out of range
    output = Output(
        options, source, source.rate, Move(lambda index: float(index + delay))
    )
    turn = options.carrier and options.carrier / Duration(1, True).samples(source.rate)
    cycles = np.array([turn * delay])

    def write(frames: Frames) -> None:
        output.write(turned_back(frames, cycles))

    if long_delay.is_needed(source, delay, delay):
        steady = partial(np.full_like, fill_value=delay)
        for frames, _ in long_delay.delayed(source, design, steady, delay, delay):
            write(frames)
    else:
        filter_frames(source, fracdelay.delay_stream(delay, design, axis=0), write)
    output.finish(delay=delay)


def start_on_profile(source: Recording, first_row: float) -> float:
    if first_row < 1e8:  # not a date
        return first_row
    if source.start is not None:
        return source.start
    notice(
        f"{source.name} does not tell when it starts, and was taken to do so at the"
        f" profile's first row, {rfc3339(min(first_row, 2e11))}; --start-time sets that"
    )
    return first_row


def run_profile(
    options: argparse.Namespace, source: Recording, design: fracdelay.interpolator
) -> None:
    rate = Duration(1, is_time=True).samples(source.rate)
    times, delays = fracdelay.read_profile(options.profile)
    start = options.start_time
    if start is None:
        start = start_on_profile(source, float(times[0]))

    def position(index: float) -> float:
        result = index
        for _ in range(4):  # the delay is that of the output's time
            result = index + rate * float(np.interp(start + result / rate, times, delays))
        return result

    output = Output(options, source, source.rate, Move(position), [options.profile])
    least, most = rate * delays.min(), rate * delays.max()
    if long_delay.is_needed(source, least, most):
        curve = partial(np.interp, xp=(times - start) * rate, fp=delays * rate)
        for frames, late in long_delay.delayed(source, design, curve, least, most):
            output.write(turned_back(frames, options.carrier / rate * late))
        end = start + (output.count - 1) / rate
        if len(times) > 1 and (start < times[0] or end > times[-1]):
            notice(
                f"the recording runs from {start:.6f} to {end:.6f} s, but the profile"
                f" from {times[0]:.6f} to {times[-1]:.6f} s; the nearest delay was held"
            )
    else:
        kinds = fracdelay.profile_delay_ff, fracdelay.profile_delay_cc
        settings = rate, times, delays, start, options.carrier, design
        make = partial(kinds[source.is_complex], *settings)
        filter_each_channel(source, make, output.write)
    output.finish(start_time=f"{start:.6f}" if not options.json else start)


def run_resample(options: argparse.Namespace) -> None:
    source = open_recording(options.input, options)
    if source.rate is None:
        raise ValueError(f"{source.name} does not give its sample rate; add --in-rate")
    ratio = options.out_rate / source.rate
    output = Output(
        options, source, options.out_rate, Move(lambda index: float(index * ratio), ratio)
    )
    stream = fracdelay.resample_stream(
        source.rate,
        options.out_rate,
        options.bandwidth,
        options.error_db,
        axis=0,
        stopband=options.stopband,
    )
    filter_frames(source, stream, output.write, ratio)
    output.finish()
