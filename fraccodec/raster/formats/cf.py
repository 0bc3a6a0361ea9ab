"""What the CF and GMT conventions say about a variable of a netCDF or HDF5 file."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from fraccodec import units
from fraccodec.errors import InputError, warn
from fraccodec.raster.formats import lattice
from fraccodec.raster.formats.model import Choices, Description, Raster, Source, Transform
from fraccodec.raster.formats.samples import as_sample

# Attributes that the description holds in other ways, or that only the source's bytes satisfy.
_STRUCTURAL = (
    *("CLASS", "NAME", "DIMENSION_LIST", "DIMENSION_LABELS", "REFERENCE_LIST", "Conventions"),
    *("node_offset", "scale_factor", "add_offset", "missing_value", "units", "actual_range"),
    *("grid_mapping", "coordinates"),
)
# What netCDF fills floats with when a variable names no value of its own.
DEFAULT_FILL = 15 * 2.0**119
_X_NAMES = ("x", "lon", "longitude", "easting")
_Y_NAMES = ("y", "lat", "latitude", "northing")


@dataclass(frozen=True)
class Variable:
    """An array of either format. `dimensions` has None for each that has no name.

    With `default_fill`, samples that were never written hold DEFAULT_FILL.
    """

    shape: tuple[int, ...]
    dtype: np.dtype
    dimensions: tuple[str | None, ...]
    attributes: Mapping[str, Any]
    read: Callable[[tuple], np.ndarray]
    default_fill: bool = True


def plain_attributes(attributes: Mapping[str, Any]) -> dict[str, Any]:
    """Those that are text, numbers or lists of them, as Python's own types."""
    found = {}
    for key, value in attributes.items():
        items = [
            item.decode(errors="replace") if isinstance(item, bytes) else item
            for item in np.ravel(value).tolist()
        ]
        if items and all(type(item) in (str, int, float) for item in items):
            # h5py escapes bytes that are not UTF-8, which nothing else can store.
            items = [x.encode(errors="replace").decode() if type(x) is str else x for x in items]
            found[str(key)] = items[0] if len(items) == 1 else items
    return found


def source(
    variables: Mapping[str, Variable], tags: Mapping[str, Any], choices: Choices, name: str
) -> Source:
    """The chosen grid among `variables`, with x along its rows and north at the top."""
    dataset = choices.dataset_of(_grids(variables, choices.dataset is not None), name)
    variable, group = variables[dataset], dataset[: dataset.rfind("/") + 1]
    attributes, bands = variable.attributes, variable.shape[:-2]
    band = np.unravel_index(choices.band_of(math.prod(bands), name), bands) if bands else ()
    y_name, x_name = _axis_names(variables, variable, group)
    turned = _is_axis(y_name, variables, "X") or _is_axis(x_name, variables, "Y")
    height, width = variable.shape[-2:]
    if turned:
        y_name, x_name, height, width = x_name, y_name, width, height
    mapping_name = str(attributes.get("grid_mapping"))
    mapping = variables.get(group + mapping_name) or variables.get(mapping_name)
    about = _describe(variable, tags, dataset, name)
    about = _placed(about, variables, (y_name, x_name), mapping.attributes if mapping else {}, name)
    if about.transform is None and "coordinates" in attributes:
        warn(f"{name}: {dataset} has no x and y axes, so its coordinates are not kept")
    dtype = variable.dtype.newbyteorder("=")
    marks = _numbers(attributes, "_FillValue", "missing_value")
    if dtype.kind == "i" and str(attributes.get("_Unsigned")).lower() == "true":
        dtype = np.dtype(f"u{dtype.itemsize}")
        marks = [mark % (1 << 8 * dtype.itemsize) for mark in marks]
    if not marks and variable.default_fill and dtype.kind == "f":
        marks = [DEFAULT_FILL]
    possible = (as_sample(mark, dtype) for mark in marks if dtype.kind != "b")
    voids = [void for void in possible if void is not None]

    def read(rows: slice, cols: slice) -> np.ndarray:
        if about.flipped:
            rows = slice(height - rows.stop, height - rows.start)
        stored = variable.read((*band, cols, rows) if turned else (*band, rows, cols))
        samples = (stored.T if turned else stored).astype(dtype)
        for other in voids[1:]:
            samples[samples == other] = voids[0]
        return samples[::-1] if about.flipped else samples

    return Source(Raster((height, width), dtype, voids[0] if voids else None, about=about), read)


def valid_ends(about: Description) -> list[float]:
    """The samples past which netCDF readers take a sample for missing."""
    ends = _numbers(about.band_tags, "valid_range", "valid_min", "valid_max")
    return [end for end in ends[:4] if math.isfinite(end)]


def _numbers(attributes: Mapping[str, Any], *keys: str) -> list[float]:
    items = (item for key in keys for item in np.ravel(attributes.get(key, [])))
    return [float(item) for item in items if isinstance(item, np.number)]


def _grids(variables: Mapping[str, Variable], named: bool) -> list[str]:
    """The variables that could be meant. Unless one is `named`, those that serve others are not."""
    grids = [k for k, v in variables.items() if len(v.shape) >= 2 and v.dtype.kind in "biuf"]
    serving = {
        word
        for variable in variables.values()
        for key in ("bounds", "coordinates")
        for word in str(variable.attributes.get(key, "")).split()
    }
    return grids if named else [name for name in grids if name.rpartition("/")[2] not in serving]


