# SPDX-License-Identifier: GPL-3.0-or-later
import numpy as np
import pytest
import soundfile
from flowgraphs import Output, listen, make, post, sink, source, tag
from gnuradio import fracdelay, gr
from signals import Tones, error_db, fft_delay, noise, peak_db, recording

WINDOW = 8192


def align(channels, block=None, tags=(), most=100_000_000, **options):
    """Each output, and the status messages as (channel, locked)."""
    top = gr.top_block()
    block = block or make("aligner", channels[0], len(channels), **options)
    ends = [sink(x) for x in channels]
    for port, x in enumerate(channels):
        top.connect(source(x, tags), (block, port), ends[port])
    status = listen(top, block, "status")
    block.set_max_noutput_items(most)
    top.run()
    return [Output.of(end) for end in ends], [
        (s["channel"], s["locked"]) for s in status()
    ]


def null_db(outputs, first, last, channel=1):
    """The worst difference from channel 0, in any window of a range."""
    pieces = [
        slice(at, at + WINDOW)
        for at in range(int(first * WINDOW), int((last - 1) * WINDOW) + 1, WINDOW)
    ]
    return max(
        error_db(outputs[channel].y[piece], outputs[0].y[piece]) for piece in pieces
    )


@pytest.mark.parametrize("real", [True, False])
def test_leads_and_lags_are_taken_out(real):
    x = noise(6 * WINDOW, real=real, bandwidth=0.8)
    factors = (-0.5, 3, 1) if real else (0.5j, 3 * np.exp(3.1j), -1)
    channels = [x] + [
        f * fft_delay(x, d) for f, d in zip(factors, (412.37, -777.5, 0.01))
    ]
    block = make("aligner", x, 4, correct_gain=True)
    outputs, status = align(channels, block, [tag(100), tag(20000)])
    assert np.array_equal(outputs[0].y, x.astype(np.float32 if real else np.complex64))
    assert max(null_db(outputs, 1, 5, channel) for channel in (1, 2, 3)) < -70
    assert status == [(1, True), (2, True), (3, True)]
    assert outputs[1].tagged() == [(100, 100), (20000 - 412, 20000)]
    assert block.delay(2) == pytest.approx(-777.5, abs=1e-3)


def test_only_what_is_asked_for_is_corrected():
    x = noise(3 * WINDOW, bandwidth=0.8)
    for correct_phase, factor in ((False, 2j), (True, 2)):
        (_, out), _ = align([x, 2j * fft_delay(x, 5.5)], correct_phase=correct_phase)
        assert error_db(out.y[WINDOW:-100], factor * x[WINDOW:-100]) < -70


@pytest.mark.parametrize("drift", [10e-6, -80e-6])
def test_it_follows_clock_drift(drift):
    signal, n = Tones(count=150), np.arange(14 * WINDOW)
    outputs, status = align([signal(n), signal(n * (1 - drift) - 300.2)])
    assert null_db(outputs, 4, 13) < (-55 if drift > 0 else -35)
    assert status == [(1, True)]


@pytest.mark.parametrize("level", [0, 1])
@pytest.mark.parametrize("off", [3.02, 3.5, 3.97])
def test_it_holds_while_the_calibration_source_is_off(level, off):
    x = noise(11 * WINDOW, bandwidth=0.8)
    channels = [x.copy(), 0.7j * fft_delay(x, 300.3)]
    gap = slice(int(off * WINDOW), 8 * WINDOW)
    for seed, channel in enumerate(channels):
        channel[gap] = level * noise(gap.stop - gap.start, seed + 1)
    outputs, status = align(channels, correct_gain=True)
    assert null_db(outputs, 8, 9) < -55
    assert status == [(1, True), (1, False), (1, True)]


@pytest.mark.parametrize("at", [3.0, 3.3, 3.5, 3.8])
@pytest.mark.parametrize("bandwidth", [0.8, 0.1])
def test_dropped_samples_are_made_good(at, bandwidth):
    x = noise(10 * WINDOW, bandwidth=bandwidth)
    cut = int(at * WINDOW)
    late = np.delete(fft_delay(x, 200.4), slice(cut, cut + 37))
    outputs, _ = align([x[:-37], late])
    assert null_db(outputs, at + 2.1, 9.5) < -55


@pytest.mark.parametrize(
    "message", [True, 1, {"freeze": True, "offset": 2 * WINDOW + 5}], ids=str
)
def test_freezing_holds_the_correction(message):
    x = noise(6 * WINDOW, bandwidth=0.8)
    late = np.r_[fft_delay(x, 4.5)[: 3 * WINDOW], fft_delay(x, 90)[3 * WINDOW :]]
    block = fracdelay.aligner_cc()
    post(block, "freeze", message)
    align([x, late], block)
    assert block.frozen()
    assert block.delay() == pytest.approx(
        4.5 if isinstance(message, dict) else 0, abs=1e-3
    )
    block.set_frozen(False)
    align([x, late], block)
    assert block.delay() == pytest.approx(90, abs=1e-3)


def test_call_size_makes_no_difference():
    x = noise(5000, bandwidth=0.8) / 4
    whole, cut = (
        align([x, fft_delay(x, 9.3)], most=most, max_lag=700, window=512)[0][1].y
        for most in (4096, 7)
    )
    assert len(whole) == len(x)
    assert peak_db(whole - cut) < -120
    assert error_db(whole[2000:-100], x[2000:-100]) < -55


def test_a_real_recording():
    x = soundfile.read(recording("us04.wav"))[0][: 32 * WINDOW]
    late = fft_delay(x, 123.37)
    outputs, _ = align(
        [
            y + 0.03 * x.std() * noise(len(x), seed, True)
            for seed, y in enumerate((x, late))
        ]
    )
    inner = slice(2 * WINDOW, -WINDOW)
    assert error_db(outputs[1].y[inner], x[inner]) < 20 * np.log10(0.03) + 0.5
