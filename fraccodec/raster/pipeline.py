"""Raster files to containers and back."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from fraccodec.container import Reader, Writer
from fraccodec.errors import CorruptError, InputError, warn
from fraccodec.grid import EncodedTile, ErrorSums, GridSpec, View, Window, encode_tile, plan_grid
from fraccodec.grid.arrays import add_tiles, write_grid
from fraccodec.grid.reader import GridReader
from fraccodec.options import DecodeOptions, EncodeOptions, refuse
from fraccodec.raster import formats, unnamed_voids
from fraccodec.raster import heights as raster_units
from fraccodec.raster import section as raster_section
from fraccodec.raster import views as raster_views
from fraccodec.raster.formats import Choices, Output, Raster, cf, lossy, samples
from fraccodec.raster.formats.model import Piece
from fraccodec.raster.measure import Differences
from fraccodec.raster.section import Record
from fraccodec.report import Report, Written
from fraccodec.settings import Progress, Settings

# The data set that was chosen in an archive, and the page or table in one of GDAL's formats.
# They are for `compare`, and no output has them.
_MEMBER_TAG, _PART_TAG = _CHOICE_TAGS = "FRACCODEC_MEMBER", "FRACCODEC_PART"


@dataclass(frozen=True)
class RasterJob:
    """All that another process needs to encode some tiles of a source. It can be pickled."""

    path: Path
    choices: Choices
    spec: GridSpec
    settings: Settings

    def encode_tiles(self, numbers: Iterable[int]) -> list[EncodedTile]:
        """Open the source again, and read only these tiles of it."""
        with formats.open_source(self.path, self.choices) as source:
            if (source.raster.shape, source.raster.dtype) != (self.spec.shape, self.spec.dtype):
                raise InputError(f"{self.path} differs between the machines. Copy it again")
            window = self.spec.tiling.window
            return [
                encode_tile(self.spec, self.settings, number, source.read(*window(number).slices))
                for number in numbers
            ]


def encode(source: Path, writer: Writer, options: EncodeOptions) -> tuple[dict[str, Any], Report]:
    """Add the sections of `source` to `writer`. Return the head's metadata and the errors."""
    choices = _choices(source, options)
    with formats.open_source(source, choices) as opened:
        raster = opened.raster
        spec, record = _plan(raster, options, source.name)
        raster_section.write(writer, spec, record)
        watch = unnamed_voids.Watch(raster)
        if options.scheduler is None:
            errors = write_grid(
                writer,
                spec,
                options.settings,
                lambda window: watch.passed(opened.read(*window.slices)),
                threads=options.threads,
                progress=options.progress,
            )
    if options.scheduler is not None:
        job = RasterJob(source.absolute(), choices, spec, options.settings)
        errors = _encode_elsewhere(writer, job, options.scheduler, options.progress)
    if record.bound != 0:
        watch.warn(source.name)
    scale = abs(raster.about.scale)
    report = _report(spec, record, errors.max_error * scale, errors.rmse * scale)
    if raster.read_as:
        report = replace(report, details={**report.details, "read_as": raster.read_as})
    return spec.fields() | ({"unit": record.unit} if record.unit else {}), report


def decode(container: Reader, target: Path, options: DecodeOptions) -> Written:
    """Write the grid to `target`, in the format that its extension names."""
    reader = GridReader(container, options.salvage)
    write = formats.writer_for(target, options)
    record = _record(reader, options.salvage)
    about = lossy.with_error(record.about, record.bound, record.unit)
    about = replace(about, tags={k: v for k, v in about.tags.items() if k not in _CHOICE_TAGS})
    raster = replace(record.raster(reader.spec), about=about)
    view, raster = raster_views.plan(reader, raster, options)

    def pieces() -> Iterator[Piece]:
        return _pieces(reader, view, options.detail, options.threads, options.progress)

    if options.salvage:
        # Finding a free nodata value reads the whole view, so its size is checked first.
        formats.check_room(target, raster, options)
        write(samples.unmasked(Output(replace(raster, masked=True), pieces)))
        if reader.lost:
            _warn_of_loss(reader)
    else:
        write(Output(raster, pieces))
    return Written(
        kind="grid",
        counts={"width": view.shape[1], "height": view.shape[0]},
        bound=record.bound,
        unit=record.unit,
        synthetic=max(view.rows.scale, view.cols.scale) > 1,
        overview=min(view.rows.scale, view.cols.scale) < 1,
    )


