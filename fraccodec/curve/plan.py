"""What an encoding is to keep, worked out from the request and the lines."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from fraccodec import limits
from fraccodec.curve.header import Coding, y_unit
from fraccodec.curve.lines import Floats, Integers, Lines
from fraccodec.errors import InputError
from fraccodec.settings import Settings

Sides = tuple[float, float, float, float]

NO_Z, CONSTANT_Z, VARYING_Z = range(3)

_EVERYWHERE = (-math.inf, -math.inf, math.inf, math.inf)
# How far real files overshoot the poles and the antimeridian, in degrees.
_OVERSHOOT = 0.01
# A bound that is a smaller share of the coordinates leaves too little room for rounding.
_FINEST_BOUND = 2.0**-40


@dataclass(frozen=True)
class Plan:
    coding: Coding
    settings: Settings
    geodesic: bool
    keep_topology: bool
    # In units of y, less a margin for rounding. 0 for an exact coding or a pure IFS code.
    bound: float
    # The length of a unit of z in units of y, or None if no z varies.
    z_weight: float | None
    # The size of the largest coordinate, in units of y.
    magnitude: float
    # The edges of the map of the globe.
    frame: Sides
    # The frame, closed at 0 for a coordinate that is never negative.
    allowed: Sides
    threads: int | None


class Fitted(NamedTuple):
    """The pieces of a network under one coding, ready to be put in blocks."""

    step: float
    z_unit: float
    roughness: int
    # For each piece: its share of a block, and a box that holds it.
    shares: Floats
    boxes: Floats
    encode: Callable[[Integers], bytes]


def kinds_of(lines: Lines) -> tuple[np.ndarray, Floats]:
    """The kind of each line, and the height of each one whose z is constant."""
    kinds, heights = np.where(lines.has_z, VARYING_Z, NO_Z).astype(np.uint8), np.zeros(len(lines))
    filled = np.flatnonzero(lines.counts)
    if lines.has_z.any() and len(filled):
        bits, starts = lines.coordinates[:, 2].view(np.int64), lines.offsets[filled]
        constant = np.minimum.reduceat(bits, starts) == np.maximum.reduceat(bits, starts)
        contours = filled[constant & lines.has_z[filled]]
        kinds[contours], heights[contours] = (
            CONSTANT_Z,
            lines.coordinates[lines.offsets[contours], 2],
        )
    return kinds, heights


def make_plan(
    lines: Lines,
    varying_z: np.ndarray,
    settings: Settings,
    *,
    max_error: float,
    geodesic: bool,
    z_scale: float,
    keep_topology: bool,
    threads: int | None,
) -> Plan:
    _check(lines)
    columns = [lines.coordinates[:, 0], lines.coordinates[:, 1]]
    z_weight = z_scale / y_unit(geodesic) if varying_z.any() else None
    if z_weight is not None:
        columns.append(lines.coordinates[np.repeat(varying_z, lines.counts), 2] * z_weight)
    spans = [(float(c.min()), float(c.max())) if len(c) else (0.0, 0.0) for c in columns]
    magnitude = max(max(-low, high) for low, high in spans)
    extent = max(high - low for low, high in spans)

    # Nothing is gained by straying further than the lines reach.
    bound = min(max_error / y_unit(geodesic), 2 * extent or math.inf, 1e20)
    if bound < max(magnitude * _FINEST_BOUND, 1e-20):
        bound = 0
    if bound:
        coding = Coding.KNOTS if settings.model == "recurrent" else Coding.CODES
        bound -= bound * 1e-6 + magnitude * 2.0**-48
    elif settings.step is not None and not max_error:
        coding, keep_topology = Coding.CODES, False
    else:
        coding = Coding.EXACT
    frame = _frame(*spans[0], *spans[1]) if geodesic else _EVERYWHERE
    west, south = (0 if spans[axis][0] >= 0 else frame[axis] for axis in (0, 1))
    return Plan(
        coding,
        settings,
        geodesic,
        keep_topology,
        bound,
        z_weight,
        magnitude,
        frame,
        (west, south, *frame[2:]),
        threads,
    )


def _check(lines: Lines) -> None:
    limits.check(len(lines), limits.LINES, "lines", "Split the input")
    limits.check(len(lines.coordinates), limits.VERTICES, "vertices", "Split the input")
    finite = np.isfinite(lines.coordinates)
    if finite.all():
        return
    finite[~np.repeat(lines.has_z, lines.counts), 2:] = True
    for row in np.flatnonzero(~finite.all(axis=1))[:1]:
        number = int(np.searchsorted(lines.offsets, row, "right")) - 1
        raise InputError(
            f"vertex {row - lines.offsets[number]} of line {number} is NaN or infinite. "
            "Remove it, or split the line there"
        )


def _frame(west: float, east: float, south: float, north: float) -> Sides:
    if max(-south, north) > 90 + _OVERSHOOT:
        raise InputError(
            f"latitudes run from {south:g} to {north:g}, past the poles. Check the coordinate "
            "system and the order of the axes, or give the bound in the data's own units"
        )
    south, north = min(south, -90), max(north, 90)
    for start in (-180, 0):
        if start - _OVERSHOOT <= west and east <= start + 360 + _OVERSHOOT:
            return min(west, start), south, max(east, start + 360), north
    return -math.inf, south, math.inf, north
