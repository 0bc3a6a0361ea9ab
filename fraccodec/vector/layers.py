"""A layer in memory to a container and back."""

from collections.abc import Sequence
from itertools import islice
from typing import Any

import numpy as np

from fraccodec.container import Reader, Writer
from fraccodec.curve.arrays import CurveReader, write_curves
from fraccodec.curve.lines import ranges
from fraccodec.errors import CorruptError, InputError, warn
from fraccodec.options import DecodeOptions, EncodeOptions
from fraccodec.vector import metric as vector_units
from fraccodec.vector.features import sections, shapes
from fraccodec.vector.features.layer import Layer
from fraccodec.vector.features.sections import FeatureReader
from fraccodec.vector.metric import Metric

Box = tuple[float, float, float, float]

_MOST_NAMED = 10


def write_layer(writer: Writer, layer: Layer, options: EncodeOptions, name: str) -> dict[str, Any]:
    """Add the sections of `layer`, called `name` in messages, and return the head's fields."""
    metric, bound = vector_units.choose(layer, options.max_error, name)
    if options.max_error is not None and not bound and options.settings.step is not None:
        raise InputError("lossless curves keep every vertex, so leave out --step or --max-error 0")
    sections.write_features(writer, layer.description, layer.features)
    fields = write_curves(
        writer,
        layer.lines,
        options.settings,
        max_error=bound,
        geodesic=metric.geodesic,
        z_scale=metric.z_scale,
        keep_topology=options.keep_topology,
        threads=options.threads,
        progress=options.progress,
    )
    return fields | ({"unit": metric.unit} if metric.unit else {})


class LayerReader:
    """Joins lines to their features, and reads only the blocks that a request needs."""

    def __init__(self, container: Reader, salvage: bool = False) -> None:
        self.curves = CurveReader(container, salvage, sections.TAGS)
        self.features = FeatureReader(container, self.curves.count, salvage=salvage)
        self.unit: str | None = container.meta.get("unit", str, None)

    def metric(self) -> Metric:
        system = self.features.description.crs
        return vector_units.stored_metric(system, self.unit, self.curves.geodesic)

    def read(self, options: DecodeOptions) -> Layer:
        """Every feature, or whole and in order those that meet `options.bbox`."""
        metric = Metric(self.unit, self.curves.geodesic)
        spacing, boxes, near = None, None, None
        if options.resolution is not None:
            spacing = vector_units.resolution_in(metric, options.resolution)
        if options.bbox is not None:
            boxes = _boxes(options.bbox, metric.lon_lat)
            near = np.concatenate([self.curves.select(box) for box in boxes]).tolist()
        else:
            self.curves.check_count()
        found = list(self.features.shapes(near))
        starts = np.array([first for _, first, _ in found], np.int64)
        counts = np.array([shape.lines for _, _, shape in found], np.int64)
        numbers = ranges(starts, counts)
        lines = self.curves.read(
            None if len(numbers) == self.curves.count else numbers,
            scale=options.scale or 1,
            resolution=spacing,
            detail=options.detail,
            threads=options.threads,
        )
        if not np.isfinite(lines.coordinates).all():
            raise CorruptError("a line has a coordinate that is not finite")
        # Attributes are read last, for the features that are left. Until then the id is the number.
        bare = [sections.Feature(shape, {}, number) for number, _, shape in found]
        layer = Layer(self.features.description, bare, lines)
        if self.curves.lost:
            layer = self._without_lost(layer, np.isin(numbers, list(self.curves.lost)))
        if boxes:
            layer = layer.take(_meeting(layer, boxes))
        features = self.features.features((f.id, f.shape) for f in layer.features)
        if self.features.lost:
            warn(f"lost to damage: {_listed(self.features.lost)}")
        return Layer(layer.description, features, layer.lines)

    def _without_lost(self, layer: Layer, lost: np.ndarray) -> Layer:
        flags, features, kept, damaged = iter(lost.tolist()), [], [], []
        for feature in layer.features:
            own = list(islice(flags, feature.shape.lines))
            shape, keep = shapes.without(feature.shape, own)
            features.append(feature._replace(shape=shape))
            kept += keep
            if any(own):
                damaged.append(str(feature.id))
        if damaged:
            warn(
                f"lost {lost.sum():,} of {len(lost):,} lines to damage: {len(damaged):,} features "
                f"lack parts or have a null geometry (feature {_listed(damaged)})"
            )
        return Layer(layer.description, features, layer.lines.take(np.flatnonzero(kept)))


def _listed(items: Sequence[str]) -> str:
    return ", ".join([*items[:_MOST_NAMED], *["..."] * (len(items) > _MOST_NAMED)])


def _boxes(bbox: Box, lon_lat: bool) -> list[Box]:
    """On the globe a box recurs every 360 degrees, so either range of longitudes finds it."""
    west, south, east, north = bbox
    if lon_lat:
        east += 360 * (west > east)
        return [(west + turn, south, east + turn, north) for turn in (-360, 0, 360)]
    if west > east:
        raise InputError(f"--bbox has its west beyond its east in {bbox}. The order is W S E N")
    return [bbox]


def _meeting(layer: Layer, boxes: list[Box]) -> np.ndarray:
    """The numbers of the features whose geometry meets any of `boxes`."""
    import shapely

    from fraccodec.vector.formats.geometries import to_shapely

    found = to_shapely(layer)
    owners = layer.owners()
    for number in np.flatnonzero(shapely.is_missing(found)):  # Too malformed for GEOS.
        found[number] = shapely.multipoints(
            layer.lines.take(np.flatnonzero(owners == number)).coordinates[:, :2]
        )
    # A box with no area is a line or a point.
    areas = [
        shapely.MultiPoint([b[:2], b[2:], (b[0], b[3]), (b[2], b[1])]).convex_hull for b in boxes
    ]
    return np.unique(shapely.STRtree(found).query(areas, predicate="intersects")[1])
