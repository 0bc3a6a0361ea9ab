"""Coordinate systems as short text: an authority code where one fits exactly, else WKT."""

import re
from typing import TYPE_CHECKING, Any

from fraccodec.errors import InputError
from fraccodec.vector.features.description import LON_LAT

if TYPE_CHECKING:
    import pyproj

_CODE = re.compile(r"(\w+):(\w+)")
_DEFAULT_OF_GEOJSON = re.compile(r"[\w:/.]*\b(CRS84|EPSG:[\d.:]*\b4326)", re.I)


def parse(given: Any) -> "pyproj.CRS":
    import pyproj

    try:
        return pyproj.CRS.from_user_input(given)
    except (pyproj.exceptions.CRSError, ValueError, RecursionError):
        raise InputError(
            f"the coordinate system {str(given)[:80]!r} is not known. "
            "Encode with one that is, as in --crs EPSG:4326"
        ) from None


def shortest(given: Any) -> str:
    """`given` is anything that pyproj takes."""
    if isinstance(given, str) and _DEFAULT_OF_GEOJSON.fullmatch(given):
        return LON_LAT
    crs = parse(given)
    authority = crs.to_authority(min_confidence=100)
    return ":".join(authority) if authority else crs.to_wkt()


def vertical(system: str | None) -> str | None:
    """The name of what heights are measured from, if the system says."""
    if system in (None, LON_LAT) or len((parsed := parse(system)).axis_info) < 3:
        return None
    return parsed.sub_crs_list[-1].name if parsed.is_compound else parsed.axis_info[2].name


def urn(crs: str) -> str:
    """The name of a coordinate system in GeoJSON. GDAL reads WKT there too."""
    code = _CODE.fullmatch(crs)
    return f"urn:ogc:def:crs:{code[1]}::{code[2]}" if code else crs
