# SPDX-License-Identifier: GPL-3.0-or-later
"""Tells where a series of fixes glides, and where it jumps."""

from __future__ import annotations

from itertools import pairwise

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from ..filters import Floats
from .pair import SAME_PATH, Fix

# The aligner's limits: a smaller step than these is a glide, and no jump.
LEAST_JUMP = 0.25  # samples
LEAST_TURN = 0.08  # cycles
BEYOND_DOUBT = 9  # median errors, or 6 standard deviations
STEEPEST = 2e-3  # twice the drift that a fix can have
NEIGHBOURS = 3  # steps to each side that give the trend; a stray fix spoils two


def split(fixes: list[Fix]) -> list[list[Fix]]:
    """The runs between the jumps."""
    edges = [0, *np.flatnonzero(_jumps(fixes)) + 1, len(fixes)]
    return [fixes[first:end] for first, end in pairwise(edges)]


def knots(fixes: list[Fix]) -> tuple[Floats, Floats, Floats]:
    """The fixes' times, delays, and unwrapped phases in cycles."""
    times, delays, cycles = np.transpose(
        [(fix.time, fix.delay, fix.phase / (2 * np.pi)) for fix in fixes]
    )
    wraps = np.rint(np.diff(times) * _rates(fixes) - np.diff(cycles))
    return times, delays, cycles + np.r_[0, wraps.cumsum()]


def _rates(fixes: list[Fix]) -> Floats:
    """The frequency offset in each step, which may sweep to the very ends."""
    own = np.pad([fix.rate for fix in fixes], 1, "reflect", reflect_type="odd")
    rates = np.median(sliding_window_view(own, 3), 1)
    return np.asarray(rates[1:] + rates[:-1]) / 2


def _trend(values: Floats) -> Floats:
    """The median of those nearest to each."""
    width = min(2 * NEIGHBOURS + 1, len(values))
    medians = np.median(sliding_window_view(values, width), 1)
    return np.pad(medians, (width // 2, (width - 1) // 2), "edge")


def _surprises(fixes: list[Fix]) -> Floats:
    """The steps in delay and in phase that their trends leave unexplained, as rows. 1 is
    the most that is no jump."""
    times, delays, cycles = knots(fixes)
    gaps, is_gentle = np.maximum(np.diff(times), 1), ~_are_steep(fixes)
    is_near = _adjoin(fixes) & is_gentle
    slope = np.median([fix.slope for fix in fixes])
    rows = []
    for values, rates, least in (
        (delays, slope, LEAST_JUMP),
        (cycles, _rates(fixes), LEAST_TURN),
    ):
        errors, limit = np.diff(values) - rates * gaps, np.full(len(gaps), least)
        if is_gentle.sum() >= NEIGHBOURS:
            trend = _trend((errors / gaps)[is_gentle])
            errors -= np.interp(times[1:], times[1:][is_gentle], trend) * gaps
        if is_near.sum() > 2 * NEIGHBOURS:
            noise = np.median(abs(errors[is_near]))
            reach = np.maximum(gaps / np.median(gaps[is_near]), 1)
            # The trend errs by about half of the noise, for each window of a gap.
            limit = np.maximum(limit, BEYOND_DOUBT * noise * np.hypot(1, reach / 2))
        rows.append(errors / limit)
    return np.array(rows)


def _adjoin(fixes: list[Fix]) -> NDArray[np.bool_]:
    return np.array(
        [b.span.start - a.span.stop < len(a.span) / 2 for a, b in pairwise(fixes)], bool
    )


def _are_steep(fixes: list[Fix]) -> NDArray[np.bool_]:
    times, delays, _ = knots(fixes)
    return np.asarray(abs(np.diff(delays)) > STEEPEST * np.diff(times) + 1)


def _jumps(fixes: list[Fix]) -> NDArray[np.bool_]:
    """For each step from a fix to the next."""
    return np.asarray(_are_steep(fixes) | (abs(_surprises(fixes)) > 1).any(0))


def without_strays(fixes: list[Fix]) -> list[Fix]:
    """A fix is stray if the steps to and from it cancel, or if it lies across a jump."""
    surprises, is_jump = _surprises(fixes), _jumps(fixes)
    is_near = _adjoin(fixes) & (abs(np.diff(knots(fixes)[1])) < SAME_PATH)
    cancel = (abs(surprises[:, 1:] + surprises[:, :-1]) < 1).all(0)
    is_inside = is_jump & is_near
    is_stray = (is_jump[1:] | is_jump[:-1]) & cancel | is_inside[1:] & is_inside[:-1]
    return [fix for fix, stray in zip(fixes, [False, *is_stray, False]) if not stray]
