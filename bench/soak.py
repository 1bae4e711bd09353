# SPDX-License-Identifier: GPL-3.0-or-later
"""Runs each block for a very long time under random commands, checking as it goes.

usage: soak.py [ITEMS [NAME...]]
"""

from __future__ import annotations

import bisect
import sys
import time
from collections.abc import Callable, Sequence
from fractions import Fraction
from typing import Any

import numpy as np
import pmt
from gnuradio import blocks, fracdelay, gr
from numpy.typing import NDArray

import two_clocks
from flowgraph_jobs import ITEM, resident_megabytes

PERIOD = 65536  # the input repeats, with one tag each time
BINS = np.array([-24001, 777, 9000, 26000])  # its tones, in cycles a period
COMMANDS = 20000
Signal = NDArray[np.complex128]
rng = np.random.default_rng(1)


def tones(t: Any, bins: NDArray[np.int64] = BINS) -> Signal:
    return np.asarray(
        np.exp(2j * np.pi * np.multiply.outer(t, bins) / PERIOD).mean(axis=-1)
    )


def repeating(x: Signal) -> gr.basic_block:
    tag = gr.tag_t()
    tag.offset, tag.key, tag.value = 100, pmt.intern("mark"), pmt.PMT_T
    return blocks.vector_source_c(x, True, 1, [tag])


def post(block: gr.basic_block, port: str, **command: float) -> None:
    block.to_basic_block()._post(pmt.intern(port), pmt.to_pmt(command))


def random_items(count: int) -> list[int]:
    return sorted(set(rng.integers(1000, count, COMMANDS).tolist()))


class Checker(gr.sync_block):
    """Counts tags, and compares one item of every call with what it should be."""

    def __init__(self, expected: Callable[[int], complex], last: int) -> None:
        super().__init__("checker", [np.complex64], None)
        self.expected, self.last = expected, last
        self.worst, self.tags = 0.0, 0

    def work(self, inputs: Sequence[Signal], _: object) -> int:
        item, count = self.nitems_read(0), len(inputs[0])
        if PERIOD < item < self.last:
            self.worst = float(
                np.maximum(self.worst, abs(inputs[0][0] - self.expected(item)))
            )
        self.tags += len(self.get_tags_in_window(0, 0, count))
        return count


