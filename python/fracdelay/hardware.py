# SPDX-License-Identifier: GPL-3.0-or-later
"""The filters in fixed point, bit for bit as an FPGA runs them."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .block import GlidingDelay
from .compiled import given, native
from .designs import interpolator, sinc_design
from .hdl.module import verilog
from .hdl.testbench import testbench
from .samples import Samples, numbers

__all__ = ["hardware_core", "hardware_node", "hardware_resampler"]
__all__ += ["hardware_delay_cc", "hardware_delay_ff"]


def _words(name: str, values: ArrayLike, low: int, high: int) -> Samples:
    """A cast would let a value that is far too large pass as a small one."""
    words = numbers(name, values, "iu")
    for value in (int(words.min()), int(words.max())) if words.size else ():
        if not low <= value <= high:
            raise ValueError(f"{name} holds {value}, but must be from {low} to {high}")
    return words


def _samples(x: ArrayLike, bits: int) -> Samples:
    words = _words("x", x, -(2 ** (bits - 1)), 2 ** (bits - 1) - 1)
    if words.ndim == 0 or words.shape[1:] not in ((), (2,)):
        raise ValueError(f"x has shape {words.shape}, but must have (N,) or (N, 2)")
    return words


def _one_for_each(name: str, values: ArrayLike, valid: range, count: int) -> Samples:
    words = _words(name, values, valid.start, valid.stop - 1)
    if words.shape not in ((), (count,)):
        raise ValueError(
            f"{name} has shape {words.shape}, but must be one number or one for each of"
            f" the {count} samples"
        )
    return np.broadcast_to(words, count)


def _shaped_as(x: Samples, y: Samples) -> NDArray[np.int64]:
    """In a type that has room for the caller's arithmetic."""
    return y.reshape(-1, *x.shape[1:]).astype(np.int64)


class hardware_node(NamedTuple):
    """One operation of a core's datapath; see hardware_node.h.

    >>> fracdelay.hardware_core(fracdelay.interpolator.lagrange(3)).nodes[-1].op
    'saturate'
    """

    op: str
    a: int  # the indices of its operands, or -1
    b: int
    a_shift: int  # bits by which they move left
    b_shift: int
    constant: int  # a tap's age, a factor, or the bits to drop
    bits: int  # its width, with the sign
    stage: int  # clock cycles from the taps to this result
    part: str  # of the block diagram, such as "branch2" or "chain"


class hardware_core(native.hardware_core):
    """An interpolator or a sinc design in fixed point, as an FPGA runs it.

    y[n] = x(n - latency - fractions[n] / 2**fraction_bits). Given error_db, the word
    lengths left as None are the shortest that meet it for any delay, up to bandwidth.
    Without error_db, they keep the output within 2 LSB of the unquantised design's.
    rounding is "floor", "nearest" or "convergent", and overflow "saturate" or "wrap".
    With a max_delay, the bits of fractions above fraction_bits are whole samples, which
    are kept in RAM.

    The attribute error_db is the worst RMS error of a half-scale tone in the band,
    relative to that tone, and noise_db its part that is rounding. total_error_db is for
    any delay, once rounded to fraction_bits.

    >>> core = fracdelay.hardware_core(fracdelay.interpolator.lagrange(3))
    >>> core.filter([1600, 0, 0, 0], fractions=2**15).tolist()
    [-100, 900, 900, -100]
    """

    bandwidth: float
    data_bits: int
    coefficient_bits: int  # with the sign
    fraction_bits: int  # 0 for a sinc
    rounding: str
    overflow: str
    is_complex: bool
    max_delay: int
    coefficients: list[list[float]]  # quantised, and laid out as an interpolator's
    fixed_fraction: float | None  # a sinc's, in samples
    latency: int  # whole samples
    pipeline: int  # clock cycles from input to output
    multipliers: int  # in both channels of a complex core
    adders: int
    error_db: float
    noise_db: float
    total_error_db: float

    def __init__(
        self,
        design: interpolator | sinc_design,
        bandwidth: float | None = None,
        data_bits: int = 16,
        error_db: float | None = None,
        coefficient_bits: int | None = None,
        fraction_bits: int | None = None,
        rounding: str = "nearest",
        overflow: str = "saturate",
        is_complex: bool = False,
        max_delay: int = 0,
    ) -> None:
        self._arguments = given(locals())
        super().__init__(**self._arguments)

    @property
    def design(self) -> interpolator | sinc_design:
        """The filter before it was quantised."""
        return self._arguments["design"]

    @property
    def nodes(self) -> list[hardware_node]:
        """The datapath of one real channel."""
        return [hardware_node(*fields) for fields in super().nodes()]

    def filter(
        self, x: ArrayLike, fractions: ArrayLike | None = None
    ) -> NDArray[np.int64]:
        """The output after a reset, for integers of shape (N,) or (N, 2)."""
        words, valid = _samples(x, self.data_bits), range(2 ** self._delay_bits())
        if fractions is not None and valid.stop == 1:
            raise ValueError("fractions must be None, as a sinc core's is built in")
        delays = 0 if fractions is None else fractions
        y = super().filter(words, _one_for_each("fractions", delays, valid, len(words)))
        return _shaped_as(words, y)

    def verilog(
        self, name: str = "fracdelay_core", i_high: bool = False, lanes: int = 1
    ) -> str:
        """A Verilog-2005 module with AXI-Stream ports, for lanes samples a clock cycle.
        i_high puts I in the high half of tdata."""
        return verilog(self, name, i_high, lanes)

    def testbench(
        self, name: str = "fracdelay_core", i_high: bool = False, lanes: int = 1
    ) -> str:
        """A testbench that checks verilog(), of the same arguments, against filter()."""
        return testbench(self, name, i_high, lanes)

    def __reduce__(self) -> tuple[Any, ...]:
        # With the word lengths that were chosen, which another version may choose anew.
        words = {key: getattr(self, key) for key in ("coefficient_bits", "fraction_bits")}
        return type(self), tuple({**self._arguments, **words}.values())

    def __repr__(self) -> str:
        return (
            f"<hardware_core: {len(self.coefficients)} taps, {self.data_bits} data bits,"
            f" {self.multipliers} multipliers, error {self.error_db:.1f} dB>"
        )


