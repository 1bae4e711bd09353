# SPDX-License-Identifier: GPL-3.0-or-later
"""A limit that nobody stated is no limit, and no output reads a past that is gone."""

import numpy as np
import pytest
from flowgraphs import Output, post, run, run_with_pauses, sink, source, tag
from gnuradio import fracdelay, gr
from signals import Tones, peak_db

LINEAR = fracdelay.interpolator.lagrange(1)
KEPT, LONGEST = 2**18, 2**26
DELAYS = {
    "sinc": lambda **options: fracdelay.sinc_delay_ff(0, **options),
    "farrow": lambda **options: fracdelay.farrow_delay_ff(0, LINEAR, **options),
}


def delays_of(block, count, tags=(), most=None, added=None):
    """The delay of each output, read off a ramp that starts at 1."""
    n = np.arange(1.0, count + 1)
    return n - run(block, n, tags, most, added).y


@pytest.mark.parametrize("kind", DELAYS)
@pytest.mark.parametrize("delay", [-5000, -17, 4097, 30000, KEPT])
def test_a_jump_reads_the_true_past_at_once(kind, delay, capfd):
    block, at = DELAYS[kind](tag_key="late"), 500000
    delays = delays_of(block, at + 9000, [tag(at, "late", delay)])
    assert not delays[:at].any() and set(delays[at : at + 4000]) == {delay}
    assert block.min_delay() <= block.delay() == delay <= block.max_delay()
    assert "warning" not in "".join(capfd.readouterr())


@pytest.mark.parametrize("kind", DELAYS)
def test_a_longer_jump_waits_for_its_past_however_the_stream_is_cut(kind):
    first, second = (
        delays_of(DELAYS[kind](tag_key="late"), 600000, [tag(450000, "late", 4e5)], most)
        for most in (None, 777)
    )
    jump = np.argmax(first > 0)
    assert np.array_equal(first, second) and set(first[jump:]) == {4e5}
    assert 450000 < jump <= 450000 + 4e5 - KEPT


def test_a_command_in_good_time_does_not_wait():
    block = DELAYS["farrow"]()
    post(block, "delay", {"delay": 4e5, "offset": 450000})
    assert np.argmax(delays_of(block, 460000) > 0) == 450000


def test_the_getter_tells_of_the_wait_and_a_later_command_ends_it():
    block, seen, n = DELAYS["farrow"](), [], np.arange(700000.0)

    def ask_for(delay):
        block.set_delay(delay)
        seen.append(block.delay())

    y, (_, at) = run_with_pauses(
        block, n, {450000: lambda: ask_for(4e5), 460000: lambda: ask_for(7)}
    )
    assert seen == [0, 7] and np.array_equal(y, n - 7 * (n >= at))


def test_gains_wait_with_their_delays():
    block, x = fracdelay.multitap_delay_ff([0], interpolator=LINEAR), np.arange(6e5)
    command = {"delays": [4e5], "gains": [-1.0]}
    y, _ = run_with_pauses(block, x, {450000: lambda: post(block, "paths", command)})
    jump = np.argmax(y < 0)
    assert np.array_equal(y, np.r_[x[:jump], 4e5 - x[jump:]]) and jump > 450000


@pytest.mark.parametrize("seed", range(8))
def test_any_commands_and_delay_input_read_only_true_samples(seed):
    """Each output is the ramp at a delay that was asked for, or the one before."""
    rng, count = np.random.default_rng(seed), 1_500_000
    starts = np.sort(rng.choice(count, 12, replace=False))
    goals = np.round(rng.choice([-1, 1, 1], 12) * 10 ** rng.uniform(1, 5.9, 12))
    asked = np.r_[0, goals][np.searchsorted(starts, np.arange(count), "right")]
    tags = [tag(at, "late", goal) for at, goal in zip(starts, goals)]
    n, options = np.arange(count), {"added": asked} if seed % 2 else {"tags": tags}
    block = DELAYS["farrow"](tag_key="late")
    y = n + 1 - delays_of(block, count, most=int(rng.choice([999, 10**6])), **options)

    def reads(delay, part):
        times = n[part] - delay
        return np.where((times >= 0) & (times < count), times + 1, 0)

    delay = longest = 0
    for start, end, goal in zip(starts, [*starts[1:], count], goals):
        wrong = np.flatnonzero(y[start:end] != reads(goal, slice(start, end)))
        jump = start + (wrong[-1] + 1 if len(wrong) else 0)
        assert jump - start <= max(goal - KEPT, 0)
        assert np.array_equal(y[start:jump], reads(delay, slice(start, jump)))
        delay, longest = goal if jump < end else delay, max(longest, goal)
    assert block.max_delay() >= longest


@pytest.mark.parametrize("rate", [0.5, 1, -0.25, -3])
@pytest.mark.parametrize("most", [None, 333])
def test_a_rate_goes_on_and_on(rate, most):
    block, n = DELAYS["farrow"](), np.arange(600000)
    post(block, "delay", {"rate": rate})
    inside = n * (1 - rate) < len(n) - 1
    assert np.array_equal(delays_of(block, len(n), most=most)[inside], rate * n[inside])


