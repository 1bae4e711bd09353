# SPDX-License-Identifier: GPL-3.0-or-later
"""Symbols whose rate nobody gave: the search, the block and the command."""

import pickle

import numpy as np
import pytest
import soundfile
from command import figures, in_scratch_folder, refusal, save  # noqa: F401
from flowgraphs import Output, listen, run, run_with_pauses, rx_time, sink, source, tag
from gnuradio import blocks, fracdelay, gr
from radios import count_whole, root_raised_cosine
from receivers import is_whole, receive, serial_frames, serial_line, smoothed
from receivers import waveform, without_symbols
from signals import QPSK, modulate, noise, peak_db, random_symbols, recording


def sent(count, sps, seed=0):
    """QPSK at 20 dB, and its symbols."""
    symbols = random_symbols(count, seed=seed)
    x = modulate(symbols, np.arange(int(count * sps)) / sps, span=8)
    return x + 0.1 * noise(len(x), seed), symbols


def hiss(count):
    return 0.1 * noise(count, 99)


def text_bits(seed):
    """Eight-bit frames with one or two stop bits, and a period."""
    rng = np.random.default_rng(seed)
    return serial_frames(rng, 8, 1 + seed % 2)[::2], rng.uniform(4, 18)


@pytest.mark.parametrize("seed", range(12))
def test_text_on_a_serial_line_gives_the_baud_rate_and_not_that_of_its_letters(seed):
    bits, sps = text_bits(seed)
    x = modulate(bits, np.arange(int(len(bits) * sps)) / sps, span=8)
    x += 0.1 * noise(len(x), seed, True)
    assert fracdelay.estimate_sps(x).sps == pytest.approx(sps, rel=1e-3)


@pytest.mark.parametrize("seed", range(12))
def test_a_wide_range_does_not_stay_on_a_line_of_the_frames(seed):
    bits, sps = text_bits(seed)
    x = bits[(np.arange(int(len(bits) * sps)) / sps).astype(int)]
    start = sps * [0.9, 0.9, 1.12, 1.12][seed % 4]
    times = fracdelay.recover_symbols(x, start, max_deviation=0.25).times
    assert is_whole(times, sps * (np.arange(20, len(bits) - 20) + 0.5) - 0.5)


@pytest.mark.parametrize("stop, least_right", [(1, 0.95), (2, 0.95), (1.5, 0)])
def test_random_serial_lines_give_their_baud_rate_or_none(stop, least_right):
    """With 1.5 stop bits, the only steady clock is that of half bits."""
    lines = [serial_line(seed, stop) for seed in range(60)]
    found, locked = [], []
    for x, sps in lines:
        period = sps / 2 if stop == 1.5 else sps
        found.append(fracdelay.estimate_sps(x).sps / period)
        result = fracdelay.recover_symbols(x, None)
        steps = np.diff(result.times[result.locked])
        locked.append(np.median(steps) / period if len(steps) else np.nan)
    for errors in abs(np.array([found, locked]) - 1):
        assert np.mean(errors > 0.005) < 0.02 and np.mean(errors < 0.005) >= least_right


def in_audio(bits, sps, index, seed):
    """As the tones of FSK, around a fifth of the sample rate."""
    n = np.arange(int(len(bits) * sps))
    phase = np.pi * index * np.cumsum(bits[(n / sps).astype(int)]) / sps
    return np.cos(0.4 * np.pi * n + phase) + 0.1 * noise(len(n), seed, True)


@pytest.mark.parametrize("index", [1.7, 3.74, 9])
@pytest.mark.parametrize("seed", range(4))
def test_wide_fsk_in_audio_gives_its_baud_rate(seed, index):
    bits = random_symbols(1500, [-1.0, 1.0], seed)
    found = fracdelay.estimate_sps(in_audio(bits, 80, index, seed))
    assert found.sps == pytest.approx(80, rel=1e-3)


