"""Lines of delimited text to rows of cells."""

import csv
import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import chain, islice
from typing import Any

from fraccodec.errors import InputError
from fraccodec.text.numbers import is_number

# The number of a line, from 1, and its cells.
Row = tuple[int, list[str]]

WHITESPACE = " "
COMMENTS = ("#", "//", "```")

_WKT = re.compile(
    r"(srid=\d+;)?(multi)?(point|linestring|polygon|geometrycollection)\b.*[)y]", re.I
)
# As #DIV/0! and #NAME? are, in any language.
_SPREADSHEET_ERROR = re.compile(r"#(N/A\b|[¡¿]?[A-Z][A-Z/0]+[!?])")
_TELLING_CELLS = 100


def is_value(cell: str) -> bool:
    """Whether `cell` is data that no title could be: a number or a geometry."""
    return is_number(cell) or bool(_WKT.fullmatch(cell))


def count_values(cells: Iterable[str]) -> int:
    """How many of a row's first cells are values. Those tell enough about a long row."""
    return sum(is_value(cell.strip()) for cell in islice(cells, _TELLING_CELLS))


def is_mark(cells: list[str]) -> bool:
    """Whether a row is GMT's mark for the start of a line."""
    return len(cells) == 1 and cells[0].startswith(">")


def csv_rows(lines: Iterable[str], separator: str, **dialect: Any) -> Any:
    # A WKT cell holds a whole coastline.
    csv.field_size_limit(max(csv.field_size_limit(), (1 << 31) - 1))
    return csv.reader(lines, delimiter=separator, **dialect)


@dataclass(frozen=True)
class Splitter:
    """Splits the lines of the file `name`."""

    name: str
    separator: str
    # Whether spaces around a cell only line it up, and are no part of its value.
    padded: bool = True
    # The number of titles, once they are known.
    titles: int = 0

    def rows(
        self, lines: Iterable[str], first_line: int = 1, *, keep_blank: bool = False
    ) -> Iterator[Row]:
        """Every row but comments. A segment mark comes whole, as a row of one cell."""
        numbered = enumerate(lines, first_line)
        for number, line in numbered:
            text = line.strip()
            if text.startswith(">") and not self._is_row_like_a_mark(text):
                yield number, [text]
            elif not text.startswith(COMMENTS) or self._is_row_like_a_comment(text):
                cells = self.cells(line, (more for _, more in numbered), number)
                if keep_blank or any(map(str.strip, cells)):
                    yield number, cells

    def cells(self, line: str, following: Iterable[str] = (), number: int = 1) -> list[str]:
        """The cells of one row. A quoted cell may run on into the `following` lines."""
        if self.separator == WHITESPACE:
            if '"' in line:
                return [cell.strip('"') for cell in re.findall(r'"[^"]*"|\S+', line)]
            # A no-break space groups digits.
            return line.split() if line.isascii() else re.split(r"[ \t]+", line.strip())
        if '"' not in line:
            cells = line.rstrip("\n").split(self.separator)
            return list(map(str.strip, cells)) if self.padded else cells
        # A quote after a space still opens a cell.
        skip = self.padded or f'{self.separator} "' in line
        try:
            return next(csv_rows(chain([line], following), self.separator, skipinitialspace=skip))
        except csv.Error as error:
            raise InputError(f"{self.name}, line {number}: {error}. Correct its quotes") from None

    def _is_row_like_a_comment(self, text: str) -> bool:
        """A row can start with a colour, a house number or a spreadsheet's error."""
        if _SPREADSHEET_ERROR.match(text):
            return True
        first, *others = text.split(self.separator, _TELLING_CELLS)
        return self.separator != WHITESPACE and " " not in first and count_values(others) > 0

    def _is_row_like_a_mark(self, text: str) -> bool:
        """A row can start with a class such as ">10 m", and has its coordinates after that."""
        first, *others = cells = self.cells(text)
        fits = self.separator != WHITESPACE or len(cells) == self.titles
        return fits and first.strip() != ">" and count_values(others) >= 2
