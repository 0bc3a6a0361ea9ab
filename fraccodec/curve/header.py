"""The first block of the section: how the others are coded, where they lie, and the directory."""

import math
import struct
from dataclasses import dataclass
from enum import IntEnum
from functools import cached_property
from typing import Self

import numpy as np

from fraccodec import limits, wire
from fraccodec._native import kernels
from fraccodec.curve.lines import Floats
from fraccodec.errors import CorruptError, UnsupportedError

# No degree of a great circle or of a meridian is longer on WGS 84.
METRES_IN_DEGREE = 111694.0
ROUGHNESS_UNIT = 64

_GEODESIC, _TOPOLOGY, _Z_UNIT = 1, 2, 4
_MOST_ROUGHNESS = 48


class Coding(IntEnum):
    EXACT = 0
    KNOTS = 1  # The recurrent model.
    CODES = 2  # A papers' model.


@dataclass(frozen=True, eq=False)
class Header:
    coding: Coding
    geodesic: bool
    keeps_topology: bool
    lines: int
    # In units of y: the spacing of the lattice, or for other codings the size of the finest detail.
    step: float
    # The spacing of the lattice in z, or the length of a unit of z for a papers' model.
    z_unit: float
    # In ROUGHNESS_UNITs; 0 if no interval has a map.
    roughness: int
    # West, south, east and north of each block.
    boxes: Floats
    directory: bytes

    @cached_property
    def lattice(self) -> kernels.Lattice:
        return kernels.Lattice(self.step, self.z_unit, self.geodesic)

    @property
    def y_unit(self) -> float:
        """The length of a unit of y, in the bound's unit."""
        return y_unit(self.geodesic)

    def pack(self) -> bytes:
        has_z_unit = self.z_unit != self.step
        flags = _GEODESIC * self.geodesic + _TOPOLOGY * self.keeps_topology + _Z_UNIT * has_z_unit
        fields = [bytes([self.coding, flags, self.roughness]), wire.varint(self.lines)]
        fields += [struct.pack("<f", unit) for unit in (self.step, self.z_unit)[: 1 + has_z_unit]]
        if len(self.boxes) > 1:
            fields.append(_widened(self.boxes).tobytes())
        return b"".join([*fields, self.directory])

    @classmethod
    def parse(cls, data: bytes, blocks: int) -> Self:
        cursor = wire.Cursor(data, "the header of the curves")
        coding, flags, roughness = cursor.take(3)
        if coding > Coding.CODES:
            raise UnsupportedError(f"curve coding {coding}")
        if flags > _GEODESIC | _TOPOLOGY | _Z_UNIT:
            raise UnsupportedError(f"the curve flags {flags:#x}")
        lines = cursor.varint()
        limits.check(lines, limits.LINES, "lines", "Split the source and encode it again")
        (step,) = cursor.unpack("f")
        (z_unit,) = cursor.unpack("f") if flags & _Z_UNIT else (step,)
        if not (0 < step < math.inf and 0 < z_unit < math.inf and roughness <= _MOST_ROUGHNESS):
            raise CorruptError("the step or the roughness of the curves is out of range")
        if blocks > 1:
            with np.errstate(invalid="ignore"):
                boxes = np.frombuffer(cursor.take(16 * blocks), "<f4").astype(np.float64)
            if np.isnan(boxes).any():
                raise CorruptError("the box of a block of curves is not a number")
        else:
            boxes = np.array([-math.inf, -math.inf, math.inf, math.inf] * blocks)
        return cls(
            Coding(coding),
            bool(flags & _GEODESIC),
            bool(flags & _TOPOLOGY),
            lines,
            step,
            z_unit,
            roughness,
            boxes.reshape(-1, 4),
            cursor.rest(),
        )


def y_unit(geodesic: bool) -> float:
    return METRES_IN_DEGREE if geodesic else 1.0


def stored(value: float) -> float:
    """A positive number as the header holds it."""
    return float(np.float32(min(max(value, 1e-37), 1e37)))


def padded(boxes: Floats, reach: float, geodesic: bool) -> Floats:
    """Boxes that hold everything within `reach`, in units of y, of these."""
    across = np.full(len(boxes), reach, np.float64)
    if geodesic:
        latitudes = np.minimum(np.abs(boxes[:, 1::2]).max(axis=1) + reach, 89)
        across /= np.cos(np.radians(latitudes))
    margins = np.column_stack([across, np.full(len(boxes), reach)])
    return boxes + np.hstack([-margins, margins])


def _widened(boxes: Floats) -> np.ndarray:
    outward = np.array([-np.inf, -np.inf, np.inf, np.inf], np.float32)
    with np.errstate(over="ignore"):
        return np.nextafter(boxes.astype(np.float32), outward).astype("<f4")
