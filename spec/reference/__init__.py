"""A second decoder of the .frac format, written from the pages of spec/ alone.

It is slow and plain, has a module for each page, and shares no code with the package.
Infinities and NaN are ordinary values in the format's arithmetic, so NumPy's warnings are off.
"""

import numpy as np

from . import chunks, container, curves, features, grid_resampling, grid_scales, grids, rasters
from .conventions import Array, Corrupt, Refused, TooLarge, Unknown

__all__ = ["Corrupt", "CurveFile", "GridFile", "Refused", "TooLarge", "Unknown", "load"]


def load(data: bytes) -> "GridFile | CurveFile":
    file = container.read(data)
    return CurveFile(file) if file.metadata.get("kind") == "curves" else GridFile(file)


class GridFile:
    @np.errstate(all="ignore")
    def __init__(self, file: container.Container) -> None:
        self.grids = [grids.Grid(file, band) for band in range(len(grids.heads(file)))]
        self.rasters = rasters.read(file)
        self.grid, self.raster = self.grids[0], self.rasters[0]

    @np.errstate(all="ignore")
    def decode(
        self,
        scale: float = 1,
        detail: float = 1,
        window: grid_scales.Window | None = None,
        resampling: str | None = None,
        band: int = 1,
    ) -> Array:
        """A masked grid gives a masked array. `band` counts from 1."""
        top, left, height, width = window or (0, 0, *self.grid.shape)
        down = grid_scales.window_axis(top, height, scale)
        across = grid_scales.window_axis(left, width, scale)
        return grid_resampling.decode(self.grids[band - 1], down, across, detail, resampling)

    @np.errstate(all="ignore")
    def chunk(self) -> Array:
        return chunks.decode(self.grid)


class CurveFile:
    def __init__(self, file: container.Container) -> None:
        self.file, self.curves = file, curves.Curves(file)

    @np.errstate(all="ignore")
    def decode(
        self, scale: float = 1, detail: float = 1, resolution: float | None = None
    ) -> list[Array]:
        return self.curves.decode(scale, detail, resolution)

    def features(self, scale: float = 1, layer: int = 0) -> "features.Layer":
        """The description of a layer, and its features."""
        return features.read(self.file, self.decode(scale))[layer]
