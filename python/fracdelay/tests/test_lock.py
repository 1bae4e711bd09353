# SPDX-License-Identifier: GPL-3.0-or-later
"""Symbol sync is locked on symbols at its rate, and on nothing else."""

import numpy as np
import pytest
from flowgraphs import run_with_pauses
from gnuradio import fracdelay
from receivers import (
    NOTHINGS,
    WRONG_RATES,
    is_whole,
    locked_share,
    receive,
    smoothed,
    without_symbols,
)
from signals import QPSK, modulate, noise, random_symbols

BITS = np.array([-1.0, 1.0])
both_clocks = pytest.mark.parametrize("detector", ["feedforward", "gardner"])


@both_clocks
def test_wrong_rates_are_not_locked(detector):
    shares = [
        locked_share(it.x, it.sps * WRONG_RATES[seed % len(WRONG_RATES)], detector)
        for seed in range(160)
        if (it := receive(seed)).kind != "manchester" and it.sps > 3
    ]
    assert np.mean(shares) < 0.01


@both_clocks
@pytest.mark.parametrize("kind", NOTHINGS)
def test_signals_with_no_symbols_are_not_locked(detector, kind):
    seeds = range(NOTHINGS.index(kind), 150, len(NOTHINGS))
    shares = [locked_share(without_symbols(i), 2 + i / 7, detector) for i in seeds]
    assert np.mean(shares) < 0.01


def test_packets_are_locked():
    shares = []
    for it in map(receive, range(100)):
        found = fracdelay.recover_symbols(it.x, it.sps, **it.options)
        shares += [
            found.locked[slice(*found.times.searchsorted(truth[[0, -1]]))].mean()
            for truth in it.packets
        ]
    assert np.mean(shares) > 0.95


@both_clocks
@pytest.mark.parametrize("level", [0, 0.1, 1])
@pytest.mark.parametrize("frequency", [0.5, 0.5025])
def test_a_whistle_steers_the_clock_but_is_no_lock(detector, level, frequency):
    n = np.arange(100000)
    x = np.cos(2 * np.pi * frequency / 5 * n) + level * noise(len(n), real=True)
    found = fracdelay.recover_symbols(x, 5, detector)
    assert found.locked.mean() < 0.01
    if level < 1:
        assert len(found.times) == pytest.approx(2 * frequency * 20000, abs=3)


@pytest.mark.parametrize("seed", range(16))
def test_a_whistle_does_not_take_over_the_clock(seed):
    rng, sent = np.random.default_rng(seed), random_symbols(10000, BITS, seed)
    period = 6 * rng.uniform(0.995, 1.005)
    t = np.arange(int(10000 * period)) / period
    tone = 0.6 * np.cos(2 * np.pi * (rng.random() + rng.uniform(0.496, 0.504) * t))
    found = fracdelay.recover_symbols(modulate(sent, t, 0.5, 8) + tone, 6)
    assert abs(found.times[:9990] / period - np.arange(9990)).max() < 0.15
    assert found.locked.mean() > 0.9


def test_few_packets_are_lost_to_a_whistle_near_half_the_rate():
    whole, t = [], np.arange(24000) / 4
    for seed in range(100):
        rng, sent = np.random.default_rng(seed), random_symbols(6000, BITS, seed)
        x = modulate(sent, t, 0.35, 6) + rng.uniform(0, 0.4) * noise(len(t), seed, True)
        cycles = rng.random() + rng.uniform(0.492, 0.508) * t
        x += rng.uniform(0.2, 0.6) * np.cos(2 * np.pi * cycles)
        times = fracdelay.recover_symbols(x, 4).times
        whole.append(is_whole(times, 4 * np.arange(100, 5900)))
    assert np.mean(whole) > 0.9


@both_clocks
@pytest.mark.parametrize("repeats", [2, 3, 4])
def test_a_multiple_of_the_rate_is_not_locked(detector, repeats):
    x = random_symbols(20000, BITS).repeat(24) + 0.1 * noise(480000, real=True)
    assert locked_share(x, 24 / repeats, detector) < 0.01
    assert locked_share(x, 24, detector) > 0.9


@both_clocks
@pytest.mark.parametrize("period", [5, 8, 13, 24, 40])
def test_a_steady_buzz_is_not_locked_at_a_multiple_of_its_pitch(detector, period):
    sawtooth = np.arange(200_000) % (6 * period) / period
    assert locked_share(sawtooth + 0.02 * noise(200_000, real=True), 6, detector) < 0.01


@both_clocks
def test_smoothed_bits_are_not_locked_at_twice_their_rate(detector):
    x = smoothed(random_symbols(20000, BITS).repeat(12), 6)
    x += 0.05 * noise(len(x), real=True)
    assert locked_share(x, 6, detector) < 0.02
    assert locked_share(x, 12, detector) > 0.9


@both_clocks
def test_framed_text_is_symbols_though_it_has_a_rhythm(detector):
    letters = np.random.default_rng(0).integers(97, 123, (3000, 1), np.uint8)
    frames = np.c_[
        np.zeros(3000), np.unpackbits(letters, 1, bitorder="little"), [1] * 3000
    ]
    x = smoothed(2 * frames.ravel().repeat(8) - 1, 8)
    assert locked_share(x + 0.1 * noise(len(x), real=True), 8, detector) > 0.97


