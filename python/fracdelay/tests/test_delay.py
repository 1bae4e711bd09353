# SPDX-License-Identifier: GPL-3.0-or-later
"""The sinc and Farrow blocks at a steady delay, and on the delay input."""

import numpy as np
import pytest
import soundfile
from flowgraphs import make, post, run, run_with_pauses, tag
from gnuradio import fracdelay
from signals import (
    Tones,
    error_db,
    farrow_reference,
    fft_delay,
    nearest_outputs,
    noise,
    peak_db,
    recording,
)

CUBIC = fracdelay.interpolator.lagrange(3)
both_blocks = pytest.mark.parametrize("name", ["sinc_delay", "farrow_delay"])
both_types = pytest.mark.parametrize("real", [True, False])


@both_blocks
@both_types
@pytest.mark.parametrize(
    "delay", [0.25, 0.75, 0.0001, 0.9999, 16.99, 17.01, -2.4, -900.3]
)
def test_the_number_typed_is_the_delay(name, real, delay):
    signal, n = Tones(0.75, real), np.arange(3000)
    y = run(make(name, signal(n), delay), signal(n)).y
    assert peak_db((y - signal(n - delay))[100:-1000]) < (
        -80 if "farrow" in name else -60
    )


@both_blocks
@pytest.mark.parametrize("delay", [0, 17, -5])
def test_a_whole_delay_is_exact(name, delay):
    x = noise(500).astype(np.complex64)
    expected = np.roll(np.pad(x, 20), delay)[20:-20]
    assert np.array_equal(run(make(name, x, delay), x, most=13).y, expected)


@pytest.mark.parametrize("count", [0, 1, 3, 200])
@pytest.mark.parametrize("delay", [0.25, -1.75, -5000.5])
def test_no_edge_is_lost(count, delay):
    x = np.arange(1.0, count + 1)
    y = run(fracdelay.farrow_delay_ff(delay, CUBIC), x).y
    assert y == pytest.approx(
        farrow_reference(x, np.arange(count) - delay, CUBIC), abs=1e-4
    )
    assert len(run(fracdelay.sinc_delay_ff(delay), x).y) == count


@both_types
@pytest.mark.parametrize(
    "window", [fracdelay.window.kaiser, fracdelay.window.rectangular]
)
@pytest.mark.parametrize("ntaps", [6, 21])
def test_causal_sinc_is_a_plain_convolution(real, window, ntaps):
    x = noise(1000, real=real)
    design = fracdelay.design_sinc(0.4, ntaps, window)
    block = make("sinc_delay", x, 2.4, ntaps, window, causal=True)
    assert (block.latency(), block.lookahead(), block.min_delay()) == (
        design.latency,
        0,
        0,
    )
    assert (
        peak_db(run(block, x).y - np.convolve(x, [0, 0, *design.taps])[: len(x)]) < -115
    )


@pytest.mark.parametrize("name", ["sinc_delay", "farrow_delay"])
def test_a_causal_block_stops_where_its_input_pauses(name):
    x = noise(1000)
    y, paused_at = run_with_pauses(make(name, x, 2.4, causal=True), x, {600: lambda: 0})
    assert (len(y), paused_at) == (1000, [600])


def test_causal_farrow_is_a_plain_convolution():
    x = noise(1000)
    block = fracdelay.farrow_delay_cc(0.3, CUBIC, causal=True)
    assert (block.latency(), block.lookahead()) == (1, 0)
    assert peak_db(run(block, x).y - np.convolve(x, CUBIC.taps(0.3))[: len(x)]) < -115


@pytest.mark.parametrize("most", [1, 7, 13, 4096])
@pytest.mark.parametrize(
    "name, options", [("farrow_delay", {}), ("sinc_delay", {"ntaps": 600})]
)
def test_call_size_makes_no_difference(most, name, options):
    x = Tones()(np.arange(9000))
    whole = run(make(name, x, 3.3, **options), x).y
    assert peak_db(run(make(name, x, 3.3, **options), x, most=most).y - whole) < -120


