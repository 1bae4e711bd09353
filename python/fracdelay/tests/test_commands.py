# SPDX-License-Identifier: GPL-3.0-or-later
"""Setters, messages and tags that change the delay."""

import numpy as np
import pmt
import pytest
from flowgraphs import (
    Output,
    make,
    post,
    run,
    run_with_pauses,
    sink,
    source,
    tag,
    to_pmt,
    wait_until,
)
from gnuradio import blocks, fracdelay, gr
from signals import Tones, nearest_outputs, peak_db

LINEAR = fracdelay.interpolator.lagrange(1)
KEY = pmt.intern("key")

JUNK = {
    "nil": pmt.PMT_NIL,
    "bool": pmt.PMT_T,
    "complex": pmt.from_complex(2 + 1j),
    "vector": pmt.init_f32vector(2, [1, 2]),
    "pdu": pmt.cons(to_pmt({"delay": 9.0}), pmt.init_u8vector(1, [1])),
    "nan": pmt.from_double(np.nan),
    "words": pmt.intern("5 samples"),
    "empty text": pmt.intern(""),
    "tuple": pmt.make_tuple(pmt.from_double(9)),
    "no delay": to_pmt({"offset": 5, "ramp": 3}),
    "bad offset": to_pmt({"delay": 9.0, "offset": "soon"}),
    "bad rate": to_pmt({"delay": 9.0, "rate": np.nan}),
    "wild rate": to_pmt({"delay": 9.0, "rate": 1e300}),
    "negative ramp": to_pmt({"delay": 9.0, "ramp": -1}),
    "wild delay": to_pmt(1e9),
}


def delays_of(block, count=300, **options):
    """The delay of each output, read off a ramp."""
    n = np.arange(float(count + 100))
    return (n - run(block, n, **options).y)[:count]


def ramp_block(delay=0.0, **options):
    return fracdelay.farrow_delay_ff(delay, LINEAR, **options)


@pytest.mark.parametrize(
    "message",
    [
        5.0,
        5,
        pmt.from_uint64(5),
        "5",
        " +0.5e1\n",
        pmt.cons(KEY, to_pmt(5.0)),
        pmt.cons(pmt.PMT_NIL, to_pmt("5")),
        {"delay": 5},
        {"channel": 1, "delay": "5", "start": 9999, "in_rate": "junk"},
    ],
    ids=str,
)
@pytest.mark.parametrize("name", ["sinc_delay", "farrow_delay"])
def test_every_form_of_a_number(name, message):
    block = make(name, 1.0, 1.0)
    post(block, "delay", message)
    assert set(delays_of(block)[10:]) == {5}
    assert block.delay() == 5


@pytest.mark.parametrize("junk", JUNK)
def test_junk_is_ignored_with_a_warning(junk, capfd):
    block = ramp_block(1)
    post(block, "delay", JUNK[junk], {"delay": 2, "offset": 100})
    assert list(delays_of(block)[10:]) == [1] * 90 + [2] * 200
    assert "ignored" in "".join(capfd.readouterr())


def test_a_stated_limit_stops_the_delay_with_one_warning(capfd):
    block = ramp_block(1, max_delay=8)
    post(block, "delay", *[1e300] * 500)
    assert set(delays_of(block)[10:]) == {8}
    assert (
        "".join(capfd.readouterr()).count(
            "1e+300 is outside the range, and stops at its limit of 8"
        )
        == 1
    )


def test_a_setter_never_throws():
    block = ramp_block(1)
    for junk in (np.nan, -np.inf, None, "text", 1j, [1, 2]):
        block.set_delay(junk)
        assert block.delay() == 1


@pytest.mark.parametrize("most", [1, 13, 4096])
@pytest.mark.parametrize("by_tag", [False, True])
def test_commands_act_on_their_item(most, by_tag):
    commands = {
        150: {"delay": 4.25, "ramp": 40},
        100: {"delay": 8.25},
        170: {"delay": 7.25, "ramp": 10, "rate": -0.125},
        220: {"rate": 0.25},
    }
    block = ramp_block(1, max_delay=10, tag_key="steer")
    tags = [tag(at, "steer", wish) for at, wish in sorted(commands.items()) if by_tag]
    if not by_tag:
        post(block, "delay", *[{**wish, "offset": at} for at, wish in commands.items()])
    corners = [
        (99, 1),
        (100, 8.25),
        (150, 8.25),
        (170, 6.25),
        (180, 7.25),
        (220, 2.25),
        (251, 10),
    ]
    expected = np.interp(np.arange(300), *zip(*corners))
    assert delays_of(block, tags=tags, most=most)[5:] == pytest.approx(
        expected[5:], abs=1e-4
    )
    assert block.delay() == 10


