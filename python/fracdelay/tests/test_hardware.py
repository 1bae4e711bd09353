# SPDX-License-Identifier: GPL-3.0-or-later
"""The fixed-point model against double precision, and the block against the model."""

import pickle

import numpy as np
import pytest
from flowgraphs import make, post, run, tag
from gnuradio import fracdelay
from signals import Tones, farrow_reference, noise, peak_db

Design, Core = fracdelay.interpolator, fracdelay.hardware_core
Converter = fracdelay.hardware_resampler
CUBIC, SINC = Design.lagrange(3), fracdelay.design_sinc(0.25, 10)
DESIGNS = {
    **{f"lagrange{order}": Design.lagrange(order) for order in (1, 2, 3, 5, 9)},
    "parabolic": Design.parabolic(),
    "default": Design.for_spec(),
    "lopsided": Design([[0.3, -1.7, 0.21], [0, 0, 0], [-2.5, 0.4, 1 / 7]]),
    "one tap": Design([[-1]]),
    "sinc": SINC,
    "symmetric sinc": fracdelay.design_sinc(0.5, 50),
}
every_design = pytest.mark.parametrize("design", DESIGNS.values(), ids=DESIGNS)


def random_fractions(core, count):
    if core.fixed_fraction is None:
        return np.random.default_rng(1).integers(2**core.fraction_bits, size=count)


def unquantised(design, core, x, fractions):
    if fractions is None:
        return np.convolve(x, design.taps)[: len(x)]
    times = np.arange(len(x)) - core.latency - fractions / 2**core.fraction_bits
    return farrow_reference(x.astype(float), times, design)


def measured_error_db(core, fractions):
    """The worst of some tones, against their value at the time asked for."""
    n, half_scale = np.arange(3000), 2 ** (core.data_bits - 2)
    worst = 0
    for omega in np.pi * core.bandwidth * np.linspace(0.0313, 0.9999, 24):
        x = np.rint(half_scale * np.cos(omega * n)).astype(int)
        for fraction in fractions:
            steps = (
                round(fraction * 2**core.fraction_bits) if core.fraction_bits else None
            )
            ideal = half_scale * np.cos(omega * (n - core.latency - fraction))
            worst = max(worst, np.mean((core.filter(x, steps) - ideal)[100:] ** 2))
    return 10 * np.log10(worst / (half_scale**2 / 2))


@every_design
@pytest.mark.parametrize("bits", [4, 11, 16, 24])
@pytest.mark.parametrize("rounding", ["floor", "nearest", "convergent"])
def test_the_model_is_within_2_lsb(design, bits, rounding):
    core, top = Core(design, data_bits=bits, rounding=rounding), 2 ** (bits - 1)
    rng = np.random.default_rng(0)
    x = np.r_[rng.integers(-top, top, 2000), rng.choice([-top, top - 1], 4000)]
    fractions = random_fractions(core, len(x))
    expected = np.clip(unquantised(design, core, x, fractions), -top, top - 1)
    assert abs(core.filter(x, fractions) - expected).max() <= 2


@pytest.mark.parametrize(
    "rounding, expected",
    [
        ("floor", [0, 1, -1, -2]),
        ("nearest", [1, 2, 0, -1]),
        ("convergent", [0, 2, 0, -2]),
    ],
)
def test_ties(rounding, expected):
    core = Core(Design.lagrange(1), rounding=rounding)
    assert list(core.filter([0, 1, 0, 3, 0, -1, 0, -3], 2**15)[1::2]) == expected


def test_overflow():
    x = [-120, 120, 120, -120]  # the cubic through these peaks at 150
    for overflow, expected in (("saturate", 127), ("wrap", 150 - 256)):
        assert Core(CUBIC, data_bits=8, overflow=overflow).filter(x, 128)[3] == expected


def test_a_whole_delay_is_exact():
    x = np.random.default_rng(0).integers(-(2**15), 2**15, (5000, 2))
    assert (Core(CUBIC, is_complex=True).filter(x)[1:] == x[:-1]).all()


@pytest.mark.parametrize(
    "design, options",
    [
        (CUBIC, {"bandwidth": 0.25}),
        (CUBIC, {"bandwidth": 0.05, "data_bits": 10, "rounding": "floor"}),
        (SINC, {}),
        (SINC, {"coefficient_bits": 6}),
        (DESIGNS["default"], {"data_bits": 8}),
        (DESIGNS["default"], {"data_bits": 12, "rounding": "floor"}),
        (DESIGNS["default"], {"error_db": -60, "rounding": "convergent"}),
        (Design.for_spec(0.5, -110), {"bandwidth": 0.5}),
    ],
)
def test_the_reported_error_is_the_measured_one(design, options):
    core = Core(design, **options)
    fractions = np.arange(16) / 16 if core.fraction_bits else [core.fixed_fraction]
    assert measured_error_db(core, fractions) == pytest.approx(core.error_db, abs=1)


