# SPDX-License-Identifier: GPL-3.0-or-later
"""What still differs between two aligned signals."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import NDArray

from .spool import common

EDGE = 64  # samples, in which an interpolator reads past an end


class Residual:
    def __init__(self, spans: list[range]) -> None:
        """Only these spans count."""
        self.spans = [span[EDGE:-EDGE] or span for span in spans]
        self.sums = np.zeros(3, complex)  # both energies, and the product

    def add(self, span: range, reference: NDArray[Any], x: NDArray[Any]) -> None:
        for part in filter(None, (common(span, each) for each in self.spans)):
            inside = slice(part.start - span.start, part.stop - span.start)
            a, b = (np.nan_to_num(y[inside].astype(complex)) for y in (reference, x))
            self.sums += np.vdot(a, a), np.vdot(b, b), np.vdot(a, b)

    def db(self) -> float:
        """Relative to the channel, with the one gain and phase that fit best."""
        a, b, product = abs(self.sums)
        return float(10 * np.log10(max(1 - product**2 / (a * b + 1e-300), 1e-15)))
