"""Counts what decoding did to a layer's topology, with Shapely's predicates.

A fault is something that held in the source and no longer does, so invalid input adds none.
"""

import numpy as np
import shapely
from scipy import sparse

from fraccodec.curve.lines import Lines, ranges
from fraccodec.curve.snapping import Snapping
from fraccodec.vector.features.layer import Layer
from fraccodec.vector.formats.geometries import to_shapely
from fraccodec.vector.measure import is_ring, is_segment, owners, signed_areas

# Each count, and what it counts.
FAULTS = {
    "new_crossings": "lines or pairs of lines cross or touch that did not",
    "invalid_polygons": "valid polygons became invalid",
    "new_overlaps": "pairs of polygons overlap that did not",
    "rings_lost": "rings opened or lost their area",
    "rings_flipped": "rings changed their winding",
    "sides_changed": "lines or points moved into or out of a ring",
    "borders_parted": "shared borders differ between their sides",
    "junctions_parted": "junctions came apart",
}

_PIECE_SEGMENTS = 32


class Topology:
    """What is true of one layer. A pair of lines `a < b` is the number `a * count + b`.

    For a source, `snapping` says how near to a line a vertex is on it.
    """

    def __init__(self, layer: Layer, snapping: Snapping | None = None) -> None:
        self._lines = lines = layer.lines
        self._snapping = snapping
        self.plan, self.offsets = lines.coordinates[:, :2], lines.offsets
        self._owners = owners(lines)
        self._count = len(lines)
        self.whole = whole = self._geometries(lines.offsets[:-1], lines.counts)
        self.simple = shapely.is_simple(whole)
        self.areas = signed_areas(lines)
        # Pairs with a vertex in common; the vertices less the segments count their stretches.
        self._vertex_ids = _numbered(lines)
        self.joined, vertices = self._sharing(self._vertex_ids, self._owners)
        self.bordering, segments = self._sharing(*self._segment_ids())
        self.stretches = vertices.copy()
        self.stretches[np.searchsorted(self.joined, self.bordering)] -= segments
        # Pairs that meet at all, and those that meet elsewhere than at a vertex of both.
        pieces = self._pieces()
        tree = shapely.STRtree(self._geometries(*pieces))
        self.meeting, self.tangled = self._contacts(tree, *pieces)
        self.ends_on = self._ends_on(tree, pieces[0])
        self._snapped, self._nearly_meeting = self._find_snapped(tree, *pieces)
        self.inside = self._inside(whole)
        self._polygons = to_shapely(layer)
        self._polygons[shapely.get_dimensions(self._polygons) != 2] = None
        self.valid = shapely.is_valid(self._polygons)
        self.overlapping = self._overlapping()

    def faults(self, after: "Topology") -> dict[str, int]:
        """The counts of FAULTS, from this layer to the same one decoded."""
        meeting = np.union1d(self.meeting, self._nearly_meeting)
        crossing = np.union1d(
            np.setdiff1d(after.meeting, meeting), np.setdiff1d(after.tangled, self.tangled)
        )
        rings = self.simple & (self.areas != 0)
        outer, inner = np.divmod(np.setxor1d(self.inside, after.inside), max(self._count, 1))
        moved = rings[outer] & ~np.isin(self._pairs(outer, inner), meeting)
        first, second = np.divmod(
            np.setdiff1d(after.overlapping, self.overlapping), max(len(self.valid), 1)
        )
        kept, here, there = np.intersect1d(self.joined, after.joined, True, return_indices=True)
        # Lines that cross anyway, or cross themselves, may gain a vertex in common by chance.
        clean = ~np.isin(kept, self.tangled) & ~np.isin(kept, self._nearly_meeting)
        clean &= self.simple[np.array(np.divmod(kept, max(self._count, 1)))].all(axis=0)
        change = after.stretches[there] - self.stretches[here]
        split = np.intersect1d(kept[clean & (change > 0)], self.bordering)
        counts = (
            len(crossing) + np.sum(self.simple & ~after.simple),
            np.sum(self.valid & ~after.valid),
            np.sum(self.valid[first] & self.valid[second]),
            np.sum(rings & (after.areas == 0)),
            np.sum(rings & (np.sign(self.areas) == -np.sign(after.areas))),
            np.sum(moved),
            len(np.union1d(np.setdiff1d(self.bordering, after.bordering), split)),
            len(self._parted(after)),
        )
        return dict(zip(FAULTS, map(int, counts), strict=True))

    def _parted(self, after: "Topology") -> np.ndarray:
        """Open lines that cross anyway may share a vertex by chance. Their ends still count."""
        lines, is_open = self._lines, ~is_ring(self._lines)
        vertex, line = self._snapped
        own = self._owners[vertex]
        first, last = vertex == lines.offsets[own], vertex == lines.offsets[own + 1] - 1
        is_end = (first | last) & is_open[own]
        moved = after.whole[own]
        rows = np.where(first, after.offsets[own], after.offsets[own + 1] - 1)[is_end]
        moved[is_end] = shapely.points(after.plan[rows])
        reach = self._snapping.snap if self._snapping else 0
        apart = shapely.distance(moved, after.whole[line]) > reach
        inner = np.union1d(
            np.setdiff1d(self.joined, after.joined), self._pairs(own, line)[apart & ~is_end]
        )
        both_open = is_open[np.array(np.divmod(inner, max(self._count, 1)))].all(axis=0)
        inner = inner[~(both_open & np.isin(inner, self.tangled))]
        ends = self._pairs(own, line)[apart & is_end]
        return np.unique(np.concatenate([inner, ends, self._lost_ends(after)]))

    def _find_snapped(
        self, tree: shapely.STRtree, starts: np.ndarray, counts: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """Vertices off another line by rounding alone, each over that line.

        Those are the sure cases. The pairs of lines that are also given include the doubtful ones.
        """
        if self._snapping is None or not self._snapping.snap:
            return np.zeros((2, 0), np.int64), np.zeros(0, np.int64)
        noise, snap = self._snapping
        ids, line = self._vertex_ids, self._owners[starts]
        a, b = tree.query(tree.geometries, "dwithin", 2 * snap)
        involved = np.unique(a[line[a] != line[b]])
        vertices = np.unique(ranges(starts[involved], counts[involved]))
        segments = ranges(starts[involved], counts[involved] - 1)
        points = shapely.points(self.plan[vertices])
        drawn = self._geometries(segments, np.full(len(segments), 2))
        a, b = shapely.STRtree(drawn).query(points, "dwithin", 2 * snap)
        off = (ids[vertices[a]] != ids[segments[b]]) & (ids[vertices[a]] != ids[segments[b] + 1])
        a, b = a[off], b[off]
        vertex, segment, gap = vertices[a], segments[b], shapely.distance(points[a], drawn[b])
        own, line = self._owners[vertex], self._owners[segment]
        to_ends = self.plan[np.stack([segment, segment + 1])] - self.plan[vertex]
        clear = np.hypot(*to_ends.T).min(axis=1) > 2 * snap
        sure = clear & (gap <= np.where(self._snaps(vertex, line), snap, noise) / 2)
        # A line that only comes near itself is not made to touch itself.
        sure &= ~np.isin(ids[vertex], ids[vertex[own == line]])
        return np.stack([vertex, line])[:, sure], np.unique(self._pairs(own, line)[own != line])

    def _snaps(self, vertex: np.ndarray, line: np.ndarray) -> np.ndarray:
        """Whether each vertex ends an open line, or is a fork between rings beside a ring."""
        lines, ids, own = self._lines, self._vertex_ids, self._owners[vertex]
        rings = is_ring(lines)
        is_end = (vertex == lines.offsets[own]) | (vertex == lines.offsets[own + 1] - 1)
        steps = np.stack([ids[:-1], ids[1:]])
        steps = steps[:, is_segment(lines) & rings[self._owners[1:]] & (steps[0] != steps[1])]
        edges = np.unique(steps.min(axis=0) * len(ids) + steps.max(axis=0))
        degrees = np.bincount(np.concatenate(np.divmod(edges, len(ids))), minlength=len(ids))
        is_fork = (degrees[ids[vertex]] > 2) & self.simple[own] & rings[line]
        return np.where(rings[own], is_fork, is_end & (lines.counts[own] > 1))

    def _lost_ends(self, after: "Topology") -> np.ndarray:
        end, line = np.divmod(np.setdiff1d(self.ends_on, after.ends_on), max(self._count, 1))
        return self._pairs(end // 2, line)[~is_ring(self._lines)[end // 2]]

    def _pairs(self, a: np.ndarray, b: np.ndarray) -> np.ndarray:
        return np.minimum(a, b).astype(np.int64) * self._count + np.maximum(a, b)

    def _geometries(self, starts: np.ndarray, counts: np.ndarray) -> np.ndarray:
        """A line string for each run of vertices, or a point if it has no length."""
        found = np.full(len(starts), shapely.Point(), object)
        long = np.flatnonzero(counts > 1)
        if len(long):
            vertices = self.plan[ranges(starts[long], counts[long])]
            numbers = np.repeat(np.arange(len(long)), counts[long])
            found[long] = shapely.linestrings(vertices, indices=numbers)
        points = (counts > 0) & (shapely.length(found) == 0)
        found[points] = shapely.points(self.plan[starts[points]])
        return found

    def _pieces(self) -> tuple[np.ndarray, np.ndarray]:
        """Short runs of vertices that cover the lines. Long lines would make every test slow."""
        counts, offsets = self._lines.counts, self._lines.offsets
        pieces = np.maximum(-((1 - counts) // _PIECE_SEGMENTS), counts > 0)
        line = np.repeat(np.arange(self._count), pieces)
        starts = offsets[line] + _PIECE_SEGMENTS * ranges(np.zeros_like(pieces), pieces)
        return starts, np.minimum(offsets[line + 1] - starts, _PIECE_SEGMENTS + 1)

    def _contacts(
        self, tree: shapely.STRtree, starts: np.ndarray, counts: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        line = self._owners[starts]
        a, b = _intersecting(tree, line)
        meeting, involved = np.unique(self._pairs(line[a], line[b])), np.union1d(a, b)
        sizes = counts[involved]
        first = ranges(starts[involved], np.maximum(sizes - 1, 1))
        last = first + np.repeat(sizes > 1, np.maximum(sizes - 1, 1))
        ids = self._vertex_ids[np.stack([first, last])]
        tree = shapely.STRtree(self._geometries(first, last - first + 1))
        a, b = _intersecting(tree, self._owners[first], ids)
        return meeting, np.unique(self._pairs(self._owners[first[a]], self._owners[first[b]]))

    def _ends_on(self, tree: shapely.STRtree, starts: np.ndarray) -> np.ndarray:
        """`(2 * a + end) * count + b` wherever an end of line `a` lies on line `b`."""
        lines = self._lines
        filled = np.flatnonzero(lines.counts)
        ends = np.concatenate([2 * filled, 2 * filled + 1])
        points = shapely.points(self.plan[lines.offsets[ends // 2 + ends % 2] - ends % 2])
        end, piece = tree.query(points, predicate="intersects")
        end, line = ends[end], self._owners[starts[piece]]
        return np.unique((end * self._count + line)[end // 2 != line])

    def _inside(self, whole: np.ndarray) -> np.ndarray:
        """`a * count + b` wherever the ring `a` holds the first vertex of line `b`."""
        rings, filled = np.flatnonzero(self.areas), np.flatnonzero(self._lines.counts)
        if not len(rings):
            return rings
        vertices, numbers = shapely.get_coordinates(whole[rings], return_index=True)
        discs = shapely.polygons(shapely.linearrings(vertices, indices=numbers))
        points = shapely.points(self.plan[self._lines.offsets[filled]])
        ring, line = shapely.STRtree(points).query(discs, predicate="contains")
        return np.unique(rings[ring] * self._count + filled[line])

    def _overlapping(self) -> np.ndarray:
        """Pairs of valid polygon features with some interior in common."""
        polygons = self._polygons.copy()
        polygons[~self.valid] = None
        a, b = shapely.STRtree(polygons).query(polygons)
        sizes = shapely.get_num_coordinates(polygons)
        larger = (sizes[a] > sizes[b]) | ((sizes[a] == sizes[b]) & (a < b))
        a, b = a[larger], b[larger]
        shapely.prepare(polygons[a])
        hit = shapely.intersects(polygons[a], polygons[b])
        hit[hit] = ~shapely.touches(polygons[a[hit]], polygons[b[hit]])
        return np.unique((np.minimum(a, b) * len(polygons) + np.maximum(a, b))[hit])

    def _segment_ids(self) -> tuple[np.ndarray, np.ndarray]:
        """A number for each segment that has a length, the same either way along, and its line."""
        a, b = self._vertex_ids[:-1], self._vertex_ids[1:]
        real = is_segment(self._lines) & (a != b)
        keys = np.minimum(a, b) * len(self._vertex_ids) + np.maximum(a, b)
        return np.unique(keys[real], return_inverse=True)[1], self._owners[1:][real]

    def _sharing(self, items: np.ndarray, lines: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The pairs of lines that have items in common, in order, and how many."""
        shape = self._count + 1, len(items) + 1
        uses = sparse.csr_array((np.ones(len(items), bool), (lines, items)), shape).astype(np.int64)
        common = sparse.triu(uses @ uses.T, 1, "coo")
        pairs = self._pairs(common.row, common.col)
        order = pairs.argsort()
        return pairs[order], common.data[order]


def _numbered(lines: Lines) -> np.ndarray:
    """A number for each vertex, the same for equal ones."""
    vertices = lines.coordinates.copy()
    vertices[~np.repeat(lines.has_z, lines.counts), 2:] = np.inf
    order = np.lexsort(vertices.T)
    ids = np.zeros(len(order), np.int64)
    ids[order[1:]] = np.cumsum((vertices[order[1:]] != vertices[order[:-1]]).any(axis=1))
    return ids


def _intersecting(
    tree: shapely.STRtree, lines: np.ndarray, ends: np.ndarray | None = None
) -> tuple[np.ndarray, np.ndarray]:
    """The tree's geometries that meet one of another line with which they share none of `ends`."""
    a, b = tree.query(tree.geometries)
    wanted = lines[a] < lines[b]
    a, b = a[wanted], b[wanted]
    if ends is not None:
        wanted = (ends[:, None, a] != ends[None, :, b]).all(axis=(0, 1))
        a, b = a[wanted], b[wanted]
    hit = shapely.intersects(tree.geometries[a], tree.geometries[b])
    return a[hit], b[hit]
