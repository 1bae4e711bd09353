# SPDX-License-Identifier: GPL-3.0-or-later
"""Times gr-fracdelay beside its peers on one core, and prints one table.

usage: bench.py KERNELS_PROGRAM COMMAND [FOLDER_FOR_CHARTS]
"""

from __future__ import annotations

import os
import subprocess
import sys
import time
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial
from itertools import chain
from pathlib import Path

import numpy as np
from gnuradio import fracdelay

import charts
import beam_jobs
import command_jobs
import flowgraph_jobs

SAMPLES = 32768
PASSES = 3  # minutes apart, as a shared machine can be busy for seconds on end
LIMITS = ("memcpy", "peak")
GRIDS = {
    "default": "the default: 0.91, 1, -80 dB",
    "short": "0.8, 1.2, -80 dB",
    "precise": "0.91, 1, -120 dB",
    "sharp": "0.98, 1, -100 dB",
    "sweep": "the default, over a fine sweep",
    "4096": "the default, in calls of 4096",
    "512": "the default, in calls of 512",
    "AVX-512": "the default, with AVX-512",
}
COLUMNS = {
    "default": "ratio",
    "short": "short",
    "precise": "-120 dB",
    "sharp": "0.98",
    "4096": "calls of 4096",
    "512": "calls of 512",
}


@dataclass
class Row:
    """Speeds in millions of outputs a second, by contender."""

    job: str
    kind: str
    speeds: dict[str, float] = field(default_factory=dict)
    errors_db: dict[str, float] = field(default_factory=dict)
    remark: str = ""

    def note(self, name: str, speed: float) -> None:
        self.speeds[name] = max(self.speeds.get(name, 0), speed)

    def figure(self, name: str) -> str:
        error = f" ({self.errors_db[name]:.0f} dB)" if name in self.errors_db else ""
        return f"{self.speeds[name]:.{0 if self.speeds[name] >= 20 else 1}f}{error}"

    @property
    def peers(self) -> list[str]:
        return [name for name in self.speeds if name not in ("us", "Python", *LIMITS)]

    @property
    def fastest(self) -> str:
        return max(self.peers, key=lambda name: self.speeds[name])

    @property
    def ratio(self) -> float:
        return self.speeds["us"] / self.speeds[self.fastest]

    def cells(self) -> list[str]:
        us = self.speeds["us"]
        fastest = self.speeds[self.fastest]
        limit = min(LIMITS, key=lambda name: self.speeds.get(name, 0))
        return [
            self.job,
            self.kind,
            self.figure("us"),
            ", ".join(f"{name} {self.figure(name)}" for name in self.peers),
            f"{us / fastest:.2f}x",
            f"{self.speeds['Python'] / fastest:.2f}x" if "Python" in self.speeds else "",
            (
                f"{us / self.speeds[limit]:.0%} of {limit}"
                if limit in self.speeds
                else self.remark
            ),
        ]


def array_calls(kind: str) -> dict[str, Callable[[], np.typing.NDArray[np.generic]]]:
    """The kernels' jobs, through the Python array functions."""
    n = np.arange(SAMPLES)
    x = (
        np.exp(0.3j * n).astype(np.complex64)
        if kind == "complex"
        else np.cos(0.3 * n, dtype=np.float32)
    )
    design = fracdelay.interpolator.minimax(8, 4, 0.5)
    return {
        **{
            f"{ntaps} fixed taps": partial(fracdelay.sinc_delay, x, 0.4, ntaps)
            for ntaps in (10, 32, 256, 1024, 4096)
        },
        "moving delay, 8 taps, order 4": partial(
            fracdelay.delay, x, 0.5 + 0.49 * np.sin(n / 100), design
        ),
        "resample 40 to 44.1 kHz": partial(fracdelay.resample, x, 40000, 44100),
        "resample at any ratio": partial(fracdelay.resample, x, 44100, 48001),
    }


def best_speed(call: Callable[[], np.typing.NDArray[np.generic]]) -> float:
    best = 0.0
    for _ in range(500):
        start = time.perf_counter()
        count = len(call())
        best = max(best, count / (time.perf_counter() - start) / 1e6)
    return best


def measure(rows: dict[tuple[str, str], Row], program: str, command: str) -> None:
    """Times every job once more, and keeps each contender's best."""

    def row_for(job: str, kind: str) -> Row:
        return rows.setdefault((job, kind), Row(job, kind))

    for line in subprocess.check_output([program], text=True).splitlines():
        job, kind, name, speed, error = line.split("\t")
        row_for(job, kind).note(name, float(speed))
        if error:
            row_for(job, kind).errors_db[name] = float(error)
    for kind in 3 * ("complex", "real"):
        for job, call in array_calls(kind).items():
            row_for(job, kind).note("Python", best_speed(call))
    for job, speeds, remark in chain(
        flowgraph_jobs.results(), beam_jobs.results(), command_jobs.results(command)
    ):
        row = row_for(job, "real" if ", real," in job else "complex")
        if speeds["us"] > row.speeds.get("us", 0):
            row.remark = remark
        for name, value in speeds.items():
            row.note(name, value)


def print_table(table: list[list[str]]) -> None:
    for cells in [table[0], ["---"] * len(table[0]), *table[1:]]:
        print("|", " | ".join(cells), "|")
    print()


def print_grids(grids: dict[str, list[Row]]) -> None:
    table = [["resampling", "ratios", "worst", "at rates", "geometric mean"]]
    for name, title in GRIDS.items():
        if rows := grids[name]:
            worst = min(rows, key=lambda row: row.ratio)
            mean = np.exp(np.mean([np.log(row.ratio) for row in rows]))
            place = "{} to {}, {}".format(*worst.job.split()[1:], worst.kind)
            table.append(
                [title, str(len(rows) // 2), f"{worst.ratio:.2f}x", place, f"{mean:.2f}x"]
            )
    print_table(table)
    table = [["rates", "us, complex", "fastest peer", "us, real", "fastest peer"]]
    names = [name for name in COLUMNS if grids[name]]
    table[0] += [COLUMNS[name] for name in names]
    for i in range(0, len(grids["default"]), 2):
        table.append([" to ".join(grids["default"][i].job.split()[1:])])
        for row in grids["default"][i : i + 2]:
            table[-1] += [row.figure("us"), f"{row.fastest} {row.figure(row.fastest)}"]
        table[-1] += [
            f"{min(row.ratio for row in grids[name][i : i + 2]):.1f}x" for name in names
        ]
    print_table(table)


def main() -> None:
    os.sched_setaffinity(0, {max(os.sched_getaffinity(0))})
    by_job: dict[tuple[str, str], Row] = {}
    for _ in range(PASSES):
        measure(by_job, *sys.argv[1:3])
    timed = by_job.values()
    grids = {
        name: [row for row in timed if row.job.startswith(f"{name}: ")] for name in GRIDS
    }
    rows = [row for row in timed if row.job.partition(": ")[0] not in GRIDS]

    table = [
        [
            "job",
            "samples",
            "us, MS/s",
            "peers, MS/s",
            "ratio",
            "via Python",
            "share of the limit",
        ]
    ]
    print_grids(grids)
    print_table(table + [row.cells() for row in rows])
    sweep = grids["sweep"]
    for folder in map(Path, sys.argv[3:]):
        charts.draw_headlines(
            folder,
            {row.job: row.ratio for row in rows if row.kind == "complex"},
            [row.ratio for row in grids["default"]],
            [row.ratio for row in sweep],
        )
        charts.draw_sweep(folder, [(row.job, row.kind, row.ratio) for row in sweep])


if __name__ == "__main__":
    main()
