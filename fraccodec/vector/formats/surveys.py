"""A pass over KML or GPX, for what GDAL leaves out of them or misreads without a word.

It takes a number that it cannot read for 0, and an extension such as 007 for a 32-bit integer.
"""

import math
import re
from array import array
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from xml.parsers import expat

import numpy as np

from fraccodec.errors import InputError
from fraccodec.vector.features.description import Description
from fraccodec.vector.features.layer import LayerBuilder
from fraccodec.vector.formats import wkb
from fraccodec.vector.formats.fields import Field

_GPX_LAYERS = {"wpt": "waypoints", "rte": "routes", "trk": "tracks"}
_GPX_POINTS = {"wpt": "waypoints", "rtept": "routes", "trkpt": "tracks"}
_KML_AT_VERTICES = ("when", "angles")
_KML_LOSSES = {
    **dict.fromkeys(("Style", "StyleMap", "styleUrl"), "styles"),
    **dict.fromkeys(("GroundOverlay", "PhotoOverlay", "ScreenOverlay"), "pictures"),
    **dict.fromkeys(("LookAt", "Camera"), "viewpoints"),
    "NetworkLink": "links to other files",
    "Model": "3D models",
    "Tour": "tours",
    "address": "addresses",
}
_SPACED_COMMA = re.compile(r"\s*,\s*")
_PART_OF_A_DATE = re.compile(r"\d{4}(-\d\d)?")


