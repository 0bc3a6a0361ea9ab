"""Shapely geometries and GeoDataFrames to bytes and back, with no file in between."""

import sys
from collections.abc import Iterable, Sequence
from typing import Any

from fraccodec.container import Reader, Writer
from fraccodec.errors import InputError
from fraccodec.options import EncodeOptions
from fraccodec.settings import Settings
from fraccodec.units import parse_bound
from fraccodec.vector.features.layer import Layer
from fraccodec.vector.file import CurveFile
from fraccodec.vector.formats import crs as systems
from fraccodec.vector.formats.geometries import from_shapely
from fraccodec.vector.layers import write_layer


def encode_features(
    features: Any,
    *,
    max_error: float | str | None = None,
    crs: Any = None,
    keep_topology: bool = True,
    model: str = "recurrent",
    factors: str = "hull",
    step: int | None = None,
    effort: str = "default",
    threads: int | None = None,
) -> bytes:
    """Compress a GeoDataFrame, a GeoSeries, or Shapely geometries into the bytes of a .frac file.

    `max_error` is a number in the data's units or text such as "50m". `crs` is anything that
    pyproj takes, and overrides a frame's own.
    """
    options = EncodeOptions(
        settings=Settings(model, factors, step, effort),
        max_error=None if max_error is None else parse_bound(max_error, "max_error"),
        keep_topology=keep_topology,
        threads=threads,
    )
    layer = _as_layer(features, None if crs is None else systems.shortest(crs))
    with Writer() as writer:
        return writer.to_bytes(write_layer(writer, layer, options, "the data"))


def decode_geometries(
    blob: bytes, *, bbox: Sequence[float] | None = None, **request: Any
) -> list[Any]:
    """A Shapely geometry, or None, for each feature. The options are those of `CurveFile.read`."""
    return _opened(blob).geometries(bbox, **request)


def decode_geodataframe(blob: bytes, *, bbox: Sequence[float] | None = None, **request: Any) -> Any:
    """The features as a GeoDataFrame. The options are those of `CurveFile.read`."""
    return _opened(blob).geodataframe(bbox, **request)


def _as_layer(features: Any, crs: str | None) -> Layer:
    geopandas = sys.modules.get("geopandas")
    if geopandas and isinstance(features, geopandas.GeoDataFrame | geopandas.GeoSeries):
        from fraccodec.vector.formats.frames import from_frame

        return from_frame(features, crs)
    many = isinstance(features, Iterable) and not isinstance(features, str | bytes)
    return from_shapely(features if many else [features], crs)


def _opened(blob: bytes) -> CurveFile:
    container = Reader.from_bytes(blob)
    if container.kind != "curves":
        raise InputError("these bytes hold a grid. Use decode_grid")
    return CurveFile(container)
