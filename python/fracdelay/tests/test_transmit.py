# SPDX-License-Identifier: GPL-3.0-or-later
"""Stock PDU chains, through our blocks, into a transmitter."""

import numpy as np
import pmt
import pytest
from flowgraphs import post, to_pmt, wait_until
from gnuradio import fracdelay, gr, pdu
from signals import Tones, peak_db
from transmitters import Transmitter

RATE = 1e6


def transmit(block, radio, packets):
    """Sends each (metadata, samples) only when the one before has left whole."""
    if radio.length_key:
        start = pdu.pdu_to_tagged_stream(gr.types.complex_t, radio.length_key)
    else:
        start = pdu.pdu_to_stream_c(pdu.EARLY_BURST_APPEND, 64)
    start.set_min_output_buffer(0, 1 << 15)  # it needs room for a whole PDU
    top = gr.top_block()
    top.connect(start, block, radio)
    top.start()
    try:
        for count, (metadata, x) in enumerate(packets, 1):
            samples = pmt.init_c32vector(len(x), list(map(complex, x)))
            post(start, "pdus", pmt.cons(to_pmt(metadata), samples))
            wait_until(lambda: len(radio.sent) == count or radio.faults)
    finally:
        top.stop()
        top.wait()
    return radio.sent


def at(seconds, fraction):
    return pmt.make_tuple(pmt.from_uint64(seconds), pmt.from_double(fraction))


@pytest.mark.parametrize(
    "kind, key", [("usrp", ""), ("usrp", "len"), ("soapy", "len"), ("iio", "len")]
)
@pytest.mark.parametrize(
    "name, arguments, whole",
    [
        ("sinc_delay_cc", (2.4,), fracdelay.sinc_delay),
        ("farrow_delay_cc", (-3.7,), fracdelay.delay),
        ("farrow_resampler_cc", (1, 4), fracdelay.resample),
        ("farrow_resampler_cc", (7, 3), fracdelay.resample),
    ],
)
def test_each_pdu_leaves_whole_and_at_once(kind, key, name, arguments, whole):
    sizes = [400] * 3 if kind == "iio" else [400, 2, 9000]
    packets = [Tones(seed=size)(np.arange(size)) for size in sizes]
    expected = [whole(x, *arguments) for x in packets]
    radio = Transmitter(kind, key, len(expected[0]))
    block = getattr(fracdelay, name)(*arguments, bursts=fracdelay.bursts(key))
    sent = transmit(block, radio, [({"tx_time": at(7, 0.5)}, x) for x in packets])
    assert radio.faults == []
    for burst, y in zip(sent, expected, strict=True):
        assert peak_db(burst.samples - y) < -110
        assert burst.time == ((7, 0.5) if kind == "usrp" else None)


def test_the_transmitter_does_object():
    radio = Transmitter("usrp", "len")
    transmit(fracdelay.farrow_delay_cc(0, causal=True), radio, [({}, np.ones(400))])
    assert "item 0 is in a gap" in radio.faults[0]


def pulse(t):
    return np.exp(-(((t - 14) / 3) ** 2)) + 0j


def departure(burst, rate):
    """When the middle of the pulse leaves, in seconds after second 1000."""
    power = np.abs(burst.samples) ** 2
    middle = np.arange(len(power)) @ power / power.sum()
    return burst.time[0] - 1000 + burst.time[1] + middle / rate


@pytest.mark.parametrize("name", ["farrow_delay_cc", "sinc_delay_cc"])
def test_a_pulse_leaves_at_its_time_plus_its_delay(name):
    delays = [0.25, 0.9, -15.3, 0, 200.6, 0.01]
    marks = fracdelay.bursts("len", tails=True, samp_rate=RATE)
    block = getattr(fracdelay, name)(0, tag_key="late", bursts=marks)
    radio, x = Transmitter("usrp", "len"), pulse(np.arange(29))
    packets = [({"tx_time": at(1000, 0.0), "late": float(d)}, x) for d in delays]
    for burst, delay in zip(transmit(block, radio, packets), delays, strict=True):
        assert departure(burst, RATE) * RATE == pytest.approx(14 + delay, abs=1e-3)
        assert 0 <= burst.time[1] < 1
    assert radio.faults == []


@pytest.mark.parametrize("rates, samp_rate", [((RATE, 3.7 * RATE), 0), ((10, 37), RATE)])
def test_a_resampled_pulse_leaves_on_time(rates, samp_rate):
    marks = fracdelay.bursts(tails=True, samp_rate=samp_rate)
    block = fracdelay.farrow_resampler_cc(*rates, bursts=marks)
    packets = [({"tx_time": at(1000, 0.0)}, pulse(np.arange(29)))]
    (burst,) = transmit(block, Transmitter("usrp"), packets)
    assert departure(burst, 3.7 * RATE) * RATE == pytest.approx(14, abs=1e-3)