def test_a_rate_that_reads_backwards_stops_where_the_past_does(capfd):
    block, at = DELAYS["farrow"](tag_key="late"), 500000
    delays = delays_of(block, 700000, [tag(at, "late", {"rate": 3})])[at:]
    assert np.array_equal(delays, np.minimum(3 * np.arange(len(delays)), block.delay()))
    assert block.delay() > 1.5 * KEPT and "stopped the rate" in capfd.readouterr().out


@pytest.mark.parametrize("added", [-50, 5000, -30000.5])
def test_the_delay_input_has_no_limit(added):
    signal, n = Tones(), np.arange(40000)
    y = run(fracdelay.farrow_delay_cc(0), signal(n), added=np.full(len(n), added)).y
    assert peak_db((y - signal(n - added))[5100:9900]) < -80


def test_an_impossible_delay_input_changes_nothing():
    added = np.full(100, 0.5)
    added[[40, 50, 60]] = np.nan, np.inf, -1e30
    assert set(delays_of(DELAYS["farrow"](), 100, added=added)[1:]) == {0.5}


@pytest.mark.parametrize("kind", DELAYS)
def test_a_setter_reaches_the_limit_and_no_further(kind):
    block = DELAYS[kind]()
    for delay in 5e6, LONGEST, -LONGEST:
        block.set_delay(delay)
        for wild in LONGEST + 1, -np.inf, np.nan:
            block.set_delay(wild)
            assert block.delay() == delay


@pytest.mark.parametrize("kind", DELAYS)
def test_a_stated_limit_stops_the_delay(kind):
    block = DELAYS[kind](max_delay=8)
    for asked, given in [(9, 8), (-100, -100), (-np.inf, -100), (np.inf, 8)]:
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


def test_every_channel_has_its_past():
    top, block = gr.top_block(), DELAYS["farrow"](tag_key="late", nchannels=2)
    n, ends = np.arange(450000.0), [sink(1.0), sink(1.0)]
    for port, end in enumerate(ends):
        top.connect(source(n + port, [tag(440000, "late", 2e5)]), (block, port), end)
    top.run()
    for port, end in enumerate(ends):
        assert np.array_equal(Output.of(end).y, n + port - 2e5 * (n >= 440000))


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


@pytest.mark.parametrize("step", [9, 200, 1024])
def test_a_sudden_fall_of_the_rate_reads_the_true_past(step):
    block, signal = fracdelay.farrow_resampler_cc(1, 1), Tones(0.7 / step, count=2)
    y, (at,) = run_with_pauses(
        block, signal(np.arange(350000)), {200000: lambda: block.set_in_rate(step)}
    )
    assert peak_db(y[at : at + 50] - signal(at + step * np.arange(50))) < -80


@pytest.mark.parametrize("wild", [1e9, np.inf, np.nan, 0, -7])
def test_an_impossible_rate_changes_nothing(wild, capfd):
    block = fracdelay.farrow_resampler_ff(100, 30)
    block.set_in_rate(wild)
    assert (block.in_rate(), block.out_rate()) == (100, 30)
    assert "ignored the rates" in capfd.readouterr().out
    block.set_out_rate(40)
    assert (block.in_rate(), block.out_rate()) == (100, 40)


@pytest.mark.parametrize("order", [1, -1])
@pytest.mark.parametrize("rates", [(10e6, 5e6), (1, 3), (1e9, 1e6)])
def test_two_setters_reach_any_possible_pair(rates, order):
    block = fracdelay.farrow_resampler_cc(8e3, 4e3)
    for setter, rate in [*zip((block.set_in_rate, block.set_out_rate), rates)][::order]:
        setter(rate)
    assert (block.in_rate(), block.out_rate()) == rates


@pytest.mark.parametrize("unit", [1, 1e6])
@pytest.mark.parametrize("offset", [4990, 5000, 5010])
def test_rx_rate_is_true_once_in_rate_has_followed_the_radio(unit, offset):
    block = fracdelay.farrow_resampler_ff(1e6 / unit, 5e5 / unit)
    post(block, "rate", {"in_rate": 2e6 / unit, "offset": offset})
    tags = [tag(0, "rx_rate", 1e6), tag(10000, "rx_rate", 2e6)]
    assert run(block, np.zeros(20000), tags).tagged("rx_rate")[-1][1] == 5e5


def test_the_other_blocks_refuse_wild_settings_too():
    channel = fracdelay.fading_channel_cc(1e6, "EVA", doppler=70)
    sync = fracdelay.symbol_sync_cc(4, "gardner", loop_bw=0.02)
    for wild in -1, 1e300, np.nan:
        for setter in (
            channel.set_doppler,
            sync.set_sps,
            sync.set_loop_bw,
            sync.set_damping,
        ):
            setter(wild)
    assert channel.doppler() == pytest.approx(70)
    assert (sync.sps(), sync.loop_bw(), sync.damping()) == (4, 0.02, 1)
