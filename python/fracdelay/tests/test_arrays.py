# SPDX-License-Identifier: GPL-3.0-or-later
import numpy as np
import pytest
from gnuradio import fracdelay
from signals import Tones, noise, peak_db


def test_linear_delay_equals_matlab():
    # From MATLAB's multitap fractional delay example.
    x = [
        0.5377,
        1.8339,
        -2.2588,
        0.8622,
        0.3188,
        -1.3077,
        -0.4336,
        0.3426,
        3.5784,
        2.7694,
    ]
    expected = {
        4.8: [0, 0, 0, 0, 0.1075, 0.7969, 1.0153, -1.6346, 0.7535, -0.0065],
        8.2: [0, 0, 0, 0, 0, 0, 0, 0, 0.4301, 1.5746],
    }
    for delay, y in expected.items():
        linear = fracdelay.interpolator.lagrange(1)
        assert fracdelay.delay(x, delay, linear) == pytest.approx(y, abs=2e-4)


@pytest.mark.parametrize("real", [True, False])
def test_a_delay_for_each_sample(real):
    signal, n = Tones(real=real), np.arange(5000)
    delays = np.random.default_rng(0).uniform(-40, 40, len(n))
    y = fracdelay.delay(signal(n), delays)
    assert y.dtype == (np.float32 if real else np.complex64)
    assert peak_db((y - signal(n - delays))[100:-100]) < -80


@pytest.mark.parametrize("ntaps", [50, 51, 256, 4096])
def test_sinc_delay_is_a_convolution(ntaps):
    x = noise(20000) / 4
    design = fracdelay.design_sinc(0.75, ntaps)
    expected = np.convolve(x, design.taps)[design.latency + 3 :][: len(x)]
    assert peak_db(fracdelay.sinc_delay(x, -2.25, ntaps) - expected) < -120


@pytest.mark.parametrize("real", [True, False])
def test_the_callers_floating_point_mode_is_left_alone(real):
    x, denormal = noise(50001, real=real), float.fromhex("0x1p-1060")
    fracdelay.delay(x, np.float32(x.real))
    fracdelay.sinc_delay(x, 0.3, 300)
    fracdelay.resample(x, 2, 3)
    assert fracdelay.estimate_delay(x, x).valid
    assert denormal / 2 > 0


def test_any_layout_and_number_type():
    x = np.arange(40, dtype=np.int16)[::-2]
    for delay in (2, 2.0, np.float32(2), np.array(2), [2] * 20):
        assert list(fracdelay.delay(x, delay)) == [0, 0, *x[:-2]]
    assert len(fracdelay.delay([], 0.5)) == len(fracdelay.resample([], 1, 2)) == 0


@pytest.mark.parametrize(
    "x, delay, words",
    [
        (np.ones((2, 2)), 1, r"x has shape \(2, 2\)"),
        ("text", 1, "x is 'text'"),
        (np.ones(3), np.nan, "delay is nan"),
        (np.ones(3), 1j, "real numbers"),
        (np.ones(3), [1, 2], "delay has 2 values"),
        (np.ones(3000), np.r_[np.zeros(2999), np.inf], r"delay\[2999\] is inf"),
    ],
)
def test_refusals(x, delay, words):
    with pytest.raises(ValueError, match=words):
        fracdelay.delay(x, delay)
