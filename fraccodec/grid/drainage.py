"""Keeps a decoded tile free of pits that its source lacks. See spec/grid-drainage.md.

A tile is encoded knowing nothing of how its neighbours decode. So where water crosses a seam in
the source, both tiles work out the same height between the two samples, and each keeps to its
side of that.
"""

from dataclasses import dataclass
from itertools import count, product

import numpy as np

from fraccodec._native import kernels
from fraccodec.grid.classes import Classes
from fraccodec.grid.depressions import bottoms, lowest_around
from fraccodec.grid.spec import DRAINAGE_MARGIN, GridSpec

_SINK, _ENTRY, _TIED = 1, 2, 4
_STEPS = np.array([step for step in product((-1, 0, 1), repeat=2) if any(step)])
_TILE = np.s_[1:-1, 1:-1]


@dataclass(frozen=True)
class Drained:
    """The samples that need a patch first, the edits, and the samples after both."""

    patched: np.ndarray
    edits: bytes
    samples: np.ndarray


class Drainage:
    """`around` has the samples of `spec.source_window`. Arrays here have a border of one."""

    def __init__(self, spec: GridSpec, number: int, around: np.ndarray, classes: Classes) -> None:
        self._spec, self._seams = spec, spec.tiling.seams(number)
        self._sign = 1.0 if spec.drains == "down" else -1.0
        data = np.ma.getdata(around)
        heights = np.where(
            spec.holes(data) | np.ma.getmaskarray(around), np.nan, data * np.float64(self._sign)
        )
        edges = [DRAINAGE_MARGIN * (not self._seams >> bit & 1) for bit in range(4)]
        wide = np.pad(heights, (edges[:2], edges[2:]), constant_values=np.nan)
        self._source = np.ascontiguousarray(wide[_TILE])
        self._lowest, self._highest = self._ranges(classes)
        self._exits = np.full(self._source.shape, np.inf)
        self._roles = np.zeros(self._source.shape, np.uint8)
        self._find_sinks(wide, self._cross_seams(wide))

    def drain(self, decoded: np.ndarray, source: np.ndarray, wrong: np.ndarray | None) -> Drained:
        """`decoded` has its `wrong` samples patched already."""
        lowest, highest = self._lowest.copy(), self._highest.copy()
        start = np.pad(decoded * np.float64(self._sign), 1, constant_values=np.nan)
        start[np.isnan(self._source)] = np.nan
        for attempt in count():
            outside = (start < lowest) | (start > highest)
            heights = np.where(outside, self._source, start)
            limits = self._source, lowest, highest, self._exits
            edits, failures, overrun = kernels.encode_drainage(
                heights, self._seams, self._spec.bound or 0, limits, self._roles
            )
            if not (failures or overrun):
                break
            # The source has no false pit, so more and more of it is put back until none is left.
            reach = (1 << attempt) // 4
            for y, x in (divmod(place, start.shape[1]) for place in failures):
                near = np.s_[max(y - reach, 0) : y + reach + 1, max(x - reach, 0) : x + reach + 1]
                lowest[near] = highest[near] = self._source[near]
            if overrun:
                lowest = highest = self._source
        patched = outside[_TILE]
        samples = np.where(patched, source, decoded)
        edited = heights[_TILE] * self._sign + 0.0
        np.copyto(samples, edited, "unsafe", (edited < samples) | (edited > samples))
        return Drained(patched if wrong is None else patched | wrong, edits, samples)

    def _ranges(self, classes: Classes) -> tuple[np.ndarray, np.ndarray]:
        """What the bound, the side and each sample's class allow."""
        ends = []
        for way, side in ((-1, "above"), (1, "below")):
            reach = 0.0 if self._spec.side == side else self._spec.bound or 0.0
            source = self._source * self._sign
            end = source + way * reach
            end = np.where(way * (end - source) > reach, np.nextafter(end, source), end)
            limits = np.array(
                [c.high if c.coded and way > 0 else c.low for c in classes.members], float
            )
            own = limits[0 if classes.labels is None else classes.labels]
            end[_TILE] = (np.maximum if way < 0 else np.minimum)(end[_TILE], own)
            ends.append(end * self._sign)
        return (ends[0], ends[1]) if self._sign > 0 else (ends[1], ends[0])

    def _cross_seams(self, wide: np.ndarray) -> np.ndarray:
        """Marks exits and entries. Gives the samples with a neighbour of their height over a seam.

        Water crosses from a sample with no lower neighbour in its own tile: to the first of its
        lowest neighbours if that is lower, and otherwise to all of its own height.
        """
        shape = np.array(wide.shape)
        beside = np.zeros(wide.shape, bool)
        beside[_TILE] = True
        beside[3:-3, 3:-3] = False
        places = np.argwhere(beside)
        nexts = places[:, None] + _STEPS

        def tile_of(at: np.ndarray) -> np.ndarray:
            """4 is this tile."""
            return ((at >= DRAINAGE_MARGIN).astype(int) + (at >= shape - DRAINAGE_MARGIN)) @ (3, 1)

        own, others = wide[tuple(places.T)], wide[nexts[..., 0], nexts[..., 1]]
        across = tile_of(nexts) != tile_of(places)[:, None]
        crosses = ~((others < own[:, None]) & ~across).any(axis=1)
        far = np.where(across & ~np.isnan(others), others, np.inf)
        lower = crosses & (far.min(axis=1) < own)
        targets = np.where(
            lower[:, None], far.argmin(axis=1)[:, None] == np.arange(8), far == own[:, None]
        )
        targets &= crosses[:, None]
        between = np.clip(far.min(axis=1) / 2 + own / 2, far.min(axis=1), own)

        inside = tile_of(places) == 4
        self._exits[tuple(places[lower & inside].T - 1)] = between[lower & inside]
        entering, step = np.nonzero(targets & (tile_of(nexts) == 4))
        entries = tuple(nexts[entering, step].T - 1)
        np.minimum.at(self._highest, entries, between[entering])
        self._roles[entries] |= _ENTRY
        tied = np.zeros(self._source.shape, bool)
        tied[tuple(places[inside & ~lower & targets.any(axis=1)].T - 1)] = True
        return tied

    def _find_sinks(self, wide: np.ndarray, tied: np.ndarray) -> None:
        alone = np.pad(wide[2:-2, 2:-2], 2, constant_values=np.inf)
        labels, leaks = bottoms(np.where(np.isnan(wide), np.nan, alone))
        leaks[labels[self._exits[_TILE] < np.inf]] = True
        level = np.zeros(len(leaks), bool)
        level[labels[tied[_TILE]]] = True
        roles = np.where(leaks, 0, np.where(level, _TIED, _SINK)).astype(np.uint8)[labels]
        roles[np.isnan(lowest_around(self._source))] = _SINK
        self._roles[_TILE] |= roles
        for end in (self._lowest, self._highest):
            np.copyto(end[_TILE], self._source[_TILE], where=roles == _TIED)
