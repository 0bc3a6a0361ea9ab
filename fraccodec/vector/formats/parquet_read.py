"""Reads GeoParquet, with geometries as WKB or in GeoArrow's nested lists."""

import json
import re
import struct
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from fraccodec import extras
from fraccodec.errors import InputError
from fraccodec.vector.features import shapes
from fraccodec.vector.features.description import LON_LAT, Description
from fraccodec.vector.features.layer import Layer, LayerBuilder
from fraccodec.vector.features.shapes import Kind, Shape
from fraccodec.vector.formats import arrow, crs, fields, heights, wkb
from fraccodec.vector.formats.choices import Choices
from fraccodec.vector.formats.fields import Field

with extras.needing("parquet", "GeoParquet"):
    import pyarrow as pa
    import pyarrow.parquet as pq

_NESTED_KINDS = {
    kind.name.lower(): kind for kind in Kind if Kind.Null < kind < Kind.GeometryCollection
}
_GEOMETRY_NAMES = ("geometry", "geom", "wkb", "wkb_geometry", "the_geom", "shape")
_TYPES = {
    "bool": "bool",
    **dict.fromkeys(("int8", "uint8", "int16"), "int16"),
    **dict.fromkeys(("uint16", "int32"), "int32"),
    **dict.fromkeys(("uint32", "int64", "uint64"), "int64"),
    **dict.fromkeys(("halffloat", "float"), "float32"),
    "double": "float64",
    **dict.fromkeys(("string", "large_string", "string_view"), "text"),
    **dict.fromkeys(("binary", "large_binary", "binary_view", "fixed_size_binary"), "binary"),
    **dict.fromkeys(("date32", "date64"), "date"),
    **dict.fromkeys(("time32", "time64"), "time"),
    "timestamp": "datetime",
    "null": "any",
}
# These describe the file's own columns, and would be wrong in any other.
_LAYOUT_KEYS = re.compile(r"geo|pandas|ARROW:.*|gdal:.*|org\.apache\..*")


def read(path: Path, choices: Choices) -> Layer:
    choices.allow("GeoParquet")
    builder = LayerBuilder(path.name)
    try:
        with path.open("rb") as stream:
            description = _read(pq.ParquetFile(stream), choices, builder)
    except InputError:
        raise
    except (pa.ArrowException, OSError, ValueError, TypeError, KeyError, AttributeError) as error:
        cause = str(error).rstrip(". \n")
        raise InputError(
            f"cannot read {path.name} as GeoParquet: {cause}. Check that it is whole"
        ) from None
    return builder.finish(description)


def _read(file: Any, choices: Choices, builder: LayerBuilder) -> Description:
    metadata = {
        key.decode(errors="replace"): value.decode(errors="replace")
        for key, value in (file.metadata.metadata or {}).items()
    }
    table = file.read()
    geometry_name, about = _geometry_column(file, metadata, builder)
    names = fields.named_apart(table.column_names, builder)
    # The boxes of the geometries are an index, which decoding would put out of date.
    covering = {path[0] for path in about.get("covering", {}).get("bbox", {}).values()}
    columns = {
        name: _field(name, column, builder)
        for name, column in zip(names, table.columns, strict=True)
        if name != geometry_name and name not in covering
    }
    index = json.loads(metadata.get("pandas", "{}")).get("index_columns", [])
    ids = columns.pop(index[0]) if len(index) == 1 and index[0] in [*columns] else None
    geometries = _plain(table.column(names.index(geometry_name))).to_pylist()
    for row, geometry in enumerate(geometries):
        shape = _add_geometry(geometry, about.get("encoding", "WKB").lower(), builder)
        properties = {name: column.values[row] for name, column in columns.items()}
        builder.add_feature(shape, properties, ids and ids.values[row])
    if about.get("edges", "planar") != "planar":
        builder.lose("its edges follow the globe, and were taken as straight in x and y")
    if about.get("epoch") is not None:
        builder.lose(f"the epoch of its coordinates, {about['epoch']}, was left out")
    system = about.get("crs", LON_LAT)
    return Description(
        crs=choices.crs or (_system(system) if system else None),
        columns={name: column.type for name, column in columns.items()},
        id_name=ids.name if ids and not ids.name.startswith("__index_level_") else None,
        geometry_name=None if geometry_name == "geometry" else geometry_name,
        tags={key: value for key, value in metadata.items() if not _LAYOUT_KEYS.fullmatch(key)},
    )


def _system(given: Any) -> str:
    found = crs.shortest(given)
    return LON_LAT if found == "OGC:CRS84" else found


