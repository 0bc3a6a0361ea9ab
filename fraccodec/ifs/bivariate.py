"""Dalla's bivariate fractal interpolation surface on a rectangular grid.

On each cell, f = facet + s (f - base)(L^-1): the facet and the base are bilinear in the corners of
the cell and of the whole, and L takes the whole onto the cell. That is continuous when the knots of
each side are collinear. Other knots get a level ring of extra cells around them.
"""

from collections.abc import Iterator
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from fraccodec._native import kernels
from fraccodec.errors import InputError
from fraccodec.ifs import _factors
from fraccodec.ifs._arrays import (
    Floats,
    Indices,
    Knots,
    grid_of,
    knot_indices,
    mix,
    pairs_of,
    polygon,
    spread,
    unit_positions,
)
from fraccodec.ifs._attractor import Attractor, Cutoff


class BivariateSurface(Attractor):
    """The surface with height `z[i, j]` at (`x[i]`, `y[j]`), and a factor for each cell.

    `ring` says whether there is a ring, one mean cell wide, at the median height of the sides
    and with factors of 0. By default there is one if it is needed.
    """

    def __init__(
        self,
        x: ArrayLike,
        y: ArrayLike,
        z: ArrayLike,
        factors: ArrayLike,
        *,
        ring: bool | None = None,
    ) -> None:
        self.x, self.y, self.z = grid_of(x, y, z)
        self.factors = spread("factors", factors, self.z[1:, 1:].shape)
        self._contraction = _factors.contraction(self.factors)
        bent = np.abs(straightened(self.x, self.y, self.z) - self.z).max()
        needed = bool(bent > 1e-12 * np.abs(self.z).max())
        self.ring = needed if ring is None else ring
        if needed and not self.ring:
            raise InputError("without a ring, the knots of each side must be collinear")
        self._x, self._y, self._z, self._factors = self.x, self.y, self.z, self.factors
        if self.ring:
            self._x, self._y = _widened(self.x), _widened(self.y)
            rim = np.sort(np.append(self.z[[0, -1]], self.z[1:-1, [0, -1]]))
            self._z = np.pad(self.z, 1, constant_values=rim[len(rim) // 2])
            self._factors = np.pad(self.factors, 1)
        self._u, self._v = (unit_positions("x", a, a) for a in (self._x, self._y))
        self._corners = self._z[np.ix_((0, -1), (0, -1))]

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
        ring: bool | None = None,
    ) -> Self:
        """Fit a grid of samples. The knots of each axis are a step, or their indices."""
        x, y, z = grid_of(x, y, z)
        i, j = knot_indices(x_knots, len(x)), knot_indices(y_knots, len(y))
        plain = cls(x[i], y[j], z[np.ix_(i, j)], 0, ring=ring)
        choice = _factors.method_number(method), _factors.LIMIT
        size = max(z.max(), -z.min())
        factors = np.zeros(plain.factors.shape)
        for u, rows in _alike(x, i):
            for v, cols in _alike(y, j):
                samples = (i[rows, None] + np.arange(len(u)))[:, None, :, None]
                cells = z[samples, (j[cols, None] + np.arange(len(v)))[:, None, :]]
                cells -= _bilinear(cells[..., :: len(u) - 1, :: len(v) - 1], u[:, None], v)
                cells = _factors.without_noise(cells.reshape(-1, len(u) * len(v)), size)
                domain = _factors.without_noise(plain._domain(x, y, z, u, v).reshape(1, -1), size)
                at = np.column_stack([np.tile(v, len(u)), np.repeat(u, len(v))])
                out = np.empty((len(rows), len(cols)))
                kernels.cell_factors(*choice, at, False, cells, domain, out)
                factors[np.ix_(rows, cols)] = out
        return cls(plain.x, plain.y, plain.z, factors, ring=plain.ring)

    def evaluate(self, x: ArrayLike, y: ArrayLike, tolerance: float = 1e-9) -> Floats:
        """The heights at `x` and `y`, which broadcast, each within `tolerance`."""
        x, y = pairs_of(x, y)
        for name, at, axis in (("x", x, self.x), ("y", y, self.y)):
            unit_positions(name, at, axis)
        cutoff = Cutoff.within(tolerance, float(np.ptp(self.z)), self._contraction)
        return self._sum(x.ravel(), y.ravel(), True, cutoff).reshape(x.shape)

    def iterate(self, iterations: int) -> Floats:
        """Deterministic iteration from the knots, as rows of x, y, z. The ring is left out."""
        points = super().iterate(iterations)
        low, high = np.array([[self.x[0], self.y[0]], [self.x[-1], self.y[-1]]])
        slack = 1e-12 * (high - low)
        return points[((points[:, :2] >= low - slack) & (points[:, :2] <= high + slack)).all(1)]

    def random_points(self, count: int, seed: int = 0) -> Floats:
        """Random iteration: `count` rows of x, y, z. The last map is never one of the ring's."""
        points = super().random_points(count, seed)
        shares = self._inner(self._shares().reshape(self._factors.shape)).ravel()
        maps = self._inner(np.arange(self._factors.size).reshape(self._factors.shape)).ravel()
        last = np.random.default_rng([seed, 1]).choice(maps, count, p=shares / shares.sum())
        return self._apply(last, points)

    def maps(self) -> Iterator[dict[str, Any]]:
        """The IFS code: (x, y, z) goes to (a x + b, c y + d, e x + f y + g x y + factor z + k).

        `i` and `j` number the cell; the ring starts at -1.
        """
        x, y = self._x, self._y
        width, height = x[-1] - x[0], y[-1] - y[0]
        rest = self._cell_corners() - self._factors[..., None, None] * self._corners
        for (i, j), factor in np.ndenumerate(self._factors):
            (z00, z01), (z10, z11) = rest[i, j]
            a, c = (x[i + 1] - x[i]) / width, (y[j + 1] - y[j]) / height
            g = (z11 - z10 - z01 + z00) / (width * height)
            e, f = (z10 - z00) / width - g * y[0], (z01 - z00) / height - g * x[0]
            k = z00 - e * x[0] - f * y[0] - g * x[0] * y[0]
            code = map(float, (a, x[i] - a * x[0], c, y[j] - c * y[0], e, f, g, k, factor))
            named = dict(zip((*"abcdefgk", "factor"), code, strict=True))
            yield {"i": i - self.ring, "j": j - self.ring, **named}

    def dimension(self) -> float:
        """The box-counting dimension: exact for n x n equal cells, and otherwise an estimate."""
        gap = np.abs(self._z - _bilinear(self._corners, self._u[:, None], self._v)).max()
        sizes = np.abs(self._factors).ravel() * (gap > 1e-14 * np.abs(self.z).max())
        ratios = np.sqrt(self._shares())
        return 2 + _factors.excess_dimension(lambda t: sizes @ ratios ** (1 + t))

    def factor_ranges(self, low: float, high: float) -> tuple[Floats, Floats]:
        """The least and the greatest factors that are sure to keep `z` from `low` to `high`."""
        cells = self._inner(self._cell_corners()).reshape(*self.factors.shape, 4)
        return _factors.ranges(cells, self._corners.ravel(), low, high)

    def _grid(self, x: Floats, y: Floats) -> Floats:
        """The heights on a product grid, as the format fixes them."""
        return self._sum(x, y, False, Cutoff.of_format(self._contraction))

    def _sum(self, x: Floats, y: Floats, paired: bool, cutoff: Cutoff) -> Floats:
        u, v = unit_positions("x", x, self._x), unit_positions("y", y, self._y)
        out = np.empty(len(u) if paired else (len(u), len(v)))
        tables = self._u, self._v, self._z, self._factors
        kernels.bivariate_heights(*tables, u, v, paired, *cutoff, out)
        return out

    def _domain(self, x: Floats, y: Floats, z: Floats, u: Floats, v: Floats) -> Floats:
        """The detail of the samples, and of the ring around them, at fractions of the whole."""
        at_x, at_y = mix(self._x[0], self._x[-1], u), mix(self._y[0], self._y[-1], v)
        heights = polygon(y, polygon(x, z, at_x).T, at_y).T
        if self.ring:
            facets = polygon(self._v, polygon(self._u, self._z, u).T, v).T
            inside = np.outer((at_x > x[0]) & (at_x < x[-1]), (at_y > y[0]) & (at_y < y[-1]))
            heights = np.where(inside, heights, facets)
        return heights - _bilinear(self._corners, u[:, None], v)

    def _inner(self, cells: np.ndarray) -> np.ndarray:
        return cells[1:-1, 1:-1] if self.ring else cells

    def _cell_corners(self) -> Floats:
        return np.lib.stride_tricks.sliding_window_view(self._z, (2, 2))

    def _knot_points(self) -> Floats:
        x, y = np.meshgrid(self._x, self._y, indexing="ij")
        return np.column_stack([x.ravel(), y.ravel(), self._z.ravel()])

    def _shares(self) -> Floats:
        return np.outer(np.diff(self._u), np.diff(self._v)).ravel()

    def _apply(self, maps: Indices, points: Floats) -> Floats:
        i, j = np.divmod(maps, len(self._y) - 1)
        u, v = (unit_positions("x", points[:, k], a) for k, a in enumerate((self._x, self._y)))
        at = u[:, None, None], v[:, None, None]
        facets = _bilinear(self._cell_corners()[i, j], *at).ravel()
        z = facets + self._factors[i, j] * (points[:, 2] - _bilinear(self._corners, *at).ravel())
        x, y = mix(self._x[i], self._x[i + 1], u), mix(self._y[j], self._y[j + 1], v)
        return np.column_stack([x, y, z])


def straightened(x: Floats, y: Floats, z: Floats) -> Floats:
    """`z` with the knots of each side on the line between its corners."""
    u, v = (unit_positions("x", a, a)[1:-1] for a in (x, y))
    out = z.copy()
    for side in (0, -1):
        out[side, 1:-1] = mix(z[side, 0], z[side, -1], v)
        out[1:-1, side] = mix(z[0, side], z[-1, side], u)
    return out


def _widened(axis: Floats) -> Floats:
    width = (axis[-1] - axis[0]) / (len(axis) - 1)
    return np.concatenate([[axis[0] - width], axis, [axis[-1] + width]])


def _bilinear(corners: Floats, u: Floats, v: Floats) -> Floats:
    """The last two axes of `corners` are 2 x 2, and broadcast with `u` and `v`."""
    near, far = (mix(corners[..., k : k + 1, :1], corners[..., k : k + 1, 1:], v) for k in (0, 1))
    return mix(near, far, u)


def _alike(axis: Floats, knots: Indices) -> Iterator[tuple[Floats, Indices]]:
    """The intervals that are sampled at the same fractions of their length, with the fractions."""
    groups: dict[bytes, tuple[Floats, list[int]]] = {}
    for interval in range(len(knots) - 1):
        samples = axis[knots[interval] : knots[interval + 1] + 1]
        within = (samples - samples[0]) / (samples[-1] - samples[0])
        groups.setdefault(within.round(9).tobytes(), (within, []))[1].append(interval)
    return ((within, np.array(intervals)) for within, intervals in groups.values())
