"""Reads a table with a vertex to a row: x,y[,z] CSV and GMT's multi-segment text."""

import re
import unicodedata
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import chain, groupby, islice, pairwise
from pathlib import Path
from typing import Any

import numpy as np

from fraccodec.errors import InputError, warn
from fraccodec.text import columns as text_columns
from fraccodec.text import titles
from fraccodec.text.columns import Axes
from fraccodec.text.encodings import read_lines
from fraccodec.text.rows import Row, count_values, is_mark
from fraccodec.text.tables import Table, open_table
from fraccodec.vector.features import shapes
from fraccodec.vector.features.description import LON_LAT, Description
from fraccodec.vector.features.layer import Layer, LayerBuilder
from fraccodec.vector.formats import cells, fields, heights
from fraccodec.vector.formats.choices import Choices

# A new line starts wherever the value of a column with such a title changes.
_LINE_TITLE = re.compile(
    r"(line|part|ring|segment|seg|feature|shape|track|path|group|contour|curve|polygon)"
    r"([ _]?(id|no|number|name))?|id|fid|name",
    re.I,
)
_TOTALS = ("total", "totals", "grand total", "sum")
_HEADER = "header"
_BATCH_ROWS = 1 << 15
# A step so many times the usual one is more likely the gap between two lines.
_LEAP = 5


@dataclass(frozen=True)
class _Rows:
    """A table's data, with an entry in each of the first three for every row."""

    vertices: np.ndarray
    # The row's line in the file.
    lines: np.ndarray
    # The other columns, by number.
    texts: dict[int, list[str]]
    # The text of each segment mark, after the number of the row that follows it.
    headers: list[tuple[int, str]]

    def take(self, order: np.ndarray) -> "_Rows":
        texts = {i: [column[row] for row in order.tolist()] for i, column in self.texts.items()}
        return _Rows(self.vertices[order], self.lines[order], texts, self.headers)


# The first row of a line, the row after its last, and its segment header.
_Run = tuple[int, int, str]


def read(path: Path, choices: Choices) -> Layer:
    table = open_table(
        path, encoding=choices.encoding, separator=choices.separator, decimal=choices.decimal
    )
    axes, builder = _axes(table, choices), LayerBuilder(path.name)
    key = None
    if choices.line_column is not None:
        key = text_columns.find(table, choices.line_column, "--line-column")
        axes = _without(axes, key, table, choices)
    others = [i for i in range(table.width) if i not in axes.columns or i == key]
    rows = _read_rows(table, axes.columns, others)
    if table.names is None and choices.columns is None and key is None:
        _check_untitled(table, rows, builder)
    if any(_is_total(column) for column in rows.texts.values()):
        builder.lose("its last row is a total and was left out")
        rows = rows.take(np.arange(len(rows.vertices) - 1))
    if len(axes.columns) == 3 and np.isnan(rows.vertices[:, 2]).all():
        axes = replace(axes, columns=axes.columns[:2])
        rows = replace(rows, vertices=rows.vertices[:, :2])
    if key is None:
        keys = [i for i, column in rows.texts.items() if _is_key(table, i, column)]
    else:
        keys, rows = [key], _gathered(rows, key, table)
    runs = list(_runs(rows, keys))
    if not keys and not rows.headers:
        _note_gaps(rows, runs, builder)
        _note_contours(rows, runs, builder)
    if keys and (lone := [start for start, end, _ in runs if end == start + 1]):
        builder.lose(
            f"{' or '.join(map(table.title, keys))} differs on line {rows.lines[lone[0]]} from the "
            "rows beside it, which makes a line of one vertex. Check it, or see --line-column"
        )
    unit = titles.length_unit(table.title(axes.columns[-1])) if len(axes.columns) == 3 else None
    if axes.geographic and not choices.crs and unit not in (None, "m"):
        builder.lose(
            f"its Z is titled {unit}, and on longitude and latitude Z counts as metres. "
            "Give a --crs with a vertical axis, or leave Z out with --columns"
        )
    layer = builder.finish(_add_lines(builder, table, axes, rows, runs, choices))
    axes.warn_of_guesses(table)
    read_as = f"{axes.describe(table)}; {len(runs):,} line{'s' * (len(runs) != 1)}"
    if keys and len(runs) > 1:
        read_as += f", by {' and '.join(map(table.title, keys))}"
    layer = replace(layer, read_as=read_as)
    if choices.crs or not axes.geographic:
        return layer
    if layer.could_be_lon_lat():
        return replace(layer, description=replace(layer.description, crs=LON_LAT))
    warn(f"{path.name} is titled longitude and latitude but goes past them. Name its --crs")
    return layer


