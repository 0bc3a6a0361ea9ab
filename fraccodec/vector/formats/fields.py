"""Attributes as a table, for formats whose every column has one type and every row every column."""

import base64
import datetime
import json
from collections.abc import Callable, Collection, Iterable, Sequence
from dataclasses import dataclass
from typing import Any

from fraccodec.errors import warn
from fraccodec.vector import notes
from fraccodec.vector.features.layer import Layer, LayerBuilder

_NAMES_SHOWN = 12
_EXACT_IN_A_DOUBLE = 1 << 53


class Changes:
    """What an output format could not keep, gathered into one warning for each kind."""

    def __init__(self, target: str) -> None:
        self._target = target
        self._names: dict[str, dict[str, None]] = {}

    def add(self, what: str, *names: str) -> None:
        self._names.setdefault(what, {}).update(dict.fromkeys(names))

    def warn(self) -> None:
        for what, names in self._names.items():
            warn(f"{self._target}: {what}" + (f": {listing(names)}" if names else ""))


def listing(names: Collection[str]) -> str:
    shown = ", ".join(repr(name) for name in list(names)[:_NAMES_SHOWN])
    return shown + (f" and {len(names) - _NAMES_SHOWN:,} more" if len(names) > _NAMES_SHOWN else "")


@dataclass(frozen=True)
class Field:
    """A column whose every value is None or fits `type`, which is never "any"."""

    name: str
    type: str
    values: list[Any]


def _is_integer(bits: int) -> Callable[[Any], bool]:
    return lambda value: type(value) is int and -(1 << bits - 1) <= value < 1 << bits - 1


def _is_real(value: Any) -> bool:
    return type(value) is float or (type(value) is int and abs(value) <= _EXACT_IN_A_DOUBLE)


def _is_iso(kind: Any) -> Callable[[Any], bool]:
    def fits(value: Any) -> bool:
        try:
            kind.fromisoformat(value)
        except (TypeError, ValueError):
            return False
        return True

    return fits


_FITS: dict[str, Callable[[Any], bool]] = {
    "text": lambda value: type(value) is str,
    "bool": lambda value: type(value) is bool,
    "int16": _is_integer(16),
    "int32": _is_integer(32),
    "int64": _is_integer(64),
    "float32": _is_real,
    "float64": _is_real,
    "date": _is_iso(datetime.date),
    "time": _is_iso(datetime.time),
    "datetime": _is_iso(datetime.datetime),
    "binary": lambda value: type(value) is bytes,
    "json": lambda value: type(value) is not bytes,
}
_INFERRED = ("text", "bool", "int32", "int64", "float64", "binary")


def typed(name: str, declared: str, values: list[Any]) -> Field:
    """The declared type if the values fit it, else the first that they do."""
    present = [value for value in values if value is not None]
    for kind in (*([declared] if declared in _FITS else []), *_INFERRED, "json"):
        if all(map(_FITS[kind], present)):
            return Field(name, kind, values)
    return Field(name, "text", [None if value is None else as_text(value) for value in values])


def as_text(value: Any) -> str:
    if isinstance(value, bytes):
        return base64.b64encode(value).decode()
    return value if isinstance(value, str) else as_json(value)


def as_json(value: Any) -> str:
    return json.dumps(value, ensure_ascii=False, separators=(",", ":"))


def to_text(field: Field, changes: Changes) -> Field:
    """For a format that lacks the field's type."""
    spelling = {"binary": "base64 text", "json": "JSON text"}.get(field.type, "text")
    kind = "nested or mixed" if field.type == "json" else field.type
    changes.add(f"{kind} values became {spelling}", field.name)
    return Field(field.name, "text", [None if v is None else as_text(v) for v in field.values])


def columns(layer: Layer) -> list[Field]:
    described = layer.description.columns.items()
    return [typed(name, kind, layer.column(name)) for name, kind in described]


def id_field(layer: Layer) -> Field | None:
    """The ids as a column, unless there are none or they are only a GeoPackage's row numbers."""
    ids = [feature.id for feature in layer.features]
    name = layer.description.id_name
    if all(id is None for id in ids) or (name and ids == list(range(1, len(ids) + 1))):
        return None
    if not name and ids == layer.column("id"):
        return None
    return typed(free_name(name or "id", layer.description.columns), "any", ids)


def free_name(wanted: str, taken: Iterable[str], most_bytes: int = 1 << 16) -> str:
    """`wanted`, cut to `most_bytes` and numbered if it is taken in any case."""
    used = {name.casefold() for name in taken}
    for number in range(len(used) + 1):
        suffix = f"_{number}" if number else ""
        stem = wanted.encode(errors="replace")[: most_bytes - len(suffix)].decode(errors="ignore")
        if (stem + suffix).casefold() not in used:
            break
    return stem + suffix


def named_apart(names: Sequence[str], builder: LayerBuilder) -> list[str]:
    """A source's column names, with a number on each that repeats."""
    found: dict[str, None] = {}
    for name in names:
        if name in found:
            name, repeated = free_name(name, [*names, *found]), name
            builder.lose(f"a second column named {repeated!r} became {name!r}")
        found[name] = None
    return list(found)


def tags(layer: Layer, note: notes.Note, changes: Changes) -> dict[str, str]:
    """All the metadata of a layer, for a format that has one place for it."""
    description = layer.description
    members = {key: as_text(value) for key, value in description.members.items() if key != "bbox"}
    report_members(layer, changes, kept=list(members))
    return {**members, **description.file_tags, **description.tags, **notes.as_tags(note)}


def report_members(layer: Layer, changes: Changes, kept: Sequence[str] = ()) -> None:
    """Name the GeoJSON members that a table has no place for."""
    names = [name for name in layer.description.members if name not in kept]
    for feature in layer.features:
        if members := feature.members:
            inner = members.get("geometry")
            names += [*members, *(inner if isinstance(inner, dict) else ())]
    implied = ("bbox", "properties", "id", "geometry")
    if lost := [name for name in dict.fromkeys(names) if name not in implied]:
        changes.add("GeoJSON members were left out", *lost)
