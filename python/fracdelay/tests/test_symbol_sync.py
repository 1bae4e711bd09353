# SPDX-License-Identifier: GPL-3.0-or-later
import importlib.util
import sys
from math import erfc

import numpy as np
import pmt
import pytest
from flowgraphs import Output, listen, make, run, run_with_pauses, sink, source, tag
from gnuradio import digital, fracdelay, gr
from signals import (
    QAM16,
    error_db,
    matched_noise,
    modulate,
    noise,
    peak_db,
    random_symbols,
    recording,
)

DETECTORS = list(fracdelay.detector.__members__.values())[:6]  # those for PSK
LOOPS = DETECTORS[1:]
every_detector = pytest.mark.parametrize("detector", DETECTORS, ids=lambda d: d.name)
every_loop = pytest.mark.parametrize("detector", LOOPS, ids=lambda d: d.name)


def transmit(symbols, sps, offset=0.003, phase=0.3, **options):
    """The samples of symbols whose clock is `offset` slower than nominal."""
    period = sps * (1 + offset)
    return modulate(
        symbols, np.arange(int(len(symbols) * period)) / period - phase, **options
    )


def paired(y, symbols, skip, count=None):
    """Outputs from `skip` on, and the symbols that they stand for."""
    y = y[skip : len(y) - 100][:count]
    match = np.abs(np.correlate(symbols, y[:500], "valid"))
    first = int(np.argmax(match))
    y = y[: len(symbols) - first - 50]
    return y, symbols[first : first + len(y)]


def mer(y, symbols, skip=100):
    return -error_db(*paired(y, symbols, skip))


@pytest.mark.parametrize("sps", [1.5, 2.02, 4, 32])
@pytest.mark.parametrize("amplitude, offset", [(1e-3, 0.003), (1e3, -0.003)])
def test_the_floor_with_defaults(sps, amplitude, offset):
    symbols = random_symbols(4000)
    x = amplitude * np.exp(1j) * transmit(symbols, sps, offset)
    block = fracdelay.symbol_sync_cc(sps)
    assert mer(run(block, x).y / amplitude / np.exp(1j), symbols) > 50
    assert block.locked()
    assert block.sps() == pytest.approx(sps * (1 + offset), rel=1e-4)


def test_the_floor_with_a_narrow_loop_and_a_wide_interpolator():
    symbols = random_symbols(20000)
    block = fracdelay.symbol_sync_cc(
        1.5,
        fracdelay.detector.mueller_muller,
        0.002,
        interpolator=fracdelay.interpolator.for_spec(0.9, -80),
    )
    assert mer(run(block, transmit(symbols, 1.5)).y, symbols, 8000) > 55


@every_detector
@pytest.mark.parametrize("kind", ["bpsk", "qpsk", "qam16", "fsk4"])
def test_every_detector_locks(detector, kind):
    points = {
        "bpsk": np.array([-1, 1 + 0j]),
        "qpsk": None,
        "qam16": QAM16,
        "fsk4": np.arange(-3, 4, 2) / np.sqrt(5),
    }[kind]
    symbols = random_symbols(8000) if points is None else random_symbols(8000, points)
    given = {"qam16": 7 * QAM16, "fsk4": [-3, -1, 1, 3]}.get(kind)
    x = 300 * transmit(symbols, 3.3)
    block = make("symbol_sync", x, 3.3, detector, 0.003, constellation=given)
    assert mer(run(block, x).y / 300, symbols, 4000) > 24
    assert block.locked()


