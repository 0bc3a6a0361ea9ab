"""grid-drainage.md: edits that drain false pits."""

import heapq
from itertools import product

import numpy as np

from .conventions import Array, require
from .range_coder import Bit, Stream, bit_models, number_models

Place = tuple[int, int]
STEPS = [step for step in product((-1, 0, 1), repeat=2) if any(step)]


class Walk:
    """`ground` has a border: NaN outside the grid, and infinity in other tiles."""

    def __init__(self, ground: Array, bound: float, edits: bytes) -> None:
        self.ground, self.bound, self.stream = ground, bound, Stream(edits)
        self.keep, self.fill, self.onward, self.rank = (
            bit_models(),
            bit_models(),
            Bit(),
            number_models(),
        )
        self.settled: set[Place] = set()
        H, W = ground.shape[0] - 2, ground.shape[1] - 2
        self.work = 64 * H * W
        own, seeds = ground[1:-1, 1:-1], np.ones((H, W), bool)
        for d, r in STEPS:
            other = ground[1 + d : 1 + d + H, 1 + r : 1 + r + W]
            seeds &= other > own if (d, r) < (0, 0) else other >= own
        self.queue = sorted((own[y, x], (y + 1, x + 1)) for y, x in np.argwhere(seeds).tolist())

    def run(self) -> None:
        while self.queue:
            h, first = heapq.heappop(self.queue)
            if first not in self.settled and self.ground[first] == h:
                self.pit(h, first)
        self.stream.end()

    def pit(self, h: float, first: Place) -> None:
        ground, stream, carved = self.ground, self.stream, None
        while True:
            members, beside = self.flood(h, first)
            rim = sorted(
                (p for p in beside if h < ground[p] < np.inf), key=lambda p: (ground[p], p)
            )
            if not rim or any(not ground[p] > h for p in beside):
                break
            self.work -= len(members) + len(rim)
            require(self.work >= 0, "a tile has too many edits")
            depth = ground[rim[0]] - h
            context = sum(int(k * depth > self.bound) for k in (4, 2, 1))
            context += 4 * ((len(members) > 1) + (len(members) > 3)) + 12 * (carved is not None)
            if stream.bit(self.keep[context]):
                break
            near = [p for p in rim if carved and (p[0] - carved[0], p[1] - carved[1]) in STEPS]
            onward = bool(near and stream.bit(self.onward))
            if not onward and stream.bit(self.fill[context]):
                for p in members:
                    ground[p] = ground[rim[0]]
                heapq.heappush(self.queue, (ground[first], first))
                return
            places, rank = near if onward else rim, stream.number(self.rank[onward])
            require(rank < len(places), "a rank is past its list")
            ground[carved := places[rank]] = h
        self.settled |= members

    def flood(self, h: float, first: Place) -> tuple[set[Place], set[Place]]:
        """The members, and their other neighbours."""
        members, beside, todo = {first}, set(), [first]
        while todo:
            y, x = todo.pop()
            for p in ((y + d, x + r) for d, r in STEPS):
                if self.ground[p] != h or p in self.settled:
                    beside.add(p)
                elif p not in members:
                    members.add(p)
                    todo.append(p)
        return members, beside
