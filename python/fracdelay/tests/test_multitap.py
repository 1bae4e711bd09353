# SPDX-License-Identifier: GPL-3.0-or-later
import numpy as np
import pmt
import pytest
from flowgraphs import Output, make, post, run, sink, source, tag
from gnuradio import fracdelay, gr
from signals import Tones, farrow_reference, noise, peak_db

DESIGN = fracdelay.interpolator.for_spec()


def apart(block, x, count, tags=()):
    top, ends = gr.top_block(), [sink(x) for _ in range(count)]
    top.connect(source(x, tags), block)
    for port, end in enumerate(ends):
        top.connect((block, port), end)
    top.run()
    return [Output.of(end) for end in ends]


@pytest.mark.parametrize("real", [True, False])
@pytest.mark.parametrize("count, spread", [(1, 9), (3, 3000), (40, 20), (256, 2000)])
@pytest.mark.parametrize("most", [None, 50])
def test_the_sum_of_steady_paths(real, count, spread, most):
    delays = np.random.default_rng(0).uniform(-10, spread, count)
    x, gains = noise(40000, 1, real) / 4, noise(count, 2, real) / np.sqrt(count)
    y = run(make("multitap_delay", x, delays, gains), x, most=most).y
    expected = sum(
        g * fracdelay.delay(x, d).astype(complex) for g, d in zip(gains, delays)
    )
    assert peak_db(y - expected) < -115


def test_separate_outputs_carry_their_own_tags():
    tones, n, delays = Tones(), np.arange(3000), [7.3, -2.6, 100.0]
    block = fracdelay.multitap_delay_cc(delays, [1, 0.5j, -1], separate=True)
    for out, delay, gain in zip(
        apart(block, tones(n), 3, [tag(500)]), delays, [1, 0.5j, -1]
    ):
        assert peak_db((out.y - gain * tones(n - delay))[150:-50]) < -80
        assert out.tagged() == [(round(500 + delay), 500)]


@pytest.mark.parametrize("most", [None, 7])
def test_delays_and_gains_glide_from_an_exact_item(most):
    x, n = noise(6000) / 4, np.arange(6000)
    block = fracdelay.multitap_delay_cc([2.5, 40], [1, 0.5])
    post(
        block,
        "paths",
        {"delays": [50.25, 10], "ramp": 2000, "offset": 1000},
        {"gains": np.array([0, 1j]), "ramp": 500, "offset": 1500},
        {"delays": (3, 4.5), "gains": [0.25, -1], "offset": 4001},
    )
    marks = [500, 1500, 2900, 5000]
    out = run(block, x, map(tag, marks), most)
    delays = [
        np.where(n > 4000, last, np.interp(n, [1000, 3000], ends))
        for *ends, last in ((2.5, 50.25, 3), (40, 10, 4.5))
    ]
    gains = [
        np.where(n > 4000, last, np.interp(n, [1500, 2000], ends))
        for *ends, last in ((1, 0, 0.25), (0.5, 1j, -1))
    ]
    assert (
        peak_db(
            out.y
            - sum(g * farrow_reference(x, n - d, DESIGN) for g, d in zip(gains, delays))
        )
        < -115
    )
    earliest = n - np.min(delays, 0)
    assert out.tagged() == [(np.argmax(earliest >= k - 0.5), k) for k in marks]
    assert (block.delays(), block.gains()) == ([3, 4.5], [0.25, -1])


@pytest.mark.parametrize("tails", [False, True])
@pytest.mark.parametrize("separate", [False, True])
def test_each_burst_is_a_stream_of_its_own(tails, separate):
    x, delays, lengths = noise(1301) / 4, [3.4, 60.7], [1000, 1, 300]
    starts = np.cumsum([0, *lengths])
    block = fracdelay.multitap_delay_cc(
        delays, separate=separate, bursts=fracdelay.bursts("n", tails=tails)
    )
    outputs = apart(
        block,
        x,
        1 + separate,
        [tag(at, "n", count) for at, count in zip(starts, lengths)],
    )
    padding = (DESIGN.latency() - 3, 60 + DESIGN.ntaps() // 2) if tails else (0, 0)
    bursts = [np.pad(burst, padding) for burst in np.split(x, starts[1:-1])]
    paths = [
        np.concatenate([fracdelay.delay(burst, d) for burst in bursts]) for d in delays
    ]
    for out, expected in zip(outputs, paths if separate else [sum(paths)]):
        assert peak_db(out.y - expected) < -115
        assert [count for _, count in out.tagged("n")] == list(map(len, bursts))
        assert not tails or np.linalg.norm(expected) > 0.9 * np.linalg.norm(x)


def test_bad_commands_are_ignored_and_a_limit_holds(capfd):
    block = fracdelay.multitap_delay_ff([1, 2], max_delay=50)
    for bad in ([1], [], [1, np.nan], [3, -np.inf], "junk", None):
        block.set_delays(bad)
        block.set_gains(bad)
    block.set_gains([1j, 1])
    post(block, "paths", "junk", {"delays": "a"}, {"gains": [1, "b"]})
    run(block, np.ones(10))
    assert (block.delays(), block.gains()) == ([1, 2], [1, 1])
    block.set_delays([np.inf, 3])
    assert block.delays() == [50, 3] and "one for each path" in capfd.readouterr().out


@pytest.mark.parametrize(
    "options, words",
    [
        ({"delays": []}, "number of delays is 0"),
        ({"delays": [0] * 257}, "257.*256"),
        ({"delays": [1, np.nan]}, "a delay is nan"),
        ({"delays": [1, 2], "gains": [1]}, "number of gains is 1"),
        ({"delays": [1], "gains": [1j]}, "must be real"),
        ({"delays": [1, 20], "max_delay": 10}, "delay is 20"),
        ({"delays": [1, 20], "min_delay": 10}, "delay is 1"),
    ],
)
def test_refusals(options, words):
    with pytest.raises(ValueError, match=words):
        fracdelay.multitap_delay_ff(**options)


@pytest.mark.parametrize("key", ["n", ""])
def test_a_tail_follows_a_delay_that_grows_inside_its_burst(key):
    block = fracdelay.multitap_delay_ff([1, 2], bursts=fracdelay.bursts(key, tails=True))
    post(block, "paths", {"delays": [1, 300], "offset": 50})
    marks = (
        [tag(0, key, 100)] if key else [tag(0, "tx_sob", True), tag(99, "tx_eob", True)]
    )
    out = run(block, np.r_[np.zeros(99), 1], marks)
    assert out.y.sum() == 2 and out.tagged("n") == [(0, len(out.y))] * bool(key)


@pytest.mark.parametrize("kind", "u8 s8 u16 s16 u32 s32 u64 s64 f32 f64 c32 c64".split())
def test_delays_come_in_a_vector_of_any_kind(kind):
    block = fracdelay.multitap_delay_ff([0, 1])
    post(block, "paths", getattr(pmt, f"init_{kind}vector")(2, [3, 4]))
    run(block, np.zeros(9))
    assert block.delays() == [3, 4]
