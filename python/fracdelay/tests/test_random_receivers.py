# SPDX-License-Identifier: GPL-3.0-or-later
"""Symbol timing on receivers that nobody chose, and under a limit on latency."""

import collections
import functools
import re
import sys
from pathlib import Path

import numpy as np
import pytest
from flowgraphs import make, run, run_with_pauses, sink, source
from gnuradio import fracdelay, gr
from programs import execute
from radios import LEVELS, count_whole, root_raised_cosine
from receivers import MARGIN, errors, is_whole, receive
from signals import QPSK, error_db, modulate, noise, peak_db, random_symbols

DETECTORS = list(fracdelay.detector.__members__)


@functools.cache
def receptions():
    return [receive(seed) for seed in range(200)]


@pytest.mark.parametrize(
    "latency, most, most_of_a_kind", [(None, 0.015, 0.06), (256, 0.03, 0.12)]
)
def test_few_packets_are_lost(latency, most, most_of_a_kind):
    lost = collections.defaultdict(list)
    for it in receptions():
        _, times = fracdelay.recover_symbols(
            it.x, it.sps, max_latency=latency, **it.options
        )
        lost[it.kind].append(np.mean([not is_whole(times, each) for each in it.packets]))
    shares = {kind: np.mean(values) for kind, values in lost.items()}
    assert np.mean(sum(lost.values(), [])) <= most, shares
    assert max(shares.values()) <= most_of_a_kind, shares


def test_locked_is_true_only_on_the_right_clock():
    right, wrong, unlocked = 0, 0, 0
    for it in receptions()[:40]:
        block, locks = (
            make("symbol_sync", it.x, it.sps, max_latency=256, **it.options),
            [],
        )
        pauses = [int(each.mean()) + block.lookahead() for each in it.packets]
        pauses = {
            at: lambda: locks.append(block.locked()) for at in pauses if at < len(it.x)
        }
        _, outputs = run_with_pauses(block, it.x, pauses)
        _, times = fracdelay.recover_symbols(it.x, it.sps, max_latency=256, **it.options)
        for locked, output, truth in zip(locks, outputs, it.packets):
            is_right = abs(errors(times[output - MARGIN : output], truth)).max() < 0.15
            right, wrong = right + (locked and is_right), wrong + (
                locked and not is_right
            )
            unlocked += not locked
    assert wrong <= 0.01 * right and unlocked < 0.1 * right


def test_a_lone_burst_in_white_noise():
    for seed in range(40):
        symbols, t = (
            random_symbols(200, seed=seed),
            np.arange(24000) / 4 - 5000 - seed / 40,
        )
        x = modulate(symbols, t, span=8) + 0.1 * noise(len(t), seed)
        assert count_whole(fracdelay.recover_symbols(x, 4)[0], [symbols[2:-2]], QPSK) == 1


@pytest.mark.parametrize("seed", range(48))
def test_the_look_ahead_keeps_to_the_latency(seed):
    rng, detector = np.random.default_rng(seed), DETECTORS[seed % len(DETECTORS)]
    rolloff, latency = rng.choice([0.05, 0.2, 0.35, 1]), rng.choice(
        [32, 40.5, 100, 256, 3000]
    )
    sps = rng.choice([1 + min(rolloff, 0.5), 2, np.exp(rng.uniform(1, 6))])
    options = {
        "rolloff": rolloff,
        "max_latency": latency,
        "osps": int(rng.integers(1, 4)),
    }
    options.update(
        matched_filter=bool(rng.integers(2)),
        max_deviation=rng.choice([0.01, 0.07]),
    )
    x = modulate(random_symbols(600), np.arange(int(600 * sps)) / sps, rolloff, 8)
    block, half = fracdelay.symbol_sync_cc(sps, detector, **options), len(x) // 2
    assert block.lookahead() <= latency * sps
    y, (made,) = run_with_pauses(block, x, {half: lambda: None})
    whole, times = fracdelay.recover_symbols(x, sps, detector, **options)
    is_loop = detector not in ("feedforward", "msk", "oqpsk")  # which magnifies rounding
    assert peak_db(y - whole) < (-40 if is_loop else -90)
    assert times[made] >= half - latency * sps
    block.set_sps(3 * sps)
    assert block.lookahead() <= latency * 3 * sps


