"""Counts the closed depressions of a decoded grid that hold none of the source's."""

import numpy as np

from fraccodec.grid.depressions import bottoms

# Blocks are judged with so many earlier rows and columns: two on each side of a line that they
# share with the block before, and that line.
_KEPT = 5


class _Groups:
    """One grid's bottoms that reach the edge of a block, and so cannot be judged yet."""

    def __init__(self) -> None:
        self.size = 0
        self._leaks: list[np.ndarray] = []
        self._meetings: list[np.ndarray] = []

    def add(
        self,
        labels: np.ndarray,
        leaks: np.ndarray,
        held: np.ndarray,
        corner: tuple[int, int],
        width: int,
    ) -> np.ndarray:
        """Numbers the `held` labels for good. The others get -1."""
        numbers = np.where(held, self.size + np.cumsum(held) - 1, -1)
        self.size += int(held.sum())
        self._leaks.append(leaks[held])
        rows, cols = (
            np.arange(side) + start for side, start in zip(labels.shape, corner, strict=True)
        )
        places = rows[:, None] * width, cols
        for end in (0, -1):
            for across, line, at in (
                (0, labels[end], places[0][end] + cols),
                (1, labels[:, end], places[0][:, 0] + cols[end]),
            ):
                # The block on the other side sees the same runs along this line.
                starts = (line > 0) & np.r_[True, line[:-1] == 0]
                self._meetings.append(np.c_[2 * at[starts] + across, numbers[line[starts]]])
        return numbers

    def joined(self) -> tuple[np.ndarray, np.ndarray]:
        """The whole that each group is part of, and whether each whole is a depression."""
        from scipy.sparse import coo_array
        from scipy.sparse.csgraph import connected_components

        meetings = np.concatenate(self._meetings)
        places, numbers = meetings[np.argsort(meetings[:, 0])].T
        same = places[1:] == places[:-1]
        links = np.ones(same.sum(), bool), (numbers[1:][same], numbers[:-1][same])
        count, wholes = connected_components(coo_array(links, (self.size + 1,) * 2), directed=False)
        closed = np.ones(count, bool)
        closed[wholes[np.append(np.concatenate(self._leaks), True)]] = False
        return wholes, closed


class FalsePits:
    """Takes the blocks of a grid row by row, and keeps little more than their edges."""

    def __init__(self, shape: tuple[int, int]) -> None:
        self._shape, self._count = shape, 0
        self._above = np.full((2, _KEPT, _KEPT + shape[1]), np.nan)
        self._left = np.empty(0)
        self._source, self._decoded = _Groups(), _Groups()
        # Decoded groups, and the source's that they overlap. -2 is one known to be a depression.
        self._overlaps: list[np.ndarray] = []

    def add(self, row: int, col: int, source: np.ndarray, decoded: np.ndarray) -> None:
        """Heights, with NaN in voids."""
        height, width = source.shape
        past = 2 * (row + height == self._shape[0]), 2 * (col + width == self._shape[1])
        both = np.full((2, _KEPT + height + past[0], _KEPT + width + past[1]), np.nan)
        own = both[:, : _KEPT + height, : _KEPT + width]
        own[:, :_KEPT, _KEPT:] = self._above[:, :, _KEPT + col : _KEPT + col + width]
        own[:, _KEPT:, _KEPT:] = source, decoded
        if col:
            own[:, :, :_KEPT] = self._left
        np.copyto(own, np.nan, where=np.isinf(own))
        self._left = own[:, :, -_KEPT:].copy()
        self._above[:, :, _KEPT + col : _KEPT + col + width] = own[:, -_KEPT:, _KEPT:]
        self._judge(both, (row, col))

    def _judge(self, both: np.ndarray, corner: tuple[int, int]) -> None:
        (true, true_leaks), (found, leaks) = map(bottoms, both)
        true_open, held = _at_edge(true, len(true_leaks)), _at_edge(found, len(leaks))
        overlap = (true > 0) & (found > 0)
        ours, theirs = np.divmod(
            np.unique(found[overlap].astype(np.int64) * len(true_leaks) + true[overlap]),
            len(true_leaks),
        )
        holds = np.zeros(len(leaks), bool)
        holds[ours[~(true_open | true_leaks)[theirs]]] = True
        held[ours[true_open[theirs]]] = True
        self._count += int(np.count_nonzero(~(leaks | holds | held)))
        width = self._shape[1] + 2 * _KEPT
        sources = self._source.add(true, true_leaks, true_open, corner, width)
        numbers = self._decoded.add(found, leaks, held, corner, width)
        self._overlaps.append(np.c_[numbers[ours], sources[theirs]][true_open[theirs]])
        self._overlaps.append(np.c_[numbers, np.full(len(numbers), -2)][holds & held])

    def count(self) -> int:
        (wholes, closed), (sources, real) = self._decoded.joined(), self._source.joined()
        ours, theirs = np.concatenate(self._overlaps).T
        closed[wholes[ours[(theirs == -2) | real[sources[np.maximum(theirs, 0)]]]]] = False
        return self._count + int(closed.sum())


def _at_edge(labels: np.ndarray, count: int) -> np.ndarray:
    found = np.zeros(count, bool)
    found[labels[[0, -1]]] = found[labels[:, [0, -1]]] = True
    found[0] = False
    return found
