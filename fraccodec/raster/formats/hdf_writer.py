"""Writes one layout that is both plain HDF5 and netCDF-4 with the CF conventions."""

import io
import re
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import h5py
import numpy as np
from netCDF4 import default_fillvals

from fraccodec import units
from fraccodec.errors import InputError, warn
from fraccodec.raster.formats import cf, samples, slices
from fraccodec.raster.formats.hdf_reader import BARE_DIMENSION
from fraccodec.raster.formats.model import Description, Output, Raster, upright

_CHUNK_SIDE = 256
_CHUNK_CACHE_BYTES = 64 << 20
_MAPPING = "crs"
_NAME = re.compile(r"\w[\w .+@-]{0,200}(?<! )")


class _HeldErrors(io.FileIO):
    """Keeps a failed write from HDF5, which could then neither close the file nor exit cleanly."""

    error: OSError | None = None

    def write(self, data: Any) -> int:
        rest = whole = memoryview(data).cast("B")
        try:
            while len(rest) and self.error is None:
                rest = rest[super().write(rest) :]
        except OSError as error:
            self.error = error
        return len(whole)

    def truncate(self, size: int | None = None) -> int:
        try:
            return super().truncate(size)
        except OSError as error:
            self.error = self.error or error
            return 0


def write(path: Path, output: Output, dataset: str | None, deflate: bool) -> None:
    output = samples.unmasked(output)
    raster, height = output.raster, output.raster.shape[0]
    if raster.about.transform is None and path.suffix.lower().startswith(".nc"):
        # GDAL reads netCDF without coordinates from the last row to the first.
        raster = replace(raster, about=replace(raster.about, transform=upright(height)))
    # Where no fill value is named, netCDF's readers take its default for one.
    whole = raster.dtype.kind != "f" and raster.dtype.itemsize > 1 and raster.nodata is None
    default, clashes = default_fillvals[raster.dtype.str[1:]] if whole else None, False
    with _HeldErrors(path, "w+") as stream:
        with h5py.File(stream, "w", track_order=True, rdcc_nbytes=_CHUNK_CACHE_BYTES) as file:
            grid = _lay_out(file, raster, dataset, deflate)
            for row, col, part in output.pieces():
                if raster.about.flipped:
                    row, part = height - row - len(part), part[::-1]
                grid[row : row + part.shape[0], col : col + part.shape[1]] = part
                clashes |= default is not None and bool((part == default).any())
                if stream.error:
                    break
            if clashes and not stream.error:
                _name_a_fill(grid, output, path.name)
        if stream.error:
            raise stream.error


def _name_a_fill(grid: h5py.Dataset, output: Output, name: str) -> None:
    """Name a value that no sample has, from the lowest 65,536 of the type."""
    lowest, used = np.iinfo(grid.dtype).min, np.zeros(1 << 16, bool)
    for _, _, part in output.pieces():
        above = part.astype(np.int64) - lowest
        used[above[above < len(used)]] = True
    if used.all():
        warn(f"netCDF readers will take one value in {name} for a void. Write GeoTIFF")
    else:
        grid.attrs["_FillValue"] = grid.dtype.type(lowest + int(used.argmin()))


