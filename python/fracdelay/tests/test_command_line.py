# SPDX-License-Identifier: GPL-3.0-or-later
import hashlib
import json
import os
import signal
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
import soundfile
from command import call, figures, in_scratch_folder, save  # noqa: F401
from flowgraphs import wait_until
from programs import COMMAND
from signals import Tones, error_db, fft_delay, noise, peak_db

N = np.arange(20000)


@pytest.mark.parametrize(
    "container, subtype, channels",
    [
        ("WAV", "PCM_U8", 1),
        ("WAV", "PCM_16", 2),
        ("WAVEX", "PCM_24", 6),
        ("RF64", "FLOAT", 3),
        ("WAV", "ULAW", 1),
    ],
)
def test_a_wav_keeps_its_format_and_a_whole_delay_is_exact(container, subtype, channels):
    x = np.random.default_rng(0).uniform(-1, 1, (5000, channels))
    soundfile.write("in.wav", x, 8000, subtype, format=container)
    assert figures("delay in.wav out.wav --delay -0.5ms")["clipped"] == 0
    info = soundfile.info("out.wav")
    assert (info.format, info.subtype, info.samplerate, info.frames) == (
        container.replace("RF64", "WAV"),
        subtype,
        8000,
        5000,
    )
    assert np.array_equal(
        soundfile.read("out.wav")[0][:-4], soundfile.read("in.wav")[0][4:]
    )


@pytest.mark.parametrize(
    "kind, dtype, scale, zero, noise_db",
    [
        ("cf32", "<f4", 1, 0, -80),
        ("cs16", "<i2", 32768, 0, -78),
        ("cs8", "i1", 128, 0, -32),
        ("cu8", "u1", 128, 127.5, -32),
    ],
)
def test_raw_formats_through_a_pipe(kind, dtype, scale, zero, noise_db):
    tones = Tones(count=3)
    stored = (0.9 * tones(N)).view(float) * scale + zero
    done = call(
        f"delay - - --format {kind} --delay 2.4",
        (stored if scale == 1 else np.rint(stored)).astype(dtype).tobytes(),
    )
    y = ((np.frombuffer(done.stdout, dtype).astype(float) - zero) / scale).view(complex)
    assert peak_db((y - 0.9 * tones(N - 2.4))[50:-50]) < noise_db


def test_the_defaults_keep_all_that_can_be_heard_and_alias_nothing():
    def tone(hz, n):
        return np.exp(2j * np.pi * hz / 44100 * n)

    def result(line):
        figures(f"{line} a.cf32 b.cf32 --rate 44.1k --force")
        return np.fromfile("b.cf32", np.complex64)[100:-100]

    save("a.cf32", tone(20000, N))
    assert peak_db(result("delay --delay 0.5") - tone(20000, N - 0.5)[100:-100]) < -80
    assert peak_db(result("resample --out-rate 39k")) < -80
    assert peak_db(result("resample --out-rate 39k --bandwidth 0.8 --stopband 1.2")) > -20


def test_a_wav_through_a_pipe_becomes_iq():
    soundfile.write("in.wav", Tones()(N).view(float).reshape(-1, 2), 48000, "FLOAT")
    with open("in.wav", "rb") as file:
        piped = call("resample - - --format wav --out-rate 96k", file.read()).stdout
    assert call("delay - out.cf32 --format wav --iq --delay 0", piped).returncode == 0
    assert (
        peak_db(
            (np.fromfile("out.cf32", np.complex64) - Tones()(np.arange(40000) / 2))[
                160:-160
            ]
        )
        < -80
    )


def test_a_profile_with_its_carrier():
    save("in.cf32", np.ones(20000))
    with open("pass.csv", "w") as file:
        file.write(
            "time,delay (us)\n2026-12-21T05:00:00Z,100\n2026-12-21T05:00:10Z,101\n"
        )
    figures(
        "delay in.cf32 out.cf32 --rate 10k --profile pass.csv --carrier 437M --start-time"
        " 2026-12-21T05:00:02Z"
    )
    expected = np.exp(-2j * np.pi * 437e6 * (100.2e-6 + 1e-7 * N / 1e4))
    assert peak_db((np.fromfile("out.cf32", np.complex64) - expected)[50:-50]) < -75


