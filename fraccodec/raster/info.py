"""What `info` and `verify` say about a grid. Nothing here loads GDAL."""

import math
from collections.abc import Iterator
from typing import Any

from fraccodec.container import Reader
from fraccodec.container.opened import summary
from fraccodec.grid.arrays import TILE_TAGS
from fraccodec.grid.dimension import dimension
from fraccodec.grid.reader import GridReader
from fraccodec.raster import section as raster_section


def describe(container: Reader) -> dict[str, Any]:
    reader = GridReader(container)
    spec, record = reader.spec, raster_section.read(reader)
    about, (height, width), t = record.about, spec.shape, record.about.transform
    found = {
        "width": width,
        "height": height,
        "samples": width * height,
        "type": spec.dtype.name,
        "bound": record.bound,
        "unit": record.unit,
        "tiles": len(spec.tiling),
        "dimension": dimension(reader),
        "nodata": _for_json(spec.nodata),
        "crs": about.crs,
    }
    if t is not None:
        found["transform"] = list(t)
        found["bounds"] = [_for_json(edge) for edge in t.bounds(spec.shape)]
        found["registration"] = "point" if about.point else "area"
    if about.packed:
        found |= {"value_scale": about.scale, "value_offset": about.offset}
    optional = {
        "masked": spec.masked,
        "keep_levels": [level * about.scale + about.offset for level in spec.keep_levels],
        "dataset": about.dataset,
        "band": record.band,
        "label": about.label,
        "tags": {key: _for_json(value) for key, value in about.tags.items()},
        "band_tags": {key: _for_json(value) for key, value in about.band_tags.items()},
    }
    return summary(container, found | {key: value for key, value in optional.items() if value})


def maps(container: Reader) -> Iterator[dict[str, Any]]:
    return GridReader(container).maps()


def name_block(container: Reader, tag: str, number: int) -> str:
    """A block in the user's terms."""
    tiling = GridReader(container).spec.tiling
    if tag in TILE_TAGS and number < len(tiling):
        row, col, height, width = tiling.window(number)
        return (
            f"tile {number} (rows {row} to {row + height - 1}, columns {col} to {col + width - 1})"
        )
    return "the georeferencing" if tag == raster_section.TAG else f"block {number} of section {tag}"


def _for_json(value: Any) -> Any:
    """JSON has no NaN or infinity."""
    if isinstance(value, list):
        return [_for_json(item) for item in value]
    if not isinstance(value, float):
        return value
    return raster_section.short(value) if math.isfinite(value) else str(value)
