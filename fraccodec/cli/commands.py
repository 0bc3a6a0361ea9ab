"""The commands. Each imports what it needs when it runs, so that --help is quick."""

import sys
from contextlib import AbstractContextManager, nullcontext
from typing import Any

import click

import fraccodec
from fraccodec.cli import console, flags, listings, text


def _examples(*commands: str) -> str:
    # \b keeps Click from rewrapping the lines.
    return "\b\nExamples:\n" + "\n".join(f"  fraccodec {command}" for command in commands)


@click.group(
    context_settings={"help_option_names": ["--help", "-h"], "max_content_width": 100},
    epilog=_examples(
        "encode N44E005.hgt alps.frac --max-error 2",
        "decode alps.frac alps.tif --scale 4",
        "view alps.frac",
        "encode aegean.geojson coast.frac --max-error 50m",
        "decode coast.frac coast.geojson",
        "encode --help",
    ),
)
@click.version_option(fraccodec.__version__, message="fraccodec %(version)s")
def app() -> None:
    """Compress terrain and coastlines by fractal interpolation, within an error bound."""


app.command_class = flags.Command


@app.command(
    epilog=_examples(
        "encode dem.tif                                # lossless, to dem.frac",
        "encode dem.tif small.frac --max-error 10cm --keep-level 0",
        "encode dem.tif small.frac --ratio 20",
        "encode survey.bag --band all --max-error 10cm --band-error 2=0",
        "encode coast.shp coast.frac --max-error 50m",
        "encode coast.shp code.frac --model indexed --step 20",
        "encode tiles/*.hgt packed/ --max-error 2      # a batch",
    )
)
@click.argument("paths", nargs=-1, required=True, metavar="IN... [OUT.frac | FOLDER]")
@flags.encoding
@flags.reading
@flags.running
@flags.json
def encode(
    paths: tuple[str, ...], no_topology: bool, scheduler: str | None, json: bool, **options: Any
) -> None:
    """Compress a raster or vector file, or several into a folder."""
    from fraccodec.files import batch

    results: list[dict[str, Any]] = []
    status = 0
    with console.task(), _cluster(scheduler) as client:
        options |= {"keep_topology": not no_topology, "scheduler": client}
        is_batch = batch.names_folder(paths)
        jobs = batch.plan(paths)
        for number, job in enumerate(jobs, 1):
            label = f"{number}/{len(jobs)} {job.source.name}" if is_batch else job.source.name
            with console.guarded(job.source) as outcome, console.progress_bar(label) as progress:
                job.check()
                report = fraccodec.encode_file(job.source, job.target, progress=progress, **options)
            status = max(status, outcome.status)
            result = {"error": outcome.error} if outcome.error else report.as_dict()
            results.append({"source": str(job.source), "target": str(job.target), **result})
            if not (json or outcome.error):
                print(listings.report(f"{job.source} -> {job.target}", report), flush=True)
    if json and (is_batch or not status):
        print(text.as_json(results if is_batch else results[0]))
    if len(jobs) > 1 and status:
        failed = sum("error" in result for result in results)
        console.say("error", f"{failed} of {len(jobs)} inputs failed")
    sys.exit(status)


def _cluster(address: str | None) -> AbstractContextManager[Any]:
    if address is None:
        return nullcontext()
    import logging

    from fraccodec.grid.cluster import connected

    # Dask logs a traceback for each lost connection, which the error message covers.
    logging.disable(logging.ERROR)
    return connected(address)


@app.command(
    epilog=_examples(
        "decode alps.frac alps.tif",
        "decode alps.frac small.tif --compress deflate",
        "decode alps.frac overview.tif --scale 0.125 --resampling average",
        "decode alps.frac peak.tif --bbox 5.8 44.6 5.9 44.7 --scale 8",
        "decode alps.frac shaded.png --hillshade --size 800x800",
        "decode coast.frac coast.gpkg --scale 4",
    )
)
@click.argument("source", metavar="IN.frac")
@click.argument("target", metavar="OUT")
@flags.decoding
@flags.running
@flags.json
def decode(source: str, target: str, json: bool, **options: Any) -> None:
    """Decode at any scale, to the format of OUT's extension.

    \b
    Grids:  .tif .nc .h5 .asc .png .npy
    Curves: .geojson .gpkg .shp .fgb .parquet .kml .kmz .gpx .csv .svg
    """
    offer = not options["salvage"]
    with console.task(source, offer_salvage=offer), console.progress_bar(target) as progress:
        written = fraccodec.decode_file(source, target, progress=progress, **options)
    if json:
        print(text.as_json({"source": source, "target": target, **written}))
    else:
        print(listings.written(f"{source} -> {target}", written))


