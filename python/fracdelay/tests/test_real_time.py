# SPDX-License-Identifier: GPL-3.0-or-later
"""What is slow stays out of work(), lets other threads run, and survives a fork."""

import sys
import threading

import numpy as np
import pytest
from gnuradio import fracdelay
from programs import execute

# GNU Radio writes FFTW's wisdom to a file whenever it plans.
WATCH_THE_PLANNER = """
import numpy as np, pathlib
from flowgraphs import *
def wisdom():
    return [path.stat().st_mtime_ns for path in pathlib.Path.home().rglob("*wisdom")]
def planning(make, change, tags=()):
    x = np.random.default_rng(0).standard_normal(3_000_000) + 0j
    block, top = make(), gr.top_block()
    gate = Gate(x, tags=tags)
    for port in range(block.input_signature().min_streams()):
        top.connect(gate, (block, port), blocks.null_sink(8))
    for limit in (1_200_000, len(x)):
        before = wisdom()
        gate.open_to(limit)
        if limit < len(x):
            top.start()
        wait_until(lambda: block.nitems_read(0) == limit)
        assert wisdom() == before
        change(block)
    top.wait()
    assert wisdom()
"""


@pytest.mark.parametrize(
    "case",
    [
        "fracdelay.aligner_cc(max_freq=0.01), lambda it: None",
        "fracdelay.symbol_sync_cc(4, bursts=fracdelay.bursts('len'),"
        " matched_filter=True), lambda it: it.set_sps(20), [tag(0, 'len', 3_000_000)]",
    ],
    ids=lambda case: case.split("(")[0],
)
def test_no_fft_is_planned_inside_work(case, tmp_path):
    helpers = f"import sys; sys.path += {sys.path}"
    execute(
        tmp_path,
        sys.executable,
        "-c",
        f"{helpers}{WATCH_THE_PLANNER}planning(lambda: {case})",
    )


def lets_python_run(slow, tries=100_000):
    """With no switching by the clock, a thread runs only when the other lets go."""
    is_inside, was_seen, interval = False, False, sys.getswitchinterval()

    def work():
        nonlocal is_inside
        is_inside = True
        for _ in range(tries):  # the other thread may be slow to wake
            if not was_seen:
                slow()
        is_inside = False

    sys.setswitchinterval(1000)
    try:
        thread = threading.Thread(target=work)
        thread.start()
        while thread.is_alive():
            was_seen |= is_inside
            thread.join(1e-4)
    finally:
        sys.setswitchinterval(interval)
    return was_seen


def slow_calls():
    x = np.zeros(3_000_000, np.float32)
    fine = {"bandwidth": 0.97, "error_db": -120}
    block = fracdelay.farrow_resampler_ff(48000, 48000, **fine)
    stream, late = fracdelay.resample_stream(3, 7, **fine), fracdelay.delay_stream(
        0.3, **fine
    )
    stream.process(x[:9])
    late.process(x[:9])
    core = fracdelay.interpolator.for_spec()
    return {
        "constructor": lambda: fracdelay.farrow_resampler_ff(48000, 17000, **fine),
        "setter": lambda: block.set_out_rate(29000),
        "stream": lambda: fracdelay.resample_stream(48000, 11000, **fine),
        "stream setter": lambda: stream.set_out_rate(1.9),
        "resampling": lambda: stream.process(x),
        "delaying": lambda: late.process(x),
        "core": lambda: fracdelay.hardware_core(core, error_db=-70),
    }


def test_nothing_holds_the_gil_while_it_designs_or_filters():
    assert not lets_python_run(lambda: sum(range(10**6)), tries=3)
    assert [
        name for name, call in slow_calls().items() if not lets_python_run(call)
    ] == []


def test_threads_may_share_a_stream():
    stream, counts = fracdelay.resample_stream(3, 7), []
    counts.append(len(stream.process(np.ones(3))))

    def feed():
        counts.extend(len(stream.process(np.ones(3000))) for _ in range(300))

    threads = [threading.Thread(target=feed) for _ in range(3)]
    for step in ("start", "join"):
        for thread in threads:
            getattr(thread, step)()
    assert sum(counts) + len(stream.flush()) == 7 + 900 * 7000


FORK_WHILE_DESIGNING = """
import itertools, os, signal, threading, time
from gnuradio import fracdelay
def design(i):
    fracdelay.interpolator.for_spec(0.9, -90 - i * step)
    fracdelay.farrow_resampler_ff(48000, 30000, 0.9, -90 - i * step)
    fracdelay.sinc_delay_cc(0.3, 999)
def keep_designing():
    for i in itertools.count():
        design(i)
threading.Thread(target=keep_designing, daemon=True).start()
for i in range(forks):
    time.sleep(0.001 + step)
    if (child := os.fork()) == 0:
        signal.alarm(60)
        design(-i - 1)
        os._exit(0)
    assert os.waitpid(child, 0)[1] == 0
os._exit(0)
"""


@pytest.mark.parametrize(
    "forks, step", [(12, 0.01), (200, 0)], ids=["new designs", "only new blocks"]
)
def test_a_fork_during_a_design_does_not_hang_the_child(tmp_path, forks, step):
    script = f"forks, step = {forks}, {step}" + FORK_WHILE_DESIGNING
    execute(tmp_path, sys.executable, "-c", script)
