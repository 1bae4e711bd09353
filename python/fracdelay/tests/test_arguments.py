# SPDX-License-Identifier: GPL-3.0-or-later
"""Arguments mean the same in every block, and a wrong one is refused by its name."""

import numpy as np
import pytest
from flowgraphs import run
from gnuradio import fracdelay
from signals import Tones, peak_db

CUBIC = fracdelay.interpolator.lagrange(3)
STILL = fracdelay.multipath([2.4e-3], [0], k_factor=1e12)
# Each delays by 2.4 samples.
DELAYS = {
    "farrow": lambda **spec: fracdelay.farrow_delay_cc(2.4, **spec),
    "multitap": lambda **spec: fracdelay.multitap_delay_cc([2.4], **spec),
    "profile": lambda **spec: fracdelay.profile_delay_cc(1e3, [0], [2.4e-3], **spec),
    "fading": lambda **spec: fracdelay.fading_channel_cc(1e3, STILL, 0, **spec),
}
FILTERING = {
    **DELAYS,
    "symbol sync": lambda **spec: fracdelay.symbol_sync_cc(4, **spec),
    "resampler": lambda **spec: fracdelay.farrow_resampler_cc(2, 3, **spec),
    "delay": lambda **spec: fracdelay.delay([1.0], 0.4, **spec),
    "resample": lambda **spec: fracdelay.resample([1.0], 2, 3, **spec),
    "recover_symbols": lambda **spec: fracdelay.recover_symbols([1.0], 4, **spec),
    "delay_stream": lambda **spec: fracdelay.delay_stream(0.4, **spec),
    "resample_stream": lambda **spec: fracdelay.resample_stream(2, 3, **spec),
}


@pytest.mark.parametrize("name", DELAYS)
def test_a_block_meets_a_specification(name):
    tones, n = Tones(0.95), np.arange(3000)
    block = DELAYS[name](bandwidth=0.95, error_db=-100)
    gain = block.gains(1)[0, 0] if name == "fading" else 1
    assert peak_db((run(block, tones(n)).y - gain * tones(n - 2.4))[200:-200]) < -100


def test_symbol_sync_takes_its_filter_from_a_specification():
    x, spec = Tones(0.3)(np.arange(3000)), {"bandwidth": 0.5, "error_db": -40}
    design = fracdelay.interpolator.for_spec(**spec)
    asked, same, usual = (
        run(fracdelay.symbol_sync_cc(4, **how), x).y[:700]
        for how in (spec, {"interpolator": design}, {})
    )
    assert peak_db(asked - same) < -120 < peak_db(asked - usual)


@pytest.mark.parametrize("name", FILTERING)
def test_a_given_filter_must_meet_a_stated_error(name):
    FILTERING[name](interpolator=CUBIC)
    FILTERING[name](interpolator=CUBIC, bandwidth=0.1, error_db=-60)
    with pytest.raises(ValueError, match="error_db is -60.*given interpolator errs by"):
        FILTERING[name](interpolator=CUBIC, bandwidth=0.8, error_db=-60)


@pytest.mark.parametrize("rates", [(44100, 48000), (48000, 8000), (1e6, 333331), (1, 50)])
@pytest.mark.parametrize("make", ["farrow_resampler_ff", "clock_bridge_ff"])
def test_a_resampler_tells_how_far_it_looks_ahead(make, rates):
    ahead = getattr(fracdelay, make)(*rates).lookahead()
    stream, step = fracdelay.resample_stream(*rates), rates[0] / rates[1]
    counts = np.cumsum([len(stream.process(np.ones(7))) for _ in range(600)])
    waiting = (7 * np.arange(1, 601) - counts * step).max()
    assert 0.8 * ahead - 2 <= waiting <= ahead + 1


def test_what_is_set_can_be_read():
    channel = fracdelay.fading_channel_cc(1e3, fracdelay.multipath([0], [0], 2), 1)
    assert channel.k_factor() == 2
    channel.set_k_factor(k_factor=5)
    assert channel.k_factor() == 5
    stream = fracdelay.resample_stream(2, 3)
    stream.set_out_rate(out_rate=4)
    assert (stream.in_rate(), stream.out_rate()) == (2, 4)


def test_numpy_scalars_are_taken_beside_an_enums_name():
    block = fracdelay.sinc_delay_ff(
        np.float32(1), np.int64(10), "KAISER", causal=np.True_
    )
    assert block.latency() == 4


def test_a_setter_names_a_value_of_the_wrong_type_and_changes_nothing(capfd):
    delay, aligner = fracdelay.farrow_delay_cc(1), fracdelay.aligner_cc()
    delay.set_delay([0.25, 0.5])
    aligner.set_frozen("False")
    said = "".join(capfd.readouterr())
    assert delay.delay() == 1 and "delay is [0.25, 0.5], but must be a real" in said
    assert not aligner.frozen() and "frozen is 'False', but must be True or" in said


@pytest.mark.parametrize(
    "attempt, words",
    [
        (lambda: fracdelay.farrow_delay_cc("2"), "delay is '2', but must be a real"),
        (lambda: fracdelay.farrow_delay_cc(), "missing .* 'delay'"),
        (lambda: fracdelay.farrow_delay_cc(1, 3), "interpolator is 3"),
        (
            lambda: fracdelay.sinc_delay_cc(1, taps=3),
            "unexpected keyword argument 'taps'",
        ),
        (lambda: fracdelay.sinc_delay([1], 1.0, 5.5), "ntaps is 5.5.*whole number"),
        (lambda: fracdelay.sinc_delay([1], 1, "8", pad="edge"), "ntaps is '8'"),
        (lambda: fracdelay.resample([1], "48k", 1), "in_rate is '48k'"),
        (lambda: fracdelay.resample_stream(1, None), "out_rate is None"),
        (lambda: fracdelay.delay([1], 1, "cubic"), "interpolator is 'cubic'"),
        (lambda: fracdelay.interpolator([1, 2]), "matrix is .*rows"),
        (lambda: fracdelay.interpolator.lagrange(1, 2), "from 0 to 1 positional"),
        (lambda: fracdelay.aligner_cc().locked(np.ones((9, 9))), "channel is array"),
        (lambda: fracdelay.farrow_delay_cc(np.complex64(2 + 1j)), "must be a real"),
        (lambda: fracdelay.multitap_delay_cc(np.array([1j])), "list of real numbers"),
        (lambda: fracdelay.hardware_core("cubic"), "design is 'cubic'"),
        (lambda: fracdelay.fading_channel_cc(1e3, 7), "profile is 7"),
    ],
)
def test_a_wrong_argument_gets_one_line(attempt, words):
    with pytest.raises(TypeError, match=words) as refusal:
        attempt()
    assert "\n" not in str(refusal.value) and not refusal.value.__cause__
