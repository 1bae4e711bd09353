# SPDX-License-Identifier: GPL-3.0-or-later
"""Streams that are steered between chunks."""

import numpy as np
import pytest
from gnuradio import fracdelay
from signals import Tones, peak_db


def chunks(rng, x):
    return np.split(x, np.sort(rng.integers(len(x), size=12)))


@pytest.mark.parametrize("seed", range(20))
def test_delays_act_from_the_next_output(seed):
    rng, signal, n = np.random.default_rng(seed), Tones(0.5), np.arange(9000)
    goal = rng.uniform(-200, 200, 2)
    stream, delays, y = fracdelay.delay_stream(goal, axis=0), np.tile(goal, (9001, 1)), []
    for chunk in chunks(rng, np.c_[signal(n), signal(n)]):
        if rng.integers(2):
            goal, ramp = rng.uniform(-200, 200, 2), int(rng.choice([0, 3000]))
            stream.set_delay(goal, ramp)
            done = np.clip(np.arange(9001 - len(y)) / ramp, 0, 1)[:, None] if ramp else 1
            delays[len(y) :] = delays[len(y)] + done * (goal - delays[len(y)])
        y.extend(stream.process(chunk))
    y.extend(stream.flush())
    for channel, delay in zip(np.transpose(y), delays[:-1].T):
        assert peak_db((channel - signal(n - delay))[300:-300]) < -78
    again = np.r_[stream.process(np.c_[n, n] / 9000), stream.flush()]
    assert peak_db(again - fracdelay.delay(np.c_[n, n] / 9000, goal, axis=0)) < -110


@pytest.mark.parametrize("seed", range(20))
def test_rates_act_from_the_next_output(seed):
    rng, signal = np.random.default_rng(seed), Tones(0.15)
    rates, times, y = {"in_rate": 1, "out_rate": 1}, [0], []
    stream = fracdelay.resample_stream(**rates)
    for chunk in [*chunks(rng, signal(np.arange(9000))), None]:
        name = rng.choice([*rates])
        rates[name] = rng.uniform(0.5, 2)
        getattr(stream, f"set_{name}")(rates[name])
        made = stream.flush() if chunk is None else stream.process(chunk)
        y.extend(made)
        times += [
            *times[-1]
            + np.arange(1, len(made) + 1) * rates["in_rate"] / rates["out_rate"]
        ]
    assert times[-2] < 9000 <= times[-1]
    times = np.array(times[:-1])
    assert peak_db((y - signal(times))[(times > 300) & (times < 8700)]) < -78


@pytest.mark.parametrize(
    "delay, waits", [(24000, False), (2**18, False), (400000, True)]
)
def test_a_jump_reads_the_true_past_or_waits_for_it(delay, waits):
    stream, x = fracdelay.delay_stream(0), np.arange(700000.0)
    done = sum(len(stream.process(chunk)) for chunk in np.split(x[:500000], 100))
    stream.set_delay(delay)
    assert stream.delay() == (0 if waits else delay)
    y = np.r_[stream.process(x[500000:])]
    delays = x[done:][: len(y)] - y
    jump = np.argmax(delays > 0)
    assert not delays[:jump].any() and set(delays[jump:]) == {delay} == {stream.delay()}
    assert (jump > 0) == waits and jump <= max(delay - 2**18, 0)


def test_a_sudden_fall_of_the_rate_reads_the_true_past():
    stream, signal = fracdelay.resample_stream(2.4e6, 2.4e6), Tones(0.002, count=2)
    x = signal(np.arange(400000))
    done = sum(len(stream.process(chunk)) for chunk in np.split(x[:200000], 200))
    stream.set_out_rate(8e3)
    y = stream.process(x[200000:])
    assert peak_db(y - signal(done + 300 * np.arange(len(y)))) < -80


@pytest.mark.parametrize("has_begun", [False, True])
def test_a_bad_value_is_refused_and_changes_nothing(has_begun):
    late, faster = fracdelay.delay_stream(2), fracdelay.resample_stream(1, 2)
    first = [each.process(np.ones(50 * has_begun)) for each in (late, faster)]
    for call, words in [
        (lambda: late.set_delay(np.nan), "delay is nan"),
        (lambda: late.set_delay(1, ramp=-1), "ramp is -1"),
        (lambda: faster.set_in_rate(0), "in_rate is 0"),
        (lambda: faster.set_out_rate(1025), "1/1024 to 1024"),
    ]:
        with pytest.raises(ValueError, match=words):
            call()
    assert (
        len(np.r_[first[1], faster.process(np.ones(9)), faster.flush()])
        == 18 + 100 * has_begun
    )
    assert np.r_[first[0], late.process(np.ones(9)), late.flush()][:3].tolist() == [
        0,
        0,
        1,
    ]
