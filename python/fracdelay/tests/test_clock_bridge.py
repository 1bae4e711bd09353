# SPDX-License-Identifier: GPL-3.0-or-later
"""The clock bridge where a side has no clock. The C++ tests give it two."""

import time

import numpy as np
import pytest
from flowgraphs import listen, make, run, rx_time, sink, source, tag, wait_until
from gnuradio import blocks, fracdelay, gr
from signals import noise, peak_db


@pytest.mark.parametrize("seed", range(12))
def test_between_files_it_is_the_resampler(seed):
    rng = np.random.default_rng(seed)
    in_rate = [3, 8000, 44100, 50021.5][seed % 4]
    out_rate = rng.choice([1, 0.37, 48 / 44.1, 5]) * in_rate
    x = noise(int(10 ** rng.uniform(0, 5.4)))
    x = x.real if seed % 3 else x
    tags = [tag(0, "rx_rate", in_rate), rx_time(0, 5, 0.5)]
    tags += [tag(item) for item in np.sort(rng.integers(0, len(x), 9))]
    plain = run(make("farrow_resampler", x, in_rate, out_rate), x, tags)
    bridge = make("clock_bridge", x, in_rate, out_rate)
    bridged = run(bridge, x, tags)
    assert len(bridged.y) == len(plain.y) and peak_db(bridged.y - plain.y) < -105
    for key in ("mark", "rx_rate", "rx_time"):
        assert bridged.tagged(key) == plain.tagged(key) != []
    assert (bridge.locked(), bridge.slips(), bridge.ppm()) == (False, 0, 0)


def test_from_a_file_to_a_clock_nothing_is_dropped():
    x = noise(20000).real
    top, bridge, out = gr.top_block(), fracdelay.clock_bridge_ff(4000, 4400), sink(x)
    top.connect(source(x), bridge, blocks.throttle(gr.sizeof_float, 44000), out)
    top.run()
    assert peak_db(np.array(out.data()) - fracdelay.resample(x, 4000, 4400)) < -105


def test_stereo_and_a_second_run():
    x = noise(30000)
    top, bridge = gr.top_block(), fracdelay.clock_bridge_ff(8000, 6000, nchannels=2)
    ends = [(source(part), sink(part)) for part in (x.real, x.imag)]
    for port, (first, last) in enumerate(ends):
        top.connect(first, (bridge, port), last)
    for _ in range(2):
        top.run()
        y = np.array(ends[0][1].data()) + 1j * np.array(ends[1][1].data())
        assert peak_db(y - fracdelay.resample(x, 8000, 6000)) < -105
        for first, last in ends:
            first.rewind()
            last.reset()


class Dropping(gr.sync_block):
    """As an Audio Sink that may not block."""

    def __init__(self):
        super().__init__("audio_alsa_sink", [np.float32], None)

    def work(self, inputs, _):
        return len(inputs[0])


class Packet(gr.sync_block):
    """Delivers once, and then idles."""

    def __init__(self):
        super().__init__("packet", None, [np.float32])

    def work(self, _, outputs):
        time.sleep(0.002)
        outputs[0][:100] = 1
        return 100 * (self.nitems_written(0) == 0)


def test_an_audio_sink_that_may_not_block_is_named(capfd):
    said, top, ends = [], gr.top_block(), (Packet(), Dropping())
    top.connect(ends[0], fracdelay.clock_bridge_ff(8000, 8000), ends[1])
    top.start()
    try:
        wait_until(
            lambda: said.extend(capfd.readouterr()) or "OK to Block" in "".join(said)
        )
    finally:
        top.stop()
        top.wait()
    assert "".join(said).count("Set its OK to Block (ok_to_block) to Yes") == 1


def test_the_status_port():
    top, bridge = gr.top_block(), fracdelay.clock_bridge_ff(8000, 8000)
    top.connect(blocks.null_source(4), bridge, blocks.null_sink(4))
    heard = listen(top, bridge, "status")
    top.start()
    wait_until(heard)
    top.stop()
    top.wait()
    status = heard()[0]
    assert status.pop("latency") >= 0
    assert status == {"ppm": 0, "slips": 0, "locked": False}


@pytest.mark.parametrize(
    "arguments, words",
    [
        ((0, 48000), "in_rate is 0"),
        ((48000, np.nan), "out_rate is nan"),
        ((48000, 48000, -1), "latency is -1"),
        ((48000, 48000, 40), "latency is 40"),
        ((48000, 48000, 0.04, 0), "nchannels is 0"),
        ((1e9, 1e9), "in_rate is 1000000000, but must be at most"),
    ],
)
def test_a_bad_argument_is_named(arguments, words):
    with pytest.raises(ValueError, match=words):
        fracdelay.clock_bridge_cc(*arguments)
