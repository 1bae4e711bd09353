# SPDX-License-Identifier: GPL-3.0-or-later
"""Estimates and alignment between receivers that share neither clock nor oscillator."""

import json

import numpy as np
import pytest
import soundfile
from command import call, figures, save
from flowgraphs import listen, post, source
from gnuradio import fracdelay, gr
from signals import error_db, noise, recording
from test_aligner import WINDOW, align, null_db

MARGIN = 4096


def receivers(
    count, delay, drift=0, freq=0, bandwidth=0.7, seed=0, signal=None, real=False
):
    """r, and x[n] = 0.5 exp(j (1 + 2 pi freq n)) r(n - delay - drift n)."""
    if signal is None:
        signal = noise(count + 2 * MARGIN, seed, real, bandwidth)
    n = np.arange(count)
    # Eight times oversampled, where four points of Lagrange are good to -75 dB.
    spectrum, half = np.fft.fft(signal), len(signal) // 2
    fine = 8 * np.fft.ifft(np.insert(spectrum, half, np.zeros(7 * len(signal))))
    whole, part = np.divmod(8 * (MARGIN + n - delay - drift * n), 1)
    x = sum(
        fine[whole.astype(int) + k]
        * np.prod([(part - j) / (k - j) for j in range(-1, 3) if j != k], 0)
        for k in range(-1, 3)
    )
    x = x.real if np.isrealobj(signal) else x * np.exp(1j + 2j * np.pi * freq * n)
    return signal[MARGIN : MARGIN + count], 0.5 * x


def check(found, count, delay, drift, freq, real=False, slack=1):
    assert found.valid
    assert found.delay == pytest.approx(delay + drift * found.centre, abs=1e-3 * slack)
    assert found.drift == pytest.approx(drift, abs=5e-3 * slack / count)
    assert found.freq == pytest.approx(freq, abs=1e-3 * slack / count)
    phase = 0 if real else 1 + 2 * np.pi * freq * found.centre
    assert found.gain * np.exp(1j * (found.phase - phase)) == pytest.approx(
        0.5, abs=2e-3 * slack
    )


@pytest.mark.parametrize("count", [2000, 8192, 100_000])
@pytest.mark.parametrize("drift", [0, 5e-5, -4e-4, 1e-3])
@pytest.mark.parametrize("freq", [0, 1e-4, -0.0083, 0.05, "real"])
def test_the_whole_range(count, drift, freq):
    real, freq = freq == "real", 0 if freq == "real" else freq
    pair = receivers(count, -137.3, drift, freq, real=real)
    found = fracdelay.estimate_delay(*pair, max_freq=abs(freq))
    check(found, count, -137.3, drift, freq, real)
    assert found.coherence > 0.99


@pytest.mark.parametrize("real", [False, True])
@pytest.mark.parametrize("drift", [2e-5, 2e-4, -1e-3])
def test_a_long_noisy_array_gives_one_estimate(real, drift):
    count, freq = 1 << 19, 0 if real else 0.003
    a, b = receivers(count, 500.3, drift, freq, 0.3, real=real)
    a, b = a + noise(count, 1, real), b + 0.5 * noise(count, 2, real)
    found = fracdelay.estimate_delay(a, b, max_freq=2 * freq)
    check(found, count, 500.3, drift, freq, real, slack=15)


def test_bursts_with_silence_between():
    signal = noise(1 << 18, bandwidth=0.7) * np.repeat(np.arange(64) % 19 == 3, 4096)
    count = len(signal) - 2 * MARGIN
    a, b = receivers(count, 77.7, 3e-4, 0.004, signal=signal)
    a, b = a + 0.1 * noise(count, 1), b + 0.05 * noise(count, 2)
    check(
        fracdelay.estimate_delay(a, b, max_freq=0.01), count, 77.7, 3e-4, 0.004, slack=10
    )


def test_a_short_piece_of_either():
    a, b = receivers(30000, 0.4, 5e-4, 0.006)
    found = fracdelay.estimate_delay(a, b[9000:12000], max_freq=0.01)
    assert found.delay + 9000 == pytest.approx(
        0.4 + 5e-4 * (9000 + found.centre), abs=2e-3
    )
    found = fracdelay.estimate_delay(a[9000:12000], b, max_freq=0.01)
    assert found.delay - 9000 == pytest.approx(0.4 + 5e-4 * found.centre, abs=2e-3)


