# SPDX-License-Identifier: GPL-3.0-or-later
"""Prints the manual's tables of accuracy, from the signals that the tests use.

usage: scores.py [PART...]
"""

from __future__ import annotations

import sys
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import numpy as np
from gnuradio import channels, fracdelay
from numpy.typing import NDArray

sys.path.append(str(Path(__file__).parents[1] / "python/fracdelay/tests"))

from flowgraphs import run  # noqa: E402
from radios import root_raised_cosine  # noqa: E402
from receivers import WRONG_RATES, errors, is_whole, receive  # noqa: E402
from receivers import NOTHINGS, locked_share, serial_line, without_symbols  # noqa: E402
from signals import error_db, fft_delay, noise, random_symbols  # noqa: E402
from test_aligner import WINDOW, align, null_db  # noqa: E402
from test_coloured_noise import lobes_off  # noqa: E402
from test_estimator import cuts  # noqa: E402
from test_own_clocks import receivers  # noqa: E402
from test_spurs_and_echoes import draw, tones  # noqa: E402
from test_symbol_sync import mer, transmit  # noqa: E402

Rows = Iterator[tuple[object, ...]]  # the first is the heading
Design = fracdelay.interpolator
FIRST_SEED = 10_000  # past those that the tests hold the blocks to


def seeds(count: int) -> range:
    return range(FIRST_SEED, FIRST_SEED + count)


def span(values: list[float]) -> str:
    return f"{min(values):.0f} to {max(values):.0f}"


def packets(count: int = 1200) -> Rows:
    """Symbol sync on random receivers, for docs/symbol-sync.md."""
    jitters: dict[int | None, list[float]] = {n: [] for n in (None, 256, 128, 64, 32)}
    sent = 0
    for it in map(receive, seeds(count)):
        sent += len(it.packets)
        for latency, found in jitters.items():
            _, times = fracdelay.recover_symbols(
                it.x, it.sps, max_latency=latency, **it.options
            )
            found += [errors(times, p).std() for p in it.packets if is_whole(times, p)]
    yield "`max_latency`", f"Of {sent} packets, lost", "Median RMS jitter, symbols"
    for latency, found in jitters.items():
        yield latency or "none", f"{1 - len(found) / sent:.1%}", f"{np.median(found):.4f}"


def rates(count: int = 1200) -> Rows:
    """The search for a rate, and the lock, for docs/unknown-rate.md."""
    misses, answers, at_wrong_rates, on_nothing, texts = [], [], [], [], []
    for seed in seeds(count):
        it, nothing = receive(seed), without_symbols(seed)
        sps = fracdelay.estimate_sps(it.x).sps
        misses.append(min(abs(sps / (truth[1] - truth[0]) - 1) for truth in it.packets))
        line, period = serial_line(seed, 1 + seed % 2)
        texts.append(abs(fracdelay.estimate_sps(line).sps / period - 1))
        answers.append(fracdelay.estimate_sps(nothing).valid)
        wrong = it.sps * WRONG_RATES[seed % len(WRONG_RATES)]
        if wrong >= 1.5 and (it.kind, wrong) != ("manchester", it.sps / 2):
            at_wrong_rates.append(locked_share(it.x, wrong))
        on_nothing.append(locked_share(nothing, 2 + seed % 100 / 5))
    kinds = np.take(NOTHINGS, seeds(count), mode="wrap")
    yield "Outcome", f"Of {count} signals"
    for name, values in {
        "Random receivers whose rate is found within 0.5%": np.less_equal(misses, 0.005),
        "Those that get a wrong rate": np.greater(misses, 0.005),
        "Serial lines whose rate is found": np.less_equal(texts, 0.005),
        "Serial lines that get a wrong rate": np.greater(texts, 0.005),
        "Signals with no symbols that get a rate": answers,
        "Symbols marked locked at a wrong rate": at_wrong_rates,
        **{f"The same in {it}": np.extract(kinds == it, on_nothing) for it in NOTHINGS},
    }.items():
        yield name, f"{np.mean(np.asarray(values)):.1%}"


