"""The GEOR section: what a grid file keeps of its source. See spec/rasters.md."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any

from fraccodec import units
from fraccodec.container import Writer, pack
from fraccodec.grid import GridSpec
from fraccodec.grid.arrays import joined
from fraccodec.grid.reader import GridReader
from fraccodec.raster.formats import Description, Raster, Transform, stacks
from fraccodec.raster.formats.samples import as_sample

TAG = "GEOR"
# The keys that hold for all bands.
_SHARED = ("crs", "place", "point", "tags", "axis_unit", "axes", "flipped")


@dataclass(frozen=True, kw_only=True)
class Record:
    """`unit` and `bound` are those of the heights; the rest is what the user said of the source."""

    about: Description = field(default_factory=Description)
    unit: str | None = None
    bound: float | None = 0.0
    band: int | None = None
    rgb: str | None = None
    nodata: float | None = None

    def raster(self, spec: GridSpec) -> Raster:
        # An array can be encoded with a nodata value that none of its samples could have.
        nodata = None if spec.nodata is None else as_sample(spec.nodata, spec.dtype)
        return Raster(spec.shape, spec.dtype, nodata, spec.masked, self.about)


def write(writer: Writer, specs: Sequence[GridSpec], records: Sequence[Record]) -> None:
    """Add the section, with only what differs from the defaults; or nothing, if nothing does."""
    abouts = stacks.sharing_tags([record.about for record in records])
    bands = [
        _fields(spec, replace(record, about=about))
        for spec, record, about in zip(specs, records, abouts, strict=True)
    ]
    if any(bands):
        writer.add(TAG, pack(joined(bands, _SHARED)))


def _fields(spec: GridSpec, record: Record) -> dict[str, Any]:
    about, t = record.about, record.about.transform
    code = re.fullmatch(r"EPSG:(\d+)", about.crs or "")
    place = t and [t.c, t.f, t.a, t.e, *((t.b, t.d) if t.rotated else ())]
    entries: tuple[tuple[str, Any, Any], ...] = (
        ("crs", int(code[1]) if code else about.crs, None),
        ("place", place and [short(number) for number in place], None),
        ("point", about.point, False),
        ("scale", short(about.scale), 1),
        ("offset", short(about.offset), 0),
        ("unit", about.unit or "", record.unit or ""),
        ("bound", record.bound and short(record.bound), spec.bound),
        ("label", about.label, None),
        ("tags", dict(about.tags), {}),
        ("band_tags", dict(about.band_tags), {}),
        ("dataset", about.dataset, None),
        ("axes", about.axes and list(about.axes), None),
        ("axis_unit", about.axis_unit, None),
        ("flipped", about.flipped, False),
        ("band", record.band, None),
        ("rgb", record.rgb, None),
        ("own_nodata", record.nodata is not None, False),
    )
    return {key: value for key, value, default in entries if value != default}


def read(reader: GridReader) -> list[Record]:
    """That of each band. A bare array has the defaults."""
    place = reader.georeferencing()
    values = place.values
    shared = Description(
        crs=place.crs,
        transform=Transform(*place.transform) if place.transform else None,
        point=place.point,
        tags=values.get("tags", {}),
        axes=tuple(values["axes"]) if "axes" in values else None,
        axis_unit=units.symbol(values.get("axis_unit")),
        flipped=values.get("flipped", False),
    )
    records = []
    for band, meaning, own in zip(
        reader.each_band(),
        place.bands,
        values.get("bands", [values] * reader.band_count),
        strict=True,
    ):
        about = replace(
            shared,
            scale=meaning.scale,
            offset=meaning.offset,
            unit=meaning.unit,
            label=meaning.label,
            band_tags=own.get("band_tags", {}),
            dataset=own.get("dataset"),
        )
        record = Record(
            about=stacks.lifted(about) if reader.band_count > 1 else about,
            unit=band.unit,
            bound=None if meaning.bound == math.inf else meaning.bound,
            band=own.get("band"),
            rgb=own.get("rgb"),
            nodata=band.spec.nodata if own.get("own_nodata") else None,
        )
        records.append(record)
    return records


def short(number: float) -> float:
    return int(number) if abs(number) < 1 << 32 and number == int(number) else float(number)
