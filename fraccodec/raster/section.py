"""The GEOR section: what a grid file keeps of its source. See spec/rasters.md."""

import math
import re
from dataclasses import dataclass, field
from typing import Any

from fraccodec import units
from fraccodec.container import Fields, Reader, Writer, pack, unpack
from fraccodec.errors import CorruptError
from fraccodec.grid import GridSpec
from fraccodec.options import RGB_ENCODINGS
from fraccodec.raster.formats import Description, Raster, Transform
from fraccodec.raster.formats.samples import as_sample

TAG = "GEOR"
_KEYS = (
    *("crs", "place", "point", "scale", "offset", "unit", "bound", "label", "tags", "band_tags"),
    *("dataset", "axes", "axis_unit", "flipped", "band", "rgb", "own_nodata"),
)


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


def read(container: Reader, spec: GridSpec) -> Record:
    """The section, or its defaults for a bare array."""
    if container.count(TAG) > 1:
        raise CorruptError(f"section {TAG} has more than one block")
    what = "the georeferencing"
    fields = unpack(container.block(TAG), what) if container.count(TAG) else Fields({}, what)
    fields.allow(_KEYS)
    unit = container.meta.get("unit", str, None)
    about = Description(
        crs=_crs(fields),
        transform=_transform(fields),
        point=fields.get("point", bool, False),
        scale=_finite(fields, "scale", 1.0),
        offset=_finite(fields, "offset", 0.0),
        unit=fields.get("unit", str, unit) or None,
        label=fields.get("label", str, None),
        tags=_tags(fields, "tags"),
        band_tags=_tags(fields, "band_tags"),
        dataset=fields.get("dataset", str, None),
        axes=_axes(fields),
        axis_unit=units.symbol(fields.get("axis_unit", str, None)),
        flipped=fields.get("flipped", bool, False),
    )
    if about.scale == 0:
        raise fields.invalid("scale")
    bound = spec.bound
    if "bound" in fields and (bound := _finite(fields, "bound", 0.0)) < 0:
        raise fields.invalid("bound")
    return Record(
        about=about,
        unit=unit,
        bound=bound,
        band=fields.integer("band", 1, 1 << 32, None),
        rgb=fields.choice("rgb", RGB_ENCODINGS, None),
        nodata=spec.nodata if fields.get("own_nodata", bool, False) else None,
    )


def short(number: float) -> float:
    return int(number) if abs(number) < 1 << 32 and number == int(number) else float(number)


def _finite(fields: Fields, key: str, default: float) -> float:
    if not math.isfinite(number := fields.number(key, default)):
        raise fields.invalid(key)
    return number


def _crs(fields: Fields) -> str | None:
    if type(fields.values.get("crs")) is int:
        return f"EPSG:{fields.integer('crs', 1, 10**9 - 1)}"
    return fields.get("crs", str, None) or None


def _transform(fields: Fields) -> Transform | None:
    if "place" not in fields:
        return None
    place = fields.numbers("place")
    if len(place) not in (4, 6):
        raise fields.invalid("place")
    c, f, a, e, b, d = (*place, 0.0, 0.0)[:6]
    return Transform(a, b, c, d, e, f)


def _axes(fields: Fields) -> tuple[str, str] | None:
    axes = fields.get("axes", list, None)
    if axes is not None and [type(name) for name in axes] != [str, str]:
        raise fields.invalid("axes")
    return None if axes is None else (axes[0], axes[1])


def _tags(fields: Fields, key: str) -> dict[str, Any]:
    tags = fields.get(key, dict, {})
    for name, value in tags.items():
        items = value if type(value) is list else [value]
        if type(name) is not str or any(type(item) not in (str, int, float) for item in items):
            raise fields.invalid(key)
    return tags
