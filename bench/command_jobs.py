# SPDX-License-Identifier: GPL-3.0-or-later
"""The command as a whole process beside sox, in millions of inputs a second."""

from __future__ import annotations

import subprocess
import tempfile
import time
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np
import soundfile

from flowgraph_jobs import Result, race


def speed(count: int, folder: str, program: str, arguments: str) -> float:
    for old in Path(folder).glob("out.*"):
        old.unlink()
    start = time.perf_counter()
    subprocess.run(
        [program, *arguments.split()], cwd=folder, check=True, capture_output=True
    )
    return count / (time.perf_counter() - start) / 1e6


def results(command: str) -> Iterator[Result]:
    random = np.random.default_rng(0)
    audio, radio = 600 * 48000, 60 * 2_400_000
    jobs = {
        "the command, 10 minutes from 48 to 44.1 kHz": (
            audio,
            "resample in.wav out.wav --out-rate 44100",
            "in.wav -D out.wav rate -m 44100",
        ),
        "the command, 1 minute of RTL-SDR to 48 kS/s": (
            radio,
            "resample in.cu8 out.cf32 --in-rate 2.4M --out-rate 48k",
            "-t u8 -c 2 -r 2400000 in.cu8 -t f32 out.cf32 rate -m 48000",
        ),
    }
    with tempfile.TemporaryDirectory() as folder:
        soundfile.write(
            f"{folder}/in.wav", random.integers(-9000, 9000, (audio, 2), np.int16), 48000
        )
        random.integers(64, 192, 2 * radio, np.uint8).tofile(f"{folder}/in.cu8")
        for job, (count, ours, theirs) in jobs.items():
            run = partial(speed, count, folder)
            yield job, race(
                {"us": partial(run, command, ours), "sox": partial(run, "sox", theirs)}
            ), ""
