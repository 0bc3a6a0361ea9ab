"""The blocks of a section to lines, at any scale, reading only the blocks that are needed."""

import math
from collections.abc import Callable, Iterator, Sequence
from functools import cached_property
from typing import Any

import numpy as np

from fraccodec import limits
from fraccodec._native import kernels
from fraccodec.curve import recurrent
from fraccodec.curve.blocks import KNOTS_ONLY, Block, View
from fraccodec.curve.codes import CodeBlock
from fraccodec.curve.exact import ExactBlock
from fraccodec.curve.header import Coding, Header, padded
from fraccodec.curve.lines import Integers, Lines
from fraccodec.errors import CorruptError
from fraccodec.parallel import ordered_map

# Parsed blocks are kept, so that reading what `select` found does not fetch them again.
_KEPT_BLOCKS = 64
# Starting threads costs more than decoding a few blocks.
_FEWEST_THREADED_BLOCKS = 8


class Decoder:
    """`fetch` gives the bytes of a block. With `salvage`, a damaged block's lines are empty."""

    def __init__(
        self, header: Header, model: str, fetch: Callable[[int], bytes], salvage: bool
    ) -> None:
        self._header, self._model, self._fetch, self._salvage = header, model, fetch, salvage
        self._kept: dict[int, Block] = {}
        self.lost: set[int] = set()

    @cached_property
    def _directory(self) -> kernels.Directory:
        header = self._header
        return kernels.Directory.decode(
            header.directory, header.lines, len(header.boxes), limits.PIECES
        )

    def all_lines(self) -> Integers:
        # The header's count is believed only once the directory has borne it out.
        return np.arange(self._directory.lines, dtype=np.int64)

    def select(self, window: Sequence[float]) -> Integers:
        """The lines whose boxes meet `window` at some scale, and perhaps a few close by."""
        header = self._header
        west, south, east, north = window
        near = self._directory.near(header.boxes, (west, south, east, north))
        reach = 0 if header.coding == Coding.EXACT else 2 * header.step
        boxes = padded(self.read(near).boxes(), reach, header.geodesic).T
        apart = (boxes[0] > east) | (boxes[1] > north) | (boxes[2] < west) | (boxes[3] < south)
        return near[~apart]  # A lost line has no box, and so is not apart.

    def read(
        self,
        numbers: Integers,
        scale: float = 1,
        resolution: float | None = None,
        detail: float = 1.0,
        threads: int | None = None,
    ) -> Lines:
        header = self._header
        spacing = max(resolution / header.y_unit, 5e-324) if resolution else 0.0
        fraction, exponent = math.frexp(max(scale, 1))
        view = View(exponent - (fraction == 0.5), spacing, detail)
        selection = kernels.Selection(self._directory, numbers)
        if spacing:  # The chords give the least that it will take, before any iteration.
            self._check_spacing(self._parts(selection, View(KNOTS_ONLY), threads), spacing)
        parts = self._parts(selection, view, threads)
        if scale < 1:
            whole = kernels.Polylines(0)
            while parts:
                whole.extend(parts.pop(0))
            parts = [whole.overview(header.lattice, header.step / (2 * scale))]
        if spacing:
            self._check_spacing(parts, spacing)
            parts = [part.subdivide(header.lattice, spacing) for part in parts]
        return self._assemble(selection, parts, header.coding != Coding.EXACT or scale < 1)

    def knots(self, numbers: Integers) -> Lines:
        selection = kernels.Selection(self._directory, numbers)
        return self._assemble(selection, self._parts(selection, View(KNOTS_ONLY), None), False)

    def maps(self) -> Iterator[dict[str, Any]]:
        if self._header.coding == Coding.EXACT:
            return
        for number, owners in enumerate(self._directory.owners()):
            for place, row in self._block(number).maps():
                yield {"line": owners[place], **row}

    def dimension(self) -> float | None:
        """For a papers' model, the mean over the pieces, weighted by their vertices."""
        if self._header.coding != Coding.CODES:
            return recurrent.dimension(self._header)
        blocks = map(self._block, range(len(self._header.boxes)))
        found = [row for b in blocks if isinstance(b, CodeBlock) for row in b.dimensions()]
        return sum(d * n for d, n in found) / sum(n for _, n in found) if found else None

    def _block(self, number: int) -> Block:
        if (block := self._kept.get(number)) is not None:
            return block
        header, data, count = self._header, self._fetch(number), self._directory.block_size(number)
        if header.coding == Coding.KNOTS:
            block = recurrent.KnotBlock(header, data, count)
        elif header.coding == Coding.CODES:
            block = CodeBlock(header, self._model, data, count)
        else:
            block = ExactBlock(data, count)
        if len(self._kept) >= _KEPT_BLOCKS:
            self._kept.clear()
        self._kept[number] = block
        return block

    def _intact_block(self, number: int) -> Block | None:
        try:
            return self._block(number)
        except CorruptError:
            if not self._salvage:
                raise
            return None

    def _parts(
        self, selection: kernels.Selection, view: View, threads: int | None
    ) -> list[kernels.Polylines]:
        """The wanted pieces of each block."""
        wanted = selection.wanted()
        if len(wanted) < _FEWEST_THREADED_BLOCKS:
            threads = 1
        parsed = ordered_map(self._intact_block, [number for number, _ in wanted], threads)
        jobs, held, size = [], 0.0, 0.0
        for block, (_, places) in zip(parsed, wanted, strict=True):
            jobs.append((block, places))
            if block is not None:
                held += block.held
                size += block.size(places, view)
                _check(max(held, size))

        def render(job: tuple[Block | None, Integers]) -> kernels.Polylines:
            block, places = job
            return kernels.Polylines(len(places)) if block is None else block.render(places, view)

        return list(ordered_map(render, jobs, threads))

    def _check_spacing(self, parts: list[kernels.Polylines], spacing: float) -> None:
        _check(sum(part.subdivided_size(self._header.lattice, spacing) for part in parts))

    def _assemble(
        self, selection: kernels.Selection, parts: list[kernels.Polylines], pad_rings: bool
    ) -> Lines:
        _check(selection.size(parts))
        if self._salvage:
            self.lost.update(selection.lost(parts))
        return Lines(*selection.assemble(parts, pad_rings))


def _check(vertices: float) -> None:
    remedy = "Choose a smaller scale, a coarser resolution or a smaller box"
    limits.check(vertices, limits.VERTICES_IN_MEMORY, "vertices", remedy)
