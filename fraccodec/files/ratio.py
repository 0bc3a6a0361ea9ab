"""Searches for the smallest bound that reaches a compression ratio."""

import math
from collections.abc import Callable
from numbers import Real

from fraccodec.errors import InputError
from fraccodec.report import Report

# The search ends this little above the ratio that was asked for.
_TOLERANCE = 1.02
_MOST_TRIALS = 24
_FIRST_STRIDE = 8.0
_LARGEST_STRIDE = 1e6

Trial = tuple[float, Report]


def check_ratio(ratio: float) -> None:
    if not (isinstance(ratio, Real) and 1 <= float(ratio) < math.inf):
        raise InputError(f"--ratio must be a number of at least 1, such as 20, not {ratio!r}")


def search(attempt: Callable[[float, str | None], Report], ratio: float) -> Report:
    """Call `attempt(bound, unit)` until the ratio is just reached, and return that report.

    Each attempt that reaches the ratio has a smaller bound than the last one that did.
    """
    lossless = attempt(0.0, None)
    if lossless.ratio >= ratio:
        return lossless
    short: Trial = (0.0, lossless)
    enough: Trial | None = None
    bound, stride = 1.0, _FIRST_STRIDE
    for _ in range(_MOST_TRIALS):
        report = attempt(bound, lossless.unit)
        if report.ratio >= ratio:
            enough = (bound, report)
        elif enough is None and _is_spent(short[1], report, bound):
            break
        else:
            short = (bound, report)
        if enough is None:
            bound *= stride
        elif enough[1].ratio <= ratio * _TOLERANCE:
            break
        else:
            bound = _between(short, enough, ratio) if short[0] else enough[0] / stride
            bound = _rounded(bound, short, enough)
            if not short[0] < bound < enough[0]:
                break
        stride = min(stride * 2, _LARGEST_STRIDE)
    if enough is None:
        raise InputError(
            f"no bound reaches a ratio of {ratio:g} on this data. Ask for at most "
            f"{math.floor(short[1].ratio * 10) / 10:g}"
        )
    return enough[1]


def _is_spent(before: Report, after: Report, bound: float) -> bool:
    """Whether the bound is so far past the data's extent that a larger one gains nothing."""
    return 0 < after.max_error < bound / _FIRST_STRIDE and after.ratio < before.ratio * _TOLERANCE


def _between(short: Trial, enough: Trial, ratio: float) -> float:
    """Interpolate in logarithms, away from the ends so that the bracket always shrinks."""
    aim = ratio * math.sqrt(_TOLERANCE)
    share = math.log(aim / short[1].ratio) / math.log(enough[1].ratio / short[1].ratio)
    return short[0] * (enough[0] / short[0]) ** min(max(share, 0.15), 0.85)


def _rounded(bound: float, short: Trial, enough: Trial) -> float:
    """A bound that is easy to type again: three digits, or whole where only that matters."""
    errors = (float(short[1].max_error), float(enough[1].max_error))
    if errors == (short[0], enough[0]) and all(error.is_integer() for error in errors):
        return float(min(max(round(bound), short[0] + 1), enough[0] - 1))
    return float(f"{bound:.3g}")
