# SPDX-License-Identifier: GPL-3.0-or-later
"""Compares two tracks, and finds where they match."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np
from gnuradio import fracdelay

from ..streaming import turns
from . import envelopes
from .spool import Track, common, shifted

LENGTH = 1 << 19  # samples in one comparison, which take some 50 MB
UNRIVALLED = 0.71  # only one path can have a coherence above sqrt(1/2)
LAG_TOLERANCE = 0.05  # samples; as estimate_delay's
SAME_PATH = 4  # samples
# In unrelated speech, one vowel may match another. At lags that are near, its strength
# seldom passes this; the many far ones offer better matches.
BEYOND_CHANCE, NEAR = 100, 1 << 16
SOUND = 4096  # samples; about the part of a vowel that matches
Spans = tuple[range, range]  # of the reference, and of x


@dataclass(frozen=True, slots=True)
class Fix:
    """A delay_estimate that counts from the starts of the recordings."""

    span: range  # of the reference
    centre: float
    delay: float
    phase: float
    gain: float
    coherence: float
    freq: float
    drift: float

    @property
    def time(self) -> float:
        """The centre's place in the reference."""
        return self.centre - self.delay

    @property
    def slope(self) -> float:
        """The drift for each sample of the reference."""
        return self.drift / (1 - self.drift)

    @property
    def rate(self) -> float:
        """The frequency offset, likewise."""
        return self.freq * (1 + self.slope)

    def delay_at(self, time: float) -> float:
        return self.delay + self.slope * (time - self.time)


def strength(fix: Fix | None) -> float:
    return fix.coherence**2 * len(fix.span) if fix else 0


@dataclass
class Pair:
    reference: Track
    x: Track
    max_freq: float
    length: int = LENGTH
    excess_freq: float = math.nan  # an offset that only max_freq kept from a match

    def compare(
        self, spans: Spans, max_lag: float, max_freq: float = 0, freq: float = 0
    ) -> Fix | None:
        """`max_lag` is about the spans' offset, and `freq` is taken out beforehand."""
        of_reference, of_x = spans
        if not (of_reference and of_x):
            return None
        x = self.x.finite(of_x)
        if freq:
            x *= turns(freq * np.arange(len(x)))
        bound = math.ceil(max_lag) if max_lag < max(map(len, spans)) else None
        reference = self.reference.finite(of_reference)
        found = fracdelay.estimate_delay(reference, x, bound, max_freq)
        if abs(found.excess_freq) > 0 and max_freq < self.max_freq:
            found = fracdelay.estimate_delay(reference, x, bound, self.max_freq)
        if not found.valid:
            if not math.isnan(found.excess_freq):
                self.excess_freq = freq + found.excess_freq
            return None
        delay = found.delay + of_x.start - of_reference.start
        return Fix(
            common(of_reference, shifted(of_x, -round(delay))),
            found.centre + of_x.start,
            delay,
            found.phase + 2 * np.pi * freq * found.centre,
            found.gain,
            found.coherence,
            found.freq + freq,
            found.drift,
        )

    def coherence_under(self, fix: Fix, span: range) -> float:
        """How well the fix's delay and phase, run forward, match the tracks elsewhere."""
        times = np.arange(span.start, span.stop) - fix.time
        x = self.x.later(span, fix.delay + fix.slope * times, fix.freq)
        if fix.freq:
            x *= turns(fix.rate * times)
        reference, x = self.reference[span].astype(complex), x.astype(complex)
        match = (np.vdot(reference, x) * np.exp(-1j * fix.phase)).real
        energies = np.vdot(reference, reference).real * np.vdot(x, x).real
        return float(match / (math.sqrt(energies) + 1e-300))

    def locate(self, spans: Spans, max_lag: float = math.inf) -> Fix | None:
        """The best match anywhere in the spans. The dearer searches come last."""
        heads = self._heads(spans)
        best = self._best([heads], max_lag)
        if best and best.coherence > UNRIVALLED:
            return best
        likely = list(self._likely(spans, max_lag))
        best = max(best, self._best(likely, max_lag), key=strength)
        best = best or self._best(self._beside_clip(spans), max_lag)
        if not best and self.max_freq:  # a weak signal's offset is found only by trial
            best = self._best([heads, *likely[:1]], max_lag, self.max_freq)
        return best

    def relocate(self, spans: Spans, usual: float) -> Fix | None:
        """A quicker search, for a gap between matches whose coherence is `usual`."""
        found = self._best([self._heads(spans)], math.inf)
        if found and found.coherence > usual / 2 or max(map(len, spans)) <= self.length:
            return found
        likely = self._best(self._likely(spans, math.inf), math.inf)
        return max(found, likely, key=strength)

    def _best(
        self, excerpts: Iterable[Spans], max_lag: float, max_freq: float = 0
    ) -> Fix | None:
        best = None
        for spans in excerpts:
            offset = spans[1].start - spans[0].start
            fix = self.compare(spans, max_lag + abs(offset), max_freq)
            if fix and abs(fix.delay) <= max_lag + LAG_TOLERANCE and self._lasts(fix):
                best = max(best, fix, key=strength)
                is_whole = len(fix.span) > 0.9 * min(map(len, spans))
                if is_whole and fix.coherence > UNRIVALLED:
                    break
        return best

    def _lasts(self, fix: Fix) -> bool:
        """A match that may be chance must also show away from its centre."""
        is_likely = strength(fix) > BEYOND_CHANCE and abs(fix.delay) < NEAR
        if is_likely or fix.coherence > UNRIVALLED:
            return True
        lag, middle, span = round(fix.delay), round(fix.time), fix.span
        half = min(SOUND // 2, len(span) // 4)  # a clip may be shorter than a sound
        sides = range(span.start, middle - half), range(middle + half, span.stop)
        reach = SAME_PATH + abs(fix.slope) * len(span)
        return any(
            self.compare((side, shifted(side, lag)), reach, freq=fix.freq)
            for side in sides
        )

    def _heads(self, spans: Spans) -> Spans:
        return self._whole((spans[0][: self.length], spans[1][: self.length]))

    def _whole(self, spans: Spans) -> Spans:
        return self.reference.within(spans[0]), self.x.within(spans[1])

    def _likely(self, spans: Spans, max_lag: float) -> Iterator[Spans]:
        of_reference, of_x = spans = self._whole(spans)
        tracks, half = (self.reference, self.x), self.length // 2
        for offset, place in envelopes.guesses(
            tracks, spans, max_lag, self.max_freq, self.length
        ):
            offset *= max_lag > half // 4  # else a search about 0 covers it
            shared = common(of_reference, shifted(of_x, -offset))
            first = max(min(place - half, shared.stop - self.length), shared.start)
            excerpt = common(shared, range(first, first + self.length))
            margin = len(excerpt) // 8 * (offset != 0)  # for the guess's own error
            wider = range(excerpt.start - margin, excerpt.stop + margin)
            yield common(of_reference, wider), common(of_x, shifted(wider, offset))

    def _beside_clip(self, spans: Spans) -> Iterator[Spans]:
        """A clip may be too short for its envelopes to tell, so every place is tried."""
        spans = self._whole(spans)
        clip, other = sorted(spans, key=len)
        if len(clip) <= self.length < len(other):
            step = max(self.length - len(clip), self.length // 2)
            for first in range(0, len(other) - len(clip), step):
                piece = other[first : first + len(clip) + step]
                yield (clip, piece) if clip is spans[0] else (piece, clip)
