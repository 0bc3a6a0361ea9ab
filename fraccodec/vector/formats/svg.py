"""Draws a layer as SVG, north up, with each feature's attributes as its tooltip."""

import math
from collections.abc import Iterator, Mapping, Sequence
from itertools import islice
from pathlib import Path
from xml.sax.saxutils import escape

import numpy as np

from fraccodec.vector.features.layer import Layer
from fraccodec.vector.features.sections import Feature
from fraccodec.vector.features.shapes import Kind
from fraccodec.vector.formats import crs, fields, sidecars
from fraccodec.vector.formats.fields import Changes

_SIDE = 1000
_MARGIN = 10
# Viewers hold coordinates as float32, which has no more digits than this at the far side.
_PLACES = 4
_FILLS = {Kind.Point: "#1b3a57", Kind.LineString: "none", Kind.Polygon: "#e6dfc8"}


def write(layer: Layer, path: Path, note: Mapping[str, str], changes: Changes) -> None:
    west, south, east, north = layer.extent() or (0, 0, 0, 0)
    system = layer.description.crs
    squeeze = 1.0
    if system and layer.could_be_lon_lat() and crs.parse(system).is_geographic:
        squeeze = max(math.cos(math.radians((south + north) / 2)), 0.05)
    width, height = (east - west) * squeeze, north - south
    zoom = _SIDE / (max(width, height) or 1)
    size = [f"{side * zoom + 2 * _MARGIN:.2f}" for side in (width, height)]
    with path.open("w", encoding="utf-8", newline="\n") as stream:
        stream.write(
            '<?xml version="1.0" encoding="UTF-8"?>\n'
            f'<svg xmlns="http://www.w3.org/2000/svg" width="{size[0]}" height="{size[1]}" '
            f'viewBox="-{_MARGIN} -{_MARGIN} {size[0]} {size[1]}" stroke="#1b3a57" '
            'stroke-width="0.6" stroke-linejoin="round" stroke-linecap="round" '
            'fill-rule="evenodd">\n'
        )
        if about := {**layer.description.members, **note}:
            stream.write(f"<desc>{_text(about)}</desc>\n")
        for feature, lines in layer.with_lines():
            drawn = [(line[:, :2] - (west, north)) * (zoom * squeeze, -zoom) for line in lines]
            stream.writelines(_group(feature, drawn))
        stream.write("</svg>\n")
    if layer.lines.has_z.any():
        changes.add("a drawing has no Z, so it was left out")


def _text(values: Mapping[str, object]) -> str:
    rows = (f"{key}: {fields.as_text(value)}" for key, value in values.items() if value is not None)
    return escape(sidecars.xml_text("\n".join(rows)))


def _group(feature: Feature, lines: Sequence[np.ndarray]) -> Iterator[str]:
    title = _text({"id": feature.id, **feature.properties})
    yield f"<g><title>{title}</title>" if title else "<g>"
    rest = iter(lines)
    for part in feature.shape.simple_parts():
        if not (own := [line for line in islice(rest, part.lines) if len(line)]):
            continue
        fill = _FILLS[part.kind]
        if part.kind == Kind.Point:
            x, y = _rounded(own[0])[0]
            yield f'<circle cx="{x}" cy="{y}" r="2" fill="{fill}"/>'
        else:
            end = "Z" if part.kind == Kind.Polygon else ""
            moves = ("M" + " ".join(f"{x},{y}" for x, y in _rounded(line)) + end for line in own)
            yield f'<path fill="{fill}" vector-effect="non-scaling-stroke" d="{"".join(moves)}"/>'
    yield "</g>\n"


def _rounded(line: np.ndarray) -> list[list[float]]:
    return (line.round(_PLACES) + 0.0).tolist()