def test_afsk_with_many_idle_flags_does_not_give_twice_its_baud_rate():
    found = []
    for seed in range(12):
        data = np.r_[
            np.tile([0, 1, 1, 1, 1, 1, 1, 0], 40), random_symbols(560, [0, 1], seed)
        ]
        levels = np.tile(np.cumsum(1 - data) % 2 * 2.0 - 1, 2)  # NRZI
        found.append(fracdelay.estimate_sps(in_audio(levels, 18.375, 1 / 1.2, seed)).sps)
    errors = abs(np.array(found) / 18.375 - 1)
    assert not any(errors > 0.005) and np.mean(errors < 0.005) > 0.5


@pytest.mark.parametrize("rolloff", [0.15, 0.2])
@pytest.mark.parametrize("tuning", [-0.09, -0.05, 0.04, 0.07])
def test_a_steep_band_that_is_a_little_off_tune_gives_its_rate(rolloff, tuning):
    t = np.arange(48000) / 6
    x = modulate(random_symbols(8000), t, rolloff, 16) * np.exp(2j * np.pi * tuning * t)
    assert fracdelay.estimate_sps(x + hiss(len(x)) / 10).sps == pytest.approx(6, rel=1e-3)


@pytest.mark.parametrize("seed", range(12))
def test_a_short_burst_in_the_louder_hiss_of_an_fm_receiver_is_found(seed):
    rng = np.random.default_rng(seed)
    sps, gap = rng.uniform(5, 30), rng.integers(100, 900)
    t = np.arange(int(1200 * sps)) / sps - gap
    heard = waveform(rng, "gfsk", 0, 230, t) + 0.1 * sps**0.5 * noise(len(t), seed)
    x = np.gradient(np.unwrap(np.angle(smoothed(heard, sps))))
    assert fracdelay.estimate_sps(x).sps == pytest.approx(sps, rel=0.005)
    assert is_whole(
        fracdelay.recover_symbols(x, None).times, sps * (gap + np.arange(4, 226))
    )


def test_random_receivers_give_their_rate():
    right = 0
    for it in map(receive, range(150)):
        if found := fracdelay.estimate_sps(it.x):
            assert min(abs(found.sps / (p[1] - p[0]) - 1) for p in it.packets) < 0.005
            right += 1
    assert right >= 0.95 * 150


def test_signals_with_no_symbols_give_none():
    answers = [fracdelay.estimate_sps(without_symbols(seed)) for seed in range(150)]
    assert sum(map(bool, answers)) <= 0.02 * 150


@pytest.mark.parametrize("seed", range(24))
def test_any_rate_carrier_and_level(seed):
    rng, is_real = np.random.default_rng(seed), seed % 2
    sps = np.exp(rng.uniform(np.log(8 if is_real else 2), np.log(200)))
    centre = rng.uniform(1.2 / sps, 0.4) if is_real else rng.uniform(-0.5, 0.5)
    x, _ = sent(1200, sps, seed)
    x = x * np.exp(2j * np.pi * centre * np.arange(len(x))) * 10 ** rng.uniform(-15, 15)
    x[rng.integers(len(x))] = np.nan
    found = fracdelay.estimate_sps(x.real if is_real else x)
    assert found.sps == pytest.approx(sps, rel=1e-3) and found.confidence > 10
    assert abs((found.centre - centre + 0.5) % 1 - 0.5) < 0.1 / sps


@pytest.mark.parametrize("x", [[], [1.0], np.zeros(9000), np.ones(9000), [np.nan] * 900])
def test_nothing_gives_no_estimate_and_no_symbols(x):
    found = fracdelay.estimate_sps(x)
    assert not found and np.isnan(found.sps) and np.isnan(found.centre)
    assert len(fracdelay.recover_symbols(x, None).symbols) == 0


