"""Arranges bands as the variables of a netCDF file or an xarray data set.

Bands that differ only in their date, depth or the like are one variable, with a dimension for
each of those. Bands that nothing tells apart lie along a dimension called band.
"""

import itertools
import math
import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

from fraccodec.raster.formats import lossy, slices
from fraccodec.raster.formats.model import Description, Raster


class Coordinate(NamedTuple):
    """It lies along one dimension or, with one value that is no list, along none."""

    dimensions: tuple[str, ...]
    values: Any
    attributes: Mapping[str, Any]


@dataclass(frozen=True)
class Cube:
    """One variable. `dimensions` are those before y and x, and `bands` fills them in C order."""

    raster: Raster
    bands: list[int]
    dimensions: dict[str, int]
    coordinates: dict[str, Coordinate]


def titled(about: Description) -> Description:
    """One of several bands is a variable that is called what the band is."""
    title = re.sub(r"\W+", "_", about.label or "").strip("_")[:200]
    return replace(about, dataset=about.dataset or title or None)


def arranged(rasters: Mapping[int, Raster], is_free: Callable[[str], bool]) -> list[Cube]:
    """`rasters` has each band by its number. Coordinates get names that pass `is_free`."""
    groups: dict[str, dict[int, tuple[Raster, slices.Scalars]]] = {}
    for band, raster in rasters.items():
        about, scalars = slices.split(raster.about)
        kinds = {title: isinstance(value, str) for title, (value, _) in scalars.items()}
        likeness = repr((replace(raster, about=replace(about, tags={})), kinds))
        groups.setdefault(likeness, {})[band] = replace(raster, about=about), scalars
    cubes: list[Cube] = []
    taken: dict[str, Coordinate] = {}
    for group in groups.values():
        members, scalars_of = zip(*group.values(), strict=True)
        own = _named(_coordinates(list(group), scalars_of), taken, is_free)
        dimensions = {name: len(each.values) for name, each in own.items() if name in each[0]}
        about = lossy.loosest(member.about for member in members)
        cubes.append(Cube(replace(members[0], about=about), list(group), dimensions, own))
    return cubes


def names(cubes: Sequence[Cube], is_free: Callable[[str], bool]) -> list[str]:
    """A name of its own for each of several cubes."""
    found: list[str] = []
    taken = {name for cube in cubes for name in cube.coordinates}
    for cube in cubes:
        title = (cube.raster.about.dataset or "").rpartition("/")[2]
        stem = title if title and is_free(title) else "band"
        others = (f"{stem}_{number}" for number in itertools.count(cube.bands[0]))
        wishes = itertools.chain([title] * (stem == title), others)
        found.append(next(name for name in wishes if name not in taken and is_free(name)))
        taken.add(found[-1])
    return found


def _coordinates(bands: list[int], scalars: Sequence[slices.Scalars]) -> dict[str, Coordinate]:
    """Those of the dimensions come first, and in their order."""
    notes = {title: attributes for title, (_, attributes) in scalars[0].items()}
    values = {title: [each[title][0] for each in scalars] for title in notes}
    steps = {title: list(dict.fromkeys(values[title])) for title in notes}
    varying = [title for title in notes if len(steps[title]) > 1]
    fixed = {t: Coordinate((), steps[t][0], notes[t]) for t in notes if t not in varying}
    if len(bands) == 1:
        return fixed
    varying.sort(key=lambda title: sum(a != b for a, b in itertools.pairwise(values[title])))
    places = list(zip(*(values[title] for title in varying), strict=True))
    fills = math.prod(len(steps[title]) for title in varying) == len(bands)
    if fills and places == list(itertools.product(*(steps[title] for title in varying))):
        return {t: Coordinate((t,), steps[t], notes[t]) for t in varying} | fixed
    along = next((title for title in varying if len(steps[title]) == len(bands)), "band")
    listed = {t: Coordinate((along,), values[t], notes[t]) for t in varying}
    first = (
        listed[along]
        if len(steps.get(along, ())) == len(bands)
        else Coordinate((along,), bands, {})
    )
    return {along: first} | {t: each for t, each in (listed | fixed).items() if t != along}


def _named(
    own: dict[str, Coordinate], taken: dict[str, Coordinate], is_free: Callable[[str], bool]
) -> dict[str, Coordinate]:
    """Variables share a coordinate only where it is the same. Adds these to `taken`."""
    renamed: dict[str, str] = {}
    for number, (title, each) in enumerate(own.items()):
        stem = title if is_free(title) else f"coordinate_{number}"
        for name in itertools.chain([stem], (f"{stem}_{n}" for n in itertools.count(2))):
            renamed[title] = name
            placed = each._replace(dimensions=tuple(renamed[t] for t in each.dimensions))
            if is_free(name) and repr(taken.setdefault(name, placed)) == repr(placed):
                break
    return {name: taken[name] for name in renamed.values()}
