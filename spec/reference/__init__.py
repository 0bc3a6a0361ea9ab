"""A second decoder of the .frac format, written from the pages of spec/ alone.

It is slow and plain, has a module for each page, and shares no code with the package.
Infinities and NaN are ordinary values in the format's arithmetic, so NumPy's warnings are off.
"""

from typing import Any

import numpy as np

from . import container, curves, features, grid_scales, grids, rasters
from .conventions import Array, Corrupt, Refused, TooLarge, Unknown

__all__ = ["Corrupt", "Refused", "TooLarge", "Unknown", "decode", "decode_features"]


@np.errstate(all="ignore")
def decode(
    data: bytes,
    scale: float = 1,
    *,
    detail: float = 1.0,
    window: grid_scales.Window | None = None,
    resolution: float | None = None,
) -> Array | list[Array]:
    """A grid's samples, as a masked array if the grid is masked, or the vertices of each line.

    `window` is for grids, and `resolution` for curves.
    """
    file = container.read(data)
    if file.metadata.get("kind") == "curves":
        return curves.Curves(file).decode(scale, detail, resolution)
    grid = grids.Grid(file)
    rasters.read(file)
    top, left, height, width = window or (0, 0, *grid.shape)
    down, across = (
        grid_scales.window_axis(top, height, scale),
        grid_scales.window_axis(left, width, scale),
    )
    return grid_scales.decode(grid, down, across, detail)


@np.errstate(all="ignore")
def decode_features(data: bytes, scale: float = 1) -> tuple[dict[str, Any], list[dict[str, Any]]]:
    """The description of a layer, and its features."""
    file = container.read(data)
    return features.read(file, curves.Curves(file).decode(scale, 1.0, None))