def _add_lines(
    builder: LayerBuilder, table: Table, axes: Axes, rows: _Rows, runs: list[_Run], choices: Choices
) -> Description:
    """Add a feature for each run, with the columns that are constant along all of them."""
    given = [cells.unescape(title) for title in table.names or ()]
    given += [""] * (table.width - len(given))
    names = fields.named_apart([t or f"field_{i}" for i, t in enumerate(given, 1)], builder)
    texts = {i: column for i, column in rows.texts.items() if i not in axes.columns}
    kept = [i for i, c in texts.items() if all(len(set(c[a:b])) <= 1 for a, b, _ in runs)]
    if lost := [names[i] for i in texts if i not in kept]:
        hint = ". If one of them tells lines apart, name it with --line-column"
        builder.lose(
            f"values that change along a line were left out: {fields.listing(lost)}"
            + hint * (choices.line_column is None)
        )
    kinds = cells.read_types(table.path, table.width)
    columns = {names[i]: kinds[i] if kinds[i] != "wkt" else "text" for i in kept}
    label = fields.free_name(_HEADER, columns) if any(text for _, text in rows.headers) else None
    for start, end, header in runs:
        heights.add_line(builder, rows.vertices[start:end])
        properties: dict[str, Any] = {
            names[i]: cells.parse(texts[i][start], kinds[i]) if end > start else None for i in kept
        }
        builder.add_feature(shapes.LINE, properties | ({label: header or None} if label else {}))
    plain = not rows.headers and not np.isnan(rows.vertices[:, 0]).any()
    return Description(
        crs=choices.crs,
        columns=columns | ({label: "text"} if label else {}),
        form="vertices" if plain else None,
        axes=tuple(names[i] for i in axes.columns) if plain and table.names else (),
    )


def _axes(table: Table, choices: Choices) -> Axes:
    axes = text_columns.choose(table, choices.columns)
    if axes is None and table.names is None and choices.line_column and table.used_width() == 4:
        return Axes((0, 1, 2, 3))  # One of the four is about to be taken out.
    # A column that is titled like the name of a line is no coordinate.
    if axes is None or (
        choices.line_column is None
        and any(_LINE_TITLE.fullmatch(table.title(column)) for column in axes.guessed)
    ):
        raise _unclear(table)
    return axes


def _unclear(table: Table) -> InputError:
    if not any(count_values(cells) for _, cells in table.sample):
        return InputError(
            f"{table.path.name} has no rows of coordinates. Give them as WKT, or as plain numbers "
            "in columns that --columns can name: -13.4, not 13°24'W"
        )
    return InputError(
        f"{table.path.name} has no column of WKT and none titled x and y, or lon and lat. "
        "Name the coordinates, by title or number, as in --columns 2,3"
    )


def _without(axes: Axes, key: int, table: Table, choices: Choices) -> Axes:
    """Columns that were taken by position make way for the line column. Contours go by their z."""
    if choices.columns is None and (table.names is None or key in axes.guessed):
        axes = replace(axes, columns=tuple(column for column in axes.columns if column != key))
    if key in axes.columns[:2] or len(axes.columns) < 2:
        raise InputError(
            f"--line-column {choices.line_column} is a coordinate of {table.path.name}. "
            "Name another column, or the coordinates with --columns"
        )
    return axes


def _read_rows(table: Table, axes: tuple[int, ...], others: list[int]) -> _Rows:
    parts, places = [np.empty((0, len(axes)))], [np.empty(0, np.int64)]
    texts: dict[int, list[str]] = {i: [] for i in others}
    headers: list[tuple[int, str]] = []
    rows, count, least = table.rows(), 0, max(axes) + 1
    while batch := list(islice(rows, _BATCH_ROWS)):
        data: list[Row] = []
        for line, row in batch:
            if is_mark(row):
                headers.append((count + len(data), row[0][1:].strip()))
            elif tuple(row) != table.names:
                table.check_width(line, row, least)
                data.append((line, row))
        lines = [line for line, _ in data]
        columns = [table.numbers.many([row[i] for _, row in data], lines) for i in axes]
        parts.append(np.column_stack(columns))
        places.append(np.array(lines, np.int64))
        _check_plan(parts[-1], lines, table.path.name)
        for i, column in texts.items():
            column += _alike([row[i] if i < len(row) else "" for _, row in data], column[-1:])
        count += len(data)
    if any("\ufffd" in text for text in chain(*texts.values(), (text for _, text in headers))):
        for _ in read_lines(table.path, table.encoding, words_matter=True):
            pass  # It raises if the code page is wrong.
    if not count and table.names is None:
        raise InputError(f"{table.path.name} has no coordinates. Export it again")
    texts = {i: column for i, column in texts.items() if any(map(str.strip, column))}
    return _Rows(np.concatenate(parts), np.concatenate(places), texts, headers)


def _alike(column: list[str], before: list[str]) -> Iterator[str]:
    """Each cell, spelled as the one above if they differ only in spaces or Unicode's forms.

    A slip that cannot be seen must not cut a line. One object for a run keeps a long table small.
    """
    last = before[0] if before else ""
    for cell, run in groupby(column):
        if _as_seen(cell) != _as_seen(last):
            last = cell
        yield from (last for _ in run)