def test_a_sinc_delay_refuses_to_glide(capfd):
    block = fracdelay.sinc_delay_ff(1)
    post(
        block,
        "delay",
        {"delay": 3, "ramp": 50, "offset": 100},
        {"rate": 0.1, "offset": 150},
    )
    assert list(delays_of(block)[10:]) == [1] * 290
    assert "can only jump" in "".join(capfd.readouterr())


def test_many_pending_in_any_order(capfd):
    items = np.random.default_rng(0).permutation(65536) + 20
    block = ramp_block()
    post(block, "delay", *[{"delay": int(at % 7), "offset": int(at)} for at in items])
    post(block, "delay", {"delay": 9, "offset": 65560}, 1)
    delays = delays_of(block, 65570)
    assert np.array_equal(delays[items], items % 7)
    assert (delays[10], delays[-1]) == (1, 65555 % 7)
    assert "at most 65536" in "".join(capfd.readouterr())


@pytest.mark.parametrize("base", [15.5, 1e6 + 0.01])
def test_a_glide_is_as_accurate_as_a_steady_delay(base):
    start = int(base) + 200
    signal, n = Tones(count=3), np.arange(start + 5000)
    block = fracdelay.farrow_delay_cc(base)
    post(
        block, "delay", {"delay": base + 3, "ramp": 2000, "rate": -1e-3, "offset": start}
    )
    k = np.arange(-100, 4900)
    delay = base + np.interp(k, [0, 2000, 5000], [0, 3, 0])
    y = run(block, signal(n)).y[start + k]
    assert peak_db(y - signal(start + k - delay)) < -80


def test_tags_come_once_and_in_order_through_jumps_and_glides():
    block = ramp_block(50)
    post(
        block,
        "delay",
        {"delay": 3, "offset": 200},
        {"delay": 120, "offset": 400},
        {"delay": -9.5, "ramp": 100, "offset": 600},
    )
    n = np.arange(1000)
    delay = np.interp(n, [199, 200, 399, 400, 600, 700], [50, 3, 3, 120, 120, -9.5])
    out = run(block, np.zeros(len(n)), map(tag, n), most=37)
    assert out.tagged() == list(zip(nearest_outputs(n, n - delay), n))


@pytest.mark.parametrize("name", ["sinc_delay", "farrow_delay"])
def test_a_big_change_reads_the_true_past(name):
    signal, n = Tones(0.5), np.arange(60000)
    block = make(name, 1j, 5, max_delay=30000)
    actions = {25000: lambda: block.set_delay(20000.5), 40000: lambda: block.set_delay(5)}
    y, (first, second) = run_with_pauses(block, signal(n), actions)
    delay = np.where((n >= first) & (n < second), 20000.5, 5)
    assert peak_db((y - signal(n - delay))[100:-100]) < -60


def test_the_getter_follows_a_glide():
    block, seen = ramp_block(), []
    block.set_delay(10, ramp=1000)
    n = np.arange(2000.0)
    y, (at,) = run_with_pauses(block, n, {500: lambda: seen.append(block.delay())})
    assert seen == pytest.approx([at / 100]) == [pytest.approx(at - y[at], abs=1e-4)]
    assert block.delay() == 10


@pytest.mark.parametrize("sender", ["strobe", "variable"])
def test_stock_blocks_drive_the_port(sender):
    top, block, end = gr.top_block(), ramp_block(), sink(1.0)
    top.connect(source(np.arange(64.0), repeat=True), blocks.throttle(4, 1e5), block, end)
    if sender == "strobe":
        stock, port = blocks.message_strobe(to_pmt(2.5), 5), "strobe"
    else:
        stock, port = blocks.var_to_msg_pair("freq"), "msgout"
    top.msg_connect(stock, port, block, "delay")
    top.start()
    if sender == "variable":
        stock.variable_changed(2.5)
    wait_until(lambda: block.delay() == 2.5)
    changed = block.nitems_written(0)
    wait_until(lambda: end.nitems_read(0) > changed + 9000)
    top.stop()
    top.wait()
    assert set(Output.of(end).y[(changed // 64 + 130) * 64 + 10 :: 64]) == {7.5}
