# SPDX-License-Identifier: GPL-3.0-or-later
"""An error_db that is accepted is met, DC passes unchanged, and no signal drowns."""

import os

import numpy as np
import pytest
from gnuradio import fracdelay
from signals import peak_db

SEEDS = range(int(os.environ.get("FRACDELAY_RATIOS", 24)))
JOBS = {
    "delay": lambda x, **axis: fracdelay.delay(x, 2, **axis),
    "sinc": lambda x, **axis: fracdelay.sinc_delay(x, 2, **axis),
    "resample": lambda x, **axis: fracdelay.resample(x, 2, 3, **axis),
    "delay_stream": lambda x, **axis: fracdelay.delay_stream(2, **axis).process(x),
    "resample_stream": lambda x, **axis: fracdelay.resample_stream(2, 3, **axis).process(
        x
    ),
}
N = np.arange(1000)


@pytest.mark.parametrize("seed", SEEDS)
def test_no_sample_of_a_delay_errs_by_more(seed):
    """Steady delays go by one filter, slow by parabolas, and fast by all branches."""
    rng, n = np.random.default_rng(seed), np.arange(20000)
    band = rng.choice([0.8, 0.95, rng.uniform(0.1, 0.98)])
    error_db, rate = rng.choice([-120, rng.uniform(-120, -90)]), 10 ** rng.uniform(-5, -2)
    for delays in 0.5, rate * n % 7, 3 + np.sin(rate * n), rng.uniform(0, 9, len(n)):
        for omega in np.pi * band * np.r_[0, 1, rng.random(3)]:
            x = np.exp(1j * omega * n)
            y = fracdelay.delay(x, delays, bandwidth=band, error_db=error_db)
            assert peak_db((y - np.exp(1j * omega * (n - delays)))[300:-300]) <= error_db


@pytest.mark.parametrize("seed", SEEDS)
def test_a_constant_comes_out_unchanged(seed):
    rng, x = np.random.default_rng(seed), np.ones(3000)
    spec = {"bandwidth": rng.uniform(0.1, 0.95), "error_db": rng.uniform(-90, -10)}
    rates = [(2 ** rng.uniform(-4, 5), 1), (160, 147), (2, 3), (8, 1)][seed % 4]
    design = fracdelay.interpolator.minimax(2 + seed, 1 + seed % 6, spec["bandwidth"])
    for y in (
        fracdelay.resample(x, *rates, **spec, pad="edge"),
        fracdelay.delay(x, rng.uniform(0, 1, len(x)), **spec, pad="edge"),
        fracdelay.delay(x, rng.uniform(0, 1, len(x)), design, pad="edge"),
    ):
        assert abs(y - 1).max() < 8e-7


def test_an_offset_does_not_drown_a_measurement():
    y = fracdelay.resample(101325 + np.sin(0.05 * N), 10, 13, pad="edge")  # pascals
    assert abs(y - 101325 - np.sin(0.05 * np.arange(1300) / 1.3))[50:-50].max() < 0.05


@pytest.mark.parametrize("job", JOBS)
@pytest.mark.parametrize(
    "x, words",
    [
        (1.7e9 + N, "varies by only 999 around a level of 1700000999"),
        (np.r_[np.nan, np.inf, 1.7e9 + N], "varies by only 999"),
        (10**18 + N, "varies by only"),
        (1e8j + np.sin(N), "varies by only 2"),
        (np.c_[np.sin(N), 1e8 + np.sin(N)], "varies by only 2"),
        (1e300 * np.sin(N), "scale it first"),
        (1e-60 * np.sin(N), "scale it first"),
    ],
)
def test_a_signal_that_floats_would_lose_is_refused(job, x, words):
    with pytest.raises(ValueError, match=words):
        JOBS[job](x, axis=0)


@pytest.mark.parametrize("job", JOBS)
def test_what_floats_can_hold_is_not(job):
    for x in (
        np.full(1000, 1.7e9 + 0.1),
        np.sin(N) ** 2 + np.cos(N) ** 2,
        np.float32(1.7e9 + N),
        1e-20 * np.sin(N),
        0 * N,
        np.full(1000, np.nan),
    ):
        assert len(JOBS[job](x)) > 900


def test_a_stream_may_begin_on_a_slow_crest():
    stream, x = fracdelay.delay_stream(0), np.cos(1e-4 * np.arange(3000))
    y = [stream.process(chunk) for chunk in np.split(x, 1000)]
    assert np.concatenate([*y, stream.flush()]) == pytest.approx(x, abs=1e-7)
