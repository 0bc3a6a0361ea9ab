"""Error bounds as users spell them, and the units that coordinate systems and rasters name."""

import math
import re
from dataclasses import dataclass
from fractions import Fraction
from numbers import Real

from fraccodec.errors import InputError

DEGREES = "deg"

_METRES_IN = {
    "mm": Fraction(1, 1000),
    "cm": Fraction(1, 100),
    "dm": Fraction(1, 10),
    "m": Fraction(1),
    "km": Fraction(1000),
    "in": Fraction(254, 10000),
    "ft": Fraction(3048, 10000),
    "usft": Fraction(1200, 3937),
    "yd": Fraction(9144, 10000),
    "fathom": Fraction(18288, 10000),
    "mi": Fraction(1609344, 1000),
}
_PREFIXES = {"mm": "milli", "cm": "centi", "dm": "deci", "m": "", "km": "kilo"}
# Other spellings, in lower case, without separators or a plural s.
_SPELLINGS = {
    **{unit: f"{prefix}metre {prefix}meter" for unit, prefix in _PREFIXES.items()},
    "in": "inch inche",
    "ft": "foot feet internationalfoot internationalfeet footinternational",
    "usft": "ftus footus usfoot usfeet ussurveyfoot ussurveyfeet surveyfoot surveyfeet",
    "yd": "yard",
    "fathom": "fath",
    "mi": "mile statutemile",
    DEGREES: "degree decimaldegree degreeeast degreeseast degreenorth degreesnorth °",
}
_SYMBOLS = {name: unit for unit, names in _SPELLINGS.items() for name in (unit, *names.split())}
_BOUND = re.compile(r"\s*([-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?)\s*(\D*?)\s*", re.ASCII)


def symbol(name: str | None) -> str | None:
    """The short name of a unit ("US survey foot" gives "usft"), or None if it is not known."""
    key = re.sub(r"[\s_.()-]", "", name or "").lower()
    singular = key.removesuffix("s") if len(key) > 3 else key  # "ms" is not metres.
    return _SYMBOLS.get(key) or _SYMBOLS.get(singular)


def is_length(name: str | None) -> bool:
    return symbol(name) in _METRES_IN


@dataclass(frozen=True)
class Bound:
    """A size with a short unit name, or with None if it is in the data's own units."""

    value: float
    unit: str | None = None

    def __str__(self) -> str:
        return f"{self.value:.15g}{self.unit or ''}"

    def to(self, unit: str | None) -> float:
        """The size in `unit`, which may have any spelling. A bare number is in it already."""
        wanted = symbol(unit)
        if self.unit in (None, wanted) or self.value == 0:
            return self.value
        if self.unit not in _METRES_IN or wanted not in _METRES_IN:
            known = f"is in {unit}" if unit else "does not name its unit"
            raise InputError(
                f"cannot convert {self}: the data {known}. Give a bare number in the data's units"
            )
        # Through the decimal that was typed, so that 30cm is 0.3 and not its neighbour.
        exact = Fraction(repr(float(self.value))) * _METRES_IN[self.unit] / _METRES_IN[wanted]
        return float(exact)


def parse_bound(given: "str | float | Bound", what: str = "the error bound") -> Bound:
    """Read a number, or text such as "0.5m", "2 ft" or "1e-3deg". `what` names it in errors."""
    if isinstance(given, Bound):
        return given
    if isinstance(given, Real) and not isinstance(given, bool):
        value, name = float(given), ""
    elif isinstance(given, str) and (match := _BOUND.fullmatch(given)):
        value, name = float(match[1]), match[2]
    else:
        raise InputError(
            f"{what} must be a number with an optional unit, such as 2, 0.5m or 0.001deg, "
            f"not {given!r}"
        )
    if not (math.isfinite(value * 1e7) and value >= 0):  # Room for any conversion.
        raise InputError(f"{what} must be finite and not negative, not {given!r}")
    if name and symbol(name) is None:
        raise InputError(f"{what} has the unknown unit {name!r}. Use {', '.join(_SPELLINGS)}")
    return Bound(abs(value), symbol(name))
