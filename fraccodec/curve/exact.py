"""The lossless coding."""

import numpy as np

from fraccodec._native import kernels
from fraccodec.curve.header import stored
from fraccodec.curve.lines import Lines
from fraccodec.curve.plan import Fitted, Plan
from fraccodec.curve.stages import Stage

# Larger than for knots, since the coder has more to learn in each block.
_BLOCK_VERTICES = 1 << 14


def fit(network: kernels.Network, plan: Plan, stage: Stage) -> Fitted:
    pieces = Lines(*network.pieces.arrays())
    step = grain_of(pieces)
    shares = pieces.counts / _BLOCK_VERTICES
    return Fitted(step, step, 0, shares, pieces.boxes(), network.pieces.encode_exact)


def grain_of(pieces: Lines) -> float:
    """The size of the finest detail, which overviews start from: part of a typical segment."""
    with np.errstate(over="ignore"):
        steps = np.abs(np.diff(pieces.coordinates[:, :2], axis=0)).max(axis=1)
    steps[pieces.offsets[1:-1] - 1] = 0
    steps = steps[steps > 0]
    return stored(float(np.quantile(steps, 0.5, method="lower")) / 3 if len(steps) else 1)