@pytest.mark.parametrize(
    "options, words",
    [
        ({"max_latency": 31}, "max_latency is 31, but must be 32"),
        ({"max_latency": np.nan}, "max_latency is nan"),
        (
            {"max_latency": 32, "matched_filter": np.ones(301)},
            "matched filter is shortened",
        ),
    ],
)
def test_a_latency_out_of_reach_is_refused(options, words):
    with pytest.raises(ValueError, match=words):
        fracdelay.symbol_sync_cc(4, **options)


@pytest.mark.parametrize("detector", ["feedforward", "gardner"])
@pytest.mark.parametrize(
    "sps, rolloff", [(96 / 72, 0.3), (1.2, 0.2), (1.35, 0.35), (1.45, 0.1)]
)
def test_barely_more_samples_than_the_band_needs(detector, sps, rolloff):
    symbols = random_symbols(20000)
    x = modulate(symbols, np.arange(int(20000 * sps)) / sps / 1.0005 - 0.3, rolloff, 30)
    y, _ = fracdelay.recover_symbols(
        x + 0.05 * noise(len(x)), sps, detector, rolloff=rolloff
    )
    assert count_whole(y, [symbols[10000:19000]], QPSK) == 1


@pytest.mark.parametrize("osps", [3, 8, 16])
def test_outputs_are_evenly_spaced_from_each_centre(osps):
    symbols = random_symbols(2000)
    x = root_raised_cosine(symbols, 5, 0.35)
    y = run(fracdelay.symbol_sync_cc(5, osps=osps, matched_filter=True), x, most=77).y
    expected = modulate(symbols, np.arange(len(y)) / osps)
    assert error_db(y[100 * osps : -100 * osps], expected[100 * osps : -100 * osps]) < -50


@pytest.mark.parametrize("osps", [2, 3, 16])
def test_each_output_has_the_error_of_its_symbol(osps):
    x = modulate(random_symbols(500), np.arange(2000) / 4.002 - 0.3) + 0.1 * noise(2000)

    def timing_errors(osps):
        top, block = gr.top_block(), fracdelay.symbol_sync_cc(4, "gardner", osps=osps)
        end = sink(1.0)
        top.connect(source(x), block, sink(x))
        top.connect((block, 1), end)
        top.run()
        return np.array(end.data())[: 490 * osps]

    assert timing_errors(osps) == pytest.approx(timing_errors(1).repeat(osps), abs=1e-4)


@pytest.mark.parametrize("seed", range(8))
def test_a_whistle_near_half_the_symbol_rate(seed):
    sent = np.random.default_rng(seed).choice([-1.0, 1.0], 8000)
    n = np.arange(8 * len(sent))
    x = sent.repeat(8) + 0.45 * np.cos(2 * np.pi * 0.502 / 8 * n)  # 10 dB down
    y, _ = fracdelay.recover_symbols(np.convolve(x, np.ones(8) / 8, "same"), 8)
    assert count_whole(y, [sent[100:-100]], np.array([-1.0, 1.0])) == 1


@pytest.mark.parametrize("rolloff", [0.1, 0.2, 0.35])
@pytest.mark.parametrize("offset", [0, 0.002])
def test_a_loop_narrows_with_the_rolloff(rolloff, offset):
    symbols, period = random_symbols(16000, LEVELS), 10 * (1 + offset)
    x = modulate(symbols, np.arange(159000) / period - 0.3, rolloff, 30)
    _, times = fracdelay.recover_symbols(x, 10, "gardner", rolloff=rolloff)
    assert errors(times[8000:], (0.3 + np.arange(16000)) * period).std() < 0.025


