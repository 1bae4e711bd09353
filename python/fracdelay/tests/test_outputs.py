# SPDX-License-Identifier: GPL-3.0-or-later
"""What the command writes is whole, unclipped unless asked, and on the right speakers."""

import io
import json
import os
import resource
import struct
from pathlib import Path

import numpy as np
import pytest
import soundfile
from command import call, figures, in_scratch_folder, refusal, save  # noqa: F401
from test_files import IQ, write_sigmf


def loud(n):
    """The samples stay under full scale, but the signal between them reaches 1.27.

    Its quiet start is longer than a chunk, so that output is written before any peak.
    """
    return (0.8 + 0.47 * np.tanh((n - 141_000) / 300)) * np.sin(np.pi / 2 * (n + 0.5))


LOUD, LOUD_LATER = loud(np.arange(144_000)), loud(np.arange(144_000) - 0.5)
STEREO = np.round(32768 * np.c_[LOUD, -LOUD]).astype("<i2")


def is_half_a_sample_later(y, gain=1, error=2e-4):
    return abs(y - gain * np.c_[LOUD_LATER, -LOUD_LATER])[99:-99].max() < error


@pytest.mark.parametrize(
    "kind, subtype, error",
    [(kind, "PCM_16", 2e-4) for kind in ("wav", "rf64", "aiff", "au", "caf", "w64")]
    + [("wav", "PCM_24", 2e-4), ("wav", "PCM_U8", 0.03), ("wav", "ULAW", 0.05)],
)
def test_a_sound_that_would_clip_is_written_as_floats(kind, subtype, error):
    soundfile.write(f"a.{kind}", STEREO, 8000, subtype)
    assert figures(f"delay a.{kind} b.{kind} --delay 0.5")["clipped"] == 0
    assert is_half_a_sample_later(soundfile.read(f"b.{kind}")[0], error=error)
    figures(f"delay a.{kind} c.{kind} --delay 0.5 --gain -6dB")
    assert soundfile.info(f"c.{kind}").subtype == subtype
    assert is_half_a_sample_later(soundfile.read(f"c.{kind}")[0], 0.501187, error)


@pytest.mark.parametrize("source", ["a.wav", "-"])
def test_nor_does_a_wav_clip_in_a_pipe(source):
    soundfile.write("a.wav", STEREO, 8000)
    piped = call(f"delay {source} - --delay 0.5", Path("a.wav").read_bytes()).stdout
    assert is_half_a_sample_later(soundfile.read(io.BytesIO(piped))[0])


def test_nor_do_sigmf_and_numpy():
    write_sigmf()
    STEREO.tofile("a.sigmf-data")
    figures("delay a.sigmf-meta b.sigmf-meta --delay 0.5")
    fields = json.loads(Path("b.sigmf-meta").read_text())["global"]
    assert fields["core:datatype"] == "cf32_le"
    assert is_half_a_sample_later(np.fromfile("b.sigmf-data", "<f4").reshape(-1, 2))
    np.save("a.npy", STEREO.T)
    figures("delay a.npy b.npy --delay 0.5")
    assert is_half_a_sample_later(np.load("b.npy").T)


@pytest.mark.parametrize("name", ["b.flac", "b.bin", "-"])
def test_where_floats_cannot_go_clipping_is_refused(name):
    STEREO.tofile("a.cs16")
    assert "lower it with --gain" in refusal(f"delay a.cs16 {name} --rate 8k --delay 0.5")
    assert os.listdir() == ["a.cs16"]


@pytest.mark.parametrize("name", ["b.wav", "b.flac", "b.aiff"])
def test_a_named_type_saturates(name):
    soundfile.write("a.wav", STEREO, 8000, "PCM_24")
    assert figures(f"delay a.wav {name} --delay 0.5 --out-format s16")["clipped"] > 2000
    assert soundfile.info(name).subtype == "PCM_16"
    assert (
        abs(soundfile.read(name)[0][:, 0] - LOUD_LATER.clip(-1, 1))[99:-99].max() < 2e-4
    )