@pytest.fixture
def sigmf():
    data = (Tones()(N).view(float) * 30000).astype(">i2").tobytes()
    document = {
        "global": {
            "core:datatype": "ci16_be",
            "core:version": "1.2.0",
            "core:sample_rate": 2e6,
            "core:sha512": hashlib.sha512(data).hexdigest(),
            "my:note": ["kept"],
        },
        "captures": [
            {
                "core:sample_start": 0,
                "core:frequency": 1e8,
                "core:datetime": "2026-12-21T05:00:00Z",
            },
            {
                "core:sample_start": 1001,
                "core:global_index": 5000,
                "core:datetime": "2026-12-21T06:00:00.0Z",
            },
        ],
        "annotations": [
            {"core:sample_start": 100, "core:sample_count": 200, "my:label": "a"},
            {"core:sample_start": 19990, "core:sample_count": 10},
        ],
        "my:extra": 1,
    }
    with open("in.sigmf-data", "wb") as samples, open("in.sigmf-meta", "w") as meta:
        samples.write(data)
        json.dump(document, meta)

    def written():
        with open("out.sigmf-data", "rb") as samples, open("out.sigmf-meta") as meta:
            data, result = samples.read(), json.load(meta)
        assert result["global"]["core:sha512"] == hashlib.sha512(data).hexdigest()
        assert (result["global"]["my:note"], result["my:extra"]) == (["kept"], 1)
        return (np.frombuffer(data, ">i2") / 30000).view(complex), result

    return written


def test_sigmf_stays_true_through_resampling(sigmf):
    figures("resample in.sigmf-meta out.sigmf-meta --out-rate 3M")
    y, document = sigmf()
    assert peak_db((y - Tones()(np.arange(30000) / 1.5))[120:-120]) < -75
    assert document["global"]["core:sample_rate"] == 3e6
    assert document["captures"] == [
        {
            "core:sample_start": 0,
            "core:frequency": 1e8,
            "core:datetime": "2026-12-21T05:00:00Z",
        },
        {
            "core:sample_start": 1501,
            "core:global_index": 7500,
            "core:datetime": "2026-12-21T05:59:59.999999833333Z",
        },
    ]
    assert document["annotations"][0] == {
        "core:sample_start": 150,
        "core:sample_count": 300,
        "my:label": "a",
    }


def test_sigmf_annotations_move_with_their_samples(sigmf):
    assert (
        b"1 annotations went past"
        in call("delay in.sigmf-data out.sigmf-data --delay 10.2us").stderr
    )
    _, document = sigmf()
    assert [capture["core:sample_start"] for capture in document["captures"]] == [0, 1021]
    assert document["annotations"] == [
        {"core:sample_start": 120, "core:sample_count": 200, "my:label": "a"}
    ]


@pytest.mark.parametrize("count", [3000, 100000])
def test_estimate_and_align(count):
    x = noise(count, bandwidth=0.8)
    save("a.cf32", x)
    save("b.cf32", 0.5j * fft_delay(x, -31.7)[:-9])
    found = figures("estimate a.cf32 b.cf32 --rate 1M")
    assert [found[key] for key in ("delay", "phase", "gain")] == pytest.approx(
        [-31.7, np.pi / 2, 0.5], abs=1e-3
    )
    assert found["delay_seconds"] == pytest.approx(-31.7e-6, abs=1e-9)
    assert figures("align a.cf32 b.cf32 out.cf32 --match-gain")["samples"] == count + 23
    assert error_db(np.fromfile("out.cf32", np.complex64)[50:-82], x[50:-59]) < -55


def test_the_channels_of_one_file_are_aligned():
    x = noise(50000, real=True, bandwidth=0.91) / 8
    soundfile.write(
        "in.wav", np.c_[x, fft_delay(x, 3.3), -fft_delay(x, -70.1)], 8000, "PCM_24"
    )
    assert figures("align in.wav out.wav")["first_delays"] == pytest.approx(
        [3.3, -70.1], abs=1e-3
    )
    assert error_db(soundfile.read("out.wav")[0][100:-100], x[100:-100, None]) < -55