def _lay_out(file: h5py.File, raster: Raster, chosen: str | None, deflate: bool) -> h5py.Dataset:
    about = raster.about
    unit, mapping = _plan(about)
    axes = about.axes or ()
    if not (len({*axes, _MAPPING}) == 3 and all(map(_NAME.fullmatch, axes))):
        axes = ("lat", "lon") if unit == units.DEGREES else ("y", "x")
        axes = ("rlat", "rlon") if "grid_north_pole_latitude" in mapping else axes

    def is_free(name: str) -> bool:
        parts = name.strip("/").split("/")
        return all(map(_NAME.fullmatch, parts)) and not {*parts} & {*axes, _MAPPING}

    if chosen is not None and not is_free(chosen):
        raise InputError(f"--dataset cannot be {chosen!r} here. Choose a name such as elevation")
    name = next(filter(is_free, (chosen or about.dataset or "", "elevation", "z", "height", "h")))
    chunked = deflate or min(raster.shape) > 4 * _CHUNK_SIDE
    grid = file.create_dataset(
        name,
        raster.shape,
        raster.dtype,
        chunks=tuple(min(side, _CHUNK_SIDE) for side in raster.shape) if chunked else None,
        compression="gzip" if deflate else None,
        shuffle=deflate,
        fillvalue=raster.nodata,
        track_order=True,
    )
    about, scalars = slices.split(about)
    attributes = {key: value for key, value in about.band_tags.items() if cf.is_tag(key)}
    for number, (title, (value, notes)) in enumerate(scalars.items()):
        if not is_free(title) or " " in title or title in grid.parent:
            title = f"coordinate_{number}"
        _set(grid.parent.create_dataset(title, data=value), notes)
        attributes["coordinates"] = f"{attributes.get('coordinates', '')} {title}".strip()
    attributes |= {"long_name": about.label, "units": about.unit}
    if about.packed:
        attributes |= {"scale_factor": about.scale, "add_offset": about.offset}
    if raster.nodata is not None:
        attributes["_FillValue"] = raster.dtype.type(raster.nodata)
    if mapping:
        _set(grid.parent.create_dataset(_MAPPING, data=np.int32(0)), mapping)
        attributes["grid_mapping"] = _MAPPING
    _set(grid, attributes)
    tags = {key: value for key, value in about.tags.items() if cf.is_tag(key)}
    _set(file, tags | {"Conventions": "CF-1.8", "node_offset": np.int32(not about.point)})
    for number, axis in enumerate(axes):
        grid.dims[number].attach_scale(_axis(grid.parent, axis, number, raster, unit, mapping))
    return grid


def _plan(about: Description) -> tuple[str | None, dict[str, Any]]:
    """The unit of x and y, and the attributes of the grid mapping."""
    unit, mapping = about.axis_unit, {}
    if about.crs:
        from fraccodec.raster.formats import crs

        unit, mapping = crs.plan_unit(about), crs.grid_mapping(crs.from_text(about.crs).to_wkt())
    if t := about.transform:
        mapping["GeoTransform"] = " ".join(repr(float(x)) for x in (t.c, t.a, t.b, t.f, t.d, t.e))
    return unit, mapping


def _axis(
    group: h5py.Group, name: str, number: int, raster: Raster, unit: str | None, mapping: dict
) -> h5py.Dataset:
    """The dimension scale of the rows (`number` 0) or of the columns (1)."""
    about, count, t = raster.about, raster.shape[number], raster.about.transform
    if t is None or t.rotated:
        axis = group.create_dataset(name, (count,), np.float32)
        axis.make_scale(f"{BARE_DIMENSION}{count:10}")
        return axis
    edge, step = (t.c, t.a) if number else (t.f, t.e)
    centres = edge + step * (np.arange(count) + 0.5)
    axis = group.create_dataset(name, data=centres[:: -1 if about.flipped and not number else 1])
    axis.make_scale(name)
    ends = centres[[0, -1]] if about.point else np.array([edge, edge + step * count])
    attributes: dict[str, Any] = {"axis": "YX"[number], "actual_range": np.sort(ends)}
    if "grid_north_pole_latitude" in mapping:
        attributes["standard_name"] = ("grid_latitude", "grid_longitude")[number]
        attributes["units"] = "degrees"
    elif unit == units.DEGREES:
        attributes["standard_name"] = ("latitude", "longitude")[number]
        attributes["units"] = ("degrees_north", "degrees_east")[number]
    else:
        attributes["standard_name"] = f"projection_{'yx'[number]}_coordinate"
        attributes["units"] = {"usft": "US_survey_foot"}.get(unit or "", unit)
    _set(axis, attributes)
    return axis


def _set(item: h5py.HLObject, attributes: Mapping[str, Any]) -> None:
    for key, value in attributes.items():
        if value is None:
            continue
        if isinstance(value, list) and np.array(value).dtype.kind not in "iuf":
            value = ", ".join(map(str, value))
        if isinstance(value, str) and value:
            # A fixed length is what netCDF calls text; GMT reads no other.
            data = value.encode()
            value = np.array(
                data, h5py.string_dtype("ascii" if value.isascii() else "utf-8", len(data))
            )
        item.attrs[re.sub(r"[/\x00-\x1f]", "_", key[:250])] = value
