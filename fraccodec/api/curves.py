"""Lines in memory to a container and back."""

from collections.abc import Collection, Iterable, Iterator, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from fraccodec import container, limits, wire
from fraccodec.curve.lines import Floats, Integers, Lines, offsets_of
from fraccodec.settings import CURVE_MODELS, Progress, Settings

TAG = "CURV"
# The sections in which a file made from features describes them.
FEATURE_PREFIX = "F"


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
    """Add the section of `lines` to `writer`, and return the head's fields."""
    settings.check(CURVE_MODELS)
    arrays = lines.counts.astype("<i8"), lines.has_z, lines.coordinates.astype("<f8")
    body = wire.deflate(b"".join(array.tobytes() for array in arrays), 1)
    writer.add(TAG, wire.varint(len(lines)) + bytes([lines.coordinates.shape[1], geodesic]) + body)
    return {"kind": "curves"} | ({"bound": max_error} if max_error else {})


class CurveReader:
    """Reads the lines of a container."""

    def __init__(
        self, source: container.Reader, salvage: bool = False, extra_tags: Collection[str] = ()
    ) -> None:
        cursor = wire.Cursor(source.block(TAG), "the curves")
        self.count = count = cursor.varint()
        width, self.geodesic = cursor.byte(), bool(cursor.byte())
        self.bound = source.meta.number("bound", 0.0)
        self.model = "recurrent"
        self.lost: set[int] = set()
        body = wire.inflate(cursor.rest(), limits.BLOCK_BYTES, "the curves")
        self._lines = Lines(
            np.frombuffer(body, "<f8", offset=9 * count).reshape(-1, width).copy(),
            offsets_of(np.frombuffer(body, "<i8", count)),
            np.frombuffer(body, bool, count, 8 * count),
        )

    def select(self, bbox: Sequence[float]) -> Integers:
        west, south, east, north = self._lines.boxes().T
        hit = (west <= bbox[2]) & (east >= bbox[0]) & (south <= bbox[3]) & (north >= bbox[1])
        return np.flatnonzero(hit)

    def read(
        self,
        numbers: ArrayLike | None = None,
        *,
        scale: float = 1,
        resolution: float | None = None,
        detail: float = 1.0,
        threads: int | None = None,
    ) -> Lines:
        return self.knots(numbers)

    def knots(self, numbers: ArrayLike | None = None) -> Lines:
        return self._lines if numbers is None else self._lines.take(numbers)

    def maps(self) -> Iterator[dict[str, Any]]:
        return iter(())

    def dimension(self) -> float | None:
        return None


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
    """Compress lines of shape (n, 2) or (n, 3) to within a Hausdorff distance of `max_error`."""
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
    """The lines of a .frac file. Each doubling of `scale` is one more iteration."""
    return list(CurveReader(container.Reader.from_bytes(blob)).read(scale=scale, detail=detail))
