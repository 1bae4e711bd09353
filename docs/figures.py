# SPDX-License-Identifier: GPL-3.0-or-later
"""Draws the manual's plots, and prints its tables of accuracy.

usage: figures.py [FOLDER_OF_RECORDINGS]
"""

from __future__ import annotations

import importlib
import json
import sys
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from gnuradio import blocks, digital, filter, fracdelay, gr
from gnuradio.fracdelay.cli.filters import Filter
from gnuradio.fracdelay.cli.plots import new_figure
from numpy.typing import NDArray

IMAGES = Path(__file__).parent / "images"
FREQUENCIES = np.linspace(0.002, 0.998, 499)
ROLLOFF = 0.35
Array = NDArray[Any]


def through(block: gr.basic_block, x: Array) -> Array:
    top, sink = gr.top_block(), blocks.vector_sink_c()
    top.connect(blocks.vector_source_c(x), block, sink)
    top.run()
    return np.array(sink.data())


def mmse_errors_db() -> Array:
    """GNU Radio's interpolator, measured from its impulse response at many fractions."""
    worst = np.zeros(len(FREQUENCIES))
    for mu in np.linspace(0, 1, 301)[:-1]:
        taps = through(filter.mmse_resampler_cc(mu, 1), np.eye(1, 200, 50)[0])[30:70]
        lags = np.arange(30, 70) + 3 + mu - 50
        worst = np.maximum(
            worst, abs(np.exp(-1j * np.pi * np.outer(FREQUENCIES, lags)) @ taps - 1)
        )
    return np.asarray(20 * np.log10(worst))


def filter_curves() -> dict[str, tuple[int, Array]]:
    """Multiplies, and the worst error over all fractions, by filter."""
    curves = {"GNU Radio MMSE, 8 taps": (8, mmse_errors_db())}
    for ntaps in (10, 50):
        errors = [
            Filter.of_sinc("", fracdelay.design_sinc(f, ntaps), 1).errors_db(FREQUENCIES)
            for f in np.linspace(0, 1, 41)
        ]
        curves[f"Kaiser sinc, {ntaps} taps"] = ntaps, np.max(errors, axis=0)
    designs = {
        f"lagrange({order})": fracdelay.interpolator.lagrange(order) for order in (3, 7)
    }
    for spec in ((0.5, -65), (0.8, -80), (0.9, -120)):
        designs[f"for_spec{spec}"] = fracdelay.interpolator.for_spec(*spec)
    for name, design in designs.items():
        curves[
            f"{name}, {design.ntaps()} taps"
        ] = design.multiplies(), Filter.of_interpolator("", design, 1).errors_db(
            FREQUENCIES
        )
    return curves


