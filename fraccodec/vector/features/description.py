"""What is true of a whole layer: its name, coordinate system, columns and metadata."""

import json
import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from fraccodec import container
from fraccodec._native import kernels
from fraccodec.errors import InputError
from fraccodec.vector.features import values

LON_LAT = "EPSG:4326"

# A column's place in this list is its code in files. Dates and times are held as ISO 8601 text.
COLUMN_TYPES = (
    *("any", "bool", "int16", "int32", "int64", "float32", "float64"),
    *("text", "date", "time", "datetime", "binary", "json"),
)
_TEXT_KEYS = ("name", "id_name", "geometry_name")
_TAG_KEYS = ("tags", "file_tags")


@dataclass(frozen=True, kw_only=True)
class Description:
    # An authority code such as "EPSG:27700", or WKT. Coordinates are always x (east) first.
    crs: str | None = None
    # The type of each column, in order.
    columns: Mapping[str, str] = field(default_factory=dict)
    name: str | None = None
    # What the source called its ids and its geometry, where that is not the usual name.
    id_name: str | None = None
    geometry_name: str | None = None
    # What the source was, if not a collection of features: "feature", "geometry" or "vertices".
    form: str | None = None
    # The titles of the coordinate columns of a table of vertices.
    axes: tuple[str, ...] = ()
    # Of a data frame: the pandas dtype of its index, then of each column, the geometry included.
    dtypes: tuple[str, ...] = ()
    # GeoJSON members of the root that are not data, and GDAL metadata of the layer and the file.
    members: Mapping[str, Any] = field(default_factory=dict)
    tags: Mapping[str, str] = field(default_factory=dict)
    file_tags: Mapping[str, str] = field(default_factory=dict)

    def to_bytes(self) -> bytes:
        code = re.fullmatch(r"EPSG:([1-9][0-9]{0,8})", self.crs or "")
        types = bytes(map(COLUMN_TYPES.index, self.columns.values()))
        fields = {
            "crs": int(code[1]) if code else self.crs,
            "columns": list(self.columns),
            "types": any(types) and types,
            "form": self.form,
            "axes": self.axes,
            "dtypes": self.dtypes,
            "members": self.members and values.to_json(self.members),
            **{key: getattr(self, key) for key in _TEXT_KEYS + _TAG_KEYS},
        }
        given = {key: value for key, value in fields.items() if value}
        try:
            return container.pack(given) if given else b""
        except UnicodeEncodeError as error:
            raise InputError(f"the name {error.object!a} is not valid Unicode. Rename it") from None

    @classmethod
    def of(cls, stored: kernels.LayerDescription) -> "Description":
        types = (COLUMN_TYPES[code] for code in stored.types)
        return cls(
            crs=stored.crs,
            columns=dict(zip(stored.columns, types, strict=True)),
            form=stored.form,
            axes=tuple(stored.axes),
            dtypes=tuple(stored.dtypes),
            members=json.loads(stored.members or "{}"),
            tags=dict(stored.tags),
            file_tags=dict(stored.file_tags),
            **{key: getattr(stored, key) for key in _TEXT_KEYS},
        )
