# SPDX-License-Identifier: GPL-3.0-or-later
"""Buffers, restarts and reconfiguration."""

import time

import numpy as np
import pytest
from flowgraphs import (
    Gate,
    Output,
    post,
    run,
    sink,
    source,
    tag,
    wait_until,
    wait_until_idle,
)
from gnuradio import blocks, fracdelay, gr
from signals import Tones

LINEAR = fracdelay.interpolator.lagrange(1)


def test_the_tests_do_limit_the_size_of_calls():
    class Probe(gr.sync_block):
        longest = 0

        def work(self, _, outputs):
            self.longest = max(self.longest, len(outputs[0]))
            return len(outputs[0])

    probe = Probe("probe", [np.float32], [np.float32])
    run(probe, np.ones(100), most=7)
    assert probe.longest == 7


def test_cascaded_blocks_flush_each_other():
    x = np.arange(3000.0)
    top, end = gr.top_block(), sink(x)
    top.connect(source(x), fracdelay.sinc_delay_ff(7), fracdelay.farrow_delay_ff(-7), end)
    top.run()
    assert list(end.data()) == [*x[:-7], *[0] * 7]


@pytest.mark.parametrize(
    "make",
    [
        lambda: fracdelay.farrow_delay_ff(20.5),
        lambda: fracdelay.sinc_delay_ff(-3.5),
        lambda: fracdelay.farrow_resampler_ff(3, 2),
        lambda: fracdelay.profile_delay_ff(1, [0, 3000], [1, 9]),
        lambda: fracdelay.symbol_sync_ff(4),
        lambda: fracdelay.symbol_sync_ff(4, fracdelay.detector.gardner),
    ],
)
def test_a_second_run_starts_afresh(make):
    x, block = Tones(real=True)(np.arange(3000)), make()
    first, second = (run(block, x, [tag(5), tag(2999)]) for _ in range(2))
    assert second.y == pytest.approx(first.y, abs=1e-6)
    assert second.tagged() == first.tagged() != []


class Stalled(gr.basic_block):
    """Reads nothing, so its input fills to one item short of the buffer's size."""

    def __init__(self):
        super().__init__("stalled", [np.complex64], None)

    def general_work(self, *_):
        time.sleep(0.005)
        return 0


def fills_to(top, block, size):
    top.start()
    try:
        wait_until(lambda: block.nitems_written(0) >= size - 1)
        time.sleep(0.05)
        return block.nitems_written(0) == size - 1
    finally:
        top.stop()
        top.wait()


@pytest.mark.parametrize("limit, expected", [(None, 16384), (2048, 2048)])
def test_buffers_are_long_unless_limited(limit, expected, capfd):
    top, block, end = gr.top_block(), fracdelay.farrow_delay_cc(1), Stalled()
    if limit:
        block.set_max_output_buffer(0, limit)
    top.connect(blocks.null_source(8), block, end)
    for _ in range(3):
        assert fills_to(top, block, expected)
    assert "warning" not in "".join(capfd.readouterr())


@pytest.mark.parametrize("name", ["farrow_delay_cc", "sinc_delay_cc", "symbol_sync_cc"])
def test_a_limit_upstream_is_kept(name, capfd):
    top, start, end = gr.top_block(), blocks.null_source(8), Stalled()
    start.set_max_output_buffer(0, 512)
    top.connect(start, getattr(fracdelay, name)(4), blocks.null_sink(8))
    top.connect(start, end)
    assert fills_to(top, start, 512)
    assert "warning" not in "".join(capfd.readouterr())


@pytest.mark.parametrize(
    "make",
    [
        lambda: fracdelay.farrow_delay_ff(-500.5),
        lambda: fracdelay.farrow_resampler_ff(3, 2),
        lambda: fracdelay.symbol_sync_ff(4),
    ],
)
def test_a_sibling_that_finishes_is_not_the_end(make):
    x, block = Tones(real=True)(np.arange(9000)), make()
    top, gate, end, head = gr.top_block(), Gate(x), sink(x), blocks.head(4, 1000)
    top.connect(gate, head, blocks.null_sink(4))
    top.connect(gate, block, end)
    top.start()
    for limit in (2000, 7000, 8000):
        gate.open_to(limit)
        wait_until(lambda: block.nitems_read(0) == limit and head.nitems_read(0) == 1000)
        wait_until_idle(block)
    gate.open_to(len(x))
    top.wait()
    assert Output.of(end).y == pytest.approx(run(make(), x).y, abs=1e-5)


def test_stop_then_start():
    top, block, end = gr.top_block(), fracdelay.farrow_delay_ff(100), sink(1.0)
    top.connect(source(np.ones(10), repeat=True), blocks.throttle(4, 1e6), block, end)
    for _ in range(5):
        end.reset()
        top.start()
        wait_until(lambda: end.nitems_read(0) > 200)
        top.stop()
        top.wait()
        assert list(end.data()[:200]) == [0] * 100 + [1] * 100


