"""Trace the contours of a terrain into GeoJSON lines with a constant Z.

python tools/trace_contours.py corpora/prairie_lidar_1m.tif corpora/prairie_contours.geojson 2
"""

import argparse
import json
from pathlib import Path

import contourpy
import numpy as np
import rasterio


def trace(terrain: Path, interval: float, decimals: int) -> dict:
    with rasterio.open(terrain) as raster:
        heights = raster.read(1, masked=True).astype(np.float64)
        transform, epsg = raster.transform, raster.crs.to_epsg()
    rows, cols = np.indices(heights.shape) + 0.5
    tracer = contourpy.contour_generator(*(transform * (cols, rows)), heights)
    first, last = np.ceil(heights.min() / interval), np.floor(heights.max() / interval)
    features = []
    for level in np.arange(first, last + 1) * interval:
        for line in tracer.lines(level):
            line = line.round(decimals)
            line = line[np.r_[True, np.diff(line, axis=0).any(axis=1)]]
            if len(line) > 3:
                points = [[x, y, level] for x, y in line.tolist()]
                geometry = {"type": "LineString", "coordinates": points}
                features.append(
                    {"type": "Feature", "properties": {"height": level}, "geometry": geometry}
                )
    crs = {"type": "name", "properties": {"name": f"urn:ogc:def:crs:EPSG::{epsg}"}}
    return {"type": "FeatureCollection", "crs": crs, "features": features}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("terrain", type=Path)
    parser.add_argument("output", type=Path)
    parser.add_argument("interval", type=float, help="height between contours")
    parser.add_argument("--decimals", type=int, default=3, help="of x and y")
    args = parser.parse_args()
    contours = trace(args.terrain, args.interval, args.decimals)
    args.output.write_text(json.dumps(contours, separators=(",", ":")) + "\n")


if __name__ == "__main__":
    main()
