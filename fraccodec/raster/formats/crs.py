"""Coordinate systems as short text: an EPSG code where that is exact, otherwise WKT."""

import math
import re
import warnings
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any

import rasterio
from rasterio.crs import CRS
from rasterio.errors import CRSError

from fraccodec import units
from fraccodec.errors import InputError
from fraccodec.raster.formats.model import Description, Raster, Transform

_METRES_IN_DEGREE = 6371008.8 * math.pi / 180


def to_text(crs: CRS | None) -> str | None:
    if not crs:
        return None
    with rasterio.Env():
        code = crs.to_epsg(confidence_threshold=100)
        return crs.to_wkt() if code is None else f"EPSG:{code}"


def from_text(text: str) -> CRS:
    """Undo `to_text`. GDAL's other spellings can name files and URLs, so they are not tried."""
    try:
        with rasterio.Env():
            if code := re.fullmatch(r"EPSG:(\d{1,9})", text):
                return CRS.from_epsg(int(code[1]))
            return CRS.from_wkt(text)
    except (CRSError, ValueError):
        raise InputError(
            f"GDAL does not know the coordinate system {text[:60]!r}. "
            "Upgrade rasterio, or decode to .npy"
        ) from None


def from_user(text: str) -> str | None:
    """A bare number is an EPSG code, as it is to pyproj and so for curves."""
    is_code = isinstance(text, str) and text.isdecimal()
    try:
        with rasterio.Env():
            return to_text(CRS.from_user_input(f"EPSG:{text}" if is_code else text))
    except (CRSError, ValueError):
        raise InputError(f"--crs {text!r} is not known. Give one such as EPSG:4326") from None


def labelled(about: Description, system: str | None) -> Description:
    """`about` in `system`. Axes that name their own length, such as km, are put in its unit."""
    new = replace(about, crs=system, axis_unit=None)
    given, wanted = units.symbol(about.axis_unit), plan_unit(new)
    if about.transform and units.is_length(given) and units.is_length(wanted):
        factor = units.Bound(1, given).to(wanted)
        return replace(new, transform=Transform(*(term * factor for term in about.transform)))
    return new


def plan_unit(about: Description) -> str | None:
    """The short name of the unit of x and y, if it is known."""
    if about.crs is None:
        return units.symbol(about.axis_unit)
    try:
        return units.symbol(from_text(about.crs).units_factor[0])
    except CRSError:
        return None


@dataclass(frozen=True)
class VerticalAxis:
    direction: str
    unit: str
    datum: str


def vertical_axis(text: str | None) -> VerticalAxis | None:
    if text is None:
        return None
    import pyproj

    whole = pyproj.CRS(from_text(text).to_wkt())
    for system in whole.sub_crs_list or [whole]:
        for axis in system.axis_info:
            if axis.direction in ("up", "down"):
                datum = system.datum.name if system.datum else "unknown"
                return VerticalAxis(axis.direction, axis.unit_name, datum)
    return None


def vertical_unit(about: Description) -> str | None:
    """The short name of the unit of the coordinate system's vertical axis, if it has one."""
    axis = vertical_axis(about.crs)
    return units.symbol(axis.unit) if axis else None


def holds_depths(about: Description) -> bool:
    """Whether larger samples are lower down."""
    # GDAL gives a BAG a depth axis, though its elevations are positive upwards.
    if (about.label or "").lower() in ("elevation", "height"):
        return str(about.band_tags.get("positive")).lower() == "down"
    if axis := vertical_axis(about.crs):
        return axis.direction == "down"
    if "positive" in about.band_tags:
        return str(about.band_tags["positive"]).lower() == "down"
    return str(about.band_tags.get("standard_name")).startswith("sea_floor_depth")


def horizontal(text: str) -> str | None:
    import pyproj

    return to_text(from_text(pyproj.CRS(from_text(text).to_wkt()).to_2d().to_wkt()))


def metres_in_unit(raster: Raster) -> tuple[float, float] | None:
    """Ground metres in one unit of x and of y at the middle of the grid, if the unit is known."""
    unit, transform = plan_unit(raster.about), raster.about.transform
    if unit is None or transform is None:
        return None
    if unit != units.DEGREES:
        metres = units.Bound(1, unit).to("m")
        return metres, metres
    _, latitude = transform.apply(raster.shape[1] / 2, raster.shape[0] / 2)
    return _METRES_IN_DEGREE * abs(math.cos(math.radians(latitude))), _METRES_IN_DEGREE


def to_esri(text: str) -> str:
    """The contents of a .prj file."""
    crs = from_text(text)
    with rasterio.Env():
        try:
            return crs.to_wkt(version="WKT1_ESRI")
        except CRSError:
            return crs.to_wkt()


def grid_mapping(wkt: str) -> dict[str, Any]:
    """The attributes that CF gives a system. The WKT has whatever CF has no name for."""
    import pyproj

    mapping = {}
    # pyproj raises KeyError for a projection that leaves a parameter to its default.
    with warnings.catch_warnings(), suppress(KeyError):
        warnings.simplefilter("ignore")
        mapping = pyproj.CRS(wkt).to_cf()
    return mapping | {"crs_wkt": wkt, "spatial_ref": wkt}