def symbols() -> Rows:
    """Symbol sync with no noise, for docs/symbol-sync.md."""
    sent = random_symbols(20000)
    yield "MER without noise", "dB"
    yield "At 1.5, 2.02, 4 and 32 samples per symbol", span(
        [
            mer(fracdelay.recover_symbols(transmit(sent[:4000], sps), sps)[0], sent)
            for sps in (1.5, 2.02, 4, 32)
        ]
    )
    block = fracdelay.symbol_sync_cc(
        1.5, "mueller_muller", loop_bw=0.002, interpolator=Design.for_spec(0.9, -80)
    )
    yield (
        "At 1.5, with Mueller-Muller, `loop_bw=0.002` and `for_spec(0.9, -80)`",
        round(mer(run(block, transmit(sent, 1.5)).y, sent, 8000)),
    )
    found = []
    for rolloff in 0.1, 0.35, 1:
        x = root_raised_cosine(sent, 5, rolloff)
        y, _ = fracdelay.recover_symbols(x, 5, rolloff=rolloff, matched_filter=True)
        found.append(mer(y, sent))
    yield "At 5, with `matched_filter=True` and roll-offs of 0.1, 0.35 and 1", span(found)


def pairs(count: int = 2000) -> Rows:
    """Estimates between random pairs of receivers, for docs/alignment-method.md."""
    lobes = []
    for seed in seeds(count):
        scene = draw(seed, 8192)
        reference, x = scene.pair
        found = fracdelay.estimate_delay(reference, x, 1000, scene.max_freq)
        lobes.append(scene.error(found.delay, found.centre))
    steady, tracked = 0, count // 10
    for seed in seeds(tracked):
        scene = draw(seed, 12 * WINDOW)
        steady += align(scene.pair, max_freq=scene.max_freq)[1] == [(1, True)]
    yield "Outcome", "Pairs"
    wrong = sum(each > 0.25 for each in lobes)
    yield "Valid, but off by over a quarter of the main lobe", f"{wrong} of {count}"
    yield "Not valid", f"{np.isnan(lobes).sum()} of {count}"
    yield "The aligner locks, and stays locked for 12 windows", f"{steady} of {tracked}"


def colours(count: int = 2000) -> Rows:
    """Estimates under noise that is not white, for docs/alignment-method.md."""
    lobes = np.array([lobes_off(seed) for seed in seeds(count)])
    yield f"Of {count} scenes", "`estimate_delay`", "GCC-PHAT"
    yield "Right", *(lobes <= 0.25).sum(0)
    yield "Wrong", *(lobes > 0.25).sum(0)
    yield "No estimate", *np.isnan(lobes).sum(0)


def over_the_bounds(bandwidth: float, snr_db: float, count: int) -> str:
    """RMS errors of delay and frequency, over the bounds of Knapp and Carter."""
    rng, misses, level = np.random.default_rng(0), [], 10 ** (-snr_db / 20)
    for seed in seeds(count):
        delay, drift, freq = rng.uniform(-1, 1, 3) * [50, 1e-4, 0.002]
        a, b = receivers(8192, delay, drift, freq, bandwidth, seed)
        a, b = a + level * noise(8192, 10 * seed), 2 * b + level * noise(
            8192, 10 * seed + 1
        )
        found = fracdelay.estimate_delay(a, b, 100, 0.002)
        misses.append([found.delay - delay - drift * found.centre, found.freq - freq])
    snr = level**-2 / bandwidth
    phase = (2 * 8192 * bandwidth * snr**2 / (1 + 2 * snr)) ** -0.5
    bounds = phase * np.sqrt(3) / (np.pi * np.array([bandwidth, 8192]))
    return "{:.2f} and {:.2f}".format(*np.sqrt(np.mean(np.square(misses), 0)) / bounds)


def estimates(count: int = 500) -> Rows:
    """The estimator's and the aligner's errors, for docs/alignment.md."""
    yield "Test", "Result"
    clean = []
    for delay in np.linspace(-1024, 1024, 101):
        reference, x = cuts(delay)
        clean.append(fracdelay.estimate_delay(reference, x, 1024).delay - delay)
    yield "Worst error without noise, in samples", f"{np.abs(clean).max():.0e}"
    spurred = []
    for seed in seeds(20):
        spurs = tones(np.random.default_rng(seed), 1 + seed % 4, 8192)
        pair = (x + 10 * spur for x, spur in zip(cuts(-7.3, seed=seed), spurs))
        spurred.append(fracdelay.estimate_delay(*pair).delay + 7.3)
    yield "The same, under up to four spurs of +20 dB", f"{np.abs(spurred).max():.0e}"
    for bandwidth, snr_db in (0.8, 10), (0.1, 10), (0.8, -5):
        name = f"RMS errors over the bounds, at {snr_db} dB in {bandwidth} of the band"
        yield name, over_the_bounds(bandwidth, snr_db, count)
    x = noise(12 * WINDOW, bandwidth=0.8)
    for name, pair in {
        "Difference of the aligner's outputs, without noise": (x, fft_delay(x, 412.37)),
        "The same, with clocks 1000 ppm and tuners 0.05 apart": receivers(
            len(x), 300.2, 1e-3, 0.05, 0.8
        ),
    }.items():
        outputs, _ = align(pair, correct_gain=True, max_freq=0.05)
        yield name, f"{null_db(outputs, 1, 11):.0f} dB"


