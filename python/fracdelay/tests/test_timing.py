# SPDX-License-Identifier: GPL-3.0-or-later
"""Symbol timing on hard signals, with nothing tuned."""

from math import erfc

import numpy as np
import pytest
import radios
from flowgraphs import make, run, run_with_pauses, rx_time, tag
from gnuradio import fracdelay
from gnuradio.filter import firdes
from radios import LEVELS, bits, count_whole, square_wave
from signals import QPSK, error_db, matched_noise, modulate, noise, random_symbols

Detector = fracdelay.detector
every_detector = pytest.mark.parametrize(
    "detector", Detector.__members__.values(), ids=lambda d: d.name
)


def clock(symbols, period):
    """The time of each sample, in symbols."""
    return np.arange(int(symbols * period)) / period - 0.3


def timing_errors(times, period, skip=50, cycle=1):
    """In symbols. A slip shows as an error of one cycle from there on."""
    errors = (times / period - 0.3 - np.arange(len(times)))[skip:-skip]
    return errors - cycle * np.round(errors[0] / cycle)


def signal_for(detector, t):
    count = int(t[-1]) + 1
    if detector == Detector.msk:
        return np.exp(1j * radios.gaussian_phase(bits(count), t, 0.5))
    if detector == Detector.oqpsk:
        return radios.offset_qpsk(bits(count), bits(count, 1), t)
    return modulate(random_symbols(count), t, span=10)


@pytest.mark.parametrize("preamble", [[], [1, -1] * 12, [1, 1, -1, -1] * 6, [1] * 24])
@pytest.mark.parametrize("jitter, least", [(1, 98), (10, 93)], ids=["one", "many clocks"])
def test_time_slots_between_louder_noise(preamble, jitter, least):
    slots = [np.r_[preamble, random_symbols(140, LEVELS, i)][:140] for i in range(100)]
    starts = 2880 * np.arange(100) + np.random.default_rng(3).integers(jitter, size=100)
    x = fracdelay.resample(radios.fm_time_slots(slots, starts, 288000), 1e6, 1e6 + 20)
    y, _ = fracdelay.recover_symbols(x, 10, rolloff=0.2)
    assert count_whole(y, [slot[4:-4] for slot in slots], LEVELS) >= least


@pytest.mark.parametrize("floor_db", [20, 60])
def test_weak_bursts_beside_strong_ones(floor_db):
    rng = np.random.default_rng(4)
    bursts = [random_symbols(160, seed=i) for i in range(200)]
    t = np.arange(800) / 4 - 20
    x = np.concatenate(
        [
            10 ** (1.5 * (i % 2)) * modulate(burst, t - rng.uniform(), span=8)
            for i, burst in enumerate(bursts)
        ]
    )
    y, _ = fracdelay.recover_symbols(x + matched_noise(len(x), 4, floor_db), 4)
    assert count_whole(y, bursts[::2], QPSK) >= 97
    assert count_whole(y, bursts[1::2], QPSK) >= 97


@pytest.mark.parametrize("gap", ["equal symbols", "fade"])
@pytest.mark.parametrize("seed", range(5))
def test_it_coasts_without_a_slip(gap, seed):
    symbols, period = bits(12000, seed), 5.0005
    symbols[4000:8000] = -1 if gap == "equal symbols" else 0
    x = modulate(symbols, clock(12000, period), 0.5, 8)
    x += matched_noise(len(x), 5, 14, seed, 0.5).real
    _, times = fracdelay.recover_symbols(x, 5)
    assert abs(timing_errors(times, period)).max() < 0.25


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("rolloff", [0.05, 0.1, 0.2])
def test_a_small_rolloff_at_3_db(rolloff, seed):
    period = 2.0002
    x = modulate(random_symbols(40000, seed=seed), clock(40000, period), rolloff, 60)
    x += matched_noise(len(x), period, 3, seed, rolloff)
    errors = timing_errors(fracdelay.recover_symbols(x, 2, rolloff=rolloff)[1], period)
    assert abs(errors).max() < 0.25 and errors.std() < 0.05
    block = fracdelay.symbol_sync_cc(2, rolloff=rolloff)
    run(block, x)
    assert block.locked()


@pytest.mark.parametrize("period", [2.51, 5.013, 20.07])
@pytest.mark.parametrize("is_complex", [False, True])
def test_a_square_wave(period, is_complex):
    symbols = random_symbols(6000) if is_complex else bits(6000)
    x = square_wave(symbols, clock(6000, period))
    y, times = fracdelay.recover_symbols(x, round(2 * period) / 2)
    assert abs(timing_errors(times, period)).max() < 0.1
    assert count_whole(y, [symbols[50:-50]], np.unique(symbols)) == 1


