"""GeoJSON's bounding boxes. One whose west is beyond its east crosses the antimeridian."""

from collections.abc import Sequence
from typing import Any

import numpy as np


def gap_of(box: Any) -> float | None:
    """For a box across the antimeridian, the longitude that is farthest outside it."""
    if type(box) is not list or len(box) not in (4, 6) or not {*map(type, box)} <= {int, float}:
        return None
    west, east = box[0], box[len(box) // 2]
    return (west + east) / 2 if -180 <= east < west <= 180 else None


def around(lines: Sequence[np.ndarray], gap: float | None) -> list[float]:
    """The box of `lines`, which leaves out the longitude `gap`. Empty if there is no vertex."""
    width = min((line.shape[1] for line in lines), default=2)
    vertices = np.concatenate([np.empty((0, width)), *(line[:, :width] for line in lines)])
    if not len(vertices):
        return []
    low, high, xs = vertices.min(axis=0), vertices.max(axis=0), vertices[:, 0]
    if gap is not None and low[0] <= gap < high[0]:
        low[0], high[0] = xs[xs > gap].min(), xs[xs <= gap].max()
    return [*low.tolist(), *high.tolist()]
