"""Notices voids that a source marks in a usual way but does not name.

Taken for heights, they would move within the bound, and then no program would know them.
"""

import math

import numpy as np

from fraccodec.errors import warn
from fraccodec.raster.formats import Raster

_USUAL = (-9999, -32767, -32768, -99999, -999999)
# Programs round the lowest float32 in different ways.
_ABSURD = -1e30
# A sea floor that passes through one of those values has other samples close above it.
_LEAST_GAP = 1000


class Watch:
    """Looks at the lowest samples of each window of a source."""

    def __init__(self, raster: Raster) -> None:
        self._nodata = raster.nodata
        self._mark = self._lowest_height = math.inf

    def passed(self, samples: np.ndarray) -> np.ndarray:
        values = samples.compressed() if isinstance(samples, np.ma.MaskedArray) else samples
        low = _lowest(values)
        if low == self._nodata:
            return samples
        if low in _USUAL or -math.inf < low < _ABSURD:
            self._mark, low = min(self._mark, low), _lowest(values[values > low])
        self._lowest_height = min(self._lowest_height, low)
        return samples

    def warn(self, name: str) -> None:
        if self._mark + _LEAST_GAP < self._lowest_height < math.inf:
            warn(
                f"{name} has samples of {self._mark:g}, far below all others, and does not call "
                f"them nodata. They were encoded as heights: give --nodata {self._mark:.17g} if "
                "they are voids"
            )


def _lowest(values: np.ndarray) -> float:
    """NaN if there are none, which `min` passes over as its second argument."""
    return float(np.fmin.reduce(values, axis=None)) if values.size else math.nan
