# SPDX-License-Identifier: GPL-3.0-or-later
"""Delays between random pairs of receivers, with spurs and echoes."""

from dataclasses import dataclass

import numpy as np
import pytest
from command import call, figures, save
from flowgraphs import listen, make, sink, source
from gnuradio import fracdelay, gr
from signals import fft_delay, noise
from test_aligner import WINDOW, align
from test_own_clocks import MARGIN, receivers


def tones(rng, count, length, real=False, delay=None):
    """Two copies of some tones. With no delay, their phases are unrelated."""
    n, cycles = np.arange(length)[:, None], rng.uniform(-0.45, 0.45, count)
    turns = rng.random(count) if delay is None else -cycles * delay
    first = 10 ** rng.uniform(-0.3, 0, count) * np.exp(
        2j * np.pi * (cycles * n + rng.random(count))
    )
    both = first.sum(1), (first * np.exp(2j * np.pi * turns)).sum(1)
    return [2**0.5 * each.real if real else each for each in both]


def transmission(rng, kind, length, bandwidth, seed):
    n = np.arange(length)
    if kind == "fm":
        audio = noise(length, seed, True, bandwidth / 8)
        return np.exp(0.5j * bandwidth * np.cumsum(audio))
    if kind == "am":
        audio = noise(length, seed, True, 0.8 * bandwidth)
        return (2 + audio) * np.exp(2j * np.pi * rng.uniform(-0.1, 0.1) * bandwidth * n)
    x = noise(length, seed, kind == "real", bandwidth)
    return x * 2 * np.maximum(np.sin(n / 300), 0) if kind == "bursts" else x


@dataclass
class Scene:
    pair: list
    delay: float
    drift: float
    max_freq: float
    lobe: float

    def error(self, delay, at):
        """In lobes of the correlation."""
        return abs(delay - self.delay - self.drift * at) / self.lobe


def draw(seed, length):
    """Every property at once: signal, band, clocks, echoes, spurs and noise."""
    rng = np.random.default_rng(seed)
    kind, bandwidth = rng.choice(["iq", "real", "fm", "am", "bursts"]), rng.choice(
        [0.1, 0.4, 0.9]
    )
    real, apart = kind == "real", rng.integers(2)
    delay, drift = rng.uniform(-400, 400), apart * rng.uniform(-1e-4, 1e-4)
    freq = 0 if real else apart * rng.uniform(-0.004, 0.004)
    sent = transmission(rng, kind, length + 2 * MARGIN, bandwidth, seed)
    heard = sent
    for place in rng.choice([-40, 20, 60, 150], rng.integers(3), replace=False):
        size = rng.uniform(0.2, 0.75) * (1 if real else np.exp(2j * np.pi * rng.random()))
        heard = heard + size * fft_delay(
            sent, (place + rng.random()) / bandwidth**0.5 * 2
        )
    pair = (
        sent[MARGIN:-MARGIN],
        2 * receivers(length, delay, drift, freq, signal=heard)[1],
    )
    shared = tones(rng, rng.integers(3), length, real)
    level, hiss = 10 ** rng.uniform([-0.5, -1.5], [1, -0.25])
    pair = [
        x
        + level
        * (common + tones(rng, rng.integers(3), length, real)[0] + rng.integers(2))
        + hiss * noise(length, 1000 + 2 * seed + i, real)
        for i, (x, common) in enumerate(zip(pair, shared))
    ]
    return Scene(pair, delay, drift, 0.005 * (freq != 0), 1 / bandwidth)


def test_random_scenes_are_seldom_missed_and_never_wrong():
    errors = {}
    for seed in range(200):
        scene = draw(seed, 8192)
        found = fracdelay.estimate_delay(*scene.pair, 1000, scene.max_freq)
        errors[seed] = scene.error(found.delay, found.centre)
    assert [seed for seed, error in errors.items() if error > 0.25] == []
    assert np.isnan(list(errors.values())).sum() <= 3


@pytest.mark.parametrize("seed", range(200, 230))
def test_the_blocks_hold_a_steady_scene(seed):
    scene = draw(seed, 12 * WINDOW)
    for name in ("delay_estimator", "aligner"):
        top, block = gr.top_block(), make(name, scene.pair[0], max_freq=scene.max_freq)
        for port, x in enumerate(scene.pair):
            top.connect(source(x), (block, port))
            if name == "aligner":
                top.connect((block, port), sink(x))
        status, estimates = listen(top, block, "status"), listen(top, block, "estimate")
        top.run()
        assert [each["locked"] for each in status()] == [True]
        assert (
            max(scene.error(e["delay"], e["start"] + e["centre"]) for e in estimates())
            < 0.25
        )
    assert scene.error(block.delay(1), 12 * WINDOW + scene.delay) < 0.1


@pytest.mark.parametrize("seed", range(40))
def test_the_strongest_path_wins_wherever_it_lies(seed):
    rng = np.random.default_rng(seed)
    sent = noise(16384 + 2 * MARGIN, seed, bandwidth=rng.uniform(0.5, 0.95))
    apart = rng.choice([-1, 1]) * rng.choice([5, 30, 200])
    heard = fft_delay(sent, 0.5) + 0.85 * np.exp(7j * rng.random()) * fft_delay(
        sent, apart
    )
    drift, freq = rng.integers(2) * rng.uniform(-1, 1, 2) * [2e-4, 0.009]
    x = receivers(16384, 40, drift, freq, signal=heard)[1]
    found = fracdelay.estimate_delay(sent[MARGIN:-MARGIN], x, max_freq=0.01)
    assert found.delay == pytest.approx(40.5 + drift * found.centre, abs=0.25)


