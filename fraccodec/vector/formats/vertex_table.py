"""Reads a table with a vertex to a row: x,y[,z] CSV and GMT's multi-segment text."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import islice, pairwise
from pathlib import Path
from typing import Any

import numpy as np

from fraccodec.errors import InputError, warn
from fraccodec.text import tables as text
from fraccodec.vector.features import shapes
from fraccodec.vector.features.description import LON_LAT, Description
from fraccodec.vector.features.layer import Layer, LayerBuilder
from fraccodec.vector.formats import cells, fields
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


def read(path: Path, choices: Choices) -> Layer:
    table = text.open_table(
        path, encoding=choices.encoding, separator=choices.separator, decimal=choices.decimal
    )
    axes = _axes(table, choices.columns)
    builder = LayerBuilder(path.name)
    titles = [cells.unescape(title) for title in table.names or [""] * table.width]
    names = fields.named_apart([t or f"field_{i}" for i, t in enumerate(titles, 1)], builder)
    others = [i for i in range(table.width) if i not in axes]
    vertices, texts, headers = _read_rows(table, axes, others)
    texts = {i: column for i, column in texts.items() if any(column)}
    if table.names is None and choices.columns is None and _starts_with_ids(vertices, headers):
        raise InputError(
            f"{path.name} has no titles, and its first column could be x or the number of a line. "
            "Say which with --columns 1,2,3 or --columns 2,3"
        )
    if any(_is_total(column) for column in texts.values()):
        builder.lose("its last row is a total and was left out")
        vertices, texts = vertices[:-1], {i: column[:-1] for i, column in texts.items()}
    if len(axes) == 3 and np.isnan(vertices[:, 2]).all():
        vertices, axes = vertices[:, :2], axes[:2]
    keys = [i for i in texts if _is_key(titles[i], texts[i], numbered=table.names is None)]
    gaps = np.flatnonzero(np.isnan(vertices[:, 0]))
    runs = list(_runs(vertices, headers, {*gaps.tolist()}, [texts[i] for i in keys]))
    kept = [i for i, c in texts.items() if all(len(set(c[a:b])) <= 1 for a, b, _ in runs)]
    if lost := [names[i] for i in texts if i not in kept]:
        builder.lose(f"values that change along a line were left out: {fields.listing(lost)}")
    kinds = cells.read_types(path, table.width)
    columns = {names[i]: kinds[i] if kinds[i] != "wkt" else "text" for i in kept}
    label = fields.free_name(_HEADER, columns) if any(header for _, header in headers) else None
    for start, end, header in runs:
        builder.add_line(vertices[start:end])
        properties: dict[str, Any] = {
            names[i]: cells.parse(texts[i][start], kinds[i]) if end > start else None for i in kept
        }
        builder.add_feature(shapes.LINE, properties | ({label: header or None} if label else {}))
    plain = not headers and not len(gaps)
    layer = builder.finish(
        Description(
            crs=choices.crs,
            columns=columns | ({label: "text"} if label else {}),
            form="vertices" if plain else None,
            axes=tuple(names[i] for i in axes) if plain and table.names else (),
        )
    )
    x, y = (titles[i].lower() for i in axes[:2])
    if choices.crs or not (re.match("lon|lng", x) and y.startswith("lat")):
        return layer
    if layer.could_be_lon_lat():
        return replace(layer, description=replace(layer.description, crs=LON_LAT))
    warn(f"{path.name} is titled longitude and latitude but goes past them. Name its --crs")
    return layer


def _axes(table: text.Table, chosen: Sequence[str] | None) -> list[int]:
    found = table.axes(chosen)
    if None not in found[:2]:
        return [i for i in found if i is not None]
    first = next((row for _, row in table.rows() if not row[0].startswith(">")), [])
    width = len(first) - (first[-1:] == [""])
    titled = any(map(_LINE_TITLE.fullmatch, table.names or ())) or any(i is not None for i in found)
    if width in (2, 3) and all(map(text.is_number, first[:width])) and not titled:
        return list(range(width))
    raise InputError(
        f"{table.path.name} has no column of WKT and none titled x and y, or lon and lat. "
        "Name the coordinates, by title or number, as in --columns 2,3"
    )


def _read_rows(
    table: text.Table, axes: list[int], others: list[int]
) -> tuple[np.ndarray, dict[int, list[str]], list[tuple[int, str]]]:
    """The vertices, the other columns, and each segment header after the number of its row."""
    parts = [np.empty((0, len(axes)))]
    texts: dict[int, list[str]] = {i: [] for i in others}
    headers: list[tuple[int, str]] = []
    rows, count = table.rows(), 0
    words_matter = False
    while batch := list(islice(rows, _BATCH_ROWS)):
        data: list[tuple[int, list[str]]] = []
        for line, row in batch:
            if row[0].startswith(">"):
                headers.append((count + len(data), row[0][1:].strip()))
            elif len(row) <= max(axes) or any(row[table.width :]):
                raise table.ragged(line, row)
            elif tuple(row) != table.names:
                data.append((line, row))
        lines = [line for line, _ in data]
        columns = [table.numbers.many([row[i] for _, row in data], lines) for i in axes]
        parts.append(np.column_stack(columns))
        _check_plan(parts[-1], lines, table.path.name)
        for i, column in texts.items():
            seen: dict[str, str] = {}  # One object for each value keeps a long table small.
            column += [seen.setdefault(row[i], row[i]) if i < len(row) else "" for _, row in data]
            words_matter |= any("\ufffd" in cell for cell in seen)
        count += len(data)
    if words_matter or any("\ufffd" in header for _, header in headers):
        for _ in text.read_lines(table.path, table.encoding, words_matter=True):
            pass  # It raises if the code page is wrong.
    if not count and table.names is None:
        raise InputError(f"{table.path.name} has no coordinates. Export it again")
    return np.concatenate(parts), texts, headers


def _check_plan(vertices: np.ndarray, lines: list[int], source: str) -> None:
    wrong = ~(np.isfinite(vertices[:, :2]).all(axis=1) | np.isnan(vertices[:, :2]).all(axis=1))
    if wrong.any():
        raise InputError(
            f"{source}, line {lines[wrong.argmax()]}: a coordinate is missing or not finite. "
            "Correct it or remove it"
        )


def _starts_with_ids(vertices: np.ndarray, headers: Sequence[object]) -> bool:
    if vertices.shape[1] < 3 or len(vertices) < 4 or headers:
        return False
    first, steps = vertices[:, 0], np.diff(vertices[:, 0])
    return bool((first % 1 == 0).all() and np.isin(steps, (0, 1)).all() and steps.mean() < 0.5)


def _is_total(column: list[str]) -> bool:
    return column[-1].lower().rstrip(":") in _TOTALS and column[-1] not in column[-2:-1]


def _is_key(title: str, column: list[str], numbered: bool) -> bool:
    """Whether a column tells lines apart. One that changes on most rows numbers the vertices."""
    if not numbered and not _LINE_TITLE.fullmatch(title):
        return False
    return 2 * (1 + sum(a != b for a, b in pairwise(column))) <= len(column)


def _runs(
    vertices: np.ndarray, headers: list[tuple[int, str]], gaps: set[int], keys: list[list[str]]
) -> Iterator[tuple[int, int, str]]:
    """The rows and the segment header of each line. A row of NaN ends a line, as in MATLAB."""
    cuts = {row for key in keys for row in range(1, len(key)) if key[row] != key[row - 1]}
    cuts |= gaps | {row + 1 for row in gaps}
    marked = {row for row, _ in headers}
    starts = [(row, None) for row in (cuts | {0}) - marked]
    ordered = sorted([*starts, *headers, (len(vertices), None)], key=lambda start: start[0])
    current = ""
    for (start, header), (end, _) in pairwise(ordered):
        current = current if header is None else header
        if (end > start or header) and start not in gaps:
            yield start, end, current
