# SPDX-License-Identifier: GPL-3.0-or-later
"""The command knows a file by its content, and accounts for every byte and option."""

import gzip
import io
import json
import os
import re
import struct
import tarfile
import zipfile
from pathlib import Path

import containers
import numpy as np
import pmt
import pytest
import soundfile
from command import call, figures, in_scratch_folder, refusal, save  # noqa: F401
from containers import MAKERS, as_complex, chunk, riff
from flowgraphs import rx_time, tag
from gnuradio import blocks, gr
from test_files import IQ, first_capture, through_sigmf, write_sigmf

RATE = "sdrangel:sample_rate"


def write(files):
    for name, data in files.items():
        Path(name).write_bytes(data)
    return next(iter(files))


# What a refusal of each kind of damage may say.
CAUSES = {
    "cut": "cut off|can be read|is empty|damaged|lacks a/|with 0 .sigmf|unknown format",
    "more": "is damaged|more than one array|follows its",
    "twice": "is damaged|more than one array|follows its|bad 'FORM' marker",
}


@pytest.mark.parametrize("seed", range(int(os.environ.get("FRACDELAY_FILES", 96))))
def test_the_samples_come_out_or_a_message_says_why_not(seed):
    rng, make = np.random.default_rng(seed), MAKERS[seed % len(MAKERS)]
    iq = rng.integers(-30000, 30000, (rng.integers(600, 3000), 2)).astype("<i2")
    files = make(rng, iq)
    name = next(iter(files))
    data, damage = files[name], rng.choice(["none", "none", "cut", "more", "twice"])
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

    said = done.stderr.decode()
    if done.returncode:
        assert re.search(CAUSES[damage], said), said
        assert done.returncode == said.count("\n") == 1 and not Path("b.cf32").exists()
        return
    y, x = np.fromfile("b.cf32", np.complex64), as_complex(iq)
    assert np.array_equal(y[: len(x)], x[: len(y)])
    # Where no length is stored, a file of any length is whole.
    if damage == "none" or make not in (containers.sdriq, containers.sigmf):
        is_repeated = damage == "twice" and np.array_equal(y, np.r_[x, x])
        assert len(y) == len(x) or is_repeated or damage != "none" and "cut off" in said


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
    assert "more follows its samples" in refusal("delay a b.cs16 --iq --delay 0")


@pytest.mark.parametrize("kind", ["flac", "aiff", "au", "caf", "wav"])
def test_a_closing_tag_costs_no_sample(kind):
    soundfile.write(name := f"a.{kind}", IQ, 48000)
    Path(name).write_bytes(Path(name).read_bytes() + b"TAG" + bytes(125))
    figures(f"delay {name} b.cs16 --iq --delay 0")
    assert Path("b.cs16").read_bytes() == IQ.tobytes()


@pytest.mark.parametrize("kind", ["flac", "ogg", "au", "caf", "w64", "wav"])
def test_files_that_were_joined_are_refused(kind):
    for name in "ab":
        soundfile.write(name, IQ, 48000, format=kind)
    Path("c").write_bytes(Path("a").read_bytes() + Path("b").read_bytes())
    assert "files joined" in refusal("delay c d.wav --delay 0")


@pytest.mark.parametrize("kind", ["wav", "flac", "w64", "ogg"])
def test_what_a_killed_libsndfile_leaves(kind):
    x = np.tile(IQ, (20, 1))
    with soundfile.SoundFile("a", "w", 48000, 2, format=kind) as file:
        for piece in np.split(x, 25):
            file.write(piece)
        Path("killed").write_bytes(Path("a").read_bytes())
    figures("delay a whole.f32 --delay 0")
    figures("delay killed part.f32 --delay 0")
    whole, part = Path("whole.f32").read_bytes(), Path("part.f32").read_bytes()
    assert whole.startswith(part) and len(part) > 0.9 * len(whole)


def test_an_mp3_is_held_to_its_length_only_if_it_gives_one():
    soundfile.write("a.mp3", np.r_[np.zeros((5000, 2), "i2"), IQ], 48000)
    data = Path("a.mp3").read_bytes()
    write({"cut.mp3": data[:-500], "bare.mp3": data[data.index(data[:2], 200) :]})
    assert b"cut off or damaged" in call("delay cut.mp3 b.wav --delay 0").stderr
    assert figures("delay bare.mp3 b.wav --delay 0")["samples"] >= 10000


