"""Numbers as they are typed: either decimal mark, thousands marks, and words for no value."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import islice

import numpy as np

from fraccodec.errors import InputError

_MISSING = frozenset(["", "na", "n/a", "#n/a", "null", "none"])
_NUMBER = re.compile(r"[-+\u2212]?([.,]?\d[\d.,'\u00a0\u202f]*(e[-+]?\d+)?|nan|inf(inity)?)", re.I)
_GROUPED = {
    decimal: re.compile(rf"[-+]?[1-9]\d{{0,2}}([{group}' \u00a0\u202f]\d{{3}})+(\{decimal}\d*)?")
    for decimal, group in ((".", ","), (",", "."))
}
_TELLING_CELLS = 5000


def is_missing(cell: str) -> bool:
    """Whether `cell` is empty, or one of the words that stand for no value."""
    return cell.lower() in _MISSING


def is_number(cell: str) -> bool:
    """Whether `cell` is a number with either decimal mark."""
    return bool(_NUMBER.fullmatch(cell) or _GROUPED[","].fullmatch(cell))


@dataclass(frozen=True)
class Numbers:
    """Reads the numbers of one file. `name` names the file in errors."""

    name: str
    decimal: str
    # False when the mark is only presumed, so that a later "1,234" is not taken for a thousand.
    sure: bool = True

    @classmethod
    def detect(cls, name: str, cells: Sequence[str], decimal: str | None = None) -> "Numbers":
        """Find the decimal mark from a sample of the file's cells, unless the user gave it."""
        if decimal is not None:
            if decimal not in _GROUPED:
                raise InputError(f"the decimal mark must be '.' or ',', not {decimal!r}")
            return cls(name, decimal)
        if not (with_comma := _numbers_with(",", cells)):
            return cls(name, ".", sure=False)
        numbers = with_comma + _numbers_with(".", cells)
        fitting = [
            reader
            for reader in (cls(name, "."), cls(name, ","))
            if all(reader._parse(cell) is not None for cell in numbers)
        ]
        if len(fitting) == 1:
            return fitting[0]
        example = with_comma[0][:40]
        problem = "could be a decimal mark or a thousands mark"
        if not fitting:
            problem = "does not agree with the way other numbers in it are written"
        raise InputError(
            f"{name}: the comma in {example!r} {problem}. Say which with --decimal , or --decimal ."
        )

    def one(self, cell: str, line: int) -> float:
        """The value of a cell; NaN if it is empty or says that it is missing."""
        value = self._parse(cell.strip())
        if value is None:
            raise InputError(
                f"{self.name}, line {line}: {cell[:40]!r} is not a number with the decimal mark "
                f"{self.decimal!r}. Correct it, or give --separator or --decimal"
            )
        return value

    def many(self, cells: Sequence[str], lines: Iterable[int]) -> np.ndarray:
        """`one` for many cells, with the line of each."""
        try:
            if self.decimal == ".":
                return np.array(cells, np.float64)
            if not any("." in cell for cell in cells):
                return np.array([cell.replace(",", ".") for cell in cells], np.float64)
        except ValueError:
            pass
        return np.array(list(map(self.one, cells, lines)), np.float64)

    def _parse(self, cell: str) -> float | None:
        if is_missing(cell):
            return float("nan")
        cell = cell.replace("\u2212", "-")
        if _GROUPED[self.decimal].fullmatch(cell) and (self.sure or "," not in cell):
            cell = re.sub(rf"[^-+\d{self.decimal}]", "", cell)
        elif self.decimal == "," and "." in cell:
            return None
        try:
            return float(cell.replace(self.decimal, "."))
        except ValueError:
            return None


def _numbers_with(mark: str, cells: Sequence[str]) -> list[str]:
    return list(
        islice((cell for cell in cells if mark in cell and is_number(cell)), _TELLING_CELLS)
    )
