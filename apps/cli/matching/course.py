# SPDX-License-Identifier: GPL-3.0-or-later
"""Joins fixes into the delay, phase and gain at every time, and takes those out."""

from __future__ import annotations

import math
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..files.streams import CHUNK_VALUES
from ..filters import Floats
from ..streaming import turns
from .jumps import NEIGHBOURS, knots, split, without_strays
from .pair import Fix, Pair
from .spool import Track, common, pieces, shifted


@dataclass
class Run:
    """Fixes with no jump between them. Straight lines join them, and go on outside."""

    fixes: list[Fix]
    times: Floats
    delays: Floats
    cycles: Floats
    span: range  # of the output

    def delay_at(self, time: float) -> float:
        return float(np.interp(time, self.times, self.delays))


class Course:
    def __init__(
        self, pair: Pair, fixes: list[Fix], phase: bool = True, gain: bool = False
    ) -> None:
        """`phase` and `gain` say whether to correct those."""
        self.pair, self.phase, self.gain = pair, phase, gain
        self.fixes = fixes = without_strays(fixes)
        self.offset = max(abs(fix.freq) for fix in fixes)
        # No output lies further off than this.
        self.far = 2 * (pair.reference.spool.end + pair.x.spool.end)
        groups = split(fixes)
        self.slope, self.rate = np.median([(fix.slope, fix.rate) for fix in fixes], 0)
        time, *steps = np.sum([[x[-1] - x[0] for x in knots(each)] for each in groups], 0)
        if time > 2 * min(len(fix.span) for fix in fixes):
            self.slope, self.rate = np.divide(steps, time)
        self.runs = [self._run(each) for each in groups]
        for left, right in pairwise(self.runs):
            self._part(left, right)
        self.runs = [self._trimmed(run) for run in self.runs]

    def delay_at(self, time: float) -> float:
        begun = [run for run in self.runs if run.span.start <= time]
        return begun[-1].delay_at(time)

    def time_of(self, index: float) -> float:
        """Where a sample of x lies in the output."""
        for run in self.runs:
            time = float(np.interp(index, run.times + run.delays, run.times))
            if time < run.span.stop:
                break
        return max(time, run.span.start)

    def corrected(self, track: Track, span: range, later: float = 0) -> NDArray[Any]:
        """Zeros where x lacks samples. `later` is added to the delay."""
        y: NDArray[Any] = np.zeros(len(span), track.spool.dtype)
        for run in self.runs:
            if part := common(span, run.span):
                read = self._read(run, track, part, later, self.phase)
                y[part.start - span.start :][: len(part)] = read
        if self.gain:
            gains = np.transpose([(fix.time, 1 / fix.gain) for fix in self.fixes])
            y *= np.interp(np.arange(span.start, span.stop), *gains).astype(np.float32)
        return y

    def _read(
        self, run: Run, track: Track, span: range, later: float, phase: bool
    ) -> NDArray[Any]:
        times = np.arange(span.start, span.stop, dtype=float)
        delays = np.interp(times, run.times, run.delays) + later
        y = track.later(span, delays, self.offset)
        if phase and np.iscomplexobj(y):
            y *= turns(np.interp(times, run.times, run.cycles))
        elif phase and math.cos(run.fixes[0].phase) < 0:
            y *= -1
        return y

    def _run(self, fixes: list[Fix]) -> Run:
        table = np.array(knots(fixes))
        ends = []
        for near, time in (table, -self.far), (table[:, ::-1], self.far):
            rates = np.array([1, self.slope, self.rate])
            for row, back in (1, 3 * NEIGHBOURS), (2, NEIGHBOURS):  # tuners wander faster
                if len(fixes) > NEIGHBOURS:
                    steps = near[:, min(back, len(fixes) - 1)] - near[:, 0]
                    rates[row] = steps[row] / steps[0]
            ends.append(near[:, 0] + (time - near[0, 0]) * rates)
        times, delays, cycles = np.column_stack([ends[0], table, ends[1]])
        return Run(fixes, times, delays, cycles, range(-self.far, self.far))

    def _part(self, left: Run, right: Run) -> None:
        """Ends one run where the next begins to match the reference better."""
        last, first = left.fixes[-1], right.fixes[0]
        lost = max(round(left.delay_at(first.time) - right.delay_at(first.time)), 0)
        begin = max(last.span.start, left.span.start)
        best, total = (0.0, begin), 0.0
        for piece in pieces(range(begin, first.span.stop - lost), CHUNK_VALUES):
            matches = self._matches(left, piece)
            sums = total + np.cumsum(matches - self._matches(right, shifted(piece, lost)))
            best, total = max(best, (sums.max(), piece[sums.argmax()] + 1)), sums[-1]
        left.span = range(left.span.start, best[1])
        right.span = range(best[1] + lost, right.span.stop)

    def _matches(self, run: Run, span: range) -> Floats:
        """Of signs, so that nothing counts for more by being loud."""
        x = self._read(run, self.pair.x, span, 0, True)
        products = np.diff(self.pair.reference[span].astype(complex), prepend=0).conj()
        products *= np.diff(x, prepend=0)
        return np.nan_to_num(products.real / (abs(products) + 1e-300))

    def _trimmed(self, run: Run) -> Run:
        """A fix that has a jump inside it is off."""
        whole = [fix for fix in run.fixes if common(fix.span, run.span) == fix.span]
        trimmed = self._run(whole or run.fixes)
        trimmed.span = run.span
        return trimmed
