"""Convex hulls of scattered points in 2D or 3D, and the factor at which two overlap most.

This is the exact method of Drakopoulos, Matthes, Sgourdos and Vijender (2023), by Qhull. The
systems' own `fit` uses a faster form of it.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from fraccodec._native import kernels
from fraccodec.errors import InputError
from fraccodec.ifs import _factors
from fraccodec.ifs._arrays import Floats, finite

# A hull thinner than this, where the points span 1 on every axis, counts as flat.
_FLAT = 1e-10


def hull_volume(points: ArrayLike) -> float:
    """The volume of the hull, or its area in 2D; 0 if the points are flat."""
    (unit,), scale = _normalised(points)
    hull = _hull(unit)
    return float(hull.volume * scale) if hull else 0.0


def hull_difference(first: ArrayLike, second: ArrayLike) -> float:
    """The volume of the symmetric difference of the two hulls."""
    units, scale = _normalised(first, second)
    hulls = [hull for hull in map(_hull, units) if hull]
    shared = _shared_volume(np.vstack([h.equations for h in hulls])) if len(hulls) == 2 else 0
    return max(0.0, float((sum(hull.volume for hull in hulls) - 2 * shared) * scale))


def hull_factor(cell: ArrayLike, image: Callable[[float], ArrayLike]) -> float:
    """The factor s for which the hull of `image(s)` differs least from that of the points `cell`.

    `image(s)` gives the domain's points under the cell's map with that factor. Each sign gets a
    bracketing triplet around the factor of equal volumes, then Brent's method. Flat data gives 0.
    """
    mapped = hull_volume(image(1.0))
    guess = hull_volume(cell) / mapped if mapped else 0.0
    return kernels.search_both_signs(
        lambda factor: hull_difference(cell, image(factor)), guess, _factors.LIMIT
    )


def _normalised(*sets: ArrayLike) -> tuple[list[Floats], float]:
    arrays = [finite("points", points, 2) for points in sets]
    if any(not len(a) or a.shape[1] not in {2, 3} & {arrays[0].shape[1]} for a in arrays):
        shapes = " and ".join(str(a.shape) for a in arrays)
        raise InputError(f"points must be rows of x, y or all rows of x, y, z, not {shapes}")
    every = np.vstack(arrays)
    spans = np.ptp(every, axis=0)
    spans[spans == 0] = 1
    return [(a - every.min(axis=0)) / spans for a in arrays], float(spans.prod())


def _hull(points: Floats) -> Any:
    from scipy.spatial import ConvexHull

    if np.linalg.matrix_rank(points - points[0], _FLAT) < points.shape[1]:
        return None
    return ConvexHull(points, qhull_options="Q12")


def _shared_volume(halfspaces: Floats) -> float:
    from scipy.optimize import linprog
    from scipy.spatial import HalfspaceIntersection

    # The centre of the largest ball inside is the interior point that Qhull needs.
    normals, offsets = halfspaces[:, :-1], halfspaces[:, -1]
    cost = np.append(np.zeros(normals.shape[1]), -1)
    sides = np.column_stack([normals, np.ones(len(normals))])
    centre = linprog(cost, sides, -offsets, bounds=(None, None)).x[:-1]
    if (normals @ centre + offsets).max() > -_FLAT:
        return 0.0
    hull = _hull(HalfspaceIntersection(halfspaces, centre, qhull_options="Q12").intersections)
    return hull.volume if hull else 0.0
