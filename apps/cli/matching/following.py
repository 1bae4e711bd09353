# SPDX-License-Identifier: GPL-3.0-or-later
"""Follows a match through whole recordings, window by window, and past what breaks it."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import replace
from itertools import pairwise

from .jumps import split
from .pair import Fix, Pair, Spans, strength
from .spool import common, shifted

# As in the aligner, a path gives way only to one that is this many times as strong.
TO_CHANGE_PATHS = 1.25
SAME_PATH = 4  # samples

# Checking a fix takes a tenth of the time of making one. So a fix stands for up to this
# many windows, while it matches them as well as its own, but for some slack.
MOST_HELD = 8
SLACK = 1.05
LEAST_NOISE = 1e-7
CLEAR = 0.1  # a lower coherence may be chance, if the noise is not white


def follow(pair: Pair, anchor: Fix, window: int) -> list[Fix]:
    """Fixes in order of time, wherever the tracks share something."""
    whole = range(pair.reference.spool.reach()), range(pair.x.spool.reach())
    fixes = spread(pair, anchor, whole[0], window)
    gaps = list(pairwise([None, *fixes, None]))
    while gaps:
        left, right = gaps.pop()
        spans = _between(left, right, whole)
        if min(map(len, spans)) < 2 * window:
            continue
        if found := pair.relocate(spans):
            more = spread(pair, found, spans[0], window)
            gaps += pairwise([left, *more, right])
            fixes += more
        elif len(spans[0]) > pair.length:  # too long for a sweep to have crossed it
            guide, windows = left or right or anchor, _windows(spans[0], window)
            fixes += _sweep(pair, guide, windows if left else windows[::-1], math.inf)
    runs = split(sorted(fixes, key=lambda fix: fix.span.start))
    return [fix for run in runs for fix in (_closer(pair, run) if runs[1:] else run)]


def _closer(pair: Pair, run: list[Fix]) -> list[Fix]:
    """A lone fix may have a jump inside it, which its quarters will show."""
    quarters = _windows(run[0].span, max(len(run[0].span) // 4, 1))
    return run if run[1:] else [*_sweep(pair, run[0], quarters, math.inf)] or run


def spread(pair: Pair, anchor: Fix, span: range, window: int) -> list[Fix]:
    """Fixes to both sides of the anchor, or the anchor itself if it is too weak to show
    in a window."""
    windows, patience = _windows(span, window), pair.length / window
    middle = sum(each.stop <= anchor.time for each in windows)
    fixes = [*_sweep(pair, anchor, windows[:middle][::-1], patience)][::-1]
    fixes += _sweep(pair, anchor, windows[middle:], patience)
    if not any(common(fix.span, anchor.span) for fix in fixes):
        fixes.append(anchor)
    return sorted(fixes, key=lambda fix: fix.span.start)


def _windows(span: range, size: int) -> list[range]:
    """Those at the ends take in what is left over."""
    first = math.ceil(span.start / size + 0.5) * size
    edges = [span.start, *range(first, span.stop - size // 2, size), span.stop]
    return [range(*each) for each in pairwise(edges)]


def _sweep(pair: Pair, last: Fix, windows: list[range], patience: float) -> Iterator[Fix]:
    """Ends after `patience` windows in a row with no match."""
    failures, held, usual = 0, None, 0.0
    for window in windows:
        if held and len(held.span) < MOST_HELD * len(window):
            if _is_as_good(pair.coherence_under(held, window), usual):
                ends = held.span.start, held.span.stop, window.start, window.stop
                held = replace(held, span=range(min(ends), max(ends)))
                continue
        if held:
            yield held
        if held := _measure(pair, last, window):
            last, failures, usual = held, 0, pair.coherence_under(held, held.span)
        elif (failures := failures + 1) > patience:
            return
    if held:
        yield held


def _is_as_good(coherence: float, usual: float) -> bool:
    error, noise = 1 - coherence**2, 1 - usual**2 + LEAST_NOISE
    return coherence > max(usual / SLACK, CLEAR) and error < SLACK * noise


def _measure(pair: Pair, last: Fix, window: range) -> Fix | None:
    lag = round(last.delay_at((window.start + window.stop) / 2))
    of_x = pair.x.within(shifted(window, lag))
    if len(of_x) < len(window) // 4:
        return None
    spans = shifted(of_x, -lag), of_x
    found = pair.compare(spans, len(window) // 4, freq=last.freq)
    if not found or abs(found.delay - last.delay_at(found.time)) < SAME_PATH:
        return found
    kept = pair.compare(spans, SAME_PATH, freq=last.freq)
    return found if strength(found) > TO_CHANGE_PATHS * strength(kept) else kept


def _between(left: Fix | None, right: Fix | None, whole: Spans) -> Spans:
    first, end = (0, 0), (whole[0].stop, whole[1].stop)
    if left:
        first = left.span.stop, left.span.stop + round(left.delay_at(left.span.stop))
    if right:
        end = right.span.start, right.span.start + round(right.delay_at(right.span.start))
    return range(first[0], end[0]), range(first[1], end[1])
