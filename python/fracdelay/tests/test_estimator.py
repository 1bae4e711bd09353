# SPDX-License-Identifier: GPL-3.0-or-later
import numpy as np
import pytest
import soundfile
from flowgraphs import listen, make, sink, source
from gnuradio import blocks, fracdelay, gr
from signals import fft_delay, noise, recording


def cuts(delay, count=8192, bandwidth=0.8, real=False, seed=0, centre=0):
    """The same stretch of a longer signal and of its delayed copy."""
    x = noise(32768, seed, real, bandwidth)
    if centre:
        carrier = np.exp(2j * np.pi * round(centre * 16384) * np.arange(len(x)) / len(x))
        x = (x * carrier).real if real else x * carrier
    return x[12000 : 12000 + count], fft_delay(x, delay)[12000 : 12000 + count]


@pytest.mark.parametrize("real", [True, False])
@pytest.mark.parametrize("bandwidth, centre", [(0.8, 0), (0.1, 0), (0.05, 0.6)])
def test_no_bias_at_any_fraction(real, bandwidth, centre):
    for delay in [*np.arange(-3, 3.01, 0.05), -1024, -1023.6, 700.25, 1023.5, 1024]:
        found = fracdelay.estimate_delay(
            *cuts(delay, 8192, bandwidth, real, 0, centre), 1024
        )
        assert found.delay == pytest.approx(delay, abs=1e-3)


@pytest.mark.parametrize(
    "bandwidth, real", [(0.1, False), (0.02, False), (0.1, True), (0.05, True)]
)
def test_a_large_lag_does_not_lean_to_zero(bandwidth, real):
    for seed in range(10):
        found = fracdelay.estimate_delay(*cuts(900.3, 2048, bandwidth, real, seed))
        assert found.delay == pytest.approx(900.3, abs=0.01)


@pytest.mark.parametrize("bandwidth, allowed", [(0.8, 1.25), (0.1, 1.5)])
def test_noise_leaves_it_near_the_cramer_rao_bound(bandwidth, allowed):
    rng, errors, factors = np.random.default_rng(0), [], []
    for seed in range(300):
        delay, factor = rng.uniform(-50, 50), 10 ** rng.uniform(-3, 3) * np.exp(
            7j * rng.uniform()
        )
        a, b = cuts(delay, 8192, bandwidth, seed=seed)
        a, b = a + noise(8192, 1000 + seed) / np.sqrt(10), b + noise(
            8192, 2000 + seed
        ) / np.sqrt(10)
        found = fracdelay.estimate_delay(a, factor * b, 1024)
        errors.append(found.delay - delay)
        factors.append(found.gain * np.exp(1j * found.phase) / factor)
        assert found.coherence == pytest.approx(10 / 11, abs=0.02)
    # Knapp and Carter's bound, for equal noise on both channels.
    snr = 10 / bandwidth
    information = (
        2 * 8192 * bandwidth * (np.pi * bandwidth) ** 2 / 3 * snr**2 / (1 + 2 * snr)
    )
    assert np.sqrt(np.mean(np.square(errors)) * information) < allowed
    assert np.mean(factors) == pytest.approx(1, abs=0.003)


def test_noise_on_one_side_does_not_bias_the_gain():
    a, b = cuts(3.3, bandwidth=0.5)
    assert fracdelay.estimate_delay(
        a, 0.5 * b + 0.3 * noise(8192, 5)
    ).gain == pytest.approx(0.5, rel=0.02)


def test_an_inverted_real_channel():
    a, b = cuts(-7.7, real=True)
    found = fracdelay.estimate_delay(a, -2 * b)
    assert (found.delay, found.phase, found.gain) == pytest.approx(
        (-7.7, np.pi, 2), abs=1e-3
    )


def test_a_short_piece_in_a_long_signal():
    a, b = cuts(0.4, 16000)
    assert fracdelay.estimate_delay(a[9000:9500], b).delay == pytest.approx(
        9000.4, abs=1e-3
    )
    assert fracdelay.estimate_delay(a, b[9000:9500]).delay == pytest.approx(
        -8999.6, abs=1e-3
    )


@pytest.mark.parametrize("size", [3, 100])
def test_a_common_dc_spike_does_not_pull_it(size):
    a, b = cuts(12.3)
    spike = size * (1 + 1j) * (1 + 0.001 * np.sin(np.arange(8192) / 2000))
    assert fracdelay.estimate_delay(a + spike, b + spike).delay == pytest.approx(
        12.3, abs=1e-3
    )