@pytest.mark.parametrize("seed", range(8))
def test_a_slower_sender_after_a_pause_is_not_locked_at_a_multiple(seed):
    rng = np.random.default_rng(seed)
    fast, slow = (rng.choice([-1.0, 1.0], 1500).repeat(sps) for sps in (8, 24))
    x = np.r_[fast, np.zeros(rng.integers(3000, 10000)), slow]
    x = smoothed(x, 3) / 2 + 0.05 * noise(len(x), seed, True)
    found = fracdelay.recover_symbols(x, 8)
    assert found.locked[:1500].mean() > 0.99 and found.locked[-4500:].mean() < 0.04


def test_a_burst_is_locked_to_its_end():
    """Wherever that falls among the clock's batches."""
    unlocked = []
    for count in range(330, 400):
        x = modulate(random_symbols(count, seed=count), np.arange(5000) / 5 - 200, span=8)
        found = fracdelay.recover_symbols(x + 0.1 * noise(5000, count), 5)
        unlocked.append(np.sum(~found.locked[200 : 200 + count]))
    assert max(unlocked) < 24  # three readings


def test_the_lock_begins_with_the_data_after_idle_flags():
    flags = np.tile([1] + [-1] * 7, 125)  # in NRZI
    x = smoothed(np.r_[flags, random_symbols(2000, BITS)].repeat(6), 6)
    found = fracdelay.recover_symbols(x + 0.05 * noise(len(x), real=True), 6)
    assert is_whole(found.times, 6 * np.arange(3000) + 2.5)
    assert not found.locked[:850].any() and found.locked[1150:-10].all()


def test_the_chips_of_a_manchester_code_are_symbols():
    chips = np.outer(random_symbols(3000, BITS), BITS).ravel()
    assert locked_share(chips.repeat(5) + 0.1 * noise(30000, real=True), 5) > 0.99


@pytest.mark.parametrize("seed", range(120))
def test_any_period_that_max_deviation_allows_is_found(seed):
    rng, most = np.random.default_rng(seed), [0.03, 0.07, 0.1, 0.25][seed % 4]
    sps = np.exp(rng.uniform(np.log(2), np.log(30)))
    period = sps * (1 + most * rng.choice([-0.98, 0.98, rng.uniform(-1, 1)]))
    sent = random_symbols(3000, [BITS, QPSK][rng.integers(2)], seed)
    x = modulate(sent, np.arange(int(3000 * period)) / period, span=8)
    times = fracdelay.recover_symbols(x, sps, max_deviation=most).times
    assert is_whole(times, period * np.arange(20, 2980))


@pytest.mark.parametrize(
    "options",
    [{"max_deviation": 0.07}, {"loop_bw": 0.02}, {"max_latency": 32}, {"rolloff": 0.1}],
)
@both_clocks
def test_a_steady_signal_stays_locked_under_any_setting(detector, options):
    x = modulate(random_symbols(20000), np.arange(160000) / 8, span=8)
    found = fracdelay.recover_symbols(x + 0.1 * noise(160000), 8, detector, **options)
    assert found.locked[4000:-100].all()


def test_a_long_run_of_random_bits_never_loses_lock():
    x = random_symbols(1_000_000, BITS).repeat(3).astype(np.float32)
    assert fracdelay.recover_symbols(x, 3).locked[200:].all()


def test_a_wide_range_drops_nothing_and_does_not_wait_for_a_lock():
    block, x = fracdelay.symbol_sync_cc(4, max_deviation=0.2), noise(400_000)
    y, (made,) = run_with_pauses(block, x, {300_000: lambda: None})
    assert made > 50_000 and len(y) == pytest.approx(100_000, rel=0.08)


@pytest.mark.parametrize("seed", range(12))
def test_no_symbol_is_lost_where_a_wide_range_is_searched_again(seed):
    sent, period = random_symbols(9000, BITS, seed), 2.1 + 0.173 * seed
    sent[3000:6000] = np.tile([1] + [-1] * 7, 375)
    x = modulate(sent, np.arange(int(9000 * period)) / period, span=8)
    found = fracdelay.recover_symbols(x, 1.02 * period, max_deviation=0.1)
    assert not found.locked[5000] and is_whole(found.times, period * np.arange(20, 8980))


def test_a_wide_range_is_refused_where_it_cannot_be_searched():
    with pytest.raises(
        ValueError, match="max_deviation is 0.2, .* 0.07 with max_latency"
    ):
        fracdelay.symbol_sync_cc(4, max_deviation=0.2, max_latency=256)


@pytest.mark.parametrize("sps", [1.992, 1.999, 2.0005, 2.003, 2.008, 2.02, 3.003])
def test_sliced_bits_are_counted_at_the_rate_given(sps):
    x = random_symbols(30000, BITS)[(np.arange(int(30000 * sps)) / sps).astype(int)]
    assert len(fracdelay.recover_symbols(x, sps).times) == pytest.approx(30000, abs=1)
