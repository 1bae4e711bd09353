# SPDX-License-Identifier: GPL-3.0-or-later
"""A block in a real flowgraph, which comes to rest after each event."""

import numpy as np
import pmt
from flowgraphs import post, tag, wait_until
from gnuradio import blocks, gr


class Feeder(gr.sync_block):
    """Channel k carries the samples times k + 1, and every channel has the tags."""

    def __init__(self, nchannels):
        super().__init__("feeder", None, [np.complex64] * nchannels)
        self.chunks, self.is_ending = [], False
        self.message_port_register_in(pmt.intern("wake"))

    def work(self, _, outputs):
        if not self.chunks:
            return -1 if self.is_ending else 0
        x, tags = self.chunks[0]
        count = min(len(x), len(outputs[0]))
        for port, output in enumerate(outputs):
            output[:count] = x[:count] * (port + 1)
            for item, key, value in tags:
                if item < count:
                    self.add_item_tag(
                        port, tag(self.nitems_written(0) + item, key, value)
                    )
        later = [(item - count, *rest) for item, *rest in tags if item >= count]
        self.chunks[:1] = [(x[count:], later)] * (count < len(x))
        return count


class Collector(gr.sync_block):
    """Counts items for itself, since the scheduler's numbers restart."""

    def __init__(self):
        super().__init__("collector", [np.complex64], None)
        self.y, self.tags = [], []

    def work(self, inputs, _):
        shift = len(self.y) - self.nitems_read(0)
        for each in self.get_tags_in_window(0, 0, len(inputs[0])):
            self.tags.append(
                (each.offset + shift, str(each.key), pmt.to_python(each.value))
            )
        self.y.extend(inputs[0])
        return len(inputs[0])


class Rig:
    def __init__(self, block, forks=False):
        """With `forks`, channel 0 also goes round the block, from a short buffer."""
        self.block, self.top, self.source = block, gr.top_block(), None
        self.ninputs = block.input_signature().min_streams()
        self.sinks = [Collector() for _ in range(block.output_signature().min_streams())]
        for port, sink in enumerate(self.sinks):
            self.top.connect((block, port), sink)
        self.inputs = [(block, port) for port in range(self.ninputs)]
        if forks:
            fork, join = blocks.multiply_const_cc(1), blocks.add_cc()
            fork.set_max_output_buffer(512)
            path = blocks.copy(8), block, blocks.copy(8)
            self.top.connect(fork, *path, join, blocks.null_sink(8))
            self.top.connect(fork, (join, 1))
            self.inputs[0] = fork
        self.retired = []  # Python has to keep a block alive while the scheduler has it
        self.replace_source()
        self.is_running = False

    @property
    def outputs(self):
        return len(self.sinks[0].y) if self.sinks else 0

    def replace_source(self):
        old, self.source = self.source, Feeder(self.ninputs)
        self.retired.append(old)
        for port, end in enumerate(self.inputs):
            if old:
                self.top.disconnect((old, port), end)
            self.top.connect((self.source, port), end)

    def start(self):
        self.top.start()
        self.is_running, self.fed = True, 0

    def stop(self):
        if self.is_running:
            self.top.stop()
            self.top.wait()
        self.is_running = False

    def reconfigure(self, change=lambda: None):
        self.top.lock()
        change()
        self.top.unlock()
        self.fed = 0
        self.settle()  # a setter may have freed outputs that were held back

    def feed(self, x, tags):
        """tags are (item of x, key, value)."""
        self.source.chunks.append((x, tags))
        self.fed += len(x)
        post(self.source, "wake", True)
        wait_until(lambda: self.block.nitems_read(0) == self.fed)
        self.settle()

    def end_input(self):
        self.source.is_ending = True
        post(self.source, "wake", True)
        wait_until(self.block.detail().done)
        self.drain()

    def send(self, port, message):
        post(self.block, port, message)
        wait_until(lambda: self.block.to_basic_block().empty_p(pmt.intern(port)))
        self.settle()

    def drain(self):
        for port, sink in enumerate(self.sinks):
            wait_until(lambda: sink.nitems_read(0) == self.block.nitems_written(port))

    def settle(self):
        """A thread takes messages between calls, so a call lies between two rounds."""
        ping, before = pmt.cons(pmt.intern("done"), pmt.from_long(0)), None
        while before != self.outputs:
            before = self.outputs
            for _ in range(3):
                post(self.block, "system", ping)
                wait_until(
                    lambda: self.block.to_basic_block().empty_p(pmt.intern("system"))
                )
            self.drain()