def test_a_rate_outside_the_range_is_not_answered_by_its_harmonic():
    x = random_symbols(600, [-1.0, 1.0]).repeat(300) + hiss(180000).real
    assert not fracdelay.estimate_sps(x)
    assert fracdelay.estimate_sps(x, 100, 1000).sps == pytest.approx(300, rel=1e-3)
    with pytest.raises(ValueError, match="max_sps is 3"):
        fracdelay.estimate_sps(x, 5, 3)


def test_results_unpack_and_pickle():
    x, _ = sent(500, 4)
    found, result = fracdelay.estimate_sps(x), fracdelay.recover_symbols(x, 4)
    symbols, times = again = pickle.loads(pickle.dumps(result))
    assert pickle.loads(pickle.dumps(found)) == found
    assert again.locked.dtype == bool and again.locked.all()
    assert len(symbols) == len(times) == len(again.locked) == 500


@pytest.mark.parametrize(
    "options", [{}, {"matched_filter": True, "osps": 2}, {"detector": "gardner"}]
)
@pytest.mark.parametrize("sps", [2, 7.3, 60])
def test_it_does_as_well_as_when_told(sps, options):
    x = np.r_[hiss(9000), sent(3000, sps)[0], hiss(int(400 * sps))]
    blind, told = (fracdelay.recover_symbols(x, it, **options) for it in (None, sps))
    since = 9000 + sps * (1500 if "detector" in options else 4.25)
    inside = [it.times[it.times > since][:1400] for it in (blind, told)]
    step = sps / options.get("osps", 1)
    errors = [np.std(((times - 9000) / step + 0.5) % 1) for times in inside]
    assert errors[0] < 1.2 * errors[1] + 0.001 and blind.times[0] < sps
    assert abs(inside[0] - inside[1]).max() < 0.15 * sps


def changing():
    """Senders at several rates, some after a pause, and the times of their symbols."""
    pieces, packets = [], []
    for seed, (gap, count, sps) in enumerate(
        [(3000, 4000, 4), (0, 3000, 10.5), (9000, 300, 10.5), (0, 5000, 2.5), (0, 900, 5)]
    ):
        pieces += [hiss(gap)] if gap else []
        packets.append(sum(map(len, pieces)) + sps * np.arange(count))
        pieces.append(sent(count, sps, seed)[0])
    return np.concatenate(pieces), packets


def test_a_change_of_rate_is_followed():
    x, packets = changing()
    found = fracdelay.recover_symbols(x, None)
    assert np.diff(found.times).min() > 0
    for truth in packets:
        assert is_whole(found.times, truth[150:-50])


@pytest.mark.parametrize("rates", [[3, 5, 7, 11, 40], [3, 4, 6, 8, 12]])
@pytest.mark.parametrize("seed", range(10))
def test_short_bursts_of_several_senders_are_all_received(seed, rates):
    rates = np.random.default_rng(seed).permutation(rates)
    bursts = [sent(400, sps, seed + sps) for sps in rates]
    x = np.concatenate([np.r_[hiss(3000), burst] for burst, _ in bursts])
    y = fracdelay.recover_symbols(x, None).symbols
    assert count_whole(y, [symbols[4:-4] for _, symbols in bursts], QPSK) == 5


def test_with_no_rate_given_random_receivers_lose_no_more_packets():
    lost = np.zeros(2, int)
    for it in map(receive, range(300)):
        both = [fracdelay.recover_symbols(it.x, s, **it.options) for s in (None, it.sps)]
        if len(both[0].times):
            lost += [sum(not is_whole(r.times, p) for p in it.packets) for r in both]
    assert lost[0] <= lost[1] + 2


def test_what_came_before_a_rate_that_would_not_lock_is_still_held():
    far = sent(2500, 12)[0] * np.exp(0.6j * np.pi * np.arange(30000))
    x = np.r_[far, hiss(9000), sent(2000, 4)[0]].real
    found = fracdelay.recover_symbols(x, None)
    assert found.times[0] < 4 and found.locked[-1900:].all()