@pytest.mark.parametrize(
    "spec", [(0.5, -65), (0.8, -80), (0.9, -100), (0.8, -120), (0.98, -120)]
)
@pytest.mark.parametrize("motion", ["steady", "slow", "random"])
def test_running_blocks_meet_the_specification(spec, motion):
    n = np.arange(6000)
    added = {
        "steady": None,
        "slow": 3 * np.sin(n / 300),
        "random": 3 * noise(len(n), real=True),
    }[motion]
    delay = 0.5 + (0 if added is None else np.float32(added).astype(float))
    for frequency in np.array([0.3, 0.77, 1]) * np.pi * spec[0]:
        block = fracdelay.farrow_delay_cc(0.5, fracdelay.interpolator.for_spec(*spec))
        y = run(block, np.exp(1j * frequency * n), added=added).y
        assert peak_db((y - np.exp(1j * frequency * (n - delay)))[300:-300]) < spec[1]


def test_the_delay_input_is_added_and_carries_the_tags():
    n = np.arange(4000)
    x, added = noise(len(n)), np.float32(30 * np.sin(n / 20))
    times = n - 20.25 - added.astype(float)
    marks = np.arange(0, len(n), 7)
    out = run(fracdelay.farrow_delay_cc(20.25, CUBIC), x, map(tag, marks), 100, added)
    assert peak_db(out.y - farrow_reference(x, times, CUBIC)) < -110
    expected = zip(nearest_outputs(marks, times), marks)
    assert out.tagged() == [(at, mark) for at, mark in expected if at < len(n)]


def test_whole_delays_on_the_input_are_exact():
    x = noise(600).astype(np.complex64)
    added = np.r_[np.zeros(300), np.arange(300) % 5]
    y = run(fracdelay.farrow_delay_cc(0), x, added=added).y
    assert np.array_equal(y, x[np.arange(600) - added.astype(int)])


def test_the_delay_input_stops_at_stated_limits():
    x = np.arange(100.0)
    added = np.full(100, 0.5)
    added[[40, 50, 60]] = np.nan, np.inf, -1e30
    y = run(fracdelay.farrow_delay_ff(1, CUBIC, -3, 7), x, added=added).y
    assert y[[40, 50, 60, 61]] == pytest.approx([38.5, 43, 63, 59.5])


def test_the_shorter_input_ends_the_stream():
    assert len(run(fracdelay.farrow_delay_ff(1), np.ones(500), added=np.ones(90)).y) == 90
    assert len(run(fracdelay.farrow_delay_ff(1), np.ones(90), added=np.ones(500)).y) == 90


@both_blocks
def test_tags_wait_for_their_sample(name):
    x = np.zeros(3100)
    out = run(make(name, x, 1024.5), x, map(tag, [1000, 2000, 2076]), most=200)
    assert out.tagged() == [(2024, 1000), (3024, 2000)]


def test_the_default_range():
    block = fracdelay.farrow_delay_cc(-3.5)
    assert (block.min_delay(), block.max_delay(), block.latency()) == (-19.5, 4096, 0)
    assert block.lookahead() == 20 + 12


@both_blocks
@pytest.mark.parametrize(
    "delay, options, words",
    [
        (np.nan, {}, "delay is nan"),
        (-1, {"causal": True}, "delay is -1.*from 0"),
        (1, {"causal": True, "min_delay": -1}, "min_delay is -1"),
        (9, {"max_delay": 5}, "delay is 9.*-67108864 to 5"),
        (0, {"min_delay": 3, "max_delay": 2}, "max_delay is 2"),
    ],
)
def test_refusals(name, delay, options, words):
    with pytest.raises(ValueError, match=words):
        make(name, 1.0, delay, **options)


def test_a_real_recording():
    x, _ = soundfile.read(recording("us04.wav"))
    inner = slice(5000, -5000)
    expected = fft_delay(x, 0.4)[inner]
    assert error_db(run(fracdelay.sinc_delay_ff(0.4), x).y[inner], expected) < -78
    cubic = run(fracdelay.farrow_delay_ff(0.4, CUBIC), x).y[inner]
    assert error_db(cubic, expected) == pytest.approx(-42, abs=1)


@pytest.mark.parametrize("rate", [1e-4, -1e-4, 1e-7, 1 / 512, -0.003])
@pytest.mark.parametrize("real", [True, False])
def test_a_gentle_glide_is_the_same_filter(rate, real):
    x, n = noise(30000, real=real) / 4, np.arange(30000)
    block = make("farrow_delay", x, 3, min_delay=-100)
    post(block, "delay", {"rate": rate})
    expected = farrow_reference(x, n - 3 - rate * n, fracdelay.interpolator.for_spec())
    assert peak_db(run(block, x).y - expected) < -115
