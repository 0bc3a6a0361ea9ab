"""Works out from a table's first lines how it is laid out: its separator, titles and first row."""

import re
from collections import Counter
from dataclasses import dataclass

from fraccodec.errors import InputError
from fraccodec.text import titles
from fraccodec.text.numbers import is_missing, is_number
from fraccodec.text.rows import COMMENTS, WHITESPACE, Row, Splitter, count_values, is_mark, is_value

# Of two that do equally well, the earlier is less likely to stand inside a cell.
_SEPARATORS = (";", "\t", "|", ",", WHITESPACE)
_SEPARATOR_NAMES = {"tab": "\t", "\\t": "\t", "space": " ", "comma": ",", "semicolon": ";"}
_DECLARED_SEPARATOR = re.compile(r'"?sep=(.)"?\s*')
# Each separator is tried on so many lines, and on so much of each.
_TRIAL_LINES = 200
_TRIAL_CHARACTERS = 2000


@dataclass(frozen=True)
class Layout:
    splitter: Splitter
    names: tuple[str, ...] | None
    width: int
    # Where the data starts, counted from 1, and its first rows.
    first_line: int
    sample: list[Row]


def find(lines: list[str], name: str, separator: str | None) -> Layout:
    """The layout of the file `name` that starts with `lines`. The user's `separator` overrides."""
    if lines and (declared := _DECLARED_SEPARATOR.fullmatch(lines[0])):
        separator, lines = separator or declared[1], ["\n", *lines[1:]]
    separator = named_separator(separator) if separator else _best_separator(lines, name)
    splitter = Splitter(name, separator)
    rows = _sample(lines, splitter)
    if not rows:
        raise InputError(f"{name} is empty. Export it again")
    width = _usual_width(rows)
    title_row, data = _titles_and_data(rows, width)
    above = [line for line, _ in rows[: len(rows) - len(data)]]
    first_line = _first_line(lines, above[-1] if above else 0, data)
    names = (
        title_row[1] if title_row else _commented_titles(lines[: first_line - 1], splitter, width)
    )
    if names and separator == "," and len(names) < width and all(names):
        raise InputError(
            f"{name} has {len(names)} column names but {width} columns: commas may be both "
            "its separator and its decimal mark. Save it with semicolons or decimal points"
        )
    padded = _is_padded(lines, separator, title_row, data)
    splitter = Splitter(name, separator, padded, len(names or ()))
    return Layout(splitter, tuple(names) if names else None, width, first_line, data)


def named_separator(given: str) -> str:
    """The character that the user means by --separator."""
    separator = _SEPARATOR_NAMES.get(given, given)
    if len(separator) != 1:
        raise InputError(f"the separator must be one character, tab or space, not {given!r}")
    return separator


def _sample(lines: list[str], splitter: Splitter) -> list[Row]:
    rows = (row for row in splitter.rows(lines) if not is_mark(row[1]))
    return [(line, list(map(str.strip, cells))) for line, cells in rows]


def _commonest(counts: list[int]) -> int:
    """Of two as common, the later: titles and notes come before the data."""
    return Counter(reversed(counts)).most_common(1)[0][0]


def _usual_width(rows: list[Row]) -> int:
    return _commonest(
        [len(cells) for _, cells in rows if count_values(cells)] or [len(rows[-1][1])]
    )


def _best_separator(lines: list[str], name: str) -> str:
    trial = lines[:_TRIAL_LINES]
    return max(_SEPARATORS, key=lambda separator: _merit(trial, Splitter(name, separator)))


def _merit(lines: list[str], splitter: Splitter) -> int:
    """A point for each row of the usual width, and another if it has nothing but values."""
    rows = _sample([_start_of(line, splitter.separator) for line in lines], splitter)
    rows = [(line, cells) for line, cells in rows if count_values(cells)]
    # A line that was cut short has no width to speak of.
    uncut = [row for row in rows if len(lines[row[0] - 1]) <= _TRIAL_CHARACTERS]
    width = _usual_width(uncut) if uncut else 0
    usual = [
        cells
        for line, cells in rows
        if len(cells) > 1 and (len(cells) == width or len(lines[line - 1]) > _TRIAL_CHARACTERS)
    ]
    return len(usual) + sum(all(is_value(cell) or not cell for cell in row) for row in usual)


def _start_of(line: str, separator: str) -> str:
    """The whole cells that a long line starts with."""
    if len(line) <= _TRIAL_CHARACTERS:
        return line
    return line[:_TRIAL_CHARACTERS].replace('"', "").rpartition(separator)[0]


def _titles_and_data(rows: list[Row], width: int) -> tuple[Row | None, list[Row]]:
    """The row of titles, if there is one, and the rows from the first of the data on.

    Above the data there may be a heading, details of the export, the titles and their units.
    """
    counts = [count_values(cells) for _, cells in rows]
    if not any(counts):
        return rows[0], rows[1:]
    body = _first_plain_row(rows, counts, width)
    top = range(body + 1)
    only_words = [not counts[i] and not all(map(is_missing, rows[i][1])) for i in top]
    naming_axes = [i for i in top if titles.name_a_place(rows[i][1])]
    full_width = [i for i in top if only_words[i] and len(rows[i][1]) == width]
    # Titles differ from each other, where units repeat and a heading is padded with empty cells.
    place = max(naming_axes or full_width, key=lambda i: len(set(rows[i][1])), default=None)
    start = 0 if place is None else place + 1
    # A row of the right width with any value in it is data, so that a slip in it is reported.
    while start < body and (only_words[start] or len(rows[start][1]) != width):
        start += 1
    return (None if place is None else rows[place]), rows[start:]


def _first_plain_row(rows: list[Row], counts: list[int], width: int) -> int:
    """The first row that is surely data: over half the usual count of values, and no lone one."""
    usual = _commonest([count for count in counts if count])
    place = next(i for i, count in enumerate(counts) if 2 * count > usual)
    while len(rows[place][1]) < min(2, width) and place + 1 < len(rows):
        place += 1
    return place


def _first_line(lines: list[str], last_above: int, data: list[Row]) -> int:
    """The line of the first row, or of a segment mark between the titles and that row."""
    first = data[0][0] if data else len(lines) + 1
    marks = (n for n in range(last_above + 1, first) if lines[n - 1].lstrip().startswith(">"))
    return next(marks, first)


def _commented_titles(above: list[str], splitter: Splitter, width: int) -> list[str] | None:
    """NumPy, gnuplot and GMT put the titles in a comment, and not always with the separator."""
    for line in reversed(above):
        if not line.startswith(COMMENTS):
            continue
        text = line.lstrip("#/ \t")
        for separator in (splitter.separator, ",", WHITESPACE):
            names = Splitter(splitter.name, separator).cells(text)
            if len(names) == width and titles.name_a_place(names):
                return names
    return None


def _is_padded(lines: list[str], separator: str, title_row: Row | None, data: list[Row]) -> bool:
    """Whether titles or numbers have spaces around them, which then mean nothing in any cell."""

    def spaced(line: int) -> list[str]:
        cells = lines[line - 1][:_TRIAL_CHARACTERS].rstrip("\n").split(separator)
        return [cell.strip() for cell in cells if cell != cell.strip()]

    if separator == WHITESPACE or (title_row and spaced(title_row[0])):
        return True
    return any(is_number(cell) for line, _ in data[:_TRIAL_LINES] for cell in spaced(line))
