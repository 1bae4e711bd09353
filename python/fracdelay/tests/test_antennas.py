# SPDX-License-Identifier: GPL-3.0-or-later
"""Fading with a line of sight, and between several antennas, against theory."""

import pickle

import numpy as np
import pytest
from command import figures, in_scratch_folder, refusal, save  # noqa: F401
from flowgraphs import Output, post, run, run_with_pauses, sink, source, tag
from gnuradio import fracdelay, gr
from signals import Tones, error_db, noise

Channel, Paths = fracdelay.fading_channel_cc, fracdelay.multipath
FLAT = Paths([0], [0])
LEVELS = {
    "low": (0, 0),
    "medium": (0.3, 0.9),
    "Medium-A": (0.3, 0.3874),
    "high": (0.9, 0.9),
}


def through(block, signals, tags=(), most=None):
    top, ends = gr.top_block(), [sink(1j) for _ in range(block.nrx())]
    for port, x in enumerate(signals):
        top.connect(source(x, [tag(7, "other")] if port else tags), (block, port))
    for port, end in enumerate(ends):
        top.connect((block, port), end)
    block.set_max_noutput_items(most or 1 << 20)
    top.run()
    return [Output.of(end) for end in ends]


# K1 is as in TR 38.901 and TR 38.811; the other is over all that fades.
@pytest.mark.parametrize(
    "name, k1_db, k_db, spread",
    [
        ("TDL-D", 13.3, 8.985, 0.9937),
        ("TDL-E", 22, 9.271, 1),
        ("NTN-TDL-A", -np.inf, None, 1),
        ("NTN-TDL-B", -np.inf, None, 1),
        ("ntn-tdl-c", 10.224, 10.0, 1),
        ("NTN-TDL-D", 11.707, 7.0, 1),
    ],
)
def test_a_profiles_k_and_delay_spread(name, k1_db, k_db, spread):
    block, n = Channel(1e9, name, 1e8, 100e-9), np.arange(200000)
    g = block.gains(n).astype(complex)
    power = np.mean(abs(g) ** 2, 0)
    steady = abs(np.mean(g[:, 0] * np.exp(-2j * np.pi * 0.07 * n))) ** 2
    assert block.k_factor() == pytest.approx(10 ** (k1_db / 10))
    assert power.sum() == pytest.approx(1, abs=0.02)
    rms = np.sqrt(np.cov(block.delays(), aweights=power, ddof=0))
    assert rms == pytest.approx(100 * spread, rel=0.01)
    if k_db:
        assert 10 * np.log10(steady / (power.sum() - steady)) == pytest.approx(
            k_db, abs=0.1
        )
    else:
        assert steady < 0.01


@pytest.mark.parametrize("share", [0.7, -1, 0.25])
def test_the_line_of_sight_follows_the_doppler_with_no_jump(share):
    paths = pickle.loads(pickle.dumps(Paths([0], [0], 1e12, los_doppler=share)))
    block = Channel(1e4, paths, 1)
    post(
        block, "doppler", {"doppler": 300, "offset": 5001}, {"doppler": 0, "offset": 9000}
    )
    y = run(block, np.ones(10000, complex)).y
    cycles = np.cumsum(np.repeat([0, 1, 300, 0], [1, 5001, 3999, 999])) / 1e4
    assert error_db(y, y[0] * np.exp(2j * np.pi * share * cycles)) < -70


def test_gains_remember_the_k_factor_of_each_item():
    block = Channel(1e4, Paths([0], [0], 4), 50)
    y, _ = run_with_pauses(
        block, np.ones(9000, complex), {5000: lambda: block.set_k_factor(0)}
    )
    assert error_db(y, block.gains(9000)[:, 0]) < -80


@pytest.mark.parametrize("seed", range(16))
def test_gains_and_delays_reproduce_every_output(seed):
    rng = np.random.default_rng(seed)
    ntx, nrx = rng.integers(1, 9 if seed % 4 == 0 else 4, 2).tolist()
    settings = 1e7, "NTN-TDL-D", 10 ** rng.uniform(0, 5), 2e-7, seed
    antennas = {"ntx": ntx, "nrx": nrx, "correlation": [*LEVELS][seed % 3]}
    block, n = Channel(*settings, **antennas), np.arange(6000)
    sent = [lambda t, late=1e4 * i: Tones()(t + late) for i in range(ntx)]
    x = np.array([each(n) for each in sent])
    outs = through(block, x, [tag(1000)], rng.choice([None, 333]))
    delayed = [[each(n - delay) for delay in block.delays()] for each in sent]
    gains = block.gains(n)
    assert gains.shape == ((6000, nrx, ntx, 3) if ntx * nrx > 1 else (6000, 3))
    truth = np.einsum("nrtp,tpn->rn", gains.reshape(6000, nrx, ntx, 3), delayed)
    faded = fracdelay.fade(x, *settings, **antennas, axis=1)
    for out, expected, same in zip(outs, truth, faded):
        assert error_db(out.y[50:-20], expected[50:-20]) < -77
        assert error_db(same, out.y) < -110
        assert out.tagged() == [(1000, 1000)] and len(out.tags) == 1


def links_correlation(ntx, nrx, correlation):
    block = Channel(1, FLAT, 0.1, ntx=ntx, nrx=nrx, correlation=correlation)
    g = block.gains(3 * np.arange(60000))[..., 0].transpose(0, 2, 1).reshape(60000, -1)
    return g.T @ g.conj() / len(g)