@every_loop
@pytest.mark.parametrize(
    "loop_bw, damping, rolloff, sps",
    [(0.002, 0.7, 0.35, 2), (0.01, 1, 0.35, 5.5), (0.01, 2, 0.8, 3)],
)
def test_loop_bw_is_the_noise_bandwidth(detector, loop_bw, damping, rolloff, sps):
    # The response to a square wave of timing gives the loop's step response, and the
    # energy in that one's slope is twice the bandwidth.
    half, steps, size = int(8 * damping**2 / loop_bw), 120, 0.06
    symbols = random_symbols(half * (steps + 2))
    t = np.arange(int(len(symbols) * sps)) / sps
    x = 1e-3 * modulate(symbols, t - size * (t // half % 2), rolloff, span=6)
    top, block = gr.top_block(), fracdelay.symbol_sync_cc(
        sps, detector, loop_bw, damping, rolloff=rolloff
    )
    top.connect(source(x), block, sink(x))
    errors = sink(1.0)
    top.connect((block, 1), errors)
    top.run()
    y = np.array(errors.data())[half : half * (steps + 1)].reshape(steps, half)
    remaining = (y * (-1.0) ** np.arange(steps)[:, None]).mean(axis=0) / size

    # Fit that with the error of a second-order loop, by bandwidth and damping.
    n = np.arange(half)

    def misfit(bandwidth, zeta):
        poles = np.roots([1, 2 * zeta, 1]) * 2 * bandwidth / (zeta + 0.25 / zeta)
        model = (poles[0] * np.exp(poles[0] * n) - poles[1] * np.exp(poles[1] * n)) / (
            poles[0] - poles[1]
        )
        return np.sum((remaining - model.real) ** 2)

    trials = [
        (b, z)
        for b in loop_bw * np.arange(0.4, 2, 0.02)
        for z in damping * np.array([0.7, 1.01, 1.4])
    ]
    assert min(trials, key=lambda trial: misfit(*trial))[0] == pytest.approx(
        loop_bw, rel=0.2
    )


@pytest.mark.parametrize("esn0_db", [3, 7])
def test_the_bit_error_rate_is_that_of_perfect_timing(esn0_db):
    symbols = random_symbols(150000)
    x = transmit(symbols, 2, span=8)
    y, sent = paired(
        run(fracdelay.symbol_sync_cc(2), x + matched_noise(len(x), 2.006, esn0_db)).y,
        symbols,
        0,
    )
    ber = np.mean([y.real * sent.real < 0, y.imag * sent.imag < 0])
    bound = erfc(np.sqrt(10 ** ((esn0_db - 0.1) / 10) / 2)) / 2
    assert ber < bound


@pytest.mark.parametrize("sps", [2, 4.5])
@pytest.mark.parametrize("gaps", [(1500, 4000), (60, 400)])
def test_bursts_come_out_whole(sps, gaps):
    rng = np.random.default_rng(2)
    bursts, pieces, starts = [], [np.zeros(1_000_000, complex)], []
    for seed in range(200):
        bursts.append(random_symbols(160, seed=seed))
        starts.append(sum(map(len, pieces)))
        t = np.arange(int(sps * (170 + rng.integers(*gaps)))) / sps
        t = t * (1 + rng.uniform(-3e-3, 3e-3)) - 5 - rng.uniform()
        pieces += [modulate(bursts[-1], t[t < 175], span=8), np.zeros(np.sum(t >= 175))]
    x = np.concatenate(pieces)
    out = run(
        fracdelay.symbol_sync_cc(sps),
        x + matched_noise(len(x), sps, 20),
        map(tag, starts),
    )

    def text(y):
        return bytes((2 * (y.real > 0) + (y.imag > 0)).astype(np.uint8))

    whole = [
        text(burst) in text(out.y[at : at + 175])
        for burst, (at, _) in zip(bursts, out.tagged())
    ]
    assert sum(whole) >= 198


@every_detector
@pytest.mark.parametrize("fault", ["nan", "inf", "spike", "zeros", "noise", "tags"])
def test_it_locks_again_after_bad_input(detector, fault):
    symbols = random_symbols(14000)
    x, tags = transmit(symbols, 4, span=8), []
    if fault == "tags":
        clock = pmt.make_tuple(pmt.from_double(0), pmt.from_double(1e-9))
        tags = [
            tag(8000, "time_est", 1e9),
            tag(8001, "time_est", np.nan),
            tag(8002, "clock_est", clock),
            tag(8003, "clock_est", "junk"),
        ]
    elif fault in ("zeros", "noise"):
        x[8000:20000] = 0 if fault == "zeros" else noise(12000)
    else:
        x[8000] = {"nan": np.nan, "inf": np.inf, "spike": 1e6}[fault]
    block = fracdelay.symbol_sync_cc(4, detector)
    y = run(block, x, tags).y
    assert len(y) == pytest.approx(len(symbols), rel=0.005)
    assert mer(y, symbols, 10000) > 22
    assert block.locked()


@every_detector
@pytest.mark.parametrize("value", [0, 1, np.inf, np.nan])
@pytest.mark.parametrize("count", [0, 1, 3, 20000])
def test_a_constant_gives_symbols_at_the_nominal_rate_and_finite_if_it_is(
    detector, value, count
):
    block = fracdelay.symbol_sync_ff(4, detector)
    y = run(block, np.full(count, float(value))).y
    assert len(y) == pytest.approx(count / 4, rel=0.01, abs=1)
    assert np.isfinite(y).all() or not np.isfinite(value)
    assert not block.locked()


@every_detector
@pytest.mark.parametrize("most", [1, 13])
def test_call_size_makes_no_difference(detector, most):
    x = transmit(random_symbols(2500), 2.5) / 2
    whole, cut = (
        run(fracdelay.symbol_sync_cc(2.5, detector), x, most=m).y for m in (None, most)
    )
    assert peak_db(whole - cut) < -120


@pytest.mark.parametrize("osps", [1, 2])
def test_outputs_and_tags_are_on_their_symbols(osps):
    symbols, period = random_symbols(3000), 8 * 1.003
    x = transmit(symbols, 8, phase=0.5)
    marked = np.arange(0, 2990, 37)
    tags = [tag(round((k + 0.5) * period), value=k) for k in marked] + [
        tag(len(x) - 1, "last")
    ]
    top, block = gr.top_block(), fracdelay.symbol_sync_cc(8, osps=osps)
    ends = [sink(x), sink(1.0), sink(1.0)]
    top.connect(source(x, tags), block)
    for port, end in enumerate(ends):
        top.connect((block, port), end)
    top.run()
    out, errors, periods = map(Output.of, ends)
    expected = modulate(symbols, np.arange(len(out.y)) / osps)
    assert error_db(out.y, expected) < -45
    assert out.tagged() == [(k * osps, k) for k in marked]
    assert out.tagged("last") == [(len(out.y) - 1, len(x) - 1)]
    assert periods.y == pytest.approx(period, rel=1e-4)
    assert np.abs(errors.y).max() < 0.01


@pytest.mark.parametrize("detector", DETECTORS[:2], ids=lambda d: d.name)
def test_status_reports_each_change(detector):
    signal = transmit(random_symbols(6000), 2, span=8)
    x = np.r_[noise(20000), signal, noise(20000, 1)]
    top, block = gr.top_block(), fracdelay.symbol_sync_cc(2, detector)
    top.connect(source(x), block, sink(x))
    messages = listen(top, block, "status")
    top.run()
    assert messages() == [{"channel": 0, "locked": True}, {"channel": 0, "locked": False}]


@every_loop
@pytest.mark.parametrize("key", ["time_est", "clock_est"])
def test_the_correlator_seeds_the_loop(detector, key):
    symbols = random_symbols(160)
    x = np.r_[0.01 * noise(8000), modulate(symbols, (np.arange(800) - 42.4) / 4)]
    value = (
        0.4
        if key == "time_est"
        else pmt.make_tuple(pmt.from_double(0.4), pmt.from_double(4))
    )
    block = fracdelay.symbol_sync_cc(
        4, detector, 0.002, max_deviation=0.0002 if key == "time_est" else 0.01
    )
    out = run(block, x, [tag(8042, key, value)])
    ((at, _),) = out.tagged(key)
    assert error_db(out.y[at : at + 160], symbols) < -24


@every_detector
def test_the_symbol_rate_jumps(detector):
    first, second = random_symbols(3000), random_symbols(4000, seed=1)
    x = np.r_[transmit(first, 4, 0, span=8), transmit(second, 45, span=8)]
    block = fracdelay.symbol_sync_cc(4, detector)
    y, _ = run_with_pauses(block, x, {12000: lambda: block.set_sps(45)})
    assert mer(y, second, len(y) - 1500) > 22
    assert block.sps() == pytest.approx(45 * 1.003, rel=2e-3)


@every_detector
def test_a_new_bandwidth_loses_no_symbol(detector):
    symbols = random_symbols(8000)
    block = fracdelay.symbol_sync_cc(4, detector)
    y, _ = run_with_pauses(
        block, transmit(symbols, 4, span=8), {20000: lambda: block.set_loop_bw(0.002)}
    )
    assert mer(y, symbols, 1500) > 24
    assert block.loop_bw() == 0.002


@pytest.mark.parametrize("detector", DETECTORS[:2], ids=lambda d: d.name)
@pytest.mark.parametrize("osps", [1, 2])
def test_a_dragged_slider_keeps_every_symbol_in_its_place(detector, osps):
    symbols = random_symbols(8000)
    block = fracdelay.symbol_sync_cc(4, detector, osps=osps)

    def drag():
        for step in range(1, 40):
            block.set_sps(4 + 1e-4 * step)

    y, _ = run_with_pauses(block, transmit(symbols, 4, span=8), {16000: drag})
    assert mer(y[::osps], symbols, 1500) > 20


def test_nothing_in_gives_nothing_out():
    assert len(run(fracdelay.symbol_sync_ff(32), np.zeros(0)).y) == 0


def test_a_stock_constellation_is_accepted():
    points = np.array(digital.constellation_8psk().points())
    symbols = random_symbols(6000, points / np.abs(points))
    block = fracdelay.symbol_sync_cc(
        4, fracdelay.detector.mueller_muller, constellation=digital.constellation_8psk()
    )
    assert mer(run(block, transmit(symbols, 4)).y, symbols, 3000) > 35


@pytest.mark.parametrize(
    "options, words",
    [
        ({"sps": 1.3}, "sps is 1.3.*1.35"),
        ({"sps": 1.4, "rolloff": 1}, "sps is 1.4.*1.5"),
        ({"osps": 17}, "osps is 17"),
        ({"loop_bw": 0}, "loop_bw is 0"),
        ({"max_deviation": 1.5}, "max_deviation is 1.5"),
        ({"constellation": [0, 0]}, "constellation"),
        ({"constellation": "qpsk"}, "constellation is 'qpsk'"),
    ],
)
def test_refusals(options, words):
    with pytest.raises(ValueError, match=words):
        fracdelay.symbol_sync_cc(**{"sps": 2, **options})


@pytest.mark.parametrize(
    "name, frames",
    [
        ("tigrisat.wav", 4),
        ("us04.wav", 2),
        ("quetzal1.wav", 1),
        ("picsat_9k6.wav", 57),
        ("pwsat2.wav", 4),
    ],
)
def test_every_frame_of_a_recording(name, frames):
    spec = importlib.util.spec_from_file_location("decode", recording("decode.py"))
    decode = sys.modules["decode"] = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(decode)

    def ours(sps, is_complex):
        return make("symbol_sync", 1j if is_complex else 1.0, sps)

    path = recording(name)
    assert len(decode.decode(path, decode.load_settings(path), ours)) >= frames


def test_the_damping_changes_live():
    x = np.repeat(np.random.default_rng(0).choice([-1.0, 1.0], 2000), 4)[1:]
    moved, built, usual = (
        fracdelay.symbol_sync_ff(4, "gardner", damping=each) for each in (1, 0.3, 1)
    )
    moved.set_damping(0.3)
    first, second, third = (run(block, x).y[:1900] for block in (moved, built, usual))
    assert moved.damping() == 0.3
    assert np.array_equal(first, second) and not np.allclose(first, third)
