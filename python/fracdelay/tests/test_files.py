# SPDX-License-Identifier: GPL-3.0-or-later
"""The command on recordings as recorders, SDR programs and spreadsheets leave them."""

import hashlib
import json
import os
import struct
import subprocess
import sys
import wave
from pathlib import Path

import numpy as np
import pytest
import soundfile
from command import call, figures, in_scratch_folder, refusal, save  # noqa: F401
from programs import COMMAND
from signals import Tones, peak_db

IQ = np.random.default_rng(1).integers(-9000, 9000, (5000, 2)).astype("<i2")
NOON = 1704110400  # of 2024-01-01, in UTC


def chunk(name, body):
    return name + struct.pack("<I", len(body)) + body


def wav(stated=IQ.nbytes, before=b"", after=b"", data=IQ.tobytes()):
    form = chunk(b"fmt ", struct.pack("<HHIIHH", 1, 2, 48000, 192000, 4, 16))
    return (
        b"RIFF\0\0\0\0WAVE"
        + form
        + before
        + b"data"
        + struct.pack("<I", stated)
        + data
        + after
    )


AUXI = chunk(
    b"auxi",
    struct.pack("<8H", 2024, 1, 1, 1, 12, 0, 0, 250) * 2
    + struct.pack("<I", 437_000_000)
    + bytes(128),
)
TITLE = chunk(b"LIST", b"INFO" + chunk(b"INAM", b"A pass\0\0"))


def first_capture(name, options=""):
    figures(f"delay {name} told.sigmf-meta --delay 0 --force {options}")
    capture = json.loads(Path("told.sigmf-meta").read_text())["captures"][0]
    return capture.get("core:frequency"), capture.get("core:datetime")


@pytest.mark.parametrize(
    "stated", [IQ.nbytes, 0, 4096, IQ.nbytes + 4096, 0x7FFFFFFF, 0xFFFFFFFF]
)
@pytest.mark.parametrize("after", [b"", TITLE], ids=["bare", "a chunk after"])
@pytest.mark.parametrize("name", ["a.wav", "- --format wav"])
def test_every_whole_frame_is_read_whatever_the_header_says(stated, after, name):
    Path("a.wav").write_bytes(data := wav(stated, after=after))
    source, _, options = name.partition(" ")
    done = call(f"delay {source} b.cs16 --iq --delay 0 {options}", data)
    assert Path("b.cs16").read_bytes() == IQ.tobytes()
    assert (b"its length" in done.stderr) == (stated not in (IQ.nbytes, 0xFFFFFFFF))


@pytest.mark.parametrize(
    "after", [chunk(b"odd?", b"12345") + b"\0", b"TAG" + bytes(125), TITLE[:-3]]
)
def test_what_follows_the_samples_is_not_samples(after):
    Path("a.wav").write_bytes(wav(after=after))
    assert figures("delay a.wav b.wav --delay 0")["samples"] == len(IQ)


@pytest.mark.parametrize(
    "name, data",
    [("a.wav", wav()[:-3]), ("a.cs16", IQ.tobytes()[:-3])],
    ids=["wav", "raw"],
)
def test_a_file_cut_inside_a_sample(name, data):
    Path(name).write_bytes(data)
    assert b"inside a sample" in call(f"delay {name} b.cs16 --iq --delay 0").stderr
    assert Path("b.cs16").read_bytes() == IQ[:-1].tobytes()