def test_lock_and_unlock_lose_nothing():
    # GNU Radio drops what is in its own buffers, and restarts its counters, so the stream
    # pauses first. The block's look-ahead, past and waiting tags must then survive.
    x, marks = np.arange(42000.0), range(0, 38000, 500)
    top, gate, ours, theirs = gr.top_block(), Gate(x, marks), sink(x), sink(x)
    block = fracdelay.farrow_delay_ff(3000.5, LINEAR)
    top.connect(gate, block, ours)
    top.connect(gate, blocks.copy(4), theirs)
    top.start()
    restarts = [0]
    for limit in range(2000, 42000, 2000):
        gate.open_to(limit)
        restarts.append(limit - block.lookahead())
        wait_until(
            lambda: (len(ours.data()), len(theirs.data())) == (restarts[-1], limit)
        )
        top.lock()
        top.unlock()
    post(block, "delay", {"delay": 3001, "offset": 1900})
    gate.open_to(len(x))
    top.wait()

    ours, theirs = Output.of(ours), Output.of(theirs)
    assert np.array_equal(theirs.y, x)
    expected = x - np.where(x < restarts[-1] + 1900, 3000.5, 3001)
    assert np.array_equal(ours.y[3001:], expected[3001:])
    since_restart = [min(m + 3000 - r for r in restarts if r <= m + 3000) for m in marks]
    assert ours.tagged() == list(zip(since_restart, marks))


def test_unplug_replug_and_a_big_change():
    x = np.arange(90000.0)
    top, gate, end = gr.top_block(), Gate(x), sink(x)
    block = fracdelay.farrow_delay_ff(5, LINEAR, max_delay=30000)
    spare = blocks.null_sink(4)
    top.connect(gate, block, end)
    top.connect(gate, spare)
    top.start()
    gate.open_to(30000)
    before = 30000 - block.lookahead()
    wait_until(lambda: end.nitems_read(0) == before)
    for change in (top.disconnect, top.connect):
        top.lock()
        change(gate, block, end)
        top.unlock()
        block.set_delay(20000.5)
    gate.open_to(len(x))
    top.wait()
    y = Output.of(end).y
    assert np.array_equal(y[5:before], x[: before - 5])
    assert np.array_equal(y[before:], x[before:] - 20000.5)


@pytest.mark.parametrize("ratio", [0.01, 100])
def test_a_starved_block_does_not_spin(ratio):
    top, block = gr.top_block(), fracdelay.farrow_resampler_ff(1, ratio)
    throttle = blocks.throttle(4, 1000)
    throttle.set_max_noutput_items(10)
    top.connect(blocks.null_source(4), throttle, block, blocks.null_sink(4))
    top.start()
    wait_until(lambda: block.nitems_read(0) > 0)
    cpu, wall = time.process_time(), time.monotonic()
    time.sleep(0.5)
    share = (time.process_time() - cpu) / (time.monotonic() - wall)
    top.stop()
    top.wait()
    assert share < 0.3


def test_every_output_keeps_its_buffer_in_a_second_run():
    top, block = gr.top_block(), fracdelay.multitap_delay_cc([0, 1.5], separate=True)
    top.connect(source([1j]), block, blocks.null_sink(8))
    top.connect((block, 1), blocks.null_sink(8))
    top.run()
    top.run()
    assert block.max_output_buffer(1) == block.max_output_buffer(0)


def test_the_delay_input_follows_the_channels_and_tags_keep_to_theirs():
    n, top = np.arange(500.0), gr.top_block()
    block, ends = fracdelay.farrow_delay_ff(1, LINEAR, tag_key="late", nchannels=2), [
        sink(n),
        sink(n),
    ]
    for port, end in enumerate(ends):
        tags = [tag(100 + port), tag(200, "late", 3 + 50 * port)]
        top.connect(source(n * (port + 1), tags), (block, port), end)
    top.connect(source(n / 128), (block, 2))
    top.run()
    times = n - n / 128 - np.where(n < 200, 1, 3)
    for port, out in enumerate(map(Output.of, ends)):
        assert out.y[2:] == pytest.approx(times[2:] * (port + 1), abs=1e-3)
        assert out.tagged() == [(102 + port, 100 + port)]


@pytest.mark.parametrize("count", [-1, 0, 65])
@pytest.mark.parametrize(
    "name", ["sinc_delay_ff", "farrow_delay_cc", "farrow_resampler_ff"]
)
def test_a_count_of_channels_out_of_range(name, count):
    with pytest.raises(
        ValueError, match=f"nchannels is {count}, but must be from 1 to 64"
    ):
        getattr(fracdelay, name)(*[1, 2][: 1 + ("resampler" in name)], nchannels=count)
