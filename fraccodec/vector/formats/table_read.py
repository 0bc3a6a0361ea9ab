"""Reads delimited text: a column of WKT, or else a vertex to a row."""

import csv
import re
from collections.abc import Iterable, Iterator
from dataclasses import replace
from itertools import chain, islice
from pathlib import Path

from fraccodec.errors import InputError
from fraccodec.text import layout
from fraccodec.text.encodings import first_lines, read_lines
from fraccodec.text.numbers import is_missing, is_number
from fraccodec.text.rows import COMMENTS, WHITESPACE, Row, csv_rows
from fraccodec.vector.features import shapes
from fraccodec.vector.features.description import Description
from fraccodec.vector.features.layer import Layer, LayerBuilder
from fraccodec.vector.formats import cells, crs, fields, sidecars, vertex_table, wkt
from fraccodec.vector.formats.choices import Choices

_SAMPLE_LINES = 10_000
_TELLING_LINES = 20
_PARENTHESES = re.compile(r"\(\s*[-+.\d]|EMPTY", re.I)
_WKT_TITLE = re.compile(r"\bwkt\b", re.I)
_SRID_ALONE = re.compile(r"SRID=\d+", re.I)
_GEOMETRY_TITLES = ("wkt", "geometry", "geom", "the_geom", "shape", "wkt_geom")


def read(path: Path, choices: Choices) -> Layer:
    choices.allow("a text file", "encoding", "separator", "decimal", "columns", "line_column")
    choices = replace(choices, crs=choices.crs or sidecars.read_crs(path))
    layer = _read_if_wkt(path, choices) if choices.columns is None else None
    layer = layer or vertex_table.read(path, choices)
    return replace(layer, description=replace(layer.description, tags=sidecars.read_tags(path)))


def _read_if_wkt(path: Path, choices: Choices) -> Layer | None:
    start = first_lines(path, choices.encoding, _SAMPLE_LINES)
    if not any(_PARENTHESES.search(line) or _WKT_TITLE.search(line) for line in start):
        return None
    separator = _separator(start, path, choices)
    place = _find_geometry([row for _, row in _rows(start, separator, path.name)])
    if place is None:
        return None
    if choices.line_column is not None:
        raise InputError(
            f"--line-column does not apply to {path.name}, which has a whole geometry on each "
            "row. Leave it out"
        )
    padded = _is_padded(start, separator, path.name, place[1])
    lines = read_lines(path, choices.encoding, words_matter=True)
    rows = _rows(lines, separator, path.name, padded=padded, strict=True)
    return _read_wkt(path, rows, *place, choices.crs)


def _separator(lines: list[str], path: Path, choices: Choices) -> str:
    """The one that leaves the most rows with a whole geometry, and then the most columns."""
    if choices.separator is not None:
        return layout.named_separator(choices.separator)
    telling = list(islice(filter(_PARENTHESES.search, lines), _TELLING_LINES))

    def merit(separator: str) -> tuple[int, int]:
        rows = (row for line in telling for _, row in _rows([line], separator, path.name))
        whole = (row for row in rows if any(map(wkt.is_whole, row)))
        widths = [len(row) for row in whole if not any(map(_SRID_ALONE.fullmatch, row))]
        return len(widths), min(widths, default=0)

    return max(",;\t| ", key=merit)


def _is_padded(lines: list[str], separator: str, source: str, first: int) -> bool:
    """Whether a space after a separator means nothing, as it shows where no value has one."""
    if separator == WHITESPACE:
        return True
    rows = [row for _, row in islice(_rows(lines, separator, source, padded=False), first + 2)]
    titles = rows[first] if not any(map(wkt.is_geometry, rows[first])) else []
    cells = [cell for row in rows[first:] for cell in row]
    telling = [*titles, *filter(wkt.is_geometry, cells)]
    opens_quote = any(re.match(' +"', cell) for cell in cells)
    return opens_quote or any(cell.startswith(" ") for cell in telling)


def _rows(
    lines: Iterable[str], separator: str, source: str, *, padded: bool = True, strict: bool = False
) -> Iterator[Row]:
    """Every row that is not blank. Unlike a number, an attribute may look like a comment."""
    rows = csv_rows(lines, separator, skipinitialspace=padded, strict=strict)
    try:
        yield from ((rows.line_num, row) for row in rows if any(map(str.strip, row)))
    except csv.Error as error:
        raise InputError(f"{source}, line {rows.line_num}: {error}. Correct its quotes") from None


