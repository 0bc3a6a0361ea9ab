"""Grids in containers, and the public functions for arrays."""

import math
from collections.abc import Callable, Collection, Iterable, Iterator
from numbers import Integral
from typing import Any

import numpy as np

from fraccodec import limits
from fraccodec.container import Reader, Writer
from fraccodec.errors import CorruptError, InputError
from fraccodec.grid import (
    Axis,
    EncodedTile,
    ErrorSums,
    GridSpec,
    View,
    Window,
    encode_tile,
    plan_grid,
)
from fraccodec.grid.decoder import GridDecoder
from fraccodec.grid.geometry import PART_STRIDES
from fraccodec.grid.guide import fit_code, guide_at, load_surface
from fraccodec.grid.maps import FACTOR_UNIT
from fraccodec.parallel import ordered_map
from fraccodec.settings import Progress, Settings, real_number

# Block n of each of these sections belongs to tile n. They run from coarse to fine.
TILE_TAGS = ("TIL0", "TIL1", "TIL2")
CODE_TAG = "CODE"
_TAGS = (*TILE_TAGS, CODE_TAG, "GEOR")
# The dimension of a large grid is taken from this many of its tiles.
_DIMENSION_TILES = 64


def add_tiles(writer: Writer, tiles: Iterable[EncodedTile]) -> ErrorSums:
    """Append tiles, which must come in order."""
    errors = ErrorSums()
    for tile in tiles:
        for tag, block in zip(TILE_TAGS, tile.blocks, strict=True):
            writer.add(tag, block)
        errors += tile.errors
    return errors


def write_grid(
    writer: Writer,
    spec: GridSpec,
    settings: Settings,
    read: Callable[[Window], np.ndarray],
    *,
    threads: int | None = None,
    progress: Progress | None = None,
) -> ErrorSums:
    """Encode a grid tile by tile. `read` is only ever called on this thread."""
    windows = map(spec.tiling.window, range(len(spec.tiling)))
    parts: Iterable[np.ndarray] = map(read, windows)
    surface = None
    if spec.model != "recurrent":
        # A papers' model is one code for the whole grid.
        whole = read(Window(0, 0, *spec.shape))
        code = fit_code(spec, settings, whole)
        writer.add(CODE_TAG, code)
        parts, surface = (whole[window.slices] for window in windows), load_surface(spec, code)

    def encode(job: tuple[int, np.ndarray]) -> EncodedTile:
        number, samples = job
        guide = None if surface is None else guide_at(surface, spec.tiling.window(number), 1)
        return encode_tile(spec, settings, number, samples, guide)

    def reported(tiles: Iterable[EncodedTile]) -> Iterator[EncodedTile]:
        for done, tile in enumerate(tiles, 1):
            yield tile
            if progress is not None:
                progress(done, len(spec.tiling))

    return add_tiles(writer, reported(ordered_map(encode, enumerate(parts), threads)))


