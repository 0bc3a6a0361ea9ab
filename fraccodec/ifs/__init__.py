"""Fractal interpolation on its own: knots and factors in; maps, attractor and values out.

Every system has `evaluate`, `iterate`, `random_points`, `maps` and `dimension`, and a `fit` that
chooses the factors from data. See docs/models.md.
"""

from fraccodec.ifs.affine import AffineFunction, greedy_knots
from fraccodec.ifs.bernstein import BernsteinCurve, BernsteinFunction
from fraccodec.ifs.bivariate import BivariateSurface
from fraccodec.ifs.blended import BernsteinSurface
from fraccodec.ifs.generalized import GeneralizedCurve
from fraccodec.ifs.hulls import hull_difference, hull_factor, hull_volume
from fraccodec.ifs.indexed import IndexedCurve
from fraccodec.ifs.triangular import TriangularSurface
from fraccodec.ifs.unfolded import UnfoldedCurve

__all__ = [
    "AffineFunction",
    "BernsteinCurve",
    "BernsteinFunction",
    "BernsteinSurface",
    "BivariateSurface",
    "GeneralizedCurve",
    "IndexedCurve",
    "TriangularSurface",
    "UnfoldedCurve",
    "greedy_knots",
    "hull_difference",
    "hull_factor",
    "hull_volume",
]
