# SPDX-License-Identifier: GPL-3.0-or-later
"""The jobs that run through GNU Radio's scheduler, in millions of inputs a second."""

from __future__ import annotations

import ctypes.util
import resource
import tempfile
import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from functools import partial
from pathlib import Path

import numpy as np
import pmt
from gnuradio import blocks, channels, digital, filter, fracdelay, gr
from gnuradio.filter import firdes

Factory = Callable[[], gr.basic_block]
Result = tuple[str, dict[str, float], str]
ITEM = gr.sizeof_gr_complex
BETTER_THAN_AVX2 = (1 << 9) - 1  # Highway's targets
STOCK_TWINS = {
    "feedforward": digital.TED_GARDNER,
    "gardner": digital.TED_GARDNER,
    "mueller_muller": digital.TED_MUELLER_AND_MULLER,
    "zero_crossing": digital.TED_ZERO_CROSSING,
    "early_late": digital.TED_EARLY_LATE,
    "max_likelihood": digital.TED_SIGNAL_TIMES_SLOPE_ML,
}


@contextmanager
def only_avx2() -> Iterator[None]:
    """For us but not for the peers, as in kernels.cc."""
    name = ctypes.util.find_library("hwy")
    disable = ctypes.CDLL(name)["_ZN3hwy14DisableTargetsEl"]
    disable(ctypes.c_int64(BETTER_THAN_AVX2))
    yield
    disable(ctypes.c_int64(0))


def resident_megabytes() -> float:
    ctypes.CDLL(None).malloc_trim(0)
    return (
        int(Path("/proc/self/statm").read_text().split()[1])
        * resource.getpagesize()
        / 1e6
    )


def peak_megabytes() -> float:
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e3


def speed(
    make: Factory,
    count: int,
    sources: Sequence[Factory] = (partial(blocks.null_source, ITEM),),
    before: Sequence[Factory] = (),
) -> float:
    top, block = gr.top_block(), make()
    for port in range(block.output_signature().min_streams()):
        top.connect((block, port), blocks.null_sink(ITEM))
    for port, source in enumerate(sources):
        head = [blocks.head(ITEM, count)] if port == 0 else []  # one ends them all
        top.connect(source(), *head, *[each() for each in before], (block, port))
    start = time.perf_counter()
    top.run()
    return count / (time.perf_counter() - start) / 1e6


def race(contenders: Mapping[str, Callable[[], float]]) -> dict[str, float]:
    """The best of three for each, taken in turns."""
    rounds = [{name: run() for name, run in contenders.items()} for _ in range(3)]
    return {name: max(each[name] for each in rounds) for name in contenders}


def looped(folder: str, name: str, x: np.typing.NDArray[np.generic]) -> Factory:
    x.astype(np.complex64).tofile(f"{folder}/{name}")
    return partial(blocks.file_source, ITEM, f"{folder}/{name}", True)


