"""Draws any view of a grid from its tiles."""

import threading
from collections.abc import Callable, Iterator
from functools import lru_cache, partial
from itertools import product

import numpy as np

from fraccodec.errors import CorruptError
from fraccodec.grid import resample
from fraccodec.grid.geometry import TILE_SIDE, View, Window, level_shape
from fraccodec.grid.guide import Surface, add_attractor, guide_at
from fraccodec.grid.maps import Texture, fades
from fraccodec.grid.spec import GridSpec
from fraccodec.grid.tile import DecodedTile, decode_tile
from fraccodec.parallel import ordered_map

# Enough for the tiles around each piece that the threads are working on.
_CACHED_TILES = 24
# Pieces are drawn in parts whose patches and iterations stay within about this many samples a side.
_WORK_SIDE = 1100


class GridDecoder:
    """`block(tile, part)` fetches bytes. `surface` is the attractor of a papers' model.

    With `salvage`, a damaged tile is noted in `lost` and its samples are masked.
    """

    def __init__(
        self,
        spec: GridSpec,
        block: Callable[[int, int], bytes],
        surface: Surface | None = None,
        salvage: bool = False,
    ) -> None:
        self.spec, self._block, self.surface, self._salvage = spec, block, surface, salvage
        self._lost: set[int] = set()
        self._lock = threading.Lock()

    @property
    def lost(self) -> list[int]:
        with self._lock:
            return sorted(self._lost)

    def dtype(self, view: View) -> np.dtype:
        source = self.spec.dtype
        return np.result_type(source, np.float32) if view.interpolated else source

    def tile(self, number: int, stride: int, out: np.ndarray | None = None) -> DecodedTile:
        window = self.spec.tiling.window(number)
        guide = None if self.surface is None else partial(guide_at, self.surface, window)
        try:
            block = partial(self._block, number)
            return decode_tile(self.spec, number, block, stride, guide, out)
        except CorruptError as error:
            if not self._salvage:
                where = f"tile {number} (row {window.row}, column {window.col})"
                raise CorruptError(f"{where}: {error.cause}") from None
        with self._lock:
            self._lost.add(number)
        shape = level_shape(window.shape, stride)
        return DecodedTile(
            np.full(shape, self.spec.blank, self.spec.dtype), np.ones(shape, bool), None
        )

    def read(self, view: View, detail: float, threads: int | None) -> np.ndarray:
        """The whole view; a masked array if the grid has a mask or is being salvaged."""
        drawing = _Drawing(self, view, detail)
        if not view.interpolated:
            return drawing.copy(view, threads)
        out = self.empty(view.shape, self.dtype(view))
        for window, piece in drawing.pieces(threads):
            out[window.slices] = piece
        return out

    def pieces(
        self, view: View, detail: float, threads: int | None
    ) -> Iterator[tuple[Window, np.ndarray]]:
        return _Drawing(self, view, detail).pieces(threads)

    @property
    def has_mask(self) -> bool:
        return self.spec.masked or self._salvage

    def empty(self, shape: tuple[int, int], dtype: np.dtype) -> np.ndarray:
        out = np.empty(shape, dtype)
        return np.ma.MaskedArray(out, np.zeros(shape, bool)) if self.has_mask else out


