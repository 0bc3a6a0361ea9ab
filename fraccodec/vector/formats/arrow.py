"""Columns to and from Arrow, which is pyogrio's only exact route.

Its NumPy route turns integers into floats if one is null, and writes binary values as their repr.
"""

import datetime
import json
import warnings
from collections.abc import Sequence
from typing import Any

import nanoarrow as na
import numpy as np

from fraccodec import limits
from fraccodec.vector.formats.fields import Field, as_json

_NUMBERS = {
    "int16": na.int16(),
    "int32": na.int32(),
    "int64": na.int64(),
    "float32": na.float32(),
    "float64": na.float64(),
}
_TEXT_METADATA = {
    "text": {},
    "datetime": {"GDAL:OGR:type": "DateTime"},
    "json": {"ARROW:extension:name": "arrow.json"},
}
_OGR_TYPES = {
    "OFSTBoolean": "bool",
    "OFSTInt16": "int16",
    "OFSTFloat32": "float32",
    "OFSTJSON": "json",
    "OFTInteger": "int32",
    "OFTInteger64": "int64",
    "OFTReal": "float64",
    "OFTString": "text",
    "OFTDate": "date",
    "OFTTime": "time",
    "OFTDateTime": "datetime",
    "OFTBinary": "binary",
}
_EPOCH = datetime.date(1970, 1, 1)


def read_columns(stream: Any) -> list[list[Any]]:
    """Every column of an Arrow stream, as Python values."""
    batches = na.ArrayStream(stream)
    columns: list[list[Any]] = [[] for _ in batches.schema.fields]
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", na.iterator.UnregisteredExtensionWarning)
        for batch in batches:
            for column, child in zip(columns, batch.iter_children(), strict=True):
                column += child.to_pylist()
    return columns


def field_from_ogr(name: str, kind: str, subtype: str, values: list[Any]) -> Field:
    kind = "json" if kind.endswith("List") else _OGR_TYPES.get(subtype) or _OGR_TYPES[kind]
    if kind in ("date", "time"):
        values = [None if value is None else value.isoformat() for value in values]
    elif kind == "float32":
        values = [None if value is None else shortest_float32(value) for value in values]
    elif subtype == "OFSTJSON":
        values = [None if value is None else _parse_json(value) for value in values]
    return Field(name, kind, values)


def shortest_float32(value: float) -> float:
    """1.1 rather than 1.100000023841858: it is the same float32."""
    return float(str(np.float32(value)))


def _parse_json(text: str) -> Any:
    try:
        return json.loads(text)
    except (ValueError, RecursionError):
        return text


def stream_of(fields: Sequence[Field]) -> Any:
    arrays = [_array(field) for field in fields]
    schemas = {
        field.name: na.Schema(array.schema, metadata=_TEXT_METADATA.get(field.type, {}))
        for field, array in zip(fields, arrays, strict=True)
    }
    rows = len(fields[0].values)
    return na.ArrayStream(
        na.c_array_from_buffers(na.struct(schemas), rows, [None], children=arrays)
    )


def _array(field: Field) -> Any:
    values = field.values
    buffers: list[Any]
    valid = np.packbits(np.array([v is not None for v in values], bool), bitorder="little")
    if field.type in _NUMBERS:
        with np.errstate(over="ignore"):
            data = np.array([0 if value is None else value for value in values], field.type)
        kind, buffers = _NUMBERS[field.type], [data]
    elif field.type == "bool":
        kind, buffers = na.bool_(), [np.packbits(np.array(values, bool), bitorder="little")]
    elif field.type == "date":
        days = [(datetime.date.fromisoformat(v) - _EPOCH).days if v else 0 for v in values]
        kind, buffers = na.date32(), [np.array(days, np.int32)]
    else:
        if field.type == "json":
            values = [None if value is None else as_json(value) for value in values]
        if field.type != "binary":
            values = [value and value.encode(errors="backslashreplace") for value in values]
        offsets = np.cumsum([0, *(len(value or b"") for value in values)])
        limits.check(offsets[-1], (1 << 31) - 1, "bytes in a column", "Write GeoJSON, or a --bbox")
        kind = na.binary() if field.type == "binary" else na.string()
        buffers = [offsets.astype(np.int32), b"".join(value or b"" for value in values)]
    return na.c_array_from_buffers(kind, len(values), [valid, *buffers])