@pytest.mark.parametrize("error_db", [-40, -60, -78])
def test_word_lengths_are_the_shortest_that_meet_the_error(error_db):
    design = DESIGNS["default"]
    core = Core(design, error_db=error_db)
    between = (np.arange(15) + 0.5) / 16 + 0.499 / 2**core.fraction_bits
    assert measured_error_db(core, between) < error_db + 0.1
    assert core.error_db < core.total_error_db <= error_db
    for less in ((1, 0), (0, 1)):
        shorter = Core(
            design,
            coefficient_bits=core.coefficient_bits - less[0],
            fraction_bits=core.fraction_bits - less[1],
        )
        assert shorter.total_error_db > error_db


@pytest.mark.parametrize("seed", range(8))
def test_no_shorter_coefficients_meet_the_error(seed):
    rng = np.random.default_rng(seed)
    band, error_db = (
        (0.3, -65) if seed == 0 else (rng.uniform(0.2, 0.5), -rng.uniform(35, 70))
    )
    design = Design.for_spec(band, error_db - 1)
    core = Core(design, band, error_db=error_db)
    for bits in range(2, core.coefficient_bits):
        assert (
            Core(design, band, 16, None, bits, core.fraction_bits).total_error_db
            > error_db
        )


@pytest.mark.parametrize("design", [CUBIC, DESIGNS["default"], SINC])
@pytest.mark.parametrize("bits, most", [(12, 5), (24, 2**20)])
def test_whole_samples_jump_exactly(design, bits, most):
    core, rng = Core(design, data_bits=bits, max_delay=most), np.random.default_rng(0)
    x, n = rng.integers(-(2 ** (bits - 2)), 2 ** (bits - 2), 3000), np.arange(3000)
    wholes = np.repeat(rng.integers(0, min(2 ** most.bit_length(), 2000), 1000), 3)
    fractions = rng.integers(2**core.fraction_bits, size=3000)
    y = core.filter(x, wholes << core.fraction_bits | fractions)
    newest = n - np.minimum(wholes, most)
    if design is SINC:
        expected = np.where(newest < 0, 0, np.convolve(x, design.taps)[newest])
    else:
        times = newest - core.latency - fractions / 2**core.fraction_bits
        expected = farrow_reference(x.astype(float), times, design)
    assert abs(y - expected).max() <= 2
    assert core.pipeline == Core(design, data_bits=bits).pipeline + 4