@pytest.mark.parametrize("bandwidth, snr_db", [(0.8, 10), (0.8, 0), (0.1, 10)])
def test_delay_and_frequency_are_near_their_bounds(bandwidth, snr_db):
    rng, errors, level = np.random.default_rng(0), [], 10 ** (-snr_db / 20)
    for seed in range(150):
        delay, drift, freq = rng.uniform(-1, 1, 3) * [50, 1e-4, 0.002]
        a, b = receivers(8192, delay, drift, freq, bandwidth, seed)
        a, b = a + level * noise(8192, 1000 + seed), 2 * b + level * noise(
            8192, 2000 + seed
        )
        found = fracdelay.estimate_delay(a, b, 100, 0.002)
        errors.append([found.delay - delay - drift * found.centre, found.freq - freq])
    # Knapp and Carter's bound on the phase, over the spread in frequency and in time.
    snr = level**-2 / bandwidth
    phase = (2 * 8192 * bandwidth * snr**2 / (1 + 2 * snr)) ** -0.5
    bounds = phase * np.sqrt(3) / (np.pi * np.array([bandwidth, 8192]))
    assert (np.sqrt(np.mean(np.square(errors), 0)) / bounds).max() < 1.25


def test_a_signal_far_under_the_noise():
    for seed in range(10):
        a, b = receivers(8192, 9.3, 5e-5, 0.0083, seed=seed)
        a, b = a + 2.5 * noise(8192, 100 + seed), 2 * b + 2.5 * noise(8192, 200 + seed)
        found = fracdelay.estimate_delay(a, b, max_freq=0.01)
        assert (found.delay, 1e4 * found.freq) == pytest.approx((9.5, 83), abs=0.3)


@pytest.mark.parametrize("count", [8192, 1 << 17])
def test_an_offset_is_followed_or_named(count):
    for freq in np.geomspace(3e-6, 0.05, 25):
        found = fracdelay.estimate_delay(*receivers(count, 37.3, 0, freq))
        if found.valid:
            check(found, count, 37.3, 0, freq)
        else:
            assert found.excess_freq == pytest.approx(freq, rel=1e-3) and freq > 2e-4
            assert "max_freq" in repr(found)


def test_the_wide_search_matches_nothing_unrelated():
    n = np.arange(4096)
    for seed in range(150):
        bandwidth, level = (1, 0.1, 0.01)[seed % 3], (0, 0.1, 3)[seed % 3]
        unrelated = [noise(16384, 2 * seed + i, False, bandwidth)[:4096] for i in (0, 1)]
        tones = [
            np.exp(1j * (0.3 + 1e-4 * seed * i) * n) + level * noise(4096, 2 * seed + i)
            for i in (0, 1)
        ]
        for pair in (unrelated, tones):
            assert not fracdelay.estimate_delay(*pair, max_freq=0.01).valid, seed


def test_a_chirp_tells_its_delay_only_if_the_tuner_is_known():
    def chirp(t):
        return np.exp(0.6j * np.pi * (t - 4096) ** 2 / 8192)

    a, b = chirp(np.arange(8192)), chirp(np.arange(8192) - 20.3)
    assert fracdelay.estimate_delay(a, b).delay == pytest.approx(20.3, abs=1e-3)
    detuned = b * np.exp(0.01j * np.arange(8192))
    assert not fracdelay.estimate_delay(a, detuned, max_freq=0.01).valid


@pytest.mark.parametrize("name", ["us04.wav", "picsat_9k6.wav", "pwsat2.wav"])
def test_a_real_recording(name):
    audio = soundfile.read(recording(name))[0][: 1 << 18]
    signal = np.fft.ifft(
        np.fft.fft(audio) * (abs(np.fft.fftfreq(len(audio)) - 0.18) < 0.18)
    )
    count = len(signal) - 2 * MARGIN
    a, b = receivers(count, 123.37, 2e-4, -0.004, signal=signal / signal.std())
    a, b = a + 0.1 * noise(count, 1), b + 0.05 * noise(count, 2)
    check(
        fracdelay.estimate_delay(a, b, max_freq=0.01),
        count,
        123.37,
        2e-4,
        -0.004,
        slack=10,
    )
    outputs, _ = align([a, b], max_freq=0.01, correct_gain=True)
    assert error_db(outputs[1].y[5 * WINDOW : -WINDOW], a[5 * WINDOW : -WINDOW]) < -15.5


@pytest.mark.parametrize(
    "drift, freq, max_freq",
    [
        (5e-5, 0.0083, 0.01),
        (-1e-3, -0.05, 0.05),
        (1e-3, 0, 0),
        (0, 4e-5, 0),
        (0, 1.3e-4, 0),
    ],
)
def test_the_aligner_nulls(drift, freq, max_freq):
    block = fracdelay.aligner_cc(correct_gain=True, max_freq=max_freq)
    outputs, status = align(receivers(12 * WINDOW, 300.2, drift, freq, 0.8), block)
    assert null_db(outputs, 1, 11) < -55
    assert status == [(1, True)]
    assert block.freq(1) == pytest.approx(freq, abs=1e-8)


def test_the_phase_moves_smoothly_after_a_wandering_tuner():
    a, b = receivers(30 * WINDOW, 30.2, 5e-5, 0.0083)
    b *= np.exp(1j * np.sin(np.arange(len(b)) / 60000))
    outputs, status = align([a, b], max_freq=0.01)
    error = (outputs[1].y * a.conj())[WINDOW : 29 * WINDOW].reshape(-1, 64).sum(1)
    assert (
        abs(np.angle(error)).max() < 0.1 and abs(np.diff(np.angle(error))).max() < 0.005
    )
    assert status == [(1, True)]


