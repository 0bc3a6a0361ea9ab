"""Lines in memory to a container and back."""

import math
from collections.abc import Iterable
from typing import Any

from numpy.typing import ArrayLike

from fraccodec import container
from fraccodec.curve import encoder
from fraccodec.curve.header import Coding
from fraccodec.curve.lines import Floats, Lines
from fraccodec.curve.reader import CurveReader
from fraccodec.errors import InputError
from fraccodec.parallel import thread_count
from fraccodec.settings import CURVE_MODELS, Progress, Settings, real_number

TAG, TEXTURES = "CURV", "txtr"


def write_curves(
    writer: container.Writer,
    lines: Lines,
    settings: Settings,
    *,
    max_error: float,
    geodesic: bool = False,
    degrees: bool = False,
    z_scale: float = 1.0,
    keep_topology: bool = True,
    threads: int | None = None,
    progress: Progress | None = None,
) -> dict[str, Any]:
    """Add the section of `lines` to `writer`, and return the head's fields.

    With `geodesic`, x and y are longitude and latitude in degrees and the bound is in metres.
    With `degrees` they are so too, and the bound is in degrees.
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
        degrees=degrees,
        z_scale=z_scale,
        keep_topology=bool(keep_topology),
        threads=thread_count(threads),
        progress=progress,
    )
    writer.add(TAG, header.pack())
    textures = []
    for block in blocks:
        writer.add(TAG, block.pieces)
        textures.append(block.textures)
    # Without the section, a reader presumes textures wherever there are maps.
    if any(textures) or header.roughness:
        for each in textures:
            writer.add(TEXTURES, each)
    fields: dict[str, Any] = {"kind": "curves"}
    if max_error:
        fields["bound"] = int(max_error) if max_error % 1 == 0 and max_error < 2**32 else max_error
    if header.coding == Coding.CODES:
        fields.setdefault("bound", math.inf)
        fields["model"] = settings.model
    return fields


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
    1, scales it. A `detail` above 1, up to 3, gives natural detail within so many bounds. A `scale`
    below 1 gives an overview with fewer vertices.
    """
    reader = CurveReader.open(container.Reader.from_bytes(blob))
    return list(reader.read(scale=scale, detail=detail))
