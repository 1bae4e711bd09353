# SPDX-License-Identifier: GPL-3.0-or-later
"""Signals whose value is known at any time, and plain references in double precision."""

import os
from pathlib import Path

import numpy as np
import pytest


class Tones:
    """A sum of tones that fills a band, with a peak of at most 1."""

    def __init__(self, bandwidth=0.8, real=False, count=12, seed=1):
        rng = np.random.default_rng(seed)
        self.omega = np.pi * bandwidth * np.r_[1, rng.uniform(-1, 1, count - 1)]
        self.phase = rng.uniform(0, 2 * np.pi, count)
        self.real = real

    def __call__(self, t):
        t = np.asarray(t, float)
        x = sum(np.exp(1j * (w * t + p)) for w, p in zip(self.omega, self.phase))
        return (x.real if self.real else x) / len(self.omega)


def peak_db(error):
    return 20 * np.log10(float(np.max(np.abs(error))) + 1e-300)


def error_db(actual, expected):
    """RMS error relative to the expected signal."""
    ratio = np.mean(np.abs(actual - expected) ** 2) / np.mean(np.abs(expected) ** 2)
    return 10 * np.log10(ratio + 1e-300)


def noise(count, seed=0, real=False, bandwidth=1.0):
    """Gaussian noise of unit power."""
    rng = np.random.default_rng(seed)
    x = rng.standard_normal(count) + (0 if real else 1j * rng.standard_normal(count))
    if bandwidth < 1:
        x = np.fft.ifft(np.fft.fft(x) * (abs(np.fft.fftfreq(count)) < bandwidth / 2))
        x = x.real if real else x
    return x / np.sqrt(np.mean(np.abs(x) ** 2)) if count else x


def fft_delay(x, delay):
    y = np.fft.ifft(np.fft.fft(x) * np.exp(-2j * np.pi * np.fft.fftfreq(len(x)) * delay))
    return y if np.iscomplexobj(x) else y.real


def farrow_reference(x, times, design):
    """x at each time, straight from the matrix, with zeros outside x."""
    times = np.asarray(times, float)
    sample = np.ceil(times - 1e-9).astype(int)
    padded = np.r_[x, 0]
    y = np.zeros(len(times), padded.dtype if np.iscomplexobj(x) else float)
    for k, row in enumerate(design.coefficients()):
        index = sample + design.latency() - k
        index[(index < 0) | (index >= len(x))] = -1
        y += np.polyval(row, sample - times) * padded[index]
    return y


def nearest_outputs(offsets, times, step=1):
    """For each input offset, the first output whose time has reached it less step / 2."""
    reached = np.maximum.accumulate(times)
    return np.searchsorted(reached, np.asarray(offsets) - np.asarray(step) / 2 - 1e-9)


QPSK = np.exp(0.5j * np.pi * (np.arange(4) + 0.5))
QAM16 = (np.arange(-3, 4, 2)[:, None] + 1j * np.arange(-3, 4, 2)).ravel() / np.sqrt(10)


def raised_cosine(t, rolloff):
    return (
        np.sinc(t) * np.pi / 4 * (np.sinc(rolloff * t - 0.5) + np.sinc(rolloff * t + 0.5))
    )


def modulate(symbols, t, rolloff=0.35, span=24):
    """Matched-filtered symbols at times t, in symbols."""
    nearest = np.round(t).astype(int)
    padded = np.r_[symbols, 0]
    x = np.zeros(len(t), padded.dtype)
    for shift in range(-span, span + 1):
        k = nearest + shift
        inside = np.where((k >= 0) & (k < len(symbols)), k, -1)
        x += padded[inside] * raised_cosine(t - k, rolloff)
    return x


def random_symbols(count, points=QPSK, seed=0):
    return np.random.default_rng(seed).choice(points, count)


def matched_noise(count, sps, esn0_db, seed=0, rolloff=0.35):
    """White noise after the matched filter, for symbols of unit energy."""
    f = np.abs(np.fft.fftfreq(count)) * sps
    shape = np.cos(np.pi / 2 * np.clip((f - (1 - rolloff) / 2) / rolloff, 0, 1))
    x = np.fft.ifft(np.fft.fft(noise(count, seed)) * shape)
    return x * np.sqrt(sps) * 10 ** (-esn0_db / 20)


def recording(name):
    folder = os.environ.get("FRACDELAY_RECORDINGS")
    if not folder or not (Path(folder) / name).exists():
        pytest.skip("FRACDELAY_RECORDINGS does not name the folder of recordings")
    return Path(folder) / name
