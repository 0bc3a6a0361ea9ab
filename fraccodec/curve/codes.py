"""The papers' models: each piece is its two exact ends and a code, or exact throughout."""

import math
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from fraccodec import limits, wire
from fraccodec._native import kernels
from fraccodec.curve.exact import grain_of
from fraccodec.curve.header import padded, stored, y_unit
from fraccodec.curve.lines import Floats, Integers, Lines
from fraccodec.curve.plan import Fitted, Plan
from fraccodec.curve.protocol import Curve, Fitting, Model, find_model
from fraccodec.curve.stages import Stage
from fraccodec.errors import CorruptError, InputError
from fraccodec.parallel import ordered_map

_BLOCK_VERTICES = 1 << 14
_LARGEST = 1e100
_CHECKED_DOUBLINGS = (0, 2, 4)


class _Piece(NamedTuple):
    """`points` are the ends if there is a curve, and every vertex otherwise."""

    points: Floats
    curve: Curve | None = None
    # The length of a unit of each coordinate, in the frame that the curve was fitted in.
    metric: Floats = np.ones(3)

    def size(self, doublings: int) -> float:
        return len(self.points) if self.curve is None else self.curve.size(max(doublings, 0))

    def render(self, doublings: int, detail: float = 1.0) -> Floats:
        if self.curve is None:
            return self.points
        knots_only = doublings == kernels.KNOTS_ONLY
        local = self.curve.knots() if knots_only else self.curve.render(doublings, detail)
        points = self.points[0] + local / self.metric
        points[[0, -1]] = self.points
        return points


def _metric(lattice: kernels.KnotLattice, latitude: int, width: int) -> Floats:
    unit = y_unit(lattice.geodesic)
    return np.array([unit * lattice.aspect(latitude), unit, lattice.z_step][:width])


def _load(model: Model, ends: Floats, code: bytes, metric: Floats) -> _Piece:
    return _Piece(ends, model.load(code, (ends[1] - ends[0]) * metric), metric)


class _Encoder:
    def __init__(self, sources: Lines, plan: Plan, bound: float) -> None:
        self._bound = bound * y_unit(plan.geodesic) or None
        self._sources, self._plan, self._model = sources, plan, find_model(plan.settings.model)
        step = stored(plan.bound * 1.414) if plan.bound else grain_of(sources)
        z_scale = plan.z_weight and stored(plan.z_weight * y_unit(plan.geodesic))
        self.lattice = kernels.KnotLattice(step, z_scale or step, plan.geodesic)
        self.pieces = [_Piece(points) for points in sources]
        self._records = [wire.sized(b"")] * len(sources)
        self._fittings: dict[int, tuple[Fitting, int]] = {}

    def fit(self, number: int) -> None:
        points, plan = self._sources[number], self._plan
        if len(points) < 3:
            return
        nearest = max(points[:, 1].min(), -points[:, 1].max()) - plan.bound
        latitude = int(min(max(nearest, 0), 90))
        metric = _metric(self.lattice, latitude, points.shape[1])
        fitting = self._model.fit(
            (points - points[0]) * metric,
            bound=self._bound,
            step=plan.settings.step,
            factors=plan.settings.factors,
            floor=np.where(points.min(axis=0) >= 0, -points[0] * metric, -np.inf),
        )
        self._keep(number, fitting.code, latitude)
        if plan.keep_topology:
            self._fittings[number] = fitting, latitude

    def tighten(self, number: int, segments: Integers) -> None:
        fitting, latitude = self._fittings[number]
        if fitting.tighten(segments):
            self._keep(number, fitting.code, latitude)
        else:
            self.pieces[number] = _Piece(self._sources[number])
            self._records[number] = wire.sized(b"")

    def _keep(self, number: int, code: bytes, latitude: int) -> None:
        ends = self._sources[number][[0, -1]]
        metric = _metric(self.lattice, latitude, ends.shape[1])
        self.pieces[number] = _load(self._model, ends, code, metric)
        self._records[number] = wire.sized(code) + bytes([latitude] * self._plan.geodesic)

    def encode(self, numbers: Integers) -> bytes:
        exact = _polylines([self.pieces[number].points for number in numbers])
        records = [self._records[number] for number in numbers]
        return b"".join([*records, exact.encode_exact(np.arange(len(numbers)))])


def fit(network: kernels.Network, plan: Plan, stage: Stage) -> Fitted:
    if plan.magnitude > _LARGEST / 4:
        raise InputError("the coordinates are too large for this model. Use the default model")
    sources = Lines(*network.pieces.arrays())
    encoder = _Encoder(sources, plan, plan.bound_for(network))
    numbers = range(len(sources))
    fitting, repair = stage.split(0.6 if plan.keep_topology else 1)
    fitted = ordered_map(encoder.fit, numbers, plan.threads)
    for done, _ in zip(sources.offsets[1:].tolist(), fitted, strict=True):
        fitting(done, len(sources.coordinates))
    if plan.keep_topology:
        _repair(network, encoder, plan, repair)
    if plan.bound:
        boxes = padded(sources.boxes(), plan.bound, plan.geodesic)
    else:
        boxes = Lines.from_arrays(piece.render(0) for piece in encoder.pieces).boxes()
    lattice, shares = encoder.lattice, sources.counts / _BLOCK_VERTICES
    return Fitted(lattice.step, lattice.z_step, 0, shares, boxes, encoder.encode)


