# SPDX-License-Identifier: GPL-3.0-or-later
"""The command knows a file by its content, and accounts for every byte and option."""

import gzip
import io
import json
import os
import struct
from pathlib import Path

import containers
import numpy as np
import pmt
import pytest
import soundfile
from command import call, figures, in_scratch_folder, save  # noqa: F401
from containers import MAKERS, as_complex, chunk, riff
from gnuradio import fracdelay, gr
from signals import noise
from test_files import IQ, first_capture, peak_megabytes, through_sigmf, write_sigmf


def write(files):
    for name, data in files.items():
        Path(name).write_bytes(data)
    return next(iter(files))


def refusal(line):
    done = call(line)
    assert done.returncode and done.stderr.count(b"\n") == 1, done.stderr
    return done.stderr.decode()


@pytest.mark.parametrize("seed", range(int(os.environ.get("FRACDELAY_FILES", 96))))
def test_the_samples_come_out_or_a_message_says_why_not(seed):
    rng, make = np.random.default_rng(seed), MAKERS[seed % len(MAKERS)]
    iq = rng.integers(-30000, 30000, (rng.integers(600, 3000), 2)).astype("<i2")
    files = make(rng, iq)
    name = next(iter(files))
    data, damage = files[name], rng.choice(["none", "none", "cut", "more", "twice"])
    is_bare = make is containers.sdriq or len(files) > 1  # so any length is a whole file
    if damage == "cut":
        files[name] = data[: rng.integers(1, len(data))]
    elif damage != "none":
        files[name] = data + (
            data if damage == "twice" else rng.bytes(rng.integers(9, 999))
        )
    if len(files) == 1:
        files = {rng.choice([name, "a.cf32", "a.bin", "-"]): files[name]}
    name = write(files)
    done = call(f"delay {name} b.cf32 --iq --delay 0", files[name])

    assert b"Traceback" not in done.stderr and done.returncode in (0, 1)
    if done.returncode:
        assert damage != "none" and done.stderr and not Path("b.cf32").exists()
        return
    y, x = np.fromfile("b.cf32", np.complex64), as_complex(iq)
    if damage == "cut" and len(files[name]) < 300 and name == "a.cf32":
        return  # too little is left to know it by
    assert np.array_equal(y[: len(x)], x[: len(y)])
    if damage == "none":
        assert len(y) == len(x)
    elif not is_bare and not (damage == "cut" and len(y) == len(x)):
        assert done.stderr or np.array_equal(y, np.r_[x, x])


@pytest.mark.parametrize("kind", ["FLAC", "AIFF", "AU"])
def test_a_length_that_is_too_short_is_not_trusted(kind):
    file = io.BytesIO()
    soundfile.write(file, IQ, 48000, "PCM_16", format=kind)
    data = bytearray(file.getvalue())
    if kind == "AIFF":
        struct.pack_into(">I", data, data.index(b"SSND") + 4, 4008)
    else:
        struct.pack_into(">I", data, *{"FLAC": (22, 1000), "AU": (8, 4000)}[kind])
    Path("a").write_bytes(data)
    done = call("delay a b.cs16 --iq --delay 0")
    assert (b"all were taken" if kind == "FLAC" else b"16000 bytes") in done.stderr
    assert Path("b.cs16").read_bytes() == IQ[: 5000 if kind == "FLAC" else 1000].tobytes()


@pytest.mark.parametrize("after", [b"TAG" + bytes(125), None], ids=["a tag", "itself"])
def test_what_follows_a_flac_stream_costs_no_sample(after):
    soundfile.write("a.flac", IQ, 48000)
    data = Path("a.flac").read_bytes()
    Path("a.flac").write_bytes(data + (after or data))
    assert b"left out" in call("delay a.flac b.cs16 --iq --delay 0").stderr
    assert Path("b.cs16").read_bytes() == IQ.tobytes()