@app.command(epilog=_examples("info alps.frac", "info coast.frac --maps --json"))
@click.argument("source", metavar="IN.frac")
@flags.maps
@flags.json
def info(source: str, maps: bool, json: bool) -> None:
    """Say what a .frac file holds."""
    from fraccodec.container import opening
    from fraccodec.files import inspection

    with console.task(source), opening.reading(source) as container:
        fields = inspection.describe(container)
        if json and maps:
            sys.stdout.writelines(text.json_with_maps(fields, inspection.maps(container)))
            return
        print(text.as_json(fields) if json else listings.description(source, fields))
        if maps:
            sys.stdout.writelines(text.map_table(inspection.maps(container)))


@app.command(
    epilog=_examples(
        "compare N44E005.hgt alps.frac", "compare aegean.geojson coast.frac --plot coast.png"
    )
)
@click.argument("source")
@click.argument("encoded", metavar="IN.frac")
@flags.plot
@flags.reading
@flags.running
@flags.json
def compare(source: str, encoded: str, json: bool, **options: Any) -> None:
    """Measure a .frac file against its source.

    The exit status is 1 if the bound or another promise is broken.
    """
    from fraccodec.container import opening
    from fraccodec.files import sources

    # Each file is opened by itself first, so that a message names the one at fault.
    with console.task(source):
        sources.checked(source)
    with console.task(encoded), opening.reading(encoded):
        pass
    with console.task(), console.progress_bar(encoded) as progress:
        report = fraccodec.compare_file(source, encoded, progress=progress, **options)
    title = f"{encoded} against {source}"
    print(text.as_json(report.as_dict()) if json else listings.report(title, report))
    if not report.ok:
        faults = [] if report.within_bound else ["the error is past the bound"]
        console.say("error", f"{title}: {'; '.join([*faults, *report.faults])}")
        sys.exit(console.FAILED)


@app.command(epilog=_examples("view alps.frac", "view coast.frac --port 8000 --no-browser"))
@click.argument("source", metavar="IN.frac")
@click.option(
    "--port",
    type=click.IntRange(0, 65535),
    default=0,
    metavar="N",
    help="The port on 127.0.0.1. Any free one by default.",
)
@click.option("--no-browser", is_flag=True, help="Only print the address.")
def view(source: str, port: int, no_browser: bool) -> None:
    """Show a .frac file in the browser, at any scale, until Ctrl-C."""
    import threading
    import webbrowser

    from fraccodec.viewer.server import Server
    from fraccodec.viewer.subject import Subject

    with console.task(source):
        file = fraccodec.open(source)
        subject = Subject(file, source)
    with console.task():
        server = Server(subject, port)
    with file, server:
        print(server.address, flush=True)
        print("Press Ctrl-C to stop.", file=sys.stderr)
        if not no_browser:
            # Some browsers return only when they are closed.
            threading.Thread(target=webbrowser.open, args=[server.address], daemon=True).start()
        server.serve_forever()


@app.command(epilog=_examples("verify alps.frac", "verify packed/*.frac"))
@click.argument("paths", nargs=-1, required=True, metavar="IN.frac...")
def verify(paths: tuple[str, ...]) -> None:
    """Check every checksum, and name each damaged tile or block."""
    status = 0
    for path in paths:
        with console.guarded(path, offer_salvage=True) as outcome:
            blocks = fraccodec.verify_file(path)
            print(f"{text.printable(path)}: intact (the head and {blocks:,} blocks)")
        status = max(status, outcome.status)
    sys.exit(status)
