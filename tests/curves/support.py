"""Lines for the tests, and measures that owe nothing to the package."""

import json
from pathlib import Path

import numpy as np
import shapely

from fraccodec.container import Reader, Writer
from fraccodec.curve import Lines
from fraccodec.curve.arrays import write_curves
from fraccodec.curve.reader import CurveReader
from fraccodec.settings import Settings

CORPORA = Path(__file__).parents[2] / "corpora"


def rings_of(name):
    features = json.loads((CORPORA / name).read_text(encoding="utf-8"))["features"]
    return [np.array(ring) for f in features for ring in f["geometry"]["coordinates"]]


def in_metres(rings):
    return [(ring - (25, 37)) * (88_900, 111_000) for ring in rings]


def encode(lines, max_error, *, geodesic=False, z_scale=1.0, keep_topology=True, **settings):
    with Writer() as writer:
        fields = write_curves(
            writer,
            Lines.from_arrays(lines),
            Settings(**settings),
            max_error=max_error,
            geodesic=geodesic,
            z_scale=z_scale,
            keep_topology=keep_topology,
        )
        return writer.to_bytes(fields)


def reader(blob, salvage=False):
    return CurveReader.open(Reader.from_bytes(blob, salvage=salvage), salvage)


def wander(count, seed=0, width=2, turning=0.6):
    """Steps of uneven length whose direction drifts."""
    random = np.random.default_rng(seed)
    angles = np.cumsum(random.normal(0, turning, count))
    steps = np.column_stack([np.cos(angles), np.sin(angles), random.normal(0, 0.5, count)])
    return np.cumsum(steps * random.lognormal(0, 0.7, (count, 1)), axis=0)[:, :width]


def island(count, radius, centre=(0, 0), seed=0, roughness=0.25):
    """A ring that runs anticlockwise and never crosses itself."""
    angles = np.linspace(0, 2 * np.pi, count, endpoint=False)
    radii = radius * np.random.default_rng(seed).uniform(1 - roughness, 1, count)
    ring = np.column_stack([radii * np.cos(angles), radii * np.sin(angles)]) + centre
    return np.vstack([ring, ring[:1]])


def length(lines):
    return sum(np.linalg.norm(np.diff(line, axis=0), axis=1).sum() for line in lines)


def sampled(line, parts):
    shares = np.arange(parts)[:, None] / parts
    inner = line[:-1, None] + np.diff(line, axis=0)[:, None] * shares
    return np.vstack([inner.reshape(-1, line.shape[1]), line[-1:]])


def farthest(points, line):
    """The greatest distance from any of `points` to `line`, by trying every segment."""
    line = np.vstack([line, line[-1:]])
    along, worst = np.diff(line, axis=0), 0.0
    lengths = np.maximum((along**2).sum(axis=1), 1e-300)
    for some in np.array_split(points, len(points) * len(line) // 50_000 + 1):
        offsets = some[:, None] - line[:-1]
        shares = np.clip(np.einsum("psk,sk->ps", offsets, along) / lengths, 0, 1)
        offsets -= shares[..., None] * along
        squares = np.einsum("psk,psk->ps", offsets, offsets)
        worst = np.maximum(worst, squares.min(axis=1).max(initial=0))
    return np.sqrt(worst)


def hausdorff(source, decoded):
    source, decoded = source - source[0], decoded - source[0]
    parts = 2 if len(decoded) > 2 * len(source) else 6
    return np.maximum(
        farthest(sampled(source, 6), decoded), farthest(sampled(decoded, parts), source)
    )


def contacts(lines):
    """The pairs of lines that meet, with a line that meets itself paired with itself."""
    shapes = [shapely.LineString(line) if len(line) > 1 else shapely.Point(line) for line in lines]
    pairs = shapely.STRtree(shapes).query(shapes, "intersects").T.tolist()
    return {(a, b) for a, b in pairs if a < b or (a == b and not shapes[a].is_simple)}


def nesting(rings):
    """The pairs of rings of which the first holds the second."""
    areas = [shapely.Polygon(ring) for ring in rings]
    return {tuple(pair) for pair in shapely.STRtree(areas).query(areas, "contains").T.tolist()}


def windings(rings):
    return [shapely.LinearRing(ring).is_ccw for ring in rings]
