"""The GEOR section: what a grid file keeps of its source. See spec/rasters.md."""

import math
import re
from dataclasses import dataclass, field
from typing import Any

from fraccodec import units
from fraccodec.container import Writer, pack
from fraccodec.grid import GridSpec
from fraccodec.grid.reader import GridReader
from fraccodec.raster.formats import Description, Raster, Transform
from fraccodec.raster.formats.samples import as_sample

TAG = "GEOR"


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


def write(writer: Writer, spec: GridSpec, record: Record) -> None:
    """Add the section, with only what differs from the defaults; or nothing, if nothing does."""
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
    if fields := {key: value for key, value, default in entries if value != default}:
        writer.add(TAG, pack(fields))


def read(reader: GridReader) -> Record:
    """The section, or its defaults for a bare array."""
    place = reader.georeferencing()
    values = place.values
    about = Description(
        crs=place.crs,
        transform=Transform(*place.transform) if place.transform else None,
        point=place.point,
        scale=place.scale,
        offset=place.offset,
        unit=place.unit,
        label=place.label,
        tags=values.get("tags", {}),
        band_tags=values.get("band_tags", {}),
        dataset=values.get("dataset"),
        axes=tuple(values["axes"]) if "axes" in values else None,
        axis_unit=units.symbol(values.get("axis_unit")),
        flipped=values.get("flipped", False),
    )
    return Record(
        about=about,
        unit=reader.unit,
        bound=None if place.bound == math.inf else place.bound,
        band=values.get("band"),
        rgb=values.get("rgb"),
        nodata=reader.spec.nodata if values.get("own_nodata") else None,
    )


def short(number: float) -> float:
    return int(number) if abs(number) < 1 << 32 and number == int(number) else float(number)
