# SPDX-License-Identifier: GPL-3.0-or-later
"""Steering an array."""

import numpy as np
import pytest
from flowgraphs import Output, make, post, sink, source, tag
from gnuradio import fracdelay, gr
from signals import Tones, fft_delay, noise, peak_db

N = np.arange(8000)


def through(block, channels, noutputs=1, tags=lambda port: ()):
    top, ends = gr.top_block(), [sink(channels[0]) for _ in range(noutputs)]
    for port, x in enumerate(channels):
        top.connect(source(x, tags(port)), (block, port))
    for port, end in enumerate(ends):
        top.connect((block, port), end)
    top.run()
    return [Output.of(end) for end in ends]


def test_steering_delays_are_the_distances_towards_the_source():
    steer = fracdelay.steering_delays
    assert steer([0, 1, 2], 10, 0, speed=5) == pytest.approx([0, 2, 4])
    assert steer([0, 1, 2], 10, 90, speed=5) == pytest.approx([0, 0, 0])
    assert steer([[0, 1], [1, 0]], 10, 30, speed=5) == pytest.approx([1, 3**0.5])
    assert steer(np.eye(3), 1, 180, 30, 1) == pytest.approx([-(3**0.5) / 2, 0, 0.5])
    assert steer([299792458], 1, [0, 60]) == pytest.approx(np.array([[1], [0.5]]))


@pytest.mark.parametrize(
    "arguments, words",
    [
        ((np.ones((4, 4)), 1, 0), r"shape \(4, 4\)"),
        (([], 1, 0), "positions has shape"),
        ((3, 1, 0), "positions has shape"),
        (([0, np.nan], 1, 0), "positions is"),
        (([0], 0, 0), "samp_rate is 0"),
        (([0], 1, "north"), "azimuth is"),
        (([0], 1, [0, 1], [0, 1, 2]), "azimuth and elevation"),
        (([0], 1, 0, 0, -343), "speed is -343"),
    ],
)
def test_bad_geometry_is_refused(arguments, words):
    with pytest.raises(ValueError, match=words):
        fracdelay.steering_delays(*arguments)


@pytest.mark.parametrize("count", [1, 8, 64])
@pytest.mark.parametrize("real", [True, False])
def test_a_plane_wave_adds_up(count, real):
    rng, signal, carrier = (
        np.random.default_rng(count),
        Tones(real=real),
        21.7 * (not real),
    )
    delays = fracdelay.steering_delays(rng.uniform(-99, 99, (count, 3)), 2e7, 33, 12)
    heard = [
        signal(N + d) * (np.exp(2j * np.pi * carrier * d) if carrier else 1)
        for d in delays
    ]
    (out,) = through(make("beamformer", heard[0], delays, carrier=carrier), heard)
    assert peak_db((out.y / count - signal(N))[100:-100]) < -80


@pytest.mark.parametrize("ramp", [0, 1500])
def test_a_steer_is_the_same_in_every_channel(ramp):
    signals = [Tones(seed=seed) for seed in range(4)]
    first, last = np.array([[0, 1.5, -2.25, 7], [3, -9.1, 0.4, 7.5]])
    block = fracdelay.beamformer_cc(first, [1, 1j, -1, 2], True, carrier=50.2)
    post(block, "paths", {"delays": last, "ramp": ramp, "offset": 3000})
    post(block, "paths", {"delays": last[:3]}, {"delays": last, "gains": [1.0]})  # bad
    outputs = through(block, [signal(N) for signal in signals], 4)
    share = np.clip((N - 3000) / ramp, 0, 1) if ramp else N >= 3000
    for out, signal, a, b, gain in zip(outputs, signals, first, last, [1, 1j, -1, 2]):
        delays = a + (b - a) * share
        expected = signal(N - delays) * np.exp(-2j * np.pi * 50.2 * delays)
        assert peak_db((out.y / gain - expected)[100:-100]) < -80


@pytest.mark.parametrize("separate", [False, True])
def test_tags(separate):
    block = fracdelay.beamformer_ff([30, -5], separate=separate)
    outputs = through(block, [N * 1.0] * 2, 1 + separate, lambda port: [tag(100 + port)])
    assert [out.tagged() for out in outputs] == [[(130, 100)], [(96, 101)]][
        : 1 + separate
    ]


@pytest.mark.parametrize(
    "arguments, words",
    [(([],), "number of delays"), (([0] * 65,), "is 65"), (([0, 1], [1]), "of gains")],
)
def test_bad_counts_are_refused(arguments, words):
    with pytest.raises(ValueError, match=words):
        fracdelay.beamformer_cc(*arguments)


def test_no_gains_are_gains_of_one():
    block = fracdelay.beamformer_cc([0, 1], [2, 3])
    block.set_gains(None)
    assert block.gains() == [1, 1]


def test_one_signal_broadcasts_to_many_delays():
    signal, delays = Tones(), np.array([0.5, -7.25, 30])
    expected = signal(N - delays[:, None])
    assert (
        peak_db((fracdelay.delay(signal(N), delays[:, None]) - expected)[:, 99:-99]) < -80
    )
    assert (
        peak_db((fracdelay.delay(signal(N)[:, None], delays).T - expected)[:, 99:-99])
        < -80
    )
    with pytest.raises(ValueError, match="delay has 3 values"):
        fracdelay.delay(signal(N), delays)


def test_many_channels_are_measured_in_one_call():
    x, delays = noise(4000, bandwidth=0.7), [3.3, -20.5, 0]
    channels = np.stack([fft_delay(x, delay) for delay in delays], 1)
    found = fracdelay.estimate_delay(x, channels, axis=0)
    assert [each.delay for each in found] == pytest.approx(delays, abs=1e-3)
    with pytest.raises(ValueError, match="axis must say"):
        fracdelay.estimate_delay(x, channels)


def test_a_farrow_delay_follows_one_channel_of_an_estimator():
    block = fracdelay.farrow_delay_ff(0)
    estimates = [(2, 9.0), (1, 4.0), (2, 9.0), (1, 5.0), (3, -1.0)]
    post(block, "delay", *({"channel": c, "delay": d} for c, d in estimates))
    through(block, [N * 1.0])
    assert block.delay() == 5
