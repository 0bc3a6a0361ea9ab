"""Where a CF variable lies: its axes give the transform, and pyproj or GDAL the system."""

import math
import re
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np
import pyproj

from fraccodec import units
from fraccodec.errors import InputError, warn
from fraccodec.raster.formats import cf_axes, crs, drivers, lattice
from fraccodec.raster.formats.cf_axes import Axis
from fraccodec.raster.formats.model import PIXELS, Description, Transform
from fraccodec.raster.formats.variables import Variable, numbers

# CF's own key first, and then those that other programs write in its place.
_WKT_KEYS = ("crs_wkt", "spatial_ref")
_OTHER_KEYS = ("esri_pe_string", "epsg_code", "proj4", "proj4_params", "proj4text", "proj4string")
_RADIANS_IN = {"rad": 1.0, "radian": 1.0, "radians": 1.0, "microradian": 1e-6, "urad": 1e-6}
# No false origin is further off than this, in metres, even with a zone's number in front.
_FURTHEST_ORIGIN = 1e8


def placed(
    about: Description,
    variable: Variable,
    variables: Mapping[str, Variable],
    axes: tuple[Axis, Axis],
    name: str,
) -> tuple[Description, bool]:
    """`about` with its place, and whether the rows must be read from the last to the first."""
    ys, xs = (axis.coordinates for axis in axes)
    mapping = _mapping(variable, variables, {each.title for each in (ys, xs) if each}, name)
    if not mapping and (system := variable.text("crs") or about.tags.get("crs")):
        # Not CF, but xarray's rasterio reader left it so, and many scripts do.
        mapping = {"proj4": re.sub(r"^\+init=(\S+)$", r"\1", str(system))}
    stated = _stated_transform(mapping)
    about = replace(about, crs=_system(mapping, xs, name), transform=stated)
    if ys is None or xs is None:
        return about, False
    if stated and stated.rotated:
        # GDAL writes axes for a rotated grid too. They show only the order of its rows.
        first, last = ys.values()[[0, -1]]
        return about, bool((float(last) - float(first)) * stated.e < 0)
    x = _spacing(xs, stated.a if stated else 1, name)
    y = _spacing(ys, stated.e if stated else -1, name)
    flipped = y.step > 0 and not (stated and stated.e > 0)
    t = lattice.transform_of(x, y.reversed() if flipped else y)
    across, down = (_to_plan_unit(each, about, mapping, name) for each in (xs, ys))
    t = Transform(t.a * across, 0, t.c * across, 0, t.e * down, t.f * down)
    if stated and np.allclose(stated, t, rtol=1e-12, atol=1e-9 * abs(t.a)):
        t = stated
    unit, titles = None if about.crs else _unit(xs).unit, (ys.title, xs.title)
    return replace(about, transform=t, flipped=flipped, axes=titles, axis_unit=unit), flipped


def completed(
    about: Description,
    variable: Variable,
    variables: Mapping[str, Variable],
    gdal_name: str,
    has_crs: bool,
    name: str,
) -> Description:
    """Add what GDAL knows from conventions other than CF, such as HDF-EOS. Warn of what is lost."""
    if gdal_name and about.transform is None:
        with drivers.tried(gdal_name + variable.name.replace(" ", "_")) as dataset:
            if dataset and (t := Transform(*dataset.transform[:6])) != PIXELS:
                about = replace(about, transform=t, crs=about.crs or crs.to_text(dataset.crs))
    curved = [each.title for each in variable.coordinates(variables) if len(each.shape) > 1]
    if curved and not (about.transform and (about.crs or has_crs)):
        warn(
            f"{name}: {variable.name} is placed by {' and '.join(curved)}, which are not axes, so "
            "its coordinates are not kept. Warp it first to keep its place"
        )
    return about


def _mapping(
    variable: Variable, variables: Mapping[str, Variable], axes: set[str], name: str
) -> Mapping[str, Any]:
    """The attributes of the grid mapping."""
    text = variable.text("grid_mapping")
    # The long form lists mappings, each with the coordinates that it is for.
    _, *listed = re.split(r"([^\s:]+)\s*:", text)
    pairs = zip(listed[::2], listed[1::2], strict=True)
    wanted = max(pairs, key=lambda pair: len(axes & {*pair[1].split()}), default=(text,))[0]
    if mapping := variable.find(wanted, variables) if wanted else None:
        return mapping.attributes
    if wanted:
        warn(f"{name} lacks the grid mapping {wanted!r} that it names. Give its system with --crs")
    # xarray lists the mapping among the coordinates when it does not know it for one.
    for each in (*variable.coordinates(variables), variable):
        if _is_mapping(each):
            return each.attributes
    # It also drops the link in arithmetic, and leaves the mapping in the file.
    unlinked = [each for each in variables.values() if len(each.shape) < 2 and _is_mapping(each)]
    return unlinked[0].attributes if len(unlinked) == 1 else {}


