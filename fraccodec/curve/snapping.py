"""How far rounding alone may have moved a vertex off the segment that it was snapped to."""

from typing import NamedTuple

import numpy as np

from fraccodec.curve.lines import Lines

# The share of the bound that joining such a vertex may use.
_SNAP_SHARE = 1 / 256

_MOST_DECIMALS = 12
_SAMPLE = 64


class Snapping(NamedTuple):
    """In units of the coordinates."""

    # From the rounding of doubles. It holds for any vertex.
    noise: float
    # From that of decimals too. It holds for the ends of lines and the junctions of rings.
    snap: float

    @classmethod
    def of(cls, lines: Lines, bound: float) -> "Snapping":
        """`bound` is in units of y."""
        plan = lines.coordinates[:, :2]
        if not len(plan):
            return cls(0, 0)
        low, high = (np.array([end(column) for column in plan.T]) for end in (np.min, np.max))
        most = min(bound, float((high / 2 - low / 2).max())) * _SNAP_SHARE
        noise = min(float(max(*high, *-low)) * 2.0**-48, most)
        for decimals in range(_MOST_DECIMALS + 1 if most > noise else 0):
            if all((part.round(decimals) == part).all() for part in (plan[:_SAMPLE], plan)):
                # The vertex and the ends of the segment each moved by up to half a diagonal.
                return cls(noise, min(noise + 2**0.5 * 10.0**-decimals, most))
        return cls(noise, noise)
