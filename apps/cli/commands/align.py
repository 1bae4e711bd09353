# SPDX-License-Identifier: GPL-3.0-or-later
"""fracdelay align."""

from __future__ import annotations

import argparse
import math
from dataclasses import replace
from decimal import Decimal
from itertools import pairwise

import numpy as np

from ..files.sigmf_metadata import FREQUENCY, Move
from ..files.streams import ALL, CHUNK_VALUES
from ..files.writing import Output
from ..matching.course import Course
from ..matching.following import follow
from ..matching.residual import Residual
from ..matching.spool import common, pieces
from ..notices import notice
from ..options import Commands, add_command, add_output_options, count
from . import pairs

SHORTEST, LONGEST = pairs.SHORTEST, 1 << 22  # windows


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


def open_output(inputs: pairs.Inputs, course: Course) -> Output:
    """B, on the reference's clock and tuning."""
    a, b, rate, ratio = inputs.a, inputs.b, inputs.rate, inputs.ratio
    if a is b:
        return Output(inputs.options, a, rate, Move())

    def clock(index: int) -> Decimal | None:
        if a.start is not None and (rate or not index):
            return a.time_of(index, rate or 1)
        if not rate:
            return None
        return b.time_of((index + course.delay_at(index)) / ratio, rate / ratio)

    source = b if (start := clock(0)) is None else replace(b, start=float(start))
    if course.phase and a.is_complex and a.frequency is not None:
        source.frequency = a.frequency
        for capture in b.sigmf.captures if b.sigmf else ():
            capture[FREQUENCY] = a.frequency
    move = Move(lambda index: course.time_of(index * ratio), ratio, clock)
    return Output(inputs.options, source, rate, move, a.paths)


def write(
    output: Output, courses: list[Course], length: int, residuals: list[Residual]
) -> None:
    first = courses[0].pair
    if first.x.spool is first.reference.spool:
        columns = [(None, first.reference), *((each, each.pair.x) for each in courses)]
    else:  # the channels of B stay together
        columns = [(courses[0], track) for track in first.x.spool.tracks()]
    for span in pieces(range(length), max(CHUNK_VALUES // len(columns), 4096)):
        rows = [course.corrected(x, span) if course else x[span] for course, x in columns]
        output.write(np.stack(rows, 1).view(np.float32))
        reference = first.reference[span]
        for course, residual in zip(courses, residuals):
            residual.add(span, reference, rows[course.pair.x.channel])


def overlap(course: Course) -> range:
    """The outputs for which both recordings have samples."""
    first, end = (math.ceil(course.time_of(i)) for i in (0, course.pair.x.spool.end))
    return common(range(first, end), range(course.pair.reference.spool.end))


def unlocked(course: Course, window: int) -> list[range]:
    """The parts of the overlap in which nothing matched."""
    both = overlap(course)
    edges = [both[:0], *(fix.span for fix in course.fixes), range(both.stop, both.stop)]
    gaps = (range(left.stop, right.start) for left, right in pairwise(edges))
    return [gap for gap in gaps if len(gap) >= window / 2]


def locked(course: Course, gaps: list[range]) -> list[range]:
    both = overlap(course)
    edges = [
        both.start,
        *(end for gap in gaps for end in (gap.start, gap.stop)),
        both.stop,
    ]
    spans = list(map(range, edges[::2], edges[1::2]))
    parts = (common(span, run.span) for span in spans for run in course.runs)
    return [part for part in parts if part]


def run(options: argparse.Namespace) -> None:
    inputs, window = pairs.Inputs(options), options.window
    if not SHORTEST <= window <= LONGEST:
        raise ValueError(
            f"--window is {window}, but must be from {SHORTEST} to {LONGEST}"
        )
    spools = inputs.spools()
    courses, plotted = [], []
    for pair, anchor in inputs.locate(spools, (range(ALL), range(ALL))):
        if not anchor:
            name = f"channel {pair.x.channel}" if inputs.a is inputs.b else inputs.b.name
            raise ValueError(f"{name} was never aligned: {inputs.why_no_match(pair)}")
        fixes = follow(pair, anchor, window)
        courses.append(Course(pair, fixes, not options.keep_phase, options.match_gain))
        plotted.append((pair, anchor, fixes))

    length = spools[1].end
    if inputs.a is not inputs.b:  # a recording that started late ends late
        length = max(length, round(courses[0].time_of(length)))
    gaps = [unlocked(course, window) for course in courses]
    residuals = [Residual(locked(*each)) for each in zip(courses, gaps)]
    output = open_output(inputs, courses[0])
    write(output, courses, length, residuals)
    if options.plot:
        inputs.plot(plotted)

    figures: dict[str, list[object]] = {}
    for number, (course, spans, residual) in enumerate(zip(courses, gaps, residuals), 1):
        jumps = [each.span.start for each in course.runs[1:]]
        tell(f"channel {number}" if inputs.a is inputs.b else inputs.b.name, spans, jumps)
        drift = course.slope / (1 + course.slope)
        for name, value in {
            "first_delays": course.delay_at(0),
            "last_delays": course.delay_at(length),
            **inputs.for_people(drift, course.rate * (1 - drift)),
            "centre": float(np.median([fix.centre for fix in course.fixes])),
            "residual_db": round(residual.db(), 1),
            "unlocked": [[gap.start, gap.stop] for gap in spans]
            if options.json
            else None,
            "jumps": jumps if options.json else None,
        }.items():
            figures.setdefault(name, []).append(value)
    output.finish(
        **{
            name: values if len(values) > 1 or "delays" in name else values[0]
            for name, values in figures.items()
            if any(value is not None for value in values) or options.json
        }
    )


def tell(name: str, gaps: list[range], jumps: list[int]) -> None:
    def some(texts: list[str]) -> str:
        return ", ".join(texts[:3]) + f" and {len(texts) - 3} more" * (len(texts) > 3)

    if gaps:
        spans = some([f"{gap.start} to {gap.stop}" for gap in gaps])
        notice(f"{name} had no lock, so its delay is interpolated, at outputs {spans}")
    if jumps:
        notice(f"the delay or phase of {name} jumps at output {some([*map(str, jumps)])}")
