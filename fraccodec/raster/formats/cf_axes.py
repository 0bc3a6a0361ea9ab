"""Finds which dimensions of a variable are y and x, by CF's sections 4 and 5.

GDAL takes the last two, whatever they are, and netCDF4 and xarray do not say.
"""

import re
from collections.abc import Mapping
from dataclasses import dataclass

from fraccodec.raster.formats.variables import Variable

_X_NAMES = ("x", "lon", "longitude", "easting", "long", "lons", "rlon", "xc", "east")
_Y_NAMES = ("y", "lat", "latitude", "northing", "lats", "rlat", "yc", "north")
_OTHER_NAMES = ("t", "time", "date", "band", "level", "lev", "layer", "depth", "member", "month")
_STANDARD_NAMES = {
    "X": re.compile(r"(grid_)?longitude|projection_x_(angular_)?coordinate"),
    "Y": re.compile(r"(grid_)?latitude|projection_y_(angular_)?coordinate"),
}
_DEGREES = {
    "X": re.compile(r"degrees?[_ ]?e(ast)?", re.I),
    "Y": re.compile(r"degrees?[_ ]?n(orth)?", re.I),
}


@dataclass(frozen=True)
class Axis:
    """A dimension's `number` in the variable, its coordinates, and "X", "Y", "other" or None."""

    number: int
    coordinates: Variable | None
    role: str | None


def plane(variable: Variable, variables: Mapping[str, Variable]) -> tuple[Axis, Axis]:
    """y and x. Where nothing says otherwise, they are the last two dimensions."""
    axes = [_axis(number, variable, variables) for number in range(len(variable.shape))]

    def likeness(axis: Axis) -> tuple[int, bool, int]:
        rank = {"X": 2, "Y": 2, None: 1}.get(axis.role, 0)
        return rank, variable.shape[axis.number] > 1, axis.number

    y, x = sorted(sorted(axes, key=likeness)[-2:], key=lambda axis: axis.number)
    if y.coordinates is None and x.coordinates is None:
        return _beside(y, x, variable, variables)
    return (x, y) if y.role == "X" or x.role == "Y" else (y, x)


def is_angle(coordinates: Variable) -> bool:
    """Whether these are true longitudes or latitudes."""
    return any(pattern.fullmatch(coordinates.text("units")) for pattern in _DEGREES.values())


def _axis(number: int, variable: Variable, variables: Mapping[str, Variable]) -> Axis:
    dimension = variable.dimensions[number]
    along = [
        each
        for each in variable.coordinates(variables)
        if _fits(each, variable.shape[number])
        and dimension is not None
        and dimension in (each.name, *each.dimensions)
    ]
    # A dimension that only counts may have its longitudes in a variable of another name.
    for each in along:
        if (role := _stated_role(each)) and (role != "other" or each.name == dimension):
            return Axis(number, each, role)
    for each in along:
        if role := _named_role(each.title):
            return Axis(number, each, role)
    own = next((each for each in along if each.name == dimension), None)
    return Axis(number, own, _named_role((dimension or "").rpartition("/")[2]))


def _fits(coordinates: Variable | None, count: int) -> bool:
    return bool(coordinates and coordinates.shape == (count,) and coordinates.dtype.kind in "iuf")


def _stated_role(coordinates: Variable) -> str | None:
    axis, unit = coordinates.text("axis").upper(), coordinates.text("units")
    for role in "XY":
        if (
            axis == role
            or _STANDARD_NAMES[role].fullmatch(coordinates.text("standard_name"))
            or _DEGREES[role].fullmatch(unit)
        ):
            return role
    return (
        "other" if axis in ("Z", "T") or " since " in unit or coordinates.text("positive") else None
    )


def _named_role(title: str) -> str | None:
    names = {"X": _X_NAMES, "Y": _Y_NAMES, "other": _OTHER_NAMES}
    return next((role for role in names if title.lower() in names[role]), None)


def _beside(
    y: Axis, x: Axis, variable: Variable, variables: Mapping[str, Variable]
) -> tuple[Axis, Axis]:
    """Plain HDF5 files keep coordinates beside the grid without linking them."""
    group = variable.name.rpartition("/")[0]
    near = [each for each in variables.values() if each.name.rpartition("/")[0] in (group, "")]
    near.sort(key=lambda each: each.name.rpartition("/")[0] != group)
    roles = [(each, _stated_role(each) or _named_role(each.title)) for each in near]
    if y.role == "X" or x.role == "Y":
        y, x = x, y

    def match(axis: Axis, role: str) -> Axis:
        count, dimension = variable.shape[axis.number], variable.dimensions[axis.number]
        found = (
            each
            for each, its in roles
            if its == role and _fits(each, count) and each.dimensions[0] in (None, dimension)
        )
        return Axis(axis.number, next(found, None), role)

    for rows, cols in ((y, x), (x, y)):
        pair = match(rows, "Y"), match(cols, "X")
        if pair[0].coordinates and pair[1].coordinates:
            return pair
    return y, x
