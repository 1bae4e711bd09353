# SPDX-License-Identifier: GPL-3.0-or-later
"""Small flowgraphs around one block."""

import time
from dataclasses import dataclass

import numpy as np
import pmt
from gnuradio import blocks, fracdelay, gr


def make(name, x, *args, **kwargs):
    """The variant of a block that suits the samples x."""
    return getattr(fracdelay, name + ("_cc" if np.iscomplexobj(x) else "_ff"))(
        *args, **kwargs
    )


def to_pmt(value):
    if isinstance(value, pmt.pmt_base):
        return value
    if isinstance(value, dict):
        result = pmt.make_dict()
        for key, item in value.items():
            result = pmt.dict_add(result, pmt.intern(key), to_pmt(item))
        return result
    return pmt.to_pmt(value.item() if isinstance(value, np.generic) else value)


def tag(offset, key="mark", value=None):
    result = gr.tag_t()
    result.offset = int(offset)
    result.key = pmt.intern(key)
    result.value = to_pmt(int(offset) if value is None else value)
    return result


def rx_time(offset, seconds, fraction):
    value = pmt.make_tuple(pmt.from_uint64(seconds), pmt.from_double(fraction))
    return tag(offset, "rx_time", value)


def post(block, port, *messages):
    for message in messages:
        block.to_basic_block()._post(pmt.intern(port), to_pmt(message))


def source(x, tags=(), repeat=False):
    kind = blocks.vector_source_c if np.iscomplexobj(x) else blocks.vector_source_f
    return kind(np.asarray(x).tolist(), repeat, 1, list(tags))


def sink(x):
    return blocks.vector_sink_c() if np.iscomplexobj(x) else blocks.vector_sink_f()


@dataclass
class Output:
    y: np.ndarray
    tags: list

    @classmethod
    def of(cls, vector_sink):
        return cls(np.array(vector_sink.data()), vector_sink.tags())

    def tagged(self, key="mark"):
        """(offset, value) of each tag with this key."""
        return [
            (t.offset, pmt.to_python(t.value)) for t in self.tags if str(t.key) == key
        ]


def run(block, x, tags=(), most=None, added=None):
    """x through a block, at most `most` items a call; `added` feeds input 1."""
    top = gr.top_block()
    end = sink(x)
    top.connect(source(x, tags), block, end)
    if added is not None:
        top.connect(source(added), (block, 1))
    if most:  # the limit that top.run() takes has no effect in GNU Radio 3.10.5
        block.set_max_noutput_items(most)
    top.run()
    return Output.of(end)


def listen(top, block, port):
    """Returns a function that gives the messages sent so far, as Python values."""
    debug = blocks.message_debug()
    top.msg_connect(block, port, debug, "store")
    return lambda: [
        pmt.to_python(debug.get_message(i)) for i in range(debug.num_messages())
    ]


def wait_until(condition, seconds=30):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline, "the flowgraph has stalled"
        time.sleep(0.001)


def wait_until_idle(block):
    """A block's thread takes messages only between calls, so one marks a call's end."""
    written = None
    while written != block.nitems_written(0):
        written = block.nitems_written(0)
        post(block, "system", pmt.cons(pmt.intern("done"), pmt.from_long(0)))
        wait_until(lambda: block.to_basic_block().empty_p(pmt.intern("system")))
        time.sleep(0.01)


class Gate(gr.sync_block):
    """A source that pauses where it is told, so that a test can act at a known point."""

    def __init__(self, x, marks=(), tags=()):
        kind = np.complex64 if np.iscomplexobj(x) else np.float32
        super().__init__("gate", None, [kind])
        self.x, self.marks, self.limit, self.sent = x, marks, 0, 0
        self.tags = tags
        self.message_port_register_in(pmt.intern("wake"))

    def open_to(self, limit):
        self.limit = limit
        post(self, "wake", True)

    def work(self, _, outputs):
        if self.sent == len(self.x):
            return -1
        count = min(len(outputs[0]), min(self.limit, len(self.x)) - self.sent)
        for mark in self.marks:
            if 0 <= mark - self.sent < count:
                offset = self.nitems_written(0) + mark - self.sent
                self.add_item_tag(0, tag(offset, value=mark))
        for each in self.tags:
            if 0 <= each.offset - self.sent < count:
                self.add_item_tag(0, each)
        outputs[0][:count] = self.x[self.sent : self.sent + count]
        self.sent += count
        return count


def run_with_pauses(block, x, actions):
    """Calls actions[k]() once the block has taken k items and gone idle.

    Returns the output, and how many items had come out at each pause.
    """
    top = gr.top_block()
    gate, end = Gate(x), sink(x)
    top.connect(gate, block, end)
    top.start()
    paused_at = []
    try:
        for item, action in sorted(actions.items()):
            gate.open_to(item)
            wait_until(lambda: block.nitems_read(0) == item)
            wait_until_idle(block)
            paused_at.append(block.nitems_written(0))
            action()
    finally:
        gate.open_to(len(x))
        top.wait()
    return Output.of(end).y, paused_at