class Survey:
    """What the file `name` holds. It is empty until `read`."""

    def __init__(self, name: str) -> None:
        # The items of metadata that the writers of this package put there.
        self.tags: dict[str, str] = {}
        # For each GPX layer: every point's elevation or NaN, and every feature's extensions.
        self.heights = {layer: array("d") for layer in _GPX_LAYERS.values()}
        self.extensions: dict[str, list[dict[str, str]]] = {layer: [] for layer in self.heights}
        self._name = name
        self._at_vertices: dict[str, None] = {}
        self._others: dict[str, None] = {}
        self._has_pits = False
        # The open elements without their prefixes, and the text since the last tag.
        self._opened: list[str] = []
        self._text: list[str] = []
        self._is_leaf = False
        self._label: str | None = None
        self._parser = expat.ParserCreate()

    def losses(self) -> Iterator[str]:
        if self._at_vertices:
            yield f"values at each vertex were left out: {', '.join(map(repr, self._at_vertices))}"
        if self._others:
            yield f"its {', '.join(self._others)} were left out"
        if self._has_pits:
            yield "some lines have a Z at only some vertices; the others have 0, as KML has it"

    def read(self, path: Path) -> None:
        """Raises UnicodeError if the file is not UTF-8. Malformed XML is for GDAL to name."""
        parser = self._parser
        parser.StartElementHandler, parser.EndElementHandler = self._start, self._end
        parser.CharacterDataHandler, parser.buffer_text = self._text.append, True
        with path.open(encoding="utf-8") as stream, suppress(expat.ExpatError):
            while part := stream.read(1 << 16):
                parser.Parse(part)

    def with_heights(self, layer: str, geometries: list[bytes | None]) -> list[bytes | None]:
        """The geometries of a GPX layer, with a Z of NaN where a point has no elevation."""
        if len(self.extensions.get(layer, ())) != len(geometries):
            return geometries
        heights, found = iter(self.heights.get(layer, ())), []
        for geometry in geometries:
            scratch = LayerBuilder(layer)
            shape = wkb.read(geometry, scratch)
            raised = [
                np.column_stack([line[:, :2], np.fromiter(heights, np.float64, len(line))])
                for line in scratch.finish(Description()).lines
            ]
            found.append(wkb.write(shape, raised))
        if next(heights, None) is not None:
            raise InputError(
                f"{self._name} has points outside any <trkseg> or <rte>. Put them inside one"
            )
        return found

    def as_typed(self, layer: str, field: Field) -> Field:
        """A column of a GPX layer, as text if GDAL's integers are not what the file has."""
        texts = [own.get(field.name, "").strip() or None for own in self.extensions.get(layer, ())]
        if field.type != "int32" or len(texts) != len(field.values):
            return field
        changed = any(t and t != str(value) for t, value in zip(texts, field.values, strict=True))
        return Field(field.name, "text", texts) if changed else field

    def _start(self, qualified: str, attributes: dict[str, str]) -> None:
        name, opened = qualified.rpartition(":")[2], self._opened
        if opened and opened[0] == "gpx":
            self._start_gpx(name, attributes)
        elif opened:
            self._start_kml(name, attributes)
        if "name" in attributes:
            self._label = attributes["name"]
        opened.append(name)
        self._text.clear()
        self._is_leaf = True

    def _end(self, qualified: str) -> None:
        name = self._opened.pop()
        if self._is_leaf and self._opened:
            end = self._end_gpx if self._opened[0] == "gpx" else self._end_kml
            end(name, qualified, "".join(self._text))
        self._is_leaf = False

    def _start_gpx(self, name: str, attributes: dict[str, str]) -> None:
        if "extensions" in self._opened:
            return
        if name in _GPX_LAYERS:
            self.extensions[_GPX_LAYERS[name]].append({})
        if name in _GPX_POINTS:
            self._number(attributes.get("lat", ""), "lat")
            self._number(attributes.get("lon", ""), "lon")
            self.heights[_GPX_POINTS[name]].append(math.nan)

    def _end_gpx(self, name: str, qualified: str, text: str) -> None:
        path = self._opened[1:]
        if name == "ele" and path and path[-1] in _GPX_POINTS and "extensions" not in path:
            if text.strip():
                self.heights[_GPX_POINTS[path[-1]]][-1] = self._number(text, "ele")
        elif "trkpt" in path or "rtept" in path:
            if name != "extensions":
                self._at_vertices[name] = None
        elif path == ["metadata", "extensions"] and name == "item" and self._label:
            self.tags[self._label] = text
        elif path[1:] == ["extensions"] and path[0] in _GPX_LAYERS:
            self.extensions[_GPX_LAYERS[path[0]]][-1][qualified.replace(":", "_")] = text

    def _start_kml(self, name: str, attributes: dict[str, str]) -> None:
        parent = self._opened[-1]
        if name == "SimpleArrayData":
            self._at_vertices[attributes.get("name", name)] = None
        elif name in _KML_AT_VERTICES and parent == "Track":
            self._at_vertices[name] = None
        elif name in _KML_LOSSES:
            self._others[_KML_LOSSES[name]] = None
        elif parent == "ExtendedData" and name not in ("Data", "SchemaData"):
            self._others["data in other schemas"] = None

    def _end_kml(self, name: str, _: str, text: str) -> None:
        parent = self._opened[-1]
        if name == "coordinates":
            positions = [item.strip(",") for item in _SPACED_COMMA.sub(",", text).split()]
            for position in positions:
                for number in position.split(",") if "," in position else [position, ""]:
                    self._number(number, name)
            flat = sum(position.count(",") == 1 for position in positions)
            self._has_pits |= 0 < flat < len(positions)
        elif name == "coord":
            for number in text.split():
                self._number(number, name)
        elif self._opened[1:] == ["Document", "ExtendedData", "Data"] and name == "value":
            self.tags[self._label or name] = text
        elif name == "description" and parent in ("Document", "Folder") and text.strip():
            self._others["descriptions of folders"] = None
        elif parent in ("TimeSpan", "TimeStamp") and _PART_OF_A_DATE.fullmatch(text.strip()):
            self._others["dates with no day"] = None

    def _number(self, text: str, what: str) -> float:
        try:
            return float(text)
        except ValueError:
            raise InputError(
                f"{self._name}, line {self._parser.CurrentLineNumber}: {what} has "
                f"{text.strip()[:40]!r} where a number belongs. Correct it or remove the point"
            ) from None
