"""Affine fractal interpolation functions, with one value or several at each x.

On interval i, f(x) = polygon(x) + s[i] (f - base)(L[i]^-1(x)): the polygon joins the knots, the
base joins the two ends, and L[i] takes the whole x range onto the interval.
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
    finite,
    graph_of,
    knot_indices,
    mix,
    polygon,
    positive,
    unit_positions,
)
from fraccodec.ifs._attractor import Attractor, Cutoff


class AffineFunction(Attractor):
    """The function through the knots (`x`, `y`), where `y` is (n + 1,) or (n + 1, columns).

    `factors` is one number, one for each interval (n,), one for each interval and column
    (n, columns), or a contractivity matrix for each interval (n, columns, columns).
    """

    _degree = 1

    def __init__(self, x: ArrayLike, y: ArrayLike, factors: ArrayLike) -> None:
        self.x, self.y = graph_of(x, y)
        self._places = (self.x - self.x[0]) / (self.x[-1] - self.x[0])
        if not (np.diff(self._places) > 0).all():
            raise InputError("two knots are too close together for float64. Drop one")
        self._values = self.y.reshape(len(self.y), -1)
        self._factors = _table(factors, len(self.x) - 1, self._values.shape[1])
        self.factors = self._factors.ravel() if self.y.ndim == 1 else self._factors
        self._contraction = _factors.contraction(_factors.sizes(self._factors))
        self._control = polygon(self._places, self._values, self._nodes())

    @classmethod
    def fit(
        cls,
        x: ArrayLike,
        y: ArrayLike,
        knots: Knots,
        *,
        method: str = "hull",
        matrices: bool = False,
    ) -> Self:
        """Fit the samples (`x`, `y`). `knots` is a step, or the indices of the knots."""
        x, y = graph_of(x, y)
        at = knot_indices(knots, len(x))
        return cls(x[at], y[at], cls(x[at], y[at], 0)._best_factors(x, y, method, matrices))

    def evaluate(self, x: ArrayLike, tolerance: float = 1e-9) -> Floats:
        """The values at `x`, each within `tolerance`, up to rounding of `x` and of the value."""
        at = unit_positions("x", x, self.x)
        values = self._sum(at.ravel(), self._cutoff(tolerance))
        return values.reshape(at.shape + self.y.shape[1:])

    def maps(self) -> Iterator[dict[str, Any]]:
        """The IFS code: map i takes (x, y) to (a x + d, c x + factor y + e)."""
        start, end = self._values[:-1], self._values[1:]
        first, last = (self._scaled(self._factors, self._values[i]) for i in (0, -1))
        c = ((end - last) - (start - first)) / (self.x[-1] - self.x[0])
        return self._listing(c=c, e=start - first - c * self.x[0])

    def dimension(self) -> float:
        """The box-counting dimension of the graph; with several columns, of the roughest one.

        With matrices it is an upper bound, from their norms.
        """
        bent = self._gaps() > 1e-14 * np.abs(self._values).max(axis=0)
        if self._factors.ndim == 3:
            sizes = _factors.sizes(self._factors)[:, None] * bent.any()
        else:
            sizes = np.abs(self._factors) * bent
        widths = self._shares()
        return 1 + _factors.excess_dimension(lambda t: (widths**t @ sizes).max())

    def factor_ranges(self, low: float, high: float) -> tuple[Floats, Floats]:
        """The least and the greatest factors that are sure to keep `y` from `low` to `high`."""
        cell = mix(self._values[:-1, :, None], self._values[1:, :, None], self._nodes())
        # Rounding must not carry a control point past the knots it lies between.
        least, most = self._values.min(), self._values.max()
        cell, base = np.clip(cell, least, most), np.clip(self._control.T, least, most)
        ranges = _factors.ranges(cell, base, low, high)
        return ranges[0].reshape(self.y[1:].shape), ranges[1].reshape(self.y[1:].shape)

    def collage_bound(self, x: ArrayLike, y: ArrayLike) -> float:
        """A bound on the distance to the polygon through the samples, which include the knots.

        It is the largest error that one application of the maps leaves, over 1 - the largest
        factor. The time is proportional to the number of samples times the number of maps.
        """
        x, y = graph_of(x, y)
        at, values = unit_positions("x", x, self.x), y.reshape(len(y), -1)
        if y.shape[1:] != self.y.shape[1:] or not np.isin(self.x, x).all():
            raise InputError("the samples must include the knots, with as many columns")
        worst = 0.0
        for i in range(len(self._factors)):
            start, end = self._places[i : i + 2]
            # Both sides are linear between these, but for the curvature of a Bernstein base.
            within = np.append(at, (at[(at > start) & (at < end)] - start) / (end - start))
            detail = polygon(at, values, within) - self._base(within)
            mapped = mix(self._values[i], self._values[i + 1], within[:, None])
            mapped += self._scaled(self._factors[i : i + 1], detail)
            errors = mapped - polygon(at, values, mix(start, end, within))
            worst = max(worst, np.linalg.norm(errors, axis=1).max())
        bend = np.linalg.norm(np.diff(self._control, 2, axis=0), axis=1).max(initial=0)
        sag = bend * self._degree * (self._degree - 1) * np.diff(at).max() ** 2 / 8
        return float(worst + self._contraction * sag) / (1 - self._contraction)

    def _nodes(self) -> Floats:
        return np.arange(self._degree + 1) / self._degree

    def _base(self, at: Floats) -> Floats:
        out = np.empty((len(at), self._values.shape[1]))
        kernels.bernstein_values(self._control, at, out)
        return out

    def _gaps(self) -> Floats:
        """How far each column's knots are from the base."""
        return np.abs(self._values - self._base(self._places)).max(axis=0)

    def _cutoff(self, tolerance: float) -> Cutoff:
        # The base stays among the knots' values. A matrix is judged by its largest entry.
        gap = np.linalg.norm(np.ptp(self._values, axis=0))
        if self._factors.ndim == 3:
            gap *= self._values.shape[1]
        return Cutoff.within(tolerance, float(gap), self._contraction)

    def _sum(self, at: Floats, cutoff: Cutoff) -> Floats:
        """Every column at these fractions of the x range."""
        columns = self._values.shape[1]
        if self._factors.ndim == 2:
            numbers = np.tile(np.arange(columns), len(at))
            return self._column_sum(np.repeat(at, columns), numbers, cutoff).reshape(-1, columns)
        out = np.empty((len(at), columns))
        tables = self._places, self._values, self._factors, self._control
        kernels.matrix_values(*tables, at, *cutoff, out)
        return out

    def _column_sum(self, at: Floats, columns: Indices, cutoff: Cutoff) -> Floats:
        out = np.empty(len(at))
        tables = self._places, self._values, self._factors, self._control
        kernels.column_values(*tables, at, columns, *cutoff, out)
        return out

    def _best_factors(self, x: Floats, y: Floats, method: str, matrices: bool) -> Floats:
        """Match each interval's detail with the whole's, at the places that map to its samples."""
        at, values = (x - x[0]) / (x[-1] - x[0]), y.reshape(len(y), -1)
        knots = np.searchsorted(x, self.x)
        intervals, columns = len(knots) - 1, values.shape[1]
        offsets = knots + np.arange(len(knots))
        interval = np.repeat(np.arange(intervals), np.diff(offsets))
        samples = np.arange(offsets[-1]) - interval
        within = (x[samples] - self.x[interval]) / np.diff(self.x)[interval]
        chords = mix(self._values[interval], self._values[interval + 1], within[:, None])
        size = np.abs(values).max(axis=0)
        cells = _factors.without_noise(values[samples] - chords, size)
        domains = _factors.without_noise(polygon(at, values, within) - self._base(within), size)
        out = np.empty((intervals, columns, columns) if matrices else (intervals, columns))
        number = _factors.method_number(method)
        kernels.interval_factors(number, _factors.LIMIT, within, cells, domains, offsets, out)
        if matrices:
            out /= np.maximum(_factors.sizes(out) / _factors.LIMIT, 1)[:, None, None]
        return out

    def _listing(self, **vertical: Floats) -> Iterator[dict[str, Any]]:
        a = np.diff(self.x) / (self.x[-1] - self.x[0])
        columns = {name: v.reshape(self.y[1:].shape) for name, v in vertical.items()}
        table = {"a": a, "d": self.x[:-1] - a * self.x[0], **columns, "factor": self.factors}
        for i in range(len(a)):
            yield {name: column[i].tolist() for name, column in table.items()}

    @staticmethod
    def _scaled(factors: Floats, values: Floats) -> Floats:
        return (factors @ values[..., None])[..., 0] if factors.ndim == 3 else factors * values

    def _knot_points(self) -> Floats:
        return np.column_stack([self.x, self._values])

    def _shares(self) -> Floats:
        return np.diff(self._places)

    def _apply(self, maps: Indices, points: Floats) -> Floats:
        at, knots = unit_positions("x", points[:, 0], self.x), self._knot_points()
        moved = mix(knots[maps], knots[maps + 1], at[:, None])
        moved[:, 1:] += self._scaled(self._factors[maps], points[:, 1:] - self._base(at))
        return moved