@pytest.mark.parametrize("level", LEVELS)
@pytest.mark.parametrize("ntx, nrx", [(2, 2), (4, 2), (1, 8)])
def test_the_standards_correlation(level, ntx, nrx):
    transmit, receive = (
        r ** ((np.subtract.outer(range(n), range(n)) / max(n - 1, 1)) ** 2)
        for r, n in zip(LEVELS[level], (ntx, nrx))
    )
    assert (
        abs(links_correlation(ntx, nrx, level) - np.kron(transmit, receive)).max() < 0.05
    )


def test_complex_and_singular_correlations():
    wave = np.exp(1j * np.arange(3))
    pair = np.array([[1, 0.6j], [-0.6j, 1]]), np.outer(wave, wave.conj())
    assert abs(links_correlation(2, 3, pair) - np.kron(*pair)).max() < 0.05


@pytest.mark.parametrize("rho", [0, 0.9])
def test_the_error_rate_of_two_branch_combining(rho):
    bits, snr = np.sign(noise(800000, real=True)), 10 ** (4 / 10)
    antennas = {"nrx": 2, "correlation": "high" if rho else "low"}
    y = fracdelay.fade(bits, 1, FLAT, 0.02, **antennas)
    y += noise(y.size, 1).reshape(y.shape) / np.sqrt(snr)
    g = Channel(1, FLAT, 0.02, **antennas).gains(len(bits))[:, :, 0, 0]
    # Craig's form of the Q function, averaged over the two eigenmodes.
    sines = np.sin(np.pi / 2 * (np.arange(200) + 0.5) / 200) ** 2
    expected = (
        np.mean(1 / (1 + snr * (1 + rho) / sines) / (1 + snr * (1 - rho) / sines)) / 2
    )
    wrong = np.sum(y * g.conj(), 1).real * bits < 0
    assert wrong.mean() == pytest.approx(expected, rel=0.06)


def test_bursts_leave_whole_on_every_output():
    marks = fracdelay.bursts("len", tails=True)
    block = Channel(1e7, "EVA", bursts=marks, ntx=2, nrx=3)
    x = noise(1000).reshape(2, 500)
    outs = through(block, x, [tag(0, "len", 200), tag(200, "len", 300)], 64)
    for out in outs:
        (_, first), (at, second) = out.tagged("len")
        assert at == first > 225 and second - first == 100 and at + second == len(out.y)
        assert abs(out.y[[first - 1, -1]]).max() < 1e-3


def test_a_seed_keeps_its_gains():
    """The values are those that earlier releases give."""
    gains = Channel(1e6, Paths([0, 1e-6], [0, -3], 2), 50, seed=4).gains([12345])[0]
    assert gains == pytest.approx(
        [-0.0503995 - 0.2666559j, -0.7630908 + 0.2434678j], abs=1e-6
    )


@pytest.mark.parametrize(
    "options, words",
    [
        ({"ntx": 9}, "ntx is 9, but must be from 1 to 8"),
        ({"nrx": 0}, "nrx is 0"),
        ({"correlation": "mid"}, "'mid', but must be low, medium"),
        (
            {"correlation": (np.eye(3), np.eye(2))},
            "rows in the transmit correlation is 3",
        ),
        ({"correlation": (np.eye(2), [[1, 0], [0]])}, "a row in the receive correlation"),
        ({"correlation": (2 * np.eye(2), np.eye(2))}, r"\[0\]\[0\] .* diagonal"),
        ({"correlation": ([[1, 0.5j], [0.5j, 1]], np.eye(2))}, "Hermitian"),
        ({"correlation": ([[1, np.nan], [np.nan, 1]], np.eye(2))}, "finite"),
        ({"correlation": (np.eye(2), [[1, 1.5], [1.5, 1]])}, "-0.5, .* semidefinite"),
        ({"correlation": np.eye(2)}, "a pair of matrices"),
    ],
)
def test_refusals(options, words):
    with pytest.raises((ValueError, TypeError), match=words):
        Channel(1e6, "EVA", **{"ntx": 2, "nrx": 2, **options})


def test_the_shapes_of_an_array():
    def shape(x, **options):
        return fracdelay.fade(np.ones(x), 1e6, "EPA", **options).shape

    assert shape(50) == (50,) and shape(50, nrx=3) == (50, 3) and shape(0) == (0,)
    assert shape((2, 50), ntx=2, nrx=3) == (3, 50) and shape((50, 2), axis=0) == (50, 1)
    with pytest.raises(ValueError, match="axis must say"):
        shape((50, 2))
    with pytest.raises(ValueError, match="ntx is 2, but x of shape .50,. has 1"):
        shape(50, ntx=2)
    with pytest.raises(ValueError, match="los_doppler is 2"):
        Paths([0], [0], los_doppler=2)


def test_the_command_takes_channels_for_antennas():
    save("a.cf32", x := noise(20000).reshape(-1, 2))
    line = "channel a.cf32 b.npy --channels 2 --rate 10M --profile TDL-D --doppler 900"
    line += " --delay-spread 100ns --correlation medium"
    assert figures(f"{line} --nrx 3")["channels"] == 3
    antennas = {"ntx": 2, "nrx": 3, "correlation": "medium", "bandwidth": 0.91}
    expected = fracdelay.fade(x, 1e7, "TDL-D", 900, 1e-7, **antennas)
    assert error_db(np.load("b.npy"), expected) < -110
    assert "has 2 channels" in refusal(f"{line} --ntx 4 --force")
