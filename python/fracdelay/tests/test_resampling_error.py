# SPDX-License-Identifier: GPL-3.0-or-later
"""error_db is a limit on every sample of every tone, at any ratio and frequency."""

import os

import numpy as np
import pytest
from gnuradio import fracdelay
from signals import peak_db

FINEST = 120  # dB down
SEEDS = range(int(os.environ.get("FRACDELAY_RATIOS", 60)))


def outputs(step, spec, fraction, count=1500, part=np.asarray):
    """For a tone at a fraction of the lower Nyquist frequency: y, and the true values."""
    edge = int((60 + 12 / (spec["stopband"] - spec["bandwidth"])) * max(1, 1 / step))
    n, cycles = np.arange(int((2 * edge + count) * step)), fraction / 2 / max(step, 1)
    y = fracdelay.resample(part(np.exp(2j * np.pi * cycles * n)), step, 1, **spec)
    m = np.arange(edge, len(y) - edge)
    return y[m], part(np.exp(2j * np.pi * cycles * step * m))


def errors_db(step, spec, fractions, **more):
    for fraction in fractions:
        y, true = outputs(step, spec, fraction, **more)
        yield peak_db(y - true * (fraction <= spec["bandwidth"]))


def draw(seed):
    rng = np.random.default_rng(seed)
    octaves = [(-3, 0), (-0.04, 0.04), (0, 1.4), (0, 1.4), (1, 5)][seed % 5]
    step = 2 ** rng.uniform(*octaves)
    if rng.integers(2):  # a simple ratio, whose images fall together
        phases = rng.choice([2, 3, 8, 147])
        step = max(round(step * phases), 1) / phases
    band = rng.choice([0.5, 0.8, 0.91, 0.98, rng.uniform(0.3, 0.98)])
    stop = rng.choice([1, 1, 2 - band, rng.uniform(band + 0.02, 2 - band)])
    error_db = -int(rng.integers(20, FINEST + 1))
    return rng, step, dict(bandwidth=band, stopband=stop, error_db=error_db)


@pytest.mark.parametrize("seed", SEEDS)
def test_no_tone_errs_by_more(seed):
    rng, step, spec = draw(seed)
    band, stop, top = spec["bandwidth"], spec["stopband"], max(step, 1)
    tones = [band, *band * rng.random(20) ** 0.3]
    if top > stop and step != 1:
        tones += [stop, *stop + (top - stop) * rng.random(60) ** 2, top]
    assert max(errors_db(step, spec, tones)) <= spec["error_db"]


@pytest.mark.parametrize("seed", SEEDS)
def test_a_tone_in_the_transition_is_only_weakened(seed):
    """The rest is within the limit, but for what a stopband over 1 frees."""
    rng, step, spec = draw(seed)
    band, stop, count = spec["bandwidth"], spec["stopband"], 1 << 14
    window, lobe = np.kaiser(count, 20), 8 / count
    bins, nyquist = np.fft.fftfreq(count), min(step, 1) / 2
    is_free = abs(abs(bins) - nyquist) < (stop - 1) * nyquist + lobe * (stop > 1)
    for tone in rng.uniform(band, min(max(step, 1), stop), 8):
        y = outputs(step, spec, tone, count + 9)[0][:count]
        assert abs(y).max() < 1 + 2 * 10 ** (spec["error_db"] / 20)
        is_own = abs((bins - tone * nyquist + 0.5) % 1 - 0.5) < lobe
        rest = np.fft.fft(y * window)[~is_own & ~is_free]
        power = np.sum(abs(rest) ** 2) / count / np.sum(window**2)
        assert 10 * np.log10(power + 1e-30) <= spec["error_db"]


@pytest.mark.parametrize("band, stop", [(0.91, 1), (0.8, 1.2)])
@pytest.mark.parametrize("step", [1.5, 1.6, 48 / 26, 1.9, 3])
def test_the_whole_stopband(step, band, stop):
    spec = dict(bandwidth=band, stopband=stop, error_db=-80)
    assert max(errors_db(step, spec, np.linspace(stop, step, 200))) <= -80


@pytest.mark.parametrize("band, stop", [(0.91, 1), (0.8, 1.2)])
@pytest.mark.parametrize("step", [0.13, 0.31, 147 / 160, 1.5, 2.25, 2.7, 5.4])
def test_rounding_fits_the_finest_limit_on_real_tones(step, band, stop):
    """Their sums are the longest, and round most near full scale."""
    spec = dict(bandwidth=band, stopband=stop, error_db=-FINEST)
    tones = band * np.random.default_rng(1).random(12)
    assert max(errors_db(step, spec, tones, count=20000, part=np.real)) <= -FINEST
