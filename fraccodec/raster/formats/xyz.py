"""Grids as delimited text: one x, y, z point a row in any order, or a matrix of heights."""

import tempfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from itertools import islice, repeat
from pathlib import Path
from typing import IO

import numpy as np

from fraccodec.errors import InputError
from fraccodec.raster.formats import arrays, lattice
from fraccodec.raster.formats.model import Choices, Description, Source
from fraccodec.text import tables as text

# Points that fill less of their lattice are scattered, whatever their rounding.
_LEAST_FILL = 0.01
# A table that could also be a line must be a grid more plainly.
_PLAIN_FILL = 0.25
# No narrower table is taken for a matrix unasked: it could be x, y, z and m.
_MATRIX_WIDTH = 5
_NODATA = -9999.0
_CELLS_AT_ONCE = 1 << 18


def is_grid(path: Path, choices: Choices) -> bool:
    """Whether a table that might hold lines holds a grid, going by its first rows."""
    try:
        table = _open_table(path, choices)
        return _is_lattice(table, choices) or _is_matrix(table, choices, _MATRIX_WIDTH)
    except InputError:
        return False


@contextmanager
def open_source(path: Path, choices: Choices) -> Iterator[Source]:
    table = _open_table(path, choices)
    least_width = _MATRIX_WIDTH if path.suffix.lower() != ".xyz" else table.width + 1
    if not _is_lattice(table, choices) and _is_matrix(table, choices, least_width):
        reader = _open_matrix(table)
    else:
        reader = _open_points(table, choices)
    with reader as source:
        yield source


def _open_table(path: Path, choices: Choices) -> text.Table:
    return text.open_table(
        path, encoding=choices.encoding, separator=choices.separator, decimal=choices.decimal
    )


def _xyz_columns(table: text.Table, choices: Choices) -> list[int] | None:
    x, y, z = table.axes(choices.columns)
    if x is None or y is None:
        unnamed = table.names is None or (table.width == 3 and x is y and z in (None, 2))
        return [0, 1, 2] if unnamed and table.width >= 3 else None
    if z is None and choices.columns is None:
        others = [i for i, name in enumerate(table.names or ()) if name and i not in (x, y)]
        z = others[0] if len(others) == 1 else None
    return None if z is None else [x, y, z]


def _is_lattice(table: text.Table, choices: Choices) -> bool:
    columns = _xyz_columns(table, choices)
    batch = next(table.batches(columns), None) if columns else None
    if batch is None:
        return False
    places = batch[1][np.isfinite(batch[1][:, :2]).all(axis=1), :2]
    xs, ys = np.unique(places[:, 0]), np.unique(places[:, 1])
    if min(len(xs), len(ys)) < 2 or len(places) < 1.2 * (len(xs) + len(ys)):
        return False
    x, y = lattice.of_points(xs), lattice.of_points(ys)
    if x is None or y is None or len(np.unique(places, axis=0)) < 0.99 * len(places):
        return False
    return len(places) >= _PLAIN_FILL * x.count * y.count


def _is_matrix(table: text.Table, choices: Choices, least_width: int) -> bool:
    # A spreadsheet pads a title with empty cells.
    named = sum(map(bool, table.names or ())) > 2 or table.axes()[:2] != (None, None)
    if named or choices.columns is not None or table.width < least_width:
        return False
    _, cells = next(table.rows(), (0, ["?"]))
    return all(text.is_number(cell) or text.is_missing(cell) for cell in cells[1:])


@contextmanager
def _open_matrix(table: text.Table) -> Iterator[Source]:
    """A spreadsheet of heights, perhaps with x along its top and y down its side."""
    rows = table.rows()
    line, top = next(rows)
    x = None
    width = len(top) - (not top[-1])
    if width > 2 and (not top[0] or not (text.is_number(top[0]) or text.is_missing(top[0]))):
        x = lattice.of_axis(table.numbers.many(top[1:width], repeat(line)))
    if x is None:
        # Where voids are empty cells, whole rows and columns can be. Elsewhere those are slips.
        gaps = last_used = False
        for _, cells in islice(table.rows(), text.SAMPLE_LINES):
            gaps, last_used = gaps or not all(cells[:-1]), last_used or bool(cells[-1])
        width = table.width - (not gaps and not last_used)
        rows = table.rows_and_gaps() if gaps else table.rows()
    side: list[float] = []

    def values() -> Iterator[np.ndarray]:
        for line, cells in rows:
            if len(cells) < width or any(cells[width:]):
                raise table.ragged(line, cells)
            row = table.numbers.many(cells[:width], repeat(line))
            side.append(row[0])
            yield row[1:] if x else row

    with arrays.spooled(values(), width - bool(x), None) as source:
        if x is not None:
            if len(side) < 2 or (y := lattice.of_axis(np.array(side))) is None:
                raise InputError(
                    f"{table.path.name} has x along its first row, but its first column is not "
                    "an evenly spaced y. Correct it, or remove both"
                )
            about = Description(transform=lattice.transform_of(x, y))
            source = replace(source, raster=replace(source.raster, about=about))
        yield source