def test_a_loop_gets_a_burst_too_short_to_lock_on():
    burst, symbols = sent(250, 5)
    x = np.r_[hiss(3000), burst, hiss(30000)]
    y = fracdelay.recover_symbols(x, None, "gardner").symbols
    assert count_whole(y, [symbols[120:-4]], QPSK) == 1


@pytest.mark.parametrize("frequency", [0.03, 0.3])
def test_a_strong_spur_does_not_hide_the_rate(frequency):
    x, _ = sent(3000, 6.1)
    x += 30 * np.exp(2j * np.pi * frequency * np.arange(len(x)))
    assert fracdelay.estimate_sps(x).sps == pytest.approx(6.1, rel=1e-3)


def test_the_commands_centre_picks_the_weaker_of_two_signals():
    n = np.arange(60000)
    strong, weak = sent(6000, 10)[0], sent(3000, 20, 1)[0] / 3
    save("in.cf32", strong * np.exp(0.3j * np.pi * n) + weak * np.exp(-0.5j * np.pi * n))
    said = figures("symbols in.cf32 --rate 48k --centre -12k out.npy")
    assert said["baud"] == pytest.approx(2400, rel=1e-3) and said["locked"][0][0] >= 0
    assert len(np.load("out.npy")) == pytest.approx(3000, abs=2)


@pytest.mark.parametrize("seed", range(4))
def test_the_command_does_not_take_a_teleprinters_frames_for_slow_symbols(seed):
    halves = serial_frames(np.random.default_rng(seed), 5, 1.5)[:3000]
    x = in_audio(halves, 60, 4.5, seed)  # a shift of 9 times the baud rate
    soundfile.write("in.wav", x / 2, 6000)
    assert "no symbols were found" in refusal("symbols in.wav")


@pytest.mark.parametrize("most", [None, 7, 1000])
def test_the_block_equals_the_function_and_says_its_rate(most):
    x, packets = changing()
    top, block, end = gr.top_block(), fracdelay.symbol_sync_cc(None), sink(x)
    assert block.sps() == 0
    block.set_max_noutput_items(most or 1 << 20)
    top.connect(source(x, [tag(packets[1][1000])]), block, end)
    heard = listen(top, block, "status")
    top.run()
    y, times = fracdelay.recover_symbols(x, None)
    assert peak_db(Output.of(end).y - y) < -90
    assert Output.of(end).tagged()[0][0] == abs(times - packets[1][1000]).argmin()
    rates = [round(each["sps"], 1) for each in heard() if each["locked"]]
    assert list(dict.fromkeys(rates)) == [4, 10.5, 2.5, 5]


@pytest.mark.parametrize("before", [0, 2000])
def test_a_burst_after_more_noise_than_is_held_keeps_its_time(before):
    burst, symbols = sent(600, 5, 1)
    x = np.r_[sent(2000, 8)[0][: 8 * before], hiss(1_400_000), burst, hiss(3000)]
    tags = [tag(0, "rx_rate", 1e6), rx_time(0, 100, 0)]
    out = run(fracdelay.symbol_sync_cc(None), x, tags)
    assert count_whole(out.y, [symbols[4:-4]], QPSK) == 1 and len(out.y) < 230_000
    times = fracdelay.recover_symbols(x, None).times
    at, (seconds, fraction) = out.tagged("rx_time")[-1]
    assert times[at] > 300_000
    assert seconds + fraction == pytest.approx(100 + times[at] / 1e6, abs=1e-9)
    assert out.tagged("rx_rate")[-1][1] == pytest.approx(2e5, rel=1e-3)


def test_the_rate_can_be_told_and_taken_back():
    (a, first), (b, second) = sent(9000, 4), sent(9000, 6, 1)
    x, block = np.r_[hiss(5000), a, b], fracdelay.symbol_sync_cc(None)
    actions = {
        2000: lambda: block.set_loop_bw(0.002),
        3000: lambda: block.set_sps(4),
        20000: lambda: block.set_sps(None),
    }
    y, made = run_with_pauses(block, x, actions)
    assert made[0] == 0 and block.sps() == pytest.approx(6, rel=1e-3)
    assert count_whole(y, [first[4:-50], second[150:-4]], QPSK) == 2


