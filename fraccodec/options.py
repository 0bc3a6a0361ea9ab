"""Everything a user can ask of `encode` and `decode`, checked before any file is opened."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from numbers import Integral, Real
from typing import Any, Literal

from fraccodec import limits
from fraccodec.errors import InputError
from fraccodec.parallel import thread_count
from fraccodec.settings import RESAMPLINGS, Progress, Settings
from fraccodec.units import Bound, parse_bound

KINDS = ("grid", "curves")
RGB_ENCODINGS = ("terrain-rgb", "terrarium")
COMPRESSIONS = ("none", "deflate", "zstd")

# Bands are counted from 1.
BandChoice = Literal["all"] | tuple[int, ...] | None
# A name, "all", names with commas between them, or several names.
LayerChoice = str | tuple[str, ...] | None

# The options, of either class, that mean nothing for each kind of data.
NOT_FOR = {
    "grid": ("layer", "line_column", "keep_topology", "min_size"),
    "curves": (
        *("keep_levels", "nodata", "band", "dataset", "rgb", "scheduler", "size", "hillshade"),
        *("compress", "cog", "band_error", "resampling", "side", "keep_drainage"),
    ),
}


@dataclass(frozen=True, kw_only=True)
class EncodeOptions:
    """How to read a source and encode it. `compare` uses the reading options too."""

    settings: Settings = field(default_factory=Settings)
    # None means lossless, or the pure IFS code if `settings.step` is given.
    max_error: Bound | None = None
    threads: int | None = None
    progress: Progress | None = None

    # Any source. `kind` settles text that could be either; `crs` overrides the source's.
    kind: str | None = None
    crs: str | None = None
    # The data set that was chosen in an archive, for the file to remember.
    member: str | None = None

    # Text sources. `columns` names x, y and z, by title or by number from 1.
    encoding: str | None = None
    separator: str | None = None
    decimal: str | None = None
    columns: tuple[str, ...] | None = None

    # Grids. `nodata` overrides the source's. `scheduler` is a Dask address, client or cluster.
    keep_levels: tuple[float, ...] = ()
    nodata: float | None = None
    band: BandChoice = None
    # In place of `max_error`, by the band's number in the source.
    band_error: Mapping[int, Bound] = field(default_factory=dict)
    dataset: str | None = None
    rgb: str | None = None
    scheduler: Any = None

    # Curves. `line_column` tells the lines of a table of vertices apart, by title or number.
    layer: LayerChoice = None
    line_column: str | None = None
    keep_topology: bool = True

    def __post_init__(self) -> None:
        thread_count(self.threads)
        _check_choice("kind", self.kind, KINDS)
        _check_choice("rgb", self.rgb, RGB_ENCODINGS)
        _check_choice("decimal", self.decimal, (".", ","))
        if self.columns is not None and len(self.columns) not in (2, 3):
            raise InputError("--columns must name x, y and perhaps z, as in lon,lat,height or 2,1")
        if not all(map(_is_finite, self.keep_levels)):
            raise InputError(f"--keep-level must be a finite number, not {self.keep_levels!r}")


@dataclass(frozen=True, kw_only=True)
class DecodeOptions:
    """What to decode and how. At most one of `scale`, `size` and `resolution` is given."""

    scale: float | None = None
    # Width, then height.
    size: tuple[int, int] | None = None
    resolution: Bound | None = None
    # West, south, east, north, in the data's coordinates. West > east crosses the antimeridian.
    bbox: tuple[float, float, float, float] | None = None
    detail: float = 1.0
    salvage: bool = False
    threads: int | None = None
    progress: Progress | None = None

    # Grids.
    band: BandChoice = None
    resampling: str | None = None
    hillshade: bool = False
    rgb: str | None = None
    dataset: str | None = None
    # None means deflate for a COG, and otherwise "none".
    compress: str | None = None
    cog: bool = False

    # Curves.
    layer: LayerChoice = None
    min_size: Bound | None = None

    def __post_init__(self) -> None:
        thread_count(self.threads)
        _check_choice("resampling", self.resampling, RESAMPLINGS)
        _check_choice("compress", self.compress, COMPRESSIONS)
        _check_choice("rgb", self.rgb, RGB_ENCODINGS)
        if sum(value is not None for value in (self.scale, self.size, self.resolution)) > 1:
            raise InputError("give only one of --scale, --size and --resolution")
        if self.scale is not None:
            if not (_is_finite(self.scale) and self.scale > 0):
                raise InputError(f"--scale must be a number above 0, not {self.scale!r}")
            limits.check(self.scale, limits.SCALE, "as a scale", "Choose a smaller --scale")
        if self.size is not None and not (len(self.size) == 2 and all(map(_is_count, self.size))):
            raise InputError(f"--size must be a width and a height of at least 1, not {self.size}")
        if self.resolution is not None and self.resolution.value == 0:
            raise InputError("--resolution must be above 0")
        if not (_is_finite(self.detail) and self.detail >= 0):
            raise InputError(f"--detail must be a number of at least 0, not {self.detail!r}")
        box = self.bbox
        if box is not None and not (len(box) == 4 and all(map(_is_finite, box))):
            raise InputError(f"--bbox must be four finite numbers, W S E N, not {box}")
        if box is not None and box[1] > box[3]:
            raise InputError(f"--bbox has its south above its north in {box}. The order is W S E N")


def layer_choice(given: Any) -> LayerChoice:
    if given is None or isinstance(given, str):
        return given
    names = tuple(given) if isinstance(given, Iterable) else ()
    if not (names and all(isinstance(name, str) for name in names)):
        raise InputError(f"--layer must be a name, several names or all, not {given!r}")
    return names if len(names) > 1 else names[0]


def layer_names(choice: str | tuple[str, ...], available: Sequence[str]) -> list[str]:
    """The layers that `choice` asks for. A layer's own name wins over any other meaning."""
    if choice == "all" and choice not in available:
        return list(available)
    given = [choice] if isinstance(choice, str) else choice
    names = [name for text in given for name in ([text] if text in available else text.split(","))]
    return list(dict.fromkeys(names))


