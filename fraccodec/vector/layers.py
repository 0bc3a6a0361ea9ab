"""A layer in memory to a container and back."""

from collections.abc import Sequence
from typing import Any

from fraccodec._native import kernels
from fraccodec.container import Reader, Writer
from fraccodec.curve.arrays import write_curves
from fraccodec.curve.codes import CodeBlock
from fraccodec.curve.lines import Lines
from fraccodec.curve.reader import CurveReader, view
from fraccodec.errors import InputError, warn
from fraccodec.options import DecodeOptions, EncodeOptions
from fraccodec.parallel import thread_count
from fraccodec.vector import metric as vector_units
from fraccodec.vector import notes
from fraccodec.vector.features import sections, shapes
from fraccodec.vector.features.description import Description
from fraccodec.vector.features.layer import Layer
from fraccodec.vector.metric import Metric

_MOST_NAMED = 10


def write_layer(writer: Writer, layer: Layer, options: EncodeOptions, name: str) -> dict[str, Any]:
    """Add the sections of `layer`, called `name` in messages, and return the head's fields."""
    metric, bound = vector_units.choose(layer, options.max_error, name)
    if options.max_error is not None and not bound and options.settings.step is not None:
        raise InputError("lossless curves keep every vertex, so leave out --step or --max-error 0")
    if bound or options.settings.step is not None:
        notes.warn_before_loss(layer, name)
    sections.write_features(writer, layer.description, layer.features)
    fields = write_curves(
        writer,
        layer.lines,
        options.settings,
        max_error=bound,
        geodesic=metric.geodesic,
        degrees=metric.lon_lat,
        z_scale=metric.z_scale,
        keep_topology=options.keep_topology,
        threads=options.threads,
        progress=options.progress,
    )
    return fields | ({"unit": metric.unit} if metric.unit else {})


class LayerReader:
    """The core's layer, which reads only the blocks that a request needs."""

    def __init__(self, container: Reader, salvage: bool = False) -> None:
        self._layer = kernels.Layer.open(container, salvage, CodeBlock)
        self.curves = CurveReader(self._layer.curves)
        self.description = Description.of(self._layer.description)
        self.unit, self.count = self.curves.unit, self._layer.size
        # Whether the file has only lines, each of which is taken as a feature.
        self.bare = self._layer.is_bare

    def metric(self) -> Metric:
        return vector_units.stored_metric(self.description.crs, self.unit, self.curves.geodesic)

    def read(self, options: DecodeOptions) -> Layer:
        """Every feature, or whole and in order those that meet `options.bbox`."""
        metric, box, spacing = Metric(self.unit, self.curves.geodesic), options.bbox, None
        if options.resolution is not None:
            spacing = vector_units.resolution_in(metric, options.resolution)
        if box is not None and box[0] > box[2] and not metric.lon_lat:
            raise InputError(f"--bbox has its west beyond its east in {box}. The order is W S E N")
        columns, arrays, losses = self._layer.read(
            None if box is None else [float(side) for side in box],
            view(options.scale or 1, spacing, options.detail),
            thread_count(options.threads),
            shapes.of_code,
        )
        if damaged := losses.features:
            warn(
                f"lost {losses.lines:,} of {losses.out_of_lines:,} lines to damage: "
                f"{len(damaged):,} features lack parts or have a null geometry "
                f"(feature {_listed([*map(str, damaged)])})"
            )
        if losses.blocks:
            warn(f"lost to damage: {_listed(losses.blocks)}")
        return Layer(self.description, list(map(sections.Feature, *columns)), Lines(*arrays))


def _listed(items: Sequence[str]) -> str:
    return ", ".join([*items[:_MOST_NAMED], *["..."] * (len(items) > _MOST_NAMED)])
