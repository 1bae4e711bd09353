# SPDX-License-Identifier: GPL-3.0-or-later
"""fracdelay estimate."""

from __future__ import annotations

import argparse
import math
import sys

from ..files import staging
from ..files.streams import ALL
from ..matching.following import spread
from ..matching.pair import LENGTH, Fix, Spans
from ..matching.spool import Spool
from ..options import Commands, Duration, add_command, report
from . import pairs

LONGEST = 1 << 24  # samples in one comparison
NO_FIX = Fix(range(0), math.nan, math.nan, math.nan, math.nan, 0, math.nan, math.nan)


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
        help="compare only from this sample or time (default: search the whole files)",
    )
    add(
        "--length",
        type=Duration.parse,
        help=f"compare only this much (default with --start: {LENGTH} samples)",
    )
    add("--force", action="store_true", help="overwrite an existing plot")
    pairs.add_options(parser)


def chosen_spans(inputs: pairs.Inputs, spools: tuple[Spool, Spool], length: int) -> Spans:
    """All of both, unless the user chose a part. A clip is looked for everywhere."""
    first, options = spools[0].first, inputs.options
    is_clip = any(spool.reach(first + length) < first + length for spool in spools)
    if is_clip or not (options.start or options.length):
        return range(first, ALL), range(first, ALL)
    lag = math.ceil(inputs.max_lag) if options.max_lag else 0
    span = range(first, first + length + lag * (lag > length - length // 8))
    return span, span


def arrival_seconds(inputs: pairs.Inputs, fix: Fix) -> float | None:
    """How much later the signal reached B than A, by the recordings' own clocks."""
    if inputs.a is inputs.b or fix is NO_FIX or not inputs.rate:
        return None
    at_a = inputs.a.time_of(fix.time, inputs.rate)
    at_b = inputs.b.time_of(fix.centre / inputs.ratio, inputs.rate / inputs.ratio)
    return None if at_a is None or at_b is None else float(at_b - at_a)


def run(options: argparse.Namespace) -> None:
    inputs = pairs.Inputs(options)
    rate = inputs.rate
    length = round(options.length.samples(rate)) if options.length else LENGTH
    if not 0 < length <= LONGEST:
        raise ValueError(f"--length is {length} samples, but must be from 1 to {LONGEST}")
    if (start := round(options.start.samples(rate)) if options.start else 0) < 0:
        raise ValueError("--start must be 0 or more")
    spools = inputs.spools(start)
    for recording, spool in zip((inputs.a, inputs.b), spools):
        if spool.reach(start + 1) == start:
            raise ValueError(f"--start lies past the end of {recording.name}")
    spans = chosen_spans(inputs, spools, length)
    matches = inputs.locate(spools, spans, length)
    for recording in inputs.a, inputs.b:
        recording.check_levels()

    for pair, found in matches:
        fix = found or NO_FIX
        figures = {
            "channel": pair.x.channel if len(matches) > 1 else None,
            "delay": fix.delay,
            "delay_seconds": fix.delay / rate if rate else None,
            "arrival_seconds": arrival_seconds(inputs, fix),
            **{name: getattr(fix, name) for name in ("phase", "gain", "coherence")},
            "valid": bool(found),
            **inputs.for_people(fix.drift, fix.freq),
            "centre": fix.centre,
        }
        if found or options.json:
            report(figures, options.json, sys.stdout)
    sys.stdout.flush()
    plotted = []
    for pair, found in matches:
        if not found:
            cause = inputs.why_no_match(pair)
            if spans[0].stop < ALL and math.isnan(pair.excess_freq):
                cause += f"; --start and --length chose only {len(spans[0])} samples"
            which = f" for channel {pair.x.channel}" * (len(matches) > 1)
            raise ValueError(f"no delay was found{which}: {cause}")
        if options.plot:
            window = max(len(found.span) // 32, 1024)
            plotted.append((pair, found, spread(pair, found, found.span, window)))
    if options.plot:
        inputs.plot(plotted)
        staging.publish_all()
