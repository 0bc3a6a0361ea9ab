"""Text as people and spreadsheets save it: encodings, separators, decimal marks and title rows.

What a file marks or shows is detected. What it leaves ambiguous is refused with the option that
settles it.
"""

import codecs
import csv
import re
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import chain, islice
from pathlib import Path

import numpy as np

from fraccodec.errors import InputError

SAMPLE_LINES = 1000
WHITESPACE = " "

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_SEPARATORS = (";", "\t", "|", ",", WHITESPACE)
_SEPARATOR_NAMES = {"tab": "\t", "\\t": "\t", "space": " ", "comma": ",", "semicolon": ";"}
_COMMENTS = ("#", "//", "```")
_MISSING = frozenset(["", "na", "n/a", "#n/a", "null", "none"])
_AXIS_NAMES = (
    ("x", "lon", "long", "lng", "longitude", "east", "easting", "eastings"),
    ("y", "lat", "latitude", "north", "northing", "northings"),
    ("z", "h", "ele", "elev", "elevation", "height", "alt", "altitude", "depth"),
)
_NUMBER = re.compile(r"[-+\u2212]?([.,]?\d[\d.,'\u00a0\u202f]*(e[-+]?\d+)?|nan|inf(inity)?)", re.I)
_WKT = re.compile(
    r"(srid=\d+;)?(multi)?(point|linestring|polygon|geometrycollection)\b.*[)y]", re.I
)
_GROUPED = {
    decimal: re.compile(rf"[-+]?[1-9]\d{{0,2}}([{group}' \u00a0\u202f]\d{{3}})+(\{decimal}\d*)?")
    for decimal, group in ((".", ","), (",", "."))
}
_BATCH_CELLS = 1 << 17


def detect_encoding(path: Path, encoding: str | None = None) -> str:
    """The encoding that the file marks or shows; else the user's; else UTF-8."""
    try:
        with path.open("rb") as stream:
            start = stream.read(4096)
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from None
    for mark, name in _MARKS:
        if start.startswith(mark):
            return name
    if encoding is not None:
        try:
            "a".encode(encoding)
        except LookupError:
            raise InputError(f"{encoding!r} is not a text encoding. Try utf-8 or cp1252") from None
        return encoding
    for zeros, name in ((start[1::2], "utf-16-le"), (start[::2], "utf-16-be")):
        if zeros.count(0) > 0.8 * len(zeros):
            return name
    return "utf-8"


def read_lines(
    path: Path, encoding: str | None = None, *, words_matter: bool = False
) -> Iterator[str]:
    """Every line, ending in "\\n" whatever the file uses.

    Digits are the same in every code page, so an unknown one is an error only if `words_matter`.
    """
    encoding = detect_encoding(path, encoding)
    try:
        with path.open(encoding=encoding, errors="strict" if words_matter else "replace") as stream:
            yield from stream
    except UnicodeError:
        raise InputError(
            f"{path.name} is not {encoding} text and does not say what it is. "
            "Name its code page, as in --encoding cp1252"
        ) from None
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from None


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
    def detect(cls, name: str, cells: Iterable[str], decimal: str | None = None) -> "Numbers":
        """Find the decimal mark from a sample of the file's cells, unless the user gave it."""
        if decimal is not None:
            if decimal not in _GROUPED:
                raise InputError(f"the decimal mark must be '.' or ',', not {decimal!r}")
            return cls(name, decimal)
        numbers = [cell for cell in cells if is_number(cell)]
        if not any("," in cell for cell in numbers):
            return cls(name, ".", sure=False)
        fitting = [
            reader
            for reader in (cls(name, "."), cls(name, ","))
            if all(reader._parse(cell) is not None for cell in numbers)
        ]
        if len(fitting) == 1:
            return fitting[0]
        example = next(cell for cell in numbers if "," in cell)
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


