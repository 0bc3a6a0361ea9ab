"""Layers in memory to a container and back."""

from collections.abc import Sequence
from copy import copy
from dataclasses import replace
from typing import Any

from fraccodec import wire
from fraccodec._native import kernels
from fraccodec.container import Reader, Writer
from fraccodec.curve.arrays import write_curves
from fraccodec.curve.codes import CodeBlock
from fraccodec.curve.lines import Lines
from fraccodec.curve.reader import CurveReader, view
from fraccodec.errors import InputError, warn
from fraccodec.options import DecodeOptions, EncodeOptions, LayerChoice, layer_names
from fraccodec.parallel import thread_count
from fraccodec.vector import metric as vector_units
from fraccodec.vector import notes
from fraccodec.vector.features import sections, shapes
from fraccodec.vector.features.description import Description
from fraccodec.vector.features.layer import Layer
from fraccodec.vector.formats.fields import listing
from fraccodec.vector.metric import Metric

_MOST_NAMED = 10
LAYERS = "LAYR"


def write_layer(writer: Writer, layer: Layer, options: EncodeOptions, name: str) -> dict[str, Any]:
    return write_layers(writer, [layer], options, name)


def write_layers(
    writer: Writer, layers: Sequence[Layer], options: EncodeOptions, name: str
) -> dict[str, Any]:
    """Add the sections of `layers`, called `name` in messages, and return the head's fields."""
    _check_one_system(layers, name)
    layer = Layer.joined(layers)
    metric, bound = vector_units.choose(layer, options.max_error, name)
    if options.max_error is not None and not bound and options.settings.step is not None:
        raise InputError("lossless curves keep every vertex, so leave out --step or --max-error 0")
    if bound or options.settings.step is not None:
        notes.warn_before_loss(layer, name)
    _write_features(writer, layers)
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


def _check_one_system(layers: Sequence[Layer], name: str) -> None:
    placed = [layer.description for layer in layers if len(layer.lines.coordinates)]
    for other in placed[1:]:
        if other.crs != placed[0].crs:
            raise InputError(
                f"the layers {placed[0].name!r} and {other.name!r} of {name} have different "
                "coordinate systems, so they cannot share a topology. Encode them apart, or give "
                "--crs if the two are the same"
            )


def _write_features(writer: Writer, layers: Sequence[Layer]) -> None:
    tags, listed = (sections.SHAPES, sections.ATTRIBUTES), []
    for layer in layers:
        before = [writer.count(tag) for tag in tags]
        sections.write_features(writer, layer.description, layer.features)
        listed.append(len(layer.lines))
        listed += [writer.count(tag) - count for tag, count in zip(tags, before, strict=True)]
    if len(layers) > 1:
        writer.add(LAYERS, b"".join(map(wire.varint, listed)))


class LayerReader:
    """A layer of the core's, which reads only the blocks that a request needs.

    It opens at the file's first layer, and `chosen` gives the others.
    """

    def __init__(self, container: Reader, salvage: bool = False) -> None:
        self._layers = kernels.Layer.open(container, salvage, CodeBlock)
        self.curves = CurveReader(self._layers[0].curves)
        self.unit = self.curves.unit
        # Those of a file with several layers.
        self.names = [
            layer.description.name or f"layer {number}"
            for number, layer in enumerate(self._layers if len(self._layers) > 1 else (), 1)
        ]
        self._turn_to(0)

    def _turn_to(self, number: int) -> None:
        self._layer = self._layers[number]
        self.description = Description.of(self._layer.description)
        if self.names:
            self.description = replace(self.description, name=self.names[number])
        self.count = self._layer.size
        # Whether the file has only lines, each of which is taken as a feature.
        self.bare = self._layer.is_bare
        # What the latest read left out.
        self.too_small = 0

    def chosen(self, choice: LayerChoice = None) -> list["LayerReader"]:
        """A reader for each of these layers, or for every one."""
        names = self.names or [self.description.name or ""]
        readers = []
        for name in names if choice is None else layer_names(choice, names):
            if name not in names:
                remedy = f"Choose {listing(names)}" if any(names) else "Leave out --layer"
                raise InputError(f"the .frac file has no layer {name!r}. {remedy}")
            readers.append(copy(self))
            readers[-1]._turn_to(names.index(name))
        return readers

    def metric(self) -> Metric:
        system = next(filter(None, (each.description.crs for each in self.chosen())), None)
        return vector_units.stored_metric(system, self.unit, self.curves.geodesic)

    def name_block(self, tag: str, number: int) -> str | None:
        """The features that a block is about, if it is a group's."""
        for layer in self._layers:
            if found := layer.name_block(tag, number):
                return found + f" of the layer {layer.description.name!r}" * bool(self.names)
        return None

    def read(self, options: DecodeOptions, few_digits: bool = False) -> Layer:
        """Every feature, or whole and in order those that meet `options.bbox`.

        With `few_digits`, vertices are rounded for text as far as the bound and topology allow.
        """
        metric, box, spacing, least = (
            Metric(self.unit, self.curves.geodesic),
            options.bbox,
            None,
            0.0,
        )
        if options.resolution is not None:
            spacing = vector_units.length_in(metric, options.resolution, "--resolution")
        if options.min_size is not None and options.min_size.value:
            least = vector_units.length_in(metric, options.min_size, "--min-size")
        if box is not None and box[0] > box[2] and not metric.lon_lat:
            raise InputError(f"--bbox has its west beyond its east in {box}. The order is W S E N")
        columns, arrays, losses, small = self._layer.read(
            None if box is None else [float(side) for side in box],
            view(options.scale or 1, spacing, options.detail, few_digits),
            least,
            thread_count(options.threads),
            shapes.of_code,
        )
        self.too_small = small.lines
        if small.lines:
            where = f" of {self.description.name!r}" * bool(self.names)
            warn(
                f"left out {small.lines:,} rings and lines{where} that are smaller than "
                f"{options.min_size}, and with them {small.features:,} whole features"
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
