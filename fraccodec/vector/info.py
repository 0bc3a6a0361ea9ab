"""What `info` and `verify` say about curves. Nothing here loads a GIS library."""

from collections.abc import Iterator
from typing import Any

from fraccodec._native import kernels
from fraccodec.container import Reader
from fraccodec.container.opened import summary
from fraccodec.curve.arrays import TEXTURES
from fraccodec.curve.reader import CurveReader
from fraccodec.vector.features import sections
from fraccodec.vector.layers import LayerReader


def describe(container: Reader) -> dict[str, Any]:
    layer = LayerReader(container)
    curves = layer.curves
    about, attribute_bytes = layer.description, container.size(sections.ATTRIBUTES)
    found = {
        "features": layer.count,
        "lines": curves.count,
        "bound": curves.bound,
        "geodesic": curves.geodesic,
        "topology": curves.keeps_topology,
        "dimension": curves.dimension(),
        "crs": about.crs,
        "geometry_bytes": container.file_size - attribute_bytes,
        "attribute_bytes": attribute_bytes,
    }
    optional = {
        "layer": about.name,
        "columns": dict(about.columns),
        "tags": {**about.file_tags, **about.tags},
    }
    return summary(container, found | {key: value for key, value in optional.items() if value})


def maps(container: Reader) -> Iterator[dict[str, Any]]:
    return CurveReader.open(container).maps()


def name_block(container: Reader, tag: str, number: int) -> str:
    """A block in the user's terms."""
    block = f"block {number} of section {tag}"
    if tag not in (sections.SHAPES, sections.ATTRIBUTES):
        return f"{block} ({'textures' if tag == TEXTURES else 'lines'})"
    if number == 0:
        what = "the index of features" if tag == sections.SHAPES else "the layer's description"
    else:
        what = "the geometry types" if tag == sections.SHAPES else "the attributes"
        what += f" of {kernels.name_group(container, number - 1)}"
    return f"{block} ({what})"