@pytest.mark.parametrize("period, deviation", [(2.003, 0.001), (2.03, 0.01)])
def test_a_square_wave_whose_alias_is_out_of_range(period, deviation):
    symbols = bits(12000)
    x = square_wave(symbols, clock(12000, period))
    y, _ = fracdelay.recover_symbols(x, period, max_deviation=deviation)
    assert count_whole(y, [symbols[50:-50]], np.unique(symbols)) == 1


@every_detector
@pytest.mark.parametrize("esn0_db", [8, 60])
def test_locked_on_right_timing(detector, esn0_db):
    x = signal_for(detector, clock(12000, 4.002))
    x += matched_noise(len(x), 4, esn0_db)
    _, times = fracdelay.recover_symbols(x, 4, detector)
    assert timing_errors(times[4000:], 4.002, cycle=0.5).std() < 0.06
    block = fracdelay.symbol_sync_cc(4, detector)
    run(block, x)
    assert block.locked()


@every_detector
@pytest.mark.parametrize("kind", ["noise", "filtered noise", "tone", "another rate"])
def test_not_locked_on_anything_else(detector, kind):
    x = {
        "noise": lambda: noise(60000),
        "filtered noise": lambda: matched_noise(60000, 4, 0),
        "tone": lambda: np.exp(0.3j * np.arange(60000)) + 0.01 * noise(60000),
        "another rate": lambda: signal_for(detector, clock(15000, 4.2)),
    }[kind]()
    block = fracdelay.symbol_sync_cc(4, detector)
    locks = []
    pauses = range(30000, 60000, 10000)
    run_with_pauses(block, x, {k: lambda: locks.append(block.locked()) for k in pauses})
    assert not any(locks) and not block.locked()


@pytest.mark.parametrize("sps", [2, 5, 16])
@pytest.mark.parametrize("rolloff", [0.1, 0.35, 1])
def test_the_root_raised_cosine(sps, rolloff):
    symbols = random_symbols(6000)
    x = radios.root_raised_cosine(symbols, sps, rolloff)
    wide = fracdelay.interpolator.for_spec(0.9) if sps == 2 else None
    y, times = fracdelay.recover_symbols(
        x, sps, rolloff=rolloff, interpolator=wide, matched_filter=True
    )
    assert error_db(y[100:5900], symbols[100:5900]) < -50
    assert times[100:5900] == pytest.approx(sps * np.arange(100, 5900), abs=0.01 * sps)


@pytest.mark.parametrize("detector", [Detector.feedforward, Detector.mueller_muller])
@pytest.mark.parametrize("length", [241, 240])
def test_matched_taps_add_no_delay(detector, length):
    symbols = random_symbols(6000)
    x = radios.root_raised_cosine(symbols, 4, 0.35)
    taps = 2 * np.array(firdes.root_raised_cosine(1, 8, 1, 0.35, 2 * length - 1))[::2]
    block = fracdelay.symbol_sync_cc(4, detector, matched_filter=taps)
    out = run(block, x, [tag(4 * 3000)], most=37)
    assert error_db(out.y[2000:5900], symbols[2000:5900]) < -50
    assert out.tagged() == [(3000, 12000)]


def test_the_matched_filter_follows_the_symbol_rate():
    first, second = random_symbols(3000), random_symbols(6000, seed=1)
    x = np.r_[
        radios.root_raised_cosine(first, 4, 0.35),
        radios.root_raised_cosine(second, 7, 0.35),
    ]
    block = fracdelay.symbol_sync_cc(4, matched_filter=True)
    y, _ = run_with_pauses(block, x, {12000: lambda: block.set_sps(7)})
    assert error_db(y[-3000:-100], second[-3000:-100]) < -50


def test_each_burst_has_its_own_matched_filter():
    x = radios.root_raised_cosine(random_symbols(500), 4, 0.35)
    block = fracdelay.symbol_sync_cc(4, bursts=fracdelay.bursts("n"), matched_filter=True)
    out = run(block, x, [tag(0, "n", 1200), tag(1200, "n", 800)])
    alone = [
        fracdelay.recover_symbols(part, 4, matched_filter=True)[0]
        for part in (x[:1200], x[1200:])
    ]
    assert out.y == pytest.approx(np.concatenate(alone), abs=1e-5)
    assert out.tagged("n") == [(0, 300), (300, 200)]


