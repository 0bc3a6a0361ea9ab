"""What `fraccodec.open` returns for curves."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any, Literal

import numpy as np

from fraccodec.container import Reader
from fraccodec.container.opened import OpenFile
from fraccodec.errors import InputError
from fraccodec.options import DecodeOptions, layer_choice
from fraccodec.units import parse_bound
from fraccodec.vector import info
from fraccodec.vector.features.layer import Layer
from fraccodec.vector.formats import geojson_write
from fraccodec.vector.formats.fields import listing
from fraccodec.vector.layers import LayerReader


class CurveFile(OpenFile[LayerReader]):
    """Features that are read only from the blocks that each request needs.

    Every method takes the arguments of `read`. `bound` is in `unit`, and `columns` gives each
    attribute's type. `len` counts the features. A file with several `layers` has the `crs` and
    `columns` of its first, and a request must name one.
    """

    kind: Literal["curves"] = "curves"

    def __init__(self, container: Reader) -> None:
        super().__init__(container)
        description = self._reader.description
        self.bound, self.unit = self._reader.curves.bound, self._reader.unit
        self.layers: list[str] = self._reader.names or [*filter(None, [description.name])]
        self.crs = description.crs
        self.columns: Mapping[str, str] = description.columns

    def _new_reader(self) -> LayerReader:
        return LayerReader(self._container)

    def info(self) -> dict[str, Any]:
        return info.describe(self._container)

    def maps(self) -> Iterator[dict[str, Any]]:
        # A generator holds this object, which would otherwise close the file when collected.
        yield from info.maps(self._container)

    def __len__(self) -> int:
        return sum(layer.count for layer in self._reader.chosen())

    def read(
        self,
        bbox: Sequence[float] | None = None,
        *,
        scale: float | None = None,
        resolution: float | str | None = None,
        detail: float = 1.0,
        min_size: float | str | None = None,
        layer: str | None = None,
        threads: int | None = None,
    ) -> list[np.ndarray]:
        """The lines of every feature, or of those that meet `bbox` (west, south, east, north)."""
        request = {"scale": scale, "resolution": resolution, "detail": detail, "threads": threads}
        return list(self._layer(bbox, min_size=min_size, layer=layer, **request).lines)

    def features(self, bbox: Sequence[float] | None = None, **request: Any) -> list[dict[str, Any]]:
        """The features as GeoJSON dicts."""
        return [geojson_write.as_dict(*pair) for pair in self._layer(bbox, **request).with_lines()]

    def geometries(self, bbox: Sequence[float] | None = None, **request: Any) -> list[Any]:
        """A Shapely geometry, or None, for each feature."""
        from fraccodec.vector.formats.geometries import to_shapely

        return to_shapely(self._layer(bbox, **request), warn_of_changes=True).tolist()

    def geodataframe(self, bbox: Sequence[float] | None = None, **request: Any) -> Any:
        """The features as a GeoDataFrame, with their ids as its index."""
        from fraccodec.vector.formats.frames import to_frame

        return to_frame(self._layer(bbox, **request))

    def _layer(
        self,
        bbox: Any,
        *,
        resolution: Any = None,
        min_size: Any = None,
        layer: Any = None,
        **request: Any,
    ) -> Layer:
        for name in request.keys() - {"scale", "detail", "threads"}:
            raise TypeError(f"unexpected keyword argument {name!r}")
        if bbox is not None and not np.iterable(bbox):
            raise InputError(f"bbox must be four numbers, W S E N, not {bbox!r}")
        options = DecodeOptions(
            bbox=None if bbox is None else tuple(bbox),
            resolution=None if resolution is None else parse_bound(resolution, "resolution"),
            min_size=None if min_size is None else parse_bound(min_size, "min_size"),
            **request,
        )
        self._container.check_open()
        reader, *others = self._reader.chosen(layer_choice(layer))
        if others:
            raise InputError(
                f"the file has the layers {listing(self.layers)}. Choose one with layer="
            )
        return reader.read(options)
