"""Lines in memory to a container and back."""

import math
from collections.abc import Collection, Iterable, Iterator, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from fraccodec import container, limits
from fraccodec.curve import encoder
from fraccodec.curve.decoder import Decoder
from fraccodec.curve.header import Coding, Header
from fraccodec.curve.lines import Floats, Integers, Lines
from fraccodec.errors import CorruptError, InputError
from fraccodec.parallel import thread_count
from fraccodec.settings import CURVE_MODELS, Progress, Settings, real_number

TAG = "CURV"
# The sections in which a file made from features describes them. Its lines stand without them.
_FEATURE_TAGS = ("FEAT", "FATT")


def write_curves(
    writer: container.Writer,
    lines: Lines,
    settings: Settings,
    *,
    max_error: float,
    geodesic: bool = False,
    z_scale: float = 1.0,
    keep_topology: bool = True,
    threads: int | None = None,
    progress: Progress | None = None,
) -> dict[str, Any]:
    """Add the section of `lines` to `writer`, and return the head's fields.

    With `geodesic`, x and y are longitude and latitude in degrees and the bound is in metres.
    `z_scale` is the length of a unit of z in the bound's unit.
    """
    settings.check(CURVE_MODELS)
    max_error = real_number("max_error", max_error)
    if not 0 <= max_error < math.inf:
        raise InputError(f"max_error must be finite and not negative, not {max_error}")
    header, blocks = encoder.encode(
        lines,
        settings,
        max_error=max_error,
        geodesic=geodesic,
        z_scale=z_scale,
        keep_topology=bool(keep_topology),
        threads=thread_count(threads),
        progress=progress,
    )
    writer.add(TAG, header.pack())
    for block in blocks:
        writer.add(TAG, block)
    fields: dict[str, Any] = {"kind": "curves"}
    if max_error:
        fields["bound"] = int(max_error) if max_error % 1 == 0 and max_error < 2**32 else max_error
    if header.coding == Coding.CODES:
        fields.setdefault("bound", math.inf)
        fields["model"] = settings.model
    return fields


class CurveReader:
    """Reads the lines of a container. With `salvage`, a line that is lost comes back empty."""

    def __init__(
        self,
        source: container.Reader,
        salvage: bool = False,
        extra_tags: Collection[str] = _FEATURE_TAGS,
    ) -> None:
        meta = source.meta
        if meta.choice("kind", ("grid", "curves")) != "curves":
            raise InputError("this file holds a grid, not curves. Use decode_grid")
        meta.allow(("kind", "bound", "model", "unit"))
        source.allow((TAG, *extra_tags))
        self.model = meta.choice("model", CURVE_MODELS, "recurrent")
        header = Header.parse(source.block(TAG), source.count(TAG) - 1)
        coded = header.coding == Coding.CODES
        if coded == (self.model == "recurrent"):
            raise CorruptError("its model and its coding of curves disagree")
        bound = meta.number("bound", 0.0, low=0)
        if (bound == math.inf and not coded) or (header.coding != Coding.EXACT and not bound):
            raise meta.invalid("bound")
        # None for a pure IFS code.
        self.bound = None if bound == math.inf else bound
        self.count, self.geodesic = header.lines, header.geodesic
        self.keeps_topology = header.keeps_topology
        self._decoder = Decoder(header, self.model, lambda n: source.block(TAG, n + 1), salvage)

    @property
    def lost(self) -> set[int]:
        """The lines found damaged so far."""
        return self._decoder.lost

    def check_count(self) -> None:
        """Raise unless the file has as many lines as it claims, before work is done for each."""
        self._decoder.all_lines()

    def select(self, bbox: Sequence[float]) -> Integers:
        """The lines whose boxes meet west, south, east and north, and perhaps a few close by."""
        return self._decoder.select(bbox)

    def read(
        self,
        numbers: ArrayLike | None = None,
        *,
        scale: float = 1,
        resolution: float | None = None,
        detail: float = 1.0,
        threads: int | None = None,
    ) -> Lines:
        """`resolution` is the longest segment in plan, in the bound's unit."""
        scale, detail = real_number("scale", scale), real_number("detail", detail)
        if not 0 < scale < math.inf:
            raise InputError(f"scale must be a positive number, not {scale}")
        limits.check(scale, limits.SCALE, "as a scale", "Choose a smaller scale")
        if resolution is not None and not real_number("resolution", resolution) > 0:
            raise InputError(f"resolution must be a positive number, not {resolution}")
        if not 0 <= detail <= 1:
            raise InputError(
                f"detail must be from 0 to 1 for curves, not {detail}: more would break the bound"
            )
        numbers = self._numbers(numbers)
        return self._decoder.read(numbers, scale, resolution, detail, thread_count(threads))

    def knots(self, numbers: ArrayLike | None = None) -> Lines:
        return self._decoder.knots(self._numbers(numbers))

    def maps(self) -> Iterator[dict[str, Any]]:
        return self._decoder.maps()

    def dimension(self) -> float | None:
        """The box-counting dimension of the attractor, from the factors."""
        return self._decoder.dimension()

    def _numbers(self, numbers: ArrayLike | None) -> Integers:
        if numbers is None:
            return self._decoder.all_lines()
        chosen = np.asarray(numbers, np.int64).ravel()
        if ((chosen < 0) | (chosen >= self.count)).any():
            raise InputError(f"the file has {self.count:,} lines, numbered from 0")
        return chosen


def encode_curves(
    lines: Iterable[ArrayLike],
    *,
    max_error: float = 0,
    keep_topology: bool = True,
    model: str = "recurrent",
    factors: str = "hull",
    step: int | None = None,
    effort: str = "default",
    threads: int | None = None,
) -> bytes:
    """Compress lines of shape (n, 2) or (n, 3) to within a Hausdorff distance of `max_error`.

    A line is closed if its ends are equal. With `keep_topology`, lines gain no crossings, rings
    keep their sides and winding, and shared vertices and borders stay shared. A `step` with no
    `max_error` stores a pure IFS code, which has no bound.
    """
    with container.Writer() as writer:
        fields = write_curves(
            writer,
            Lines.from_arrays(lines),
            Settings(model, factors, step, effort),
            max_error=max_error,
            keep_topology=keep_topology,
            threads=threads,
        )
        return writer.to_bytes(fields)


def decode_curves(blob: bytes, *, scale: float = 1, detail: float = 1.0) -> list[Floats]:
    """The lines of a .frac file.

    Each doubling of `scale` is one more iteration, whose detail is synthetic; `detail`, from 0 to
    1, scales it. A `scale` below 1 gives an overview with fewer vertices.
    """
    return list(CurveReader(container.Reader.from_bytes(blob)).read(scale=scale, detail=detail))