def delay_jobs() -> Iterator[Result]:
    count = 50_000_000
    farrow = partial(fracdelay.farrow_delay_cc, 0.4)
    copy = partial(blocks.copy, ITEM)
    ours = partial(speed, farrow, count)
    yield "default Farrow block", race(
        {"us": ours, "copy": partial(speed, copy, count)}
    ), ""

    tags = [
        gr.python_to_tag(
            {
                "offset": at,
                "key": pmt.intern("delay"),
                "value": pmt.from_double(at / 777),
                "srcid": pmt.PMT_F,
            }
        )
        for at in range(0, 10000, 10)
    ]
    tagged = [partial(blocks.vector_source_c, [0j] * 10000, True, 1, tags)]
    for job, key in (("tag", ""), ("command", "delay")):
        contenders = {"us": partial(farrow, tag_key=key), "copy": copy}
        yield f"a {job} every 10 items", race(
            {
                name: partial(speed, make, 2_000_000, tagged)
                for name, make in contenders.items()
            }
        ), ""

    def with_pending(commands: int) -> gr.basic_block:
        block = farrow()
        for i in range(commands):
            block.to_basic_block()._post(
                pmt.intern("delay"),
                pmt.to_pmt({"delay": 0.3 + i % 5, "offset": 700 * (i + 1)}),
            )
        return block

    scaled: dict[str, Callable[[int], tuple[Factory, int]]] = {
        "stream length": lambda scale: (farrow, scale * count // 5),
        "delay range": lambda scale: (
            partial(fracdelay.farrow_delay_cc, scale * 4000 + 0.4),
            count,
        ),
        "pending commands": lambda scale: (
            partial(with_pending, scale * 6500),
            scale * 6500 * 700,
        ),
    }
    for job, setup in scaled.items():
        speed(*setup(1))
        before = resident_megabytes()
        speeds = race(
            {"us": partial(speed, *setup(10)), "a tenth": partial(speed, *setup(1))}
        )
        growth = resident_megabytes() - before
        yield f"ten times the {job}", speeds, f"memory {growth:+.1f} MB"


def resampler_jobs() -> Iterator[Result]:
    """The stock blocks have their default edges, so their filters are far shorter."""
    arms = 32
    for up, down in (160, 147), (1, 3), (1, 50):
        lower = min(up / down, 1)
        taps = firdes.low_pass_2(arms, arms, lower / 2, lower / 5, 80)
        contenders = {
            "us": partial(fracdelay.farrow_resampler_cc, down, up),
            "rational_resampler": partial(filter.rational_resampler_ccf, up, down),
            "pfb_arb_resampler": partial(
                filter.pfb_arb_resampler_ccf, up / down, taps, arms
            ),
        }
        yield f"resampler block, {down} to {up}", race(
            {who: partial(speed, make, 5_000_000) for who, make in contenders.items()}
        ), ""


def qpsk(es_n0_db: float = np.inf) -> np.typing.NDArray[np.complex128]:
    """Matched-filtered, at 2 samples per symbol."""
    pulses = np.zeros(65536, complex)
    pulses[::2] = np.exp(
        0.5j * np.pi * (np.random.default_rng(0).integers(4, size=32768) + 0.5)
    )
    root = firdes.root_raised_cosine(1, 2, 1, 0.35, 33)
    response = np.fft.fft(root, len(pulses))
    hiss = np.random.default_rng(1).standard_normal(2 * len(pulses)).view(complex)
    sent = 2 * np.fft.fft(pulses) * response
    return np.fft.ifft((sent + np.fft.fft(hiss) * 10 ** (-es_n0_db / 20)) * response)


def burst_jobs() -> Iterator[Result]:
    def mark(offset: int, key: str, value: object) -> gr.tag_t:
        return gr.python_to_tag((offset, pmt.intern(key), pmt.to_pmt(value), pmt.PMT_F))

    starts = range(0, 64000, 1000)
    marks = {
        "": [
            mark(at + i, key, True)
            for at in starts
            for i, key in ((0, "tx_sob"), (999, "tx_eob"))
        ],
        "len": [mark(at, "len", 1000) for at in starts],
    }
    subjects: dict[str, Callable[..., gr.basic_block]] = {
        "sinc delay": partial(fracdelay.sinc_delay_cc, 0.4),
        "Farrow delay": partial(fracdelay.farrow_delay_cc, 0.4),
        "resampler": partial(fracdelay.farrow_resampler_cc, 44100, 48000),
        "symbol sync": partial(fracdelay.symbol_sync_cc, 2),
    }

    def against_continuous(
        make: Callable[..., gr.basic_block], key: str
    ) -> dict[str, float]:
        signal = [partial(blocks.vector_source_c, qpsk()[:64000], True, 1, marks[key])]
        contenders = {
            "us": partial(make, bursts=fracdelay.bursts(key)),
            "continuous": make,
        }
        return race(
            {
                who: partial(speed, each, 10_000_000, signal)
                for who, each in contenders.items()
            }
        )

    for name, make in subjects.items():
        races = [against_continuous(make, key) for key in marks]
        worst = min(races, key=lambda speeds: speeds["us"] / speeds["continuous"])
        yield f"{name}, bursts of 1000", worst, ""

    def one_burst(count: int) -> float:
        block = partial(fracdelay.farrow_delay_cc, 0.4, bursts=fracdelay.bursts("len"))
        tagger = partial(blocks.stream_to_tagged_stream, ITEM, 1, count, "len")
        return speed(block, count, before=[tagger])

    one_burst(10**7)
    before = peak_megabytes()
    speeds = race(
        {"us": partial(one_burst, 10**8), "a tenth": partial(one_burst, 10**7)}
    )
    grown = peak_megabytes() - before
    yield "ten times the burst length", speeds, f"memory {grown:+.1f} MB"


def symbol_sync_jobs(folder: str) -> Iterator[Result]:
    jobs = [(name, "", qpsk()) for name in STOCK_TWINS]
    jobs += [("feedforward", f" at {db} dB", qpsk(db)) for db in (8, 0)]
    for name, level, x in jobs:
        signal = [looped(folder, "qpsk", x)]
        contenders = {
            "us": partial(fracdelay.symbol_sync_cc, 2, getattr(fracdelay.detector, name)),
            "stock": partial(
                digital.symbol_sync_cc,
                STOCK_TWINS[name],
                2,
                0.02,
                1,
                1,
                0.02,
                1,
                digital.constellation_qpsk().base(),
            ),
        }
        yield f"symbol sync, {name}{level}, AVX2", race(
            {
                who: partial(speed, make, 8_000_000, signal)
                for who, make in contenders.items()
            }
        ), ""


def unknown_rate_jobs(folder: str) -> Iterator[Result]:
    signal = [looped(folder, "qpsk", qpsk())]
    yield "symbol sync, with no rate given, AVX2", race(
        {
            who: partial(
                speed, partial(fracdelay.symbol_sync_cc, sps), 40_000_000, signal
            )
            for who, sps in {"us": None, "told": 2}.items()
        }
    ), ""
    # Noise of a narrow band is the worst case, as it is tried at two centres.
    hiss = np.random.default_rng(0).standard_normal(1 << 22).view(complex)
    hiss = np.fft.ifft(np.fft.fft(hiss) / (1 + abs(np.linspace(-30, 70, len(hiss))) ** 2))
    searching = partial(fracdelay.symbol_sync_cc, None)
    contenders: dict[str, Callable[[], float]] = {
        "us": partial(speed, searching, len(hiss), [looped(folder, "hiss", hiss)]),
        "an RTL-SDR": lambda: 2.4,
    }
    yield "symbol sync, searching, AVX2", race(contenders), ""


def aligner_jobs(folder: str) -> Iterator[Result]:
    count = 4_800_000
    noise = np.random.default_rng(0).standard_normal(2 * count).view(complex)
    signal, n = fracdelay.resample(noise, 3, 4)[:count], np.arange(count)

    def heard(channel: int, apart: bool) -> np.typing.NDArray[np.complex64]:
        x = fracdelay.delay(signal, (77.3 + apart * 2e-5 * n) * channel)
        return np.asarray(
            x * np.exp(2j * np.pi * apart * 0.002 * channel * n), np.complex64
        )

    for name, apart in (("one clock", False), ("own clocks and tuners", True)):
        heard_by = [looped(folder, f"channel{i}", heard(i, apart)) for i in range(5)]
        aligner = partial(fracdelay.aligner_cc, 5, max_freq=0.01 if apart else None)
        ours = race({"us": partial(speed, aligner, count, heard_by)})["us"]
        yield f"aligner, 5 channels, {name}", {
            "us": ours,
            "a KrakenSDR": 2.4,
        }, f"{2.4 / ours:.0%} of a core"

    unrelated = [
        looped(folder, f"unrelated{i}", np.roll(heard(0, False), i * 100_000))
        for i in range(5)
    ]
    aligner = partial(fracdelay.aligner_cc, 5)
    ours = race({"us": partial(speed, aligner, count, unrelated)})["us"]
    yield "aligner, 5 channels, nothing shared", {
        "us": ours,
        "a KrakenSDR": 2.4,
    }, f"{2.4 / ours:.0%} of a core"

    def search() -> float:  # unrelated signals, on which every frequency is tried
        start = time.perf_counter()
        fracdelay.estimate_delay(signal[:8192], signal[-8192:], max_freq=0.01)
        return 8192e-6 / (time.perf_counter() - start)

    ours = race({"us": search})["us"]
    yield "a search of 8192 items over 0.01", {
        "us": ours,
        "in 50 ms": 8192e-6 / 0.05,
    }, f"{8.192 / ours:.0f} ms"


def hardware_job() -> Result:
    core = fracdelay.hardware_core(fracdelay.interpolator.lagrange(3), is_complex=True)
    contenders = {
        "us": partial(fracdelay.hardware_delay_cc, core, 0.4),
        "copy": partial(blocks.copy, ITEM),
    }
    speeds = {who: partial(speed, make, 20_000_000) for who, make in contenders.items()}
    return "16-bit cubic, bit-true", race(speeds), ""


def path_jobs() -> Iterator[Result]:
    eva = partial(fracdelay.fading_channel_cc, 30.72e6, "EVA")
    sizes = np.sqrt(np.mean(abs(eva(3e6).gains(10000)) ** 2, 0))
    # Its last path needs 4 taps after it, and 8 sinusoids are its default.
    stock = partial(
        channels.selective_fading_model,
        8,
        70 / 30.72e6,
        False,
        0,
        0,
        eva().delays().tolist(),
        sizes.tolist(),
        82,
    )
    yield "EVA fading at 30.72 MS/s", race(
        {
            "us": partial(speed, eva, 20_000_000),
            "selective_fading_model": partial(speed, stock, 60_000),
        }
    ), ""
    two = [partial(blocks.null_source, ITEM)] * 2
    mimo = partial(eva, ntx=2, nrx=2, correlation="medium")
    with only_avx2():
        speeds = race(
            {
                "us": partial(speed, mimo, 20_000_000, two),
                "a single link": partial(speed, eva, 20_000_000),
            }
        )
    yield "EVA fading, 2 by 2, AVX2", speeds, f"{30.72 / speeds['us']:.0%} of a core"
    echoes = partial(
        fracdelay.multitap_delay_cc,
        np.linspace(0, 1000, 256),
        np.exp(1j * np.arange(256)),
    )
    one = partial(fracdelay.farrow_delay_cc, 0.4)
    yield "256 steady paths", race(
        {
            "us": partial(speed, echoes, 20_000_000),
            "one path": partial(speed, one, 20_000_000),
        }
    ), ""


def chunk_job() -> Result:
    x = np.ones(1 << 22, np.complex64)
    stream, chunks = fracdelay.resample_stream(44100, 48000), np.split(x, 1024)

    def timed(call: Callable[[], object]) -> float:
        start = time.perf_counter()
        call()
        return len(x) / (time.perf_counter() - start) / 1e6

    contenders: dict[str, Callable[[], object]] = {
        "us": lambda: sum(len(stream.process(chunk)) for chunk in chunks),
        "one call": partial(fracdelay.resample, x, 44100, 48000),
    }
    return (
        "resample_stream, chunks of 4096",
        race({name: partial(timed, call) for name, call in contenders.items()}),
        "",
    )


def results() -> Iterator[Result]:
    yield from delay_jobs()
    yield from resampler_jobs()
    yield from burst_jobs()
    with tempfile.TemporaryDirectory() as folder:
        with only_avx2():
            yield from symbol_sync_jobs(folder)
            yield from unknown_rate_jobs(folder)
        yield from aligner_jobs(folder)
    yield hardware_job()
    yield from path_jobs()
    yield chunk_job()