def test_clipping_is_counted():
    save("a.cf32", [0.5, 2, -3j, 1 + 1j, -1])
    assert b"4 values were clipped" in call("delay a.cf32 b.cs16 --delay 0").stderr
    expected = [[16384, 0], [32767, 0], [0, -32768], [32767, 32767], [-32768, 0]]
    assert np.fromfile("b.cs16", "<i2").reshape(-1, 2).tolist() == expected
    assert figures("delay a.cf32 c.cs16 --delay 0 --gain 0.25")["clipped"] == 0


@pytest.mark.parametrize("value", [np.nan, -np.inf])
@pytest.mark.parametrize("kind", ["cs16", "cu8", "flac", "ogg"])
def test_only_floats_hold_nan(value, kind):
    save("a.cf32", [0.5, value, 0])
    assert "NaN or infinite" in refusal(f"delay a.cf32 b.{kind} --rate 8k --delay 0")


@pytest.mark.parametrize("mode", [0o600, 0o664, 0o444])
@pytest.mark.parametrize("name", ["b.wav", "b.sigmf-meta", "\u9332" * 83 + ".cs16"])
def test_force_keeps_the_mode(mode, name):
    IQ.tofile("a.cs16")
    Path(name).touch()
    Path(name).chmod(mode)
    figures(f"delay a.cs16 {name} --rate 8k --delay 0 --force")
    assert os.stat(name).st_mode & 0o777 == mode and os.path.getsize(name)


@pytest.mark.parametrize(
    "kind", "flac ogg opus mp3 aiff caf wav npy cs16 sigmf-data".split()
)
@pytest.mark.parametrize("missing", [1, 2000])
def test_a_disk_that_fills_leaves_the_old_output(kind, missing):
    np.tile(IQ, (4, 1)).tofile("a.cs16")
    line = f"delay a.cs16 b.{kind} --rate 48k --delay 0.5 --force"
    figures(line)
    before = {path: path.read_bytes() for path in Path().iterdir()}
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    room = os.path.getsize(f"b.{kind}") - missing
    resource.setrlimit(resource.RLIMIT_FSIZE, (room, limits[1]))
    try:
        said = refusal(line)
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
    assert "File too large" in said
    assert {path: path.read_bytes() for path in Path().iterdir()} == before


# Vorbis I, section 4.3.9; and the bits of a WAV file's mask, which give its order.
VORBIS = {
    3: "FL FC FR",
    4: "FL FR BL BR",
    5: "FL FC FR BL BR",
    6: "FL FC FR BL BR LFE",
    7: "FL FC FR SL SR BC LFE",
    8: "FL FC FR SL SR BL BR LFE",
}
BITS = "FL FR FC LFE BL BR FLC FRC BC SL SR".split()


@pytest.mark.parametrize("channels", VORBIS)
def test_surround_channels_keep_their_speakers(channels):
    def bits_heard(name):
        spectra = abs(np.fft.rfft(soundfile.read(name)[0], axis=0))
        return (np.rint(spectra.argmax(0) / 5) - 10).tolist()

    bits = [BITS.index(name) for name in VORBIS[channels].split()]
    x = 0.3 * np.sin(2 * np.pi * np.outer(np.arange(4000), np.add(bits, 10)) / 800)
    soundfile.write("a.ogg", x, 8000)
    steps = ["a.ogg", "b.wav", "c.ogg", "d.flac", "e.opus", "f.ogg"]
    for source, target in zip(steps, steps[1:]):
        figures(f"delay {source} {target} --delay 0")
        is_ogg = target.endswith(("ogg", "opus"))
        assert bits_heard(target) == (bits if is_ogg else sorted(bits))
    (mask,) = struct.unpack_from("<I", Path("b.wav").read_bytes(), 40)
    assert mask == sum(1 << bit for bit in bits)


def test_a_layout_that_the_output_lacks():
    soundfile.write("a.wav", np.zeros((100, 3)), 8000, format="WAVEX")
    with open("a.wav", "r+b") as file:
        file.seek(40)
        file.write(struct.pack("<I", 0b1011))  # left, right and the subwoofer
    assert "no layout for the speakers" in refusal("delay a.wav b.ogg --delay 0")
    assert b"layout of the speakers" in call("delay a.wav b.flac --delay 0").stderr
