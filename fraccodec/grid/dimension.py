"""How rough a grid is, as a box-counting dimension between 2 and 3."""

import math

import numpy as np

from fraccodec.grid.reader import GridReader

# It is measured on a few tiles, from a level that is cheap to fetch.
_TILES = 9
_STRIDE = 4
# In samples of that level.
_LAGS = (1, 4)


def dimension(reader: GridReader) -> float | None:
    """A papers' model has that of its attractor. Any other grid's is measured on its heights.

    Their mean difference grows as the distance to the power H, and the dimension is 3 - H.
    """
    if reader.surface is not None:
        return reader.surface.dimension()
    tiling = reader.spec.tiling
    # A small grid has too few samples on a coarser level.
    stride = _STRIDE if min(reader.spec.shape) >= 8 * _STRIDE * _LAGS[-1] else 1
    sums = np.zeros(len(_LAGS))
    for number in np.unique(np.linspace(0, len(tiling) - 1, _TILES).round()).astype(int):
        samples = reader.read(reader.view(1 / stride, tiling.window(number)), threads=1)
        data = np.ma.getdata(samples)
        holes = reader.spec.holes(data) | np.ma.getmaskarray(samples)
        with np.errstate(all="ignore"):
            heights = np.where(holes, np.nan, data.astype(np.float64))
            sums += _differences(heights) + _differences(heights.T)
    near, far = sums
    if not (0 < near < math.inf and 0 < far < math.inf):
        return 2.0
    return min(3.0, max(2.0, 3 - math.log(far / near, _LAGS[1] / _LAGS[0])))


def _differences(heights: np.ndarray) -> np.ndarray:
    """For each lag, the sum of the differences down the columns, over the same starting samples."""
    count = max(0, len(heights) - _LAGS[-1])
    steps = np.abs([heights[lag : lag + count] - heights[:count] for lag in _LAGS])
    return steps[:, np.isfinite(steps).all(axis=0)].sum(axis=1)
