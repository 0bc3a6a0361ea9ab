"""Writes GeoPackage, FlatGeobuf and Shapefile, then reads them back to see what they kept."""

import datetime
from collections.abc import Mapping
from dataclasses import replace
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np
import pyogrio

from fraccodec.errors import InputError, OutputError
from fraccodec.features.layer import Layer
from fraccodec.features.shapes import Kind
from fraccodec.formats.vector import arrow, crs, fields, ogr_read, sidecars, wkb
from fraccodec.formats.vector.fields import Changes, Field

_GEOPACKAGE, _FLATGEOBUF, _SHAPEFILE = "GPKG", "FlatGeobuf", "ESRI Shapefile"
_DRIVERS = {".gpkg": _GEOPACKAGE, ".fgb": _FLATGEOBUF, ".shp": _SHAPEFILE}
_TYPES_LACKING = {
    _GEOPACKAGE: ("time",),
    _FLATGEOBUF: ("time",),
    _SHAPEFILE: ("time", "datetime", "binary", "json"),
}
_SHAPEFILE_NAME_BYTES = 10
_SHAPEFILE_TYPES = (
    (Kind.Point, {Kind.Point}),
    (Kind.MultiPoint, {Kind.Point, Kind.MultiPoint}),
    (Kind.LineString, {Kind.LineString, Kind.MultiLineString}),
    (Kind.Polygon, {Kind.Polygon, Kind.MultiPolygon}),
)


def write(layer: Layer, path: Path, note: Mapping[str, str], changes: Changes) -> None:
    driver, description = _DRIVERS[path.suffix.lower()], layer.description
    if driver == _SHAPEFILE and path.suffix != ".shp":
        raise InputError(f"GDAL writes a Shapefile only with a small .shp. Rename {path.name}")
    geometry_type = _geometry_type(layer, driver, changes)
    ids = fields.id_field(layer)
    table = _fitted([*([ids] if ids else []), *fields.columns(layer)], driver, changes)
    names = [field.name for field in table]
    geometry_name = fields.free_name(description.geometry_name or "geom", names)
    options = {}
    if driver == _GEOPACKAGE:
        keyed = ids is not None and _can_be_keys(ids)
        key = names[0] if keyed else fields.free_name(description.id_name or "fid", names)
        options = {"FID": key, "GEOMETRY_NAME": geometry_name}
    elif driver == _FLATGEOBUF:
        options = {"SPATIAL_INDEX": "NO"}  # The index would reorder the features.
    members = {k: fields.as_text(v) for k, v in description.members.items() if k != "bbox"}
    tags = {**members, **description.tags, **sidecars.as_tags(note)}
    if driver == _SHAPEFILE:
        sidecars.write_tags(path, {**description.file_tags, **tags})
    fields.report_members(layer, changes, kept=list(members))
    geometries = _geometries(layer, geometry_type, driver)
    for _, lines in layer.with_lines():
        wkb.report_widening(lines, changes)
    system = description.crs and crs.parse(description.crs).srs
    try:
        # Reading back finds all that GDAL warns of, and what it does not.
        with ogr_read.gdal_warnings(None):
            pyogrio.raw.write_arrow(
                arrow.stream_of([*table, Field(geometry_name, "binary", geometries)]),
                ogr_read.gdal_path(path),
                layer=description.name if driver != _SHAPEFILE else None,
                driver=driver,
                geometry_name=geometry_name,
                geometry_type=geometry_type,
                crs=system,
                encoding="UTF-8" if driver == _SHAPEFILE else None,
                layer_metadata=tags or None,
                dataset_metadata=dict(description.file_tags) or None,
                layer_options=options,
            )
            written = ogr_read.read_table(ogr_read.gdal_path(path))
    except (*ogr_read.GDAL_ERRORS, RuntimeError, ValueError) as error:
        raise OutputError(f"cannot write {path.name}: {error}. Nothing was changed") from None
    if len(written.fids) != len(geometries):
        raise OutputError(f"{path.name} did not keep every feature. Free some disk, or use .gpkg")
    _report_values([field for field in table if field.name != options.get("FID")], written, changes)
    _report_geometry(geometries, written, driver, changes)


