"""Finds the closed depressions of some heights, in which NaN is a hole."""

import numpy as np

EIGHT = np.ones((3, 3), bool)


def lowest_around(heights: np.ndarray) -> np.ndarray:
    """The least of each 3 x 3 block, or NaN if it has one. The result lacks the border."""
    rows = np.minimum(np.minimum(heights[:-2], heights[1:-1]), heights[2:])
    return np.minimum(np.minimum(rows[:, :-2], rows[:, 1:-1]), rows[:, 2:])


def bottoms(heights: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Numbers from 1 the groups of samples with no lower neighbour and no hole beside them.

    Also tells which numbers leak, through a neighbour of their height that is no such sample; 0
    does. A group that does not leak is a depression. The numbers lack a border of two.
    """
    from scipy import ndimage

    inner = heights[1:-1, 1:-1]
    lowest = (lowest_around(heights) == inner) & (inner < np.inf)
    others = np.where(lowest | np.isnan(inner), np.inf, inner)
    labels, count = ndimage.label(lowest[1:-1, 1:-1], EIGHT)
    leaks = np.zeros(count + 1, bool)
    leaks[labels[lowest_around(others) == inner[1:-1, 1:-1]]] = leaks[0] = True
    return labels, leaks
