# SPDX-License-Identifier: GPL-3.0-or-later
"""Follows a match through whole recordings, window by window, and past what breaks it."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import replace
from itertools import pairwise

from .jumps import split
from .pair import SAME_PATH, Fix, Pair, Spans, strength
from .spool import common, shifted

# As in the aligner, a path gives way only to one that is this many times as strong.
TO_CHANGE_PATHS = 1.25
# A sound that recurs matches itself at other delays, if only in part. So a new path must
# have this share of the last one's coherence, or show in several windows.
LEAST_SHARE = 0.5
SEVERAL = 3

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
        guide = left or right or anchor
        usual = min(each.coherence for each in (left, right, guide) if each)
        found = pair.relocate(spans, usual)
        more = spread(pair, found, spans[0], window) if found else []
        is_long = (
            sum(len(fix.span) for fix in more if fix is not found) >= SEVERAL * window
        )
        if is_long or any(_may_follow(fix, guide) for fix in more):
            gaps += pairwise([left, *more, right])
            fixes += more
        elif len(spans[0]) > pair.length:  # too long for a sweep to have crossed it
            windows = _windows(spans[0], window)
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
    failures, at = 0, 0
    while at < len(windows) and failures <= patience:
        fix = _measure(pair, last, windows[at])
        at, failures = at + 1, 0 if fix else failures + 1
        if not fix:
            continue
        usual, last, held = pair.coherence_under(fix, fix.span), fix, []
        for window in windows[at : at + MOST_HELD]:
            if not _is_as_good(pair.coherence_under(fix, window), usual):
                break
            held.append(window)
        # The last is measured too, so that a run has a fix at each of its ends.
        ends = [end for each in (fix.span, *held[:-1]) for end in (each.start, each.stop)]
        at += len(held[:-1])
        yield replace(fix, span=range(min(ends), max(ends)))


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
    if not found or _is_on_path(found, last):
        return found
    kept = pair.compare(spans, SAME_PATH, freq=last.freq)
    is_stronger = strength(found) > TO_CHANGE_PATHS * strength(kept)
    return found if is_stronger and _may_follow(found, last) else kept


def _is_on_path(fix: Fix, last: Fix) -> bool:
    return abs(fix.delay - last.delay_at(fix.time)) < SAME_PATH


def _may_follow(fix: Fix, last: Fix) -> bool:
    return _is_on_path(fix, last) or fix.coherence > LEAST_SHARE * last.coherence


def _between(left: Fix | None, right: Fix | None, whole: Spans) -> Spans:
    first, end = (0, 0), (whole[0].stop, whole[1].stop)
    if left:
        first = left.span.stop, left.span.stop + round(left.delay_at(left.span.stop))
    if right:
        end = right.span.start, right.span.start + round(right.delay_at(right.span.start))
    return range(first[0], end[0]), range(first[1], end[1])
