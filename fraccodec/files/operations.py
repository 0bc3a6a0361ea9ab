"""Files in, files out: picks the grid or the curve pipeline and writes its output atomically."""

from collections.abc import Iterable, Mapping, Sequence
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path
from typing import Any, Protocol, Unpack

from fraccodec import atomic
from fraccodec.container import Reader, Writer, opening
from fraccodec.container.opening import Source
from fraccodec.errors import InputError, warn
from fraccodec.files import archives, inspection, sources
from fraccodec.files.ratio import check_ratio, search
from fraccodec.options import (
    NOT_FOR,
    DecodeOptions,
    EncodeOptions,
    band_choice,
    band_errors,
    layer_choice,
    refuse,
)
from fraccodec.paths import StrPath, as_path
from fraccodec.report import Report, Written
from fraccodec.settings import Progress, Settings
from fraccodec.units import Bound, parse_bound, symbol

_SUBJECTS = {"grid": "a grid", "curves": "curves"}
# A file this small is mostly its head and description, which no bound makes smaller.
_TINY_BYTES = 1024


class Pipeline(Protocol):
    """What `raster.pipeline` and `vector.pipeline` each offer."""

    def encode(
        self, source: Path, writer: Writer, options: EncodeOptions
    ) -> tuple[dict[str, Any], Report]: ...
    def decode(self, container: Reader, target: Path, options: DecodeOptions) -> Written: ...
    def compare(
        self, source: Path, container: Reader, options: EncodeOptions, plot: Path | None
    ) -> Report: ...
    def member_of(self, container: Reader) -> str | None: ...


def encode_file(
    source: StrPath,
    target: StrPath | None = None,
    *,
    max_error: float | str | None = None,
    band_error: Mapping[int, float | str] | None = None,
    ratio: float | None = None,
    model: str = "recurrent",
    factors: str = "hull",
    step: int | None = None,
    effort: str = "default",
    keep_levels: Sequence[float] = (),
    side: str | None = None,
    keep_drainage: bool = False,
    keep_topology: bool = True,
    overwrite: bool = False,
    threads: int | None = None,
    progress: Progress | None = None,
    scheduler: Any = None,
    **reading: Unpack[sources.Reading],
) -> Report:
    """Compress a raster or vector file into `target`, by default its name with .frac.

    `max_error` is a number in the data's units or text such as "50m". `ratio` searches for the
    bound instead. With neither, and no `step`, the file is lossless. `band` may be "all" or a
    list, and `band_error` gives some of those bands bounds of their own. `side` and
    `keep_drainage` are as for `encode_grid`.

    `reading` says how to read the source: kind, crs, nodata, band, dataset, rgb, layer,
    encoding, separator, decimal, columns, line_column.
    """
    if ratio is not None:
        check_ratio(ratio)
        if max_error is not None or step is not None:
            raise InputError("--ratio finds the bound itself. Leave out --max-error and --step")
    options = replace(
        sources.reading_options(reading),
        settings=Settings(model, factors, step, effort, side=side, keep_drainage=keep_drainage),
        max_error=None if max_error is None else parse_bound(max_error, "--max-error"),
        band_error=band_errors(band_error),
        keep_levels=_as_tuple(keep_levels, "keep_levels"),
        keep_topology=keep_topology,
        threads=threads,
        progress=progress,
        scheduler=scheduler,
    )
    source = sources.checked(source)
    target = sources.default_target(source) if target is None else as_path(target)
    parts = sources.parts(source)
    source_bytes = sources.size(parts)
    with (
        atomic.replacing(target, overwrite, parts) as path,
        archives.opened(source, options) as (inner, options),
    ):
        pipeline = _pipeline(sources.detect_kind(inner, options), options)
        if ratio is None:
            report = _encode(pipeline, inner, path, options)
        else:
            report = _encode_to_ratio(pipeline, inner, path, options, ratio)
    if report.bytes > max(source_bytes, _TINY_BYTES):
        flag = "--ratio" if ratio else "--step" if report.bound is None else "--max-error"
        remedy = f"Give a larger {flag}" if ratio or report.bound != 0 else f"Give a {flag}"
        warn(
            f"{target.name} has {report.bytes:,} bytes, more than the {source_bytes:,} of "
            f"{source.name}. {remedy}, or keep the source"
        )
    return replace(report, source_bytes=source_bytes)


def _encode(pipeline: Pipeline, source: Path, path: Path, options: EncodeOptions) -> Report:
    with Writer(str(path.parent)) as writer:
        fields, report = pipeline.encode(source, writer, options)
        with path.open("wb") as stream:
            return replace(report, bytes=writer.write_to(stream, fields))


def _encode_to_ratio(
    pipeline: Pipeline, source: Path, path: Path, options: EncodeOptions, ratio: float
) -> Report:
    trial = path.with_name(path.name + "~")

    def attempt(bound: float, unit: str | None) -> Report:
        bounded = replace(options, max_error=Bound(bound, symbol(unit)))
        report = _encode(pipeline, source, trial, bounded)
        if report.ratio >= ratio:
            trial.replace(path)
        trial.unlink(missing_ok=True)
        return report

    return search(attempt, ratio)


