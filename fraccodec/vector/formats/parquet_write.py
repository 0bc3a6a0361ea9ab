"""Writes GeoParquet 1.0, with geometries as WKB, which every reader of it takes."""

import datetime
import json
import re
from contextlib import suppress
from pathlib import Path
from typing import Any

from fraccodec import extras
from fraccodec.vector import notes
from fraccodec.vector.features.layer import Layer
from fraccodec.vector.features.shapes import Kind
from fraccodec.vector.formats import crs, fields, wkb
from fraccodec.vector.formats.fields import Changes, Field

with extras.needing("parquet", "GeoParquet"):
    import pyarrow as pa
    import pyarrow.parquet as pq

_TYPES = {
    "bool": pa.bool_(),
    "int16": pa.int16(),
    "int32": pa.int32(),
    "int64": pa.int64(),
    "float32": pa.float32(),
    "float64": pa.float64(),
    "binary": pa.binary(),
}
_OFFSET = re.compile(r"(Z|[-+]\d\d:\d\d)$")


def write(layer: Layer, path: Path, note: notes.Note, changes: Changes) -> None:
    description, ids = layer.description, fields.id_field(layer)
    table = [*([ids] if ids else []), *fields.columns(layer)]
    columns = {_valid(field.name): _array(field, changes) for field in table}
    name = fields.free_name(description.geometry_name or "geometry", columns)
    geometries, kinds = [], set()
    for feature, lines in layer.with_lines():
        wkb.report_widening(lines, changes)
        geometries.append(wkb.write(feature.shape, lines))
        if feature.shape.kind != Kind.Null:
            kinds.add(feature.shape.kind.name + " Z" * any(line.shape[1] == 3 for line in lines))
    about: dict[str, Any] = {
        "encoding": "WKB",
        "geometry_types": sorted(kinds),
        "crs": description.crs and crs.parse(description.crs).to_json_dict(),
    }
    if (extent := layer.extent()) and not layer.lines.has_z.any():
        about["bbox"] = extent
    geo = {"version": "1.0.0", "primary_column": name, "columns": {name: about}}
    tags = fields.tags(layer, note, changes) | {"geo": json.dumps(geo)}
    columns[name] = pa.array(geometries, pa.binary())
    whole = pa.table(columns, metadata={_valid(key): _valid(text) for key, text in tags.items()})
    with path.open("wb") as stream:
        pq.write_table(whole, stream)


def _valid(text: str) -> str:
    """Half a surrogate pair has no UTF-8."""
    return text.encode(errors="backslashreplace").decode()


def _array(field: Field, changes: Changes) -> Any:
    if field.type in _TYPES:
        return pa.array(field.values, _TYPES[field.type])
    if field.type != "text":
        with suppress(pa.ArrowException, ValueError, OverflowError):
            return _typed(field, changes)
        field = fields.to_text(field, changes)
    return pa.array([value and _valid(value) for value in field.values], pa.string())


def _typed(field: Field, changes: Changes) -> Any:
    """Dates, times and nested values. Raises if Parquet has no type that holds them all."""
    values = field.values
    if field.type == "datetime":
        return _timestamps(field, changes)
    if field.type in ("date", "time"):
        parse = getattr(datetime, field.type).fromisoformat
        parsed = [value and parse(value) for value in values]
        if any(
            getattr(value, "tzinfo", None) or len(text or "") > 15
            for value, text in zip(parsed, values, strict=True)
        ):
            raise ValueError("a time has a zone or nanoseconds")
        return pa.array(parsed)
    array = pa.array(values)
    # Arrow gives every object the same keys, and every number in a list one type.
    spelled = [json.dumps(each, sort_keys=True) for each in (array.to_pylist(), values)]
    if spelled[0] != spelled[1] or "struct<>" in str(array.type):
        raise ValueError("the values are not alike")
    return array


def _timestamps(field: Field, changes: Changes) -> Any:
    texts = list(filter(None, field.values))
    offsets = {found[0] if (found := _OFFSET.search(text)) else None for text in texts}
    if None in offsets and len(offsets) > 1:
        raise ValueError("only some times have a zone")
    zone = "UTC" if len(offsets) > 1 or offsets == {"Z"} else next(iter(offsets), None)
    unit = "ns" if any(re.search(r"\.\d{7}", text) for text in texts) else "us"
    array = pa.array(field.values, pa.string()).cast(pa.timestamp(unit, zone))
    if len(offsets) > 1:
        changes.add("times in several zones became UTC", field.name)
    return array