def band_choice(given: Any) -> BandChoice:
    """From None, "all", a number or several numbers."""
    if given is None or (isinstance(given, str) and given == "all"):
        return None if given is None else "all"
    several = isinstance(given, Iterable) and not isinstance(given, str)
    numbers = tuple(given) if several else (given,)
    if not (numbers and all(map(_is_count, numbers))):
        raise InputError(f"--band counts from 1, so it cannot be {given!r}. Give numbers, or all")
    if len(set(numbers)) < len(numbers):
        raise InputError(f"--band names a band twice in {numbers}. Give each once")
    return tuple(map(int, numbers))


def band_errors(given: Any) -> dict[int, Bound]:
    """From None, or a map from the numbers of bands to their bounds."""
    if given is None:
        return {}
    if not (isinstance(given, Mapping) and all(map(_is_count, given))):
        raise InputError(f"--band-error must give bands from 1 their bounds, not {given!r}")
    return {int(band): parse_bound(bound, "--band-error") for band, bound in given.items()}


def refuse(options: EncodeOptions | DecodeOptions, names: Iterable[str], subject: str) -> None:
    """Refuse those of the options `names` that were given: they do not apply to `subject`."""

    def value(of: EncodeOptions | DecodeOptions, name: str) -> Any:
        return getattr(of, name, getattr(getattr(of, "settings", None), name, None))

    defaults = type(options)()
    for name in names:
        if value(options, name) != value(defaults, name):
            flag = {"keep_levels": "keep-level", "keep_topology": "no-topology"}.get(name, name)
            raise InputError(
                f"--{flag.replace('_', '-')} does not apply to {subject}. Leave it out"
            )


def _check_choice(name: str, value: str | None, choices: tuple[str, ...]) -> None:
    if value is not None and value not in choices:
        raise InputError(f"--{name} must be {' or '.join(map(repr, choices))}, not {value!r}")


def _is_finite(value: Any) -> bool:
    return isinstance(value, Real) and math.isfinite(value)


def _is_count(value: Any) -> bool:
    return isinstance(value, Integral) and int(value) >= 1