def _repair(network: kernels.Network, encoder: _Encoder, plan: Plan, stage: Stage) -> None:
    """Settle the coarsest scale first, since it is the cheapest to check."""
    checks: dict[int, kernels.Topology] = {}

    def show(number: int, doublings: int) -> None:
        piece = encoder.pieces[number]
        rank = kernels.EXACT_RANK if piece.curve is None else 0
        checks[doublings].set(number, piece.render(doublings), rank)

    def tighten(number: int) -> None:
        blamed = [segment for check in checks.values() for segment in check.blamed(number)]
        encoder.tighten(number, np.array(blamed))
        for doublings in checks:
            show(number, doublings)

    for doublings in _CHECKED_DOUBLINGS:
        checks[doublings] = kernels.Topology(network, encoder.lattice, plan.bound)
        for number in range(len(encoder.pieces)):
            show(number, doublings)
        while broken := {number for check in checks.values() for number in check.check()}:
            for _ in ordered_map(tighten, sorted(broken), plan.threads):
                pass
        stage(2**doublings, 2 ** _CHECKED_DOUBLINGS[-1])


def _polylines(arrays: list[Floats]) -> kernels.Polylines:
    lines = Lines.from_arrays(arrays)
    return kernels.Polylines.of(lines.coordinates, lines.offsets, lines.has_z)


class CodeBlock:
    """A parsed block, as the core's reader asks of it. `places` number its pieces.

    `doublings` are past scale 1. A `spacing` above 0, in units of y, asks for more of them.
    """

    def __init__(self, lattice: kernels.KnotLattice, model: str, data: bytes, count: int) -> None:
        self._geodesic = lattice.geodesic
        cursor = wire.Cursor(data, "a block of curves")
        records = []
        for _ in range(count):
            code = cursor.sized()
            records.append((code, cursor.byte() if code and lattice.geodesic else 0))
        exact = Lines(*kernels.Polylines.decode_exact(cursor.rest(), count).arrays())
        self._pieces = []
        self.held = 0.0
        for points, (code, latitude) in zip(exact, records, strict=True):
            piece = _Piece(points)
            if code:
                if len(points) != 2 or latitude > 90 or np.abs(points).max() > _LARGEST:
                    raise CorruptError("a coded piece has the wrong ends or latitude")
                metric = _metric(lattice, latitude, points.shape[1])
                piece = _load(find_model(model), points, code, metric)
            self._pieces.append(piece)
            self.held += piece.size(0)
            limits.check(self.held, limits.VERTICES_IN_BLOCK, "vertices in a block", "Encode again")

    def size(self, places: list[int], doublings: int, spacing: float) -> float:
        pieces = [self._pieces[place] for place in places]
        return sum(piece.size(self._doublings(piece, doublings, spacing)) for piece in pieces)

    def render(
        self, places: list[int], doublings: int, spacing: float, detail: float
    ) -> kernels.Polylines:
        rendered = []
        for place in places:
            piece = self._pieces[place]
            points = self._vertices(piece, self._doublings(piece, doublings, spacing), detail)
            if not np.isfinite(points).all():
                raise CorruptError("a coded piece is not finite")
            rendered.append(points)
        return _polylines(rendered)

    def maps(self) -> Iterator[tuple[int, dict[str, Any]]]:
        for place, piece in enumerate(self._pieces):
            if piece.curve is not None:
                origin = {"origin": piece.points[0].tolist()}
                yield from ((place, origin | row) for row in piece.curve.maps())

    def dimensions(self) -> Iterator[tuple[float, float]]:
        """The dimension of each curve that has one, with its number of vertices."""
        for piece in self._pieces:
            if piece.curve is not None and (dimension := piece.curve.dimension()) is not None:
                yield dimension, piece.size(0)

    def _vertices(self, piece: _Piece, doublings: int, detail: float = 1.0) -> Floats:
        points = piece.render(doublings, detail)
        if self._geodesic and piece.curve is not None:
            points[1:-1, 1] = points[1:-1, 1].clip(-90, 90)
        return points

    def _doublings(self, piece: _Piece, doublings: int, spacing: float) -> int:
        if spacing and piece.curve is not None:
            plan = self._vertices(piece, 0)[:, :2]
            steps = np.diff(plan, axis=0) * (piece.metric[0] / piece.metric[1], 1)
            mean = float(np.hypot(*steps.T).mean())
            while doublings < math.log2(limits.SCALE) and mean > spacing * 2**doublings:
                doublings += 1
        return doublings
