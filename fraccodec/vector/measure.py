"""How far decoded lines are from their source. Nothing here comes from the curve codec."""

import math
from dataclasses import dataclass

import numpy as np

from fraccodec._native import kernels
from fraccodec.curve import Lines
from fraccodec.vector.features.layer import Layer
from fraccodec.vector.features.shapes import Kind
from fraccodec.vector.metric import FLATTENING, RADIUS, Metric


@dataclass(frozen=True)
class Distance:
    """The largest Hausdorff distance between paired lines, and the RMS over source vertices."""

    largest: float
    rmse: float
    # Where it is largest; None if the lines are the same.
    place: tuple[float, float] | None


def distance(source: Lines, decoded: Lines, metric: Metric) -> Distance:
    """Every point of every segment counts, not only the vertices."""
    first, second = _arrays(source, metric), _arrays(decoded, metric)
    globe = (RADIUS, FLATTENING) if metric.geodesic else (0.0, 0.0)
    there = kernels.farthest_point(*first, *second, *globe)
    back = kernels.farthest_point(*second, *first, *globe)
    largest, _, x, y, _ = max(there, back)
    rmse = math.sqrt(there[4] / max(len(source.coordinates), 1))
    return Distance(largest, rmse, (x, y) if largest else None)


def _arrays(lines: Lines, metric: Metric) -> tuple[np.ndarray, np.ndarray]:
    coordinates = lines.coordinates
    if coordinates.shape[1] == 3:
        coordinates = coordinates * (1, 1, metric.z_scale)
        coordinates[~np.repeat(lines.has_z, lines.counts), 2] = 0
    return np.ascontiguousarray(coordinates), np.ascontiguousarray(lines.offsets)


def length(lines: Lines, lon_lat: bool) -> float:
    """The length in plan, in a unit that serves only for ratios."""
    x, y = lines.coordinates[:, :2].T
    across, up = np.diff(x), np.diff(y)
    if lon_lat:
        across = ((across + 180) % 360 - 180) * np.cos(np.radians(y[1:] - up / 2))
    return float(np.hypot(across, up)[is_segment(lines)].sum())


def area(layer: Layer, lon_lat: bool) -> float:
    """The area of polygons and closed lines, less holes, in a unit that serves only for ratios."""
    signs = [
        -1 if part.kind == Kind.Polygon and ring else 1
        for feature in layer.features
        for part in feature.shape.simple_parts()
        for ring in range(part.lines)
    ]
    lines = layer.lines
    if lon_lat:
        x, y = lines.coordinates[:, :2].T
        lines = Lines(np.column_stack([x, np.sin(np.radians(y))]), lines.offsets, lines.has_z)
    return float(np.abs(signed_areas(lines)) @ np.array(signs, float))


def is_segment(lines: Lines) -> np.ndarray:
    """For each vertex but the last, whether the next is on the same line."""
    return np.diff(owners(lines)) == 0


def owners(lines: Lines) -> np.ndarray:
    """The number of each vertex's line."""
    return np.repeat(np.arange(len(lines)), lines.counts)


def is_ring(lines: Lines) -> np.ndarray:
    found = lines.counts > 3
    plan = lines.coordinates[:, :2]
    ends = plan[lines.offsets[:-1][found]], plan[lines.offsets[1:][found] - 1]
    found[found] = (ends[0] == ends[1]).all(axis=1)
    return found


def signed_areas(lines: Lines) -> np.ndarray:
    """Positive for a ring that runs anticlockwise, and 0 for a line that is not a ring."""
    line = owners(lines)
    x, y = (lines.coordinates[:, :2] - lines.coordinates[lines.offsets[line], :2]).T
    twice = (x[:-1] * y[1:] - x[1:] * y[:-1]) * is_segment(lines)
    return np.bincount(line[1:], twice, len(lines)) / 2 * is_ring(lines)
