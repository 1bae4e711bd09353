# SPDX-License-Identifier: GPL-3.0-or-later
import numpy as np
import pytest
from flowgraphs import run, rx_time, tag
from gnuradio import fracdelay
from signals import Tones, nearest_outputs, peak_db

RATE = 250e3
TODAY = 1_797_800_000
ROWS = np.arange(0, 17) / 32
DELAYS = 3e-3 + 2.2e-5 * ROWS - 1e-6 * ROWS**2
LINEAR = fracdelay.interpolator.lagrange(1)


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize("by_tag", [False, True])
def test_a_pass_with_its_carrier_phase(sign, by_tag):
    signal, n = Tones(count=4), np.arange(100000)
    start = 0.1234567891 if by_tag else 0.0625
    block = fracdelay.profile_delay_cc(
        RATE, TODAY + ROWS, sign * DELAYS, 0 if by_tag else TODAY + start, 437e6
    )
    y = run(block, signal(n), [rx_time(0, TODAY, start)] if by_tag else []).y
    delay = sign * np.interp(start + n / RATE, ROWS, DELAYS)
    expected = signal(n - delay * RATE) * np.exp(-2j * np.pi * 437e6 * delay)
    assert peak_db((y - expected)[1000:-1000]) < -80


def test_call_size_makes_no_difference():
    x = Tones()(np.arange(20000))
    first, second = (
        run(fracdelay.profile_delay_cc(RATE, ROWS, DELAYS, 0, 437e6), x, most=most).y
        for most in (7, 4096)
    )
    assert peak_db(first - second) < -120


def test_tags_re_anchor_it_and_stay_on_their_sample():
    n = np.arange(1000)
    block = fracdelay.profile_delay_ff(
        100, [10, 30], [0.02, 0.42], 9, interpolator=LINEAR
    )
    marks = np.arange(0, 900, 9)
    tags = [*map(tag, marks), rx_time(500, 25, 0.5), tag(700, "rx_time", "junk")]
    out = run(block, n.astype(float), sorted(tags, key=lambda t: t.offset), most=64)
    time = np.where(n < 500, 9 + n / 100, 25.5 + (n - 500) / 100)
    times = n - np.interp(time, [10, 30], [2, 42])
    assert out.y[5:] == pytest.approx(times[5:], abs=1e-3)
    assert out.tagged() == list(zip(nearest_outputs(marks, times), marks))
    assert block.delay() == pytest.approx(0.42)


@pytest.mark.parametrize("start", [None, 0])
@pytest.mark.parametrize(
    "table, radio", [(TODAY, None), (TODAY, 3), (0, TODAY), (0, 0), (TODAY, TODAY)]
)
def test_a_dated_clock_and_one_from_zero_start_together(table, radio, start, capfd):
    """The radio loses 2 s at item 300."""
    n, times = np.arange(600), table + np.array([0, 10])
    block = fracdelay.profile_delay_ff(100, times, [0, 1], start, interpolator=LINEAR)
    tags = [] if radio is None else [rx_time(0, radio, 0.0), rx_time(300, radio + 5, 0.0)]
    time = n / 100 + 2 * (n >= 300) * bool(tags)
    assert run(block, n + 0.0, tags).y == pytest.approx(n - 10 * time, abs=1e-3)
    assert "warning" not in "".join(capfd.readouterr())


def test_a_start_time_holds_for_a_radio_that_counts_from_zero(capfd):
    block = fracdelay.profile_delay_ff(100, [TODAY, TODAY + 10], [0, 1], TODAY + 4)
    run(block, np.ones(100), [rx_time(0, 0, 0.25)])
    assert block.delay() == pytest.approx(0.5)
    assert "going on from start_time" in capfd.readouterr().out


def test_a_stream_outside_its_table_is_not_silent(capfd):
    block = fracdelay.profile_delay_cc(RATE, TODAY + ROWS, DELAYS)
    run(block, np.ones(100, complex), [rx_time(0, TODAY - 5, 0.0)])
    warning = "".join(capfd.readouterr())
    assert (
        f"time is {TODAY - 5}.000000 s" in warning and f"from {TODAY}.000000" in warning
    )


@pytest.mark.parametrize(
    "arguments, words",
    [
        ((0, [0], [0]), "samp_rate is 0"),
        ((1, [], []), "length of times is 0"),
        ((1, [0, 1], [0]), "length of delays is 1"),
        ((1, [0, 2, 2], [0, 0, 0]), r"times\[2\] is 2.*later"),
        ((1, [0, 1], [0, np.nan]), r"delays\[1\] is nan"),
        ((1e6, [0, 1], [0, 100]), "range of delays"),
        ((1, [0], [0], 0, 437e6), "carrier_freq"),
    ],
)
def test_refusals(arguments, words):
    with pytest.raises(ValueError, match=words):
        fracdelay.profile_delay_ff(*arguments)
