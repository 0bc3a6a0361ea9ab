"""One layer of curves, as paths in the pixels of the page's window."""

import json
import math
from typing import Any

import numpy as np
import shapely

from fraccodec import units
from fraccodec.options import DecodeOptions
from fraccodec.vector.formats.geometries import to_shapely
from fraccodec.vector.layers import LayerReader
from fraccodec.viewer.frame import Frame
from fraccodec.viewer.query import Query

POINT, LINE, RING, CHOSEN = 0, 1, 2, 4
WIDEST = 16384
FINEST_SCALE = 64
# Features come whole, so the scale stops rising when those in view have this many vertices.
_MOST_VERTICES = 1 << 21
_LONGEST_TEXT = 2000


class Drawing:
    def __init__(self, reader: LayerReader) -> None:
        self._read, bound, unit = reader.read, reader.curves.bound, reader.unit
        self._most_detail = 3 if reader.curves.model == "recurrent" else 1
        whole = reader.read(DecodeOptions())
        lines = whole.lines
        self._frame = Frame(whole.description.crs, whole.extent() or (0, 0, 1, 1))
        self._content = f"{len(whole.features):,} feature{'s' * (len(whole.features) != 1)}"
        self._raw_bytes = 8 * int(lines.counts @ (2 + lines.has_z))
        on_ground = self._frame.lon_lat and unit != units.DEGREES
        # The size of the file's finest real shapes, in the units of y. Lossless lines have none.
        if bound is not None:
            self._grain = bound / (self._frame.metres or 1 if on_ground else 1)
        else:
            steps = np.hypot(*np.diff(lines.coordinates[:, :2], axis=0).T)
            self._grain = float(np.median(steps)) if steps.size else 0.0

    def describe(self) -> dict[str, Any]:
        return self._frame.describe() | {
            "kind": "curves",
            "content": self._content,
            "rawBytes": self._raw_bytes,
            "grain": self._grain,
            "mostDetail": self._most_detail,
        }

    def view(self, query: Query) -> bytes:
        """Float32: the scale and the number of paths, each path's kind and length, then x and y."""
        west, north, pixel = query.number("x"), query.number("y"), _pixel(query)
        size = np.array([query.whole(name, 1, WIDEST) for name in ("width", "height")])
        steps = np.array([pixel / self._frame.aspect, -pixel])
        east, south = (west, north) + size * steps
        scale, geometries = self._within(
            (west, south, east, north), pixel, query.number("detail", 0, self._most_detail)
        )
        chosen = None
        if "chosenX" in query:
            spot = shapely.Point(query.number("chosenX"), query.number("chosenY"))
            chosen = _nearest(geometries, spot, 2 * (self._grain + pixel) / self._frame.aspect)
        paths, kinds, owners = _paths(geometries)
        points, numbers = shapely.get_coordinates(paths, return_index=True)
        points = ((points - (west, north)) / steps).clip(-1e30, 1e30)
        kept = _visible(points, numbers, size)
        counts = np.bincount(numbers[kept], minlength=len(paths))
        table = np.column_stack([kinds + CHOSEN * (owners == chosen), counts])[counts > 0]
        parts = [np.array([scale, len(table)]), table.ravel(), points[kept].ravel()]
        return np.concatenate(parts).astype("<f4").tobytes()

    def point(self, query: Query) -> dict[str, Any]:
        """With `pixel`, also the feature that lies under the point or within a few pixels."""
        x, y = query.number("x"), query.number("y")
        found: dict[str, Any] = {"globe": self._frame.globe(x, y)}
        if "pixel" not in query:
            return found
        reach, spot = 6 * _pixel(query), shapely.Point(x, y)
        wide = reach / self._frame.aspect
        layer = self._read(DecodeOptions(bbox=(x - wide, y - reach, x + wide, y + reach)))
        geometries = to_shapely(layer)
        if (number := _nearest(geometries, spot, wide)) is None:
            return found
        feature = layer.features[number]
        rows = [(layer.description.id_name or "id", feature.id)] * (feature.id is not None)
        return found | {
            "type": feature.shape.kind.name,
            "attributes": [(name, _text(v)) for name, v in [*rows, *feature.properties.items()]],
            # By this the page names the feature in later views.
            "spot": shapely.shortest_line(geometries[number], spot).coords[0],
        }

    def _within(
        self, box: tuple[float, float, float, float], pixel: float, detail: float
    ) -> tuple[float, np.ndarray]:
        # An overview strays by about 0.7 / scale bounds, which this keeps under half a pixel.
        wanted = 2.0 ** math.ceil(math.log2(min(max(self._grain / pixel, 2**-20), 2**20) * 1.4))
        scale = min(wanted, 1) if self._grain else 1
        layer = self._read(DecodeOptions(bbox=box, scale=scale))
        room = _MOST_VERTICES // max(len(layer.lines.coordinates), 1)
        if (finer := min(wanted, FINEST_SCALE, 1 << room.bit_length() >> 1)) > 1:
            scale, layer = finer, self._read(DecodeOptions(bbox=box, scale=finer, detail=detail))
        return scale, to_shapely(layer)


def _pixel(query: Query) -> float:
    return query.number("pixel", 1e-150)


def _nearest(geometries: np.ndarray, spot: shapely.Point, reach: float) -> int | None:
    """A line or point in reach comes before the polygon under it; a small polygon, a large one."""
    distances = shapely.distance(geometries, spot)
    (near,) = np.nonzero(distances <= reach)
    areas = shapely.area(geometries[near])
    return int(near[np.lexsort((areas, distances[near], areas > 0))[0]]) if near.size else None


def _paths(geometries: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Every point, line and ring, with its kind and its feature. Holes wind against shells."""
    parts, owners = shapely.get_parts(geometries, return_index=True)
    while (shapely.get_type_id(parts) >= shapely.GeometryType.MULTIPOINT).any():
        parts, inner = shapely.get_parts(parts, return_index=True)
        owners = owners[inner]
    kinds = shapely.get_dimensions(parts)
    areas = kinds == RING
    rings, inner = shapely.get_rings(shapely.orient_polygons(parts[areas]), return_index=True)
    return (
        np.concatenate([rings, parts[~areas]]),
        np.concatenate([np.full(len(rings), RING), kinds[~areas]]),
        np.concatenate([owners[areas][inner], owners[~areas]]),
    )


def _visible(points: np.ndarray, paths: np.ndarray, size: np.ndarray) -> np.ndarray:
    """False for a vertex in the same third of a pixel, or off the same side, as its neighbours."""
    outside = (points > size).astype(int) - (points < 0)
    cells = np.where(outside.any(axis=1, keepdims=True), outside - 2, np.floor(points * 3))
    changes = (np.diff(cells, axis=0) != 0).any(axis=1) | (np.diff(paths) != 0)
    return (np.r_[True, changes] | np.r_[changes, True])[: len(points)]


def _text(value: Any) -> str:
    if isinstance(value, bytes):
        return f"{len(value):,} bytes"
    text = value if isinstance(value, str) else json.dumps(value, ensure_ascii=False, default=repr)
    return text if len(text) <= _LONGEST_TEXT else text[:_LONGEST_TEXT] + "..."