PACKET_LOOPBACK = """
import sys, time, numpy as np, pmt
from gnuradio import blocks, digital, fec, gr, pdu
from gnuradio.filter import firdes
from packet_rx import packet_rx
from packet_tx import packet_tx
def link():
    header = digital.constellation_calcdist(*digital.psk_2(), 2, 1).base()
    payload = digital.constellation_calcdist(*digital.psk_4(), 4, 1).base()
    payload.gen_soft_dec_lut(8)
    form = digital.header_format_counter(digital.packet_utils.default_access_code, 3, 2)
    return dict(hdr_const=header, pld_const=payload, hdr_format=form, sps=2)
code = 8000, 7, 2, [109, 79], 0
coders = (
    fec.repetition_encoder_make(8000, 3),
    fec.cc_encoder_make(*code, fec.CC_TERMINATED),
)
decoders = (
    fec.repetition_decoder.make(link()["hdr_format"].header_nbits(), 3, 0.5),
    fec.cc_decoder.make(*code, -1, fec.CC_TERMINATED),
)
taps = firdes.root_raised_cosine(32, 32, 1, 0.22, 320)
tx = packet_tx(hdr_enc=coders[0], pld_enc=coders[1], psf_taps=taps, **link())
taps = firdes.root_raised_cosine(32, 64, 1, 0.22, 704)
rx = packet_rx(0.22, hdr_dec=decoders[0], pld_dec=decoders[1], psf_taps=taps, **link())
top, store = gr.top_block(), blocks.message_debug()
inlet = pdu.pdu_remove(pmt.intern("nothing"))
top.msg_connect(inlet, "pdus", tx, "in")
top.msg_connect(rx, "pkt out", store, "store")
top.connect(tx, rx)
for block, count in ((tx, 3), (rx, 5)):
    for port in range(block is tx, count):
        top.connect((block, port), blocks.null_sink(8))
top.start()
payloads = np.random.default_rng(0).integers(256, size=(40, 60)).tolist()
for each in payloads:
    message = pmt.cons(pmt.make_dict(), pmt.init_u8vector(60, each))
    inlet.to_basic_block()._post(pmt.intern("pdus"), message)
deadline = time.monotonic() + float(sys.argv[1])
while store.num_messages() < 20 and time.monotonic() < deadline:
    time.sleep(0.01)
top.stop()
top.wait()
# The example's own correlator misses a few.
for i in range(store.num_messages()):
    assert list(pmt.u8vector_elements(pmt.cdr(store.get_message(i)))) in payloads
print("enough:", store.num_messages() >= 20)
"""


def test_gnu_radios_packet_receiver_works_as_the_manual_says(tmp_path):
    examples = Path(gr.prefix()) / "share/gnuradio/examples/digital/packet"
    if not examples.exists():
        pytest.skip("GNU Radio's examples are not installed")
    for name in ("packet_tx", "packet_rx"):
        execute(tmp_path, "grcc", "-o", ".", examples / f"{name}.grc")
        source = next(tmp_path.rglob(f"{name}.py")).read_text()
        (tmp_path / f"{name}.py").write_text(source)

    def decodes(seconds):
        printed = execute(tmp_path, sys.executable, "-B", "-c", PACKET_LOOPBACK, seconds)
        return "enough: True" in printed

    if not decodes(5):
        pytest.skip("this GNU Radio's example decodes nothing with its own synchroniser")
    ours = "fracdelay.symbol_sync_cc(sps, rolloff=eb, matched_filter=True)"
    source = re.sub(r"digital\.pfb_clock_sync_ccf\(.*", ours, source)
    source = source.replace("= mark_delays[sps]", "= mark_delays[sps] - 11")
    (tmp_path / "packet_rx.py").write_text("from gnuradio import fracdelay\n" + source)
    assert ours in source and decodes(60)


@pytest.mark.parametrize("seed", range(12))
def test_a_wandering_clock_is_followed(seed):
    rng, k = np.random.default_rng(seed), np.arange(8000)
    swing, cycle = rng.uniform(0.001, 0.005), np.exp(
        rng.uniform(np.log(400), np.log(8000))
    )
    truth = np.cumsum(4 * (1 + swing * np.sin(2 * np.pi * k / cycle)))
    t = np.interp(np.arange(int(truth[-1])), truth, k)
    x = modulate(random_symbols(len(k), seed=seed), t, span=8) + 0.1 * noise(len(t), seed)
    places = np.interp(fracdelay.recover_symbols(x, 4)[1][50:-50], truth, k)
    assert abs(places - round(places[0]) - np.arange(len(places))).max() < 0.15
