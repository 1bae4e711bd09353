# SPDX-License-Identifier: GPL-3.0-or-later
"""The tags that divide a stream into bursts."""

from typing import Any

from .compiled import given, native

__all__ = ["bursts"]


class bursts(native.bursts):
    """How tags mark bursts: by length if there is a length_key, or by start and end.

    A block given bursts=... filters each burst separately, and finishes it as soon as
    its last item arrives. tails=True lengthens each burst so that none of the filter's
    response is cut off, and moves tx_time back by the samples added in front. That needs
    samp_rate, the input's rate in Hz.

    >>> it = fracdelay.farrow_delay_cc(0.4, bursts=fracdelay.bursts("packet_len"))
    """

    length_key: str
    start_key: str
    end_key: str
    tails: bool
    samp_rate: float

    def __init__(
        self,
        length_key: str = "",
        start_key: str = "tx_sob",
        end_key: str = "tx_eob",
        tails: bool = False,
        samp_rate: float = 0,
    ) -> None:
        super().__init__(**given(locals()))

    def __reduce__(self) -> tuple[Any, ...]:
        keys = self.length_key, self.start_key, self.end_key
        return type(self), (*keys, self.tails, self.samp_rate)

    def __repr__(self) -> str:
        return f"bursts{self.__reduce__()[1]}"
