"""Checks on arguments, and the interpolation that every system is built from."""

from numbers import Integral
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from fraccodec.errors import InputError

Floats = NDArray[np.float64]
Indices = NDArray[np.int64]
# The indices of the samples that are knots, or the step between them.
Knots = int | ArrayLike


def finite(name: str, values: ArrayLike, *dimensions: int) -> Floats:
    """A copy in float64, with one of these numbers of `dimensions` if any are given."""
    try:
        array = np.array(values, np.float64, order="C")
    except (TypeError, ValueError):
        raise InputError(f"{name} must be an array of numbers") from None
    if dimensions and array.ndim not in dimensions:
        allowed = " or ".join(map(str, dimensions))
        raise InputError(f"{name} must have {allowed} dimensions, not the shape {array.shape}")
    if not np.isfinite(array).all():
        raise InputError(f"{name} must be finite. Remove or fill NaN and infinities")
    return array


def rising(name: str, values: ArrayLike) -> Floats:
    array = finite(name, values, 1)
    if len(array) < 2 or not (array[1:] > array[:-1]).all():
        raise InputError(f"{name} must be two or more numbers that rise strictly")
    return array


def whole(name: str, value: Any, least: int) -> int:
    if not isinstance(value, Integral) or int(value) < least:
        raise InputError(f"{name} must be a whole number of at least {least}, not {value!r}")
    return int(value)


def positive(name: str, value: float) -> float:
    if not finite(name, value, 0) > 0:
        raise InputError(f"{name} must be above 0, not {value!r}")
    return float(value)


def spread(name: str, values: ArrayLike, shape: tuple[int, ...]) -> Floats:
    """One number for all of `shape`, or one for each place in it."""
    array = finite(name, values)
    if array.shape not in ((), shape):
        raise InputError(f"{name} must be one number or have the shape {shape}, not {array.shape}")
    return np.full(shape, array)


def graph_of(x: ArrayLike, y: ArrayLike) -> tuple[Floats, Floats]:
    x, y = rising("x", x), finite("y", y, 1, 2)
    if len(y) != len(x) or not y.size:
        raise InputError(f"y must have a value or a row for each of the {len(x)} x, not {y.shape}")
    return x, y


def grid_of(x: ArrayLike, y: ArrayLike, z: ArrayLike) -> tuple[Floats, Floats, Floats]:
    x, y, z = rising("x", x), rising("y", y), finite("z", z, 2)
    if z.shape != (len(x), len(y)):
        raise InputError(f"z must have the shape (len(x), len(y)) = {len(x), len(y)}: {z.shape}")
    return x, y, z


def pairs_of(x: ArrayLike, y: ArrayLike) -> tuple[Floats, Floats]:
    x, y = finite("x", x), finite("y", y)
    try:
        x, y = np.broadcast_arrays(x, y)
    except ValueError:
        raise InputError(f"x and y must broadcast, but they are {x.shape} and {y.shape}") from None
    return x, y


def knot_indices(knots: Knots, count: int) -> Indices:
    """The knots among `count` samples. A step always keeps the last sample too."""
    indices = np.asarray(knots)
    if indices.ndim == 0:
        step = min(whole("the step between knots", knots, 1), count)
        return np.append(np.arange(0, count - 1, step), count - 1)
    if indices.dtype.kind in "iu" and indices.ndim == 1 and len(indices) >= 2:
        indices = indices.astype(np.int64)
        if indices[0] == 0 and indices[-1] == count - 1 and (np.diff(indices) > 0).all():
            return indices
    raise InputError(f"knots must be a step, or indices that rise from 0 to {count - 1}")


def unit_positions(name: str, at: ArrayLike, axis: Floats) -> Floats:
    """Positions along `axis`, as fractions of its length."""
    unit = (finite(name, at) - axis[0]) / (axis[-1] - axis[0])
    # Points that the maps have moved may land a rounding error outside.
    if (np.abs(unit - 0.5) > 0.5 + 1e-9).any():
        raise InputError(f"{name} must lie between {axis[0]:g} and {axis[-1]:g}")
    return np.clip(unit, 0, 1)


def locate(places: Floats, at: Floats) -> tuple[Indices, Floats]:
    """The interval that holds each position, and the fraction of it that lies before."""
    interval = np.searchsorted(places[1:-1], at, "right")
    return interval, (at - places[interval]) / (places[interval + 1] - places[interval])


def mix(a: Any, b: Any, t: Any) -> Floats:
    return a + t * (b - a)


def polygon(places: Floats, values: Floats, at: Floats) -> Floats:
    """Linear interpolation between the rows of a table, in the order that the format fixes."""
    interval, within = locate(places, at)
    return mix(values[interval], values[interval + 1], within[:, None])