class GridReader:
    """Reads views of the grid in a container. With `salvage`, views are masked where lost."""

    def __init__(
        self, container: Reader, salvage: bool = False, extra_tags: Collection[str] = ()
    ) -> None:
        if container.meta.choice("kind", ("grid", "curves")) != "grid":
            raise InputError("this file holds curves, not a grid. Use decode_curves")
        self.spec = GridSpec.from_fields(container.meta)
        container.allow((*_TAGS, *extra_tags))
        if any(container.count(tag) != len(self.spec.tiling) for tag in TILE_TAGS):
            raise CorruptError("its index does not list every tile")
        if container.count(CODE_TAG) != (self.spec.model != "recurrent"):
            raise CorruptError("its model and its sections do not agree")
        self._surface = None
        if container.count(CODE_TAG):
            self._surface = load_surface(self.spec, container.block(CODE_TAG))
        self._decoder = GridDecoder(
            self.spec,
            lambda tile, part: container.block(TILE_TAGS[part], tile),
            self._surface,
            salvage,
        )

    @property
    def lost(self) -> list[int]:
        """The tiles found damaged so far."""
        return self._decoder.lost

    def view(self, scale: float = 1, window: Iterable[int] | None = None) -> View:
        scale = real_number("scale", scale)
        if not 0 < scale < math.inf:
            raise InputError(f"scale must be a positive number, not {scale}")
        limits.check(scale, limits.SCALE, "as a scale", "Choose a smaller scale")
        # Every smaller scale gives the same single sample.
        scale = max(scale, 0.5 / (limits.GRID_SIDE + 1))
        row, col, height, width = self._window(window)
        return View(Axis.over(row, height, scale), Axis.over(col, width, scale))

    def dtype(self, view: View) -> np.dtype:
        return self._decoder.dtype(view)

    def read(self, view: View, *, detail: float = 1.0, threads: int | None = None) -> np.ndarray:
        _check(view, detail, limits.SAMPLES_IN_MEMORY)
        return self._decoder.read(view, detail, threads)

    def pieces(
        self, view: View, *, detail: float = 1.0, threads: int | None = None
    ) -> Iterator[tuple[Window, np.ndarray]]:
        """The view in blocks of 512 samples a side, row by row."""
        _check(view, detail, limits.SAMPLES_TO_FILE)
        return self._decoder.pieces(view, detail, threads)

    def maps(self) -> Iterator[dict[str, Any]]:
        if self._surface is not None:
            yield from self._surface.maps()
            return
        for number in range(len(self.spec.tiling)):
            if (maps := self._decoder.tile(number, PART_STRIDES[0]).maps) is not None:
                yield from maps.listing(self.spec.tiling.window(number))

    def dimension(self) -> float | None:
        """The box-counting dimension of the attractor, from the factors."""
        if self._surface is not None:
            return self._surface.dimension()
        # Each domain is four cells' worth, so oscillation grows by four times the mean factor.
        count = len(self.spec.tiling)
        numbers = range(0, count, -(-count // _DIMENSION_TILES))
        found = (self._decoder.tile(number, PART_STRIDES[0]).maps for number in numbers)
        sizes = [np.abs(maps.factors).ravel() for maps in found if maps is not None]
        mean = float(np.concatenate(sizes).mean()) * FACTOR_UNIT if sizes else 0.0
        return 2 + math.log2(max(1.0, 2 * mean))

    def _window(self, window: Iterable[int] | None) -> Window:
        rows, cols = self.spec.shape
        if window is None:
            return Window(0, 0, rows, cols)
        sides = list(window) if isinstance(window, Iterable) else []
        if len(sides) != 4 or not all(isinstance(side, Integral) for side in sides):
            raise InputError(f"window must be (row, col, height, width) in samples, not {window!r}")
        row, col, height, width = map(int, sides)
        if not (0 <= row < row + height <= rows and 0 <= col < col + width <= cols):
            raise InputError(
                f"the window {(row, col, height, width)} is empty or reaches outside the grid. "
                f"Keep it within {rows} rows and {cols} columns"
            )
        return Window(row, col, height, width)


def _check(view: View, detail: float, most_samples: int) -> None:
    if not 0 <= real_number("detail", detail) < math.inf:
        raise InputError(f"detail must be 0 or more, not {detail}")
    remedy = "Choose a smaller scale or a smaller window"
    limits.check(max(view.rows.scale, view.cols.scale), limits.SCALE, "as a scale", remedy)
    limits.check(max(view.shape), limits.GRID_SIDE, "output samples on a side", remedy)
    limits.check(math.prod(view.shape), most_samples, "output samples", remedy)


def encode_grid(
    heights: Any,
    *,
    max_error: float = 0,
    nodata: float | None = None,
    keep_levels: Iterable[float] = (),
    model: str = "recurrent",
    factors: str = "hull",
    step: int | None = None,
    effort: str = "default",
    threads: int | None = None,
) -> bytes:
    """Compress a 2D array so that no valid sample moves by more than `max_error`.

    Samples equal to `nodata`, NaN, infinities and the mask of a masked array come back in place.
    Samples equal to one of `keep_levels` stay exactly there, and no other sample crosses it.
    A `step` with no `max_error` stores a pure IFS code, which has no bound.
    """
    try:
        array = np.asanyarray(heights)
    except ValueError:
        raise InputError("heights must be a 2D array, with rows of equal length") from None
    settings = Settings(model, factors, step, effort)
    spec = plan_grid(
        array.shape,
        array.dtype,
        settings,
        max_error=None if step is not None and not max_error else max_error,
        nodata=nodata,
        keep_levels=keep_levels,
        masked=np.ma.is_masked(array),
    )
    writer = Writer()
    write_grid(writer, spec, settings, lambda window: array[window.slices], threads=threads)
    return writer.to_bytes(spec.fields())


def decode_grid(
    blob: bytes,
    *,
    scale: float = 1,
    window: Iterable[int] | None = None,
    detail: float = 1.0,
    threads: int | None = None,
) -> np.ndarray:
    """Rebuild a grid, or the `window` (row, col, height, width) of it, at any `scale`.

    Output sample `i` lies at source position `i / scale` from the window's corner. Past scale 1
    the detail is synthetic; `detail` scales it, and 0 is smooth interpolation.
    """
    reader = GridReader(Reader.from_bytes(blob))
    return reader.read(reader.view(scale, window), detail=detail, threads=threads)
