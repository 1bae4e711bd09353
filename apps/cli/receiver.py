# SPDX-License-Identifier: GPL-3.0-or-later
"""Finds and recovers the symbols of a whole recording, in fixed memory."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from gnuradio import fracdelay
from numpy.typing import NDArray

from ..compiled import native
from . import streaming
from .matching.spool import Track, pieces

SHORTEST_SPS, LONGEST_SPS = native.searchable_sps
WORKING_SPS = 8  # a recording with more is resampled, which spares memory
SEARCHED = 1 << 22  # samples at a time
WINDOW = 1 << 16  # symbols at a time
MARGIN = 1 << 14  # symbols; more than any detector reads to either side
EYE_POINTS, EYE_SYMBOLS = 16, 2000


def search_at(
    x: NDArray[Any], min_sps: float, max_sps: float, centre: float | None
) -> fracdelay.sps_estimate:
    """With a centre, the band is halved until no clearer signal is left beside it."""
    if centre is None:
        return fracdelay.estimate_sps(x, min_sps, max_sps)
    x, step = x * streaming.turns(centre * np.arange(len(x))), 1
    while max_sps / step >= 2 * SHORTEST_SPS:
        found = fracdelay.estimate_sps(
            x, max(min_sps / step, SHORTEST_SPS), max_sps / step
        )
        if abs(found.centre) * found.sps < 0.5:
            return replace(found, sps=found.sps * step, centre=centre)
        x, step = fracdelay.resample(x, 2, 1), 2 * step
    return fracdelay.estimate_sps([])


def search(
    track: Track, min_sps: float, max_sps: float, centre: float | None = None
) -> fracdelay.sps_estimate:
    """The clearest rate, in spans that overlap by an eighth."""
    end, overlap = track.spool.reach(), SEARCHED // 8
    spans = (
        track.finite(range(first, min(first + SEARCHED, end)))
        for first in range(0, max(end - overlap, 1), SEARCHED - overlap)
    )
    found = (search_at(x, min_sps, max_sps, centre) for x in spans)
    return max(found, key=lambda each: each.confidence)


@dataclass
class Span:
    """Locked symbols, by their numbers, and the times of the first and the last."""

    first: int
    end: int
    start: float
    stop: float


class Receiver:
    """Mixes a track down by `shift` cycles per sample, and recovers its symbols."""

    def __init__(
        self,
        track: Track,
        sps: float,
        shift: float,
        detector: str,
        rolloff: float,
        is_filtered: bool,
    ) -> None:
        self.track, self.sps, self.shift = track, sps, shift
        self.is_complex = bool(shift) or track.spool.dtype.kind == "c"
        self.period = min(sps, WORKING_SPS)
        pulse: Any = is_filtered
        if shift and not is_filtered:  # a real signal's mirror image must still go
            t = np.arange(-8 * WORKING_SPS, 8 * WORKING_SPS + 1) / self.period
            pulse = np.sinc(min(1.7, self.period) * t) * np.kaiser(len(t), 6)
            pulse /= pulse.sum()
        self.options = {"detector": detector, "rolloff": rolloff, "matched_filter": pulse}
        self.count = 0
        self.spans: list[Span] = []
        self.clearest: NDArray[Any] = np.zeros(0)  # the samples of the longest lock

    def baseband(self) -> Iterator[NDArray[Any]]:
        stream = fracdelay.resample_stream(self.sps, self.period)
        for piece in pieces(range(self.track.spool.reach()), WINDOW):
            x = self.track.finite(piece)
            if self.shift:
                x = x * streaming.turns(self.shift * np.arange(piece.start, piece.stop))
            yield stream.process(x)
        yield stream.flush()

    def windows(self) -> Iterator[tuple[int, NDArray[Any], float]]:
        """Each one's first sample, its samples, and the time up to which it is sure."""
        first, held = 0, []
        size, margin = round(WINDOW * self.period), round(MARGIN * self.period)
        for x in self.baseband():
            held.append(x)
            if sum(map(len, held)) > size + 2 * margin:
                x = np.concatenate(held)
                yield first, x, first + len(x) - margin
                first, held = first + len(x) - 2 * margin, [x[-2 * margin :]]
        yield first, np.concatenate(held), np.inf

    def symbols(self) -> Iterator[NDArray[Any]]:
        """All of them in turn. It notes the locked spans on the way."""
        last = -np.inf
        for first, x, until in self.windows():
            found = fracdelay.recover_symbols(x, self.period, **self.options)
            times = found.times + first
            new = slice(*np.searchsorted(times, [last + self.period / 2, until]))
            edges = np.flatnonzero(np.diff(np.r_[False, found.locked[new], False]))
            for begin, end in edges.reshape(-1, 2).tolist():
                start, stop = times[new][[begin, end - 1]].tolist()
                self.note(self.count + begin, self.count + end, start, stop)
                if stop - start > len(self.clearest):
                    self.clearest = x[max(round(start) - first, 0) : round(stop) - first]
            self.count += len(times[new])
            last = times[new].max(initial=last)
            yield found.symbols[new]

    def note(self, first: int, end: int, start: float, stop: float) -> None:
        start, stop = (time * self.sps / self.period for time in (start, stop))
        if self.spans and self.spans[-1].end == first:
            self.spans[-1].end, self.spans[-1].stop = end, stop
        else:
            self.spans.append(Span(first, end, start, stop))

    def measured_sps(self) -> float:
        steps = sum(span.end - span.first - 1 for span in self.spans)
        length = sum(span.stop - span.start for span in self.spans)
        return length / steps if steps else self.sps

    def eye(self) -> NDArray[Any]:
        """From the middle of the longest lock: a row for each symbol, from its centre."""
        spare = max(len(self.clearest) - round(EYE_SYMBOLS * self.period), 0) // 2
        x = self.clearest[spare : len(self.clearest) - spare]
        y = fracdelay.recover_symbols(x, self.period, osps=EYE_POINTS, **self.options)[0]
        rows = y[: len(y) - len(y) % EYE_POINTS].reshape(-1, EYE_POINTS)
        return rows[
            len(rows) // 10 : len(rows) - len(rows) // 10
        ]  # the ends may be noise