@pytest.mark.parametrize("bt", [None, 0.5, 0.3])
@pytest.mark.parametrize("carrier", [0, 0.2], ids=["tuned", "a fifth of the rate off"])
def test_msk_errs_as_with_perfect_timing(bt, carrier):
    sent, period = bits(60000), 8.004
    t = clock(len(sent), period)
    clean = np.exp(1j * radios.gaussian_phase(sent, t, bt))
    channel = firdes.low_pass(1, period, 0.6, 0.3)

    def received(ebn0_db):
        added = noise(len(t)) * np.sqrt(period) * 10 ** (-ebn0_db / 20)
        return np.convolve(clean + added, channel, "same")

    def bit_errors(x, times):
        y = fracdelay.delay(x, np.r_[np.arange(len(times)) - times, 0 * t][: len(x)])
        steps = np.angle(y[1 : len(times)] * y[: len(times) - 1].conj())
        return np.sum(np.sign(steps) != sent[100 : 99 + len(times)])

    x = received(9)
    _, times = fracdelay.recover_symbols(
        x * np.exp(2j * np.pi * carrier * t), 8, Detector.msk
    )
    times = times[times > 99.8 * period][:59000]
    perfect = (100.3 + np.arange(59000)) * period
    assert bit_errors(x, times) < bit_errors(received(8.8), perfect)


@pytest.mark.parametrize("esn0_db", [4, 8])
@pytest.mark.parametrize("carrier", [0, 0.05, -0.3])
def test_oqpsk_errs_as_with_perfect_timing(esn0_db, carrier):
    i, q, period = bits(60000), bits(60000, 1), 4.002
    t = clock(len(i), period)
    x = radios.offset_qpsk(i, q, t) + matched_noise(len(t), period, esn0_db)
    y, times = fracdelay.recover_symbols(
        x * np.exp(2j * np.pi * (carrier * t + 0.1)), 4, Detector.oqpsk, osps=2
    )
    at = times / period - 0.3
    y *= np.exp(-2j * np.pi * (carrier * at + 0.1))
    first = np.searchsorted(at, 99.75)
    wrong = [
        y.real[first::2][:59000] * i[100:59100] < 0,
        y.imag[first + 1 :: 2][:59000] * q[100:59100] < 0,
    ]
    bound = erfc(np.sqrt(10 ** ((esn0_db - 0.2) / 10) / 2)) / 2
    assert np.mean(wrong) < bound


@every_detector
def test_the_array_function_equals_the_block(detector):
    x = signal_for(detector, clock(9000, 3.01))
    options = {"osps": 2, "matched_filter": [0.1, 0.8, 0.1]}
    y, times = fracdelay.recover_symbols(x, 3, detector, **options)
    block = make("symbol_sync", x, 3, detector, **options)
    assert run(block, x, most=50).y == pytest.approx(y, abs=1e-5)
    assert times.dtype == float and len(times) == len(y)


@pytest.mark.parametrize("count", [0, 1, 5])
def test_short_arrays(count):
    y, times = fracdelay.recover_symbols(np.ones(count), 4, matched_filter=True)
    assert len(y) == len(times) == pytest.approx(count / 4, abs=1)


def test_radio_tags_tell_the_symbols_time_and_rate():
    x = modulate(random_symbols(3000), clock(3000, 8))
    tags = [tag(0, "rx_rate", 8000.0), rx_time(8001, 50, 0.25)]
    out = run(fracdelay.symbol_sync_cc(8, osps=2), x, tags)
    assert out.tagged("rx_rate") == [(0, 2000)]
    ((item, (seconds, fraction)),) = out.tagged("rx_time")
    assert (item, seconds) == (2000, 50)
    assert fraction == pytest.approx(0.25 + (8002.4 - 8001) / 8000, abs=2e-6)


@pytest.mark.parametrize(
    "options, words",
    [
        ({"detector": Detector.msk}, "detector is msk.*IQ"),
        ({"detector": Detector.oqpsk}, "detector is oqpsk.*IQ"),
        ({"matched_filter": []}, "length of matched_filter is 0"),
        ({"matched_filter": [0, 0]}, "energy of matched_filter"),
        ({"matched_filter": [1, np.nan]}, "matched_filter"),
        ({"matched_filter": [1j]}, "matched_filter"),
    ],
)
def test_refusals(options, words):
    with pytest.raises((ValueError, TypeError), match=words):
        fracdelay.symbol_sync_ff(4, **options)
