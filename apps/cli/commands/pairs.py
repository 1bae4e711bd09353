# SPDX-License-Identifier: GPL-3.0-or-later
"""What fracdelay estimate and fracdelay align share."""

from __future__ import annotations

import argparse
import dataclasses
import math
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
from gnuradio import fracdelay
from numpy.typing import NDArray

from .. import streaming
from ..files.reading import open_recording
from ..files.recording import Recording
from ..files.samples import Frames
from ..filters import Floats
from ..options import add_input_options, frequency

WIDEST_SEARCH = 0.05  # cycles per sample


def add_options(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("reference", metavar="A", help="the reference: a WAV, SigMF or raw file")
    add(
        "other",
        metavar="B",
        nargs="?",
        help=(
            "the recording to compare with A; without it, A's other channels are"
            " compared with its first"
        ),
    )
    add(
        "--max-freq",
        type=frequency,
        metavar="HZ",
        help=(
            "the largest frequency offset; in cycles per sample if the rate is unknown"
            " (default for complex samples: a twentieth of the rate)"
        ),
    )
    add(
        "--plot",
        type=Path,
        nargs="?",
        const=Path("fracdelay-comparison.png"),
        metavar="FILE",
        help="draw the correlation, and delay and phase against time",
    )
    add_input_options(parser)


def open_inputs(options: argparse.Namespace) -> list[Recording]:
    """One recording of several channels, or two that match. The reference comes first."""
    first = open_recording(options.reference, options)
    if options.other is None:
        if first.channels < 2:
            raise ValueError(
                f"{first.name} has one channel, so a second file is needed to compare it"
                " with"
            )
        return [first]
    if options.reference == options.other == "-":
        raise ValueError("only one of the two inputs can be standard input")

    second = open_recording(options.other, options)
    if first.channels != 1 or second.channels != 1:
        raise ValueError(
            f"two files need one channel each, but these have {first.channels} and"
            f" {second.channels}; --iq pairs real channels"
        )
    if first.is_complex != second.is_complex:
        raise ValueError(
            f"of {first.name} and {second.name}, one is real and one complex"
        )
    if first.rate and second.rate and first.rate != second.rate:
        raise ValueError(
            f"the rates differ ({first.rate:.9g} and {second.rate:.9g}); run `fracdelay"
            " resample` first"
        )
    second.rate = second.rate or first.rate
    return [first, second]


def open_pair(options: argparse.Namespace) -> tuple[Recording, Recording]:
    """All channels as one recording, the reference first; and the recording to align."""
    inputs = open_inputs(options)
    first, second = inputs[0], inputs[-1]
    if first is second:
        return first, first

    def side_by_side() -> Iterator[Frames]:
        reference = streaming.Rechunker(first.chunks, first.columns)
        for frames in second.chunks:
            beside = reference.take(len(frames))
            yield np.hstack(
                [np.pad(beside, ((0, len(frames) - len(beside)), (0, 0))), frames]
            )

    return (
        dataclasses.replace(
            second,
            chunks=side_by_side(),
            columns=2 * second.columns,
            paths=first.paths + second.paths,
        ),
        second,
    )


def max_freq(options: argparse.Namespace, both: Recording) -> float:
    """In cycles per sample."""
    if options.max_freq is None:
        return WIDEST_SEARCH * both.is_complex
    if options.max_freq and not both.is_complex:
        raise ValueError(
            f"--max-freq needs complex samples, but {both.name} has real ones"
        )
    widest = WIDEST_SEARCH * (both.rate or 1)
    if options.max_freq > widest:
        unit = "Hz" if both.rate else "cycles per sample, or in Hz with --rate"
        raise ValueError(
            f"--max-freq is {options.max_freq:g}, but must be at most {widest:g} {unit}"
        )
    return min(float(options.max_freq / (both.rate or 1)), WIDEST_SEARCH)


def why_no_match(found: fracdelay.delay_estimate, rate: float | None) -> str:
    if math.isnan(found.excess_freq):
        return (
            "the signals are unrelated, silent, periodic, or further apart than"
            " --max-lag, --max-freq or 1000 ppm"
        )
    offset = (
        f"{found.excess_freq * (rate or 1):.6g} {'Hz' if rate else 'cycles per sample'}"
    )
    return f"the frequencies differ by {offset}, which is past --max-freq"


def for_people(drift: float, freq: float, both: Recording) -> dict[str, float | None]:
    hertz = freq * both.rate if both.rate and both.is_complex else None
    return {"drift": drift, "drift_ppm": 1e6 * drift, "freq": freq, "freq_hz": hertz}


def as_message(found: fracdelay.delay_estimate, start: int) -> dict[str, float]:
    names = "centre", "delay", "phase", "freq", "drift"
    return {"start": start, **{name: getattr(found, name) for name in names}}


def correlation(
    reference: NDArray[Any], x: NDArray[Any], found: fracdelay.delay_estimate
) -> tuple[Floats, Floats]:
    """Lags around the estimate's, and the correlation coefficient at each."""
    if not found.valid:
        return np.zeros(0), np.zeros(0)
    first = max(round(found.centre) - 16384, 0)
    piece = x[first : first + 32768]
    m = first + np.arange(len(piece)) - found.centre
    piece = piece * np.exp(-2j * np.pi * found.freq * m)
    start = max(first - round(found.delay) - 256, 0)
    nearby = reference[start : start + len(piece) + 512]
    lags, heights = found.delay + np.arange(-160, 161) / 4, []
    size = max(len(nearby), len(piece))
    nearby, drift = np.pad(nearby, (0, size - len(nearby))), np.pad(
        found.drift * m, (0, size - len(m))
    )
    for lag in lags:
        moved = fracdelay.delay(nearby, lag + start - first + drift)[: len(piece)]
        scale = np.linalg.norm(moved) * np.linalg.norm(piece[moved != 0])
        heights.append(abs(np.vdot(moved, piece)) / (scale + 1e-300))
    return lags, np.array(heights)