@pytest.mark.parametrize("frozen", [False, True])
def test_it_coasts_on_both_rates(frozen):
    a, b = receivers(12 * WINDOW, 30.2, 2e-4, 0.0083)
    block = fracdelay.aligner_cc(correct_gain=True, max_freq=0.01)
    if frozen:
        post(block, "freeze", {"freeze": True, "offset": 4 * WINDOW + 1})
    else:
        b[4 * WINDOW + 200 : 8 * WINDOW] = 0
    assert null_db(align([a, b], block)[0], 8.1, 11) < -45


@pytest.mark.parametrize("dropped", [1, 37, -300])
@pytest.mark.parametrize("at", [4.0, 4.1, 4.5, 4.74, 4.95])
@pytest.mark.parametrize("drift, freq", [(0, 0), (1e-4, 0.0083)])
def test_dropped_samples_are_announced(dropped, at, drift, freq):
    pair = list(receivers(11 * WINDOW, 12.3, drift, freq))
    cut = int(at * WINDOW)
    side = int(dropped > 0)
    pair[side] = np.delete(pair[side], slice(cut, cut + abs(dropped)))
    pair = [x[: 10 * WINDOW] for x in pair]
    outputs, status = align(pair, correct_gain=True, max_freq=freq)
    assert status == [(1, True), (1, False), (1, True)]
    assert null_db(outputs, 7.2, 9.5) < -55


def test_the_block_names_an_offset_past_max_freq(capfd):
    _, status = align(receivers(3 * WINDOW, 5.5, 0, 0.004), max_freq=0)
    assert status == [] and "frequency by 0.004 cycles" in capfd.readouterr().out


def test_a_preset_corrects_the_first_items():
    a, b = receivers(3 * WINDOW, 300.2, 2e-4, 0.0083)
    block = fracdelay.aligner_cc(correct_gain=True, max_freq=0.01)
    block.preset(1, fracdelay.estimate_delay(a[5000:], b[5000:], max_freq=0.01), 5000)
    assert null_db(align([a, b], block)[0], 0, 2) < -55


def test_estimate_messages():
    top, block = gr.top_block(), fracdelay.delay_estimator_cc(max_freq=0.01)
    for port, x in enumerate(receivers(5 * WINDOW, 40.5, 3e-4, -0.007)):
        top.connect(source(x), (block, port))
    messages = listen(top, block, "estimate")
    top.run()
    assert len(messages()) >= 4
    for e in messages():
        assert e["delay"] == pytest.approx(
            40.5 + 3e-4 * (e["start"] + e["centre"]), abs=1e-3
        )
        assert (e["freq"], e["drift"]) == pytest.approx((-0.007, 3e-4), abs=1e-6)


@pytest.mark.parametrize(
    "attempt",
    [
        lambda: fracdelay.aligner_cc(max_freq=0.06),
        lambda: fracdelay.aligner_ff(max_freq=0.01),
        lambda: fracdelay.delay_estimator_cc(max_freq=np.nan),
        lambda: fracdelay.estimate_delay([1j], [1j], max_freq=-1),
        lambda: fracdelay.estimate_delay([1.0], [1.0], max_freq=0.01),
    ],
)
def test_refusals(attempt):
    with pytest.raises(ValueError, match="max_freq is"):
        attempt()


def test_the_command_follows_both_and_tells_where_it_could_not(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    a, b = receivers(1 << 18, 500.3, 2e-4, 0.0083)
    save("a.cf32", a)
    save("b.cf32", b)
    found = figures("estimate a.cf32 b.cf32 --rate 2.4M --plot e.png")
    assert (found["drift_ppm"], found["freq_hz"]) == pytest.approx((200, 19920), abs=0.01)
    assert found["delay"] == pytest.approx(500.3 + 2e-4 * found["centre"], abs=1e-3)
    done = call("align a.cf32 b.cf32 c.cf32 --rate 2.4M --max-freq 5k")
    assert done.returncode == 1 and b"differ by 19920 Hz" in done.stderr

    report = figures("align a.cf32 b.cf32 c.cf32 --match-gain --plot a.png")
    assert error_db(np.fromfile("c.cf32", np.complex64)[50:-700], a[50:-700]) < -55
    assert report["residual_db"] < -55 and report["unlocked"] == []
    assert (report["drift"], report["freq"]) == pytest.approx((2e-4, 0.0083), abs=1e-7)
    assert (tmp_path / "e.png").exists() and (tmp_path / "a.png").exists()

    b[98304:147456] = noise(49152, 7)
    save("b.cf32", b)
    done = call("align a.cf32 b.cf32 c.cf32 --force --json")
    ((first, end),) = json.loads(done.stdout)["unlocked"]
    assert (first, end) == (98304, 147456) and b"no lock" in done.stderr
