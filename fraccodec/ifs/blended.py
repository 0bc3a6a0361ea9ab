"""The Bernstein surface: Bernstein functions along the grid lines, blended across each cell."""

from collections.abc import Iterator
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from fraccodec import limits
from fraccodec.ifs._arrays import (
    Floats,
    Indices,
    Knots,
    grid_of,
    knot_indices,
    locate,
    mix,
    pairs_of,
    spread,
    unit_positions,
)
from fraccodec.ifs._attractor import Cutoff
from fraccodec.ifs.bernstein import DEGREE, BernsteinFunction

# The cell that holds each position along an axis, and how far into it the position is.
_Places = tuple[Indices, Floats]


class BernsteinSurface:
    """The surface with height `z[i, j]` at (`x[i]`, `y[j]`).

    `x_factors` is (len(x) - 1, len(y)), for the lines along x; `y_factors` is (len(x), len(y) - 1).
    Either may be one number. The lines are the columns of `along_x` and of `along_y`.
    """

    def __init__(
        self,
        x: ArrayLike,
        y: ArrayLike,
        z: ArrayLike,
        x_factors: ArrayLike,
        y_factors: ArrayLike,
        *,
        degree: int = DEGREE,
    ) -> None:
        self.x, self.y, self.z = grid_of(x, y, z)
        self.x_factors = spread("x_factors", x_factors, self.z[1:].shape)
        self.y_factors = spread("y_factors", y_factors, self.z[:, 1:].shape)
        self.along_x = BernsteinFunction(self.x, self.z, self.x_factors, degree=degree)
        self.along_y = BernsteinFunction(self.y, self.z.T, self.y_factors.T, degree=degree)

    @classmethod
    def fit(
        cls,
        x: ArrayLike,
        y: ArrayLike,
        z: ArrayLike,
        x_knots: Knots,
        y_knots: Knots,
        *,
        method: str = "hull",
        degree: int = DEGREE,
    ) -> Self:
        """Fit a grid of samples. The knots of each axis are a step, or their indices."""
        x, y, z = grid_of(x, y, z)
        i, j = knot_indices(x_knots, len(x)), knot_indices(y_knots, len(y))
        along_x = BernsteinFunction.fit(x, z[:, j], i, method=method, degree=degree)
        along_y = BernsteinFunction.fit(y, z[i].T, j, method=method, degree=degree)
        return cls(x[i], y[j], along_x.y, along_x.factors, along_y.factors.T, degree=degree)

    def evaluate(self, x: ArrayLike, y: ArrayLike, tolerance: float = 1e-9) -> Floats:
        """The heights at `x` and `y`, which broadcast, each within `tolerance`."""
        x, y = pairs_of(x, y)
        u, v = unit_positions("x", x.ravel(), self.x), unit_positions("y", y.ravel(), self.y)
        rows, cols = locate(self.along_x._places, u), locate(self.along_y._places, v)

        def sides(lines: BernsteinFunction, at: Floats, first: Indices) -> list[Floats]:
            cutoff = Cutoff.within(tolerance, 2 * float(np.ptp(self.z)), lines._contraction)
            return [lines._column_sum(at, first + k, cutoff) for k in (0, 1)]

        of_x, of_y = sides(self.along_x, u, cols[0]), sides(self.along_y, v, rows[0])
        return self._blend(rows, cols, of_x, of_y).reshape(x.shape)

    def iterate(self, iterations: int) -> Floats:
        """Deterministic iteration of the lines, blended on the grid of their points."""
        along_x, along_y = self.along_x.iterate(iterations), self.along_y.iterate(iterations)
        count = len(along_x) * len(along_y)
        limits.check(count, limits.IFS_POINTS, "points", "Ask for fewer iterations")
        return self._join(along_x, along_y, *np.divmod(np.arange(count), len(along_y)))

    def random_points(self, count: int, seed: int = 0) -> Floats:
        """Random iteration of the lines, blended at `count` points."""
        along_x = self.along_x.random_points(count, seed)
        along_y = self.along_y.random_points(count, seed + (1 << 64))
        return self._join(along_x, along_y, np.arange(count), np.arange(count))

    def maps(self) -> Iterator[dict[str, Any]]:
        """The maps of every line, as for a BernsteinFunction."""
        for axis, lines in (("x", self.along_x), ("y", self.along_y)):
            for interval, entry in enumerate(lines.maps()):
                for line in range(lines.y.shape[1]):
                    own = {k: v[line] if isinstance(v, list) else v for k, v in entry.items()}
                    yield {"along": axis, "line": line, "interval": interval, **own}

    def dimension(self) -> float:
        """The box-counting dimension: one more than that of the roughest line."""
        return 1 + max(self.along_x.dimension(), self.along_y.dimension())

    def _grid(self, x: Floats, y: Floats) -> Floats:
        """The heights on a product grid, as the format fixes them."""
        u, v = unit_positions("x", x, self.x), unit_positions("y", y, self.y)
        (i, down), (j, across) = locate(self.along_x._places, u), locate(self.along_y._places, v)

        def sides(lines: BernsteinFunction, at: Floats, first: Indices) -> list[Floats]:
            needed = np.union1d(first, first + 1)
            cutoff = Cutoff.of_format(lines._contraction)
            table = lines._column_sum(np.tile(at, len(needed)), np.repeat(needed, len(at)), cutoff)
            table = table.reshape(len(needed), len(at))
            return [table[np.searchsorted(needed, first + k)] for k in (0, 1)]

        of_x, of_y = [side.T for side in sides(self.along_x, u, j)], sides(self.along_y, v, i)
        return self._blend((i[:, None], down[:, None]), (j, across), of_x, of_y)

    def _join(self, along_x: Floats, along_y: Floats, p: Indices, q: Indices) -> Floats:
        """The surface at point `p` of the lines along x and point `q` of those along y."""
        x, y = along_x[p, 0], along_y[q, 0]
        rows, cols = locate(self.x, x), locate(self.y, y)
        of_x = [along_x[p, 1 + cols[0] + k] for k in (0, 1)]
        of_y = [along_y[q, 1 + rows[0] + k] for k in (0, 1)]
        return np.column_stack([x, y, self._blend(rows, cols, of_x, of_y)])

    def _blend(
        self, rows: _Places, cols: _Places, of_x: list[Floats], of_y: list[Floats]
    ) -> Floats:
        i, j = rows[0], cols[0]
        a, b = (t * t * (3 - 2 * t) for t in (rows[1], cols[1]))
        near, far = (of_y[k] - mix(self.z[i + k, j], self.z[i + k, j + 1], b) for k in (0, 1))
        return mix(of_x[0], of_x[1], b) + mix(near, far, a)
