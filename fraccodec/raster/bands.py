"""Which bands a request means, and one report for several."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path

from fraccodec import limits
from fraccodec.errors import InputError
from fraccodec.grid.reader import GridReader
from fraccodec.options import BandChoice
from fraccodec.raster import formats
from fraccodec.raster.formats import Choices, Raster, slices
from fraccodec.raster.section import Record
from fraccodec.report import Report
from fraccodec.settings import Progress


def of_source(source: Path, choices: Choices, wanted: BandChoice) -> dict[int | None, Choices]:
    """What opens each band, by its number; by None if no band was named.

    "all" counts on through the variables of a netCDF, HDF5 or Zarr source, unless one is chosen.
    """
    if wanted is None:
        return {None: choices}
    if wanted != "all":
        return {band: replace(choices, band=band) for band in wanted}
    if "band" in formats.reader_for(source, choices).refused:
        return {1: choices}
    first = replace(choices, band=1, any_dataset=choices.dataset is None)
    with formats.open_source(source, first) as opened:
        bands, datasets = opened.bands, opened.datasets if first.any_dataset else ()
    _check_count(len(bands))
    if len(datasets) < 2:
        return {band: replace(choices, band=band) for band in bands}
    found: list[Choices] = []
    for dataset in datasets:
        with formats.open_source(source, replace(choices, band=1, dataset=dataset)) as opened:
            _check_count(len(found) + len(opened.bands))
            found += [replace(choices, band=band, dataset=dataset) for band in opened.bands]
    return dict(enumerate(found, 1))


def _check_count(count: int) -> None:
    limits.check(count, limits.BANDS, "bands", "List fewer in --band")


def check_together(rasters: Sequence[Raster], tiles: int, name: str) -> None:
    """Refuse bands of `tiles` tiles each that cannot be in one file."""
    _check_count(len(rasters))
    limits.check(len(rasters) * tiles, limits.TILES, "tiles", "List fewer bands in --band")
    places = {_place(raster): raster.about.dataset for raster in rasters}
    if len(places) > 1:
        one, other, *_ = places.values()
        raise InputError(
            f"{name}: {one} and {other} are not on the same grid, so they cannot be bands of one "
            "file. Choose one with --dataset"
        )


def _place(raster: Raster) -> tuple[object, ...]:
    about = raster.about
    return raster.shape, about.crs, about.transform, about.point, about.flipped


def of_file(reader: GridReader, wanted: BandChoice) -> list[GridReader]:
    """The readers of some bands of a .frac file, or of all."""
    if isinstance(wanted, tuple):
        return [reader.of_band(band) for band in wanted]
    return reader.each_band()


def name_of(record: Record) -> str | None:
    """Its description or else its variable's name, with its date and the like."""
    parts = (record.about.label or record.about.dataset, slices.summary(record.about))
    return ", ".join(filter(None, parts)) or None


def share_of(progress: Progress | None, index: int, count: int) -> Progress | None:
    """For one of `count` equal pieces of work."""
    if progress is None:
        return None
    return lambda done, total: progress(index * total + done, count * total)


def loosest(bounds: Sequence[float | None]) -> float | None:
    return max(bounds, key=lambda bound: math.inf if bound is None else bound)


def common_unit(units: Sequence[str | None]) -> str | None:
    return units[0] if len(set(units)) == 1 else None


def summed(reports: Mapping[int, Report], records: Sequence[Record]) -> Report:
    """The largest bound and errors of these bands, and a list of each one's own."""
    each = list(reports.values())
    size = {key: each[0].details[key] for key in ("width", "height")}
    listed, faults = [], []
    for band, report in reports.items():
        errors = {key: getattr(report, key) for key in ("bound", "max_error", "rmse", "unit")}
        rest = {key: value for key, value in report.details.items() if key not in size}
        listed.append({"band": band, "name": name_of(records[band - 1]), **errors, **rest})
        past = ["the error is past its bound"] * (not report.within_bound)
        faults += [f"band {band}: {fault}" for fault in (*past, *report.faults)]
    return replace(
        each[0],
        count=sum(report.count for report in each),
        raw_bytes=sum(report.raw_bytes for report in each),
        bound=loosest([report.bound for report in each]),
        max_error=max(report.max_error for report in each),
        rmse=max(report.rmse for report in each),
        unit=common_unit([report.unit for report in each]),
        details=size | {"bands": listed},
        faults=tuple(faults),
    )
