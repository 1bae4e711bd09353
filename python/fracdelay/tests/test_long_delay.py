# SPDX-License-Identifier: GPL-3.0-or-later
"""The command delays a file by more than it would hold in memory."""

from pathlib import Path

import numpy as np
import pytest
from command import figures, in_scratch_folder, save  # noqa: F401
from gnuradio import fracdelay
from signals import noise
from test_files import peak_megabytes


@pytest.mark.parametrize(
    "amount", ["--delay 10s", "--delay -10s", "--delay 27s", "--profile p.csv"]
)
def test_a_long_delay_takes_no_memory(amount):
    save("a.cf32", noise(1000))
    Path("p.csv").write_text("0 10\n1 -10\n")
    assert peak_megabytes(f"delay a.cf32 b.cf32 --rate 2.4M {amount}") < 100
    assert Path("b.cf32").read_bytes().replace(b"\x80", b"\0") == bytes(8000)


@pytest.mark.parametrize("delay", [300_000.4, -300_000.4, 699_995.5, -699_995.5])
def test_a_long_delay_is_exact_at_both_ends(delay):
    save("a.cf32", x := noise(700_000, bandwidth=0.8))
    Path("p.csv").write_text(f"0 {delay / 1e6}\n1 {delay / 1e6}\n")
    expected = fracdelay.delay(x, delay, bandwidth=0.91) * np.exp(
        -2j * np.pi * 0.123 * delay
    )
    for amount in (f"--delay {delay}", "--profile p.csv"):
        figures(f"delay a.cf32 b.cf32 --force --rate 1M --carrier 123k {amount}")
        assert abs(np.fromfile("b.cf32", np.complex64) - expected).max() < 1e-4


@pytest.mark.parametrize("seed", range(4))
def test_a_profile_that_swings_and_jumps_by_more_than_memory_holds(seed):
    rng = np.random.default_rng(seed)
    n = np.arange(1_500_000)
    save("a.cf32", np.exp(0.7j * n).astype(np.complex64))
    rows = np.sort([0, len(n), *(at := rng.uniform(0, len(n), 6)), *(at[:3] + 0.5)])
    delays = rng.uniform(-4e5, 4e5, len(rows))
    np.savetxt("p.csv", np.c_[rows, delays] / 1e6)
    command = "delay a.cf32 b.cf32 --rate 1M --carrier 123k --profile p.csv"
    assert peak_megabytes(command) < 100
    late = np.interp(n, rows, delays)
    inside = np.minimum(n - late, len(n) - (n - late))
    expected = np.exp(0.7j * (n - late) - 2j * np.pi * 0.123 * late) * (inside > 0)
    errors = abs(np.fromfile("b.cf32", np.complex64) - expected)
    assert errors[abs(inside) > 35].max() < 1e-4
