"""The lines of a container, through the core's reader, which borrows the papers' models."""

import math
from collections.abc import Iterator, Sequence
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from fraccodec import container
from fraccodec._native import kernels
from fraccodec.curve.codes import CodeBlock
from fraccodec.curve.header import Coding, y_unit
from fraccodec.curve.lines import Integers, Lines
from fraccodec.curve.snapping import Snapping
from fraccodec.errors import InputError
from fraccodec.parallel import thread_count
from fraccodec.settings import real_number

_DOMAINS = ("arch", "early arch", "late arch", "S")


def view(
    scale: float, resolution: float | None, detail: float, few_digits: bool = False
) -> kernels.CurveView:
    """`resolution` is the longest segment in plan, in the bound's unit."""
    spacing = None if resolution is None else real_number("resolution", resolution)
    return kernels.CurveView(
        real_number("scale", scale), spacing, real_number("detail", detail), few_digits
    )


class CurveReader:
    """With salvage, a line that is damaged comes back empty, and `lost` gathers their numbers."""

    def __init__(self, curves: kernels.Curves) -> None:
        self._curves, header = curves, curves.header
        self.model, self.unit, self.count = header.model, header.unit, header.lines
        # None for a pure IFS code.
        self.bound = None if header.bound == math.inf else header.bound
        self.geodesic, self.keeps_topology = header.lattice.geodesic, header.keeps_topology
        self.lost: set[int] = set()

    @classmethod
    def open(cls, source: container.Reader, salvage: bool = False) -> Self:
        return cls(kernels.Curves.open(source, salvage, CodeBlock))

    def snapping_of(self, source: Lines) -> Snapping:
        """How near to a segment a vertex of the file's source had to be for the two to join."""
        return Snapping.of(source, (self.bound or 0) / y_unit(self.geodesic))

    def select(self, bbox: Sequence[float]) -> Integers:
        """The lines whose boxes meet west, south, east and north, and perhaps a few close by."""
        return self._curves.select(bbox)

    def read(
        self,
        numbers: ArrayLike | None = None,
        *,
        scale: float = 1,
        resolution: float | None = None,
        detail: float = 1.0,
        threads: int | None = None,
    ) -> Lines:
        chosen, how = self._checked(numbers), view(scale, resolution, detail)
        arrays, lost = self._curves.read(chosen, how, thread_count(threads))
        self.lost.update(lost if chosen is None else chosen[lost].tolist())
        return Lines(*arrays)

    def knots(self, numbers: ArrayLike | None = None) -> Lines:
        return Lines(*self._curves.knots(self._checked(numbers)))

    def maps(self) -> Iterator[dict[str, Any]]:
        for owners, code in self._codes():
            if isinstance(code, CodeBlock):
                yield from ({"line": owners[place], **row} for place, row in code.maps())
                continue
            for place, start, end, domain, factor in code:
                row = {"line": owners[place], "from": start, "to": end}
                yield row | {"domain": _DOMAINS[domain], "factor": factor}

    def dimension(self) -> float | None:
        """The box-counting dimension of the attractor, from the factors.

        For a papers' model it is the mean over the pieces, weighted by their vertices.
        """
        header = self._curves.header
        if header.coding != Coding.CODES:
            # Each iteration doubles the parts of the rough curve and scales them by the roughness.
            return 1 + math.log2(max(2 * header.roughness, 1))
        found = [row for _, block in self._codes() for row in block.dimensions()]
        return sum(d * n for d, n in found) / sum(n for _, n in found) if found else None

    def _codes(self) -> Iterator[tuple[list[int], Any]]:
        """The first line to use each piece of a block, and the block's code."""
        if self._curves.header.coding == Coding.EXACT:
            return
        for number, owners in enumerate(self._curves.owners()):
            if owners and (code := self._curves.code_of(number)) is not None:
                yield owners, code

    def _checked(self, numbers: ArrayLike | None) -> Integers | None:
        if numbers is None:
            return None
        chosen = np.asarray(numbers, np.int64).ravel()
        if ((chosen < 0) | (chosen >= self.count)).any():
            raise InputError(f"the file has {self.count:,} lines, numbered from 0")
        return chosen
