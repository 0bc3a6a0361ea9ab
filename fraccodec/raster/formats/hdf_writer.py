"""Writes one layout that is both plain HDF5 and netCDF-4 with the CF conventions."""

import io
import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import h5py
import numpy as np
from netCDF4 import default_fillvals

from fraccodec import units
from fraccodec.errors import InputError, warn
from fraccodec.raster.formats import cf, cubes, samples, stacks
from fraccodec.raster.formats.cubes import Cube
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


def write(path: Path, outputs: Sequence[Output], dataset: str | None, deflate: bool) -> None:
    bands = {output.band: samples.unmasked(output) for output in outputs}
    rasters = {band: output.raster for band, output in bands.items()}
    if outputs[0].raster.about.transform is None and path.suffix.lower().startswith(".nc"):
        # GDAL reads netCDF without coordinates from the last row to the first.
        place = upright(outputs[0].raster.shape[0])
        rasters = {
            n: replace(r, about=replace(r.about, transform=place)) for n, r in rasters.items()
        }
    with _HeldErrors(path, "w+") as stream:
        with h5py.File(stream, "w", track_order=True, rdcc_nbytes=_CHUNK_CACHE_BYTES) as file:
            for cube, name in _lay_out(file, rasters, dataset, deflate):
                # Each open variable has a cache of its own, so one is open at a time.
                _fill(file[name], [bands[band] for band in cube.bands], stream, path.name)
        if stream.error:
            raise stream.error


def _fill(grid: h5py.Dataset, outputs: Sequence[Output], stream: _HeldErrors, name: str) -> None:
    raster = outputs[0].raster
    # Where no fill value is named, netCDF's readers take its default for one.
    whole = raster.dtype.kind != "f" and raster.dtype.itemsize > 1 and raster.nodata is None
    default, clashes = default_fillvals[raster.dtype.str[1:]] if whole else None, False
    for place, output in zip(np.ndindex(grid.shape[:-2]), outputs, strict=True):
        for row, col, part in output.pieces():
            if raster.about.flipped:
                row, part = raster.shape[0] - row - len(part), part[::-1]
            grid[(*place, *np.s_[row : row + part.shape[0], col : col + part.shape[1]])] = part
            clashes |= default is not None and bool((part == default).any())
            if stream.error:
                return
    if clashes:
        _name_a_fill(grid, outputs, name)


def _name_a_fill(grid: h5py.Dataset, outputs: Sequence[Output], name: str) -> None:
    """Name a value that no sample has, from the lowest 65,536 of the type."""
    lowest, used = np.iinfo(grid.dtype).min, np.zeros(1 << 16, bool)
    for output in outputs:
        for _, _, part in output.pieces():
            above = part.astype(np.int64) - lowest
            used[above[above < len(used)]] = True
    if used.all():
        warn(f"netCDF readers will take one value in {name} for a void. Write GeoTIFF")
    else:
        grid.attrs["_FillValue"] = grid.dtype.type(lowest + int(used.argmin()))


def _lay_out(
    file: h5py.File, rasters: Mapping[int, Raster], chosen: str | None, deflate: bool
) -> list[tuple[Cube, str]]:
    """Make all but the samples. Returns each variable and its path."""
    raster = next(iter(rasters.values()))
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
    folder, _, name = name.strip("/").rpartition("/")
    found = cubes.arranged(
        rasters, lambda title: is_free(title) and not {*title} & {*" /"} and title != name
    )
    if len(found) > 1 and chosen is not None:
        raise InputError("--dataset names one variable, and these bands are several. Leave it out")
    names = cubes.names(found, is_free) if len(found) > 1 else [name]
    group = file.require_group(folder) if folder else file
    abouts = stacks.sharing_tags([cube.raster.about for cube in found])
    grids = [
        _variable(group, title, cube, own, deflate)
        for title, cube, own in zip(names, found, abouts, strict=True)
    ]
    if mapping:
        _set(group.create_dataset(_MAPPING, data=np.int32(0)), mapping)
    tags = {key: value for key, value in abouts[0].tags.items() if cf.is_tag(key)}
    _set(file, tags | {"Conventions": "CF-1.8", "node_offset": np.int32(not about.point)})
    plane = [_axis(group, axis, n, raster, unit, mapping) for n, axis in enumerate(axes)]
    for cube, grid in zip(found, grids, strict=True):
        _set(grid, {"grid_mapping": _MAPPING if mapping else None})
        for number, axis in enumerate([*(group[title] for title in cube.dimensions), *plane]):
            grid.dims[number].attach_scale(axis)
    return [(cube, grid.name) for cube, grid in zip(found, grids, strict=True)]


def _variable(
    group: h5py.Group, name: str, cube: Cube, about: Description, deflate: bool
) -> h5py.Dataset:
    """With those of its coordinates that the group lacks, but for y and x."""
    raster = cube.raster
    chunked = deflate or min(raster.shape) > 4 * _CHUNK_SIDE
    chunks = (*[1] * len(cube.dimensions), *(min(side, _CHUNK_SIDE) for side in raster.shape))
    grid = group.create_dataset(
        name,
        (*cube.dimensions.values(), *raster.shape),
        raster.dtype,
        chunks=chunks if chunked else None,
        compression="gzip" if deflate else None,
        shuffle=deflate,
        fillvalue=raster.nodata,
        track_order=True,
    )
    for title, (along, values, notes) in cube.coordinates.items():
        if title not in group:
            _set(coordinate := group.create_dataset(title, data=values), notes)
            if title in along:
                coordinate.make_scale(title)
            elif along:
                coordinate.dims[0].attach_scale(group[along[0]])
    listed = " ".join(title for title in cube.coordinates if title not in cube.dimensions)
    attributes = {key: value for key, value in about.band_tags.items() if cf.is_tag(key)}
    attributes |= {"coordinates": listed or None, "long_name": about.label, "units": about.unit}
    if about.packed:
        attributes |= {"scale_factor": about.scale, "add_offset": about.offset}
    if raster.nodata is not None:
        attributes["_FillValue"] = raster.dtype.type(raster.nodata)
    _set(grid, attributes)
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
