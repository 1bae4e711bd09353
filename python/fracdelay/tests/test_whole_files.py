# SPDX-License-Identifier: GPL-3.0-or-later
"""fracdelay estimate and align, with no options, on files as people have them."""

import json
from pathlib import Path

import numpy as np
import pytest
import soundfile
from command import figures, in_scratch_folder, refusal, save  # noqa: F401
from gnuradio import fracdelay
from signals import error_db, fft_delay, noise
from test_coloured_noise import band


def write(name, x, rate=16000):
    soundfile.write(name, x / 10, rate, "FLOAT")


def read(name):
    return 10 * soundfile.read(name)[0]


def write_sigmf(stem, x, time=None, frequency=1e8):
    fields = {"core:datatype": "cf32_le", "core:sample_rate": 1e6}
    capture = {"core:sample_start": 0, "core:frequency": frequency}
    capture |= {"core:datetime": f"2026-03-01T10:00:{time}Z"} if time else {}
    note = {"core:sample_start": 100, "core:sample_count": 10}
    document = {"global": fields, "captures": [capture], "annotations": [note]}
    Path(f"{stem}.sigmf-meta").write_text(json.dumps(document))
    save(f"{stem}.sigmf-data", x)


def random_recorders(seed, count):
    """Writes a and b. Returns the suffix, the sound, and where b has it."""
    rng = np.random.default_rng(seed)
    real, n = bool(rng.integers(2)), np.arange(count)
    sound = band(rng, count, 0.02 if real else -0.2, 0.2, real)
    sound[: rng.choice([0, count // 2])] = 0
    if rng.integers(2):  # pauses
        sound *= np.repeat(rng.random(count // 40000 + 1) < 0.7, 40000)[:count]
    drift, freq = (
        rng.choice([0, 1], 2) * rng.uniform(-1, 1, 2) * (3e-4, 0.02 * (not real))
    )
    late = rng.choice([0, count // 4]) * rng.uniform(-1, 1) + rng.uniform(-50, 50)
    times = (n + late) * (1 + drift)  # at which b samples the sound
    has = (n > times[0] + 64) & (n < times[-1] - 64)
    if lost := rng.choice([0, 1, 700, 30000]):
        times[(at := round(count * rng.uniform(0.6, 0.7))) :] += lost
        has &= (n < times[at - 1] - 64) | (n > times[at] + 64)
    b = fracdelay.delay(sound, n - times) * (rng.choice([1, -1]) if real else 1j)
    b = b if real else b * np.exp(2j * np.pi * freq * n)
    hiss, suffix = rng.choice([0, 0.03]), "f32" if real else "cf32"
    for i, x in enumerate((sound, b)):
        x = x + hiss * noise(count, i, real)
        x.astype(np.float32 if real else np.complex64).tofile(f"{'ab'[i]}.{suffix}")
    return suffix, sound, has


def worst_error_db(seed, count):
    suffix, sound, has = random_recorders(seed, count)
    figures(f"align a.{suffix} b.{suffix} out.{suffix} --force")
    y = np.fromfile(f"out.{suffix}", np.float32 if suffix == "f32" else np.complex64)
    errors = abs(y[:count] - sound) ** 2 * has / np.mean(abs(sound[sound != 0]) ** 2)
    return 10 * np.log10(errors[: count // 2000 * 2000].reshape(-1, 2000).mean(1).max())


@pytest.mark.parametrize("seed", range(12))
def test_all_that_is_shared_is_aligned(seed):
    assert worst_error_db(seed, 500_000) < -22


@pytest.mark.parametrize("lag, silence", [(700_000, 0), (-900_000, 0), (100, 600_000)])
def test_the_offset_is_found_wherever_it_is(lag, silence):
    x = np.r_[np.zeros(silence), noise(1_900_000 - silence, 0, True)]
    write("a.wav", x[max(lag, 0) :][:1_000_000] + noise(1_000_000, 1, True))
    write("b.wav", x[max(-lag, 0) :][:1_000_000] + noise(1_000_000, 2, True))
    assert figures("estimate a.wav b.wav")["delay"] == pytest.approx(lag, abs=0.01)


def test_a_signal_too_weak_for_one_window():
    x = noise(600_000, 0, True, 0.9)
    write("a.wav", x / 6 + noise(len(x), 1, True))
    write("b.wav", fft_delay(x, 5000.5) / 6 + noise(len(x), 2, True))
    report = figures("align a.wav b.wav out.wav")
    assert report["first_delays"] == pytest.approx([5000.5], abs=0.2)
    assert report["last_delays"] == pytest.approx([5000.5], abs=0.2)


def test_a_tuner_that_sweeps():
    x, n = noise(400_000, 0, False, 0.7), np.arange(400_000)
    save("a.cf32", x)
    save("b.cf32", fft_delay(x, 7.7) * np.exp(2j * np.pi * 2e-11 * n**2))
    assert figures("align a.cf32 b.cf32 out.cf32")["jumps"] == []
    assert error_db(np.fromfile("out.cf32", np.complex64)[:-50], x[:-50]) < -35


def test_lost_samples_leave_a_silence():
    x = noise(100_000, 0, True, 0.8)
    write("a.wav", x)
    write("b.wav", np.delete(x, np.s_[50_000:50_900]))
    assert figures("align a.wav b.wav out.wav")["jumps"] == [pytest.approx(50_900, abs=2)]
    x[50_000:50_900] = 0
    assert error_db(read("out.wav"), x) < -40


@pytest.mark.parametrize("period, lost", [(32_000, 160), (64_000, 160), (100_000, 3)])
def test_samples_that_are_lost_again_and_again(period, lost):
    x = noise(480_000, 0, True, 0.8)
    is_kept = np.arange(len(x)) % period < period - lost
    write("a.wav", x)
    write("b.wav", x[is_kept] + noise(is_kept.sum(), 1, True) / 100)
    assert len(figures("align a.wav b.wav out.wav")["jumps"]) == (len(x) - 1) // period
    assert error_db(read("out.wav")[:470_000], (x * is_kept)[:470_000]) < -30


def test_a_nan_does_not_hide_the_delay():
    x = noise(100_000, 0, True)
    write("a.wav", x)
    write("b.wav", np.r_[np.zeros(50), x[:60_000], np.nan, x[60_001:]])
    assert figures("estimate a.wav b.wav")["delay"] == pytest.approx(50, abs=0.01)
    assert figures("align a.wav b.wav out.wav")["jumps"] == []


def test_options_describe_the_raw_file_alone():
    x = noise(20_000, 0, True, 0.8)
    write("a.wav", x)
    np.fft.irfft(np.fft.rfft(fft_delay(x, 7.5)), 60_000).astype("f").tofile("b.bin")
    found = figures("estimate a.wav b.bin --format f32 --rate 48k")
    assert found["delay_seconds"] == pytest.approx(7.5 / 16000, abs=1e-7)


def test_stereo_at_another_rate_with_a_dead_channel():
    x = noise(96_000, 0, True, 0.8)
    spectrum = np.fft.rfft(fft_delay(x, -1000.25))
    faster = 1.5 * np.fft.irfft(spectrum, 144_000)[:-3000]
    write("a.wav", np.c_[0 * x, x])
    write("b.wav", np.c_[faster, fft_delay(faster, 3)], 24000)
    assert figures("estimate a.wav b.wav")["delay"] == pytest.approx(-998.25, abs=1e-3)
    assert figures("align a.wav b.wav out.wav")["rate"] == 16000
    expected = np.c_[fft_delay(x, -2), x]
    assert error_db(read("out.wav")[1100:94_000], expected[1100:94_000]) < -60


@pytest.mark.parametrize("time", ["07.000000125", None])
def test_the_output_is_on_the_references_clock(time):
    x = noise(18_000, bandwidth=0.5)
    write_sigmf("a", x[:16_000], time)
    turned = x[2000:] * np.exp(-2j * np.pi * 0.01 * np.arange(16_000))
    write_sigmf("b", turned, "07.002000175", 1e8 + 1e4)
    arrival = figures("estimate a.sigmf-meta b.sigmf-meta")["arrival_seconds"]
    assert arrival == (time and pytest.approx(50e-9, abs=1e-9))
    assert figures("align a.sigmf-meta b.sigmf-meta c.sigmf-meta")["samples"] == 18_000
    document = json.loads(Path("c.sigmf-meta").read_text())
    (capture,), (note,) = document["captures"], document["annotations"]
    seconds = float(capture["core:datetime"][17:-1])
    assert seconds == pytest.approx(float(time or "7.000000175"), abs=1e-9)
    assert capture["core:frequency"] == 1e8 and note["core:sample_start"] == 2100


def test_one_sound_in_common_is_no_match_for_files_that_are_far_apart():
    a, b = noise(300_000, 0, True), noise(300_000, 1, True)
    a[250_000:253_000] = b[50_000:53_000] = 3 * noise(3000, 2, True)
    write("a.wav", a)
    write("b.wav", b)
    assert "no delay was found" in refusal("estimate a.wav b.wav")


def test_unrelated_files_are_refused():
    write("a.wav", noise(700_000, 0, True))
    write("b.wav", noise(600_000, 1, True))
    assert "never aligned" in refusal("align a.wav b.wav out.wav")
    assert not Path("out.wav").exists()
