"""Grids as delimited text: one x, y, z point a row in any order, or else a matrix of heights."""

import tempfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import IO

import numpy as np

from fraccodec.errors import InputError, warn
from fraccodec.raster.formats import arrays, esri, lattice, matrix
from fraccodec.raster.formats.model import Choices, Description, Source
from fraccodec.text import columns as text_columns
from fraccodec.text import titles
from fraccodec.text.columns import Axes
from fraccodec.text.tables import Table, open_table

# Points that fill less of their lattice are scattered, whatever their rounding.
_LEAST_FILL = 0.01
# A table that could also be a line must be a grid more plainly, or be in the order of one.
_PLAIN_FILL = 0.25
# A line brings a new x or y with nearly every point. A grid has this many more points than those.
_LEAST_REUSE = 1.2
_SHORTEST_ROW = len("0 0 0\n")
# No narrower table is taken for a matrix unasked: it could be x, y, z and m.
_MATRIX_WIDTH = 5
_NODATA = -9999.0
# What programs write for a void. No ground is as far from 0 as the huge ones.
_MARKERS = (-999, -9999, -99999, -999999, -32767, -32768, 9999, 99999, 999999, 32767)
_LEAST_HUGE_MARKER = 1e30
_CELLS_AT_ONCE = 1 << 18


def is_grid(path: Path, choices: Choices) -> bool:
    """Whether a table that might hold lines holds a grid, going by its first rows."""
    try:
        table = _open_table(path, choices)
        return _is_matrix(table, choices) or _is_lattice(table, choices)
    except InputError:
        return False  # The reader of lines meets the same fault, and names it.


@contextmanager
def open_source(path: Path, choices: Choices) -> Iterator[Source]:
    table = _open_table(path, choices)
    is_matrix = path.suffix.lower() != ".xyz" and _is_matrix(table, choices)
    if is_matrix and (matrix.is_no_list(table) or not _is_lattice(table, choices)):
        opening = matrix.open_source(table, asked_for=choices.kind == "grid")
    else:
        opening = _open_points(table, choices)
    with opening as source:
        if choices.nodata is None:
            _warn_of_markers(source, path.name)
        about = source.raster.about
        if choices.crs is None:
            about = replace(about, crs=esri.sidecars(path).crs)
        yield replace(source, raster=replace(source.raster, about=about))


