"""Writes GeoJSON, a feature to a line, with every coordinate as the shortest exact decimal."""

import base64
import json
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from fraccodec.vector import notes
from fraccodec.vector.features import shapes
from fraccodec.vector.features.description import LON_LAT
from fraccodec.vector.features.layer import Layer
from fraccodec.vector.features.sections import Feature
from fraccodec.vector.features.shapes import Kind, Shape
from fraccodec.vector.formats import boxes, crs
from fraccodec.vector.formats.fields import Changes

_CHUNK_VERTICES = 1 << 16
_STRICT = json.JSONEncoder(ensure_ascii=False, allow_nan=False, separators=(",", ":")).encode


def write(layer: Layer, path: Path, note: Mapping[str, str], changes: Changes) -> None:
    description = layer.description
    root: dict[str, Any] = {"name": description.name} if description.name else {}
    root |= {**_crs_member(layer), **description.members}
    if note:
        root[notes.MEMBER] = note
    if tags := {**description.file_tags, **description.tags}:
        root.setdefault("metadata", tags)
    # Half a surrogate pair has no UTF-8, and its backslash escape is valid JSON.
    with path.open("w", encoding="utf-8", errors="backslashreplace", newline="\n") as stream:
        if description.form in ("feature", "geometry") and len(layer.features) == 1:
            feature, lines = next(layer.with_lines())
            members = feature.members or {}
            if description.form == "geometry" and feature.shape != shapes.NULL:
                root |= _object(members.get("geometry"))
                stream.writelines(_geometry(feature.shape, lines, root, changes))
            else:
                stream.writelines(
                    _feature(feature._replace(members=root | {**members}), lines, changes)
                )
            stream.write("\n")
            return
        everything = [layer.lines.coordinates]
        stream.write(_opening("FeatureCollection", root, "features", everything, changes) + "[")
        for number, (feature, lines) in enumerate(layer.with_lines()):
            stream.write(",\n" if number else "\n")
            stream.writelines(_feature(feature, lines, changes))
        stream.write("\n]}\n")


def as_dict(feature: Feature, lines: Sequence[np.ndarray]) -> dict[str, Any]:
    """A feature in the form of GeoJSON, with its properties as the Python values that they are."""
    text = "".join(_feature(feature._replace(properties={}), lines, Changes("")))
    return json.loads(text) | {"properties": feature.properties}


def _crs_member(layer: Layer) -> dict[str, Any]:
    system = layer.description.crs
    if system is None:
        return {"crs": None} if layer.could_be_lon_lat() else {}
    if system in (LON_LAT, "EPSG:4979"):
        return {}
    return {"crs": {"type": "name", "properties": {"name": crs.urn(system)}}}


def _object(value: Any) -> dict[str, Any]:
    return value if isinstance(value, dict) else {}


def _opening(
    kind: str, members: Mapping[str, Any], last: str, lines: Sequence[np.ndarray], changes: Changes
) -> str:
    """An object up to the value of its member `last`."""
    members = {"type": kind} | {k: v for k, v in members.items() if k not in ("type", last)}
    if (gap := boxes.gap_of(members.get("bbox"))) is not None or members.get("bbox") == []:
        members["bbox"] = boxes.around(lines, gap)
        if not members["bbox"]:
            del members["bbox"]
    try:
        text = _STRICT(members)
    except (ValueError, TypeError):
        text = _STRICT({key: _plain(value, key, changes) for key, value in members.items()})
    return f'{text[:-1]},"{last}":'


def _plain(value: Any, name: str, changes: Changes) -> Any:
    """`value` with what JSON cannot hold replaced."""
    if isinstance(value, dict):
        return {key: _plain(item, key, changes) for key, item in value.items()}
    if isinstance(value, list):
        return [_plain(item, name, changes) for item in value]
    if isinstance(value, bytes):
        changes.add("binary values became base64 text", name)
        return base64.b64encode(value).decode()
    if isinstance(value, float) and not np.isfinite(value):
        changes.add("NaN and infinity became null", name)
        return None
    return value


def _feature(feature: Feature, lines: Sequence[np.ndarray], changes: Changes) -> Iterator[str]:
    members = {} if feature.id is None else {"id": feature.id}
    members |= {"properties": feature.properties, **(feature.members or {})}
    yield _opening("Feature", members, "geometry", lines, changes)
    yield from _geometry(feature.shape, lines, _object(members.get("geometry")), changes)
    yield "}"


def _geometry(
    shape: Shape, lines: Sequence[np.ndarray], members: Mapping[str, Any], changes: Changes
) -> Iterator[str]:
    if shape.kind == Kind.Null:
        yield "null"
    elif shape.kind == Kind.GeometryCollection:
        yield _opening(shape.kind.name, members, "geometries", lines, changes) + "["
        listed = members.get("geometries")
        inner, first = iter(listed if isinstance(listed, list) else ()), 0
        for number, part in enumerate(shape.parts()):
            yield "," * bool(number)
            own = lines[first : first + part.lines]
            yield from _geometry(part, own, _object(next(inner, None)), changes)
            first += part.lines
        yield "]}"
    else:
        yield _opening(shape.kind.name, members, "coordinates", lines, changes)
        yield from _coordinates(shape, iter(lines))
        yield "}"


def _coordinates(shape: Shape, lines: Iterator[np.ndarray]) -> Iterator[str]:
    if shape.kind == Kind.Point:
        yield _STRICT(next(lines)[:1].ravel().tolist())
        return
    yield "["
    if shape.kind == Kind.LineString:
        line = next(lines)
        for start in range(0, len(line), _CHUNK_VERTICES):
            yield "," * bool(start) + _STRICT(line[start : start + _CHUNK_VERTICES].tolist())[1:-1]
    else:
        for number, part in enumerate(shape.parts()):
            yield "," * bool(number)
            yield from _coordinates(part, lines)
    yield "]"
