"""Makes a raster of one variable of a netCDF, HDF5 or Zarr source, by the CF conventions."""

import math
from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from fraccodec.errors import warn
from fraccodec.raster.formats import cf_axes, lossy, slices
from fraccodec.raster.formats.model import Choices, Description, Raster, Source
from fraccodec.raster.formats.samples import as_sample
from fraccodec.raster.formats.variables import Variable, numbers

# Attributes that the description holds in other ways, or that only the source's bytes satisfy.
_STRUCTURAL = (
    *("CLASS", "NAME", "DIMENSION_LIST", "DIMENSION_LABELS", "REFERENCE_LIST", "Conventions"),
    *("node_offset", "scale_factor", "add_offset", "missing_value", "units", "actual_range"),
    *("grid_mapping", "coordinates"),
)
RANGE_KEYS = ("valid_range", "valid_min", "valid_max")
MARK_KEYS = ("_FillValue", "missing_value")

Read = Callable[[tuple], np.ndarray]


def source(
    variables: Mapping[str, Variable],
    tags: Mapping[str, Any],
    choices: Choices,
    name: str,
    gdal_name: str = "",
    bottom_up: bool = False,
) -> Source:
    """The chosen grid among `variables`, with x along its rows and north at the top.

    `gdal_name` is what GDAL calls the file's variables, but for their own path. `bottom_up`
    says that a grid with no place has its last row first.
    """
    grids = _grids(variables, choices.dataset is not None)
    variable = variables[choices.dataset_of(grids[:1] if choices.any_dataset else grids, name)]
    y, x = cf_axes.plane(variable, variables)
    others = [n for n in range(len(variable.shape)) if n not in (y.number, x.number)]
    sides = [variable.shape[n] for n in others]

    def fixed(band: int) -> dict[int, int]:
        places = np.unravel_index(band, sides) if sides else ()
        return dict(zip(others, map(int, places), strict=True))

    titles = (
        slices.summary(slices.recorded(Description(), variable, variables, fixed(band)))
        for band in range(math.prod(sides))
    )
    index = fixed(choices.band_of(math.prod(sides), name, titles))
    about = slices.recorded(_describe(variable, tags), variable, variables, index)
    from fraccodec.raster.formats import cf_place

    about, flipped = cf_place.placed(about, variable, variables, (y, x), name)
    about = cf_place.completed(about, variable, variables, gdal_name, choices.crs is not None, name)
    if bottom_up and about.transform is None:
        about, flipped = replace(about, flipped=True), True
    height, width = variable.shape[y.number], variable.shape[x.number]
    # --nodata replaces all that the source says of voids.
    void, stored = _voids(variable, name) if choices.nodata is None else (None, variable.read)

    def read(rows: slice, cols: slice) -> np.ndarray:
        if flipped:
            rows = slice(height - rows.stop, height - rows.start)
        key = {**index, y.number: rows, x.number: cols}
        samples = stored(tuple(key[n] for n in sorted(key))).astype(variable.sample_type)
        samples = samples.T if x.number < y.number else samples
        return samples[::-1] if flipped else samples

    raster = Raster((height, width), variable.sample_type, void, about=about)
    return Source(raster, read, range(1, math.prod(sides) + 1), grids)


def is_tag(key: str) -> bool:
    return bool(key) and key not in _STRUCTURAL and not key.startswith("_")


def valid_ends(about: Description) -> list[float]:
    """The samples past which netCDF readers take a sample for missing."""
    return [end for end in numbers(about.band_tags, *RANGE_KEYS)[:4] if math.isfinite(end)]


def _grids(variables: Mapping[str, Variable], named: bool) -> list[str]:
    """The variables that could be meant. Unless one is `named`, those that serve others are not."""
    grids = [k for k, v in variables.items() if len(v.shape) >= 2 and v.dtype.kind in "biuf"]
    serving = {
        word.rpartition("/")[2]
        for variable in variables.values()
        for key in ("bounds", "climatology", "coordinates")
        for word in variable.text(key).split()
    }
    return grids if named else [name for name in grids if variables[name].title not in serving]