class hardware_resampler(native.hardware_resampler):
    """A rate converter around a Farrow hardware_core, with no anti-alias filter.

    From t = 0, each output is x(t - core.latency), with t rounded to fraction_bits, and
    then t += steps[ceil(t)]. A step is inputs per output: under max_step, in fixed point
    with step_bits fractional bits. error_db is as the core's, but at any step.

    >>> core = fracdelay.hardware_core(fracdelay.interpolator.lagrange(3))
    >>> it = fracdelay.hardware_resampler(core)
    >>> y = it.filter([0, 1000, 0, 0], it.step(44100, 48000))
    """

    step_bits: int
    max_step: int
    error_db: float

    def __init__(
        self, core: hardware_core, step_bits: int = 32, max_step: int = 16
    ) -> None:
        super().__init__(**given(locals()))
        self._core = core

    @property
    def core(self) -> hardware_core:
        return self._core

    def step(self, in_rate: float, out_rate: float) -> int:
        """in_rate / out_rate as the nearest fixed-point step."""
        return super().step(**given(locals()))

    def filter(self, x: ArrayLike, steps: ArrayLike) -> NDArray[np.int64]:
        """The output after a reset, for integers of shape (N,) or (N, 2)."""
        words = _samples(x, self.core.data_bits)
        valid = range(1, self.max_step << self.step_bits)
        y = super().filter(words, _one_for_each("steps", steps, valid, len(words)))
        return _shaped_as(words, y)

    def verilog(self, name: str = "fracdelay_resampler", i_high: bool = False) -> str:
        """As hardware_core.verilog()."""
        return verilog(self, name, i_high)

    def testbench(self, name: str = "fracdelay_resampler", i_high: bool = False) -> str:
        """As hardware_core.testbench()."""
        return testbench(self, name, i_high)

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self.core, self.step_bits, self.max_step)

    def __repr__(self) -> str:
        return (
            f"<hardware_resampler: steps of {self.step_bits} bits under {self.max_step},"
            f" around {self.core!r}>"
        )


class _HardwareDelay(GlidingDelay):
    """Delays bit for bit as core, a hardware_core, does, with full scale at 1.

    The block is causal: y[n] = x(n - latency() - delay).

    max_delay, tag_key: As for farrow_delay_cc.

    >>> core = fracdelay.hardware_core(fracdelay.interpolator.lagrange(3))
    >>> fracdelay.hardware_delay_cc(core, 2.4).latency()
    1
    """

    def __init__(
        self,
        core: hardware_core,
        delay: float,
        max_delay: float | None = None,
        tag_key: str = "",
    ) -> None:
        super().__init__(**given(locals()))


class hardware_delay_ff(_HardwareDelay, native.hardware_delay_ff):
    __doc__ = _HardwareDelay.__doc__


class hardware_delay_cc(_HardwareDelay, native.hardware_delay_cc):
    __doc__ = _HardwareDelay.__doc__
