# SPDX-License-Identifier: GPL-3.0-or-later
"""fracdelay demo: small flowgraphs, each measured against the ideal delay."""

from __future__ import annotations

import argparse
import json
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
import pmt
from gnuradio import fracdelay, gr

from .. import plots, streaming
from ..files import staging
from ..filters import Filter, Floats
from ..options import Commands, add_command
from ..files.reading import open_recording

EDGE = 200  # samples left out at each end, where the FFT's reference wraps round
DEFAULT_PLOT = Path("fracdelay-demo.png")


@dataclass
class Trial:
    design: Filter
    x: Floats
    y: Floats
    stretches: list[tuple[float, slice]]  # the delay asked for, and where it held


def add_commands(commands: Commands) -> None:
    parser = add_command(
        commands,
        "demo",
        run,
        "run some small flowgraphs, and measure their delay",
        "speech.wav",
    )
    parser.add_argument(
        "input",
        nargs="?",
        metavar="FILE.wav",
        help="a recording (default: noise)",
    )
    parser.add_argument(
        "--plot",
        type=Path,
        default=DEFAULT_PLOT,
        metavar="FILE",
        help=f"where the plot goes (default {DEFAULT_PLOT}, which is replaced)",
    )
    parser.add_argument(
        "--force", action="store_true", help="overwrite an existing --plot file"
    )
    parser.set_defaults(
        format=None,
        channels=None,
        axis=None,
        iq=False,
        rate=None,
        ignore_extensions=False,
    )


def noise(bandwidth: float) -> Floats:
    phases = np.random.default_rng(1).uniform(0, 2 * np.pi, int(4096 * bandwidth))
    x = np.fft.irfft(np.r_[0, np.exp(1j * phases)], 8192)
    return np.asarray(x / abs(x).max())


def load_signal(options: argparse.Namespace) -> Floats:
    recording = open_recording(options.input, options)
    x = (
        streaming.Rechunker((frames[:, :1] for frames in recording.chunks), 1)
        .take(1 << 20)[:, 0]
        .astype(float)
    )
    if (
        len(x) < 10 * EDGE
        or not np.isfinite(x).all()
        or not all(half[EDGE:-EDGE].std() for half in np.array_split(x, 2))
    ):
        raise ValueError(
            f"{recording.name}: the demo needs {10 * EDGE} finite samples or more, with"
            " sound in both halves"
        )
    return x


def through(
    block: gr.basic_block, x: Floats, changes: Sequence[tuple[float, slice]] = ()
) -> Floats:
    from gnuradio import blocks  # slow to load, and only the demo needs it

    for delay, where in changes:
        command = {"delay": delay, "offset": where.start}
        block.to_basic_block()._post(pmt.intern("delay"), pmt.to_pmt(command))
    top, sink = gr.top_block(), blocks.vector_sink_f()
    top.connect(blocks.vector_source_f(x.tolist()), block, sink)
    top.run()
    return np.array(sink.data())


def default_trials(x: Floats) -> list[Trial]:
    """Our default filter, and the one in GNU Radio's own resampler and symbol sync."""
    from gnuradio import filter  # slow to load

    def stock(signal: Floats) -> Floats:
        # It gives x(n + 3 + 0.6), so four zeros before it leave a delay of 0.4.
        padded = np.r_[np.zeros(4), signal, np.zeros(32)]
        return through(filter.mmse_resampler_ff(0.6, 1), padded)[: len(signal)]

    ours = Filter.of_interpolator("default", fracdelay.interpolator.for_spec(), 0.8)
    theirs = Filter("GNU Radio's interpolator", stock(np.eye(8)[3])[:, None], 3, 0.8, 0.4)
    stretches = [(0.4, slice(EDGE, len(x) - EDGE))]
    return [
        Trial(ours, x, through(fracdelay.farrow_delay_ff(0.4), x), stretches),
        Trial(theirs, x, stock(x), stretches),
    ]


