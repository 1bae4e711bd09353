# SPDX-License-Identifier: GPL-3.0-or-later
"""Turns what users pass into arrays, and arrays into channels."""

from __future__ import annotations

import math
from collections.abc import Sequence
from contextlib import suppress
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .compiled import native

Samples = NDArray[Any]


def _is_masked(values: object) -> bool:
    if isinstance(values, (list, tuple)):
        return any(_is_masked(it) for it in values if not isinstance(it, (float, int)))
    return isinstance(values, np.ma.MaskedArray) and bool(np.any(values.mask))


def numbers(name: str, values: ArrayLike, kinds: str = "biufc") -> Samples:
    """An array whose dtype is of one of the kinds."""
    if _is_masked(values):  # NumPy would drop the mask, and keep what lies under it
        raise ValueError(
            f"{name} has masked values, which would be taken for data; fill them first,"
            f" as with {name}.filled(0) or {name}.filled(np.nan)"
        )
    try:
        array = np.asarray(values)
    except ValueError:  # rows of different lengths
        array = np.array(None)
    if array.size and array.dtype.kind not in kinds:
        kind = {"c": "numbers", "f": "real numbers", "u": "integers"}[kinds[-1]]
        raise ValueError(f"{name} is {values!r:.60}, but must hold {kind}")
    return array


def vector(name: str, values: ArrayLike, kinds: str = "biufc") -> Samples:
    array = numbers(name, values, kinds)
    if array.ndim != 1:
        raise ValueError(f"{name} has shape {array.shape}, but must be one-dimensional")
    return array


def kernels_for(*signals: Samples) -> Any:
    """The compiled functions for real samples, or those for complex ones."""
    return native.complex if "c" in [x.dtype.kind for x in signals] else native.real


def time_axis(x: Samples, axis: int | None) -> int:
    if axis is None and x.ndim:
        if sum(length > 1 for length in x.shape) > 1:
            raise ValueError(f"x has shape {x.shape}, so axis must say which one is time")
        return int(np.argmax(x.shape)) if x.size else x.shape.index(0)
    if axis is None or not -x.ndim <= axis < x.ndim:
        raise ValueError(f"x has shape {x.shape}, which has no axis {axis or 0}")
    return axis % x.ndim


def rows_of(x: Samples, axis: int) -> Samples:
    """A row for each channel."""
    moved = np.moveaxis(x, axis, -1)
    return moved.reshape(math.prod(moved.shape[:-1]), moved.shape[-1])


def joined(rows: Sequence[Samples], shape: tuple[int, ...], axis: int) -> Samples:
    """The inverse of rows_of(). `shape` is the original one, whose length may differ."""
    if not rows:
        raise ValueError(f"x has shape {shape}, and so no channels")
    if len(rows) == 1:
        return rows[0].reshape(*shape[:axis], len(rows[0]), *shape[axis + 1 :])
    y = np.empty((*shape[:axis], len(rows[0]), *shape[axis + 1 :]), rows[0].dtype)
    channels = np.moveaxis(y, axis, -1)
    for index, row in zip(np.ndindex(channels.shape[:-1]), rows):
        channels[index] = row
    return y


def spread(x: Samples, axis: int, delay: ArrayLike) -> tuple[Samples, int]:
    """x and its time axis, with a channel for each that the delay's shape asks for."""
    asked = numbers("delay", delay, "biuf").shape
    with suppress(ValueError):  # delays_of() names the cause
        shape = np.broadcast_shapes(x.shape, asked)
        is_list = asked == x.shape[:axis] + x.shape[axis + 1 :]  # one for each channel
        if shape[axis - x.ndim] == x.shape[axis] and not is_list:
            return np.broadcast_to(x, shape), axis + len(shape) - x.ndim
    return x, axis


def delays_of(
    delay: ArrayLike,
    shape: tuple[int, ...],
    axis: int,
    may_vary: bool,
    may_list: bool = True,
) -> list[Any]:
    """Each channel's delay: a number, or an array with one for each sample."""
    values, channels = numbers("delay", delay, "biuf"), shape[:axis] + shape[axis + 1 :]
    steady = (*shape[:axis], 1, *shape[axis + 1 :])
    for wanted in (steady, shape) if may_vary else (steady,):
        try:
            rows = rows_of(np.broadcast_to(values, wanted), axis)
        except ValueError:
            continue
        return [float(row[0]) if wanted is steady else row for row in rows]
    if values.shape == channels and may_list:
        return [float(value) for value in values.flat]
    forms = f"one for each channel, in shape {steady}"
    if may_vary:
        each = tuple(shape[axis] if i == axis else 1 for i in range(len(shape)))
        forms += f", or one for each of the {shape[axis]} samples, in shape {each}"
    raise ValueError(
        f"delay has {values.size} values in shape {values.shape}, but for x of shape"
        f" {shape} must be one number, or {forms}"
    )
