# SPDX-License-Identifier: GPL-3.0-or-later
"""Delays under noise that is not white, and under what both inputs share by accident."""

import numpy as np
import pytest
from gnuradio import fracdelay
from signals import fft_delay, noise
from test_aligner import WINDOW, align

NUISANCES = ["wind", "neighbour", "red", "clicks", "buzz", "room"]


def band(rng, count, low, high, real=True):
    """Noise of power 1 between two frequencies, in cycles per sample."""
    f = np.fft.fftfreq(count)
    x = np.fft.ifft(noise(count, rng.integers(2**32)) * ((low <= f) & (f <= high)))
    return x.real / x.real.std() if real else x / x.std()


def buzz(rng, count):
    n, cycles = np.arange(count), rng.uniform(50, 60) / 48000
    x = sum(np.sin(2 * np.pi * (cycles * k * n + rng.random())) / k for k in range(1, 80))
    return x / x.std()


def draw(seed, count=16384):
    """Two inputs, their delay, and the width of the band that they share."""
    rng = np.random.default_rng(seed)
    real, width, delay = rng.random() < 0.7, rng.uniform(0.1, 0.3), rng.uniform(-400, 400)
    low = rng.uniform(0.02, 0.42 - width)
    sent = band(rng, count, low, low + width, real)
    if rng.integers(2):  # one call
        sent *= np.exp(-((np.arange(count) / count - rng.uniform(0.3, 0.7)) ** 2) * 100)
    kind, level, hiss = rng.choice(NUISANCES), *10 ** rng.uniform((0, -1.2), (1.25, 0))
    mains, pair = buzz(rng, count) if kind == "buzz" else 0, []
    for x in sent / sent.std(), fft_delay(sent / sent.std(), delay):
        added = mains
        if kind == "wind":
            added = band(rng, count, 0, 0.01, real)
        if kind == "neighbour":
            added = band(rng, count, *rng.uniform(0, 0.45) + np.array([0, 0.02]), real)
        if kind == "red":
            added = band(rng, count, -1, 1, real).cumsum() / count**0.5 * 3
        if kind == "clicks":
            added = 15 * (rng.random(count) < 4e-4)
        if kind == "room":
            tail = rng.standard_normal(1200) * np.exp(-np.arange(1200) / 300)
            x = (
                x
                + np.convolve(x, np.r_[np.zeros(80), tail / np.linalg.norm(tail)])[:count]
            )
        pair.append(x + level * added + hiss * band(rng, count, -1, 1, real))
    return pair, delay, width


def lobes_off(seed):
    """The estimate's error over the main lobe's width, and the same of GCC-PHAT's."""
    (a, b), delay, width = draw(seed)
    cross = np.fft.fft(b, 2 * len(a)) * np.fft.fft(a, 2 * len(a)).conj()
    lags = np.arange(-1000, 1001)
    whitened = lags[abs(np.fft.ifft(cross / abs(cross)))[lags].argmax()]
    found = fracdelay.estimate_delay(a, b, 1000).delay
    return abs(np.array([found, whitened]) - delay) * width


def test_random_scenes():
    errors = np.array([lobes_off(seed)[0] for seed in range(100)])
    assert not (errors > 0.25).any() and np.isnan(errors).sum() <= 2


@pytest.mark.parametrize("level", [0.3, 1, 3, 20])
@pytest.mark.parametrize("delay, max_lag", [(21.7, None), (-90.2, 400), (1.2, 400)])
def test_buzz_is_not_taken_for_the_signal(level, delay, max_lag):
    rng = np.random.default_rng(0)
    x, hum = band(rng, 48000, 0, 0.07), level * buzz(rng, 48000)
    pair = [y + hum + band(rng, 48000, -1, 1) / 100 for y in (x, fft_delay(x, delay))]
    assert fracdelay.estimate_delay(*pair, max_lag).delay == pytest.approx(
        delay, abs=0.05
    )


@pytest.mark.parametrize("clicks", [5, 50, 200])
def test_loud_clicks_do_not_match_each_other(clicks):
    rng = np.random.default_rng(clicks)
    x = band(rng, 16384, 0, 0.25)
    pair = [x.copy(), fft_delay(x, 37.28)]
    for each in pair:  # 25 dB over the signal
        each[rng.choice(len(x), clicks)] += rng.normal(
            0, 18 * (len(x) / clicks) ** 0.5, clicks
        )
    assert fracdelay.estimate_delay(*pair).delay == pytest.approx(37.28, abs=0.2)


def test_the_aligner_keeps_its_lock_in_wind():
    rng, count = np.random.default_rng(0), 20 * WINDOW
    x = band(rng, count, 0.1, 0.3)
    pair = [y + 10 * band(rng, count, 0, 0.01) for y in (x, fft_delay(x, 88.4))]
    block = fracdelay.aligner_ff()
    assert align(pair, block)[1] == [(1, True)]
    assert block.delay() == pytest.approx(88.4, abs=0.01)


@pytest.mark.parametrize("unit", [1e-30, 1e-21, 1e21, 1e30])
def test_the_unit_does_not_matter(unit):
    x = noise(9000, bandwidth=0.5)
    found = fracdelay.estimate_delay(unit * x, 2 * unit * fft_delay(x, 11.3))
    assert (found.delay, found.gain) == pytest.approx((11.3, 2), abs=1e-3)