def greedy_knots(samples: ArrayLike, bound: float, *, method: str = "hull") -> Indices:
    """Knots among evenly spaced `samples`, (n,) or (n, columns), for a fit within about `bound`.

    From each knot the next is the furthest whose interval has a small enough collage error at its
    samples. That guides the choice; `collage_bound` gives a guarantee for the result.
    """
    values = finite("samples", samples, 1, 2)
    if len(values) < 2 or not values.size:
        raise InputError(f"two or more samples are needed, not the shape {values.shape}")
    values = values.reshape(len(values), -1)
    line = mix(values[0], values[-1], np.linspace(0, 1, len(values))[:, None])
    detail = _factors.without_noise(values - line, np.abs(values).max(axis=0))
    choice = _factors.method_number(method), _factors.LIMIT
    return np.array(kernels.greedy_knots(*choice, values, values, detail, positive("bound", bound)))


def _table(factors: ArrayLike, intervals: int, columns: int) -> Floats:
    array = finite("factors", factors)
    if array.shape == (intervals, columns, columns):
        return array
    if array.shape not in ((), (intervals,), (intervals, columns)):
        raise InputError(
            f"factors must be one number, or a number, a row of {columns} or a {columns} x "
            f"{columns} matrix for each of the {intervals} intervals, not the shape {array.shape}"
        )
    return np.full((intervals, columns), array[:, None] if array.ndim == 1 else array)
