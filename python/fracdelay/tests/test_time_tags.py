# SPDX-License-Identifier: GPL-3.0-or-later
"""A time in a tag is true of the sample that carries it."""

import numpy as np
import pytest
from flowgraphs import post, run, rx_time, tag
from gnuradio import fracdelay

LINEAR = fracdelay.interpolator.lagrange(1)
RATE, SECOND = 1e6, 1_800_000_000


def dated(item, key="rx_time", gap=0):
    """A radio's tag, if item 0 came at SECOND and `gap` samples were lost since."""
    return tag(item, key, rx_time(0, SECOND, (item + gap) / RATE).value)


def items_told(out, key="rx_time"):
    return [(at, (whole - SECOND + part) * RATE) for at, (whole, part) in out.tagged(key)]


def subjects(rng):
    delay = rng.uniform(-900, 900)
    farrow = fracdelay.farrow_delay_ff(delay, LINEAR)
    post(farrow, "delay", {"delay": delay - rng.uniform(0, 900), "offset": 3000})
    yield farrow
    yield fracdelay.multitap_delay_ff([delay], interpolator=LINEAR)
    yield fracdelay.profile_delay_ff(RATE, [0, 1], [delay / RATE, 0], interpolator=LINEAR)
    yield fracdelay.farrow_resampler_ff(rng.uniform(0.2, 9), 1, interpolator=LINEAR)


@pytest.mark.parametrize("key", ["rx_time", "tx_time"])
@pytest.mark.parametrize("knows_rate", [True, False])
@pytest.mark.parametrize("seed", range(8))
def test_a_time_is_true_or_dropped(seed, knows_rate, key):
    """On a ramp, each output says which input time it stands for."""
    rng = np.random.default_rng(seed)
    tags = [tag(0, "rx_rate", RATE)] * knows_rate
    tags += [dated(item, key) for item in range(0, 6000, 400)]
    for block in subjects(rng):
        out = run(block, np.arange(9000.0), tags, int(rng.choice([7, 4096])))
        told, step = items_told(out, key), 9000 / len(out.y)
        assert len(told) >= 9 and (knows_rate <= (told[0][0] < 901))
        for at, item in told:
            assert out.y[at] == pytest.approx(
                max(item, 0), abs=2e-3 if knows_rate else 1.01 * step
            )


def test_a_time_from_before_a_gap_does_not_date_a_sample_after_it():
    tags = [tag(0, "rx_rate", RATE), dated(0), dated(50, gap=1000)]
    out = run(fracdelay.farrow_delay_ff(-80), np.zeros(500), tags)
    assert items_told(out) == [(0, pytest.approx(1080))]


@pytest.mark.parametrize("rates", [(10, 1), (1000, 1), (2400, 48), (160, 147)])
def test_a_ratio_is_not_taken_for_hertz(rates):
    out = run(fracdelay.farrow_resampler_ff(*rates), np.zeros(9000), [dated(1004)])
    assert [item for _, item in items_told(out)] == [pytest.approx(1004)]


@pytest.mark.parametrize(
    "name, arguments",
    [("farrow_delay", [2]), ("multitap_delay", [[2]]), ("farrow_resampler", [1, 1])],
)
def test_a_timed_burst_gets_no_lead_in_if_the_rate_is_unknown(name, arguments, capfd):
    block = getattr(fracdelay, name + "_ff")(
        *arguments, bursts=fracdelay.bursts(tails=True)
    )
    tags = [tag(0, "tx_sob", True), dated(0, "tx_time"), tag(99, "tx_eob", True)]
    out = run(block, np.ones(100), tags)
    assert items_told(out, "tx_time") == [(0, 0)]
    assert np.argmax(out.y) == (0 if "resampler" in name else 2) and out.y.sum() == 100
    assert "sample rate is unknown" in capfd.readouterr().out
