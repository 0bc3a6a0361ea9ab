"""What every system needs to choose, limit and read its factors."""

from collections.abc import Callable

import numpy as np

from fraccodec.errors import InputError
from fraccodec.ifs._arrays import Floats, finite
from fraccodec.settings import FACTOR_METHODS

# No fit goes past this: nearer to 1 the attractor converges too slowly to be of use.
LIMIT = 0.95


def method_number(method: str) -> int:
    if method not in FACTOR_METHODS:
        raise InputError(f"method must be one of {', '.join(FACTOR_METHODS)}, not {method!r}")
    return FACTOR_METHODS.index(method)


def sizes(factors: Floats) -> Floats:
    """The size of each interval's largest factor, or the norm of its matrix."""
    if factors.ndim == 3:
        return np.asarray(np.linalg.svd(factors, compute_uv=False)[:, 0], np.float64)
    return np.abs(factors).max(axis=1)


def contraction(factor_sizes: Floats) -> float:
    largest = float(np.abs(factor_sizes).max())
    if largest >= 1:
        raise InputError(
            f"the maps must contract, but a factor or a matrix has the norm {largest:g}. "
            "Keep every norm below 1"
        )
    return largest


def without_noise(detail: Floats, size: Floats | float) -> Floats:
    """Flat data must give factor 0, not the ratio of two rounding errors."""
    return np.ascontiguousarray(np.where(np.abs(detail) > 1e-14 * size, detail, 0.0))


def ranges(cell: Floats, base: Floats, low: float, high: float) -> tuple[Floats, Floats]:
    """The factors s for which cell + s * (f - base) is in [low, high] whenever f is.

    The last axis runs over the corners, or the control points, of a cell and of its domain.
    """
    low, high = finite("low and high", (low, high), 1)
    if min(cell.min(), base.min()) < low or max(cell.max(), base.max()) > high:
        raise InputError(f"the knots must lie between {low:g} and {high:g}. Widen the range")

    def room(space: Floats, reach: Floats) -> Floats:
        ratio = np.divide(space, reach, out=np.ones(cell.shape), where=reach > space)
        return ratio.min(axis=-1)

    below, above = cell - low, high - cell
    return (
        -np.minimum(room(below, high - base), room(above, base - low)),
        np.minimum(room(below, base - low), room(above, high - base)),
    )


def excess_dimension(growth: Callable[[float], float]) -> float:
    """The t in [0, 1] at which a falling `growth` is 1; 0 if it is never above 1."""
    low, high = 0.0, 1.0
    if growth(low) <= 1:
        return low
    # Bisection, because `info` cannot afford to import SciPy.
    for _ in range(40):
        middle = (low + high) / 2
        low, high = (middle, high) if growth(middle) > 1 else (low, middle)
    return (low + high) / 2
