# SPDX-License-Identifier: GPL-3.0-or-later
"""How one channel differed from the reference, through a whole recording."""

from __future__ import annotations

from array import array
from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .filters import Floats

FIELDS = ("start", "centre", "delay", "phase", "freq", "drift")


class History:
    """Estimates in order of time, each of a frame that begins at its `start`."""

    def __init__(self) -> None:
        self._values = array("d")

    def add(self, estimate: Mapping[str, float]) -> None:
        self._values.extend(estimate[name] for name in FIELDS)

    def __len__(self) -> int:
        return len(self._values) // len(FIELDS)

    def __getitem__(self, name: str) -> Floats:
        return np.array(self._values[FIELDS.index(name) :: len(FIELDS)])

    @property
    def times(self) -> Floats:
        return self["start"] + self["centre"]

    def delay_at(self, index: float) -> float:
        """Interpolated between estimates; past the ends, extrapolated by the drift."""
        inside = np.clip(index, self.times[0], self.times[-1])
        drift = self["drift"][0 if index < inside else -1]
        return float(
            np.interp(inside, self.times, self["delay"]) + drift * (index - inside)
        )

    def wander(self) -> Floats:
        """The phase in radians, unwrapped, less the median frequency's part."""
        gaps, freq = np.diff(self.times), self["freq"]
        foretold = np.pi * (freq[1:] + freq[:-1]) * gaps
        steps = foretold + np.angle(np.exp(1j * (np.diff(self["phase"]) - foretold)))
        steps -= 2 * np.pi * np.median(freq) * gaps
        return np.asarray(self["phase"][0] + np.r_[0, np.cumsum(steps)])

    def gaps(self, window: int, frame: int, length: int) -> list[list[int]]:
        """The spans of an aligner's output that are not known to be aligned.

        A window is known to be aligned if there was an estimate before it, to steer by,
        and one after it that found no jump.
        """
        ends = self["start"] + frame
        follows = np.r_[False, np.diff(ends) == window]
        gaps, covered = [], 0
        for end, has_predecessor in zip(ends.astype(int).tolist(), follows):
            if not has_predecessor and end > frame:
                gaps.append([covered, end])
            covered = end
        return gaps + [[covered, length]] * (length - covered >= window)


class Residual:
    """An aligned channel's error from the reference, summed over cells of samples."""

    def __init__(self, cell: int) -> None:
        self.cell, self.count = cell, 0
        self._sums = array("d")  # of each cell: both powers, and the product's two parts

    def add(self, reference: NDArray[Any], x: NDArray[Any]) -> None:
        while len(x):
            if self.count % self.cell == 0:
                self._sums.extend([0] * 4)
            taken = self.cell - self.count % self.cell
            a, b = (
                np.nan_to_num(each[:taken].astype(complex)) for each in (reference, x)
            )
            product = np.vdot(a, b)
            sums = np.vdot(a, a).real, np.vdot(b, b).real, product.real, product.imag
            for i, value in enumerate(sums):
                self._sums[i - 4] += value
            self.count += len(a)
            reference, x = reference[taken:], x[taken:]

    def db(self, left_out: list[list[int]]) -> float:
        """Relative to the channel, with the one gain and phase that fit best."""
        sums = np.reshape(self._sums, (-1, 4))
        kept = np.ones(len(sums), bool)
        for first, end in left_out:
            kept[max(first, 0) // self.cell : -(-end // self.cell)] = False
        a, b, real, imag = sums[kept if kept.any() else ~kept].sum(0)
        return float(
            10 * np.log10(max(1 - (real**2 + imag**2) / (a * b + 1e-300), 1e-15))
        )
