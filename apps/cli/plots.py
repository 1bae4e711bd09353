# SPDX-License-Identifier: GPL-3.0-or-later
"""Figures, drawn without a display."""

from __future__ import annotations

from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .files import staging
from .filters import Filter, Floats


def new_figure(rows: int, columns: int) -> tuple[Any, Any]:
    from matplotlib.figure import Figure

    figure = Figure((5.5 * columns, 3.1 * rows), layout="constrained")
    axes = figure.subplots(rows, columns, squeeze=False)
    for each in axes.flat:
        each.grid(alpha=0.3)
    return figure, axes


def save(figure: Any, path: Path, force: bool, inputs: list[Path]) -> None:
    kind = path.suffix[1:].lower() or "png"
    if kind not in ("png", "svg", "pdf"):
        raise ValueError(f"{path}: a plot is saved as .png, .svg or .pdf")
    figure.savefig(staging.stage(path, force, inputs), format=kind, dpi=90)


def draw_taps(axes: Any, design: Filter, fraction: float) -> None:
    lags = np.arange(len(design.matrix)) - design.latency
    axes.stem(lags, design.taps(fraction), basefmt="k-")
    axes.axvline(fraction, color="C3", linestyle=":")
    axes.set(
        title=f"Taps at fraction {fraction:.4g}",
        xlabel="samples of delay, less the latency",
    )


def design_figure(design: Filter) -> Any:
    figure, ((taps, magnitude), (group_delay, error)) = new_figure(2, 2)
    figure.suptitle(design.name + (f", {design.bits} bits" if design.bits else ""))
    draw_taps(taps, design, 0.25 if design.fraction is None else design.fraction)

    frequencies = np.linspace(0, 0.999, 1000)
    for fraction in (
        (0.1, 0.25, 0.5, 0.75, 0.9) if design.fraction is None else [design.fraction]
    ):
        response = design.response(frequencies, fraction) + 1e-30
        magnitude.plot(frequencies, 20 * np.log10(abs(response)), label=f"{fraction:.4g}")
        group_delay.plot(
            frequencies,
            fraction + (design.response(frequencies, fraction, 1) / response).real,
        )
    magnitude.set(title="Magnitude", ylabel="dB", ylim=(-6, 1.5))
    magnitude.legend(title="fraction", loc="lower left")
    group_delay.set(
        title="Group delay, less the latency", ylabel="samples", ylim=(-0.1, 1.1)
    )
    error.plot(frequencies, design.errors_db(frequencies))
    error.set(
        title="Worst error",
        ylabel="dB",
        ylim=(max(min(design.error_db() - 30, -60), -200), 5),
    )
    for axes in (magnitude, group_delay, error):
        axes.set(xlabel="fraction of Nyquist", xlim=(0, 1))
        axes.axvspan(design.bandwidth, 1, color="0.92")
    return figure


def comparison_figure(
    rate: float | None,
    correlations: list[tuple[Floats, Floats]],
    histories: list[tuple[Floats, Floats, Floats]],
) -> Any:
    """For each channel: its correlation by lag, and its times, delays and cycles."""
    figure, ((correlation,), (delay,), (phase,)) = new_figure(3, 1)
    figure.set_size_inches(9, 8)
    for channel, (curve, (times, delays, cycles)) in enumerate(
        zip(correlations, histories), 1
    ):
        correlation.plot(*curve, label=f"channel {channel}")
        freq = np.median(np.diff(cycles) / np.diff(times)) if len(times) > 1 else 0
        unit = f"{freq * rate:.6g} Hz" if rate else f"{freq:.6g} cycles a sample"
        wander = 2 * np.pi * (cycles - np.rint(cycles[0]) - freq * (times - times[0]))
        delay.plot(times / (rate or 1), delays, ".")
        phase.plot(times / (rate or 1), wander, ".", label=f"less {unit}")
    correlation.set(
        title="Correlation, with drift and frequency taken out",
        xlabel="lag, samples",
        ylim=(0, 1.05),
    )
    time = "seconds" if rate else "samples"
    delay.set(title="Delay", xlabel=time, ylabel="samples")
    phase.set(title="Phase", xlabel=time, ylabel="radians")
    for axes in (correlation, phase):
        axes.legend(loc="upper right")
    for axes in (delay, phase):
        axes.ticklabel_format(useOffset=False)
    return figure


def without_carrier(rows: NDArray[Any]) -> NDArray[Any]:
    """A power of the symbols takes out the data of BPSK, QPSK, QAM or 8-PSK, and leaves
    a line that shows the carrier. The lowest power that does so is taken."""
    clear_line, memory = 25, 65  # times the spectrum's mean; symbols
    times = np.arange(rows.size).reshape(rows.shape) / rows.shape[1]
    for power in 1, 2, 4, 8:
        raised = (rows[:, 0] / abs(rows).max()) ** power
        spectrum = abs(np.fft.fft(raised, 8 * len(raised))) ** 2
        if len(raised) > memory and spectrum.max() > clear_line * spectrum.mean():
            angles = (
                2 * np.pi * ((spectrum.argmax() / len(spectrum) + 0.5) % 1 - 0.5) * times
            )
            steady = raised * np.exp(-1j * angles[:, 0])
            wander = np.unwrap(np.angle(np.convolve(steady, np.hanning(memory), "same")))
            square = np.pi * (power == 4)  # QPSK is drawn on the diagonals
            rows = rows * np.exp(-1j * (angles + wander[:, None] + square) / power)
            break
    return rows


def symbols_figure(title: str, rows: NDArray[Any]) -> Any:
    """`rows` has evenly spaced samples of each symbol, from its centre on."""
    figure, ((eye, points),) = new_figure(1, 2)
    figure.set_size_inches(10, 4.6)
    figure.suptitle(title, parse_math=False)
    if np.iscomplexobj(rows):
        rows = without_carrier(rows)
        points.plot(rows[:, 0].real, rows[:, 0].imag, ".", markersize=2)
        points.set(title="Constellation", xlabel="I", ylabel="Q")
        points.set_aspect("equal", "datalim")
    else:
        points.plot(rows[:, 0], ".", markersize=2)
        points.set(title="Symbols", xlabel="number")
    traces = np.hstack([rows[:-2], rows[1:-1], rows[2:, :1]]).real[:400]
    eye.plot(
        np.linspace(-1, 1, traces.shape[1]), traces.T, "C0", alpha=0.2, linewidth=0.7
    )
    eye.set(title="Eye", xlabel="symbols from the centre", xlim=(-1, 1))
    return figure
