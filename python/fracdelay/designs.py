# SPDX-License-Identifier: GPL-3.0-or-later
"""The two filters' coefficients."""

from __future__ import annotations

from typing import Any

from numpy.typing import ArrayLike

from .compiled import adopt, given, native
from .defaults import BANDWIDTH, ERROR_DB, NTAPS

__all__ = ["design_sinc", "design_sinc_for_bandwidth", "sinc_design", "window"]
__all__ += ["interpolator"]

window: Any = native.window


class sinc_design(native.sinc_design):
    """An FIR filter that delays by latency + fraction, in samples.

    taps has the newest sample first. bandwidth is the fraction of Nyquist in which the
    gain is within 1% and the group delay within 0.01 sample. multiplies is the cost of a
    real sample in hardware.

    >>> fracdelay.design_sinc(0.25, ntaps=8).latency
    3
    """

    taps: list[float]
    latency: int
    fraction: float
    bandwidth: float
    multiplies: int

    def __eq__(self, other: object) -> bool:
        return isinstance(other, sinc_design) and (
            self.__getstate__() == other.__getstate__()
        )

    def __hash__(self) -> int:
        return hash((self.latency, self.fraction))

    def __repr__(self) -> str:
        return (
            f"<sinc_design: {len(self.taps)} taps, latency {self.latency},"
            f" fraction {self.fraction}>"
        )


def design_sinc(
    fraction: float, ntaps: int = NTAPS, window: window | str = "kaiser"
) -> sinc_design:
    """A windowed sinc of 2 to 4096 taps, for a fraction from 0 to 1.

    >>> len(fracdelay.design_sinc(0.25, 8, "rectangular").taps)
    8
    """
    return adopt(sinc_design, native.design_sinc(**given(locals())))


def design_sinc_for_bandwidth(fraction: float, bandwidth: float) -> sinc_design:
    """The shortest Kaiser design that reaches a bandwidth, up to 0.98 of Nyquist.

    >>> fracdelay.design_sinc_for_bandwidth(0.25, 0.9).bandwidth >= 0.9
    True
    """
    return adopt(sinc_design, native.design_sinc_for_bandwidth(**given(locals())))


class interpolator(native.interpolator):
    """The coefficients of a Farrow filter. Immutable.

    matrix has a row for each tap, newest sample first, and a column for each power of
    the fraction, highest first.

    Whatever takes an interpolator also takes bandwidth and error_db, and by default uses
    for_spec(bandwidth, error_db). A given filter is used as it is, and is refused if it
    misses an error_db other than the default.

    >>> fracdelay.interpolator([[1, 0], [-1, 1]]).taps(0.25)
    [0.25, 0.75]
    """

    def __init__(self, matrix: ArrayLike) -> None:
        super().__init__(**given(locals()))

    @staticmethod
    def lagrange(order: int = 3) -> interpolator:
        """The polynomial through order + 1 samples; order is 1 to 15."""
        return adopt(interpolator, native.interpolator.lagrange(**given(locals())))

    @staticmethod
    def parabolic(alpha: float = 0.5) -> interpolator:
        """Piecewise parabolic: four taps, of order 2. alpha is 0 (linear) to 1."""
        return adopt(interpolator, native.interpolator.parabolic(**given(locals())))

    @staticmethod
    def minimax(ntaps: int, order: int, bandwidth: float) -> interpolator:
        """Close to the least worst-case error for 2 to 512 taps, an order of 1 to 15,
        and a bandwidth of up to 0.98 of Nyquist."""
        return adopt(interpolator, native.interpolator.minimax(**given(locals())))

    @staticmethod
    def for_spec(
        bandwidth: float = BANDWIDTH, error_db: float = ERROR_DB
    ) -> interpolator:
        """The cheapest design whose error is at most error_db (-120 to below 0) up to
        bandwidth (a fraction of Nyquist, up to 0.98)."""
        return adopt(interpolator, native.interpolator.for_spec(**given(locals())))

    def coefficients(self) -> list[list[float]]:
        """The matrix, as the constructor takes it."""
        return super().coefficients()

    def ntaps(self) -> int:
        """Samples that each output reads."""
        return super().ntaps()

    def order(self) -> int:
        """The highest power of the fraction."""
        return super().order()

    def latency(self) -> int:
        """Whole samples of delay at fraction 0."""
        return super().latency()

    def multiplies(self) -> int:
        """Multiplies per real sample in hardware."""
        return super().multiplies()

    def taps(self, fraction: float) -> list[float]:
        """The FIR filter at a fraction from 0 to 1."""
        return super().taps(**given(locals()))

    def error_db(self, bandwidth: float) -> float:
        """The worst error over all fractions, up to bandwidth, a fraction of Nyquist."""
        return super().error_db(**given(locals()))

    def __eq__(self, other: object) -> bool:
        return isinstance(other, interpolator) and (
            self.coefficients() == other.coefficients()
        )

    def __hash__(self) -> int:
        return hash(tuple(self.coefficients()[0]))

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self.coefficients(),)

    def __repr__(self) -> str:
        return f"<interpolator: {self.ntaps()} taps, order {self.order()}>"