def _as_seen(cell: str) -> str:
    return " ".join(unicodedata.normalize("NFC", cell).split())


def _check_plan(vertices: np.ndarray, lines: list[int], source: str) -> None:
    wrong = ~(np.isfinite(vertices[:, :2]).all(axis=1) | np.isnan(vertices[:, :2]).all(axis=1))
    if wrong.any():
        raise InputError(
            f"{source}, line {lines[wrong.argmax()]}: a coordinate is missing or not finite. "
            "Correct it or remove it"
        )


def _check_untitled(table: Table, rows: _Rows, builder: LayerBuilder) -> None:
    """Numbers that only count could be labels: of the lines, the rows or the columns."""
    vertices = rows.vertices
    if vertices.shape[1] == 3 and len(vertices) >= 4 and not rows.headers:
        first, steps = vertices[:, 0], np.diff(vertices[:, 0])
        if (first % 1 == 0).all() and np.isin(steps, (0, 1)).all() and steps.mean() < 0.5:
            raise InputError(
                f"{table.path.name} has no titles, and its first column could be x or the number "
                "of a line. Say which with --columns 1,2,3 or --columns 2,3"
            )
        if first[0] in (0, 1) and (steps == 1).all():
            builder.lose("its first column counts the rows, and was read as x. See --columns")
    counting = [str(column) for column in range(table.width)]
    if table.sample[0][1] == counting and (vertices[1:] % 1).any():
        builder.lose("its first row counts the columns, and was read as a vertex. Check it")


def _is_total(column: list[str]) -> bool:
    return column[-1].lower().rstrip(":") in _TOTALS and column[-1] not in column[-2:-1]


def _is_key(table: Table, number: int, column: list[str]) -> bool:
    """Whether a column tells lines apart. One that changes on most rows numbers the vertices."""
    if table.names is not None and not _LINE_TITLE.fullmatch(table.title(number)):
        return False
    return 2 * (1 + sum(a != b for a, b in pairwise(column))) <= len(column)


def _gathered(rows: _Rows, key: int, table: Table) -> _Rows:
    """The rows with each line's together, if they are interleaved as in a log of several tracks.

    That shows as a lone row whose value comes again. Without one, a value may name several lines.
    """
    if key not in rows.texts:
        raise InputError(
            f"{table.path.name} has nothing in {table.title(key)!r}. Give another --line-column"
        )
    column, totals = rows.texts[key], Counter(rows.texts[key])
    lone = (value for value, run in groupby(column) if len(list(run)) == 1)
    if rows.headers or not any(value and totals[value] > 1 for value in lone):
        return rows
    ranks = {value: rank for rank, value in enumerate(totals)}
    return rows.take(np.argsort([ranks[value] for value in column], kind="stable"))


def _note_gaps(rows: _Rows, runs: list[_Run], builder: LayerBuilder) -> None:
    """Blank rows end a line for gnuplot, and are slips in a spreadsheet."""
    after_gaps = np.flatnonzero(np.diff(rows.lines) > 1) + 1
    inside = np.setdiff1d(after_gaps, [row for start, end, _ in runs for row in (start, end)])
    # A gap after every row is only double spacing.
    if 0 < 2 * len(inside) < len(rows.lines):
        builder.lose(
            f"the line goes on across the gap before line {rows.lines[inside[0]]}. "
            "If blank rows part the lines, put a > on each"
        )


@np.errstate(all="ignore")
def _note_contours(rows: _Rows, runs: list[_Run], builder: LayerBuilder) -> None:
    """Contours with nothing but their height to part them: it changes only where a line leaps."""
    if rows.vertices.shape[1] < 3 or len(runs) != 1:
        return
    steps = np.diff(rows.vertices, axis=0)
    lengths, changes = np.hypot(steps[:, 0], steps[:, 1]), np.abs(steps[:, 2]) > 0
    if 0 < 2 * changes.sum() < len(changes) and (
        np.median(lengths[changes]) > _LEAP * np.median(lengths[~changes])
    ):
        builder.lose(
            "it was read as one line, which leaps wherever its Z changes. "
            "If it holds contours, name their height with --line-column"
        )


def _runs(rows: _Rows, keys: list[int]) -> Iterator[_Run]:
    """Each line. A row of NaN ends one, as in MATLAB."""
    gaps = set(np.flatnonzero(np.isnan(rows.vertices[:, 0])).tolist())
    columns = [rows.texts[key] for key in keys]
    cuts = {row for c in columns for row in range(1, len(c)) if c[row] != c[row - 1]}
    cuts |= gaps | {row + 1 for row in gaps}
    marked = {row for row, _ in rows.headers}
    starts = [(row, None) for row in (cuts | {0}) - marked]
    ends = (len(rows.vertices), None)
    ordered = sorted([*starts, *rows.headers, ends], key=lambda start: start[0])
    current = ""
    for (start, header), (end, _) in pairwise(ordered):
        current = current if header is None else header
        if (end > start or header) and start not in gaps:
            yield start, end, current
