# SPDX-License-Identifier: GPL-3.0-or-later
"""Runs frames from a file through blocks, in fixed memory."""

from __future__ import annotations

import sys
from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import chain
from typing import Any

import numpy as np
from gnuradio import fracdelay, gr
from numpy.typing import NDArray

from .files import raw, streams
from .files.recording import Recording
from .files.samples import FLOATS, Frames
from .files.streams import CHUNK_VALUES, Stream

Ports = Sequence[NDArray[Any]]
Endpoint = tuple[gr.basic_block, int]
BUFFERED_ITEMS = 1 << 17  # over all channels; long calls keep Python's share small


def sample_dtype(is_complex: bool) -> type[np.generic]:
    return np.complex64 if is_complex else np.float32


class Source(gr.sync_block):
    def __init__(
        self,
        chunks: Iterable[Frames],
        dtype: type[np.generic],
        channels: int,
        errors: list[Exception],
    ) -> None:
        super().__init__("file source", None, [dtype] * channels)
        self.chunks, self.dtype, self.errors = iter(chunks), dtype, errors
        self.left: NDArray[Any] = np.zeros(0)

    def work(self, _inputs: Ports, outputs: Ports) -> int:
        try:
            while not len(self.left) and not self.errors:
                self.left = np.ascontiguousarray(next(self.chunks)).view(self.dtype)
        except StopIteration:
            return -1
        except Exception as error:  # raised here, it would end only this thread
            self.errors.append(error)
        if self.errors:
            return -1
        count = min(len(self.left), len(outputs[0]))
        for channel, output in enumerate(outputs):
            output[:count] = self.left[:count, channel]
        self.left = self.left[count:]
        return count


class Sink(gr.sync_block):
    def __init__(
        self,
        write: Callable[[Frames], None],
        dtype: type[np.generic],
        channels: int,
        errors: list[Exception],
    ) -> None:
        super().__init__("file sink", [dtype] * channels, None)
        self.write, self.errors = write, errors

    def work(self, inputs: Ports, _outputs: Ports) -> int:
        try:
            if not self.errors:
                self.write(np.stack(inputs, axis=1).view(np.float32))
        except Exception as error:
            self.errors.append(error)
        return len(inputs[0])


def run(
    chunks: Iterable[Frames],
    is_complex: bool,
    through: Sequence[Endpoint],
    write: Callable[[Frames], None],
    outputs: Sequence[Endpoint] = (),
) -> None:
    """Channel i goes in at through[i], and comes from outputs[i], by default the same."""
    outputs = outputs or through
    errors: list[Exception] = []
    source = Source(chunks, sample_dtype(is_complex), len(through), errors)
    sink = Sink(write, sample_dtype(is_complex), len(outputs), errors)
    top = gr.top_block()
    for channel, endpoint in enumerate(through):
        source.set_min_output_buffer(channel, BUFFERED_ITEMS // len(through))
        top.connect((source, channel), endpoint)
    for channel, (block, port) in enumerate(outputs):
        block.set_min_output_buffer(port, BUFFERED_ITEMS // len(outputs))
        top.connect((block, port), (sink, channel))
    top.run()
    if errors:
        raise errors[0]


def filtered(
    chunks: Iterable[Frames],
    stream: fracdelay.delay_stream | fracdelay.resample_stream,
    ratio: float = 1,
) -> Iterator[Frames]:
    """The filters are real, so two real channels go as one complex, with no copy."""
    stream._is_fixed = True
    for frames in chunks:
        dtype = sample_dtype(frames.shape[1] % 2 == 0)
        most = max(int(CHUNK_VALUES / frames.shape[1] / max(ratio, 1)), 1)
        for first in range(0, len(frames), most):
            yield stream.process(frames[first : first + most].view(dtype)).view(
                np.float32
            )
    yield stream.flush().view(np.float32)


def turns(cycles: NDArray[np.float64]) -> NDArray[Any]:
    """exp(-2j pi cycles), by the quick sines of single precision."""
    angles = (2 * np.pi * (np.rint(cycles) - cycles)).astype(np.float32)
    return np.stack([np.cos(angles), np.sin(angles)], 1).view(np.complex64)[:, 0]


def with_progress(recording: Recording) -> Iterator[Frames]:
    """Its chunks, with a progress bar if standard error is a terminal."""
    if not sys.stderr.isatty():
        yield from recording.chunks
        return
    from tqdm import tqdm  # slow to load

    with tqdm(total=recording.length, unit="S", unit_scale=True, leave=False) as bar:
        for frames in recording.chunks:
            yield frames
            bar.update(len(frames))


def side_by_side(groups: Iterable[Iterator[Frames]]) -> Iterator[Frames]:
    """Makes groups of columns one after another, on the disk, and then joins them."""
    readers = []
    for chunks in groups:
        columns = (first := next(chunks)).shape[1]
        file = streams.spooled(each.tobytes() for each in chain([first], chunks))
        spool = raw.read("", Stream("", file).pieces(), None, FLOATS, columns)
        readers.append(Rechunker(spool.chunks, columns))
    while len(frames := np.hstack([reader.take(256) for reader in readers])):
        yield frames


class Rechunker:
    """Reads a stream of frames in pieces of any length."""

    def __init__(self, chunks: Iterable[Frames], columns: int) -> None:
        self.chunks = iter(chunks)
        self.left: Frames = np.zeros((0, columns), np.float32)

    def take(self, count: int) -> Frames:
        """The next `count` frames, or as many as remain."""
        pieces, have = [self.left], len(self.left)
        while have < count and (frames := next(self.chunks, None)) is not None:
            pieces.append(frames)
            have += len(frames)
        joined = np.concatenate(pieces) if len(pieces) > 1 else self.left
        self.left = joined[count:]
        return joined[:count]

    def skip(self, count: int) -> None:
        while count > 0 and (taken := len(self.take(min(count, 65536)))):
            count -= taken