class _Drawing:
    """One view in the making, with the tiles that its pieces share."""

    def __init__(self, decoder: GridDecoder, view: View, detail: float) -> None:
        self._decoder, self._spec, self._view, self._detail = decoder, decoder.spec, view, detail
        self._stride = view.stride
        self._tile = lru_cache(_CACHED_TILES)(lambda number: decoder.tile(number, view.stride))
        self._texture = lru_cache(_CACHED_TILES // 2)(self._make_texture)

    def pieces(self, threads: int | None) -> Iterator[tuple[Window, np.ndarray]]:
        def draw(window: Window) -> tuple[Window, np.ndarray]:
            part = self._view.part(window)
            if not part.interpolated:
                return window, self.copy(part, 1, shared=True)
            with np.errstate(all="ignore"):
                return window, self._interpolate(part)

        return ordered_map(draw, _blocks(self._view.shape, TILE_SIDE, TILE_SIDE), threads)

    def copy(self, view: View, threads: int | None, shared: bool = False) -> np.ndarray:
        """A view whose outputs are all source samples. `shared` tiles are kept for other pieces."""
        out = self._decoder.empty(view.shape, self._spec.dtype)
        rows, cols = (axis.positions().astype(np.int64) for axis in (view.rows, view.cols))
        self._gather(out, rows, cols, shared, threads)
        return out

    def _gather(
        self,
        out: np.ndarray,
        rows: np.ndarray,
        cols: np.ndarray,
        shared: bool,
        threads: int | None,
    ) -> None:
        data, mask = np.ma.getdata(out), np.ma.getmask(out)

        def place(job: tuple[int, slice, slice]) -> None:
            number, in_rows, in_cols = job
            window, target = self._spec.tiling.window(number), data[in_rows, in_cols]
            if target.shape == window.shape and not shared:
                decoded = self._decoder.tile(number, 1, target)
            else:
                decoded = self._tile(number) if shared else self._decoder.tile(number, self._stride)
            part = (self._slice(rows[in_rows], window.row), self._slice(cols[in_cols], window.col))
            if not np.may_share_memory(target, decoded.samples):
                target[...] = decoded.samples[part]
            if decoded.mask is not None and self._decoder.has_mask:
                mask[in_rows, in_cols] = decoded.mask[part]  # type: ignore[index]

        for _ in ordered_map(place, self._spec.tiling.split(rows, cols), threads):
            pass

    def _slice(self, positions: np.ndarray, start: int) -> slice:
        first, last = ((int(positions[end]) - start) // self._stride for end in (0, -1))
        return slice(first, last + 1, max(1, (last - first) // max(1, len(positions) - 1)))

    def _interpolate(self, view: View) -> np.ndarray:
        out = self._decoder.empty(view.shape, self._decoder.dtype(view))
        zoom = (1 << view.doublings) / self._stride
        height, width = (max(1, int(_WORK_SIDE * a.scale / zoom)) for a in (view.rows, view.cols))
        for window in _blocks(view.shape, height, width):
            self._interpolate_into(out[window.slices], view.part(window))
        return out

    def _interpolate_into(self, out: np.ndarray, view: View) -> None:
        spec, stride = self._spec, self._stride
        lasts = [(side - 1) // stride for side in spec.shape]
        rows, cols = (
            np.clip(axis.positions() / stride, -0.5, last + 1.0)
            for axis, last in zip((view.rows, view.cols), lasts, strict=True)
        )
        spans = [resample.span(positions, resample.MARGIN) for positions in (rows, cols)]
        inside = [at[(at >= 0) & (at <= last)] for at, last in zip(spans, lasts, strict=True)]
        stored = self._decoder.empty((len(inside[0]), len(inside[1])), spec.dtype)
        self._gather(stored, inside[0] * stride, inside[1] * stride, True, 1)
        samples, mask = np.ma.getdata(stored), np.ma.getmaskarray(stored)
        holes = spec.holes(samples) | mask
        heights = np.where(holes, np.nan, samples.astype(np.float64))
        margins = [(i[0] - s[0], s[-1] - i[-1]) for s, i in zip(spans, inside, strict=True)]
        patch = resample.Patch(
            np.pad(heights, margins, constant_values=np.nan), spans[0][0], spans[1][0]
        )
        detail = self._added_detail if self._detail else None
        levels = sorted({0.0, *spec.keep_levels})
        values = resample.resample(patch, rows, cols, view.doublings, detail, levels)
        if (surface := self._decoder.surface) is not None and stride == 1 and self._detail:
            values = add_attractor(
                values, surface, patch, rows, cols, view.doublings, self._detail, levels
            )
        # Adding 0 makes every zero positive: which one a clip returns differs between processors.
        values = values.astype(out.dtype) + 0
        if spec.void is not None:
            void = out.dtype.type(spec.void)
            values[values == void] = np.nextafter(void, out.dtype.type(void <= 0))
        nearest = np.ix_(
            *(
                np.clip(np.floor(positions + 0.5).astype(np.intp), 0, last) - at[0]
                for positions, last, at in zip((rows, cols), lasts, inside, strict=True)
            )
        )
        unfit = ~np.isfinite(values) | holes[nearest] if holes.any() else ~np.isfinite(values)
        if unfit.any():
            np.copyto(values, samples[nearest], where=unfit)
        np.ma.getdata(out)[...] = values
        if self._decoder.has_mask:
            np.ma.getmaskarray(out)[...] = mask[nearest]

    def _added_detail(self, rows: np.ndarray, cols: np.ndarray, doubling: int) -> np.ndarray:
        added = np.zeros((len(rows), len(cols)))
        # Points outside the grid take the detail of the nearest point on its edge.
        rows = np.clip(rows, 0, self._spec.shape[0] - 1)
        cols = np.clip(cols, 0, self._spec.shape[1] - 1)
        tiling = self._spec.tiling
        for down, across in product(fades(rows, tiling.row_edges), fades(cols, tiling.col_edges)):
            if (texture := self._texture(down.tile * tiling.counts[1] + across.tile)) is not None:
                detail = texture.detail(down.positions, across.positions, doubling)
                added[down.where, across.where] += detail * np.outer(down.weights, across.weights)
        return added * self._detail

    def _make_texture(self, number: int) -> Texture | None:
        tile = self._tile(number)
        if tile.maps is None:
            return None
        holes = self._spec.holes(tile.samples)
        if tile.mask is not None:
            holes |= tile.mask
        return Texture(np.where(holes, np.nan, tile.samples.astype(np.float64)), tile.maps)


def _blocks(shape: tuple[int, int], height: int, width: int) -> Iterator[Window]:
    for row in range(0, shape[0], height):
        for col in range(0, shape[1], width):
            yield Window(row, col, min(height, shape[0] - row), min(width, shape[1] - col))
