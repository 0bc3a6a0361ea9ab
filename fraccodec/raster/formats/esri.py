"""Esri ASCII grids (.asc).

GDAL's reader takes no byte-order marks or title rows, rounds values to float32 and reads a word
as 0; its writer rounds the cell size. So both are done here.
"""

import math
import re
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from itertools import islice
from pathlib import Path
from typing import IO

import numpy as np

from fraccodec.errors import InputError, warn
from fraccodec.raster.formats import arrays, samples, sidecar
from fraccodec.raster.formats.model import (
    Choices,
    Description,
    Output,
    Raster,
    Source,
    Transform,
    upright,
)
from fraccodec.text.encodings import first_lines, read_lines
from fraccodec.text.numbers import Numbers

_KEYS = "ncols|nrows|[xy]ll(?:corner|cent(?:er|re))|cellsize|d[xy]|nodata(?:_value)?"
_ENTRY = re.compile(rf'[\s"]*({_KEYS})[\s";,=]+([^\s";]+?)[\s";,]*', re.I)
_HEADER_LINES = 50
_LONGEST_ENTRY = 1000
_NODATA = -9999.0
_CELLS_AT_ONCE = 1 << 15


def has_header(path: Path, encoding: str | None) -> bool:
    return "ncols" in _header(path, encoding)[0]


@contextmanager
def open_source(path: Path, choices: Choices) -> Iterator[Source]:
    cells, start = _header(path, choices.encoding)
    header = {
        key: Numbers(path.name, choices.decimal or ",").one(cell, line)
        if "," in cell
        else Numbers(path.name, ".").one(cell, line)
        for key, (cell, line) in cells.items()
    }
    height, width = (_count(header, key, path.name) for key in ("nrows", "ncols"))
    about = replace(
        sidecars(path),
        transform=_transform(header, height, path.name),
        point="xllcenter" in header,
    )
    values = _values(path, choices, start, height * width, [cell for cell, _ in cells.values()])
    nodata, defaults = header.get("nodata"), 0

    def counted(part: np.ndarray) -> np.ndarray:
        nonlocal defaults
        defaults += int(np.count_nonzero(part == _NODATA))
        return part

    with arrays.spooled(map(counted, values), width, nodata) as source:
        if nodata is None and choices.nodata is None and defaults:
            nodata = _NODATA
            warn(
                f"{path.name} has no NODATA_value, so its {defaults:,} samples of -9999 are voids, "
                "as Esri's format has it. If they are heights, name another value with --nodata"
            )
        yield replace(source, raster=replace(source.raster, nodata=nodata, about=about))


def write(path: Path, output: Output) -> None:
    about, (height, width) = output.raster.about, output.raster.shape
    t = about.transform or upright(height)
    if t.rotated:
        raise InputError("an .asc file cannot hold a rotated grid. Write GeoTIFF or netCDF")
    output = _with_plain_nodata(samples.unmasked(samples.unpacked(output)))
    dx, dy = abs(t.a), abs(t.e)
    west, south, _, _ = t.bounds((height, width))
    header: dict[str, float] = {"ncols": width, "nrows": height}
    if about.point:
        header |= {"xllcenter": west + dx / 2, "yllcenter": south + dy / 2}
    else:
        header |= {"xllcorner": west, "yllcorner": south}
    # Few programs read dx and dy, so rounding noise must not bring them in.
    header |= {"cellsize": dx} if math.isclose(dx, dy, rel_tol=1e-12) else {"dx": dx, "dy": dy}
    if output.raster.nodata is not None:
        header["NODATA_value"] = output.raster.nodata
    with path.open("wb") as stream:
        stream.write("".join(f"{key} {value}\n" for key, value in header.items()).encode())
        # Python's repr gives every digit, so a reader of any precision finds the same number.
        rows = (row[:: -1 if t.a < 0 else 1].tolist() for part in output.strips() for row in part)
        lines = (" ".join(map(repr, row)).encode() + b"\n" for row in rows)
        if t.e > 0:
            _write_reversed(stream, lines, path.parent)
        else:
            stream.writelines(lines)
    if about.crs:
        from fraccodec.raster.formats import crs

        path.with_suffix(".prj").write_text(crs.to_esri(about.crs), "utf-8")
    sidecar.write_aux(path, replace(output.raster.about, crs=None, transform=None, point=False))


def _with_plain_nodata(output: Output) -> Output:
    """Swap a nodata of NaN, which Esri's programs do not read, for a number below every sample."""
    raster = output.raster
    if raster.dtype.kind == "u" or not (raster.nodata is None or math.isnan(raster.nodata)):
        return output
    low, high, voids = samples.value_range(output)
    if not voids:
        # With no value named, a height of -9999 would be read as a void.
        unused = 2 * low if low <= _NODATA <= high else None
        return replace(output, raster=replace(raster, nodata=unused))
    nodata = _NODATA if low > _NODATA + 1 else float(np.finfo(np.float32).min)
    if low <= nodata:
        return replace(output, raster=replace(raster, nodata=math.nan))
    marked = Raster(raster.shape, raster.dtype, nodata, about=raster.about)
    return output.converted(marked, lambda part: np.where(np.isnan(part), nodata, part))