def draw_beam() -> None:
    """An impulse comes from each direction in turn, and its spectrum is the gain."""
    carrier, angles, size = 2.0, np.arange(0, 90.1, 0.5), 256
    places = np.arange(8) / 2 / carrier
    arrivals = fracdelay.steering_delays(places, 1, angles, speed=1)
    impulse = np.eye(1, size, size // 2, complex)[0]
    heard = fracdelay.delay(impulse, -arrivals.T[..., None], carrier=carrier).reshape(
        8, -1
    )
    steer = fracdelay.steering_delays(places, 1, 45, speed=1)
    beams = {
        "Beamformer": fracdelay.beamformer_cc(steer, carrier=carrier),
        "Phase shifts alone": fracdelay.beamformer_cc(
            [0] * 8, np.exp(-2j * np.pi * carrier * steer)
        ),
    }
    figure, (row,) = new_figure(1, 2)
    figure.set_size_inches(10, 3.6)
    offsets = np.arange(-int(0.4 * size), int(0.4 * size) + 1)
    for axes, (title, beam) in zip(row, beams.items()):
        top, sink = gr.top_block(), blocks.vector_sink_c()
        for port, x in enumerate(heard):
            top.connect(blocks.vector_source_c(x), (beam, port))
        top.connect(beam, sink)
        top.run()
        gains = abs(np.fft.fft(np.reshape(sink.data(), (-1, size)))[:, offsets]) / 8
        frequencies, levels = 1 + offsets / size / carrier, 20 * np.log10(gains.T + 1e-9)
        mesh = axes.pcolormesh(angles, frequencies, levels, vmin=-20, vmax=0)
        axes.plot(angles[gains.argmax(0)], frequencies, "k", linewidth=1)
        axes.set(
            title=title, xlabel="azimuth, degrees", ylabel="frequency over the carrier"
        )
        axes.grid(False)
    figure.colorbar(mesh, label="gain, dB")
    figure.savefig(IMAGES / "beam.png", dpi=90)


def draw_filters() -> None:
    figure, ((axes,),) = new_figure(1, 1)
    figure.set_size_inches(10, 4)
    print("| filter | multiplies | 0.25 | 0.5 | 0.8 | 0.9 |")
    for name, (multiplies, errors) in filter_curves().items():
        axes.plot(FREQUENCIES, errors, label=f"{name}: {multiplies}")
        print(
            f"| {name} | {multiplies} |",
            *(
                f"{errors[FREQUENCIES < band + 1e-6].max():.0f} |"
                for band in (0.25, 0.5, 0.8, 0.9)
            ),
        )
    axes.set(
        xlim=(0, 1),
        ylim=(-140, 0),
        xlabel="frequency, as a fraction of Nyquist",
        ylabel="worst error over all fractions, dB",
    )
    axes.legend(title="filter: multiplies", loc="center left", bbox_to_anchor=(1, 0.5))
    figure.savefig(IMAGES / "filters.png", dpi=90)


def draw_delay() -> None:
    figure, ((axes,),) = new_figure(1, 1)
    figure.set_size_inches(8, 2.2)
    n, t = np.arange(-40, 41), np.linspace(-8, 10, 500)
    for delay, label, colour in (
        (0, "input", "C0"),
        (2.4, "fracdelay.delay(x, 2.4)", "C1"),
    ):
        axes.plot(t, np.sinc((t - delay) / 4) ** 2, colour, alpha=0.35)
        axes.plot(
            n, fracdelay.delay(np.sinc(n / 4) ** 2, delay), colour + "o", label=label
        )
    axes.set(xlim=(-8, 10), xlabel="sample", xticks=range(-8, 11, 2))
    axes.legend()
    figure.savefig(IMAGES / "delay.png", dpi=90)


def draw_resampler() -> None:
    """The level of what comes out for each tone, from 48 to 16 kHz."""
    makers = {
        "rational_resampler, with its defaults": partial(
            filter.rational_resampler_ccf, 1, 3
        ),
        "bandwidth=0.8, stopband=1.2": partial(
            fracdelay.farrow_resampler_cc, 3, 1, 0.8, stopband=1.2
        ),
        "the default": partial(fracdelay.farrow_resampler_cc, 3, 1),
    }
    khz, n = np.linspace(0, 14, 841), np.arange(1800)
    tones = np.exp(2j * np.pi * np.outer(khz / 48, n)).ravel()
    figure, ((axes,),) = new_figure(1, 1)
    figure.set_size_inches(9, 3.5)
    for (name, make), colour in zip(makers.items(), ("C7", "C1", "C0")):
        y = np.resize(through(make(), tones), (len(khz), len(n) // 3))[:, 200:-200]
        axes.plot(khz, 20 * np.log10(abs(y).max(axis=1)), colour, label=name)
    axes.axvspan(8, 14, color="C3", alpha=0.08, label="comes out at another frequency")
    axes.set(
        xlim=(0, 14),
        ylim=(-120, 5),
        xlabel="frequency of a tone, kHz, going from 48 to 16 kHz",
        ylabel="level of the output, dB",
    )
    axes.legend(loc="lower left")
    figure.savefig(IMAGES / "resampler.png", dpi=90)


def noisy_qpsk(esn0_db: float, count: int) -> Array:
    """Matched-filtered, at 4 samples a symbol, with symbols on every fourth sample."""
    rng = np.random.default_rng(1)
    root = np.cos(
        np.pi
        / 2
        * np.clip(
            (4 * abs(np.fft.fftfreq(4 * count, 1)) - (1 - ROLLOFF) / 2) / ROLLOFF, 0, 1
        )
    )
    symbols = np.exp(0.5j * np.pi * (rng.integers(4, size=count) + 0.5))
    noise = (
        rng.standard_normal(8 * count).view(complex) * np.sqrt(2) * 10 ** (-esn0_db / 20)
    )
    return np.fft.ifft(
        (4 * np.tile(np.fft.fft(symbols), 4) * root + np.fft.fft(noise)) * root
    )


def timing_variance(block: gr.basic_block, r: Array) -> float:
    """In symbols squared, from how each output differs from the true sample."""
    y = through(block, fracdelay.resample(r, 1, 1.0005))[20000:-2000]
    slope = np.fft.ifft(np.fft.fft(r) * 8j * np.pi * np.fft.fftfreq(len(r), 1))[::4]
    first = int(np.argmax(abs(np.correlate(r[::4][:30000], y[:2000]))))
    count = len(y) // 16 * 16
    wanted, slope = r[::4][first : first + count], slope[first : first + count]
    errors = (slope.conj() * (y[:count] - wanted)).real.reshape(-1, 16).sum(1) / (
        abs(slope) ** 2
    ).reshape(-1, 16).sum(1)
    return float(np.mean(errors**2))


def draw_timing() -> None:
    bandwidth, levels = 0.003, np.arange(3, 31, 3)
    ours = partial(fracdelay.symbol_sync_cc, 4, loop_bw=bandwidth)
    # The stock block takes the natural frequency, and its detector's gain per sample.
    makers = {
        "stock Gardner": partial(
            digital.symbol_sync_cc,
            digital.TED_GARDNER,
            4,
            bandwidth / 0.625,
            1,
            1.08 / 4,
            0.04,
        ),
        **{
            name: partial(ours, fracdelay.detector.__members__[name])
            for name in ("gardner", "mueller_muller", "feedforward")
        },
    }
    figure, ((axes,),) = new_figure(1, 1)
    figure.set_size_inches(10, 4)
    signals = [noisy_qpsk(level, 1 << 18) for level in levels]
    for (name, make), style in zip(makers.items(), ("s-", "x--", "^-", "o-")):
        axes.semilogy(
            levels, [timing_variance(make(), r) for r in signals], style, label=name
        )
    spread = 1 / 12 + ROLLOFF**2 * (1 / 4 - 2 / np.pi**2)
    for share, style, label in (
        (1, "k:", "bound at loop_bw"),
        (8, "k-.", "bound for the long window"),
    ):
        axes.semilogy(
            levels,
            bandwidth / share / (4 * np.pi**2 * spread * 10 ** (levels / 10)),
            style,
            label=label,
        )
    axes.set(xlabel="Es/N0, dB", ylabel="timing variance, symbols squared")
    axes.legend(loc="center left", bbox_to_anchor=(1, 0.5))
    figure.savefig(IMAGES / "timing.png", dpi=90)


def count_frames(folder: Path) -> None:
    """Decodes recordings in noise with the decode.py and manifest.json beside them."""
    sys.path.insert(0, str(folder))
    decode = importlib.import_module("decode")
    factories = {
        "feedforward": lambda sps, is_complex: (
            fracdelay.symbol_sync_cc if is_complex else fracdelay.symbol_sync_ff
        )(sps),
        **{
            f"stock, loop_bw {bw}": partial(decode.stock_sync, loop_bw=bw)
            for bw in (0.005, 0.007, 0.01, 0.014, 0.02)
        },
    }
    for name, factory in factories.items():
        frames = [
            sum(
                len(
                    decode.decode(
                        folder / entry["file"],
                        decode.Settings(**entry["settings"]),
                        factory,
                        noise_db=entry["half_loss_noise_db"],
                        seed=seed,
                    )
                )
                for seed in range(32)
            )
            for entry in json.loads((folder / "manifest.json").read_text())["recordings"]
        ]
        print(f"{name}: {sum(frames)} frames {frames}")


def main() -> None:
    IMAGES.mkdir(exist_ok=True)
    draw_delay()
    draw_beam()
    draw_filters()
    draw_resampler()
    draw_timing()
    for folder in sys.argv[1:]:
        count_frames(Path(folder))


if __name__ == "__main__":
    main()