def _axis_names(
    variables: Mapping[str, Variable], variable: Variable, group: str
) -> tuple[str | None, str | None]:
    def fits(name: str | None, axis: int) -> bool:
        found = variables.get(name or "")
        return bool(found and found.shape == (variable.shape[axis],) and found.dtype.kind in "iuf")

    # Plain HDF5 files keep coordinates beside the grid without linking them.
    beside = [(group + y, group + x) for y, x in zip(_Y_NAMES, _X_NAMES, strict=True)]
    for y, x in (variable.dimensions[-2:], *beside):
        if fits(y, -2) and fits(x, -1):
            return y, x
    return None, None


def _is_axis(name: str | None, variables: Mapping[str, Variable], axis: str) -> bool:
    if name is None:
        return False
    attributes = variables[name].attributes
    names, direction = (_X_NAMES, "east") if axis == "X" else (_Y_NAMES, "north")
    return (
        name.rpartition("/")[2].lower() in names
        or attributes.get("axis") == axis
        or str(attributes.get("units")).lower().endswith(direction)
    )


def _number(attributes: Mapping[str, Any], key: str, name: str) -> float | None:
    try:
        return float(attributes[key]) if key in attributes else None
    except (TypeError, ValueError):
        raise InputError(
            f"{name}: {key} is {attributes[key]!r}, not a number. Correct it"
        ) from None


def _describe(variable: Variable, tags: Mapping[str, Any], dataset: str, name: str) -> Description:
    attributes = variable.attributes
    scale = _number(attributes, "scale_factor", name)
    # GMT leaves node_offset out for its default, which is samples at the nodes.
    pixels = attributes.get("node_offset", tags.get("node_offset", "GMT_version" not in tags))
    return Description(
        point=not pixels,
        scale=1.0 if scale is None else scale,
        offset=_number(attributes, "add_offset", name) or 0.0,
        unit=str(attributes.get("units", "")) or None,
        label=str(attributes.get("long_name", "")) or None,
        tags={key: value for key, value in tags.items() if is_tag(key)},
        band_tags={k: v for k, v in attributes.items() if is_tag(k) and k != "long_name"},
        dataset=dataset,
    )


def is_tag(key: str) -> bool:
    return bool(key) and key not in _STRUCTURAL and not key.startswith("_")


def _placed(
    about: Description,
    variables: Mapping[str, Variable],
    names: tuple[str | None, str | None],
    mapping: Mapping[str, Any],
    name: str,
) -> Description:
    about = replace(about, crs=_crs(mapping, name), transform=_stated_transform(mapping))
    y_name, x_name = names
    if y_name is None or x_name is None or (about.transform and about.transform.rotated):
        return about
    stated, unit = about.transform, units.symbol(str(variables[x_name].attributes.get("units")))
    x = _spacing(variables[x_name], stated.a if stated else 1, f"{x_name} of {name}")
    y = _spacing(variables[y_name], stated.e if stated else -1, f"{y_name} of {name}")
    flipped = y.step > 0 and not (stated and stated.e > 0)
    transform = lattice.transform_of(x, y.reversed() if flipped else y)
    if about.crs and units.is_length(unit):
        from fraccodec.raster.formats import crs

        if units.is_length(wanted := crs.plan_unit(about)):
            transform = Transform(*(units.Bound(1, unit).to(wanted) * x for x in transform))
    if stated and np.allclose(stated, transform, rtol=1e-12, atol=1e-9 * abs(transform.a)):
        transform = stated
    axes = (y_name.rpartition("/")[2], x_name.rpartition("/")[2])
    unit = None if about.crs else unit
    return replace(about, transform=transform, flipped=flipped, axes=axes, axis_unit=unit)


def _spacing(axis: Variable, lone_step: float, what: str) -> lattice.Spacing:
    values = axis.read((slice(None),))
    if len(values) < 2:
        return lattice.Spacing(float(values[0]) if len(values) else 0, lone_step, 1)
    spacing = lattice.of_axis(values)
    if spacing is None:
        raise InputError(f"{what} is not evenly spaced. Resample it to an even grid first")
    # GMT's actual_range has the ends exactly, where the coordinates have them rounded.
    ends = axis.attributes.get("actual_range")
    if isinstance(ends, list) and [type(end) for end in ends] == [float, float]:
        first, last = sorted(ends, reverse=spacing.step < 0)
        step = (last - first) / spacing.count
        for exact in (
            lattice.Spacing(first + step / 2, step, spacing.count),
            lattice.Spacing.between(first, last, spacing.count),
        ):
            if np.abs(exact.centres() - spacing.centres()).max() < abs(step) / 50:
                return exact
    return spacing


def _stated_transform(mapping: Mapping[str, Any]) -> Transform | None:
    try:
        c, a, b, f, d, e = map(float, str(mapping.get("GeoTransform")).split())
    except ValueError:
        return None
    return Transform(a, b, c, d, e, f)


def _crs(mapping: Mapping[str, Any], name: str) -> str | None:
    if not {"crs_wkt", "spatial_ref", "grid_mapping_name"} & set(mapping):
        return None
    import pyproj

    from fraccodec.raster.formats import crs

    try:
        wkt = mapping.get("crs_wkt") or mapping.get("spatial_ref")
        return crs.to_text(crs.from_text(str(wkt or pyproj.CRS.from_cf(dict(mapping)).to_wkt())))
    except (InputError, pyproj.exceptions.CRSError, KeyError):
        warn(f"{name} has a grid mapping that is not understood. Give its system with --crs")
        return None
