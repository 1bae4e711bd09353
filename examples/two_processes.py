# SPDX-License-Identifier: GPL-3.0-or-later
"""One flowgraph in one process, or split over two by ZeroMQ, with the same output.

    two_processes.py single whole.cf32

    two_processes.py receive split.cf32 &
    two_processes.py send

The sender makes a signal with one delay command in a tag, and sends a second command as a
message. The receiver delays the signal, writes it to a file and prints its tags.
"""

import argparse
import time

import numpy as np
import pmt
from gnuradio import blocks, fracdelay, gr, zeromq

ITEMS = 100_000
ITEM = gr.sizeof_gr_complex
MESSAGE = pmt.to_pmt({"delay": 7.25, "offset": 60_000, "ramp": 5000})


def signal() -> gr.basic_block:
    tag = gr.tag_t()
    tag.offset, tag.key, tag.value = 20_000, pmt.intern("steer"), pmt.from_double(-3.5)
    # ZeroMQ has no end of stream. A head block makes one, when it sees an item too many.
    return blocks.vector_source_c(np.exp(0.3j * np.arange(ITEMS + 1)), False, 1, [tag])


def add_delay(
    top: gr.top_block, source: gr.basic_block
) -> tuple[gr.basic_block, gr.basic_block]:
    delay, sink = fracdelay.farrow_delay_cc(0.5, tag_key="steer"), blocks.vector_sink_c()
    top.connect(source, blocks.head(ITEM, ITEMS), delay, sink)
    return delay, sink


def save(sink: gr.basic_block, path: str) -> None:
    np.array(sink.data(), np.complex64).tofile(path)
    for tag in sink.tags():
        print(f"tag {tag.key} = {tag.value} at item {tag.offset}")


def single(options: argparse.Namespace) -> None:
    top = gr.top_block()
    delay, sink = add_delay(top, signal())
    delay.to_basic_block()._post(pmt.intern("delay"), MESSAGE)
    top.run()
    save(sink, options.output)


def send(options: argparse.Namespace) -> None:
    control, answers = gr.top_block(), blocks.message_debug()
    commands = zeromq.push_msg_sink(options.commands)
    control.msg_connect(zeromq.pull_msg_source(options.answers), "out", answers, "store")
    control.msg_connect(blocks.message_strobe(MESSAGE, 100), "strobe", commands, "in")
    control.start()
    # Messages and samples take separate sockets, so the samples wait until the command
    # is known to have arrived. The command has an offset, so its repeats are harmless.
    while not answers.num_messages():
        time.sleep(0.01)

    stream = gr.top_block()
    stream.connect(signal(), zeromq.push_sink(ITEM, 1, options.samples, 100, True))
    stream.run()
    # Closing the socket would drop what is still on its way.
    while not any(
        pmt.is_bool(answers.get_message(i)) for i in range(answers.num_messages())
    ):
        time.sleep(0.01)
    control.stop()
    control.wait()


def receive(options: argparse.Namespace) -> None:
    top = gr.top_block()
    delay, sink = add_delay(top, zeromq.pull_source(ITEM, 1, options.samples, 100, True))
    commands, answers = zeromq.pull_msg_source(options.commands), zeromq.push_msg_sink(
        options.answers
    )
    top.msg_connect(commands, "out", delay, "delay")
    top.msg_connect(commands, "out", answers, "in")
    top.start()
    while sink.nitems_read(0) < ITEMS:
        time.sleep(0.01)
    answers.to_basic_block()._post(pmt.intern("in"), pmt.PMT_T)
    save(sink, options.output)
    time.sleep(0.5)
    top.stop()
    top.wait()


def main() -> None:
    roles = {"single": single, "send": send, "receive": receive}
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("role", choices=roles)
    parser.add_argument("output", nargs="?", default="delayed.cf32")
    for port, name in enumerate(("samples", "commands", "answers"), 50263):
        parser.add_argument(
            f"--{name}", default=f"tcp://127.0.0.1:{port}", metavar="ADDRESS"
        )
    options = parser.parse_args()
    roles[options.role](options)


if __name__ == "__main__":
    main()