def _write_reversed(stream: IO[bytes], lines: Iterator[bytes], folder: Path) -> None:
    with tempfile.TemporaryFile(dir=folder) as scratch:
        places = [(scratch.tell(), scratch.write(line)) for line in lines]
        for start, length in reversed(places):
            scratch.seek(start)
            stream.write(scratch.read(length))


def _header(path: Path, encoding: str | None) -> tuple[dict[str, tuple[str, int]], int]:
    """The text and line of each entry, and the number of lines before the values."""
    entries, start = {}, 0
    for number, line in enumerate(first_lines(path, encoding, _HEADER_LINES), 1):
        if entry := _ENTRY.fullmatch(line[:_LONGEST_ENTRY]):
            key = entry[1].lower().replace("centre", "center").removesuffix("_value")
            entries[key], start = (entry[2], number), number
    return entries, start


def _count(header: dict[str, float], key: str, name: str) -> int:
    if not (header.get(key, 0.0) >= 1 and header[key].is_integer()):
        raise InputError(f"{name} is not an Esri ASCII grid: it needs a line like '{key} 100'")
    return int(header[key])


def _transform(header: dict[str, float], height: int, name: str) -> Transform:
    dx, dy = (header.get(key, header.get("cellsize", 0)) for key in ("dx", "dy"))
    if not (dx > 0 and dy > 0):
        raise InputError(f"{name} needs a cellsize above 0 in its header. Correct it")
    corner = []
    for axis, step in (("x", dx), ("y", dy)):
        if f"{axis}llcenter" in header:
            corner.append(header[f"{axis}llcenter"] - step / 2)
        elif f"{axis}llcorner" in header:
            corner.append(header[f"{axis}llcorner"])
        else:
            raise InputError(f"{name} needs {axis}llcorner or {axis}llcenter in its header. Add it")
    return Transform(dx, 0, corner[0], 0, -dy, corner[1] + height * dy)


def _values(
    path: Path, choices: Choices, start: int, count: int, header: list[str]
) -> Iterator[np.ndarray]:
    def lines() -> Iterator[tuple[int, str]]:
        body = islice(enumerate(read_lines(path, choices.encoding), 1), start, None)
        return ((number, line) for number, line in body if not line.startswith(("#", "```")))

    def cells(line: str) -> list[str]:
        line = line.replace('"', " ").replace(";", " ").replace("\x1a", " ")
        return (line.replace(separator, " ") if separator else line).split()

    # The first rows may be all nodata, so the rows that have a comma are looked for.
    with_commas = [line for _, line in islice((x for x in lines() if "," in x[1]), 20)]
    separator = choices.separator if len(choices.separator or "") == 1 else None
    if (
        separator is None
        and with_commas
        and re.search(r",(\S*,|\s)", with_commas[0].replace(";", " "))
    ):
        separator = ","
    sample = [cell for line in with_commas for cell in cells(line)]
    if separator != "," and sample:
        sample += [cell for cell in header if "," in cell]
    numbers = Numbers.detect(path.name, sample, choices.decimal)
    # Some programs write a single value on each line, so lines are converted in batches.
    found = 0
    batch: list[str] = []
    places: list[int] = []
    for number, line in lines():
        batch += cells(line)
        places += [number] * (len(batch) - len(places))
        if len(batch) >= _CELLS_AT_ONCE:
            yield numbers.many(batch, places)
            found, batch, places = found + len(batch), [], []
    yield numbers.many(batch, places)
    found += len(batch)
    if found != count:
        raise InputError(
            f"{path.name} has {found:,} values where ncols and nrows promise {count:,}. "
            "Restore it from a copy, or correct its header"
        )


def sidecars(path: Path) -> Description:
    """What GDAL makes of the files beside `path`, by showing it them beside a clean grid."""
    names = (
        ("grid.prj", path.with_suffix(".PRJ")),
        ("grid.prj", path.with_suffix(".prj")),
        ("grid.asc.aux.xml", Path(f"{path}.aux.xml")),
    )
    beside = {name: original for name, original in names if original.is_file()}
    if not beside:
        return Description()
    import rasterio

    from fraccodec.raster.formats import crs, drivers, gdal

    with tempfile.TemporaryDirectory() as folder:
        for name, original in beside.items():
            Path(folder, name).write_text("".join(read_lines(original)), "utf-8")
        grid = Path(folder, "grid.asc")
        grid.write_text("ncols 2\nnrows 1\nxllcorner 0\nyllcorner 0\ncellsize 1\n0 0\n")
        with rasterio.Env(), drivers.open_dataset(grid) as dataset:
            about = gdal.describe(dataset, 1)
    if "grid.prj" not in beside:
        return about
    # Read directly, WKT keeps its EPSG code. Only the driver reads ArcInfo's older form.
    with suppress(InputError):
        wkt = "".join(read_lines(beside["grid.prj"])).strip()
        about = replace(about, crs=crs.to_text(crs.from_text(wkt)))
    if about.crs is None:
        warn(f"{beside['grid.prj'].name} is not a known coordinate system. Give one with --crs")
    return about
