# SPDX-License-Identifier: GPL-3.0-or-later
"""A limit that nobody stated is no limit."""

import numpy as np
import pytest
from flowgraphs import post, run, run_with_pauses, tag
from gnuradio import blocks, fracdelay, gr
from signals import Tones, peak_db

LINEAR = fracdelay.interpolator.lagrange(1)
DELAYS = {
    "sinc": lambda **limits: fracdelay.sinc_delay_ff(0, **limits),
    "farrow": lambda **limits: fracdelay.farrow_delay_ff(0, LINEAR, **limits),
}


@pytest.mark.parametrize("kind", DELAYS)
@pytest.mark.parametrize("delay", [-5000, -17, 4097, 30000])
def test_a_command_in_good_time_loses_nothing(kind, delay, capfd):
    block, n = DELAYS[kind](), np.arange(60000.0)
    post(block, "delay", {"delay": delay, "offset": 40000})
    y = run(block, n).y[:55000]
    assert np.array_equal(y, (n - delay * (n >= 40000))[:55000])
    assert block.min_delay() <= block.delay() == delay <= block.max_delay()
    assert "warning" not in "".join(capfd.readouterr())


def test_what_was_not_kept_is_zero_however_the_stream_is_cut(capfd):
    n = np.arange(60000.0)
    first, *others = [
        run(DELAYS["farrow"](tag_key="late"), n, [tag(40000, "late", 9000)], most).y
        for most in (None, 77, 5000)
    ]
    assert all(np.array_equal(first, y) for y in others)
    assert not first[40000:44000].any()
    assert np.array_equal(first[49000 - 4096 :], n[49000 - 4096 :] - 9000)
    assert "were not kept" in "".join(capfd.readouterr())


@pytest.mark.parametrize("kind", DELAYS)
def test_stated_limits_and_wild_values_stop_at_the_range(kind):
    block = DELAYS[kind](max_delay=8)
    for asked, given in [(9, 8), (-100, -100), (-(2**22) - 1, -116), (-np.inf, -116)]:
        block.set_delay(asked)
        assert block.delay() == given
    causal = DELAYS[kind](causal=True)
    causal.set_delay(-1)
    assert causal.delay() == 0


def test_paths_and_cores_widen_too():
    paths = fracdelay.multitap_delay_ff([0, 1], interpolator=LINEAR)
    paths.set_delays([-300, 7000])
    x = np.zeros(9000)
    x[500] = 1
    assert list(np.flatnonzero(run(paths, x).y)) == [200, 7500]
    core = fracdelay.hardware_delay_ff(fracdelay.hardware_core(LINEAR), 0)
    core.set_delay(7000)
    assert list(np.flatnonzero(run(core, x / 2).y)) == [7500]


def test_a_longer_look_ahead_names_the_fork_that_it_may_stall(capfd):
    top, start, add = gr.top_block(), blocks.vector_source_f([0] * 100), blocks.add_ff()
    block = DELAYS["farrow"]()
    post(block, "delay", -100000)
    top.connect(start, block, add, blocks.null_sink(4))
    top.connect(start, (add, 1))
    top.run()
    assert "set_min_output_buffer" in "".join(capfd.readouterr())


@pytest.mark.parametrize("seed", range(12))
def test_the_resampler_obeys_any_possible_rate(seed):
    rng = np.random.default_rng(seed)
    before, after = np.exp(rng.uniform(-3, 5, 2))  # inputs per output
    block = fracdelay.farrow_resampler_cc(before, 1)
    offset = int(20000 / before)
    post(block, "rate", {"in_rate": after, "offset": offset})
    signal = Tones(0.7 / max(before, after, 1))
    y = run(block, signal(np.arange(40000))).y
    m = np.arange(len(y))
    times = before * np.minimum(m, offset) + after * np.maximum(m - offset, 0)
    assert times[-1] < 40000 <= times[-1] + after
    assert peak_db((y - signal(times))[(times > 8000) & (times < 32000)]) < -78


def test_a_sudden_rate_names_the_past_that_it_lacks(capfd):
    block = fracdelay.farrow_resampler_ff(1, 1)
    y, (at,) = run_with_pauses(
        block, np.ones(90000), {30000: lambda: block.set_in_rate(200)}
    )
    assert y[at + 50 : -50] == pytest.approx(1, abs=1e-3)
    assert "were not kept" in "".join(capfd.readouterr())


@pytest.mark.parametrize("asked, given", [(1e9, 200), (np.inf, 200), (0, 50), (-7, 50)])
def test_an_impossible_rate_is_clamped(asked, given):
    block = fracdelay.farrow_resampler_ff(100, 30)
    block.set_in_rate(asked)
    assert block.in_rate() == given


@pytest.mark.parametrize("unit", [1, 1e6])
@pytest.mark.parametrize("offset", [4990, 5000, 5010])
def test_rx_rate_is_true_once_in_rate_has_followed_the_radio(unit, offset):
    block = fracdelay.farrow_resampler_ff(1e6 / unit, 5e5 / unit)
    post(block, "rate", {"in_rate": 2e6 / unit, "offset": offset})
    tags = [tag(0, "rx_rate", 1e6), tag(10000, "rx_rate", 2e6)]
    assert run(block, np.zeros(20000), tags).tagged("rx_rate")[-1][1] == 5e5
