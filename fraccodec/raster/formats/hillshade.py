"""Shaded relief, lit from the north-west."""

import math
from itertools import chain
from pathlib import Path

import numpy as np
from PIL import Image

from fraccodec.raster.formats import crs, images, lossy
from fraccodec.raster.formats.model import Output, Raster, upright

# East, north and up of the way to the light: 45 degrees above the north-west.
_LIGHT = (-0.5, 0.5, math.sqrt(0.5))
# The typical slope given to a grid that does not say how far apart its samples are.
_PLEASANT_SLOPE = 0.35
_ROWS_AT_ONCE = 64


def slope_matrix(output: Output) -> np.ndarray:
    """Turns the rise to the next column and the next row into slopes east and north."""
    raster = output.raster
    t = raster.about.transform or upright(raster.shape[0])
    metres = crs.metres_in_unit(raster)
    east, north = metres or (1, 1)
    steps = np.nan_to_num(
        [[t.a * east, t.d * north], [t.b * east, t.e * north]], posinf=0, neginf=0
    )
    matrix = np.linalg.pinv(steps) * (-1 if crs.holds_depths(raster.about) else 1)
    if metres:
        return matrix * images.metres_in_height(raster.about)
    return matrix * pleasant_factor(output, matrix)


def pleasant_factor(output: Output, matrix: np.ndarray) -> float:
    """What the heights must be multiplied by for their mean slope to shade well."""
    raster = output.raster
    total = count = 0.0
    for _, _, samples in output.pieces():
        slopes = np.hypot(*_slopes(np.pad(drawable(raster.heights(samples)), 1, "edge"), matrix))
        total, count = total + np.nansum(slopes), count + np.isfinite(slopes).sum()
    return _PLEASANT_SLOPE * count / total if total else 1


def shade(heights: np.ndarray, matrix: np.ndarray) -> np.ndarray:
    """Brightness from 1 to 255 of all but the rim of `heights`, and 0 where they are NaN."""
    east, north = _slopes(heights, matrix)
    light = (_LIGHT[2] - east * _LIGHT[0] - north * _LIGHT[1]) / np.hypot(np.hypot(east, north), 1)
    brightness = np.rint(1 + 254 * light.clip(0, 1))
    return np.where(np.isnan(brightness), 0, brightness).astype(np.uint8)


def write(path: Path, output: Output) -> None:
    raster = output.raster
    image = Image.new("L", raster.shape[::-1])
    matrix = slope_matrix(output)
    heights = output.converted(
        Raster(raster.shape, np.dtype(np.float64)), lambda part: drawable(raster.heights(part))
    )
    rim = np.full((1, raster.shape[1] + 2), np.nan)
    waiting, row = rim, 0
    runs = (
        np.pad(strip[top : top + _ROWS_AT_ONCE], ((0, 0), (1, 1)), constant_values=np.nan)
        for strip in heights.strips()
        for top in range(0, len(strip), _ROWS_AT_ONCE)
    )
    for run in chain(runs, [rim]):
        # A row is shaded once the row after it is known.
        waiting = np.concatenate([waiting[-2:], run])
        if len(waiting) > 2:
            image.paste(Image.fromarray(shade(waiting, matrix)), (0, row))
            row += len(waiting) - 2
    images.save(path, image, images.place_of(lossy.without_error(raster.about)), transparency=0)


def drawable(heights: np.ndarray) -> np.ndarray:
    """`heights` with NaN for any that is infinite, or so large that its slopes would be."""
    return np.where(np.abs(heights) < 1e100, heights, np.nan)


def _slopes(heights: np.ndarray, matrix: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    middle = heights[1:-1, 1:-1]
    across = _rise(heights[1:-1, :-2], middle, heights[1:-1, 2:])
    down = _rise(heights[:-2, 1:-1], middle, heights[2:, 1:-1])
    return matrix[0, 0] * across + matrix[0, 1] * down, matrix[1, 0] * across + matrix[1, 1] * down


def _rise(before: np.ndarray, middle: np.ndarray, after: np.ndarray) -> np.ndarray:
    """The central difference; one-sided beside a void or an edge."""
    back, ahead = middle - before, after - middle
    rise = (np.where(np.isnan(back), ahead, back) + np.where(np.isnan(ahead), back, ahead)) / 2
    return np.where(np.isnan(rise), middle * 0, rise)
