# SPDX-License-Identifier: GPL-3.0-or-later
"""fracdelay symbols."""

from __future__ import annotations

import argparse
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
from gnuradio import fracdelay

from ...defaults import MAX_SPS, MIN_SPS, ROLLOFF
from .. import plots, streaming
from ..files import staging
from ..files.reading import open_recording
from ..files.recording import Recording
from ..files.samples import FLOATS
from ..files.sigmf_metadata import Move
from ..files.writing import Output
from ..matching.spool import Spool, Track
from ..options import (
    Commands,
    add_command,
    add_input_options,
    add_output_options,
    count,
    hertz,
    number,
    offset,
    report,
)
from ..receiver import LONGEST_SPS, SHORTEST_SPS, Receiver, search

NEAR_BASEBAND = 0.1  # symbol rates; a smaller offset may be only the search's error


def add_commands(commands: Commands) -> None:
    parser = add_command(
        commands,
        "symbols",
        run,
        "find the baud rate of a recording, and recover its symbols",
        "unknown.wav symbols.npy --plot eye.png",
    )
    add = parser.add_argument
    add("input", metavar="FILE", help="a recording; - for standard input")
    add("output", metavar="OUTPUT", nargs="?", help="gets a sample for each symbol")
    add("--baud", type=hertz, metavar="HZ", help="the symbol rate (default: search)")
    add(
        "--centre",
        type=offset,
        metavar="HZ",
        help="of the signal, from the recording's 0 Hz (default: search)",
    )
    add(
        "--detector",
        choices=list(fracdelay.detector.__members__),
        default="feedforward",
        metavar="NAME",
        help="as for the block; msk suits FSK as IQ (default feedforward)",
    )
    add("--rolloff", type=number, default=ROLLOFF, help=f"default {ROLLOFF}")
    add(
        "--no-matched-filter",
        action="store_true",
        help="the recording has been through one already",
    )
    add("--channel", type=count, metavar="N", help="which of several, from 0")
    add("--plot", type=Path, metavar="IMAGE", help="draw the eye and the constellation")
    add_input_options(parser)
    add_output_options(parser)


def chosen_track(source: Recording, channel: int | None) -> Track:
    if channel is None and source.channels > 1:
        raise ValueError(
            f"{source.name} has {source.channels} channels; choose one with --channel"
            + ", or add --iq if they are I and Q" * (not source.is_complex)
        )
    if (channel or 0) >= source.channels:
        raise ValueError(f"--channel is {channel}, but must be under {source.channels}")
    return Track(Spool(source, streaming.with_progress(source), 0), channel or 0)


def tuning(
    options: argparse.Namespace, source: Recording, track: Track
) -> tuple[float, float]:
    """The samples per symbol, and the centre in cycles per sample."""
    rate = source.rate
    if not rate and (options.baud or options.centre):
        raise ValueError(
            "--baud and --centre need the sample rate, which this file does not give; add"
            " --rate"
        )
    centre = None if options.centre is None else options.centre / (rate or 1)
    if centre and abs(centre) > 0.5:
        raise ValueError(f"--centre is {options.centre:g}, past half the sample rate")
    if not options.baud:
        found = search(track, MIN_SPS, MAX_SPS, centre)
        # The fast rates stay in, or a signal's frames would pass for slow symbols.
        found = found or search(track, MIN_SPS, LONGEST_SPS, centre)
        if not found:
            raise ValueError(
                f"no symbols were found in {source.name}, at {MIN_SPS:g} to"
                f" {LONGEST_SPS:g} samples each; --baud gives a rate that you know"
            )
        return found.sps, found.centre if centre is None else centre
    if not SHORTEST_SPS <= (sps := rate / options.baud) <= LONGEST_SPS:
        raise ValueError(
            f"--baud makes {sps:.4g} samples a symbol, but there must be from"
            f" {SHORTEST_SPS:g} to {LONGEST_SPS:g}"
        )
    if centre is None:
        found = search(track, sps, sps)
        centre = found.centre if found else 0
    return sps, centre


def open_output(
    options: argparse.Namespace, source: Recording, receiver: Receiver
) -> Output:
    baud = source.rate / receiver.sps if source.rate else None
    symbols = replace(
        source,
        name=f"the signal in {source.name}",
        columns=1 + receiver.is_complex,
        is_complex=receiver.is_complex,
        sample_type=replace(FLOATS, is_complex=receiver.is_complex),
        container="RAW",
        codec=None,
        speakers=None,
        sigmf=None,
        dropped=source.dropped + ["the SigMF metadata"] * bool(source.sigmf),
    )
    if source.frequency is not None and receiver.shift:
        mixed = receiver.shift * source.rate if source.rate else None
        symbols.frequency = None if mixed is None else source.frequency + mixed
    # A sound file takes a whole rate, which is as near as the clock's own error.
    return Output(options, symbols, round(baud) if baud and baud > 100 else baud, Move())


def run(options: argparse.Namespace) -> None:
    source = open_recording(options.input, options)
    track = chosen_track(source, options.channel)
    sps, centre = tuning(options, source, track)
    is_far = abs(centre) * sps > NEAR_BASEBAND or options.centre is not None
    receiver = Receiver(
        track,
        sps,
        centre if is_far else 0,
        options.detector,
        options.rolloff,
        not options.no_matched_filter,
    )
    output = open_output(options, source, receiver) if options.output else None
    for symbols in receiver.symbols():
        if output:
            output.write(symbols[:, None].view(np.float32))
    source.check_levels()
    if not receiver.spans:
        raise ValueError(
            f"no symbol clock locks on {source.name} at {sps:.5g} samples a symbol"
            + ("; leave out --baud to search, or add --centre" if options.baud else "")
        )

    sps, rate = receiver.measured_sps(), source.rate
    figures = {
        "baud": float(f"{rate / sps:.6g}") if rate else None,
        "sps": float(f"{sps:.6g}"),
        "centre": float(f"{centre:.4g}"),
        "centre_hz": float(f"{centre * rate:.4g}") if rate else None,
        "symbols": receiver.count,
        "locked": [[max(round(it.start), 0), round(it.stop)] for it in receiver.spans],
        "locked_symbols": [[it.first, it.end] for it in receiver.spans],
    }
    if options.plot:
        title = f"{rate / sps:.6g} baud" if rate else f"{sps:.6g} samples a symbol"
        figure = plots.symbols_figure(f"{source.name}: {title}", receiver.eye())
        plots.save(figure, options.plot, options.force, source.paths)
    if output:
        output.finish(**figures)
    else:
        staging.publish_all()
        report(figures, options.json, sys.stdout)
