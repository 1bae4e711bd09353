# SPDX-License-Identifier: GPL-3.0-or-later
"""Steering an array, in millions of samples of each channel a second."""

from __future__ import annotations

import time
from collections.abc import Iterator
from functools import partial

import numpy as np
import pmt
from flowgraph_jobs import ITEM, Result, only_avx2, race
from gnuradio import blocks, filter, fracdelay, gr

RATE, CARRIER, ANTENNAS, STEERS_A_SECOND = 10e6, 43.3, 8, 100
COUNT = 20_000_000
# Items, at which each is fastest. With fewer, switching threads takes most of the time.
OUR_BUFFER, STOCK_BUFFER = 1 << 16, 1 << 15


def steers() -> Iterator[tuple[int, np.typing.NDArray[np.float64]]]:
    for offset in range(0, COUNT, int(RATE / STEERS_A_SECOND)):
        azimuth = 90 + 60 * np.sin(offset / RATE)
        yield offset, fracdelay.steering_delays(0.34 * np.arange(ANTENNAS), RATE, azimuth)


def timed(
    top: gr.top_block, inputs: list[object], output: gr.basic_block, buffer: int
) -> float:
    for each in inputs:
        source = blocks.null_source(ITEM)
        source.set_min_output_buffer(0, buffer)
        top.connect(source, each)
    head = blocks.head(ITEM, COUNT)
    for block in output, head:
        block.set_min_output_buffer(0, buffer)
    top.connect(output, head, blocks.null_sink(ITEM))
    start = time.perf_counter()
    top.run()
    return COUNT / (time.perf_counter() - start) / 1e6


def ours(ramp: float) -> float:
    beam = fracdelay.beamformer_cc([0] * ANTENNAS, carrier=CARRIER)
    for offset, delays in steers():
        command = {"delays": delays.tolist(), "offset": offset, "ramp": ramp}
        beam.to_basic_block()._post(pmt.intern("paths"), pmt.to_pmt(command))
    return timed(
        gr.top_block(), [(beam, port) for port in range(ANTENNAS)], beam, OUR_BUFFER
    )


def stock(kind: type[gr.basic_block]) -> float:
    """A filter for each antenna, with our taps and so our error. It is never steered."""
    top, add, filters = gr.top_block(), blocks.add_cc(), list[object]()
    for port, delay in enumerate(list(steers())[50][1]):
        taps = np.array(fracdelay.interpolator.for_spec().taps(delay % 1))
        filters.append(each := kind(1, taps * np.exp(-2j * np.pi * CARRIER * delay)))
        each.set_min_output_buffer(0, STOCK_BUFFER)
        top.connect(each, (add, port))
    return timed(top, filters, add, STOCK_BUFFER)


def results() -> Iterator[Result]:
    with only_avx2():
        yield from steering_jobs()
        yield from sampling_jobs()


def steering_jobs() -> Iterator[Result]:
    peers = {
        kind.__name__: partial(stock, kind)
        for kind in (filter.fir_filter_ccc, filter.fft_filter_ccc)
    }
    for name, ramp in ("jumping", 0), ("gliding", RATE / STEERS_A_SECOND):
        speeds = race({"us": partial(ours, ramp), **peers})
        share = RATE / 1e6 / speeds["us"]
        yield f"beamformer, 8 channels, {name}, AVX2", speeds, f"{share:.0%} of a core"


def sampling_jobs() -> Iterator[Result]:
    """In millions of points a second. Each gets the type that it works in."""
    rng, grid = np.random.default_rng(0), np.arange(1e6)
    np.ones(4 * len(grid) - 1000)  # once freed, glibc reuses memory for smaller arrays
    noise = rng.standard_normal(2 * len(grid))

    def speed(call: partial[np.typing.NDArray[np.generic]]) -> float:
        start = time.perf_counter()
        return len(call()) / (time.perf_counter() - start) / 1e6

    for kind, x in ("real", noise[::2].copy()), ("complex", noise.view(complex)):
        single = x.astype(np.float32 if kind == "real" else np.complex64)
        for name, times in {
            "a warp": grid + 50 * np.sin(grid / 1000),
            "10 a sample": grid / 10.1,
            "steps of 1.2": np.arange(0, len(grid), 1.201),
            "1 a sample": np.sort(rng.uniform(0, len(grid), len(grid))),
            "1 in 10 samples": np.sort(rng.uniform(0, len(grid), len(grid) // 10)),
        }.items():
            yield f"sample_at, {kind}, {name}, AVX2", race(
                {
                    "us": partial(speed, partial(fracdelay.sample_at, single, times)),
                    "numpy.interp": partial(speed, partial(np.interp, times, grid, x)),
                }
            ), ""
