# SPDX-License-Identifier: GPL-3.0-or-later
"""fracdelay delay, and fracdelay resample."""

from __future__ import annotations

import argparse
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from gnuradio import fracdelay

from ...dates import is_date, unix_time
from ...defaults import ERROR_DB
from .. import long_delay, streaming
from ..options import (
    BANDWIDTH,
    Commands,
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
from ..files.recording import Recording
from ..files.samples import Frames
from ..files.sigmf_metadata import TIME, Move
from ..files.times import EARLIEST, LATEST
from ..files.writing import Output

# So that 256 channels take under 100 MB: each of either has 0.3 MB of buffers.
MOST_BLOCKS, MOST_RESAMPLERS = 32, 128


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
    resample.set_defaults(profile=None)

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
            default=ERROR_DB,
            metavar="DB",
            help="the worst error in that band (default %(default)g)",
        )
        parser.add_argument(
            "--start-time",
            type=moment,
            metavar="TIME",
            help=(
                "the first sample's date, or its seconds on a profile (default: the"
                " recording's own, else the first row's)"
            ),
        )
        add_output_options(parser)


def open_input(options: argparse.Namespace) -> Recording:
    """--start-time places a profile, and dates a recording that has no date."""
    source, start = open_recording(options.input, options), options.start_time
    if start is not None and EARLIEST < start < LATEST and source.start is None:
        source.start = start
    elif start is not None and not options.profile:
        raise ValueError(
            "--start-time goes with --profile, or dates an undated recording"
        )
    return source


def turned_back(frames: Frames, cycles: long_delay.Values) -> Frames:
    """Multiplies by exp(-2j pi cycles), with one value, or one for each frame."""
    if not cycles.any():
        return frames
    turned = frames.view(np.complex64) * streaming.turns(cycles)[:, None]
    return np.asarray(turned).view(np.float32)


def run_delay(options: argparse.Namespace) -> None:
    source = open_input(options)
    design = fracdelay.interpolator.for_spec(options.bandwidth, options.error_db)
    if options.carrier and not source.is_complex:
        raise ValueError(
            f"--carrier needs complex samples, but {source.name} has real ones; --iq"
            " pairs real channels"
        )
    if options.profile:
        return run_profile(options, source, design)
    delay = options.delay.samples(source.rate)
    fracdelay.delay([0.0], delay, design)  # refuses a delay that is out of range
    output = Output(
        options, source, source.rate, Move(lambda index: float(index + delay))
    )
    turn = options.carrier and options.carrier / Duration(1, True).samples(source.rate)
    cycles = np.array([turn * delay])
    if long_delay.is_needed(source, delay, delay):
        steady = partial(np.full_like, fill_value=delay)
        pieces = long_delay.delayed(source, design, steady, delay, delay)
        chunks: Iterator[Frames] = (frames for frames, _ in pieces)
    else:
        stream = fracdelay.delay_stream(delay, design, axis=0)
        chunks = streaming.filtered(streaming.with_progress(source), stream)
    for frames in chunks:
        output.write(turned_back(frames, cycles))
    output.finish(delay=delay)


def start_on_profile(source: Recording, first_row: float) -> float:
    """Unless both have dates, the recording and the profile start together."""
    if first_row < EARLIEST:
        return first_row
    if source.start is not None:
        return source.start
    if source.has_unknown_zone or source.sigmf and TIME in source.sigmf.captures[0]:
        raise ValueError(
            f"the start of {source.name} has no zone, or is no date; add --start-time"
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
    rows, lags = (times - start) * rate, delays * rate
    firsts, lost = np.transpose(source.sigmf.clock(rate) if source.sigmf else [(0, 0)])

    def on_clock(indices: Any) -> Any:
        """The time since the start, in samples, which jumps where a capture begins."""
        return indices + lost[np.maximum(firsts.searchsorted(indices, "right") - 1, 0)]

    def delays_at(indices: Any) -> Any:
        return np.interp(on_clock(indices), rows, lags)

    def position(index: float) -> float:
        result = index
        for _ in range(4):  # the delay is that of the output's time
            result = index + float(delays_at(result))
        return result

    def covered(chunks: Iterator[Frames]) -> Iterator[Frames]:
        slack, count = 1 + rate * np.spacing(start), 0  # a date in a double is rounded
        ends = np.r_[firsts - 1, firsts, np.inf]  # of the captures
        for frames in chunks:
            for place in on_clock(ends.clip(count, count + len(frames) - 1)):
                if not rows[0] - slack <= place <= rows[-1] + slack:
                    raise ValueError(
                        f"{source.name} has samples at {start + place / rate:.6f} s, but"
                        f" the profile runs from {times[0]:.6f} to {times[-1]:.6f} s;"
                        " extend it, or set --start-time"
                    )
            count += len(frames)
            yield frames

    if len(rows) > 1:
        source.chunks = covered(source.chunks)
    output = Output(options, source, source.rate, Move(position), [options.profile])
    least, most = lags.min(), lags.max()
    is_plain = not lost.any() and source.channels <= MOST_BLOCKS
    if not is_plain or long_delay.is_needed(source, least, most):
        for frames, late in long_delay.delayed(source, design, delays_at, least, most):
            output.write(turned_back(frames, options.carrier / rate * late))
    else:
        kind = (fracdelay.profile_delay_ff, fracdelay.profile_delay_cc)[source.is_complex]
        settings = rate, times, delays, start, options.carrier, design
        blocks = [(kind(*settings), 0) for _ in range(source.channels)]
        streaming.run(
            streaming.with_progress(source), source.is_complex, blocks, output.write
        )
    output.finish(start_time=f"{start:.6f}" if not options.json else start)


def run_resample(options: argparse.Namespace) -> None:
    source = open_input(options)
    if source.rate is None:
        raise ValueError(f"{source.name} does not give its sample rate; add --in-rate")
    ratio = options.out_rate / source.rate
    output = Output(
        options, source, options.out_rate, Move(lambda index: float(index * ratio), ratio)
    )
    settings = source.rate, options.out_rate, options.bandwidth, options.error_db

    def resampled(recording: Recording, columns: slice) -> Iterator[Frames]:
        stream = fracdelay.resample_stream(*settings, axis=0, stopband=options.stopband)
        chunks = streaming.with_progress(recording)
        return streaming.filtered(
            (frames[:, columns] for frames in chunks), stream, ratio
        )

    streams_needed = source.columns if source.columns % 2 else source.columns // 2
    if streams_needed <= MOST_RESAMPLERS or not Path(options.input).is_file():
        chunks = resampled(source, slice(None))
    else:  # the file is read once for each group of columns
        chunks = streaming.side_by_side(
            resampled(open_input(options), slice(first, first + MOST_RESAMPLERS))
            for first in range(0, source.columns, MOST_RESAMPLERS)
        )
    for frames in chunks:
        output.write(frames)
    output.finish()
