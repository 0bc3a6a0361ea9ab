"""Vector files to containers and back."""

from dataclasses import replace
from pathlib import Path
from typing import Any

from fraccodec.container import Reader, Writer
from fraccodec.curve.stages import Stage
from fraccodec.errors import InputError, warn
from fraccodec.options import DecodeOptions, EncodeOptions
from fraccodec.report import Report, Written
from fraccodec.vector import formats, notes
from fraccodec.vector import measure as vector_measure
from fraccodec.vector.features import sections
from fraccodec.vector.features.layer import Layer
from fraccodec.vector.formats import Choices
from fraccodec.vector.layers import LayerReader, write_layer
from fraccodec.vector.measure import Distance

# Of the time after a source is read. The rest goes on measuring the error.
_ENCODING_SHARE = 0.85


def encode(source: Path, writer: Writer, options: EncodeOptions) -> tuple[dict[str, Any], Report]:
    """Add the sections of `source` to `writer`. Return the head's metadata and the errors."""
    layer = formats.read(source, _choices(options))
    if options.member and options.layer is None:
        layer = replace(layer, description=replace(layer.description, name=options.member))
    encoding, measuring = Stage(options.progress).split(_ENCODING_SHARE)
    fields = write_layer(writer, layer, replace(options, progress=encoding), source.name)
    container = Reader.from_bytes(writer.to_bytes(fields))
    reader = LayerReader(container)
    decoded = reader.curves.read(threads=options.threads)
    distance = vector_measure.distance(layer.lines, decoded, reader.metric())
    measuring(1, 1)
    return fields, _report(layer, container, reader, distance)


def decode(container: Reader, target: Path, options: DecodeOptions) -> Written:
    """Write the features to `target`, in the format that its extension names."""
    write, reader = formats.writer_for(target), LayerReader(container, options.salvage)
    layer = reader.read(options)
    if options.bbox is not None and not layer.features:
        warn("no feature meets --bbox, so the output is empty. It is W S E N in the data's units")
    bound, scale = reader.curves.bound, options.scale or 1
    resampled = options.resolution is not None or scale != 1
    if resampled and bound == 0 and not options.salvage and notes.has_lists(layer):
        exact = reader.read(replace(options, scale=None, resolution=None))
        notes.warn_of_vertex_values(exact, target.name, "Decode at scale 1 to keep them in step")
    if natural := bool(bound) and options.detail > 1 and (scale > 1 or bool(options.resolution)):
        bound = (bound or 0) * options.detail
    description, note = notes.split(layer.description)
    note = notes.with_error(note, None if scale < 1 else bound, reader.unit)
    if synthetic := options.resolution is not None or scale > 1:
        request = f"resolution {options.resolution}" if options.resolution else f"scale {scale:.6g}"
        made = "made by fractal interpolation" if options.detail else "interpolated"
        note[notes.DETAIL] = (
            f"synthetic: at {request}, the finest vertices are {made} and not measured"
        )
        if natural:
            note[notes.DETAIL] += f". They are within {options.detail:g} times the bound"
    write(replace(layer, description=description), note)
    return Written(
        kind="curves",
        counts={"features": len(layer.features), "vertices": len(layer.lines.coordinates)},
        bound=bound,
        unit=reader.unit,
        synthetic=synthetic,
        overview=scale < 1,
    )


def compare(source: Path, container: Reader, options: EncodeOptions, plot: Path | None) -> Report:
    """Measure the decoded features against `source`: distance, attributes and topology."""
    from fraccodec.vector.topology import FAULTS, Topology

    reader = LayerReader(container)
    stored = reader.description
    choices = replace(_choices(options), likely_layer=stored.name)
    layer = formats.read(source, choices)
    decoded = reader.read(DecodeOptions(threads=options.threads))
    if reader.bare:
        layer = Layer.of_bare_lines(layer.lines)
    _check_pairing(layer, decoded, source.name)
    metric = reader.metric()
    distance = vector_measure.distance(layer.lines, decoded.lines, metric)
    report = _report(layer, container, reader, distance)
    counts = Topology(layer, reader.curves.snapping_of(layer.lines)).faults(Topology(decoded))
    faults = []
    if reader.curves.keeps_topology:
        faults = [f"{count:,} {FAULTS[name]}" for name, count in counts.items() if count]
    if changed := sum(map(_differ, layer.features, decoded.features)):
        faults.append(f"{changed:,} features have other attributes")
    lengths = [vector_measure.length(each.lines, metric.lon_lat) for each in (layer, decoded)]
    areas = [vector_measure.area(each, metric.lon_lat) for each in (layer, decoded)]
    details = {
        **report.details,
        "length_kept": lengths[1] / lengths[0] if lengths[0] else None,
        "area_kept": areas[1] / areas[0] if areas[0] else None,
        "worst_place": distance.place and list(distance.place),
        **counts,
    }
    if plot is not None:
        from fraccodec.vector.formats.plot import draw

        unit = f" {report.unit}" if report.unit else ""
        draw(
            plot,
            f"{source.name}: largest error {report.max_error:.4g}{unit}, "
            f"RMSE {report.rmse:.3g}{unit}",
            layer.lines,
            decoded.lines,
            reader.curves.knots(),
            worst=distance.place,
            radius=report.bound or distance.largest,
            radius_name=f"bound, {report.bound:g}{unit}" if report.bound else "error",
            lon_lat=metric.lon_lat,
            geodesic=metric.geodesic,
        )
    return replace(report, details=details, faults=tuple(faults))


def member_of(container: Reader) -> str | None:
    return LayerReader(container).description.name


def _choices(options: EncodeOptions) -> Choices:
    return Choices(**{name: getattr(options, name, None) for name in vars(Choices())})


def _check_pairing(source: Layer, decoded: Layer, name: str) -> None:
    if [f.shape for f in source.features] != [f.shape for f in decoded.features]:
        sizes = [
            f"{len(x.features):,} features of {len(x.lines):,} lines" for x in (source, decoded)
        ]
        difference = f"has {sizes[0]} and the .frac file {sizes[1]}"
        if sizes[0] == sizes[1]:
            difference = "has other types of geometry than the .frac file"
        raise InputError(
            f"{name} {difference}. Compare it with the source that it was made from, "
            "and give the same flags for reading it"
        )


def _differ(a: sections.Feature, b: sections.Feature) -> bool:
    def spelled(feature: sections.Feature) -> str:
        return repr((sorted(feature.properties.items()), feature.id, feature.members))

    return a != b and spelled(a) != spelled(b)  # NaN is not equal to itself.


def _report(layer: Layer, container: Reader, reader: LayerReader, distance: Distance) -> Report:
    lines = layer.lines
    attribute_bytes = container.size(sections.ATTRIBUTES)
    return Report(
        kind="curves",
        model=reader.curves.model,
        count=len(lines.coordinates),
        raw_bytes=8 * int(lines.counts @ (2 + lines.has_z)),
        bound=reader.curves.bound,
        max_error=distance.largest,
        rmse=distance.rmse,
        unit=reader.unit,
        details={
            "features": len(layer.features),
            "geometry_bytes": container.file_size - attribute_bytes,
            "attribute_bytes": attribute_bytes,
            **({"read_as": layer.read_as} if layer.read_as else {}),
        },
    )
