# SPDX-License-Identifier: GPL-3.0-or-later
"""The fading channel against its own truth, and that truth against theory."""

import numpy as np
import pytest
from command import call, figures, save
from flowgraphs import post, run, tag
from gnuradio import fracdelay
from signals import Tones, error_db, noise

Channel, Paths = fracdelay.fading_channel_cc, fracdelay.multipath
FLAT = Paths([0], [0])
every_pace = pytest.mark.parametrize(
    "rate, doppler", [(30.72e6, 1), (1e6, 300), (1e4, 100)]
)


def gains_over(rate, doppler, profile=FLAT, cycles=8000, per_cycle=25, seed=0):
    items = np.rint(np.arange(cycles * per_cycle) * rate / doppler / per_cycle)
    return (
        Channel(rate, profile, doppler, seed=seed)
        .gains(items.astype(int))
        .astype(complex)
    )


def mean_over_angles(function):
    return np.mean(function(np.cos(np.pi * (np.arange(400)[:, None] + 0.5) / 400)), 0)


@pytest.mark.parametrize(
    "rate, profile, options",
    [
        (30.72e6, "EVA", {}),
        (30.72e6, "etu", {"doppler": 1}),
        (30.72e6, "TDL-A", {"doppler": 100, "delay_spread": 30e-9}),
        (1e6, "EPA", {"doppler": 1e4}),
        (1e6, "EVA", {"doppler": 30}),
        (8000, "HF-high-disturbed", {}),
        (1, Paths([3.001, 0.5], [0, 0], 3), {"doppler": 0.1}),
        (1, Paths(np.arange(99) / 7, np.zeros(99)), {"doppler": 0}),
    ],
)
@pytest.mark.parametrize("most", [None, 333])
def test_gains_and_delays_reproduce_the_output(rate, profile, options, most):
    block, tones, n = Channel(rate, profile, seed=5, **options), Tones(), np.arange(30000)
    out = run(block, tones(n), [tag(1000)], most)
    truth = sum(g * tones(n - d) for g, d in zip(block.gains(n).T, block.delays()))
    assert error_db(out.y[200:-20], truth[200:-20]) < -77
    assert out.tagged() == [(1000 + int(np.ceil(min(block.delays()) - 0.5)), 1000)]


@every_pace
def test_paths_have_their_powers_and_are_independent(rate, doppler):
    powers = 10 ** (np.array([0, -1.5, -1.4, -3.6, -0.6, -9.1, -7, -12, -16.9]) / 10)
    g = np.hstack([gains_over(rate, doppler, "EVA", 8000, 3, seed) for seed in (0, 1)])
    assert np.mean(abs(g) ** 2, 0) == pytest.approx(
        np.tile(powers / powers.sum(), 2), rel=0.05
    )
    assert abs(np.corrcoef(g.T) - np.eye(18)).max() < 0.07


@every_pace
@pytest.mark.parametrize("k", [0, 4])
def test_the_rayleigh_and_rice_distributions(rate, doppler, k):
    levels = np.sort(abs(gains_over(rate, doppler, Paths([0], [0], k), 20000, 4)[:, 0]))
    r = np.linspace(0, 3, 3001)
    density = (
        2
        * (k + 1)
        * r
        * np.exp(-k - (k + 1) * r**2)
        * np.i0(2 * r * np.sqrt(k * (k + 1)))
    )
    assert (
        abs(np.searchsorted(levels, r) / len(levels) - np.cumsum(density) / 1000).max()
        < 0.015
    )


@every_pace
@pytest.mark.parametrize("spectrum", ["jakes", "gaussian"])
def test_the_autocorrelation(rate, doppler, spectrum):
    g = gains_over(rate, doppler, Paths([0], [0], spectrum=spectrum))[:, 0]
    measured = np.array(
        [np.vdot(g[: len(g) - lag], g[lag:]) for lag in range(100)]
    ) / len(g)
    angle = 2 * np.pi * np.arange(100) / 25
    j0 = mean_over_angles(lambda cosine: np.cos(cosine * angle))
    assert (
        abs(measured - (j0 if spectrum == "jakes" else np.exp(-(angle**2) / 8))).max()
        < 0.04
    )


@every_pace
@pytest.mark.parametrize("level", [0.3, 1])
def test_the_level_crossing_rate(rate, doppler, level):
    above = abs(gains_over(rate, doppler, per_cycle=50)[:, 0]) > level
    expected = np.sqrt(2 * np.pi) * level * np.exp(-(level**2))
    assert np.sum(above[1:] & ~above[:-1]) / 8000 == pytest.approx(expected, rel=0.05)