def watch(
    top: gr.top_block, block: gr.basic_block, count: int, meddle: Callable[[], object]
) -> float:
    """Runs to the end, and returns the megabytes gained after the first tenth."""
    top.start()
    sizes = []
    while block.nitems_read(0) < count:
        time.sleep(1)
        meddle()
        sizes.append(resident_megabytes())
    top.wait()
    return max(sizes) - max(sizes[: len(sizes) // 10 + 1])


def soak(
    block: gr.basic_block,
    signals: list[Signal],
    count: int,
    outputs: int,
    expected: Callable[[int], complex],
    limit_db: float,
    meddle: Callable[[], object] = int,
) -> str:
    top, checker = gr.top_block(), Checker(expected, outputs - PERIOD)
    for port, x in enumerate(signals):
        head = blocks.head(ITEM, count)
        for each, output in ((head, 0), (block, port)):
            each.set_min_output_buffer(output, 2 * PERIOD)
        top.connect(
            repeating(x),
            head,
            (block, port),
            checker if port == len(signals) - 1 else blocks.null_sink(ITEM),
        )
    growth = watch(top, block, count, meddle)
    error_db = 20 * np.log10(checker.worst)
    report = (
        f"{checker.nitems_read(0)} items, worst error {error_db:.0f} dB,"
        f" {checker.tags} tags, memory {growth:+.1f} MB"
    )
    assert (
        (checker.nitems_read(0), checker.tags) == (outputs, count // PERIOD)
        and error_db < limit_db
        and growth < 5
    ), report
    return report


def delayed(corners: Any, delays: Any) -> Callable[[int], complex]:
    corners, delays = np.array(corners, float), np.array(delays, float)
    return lambda n: complex(tones(n % PERIOD - np.interp(n, corners, delays)))


def commanded(block: gr.basic_block, count: int, glides: bool, limit_db: float) -> str:
    items, corners, delays = random_items(count), [0], [0.0]
    for item, following in zip(items, items[1:]):
        target, ramp = (
            rng.uniform(-16, 4096),
            int(rng.integers(following - item)) * glides,
        )
        post(block, "delay", delay=target, offset=item, ramp=ramp)
        corners += [item - (ramp == 0), item + ramp]
        delays += [delays[-1], target]
    return soak(
        block,
        [tones(np.arange(PERIOD))],
        count,
        count,
        delayed(corners, delays),
        limit_db,
    )


def profile(count: int) -> str:
    items = np.array([0, *random_items(count), count])
    delays = rng.uniform(-2000, 2000, len(items))
    block = fracdelay.profile_delay_cc(
        2**20, 1.8e9 + items / 2**20, delays / 2**20, 1.8e9
    )
    return soak(
        block, [tones(np.arange(PERIOD))], count, count, delayed(items, delays), -80
    )


def resampler(count: int) -> str:
    block, in_rate = fracdelay.farrow_resampler_cc(10**6, 10**6), 10**6
    items, times, steps = [0], [Fraction(0)], [Fraction(1)]
    for item in random_items(count // 2):
        out_rate = int(rng.integers(600_000, 2_000_000))
        post(block, "rate", out_rate=out_rate, offset=item)
        times.append(
            Fraction(
                round((times[-1] + (item - items[-1]) * steps[-1]) * 2**100), 2**100
            )
        )
        items.append(item)
        steps.append(Fraction(in_rate, out_rate))

    def expected(m: int) -> complex:
        i = bisect.bisect_right(items, m) - 1
        return complex(
            tones(float((times[i] + (m - items[i]) * steps[i]) % PERIOD), BINS // 2)
        )

    outputs = items[-1] - (times[-1] - count) // steps[-1]
    return soak(
        block, [tones(np.arange(PERIOD), BINS // 2)], count, outputs, expected, -80
    )


def symbol_sync(count: int, detector: fracdelay.detector) -> str:
    nsymbols = 16400  # 0.1% more than 4 samples a symbol would give
    symbols = np.exp(0.5j * np.pi * (rng.integers(4, size=nsymbols) + 0.5))
    bins = np.rint(np.fft.fftfreq(PERIOD, 1) * PERIOD).astype(int)
    pulse = np.cos(np.pi / 2 * np.clip((abs(bins) / nsymbols - 0.325) / 0.35, 0, 1)) ** 2
    x = np.fft.ifft(np.fft.fft(symbols)[bins % nsymbols] * pulse) * PERIOD / nsymbols
    block = fracdelay.symbol_sync_cc(4, detector)
    return soak(
        block,
        [x],
        count,
        count // PERIOD * nsymbols,
        lambda n: complex(symbols[n % nsymbols]),
        -12,
        lambda: block.set_loop_bw(rng.choice([0.002, 0.003, 0.004])),
    )


def noise_pair() -> list[Signal]:
    frequency = np.fft.fftfreq(PERIOD, 1)
    spectrum = (
        np.exp(2j * np.pi * rng.random(PERIOD)) * (abs(frequency) < 0.4) * PERIOD**0.5
    )
    return [
        np.fft.ifft(spectrum * np.exp(-2j * np.pi * frequency * delay))
        for delay in (0, 37.3)
    ]


def aligner(count: int) -> str:
    block, signals = fracdelay.aligner_cc(), noise_pair()
    for item in random_items(count):
        post(block, "freeze", freeze=int(rng.integers(2)), offset=item + PERIOD)
    return soak(
        block, signals, count, count, lambda n: complex(signals[0][n % PERIOD]), -55
    )


def estimator(count: int) -> str:
    top, block = gr.top_block(), fracdelay.delay_estimator_cc(2, 256, PERIOD)
    listener = gr.basic_block("listener", None, None)
    found = {"count": 0.0, "worst": 0.0}

    def hear(message: object) -> None:
        found["count"] += 1
        found["worst"] = max(found["worst"], abs(pmt.to_python(message)["delay"] - 37.3))

    listener.hear = hear
    listener.message_port_register_in(pmt.intern("in"))
    listener.set_msg_handler(pmt.intern("in"), hear)
    top.msg_connect(block, "estimate", listener, "in")
    for port, x in enumerate(noise_pair()):
        top.connect(repeating(x), blocks.head(ITEM, count), (block, port))
    growth = watch(top, block, count, int)
    report = (
        f"{found['count']:.0f} estimates, worst error {found['worst']:.1e} samples,"
        f" memory {growth:+.1f} MB"
    )
    assert (
        found["count"] == count // PERIOD and found["worst"] < 1e-3 and growth < 5
    ), report
    return report


def restarts(_: int) -> str:
    top, source, end = gr.top_block(), repeating(noise_pair()[0]), blocks.null_sink(ITEM)
    align, estimate = fracdelay.aligner_cc(2, 64, 512), fracdelay.delay_estimator_cc(
        2, 64, 512
    )
    chain = [
        fracdelay.sinc_delay_cc(0.3),
        fracdelay.farrow_delay_cc(-0.3),
        fracdelay.profile_delay_cc(1, [0], [2.5]),
    ]
    top.connect(
        source,
        *chain,
        (align, 1),
        fracdelay.farrow_resampler_cc(2, 3),
        fracdelay.symbol_sync_cc(2),
        end,
    )
    top.connect(source, align, estimate)
    top.connect(source, (estimate, 1))
    sizes = []
    for _ in range(1000):
        top.start()
        top.lock()
        top.unlock()
        deadline = time.monotonic() + 30
        while end.nitems_read(0) == 0:
            assert time.monotonic() < deadline, "the flowgraph has stalled"
            time.sleep(0.001)
        top.stop()
        top.wait()
        sizes.append(resident_megabytes())
    growth = max(sizes[900:]) - max(sizes[100:200])
    assert growth < 5, growth
    return f"1000 cycles of start, lock, unlock and stop, memory {growth:+.1f} MB"


TRIALS: dict[str, Callable[[int], str]] = {
    "sinc_delay": lambda count: commanded(fracdelay.sinc_delay_cc(0), count, False, -60),
    "farrow_delay": lambda count: commanded(
        fracdelay.farrow_delay_cc(0), count, True, -80
    ),
    "profile_delay": profile,
    "farrow_resampler": resampler,
    "feedforward": lambda count: symbol_sync(count, fracdelay.detector.feedforward),
    "gardner": lambda count: symbol_sync(count, fracdelay.detector.gardner),
    "aligner": aligner,
    "delay_estimator": estimator,
    "restarts": restarts,
    "two_clocks": lambda _: two_clocks.paced_runs(),
    "sound_card": lambda _: two_clocks.sound_card_runs(),
}


def main() -> None:
    count = -(-int(float(sys.argv[1]) if sys.argv[1:] else 1e10) // PERIOD) * PERIOD
    for name in sys.argv[2:] or TRIALS:
        print(f"{name}: {TRIALS[name](count)}", flush=True)


if __name__ == "__main__":
    main()
