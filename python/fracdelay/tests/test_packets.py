# SPDX-License-Identifier: GPL-3.0-or-later
"""Bursts among stock blocks: PDUs, squelches and forks."""

import numpy as np
import pmt
import pytest
from flowgraphs import (
    Gate,
    Output,
    make,
    post,
    run,
    sink,
    source,
    tag,
    to_pmt,
    wait_until,
)
from gnuradio import analog, blocks, filter, fracdelay, gr, pdu
from signals import noise, peak_db


def packets(**options):
    return fracdelay.bursts("len", **options)


def through_pdus(chain, x, metadata=None, buffer=None):
    """The metadata and the samples of the PDU that comes out."""
    top, store = gr.top_block(), blocks.message_debug()
    first = pdu.pdu_to_tagged_stream(gr.types.complex_t, "len")
    last = pdu.tagged_stream_to_pdu(gr.types.complex_t, "len")
    if buffer:
        first.set_min_output_buffer(buffer)
    top.connect(first, *chain, last)
    top.msg_connect(last, "pdus", store, "store")
    top.start()
    try:
        samples = pmt.init_c32vector(len(x), x.tolist())
        post(first, "pdus", pmt.cons(to_pmt(metadata or {}), samples))
        wait_until(store.num_messages)
    finally:
        top.stop()
        top.wait()
    return pmt.to_python(store.get_message(0))


@pytest.mark.parametrize("tails", [False, True])
@pytest.mark.parametrize("count, buffer", [(4000, None), (30000, 65536)])
@pytest.mark.parametrize("ratios", [[4], [0.5], [2.5, 3]], ids=str)
def test_a_packet_that_fits_before_fits_after(ratios, count, buffer, tails):
    chain = [
        fracdelay.farrow_resampler_cc(1, r, bursts=packets(tails=tails)) for r in ratios
    ]
    _, y = through_pdus(chain, noise(count), buffer=buffer)
    assert (
        0
        <= len(y) - count * np.prod(ratios)
        <= 220 * np.prod(np.maximum(ratios, 1)) * tails
    )


@pytest.mark.parametrize("marks", [{"length_key": "len"}, {"bursts": packets()}], ids=str)
def test_a_packet_still_fits_after_the_rate_rises(marks):
    block, x = (
        fracdelay.farrow_resampler_cc(1, 1, **marks),
        noise(12001, bandwidth=0.7) / 4,
    )
    top, store = gr.top_block(), blocks.message_debug()
    last = pdu.tagged_stream_to_pdu(gr.types.complex_t, "len")
    tags = [tag(at, "len", 4000) for at in (0, 4000, 8000)] + [tag(12000, "len", 1)]
    top.connect(source(x, tags), block, last)
    top.msg_connect(last, "pdus", store, "store")
    post(
        block, "rate", {"out_rate": 50, "offset": 4000}, {"out_rate": 2, "offset": 204000}
    )
    top.start()
    try:
        wait_until(lambda: store.num_messages() >= 3)
    finally:
        top.stop()
        top.wait()
    found = [pmt.to_python(store.get_message(i))[1] for i in range(3)]
    assert [*map(len, found)] == [4000, 200000, 8000]
    whole = fracdelay.resample(x[4000:8000], 1, 50)
    assert peak_db((found[1] - whole)[2000:-2000]) < -75


def test_a_packet_still_fits_after_its_tail_grows():
    block = fracdelay.farrow_delay_cc(0, tag_key="late", bursts=packets(tails=True))
    _, y = through_pdus([block], np.ones(100, complex), {"late": 50000})
    assert y[50000:50100] == pytest.approx(1)


def test_a_lone_pdu_comes_out_of_a_fading_channel():
    block = fracdelay.fading_channel_cc(1e6, "ETU", doppler=300, bursts=packets())
    x = noise(500) / 4
    _, y = through_pdus([block], x)
    paths = np.transpose([fracdelay.delay(x, delay) for delay in block.delays()])
    assert peak_db(y - (paths * block.gains(500)).sum(1)) < -85


def test_a_pdus_rate_and_time_stay_true():
    block = fracdelay.farrow_resampler_cc(1, 4, bursts=packets(tails=True))
    time = pmt.make_tuple(pmt.from_uint64(100), pmt.from_double(0.5))
    metadata, y = through_pdus(
        [block], noise(100), {"sample_rate": 250e3, "tx_time": time}
    )
    assert metadata["sample_rate"] == 1e6
    lead_in = (len(y) - 400 - 1) / 2 + 0.5
    assert sum(metadata["tx_time"]) == pytest.approx(100.5 - lead_in / 1e6, abs=1.5e-6)


@pytest.mark.parametrize("marks", [{"length_key": "len"}, {"bursts": packets()}], ids=str)
@pytest.mark.parametrize("fed", [6000, 9000])
def test_a_rate_that_waits_for_a_packet_is_not_lost(marks, fed):
    x, block = np.ones(9000), fracdelay.farrow_resampler_ff(1, 2, **marks)
    top, gate, end = (
        gr.top_block(),
        Gate(np.r_[x, 0], tags=[tag(0, "len", 9000)]),
        sink(x),
    )
    top.connect(gate, block, end)
    top.start()
    gate.open_to(fed)
    wait_until(lambda: end.nitems_read(0) > 0 and block.nitems_read(0) == fed)
    block.set_out_rate(3)
    top.stop()
    top.wait()
    assert len(run(block, x, [tag(0, "len", 9000)]).y) == 27000


