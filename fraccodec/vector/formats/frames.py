"""Layers to and from GeoDataFrames."""

import datetime
import re
import warnings
from contextlib import suppress
from typing import Any

import numpy as np
import shapely

from fraccodec import extras
from fraccodec.errors import InputError
from fraccodec.vector.features.description import Description
from fraccodec.vector.features.layer import Layer, LayerBuilder
from fraccodec.vector.formats import fields, geometries
from fraccodec.vector.formats.crs import parse, shortest

with extras.needing("geopandas", "a GeoDataFrame"):
    import geopandas
    import pandas as pd

# In `Description.dtypes`: the place of the geometry, and a further column of geometries.
_GEOMETRY, _WKB = "geometry", "wkb"
_COLUMN_TYPES = {"boolean": "bool", "int8": "int16", "uint8": "int16", "uint16": "int32"}
_COLUMN_TYPES |= {name: name for name in ("bool", "int16", "int32", "int64", "float32", "float64")}
_NULLABLE = {"bool": "boolean", "int16": "Int16", "int32": "Int32", "int64": "Int64"}
# Other names, such as those of fixed-width strings, could make pandas allocate without bound.
_DTYPE = re.compile(
    r"(u?int|float)(8|16|32|64)|bool(ean)?|object|str(ing)?|category"
    r"|(datetime|timedelta)64\[[mun]?s(, [\w/+:-]+)?\]",
    re.I,
)
_TEMPORAL: dict[str, Any] = {
    "datetime": datetime.datetime,
    "date": datetime.date,
    "time": datetime.time,
}


def from_frame(frame: Any, crs: str | None) -> Layer:
    """The index becomes the ids, unless it only counts the rows."""
    builder = LayerBuilder("the GeoDataFrame")
    if isinstance(frame, geopandas.GeoSeries):
        frame = frame.to_frame(frame.name or _GEOMETRY)
    if frame.active_geometry_name not in frame.columns:
        raise InputError("the GeoDataFrame has no active geometry. Choose one with set_geometry")
    if frame.index.nlevels > 1:
        builder.lose("the levels of its index became columns")
        frame = frame.reset_index(allow_duplicates=True)
    if not all(isinstance(label, str) for label in frame.columns):
        builder.lose("column labels became text")
    names = fields.named_apart([str(label) for label in frame.columns], builder)
    index, geometry = frame.index, frame.geometry
    counts_rows = index.name is None and index.equals(pd.RangeIndex(len(frame)))
    ids = [None] * len(frame) if counts_rows else _values(index.to_series(), "the index", builder)
    columns, types, dtypes = {}, {}, ["" if counts_rows else str(index.dtype)]
    for name, (label, series) in zip(names, frame.items(), strict=True):
        if label == geometry.name:
            dtypes.append(_GEOMETRY)
            continue
        if isinstance(series.dtype, geopandas.array.GeometryDtype):
            if series.values.crs != geometry.crs:
                builder.lose(f"the coordinate system of {name!r} was left out")
            columns[name], types[name] = shapely.to_wkb(series.to_numpy()).tolist(), "binary"
            dtypes.append(_WKB)
            continue
        columns[name], types[name] = _values(series, name, builder), _column_type(series)
        dtypes.append(str(series.dtype))
    for row, item in enumerate(geometry.to_numpy()):
        properties = {name: column[row] for name, column in columns.items()}
        builder.add_feature(geometries.add(item, builder), properties, ids[row])
    return builder.finish(
        Description(
            crs=crs or (shortest(geometry.crs.to_wkt()) if geometry.crs else None),
            columns=types,
            id_name=None if index.name is None else str(index.name),
            geometry_name=None if geometry.name == _GEOMETRY else str(geometry.name),
            dtypes=tuple(dtypes),
        )
    )


def _column_type(series: Any) -> str:
    if series.dtype.kind == "M":
        return "datetime"
    if series.dtype == object and (found := pd.api.types.infer_dtype(series)) in _TEMPORAL:
        return found
    return _COLUMN_TYPES.get(str(series.dtype).lower(), "any")


