# SPDX-License-Identifier: GPL-3.0-or-later
"""The charts of the manual's page on speed."""

from __future__ import annotations

from pathlib import Path

import numpy as np
from gnuradio.fracdelay.cli.plots import new_figure

HEADLINES = {
    "10 fixed taps": "A fixed delay, 10 taps",
    "moving delay, 8 taps, order 4": "A moving delay, 8 taps",
    "symbol sync, feedforward, AVX2": "Symbol timing",
    "EVA fading at 30.72 MS/s": "A fading channel (EVA)",
}


def draw_headlines(
    folder: Path, ratios: dict[str, float], grid: list[float], sweep: list[float]
) -> None:
    bars = {label: ratios[job] for job, label in HEADLINES.items()}
    bars["Resampling with AVX2, on average"] = float(np.exp(np.mean(np.log(grid))))
    bars["Resampling with AVX2, at worst"] = min(grid + sweep)
    figure, ((axes,),) = new_figure(1, 1)
    figure.set_size_inches(9, 3)
    drawn = axes.barh(list(bars), np.array(list(bars.values())) - 1, left=1, zorder=2)
    axes.bar_label(drawn, [f" {ratio:.3g}" for ratio in bars.values()])
    axes.set(xscale="log", xlim=(1, 1000), xlabel="times as fast as the fastest peer")
    axes.invert_yaxis()
    figure.savefig(folder / "speed.png", dpi=90)


def draw_sweep(folder: Path, points: list[tuple[str, str, float]]) -> None:
    """Each point is a job that ends in its two rates, its kind, and its ratio."""
    figure, ((axes,),) = new_figure(1, 1)
    figure.set_size_inches(9, 3.5)
    for wanted in ("complex", "real"):
        rates = np.array(
            [job.split()[1:] for job, kind, _ in points if kind == wanted], float
        )
        ratios = [ratio for _, kind, ratio in points if kind == wanted]
        axes.semilogx(rates[:, 1] / rates[:, 0], ratios, ".-", label=wanted)
    axes.axhline(1, color="k")
    axes.set(
        xlabel="output rate over input rate", ylabel="times the fastest peer", ylim=0
    )
    axes.legend()
    figure.savefig(folder / "resampling-speed.png", dpi=90)
