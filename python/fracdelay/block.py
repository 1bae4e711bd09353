# SPDX-License-Identifier: GPL-3.0-or-later
"""What the blocks' classes share."""

from .compiled import CompiledBlock


class LooksAhead(CompiledBlock):
    def lookahead(self) -> int:
        """How many input items the block reads ahead of its output, and so waits for."""
        return super().lookahead()


class Delay(LooksAhead):
    def delay(self) -> float:
        """The delay of the next output item, in samples."""
        return super().delay()

    def min_delay(self) -> float:
        """The lower limit, or with none, the least delay that the block is ready for."""
        return super().min_delay()

    def max_delay(self) -> float:
        """The upper limit, or with none, the most delay that the block is ready for."""
        return super().max_delay()

    def latency(self) -> int:
        """Whole samples added to the delay: 0 unless causal."""
        return super().latency()


class GlidingDelay(Delay):
    def set_delay(self, delay: float, ramp: float = 0) -> None:
        """Glides to delay, in samples, over the next ramp items; 0 jumps."""
        super().set_delay(delay=delay, ramp=ramp)
