"""Method 1 of Manousopoulos, Drakopoulos, Theoharis and Stavrou: a graph one dimension up."""

from typing import Self

from numpy.typing import ArrayLike

from fraccodec.ifs._arrays import Knots
from fraccodec.ifs._curve import Curve, parameters, points_of
from fraccodec.ifs.affine import AffineFunction


class GeneralizedCurve(Curve):
    """The curve that is at `knots[i]` when its parameter is `t[i]`, by default i.

    `factors` has a matrix for each interval, which mixes the coordinates. Each needs a largest
    singular value below 1; small entries are not enough.
    """

    def __init__(self, knots: ArrayLike, factors: ArrayLike, *, t: ArrayLike | None = None) -> None:
        knots = points_of("knots", knots)
        super().__init__(knots, AffineFunction(parameters(t, knots), knots, factors))

    @classmethod
    def fit(cls, points: ArrayLike, knots: Knots, *, method: str = "hull") -> Self:
        """Fit `points`, whose indices become the parameter. `knots` is a step, or indices."""
        points = points_of("points", points)
        t = parameters(None, points)
        fitted = AffineFunction.fit(t, points, knots, method=method, matrices=True)
        return cls(fitted.y, fitted.factors, t=fitted.x)
