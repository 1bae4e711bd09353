# SPDX-License-Identifier: GPL-3.0-or-later
"""Hides a delay in a noisy copy of a signal, measures it, and takes it out again."""

import numpy as np
from gnuradio import fracdelay


def main() -> None:
    rng = np.random.default_rng(0)
    x = fracdelay.resample(rng.standard_normal(10000), 1, 1.6)  # leaves room in the band
    late = fracdelay.delay(x, 37.28) + 0.01 * rng.standard_normal(len(x))

    found = fracdelay.estimate_delay(x, late)
    print(f"delay {found.delay:.3f} samples, coherence {found.coherence:.4f}")
    error = (fracdelay.delay(late, -found.delay) - x)[100:-100]
    print(f"what is left is the noise: {20 * np.log10(error.std()):.0f} dB")


if __name__ == "__main__":
    main()
