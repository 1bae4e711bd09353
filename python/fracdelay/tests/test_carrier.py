# SPDX-License-Identifier: GPL-3.0-or-later
"""A delay turns the phase as it does on the air."""

from fractions import Fraction

import numpy as np
import pytest
from flowgraphs import post, run
from gnuradio import fracdelay
from signals import Tones, peak_db

N, SIGNAL = np.arange(6000), Tones()
CARRIERS = [0.3, -43.21, 9999.7]


def on_air(delays, carrier):
    return SIGNAL(N - delays) * np.exp(-2j * np.pi * carrier * delays)


def error_db(y, expected):
    return peak_db((y - expected)[400:-400])


@pytest.mark.parametrize("carrier", CARRIERS)
@pytest.mark.parametrize("limit", [-80, -120])
def test_every_way_to_move_a_delay(carrier, limit):
    x, options = SIGNAL(N), {"carrier": carrier, "error_db": limit}
    glide = np.interp(N, [0, 4000], [2.4, -30.7])
    wobble = (3 * np.sin(N / 300)).astype(np.float32)

    for block in (
        fracdelay.farrow_delay_cc(2.4, min_delay=-40, **options),
        fracdelay.multitap_delay_cc([2.4], min_delay=-40, **options),
    ):
        if hasattr(block, "set_delay"):
            block.set_delay(-30.7, 4000)
        else:
            block.set_delays([-30.7], 4000)
        assert error_db(run(block, x, most=777).y, on_air(glide, carrier)) < limit
    y = run(fracdelay.farrow_delay_cc(2.4, **options), x, added=wobble).y
    assert error_db(y, on_air(2.4 + wobble.astype(float), carrier)) < limit
    block = fracdelay.farrow_delay_cc(0, **options)
    post(block, "delay", {"rate": 0.013})
    assert error_db(run(block, x).y, on_air(0.013 * N, carrier)) < limit

    for delays in 77.7, glide + wobble:
        for pad in "zero", "wrap":
            y = fracdelay.delay(x, delays, pad=pad, **options)
            assert error_db(y, on_air(delays, carrier)) < limit
    stream = fracdelay.delay_stream(2.4, **options)
    stream.set_delay(-30.7, 4000)
    y = np.r_[stream.process(x), stream.flush()]
    assert error_db(y, on_air(glide, carrier)) < limit


def test_paths_that_collapse_into_one_filter():
    delays, gains = np.linspace(0, 20, 30), np.exp(1j * np.arange(30)) / 30
    y = run(fracdelay.multitap_delay_cc(delays, gains, carrier=43.21), SIGNAL(N)).y
    assert error_db(y, sum(g * on_air(d, 43.21) for d, g in zip(delays, gains))) < -80


@pytest.mark.parametrize("delay", [3_000_000.3, np.full(3_000_400, 3_000_000.3)])
def test_a_long_delay_keeps_the_phases_digits(delay):
    y = fracdelay.delay(np.ones(3_000_400, "F"), delay, carrier=9999.7, error_db=-120)
    cycles = Fraction(3_000_000.3) * Fraction(9999.7) % 1
    assert peak_db(y[-200] - np.exp(-2j * np.pi * float(cycles))) < -120


@pytest.mark.parametrize(
    "attempt, words",
    [
        (lambda: fracdelay.farrow_delay_ff(0, carrier=1), "0 for real"),
        (lambda: fracdelay.beamformer_ff([0], carrier=1), "0 for real"),
        (lambda: fracdelay.delay([1.0], 0, carrier=1), "0 for real"),
        (lambda: fracdelay.delay_stream(carrier=1).process([1.0]), "0 for real"),
        (lambda: fracdelay.multitap_delay_cc([0], carrier=np.nan), "carrier is nan"),
        (lambda: fracdelay.delay_stream(carrier=433e6), "over the sample rate"),
    ],
)
def test_refusals(attempt, words):
    with pytest.raises(ValueError, match=words):
        attempt()
