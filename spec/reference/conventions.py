"""README.md: the conventions that every page uses, and the ways to refuse a file."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]

# This decoder holds everything at once, so it takes fewer samples and vertices than the package.
MOST_ITEMS = 2**26


class Refused(Exception):
    """The file gives no data."""


class Corrupt(Refused):
    """The file breaks a rule of the format."""


class Unknown(Refused):
    """The file uses something that format 1 does not define."""


class TooLarge(Refused):
    """The file or the request is past this decoder's limit."""


def require(condition: object, rule: str) -> None:
    if not condition:
        raise Corrupt(rule)


def afford(count: float, what: str, limit: int = MOST_ITEMS) -> None:
    if count > limit:
        raise TooLarge(f"more than {limit} {what}")


def ceil(a: int, b: int) -> int:
    return -(-a // b)


def clip(x: Any, a: Any, b: Any) -> Array:
    """Not np.clip, whose choice between +0 and -0 is not the one that the format makes."""
    raised = np.where(x <= a, a, x)
    return np.where(raised >= b, b, raised)
