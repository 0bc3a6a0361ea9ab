"""The numbers in a request from the page."""

import math
from urllib.parse import parse_qsl

from fraccodec.errors import InputError

# Far from any place, and far from overflow.
_FARTHEST = 1e150


class Query:
    def __init__(self, text: str) -> None:
        self._values = dict(parse_qsl(text))

    def __contains__(self, name: str) -> bool:
        return name in self._values

    def number(self, name: str, low: float = -_FARTHEST, high: float = _FARTHEST) -> float:
        try:
            value = float(self._values[name])
        except (KeyError, ValueError):
            value = math.nan
        if not low <= value <= high:
            raise InputError(f"{name} must be a number from {low:g} to {high:g}")
        return value

    def whole(self, name: str, low: int, high: int) -> int:
        if not (value := self.number(name, low, high)).is_integer():
            raise InputError(f"{name} must be a whole number")
        return int(value)