def compare(source: Path, container: Reader, options: EncodeOptions, plot: Path | None) -> Report:
    """Measure the decoded grid against `source`, a window at a time."""
    reader = GridReader(container)
    spec, record = reader.spec, raster_section.read(reader)
    decoded = record.raster(spec)
    with formats.open_source(source, _as_encoded(_choices(source, options), record)) as opened:
        raster = opened.raster
        if raster.about.axis_unit and decoded.about.crs:  # It was given with --crs.
            from fraccodec.raster.formats import crs

            raster = replace(raster, about=crs.labelled(raster.about, decoded.about.crs))
        if raster.shape != spec.shape:
            sizes = [f"{width} x {height}" for height, width in (raster.shape, spec.shape)]
            raise InputError(
                f"{source.name} has {sizes[0]} samples and the .frac file {sizes[1]}. "
                "Compare it with the source that it was made from"
            )
        differences = Differences(raster, decoded, spec.keep_levels)
        picture = None
        if plot is not None:
            from fraccodec.raster.formats.plot import ComparisonPlot

            picture = ComparisonPlot(raster, record.bound, record.unit)
        for row, col, part in _pieces(reader, reader.view(), 1, options.threads, options.progress):
            original = opened.read(*Window(row, col, *part.shape).slices)
            before, after = differences.add(original, part)
            if picture is not None:
                picture.add(row, col, before, after)
    if picture is not None and plot is not None:
        picture.save(plot, f"{source.name}: {differences.summary(record.unit)}")
    report = _report(spec, record, differences.max_error, differences.rmse)
    details = {**report.details, "voids": differences.voids, "mean_error": differences.mean}
    details |= {"read_as": raster.read_as} if raster.read_as else {}
    return replace(report, details=details, faults=differences.faults())


def member_of(container: Reader) -> str | None:
    return raster_section.read(GridReader(container)).about.tags.get(_MEMBER_TAG)


def _choices(source: Path, options: EncodeOptions) -> Choices:
    choices = Choices(**{name: getattr(options, name, None) for name in vars(Choices())})
    reader = formats.reader_for(source, choices)
    refuse(options, reader.refused, reader.name)
    return choices


def _as_encoded(choices: Choices, record: Record) -> Choices:
    """Where the user says nothing, read the source as it was read for the encoder."""
    nodata = record.nodata if choices.nodata is None else choices.nodata
    dataset = record.about.dataset or record.about.tags.get(_PART_TAG)
    choices = replace(choices, nodata=nodata, likely_dataset=dataset)
    if choices.band is None and choices.rgb is None:
        return replace(choices, band=record.band, rgb=record.rgb)
    return choices


def _plan(raster: Raster, options: EncodeOptions, name: str) -> tuple[GridSpec, Record]:
    unit = raster_units.height_unit(raster.about, options.max_error, name)
    bound = None if options.max_error is None else options.max_error.to(unit)
    levels = [raster_units.sample_level(raster, level) for level in options.keep_levels]
    if bound:
        levels += cf.valid_ends(raster.about)
    spec = plan_grid(
        raster.shape,
        raster.dtype,
        options.settings,
        max_error=None if bound is None else raster_units.sample_bound(raster, bound),
        nodata=raster.nodata,
        keep_levels=levels,
        masked=raster.masked,
    )
    bound = spec.bound if bound is None else bound
    nodata = None if options.nodata is None else spec.nodata
    about = raster.about
    if bound != 0:
        lossy.warn_if_lossy(about, name)
    if options.dataset and not about.dataset:
        about = replace(about, tags={**about.tags, _PART_TAG: options.dataset})
    if options.member:
        about = replace(about, tags={**about.tags, _MEMBER_TAG: options.member})
    return spec, Record(
        about=about,
        unit=unit,
        bound=bound,
        band=options.band,
        rgb=options.rgb,
        nodata=nodata,
    )


def _encode_elsewhere(
    writer: Writer,
    job: RasterJob,
    scheduler: Any,
    progress: Progress | None,
) -> ErrorSums:
    if job.spec.model != "recurrent":
        raise InputError(f"the {job.spec.model} model is fitted whole. Leave --scheduler out")
    from fraccodec.grid import cluster

    errors, tiles = ErrorSums(), cluster.spread(scheduler, job.encode_tiles, len(job.spec.tiling))
    for done, tile in enumerate(tiles, 1):
        errors += add_tiles(writer, [tile])
        if progress is not None:
            progress(done, len(job.spec.tiling))
    return errors


def _report(spec: GridSpec, record: Record, max_error: float, rmse: float) -> Report:
    count = math.prod(spec.shape)
    return Report(
        kind="grid",
        model=spec.model,
        count=count,
        raw_bytes=count * spec.dtype.itemsize,
        bound=record.bound,
        max_error=max_error,
        rmse=rmse,
        unit=record.unit,
        details={"width": spec.shape[1], "height": spec.shape[0]},
    )


def _pieces(
    reader: GridReader, view: View, detail: float, threads: int | None, progress: Progress | None
) -> Iterator[Piece]:
    done = 0
    for window, part in reader.pieces(view, detail=detail, threads=threads):
        yield window.row, window.col, part
        done += part.size
        if progress is not None:
            progress(done, math.prod(view.shape))


def _record(reader: GridReader, salvage: bool) -> Record:
    try:
        return raster_section.read(reader)
    except CorruptError:
        if not salvage:
            raise
    warn("the georeferencing is damaged: the output has no place, scale, offset or tags")
    return Record(bound=reader.spec.bound and None)


def _warn_of_loss(reader: GridReader) -> None:
    lost, tiling = reader.lost, reader.spec.tiling
    count = sum(math.prod(tiling.window(number).shape) for number in lost)
    listed = ", ".join(map(str, lost[:10])) + (", ..." if len(lost) > 10 else "")
    warn(
        f"lost {len(lost):,} of {len(tiling):,} tiles to damage (tile {listed}): "
        f"{count:,} source samples are written as nodata"
    )
