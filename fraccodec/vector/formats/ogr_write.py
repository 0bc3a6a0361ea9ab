"""Writes GeoPackage, FlatGeobuf and Shapefile, then reads them back to see what they kept."""

import datetime
import io
import shutil
import tempfile
import textwrap
from collections.abc import Mapping
from dataclasses import replace
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np
import pyogrio

from fraccodec.errors import InputError, OutputError
from fraccodec.vector import notes
from fraccodec.vector.features.layer import Layer
from fraccodec.vector.features.shapes import PART_KINDS, Kind, of_parts
from fraccodec.vector.formats import arrow, crs, fields, ogr_read, shapefiles, sidecars, wkb
from fraccodec.vector.formats.fields import Changes, Field

_GEOPACKAGE, _FLATGEOBUF, _SHAPEFILE = "GPKG", "FlatGeobuf", "ESRI Shapefile"
_DRIVERS = {".gpkg": _GEOPACKAGE, ".fgb": _FLATGEOBUF, ".shp": _SHAPEFILE}
_TYPES_LACKING = {
    _GEOPACKAGE: ("time",),
    _FLATGEOBUF: ("time",),
    _SHAPEFILE: ("time", "datetime", "binary", "json"),
}
_SHAPEFILE_NAME_BYTES = 10
_FOUND_BY_READING_BACK = ("laundered", "truncated", "not successfully written", "'crs' was not")
# The copy in memory has no extension.
_NOT_OF_THE_OUTPUT = ("non conformant file extension",)
_MULTI_KINDS = {part: kind for kind, part in PART_KINDS.items()}


def write(
    layer: Layer, path: Path, note: Mapping[str, str], changes: Changes, draft: Path | None = None
) -> None:
    """Given a `draft` of a GeoPackage, add the layer to that in place of writing `path`."""
    driver, description = _DRIVERS[path.suffix.lower()], layer.description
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
    tags = {**members, **description.tags, **notes.as_tags(note)}
    if driver == _SHAPEFILE:
        sidecars.write_tags(path, {**description.file_tags, **tags})
    fields.report_members(layer, changes, kept=list(members))
    geometries = _geometries(layer, geometry_type, changes)
    arguments = {
        "layer": "layer" if driver == _SHAPEFILE else description.name or path.stem,
        "driver": driver,
        "geometry_name": geometry_name,
        "geometry_type": geometry_type,
        "crs": description.crs and crs.parse(description.crs).srs,
        "layer_metadata": tags or None,
        "dataset_metadata": dict(description.file_tags) or None,
        "layer_options": options,
    }
    stream = arrow.stream_of([*table, Field(geometry_name, "binary", geometries)])
    try:
        with ogr_read.gdal_warnings(path.name, _FOUND_BY_READING_BACK + _NOT_OF_THE_OUTPUT):
            save = _save_shapefile if driver == _SHAPEFILE else _save_one_file
            written = _add(stream, draft, arguments) if draft else save(stream, path, arguments)
    except (*ogr_read.GDAL_ERRORS, RuntimeError, ValueError) as error:
        cause = textwrap.shorten(str(error), 200)
        raise OutputError(f"cannot write {path.name}: {cause}. Nothing was changed") from None
    if len(written.fids) != len(geometries):
        raise OutputError(f"{path.name} did not keep every feature. Free some disk, or use .gpkg")
    if driver == _SHAPEFILE:
        sidecars.write_crs(path, description.crs, changes)
    else:
        sidecars.report_vertical(description.crs, written.meta["crs"], changes)
    _report_values([field for field in table if field.name != options.get("FID")], written, changes)
    _report_geometry(geometries, written, driver, changes)


def _add(stream: Any, draft: Path, arguments: Mapping[str, Any]) -> ogr_read.Table:
    pyogrio.raw.write_arrow(stream, str(draft), **arguments)
    return ogr_read.read_table(str(draft), arguments["layer"])


def _save_one_file(stream: Any, path: Path, arguments: Mapping[str, Any]) -> ogr_read.Table:
    """Through memory, because GDAL does not report every write that a full disk refuses."""
    memory = io.BytesIO()
    pyogrio.raw.write_arrow(stream, memory, **arguments)
    path.write_bytes(memory.getvalue())
    return ogr_read.read_table(memory.getvalue())


def _save_shapefile(stream: Any, path: Path, arguments: Mapping[str, Any]) -> ogr_read.Table:
    """Through a scratch folder: pyogrio cannot write one to memory, and misreads some paths."""
    with tempfile.TemporaryDirectory() as folder:
        draft = Path(folder, "layer.shp")
        pyogrio.raw.write_arrow(stream, str(draft), encoding="UTF-8", **arguments)
        for part in map(draft.with_suffix, (".shp", ".shx", ".dbf")):
            if shapefiles.is_cut_short(part):
                raise OutputError(
                    f"cannot write {path.name}: the disk of {folder} is full. Free it"
                )
            shutil.copyfile(part, path if part == draft else path.with_suffix(part.suffix))
        written = ogr_read.read_table(str(draft), encoding="UTF-8")
    path.with_suffix(".cpg").write_text("UTF-8", encoding="ascii")
    return written


def _geometry_type(layer: Layer, driver: str, changes: Changes) -> str:
    kinds = {feature.shape.kind for feature in layer.features} - {Kind.Null}
    has_z = layer.lines.has_z[np.diff(layer.lines.offsets) > 0]
    if has_z.any() and not has_z.all() and driver != _GEOPACKAGE:
        changes.add("the format cannot mix 2D and 3D, so 2D geometries were given a Z of 0")
    suffix = " Z" if has_z.any() else ""
    if driver == _GEOPACKAGE:
        uniform = len(kinds) == 1 and (has_z.all() or not suffix)
        return kinds.pop().name + suffix if uniform else "Unknown"
    # A FlatGeobuf of any type has no Z when pyogrio writes it.
    if driver == _FLATGEOBUF and (len(kinds) == 1 or not suffix):
        return kinds.pop().name + suffix if len(kinds) == 1 else "Unknown"
    families = {_MULTI_KINDS.get(kind, kind) for kind in kinds} or {Kind.MultiPoint}
    if len(families) > 1 or Kind.GeometryCollection in families:
        subject = "a Shapefile" if driver == _SHAPEFILE else "a FlatGeobuf with Z"
        raise InputError(
            f"{subject} holds only points, only lines or only polygons, and this layer has "
            f"{', '.join(kind.name for kind in sorted(kinds))}. Write .gpkg or .geojson"
        )
    family = families.pop()
    if driver == _SHAPEFILE and Kind.MultiPoint not in kinds:
        family = PART_KINDS[family]
    return family.name + suffix


def _geometries(layer: Layer, geometry_type: str, changes: Changes) -> list[bytes | None]:
    """GDAL refuses a single geometry in a layer of multi-part ones, and a 2D one among 3D."""
    found = []
    for feature, lines in layer.with_lines():
        shape, multi = feature.shape, _MULTI_KINDS.get(feature.shape.kind)
        if multi and geometry_type.startswith(multi.name):
            changes.add("the format cannot mix single and multi-part, so all became multi-part")
            shape = of_parts(multi, [shape])
        wkb.report_widening(lines, changes)
        found.append(wkb.write(shape, lines, has_z=geometry_type.endswith(" Z")))
    return found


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
        elif len(back) < len(given):
            changes.add("the format left out empty or malformed parts of some geometries")