def test_a_hole_in_an_ogg_file_is_not_spliced():
    soundfile.write("a.ogg", np.tile(IQ, (20, 1)), 48000)
    with open("a.ogg", "r+b") as file:
        file.seek(os.path.getsize("a.ogg") // 2)
        file.write(bytes(2000))
    assert "damaged" in refusal("delay a.ogg b.wav --delay 0")


@pytest.mark.parametrize("kind", ["aiff", "au", "w64", "caf"])
def test_the_tuning_and_the_time_survive_or_their_loss_is_told(kind):
    name = write(containers.sdriq(np.random.default_rng(0), IQ))
    told = call(f"delay {name} b.{kind} --delay 0").stderr
    frequency, time = first_capture(f"b.{kind}")
    assert (b"frequency" in told, b"start time" in told) == (not frequency, not time)


def test_a_second_ogg_stream_is_told():
    for name in "ab":
        soundfile.write(name, IQ, 48000, format="OGG")
    Path("c.ogg").write_bytes(Path("a").read_bytes() + Path("b").read_bytes())
    assert (
        f"{os.path.getsize('b')} bytes"
        in call("delay c.ogg d.wav --delay 0").stderr.decode()
    )


@pytest.mark.parametrize("detached", [False, True])
def test_a_file_meta_sinks_tags(detached):
    def tag(offset, key, value):
        return gr.python_to_tag((offset, pmt.intern(key), value, pmt.PMT_F))

    time = pmt.make_tuple(pmt.from_uint64(1704110400), pmt.from_double(0.25))
    tags = [
        tag(0, "rx_time", time),
        tag(0, "rx_freq", pmt.from_double(437e6)),
        tag(900, "burst", pmt.PMT_T),
    ]
    name = write(containers.file_meta(np.random.default_rng(0), IQ, tags, detached))
    assert first_capture(name) == (437e6, "2024-01-01T12:00:00.250000Z")
    assert np.array_equal(np.fromfile("told.sigmf-data", np.complex64), as_complex(IQ))
    assert call(f"delay {name} b.wav --delay 0").stderr.endswith(
        b"a.cfile: the tag burst\n"
    )


def test_damaged_detached_headers_are_told():
    files = containers.file_meta(np.random.default_rng(0), IQ[:200], detached=True)
    name, headers = write(files), files["a.cfile.hdr"]
    Path("a.cfile.hdr").write_bytes(headers + headers[:40])
    assert b"its last 40 bytes" in call(f"delay {name} b.cf32 --delay 0").stderr
    at = headers.index(b"size") + 5
    Path("a.cfile.hdr").write_bytes(headers + headers[:at] + bytes(4) + headers[at + 4 :])
    assert b"is damaged" in call(f"delay {name} c.cf32 --delay 0").stderr


def test_a_file_meta_sink_that_was_killed():
    data = containers.file_meta(np.random.default_rng(0), IQ[:200], detached=False)[
        "a.cfile"
    ]
    at = data.index(b"bytes") + 6
    Path("a.cfile").write_bytes(data[:at] + bytes(8) + data[at + 8 :])
    assert b"all were taken" in call("delay a.cfile b.cs16 --delay 0").stderr
    assert Path("b.cs16").read_bytes() == IQ[:200].tobytes()


def test_sdrangels_tuning_and_time():
    name = write(containers.sdriq(np.random.default_rng(0), IQ))
    assert first_capture(name) == (433.92e6, "2024-01-01T12:00:00.250000Z")


@pytest.mark.parametrize("shape", [(600,), (200, 3), (3, 200)])
@pytest.mark.parametrize("dtype", ["f4", "f8", "c8", "i2"])
def test_numpy_files_keep_their_shape_and_type(shape, dtype):
    x = np.arange(600).reshape(shape).astype(dtype)
    np.save("a.npy", x)
    y = np.load(io.BytesIO(call("delay a.npy - --delay 0").stdout))
    assert y.dtype == x.dtype and np.array_equal(y, x)


@pytest.mark.parametrize(
    "name, rate, time",
    [
        ("g001_437M_250k.cu8", 250e3, None),
        ("2024-01-01_12-00-00_1024000SPS_437000000Hz.f32", 1024e3, "12:00:00"),
        ("2024-01-01_12-00-00-250_1024000SPS_437000000Hz.s16", 1024e3, "12:00:00.250000"),
        ("SDRuno_20240101_120000Z_437000kHz.wav", 48e3, "12:00:00"),
        ("SDRconnect_IQ_20240101_120000_437000000HZ.wav", 48e3, "10:00:00"),
        ("HackRF_20240101_120000Z_437000kHz_IQ.wav", 48e3, "10:00:00"),
        ("20240101T120000Z_437000000_my_site_iq.wav", 48e3, "12:00:00"),
    ],
)
def test_the_names_of_more_programs(name, rate, time, monkeypatch):
    monkeypatch.setenv("TZ", "EET-2")
    Path(name).write_bytes(
        riff([chunk(b"data", bytes(800))]) if "wav" in name else bytes(800)
    )
    assert first_capture(name) == (437e6, time and f"2024-01-01T{time}Z")
    fields = json.loads(Path("told.sigmf-meta").read_text())["global"]
    assert (fields["core:sample_rate"], fields["core:datatype"][0]) == (rate, "c")


@pytest.mark.parametrize(
    "extension, dtype",
    [
        ("ci16", "<i2"),
        ("SC16", "<i2"),
        ("ci16_be", ">i2"),
        ("c16", "<i2"),
        ("cs32", "<i4"),
        ("fc64", "<f8"),
    ],
)
def test_an_output_gets_the_type_that_its_name_spells(extension, dtype):
    IQ.tofile("a.cs16")
    figures(f"delay a.cs16 b.{extension} --delay 0")
    scale = {"2": 1, "4": 65536, "8": 1 / 32768}[dtype[-1]]
    assert np.array_equal(np.fromfile(f"b.{extension}", dtype), IQ.ravel() * float(scale))


@pytest.mark.parametrize(
    "line, words",
    [
        ("delay a.wav b.cs12 --iq", "cs12 is a sample type that is not supported"),
        ("delay a.wav b.sdriq --iq", "not written"),
        (
            "delay a.wav b.cs16 --iq --out-format cf32",
            "named as cs16, but --out-format is cf32",
        ),
        ("delay a.wav b.wav --format cf32", "WAV file of s16 samples, so --format cf32"),
        ("delay a.wav b.wav --channels 3", "2 channels, so --channels 3"),
        ("delay a.sigmf-meta b.wav --format cu8", "--format cu8 cannot be right"),
        ("delay a.f32 b.cf32 --channels 3 --iq", "--iq needs pairs"),
        ("delay z.cf32 b.cf32", "begins like a gzip file"),
        (
            "resample a.wav b.ogg --out-rate 250k",
            "OGG cannot hold 2 channels at 250000 Hz",
        ),
        ("delay a.wav b.mat", ".mat files are not written"),
        ("design -o b.vhd", ".vhd files are not written"),
        ("design -o b.sv --format csv", "named as verilog"),
    ],
)
def test_what_cannot_be_done_is_refused(line, words):
    write(
        {
            "a.wav": riff([chunk(b"data", IQ.tobytes())]),
            "a.f32": bytes(1200),
            "z.cf32": gzip.compress(bytes(99)),
        }
    )
    write_sigmf()
    assert words in refusal(line + " --delay 0" * line.startswith("delay"))
    assert not list(Path().glob("b.*"))


def test_a_designs_extension_names_its_language():
    for name, word in (("a.sv", "module"), ("a.HPP", "#define"), ("a.txt", ",")):
        figures(f"design lagrange -o {name}")
        assert word in Path(name).read_text()


def test_iq_pairs_any_real_channels():
    write_sigmf({"core:datatype": "ri16_le", "core:num_channels": 2})
    described = through_sigmf("delay --delay 0 --iq")[0]["global"]
    assert (described["core:datatype"], described["core:num_channels"]) == ("ci16_le", 1)
    IQ.tofile("a.s16")
    figures("delay a.s16 b.cs16 --iq --delay 1")
    assert Path("b.cs16").read_bytes()[4:] == IQ[:-1].tobytes()


def test_what_an_output_cannot_carry_is_told():
    info = chunk(
        b"LIST", b"INFO" + chunk(b"INAM", b"A pass\0") + chunk(b"IENG", b"An engineer\0")
    )
    write(
        {"a.wav": riff([info, chunk(b"data", IQ.tobytes()), chunk(b"cue ", bytes(28))])}
    )
    told = [call(f"delay a.wav b.{kind} --delay 0").stderr for kind in ("wav", "f32")]
    assert all(b"markers" in each and b"IENG" in each for each in told)
    assert [b"title" in each for each in told] == [False, True]
    write_sigmf({"core:author": "A station"}, annotations=[{}])
    assert (
        b"1 annotations, core:author" in call("delay a.sigmf-meta c.wav --delay 0").stderr
    )


@pytest.mark.parametrize(
    "comment",
    [b"a centre frequency 5 Hz, take 2", b"x; centre frequency 5.50 Hz", b"caf\xe9"],
)
def test_a_comment_stays_as_typed(comment):
    info = chunk(b"LIST", b"INFO" + chunk(b"ICMT", comment + b"\0"))
    write({"a.wav": riff([info, chunk(b"data", IQ.tobytes())])})
    figures("delay a.wav b.wav --delay 0")
    assert info in Path("b.wav").read_bytes()
    figures("delay a.wav b.flac --delay 0")
    assert soundfile.SoundFile("b.flac").comment == comment.decode("cp1252")


def test_sigmf_counts_only_samples_that_were_lost():
    write_sigmf(
        captures=[
            {"core:global_index": 0},
            {"core:sample_start": 1000, "core:global_index": 1500},
        ]
    )
    for job, start, lost in (
        ("delay --delay -10", 990, 500),
        ("resample --out-rate 500k", 500, 250),
    ):
        second = through_sigmf(job)[0]["captures"][1]
        assert (second["core:sample_start"], second["core:global_index"]) == (
            start,
            start + lost,
        )


def test_a_frequency_holds_only_in_its_own_capture():
    edges = {"core:freq_lower_edge": -1e4, "core:freq_upper_edge": 1e4}
    write_sigmf(
        {},
        [{"core:frequency": 1e5}, {"core:sample_start": 2000}],
        [{"core:sample_start": 3000, **edges}],
    )
    assert len(through_sigmf("resample --out-rate 100k")[0]["annotations"]) == 1


@pytest.mark.parametrize(
    "amount", ["--delay 10s", "--delay -10s", "--delay 27s", "--profile p.csv"]
)
def test_a_long_delay_takes_no_memory(amount):
    save("a.cf32", noise(1000))
    Path("p.csv").write_text("0 10\n1 -10\n")
    assert peak_megabytes(f"delay a.cf32 b.cf32 --rate 2.4M {amount}") < 100
    assert Path("b.cf32").read_bytes().replace(b"\x80", b"\0") == bytes(8000)


@pytest.mark.parametrize("delay", [300_000.4, -300_000.4, 699_995.5, -699_995.5])
def test_a_long_delay_is_exact_at_both_ends(delay):
    save("a.cf32", x := noise(700_000, bandwidth=0.8))
    Path("p.csv").write_text(f"0 {delay / 1e6}\n1 {delay / 1e6}\n")
    expected = fracdelay.delay(x, delay, bandwidth=0.91) * np.exp(
        -2j * np.pi * 0.123 * delay
    )
    for amount in (f"--delay {delay}", "--profile p.csv"):
        figures(f"delay a.cf32 b.cf32 --force --rate 1M --carrier 123k {amount}")
        assert abs(np.fromfile("b.cf32", np.complex64) - expected).max() < 1e-4


@pytest.mark.parametrize("seed", range(4))
def test_a_profile_that_swings_and_jumps_by_more_than_memory_holds(seed):
    rng = np.random.default_rng(seed)
    n = np.arange(1_500_000)
    save("a.cf32", np.exp(0.7j * n).astype(np.complex64))
    rows = np.sort([0, len(n), *(at := rng.uniform(0, len(n), 6)), *(at[:3] + 0.5)])
    delays = rng.uniform(-4e5, 4e5, len(rows))
    np.savetxt("p.csv", np.c_[rows, delays] / 1e6)
    command = "delay a.cf32 b.cf32 --rate 1M --carrier 123k --profile p.csv"
    assert peak_megabytes(command) < 100
    late = np.interp(n, rows, delays)
    inside = np.minimum(n - late, len(n) - (n - late))
    expected = np.exp(0.7j * (n - late) - 2j * np.pi * 0.123 * late) * (inside > 0)
    errors = abs(np.fromfile("b.cf32", np.complex64) - expected)
    assert errors[abs(inside) > 35].max() < 1e-4
