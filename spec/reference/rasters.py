"""rasters.md: where a grid lies and what its samples mean."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from . import container
from .container import Container, array_of, is_boolean, is_finite, is_integer, is_number, is_text
from .conventions import Array, require


def is_crs(value: Any) -> bool:
    return is_text(value) or (is_integer(value) and 1 <= value <= 999_999_999)


def is_tag(value: Any) -> bool:
    return all(is_text(v) or is_number(v) for v in (value if type(value) is list else [value]))


KEYS: dict[str, container.Check] = {
    "crs": is_crs,
    "place": array_of(is_finite, 4, 6),
    "point": is_boolean,
    "scale": lambda value: is_finite(value) and value != 0,
    "offset": is_finite,
    "bound": lambda value: is_finite(value) and value >= 0,
    "unit": is_text,
    "label": is_text,
    "tags": container.map_of(is_tag),
    "band_tags": container.map_of(is_tag),
    "axis_unit": is_text,
    "dataset": is_text,
    "axes": array_of(is_text, 2),
    "flipped": is_boolean,
    "band": lambda value: is_integer(value) and 1 <= value <= 2**32,
    "rgb": container.one_of("rgb encoding", "terrain-rgb", "terrarium"),
    "own_nodata": is_boolean,
}


@dataclass(frozen=True)
class Raster:
    keys: dict[str, Any]

    def place(
        self, r0: float = 0, c0: float = 0, sr: float = 1, sc: float = 1
    ) -> tuple[float, ...] | None:
        """`a, b, c, d, e, f` of an output that starts at `(r0, c0)` and has these scales."""
        if "place" not in self.keys:
            return None
        c, f, a, e, b, d = [*self.keys["place"], 0, 0][:6]
        col, row = c0 + 0.5 - 0.5 / sc, r0 + 0.5 - 0.5 / sr
        return a / sc, b / sr, a * col + b * row + c, d / sc, e / sr, d * col + e * row + f

    def heights(self, samples: Array) -> Array:
        return samples.astype(np.float64) * self.keys.get("scale", 1) + self.keys.get("offset", 0)


def read(file: Container) -> list[Raster]:
    """That of each band."""
    blocks, count = file.blocks("GEOR"), len(file.metadata.get("bands", [{}]))
    require(len(blocks) <= 1, "GEOR has a second block")
    if not blocks:
        return [Raster({})] * count
    shared = ("crs", "place", "point", "tags", "axis_unit", "axes", "flipped")
    bands = container.each_band(container.packed_map(blocks[0]), shared)
    require(len(bands) == count, "GEOR has another number of bands than the head")
    for keys in bands:
        container.check_keys(keys, KEYS)
    return [Raster(keys) for keys in bands]
