"""A delimited file, read a row or a batch of numbers at a time."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import chain, islice
from pathlib import Path

import numpy as np

from fraccodec.errors import InputError
from fraccodec.text import layout
from fraccodec.text.encodings import first_lines, read_lines
from fraccodec.text.numbers import Numbers, is_number
from fraccodec.text.rows import Row, Splitter

_SAMPLE_LINES = 1000
_BATCH_CELLS = 1 << 17


@dataclass(frozen=True)
class Table:
    """Where the rows of a delimited file are and how they are written. Made by `open_table`."""

    path: Path
    encoding: str | None
    splitter: Splitter
    numbers: Numbers
    names: tuple[str, ...] | None
    width: int
    first_line: int
    # The first rows of the data.
    sample: list[Row]

    def title(self, column: int) -> str:
        """What to call a column in a message."""
        return "".join((self.names or ())[column : column + 1]) or f"column {column + 1}"

    def has_numbers(self, column: int) -> bool:
        return any(is_number(cells[column]) for _, cells in self.sample if column < len(cells))

    def used_width(self) -> int:
        """The width without the empty column that a separator at the end of every row makes."""
        return self.width - (not any(any(cells[self.width - 1 :]) for _, cells in self.sample))

    def rows(self, *, words_matter: bool = False) -> Iterator[Row]:
        """Each data row and segment mark, with blank rows and comments left out."""
        lines = read_lines(self.path, self.encoding, words_matter=words_matter)
        return self.splitter.rows(islice(lines, self.first_line - 1, None), self.first_line)

    def rows_and_gaps(self) -> Iterator[Row]:
        """`rows`, with those that are a full row of empty cells, unless they follow a title."""
        titled = False
        splitter = replace(self.splitter, padded=True)
        for line, cells in splitter.rows(read_lines(self.path, self.encoding), keep_blank=True):
            if line < self.first_line and any(cells):
                titled = True
            elif any(cells) or (
                len(cells) == self.width and (line > self.first_line or not titled)
            ):
                yield line, cells

    def batches(self, wanted: Sequence[int]) -> Iterator[tuple[list[int], np.ndarray]]:
        """Runs of rows: their line numbers, and their `wanted` columns as float64."""
        count, last, start = max(1, _BATCH_CELLS // self.width), max(wanted), self.first_line
        rest = islice(read_lines(self.path, self.encoding), start - 1, None)
        while (run := list(islice(rest, count))) and (values := self._plain(run)) is not None:
            yield list(range(start, start + len(run))), values[:, wanted]
            start += len(run)
        rows = self.splitter.rows(chain(run, rest), start)
        while batch := list(islice(rows, count)):
            for line, cells in batch:
                self.check_width(line, cells, last + 1)
            lines = [line for line, _ in batch]
            columns = [self.numbers.many([row[i] for _, row in batch], lines) for i in wanted]
            yield lines, np.column_stack(columns)

    def _plain(self, lines: list[str]) -> np.ndarray | None:
        """The values of `lines`, quickly, if each is a full row of plain numbers."""
        if self.numbers.decimal != "." or not lines[0].strip():
            return None
        try:
            values = np.loadtxt(
                lines, delimiter=self.splitter.separator.strip(" ") or None, comments=None
            )
        except (ValueError, TypeError):
            return None
        return values if values.shape == (len(lines), self.width) else None

    def check_width(self, line: int, cells: list[str], least: int, most: int | None = None) -> None:
        """Refuse a row of fewer than `least` cells, or with anything past `most` or the width."""
        if len(cells) < least or "".join(cells[most or self.width :]).strip():
            raise InputError(
                f"{self.path.name}, line {line}: {len(cells)} columns where the other rows have "
                f"{self.width}. Correct it, or give --separator"
            )


def open_table(
    path: Path,
    *,
    encoding: str | None = None,
    separator: str | None = None,
    decimal: str | None = None,
) -> Table:
    """Work out from its first lines how a delimited file is written. Arguments override."""
    found = layout.find(first_lines(path, encoding, _SAMPLE_LINES), path.name, separator)
    cells = list(chain.from_iterable(cells for _, cells in found.sample))
    return Table(
        path,
        encoding,
        found.splitter,
        Numbers.detect(path.name, cells, decimal),
        found.names,
        found.width,
        found.first_line,
        found.sample,
    )
