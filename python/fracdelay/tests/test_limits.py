# SPDX-License-Identifier: GPL-3.0-or-later
"""Just inside each limit it works; just past, it is refused before anything is allocated.

Each runs in a process of its own, under a cap on memory. Time is not capped, as a busy
machine stretches even a process's own processor time.
"""

import sys
from pathlib import Path

import pytest
from programs import execute

PREAMBLE = f"""
import resource, sys
sys.path.insert(0, {str(Path(__file__).parent)!r})
import numpy as np
from gnuradio import blocks, gr
from gnuradio.fracdelay import *
from flowgraphs import run, source, sink
from signals import Tones, noise, peak_db

def cap(megabytes):
    used = int(open("/proc/self/statm").read().split()[5]) * resource.getpagesize()
    resource.setrlimit(resource.RLIMIT_DATA, (used + (megabytes << 20), -1))

def error_of(block, delay, bandwidth=0.8):
    signal, n = Tones(bandwidth), np.arange(12000)
    return peak_db((run(block, signal(n)).y - signal(n - delay))[3000:-3000])

def aligned(block, channels, count):
    top, x = gr.top_block(), noise(count).astype(np.complex64)
    for port in range(channels):
        np.roll(x, port).tofile(f"{{port}}.cf32")
        samples = blocks.file_source(8, f"{{port}}.cf32")
        top.connect(samples, (block, port), blocks.null_sink(8))
    top.run()
    return abs(block.delay(channels - 1) - (channels - 1)) < 0.01
"""

INSIDE = {
    "sinc taps": (100, "error_of(sinc_delay_cc(0.3, 4096), 0.3) < -90"),
    "interpolator": (
        100,
        (
            "error_of(farrow_delay_cc(0.3, interpolator.minimax(512, 15, 0.98)), 0.3,"
            " 0.98) < -125"
        ),
    ),
    "specification": (
        100,
        (
            "error_of(farrow_delay_cc(0.3, interpolator.for_spec(0.98, -120)), 0.3, 0.98)"
            " < -120"
        ),
    ),
    "delay range": (
        900,
        "error_of(farrow_delay_cc(0.3, min_delay=0, max_delay=2**26), 0.3) < -80",
    ),
    "look-ahead": (
        1700,
        "error_of(farrow_delay_cc(0.3, min_delay=1 - 2**26, max_delay=1), 0.3) < -80",
    ),
    "ratio up": (
        200,
        "len(run(farrow_resampler_cc(1, 1024), np.ones(99, complex)).y) == 99 * 1024",
    ),
    "ratio down": (
        300,
        (
            "peak_db(run(farrow_resampler_ff(1024, 1, 0.98, -120),"
            " np.ones(1000000)).y[460:-460] - 1) < -120"
        ),
    ),
    "channels": (1700, "aligned(aligner_cc(64), 64, 20000)"),
    "window": (800, "aligned(aligner_cc(2, 2**21, 2**22), 2, 2**22)"),
    "profile": (
        500,
        "error_of(profile_delay_cc(1, np.arange(1e7), np.full(10**7, 0.3)), 0.3) < -80",
    ),
}
PAST = [
    "sinc_delay_cc(0.3, 4097)",
    "interpolator.minimax(513, 15, 0.98)",
    "interpolator.minimax(512, 16, 0.98)",
    "interpolator(np.ones((513, 2)))",
    "interpolator.for_spec(0.981, -80)",
    "interpolator.for_spec(0.8, -120.1)",
    "farrow_delay_cc(0.3, min_delay=-1, max_delay=2**26)",
    "sinc_delay_cc(1e300)",
    "farrow_resampler_cc(1, 1024.001)",
    "resample(np.ones(9), 1024.001, 1)",
    "aligner_cc(65)",
    "delay_estimator_cc(2, 1024, 2**22 + 1)",
    "profile_delay_cc(1, too_many, too_many)",
    "symbol_sync_cc(4097)",
]


@pytest.mark.parametrize("limit", INSIDE)
def test_just_inside_works(limit, tmp_path):
    megabytes, check = INSIDE[limit]
    execute(
        tmp_path,
        sys.executable,
        "-c",
        f"{PREAMBLE}\ncap({megabytes})\nassert {check}",
    )


def test_memory_that_cannot_be_had_is_refused(tmp_path):
    script = f"""{PREAMBLE}
import pytest
block, stream = farrow_delay_cc(2, nchannels=4), delay_stream(2)
stream.process([1j])
cap(500)
with pytest.raises(ValueError, match="memory for the delay lines is 2... MB"):
    farrow_delay_cc(6e7, nchannels=4)
with pytest.raises(ValueError, match="fit in memory"):
    stream.set_delay(6e7)
block.set_delay(6e7)
assert block.delay() == stream.delay() == 2

block = farrow_delay_cc(2)
assert run(block, np.ones(9, complex), added=np.full(9, 6e7)).y.sum() == 7
"""
    assert "there is no memory" in execute(tmp_path, sys.executable, "-c", script)


def test_just_past_is_refused_at_once(tmp_path):
    script = f"""{PREAMBLE}
too_many = np.arange(1e7 + 1)
open("long.txt", "w").write("0 0\\n" * (10**7 + 1))

def refused(call):
    try:
        eval(call)
    except ValueError as error:
        return "must be" in str(error) or "at most" in str(error)

assert refused("read_profile('long.txt')")
cap(10)
for call in {PAST!r}:
    assert refused(call), call
"""
    execute(tmp_path, sys.executable, "-c", script)
