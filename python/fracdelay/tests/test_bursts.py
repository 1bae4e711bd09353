# SPDX-License-Identifier: GPL-3.0-or-later
"""Each burst is a stream of its own."""

import numpy as np
import pmt
import pytest
from flowgraphs import Gate, Output, post, run, rx_time, sink, source, tag, wait_until
from gnuradio import analog, blocks, fracdelay, gr
from hypothesis import given, settings
from hypothesis import strategies as st
from signals import error_db, modulate, noise, peak_db, random_symbols

either_mark = pytest.mark.parametrize("key", ["", "len"])


def joined(pieces):
    """The samples of abutting bursts, and every kind of mark for them."""
    tags, at = [], 0
    for piece in pieces:
        last = at + len(piece) - 1
        tags += [tag(at, "len", len(piece)), tag(at, "tx_sob", True), tag(at, "first")]
        tags += [tag((at + last) // 2, "middle"), tag(last, "last")]
        tags += [tag(last, "tx_eob", True)]
        at = last + 1
    return np.concatenate(pieces), tags


def offsets(out, key):
    return [at for at, _ in out.tagged(key)]


def split(out, key):
    """The bursts of an output, whose marks must agree."""
    starts = offsets(out, "tx_sob")
    ends = [*starts[1:], len(out.y)]
    assert starts[0] == 0 and offsets(out, "first") == starts
    assert offsets(out, "tx_eob") == [end - 1 for end in ends]
    for name in ("middle", "last"):
        assert all(
            a <= at < b for a, at, b in zip(starts, offsets(out, name), ends, strict=True)
        )
    if key:
        assert out.tagged(key) == [(a, b - a) for a, b in zip(starts, ends)]
    return [out.y[a:b] for a, b in zip(starts, ends)]


delays = st.floats(-40, 40).map(lambda delay: round(delay, 3))
rates = st.sampled_from([(1, 4), (3, 2), (44100, 48000), (10, 1), (1, 1.2345), (1, 1)])
subjects = st.one_of(
    st.tuples(st.just("farrow_delay"), st.tuples(delays), st.just(fracdelay.delay)),
    st.tuples(
        st.just("sinc_delay"),
        st.tuples(delays, st.sampled_from([2, 10, 200])),
        st.just(fracdelay.sinc_delay),
    ),
    st.tuples(st.just("farrow_resampler"), rates, st.just(fracdelay.resample)),
)
lengths = st.lists(
    st.integers(1, 3) | st.integers(1, 300) | st.integers(4000, 9000),
    min_size=1,
    max_size=6,
)
keys, call_sizes = st.sampled_from(["", "len"]), st.sampled_from([None, 1, 7, 1000])
seeded = settings(deadline=None, derandomize=True, database=None, max_examples=120)


@seeded
@given(subjects, lengths, keys, call_sizes)
def test_bursts_equal_the_array_functions(subject, sizes, key, most):
    name, arguments, whole = subject
    pieces = [noise(size, seed) / 4 for seed, size in enumerate(sizes)]
    block = getattr(fracdelay, name + "_cc")(*arguments, bursts=fracdelay.bursts(key))
    out = run(block, *joined(pieces), most if sum(sizes) < 4000 else most and 60 * most)
    for y, x in zip(split(out, key), pieces, strict=True):
        assert peak_db(y - whole(x, *arguments)) < -110
    for size, last, end in zip(sizes, offsets(out, "last"), offsets(out, "tx_eob")):
        assert last == end or size == 1


@seeded
@given(subjects, lengths, keys, call_sizes)
def test_tails_cut_nothing_off(subject, sizes, key, most):
    name, arguments, whole = subject
    in_rate, out_rate = arguments if "resampler" in name else (1, 1)
    pieces = [noise(size, seed) / 4 for seed, size in enumerate(sizes)]
    x, tags = joined(pieces)
    tags += [rx_time(t.offset, 100, 0.0) for t in tags if str(t.key) == "first"]
    marks = fracdelay.bursts(key, tails=True, samp_rate=in_rate)
    block = getattr(fracdelay, name + "_cc")(*arguments, bursts=marks)
    out = run(block, x, tags, most if sum(sizes) < 4000 else most and 60 * most)
    # A whole count of outputs, and of the samples that each halving leaves.
    padding = {1.2345: 2000, 48000: 294}.get(out_rate, 1440)
    for y, x, (_, time) in zip(
        split(out, key), pieces, out.tagged("rx_time"), strict=True
    ):
        expected = whole(np.pad(x, padding), *arguments)
        first = (time[0] - 100 + time[1] + padding / in_rate) * out_rate
        assert first == pytest.approx(round(first), abs=1e-5)
        after = len(expected) - round(first) - len(y)
        assert peak_db(np.pad(y, (round(first), after)) - expected) < -105
        assert len(y) < len(x) * out_rate / in_rate + 300 * max(out_rate / in_rate, 0.75)


@either_mark
@pytest.mark.parametrize(
    "name", ["farrow_delay_ff", "farrow_resampler_ff", "symbol_sync_ff"]
)
def test_a_burst_does_not_wait_for_the_next(name, key):
    arguments = (1, 3) if "resampler" in name else (4,)
    x, tags = joined([np.ones(400), np.ones(5000), np.ones(1), np.ones(9)])
    block = getattr(fracdelay, name)(*arguments, bursts=fracdelay.bursts(key))
    top, gate, end = gr.top_block(), Gate(x, tags=tags), sink(x)
    top.connect(gate, block, end)
    top.start()
    for count, limit in enumerate([400, 5400, 5401, 5410], 1):
        gate.open_to(limit)
        wait_until(lambda: len(Output.of(end).tagged("tx_eob")) == count)
    top.wait()
    assert len(split(Output.of(end), key)) == 4


@either_mark
def test_a_burst_of_1e8_items_is_streamed(key):
    count, period = 10**8, np.sin(2 * np.pi * np.arange(1000) / 50)
    marks = [tag(0, "len", count), tag(0, "tx_sob", True), tag(count - 1, "tx_eob", True)]

    class Marker(gr.sync_block):
        def work(self, inputs, outputs):
            outputs[0][:] = inputs[0]
            for mark in marks:
                if 0 <= mark.offset - self.nitems_read(0) < len(inputs[0]):
                    self.add_item_tag(0, mark)
            return len(inputs[0])

    top, end, marker = (
        gr.top_block(),
        sink(1.0),
        Marker("marker", [np.float32], [np.float32]),
    )
    marker.set_min_output_buffer(0, 1 << 18)
    head = blocks.head(4, count + 1000)
    head.set_min_output_buffer(0, 1 << 18)
    block = fracdelay.farrow_delay_ff(-2.4, bursts=fracdelay.bursts(key))
    top.connect(
        source(period, repeat=True),
        head,
        marker,
        block,
        blocks.skiphead(4, count - 500),
        end,
    )
    top.run()
    y = Output.of(end).y
    assert peak_db(y[:500] - fracdelay.delay(period, -2.4)[500:]) < -110
    assert peak_db(y[500:] - fracdelay.delay(period, -2.4)) < -110


@either_mark
@pytest.mark.parametrize("tails", [False, True])
@pytest.mark.parametrize("most", [None, 3])
def test_a_command_on_the_first_item_holds_for_its_burst(key, tails, most):
    amounts, piece = [0.5, -9.25, 30.5, 2], noise(50) / 4
    x, tags = joined([piece] * 5)
    tags += [tag(50 * i, "late", delay) for i, delay in enumerate(amounts)]
    block = fracdelay.farrow_delay_cc(
        0, tag_key="late", bursts=fracdelay.bursts(key, tails=tails)
    )
    for y, delay in zip(
        split(run(block, x, tags, most), key), [*amounts, 2], strict=True
    ):
        if tails:
            expected = np.trim_zeros(fracdelay.delay(np.pad(piece, 99), delay))
            y = np.trim_zeros(y)
        else:
            expected = fracdelay.delay(piece, delay)
        assert peak_db(y - expected) < -110


@either_mark
def test_a_glide_runs_on_across_bursts(key):
    piece = noise(100) / 4
    block = fracdelay.farrow_delay_cc(0, bursts=fracdelay.bursts(key))
    post(block, "delay", {"delay": 6, "ramp": 300, "offset": 50})
    delay = np.clip((np.arange(400) - 50) / 50, 0, 6).reshape(4, 100)
    for y, part in zip(split(run(block, *joined([piece] * 4)), key), delay, strict=True):
        assert peak_db(y - fracdelay.delay(piece, part)) < -100


@either_mark
@pytest.mark.parametrize("wish", [{"delay": 60.0, "ramp": 200}, {"rate": 0.3}, 45.0])
def test_the_tail_follows_a_delay_that_grows(key, wish, capfd):
    x, tags = joined([np.r_[np.zeros(299), 1]])
    block = fracdelay.farrow_delay_ff(
        0, tag_key="late", bursts=fracdelay.bursts(key, tails=True)
    )
    (y,) = split(run(block, x, [*tags, tag(120, "late", wish)]), key)
    assert y.max() > 0.6 and abs(y[-1]) < 1e-3 and 10 < len(y) - y.argmax() < 22
    assert "warning" not in "".join(capfd.readouterr())


@pytest.mark.parametrize("length, acts", [(9000, True), (2**20 + 9000, False)])
def test_a_late_command_never_cuts_a_tail(length, acts):
    """Past the items that are read ahead of a length tag, it waits for the end."""
    x, tags = joined([np.r_[np.zeros(length - 100), np.ones(100)], np.ones(9)])
    block = fracdelay.farrow_delay_ff(
        0, tag_key="late", bursts=fracdelay.bursts("len", tails=True)
    )
    first, second = split(run(block, x, [*tags, tag(length - 999, "late", 500)]), "len")
    assert (first.sum(), np.argmax(first)) == (100, length - 100 + 12 + 500 * acts)
    assert (second.sum(), np.argmax(second)) == (9, 500)


@either_mark
@pytest.mark.parametrize("added", [[-300, 7000], [9000, -60]])
def test_tails_follow_the_delay_input_past_the_usual_range(key, added):
    block = fracdelay.farrow_delay_ff(0, bursts=fracdelay.bursts(key, tails=True))
    out = run(block, *joined([np.ones(50)] * 2), added=np.repeat(added, 50))
    assert [y.sum() for y in split(out, key)] == [50, 50]


@either_mark
@pytest.mark.parametrize("tails", [False, True])
def test_input_1_keeps_step_with_the_signal(key, tails):
    pieces, added = [noise(200, seed) / 4 for seed in range(3)], np.sin(
        np.arange(600) / 30
    )
    added = added.astype(np.float32)
    block = fracdelay.farrow_delay_cc(
        0, None, -2, 2, bursts=fracdelay.bursts(key, tails=tails)
    )
    out = run(block, *joined(pieces), added=added)
    for y, x, delay in zip(split(out, key), pieces, added.reshape(3, 200), strict=True):
        extra = (14, 15) if tails else 0
        assert (
            peak_db(y - fracdelay.delay(np.pad(x, extra), np.pad(delay, extra, "edge")))
            < -100
        )


@pytest.mark.parametrize("tails", [False, True])
@pytest.mark.parametrize("offset", [0, 250, 777])
def test_a_new_rate_keeps_length_tags_true(offset, tails):
    block = fracdelay.farrow_resampler_ff(
        3, 2, bursts=fracdelay.bursts("len", tails=tails)
    )
    post(block, "rate", {"out_rate": 1.1, "offset": offset})
    sizes = list(map(len, split(run(block, *joined([np.ones(300)] * 9)), "len")))
    assert sizes[-1] == 110 or tails


SOB, EOB = ("tx_sob", True), ("tx_eob", True)


@pytest.mark.parametrize(
    "key, marks, cuts, words",
    [
        ("", {20: SOB, 99: EOB}, [20], "item 0 is outside any burst"),
        ("", {0: SOB, 29: EOB, 50: SOB, 99: EOB}, [30, 50], "item 30 is outside"),
        (
            "",
            {0: SOB, 40: SOB, 99: EOB},
            [40],
            "starts at item 40 before the one at item 0",
        ),
        (
            "",
            {0: SOB, 29: EOB, 59: EOB, 60: SOB, 99: EOB},
            [30, 60],
            "item 30 is outside",
        ),
        (
            "",
            {0: SOB, 59: EOB, 60: SOB},
            [60],
            "ended 40 items into the burst at item 60",
        ),
        ("len", {0: ("len", 70), 40: ("len", 60)}, [40], "starts at item 40 before"),
        ("len", {0: ("len", 30), 50: ("len", 50)}, [30, 50], "item 30 is outside"),
        (
            "len",
            {0: ("len", 30), 30: ("len", 2**40)},
            [30],
            "into the burst at item 30",
        ),
        *[
            (
                "len",
                {0: ("len", 30), 30: ("len", junk), 55: ("len", 45)},
                [30, 55],
                "length tag on item 30",
            )
            for junk in (0, -4, 2.5, "many", np.nan, 1e300, pmt.PMT_NIL)
        ],
    ],
)
@pytest.mark.parametrize("most", [None, 1])
def test_bad_marks_lose_nothing(key, marks, cuts, words, most, capfd):
    x, block = noise(100) / 4, fracdelay.farrow_resampler_cc(
        2, 3, bursts=fracdelay.bursts(key)
    )
    out = run(block, x, [tag(at, *mark) for at, mark in marks.items()], most)
    expected = [fracdelay.resample(piece, 2, 3) for piece in np.split(x, cuts)]
    assert peak_db(out.y - np.concatenate(expected)) < -110
    assert len(out.tags) == len(marks)
    starts = np.cumsum([0, *map(len, expected)])
    assert set(out.tagged("len")) <= set(zip(starts, np.diff(starts)))
    assert words in "".join(capfd.readouterr())


@pytest.mark.parametrize("most", [None, 1])
@pytest.mark.parametrize(
    "make",
    [
        lambda: fracdelay.farrow_resampler_ff(1, 10),
        lambda: fracdelay.farrow_resampler_ff(10, 1),
        lambda: fracdelay.farrow_resampler_ff(
            30, 1, interpolator=fracdelay.interpolator.lagrange(1)
        ),
        lambda: fracdelay.farrow_delay_ff(0, tag_key="late"),
        lambda: fracdelay.profile_delay_ff(1, [0, 4000], [0, 30]),
        lambda: fracdelay.symbol_sync_ff(4),
    ],
)
def test_an_end_tag_is_just_before_the_next_start(make, most):
    x, tags = joined([np.ones(103)] * 39 + [np.ones(500)])
    tags += [tag(103 * i, "late", 0.3 * (i % 4)) for i in range(40)]
    out = run(make(), x, tags, most)
    assert [at + 1 for at in offsets(out, "tx_eob")[:39]] == offsets(out, "tx_sob")[1:]


def qpsk_burst(count, sps, seed):
    """Symbols, and their samples with four symbols of room at each end."""
    rng, symbols = np.random.default_rng(seed), random_symbols(count, seed=seed)
    t = np.arange(int((count + 8) * sps)) / sps * rng.uniform(0.999, 1.001)
    return symbols, modulate(symbols, t - 4 - rng.uniform(), span=8)


def best_error_db(y, symbols):
    return min(
        error_db(y[at : at + len(symbols)], symbols)
        for at in range(len(y) - len(symbols) + 1)
    )


@either_mark
@pytest.mark.parametrize("sps", [2, 5.3])
@pytest.mark.parametrize("osps", [1, 2])
def test_symbols_are_timed_from_their_burst_alone(key, sps, osps):
    sent = [qpsk_burst(count, sps, count) for count in (100, 3000, 160, 500)]
    pieces = [x for _, x in sent] + [np.ones(1, complex)]
    block = fracdelay.symbol_sync_cc(sps, osps=osps, bursts=fracdelay.bursts(key))
    found = split(run(block, *joined(pieces)), key)
    for y, x in zip(found, pieces, strict=True):
        assert peak_db(y - run(fracdelay.symbol_sync_cc(sps, osps=osps), x).y) < -100
    for y, (symbols, _) in zip(found, sent):
        assert best_error_db(y[::osps], symbols) < -22


def test_a_packet_too_long_to_count_leaves_as_several(capfd):
    x = np.sin(np.pi / 8 * np.arange(1_600_000))
    block = fracdelay.symbol_sync_ff(8, bursts=fracdelay.bursts("len"))
    out = run(block, x, [tag(0, "len", len(x))])
    starts, sizes = np.array(out.tagged("len")).T
    assert list(np.cumsum(sizes)) == [*starts[1:], 200_000] and len(sizes) == 2
    assert np.all(out.y[1:] * out.y[:-1] < 0)
    assert "at item 0 is too long" in "".join(capfd.readouterr())


@pytest.mark.parametrize("ramp", [0, 4])
@pytest.mark.parametrize("lumps", [1, 50])
def test_symbols_behind_a_gating_squelch_come_at_once(ramp, lumps, capfd):
    sent = [qpsk_burst(200, 4, seed) for seed in range(3)]
    pieces = [np.pad(x, (300, 300)) for _, x in sent]
    marks = fracdelay.bursts(start_key="squelch_sob", end_key="squelch_eob")
    top, gate, end = gr.top_block(), Gate(np.r_[np.concatenate(pieces), 0]), sink(1j)
    squelch = analog.pwr_squelch_cc(-40, 0.1, ramp, True)
    squelch.set_max_noutput_items(4096 if lumps == 1 else lumps)
    top.connect(gate, squelch, fracdelay.symbol_sync_cc(4, bursts=marks), end)
    top.start()
    for count in (1, 2, 3):
        gate.open_to(count * len(pieces[0]))
        wait_until(lambda: len(Output.of(end).tagged("squelch_eob")) == count)
    gate.open_to(10**6)
    top.wait()
    out = Output.of(end)
    *found, rest = np.split(out.y, [at + 1 for at in offsets(out, "squelch_eob")])
    for y, (symbols, _) in zip(found, sent, strict=True):
        assert best_error_db(y, symbols) < -22
    assert len(rest) == 0 and "warning" not in "".join(capfd.readouterr())


@pytest.mark.parametrize(
    "make, words",
    [
        (lambda: fracdelay.bursts(samp_rate=-1), "samp_rate is -1"),
        (lambda: fracdelay.bursts(end_key=""), "two different names"),
        (
            lambda: fracdelay.farrow_resampler_ff(
                1, 2, length_key="a", bursts=fracdelay.bursts()
            ),
            "length_key is a",
        ),
    ],
)
def test_refusals(make, words):
    with pytest.raises(ValueError, match=words):
        make()
