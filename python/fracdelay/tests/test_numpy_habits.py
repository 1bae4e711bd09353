# SPDX-License-Identifier: GPL-3.0-or-later
"""What a user of NumPy and SciPy expects: axes, chunks, names, pickles and examples."""

import copy
import doctest
import inspect
import multiprocessing
import pickle

import numpy as np
import pytest
from gnuradio import fracdelay
from signals import Tones, noise, peak_db

N = np.arange(2000)
CUBIC = fracdelay.interpolator.lagrange(3)


@pytest.mark.parametrize("axis", [0, 1, -1])
@pytest.mark.parametrize("function", [fracdelay.delay, fracdelay.sinc_delay])
def test_an_array_is_steered_in_one_call(axis, function):
    tones, delays = Tones(0.7), np.array([[0, 0.4, -3.3], [7.7, 1, 2.5]])
    x = np.moveaxis(np.tile(tones(N), (2, 3, 1)), -1, axis)
    expected = np.moveaxis(tones(N - delays[..., None]), -1, axis)
    for given in (delays, np.expand_dims(delays, axis)):
        error = function(x, given, axis=axis) - expected
        assert peak_db(np.take(error, N[50:-50], axis)) < -75


def test_a_delay_for_each_sample_broadcasts_over_channels():
    tones, delays = Tones(), np.linspace(0, 9, len(N))
    y = fracdelay.delay(np.outer([1, -1], tones(N)), delays, axis=1)
    assert peak_db((y - np.outer([1, -1], tones(N - delays)))[:, 50:-50]) < -80


def test_the_axis_is_needed_only_where_it_is_unclear():
    assert fracdelay.resample(np.ones((1, 30, 1)), 1, 2).shape == (1, 60, 1)
    assert fracdelay.resample(np.ones((30, 2)), 1, 2, axis=0).shape == (60, 2)
    with pytest.raises(ValueError, match="axis must say"):
        fracdelay.resample(np.ones((30, 2)), 1, 2)
    with pytest.raises(ValueError, match="no axis 2"):
        fracdelay.delay(np.ones((30, 2)), 1, axis=2)


def test_delay_takes_a_specification():
    tones = Tones(0.9)
    y = fracdelay.delay(tones(N), 0.4, bandwidth=0.9, error_db=-110)
    assert peak_db((y - tones(N - 0.4))[60:-60]) < -110


@pytest.mark.parametrize("shape", [(), (3,)])
@pytest.mark.parametrize("real", [True, False])
@pytest.mark.parametrize(
    "name, settings",
    [
        ("resample", rates)
        for rates in [(44100, 48000), (48000, 44100), (2, 1), (700.3, 1), (1, 9.1)]
    ]
    + [("delay", (delay,)) for delay in (0.4, -33.3, 20000.5, 1e5)],
)
def test_chunks_join_up_to_the_one_call(shape, real, name, settings):
    x = noise(60000 * (3 if shape else 1), real=real).reshape(-1, *shape) / 4
    stream = getattr(fracdelay, name + "_stream")(*settings, axis=0)
    whole = getattr(fracdelay, name)(x, *settings, axis=0)
    for _ in range(2):  # after a flush it starts afresh
        cuts = np.cumsum([1, 0, 2, 17, 40, 1000, 4096, 1, 30000])
        y = np.concatenate([*map(stream.process, np.split(x, cuts)), stream.flush()])
        assert y.shape == whole.shape and y.dtype == whole.dtype
        assert peak_db(y - whole) < -120


def test_a_stream_has_a_delay_for_each_channel():
    x, delays = noise(6000).reshape(3, -1) / 4, [-40.5, 0.3, 99]
    stream = fracdelay.delay_stream(delays, axis=1)
    y = np.hstack([*map(stream.process, np.hsplit(x, 8)), stream.flush()])
    assert peak_db(y - fracdelay.delay(x, delays, axis=1)) < -120


@pytest.mark.parametrize(
    "later, words", [([1j], "first one was real"), ([[1, 2]], "shape")]
)
def test_a_chunk_must_be_like_the_first(later, words):
    stream = fracdelay.delay_stream(1)
    stream.process([1.0])
    with pytest.raises(ValueError, match=words):
        stream.process(later)


def test_enums_by_name():
    assert fracdelay.design_sinc(0.4, 6, "rectangular") == fracdelay.design_sinc(
        0.4, 6, fracdelay.window.rectangular
    )
    assert fracdelay.symbol_sync_cc(4, detector="gardner").loop_bw() == 0.01
    with pytest.raises(ValueError, match="window is 'hann'.*rectangular, kaiser"):
        fracdelay.sinc_delay_ff(1, window="hann")


@pytest.mark.parametrize(
    "make, fields",
    [
        (
            lambda: fracdelay.estimate_delay(noise(999), np.roll(noise(999), 3)),
            "delay phase centre valid",
        ),
        (lambda: fracdelay.design_sinc(0.3, 8), "taps latency fraction"),
        (
            lambda: fracdelay.hardware_core(CUBIC, 0.1, 12, -50),
            "coefficients error_db fraction_bits",
        ),
        (
            lambda: fracdelay.hardware_core(fracdelay.design_sinc(0.3, 8)),
            "coefficients error_db",
        ),
        (lambda: fracdelay.bursts("n", tails=True), "length_key tails"),
        (lambda: fracdelay.multipath([0, 1e-6], [0, -3], 2), "delays powers_db k_factor"),
    ],
)
def test_values_pickle_and_copy(make, fields):
    value = make()
    for twin in (
        pickle.loads(pickle.dumps(value)),
        copy.copy(value),
        copy.deepcopy(value),
    ):
        for name in fields.split():
            assert getattr(twin, name) == getattr(value, name)


@pytest.mark.parametrize("name, settings", [("resample", (1, 2)), ("delay", (0.4,))])
def test_a_stream_is_copied_only_between_signals(name, settings):
    stream, x = getattr(fracdelay, name + "_stream")(*settings), noise(500)
    stream.process(x)
    with pytest.raises(TypeError, match="until it is flushed"):
        copy.copy(stream)
    stream.flush()
    for twin in (pickle.loads(pickle.dumps(stream)), copy.copy(stream), stream):
        y = np.r_[twin.process(x), twin.flush()]
        assert peak_db(y - getattr(fracdelay, name)(x, *settings)) < -120


def test_estimates_come_back_from_other_processes():
    x = noise(2000)
    with multiprocessing.get_context("spawn").Pool(1) as pool:
        found, unknown = pool.starmap(
            fracdelay.estimate_delay, [(x, np.roll(x, 3)), (x, 0 * x)]
        )
    assert found and round(found.delay) == 3 and not unknown


PUBLIC = {
    name: member
    for name, member in vars(fracdelay).items()
    if inspect.isfunction(member) or inspect.isclass(member)
    if not hasattr(member, "__members__")
}


@pytest.mark.parametrize("name", PUBLIC)
def test_every_class_and_function_has_an_example_that_runs(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    names = {"fracdelay": fracdelay, "np": np}
    example = doctest.DocTestParser().get_doctest(
        PUBLIC[name].__doc__, names, name, "", 0
    )
    failed, attempted = doctest.DocTestRunner().run(example)
    assert attempted > 0 and failed == 0
