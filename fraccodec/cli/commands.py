"""The five commands. Each imports what it needs when it runs, so that --help is quick."""

import re
import sys
from contextlib import AbstractContextManager, nullcontext
from importlib import import_module
from typing import Annotated, Any

import typer

import fraccodec
from fraccodec.cli import console, flags, text
from fraccodec.errors import InputError

# Plain help: drawing it with Rich would double the time it takes to appear.
app = typer.Typer(
    add_completion=False,
    no_args_is_help=True,
    rich_markup_mode=None,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)


def _examples(*commands: str) -> str:
    return "\b\nExamples:\n" + "\n".join(f"  fraccodec {command}" for command in commands)


def _print_version(wanted: bool) -> None:
    if wanted:
        print(f"fraccodec {fraccodec.__version__}")
        raise typer.Exit


@app.callback(
    epilog=_examples(
        "encode N44E005.hgt alps.frac --max-error 2",
        "decode alps.frac alps.tif --scale 4",
        "encode aegean.geojson coast.frac --max-error 50m",
        "decode coast.frac coast.geojson",
        "encode --help",
    )
)
def overview(
    version: Annotated[
        bool,
        typer.Option(
            "--version", callback=_print_version, is_eager=True, help="Print the version."
        ),
    ] = False,
) -> None:
    """Compress terrain and coastlines by fractal interpolation, within an error bound."""


@app.command(
    epilog=_examples(
        "encode dem.tif                                    # lossless, to dem.frac",
        "encode dem.tif small.frac --max-error 10cm --keep-level 0",
        "encode dem.tif small.frac --ratio 20",
        "encode coast.shp coast.frac --max-error 50m",
        "encode coast.shp code.frac --model indexed --step 20",
        "encode tiles/*.hgt packed/ --max-error 2          # a batch",
    )
)
def encode(
    paths: flags.Paths,
    max_error: flags.MaxError = None,
    ratio: flags.Ratio = None,
    effort: flags.Effort = "default",
    model: flags.Model = "recurrent",
    factors: flags.Factors = "hull",
    step: flags.Step = None,
    keep_levels: flags.KeepLevels = None,
    no_topology: flags.NoTopology = False,
    kind: flags.Kind = None,
    crs: flags.Crs = None,
    nodata: flags.Nodata = None,
    band: flags.Band = None,
    dataset: flags.Dataset = None,
    rgb: flags.Rgb = None,
    layer: flags.Layer = None,
    encoding: flags.Encoding = None,
    separator: flags.Separator = None,
    decimal: flags.Decimal = None,
    columns: flags.Columns = None,
    scheduler: flags.Scheduler = None,
    threads: flags.Threads = None,
    overwrite: flags.Overwrite = False,
    json: flags.Json = False,
) -> None:
    """Compress a raster or vector file, or several into a folder."""
    given = locals()
    from fraccodec.api import batch

    own = ("paths", "keep_levels", "no_topology", "scheduler", "json")
    options = {name: value for name, value in given.items() if name not in own}
    options |= {"keep_levels": keep_levels or (), "keep_topology": not no_topology}
    results: list[dict[str, Any]] = []
    status = 0
    with console.task(), _cluster(scheduler) as tiles:
        is_batch = batch.names_folder(paths)
        jobs = batch.plan(paths)
        for number, job in enumerate(jobs, 1):
            label = f"{number}/{len(jobs)} {job.source.name}" if is_batch else job.source.name
            with console.guarded(job.source) as outcome, console.progress_bar(label) as progress:
                job.check()
                report = fraccodec.encode_file(
                    job.source, job.target, progress=progress, scheduler=tiles, **options
                )
            status = max(status, outcome.status)
            result = {"error": outcome.error} if outcome.error else report.as_dict()
            results.append({"source": str(job.source), "target": str(job.target), **result})
            if not (json or outcome.error):
                print(text.report(f"{job.source} -> {job.target}", report), flush=True)
    if json and (is_batch or not status):
        print(text.as_json(results if is_batch else results[0]))
    if is_batch and status:
        failed = sum("error" in result for result in results)
        console.say("error", f"{failed} of {len(jobs)} inputs failed")
    raise typer.Exit(status)


def _cluster(address: str | None) -> AbstractContextManager[Any]:
    if address is None:
        return nullcontext()
    return import_module("fraccodec.adapters.dask").cluster_tiles(address)


