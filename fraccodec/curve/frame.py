"""The edges that lines must stay on and within: those of the globe, and a sheet's cut."""

import math
from typing import NamedTuple

import numpy as np

from fraccodec.curve.lines import Lines
from fraccodec.errors import InputError

# West, south, east and north. A side that is no edge is infinite.
Sides = tuple[float, float, float, float]

EVERYWHERE: Sides = (-math.inf, -math.inf, math.inf, math.inf)

# How far real files overshoot the poles and the antimeridian, in degrees.
_OVERSHOOT = 0.01
# Where more of the segments than this share follow an axis, some lie along a side by chance. A cut
# is then as long as so many typical segments, or as this share of its side.
_RARE, _LONG_SEGMENTS, _LONG_SHARE = 0.01, 8, 0.25
_MOST_DECIMALS = 12


class Sheet(NamedTuple):
    cuts: Sides
    # Of most of the vertices on the cuts.
    decimals: int


def within_poles(extent: Sides) -> bool:
    return max(-extent[1], extent[3]) <= 90 + _OVERSHOOT


def of_globe(extent: Sides) -> Sides:
    west, south, east, north = extent
    if not within_poles(extent):
        raise InputError(
            f"latitudes run from {south:g} to {north:g}, past the poles. Check the coordinate "
            "system and the order of the axes, or give the bound in the data's own units"
        )
    south, north = min(south, -90), max(north, 90)
    for start in (-180, 0):
        if start - _OVERSHOOT <= west and east <= start + 360 + _OVERSHOOT:
            return min(west, start), south, max(east, start + 360), north
    return -math.inf, south, math.inf, north


def of_sheet(lines: Lines, extent: Sides, noise: float) -> Sheet | None:
    """The extent is cut on each side that a line ends on or runs along."""
    plan, long = lines.coordinates[:, :2], lines.counts > 1
    if not long.any():
        return None
    first, last = lines.offsets[:-1][long], lines.offsets[1:][long] - 1
    is_open = (plan[first] != plan[last]).any(axis=1)
    steps = np.abs(np.diff(plan, axis=0))
    steps[lines.offsets[(lines.offsets > 0) & (lines.offsets < len(plan))] - 1] = 0
    lengths = np.maximum(*steps.T)
    on_axis = (np.minimum(*steps.T) <= noise) & (lengths > 0)

    def is_cut(side: int) -> bool:
        axis = side % 2
        on = np.abs(plan[:, axis] - extent[side]) <= noise
        if (on[first] | on[last])[is_open].any():
            return True
        along = on[1:] & on[:-1] & on_axis
        if not along.any():
            return False
        if on_axis.sum() - along.sum() <= _RARE * len(lengths):
            return True
        whole = extent[3 - axis] - extent[1 - axis]
        least = min(_LONG_SEGMENTS * np.median(lengths[lengths > 0]), _LONG_SHARE * whole)
        return bool(lengths[along].sum() >= least)

    west, south, east, north = (extent[k] if is_cut(k) else EVERYWHERE[k] for k in range(4))
    on_cuts = plan[((plan == (west, south)) | (plan == (east, north))).any(axis=1)]
    if not len(on_cuts):
        return None
    exact = [(on_cuts.round(k) == on_cuts).sum() for k in range(_MOST_DECIMALS + 1)]
    return Sheet((west, south, east, north), int(np.argmax(exact)))


def overlap(a: Sides, b: Sides) -> Sides:
    return max(a[0], b[0]), max(a[1], b[1]), min(a[2], b[2]), min(a[3], b[3])
