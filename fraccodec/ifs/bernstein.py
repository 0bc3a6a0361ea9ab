"""Bernstein fractal interpolation functions and curves.

The base is the Bernstein polynomial of the polygon through the knots. As its degree grows, the
function tends to that polygon whatever the factors, and stays as rough.
"""

from collections.abc import Iterator
from typing import Any, Self

from numpy.typing import ArrayLike

from fraccodec.ifs._arrays import Knots, graph_of, knot_indices, whole
from fraccodec.ifs._curve import Curve, parameters, points_of
from fraccodec.ifs.affine import AffineFunction

DEGREE = 8


class BernsteinFunction(AffineFunction):
    """An AffineFunction whose base has this `degree`; at degree 1 they are the same."""

    def __init__(
        self, x: ArrayLike, y: ArrayLike, factors: ArrayLike, *, degree: int = DEGREE
    ) -> None:
        self.degree = self._degree = whole("degree", degree, 1)
        super().__init__(x, y, factors)

    @classmethod
    def fit(
        cls,
        x: ArrayLike,
        y: ArrayLike,
        knots: Knots,
        *,
        method: str = "hull",
        matrices: bool = False,
        degree: int = DEGREE,
    ) -> Self:
        """Fit the samples (`x`, `y`). `knots` is a step, or the indices of the knots."""
        x, y = graph_of(x, y)
        at = knot_indices(knots, len(x))
        factors = cls(x[at], y[at], 0, degree=degree)._best_factors(x, y, method, matrices)
        return cls(x[at], y[at], factors, degree=degree)

    def maps(self) -> Iterator[dict[str, Any]]:
        """Map i takes (x, y) to (a x + d, factor (y - base(x)) + the line from start to end)."""
        for entry in self._listing(start=self._values[:-1], end=self._values[1:]):
            yield entry | {"degree": self.degree}


class BernsteinCurve(Curve):
    """An IndexedCurve with a BernsteinFunction for each coordinate."""

    def __init__(
        self,
        knots: ArrayLike,
        factors: ArrayLike,
        *,
        t: ArrayLike | None = None,
        degree: int = DEGREE,
    ) -> None:
        knots = points_of("knots", knots)
        function = BernsteinFunction(parameters(t, knots), knots, factors, degree=degree)
        super().__init__(knots, function)

    @classmethod
    def fit(
        cls, points: ArrayLike, knots: Knots, *, method: str = "hull", degree: int = DEGREE
    ) -> Self:
        """Fit `points`, whose indices become the parameter. `knots` is a step, or indices."""
        points = points_of("points", points)
        t = parameters(None, points)
        fitted = BernsteinFunction.fit(t, points, knots, method=method, degree=degree)
        return cls(fitted.y, fitted.factors, t=fitted.x, degree=degree)
