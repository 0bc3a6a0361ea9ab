"""Small layers for the tests, and measures that owe nothing to the package."""

import json
from pathlib import Path

import numpy as np
import pyproj
import shapely

import fraccodec

CORPORA = Path(__file__).parents[2] / "corpora"
UTM = {"type": "name", "properties": {"name": "urn:ogc:def:crs:EPSG::32633"}}


def feature(kind, coordinates, **properties):
    key = "geometries" if kind == "GeometryCollection" else "coordinates"
    if isinstance(coordinates, np.ndarray):
        coordinates = coordinates.tolist()
    geometry = kind and {"type": kind, key: coordinates}
    return {"type": "Feature", "properties": properties, "geometry": geometry}


def collection(features, **members):
    return {"type": "FeatureCollection", **members, "features": list(features)}


def save(folder, document, name="in.geojson"):
    path = folder / name
    path.write_text(json.dumps(document), encoding="utf-8")
    return path


def encode(source, **options):
    target = source.with_suffix(".frac")
    fraccodec.encode_file(source, target, overwrite=True, **options)
    return target


def decode(encoded, name="out.geojson", **options):
    target = encoded.with_name(name)
    fraccodec.decode_file(encoded, target, overwrite=True, **options)
    return target


def load(path):
    return json.loads(path.read_text(encoding="utf-8"))


def features_of(source, **options):
    """A source's features after a round trip."""
    with fraccodec.open(encode(source, **options)) as file:
        return file.features()


def wiggle(count, seed=0, step=1.0):
    """A rough line that runs east and never crosses itself."""
    steps = np.random.default_rng(seed).normal((1, 0), (0.15, 0.8), (count, 2))
    return np.cumsum(steps, axis=0) * step


def island(count, radius, centre=(0, 0), seed=0):
    """A rough anticlockwise ring."""
    angles = np.linspace(0, 2 * np.pi, count)
    radii = radius * np.random.default_rng(seed).uniform(0.9, 1, count)
    ring = np.column_stack([radii * np.cos(angles), radii * np.sin(angles)]) + centre
    ring[-1] = ring[0]
    return ring


def dense(line, parts=8):
    places = np.arange((len(line) - 1) * parts + 1) / parts
    return np.column_stack([np.interp(places, np.arange(len(line)), axis) for axis in line.T])


def farthest(points, line):
    tree = shapely.STRtree(shapely.linestrings(np.stack([line[:-1], line[1:]], axis=1)))
    return tree.query_nearest(shapely.points(points), return_distance=True)[1].max()


def hausdorff(a, b, parts=8):
    return max(farthest(dense(a, parts), b), farthest(dense(b, parts), a))


def ground_hausdorff(a, b):
    """For lines a few kilometres long, on a map that is true to scale around them."""
    lon, lat = a[len(a) // 2, :2]
    project = pyproj.Proj(proj="aeqd", lon_0=lon, lat_0=lat, ellps="WGS84")
    flat = [np.column_stack(project(*dense(line[:, :2]).T)) for line in (a, b)]
    return hausdorff(*flat, parts=1)