def _is_mapping(variable: Variable) -> bool:
    return any(
        key in variable.attributes for key in (*_WKT_KEYS, *_OTHER_KEYS, "grid_mapping_name")
    )


def _stated_transform(mapping: Mapping[str, Any]) -> Transform | None:
    if len(stated := numbers(mapping, "GeoTransform")) != 6:
        return None
    c, a, b, f, d, e = map(float, stated)
    return Transform(a, b, c, d, e, f)


def _system(mapping: Mapping[str, Any], xs: Variable | None, name: str) -> str | None:
    texts = [mapping[key] for key in _WKT_KEYS if mapping.get(key)]
    if "grid_mapping_name" in mapping:
        texts.append(_in_metres(mapping, _unit(xs) if xs else units.Bound(1)))
    texts += [mapping[key] for key in _OTHER_KEYS if mapping.get(key)]
    for text in texts:
        try:
            system = pyproj.CRS.from_cf(text) if isinstance(text, dict) else pyproj.CRS(text)
            if xs and cf_axes.is_angle(xs) and system.is_projected:
                # The mapping is for other coordinates, and only its datum is for these.
                system, text = system.geodetic_crs or system, None
            is_wkt = isinstance(text, str) and pyproj.crs.is_wkt(text)
            return crs.to_text(crs.from_text(text if is_wkt else system.to_wkt()))
        except (InputError, pyproj.exceptions.CRSError, KeyError, ValueError, TypeError):
            continue
    if texts or mapping.keys() - {"GeoTransform"}:
        warn(f"{name} has a grid mapping that is not understood. Give its system with --crs")
    return None


def _unit(coordinates: Variable) -> units.Bound:
    """The size of one step in these coordinates. UDUNITS allows a multiple, such as "100 km"."""
    if cf_axes.is_angle(coordinates):
        return units.Bound(1, units.DEGREES)
    with suppress(InputError):
        if (multiple := units.parse_bound(coordinates.text("units"))).unit and multiple.value:
            return multiple
    return units.Bound(1, units.symbol(coordinates.text("units")))


def _in_metres(mapping: Mapping[str, Any], unit: units.Bound) -> dict[str, Any]:
    """CF gives the false origin in the unit of the axes, and pyproj takes it for metres."""
    parameters = {key: value for key, value in mapping.items() if key not in _WKT_KEYS}
    origin = {key: numbers(mapping, key) for key in ("false_easting", "false_northing")}
    if units.is_length(unit.unit):
        metres = unit.to("m")
        scaled = {key: found[0] * metres for key, found in origin.items() if found}
        # Some files with axes in kilometres give it in metres all the same.
        if all(abs(value) < _FURTHEST_ORIGIN for value in scaled.values()):
            parameters |= scaled
    return parameters


def _to_plan_unit(
    coordinates: Variable, about: Description, mapping: Mapping[str, Any], name: str
) -> float:
    """What turns these coordinates into the unit of the system."""
    given, wanted = coordinates.text("units"), about.crs and crs.plan_unit(about)
    unit = _unit(coordinates)
    if not wanted or given in ("", "1") or unit.unit == wanted:
        return unit.value
    if units.is_length(unit.unit) and units.is_length(wanted):
        return unit.to(wanted)
    if radians := _RADIANS_IN.get(given.lower()):
        if wanted == units.DEGREES:
            return math.degrees(radians)
        # A geostationary view has scan angles, which PROJ wants times the satellite's height.
        if height := numbers(mapping, "perspective_point_height"):
            return units.Bound(radians * height[0], "m").to(wanted)
    warn(
        f"{name}: {coordinates.title} is in {given!r}, and is taken to be in the {wanted} of its "
        "grid mapping. Check the place, and correct the units or give --crs if it is wrong"
    )
    return 1


def _spacing(axis: Variable, lone_step: float, name: str) -> lattice.Spacing:
    values = axis.values()
    if len(values) < 2:
        return lattice.Spacing(float(values[0]) if len(values) else 0, lone_step, 1)
    spacing = lattice.of_axis(values)
    if spacing is None and (cf_axes.is_angle(axis) or axis.title.lower().startswith("lon")):
        # Longitudes start again at the antimeridian, or at 360.
        with np.errstate(invalid="ignore"):
            spacing = lattice.of_axis(np.unwrap(values, period=360))
    if spacing is None:
        raise InputError(
            f"{axis.name} of {name} is not evenly spaced. Resample it to an even grid first"
        )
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
