"""The first block of the section: how the others are coded, where they lie, and the directory."""

import math
import struct
from dataclasses import dataclass
from enum import IntEnum

import numpy as np

from fraccodec import wire
from fraccodec._native import kernels
from fraccodec.curve.frame import Sheet
from fraccodec.curve.lines import Floats

ROUGHNESS_UNIT = 64

_GEODESIC, _TOPOLOGY, _Z_UNIT, _CUT = 1, 2, 4, 16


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
    sheet: Sheet | None
    # West, south, east and north of each block.
    boxes: Floats
    directory: bytes

    def pack(self) -> bytes:
        has_z_unit = self.z_unit != self.step
        flags = _GEODESIC * self.geodesic + _TOPOLOGY * self.keeps_topology + _Z_UNIT * has_z_unit
        flags += _CUT * (self.sheet is not None)
        fields = [bytes([self.coding, flags, self.roughness]), wire.varint(self.lines)]
        fields += [struct.pack("<f", unit) for unit in (self.step, self.z_unit)[: 1 + has_z_unit]]
        if self.sheet is not None:
            cuts = {k: side for k, side in enumerate(self.sheet.cuts) if math.isfinite(side)}
            fields.append(bytes([sum(1 << k for k in cuts), self.sheet.decimals]))
            fields += [struct.pack("<d", side) for side in cuts.values()]
        if len(self.boxes) > 1:
            fields.append(_widened(self.boxes).tobytes())
        return b"".join([*fields, self.directory])


def y_unit(geodesic: bool) -> float:
    return kernels.METRES_IN_DEGREE if geodesic else 1.0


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