@contextmanager
def _open_points(table: text.Table, choices: Choices) -> Iterator[Source]:
    name, columns = table.path.name, _xyz_columns(table, choices)
    if columns is None:
        raise InputError(
            f"{name} has no clear x, y and z columns. Name them with --columns X,Y,Z; "
            "or, if it is a matrix of heights, remove its row of column names"
        )
    with tempfile.TemporaryFile() as points, tempfile.TemporaryFile() as cells:
        x, y, low = _copy_points(table, columns, points)
        grid = _scatter(points, cells, x, y, name)
        runs = range(0, x.count * y.count, _CELLS_AT_ONCE)
        gaps = any(np.isnan(grid()[at : at + _CELLS_AT_ONCE]).any() for at in runs)
        nodata = (_NODATA if low > _NODATA else np.nan) if gaps else None
        parts = (np.array(grid()[at : at + _CELLS_AT_ONCE]) for at in runs)
        filled = (np.where(np.isnan(part), nodata or 0, part) for part in parts)
        about = Description(transform=lattice.transform_of(x, y))
        with arrays.spooled(filled, x.count, nodata) as source:
            yield replace(source, raster=replace(source.raster, about=about))


def _copy_points(
    table: text.Table, columns: list[int], points: IO[bytes]
) -> tuple[lattice.Spacing, lattice.Spacing, float]:
    """Copy (line, x, y, z) to `points`. Return the lattice, north first, and the lowest z."""
    name, count, low = table.path.name, 0, np.inf
    xs = ys = np.empty(0)
    for lines, values in table.batches(columns):
        if not (placed := np.isfinite(values[:, :2]).all(axis=1)).all():
            raise InputError(f"{name}, line {lines[placed.argmin()]}: x or y is missing. Add it")
        points.write(np.column_stack([lines, values]).tobytes())
        xs, ys = np.union1d(xs, values[:, 0]), np.union1d(ys, values[:, 1])
        count, low = count + len(lines), np.fmin.reduce(values[:, 2], initial=low)
        if len(xs) * len(ys) * _LEAST_FILL > count + (1 << 30):
            break
    if count < 2:
        raise InputError(f"{name} has fewer than two points, so it is not a grid. Export it again")
    x, y = lattice.of_points(xs), lattice.of_points(ys)
    # A single row or column takes the other axis's step.
    if x and len(ys) == 1:
        y = lattice.Spacing(float(ys[0]), x.step, 1)
    if y and len(xs) == 1:
        x = lattice.Spacing(float(xs[0]), y.step, 1)
    if x is None or y is None or count < _LEAST_FILL * x.count * y.count:
        raise InputError(
            f"the points of {name} do not lie on an even grid. Grid them first (gdal_grid does), "
            "name its columns with --columns, or give --kind curves if they are a line"
        )
    return x, y.reversed(), low


def _scatter(
    points: IO[bytes], cells: IO[bytes], x: lattice.Spacing, y: lattice.Spacing, name: str
) -> Callable[[], np.ndarray]:
    """Put each z in its place in `cells`, and return what maps that file."""
    count = x.count * y.count
    for start in range(0, count, _CELLS_AT_ONCE):
        cells.write(np.full(min(_CELLS_AT_ONCE, count - start), np.nan).tobytes())
    cells.flush()

    def grid() -> np.ndarray:
        return np.memmap(cells, np.float64, "r+", shape=count)

    points.seek(0)
    while data := points.read(32 * _CELLS_AT_ONCE):
        batch = np.frombuffer(data).reshape(-1, 4)
        lines, xs, ys, zs = batch[~np.isnan(batch[:, 3])].T
        places, heights = y.index(ys) * x.count + x.index(xs), grid()
        before = heights[places]
        heights[places] = zs
        if (clash := (heights[places] != zs) | ((before != zs) & ~np.isnan(before))).any():
            at = clash.argmax()
            raise InputError(
                f"{name}, line {lines[at]:.0f}: another line gives a different height at "
                f"({xs[at]}, {ys[at]}). Remove one of them"
            )
    return grid
