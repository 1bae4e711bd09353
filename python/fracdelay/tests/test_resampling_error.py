# SPDX-License-Identifier: GPL-3.0-or-later
"""error_db is a limit on every sample of every tone, at any ratio."""

import os

import numpy as np
import pytest
from gnuradio import fracdelay
from signals import peak_db

FINEST = 120  # dB down
SEEDS = range(int(os.environ.get("FRACDELAY_RATIOS", 60)))


def outputs(step, bandwidth, error_db, fraction, count=1500):
    """For a tone at a fraction of the lower Nyquist frequency: y, and the true values."""
    edge = int(40 / (1 - bandwidth) * max(1, 1 / step))
    n, cycles = np.arange(int((2 * edge + count) * step)), fraction / 2 / max(step, 1)
    y = fracdelay.resample(np.exp(2j * np.pi * cycles * n), step, 1, bandwidth, error_db)
    m = np.arange(edge, len(y) - edge)
    return y[m], np.exp(2j * np.pi * cycles * step * m)


def errors_db(step, bandwidth, error_db, fractions):
    for fraction in fractions:
        y, true = outputs(step, bandwidth, error_db, fraction)
        yield peak_db(y - true * (fraction <= bandwidth))


def draw(seed):
    rng = np.random.default_rng(seed)
    octaves = [(-3, 0), (-0.04, 0.04), (0, 1.4), (0, 1.4), (1, 5)][seed % 5]
    step = 2 ** rng.uniform(*octaves)
    if rng.integers(2):  # a simple ratio, whose images fall together
        phases = rng.choice([2, 3, 8, 147])
        step = max(round(step * phases), 1) / phases
    bandwidth = rng.choice([0.5, 0.8, 0.95, rng.uniform(0.6, 0.98)])
    return rng, (step, bandwidth, -int(rng.integers(20, FINEST + 1)))


@pytest.mark.parametrize("seed", SEEDS)
def test_no_tone_errs_by_more(seed):
    rng, (step, bandwidth, error_db) = draw(seed)
    tones = [bandwidth, *bandwidth * rng.random(20) ** 0.3]
    if step > 2 - bandwidth:
        tones += [2 - bandwidth, *rng.uniform(2 - bandwidth, step, 60), step]
    assert max(errors_db(step, bandwidth, error_db, tones)) <= error_db


@pytest.mark.parametrize("seed", SEEDS)
def test_a_tone_in_the_transition_leaves_the_band_clean(seed):
    rng, (step, bandwidth, error_db) = draw(seed)
    top, count = min(max(step, 1), 2 - bandwidth), 1 << 14
    window = np.kaiser(count, 20)
    edge = bandwidth * min(step, 1) / 2 - 8 / count  # less the window's main lobe
    for tone in rng.uniform(bandwidth, top, 6):
        y = outputs(step, bandwidth, error_db, tone, count + 9)[0][:count]
        inside = np.fft.fft(y * window)[abs(np.fft.fftfreq(count)) < edge]
        power = np.sum(abs(inside) ** 2) / count / np.sum(window**2)
        assert 10 * np.log10(power) <= error_db


@pytest.mark.parametrize("step", [1.5, 1.6, 48 / 26, 1.9])
def test_the_whole_stopband_with_the_defaults(step):
    assert max(errors_db(step, 0.8, -80, np.linspace(1.2, step, 200))) <= -80


@pytest.mark.parametrize("seed", range(12))
def test_rounding_leaves_a_margin_on_real_tones(seed):
    """Their sums are the longest, and round most near full scale."""
    rng = np.random.default_rng(seed)
    step, bandwidth = 2 ** rng.uniform(-5, 0), rng.uniform(0.7, 0.98)
    edge = 40 / (1 - bandwidth)
    n = np.arange(int(2 * edge + 20000 * step))
    for omega in np.pi * bandwidth * rng.random(12):
        y = fracdelay.resample(np.cos(omega * n), step, 1, bandwidth, -FINEST)
        t = step * np.arange(len(y))
        inside = (t > edge) & (t < len(n) - edge)
        assert peak_db((y - np.cos(omega * t))[inside]) <= -FINEST - 2
