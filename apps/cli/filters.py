# SPDX-License-Identifier: GPL-3.0-or-later
"""A filter as hardware sees it: a matrix of coefficients, its error and its cost."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from gnuradio import fracdelay
from numpy.typing import NDArray


Floats = NDArray[np.float64]


@dataclass(frozen=True)
class Filter:
    """A Farrow filter, or with one column and a fixed fraction, a plain FIR filter."""

    name: str
    matrix: Floats  # as interpolator.coefficients()
    latency: int
    bandwidth: float
    fraction: float | None = None
    bits: int | None = None
    fraction_bits: int = 0
    core: fracdelay.hardware_core | None = None  # whose rounding adds to the error
    source: fracdelay.interpolator | fracdelay.sinc_design | None = None

    @classmethod
    def of_sinc(
        cls, name: str, design: fracdelay.sinc_design, bandwidth: float | None = None
    ) -> Filter:
        return cls(
            name,
            np.array(design.taps)[:, None],
            design.latency,
            bandwidth or design.bandwidth,
            design.fraction,
            source=design,
        )

    @classmethod
    def of_interpolator(
        cls, name: str, design: fracdelay.interpolator, bandwidth: float
    ) -> Filter:
        return cls(
            name,
            np.array(design.coefficients()),
            design.latency(),
            bandwidth,
            source=design,
        )

    @classmethod
    def of_farrow(
        cls, kind: str, design: fracdelay.interpolator, bandwidth: float
    ) -> Filter:
        name = f"Farrow filter ({kind}), {design.ntaps()} taps, order {design.order()}"
        return cls.of_interpolator(name, design, bandwidth)

    def taps(self, fraction: float) -> Floats:
        return np.asarray(np.polyval(self.matrix.T, fraction), float)

    def response(
        self, frequencies: Floats, fraction: float, moment: int = 0
    ) -> NDArray[np.complex128]:
        """H over the ideal H. moment=1 weights the taps by lag, for the group delay."""
        lags = np.arange(len(self.matrix)) - self.latency - fraction
        turn = np.exp(-1j * np.pi * frequencies)
        return np.asarray(
            np.polyval((self.taps(fraction) * lags**moment)[::-1], turn)
            * np.exp(-1j * np.pi * frequencies * lags[0])
        )

    def errors_db(self, frequencies: Floats) -> Floats:
        """The worst over all fractions, at each frequency."""
        fractions = (
            [i / 40 for i in range(41)] if self.fraction is None else [self.fraction]
        )
        worst = np.max(
            [abs(self.response(frequencies, fraction) - 1) for fraction in fractions],
            axis=0,
        )
        noise = 10 ** (self.core.noise_db / 20) if self.core else 1e-16
        return np.asarray(20 * np.log10(np.hypot(worst, noise)))

    def error_db(self) -> float:
        if self.core:
            return self.core.error_db
        if self.fraction is None:
            return fracdelay.interpolator(self.matrix).error_db(self.bandwidth)
        return float(
            self.errors_db(
                np.linspace(0, self.bandwidth, 8 * len(self.matrix) + 500)
            ).max()
        )

    def cost(self) -> dict[str, int]:
        """Per real sample. The branches share one delay line."""
        ntaps, branches = self.matrix.shape
        if self.core:
            channels = 1 + self.core.is_complex
            return {
                "multiplies": self.core.multipliers // channels,
                "adds": self.core.adders // channels,
                "delays": ntaps - 1,
            }
        # A long sinc has more taps than a matrix has rows, so it is counted in pieces.
        magnitudes = np.unique(np.abs(self.matrix))[:, None]
        pieces = (
            [self.matrix]
            if ntaps <= 512
            else [magnitudes[at : at + 512] for at in range(0, len(magnitudes), 512)]
        )
        adds = (
            np.maximum(np.count_nonzero(self.matrix, axis=0) - 1, 0).sum() + branches - 1
        )
        return {
            "multiplies": sum(
                fracdelay.interpolator(piece).multiplies() for piece in pieces
            ),
            "adds": int(adds),
            "delays": ntaps - 1,
        }

    def quantised(self, bits: int) -> Filter:
        """Rounded to signed integers of this width, scaled by a power of two."""
        if not 2 <= bits <= 32:
            raise ValueError(f"--bits is {bits}, but must be from 2 to 32")
        shift = bits - math.frexp(np.abs(self.matrix).max())[1]
        while (
            not -(2 ** (bits - 1))
            <= (whole := np.rint(np.ldexp(self.matrix, shift))).min()
            <= whole.max()
            < 2 ** (bits - 1)
        ):
            shift -= 1
        return replace(
            self, matrix=np.ldexp(whole, -shift) + 0.0, bits=bits, fraction_bits=shift
        )

    def in_hardware(self, **options: Any) -> Filter:
        """As a hardware_core with these options computes it."""
        assert self.source
        core = fracdelay.hardware_core(self.source, self.bandwidth or None, **options)
        name = f"{self.name}, {core.data_bits}-bit data"
        return replace(self, name=name, matrix=np.array(core.coefficients), core=core)

    def unquantised(self) -> Filter:
        assert self.source
        if isinstance(self.source, fracdelay.sinc_design):
            return Filter.of_sinc(self.name, self.source, self.bandwidth)
        return Filter.of_interpolator(self.name, self.source, self.bandwidth)

    def integers(self) -> NDArray[np.int64]:
        return np.asarray(np.ldexp(self.matrix, self.fraction_bits), np.int64)
