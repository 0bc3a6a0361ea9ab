"""What KML and GPX share: WGS 84 with heights in metres, and text in XML.

GDAL's writers of both round coordinates, which would add to the bound.
"""

from dataclasses import replace
from xml.sax.saxutils import escape, quoteattr

import numpy as np

from fraccodec.curve import Lines
from fraccodec.errors import InputError
from fraccodec.vector.features.description import LON_LAT
from fraccodec.vector.features.layer import Layer
from fraccodec.vector.formats import crs, sidecars
from fraccodec.vector.formats.fields import Changes

DECLARATION = '<?xml version="1.0" encoding="UTF-8"?>\n'


def on_the_globe(layer: Layer, subject: str, changes: Changes) -> Layer:
    """The layer in WGS 84, with longitudes from -180 to 180. `subject` names the format."""
    system, coordinates = layer.description.crs, layer.lines.coordinates.copy()
    if system is None and len(coordinates):
        raise InputError(
            f"{subject} is in longitude and latitude, and this file names no coordinate system. "
            "Encode it with --crs, or write .gpkg or .geojson"
        )
    if system not in (None, LON_LAT):
        _reproject(coordinates, system, changes)
        if layer.lines.has_z.any():
            sidecars.report_vertical(system, None, changes)
    lon, lat = coordinates[:, 0], coordinates[:, 1]
    # A decoded vertex may lie just past a pole or the antimeridian.
    if not (np.isfinite(coordinates).all() and (np.abs(lat) <= 91).all()):
        raise InputError(
            f"{subject} is in longitude and latitude, and some vertices have none. "
            "Encode the file with its true --crs, or write .gpkg or .geojson"
        )
    np.clip(lat, -90, 90, out=lat)
    if (past := np.abs(lon) > 180).any():
        changes.add("longitudes were brought into the range -180 to 180")
        lon[past] = (lon[past] + 180) % 360 - 180
    return replace(layer, lines=Lines(coordinates, layer.lines.offsets, layer.lines.has_z))


def _reproject(coordinates: np.ndarray, system: str, changes: Changes) -> None:
    import pyproj

    source = crs.parse(system)
    if coordinates.shape[1] == 3 and len(source.axis_info) == 3:
        axis = source.axis_info[2]
        factor = axis.unit_conversion_factor * (-1 if axis.direction == "down" else 1)
        if factor != 1:
            changes.add("Z became a height in metres, from", f"{axis.name} in {axis.unit_name}")
            coordinates[:, 2] *= factor
    if (plan := source.to_2d()).equals(LON_LAT, ignore_axis_order=True):
        return
    try:
        transformer = pyproj.Transformer.from_crs(plan, LON_LAT, always_xy=True)
    except pyproj.exceptions.ProjError:
        coordinates[:] = np.nan
        return
    coordinates[:, :2] = np.transpose(transformer.transform(*coordinates[:, :2].T))
    changes.add("the format is in WGS 84, so vertices were reprojected from", plan.name)


def number(value: float) -> str:
    """The shortest exact decimal. XML's decimal type has no exponent."""
    return np.format_float_positional(value) if "e" in (text := repr(value)) else text


def element(tag: str, text: str, changes: Changes, name: str | None = None) -> str:
    if (valid := sidecars.xml_text(text)) != text:
        changes.add("control characters, which XML cannot hold, were replaced", name or tag)
    named = "" if name is None else f" name={quoted(name)}"
    return f"<{tag}{named}>{escape(valid, {chr(13): '&#13;'})}</{tag}>"


def quoted(text: str) -> str:
    return quoteattr(sidecars.xml_text(text))
