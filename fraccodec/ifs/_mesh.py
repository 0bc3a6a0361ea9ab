"""Triangulations: checks, colouring, and which triangle holds a point."""

from collections import defaultdict
from itertools import permutations

import numpy as np
from numpy.typing import ArrayLike

from fraccodec.errors import InputError
from fraccodec.ifs._arrays import Floats, Indices

# A barycentric coordinate this small is a rounding error: the point is on the edge.
_ON_EDGE = 1e-11


class Mesh:
    """`triangles` are rows of three indices into the (x, y) `points`."""

    def __init__(self, name: str, points: Floats, triangles: ArrayLike) -> None:
        import shapely

        array = np.asarray(triangles)
        shaped = array.dtype.kind in "iu" and array.ndim == 2 and array.shape[1:] == (3,)
        if not (shaped and len(array) and array.min() >= 0 and array.max() < len(points)):
            raise InputError(f"{name} must be rows of three indices into the {len(points)} points")
        self.triangles: Indices = array.astype(np.int64)
        self.corners = points[self.triangles]
        sides = self.corners[:, 1:] - self.corners[:, :1]
        self.areas = np.abs(np.linalg.det(sides)) / 2
        if (flat := self.areas <= 1e-12 * (sides**2).sum(axis=(1, 2))).any():
            raise InputError(f"row {flat.argmax()} of {name} has no area. Remove it")
        self._inverse = np.linalg.inv(sides)
        self._tree = shapely.STRtree(shapely.polygons(self.corners))

    def locate(self, at: Floats, what: str) -> tuple[Indices, Floats]:
        """The triangle that holds each point, and the point's weights on its corners."""
        import shapely

        found = self._tree.query_nearest(shapely.points(at), all_matches=False)[1]
        return found, self.weights(found, at, what)

    def weights(self, triangles: Indices, at: Floats, what: str) -> Floats:
        offsets = at - self.corners[triangles, 0]
        pair = np.einsum("ni,nij->nj", offsets, self._inverse[triangles])
        weights = np.column_stack([1 - pair.sum(axis=1), pair])
        if (weights < -1e-6).any():
            raise InputError(what)
        weights[weights < _ON_EDGE] = 0
        return weights / weights.sum(axis=1, keepdims=True)

    def edges(self) -> dict[tuple[int, int], list[tuple[int, int, int]]]:
        """For each edge, the triangles that have it, and where its two ends are among theirs."""
        edges = defaultdict(list)
        for number, corners in enumerate(self.triangles.tolist()):
            for a, b in permutations(range(3), 2):
                if corners[a] < corners[b]:
                    edges[corners[a], corners[b]].append((number, a, b))
        return edges

    def colours(self, count: int) -> Indices | None:
        """Three colours for `count` points, all on every triangle; None if that cannot be."""
        edges, colours = self.edges(), np.full(count, -1)
        unseen = set(range(len(self.triangles)))
        while unseen:
            waiting = [unseen.pop()]
            while waiting:
                corners = self.triangles[waiting.pop()]
                blank = corners[colours[corners] < 0]
                free = sorted({0, 1, 2} - set(colours[corners]))
                if len(free) != len(blank):
                    return None
                colours[blank] = free
                for a, b in permutations(corners.tolist(), 2):
                    neighbours = {use[0] for use in edges.get((a, b), ())} & unseen
                    unseen -= neighbours
                    waiting += neighbours
        return colours
