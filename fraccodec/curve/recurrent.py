"""The default model: knots on a lattice, and on each interval a map of a domain curve."""

import math
from typing import NamedTuple

import numpy as np

from fraccodec._native import kernels
from fraccodec.curve.header import ROUGHNESS_UNIT, padded, stored
from fraccodec.curve.lines import Integers, Lines
from fraccodec.curve.plan import Fitted, Plan
from fraccodec.curve.stages import Stage
from fraccodec.parallel import ordered_map
from fraccodec.settings import FACTOR_METHODS

_BLOCK_KNOTS = 1 << 13
_BATCH_VERTICES = 1 << 14
_MOST_TRAINED = 1 << 17
_FINEST_PRECISION = 24
# The share of the time that the first fit takes, and that a round of repair takes of what is left.
_FIRST_SHARE, _ROUND_SHARE = 0.8, 0.3


class _Effort(NamedTuple):
    search: kernels.Effort
    # The costs are learnt `epochs` times, on a `share` of the vertices.
    epochs: int
    share: float


_EFFORTS = {
    "fast": _Effort(kernels.Effort(thinning=0.3, halving=0, lookback=8, slack=1, attempts=2), 0, 0),
    "default": _Effort(
        kernels.Effort(thinning=0.1, halving=8, lookback=48, slack=3, attempts=4), 1, 0.15
    ),
    "best": _Effort(
        kernels.Effort(thinning=0.01, halving=32, lookback=160, slack=8, attempts=16), 4, 1
    ),
}


def fit(network: kernels.Network, plan: Plan, stage: Stage) -> Fitted:
    # The widest lattice that leaves every point within the bound of one of its own.
    step = stored(plan.bound * (1.414 if plan.z_weight is None else 1.154))
    z_step = stored(step / (plan.z_weight or 1))
    lattice = kernels.KnotLattice(step, z_step, plan.geodesic)
    if plan.sheet is not None:
        lattice.cut_to(*plan.sheet)
    roughness = network.pieces.roughness(lattice)
    finest = min(_FINEST_PRECISION, 44 - math.frexp(plan.magnitude / step)[1])
    tolerance = kernels.Tolerance(
        lattice,
        plan.bound_for(network),
        plan.z_weight or 1,
        plan.allowed,
        plan.on_globe,
        finest,
        roughness / ROUGHNESS_UNIT,
    )
    settings, effort = plan.settings, _EFFORTS[plan.settings.effort]
    method = FACTOR_METHODS.index(settings.factors)
    fitter = kernels.Fitter(
        network, tolerance, effort.search, settings.maps, method, plan.keep_topology
    )
    counts, boxes = _measure(network)
    fitter.train(int(effort.share * min(counts.sum(), _MOST_TRAINED)), effort.epochs)

    def fit_batch(batch: Integers) -> int:
        fitter.fit(batch)
        return int(counts[batch].sum())

    def fit_pieces(pieces: Integers, stage: Stage) -> None:
        done, total = 0, int(counts[pieces].sum())
        for vertices in ordered_map(fit_batch, _batches(pieces, counts), plan.threads):
            done += vertices
            stage(done, total)

    first, rest = stage.split(_FIRST_SHARE if plan.keep_topology else 1)
    fit_pieces(np.arange(len(counts)), first)
    while broken := fitter.check():
        repair, rest = rest.split(_ROUND_SHARE)
        fit_pieces(np.array(broken), repair)
    return Fitted(
        step,
        z_step,
        roughness if fitter.has_maps() else 0,
        (fitter.knot_counts() + 1) / _BLOCK_KNOTS,
        padded(boxes, plan.bound, plan.geodesic),
        fitter.encode,
        fitter.encode_textures,
    )


def _measure(network: kernels.Network) -> tuple[Integers, np.ndarray]:
    pieces = Lines(*network.pieces.arrays())
    return pieces.counts, pieces.boxes()


def _batches(pieces: Integers, counts: Integers) -> list[Integers]:
    turns = np.cumsum(counts[pieces]) // _BATCH_VERTICES
    return np.split(pieces, np.flatnonzero(np.diff(turns)) + 1)