def _geometry_column(
    file: Any, metadata: Mapping[str, str], builder: LayerBuilder
) -> tuple[str, Mapping[str, Any]]:
    """The name of the column, and what GeoParquet's metadata says of it or would."""
    if "geo" in metadata:
        geo = json.loads(metadata["geo"])
        found, name = geo["columns"], geo["primary_column"]
    else:
        found = _undescribed(file, metadata)
        if (name := next(iter(found), None)) is None:
            raise InputError(
                f"{builder.source} is Parquet with no column of geometries. "
                "Write it as GeoParquet, or as CSV if each row is a vertex"
            )
    if others := [other for other in found if other != name]:
        builder.lose(f"further geometries are kept as plain attributes: {fields.listing(others)}")
    return name, found[name]


def _undescribed(file: Any, metadata: Mapping[str, str]) -> dict[str, dict[str, Any]]:
    """Columns of Parquet's own geometry types, or else binary ones with a telling name."""
    found = {}
    for column in file.schema:
        logical = json.loads(column.logical_type.to_json())
        if logical.get("Type") in ("Geometry", "Geography"):
            system = logical.get("crs") or LON_LAT
            if isinstance(system, str):
                scheme, _, key = system.partition(":")
                system = {"srid": f"EPSG:{key}", "projjson": metadata.get(key)}.get(scheme, system)
            edges = "planar" if logical["Type"] == "Geometry" else "spherical"
            found[column.name] = {"crs": system, "edges": edges}
    named = (field for field in file.schema_arrow if field.name.lower() in _GEOMETRY_NAMES)
    return found or {field.name: {"crs": None} for field in named if "binary" in str(field.type)}


def _add_geometry(value: Any, encoding: str, builder: LayerBuilder) -> Shape:
    if encoding != "wkb" and encoding not in _NESTED_KINDS:
        raise InputError(f"{builder.source} has geometries as {encoding!r}. Write them as WKB")
    if value is None:
        return shapes.NULL
    try:
        if encoding == "wkb":
            return wkb.read(value, builder)
        return _add_nested(_NESTED_KINDS[encoding], value, builder)
    except (struct.error, IndexError, TypeError):
        raise builder.refusal("has a malformed geometry. Correct it or remove it") from None


def _add_nested(kind: Kind, value: Any, builder: LayerBuilder) -> Shape:
    if kind in shapes.PART_KINDS:
        parts = [_add_nested(shapes.PART_KINDS[kind], part, builder) for part in value]
        return shapes.of_parts(kind, parts)
    for line in {Kind.Point: [[value]], Kind.LineString: [value]}.get(kind, value):
        axes = "xyz" if line and "z" in line[0] else "xy"
        if line and "m" in line[0]:
            builder.lose(wkb.M_IS_LOST)
        rows = [[vertex[axis] for axis in axes] for vertex in line]
        vertices = np.array(rows, np.float64).reshape(-1, len(axes))
        is_empty = kind == Kind.Point and np.isnan(vertices).all()
        heights.add_line(builder, vertices[:0] if is_empty else vertices)
    if kind == Kind.Polygon:
        return shapes.polygon(len(value))
    return shapes.POINT if kind == Kind.Point else shapes.LINE


def _plain(column: Any) -> Any:
    """A column without its dictionary or its extension type."""
    if pa.types.is_dictionary(column.type):
        return column.cast(column.type.value_type)
    if isinstance(column.type, pa.BaseExtensionType):
        return pa.chunked_array([part.storage for part in column.chunks], column.type.storage_type)
    return column


def _field(name: str, column: Any, builder: LayerBuilder) -> Field:
    is_json = getattr(column.type, "extension_name", None) == "arrow.json"
    column = _plain(column)
    kind = _TYPES.get(str(column.type).partition("[")[0], "json")
    if kind in ("date", "time", "datetime"):
        # Python's own types have no nanoseconds.
        spelled = column.cast(pa.string()).to_pylist()
        return Field(name, kind, [text and _as_iso(text) for text in spelled])
    if kind == "float32":
        values = column.cast(pa.float32()).to_pylist()
        return Field(name, kind, [value and arrow.shortest_float32(value) for value in values])
    if is_json:
        return Field(name, "json", [text and json.loads(text) for text in column.to_pylist()])
    if kind != "json":
        return Field(name, kind, column.to_pylist())

    def as_json(value: Any) -> Any:
        if isinstance(value, list | tuple):
            return [as_json(item) for item in value]
        if isinstance(value, dict):
            return {key: as_json(item) for key, item in value.items()}
        if value is None or isinstance(value, bool | int | float | str):
            return value
        builder.lose(f"{type(value).__name__} values in {name!r} became text")
        return fields.as_text(value) if isinstance(value, bytes) else str(value)

    kind = "json" if pa.types.is_nested(column.type) else "text"
    return Field(name, kind, [as_json(value) for value in column.to_pylist()])


def _as_iso(text: str) -> str:
    """With a T, a colon in the offset, and no more groups of three decimals than it needs."""
    text = re.sub(r"(:\d\d)(?:\.0+|(\.(?:\d{3})+?)(?:000)*)(?!\d)", r"\1\2", text.replace(" ", "T"))
    return re.sub(r"(T.*[-+]\d\d)(\d\d)$", r"\1:\2", text)