@pytest.mark.parametrize("kind", ["ogg", "flac"])
def test_a_hole_is_not_spliced(kind):
    soundfile.write("a", np.tile(IQ, (20, 1)), 48000, format=kind)
    with open("a", "r+b") as file:
        file.seek(os.path.getsize("a") // 2)
        file.write(bytes(2000))
    assert "damaged after" in refusal("delay a b.wav --delay 0")


@pytest.mark.parametrize("kind", ["aiff", "au", "w64", "caf"])
def test_the_tuning_and_the_time_survive_or_their_loss_is_told(kind):
    name = write(containers.sdriq(np.random.default_rng(0), IQ))
    told = call(f"delay {name} b.{kind} --delay 0").stderr
    frequency, time = first_capture(f"b.{kind}")
    assert (b"frequency" in told, b"start time" in told) == (not frequency, not time)


@pytest.mark.parametrize("detached", [False, True])
def test_a_file_meta_sinks_tags(detached):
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
    assert b"hdr is cut off" in call(f"delay {name} b.cf32 --delay 0").stderr
    at = headers.index(b"size") + 5
    Path("a.cfile.hdr").write_bytes(headers + headers[:at] + bytes(4) + headers[at + 4 :])
    assert "is damaged" in refusal(f"delay {name} c.cf32 --delay 0")


@pytest.mark.parametrize("detached", [False, True])
@pytest.mark.parametrize("segment", [10**6, 1500])
@pytest.mark.parametrize("tags", [[], [tag(0, "rx_freq", pmt.from_double(1e6))]])
def test_a_file_meta_sink_that_was_killed(detached, segment, tags):
    layout = blocks.GR_FILE_FLOAT, True, segment, pmt.make_dict(), detached
    top, sink = gr.top_block(), blocks.file_meta_sink(8, "open", 48000, 1, *layout)
    sink.set_unbuffered(True)
    top.connect(blocks.vector_source_c(as_complex(IQ), False, 1, tags), sink)
    top.run()
    write({"a" + path.suffix: path.read_bytes() for path in Path().glob("open*")})
    assert figures("delay a b.cs16 --delay 0")["rate"] == 48000
    assert Path("b.cs16").read_bytes() == IQ.tobytes()


@pytest.mark.parametrize("detached", [False, True])
@pytest.mark.parametrize("second", [5, 1704110400])
def test_a_file_meta_sinks_gaps_and_tunings_become_captures(detached, second):
    tags = [
        rx_time(0, second, 0),
        rx_time(2400, second + 1, 0),
        tag(4000, "rx_freq", 7e6),
    ]
    name = write(containers.file_meta(np.random.default_rng(0), IQ, tags, detached))
    figures(f"delay {name} b.sigmf-meta --delay 0")
    _, gap, tuning = json.loads(Path("b.sigmf-meta").read_text())["captures"]
    dated = {"core:datetime": "2024-01-01T12:00:01Z"}
    told = dated if second > 5 else {"core:global_index": 48000}
    assert gap == {"core:sample_start": 2400, **told}
    assert tuning == {"core:sample_start": 4000, "core:frequency": 7e6}


def test_a_change_of_rate_is_refused():
    tags = [tag(900, "rx_rate", 96e3)]
    name = write(containers.file_meta(np.random.default_rng(0), IQ, tags))
    write_sigmf({}, [{RATE: 48000}, {"core:sample_start": 900, RATE: 96000}])
    for each in (name, "a.sigmf-meta"):
        assert "rate from 48000 to 96000" in refusal(f"delay {each} b.cf32 --delay 0")


@pytest.mark.parametrize("packing", ["gz", "xz", "bz2", "zip"])
def test_a_compressed_archive(packing):
    write_sigmf()
    name = f"a.sigmf.{packing}"
    is_zip = packing == "zip"
    with zipfile.ZipFile(name, "w") if is_zip else tarfile.open(
        name, f"w:{packing}"
    ) as file:
        for member in ("a.sigmf-meta", "a.sigmf-data"):
            (file.write if is_zip else file.add)(member, f"a/{member}")
    data = bytearray(Path(name).read_bytes())
    figures(f"delay {name} b.cs16 --delay 0")
    assert Path("b.cs16").read_bytes() == IQ.tobytes()
    piped = call("delay - - --format sigmf --delay 0", data)
    assert piped.stdout == IQ.tobytes()
    data[len(data) // 2] ^= 1
    Path(name).write_bytes(data)
    assert "damaged" in refusal(f"delay {name} c.cs16 --delay 0")


def test_sdrangels_sigmf():
    own = {"core:datatype": "ci32_le", "sdrangel:rx_bits": 24, "core:sample_rate": 0}
    captures = [{"core:length": n, RATE: 1000} for n in (2000, 3000)]
    captures[1]["core:sample_start"] = 2000
    Path("a.sigmf-meta").write_text(json.dumps({"global": own, "captures": captures}))
    (IQ.astype("<i4") * 256).tofile("a.sigmf-data")
    figures("delay a.sigmf-meta b.cs16 --delay 0")
    assert Path("b.cs16").read_bytes() == IQ.tobytes()
    document = through_sigmf("resample --out-rate 500")[0]
    assert "sdrangel:rx_bits" not in document["global"]
    assert document["captures"] == [
        {"core:sample_start": 0, "core:length": 1000, RATE: 500},
        {"core:sample_start": 1000, "core:length": 1500, RATE: 500},
    ]


@pytest.mark.parametrize("hour", [3, 12, 14])
def test_sdrangels_wav_has_utc_only_in_its_name(hour):
    auxi = struct.pack("<8H16xI128x", 2024, 7, 1, 1, hour, 0, 0, 250, 145_000_000)
    data = riff([chunk(b"auxi", auxi), chunk(b"data", IQ.tobytes())])
    name = write({"rec_2024-07-01T12_00_00_250.wav": data, "renamed.wav": data})
    assert first_capture(name) == (145e6, "2024-07-01T12:00:00.250000Z")
    assert "ci16_le" in Path("told.sigmf-meta").read_text()
    assert first_capture("renamed.wav") == (145e6, None)


def test_sdrangels_tuning_and_time():
    name = write(containers.sdriq(np.random.default_rng(0), IQ))
    assert first_capture(name) == (433.92e6, "2024-01-01T12:00:00.250000Z")
    Path(name).write_bytes(b"\1" + Path(name).read_bytes()[1:])
    assert "header is damaged" in refusal(f"delay {name} b.cf32 --delay 0")


@pytest.mark.parametrize("shape", [(100, 128), (128, 100), (64, 64), (100, 1000)])
@pytest.mark.parametrize("order", "CF")
def test_the_axis_of_time_is_not_guessed(shape, order):
    x = np.random.default_rng(0).standard_normal(shape).astype("f4", order)
    np.save("a.npy", x)
    assert "--axis must say" in refusal("delay a.npy b.npy --delay 1")
    for axis in (0, 1, -1):
        figures(f"delay a.npy b.npy --delay 1 --axis {axis} --force")
        y = np.load("b.npy").swapaxes(axis, 0)
        assert np.array_equal(y[1:], x.swapaxes(axis, 0)[:-1])


@pytest.mark.parametrize("name", ["a.npy", "a.f64", "a.wav", "a.aiff"])
@pytest.mark.parametrize(
    "level, swing, words",
    [(1e7, 1, "would drown"), (0, 1e-40, "scale"), (0, 1e60, "scale")],
)
def test_doubles_that_floats_would_lose_are_refused(name, level, swing, words):
    x = level + swing * np.sin(np.arange(3000))
    np.save("a.npy", x)
    x.tofile("a.f64")
    for each in ("a.wav", "a.aiff"):
        soundfile.write(each, x, 8000, "DOUBLE")
    assert words in refusal(f"delay {name} b.f32 --delay 0.5")
    assert words in refusal(f"estimate {name} {name} --length 1000")


def test_doubles_may_start_quietly():
    np.save("a.npy", x := np.exp(-(np.linspace(-25, 5, 300_000) ** 2)))
    figures("delay a.npy b.npy --delay 0")
    assert np.allclose(np.load("b.npy"), x, 0, 1e-7)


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
        ("SDRconnect_IQ_20240101_120000_437000000HZ.wav", 48e3, None),
        ("HackRF_20240101_120000Z_437000kHz_IQ.wav", 48e3, None),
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
        ("delay a.wav b.wav --format flac", "WAV file, so --format cannot be FLAC"),
        ("delay a.wav b.wav --axis 0", "--axis is for NumPy"),
        ("delay a.wav b.flac --out-format f32", "FLAC cannot hold f32"),
        ("delay a.wav b.npy --iq --out-format cs16", "NumPy cannot hold cs16"),
        ("delay a.wav b.sigmf-collection", ".sigmf-collection files are not written"),
        ("delay a.wav b.sigmf.gz", ".gz files are not written"),
        ("delay a.wav b.1_433M_250k.cu8 --iq", "named for the rate 250000, not 48000"),
        ("delay a.wav b.wav --gain -6", "did you mean -6dB"),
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
    said = call("delay a.wav b.flac --delay 0").stderr
    if comment.isascii():
        assert soundfile.SoundFile("b.flac").comment == comment.decode()
    else:  # FLAC takes UTF-8, and this text's encoding is not known
        assert said.endswith(b"lacks these of a.wav: the comment\n")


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