@pytest.mark.parametrize(
    "name, spread",
    [
        ("EPA", 43.1),
        ("EVA", 356.7),
        ("ETU", 990.9),
        ("TDLA30", 30),
        ("TDLB100", 100.4),
        ("TDLC300", 300.3),
        ("HF-mid-nvis", 3.5e6),
        ("HF-low-quiet", 0.25e6),
    ]
    + [(f"TDL-{letter}", 100) for letter in "ABC"],
)
def test_the_rms_delay_spread(name, spread):
    block = Channel(1e9, name, 1e8, 100e-9 if "TDL-" in name else None)
    power = np.mean(abs(block.gains(200000)) ** 2, 0)
    assert power.sum() == pytest.approx(1, abs=0.02)
    assert np.sqrt(np.cov(block.delays(), aweights=power, ddof=0)) == pytest.approx(
        spread, rel=0.01
    )


def test_bpsk_in_flat_fading():
    bits, block = np.sign(noise(400000, real=True)) + 0j, Channel(1, FLAT, 0.01)
    received = run(block, bits).y + noise(len(bits), 1) / np.sqrt(10)
    wrong = (received * block.gains(len(bits))[:, 0].conj() * bits).real < 0
    assert wrong.mean() == pytest.approx((1 - np.sqrt(10 / 11)) / 2, rel=0.06)


def test_a_new_doppler_leaves_no_jump():
    block = Channel(1e5, FLAT, 1)
    post(
        block,
        "doppler",
        {"doppler": 100, "offset": 5001},
        {"doppler": 0, "offset": 15000},
    )
    y = run(block, np.ones(20000, complex)).y
    steps = abs(np.diff(y))
    assert steps[:5001].max() < 3e-4 < steps[5001:15000].mean() and steps.max() < 0.03
    assert steps[15000:].max() < 1e-6 and block.doppler() == 0
    assert error_db(y, block.gains(len(y))[:, 0]) < -80


def test_gains_depend_on_the_seed_and_the_item_alone():
    items = np.array([10**12, 5, 10**7, 5])
    whole = Channel(1e6, "EVA", seed=3).gains(items)
    for item, row in zip(items, whole):
        assert Channel(1e6, "eva", seed=3).gains([item])[0] == pytest.approx(
            row, abs=1e-6
        )


@pytest.mark.parametrize(
    "attempt, words",
    [
        (lambda: Channel(1e6, "XYZ"), "'XYZ'.*EPA, EVA.*HF-high-disturbed"),
        (lambda: Channel(1e3, "EVA", 101), "doppler is 101.*0 to 100"),
        (lambda: Channel(1e6, "TDL-A", 5), "delay_spread is missing"),
        (lambda: Channel(1e6, "EVA", delay_spread=1e-7), "delay_spread.*left out"),
        (lambda: Channel(1e6, FLAT), "doppler is missing"),
        (lambda: Channel(1e6, Paths([100], [0]), 1), "delay.*is 100.*0 to 67.1"),
        (lambda: Channel(0, "EVA"), "samp_rate is 0"),
        (lambda: Paths([0, 1], [0]), "powers_db"),
        (lambda: Paths([-1], [0]), "a delay is -1"),
        (lambda: Paths([0], [0], spectrum="flat"), "jakes or gaussian"),
    ],
)
def test_refusals(attempt, words):
    with pytest.raises(ValueError, match=words):
        attempt()


def test_the_command_is_the_block(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    save("a.cf32", x := noise(20000))
    figures(
        "channel a.cf32 b.cf32 --rate 30.72M --profile tdl-c --delay-spread 300ns"
        " --doppler 50 --seed 2"
    )
    design = fracdelay.interpolator.for_spec(0.91)
    expected = run(Channel(30.72e6, "TDL-C", 50, 300e-9, 2, design), x).y
    assert error_db(np.fromfile("b.cf32", np.complex64), expected) < -110
    assert b"one of EPA" in call("channel a.cf32 c.cf32 --rate 1M --profile x").stderr


@pytest.mark.parametrize(
    "name, stem, hz",
    [
        ("EVA5", "EVA", 5),
        ("etu70", "ETU", 70),
        ("TDLC300-100", "TDLC300", 100),
        ("TDLA30-75", "TDLA30", 75),
    ],
)
def test_the_standards_names_carry_a_doppler(name, stem, hz):
    named, plain = (
        fracdelay.fading_channel_cc(1e6, *each) for each in ([name], [stem, hz])
    )
    assert named.doppler() == pytest.approx(hz)
    assert np.array_equal(named.gains([0, 5000]), plain.gains([0, 5000]))


@pytest.mark.parametrize("name", ["TDLC3005", "EVA-", "EVA5x", "HF-mid-quiet5"])
def test_a_name_that_only_begins_like_one_is_refused(name):
    with pytest.raises(ValueError, match="profile is"):
        fracdelay.fading_channel_cc(1e6, name)


def test_the_k_factor_changes_live():
    moved, built = (
        fracdelay.fading_channel_cc(1e4, fracdelay.multipath([0], [0], k), 50)
        for k in (0, 9)
    )
    moved.set_k_factor(9)
    x = np.ones(50000, complex)
    y = run(moved, x).y
    assert np.allclose(y, run(built, x).y)
    assert abs(y.mean()) ** 2 / y.var() == pytest.approx(9, rel=0.2)