def test_the_aligner_moves_to_a_path_that_has_grown_stronger():
    x = noise(60 * WINDOW, bandwidth=0.8)
    fading = np.linspace(1, 0, len(x))
    top, block = gr.top_block(), fracdelay.aligner_cc()
    for port, each in enumerate(
        (x, fading * fft_delay(x, 10.5) + 0.6 * fft_delay(x, 700.2))
    ):
        top.connect(source(each[: 45 * WINDOW]), (block, port), sink(x))
    top.run()
    assert block.delay(1) == pytest.approx(700.2, abs=0.05)


def test_spurs_do_not_take_over_while_the_source_is_off():
    x = noise(10 * WINDOW, bandwidth=0.8) * (np.arange(10 * WINDOW) < 5 * WINDOW)
    spurs = 0.1 * tones(np.random.default_rng(0), 12, len(x))[0]
    pair = [
        each + spurs + 0.05 * noise(len(x), i + 1)
        for i, each in enumerate((x, fft_delay(x, 37.3)))
    ]
    block = fracdelay.aligner_cc()
    assert align(pair, block)[1] == [(1, True), (1, False)]
    assert block.delay(1) == pytest.approx(37.3, abs=0.01)


@pytest.mark.parametrize("louder", [3, 30])
def test_a_quiet_clip_beats_a_loud_likeness(louder):
    x = noise(100_000, 0, True, 0.5)
    x[60_000:70_000] = louder * (x[60_000:70_000] + 0.6 * x[20_000:30_000])
    assert fracdelay.estimate_delay(x, x[22_000:25_000]).delay == pytest.approx(
        -22_000, abs=1e-3
    )


@pytest.mark.parametrize("real", [False, True])
def test_spurs_cost_no_accuracy(real):
    for seed in range(20):
        rng, x = np.random.default_rng(seed), noise(16384, seed, real, 0.8)
        a, b = tones(rng, 1 + seed % 4, 8192, real)
        found = fracdelay.estimate_delay(
            x[:8192] + 10 * a, 0.5 * fft_delay(x, -7.3)[:8192] + 10 * b
        )
        assert (found.delay, found.gain, found.coherence) == pytest.approx(
            (-7.3, 0.5, 1), abs=2e-3
        )


@pytest.mark.parametrize("count", [1, 2, 3, 10])
def test_spurs_alone_give_no_estimate(count):
    for seed in range(60):
        rng, real, length = (
            np.random.default_rng(seed),
            seed % 2,
            (2000, 8192, 20000)[seed % 3],
        )
        pair = [
            x + 0.3 * noise(length, 2 * seed + i, real)
            for i, x in enumerate(tones(rng, count, length, real))
        ]
        assert not fracdelay.estimate_delay(*pair).valid, seed


@pytest.mark.parametrize("length", [2000, 8192, 30000])
def test_a_tone_next_to_dc_gives_no_estimate(length):
    for cycles in np.arange(0.05, 6, 0.15):
        x = np.exp(2j * np.pi * cycles * np.arange(length) / length)
        assert not fracdelay.estimate_delay(x, 1j * x).valid, cycles
        assert not fracdelay.estimate_delay(x.real, x.imag).valid, cycles


@pytest.mark.parametrize("peak", [127, 32767])
def test_a_tones_rounding_is_no_signal(peak):
    for seed in range(30):
        pair = tones(np.random.default_rng(seed), 1, 20000, seed % 2)
        assert not fracdelay.estimate_delay(*[np.round(peak * x) for x in pair]).valid


@pytest.mark.parametrize("count", [12, 20, 40])
def test_many_tones_are_a_signal(count):
    for seed in range(10):
        pair = tones(np.random.default_rng(seed), count, 8192, seed % 2, 17.4)
        assert fracdelay.estimate_delay(*pair, 100).delay == pytest.approx(17.4, abs=1e-3)


@pytest.mark.parametrize("seed", range(6))
def test_the_command_finds_a_clip_anywhere(seed, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    rng, x = np.random.default_rng(seed), noise(100_000, seed, False, 0.7)
    first, count = rng.integers(90_000), rng.integers(1000, 9000)
    clip = fft_delay(x, 0.3)[first : first + count] + 0.5 * (seed % 3) * noise(count, 9)
    save("long.cf32", x)
    save("clip.cf32", clip)
    files, sign = (("long.cf32 clip.cf32", 1), ("clip.cf32 long.cf32", -1))[seed % 2]
    expected = fracdelay.estimate_delay(*(x, clip)[::sign])
    assert expected.delay == pytest.approx(sign * (0.3 - first), abs=0.1)
    for options in ("", "--length 10000 --plot p.png"):
        found = figures(f"estimate {files} {options}")
        assert found["delay"] == pytest.approx(expected.delay, abs=0.01)
        assert found["centre"] == pytest.approx(expected.centre, abs=50)


def test_the_command_searches_the_lag_that_was_asked_for(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    x = noise(60_000, 0, False, 0.7)
    save("a.cf32", x[30_000:])
    save("b.cf32", x)
    found = figures("estimate a.cf32 b.cf32 --length 10000 --max-lag 31k")
    assert found["delay"] == pytest.approx(30_000, abs=1e-3)
    for option, value in ("--length", 10000), ("--max-lag", 29999):
        done = call(f"estimate a.cf32 b.cf32 {option} {value}")
        assert done.returncode == 1 and option.encode() in done.stderr