def test_a_fork_that_joins_again_does_not_stall():
    x = np.r_[hiss(300_000), sent(20000, 4)[0]]
    top, add, end, start = gr.top_block(), blocks.add_cc(), sink(x), source(x)
    top.connect(start, fracdelay.symbol_sync_cc(None), add, end)
    top.connect(start, blocks.keep_one_in_n(8, 4), (add, 1))
    top.run()
    assert len(end.data()) == pytest.approx(len(x) / 4, rel=0.01)


@pytest.mark.parametrize(
    "option",
    [{"max_latency": 256}, {"bursts": fracdelay.bursts()}, {"detector": "oqpsk"}],
)
def test_what_a_search_cannot_keep_to_is_refused(option):
    with pytest.raises(ValueError, match=f"sps is None, .*{[*option][0]}"):
        fracdelay.symbol_sync_cc(None, **option)


@pytest.mark.parametrize("count, sps", [(3000, 12.5), (900, 250), (130_000, 4)])
def test_the_command_mixes_down_and_writes_the_symbols(count, sps):
    symbols = random_symbols(count, np.array([-1, 1 + 0j]))
    x = np.r_[
        np.zeros(20000), fracdelay.resample(root_raised_cosine(symbols, 4, 0.35), 4, sps)
    ]
    save(
        "in.cf32", x * np.exp(-2j * np.pi * 0.21 * np.arange(len(x))) + 0.3 * hiss(len(x))
    )
    said = figures("symbols in.cf32 out.cf32 --rate 1M --plot eye.png")
    assert said["baud"] == pytest.approx(1e6 / sps, rel=1e-3)
    assert said["centre_hz"] == pytest.approx(-210e3, abs=0.05e6 / sps)
    ((start, stop),) = said["locked"]
    assert abs(start - 20000) < 100 * sps and stop > len(x) - 20 * sps
    y = np.fromfile("out.cf32", np.complex64)
    changes = np.sign((y[1:] * y[:-1].conj()).real)  # whatever is left of the carrier
    expected = (symbols[1:] * symbols[:-1]).real[20:-20]
    assert expected.astype(np.int8).tobytes() in changes.astype(np.int8).tobytes()
    assert len(y) == said["symbols"]


@pytest.mark.parametrize(
    "name, baud, centre",
    [("us04.wav", 9600, 0), ("pwsat2.wav", 1200, 1450), ("picsat_9k6.wav", 9600, 12000)],
)
@pytest.mark.parametrize("is_told", [False, True])
def test_the_command_on_satellites(name, baud, centre, is_told):
    said = figures(f"symbols {recording(name)}" + f" --baud {baud}" * is_told)
    assert said["baud"] == pytest.approx(baud, rel=0.005) and said["locked"]
    assert said["centre_hz"] == pytest.approx(centre, abs=0.05 * baud)


@pytest.mark.parametrize(
    "line, words",
    [
        ("noise.wav out.f32", "no symbols were found in noise.wav"),
        ("noise.wav --baud 1200", "no symbol clock locks"),
        ("noise.wav --baud 40k", "1.2 samples a symbol"),
        ("raw.cf32 --baud 1200", "add --rate"),
        ("stereo.wav", "choose one with --channel"),
        ("stereo.wav --channel 2", "must be under 2"),
    ],
)
def test_the_command_refuses(line, words, tmp_path):
    soundfile.write("noise.wav", hiss(50000).real, 48000)
    soundfile.write("stereo.wav", np.zeros((100, 2)), 48000)
    save("raw.cf32", hiss(100))
    assert words in refusal(f"symbols {line}") and not (tmp_path / "out.f32").exists()
