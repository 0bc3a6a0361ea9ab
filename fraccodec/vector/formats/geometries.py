"""Layers to and from Shapely geometries."""

from collections.abc import Iterable
from typing import Any

import numpy as np
import shapely

from fraccodec.errors import InputError
from fraccodec.vector.features.description import Description
from fraccodec.vector.features.layer import Layer, LayerBuilder
from fraccodec.vector.features.shapes import Shape
from fraccodec.vector.formats import wkb
from fraccodec.vector.formats.fields import Changes


def to_shapely(layer: Layer, *, warn_of_changes: bool = False) -> np.ndarray:
    """A geometry for each feature. GEOS has no open rings and no lines of one vertex.

    The rings are closed. What is still malformed is None, as a null geometry is.
    """
    changes = Changes("Shapely")
    spelled = np.empty(len(layer.features), object)
    for number, (feature, lines) in enumerate(layer.with_lines()):
        wkb.report_widening(lines, changes)
        spelled[number] = wkb.write(feature.shape, lines)
    with np.errstate(invalid="ignore"):
        found = shapely.from_wkb(spelled, on_invalid="ignore")
        if (malformed := shapely.is_missing(found) & spelled.astype(bool)).any():
            changes.add("open rings were closed, and geometries with too few vertices became None")
            found[malformed] = shapely.from_wkb(spelled[malformed], on_invalid="fix")
    if warn_of_changes:
        changes.warn()
    return found


def from_shapely(geometries: Iterable[Any], crs: str | None) -> Layer:
    builder = LayerBuilder("the geometries")
    for geometry in geometries:
        builder.add_feature(add(geometry, builder), {})
    return builder.finish(Description(crs=crs))


def add(geometry: Any, builder: LayerBuilder) -> Shape:
    """Add the lines of a Shapely geometry or None, and return its shape."""
    if geometry is not None and not isinstance(geometry, shapely.Geometry):
        raise InputError(
            f"item {len(builder.features)} is of the type {type(geometry).__name__}. "
            "Give Shapely geometries, or use encode_curves for arrays"
        )
    return wkb.read(shapely.to_wkb(geometry, flavor="iso"), builder)
