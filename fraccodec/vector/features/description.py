"""What is true of a whole layer: its name, coordinate system, columns and metadata."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from fraccodec import container
from fraccodec.errors import InputError, UnsupportedError
from fraccodec.vector.features import values

LON_LAT = "EPSG:4326"

# A column's place in this list is its code in files. Dates and times are held as ISO 8601 text.
COLUMN_TYPES = (
    *("any", "bool", "int16", "int32", "int64", "float32", "float64"),
    *("text", "date", "time", "datetime", "binary", "json"),
)
# What the source was, if not a collection of features, so that it can be written back alike.
FORMS = ("feature", "geometry", "vertices")
_TEXT_KEYS = ("name", "id_name", "geometry_name")
_TAG_KEYS = ("tags", "file_tags")
_KEYS = ("crs", "columns", "types", "form", "axes", "dtypes", "members", *_TEXT_KEYS, *_TAG_KEYS)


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
    def from_bytes(cls, data: bytes) -> "Description":
        if not data:
            return cls()
        fields = container.unpack(data, "the description of the layer")
        fields.allow(_KEYS)
        names = _texts(fields, "columns", list)
        types = fields.get("types", bytes, bytes(len(names)))
        if len(types) != len(names) or len(set(names)) != len(names):
            raise fields.invalid("columns")
        if max(types, default=0) >= len(COLUMN_TYPES):
            raise UnsupportedError(f"column type {max(types)}")
        members = values.from_json(fields.get("members", str, "{}"), fields.what)
        if not isinstance(members, dict):
            raise fields.invalid("members")
        if type(fields.values.get("crs")) is int:
            crs = f"EPSG:{fields.integer('crs', 1, 999_999_999)}"
        else:
            crs = fields.get("crs", str, None)
        named: dict[str, Any] = {key: fields.get(key, str, None) for key in _TEXT_KEYS}
        named |= {key: _texts(fields, key, dict) for key in _TAG_KEYS}
        return cls(
            crs=crs,
            columns={name: COLUMN_TYPES[code] for name, code in zip(names, types, strict=True)},
            form=fields.choice("form", FORMS, None),
            axes=tuple(_texts(fields, "axes", list)),
            dtypes=tuple(_texts(fields, "dtypes", list)),
            members=members,
            **named,
        )


def _texts(fields: container.Fields, key: str, kind: type) -> Any:
    """A list or a map that holds nothing but text."""
    found: Any = fields.get(key, kind, kind())
    if not all(type(item) is str for item in [*found, *(found.values() if kind is dict else ())]):
        raise fields.invalid(key)
    return found