def decode_file(
    source: Source,
    target: StrPath,
    *,
    scale: float | None = None,
    size: tuple[int, int] | None = None,
    resolution: float | str | None = None,
    bbox: Sequence[float] | None = None,
    detail: float = 1.0,
    resampling: str | None = None,
    band: int | str | Sequence[int] | None = None,
    hillshade: bool = False,
    rgb: str | None = None,
    dataset: str | None = None,
    compress: str | None = None,
    cog: bool = False,
    layer: str | Sequence[str] | None = None,
    min_size: float | str | None = None,
    salvage: bool = False,
    overwrite: bool = False,
    threads: int | None = None,
    progress: Progress | None = None,
) -> dict[str, Any]:
    """Write a .frac file (a path, a URL or a binary file) in the format of `target`'s extension.

    `size` is (width, height) and `bbox` is (west, south, east, north). `salvage` decodes what is
    left of a damaged file and names the loss in a FraccodecWarning. `compress` is "none",
    "deflate" or "zstd"; by default only a `cog` is compressed, with deflate. `resampling` is
    "nearest", "average", "min" or "max". Every band is written, unless `band` chooses, and
    every layer unless `layer` does. `min_size` leaves out smaller rings and lines.

    Returns what `fraccodec decode --json` prints.
    """
    options = DecodeOptions(
        scale=scale,
        size=None if size is None else _as_tuple(size, "size"),
        resolution=None if resolution is None else parse_bound(resolution, "--resolution"),
        bbox=None if bbox is None else _as_tuple(bbox, "bbox"),
        detail=detail,
        resampling=resampling,
        band=band_choice(band),
        hillshade=hillshade,
        rgb=rgb,
        dataset=dataset,
        compress=compress,
        cog=cog,
        layer=layer_choice(layer),
        min_size=None if min_size is None else parse_bound(min_size, "--min-size"),
        salvage=salvage,
        threads=threads,
        progress=progress,
    )
    with (
        opening.reading(source, salvage=salvage) as container,
        atomic.replacing(as_path(target), overwrite, _paths_of(source)) as path,
    ):
        pipeline = _pipeline(container.kind, options)
        if fault := inspection.size_fault(container):
            warn(f"the .frac file is damaged: {fault}")
        written = pipeline.decode(container, path, options)
        sizes = {
            file.name: sources.size([file, *file.rglob("*")]) for file in path.parent.iterdir()
        }
    names = sorted(sizes, key=lambda name: (name != path.name, name))
    return written.as_dict() | {"files": names, "bytes": sum(sizes.values())}


def compare_file(
    source: StrPath,
    encoded: Source,
    *,
    plot: StrPath | None = None,
    overwrite: bool = False,
    threads: int | None = None,
    progress: Progress | None = None,
    **reading: Unpack[sources.Reading],
) -> Report:
    """Decode `encoded` and measure it against `source`. `Report.ok` is the verdict.

    `plot` names a picture to draw (the plot extra). `reading` is as for `encode_file`.
    """
    options = replace(sources.reading_options(reading), threads=threads, progress=progress)
    if overwrite and plot is None:
        raise InputError("--overwrite does not apply without --plot. Leave it out")
    source = sources.checked(source)
    with opening.reading(encoded) as container, ExitStack() as outputs:
        kind = container.kind
        parts, likely = sources.parts(source), _pipeline(kind, EncodeOptions()).member_of(container)
        source, options = outputs.enter_context(archives.opened(source, options, likely))
        sources.check_kind(source, options, kind)
        pipeline = _pipeline(kind, options)
        picture = None
        if plot is not None:
            inputs = [*parts, *_paths_of(encoded)]
            picture = outputs.enter_context(atomic.replacing(as_path(plot), overwrite, inputs))
        report = pipeline.compare(source, container, options, picture)
        return replace(report, bytes=container.file_size, source_bytes=sources.size(parts))


def _pipeline(kind: str, options: EncodeOptions | DecodeOptions) -> Pipeline:
    refuse(options, NOT_FOR[kind], _SUBJECTS[kind])
    if kind == "grid":
        from fraccodec.raster import pipeline as rasters

        return rasters
    from fraccodec.vector import pipeline as vectors

    return vectors


def _paths_of(source: Source) -> list[Path]:
    name = source if isinstance(source, str | Path) else getattr(source, "name", source)
    try:
        return [Path(name)]  # type: ignore[arg-type]
    except TypeError:
        return []


def _as_tuple(values: Iterable[Any], name: str) -> tuple[Any, ...]:
    if isinstance(values, str) or not isinstance(values, Iterable):
        raise InputError(f"{name} must be a sequence of numbers, not {values!r}")
    return tuple(values)