@pytest.mark.parametrize("real", [True, False])
@pytest.mark.parametrize("max_lag", [8, 1024])
def test_it_says_when_it_does_not_know(real, max_lag):
    rng, n = np.random.default_rng(0), np.arange(8192)
    a, b = cuts(2.5, real=real)
    cases = [
        (0 * a, b),
        (a, 0 * b + 1),
        (a, np.r_[b[1:], np.nan]),
        (np.r_[a[1:], np.inf], b),
        (a[:5], b[:5]),
        (a[:0], b[:0]),
    ]
    for past in (0.3, 1, 6.5, 70, 2000):
        for bandwidth in (0.8, 0.1):
            cases += [cuts(s * (max_lag + past), 8192, bandwidth, real) for s in (1, -1)]
    for seed in range(90):
        bandwidth, level = (1, 0.1, 0.01)[seed % 3], (0, 0.1, 3)[seed % 3]
        cases.append([noise(32768, 2 * seed + i, real, bandwidth)[:8192] for i in (0, 1)])
        tone = np.exp(1j * (rng.uniform(0, 3) * n + rng.uniform(0, 7, (2, 1))))
        cases.append(
            [
                (tone[i].real if real else tone[i])
                + level * noise(8192, 2 * seed + i, real)
                for i in (0, 1)
            ]
        )
    for index, case in enumerate(cases):
        found = fracdelay.estimate_delay(*case, max_lag)
        assert not found.valid and np.isnan(found.delay), index


@pytest.mark.parametrize("name", ["us04.wav", "picsat_9k6.wav", "pwsat2.wav"])
def test_a_real_recording(name):
    x = soundfile.read(recording(name))[0][:262144]
    a, b = (
        y + 0.1 * x.std() * noise(len(x), seed, True)
        for seed, y in enumerate((x, fft_delay(x, 123.37)))
    )
    assert fracdelay.estimate_delay(a[9000:-9000], b[9000:-9000]).delay == pytest.approx(
        123.37, abs=0.01
    )


@pytest.mark.parametrize("real", [True, False])
def test_the_block_reports_valid_estimates_only(real):
    x = noise(5 * 4096, real=real, bandwidth=0.8)
    late, early = 2 * fft_delay(x, 10.25), fft_delay(x, -3.5)
    early[4096:8192] = 0
    top, block = gr.top_block(), make("delay_estimator", x, 3, 100, 4096)
    for port, channel in enumerate((x, late, early)):
        top.connect(source(channel), (block, port))
    estimates, status = listen(top, block, "estimate"), listen(top, block, "status")
    top.run()

    expected = [
        (channel, 4096 * window)
        for window in range(5)
        for channel in (1, 2)
        if (window, channel) != (1, 2)
    ]
    assert [(e["channel"], e["start"]) for e in estimates()] == expected
    for e in estimates():
        wanted = (10.25, 0, 2, 1) if e["channel"] == 1 else (-3.5, 0, 1, 1)
        assert [
            e[key] for key in ("delay", "phase", "gain", "coherence")
        ] == pytest.approx(wanted, abs=1e-3)
    assert [(s["channel"], s["locked"]) for s in status()] == [
        (1, True),
        (2, True),
        (2, False),
        (2, True),
    ]


def test_its_message_drives_a_farrow_block():
    x = noise(1 << 18, bandwidth=0.8)
    top, reference, late = gr.top_block(), source(x), source(fft_delay(x, 33.3))
    estimator, farrow, subtract, end = (
        fracdelay.delay_estimator_cc(),
        fracdelay.farrow_delay_cc(0),
        blocks.sub_cc(),
        sink(x),
    )
    top.connect(reference, estimator)
    top.connect(late, (estimator, 1))
    top.msg_connect(estimator, "estimate", farrow, "delay")
    top.connect(reference, farrow, subtract, end)
    top.connect(late, (subtract, 1))
    top.run()
    assert np.abs(end.data()[100000:-100]).max() < 2e-3


@pytest.mark.parametrize("name", ["delay_estimator", "aligner"])
@pytest.mark.parametrize(
    "option, value", [("nchannels", 1), ("nchannels", 65), ("max_lag", -1), ("window", 8)]
)
def test_refusals(name, option, value):
    with pytest.raises(ValueError, match=f"{option} is {value}"):
        make(name, 1j, **{option: value})
