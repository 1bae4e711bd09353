# SPDX-License-Identifier: GPL-3.0-or-later
"""Guesses the offset between long recordings from how the power in each band moves.

Envelopes are few enough to correlate at every lag, and drift hardly smears them.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from ..files.streams import CHUNK_VALUES
from .spool import Track, pieces, shifted

BANDS = 32
# A coherence c then stands c^2 sqrt(BANDS * MOST_FRAMES) deviations over chance, so one
# of 0.07 is found.
MOST_FRAMES = 1 << 16
TREND_FRAMES = 17  # slower changes are few, and so match by chance
GUESSES = 3


def guesses(
    tracks: tuple[Track, Track],
    spans: tuple[range, range],
    max_lag: float,
    max_freq: float,
    length: int,
) -> Iterator[tuple[int, int]]:
    """Offsets, the likeliest first. Each comes with the place in the reference about
    which `length` samples match best."""
    size = BANDS if tracks[0].spool.dtype.kind == "c" else 2 * BANDS
    hop = size * math.ceil(max(map(len, spans)) / MOST_FRAMES / size)
    if min(map(len, spans)) < TREND_FRAMES * hop:
        return
    a, b = (_envelopes(*each, size, hop) for each in zip(tracks, spans))
    lags = np.arange(1 - a.shape[1], b.shape[1])
    offsets = hop * lags + spans[1].start - spans[0].start
    overlaps = np.minimum(b.shape[1] - lags, a.shape[1]) - np.maximum(-lags, 0)
    most = round(max_freq * size)
    scores = _correlations(a, b, range(-most, most + 1))[:, lags] / np.sqrt(overlaps)
    scores[:, abs(offsets) > max_lag + hop] = 0
    for _ in range(GUESSES):
        row, best = divmod(int(scores.argmax()), len(lags))
        if scores[row, best] <= 0:
            return
        scores[:, abs(offsets - offsets[best]) <= max(length // 8, hop)] = 0
        first, count = max(-int(lags[best]), 0), int(overlaps[best])
        beside = np.roll(b[:, first + int(lags[best]) :][:, :count], most - row, 0)
        products = np.einsum("ij,ij->j", a[:, first:][:, :count], beside)
        frame = first + _moving_sum(products, length // hop // 2 | 1).argmax()
        yield int(offsets[best]), spans[0].start + hop * int(frame)


def _envelopes(track: Track, span: range, size: int, hop: int) -> NDArray[np.float32]:
    """A row for each band, of mean 0 and variance 1, with a value for each hop."""
    window, span = np.hanning(size + 1)[:-1], span[: len(span) // hop * hop]
    transform = np.fft.fft if size == BANDS else np.fft.rfft
    rows = np.empty((BANDS, len(span) // hop), np.float32)
    for piece in pieces(range(len(span)), hop * max(CHUNK_VALUES // 4 // hop, 1)):
        wider = shifted(range(piece.start, piece.stop + size // 2), span.start)
        samples = track.finite(wider)
        spectra = transform(sliding_window_view(samples, size)[:: size // 2] * window)
        powers = spectra.real[:, -BANDS:] ** 2 + spectra.imag[:, -BANDS:] ** 2
        sums = powers.reshape(len(piece) // hop, -1, BANDS).sum(1)
        rows[:, piece.start // hop : piece.stop // hop] = np.sqrt(sums).T
    for row in rows:
        padded = np.pad(row.astype(float), TREND_FRAMES // 2, "reflect")
        trend = np.convolve(padded, np.ones(TREND_FRAMES) / TREND_FRAMES, "valid")
        change = (row - trend) / (row + trend + 1e-300)  # bounded, and free of the unit
        row[:] = (change - change.mean()) / (change.std() + 1e-6)
    return rows


def _correlations(a: NDArray[Any], b: NDArray[Any], shifts: range) -> NDArray[Any]:
    """Summed over the bands, for each shift between the bands of a and those of b."""
    size = 1 << (a.shape[1] + b.shape[1] - 1).bit_length()
    sums = np.zeros((len(shifts), size // 2 + 1), complex)
    for band, row in enumerate(a):
        spectrum = np.fft.rfft(row, size).conj()
        for total, shift in zip(sums, shifts):
            total += spectrum * np.fft.rfft(b[(band + shift) % BANDS], size)
    return np.fft.irfft(sums)


def _moving_sum(values: NDArray[Any], count: int) -> NDArray[Any]:
    """Centred on each value; `count` is odd."""
    sums = np.pad(values, (count // 2 + 1, count // 2)).cumsum(dtype=float)
    return np.asarray(sums[count:] - sums[:-count])
