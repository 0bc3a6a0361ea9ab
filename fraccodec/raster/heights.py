"""Turns what a user says about heights into what the codec needs to know about samples."""

import math
import sys

from fraccodec import units
from fraccodec.errors import InputError, warn
from fraccodec.grid import GridSpec
from fraccodec.raster.formats import Description, Raster
from fraccodec.settings import SIDES
from fraccodec.units import Bound


def height_unit(about: Description, bound: Bound | None, name: str) -> str | None:
    """The band's unit, else the vertical axis's, else metres if `bound` needs one."""
    if about.unit:
        return units.symbol(about.unit) or about.unit
    plan = None
    if about.crs:
        from fraccodec.raster.formats import crs

        if vertical := crs.vertical_unit(about):
            return vertical
        plan = crs.plan_unit(about)
    if bound is None or bound.value == 0 or not units.is_length(bound.unit):
        return None
    if plan in ("ft", "usft"):
        raise InputError(
            f"cannot convert {bound}: {name} does not name the unit of its heights, and its "
            "coordinates are in feet. Give a bare number in the heights' own unit"
        )
    warn(f"{name} does not name the unit of its heights, so they are taken to be in metres")
    return "m"


def sample_bound(raster: Raster, bound: float) -> float:
    """A bound on samples that keeps sample * scale + offset, in float64, within `bound`."""
    about, whole = raster.about, raster.dtype.kind != "f"
    if not about.packed:
        return bound
    scale = abs(about.scale)
    steps = about.offset / scale
    exact = whole and math.frexp(scale)[0] == 0.5 and steps.is_integer() and abs(steps) < 2**52
    # Otherwise each of the two heights that a user compares is rounded twice.
    margin = 0 if exact else bound * 2.0**-18 + 4 * math.ulp(about.offset)
    samples = min(max(0.0, (bound - margin) / scale), sys.float_info.max)
    return math.floor(samples) if whole else samples


def side_of(spec: GridSpec, about: Description) -> str | None:
    """The side of their source that the heights stay on."""
    return spec.side and SIDES[SIDES.index(spec.side) ^ (about.scale < 0)]


def sample_level(raster: Raster, height: float) -> float:
    """The sample at `height`. It is whole if only rounding keeps it from being so."""
    level = (height - raster.about.offset) / raster.about.scale
    if raster.about.packed and raster.dtype.kind != "f" and math.isfinite(level):
        # Scales are often stored as float32.
        return (
            round(level) if math.isclose(level, round(level), rel_tol=2e-7, abs_tol=1e-6) else level
        )
    return level
