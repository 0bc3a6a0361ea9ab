"""What `info` and `verify` say about curves. Nothing here loads a GIS library."""

from collections.abc import Iterator
from typing import Any

from fraccodec.container import Reader
from fraccodec.container.opened import summary
from fraccodec.curve.arrays import TEXTURES
from fraccodec.curve.reader import CurveReader
from fraccodec.vector.features import sections
from fraccodec.vector.layers import LAYERS, LayerReader


def describe(container: Reader) -> dict[str, Any]:
    layer = LayerReader(container)
    curves = layer.curves
    about, attribute_bytes = layer.description, container.size(sections.ATTRIBUTES)
    found = {
        "features": sum(each.count for each in layer.chosen()),
        "lines": curves.count,
        "bound": curves.bound,
        "geodesic": curves.geodesic,
        "topology": curves.keeps_topology,
        "dimension": curves.dimension(),
        "crs": about.crs,
        "geometry_bytes": container.file_size - attribute_bytes,
        "attribute_bytes": attribute_bytes,
    }
    optional: dict[str, Any] = {
        "layer": about.name,
        "columns": dict(about.columns),
        "tags": {**about.file_tags, **about.tags},
    }
    if layer.names:
        found["crs"] = next(filter(None, (each.description.crs for each in layer.chosen())), None)
        optional = {"layers": [*map(_of_layer, layer.chosen())], "tags": dict(about.file_tags)}
    return summary(container, found | {key: value for key, value in optional.items() if value})


def _of_layer(layer: LayerReader) -> dict[str, Any]:
    about = layer.description
    found = {"name": about.name, "features": layer.count, "columns": dict(about.columns)}
    return found | ({"tags": dict(about.tags)} if about.tags else {})


def maps(container: Reader) -> Iterator[dict[str, Any]]:
    return CurveReader.open(container).maps()


def name_block(container: Reader, tag: str, number: int) -> str:
    """A block in the user's terms."""
    block = f"block {number} of section {tag}"
    if tag not in (sections.SHAPES, sections.ATTRIBUTES):
        what = {TEXTURES: "textures", LAYERS: "the list of layers"}.get(tag, "lines")
    elif number and (group := LayerReader(container, salvage=True).name_block(tag, number)):
        what = f"the {'geometry types' if tag == sections.SHAPES else 'attributes'} of {group}"
    elif number and not container.count(LAYERS):
        return block
    else:
        what = "the index of features" if tag == sections.SHAPES else "the layer's description"
    return f"{block} ({what})"
