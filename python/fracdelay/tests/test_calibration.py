# SPDX-License-Identifier: GPL-3.0-or-later
"""The aligner over long runs: drift without end, and corrections that are saved."""

import pickle

import numpy as np
import pytest
from companion import flowgraph, top_block
from gnuradio import fracdelay
from signals import error_db, fft_delay, noise
from test_aligner import WINDOW, align, null_db
from test_own_clocks import receivers


@pytest.mark.parametrize("drift", [9e-4, -9e-4])
def test_drift_is_followed_far_past_max_lag(drift):
    pair = receivers(40 * WINDOW, 3.3, drift, 0.002, 0.7)
    outputs, status = align(pair, max_lag=32, correct_gain=True)
    assert status == [(1, True)] and null_db(outputs, 2, 39) < -55


@pytest.mark.parametrize("freq", [1e-3, -0.04])
def test_a_tuners_offset_is_corrected_by_default(freq):
    outputs, _ = align(receivers(6 * WINDOW, 10.3, 0, freq, 0.7), correct_gain=True)
    assert null_db(outputs, 2, 5) < -55


def test_noise_is_not_taken_for_drift():
    for seed in range(100):
        x = noise(WINDOW, seed, bandwidth=0.7)
        found = fracdelay.estimate_delay(x, fft_delay(x, 3.3) + noise(WINDOW, 999) / 10)
        assert (found.drift, found.freq) == (0, 0)


@pytest.mark.parametrize("stored", ["as it is", "pickled", "as numbers"])
def test_a_saved_calibration_holds_in_a_later_run(stored):
    def heard(count, seed, hiss):
        x = noise(count, seed, bandwidth=0.7)
        return x, 0.5 * np.exp(1j) * fft_delay(x, -41.3) + hiss * noise(count, 9)

    first = fracdelay.aligner_cc(correct_gain=True)
    assert not first.estimate(1)
    align(heard(8 * WINDOW, 0, 0.05), first)
    saved = first.estimate(1)
    numbers = saved.delay, saved.phase, saved.gain, saved.freq, saved.drift
    assert numbers == pytest.approx((-41.3, 1, 0.5, 0, 0), abs=0.005)

    later = fracdelay.aligner_cc(correct_gain=True)
    forms = {"pickled": pickle.loads(pickle.dumps(saved)), "as numbers": numbers}
    later.preset(1, forms.get(stored, saved))
    later.set_frozen(True)
    (a, b), _ = align(heard(60 * WINDOW, 1, 0), later)
    assert error_db(b.y[100:-100], a.y[100:-100]) < -45


def test_values_that_are_given_by_hand_run_forward():
    block = fracdelay.aligner_cc()
    block.preset(1, fracdelay.delay_estimate(5.5, 1, drift=1e-4, freq=0.003))
    block.set_frozen(True)
    x, n = noise(5 * WINDOW, bandwidth=0.5), np.arange(5 * WINDOW)
    y = fracdelay.delay(x, 5.5 + 1e-4 * n) * np.exp(1j * (1 + 2 * np.pi * 0.003 * n))
    assert null_db(align([x, y], block)[0], 0.1, 4.5) < -60


@pytest.mark.parametrize("bad", [{"delay": np.nan}, {"gain": 0}, {"freq": 1}])
def test_impossible_values_are_refused(bad):
    with pytest.raises(ValueError, match=next(iter(bad))):
        fracdelay.delay_estimate(**{"delay": 1} | bad)


def test_grc_takes_a_calibration(tmp_path):
    text = "[2.5, (-3.25, 1.0), fracdelay.delay_estimate(7, freq=0.001)]"
    fields = {"nchannels": 4, "calibration": text, "frozen": True}
    block = top_block(flowgraph([("aligner", fields)]), tmp_path).block0
    assert [block.delay(channel) for channel in (1, 2, 3)] == [2.5, -3.25, 7]
    assert (block.estimate(2).phase, block.freq(3)) == pytest.approx((1, 0.001))
