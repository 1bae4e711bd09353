# SPDX-License-Identifier: GPL-3.0-or-later
"""Schedules a jump and a glide by message, then reads the delay back off a ramp."""

import numpy as np
import pmt
from gnuradio import blocks, fracdelay, gr


def main() -> None:
    ramp = np.arange(300.0)
    delay = fracdelay.farrow_delay_ff(1.25, fracdelay.interpolator.lagrange(3))
    for command in (
        {"delay": 4.5, "offset": 100},
        {"delay": 0.5, "offset": 150, "ramp": 100},
    ):
        delay.to_basic_block()._post(pmt.intern("delay"), pmt.to_pmt(command))

    top, sink = gr.top_block(), blocks.vector_sink_f()
    top.connect(blocks.vector_source_f(ramp), delay, sink)
    top.run()

    measured = ramp - sink.data()
    for item in (50, 99, 100, 150, 175, 200, 250, 290):
        print(f"item {item:3}: delay {measured[item]:.2f}")


if __name__ == "__main__":
    main()
