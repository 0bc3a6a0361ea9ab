"""A second decoder of the .frac format, written from the pages of spec/ alone.

It is slow and plain, has a module for each page, and shares no code with the package.
"""

import numpy as np

from . import container, grid_scales, grids
from .conventions import Array, Corrupt, Refused, TooLarge, Unknown

__all__ = ["Corrupt", "Refused", "TooLarge", "Unknown", "decode_grid"]


# Infinities and NaN are ordinary values in the format's arithmetic.
@np.errstate(all="ignore")
def decode_grid(
    data: bytes,
    scale: float | tuple[float, float] = 1,
    window: grid_scales.Window | None = None,
    detail: float = 1.0,
) -> Array:
    """`scale` may differ between rows and columns. A masked grid gives a masked array."""
    scales = scale if isinstance(scale, tuple) else (scale, scale)
    return grid_scales.decode(grids.Grid(container.read(data)), scales, window, detail)
