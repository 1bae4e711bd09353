# SPDX-License-Identifier: GPL-3.0-or-later
"""A path that forks before a block, and joins after it, never stalls."""

import numpy as np
import pytest
from flowgraphs import Output, sink, source, tag, wait_until
from gnuradio import blocks, filter, fracdelay, gr
from signals import Tones, noise, peak_db

COUNT = 150000


def finish(top, end, count=COUNT, beside=None):
    top.start()
    try:
        wait_until(lambda: min(it.nitems_read(0) for it in (end, beside or end)) >= count)
    finally:
        top.stop()
        top.wait()
    return Output.of(end).y


def joined(start, *path):
    """The path's output less what went round it."""
    top, join, end = gr.top_block(), blocks.sub_cc(), sink(1j)
    top.connect(start, *path, join, end)
    top.connect(start, (join, 1))
    return top, end


def plain():
    return blocks.multiply_const_cc(1)


@pytest.mark.parametrize("between", [0, 2])
@pytest.mark.parametrize("delay", [0.5, -0.5, 30000.5, -8000.5, -100000.5])
def test_a_fork_that_joins_again(delay, between):
    signal, n = Tones(count=2), np.arange(COUNT)
    path = [plain() for _ in range(between)] + [fracdelay.farrow_delay_cc(delay)]
    y = finish(*joined(source(signal(n)), *path))
    assert peak_db((y + signal(n) - signal(n - delay))[31000:49000]) < -80


@pytest.mark.parametrize("seed", range(10))
def test_look_aheads_that_add_up_and_grow_keep_every_sample_and_tag(seed):
    rng, x = np.random.default_rng(seed), noise(COUNT).astype(np.complex64)
    start, path, y, tags = plain(), [], x, []
    start.set_max_output_buffer(int(rng.choice([512, 8192])))
    for name in "abc"[: rng.integers(1, 4)]:
        path += [plain() for _ in range(rng.integers(2))]
        # Each block's command comes before those of the blocks ahead of it move tags.
        at, early = 40000 - 9000 * len(tags), int(10 ** rng.uniform(2, 4.5))
        path.append(fracdelay.farrow_delay_cc(0, tag_key=name))
        tags.append(tag(at, name, -early))
        y = np.r_[y[:at], y[at + early :], np.zeros(early)]
    top, end = joined(start, *path)
    marks, beside = [tag(at) for at in range(0, COUNT, 999)], sink(1j)
    top.connect(source(x, sorted(tags + marks, key=lambda each: each.offset)), start)
    top.connect(start, beside)
    assert peak_db(finish(top, end, beside=beside) - (y - x)) < -120
    assert Output.of(beside).tagged() == [(each.offset,) * 2 for each in marks]


def test_symbol_sync_with_its_defaults():
    path = plain(), fracdelay.symbol_sync_cc(8), blocks.repeat(8, 8)
    finish(*joined(source(np.ones(COUNT, complex)), *path), COUNT - 100)


def test_a_fork_at_a_higher_rate():
    path = filter.fir_filter_ccf(10, [1]), fracdelay.farrow_delay_cc(-5000)
    finish(*joined(source(np.ones(COUNT, complex)), *path, blocks.repeat(8, 10)))


def test_a_fork_inside_a_fork():
    outer, inner = source(np.ones(COUNT, complex)), plain()
    top, add, end = gr.top_block(), blocks.add_cc(), sink(1j)
    top.connect(outer, inner, fracdelay.sinc_delay_cc(-50000), add, end)
    top.connect(inner, filter.fir_filter_ccf(1, [0, 0, 1]), (add, 1))
    top.connect(outer, (add, 2))
    assert list(finish(top, end)[[0, 2, 99999, 100000]]) == [2, 3, 3, 2]


def test_a_fork_between_two_outputs_of_a_block():
    top, split, join = (
        gr.top_block(),
        blocks.complex_to_float(),
        blocks.float_to_complex(),
    )
    end = sink(1j)
    top.connect(source(np.ones(COUNT) * 1j), split, fracdelay.farrow_delay_ff(-5e4), join)
    top.connect((split, 1), (join, 1))
    top.connect(join, end)
    assert set(finish(top, end)) == {1j}


def test_a_delay_input_made_from_the_signal():
    top, start, end = gr.top_block(), source(np.ones(COUNT)), sink(1.0)
    block = fracdelay.farrow_delay_ff(0)
    top.connect(start, block, end)
    top.connect(start, blocks.multiply_const_ff(-50000), (block, 1))
    assert finish(top, end).sum() == COUNT - 50000


def test_a_fork_that_is_made_while_the_graph_runs():
    top, start, join, end = gr.top_block(), plain(), blocks.sub_cc(), sink(1j)
    block = fracdelay.farrow_delay_cc(0, min_delay=-50000)
    top.connect(blocks.null_source(8), start, block, blocks.null_sink(8))
    top.start()
    try:
        top.lock()
        top.connect(block, join, blocks.head(8, COUNT), end)
        top.connect(start, (join, 1))
        top.unlock()
        wait_until(lambda: end.nitems_read(0) == COUNT)
    finally:
        top.stop()
        top.wait()


def test_a_fork_has_room_for_a_packets_preview():
    fork = blocks.stream_to_tagged_stream(8, 1, 10000, "len")
    fork.set_max_output_buffer(1024)
    top, end = joined(
        fork, fracdelay.farrow_delay_cc(2.4, bursts=fracdelay.bursts("len"))
    )
    top.connect(source(noise(COUNT)), fork)
    finish(top, end)
