"""Method 2 of Manousopoulos, Drakopoulos, Theoharis and Stavrou: a function for each coordinate."""

from typing import Self

from numpy.typing import ArrayLike

from fraccodec.errors import InputError
from fraccodec.ifs._arrays import Knots
from fraccodec.ifs._curve import Curve, parameters, points_of
from fraccodec.ifs.affine import AffineFunction


class IndexedCurve(Curve):
    """The curve that is at `knots[i]` when its parameter is `t[i]`, by default i.

    `factors` is one number, one for each interval, or one for each interval and coordinate.
    """

    def __init__(self, knots: ArrayLike, factors: ArrayLike, *, t: ArrayLike | None = None) -> None:
        knots = points_of("knots", knots)
        super().__init__(knots, AffineFunction(parameters(t, knots), knots, factors))
        if self.factors.ndim == 3:
            raise InputError("an IndexedCurve has no matrices. Use a GeneralizedCurve")

    @classmethod
    def fit(cls, points: ArrayLike, knots: Knots, *, method: str = "hull") -> Self:
        """Fit `points`, whose indices become the parameter. `knots` is a step, or indices."""
        points = points_of("points", points)
        fitted = AffineFunction.fit(parameters(None, points), points, knots, method=method)
        return cls(fitted.y, fitted.factors, t=fitted.x)