@app.command(
    epilog=_examples(
        "decode alps.frac alps.tif",
        "decode alps.frac overview.tif --scale 0.125",
        "decode alps.frac peak.tif --bbox 5.8 44.6 5.9 44.7 --scale 8",
        "decode alps.frac shaded.png --hillshade --size 800x800",
        "decode coast.frac coast.gpkg --scale 4",
    )
)
def decode(
    source: flags.Encoded,
    target: flags.Target,
    scale: flags.Scale = None,
    size: flags.Size = None,
    resolution: flags.Resolution = None,
    bbox: flags.Bbox = None,
    detail: flags.Detail = 1.0,
    hillshade: flags.Hillshade = False,
    rgb: flags.Rgb = None,
    dataset: flags.Dataset = None,
    layer: flags.Layer = None,
    salvage: flags.Salvage = False,
    threads: flags.Threads = None,
    overwrite: flags.Overwrite = False,
) -> None:
    """Decode at any scale, to the format of OUT's extension.

    \b
    Grids:  .tif .nc .h5 .asc .png .npy
    Curves: .geojson .gpkg .shp .fgb .csv .svg
    """
    options = dict(locals())
    hint = "" if salvage else _SALVAGE_HINT
    with console.task(source, if_damaged=hint), console.progress_bar(target) as progress:
        options["size"] = None if size is None else _width_and_height(size)
        fraccodec.decode_file(**options, progress=progress)


_SALVAGE_HINT = "If its head is whole, `fraccodec decode --salvage` recovers the rest"


def _width_and_height(size: str) -> tuple[int, int]:
    if not (match := re.fullmatch(r"(\d{1,18})[xX](\d{1,18})", size)):
        raise InputError(f"--size is a width and a height, such as 1024x768, not {size!r}")
    return int(match[1]), int(match[2])


@app.command(epilog=_examples("info alps.frac", "info coast.frac --maps --json"))
def info(source: flags.Encoded, maps: flags.Maps = False, json: flags.Json = False) -> None:
    """Say what a .frac file holds."""
    from fraccodec.api import inspection

    with console.task(source), inspection.reading(source) as container:
        fields = inspection.describe(container)
        if json and maps:
            sys.stdout.writelines(text.json_with_maps(fields, inspection.maps(container)))
            return
        print(text.as_json(fields) if json else text.description(source, fields))
        if maps:
            sys.stdout.writelines(text.map_table(inspection.maps(container)))


@app.command(
    epilog=_examples(
        "compare N44E005.hgt alps.frac", "compare aegean.geojson coast.frac --plot coast.png"
    )
)
def compare(
    source: flags.Source,
    encoded: flags.Encoded,
    plot: flags.Plot = None,
    kind: flags.Kind = None,
    crs: flags.Crs = None,
    nodata: flags.Nodata = None,
    band: flags.Band = None,
    dataset: flags.Dataset = None,
    rgb: flags.Rgb = None,
    layer: flags.Layer = None,
    encoding: flags.Encoding = None,
    separator: flags.Separator = None,
    decimal: flags.Decimal = None,
    columns: flags.Columns = None,
    threads: flags.Threads = None,
    overwrite: flags.Overwrite = False,
    json: flags.Json = False,
) -> None:
    """Measure a .frac file against its source; fail if a promise is broken."""
    options = dict(locals())
    del options["json"]
    with console.task(), console.progress_bar(encoded) as progress:
        report = fraccodec.compare_file(**options, progress=progress)
    title = f"{encoded} against {source}"
    print(text.as_json(report.as_dict()) if json else text.report(title, report))
    if not report.ok:
        faults = [] if report.within_bound else ["the error is past the bound"]
        console.say("error", f"{title}: {'; '.join([*faults, *report.faults])}")
        raise typer.Exit(console.FAILED)


@app.command(epilog=_examples("verify alps.frac", "verify packed/*.frac"))
def verify(paths: flags.EncodedFiles) -> None:
    """Check every checksum, and name each damaged tile or block."""
    status = 0
    for path in paths:
        with console.guarded(path, if_damaged=_SALVAGE_HINT) as outcome:
            blocks = fraccodec.verify_file(path)
            print(f"{text.printable(path)}: intact ({blocks:,} blocks and the head)")
        status = max(status, outcome.status)
    raise typer.Exit(status)