def lookahead() -> Rows:
    """For docs/resampling.md and docs/symbol-sync.md."""
    yield "Block", "Look-ahead, in samples of the lower rate or in symbols"
    rates = (
        (44100, 48000),
        (48000, 44100),
        (48000, 16000),
        (8000, 48000),
        (10**6, 48000),
    )
    for spec in (0.8, 1.2, -80), (0.91, 1, -80), (0.91, 1, -120), (0.98, 1, -100):
        edges: dict[str, Any] = dict(zip(("bandwidth", "stopband", "error_db"), spec))
        held = []
        for a, b in rates:
            stream = fracdelay.resample_stream(a, b, **edges)
            made = len(stream.process(np.zeros(a)))  # from one second
            held.append((1 - made / b) * min(a, b))
        yield f"resampler {spec}", span(held)
    for detector in fracdelay.detector.__members__:
        yield detector, round(fracdelay.symbol_sync_cc(4, detector).lookahead() / 4)


def converter() -> Rows:
    """The hardware rate converter from 44.1 to 48 kHz, for docs/hardware.md."""
    yield "Filter", "Multipliers", "Tones up to", "Error"
    for name, design, band in (
        ("cubic Lagrange", Design.lagrange(3), 0.25),
        ("cubic Lagrange", Design.lagrange(3), 0.8),
        ("`for_spec(0.5, -65)`", Design.for_spec(0.5, -65), 0.5),
        ("`for_spec(0.8, -80)`", Design.for_spec(0.8, -80), 0.8),
    ):
        core = fracdelay.hardware_core(design, band)
        model, worst = fracdelay.hardware_resampler(core), -np.inf
        step = model.step(44100, 48000)
        for omega in np.pi * band * np.linspace(0.03, 0.9999, 40):
            x = np.rint(2**14 * np.cos(omega * np.arange(5000))).astype(int)
            y = model.filter(x, step)
            t = np.arange(len(y)) * step / 2**model.step_bits - design.latency()
            worst = max(worst, error_db(y[50:], 2**14 * np.cos(omega * t[50:])))
        yield name, core.multipliers, f"{band * 22.05:.3g} kHz", f"{worst:.0f} dB"


def paths() -> Rows:
    """One path that does not fade, beside the stock blocks', for docs/channels.md."""
    makers: dict[str, Callable[[float], Any]] = {
        "Ours": lambda delay: fracdelay.fading_channel_cc(
            1, fracdelay.multipath([delay], [0]), doppler=0, seed=1
        ),
        "`selective_fading_model`": lambda delay: channels.selective_fading_model(
            8, 0, False, 0, 1, [delay], [1], 8
        ),
        "`selective_fading_model2`": lambda delay: channels.selective_fading_model2(
            8, 0, False, 0, 1, [delay], [0], [0], [1], 8
        ),
    }
    omegas, delays = np.pi * np.linspace(0, 0.8, 81), (3.001, 3.1, 3.25, 3.5)

    def response(maker: Callable[[float], Any], delay: float) -> NDArray[Any]:
        """Over that of an exact delay."""
        taps = run(maker(delay), np.eye(1, 200, 100, complex)[0]).y
        lags = np.arange(len(taps)) - 100 - delay
        return np.asarray(np.exp(-1j * np.outer(omegas, lags)) @ taps)

    yield "Block", *(f"At {delay} samples" for delay in delays)
    for name, maker in makers.items():
        worst = [abs(response(maker, d) / response(maker, 3) - 1).max() for d in delays]
        yield name, *(f"{round(20 * np.log10(each))} dB" for each in worst)


PARTS: dict[str, Callable[[], Rows]] = {
    "packets": packets,
    "rates": rates,
    "symbols": symbols,
    "pairs": pairs,
    "colours": colours,
    "estimates": estimates,
    "lookahead": lookahead,
    "converter": converter,
    "paths": paths,
}


def main() -> None:
    if set(sys.argv[1:]) - set(PARTS):
        sys.exit(f"The parts are: {' '.join(PARTS)}")
    for name in sys.argv[1:] or PARTS:
        heading, *rows = PARTS[name]()
        print(f"\n{name}: {PARTS[name].__doc__}\n")
        for row in heading, ["---"] * len(heading), *rows:
            print("|", " | ".join(map(str, row)), "|", flush=True)


if __name__ == "__main__":
    main()
