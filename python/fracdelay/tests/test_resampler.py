# SPDX-License-Identifier: GPL-3.0-or-later
from fractions import Fraction
from math import ceil

import numpy as np
import pytest
from flowgraphs import make, post, run, run_with_pauses, rx_time, tag
from gnuradio import fracdelay
from signals import Tones, error_db, farrow_reference, nearest_outputs, noise, peak_db

CUBIC = fracdelay.interpolator.lagrange(3)
RATES = [
    (44100, 48000),
    (48000, 44100),
    (1, 1.000001),
    (1.003, 1),
    (2.4e6, 177777.7),
    (8000, 250001.5),
    (1024, 1),
    (1, 1024),
    (2, 1),
]


def times_of(count, step, changes):
    """Each output's time and step, when changes[item] is the step from that item on."""
    steps = np.full(8 * count, float(step))
    for item, step in sorted(changes.items()):
        steps[item:] = step
    times = np.r_[0, np.cumsum(steps[:-1].astype(np.longdouble))].astype(float)
    return times[times < count - 1e-9], steps[times < count - 1e-9]


@pytest.mark.parametrize("rates", RATES)
@pytest.mark.parametrize(
    "spec", [(0.8, -80), (0.3, -40), (0.9, -100), (0.8, -120), (0.01, -80), (0.2, -60)]
)
def test_error_and_images_meet_the_specification(rates, spec):
    step = rates[0] / rates[1]
    n = np.arange(int(400 * max(step, 1)))
    for part in [0, 0.31, 0.8, 0.93, 0.97, 1]:
        omega = part * np.pi * spec[0] / max(step, 1)
        y = fracdelay.resample(np.exp(1j * omega * n), *rates, *spec)
        error = y - np.exp(1j * omega * step * np.arange(len(y)))
        assert peak_db(error[len(y) // 4 : -len(y) // 4]) < spec[1]


@pytest.mark.parametrize("rates", RATES[:6] + [(2, 1), (100.3, 1)])
@pytest.mark.parametrize("spec", [(0.8, -80), (0.6, -120)])
def test_nothing_outside_the_band_lands_in_it(rates, spec):
    step = rates[0] / rates[1]
    edge = spec[0] / max(step, 1)
    n = np.arange(int(1200 * max(step, 1)))
    for frequency in np.r_[np.linspace(min(1.05 * edge, 1), min(2 * edge, 1), 20), 0.999]:
        y = fracdelay.resample(np.exp(1j * np.pi * frequency * n), *rates, *spec)
        y = y[len(y) // 12 : -len(y) // 12]
        window = np.kaiser(len(y), 18)
        power = np.abs(np.fft.fft(y * window)) ** 2 / len(y) / np.sum(window**2)
        in_band = np.abs(np.fft.fftfreq(len(y))) * 2 < edge * step * 0.98
        assert 10 * np.log10(power[in_band].sum()) < spec[1]


@pytest.mark.parametrize(
    "rates", [(44100, 48000), (3, 1), (1, 1.3), (0.1, 0.3), (100, 1), (1, 7)]
)
@pytest.mark.parametrize("count", [0, 1, 3, 147, 1000, 3000])
def test_the_exact_count(rates, count):
    expected = ceil(count * Fraction(str(rates[1])) / Fraction(str(rates[0])))
    assert len(run(fracdelay.farrow_resampler_ff(*rates), np.ones(count)).y) == expected
    assert len(fracdelay.resample(np.ones(count), *rates)) == expected


@pytest.mark.parametrize("most", [1, 7, 4096])
@pytest.mark.parametrize("rates", [(44100, 48000), (13.7, 1)])
@pytest.mark.parametrize("real", [True, False])
def test_the_block_equals_the_array_function(most, rates, real):
    x = Tones(real=real)(np.arange(30000 if most > 1 else 3000))
    y = run(make("farrow_resampler", x, *rates), x, most=most).y
    assert peak_db(y - fracdelay.resample(x, *rates)) < -120


@pytest.mark.parametrize("step", [44100 / 48000, 2.5, 100])
def test_a_given_interpolator_is_used_bare(step):
    x = noise(5000)
    y = run(fracdelay.farrow_resampler_cc(step, 1, interpolator=CUBIC), x).y
    assert peak_db(y - farrow_reference(x, step * np.arange(len(y)), CUBIC)) < -115


@pytest.mark.parametrize("most", [13, 4096])
def test_rates_change_on_their_item_with_their_tags(most):
    signal, n = Tones(0.8 / 4), np.arange(12000)
    block = fracdelay.farrow_resampler_cc(1000, 1000)
    post(
        block,
        "rate",
        {"out_rate": 1300, "offset": 2001},
        500.0,
        {"out_rate": 1000, "offset": 1000},
        {"in_rate": 2000, "out_rate": 500, "offset": 4000},
    )
    times, steps = times_of(len(n), 2, {1000: 1, 2001: 1 / 1.3, 4000: 4})
    marks = np.r_[0 : len(n) : 25, len(n) - 1]
    out = run(block, signal(n), map(tag, marks), most)
    assert peak_db((out.y - signal(times))[50:-50]) < -80
    places = np.minimum(nearest_outputs(marks, times + steps / 2, 0), len(times) - 1)
    assert out.tagged() == list(zip(places, marks))
    assert (block.in_rate(), block.out_rate()) == (2000, 500)


def test_the_filter_follows_a_lower_rate():
    block = fracdelay.farrow_resampler_cc(1, 1)
    x = np.exp(0.65j * np.pi * np.arange(8000))
    y, (at,) = run_with_pauses(block, x, {3000: lambda: block.set_out_rate(0.5)})
    assert error_db(y[100:at], x[100:at]) < -80
    assert peak_db(y[at:-80]) < -80


def test_radio_tags_stay_true():
    block = fracdelay.farrow_resampler_ff(48000, 8000)
    post(block, "rate", {"out_rate": 9000, "offset": 300})
    tags = [
        rx_time(602, 1_800_000_000, 0.0),
        tag(602, "rx_rate", 48000.0),
        tag(700, "rx_time", "junk"),
    ]
    out = run(block, np.zeros(3000), tags)
    (at, (seconds, fraction)), junk = out.tagged("rx_time")
    assert (at, seconds, junk[1]) == (100, 1_799_999_999, "junk")
    assert fraction == pytest.approx(1 - 2 / 48000, abs=1e-12)
    assert out.tagged("rx_rate") == [(100, 8000), (300, 9000)]


@pytest.mark.parametrize("most", [1, 4096])
def test_rx_time_goes_by_the_rate_at_its_own_item(most):
    block = fracdelay.farrow_resampler_ff(10, 1)  # not in Hz
    post(block, "rate", {"in_rate": 20, "offset": 200})
    tags = [
        rx_time(104, 10, 0.5),
        tag(104, "rx_rate", 1000.0),
        rx_time(2204, 10, 0.5),
        tag(3000, "rx_rate", 7.0),
    ]
    stamps = run(block, np.zeros(4000), tags, most).tagged("rx_time")
    assert [fraction for _, (_, fraction) in stamps] == pytest.approx([0.496, 0.498])


@pytest.mark.parametrize("seed", range(30))
def test_packets_abut_to_the_last_with_their_tags(seed):
    rng = np.random.default_rng(seed)
    rates = [(44100, 48000), (48000, 44100), (10 ** rng.uniform(-1, 1.5), 1)][seed % 3]
    block = fracdelay.farrow_resampler_ff(*rates, length_key="len")
    if seed % 2:
        post(
            block,
            "rate",
            {"out_rate": rates[1] * 1.7, "offset": rng.integers(200).item()},
        )
    sizes, tags = rng.integers(40, 300, 20), []
    for at, size in zip(np.cumsum(sizes) - sizes, sizes):
        tags += [tag(at), tag(at, "len", size), tag(at + size - 1, "tx_eob")]
    out = run(block, np.zeros(sizes.sum()), tags, int(rng.choice([5, 4096])))
    starts, lengths = np.array(out.tagged("len")).T
    assert [*starts, len(out.y)] == [0, *np.cumsum(lengths)] and len(starts) == 20
    assert [at for at, _ in out.tagged()] == [*starts]
    assert [at for at, _ in out.tagged("tx_eob")] == [*starts + lengths - 1]
    assert seed % 2 or len(out.y) == len(
        fracdelay.resample(np.zeros(sizes.sum()), *rates)
    )


@pytest.mark.parametrize(
    "rates, words",
    [
        ((0, 1), "in_rate is 0"),
        ((1, np.inf), "out_rate is inf"),
        ((1, 1025), "1/1024 to 1024"),
    ],
)
def test_refusals(rates, words):
    with pytest.raises(ValueError, match=words):
        fracdelay.farrow_resampler_cc(*rates)
    with pytest.raises(ValueError, match=words):
        fracdelay.resample([1.0], *rates)


@pytest.mark.parametrize("spec", [(0.8, -80), (0.5, -65), (0.9, -100)])
def test_the_specification_holds_at_the_ends_of_every_plan(spec):
    borders = 2 ** (np.arange(26) / 8)
    for step in np.r_[borders * 0.997, borders * 0.9995]:
        n = np.arange(int(500 * step))
        for omega in np.pi * spec[0] / max(step, 1) * np.array([0.3, 0.9, 1]):
            y = fracdelay.resample(np.exp(1j * omega * n), step, 1, *spec)
            error = y - np.exp(1j * omega * step * np.arange(len(y)))
            assert peak_db(error[150:-150]) < spec[1], step


@pytest.mark.parametrize("spec", [(0.98, -100), (0.95, -110)])
def test_no_image_slips_past_a_narrow_transition(spec):
    for step in 2 ** (np.arange(1, 17) / 8) * 0.9997:
        n = np.arange(int(1100 * step))
        for omega in np.pi * spec[0] / step * np.linspace(0, 1, 101):
            y = fracdelay.resample(np.exp(1j * omega * n), step, 1, *spec)
            error = y - np.exp(1j * omega * step * np.arange(len(y)))
            assert peak_db(error[450:-450]) < spec[1], (step, omega)


@pytest.mark.parametrize("spec", [(0.8, -80), (0.5, -65), (0.7, -90), (0.9, -120)])
def test_nothing_is_left_of_a_tone_past_the_transition(spec):
    borders = 2 ** (np.arange(26) / 8)
    steps = np.r_[borders * 0.997, borders * 0.9995, 2, 4, 50]
    for step in steps[steps > 2 - spec[0]]:
        n = np.arange(int(500 * step))
        for tone in np.geomspace(2 - spec[0], step, 40):  # of the output's Nyquist
            y = fracdelay.resample(np.exp(1j * np.pi * tone / step * n), step, 1, *spec)
            assert 10 * np.log10(np.mean(abs(y[200:-200]) ** 2) + 1e-30) < spec[1], step


@pytest.mark.parametrize("step", [1, 2, 2**0.5, 0.3, 8.001])
def test_a_rate_that_is_nudged_all_the_time(step):
    signal, n = Tones(0.79 / max(step, 1)), np.arange(int(6000 * step))
    block = fracdelay.farrow_resampler_cc(step, 1)
    nudges = {64 * k: 1 + 1e-4 * (k % 3 - 1) for k in range(1, 90)}
    post(
        block, "rate", *({"out_rate": rate, "offset": at} for at, rate in nudges.items())
    )
    y = run(block, signal(n)).y
    steps = (
        step / np.array([1, *nudges.values()])[np.minimum(np.arange(len(y)) // 64, 89)]
    )
    assert peak_db((y - signal(np.cumsum(steps) - steps))[260:-260]) < -80


def by_block(x, *rates, **spec):
    return run(fracdelay.farrow_resampler_cc(*rates, **spec), x).y


def by_stream(x, *rates, **spec):
    stream = fracdelay.resample_stream(*rates, **spec)
    return np.r_[stream.process(x), stream.flush()]


@pytest.mark.parametrize("way", [fracdelay.resample, by_block, by_stream])
def test_only_a_stopband_over_1_lets_a_tone_alias(way):
    x = np.exp(2j * np.pi * 8300 / 48000 * np.arange(9000))
    assert peak_db(way(x, 48000, 16000)[100:-100]) < -80
    assert peak_db(way(x, 48000, 16000, bandwidth=0.8, stopband=1.2)[100:-100]) > -20


@pytest.mark.parametrize("way", [fracdelay.resample, by_block, by_stream])
def test_equal_rates_copy(way):
    x = noise(3000).astype(np.complex64)
    assert np.array_equal(way(x, 44100, 44100), x)


@pytest.mark.parametrize("stopband", [0.92, 1.1, np.nan])
@pytest.mark.parametrize(
    "maker",
    [fracdelay.farrow_resampler_ff, fracdelay.clock_bridge_ff, fracdelay.resample_stream],
)
def test_a_stopband_that_does_not_suit_the_band_is_refused(maker, stopband):
    with pytest.raises(ValueError, match="stopband.*from 0.93 to 1.09"):
        maker(48000, 44100, stopband=stopband)