def _geometry_type(layer: Layer, driver: str, changes: Changes) -> str:
    kinds = {feature.shape.kind for feature in layer.features} - {Kind.Null}
    has_z = layer.lines.has_z[np.diff(layer.lines.offsets) > 0]
    if has_z.any() and not has_z.all() and driver != _GEOPACKAGE:
        changes.add("the format cannot mix 2D and 3D, so 2D geometries were given a Z of 0")
    suffix = " Z" if has_z.any() else ""
    if driver != _SHAPEFILE:
        if len(kinds) == 1 and (has_z.all() or not suffix or driver == _FLATGEOBUF):
            return kinds.pop().name + suffix
        return "Unknown" + (suffix if driver == _FLATGEOBUF else "")
    for kind, family in _SHAPEFILE_TYPES:
        if kinds <= family:
            return kind.name + suffix
    raise InputError(
        "a Shapefile holds only points, only lines or only polygons, and this layer has "
        f"{', '.join(kind.name for kind in sorted(kinds))}. Write .gpkg, .fgb or .geojson"
    )


def _geometries(layer: Layer, geometry_type: str, driver: str) -> list[bytes | None]:
    """GDAL refuses a single point in a Shapefile of multi-points."""
    promote = driver == _SHAPEFILE and geometry_type.startswith(Kind.MultiPoint.name)
    return [
        wkb.write(f.shape._replace(kind=Kind.MultiPoint) if promote and lines else f.shape, lines)
        for f, lines in layer.with_lines()
    ]


def _fitted(table: list[Field], driver: str, changes: Changes) -> list[Field]:
    """The fields with the types and names that the driver takes."""
    fitted: list[Field] = []
    for field in table:
        if field.type in _TYPES_LACKING[driver]:
            field = fields.to_text(field, changes)
        elif field.type == "date" and driver == _FLATGEOBUF:
            changes.add("dates became times at midnight", field.name)
        taken = [other.name for other in fitted]
        if driver == _SHAPEFILE:
            name = fields.free_name(field.name.strip() or "field", taken, _SHAPEFILE_NAME_BYTES)
        else:
            name = fields.free_name(field.name or "field", taken)
        if name != field.name:
            changes.add("columns were renamed", f"{field.name} -> {name}")
        fitted.append(replace(field, name=name))
    return fitted


def _can_be_keys(ids: Field) -> bool:
    """A GeoPackage lists its features in the order of their keys."""
    whole = ids.type in ("int32", "int64") and None not in ids.values
    return whole and all(a < b for a, b in pairwise([-1, *ids.values]))


def _report_values(table: list[Field], written: ogr_read.Table, changes: Changes) -> None:
    for field, back in zip(table, written.fields, strict=False):
        if back.name != field.name:
            changes.add("columns were renamed", f"{field.name} -> {back.name}")
        pairs = zip(field.values, back.values, strict=True)
        if not all(a == b or _same(field.type, a, b) for a, b in pairs):
            changes.add("the format cut, rounded or emptied values", field.name)


def _same(kind: str, given: Any, back: Any) -> bool:
    if given is None or back is None:
        return False
    if kind in ("date", "datetime"):
        return datetime.datetime.fromisoformat(given) == datetime.datetime.fromisoformat(back)
    if kind == "float32":
        return bool(np.float32(given) == np.float32(back))
    return fields.as_text(given) == fields.as_text(back)


def _report_geometry(
    geometries: list[bytes | None], written: ogr_read.Table, driver: str, changes: Changes
) -> None:
    for given, back in zip(geometries, written.geometries, strict=True):
        if given is None or given == back:
            continue
        if back is None:
            changes.add("empty geometries became null")
        elif wkb.kind_of(given) != wkb.kind_of(back):
            changes.add("the format does not tell single from multi-part, so some types changed")
        elif driver == _SHAPEFILE and wkb.kind_of(given) in (Kind.Polygon, Kind.MultiPolygon):
            changes.add("some rings were reversed or regrouped: a Shapefile's shells run clockwise")