def _find_geometry(rows: list[list[str]]) -> tuple[int, int, bool] | None:
    """The column of WKT, the number of rows to pass over, and whether the next holds titles."""
    found = ((i, k) for i, row in enumerate(rows) for k, c in enumerate(row) if wkt.is_geometry(c))
    if (first := next(found, None)) is None:
        titles = [cell.strip().lower() for cell in rows[0]] if rows else []
        return (titles.index("wkt"), 0, True) if "wkt" in titles else None
    body, column = first

    def merit(number: int) -> tuple[bool, int]:
        named = any(cell.strip().lower() in _GEOMETRY_TITLES for cell in rows[number])
        return named, len(set(rows[number]) - {""})

    above = [i for i in range(body) if "".join(rows[i][column : column + 1]).strip()]
    above = [i for i in above if len(rows[i]) >= len(rows[body]) or merit(i)[0]]
    if not above:
        return column, next(i for i, row in enumerate(rows) if len(row) == len(rows[body])), False
    header = max(above, key=merit)
    titles = [cell.strip().lower() for cell in rows[header]]
    return titles.index("wkt") if "wkt" in titles else column, header, True


def _read_wkt(
    path: Path, rows: Iterator[Row], column: int, skip: int, titled: bool, system: str | None
) -> Layer:
    source = path.name
    builder, rows = LayerBuilder(source), islice(rows, skip, None)
    first = next(rows)
    width = len(first[1])
    titles = [cells.unescape(cell.strip()) for cell in first[1]] if titled else [""] * width
    names = fields.named_apart([t or f"field_{i}" for i, t in enumerate(titles, 1)], builder)
    kinds = cells.read_types(path, width)
    others = [i for i in range(width) if i != column]
    systems: set[str | None] = set()
    filled: set[int] = set()
    rows = _without_units(rows, column, builder) if titled else chain([first], rows)
    for line, row in rows:
        geometry = row[column].strip() if column < len(row) else ""
        is_aside = row[0].lstrip().startswith(COMMENTS) or row == first[1]
        if is_aside and not wkt.is_geometry(geometry) and (geometry or len(row) != width):
            continue
        if any(map(str.strip, row[width:])) or len(row) <= column:
            raise InputError(
                f"{source}, line {line}: {len(row)} columns where the first row has {width}. "
                "Put quotes around each geometry, or give --separator"
            )
        row += [""] * (width - len(row))
        try:
            shape = wkt.read(geometry, builder) if geometry else shapes.NULL
        except ValueError:
            raise InputError(
                f"{source}, line {line}: {geometry[:40]!r} is not the WKT of points, lines or "
                "polygons. Correct it or remove it"
            ) from None
        systems.add(wkt.srid(geometry))
        filled.update(i for i in others if row[i])
        builder.add_feature(shape, {names[i]: cells.parse(row[i], kinds[i]) for i in others})
    # A separator at the end of every row makes a column with no title and no values.
    for i in [i for i in others if not titles[i] and i not in filled]:
        others.remove(i)
        for feature in builder.features:
            del feature.properties[names[i]]  # type: ignore[attr-defined]
    declared = [found for found in systems if found]
    if len(declared) > 1 and not system:
        raise InputError(f"{source} mixes coordinate systems. Split it, or give --crs")
    layer = builder.finish(
        Description(
            crs=system or (crs.shortest(declared[0]) if declared else None),
            columns={names[i]: kinds[i] if kinds[i] != "wkt" else "text" for i in others},
        )
    )
    return replace(layer, read_as=f"geometry = {titles[column] or f'column {column + 1}'}, as WKT")


def _without_units(rows: Iterator[Row], column: int, builder: LayerBuilder) -> Iterator[Row]:
    """A row of units has no geometry and no number, and a word above a column of numbers."""
    start = list(islice(rows, _TELLING_LINES))
    first, *below = [[cell.strip() for cell in row] for _, row in start] or [[]]

    def is_unit(i: int) -> bool:
        values = [row[i] for row in below if i < len(row) and not is_missing(row[i])]
        return not is_missing(first[i]) and bool(values) and all(map(is_number, values))

    has_data = wkt.is_geometry("".join(first[column : column + 1])) or any(map(is_number, first))
    if not has_data and any(map(is_unit, range(len(first)))):
        units = fields.listing([cell for cell in first if cell])
        builder.lose(f"line {start.pop(0)[0]} was taken for a row of units and left out: {units}")
    return chain(start, rows)