@pytest.mark.parametrize(
    "name, subtype", [("a.flac", None), ("a.ogg", None), ("a.wav", "ULAW")]
)
def test_a_compressed_file_that_was_cut_off(name, subtype):
    soundfile.write(name, np.tile(IQ, (20, 1)), 48000, subtype)
    figures(f"delay {name} whole.f32 --delay 0")
    os.truncate(name, os.path.getsize(name) // 2)
    done = call(f"delay {name} b.f32 --delay 0 --json")
    assert 35000 < json.loads(done.stdout)["samples"] <= 50000
    assert Path("whole.f32").read_bytes().startswith(Path("b.f32").read_bytes())
    assert b"is cut off" in done.stderr


@pytest.mark.parametrize("lost", [0, 1, 100])
def test_an_ogg_file_is_whole_only_with_all_of_its_last_page(lost):
    soundfile.write("a.ogg", np.tile(IQ, (20, 1)), 48000)
    os.truncate("a.ogg", os.path.getsize("a.ogg") - lost)
    assert (b"cut off" in call("delay a.ogg b.f32 --delay 0").stderr) == (lost > 0)


def peak_megabytes(line):
    # A child's peak includes its parent's at the fork, so a small Python stands between.
    measure = (
        "import resource, subprocess, sys; subprocess.run(sys.argv[1:], check=True);"
        " print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)"
    )
    printed = subprocess.check_output(
        [sys.executable, "-c", measure, COMMAND, *line.split()]
    )
    return int(printed.split()[-1]) / 1024


def test_a_length_that_wrapped_at_4_gib_is_read_in_little_memory():
    form = chunk(b"fmt ", struct.pack("<HHIIHH", 3, 2, 48000, 384000, 8, 32))
    Path("a.wav").write_bytes(b"RIFF\0\0\0\0WAVE" + form + chunk(b"data", bytes(800)))
    os.truncate("a.wav", 44 + 2**32 + 800)
    with open("a.wav", "ab") as file:
        file.write(TITLE)
    assert peak_megabytes("resample a.wav b.cf32 --iq --out-rate 48") < 100
    assert os.path.getsize("b.cf32") // 8 == -(-(2**29 + 100) // 1000)


@pytest.mark.parametrize(
    "job, size",
    [
        ("delay --delay 0.4", 1 << 29),
        ("delay --delay 0.4 --channels 256", 1 << 23),
        ("delay --profile p.csv --channels 256", 1 << 23),
        ("resample --out-rate 48k --channels 256", 1 << 23),
    ],
)
def test_long_or_wide_files_take_little_memory(job, size):
    Path("p.csv").write_text("0 1e-4\n1 2e-4\n")
    with open("a.cf32", "wb") as file:
        file.truncate(size)
    assert peak_megabytes(f"{job} a.cf32 /dev/null --rate 2.4M") < 100


@pytest.mark.parametrize("channels", [131, 300])
def test_many_channels_keep_their_places(channels):
    def tones(n):
        return np.sin(np.outer(n, np.linspace(0.1, 1, channels)))

    tones(np.arange(900)).astype("f4").tofile("a.f32")
    figures(f"resample a.f32 b.f32 --channels {channels} --in-rate 3 --out-rate 2")
    y = np.fromfile("b.f32", "f4").reshape(600, channels)
    assert peak_db((y - tones(np.arange(600) * 1.5))[100:-100]) < -80


@pytest.mark.parametrize(
    "between", ["b.wav", "b.FLAC", "b.ogg", "b.sigmf-data", "b.rf64"]
)
@pytest.mark.parametrize("place", ["before", "after"])
def test_tuning_and_start_time_go_into_every_output(between, place):
    Path("a.wav").write_bytes(wav(**{place: AUXI}))
    figures(f"resample a.wav {between} --out-rate 24k")
    assert first_capture(between) == (437e6, "2024-01-01T12:00:00.250000Z")


def test_what_auxi_cannot_hold_survives_too():
    write_sigmf(
        captures=[
            {"core:frequency": 10489.55e6, "core:datetime": "2024-01-01T12:00:00.000123Z"}
        ]
    )
    figures("delay a.sigmf-meta b.wav --delay 0")
    assert first_capture("b.wav") == (10489.55e6, "2024-01-01T12:00:00.000123Z")


@pytest.mark.parametrize(
    "name, hour",
    [
        ("gqrx_20240101_120000_437000000_48000_fc.raw", 12),
        ("SDRSharp_20240101_120000Z_437000000Hz_IQ.wav", 12),
        ("SDRSharp_20240101_120000Z_437000kHz_IQ.wav", 12),
        ("HDSDR_20240101_120000Z_437000kHz_RF.wav", 12),
        ("baseband_437000000Hz_12-00-00_01-01-2024.wav", None),  # in local time
    ],
)
def test_the_names_that_sdr_programs_give(name, hour, monkeypatch):
    monkeypatch.setenv("TZ", "EET-2")
    Path(name).write_bytes(wav() if "wav" in name else bytes(800))
    assert first_capture(name) == (437e6, hour and f"2024-01-01T{hour}:00:00Z")
    described = json.loads(Path("told.sigmf-meta").read_text())["global"]
    assert described["core:sample_rate"] == 48000 and described["core:datatype"][0] == "c"


def test_a_dated_profile_starts_at_the_recordings_time():
    Path("p.csv").write_text(f"{NOON - 300} 0\n{NOON + 300} 0.01\n")
    Path("a.wav").write_bytes(wav(before=AUXI))
    assert figures("delay a.wav b.wav --profile p.csv")["start_time"] == NOON + 0.25
    Path("bare.wav").write_bytes(wav())
    assert figures("delay bare.wav c.wav --profile p.csv")["start_time"] == NOON - 300


def test_a_local_time_is_not_guessed():
    Path("p.csv").write_text(f"{NOON - 86400} 0\n{NOON + 86400} 0.01\n")
    Path(name := "baseband_437000000Hz_12-00-00_01-01-2024.wav").write_bytes(wav())
    assert "add --start-time" in refusal(f"delay {name} b.wav --profile p.csv")
    assert b"zone is unknown" in call(f"delay {name} b.wav --delay 0").stderr
    given = "--start-time 2024-01-01T12:00:00+02:00"
    assert first_capture(name, given) == (437e6, "2024-01-01T10:00:00Z")


@pytest.mark.parametrize("rows", [(1, 9), (-9, 0.05), (-9, -1)])
@pytest.mark.parametrize("delay", [0.001, 100])
def test_a_profile_must_cover_the_recording(rows, delay):
    Path("p.csv").write_text("".join(f"{NOON + row} {delay}\n" for row in rows))
    Path("a.wav").write_bytes(wav())
    line = "delay a.wav b.wav --profile p.csv --start-time 2024-01-01T12:00:00Z"
    assert "but the profile runs from" in refusal(line)


@pytest.mark.parametrize(
    "gap",
    [{"core:datetime": "2024-01-01T14:01:00+02:00"}, {"core:global_index": 60_000}],
)
@pytest.mark.parametrize("origin", [0, NOON])
def test_each_capture_has_its_own_time_on_a_profile(gap, origin):
    first = {"core:datetime": "2024-01-01T12:00:00Z"}
    write_sigmf({"core:sample_rate": 1000}, [first, {"core:sample_start": 2000, **gap}])
    rows = {0: 0.01, 30: 0.01, 50: 0.04, 70: 0.04}
    Path("p.csv").write_text("".join(f"{origin + t} {d}\n" for t, d in rows.items()))
    figures("delay a.sigmf-meta b.cs16 --profile p.csv")
    y = np.fromfile("b.cs16", "<i2").reshape(-1, 2).astype(int)
    assert abs(y[10:] - np.r_[IQ[:1990], IQ[1960:-40]]).max() <= 2


def test_a_carrier_with_a_fixed_delay():
    n = np.arange(2000)
    save("a.cf32", Tones()(n))
    figures("delay a.cf32 b.cf32 --rate 1M --delay 2.4us --carrier 100.1M")
    expected = Tones()(n - 2.4) * np.exp(-2j * np.pi * 240.24)
    assert peak_db((np.fromfile("b.cf32", np.complex64) - expected)[50:-50]) < -78


@pytest.mark.parametrize(
    "source, target, kind",
    [
        ("a.ogg", "b.WAV", "WAV"),
        ("a.wav", "b.Flac", "FLAC"),
        ("a.flac", "b.ogg", "OGG"),
        ("a.flac", "b.bin", "FLAC"),
        ("a.wav", "b.rf64", "RF64"),
    ],
)
def test_a_file_is_what_its_name_says(source, target, kind):
    soundfile.write(source, IQ, 48000)
    figures(f"delay {source} {target} --delay 0")
    with open(target, "rb") as file, soundfile.SoundFile(
        file.fileno(), closefd=False
    ) as sound:
        assert (sound.format, sound.frames) == (kind, len(IQ))
        assert "ogg" in source + target or (sound.read(dtype="int16") == IQ).all()


@pytest.mark.parametrize(
    "subtype, size", [("PCM_U8", 1), ("PCM_16", 2), ("PCM_24", 3), ("FLOAT", 4)]
)
@pytest.mark.parametrize("channels", [1, 2, 5])
@pytest.mark.parametrize("name", ["a.wav", "gqrx_20240101_120000_437000000.wav"])
def test_samples_start_whole_frames_after_byte_44(subtype, size, channels, name):
    soundfile.write(name, np.tile(IQ[:4999, :1], channels), 48000, subtype)
    figures(f"delay {name} b.wav --delay 0")
    data = Path("b.wav").read_bytes()
    extra = data.index(b"data") + 8 - 44
    assert extra == 0 if name == "a.wav" else extra % (size * channels) == 0
    assert data[:8] == b"RIFF" + struct.pack("<I", len(data) - 8)
    assert (soundfile.read("b.wav")[0] == soundfile.read(name)[0]).all()
    if subtype != "FLOAT":
        with wave.open("b.wav") as other_reader:
            assert other_reader.getnframes() == 4999


def test_a_pipe_gives_riff_until_it_is_too_long(monkeypatch):
    line = "delay - {} --format cs16 --rate 48k --delay 0"
    call(line.format("short.wav"), IQ.tobytes())
    assert Path("short.wav").read_bytes()[44:] == IQ.tobytes()
    monkeypatch.setattr("gnuradio.fracdelay.cli.files.wav.LARGEST_RIFF", 9000)
    call(line.format("long.wav"), IQ.tobytes())
    assert soundfile.info("long.wav").format == "RF64"
    assert (soundfile.read("long.wav", dtype="int16")[0] == IQ).all()


def test_no_bit_is_lost_between_8_bit_formats():
    np.arange(256, dtype="u1").repeat(2).tofile("a.cu8")
    steps = [
        "a.cu8",
        "b.cs8",
        "c.wav",
        "d.cu8",
        "e.flac",
        "f.cs8",
        "g.cu8",
        "h.wav",
        "i.cu8",
    ]
    for source, target in zip(steps, steps[1:]):
        assert (
            figures(f"delay {source} {target} --iq --rate 8k --delay 0")["clipped"] == 0
        )
    assert list(np.fromfile("b.cs8", "i1")[::2]) == list(range(-128, 128))
    assert Path("i.cu8").read_bytes() == Path("a.cu8").read_bytes()


@pytest.mark.parametrize("kind", ["cs16", "wav"])
@pytest.mark.parametrize(
    "job", ["delay - - --delay 0.4", "resample - - --out-rate 44.1k"]
)
def test_a_live_pipe_flows(kind, job):
    line = [COMMAND, *job.split(), "--format", kind, "--rate", "48k"]
    with subprocess.Popen(line, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as process:
        process.stdin.write(wav(0xFFFFFFFF, data=b"") * (kind == "wav"))
        for _ in range(3):  # each hundredth of a second comes out before the next goes in
            process.stdin.write(IQ[:480].tobytes())
            process.stdin.flush()
            assert len(process.stdout.read(1400)) == 1400
        process.communicate()
    assert process.returncode == 0


def write_sigmf(fields={}, captures=[{}], annotations=[]):
    Path("a.sigmf-data").write_bytes(IQ.tobytes())
    described = {
        "core:datatype": "ci16_le",
        "core:version": "1.2.0",
        "core:sample_rate": 1e6,
    }
    segments = (
        [{"core:sample_start": 0, **each} for each in some]
        for some in (captures, annotations)
    )
    document = {
        "global": {**described, **fields},
        **dict(zip(("captures", "annotations"), segments)),
    }
    Path("a.sigmf-meta").write_text(json.dumps(document))


def through_sigmf(job="delay --delay 0"):
    done = call(job.replace(" ", " a.sigmf-meta b.sigmf-meta --force ", 1))
    assert done.returncode == 0, done.stderr
    return json.loads(Path("b.sigmf-meta").read_text()), done.stderr.decode()


@pytest.mark.parametrize("time", [NOON + 0.5, 1000 * NOON + 500])
def test_sigmf_that_bends_the_specification(time):
    write_sigmf(
        {"core:datatype": "ci16", "core:collection": "all"}, [{"core:datetime": time}]
    )
    document, notices = through_sigmf()
    assert Path("b.sigmf-data").read_bytes() == IQ.tobytes()
    assert document["global"]["core:datatype"] == "ci16_le" and not notices
    assert document["captures"][0]["core:datetime"] == "2024-01-01T12:00:00.500000Z"
    assert "core:collection" not in document["global"]


def test_a_wrong_hash_is_refused():
    write_sigmf({"core:sha512": hashlib.sha512(IQ.tobytes()).hexdigest().upper()})
    assert through_sigmf()[1] == ""
    write_sigmf({"core:sha512": hashlib.sha512(b"other").hexdigest()})
    assert "damaged, by its core:sha512" in refusal("delay a.sigmf-meta - --delay 0")


@pytest.mark.parametrize("delay, seconds", [(-50, "01.000050"), (50, "00.999950")])
def test_the_first_of_several_captures_keeps_in_step(delay, seconds):
    later = {"core:sample_start": 100, "core:datetime": "2024-01-01T12:00:11Z"}
    write_sigmf({}, [{"core:datetime": "2024-01-01T12:00:01Z"}, later])
    first, second = through_sigmf(f"delay --delay {delay}")[0]["captures"]
    assert second == {**later, "core:sample_start": 100 + delay}
    assert first["core:sample_start"] == 0
    assert first["core:datetime"] == f"2024-01-01T12:00:{seconds}000000Z"


def test_a_capture_that_is_cut_keeps_its_time_and_its_annotations():
    second = {"core:sample_start": 100, "core:datetime": "2024-01-01T12:00:00Z"}
    write_sigmf({}, [{}, second], [{"core:sample_start": at} for at in (10, 200)])
    document = through_sigmf("delay --delay -500")[0]
    assert document["annotations"] == [{"core:sample_start": 0}]
    assert document["captures"] == [
        {"core:sample_start": 0, "core:datetime": "2024-01-01T12:00:00.000400000000Z"}
    ]


@pytest.mark.parametrize("centre", [0, 437e6])
def test_annotations_go_with_their_frequencies(centre):
    edges = "core:freq_lower_edge", "core:freq_upper_edge"
    bands = np.array([[-1e4, 1e4], [3e5, 4e5], [-9e4, -3e4]]) + centre
    write_sigmf(
        {}, [{"core:frequency": 437e6}], [dict(zip(edges, band)) for band in bands]
    )
    document, notices = through_sigmf("resample --out-rate 100k")
    kept = [[each[edge] - centre for edge in edges] for each in document["annotations"]]
    assert kept == [[-1e4, 1e4], [-5e4, -3e4]] and "1 annotations went" in notices


def test_an_offset_with_a_capture_at_0():
    write_sigmf({"core:offset": 100000}, annotations=[{"core:sample_start": 100200}])
    document, _ = through_sigmf("resample --out-rate 500k")
    assert [
        document[name][0]["core:sample_start"] for name in ("captures", "annotations")
    ] == [0, 50100]


def test_a_required_extension_is_an_error_unless_waived():
    write_sigmf(
        {"core:extensions": [{"name": "packed", "version": "1.0.0", "optional": False}]}
    )
    done = call("delay a.sigmf-meta b.cs16 --delay 0")
    assert done.returncode == 1 and b"extension packed" in done.stderr
    figures("delay a.sigmf-meta b.cs16 --delay 0 --ignore-extensions")
