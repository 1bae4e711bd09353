# SPDX-License-Identifier: GPL-3.0-or-later
"""A signal's values at any times, whole or in chunks."""

import numpy as np
import pytest
from gnuradio import fracdelay
from signals import Tones, farrow_reference, noise, peak_db


@pytest.mark.parametrize("seed", range(80))
def test_any_times_type_and_padding(seed):
    rng, design = np.random.default_rng(seed), fracdelay.interpolator.for_spec()
    count, pad = rng.choice([1, 5, 300, 20000]), rng.choice(
        ["zero", "edge", "reflect", "wrap"]
    )
    x = noise(count, seed, bool(rng.integers(2))) / 4
    x = x.astype("F" if np.iscomplexobj(x) else "f") if rng.integers(2) else x
    times = rng.uniform(-count - 50, 2 * count + 50, rng.choice([1, 30, 3001]))
    times *= rng.choice([1, 0.01])
    times = np.sort(times) if rng.integers(2) else times
    padded = np.pad(x, count + 100, str(pad).replace("zero", "constant"))
    expected = farrow_reference(padded, times + count + 100, design)
    assert peak_db(fracdelay.sample_at(x, times, pad=str(pad)) - expected) < -115


def test_the_times_shape_takes_the_place_of_the_axis():
    signal, times = Tones(), np.random.default_rng(0).uniform(50, 950, (4, 5))
    gains = np.arange(6).reshape(2, 1, 3)
    y = fracdelay.sample_at(gains * signal(np.arange(1000))[:, None], times, axis=1)
    assert peak_db(y - gains[:, None] * signal(times)[..., None]) < -66
    assert fracdelay.sample_at([1, 2, 3], 1) == 2
    assert fracdelay.sample_at([1, 2, 3], []).shape == (0,)
    assert fracdelay.sample_at([], [0.5, 1e300]).tolist() == [0, 0]


@pytest.mark.parametrize("dtype", [np.float32, np.float64])
def test_a_long_signal_is_read_only_where_it_is_asked(dtype):
    """Its memory is never touched, or this would take terabytes."""
    x = np.broadcast_to(dtype(0.5), 1 << 40)
    assert fracdelay.sample_at(x, [1e12 + 0.5, 1e3]) == pytest.approx([0.5, 0.5])


def test_times_that_lie_far_apart():
    x = np.zeros(1 << 28, np.float32)  # pages that are not written take no memory
    x[[100, -100]] = 1, 2
    assert fracdelay.sample_at(x, [len(x) - 100, 100, len(x) - 100]).tolist() == [2, 1, 2]


@pytest.mark.parametrize("pad", ["zero", "wrap"])
@pytest.mark.parametrize("bad", [np.nan, np.inf])
def test_a_time_must_be_finite(pad, bad):
    with pytest.raises(ValueError, match=r"times\[1\] is"):
        fracdelay.sample_at(np.ones(9000), [3, bad], pad=pad)


@pytest.mark.parametrize("seed", range(12))
def test_a_stream_takes_a_delay_for_each_sample(seed):
    rng, n = np.random.default_rng(seed), np.arange(30000)
    x, own = noise(2 * len(n), seed).reshape(2, -1) / 4, np.array([[1.5], [-3]])
    added = rng.choice([2, 9000]) * np.sin(n / rng.uniform(50, 5000, (2, 1)))
    stream, pieces = fracdelay.delay_stream(own, axis=1, carrier=77.7), []
    edges = [0, *np.sort(rng.choice(n, 9)), len(n)]
    for first, end in zip(edges, edges[1:]):
        given = added[:, first:end]
        given *= (has_delays := rng.random() < 0.7)
        pieces.append(stream.process(x[:, first:end], given if has_delays else None))
    y = np.concatenate([*pieces, stream.flush()], 1)
    assert peak_db(y - fracdelay.delay(x, own + added, axis=1, carrier=77.7)) < -100


@pytest.mark.parametrize("kind", [np.float32, np.complex64])
@pytest.mark.parametrize("order", [1, 2, 3, 7, 12, 15, None])
def test_a_nan_spoils_only_the_times_whose_filter_reaches_it(order, kind):
    x, times = np.ones(6000, kind), np.random.default_rng(0).uniform(0, 6000, 50000)
    x[3000], make = np.nan, fracdelay.interpolator
    design = make.lagrange(order) if order else make.for_spec()
    for when in times, np.sort(times), np.sort(times)[::30]:
        newest = np.ceil(when) + design.latency()
        reaches = (newest >= 3000) & (newest - design.ntaps() < 3000)
        assert np.array_equal(np.isnan(fracdelay.sample_at(x, when, design)), reaches)


def test_a_stream_refuses_a_bad_delay_and_loses_nothing():
    stream = fracdelay.delay_stream(axis=0)
    for bad in [[0, np.nan]], [[0, 1e9]], np.ones((3, 3)):
        with pytest.raises(ValueError, match="delay"):
            stream.process(np.ones((4, 2)), bad)
    with pytest.raises(ValueError, match=r"in shape \(2, 1\)"):
        fracdelay.delay_stream(axis=1).process(np.ones((2, 4)), [0, 1])
    y = np.r_[stream.process(np.ones((4, 2)), [0, 1]), stream.flush()]
    assert y.T.tolist() == [[1, 1, 1, 1], [0, 1, 1, 1]]