@pytest.mark.parametrize(
    "line, words",
    [
        ("delay missing.wav out.wav --delay 1", "missing.wav: No such file"),
        ("delay empty.cf32 out.cf32 --delay 1", "empty.cf32 is empty"),
        ("delay cut.cf32 out.cf32 --delay 1", "no whole sample"),
        ("delay cut.wav out.wav --delay 1", "cut.wav is cut off"),
        ("delay a.cf32 out.wav --format wav --delay 1", "not a WAV file"),
        ("delay a.bin out.bin --delay 1", "unknown format"),
        ("delay a.cf32 link.cf32 --delay 1 --force", "is an input"),
        ("delay a.cf32 b.cf32 --delay 1", "add --force"),
        ("delay a.cf32 no/out.cf32 --delay 1", "no/out.cf32: No such file"),
        ("delay a.cf32 /dev/full --delay 1", "No space left"),
        ("delay a.cf32 out.cf32 --delay 1us", "add --rate"),
        ("delay a.cf32 out.cf32 --delay 1G", "delay is 1000000000"),
        ("delay a.cf32 out.cf32 --delay soon", "not a number"),
        ("delay a.cf32 out.f32 --delay 1", "complex samples"),
        (
            "delay bad.sigmf-meta out.sigmf-meta --delay 1",
            "bad.sigmf-meta, line 1: not JSON",
        ),
        ("delay old.sigmf-meta out.cf32 --delay 1", "byte 4 is not UTF-8"),
        ("resample a.cf32 out.wav --in-rate 1k --out-rate 1.5", "whole number"),
        ("estimate a.cf32 b.cf32", "no delay was found"),
        ("align a.cf32 b.cf32 out.cf32", "never aligned"),
        ("design lagrange --ntaps 5", "--ntaps goes with"),
        ("design --bandwidth 0.99", "nearest that can be met"),
    ],
)
def test_a_failure_is_one_line_and_leaves_nothing(line, words, tmp_path):
    save("a.cf32", noise(5000))
    save("b.cf32", noise(5000, 1))
    soundfile.write("cut.wav", np.zeros(1000), 8000)
    os.truncate("cut.wav", 30)
    os.symlink("a.cf32", "link.cf32")
    for name, text in (
        ("empty.cf32", ""),
        ("cut.cf32", "1234567"),
        ("a.bin", "1234"),
        ("bad.sigmf-meta", "{"),
    ):
        (tmp_path / name).write_text(text)
    (tmp_path / "old.sigmf-meta").write_text('{"Zoë": 1}', "cp1252")
    before = {path: path.read_bytes() for path in tmp_path.iterdir()}
    done = call(line, bytes(3_000_001))
    assert done.returncode == (2 if "soon" in line else 1)
    assert words in done.stderr.decode() and done.stderr.count(b"\n") == 1, done.stderr
    assert {path: path.read_bytes() for path in tmp_path.iterdir()} == before


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM, signal.SIGHUP])
def test_an_interrupt_keeps_the_old_output(number, tmp_path):
    (tmp_path / "out.cf32").write_text("old")
    with subprocess.Popen(
        [COMMAND, *"delay - out.cf32 --format cf32 --delay 1 --force".split()],
        stdin=subprocess.PIPE,
        stderr=subprocess.PIPE,
        preexec_fn=lambda: signal.signal(number, signal.SIG_DFL),  # even under nohup
    ) as process:
        process.stdin.write(bytes(4 << 20))
        wait_until(lambda: any(path.stat().st_size for path in tmp_path.glob(".*part")))
        process.send_signal(number)
        assert process.wait(60) == 128 + number
        assert process.stderr.read() == b"fracdelay: interrupted; nothing was written\n"
    assert [path.read_text() for path in tmp_path.iterdir()] == ["old"]


@pytest.mark.parametrize("number", [signal.SIGHUP, signal.SIGINT])
def test_a_signal_that_nohup_or_a_shell_ignores_stays_ignored(number):
    with subprocess.Popen(
        [COMMAND, *"delay - out.cf32 --format cf32 --delay 1".split()],
        stdin=subprocess.PIPE,
        preexec_fn=lambda: signal.signal(number, signal.SIG_IGN),
    ) as process:
        process.stdin.write(bytes(4 << 20))  # returns once the command is at work
        process.send_signal(number)
        process.communicate(bytes(4 << 20))
    assert process.returncode == 0 and os.path.getsize("out.cf32") == 8 << 20


@pytest.mark.skipif(sys.platform != "linux", reason="signals a thread by its id")
def test_a_signal_that_misses_a_stalled_read_still_ends_it(tmp_path):
    with subprocess.Popen(
        [COMMAND, *"delay - out.cf32 --format cf32 --delay 1".split()],
        stdin=subprocess.PIPE,
    ) as process:
        process.stdin.write(bytes(80000))
        process.stdin.flush()
        threads = Path(f"/proc/{process.pid}/task")
        wait_until(lambda: sum(p.stat().st_size for p in tmp_path.iterdir()) > 79000)
        wait_until(lambda: ") S " in (threads / f"{process.pid}/stat").read_text())
        other = {int(path.name) for path in threads.iterdir()} - {process.pid}
        os.kill(other.pop(), signal.SIGTERM)
        assert process.wait(60) == 128 + signal.SIGTERM
    assert not list(tmp_path.iterdir())


def test_the_demo(tmp_path):
    found = figures("demo")
    default, stock, *results = found["results"]
    assert default["filter"] == "default" and default["error_db"] < -81
    assert "GNU Radio" in stock["filter"] and -40 < stock["error_db"] < -10
    assert [row["multiplies"] for row in results] == [6, 10, 6, 6]
    assert [row["measured"] for row in results] == pytest.approx(
        [0.4, 44.1 / 48, 0.4, 2.75], abs=0.01
    )
    assert (tmp_path / "fracdelay-demo.png").exists()
    sinc, cubic = found["fixed_point"]
    assert (sinc["measured"], cubic["measured"]) == pytest.approx(
        (44.1 / 48, 0.4), abs=1e-3
    )
    assert sinc["error_db"] < -70 and cubic["multiplies"] == 3