def short_trials(x: Floats) -> list[Trial]:
    trials = []
    for name, delay, ntaps, window in (
        ("6-tap truncated sinc", 0.4, 6, fracdelay.window.rectangular),
        ("10-tap Kaiser sinc", 44.1 / 48, 10, fracdelay.window.kaiser),
    ):
        design = Filter.of_sinc(name, fracdelay.design_sinc(delay, ntaps, window))
        trials.append(
            Trial(
                design,
                x,
                through(fracdelay.sinc_delay_ff(delay, ntaps, window), x),
                [(delay, slice(EDGE, len(x) - EDGE))],
            )
        )

    cubic, middle = fracdelay.interpolator.lagrange(3), len(x) // 2
    stretches = [(0.4, slice(EDGE, middle)), (2.75, slice(middle, len(x) - EDGE))]

    farrow = Filter.of_interpolator("cubic Lagrange Farrow", cubic, 1)
    trials.append(
        Trial(
            farrow,
            x,
            through(fracdelay.farrow_delay_ff(0.4, cubic), x, stretches[1:]),
            stretches,
        )
    )
    return trials


def in_hardware(trial: Trial) -> Trial:
    """The same filter in 16 bits, at half scale, with its latency taken out."""
    design, x = trial.design.in_hardware(), trial.x
    assert design.core
    delay, where = trial.stretches[0]
    scale = 0.5 / abs(x).max()
    y = through(fracdelay.hardware_delay_ff(design.core, delay), scale * x) / scale
    name = f"{trial.design.name}, 16 bits"
    return Trial(
        replace(design, name=name), x, np.roll(y, -design.latency), [(delay, where)]
    )


def measure(trial: Trial, asked: float, where: slice) -> dict[str, Any]:
    x = trial.x
    spectrum, omega = np.fft.rfft(x), 2 * np.pi * np.fft.rfftfreq(len(x), 1)

    def ideal(delay: float, derivative: int = 0) -> Floats:
        return np.fft.irfft(
            spectrum * np.exp(-1j * omega * delay) * (-1j * omega) ** derivative, len(x)
        )[where]

    measured = asked
    for _ in range(4):  # the ideal delay that fits the output best
        slope = ideal(measured, 1)
        measured += slope @ (trial.y[where] - ideal(measured)) / (slope @ slope)
    error = np.linalg.norm(trial.y[where] - ideal(asked)) / np.linalg.norm(ideal(asked))
    return {
        "filter": trial.design.name,
        "asked": asked,
        "measured": measured,
        "error_db": 20 * np.log10(error),
        "multiplies": trial.design.cost()["multiplies"],
    }


def draw(trials: list[Trial]) -> Any:
    figure, axes = plots.new_figure(len(trials), 2)
    n = len(trials[0].x) // 2 + np.arange(-20, 21)
    for trial, (taps, signals) in zip(trials, axes):
        plots.draw_taps(taps, trial.design, trial.stretches[0][0])
        taps.set_title(f"{trial.design.name}: {taps.get_title().lower()}")
        signals.plot(n, trial.x[n], "o-", markersize=3, label="input")
        signals.plot(n, trial.y[n], "o-", markersize=3, label="output")
        for _, where in trial.stretches[1:]:
            signals.axvline(where.start - 0.5, color="C3", linestyle=":", label="message")
        signals.set(
            title="Delay " + ", then ".join(f"{delay:g}" for delay, _ in trial.stretches),
            xlabel="sample",
        )
        signals.legend(loc="upper right")
    return figure


def run(options: argparse.Namespace) -> None:
    wide, narrow = (
        [load_signal(options)] * 2 if options.input else (noise(0.8), noise(0.25))
    )
    trials = default_trials(wide) + short_trials(narrow)
    rows, fixed = (
        [measure(trial, *stretch) for trial in some for stretch in trial.stretches]
        for some in (trials, [in_hardware(trial) for trial in trials[-2:]])
    )
    plots.save(
        draw(trials),
        options.plot,
        options.force or options.plot == DEFAULT_PLOT,
        [Path(options.input)] if options.input else [],
    )
    staging.publish_all()
    if options.json:
        print(
            json.dumps({"results": rows, "fixed_point": fixed, "plot": str(options.plot)})
        )
        return
    print(f"{'filter':32}{'asked':>9}{'measured':>10}{'error':>11}{'multiplies':>12}")
    for row in rows + fixed:
        print(
            "{filter:32}{asked:9.5f}{measured:10.5f}"
            "{error_db:8.1f} dB{multiplies:12}".format(**row)
        )
    print("\nDelays are in samples; a message changes the cubic filter's in mid-stream.")
    if not options.input:
        print(
            "The first two get noise in 0.8 of the band, and the short filters in 0.25."
        )
    print(f"The error is RMS, against an FFT phase shift. The plot is in {options.plot}.")