@pytest.mark.parametrize("key", ["", "len"])
@pytest.mark.parametrize("seed", range(6))
def test_one_path_is_a_farrow_delay(key, seed):
    rng = np.random.default_rng(seed)
    start, goal, ramp = *rng.uniform(-60, 900, 2), 10 ** rng.uniform(1, 6)
    marks = fracdelay.bursts(key, tails=True)
    one = fracdelay.multitap_delay_cc([start], bursts=marks)
    farrow = fracdelay.farrow_delay_cc(start, bursts=marks)
    one.set_delays([goal], ramp)
    farrow.set_delay(goal, ramp)
    x, tags = noise(300) / 4, [tag(0, "len", 300), tag(0, "tx_sob"), tag(299, "tx_eob")]
    assert peak_db(run(one, x, tags).y - run(farrow, x, tags).y) < -100


@pytest.mark.parametrize("out_rate", [0.1, 0.555, 3])
def test_a_tail_does_not_depend_on_the_calls(out_rate):
    def length(most):
        block = fracdelay.farrow_resampler_ff(
            1, 0.37, bursts=fracdelay.bursts(tails=True)
        )
        post(block, "rate", {"out_rate": out_rate, "offset": 500})
        return len(
            run(block, np.ones(3000), [tag(0, "tx_sob"), tag(2999, "tx_eob")], most).y
        )

    assert length(1) == length(64) == length(8192)


@pytest.mark.parametrize("up, down", [(1, 1), (1, 3), (1, 5), (2, 1)])
@pytest.mark.parametrize("unlocks", [False, True])
def test_a_squelch_ends_a_burst_through_a_demodulator(up, down, unlocks, capfd):
    lengths = [800, 1203, 401, 904]
    pieces = [np.pad(np.exp(0.1j * np.arange(count)), 300) for count in lengths]
    top, gate, end = gr.top_block(), Gate(np.r_[np.concatenate(pieces), 0]), sink(1.0)
    between = (
        filter.interp_fir_filter_fff(up, [1] * up)
        if up > 1
        else filter.fir_filter_fff(down, [1])
    )
    marks = fracdelay.bursts(start_key="squelch_sob", end_key="squelch_eob")
    block = fracdelay.farrow_delay_ff(0.5, bursts=marks)
    squelch = analog.pwr_squelch_cc(-40, 0.1, 0, True)
    top.connect(gate, squelch, analog.quadrature_demod_cf(1), between, block, end)
    top.start()
    if unlocks:
        top.lock()
        top.unlock()
    try:
        for count, limit in enumerate(np.cumsum([*map(len, pieces)]), 1):
            gate.open_to(int(limit))
            wait_until(lambda: len(Output.of(end).tagged("squelch_eob")) == count)
            at, _ = Output.of(end).tagged("squelch_eob")[-1]
            assert at + 1 == between.nitems_written(0)
            assert 0 <= squelch.nitems_written(0) * up // down - (at + 1) <= 2 * unlocks
    finally:
        gate.open_to(10**6)
        top.wait()
    assert len(Output.of(end).tagged("squelch_eob")) == len(lengths)
    assert "warning" not in "".join(capfd.readouterr())


class Embedded(gr.sync_block):
    def __init__(self):
        super().__init__("embedded", [np.complex64], [np.complex64])

    def work(self, inputs, outputs):
        outputs[0][:] = inputs[0]
        return len(outputs[0])


@pytest.mark.parametrize("kind", ["python", "copy", "sample delay"])
def test_a_squelch_ends_a_burst_through_any_one_to_one_block(kind):
    between = {
        "python": Embedded,
        "copy": lambda: blocks.copy(8),
        "sample delay": lambda: filter.fir_filter_ccf(1, [0.25] * 4),
    }[kind]()
    piece = np.pad(np.ones(800, complex), 300)
    top, gate, end = gr.top_block(), Gate(np.r_[piece, piece, 0]), sink(1j)
    squelch = analog.pwr_squelch_cc(-40, 0.1, 0, True)
    marks = fracdelay.bursts(start_key="squelch_sob", end_key="squelch_eob")
    if kind == "sample delay":
        between.declare_sample_delay(2)
    top.connect(gate, squelch, between, fracdelay.farrow_delay_cc(0.5, bursts=marks), end)
    top.start()
    try:
        for count in 1, 2:
            gate.open_to(count * len(piece))
            wait_until(lambda: len(Output.of(end).tagged("squelch_eob")) == count)
            assert Output.of(end).tagged("squelch_eob")[-1][
                0
            ] + 1 == squelch.nitems_written(0)
    finally:
        top.stop()
        top.wait()


@pytest.mark.parametrize("demodulates", [False, True])
def test_the_last_burst_of_a_recording_has_its_end(demodulates):
    marks = fracdelay.bursts(start_key="squelch_sob", end_key="squelch_eob")
    for _ in range(20):  # the input's end races the tag
        top, end = gr.top_block(), sink(1.0 if demodulates else 1j)
        chain = [analog.quadrature_demod_cf(1)] * demodulates
        chain.append(make("farrow_delay", 1.0 if demodulates else 1j, 2.4, bursts=marks))
        x = np.tile(np.pad(np.ones(500, complex), 100), 3)
        top.connect(source(x), analog.pwr_squelch_cc(-20, 0.5, 0, True), *chain, end)
        top.run()
        out = Output.of(end)
        assert [at + 1 for at, _ in out.tagged("squelch_eob")] == [
            len(out.y) * k // 3 for k in (1, 2, 3)
        ]