def _warn_of_markers(source: Source, name: str) -> None:
    """A table has no place to name the value that marks its voids."""
    (height, width), low, high = source.raster.shape, np.inf, -np.inf
    count = max(1, _CELLS_AT_ONCE // width)
    for top in range(0, height, count):
        part = source.read(slice(top, top + count), slice(0, width))
        part = part[np.isfinite(part) & (part != source.raster.nodata)]
        if part.size:
            low, high = min(low, part.min().item()), max(high, part.max().item())
    for value in (low, high) if low < high else ():
        if value in _MARKERS or abs(value) >= _LEAST_HUGE_MARKER:
            warn(
                f"{name} has the value {value!r}, which was read as a height. "
                f"If it marks voids, give --nodata {value!r}"
            )


def _open_table(path: Path, choices: Choices) -> Table:
    return open_table(
        path, encoding=choices.encoding, separator=choices.separator, decimal=choices.decimal
    )


def _is_matrix(table: Table, choices: Choices) -> bool:
    return choices.columns is None and table.width >= _MATRIX_WIDTH and matrix.fits(table)


def _axes(table: Table, choices: Choices) -> Axes | None:
    """The columns of x, y and z. Only the first two if several others could be z."""
    axes = text_columns.choose(table, choices.columns)
    if axes is None and table.names is None and table.used_width() > 3:
        return Axes((0, 1, 2), guessed=(0, 1, 2))
    if axes is not None and len(axes.columns) == 2 and choices.columns is None:
        others = [i for i in _other_columns(table, axes) if table.has_numbers(i)]
        if len(others) == 1:
            return Axes((*axes.columns, *others), guessed=(*axes.guessed, *others))
        return axes if others else None
    return axes if axes is not None and len(axes.columns) == 3 else None


def _other_columns(table: Table, axes: Axes) -> list[int]:
    return [i for i in range(table.used_width()) if i not in axes.columns]


def _is_lattice(table: Table, choices: Choices) -> bool:
    """Reads on until the points plainly make a grid, or plainly cannot."""
    if (axes := _axes(table, choices)) is None:
        return False
    most_points = table.path.stat().st_size / _SHORTEST_ROW + 1
    xs = ys = np.empty(0)
    count, in_order = 0, True
    for _, values in table.batches(axes.columns[:2]):
        places = values[np.isfinite(values).all(axis=1)]
        if not count and len(np.unique(places, axis=0)) < 0.99 * len(places):
            return False
        xs, ys = np.union1d(xs, places[:, 0]), np.union1d(ys, places[:, 1])
        count, in_order = count + len(places), in_order and _is_scanned(places)
        if min(len(xs), len(ys)) < 2:
            continue
        x, y = lattice.of_points(xs), lattice.of_points(ys)
        if x is None or y is None:
            return False
        needed = (_LEAST_FILL if in_order else _PLAIN_FILL) * x.count * y.count
        if count >= max(needed, _LEAST_REUSE * (len(xs) + len(ys))):
            return True
        if needed > most_points:
            return False
    return False


def _is_scanned(places: np.ndarray) -> bool:
    """Whether the points run along one row after another, or one column, always the same way."""

    def one_way(steps: np.ndarray) -> bool:
        return bool((steps >= 0).all() or (steps <= 0).all())

    dx, dy = np.diff(places, axis=0).T
    return any(one_way(a) and one_way(b[a == 0]) for a, b in ((dx, dy), (dy, dx)))


@contextmanager
def _open_points(table: Table, choices: Choices) -> Iterator[Source]:
    name, axes = table.path.name, _axes(table, choices)
    if axes is None or len(axes.columns) < 3:
        raise InputError(
            f"{name} has no clear x, y and z columns. Name them with --columns X,Y,Z; "
            "give --kind curves for a line; or, for a matrix of heights, remove its row of titles"
        )
    with tempfile.TemporaryFile() as points, tempfile.TemporaryFile() as cells:
        x, y, low = _copy_points(table, axes, points)
        grid = _scatter(points, cells, x, y, name)
        runs = range(0, x.count * y.count, _CELLS_AT_ONCE)
        gaps = any(np.isnan(grid()[at : at + _CELLS_AT_ONCE]).any() for at in runs)
        nodata = (_NODATA if low > _NODATA else np.nan) if gaps else None
        parts = (np.array(grid()[at : at + _CELLS_AT_ONCE]) for at in runs)
        filled = (np.where(np.isnan(part), nodata or 0, part) for part in parts)
        unit = titles.length_unit(table.title(axes.columns[2]))
        about = Description(transform=lattice.transform_of(x, y), unit=unit)
        axes.warn_of_guesses(table)
        read_as = f"{axes.describe(table)}; a grid of {x.count:,} x {y.count:,}"
        if others := _other_columns(table, axes):
            read_as += f"; without {', '.join(map(table.title, others))}"
        with arrays.spooled(filled, x.count, nodata) as source:
            yield replace(source, raster=replace(source.raster, about=about, read_as=read_as))


def _copy_points(
    table: Table, axes: Axes, points: IO[bytes]
) -> tuple[lattice.Spacing, lattice.Spacing, float]:
    """Copy (line, x, y, z) to `points`. Return the lattice, north first, and the lowest z."""
    name, count, low = table.path.name, 0, np.inf
    xs = ys = np.empty(0)
    for lines, values in table.batches(axes.columns):
        if not (placed := np.isfinite(values[:, :2]).all(axis=1)).all():
            raise InputError(f"{name}, line {lines[placed.argmin()]}: x or y is missing. Add it")
        points.write(np.column_stack([lines, values]).tobytes())
        xs, ys = np.union1d(xs, values[:, 0]), np.union1d(ys, values[:, 1])
        count, low = count + len(lines), np.fmin.reduce(values[:, 2], initial=low)
        if len(xs) * len(ys) * _LEAST_FILL > count + (1 << 30):
            break
    if count < 2:
        raise InputError(f"{name} has fewer than two points, so it is not a grid. Export it again")
    if low == np.inf:
        raise InputError(
            f"{name} has no heights under {table.title(axes.columns[2])}. "
            "Name x, y and z with --columns, or give --kind curves for a line"
        )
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