@dataclass(frozen=True)
class Table:
    """Where the rows of a delimited file are and how they are written. Made by `open_table`."""

    path: Path
    encoding: str | None
    separator: str
    numbers: Numbers
    names: tuple[str, ...] | None
    width: int
    first_line: int

    def rows(self, *, words_matter: bool = False) -> Iterator[tuple[int, list[str]]]:
        """The line number and cells of each data row, with blank rows and comments left out.

        A GMT segment mark (a line that starts with ">") comes whole, as a row of one cell.
        """
        lines = read_lines(self.path, self.encoding, words_matter=words_matter)
        data = islice(lines, self.first_line - 1, None)
        return _split(data, self.separator, self.path.name, self.first_line)

    def rows_and_gaps(self) -> Iterator[tuple[int, list[str]]]:
        """`rows`, with those that are a full row of empty cells, unless they follow a title."""
        lines = read_lines(self.path, self.encoding)
        titled = False
        for line, cells in _split(lines, self.separator, self.path.name, keep_blank=True):
            if line < self.first_line and any(cells):
                titled = True
            elif any(cells) or (
                len(cells) == self.width and (line > self.first_line or not titled)
            ):
                yield line, cells

    def axes(self, chosen: Sequence[str] | None = None) -> tuple[int | None, ...]:
        """The columns named like x, y and z; None for each that is not there.

        `chosen` is the user's say: two or three titles, or numbers from 1.
        """
        if chosen is None:
            return _axes(self.names or ())
        known = {str(i + 1): i for i in range(self.width)}
        known |= {name.strip().lower(): i for i, name in enumerate(self.names or ())}
        for name in chosen:
            if name.strip().lower() not in known:
                titles = f"titles from {', '.join(self.names)}, or " if self.names else ""
                raise InputError(
                    f"{self.path.name} has no column {name!r}. "
                    f"Give --columns {titles}numbers from 1 to {self.width}"
                )
        return (*(known[name.strip().lower()] for name in chosen), None)[:3]

    def batches(self, wanted: Sequence[int]) -> Iterator[tuple[list[int], np.ndarray]]:
        """Runs of rows: their line numbers, and their `wanted` columns as float64."""
        count, last, start = max(1, _BATCH_CELLS // self.width), max(wanted), self.first_line
        rest = islice(read_lines(self.path, self.encoding), start - 1, None)
        while (run := list(islice(rest, count))) and (values := self._plain(run)) is not None:
            yield list(range(start, start + len(run))), values[:, wanted]
            start += len(run)
        rows = _split(chain(run, rest), self.separator, self.path.name, start)
        while batch := list(islice(rows, count)):
            for line, cells in batch:
                if len(cells) <= last or any(cells[self.width :]):
                    raise self.ragged(line, cells)
            lines = [line for line, _ in batch]
            columns = [self.numbers.many([row[i] for _, row in batch], lines) for i in wanted]
            yield lines, np.column_stack(columns)

    def _plain(self, lines: list[str]) -> np.ndarray | None:
        """The values of `lines`, quickly, if each is a full row of plain numbers."""
        if self.numbers.decimal != "." or not lines[0].strip():
            return None
        try:
            values = np.loadtxt(lines, delimiter=self.separator.strip(" ") or None, comments=None)
        except (ValueError, TypeError):
            return None
        return values if values.shape == (len(lines), self.width) else None

    def ragged(self, line: int, cells: list[str]) -> InputError:
        return InputError(
            f"{self.path.name}, line {line}: {len(cells)} columns where the other rows have "
            f"{self.width}. Correct it, or give --separator"
        )

    def columns(self, wanted: Sequence[int]) -> np.ndarray:
        """The `wanted` columns of every row, as float64 of shape (rows, len(wanted))."""
        parts = [values for _, values in self.batches(wanted)]
        return np.concatenate(parts) if parts else np.empty((0, len(wanted)))


def open_table(
    path: Path,
    *,
    encoding: str | None = None,
    separator: str | None = None,
    decimal: str | None = None,
) -> Table:
    """Work out from its first lines how a delimited file is written. Arguments override."""
    lines = list(islice(read_lines(path, encoding), SAMPLE_LINES))
    if lines and (declared := re.fullmatch(r'"?sep=(.)"?\s*', lines[0])):
        separator, lines[0] = separator or declared[1], "\n"
    separator = _SEPARATOR_NAMES.get(separator or "", separator) or _separator(lines, path.name)
    if len(separator) != 1:
        raise InputError(f"the separator must be one character, tab or space, not {separator!r}")
    rows = _sample_rows(lines, separator, path.name)
    if not rows:
        raise InputError(f"{path.name} is empty. Export it again")
    width = _usual_width(rows)
    names, start = _header(rows, width)
    if names and separator == "," and len(names) < width and all(names):
        raise InputError(
            f"{path.name} has {len(names)} column names but {width} columns: commas may be both "
            "its separator and its decimal mark. Save it with semicolons or decimal points"
        )
    cells = (cell for _, row in rows[start:] for cell in row)
    numbers = Numbers.detect(path.name, cells, decimal)
    first_line = rows[start][0] if start < len(rows) else len(lines) + 1
    marks = (n for n in range(first_line - 1, 0, -1) if lines[n - 1].startswith(">"))
    first_line = next((n for n in marks if not start or n > rows[start - 1][0]), first_line)
    return Table(path, encoding, separator, numbers, names, width, first_line)


def _split(
    lines: Iterable[str],
    separator: str,
    name: str,
    first_line: int = 1,
    *,
    keep_blank: bool = False,
) -> Iterator[tuple[int, list[str]]]:
    numbered = enumerate(lines, first_line)
    for number, line in numbered:
        text = line.strip()
        if text.startswith(">"):
            yield number, [text]
            continue
        if text.startswith(_COMMENTS) and not _is_row(text, separator):
            continue
        if '"' in line:
            cells = _split_quoted(line, (more for _, more in numbered), separator, name, number)
        elif separator == WHITESPACE:
            cells = text.split() if text.isascii() else re.split(r"[ \t]+", text)
        else:
            cells = [cell.strip() for cell in line.split(separator)]
        if keep_blank or any(cells):
            yield number, cells


def _is_row(text: str, separator: str) -> bool:
    """A row can start like a comment: with a colour, a house number or a spreadsheet's error."""
    first, *others = text.split(separator)
    return separator != WHITESPACE and " " not in first and any(map(_is_value, others))


def _split_quoted(
    line: str, following: Iterator[str], separator: str, name: str, number: int
) -> list[str]:
    if separator == WHITESPACE:
        return [cell.strip('"') for cell in re.findall(r'"[^"]*"|\S+', line)]
    # A WKT cell holds a whole coastline.
    csv.field_size_limit(max(csv.field_size_limit(), (1 << 31) - 1))
    try:
        rows = csv.reader(chain([line], following), delimiter=separator, skipinitialspace=True)
        return next(rows)
    except csv.Error as error:
        raise InputError(f"{name}, line {number}: {error}. Correct its quotes") from None


def _sample_rows(lines: list[str], separator: str, name: str) -> list[tuple[int, list[str]]]:
    rows = [(line, [cell.strip() for cell in row]) for line, row in _split(lines, separator, name)]
    return [(line, row) for line, row in rows if not row[0].startswith(">")]


def _usual_width(rows: list[tuple[int, list[str]]]) -> int:
    widths = [len(row) for _, row in rows if any(map(_is_value, row))]
    return Counter(widths[::-1] or [len(rows[-1][1])]).most_common(1)[0][0]


def _is_value(cell: str) -> bool:
    return is_number(cell) or bool(_WKT.fullmatch(cell))


def _separator(lines: list[str], name: str) -> str:
    """The separator that leaves the most rows of one width, and then the fewest broken cells."""

    def merit(separator: str) -> tuple[bool, float]:
        rows = _sample_rows(lines[:200], separator, name)
        if not rows:
            return False, 0
        width = _usual_width(rows)
        usual = [row for _, row in rows if len(row) == width and any(map(_is_value, row))]
        if any(_WKT.fullmatch(cell) for row in usual for cell in row):
            return True, len(usual) + 1 - 1 / width
        whole = sum(all(_is_value(cell) or not cell for cell in row) for row in usual)
        return False, (len(usual) + whole) * (width > 1)

    return max(_SEPARATORS, key=merit)


def _axes(names: Sequence[str]) -> tuple[int | None, ...]:
    words = [re.split(r"[\W_]+", name.lower().strip("#/ "))[0] for name in names]
    return tuple(
        next((words.index(name) for name in axis if name in words), None) for axis in _AXIS_NAMES
    )


def _header(rows: list[tuple[int, list[str]]], width: int) -> tuple[tuple[str, ...] | None, int]:
    """The column names, if any, and the place in `rows` of the first data row."""
    counts = [sum(map(_is_value, row)) for _, row in rows]
    usual = Counter(count for count in counts[::-1] if count).most_common(1)
    if not usual:
        return tuple(rows[0][1]), 1
    body = next(i for i, count in enumerate(counts) if 2 * count > usual[0][0])
    while len(rows[body][1]) < min(2, width) and body + 1 < len(rows):
        body += 1
    above = [(i, row) for i, (_, row) in enumerate(rows[: body + 1])]
    named = [(i, row) for i, row in above if None not in _axes(row)[:2]]
    words = [not counts[i] and not all(map(is_missing, row)) for i, row in above]
    worded = [(i, row) for i, row in above if len(row) == width and words[i]]
    place, names = max(named or worded, key=lambda found: len(set(found[1])), default=(-1, None))
    # Between the names and the data there may be units. Above a file without names, a title.
    start = place + 1
    while start < body and (words[start] or len(rows[start][1]) != width):
        start += 1
    return (tuple(names) if names else None), start