def _values(series: Any, name: str, builder: LayerBuilder) -> list[Any]:
    if isinstance(series.dtype, pd.CategoricalDtype):
        plain = pd.Categorical(series.tolist())
        if series.cat.ordered or list(plain.categories) != list(series.cat.categories):
            builder.lose(f"the order and the unused categories of {name!r} were left out")

    def as_value(value: Any, nested: bool = False) -> Any:
        if isinstance(value, np.ndarray | np.number | np.bool_):
            value = value.tolist()
        if value is None or isinstance(value, bool | int | float | str):
            return value
        if isinstance(value, list | tuple):
            return [as_value(item, nested=True) for item in value]
        if isinstance(value, dict):
            return {str(key): as_value(item, nested=True) for key, item in value.items()}
        if not nested:
            if isinstance(value, bytes):
                return value
            if isinstance(value, datetime.date | datetime.time) and kind in _TEMPORAL:
                return value.isoformat()
            if series.dtype.kind == "m":
                return str(value)
        builder.lose(f"{type(value).__name__} values in {name!r} became text")
        return str(value)

    kind = _column_type(series)
    pairs = zip(series.tolist(), series.isna().tolist(), strict=True)
    return [None if missing else as_value(value) for value, missing in pairs]


def to_frame(layer: Layer) -> Any:
    description = layer.description
    system = description.crs and parse(description.crs)
    index_dtype, *dtypes = description.dtypes or [""]
    place = len(description.columns)
    if dtypes.count(_GEOMETRY) == 1 and len(dtypes) == place + 1:
        place = dtypes.index(_GEOMETRY)
        dtypes.remove(_GEOMETRY)
    else:
        dtypes = [""] * place
    columns = [
        (field.name, _series(field, dtype, system))
        for field, dtype in zip(fields.columns(layer), dtypes, strict=True)
    ]
    name = description.geometry_name if description.dtypes else None
    name = name or _GEOMETRY
    if name in description.columns:
        name = fields.free_name(name, description.columns)
    shapes = geometries.to_shapely(layer, warn_of_changes=True)
    columns.insert(place, (name, geopandas.GeoSeries(shapes, crs=system)))
    frame = geopandas.GeoDataFrame(dict(columns), geometry=name)
    ids = [feature.id for feature in layer.features]
    if index_dtype or any(id is not None for id in ids):
        values = _series(fields.typed("", "any", ids), index_dtype, system)
        frame.index = pd.Index(values, name=description.id_name, tupleize_cols=False)
    return frame


def _series(field: fields.Field, dtype: str, system: Any) -> Any:
    """The column with the dtype that it had in a frame, or else with the one nearest its type."""
    values = pd.Series(field.values, dtype=object)
    if dtype == _WKB and field.type == "binary":
        with suppress(NotImplementedError, shapely.errors.GEOSException):
            return geopandas.GeoSeries(shapely.from_wkb(values.values), crs=system)
    if field.type in _TEMPORAL:
        parse_one = _TEMPORAL[field.type].fromisoformat
        parsed = pd.Series([value and parse_one(value) for value in field.values], dtype=object)
        if not dtype.startswith("datetime64"):
            return parsed if dtype else parsed.infer_objects()
    if not _DTYPE.fullmatch(dtype):
        dtype = "str" if field.type == "text" and pd.__version__ >= "3" else "object"
        if field.type.startswith("float"):
            dtype = field.type
        elif field.type in _NULLABLE:
            dtype = _NULLABLE[field.type] if None in field.values else field.type
    # The dtype is a hint from the file. Whatever pandas makes of it, the values stand.
    with suppress(Exception), warnings.catch_warnings():
        warnings.simplefilter("error")
        if dtype.startswith("datetime64"):
            values = pd.to_datetime(values, format="ISO8601", utc="," in dtype)
        elif dtype == "category":
            values = values.infer_objects()
        return values.astype(dtype)
    return values