@pytest.mark.parametrize("step_bits", [3, 16, 32])
def test_the_converter_reads_the_signal_at_its_steps(step_bits):
    core, rng, one = Core(CUBIC), np.random.default_rng(0), 2**step_bits
    x = rng.integers(-(2**14), 2**14, (2000, 2))
    steps = (2 ** rng.uniform(-2, 3, 2000) * one).astype(int)
    time, times = -(one >> 17), []  # half an LSB early, so that cutting rounds
    while (n := -(-time // one)) < len(x):
        times.append(n - core.latency - (n * one - time) * 2**16 // one / 2**16)
        time += int(steps[n])
    expected = farrow_reference(x @ [1, 1j], np.array(times), CUBIC)
    y = Converter(core, step_bits).filter(x, steps)
    assert abs(y - np.c_[expected.real, expected.imag]).max() <= 2


@pytest.mark.parametrize(
    "design, band, error_db",
    [
        (CUBIC, 0.25, -41),
        (Design.for_spec(0.5, -65), 0.5, -65),
        (DESIGNS["default"], 0.8, -80),
    ],
)
def test_the_converters_error_from_44_to_48_khz(design, band, error_db):
    converter, n = Converter(Core(design, band)), np.arange(5000)
    step = converter.step(44100, 48000)
    for omega in np.pi * band * np.linspace(0.03, 0.9999, 12):
        y = converter.filter(np.rint(2**14 * np.cos(omega * n)).astype(int), step)
        due = 2**14 * np.cos(
            omega * (np.arange(len(y)) * step / 2**32 - design.latency())
        )
        assert 10 * np.log10(np.mean((y - due)[50:] ** 2) / 2**27) < error_db


def test_a_glide_through_a_whole_sample_keeps_the_error():
    core, n = Core(Design.for_spec(0.5, -73), 0.5, error_db=-70), np.arange(400)
    block = fracdelay.hardware_delay_cc(core, 2.5, 16)
    block.set_delay(3.5, 400)
    y = run(block, 0.5 * np.exp(0.4j * np.pi * n)).y
    due = 0.5 * np.exp(0.4j * np.pi * (n - core.latency - 2.5 - n / 400))
    assert peak_db((y - due)[30:] / 0.5) < -65


def test_multipliers_are_shared_and_spared():
    assert Core(CUBIC).multipliers == 3
    assert Core(CUBIC, is_complex=True).multipliers == 6
    assert Core(Design.parabolic()).multipliers == 2
    assert Core(fracdelay.design_sinc(0.5, 10)).multipliers <= 5


def test_the_width_named_in_a_refusal_is_the_least_that_will_do():
    design = Design.for_spec(0.5, -110)
    with pytest.raises(ValueError, match="error_db is -100.*data_bits=18 reaches it"):
        Core(design, 0.5, 17, -100)
    assert Core(design, 0.5, 18, -100).total_error_db <= -100


@pytest.mark.parametrize(
    "attempt, words",
    [
        (lambda: Core(CUBIC, error_db=-60), "even with 24 data bits.*errs by -5.2 dB"),
        (lambda: Core(CUBIC, 0.1, 16, -60, None, 3), "fraction_bits left open"),
        (lambda: Core(CUBIC, data_bits=25), "data_bits is 25.*4 to 24"),
        (lambda: Core(CUBIC, coefficient_bits=1), "coefficient_bits is 1"),
        (lambda: Core(CUBIC, fraction_bits=0), "fraction_bits is 0"),
        (lambda: Core(CUBIC, bandwidth=2), "bandwidth is 2"),
        (lambda: Core(CUBIC, error_db=np.nan), "error_db is nan"),
        (lambda: Core(CUBIC, rounding="up"), "rounding is 'up'.*convergent"),
        (lambda: Core(Design([[0, 0]])), "every coefficient is 0"),
        (lambda: Core(Design([[1e30, 1]])), "bits"),
        (lambda: Core(CUBIC).filter([2**15]), "x holds 32768.*-32768 to 32767"),
        (lambda: Core(CUBIC).filter([2**32]), "x holds 4294967296"),
        (lambda: Core(CUBIC).filter([0.5]), "must hold integers"),
        (lambda: Core(CUBIC).filter([[1, 2, 3]]), "shape"),
        (lambda: Core(CUBIC).filter([1], [-1]), "fractions holds -1"),
        (lambda: Core(CUBIC).filter([1], [1, 2]), "one for each"),
        (lambda: Core(SINC).filter([1], [1]), "built in"),
        (lambda: Core(CUBIC, max_delay=2**20 + 1), "max_delay is 1048577"),
        (lambda: Core(CUBIC, max_delay=5).filter([1], 8 << 16), "fractions holds 524288"),
        (lambda: Core(CUBIC, max_delay=5).verilog(lanes=2), "lanes is 2.*max_delay"),
        (lambda: Core(CUBIC).testbench(lanes=17), "lanes is 17"),
        (lambda: Converter(Core(SINC)), "a Farrow filter's"),
        (lambda: Converter(Core(CUBIC, max_delay=5)), "max_delay is 5"),
        (lambda: Converter(Core(CUBIC), 41), "step_bits is 41"),
        (lambda: Converter(Core(CUBIC)).filter([1], 0), "steps holds 0"),
        (lambda: Converter(Core(CUBIC)).filter([1], 16 << 32), "steps holds"),
        (lambda: Converter(Core(CUBIC)).filter([1, 2], 1), "one sample is 2.32"),
        (lambda: Converter(Core(CUBIC)).step(17, 1), "below max_step"),
        (lambda: fracdelay.hardware_delay_ff(Core(SINC), 2.5), "delay is 2.5.*0.25 plus"),
        (lambda: fracdelay.hardware_delay_ff(Core(CUBIC), -1), "delay is -1"),
    ],
)
def test_refusals(attempt, words):
    with pytest.raises(ValueError, match=words):
        attempt()


def as_integers(x, core):
    top = 2 ** (core.data_bits - 1)
    parts = np.stack([x.real, x.imag], 1) if np.iscomplexobj(x) else x
    return np.clip(np.rint(parts.astype(np.float32) * top), -top, top - 1).astype(int)


@pytest.mark.parametrize("real", [True, False])
@pytest.mark.parametrize("most", [None, 7])
def test_the_block_is_the_model_with_whole_samples(real, most):
    core, x = (
        Core(CUBIC, data_bits=12, fraction_bits=6, max_delay=8),
        noise(3000, real=real) / 2,
    )
    block = make("hardware_delay", x, core, 2.4)
    post(block, "delay", {"delay": 7.999, "offset": 1000})
    post(block, "delay", {"delay": 4, "ramp": 1024, "offset": 1500})
    out = run(block, x, [tag(500)], most)

    n = np.arange(len(x))
    delays = np.where(n < 1000, 2.4, np.interp(n, [1500, 2524], [7.999, 4]))
    expected = core.filter(as_integers(x, core), np.floor(64 * delays + 0.5).astype(int))
    assert (as_integers(out.y, core) == expected).all()
    assert out.tagged() == [(503, 500)]
    assert (block.latency(), block.lookahead()) == (1, 0)


def test_a_sinc_block_moves_by_whole_samples(capfd):
    tones, n = Tones(0.3), np.arange(2000)
    block = fracdelay.hardware_delay_cc(Core(SINC), 3.25, tag_key="steer")
    y = run(block, tones(n), [tag(500, "steer", 7.5), tag(1000, "steer", 7.25)]).y
    assert (
        peak_db(
            (y - tones(n - 4 - np.where(n < 1000, 3.25, 7.25)))[np.r_[50:1000, 1010:2000]]
        )
        < -45
    )
    assert "ignored delay 7.5" in capfd.readouterr().out


@pytest.mark.parametrize("design", [CUBIC, SINC])
@pytest.mark.parametrize("whole", [10, 11, 14])
def test_the_block_stops_where_its_core_does(design, whole):
    core, x = Core(design, max_delay=10), noise(200, real=True) / 4
    block = fracdelay.hardware_delay_ff(core, 0.25)
    block.set_delay(whole + 0.25)
    expected = core.filter(
        as_integers(x, core), int((whole + 0.25) * 2**core.fraction_bits)
    )
    assert (as_integers(run(block, x).y, core) == expected).all()
    assert block.delay() == 10.25
    with pytest.raises(ValueError, match="delay is 11.25.*max_delay of 10"):
        fracdelay.hardware_delay_ff(core, 11.25)


def test_the_block_clips_and_says_so(capfd):
    block = fracdelay.hardware_delay_ff(Core(CUBIC, data_bits=8), 0)
    y = run(block, np.array([0.5, 3, -np.inf, np.nan, 0])).y
    assert list(y) == [0, 0.5, 127 / 128, -1, 0]
    assert "clipped the input" in capfd.readouterr().out


def test_a_converter_and_a_core_with_ram_pickle():
    for subject in (Converter(Core(CUBIC), 20, 3), Core(CUBIC, max_delay=9)):
        assert pickle.loads(pickle.dumps(subject)).verilog() == subject.verilog()


def measured_db(converter, ratio, omega):
    """A half-scale tone's error, against the exact tone."""
    amplitude, step = 2 ** (converter.core.data_bits - 2), converter.step(ratio, 1)
    x = np.round(amplitude * np.cos(omega * np.arange(8000))).astype(int)
    y = converter.filter(x, steps=step)
    t = np.arange(len(y)) * step / 2**converter.step_bits - converter.core.latency
    return 10 * np.log10(2 * np.mean((y / amplitude - np.cos(omega * t))[100:] ** 2))


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("seed", range(30))
def test_a_converter_keeps_to_the_error(seed):
    """Near a step of 1, the fraction stays up to half a unit off for long."""
    rng = np.random.default_rng(seed)
    design = Design.lagrange(int(rng.choice([3, 5, 7])))
    band, bits = rng.uniform(0.03, 0.12), int(rng.integers(16, 21))
    limit, step_bits = -rng.uniform(45, 62), int(rng.choice([5, 12, 32, 40]))
    converter = Converter(Core(design, band, bits, limit), step_bits)
    assert converter.error_db <= limit
    assert f"Error    {converter.error_db:.1f} dB" in converter.verilog()
    omega = np.pi * band * rng.uniform(0.95, 1)
    for ratio in 1 + 1e-8, 2 / 3, rng.uniform(0.5, 2):
        # The rounding noise is measured, on a tone of its own, to about 0.3 dB.
        assert measured_db(converter, ratio, omega) <= converter.error_db + 0.3


@pytest.mark.parametrize("seed", range(30))
def test_a_converter_near_its_rounding_floor(seed):
    """The manual allows 1 dB for a fraction that stays just beside a whole sample."""
    rng = np.random.default_rng(seed)
    band, bits = rng.uniform(0.3, 0.8), int(rng.integers(10, 17))
    limit = -6.02 * bits + rng.uniform(9, 16)
    design = Design.for_spec(band, limit - rng.uniform(4, 10))
    converter = Converter(Core(design, band, bits, limit))
    for omega in np.pi * band * rng.uniform(0.05, 1, 12):
        for ratio, allowance_db in (1, 0.3), (1 + 1e-8, 1):
            assert (
                measured_db(converter, ratio, omega) <= converter.error_db + allowance_db
            )


def test_rounding_enlarges_an_error_of_an_lsb_at_a_whole_sample():
    """As independent noise, the error would be 2 dB less."""
    core = Core(Design.for_spec(0.78, -68), 0.78, 12, None, 14, 14)
    measured = measured_db(Converter(core), 1, 0.47612 * np.pi)
    assert measured == pytest.approx(core.error_db, abs=0.3)
