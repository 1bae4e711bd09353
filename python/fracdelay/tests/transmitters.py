# SPDX-License-Identifier: GPL-3.0-or-later
"""A sink that holds a stream to the rules by which transmitters take bursts.

The rules are those of gr-uhd's usrp_sink.h, gr-soapy's sink_impl.cc and gr-iio's
device_sink.h, in GNU Radio 3.10.
"""

from dataclasses import dataclass, field

import numpy as np
import pmt
from gnuradio import gr


@dataclass
class Burst:
    time: tuple = None
    samples: list = field(default_factory=list)


class Transmitter(gr.sync_block):
    """`sent` has each burst that has ended; `faults`, each rule that was broken."""

    def __init__(self, kind, length_key="", buffer_size=None):
        super().__init__(kind, [np.complex64], None)
        assert kind == "usrp" or length_key, "only a USRP knows start and end tags"
        self.kind, self.length_key, self.buffer_size = kind, length_key, buffer_size
        self.sent, self.faults, self.burst, self.left = [], [], None, 0

    def work(self, inputs, _):
        tags = {}
        for tag in self.get_tags_in_window(0, 0, len(inputs[0])):
            tags.setdefault(tag.offset, {})[str(tag.key)] = tag.value
        for item, sample in enumerate(inputs[0], self.nitems_read(0)):
            self.take(item, complex(sample), tags.get(item, {}))
        return len(inputs[0])

    def take(self, item, sample, tags):
        starts = (self.length_key or "tx_sob") in tags
        if starts:
            if self.burst:
                self.faults.append(f"the burst before item {item} is cut short")
            self.burst = Burst()
            if self.length_key:
                self.left = pmt.to_long(tags[self.length_key])
            if self.kind == "iio" and self.left != self.buffer_size:
                self.faults.append(f"a packet of {self.left} does not fit the buffer")
        if not self.burst:
            return self.faults.append(f"item {item} is in a gap, and is dropped")
        if "tx_time" in tags and self.kind == "usrp":
            seconds, fraction = (pmt.tuple_ref(tags["tx_time"], i) for i in (0, 1))
            self.burst.time = pmt.to_uint64(seconds), pmt.to_double(fraction)
            if not starts:
                self.faults.append(f"tx_time is in mid-burst, at item {item}")
        self.burst.samples.append(sample)
        self.left -= 1
        if self.left == 0 if self.length_key else "tx_eob" in tags:
            self.sent.append(self.burst)
            self.burst = None