def _describe(variable: Variable, tags: Mapping[str, Any]) -> Description:
    attributes = variable.attributes
    # GMT leaves node_offset out for its default, which is samples at the nodes.
    pixels = attributes.get("node_offset", tags.get("node_offset", "GMT_version" not in tags))
    band_tags = {k: v for k, v in attributes.items() if is_tag(k) and k != "long_name"}
    if lossy.TAG in band_tags:  # A DataArray that was saved alone has it here.
        tags = {**tags, lossy.TAG: band_tags.pop(lossy.TAG)}
    if variable.sample_type.kind != variable.dtype.kind:
        for key in band_tags.keys() & RANGE_KEYS:
            ends = _as_stored(variable, key)
            band_tags[key] = ends[0] if len(ends) == 1 else ends
    about = Description(
        point=not pixels,
        scale=variable.number("scale_factor", 1),
        offset=variable.number("add_offset", 0),
        unit=variable.text("units") or None,
        label=variable.text("long_name") or None,
        tags={key: value for key, value in tags.items() if is_tag(key)},
        band_tags=band_tags,
        dataset=variable.name,
    )
    return lossy.with_error(about, variable.max_error * abs(about.scale), about.unit)


def _as_stored(variable: Variable, *keys: str) -> list[float]:
    """The numbers of attributes. Those of an unsigned variable may be written as signed."""
    found = numbers(variable.attributes, *keys)
    wrap = (1 << 8 * variable.dtype.itemsize) * (variable.sample_type.kind != variable.dtype.kind)
    return [number + wrap if number < 0 else number for number in found]


def _voids(variable: Variable, name: str) -> tuple[float | None, Read]:
    """The nodata value, and what reads samples with that value in every void."""
    dtype = variable.sample_type
    if dtype.kind == "b":
        return None, variable.read
    marks = _as_stored(variable, *MARK_KEYS)
    if "_FillValue" not in variable.attributes and variable.default_fill is not None:
        marks.append(np.array(variable.default_fill, variable.dtype).astype(dtype).item())
    voids = [void for mark in marks if (void := as_sample(mark, dtype)) is not None]
    low, high = _valid_range(variable, name)
    if not voids and (low, high) != (-math.inf, math.inf):
        ends = (math.nan,) if dtype.kind == "f" else (np.iinfo(dtype).min, np.iinfo(dtype).max)
        voids = [end for end in ends if not low <= end <= high]
    if not voids:
        return None, variable.read

    def read(index: tuple) -> np.ndarray:
        if variable.read_masked:
            return np.ma.filled(variable.read_masked(index), voids[0])
        samples = variable.read(index).astype(dtype)
        with np.errstate(over="ignore"):
            void = (samples < low) | (samples > high) | np.isin(samples, np.array(voids, dtype))
        samples[void] = voids[0]
        return samples

    return voids[0], read


def _valid_range(variable: Variable, name: str) -> tuple[float, float]:
    ends = _as_stored(variable, "valid_range")
    if len(ends) != 2:
        lows, highs = (_as_stored(variable, key) for key in RANGE_KEYS[1:])
        ends = [(*lows, -math.inf)[0], (*highs, math.inf)[0]]
    low, high = ends
    scale, offset = variable.number("scale_factor", 1), variable.number("add_offset", 0)
    in_floats = any(isinstance(end, float) and math.isfinite(end) for end in ends)
    if in_floats and variable.dtype.kind != "f" and scale and (scale, offset) != (1, 0):
        # CF wants the type of the samples. Files that have floats mean samples or heights.
        warn(
            f"{name}: the valid range of {variable.name} may be in packed samples or in heights. "
            "Only what is outside it in both senses is taken for a void"
        )
        first, last = sorted((end - offset) / scale for end in ends)
        low, high = min(low, first - 0.5), max(high, last + 0.5)
    return low, high
