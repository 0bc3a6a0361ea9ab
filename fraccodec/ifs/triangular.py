"""Fractal interpolation surfaces over a triangle and, recurrently, over a triangulated polygon.

After De Marchi and Morandi Cecchi. On each triangle, f = facet + s (f - base)(L^-1): the facet and
the base are the planes through the corners of the triangle and of its domain, a larger triangle.
"""

from collections.abc import Callable, Iterator
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from fraccodec import limits
from fraccodec._native import kernels
from fraccodec.errors import InputError
from fraccodec.ifs import _factors
from fraccodec.ifs._arrays import Floats, Indices, finite, pairs_of, spread, whole
from fraccodec.ifs._attractor import RANDOM_DEPTH, Cutoff, generator
from fraccodec.ifs._mesh import Mesh

_OUTSIDE = "x and y must lie inside the triangulation"
_NOT_NESTED = "each triangle must lie inside one domain, and the triangles must fill the domains"


class TriangularSurface:
    """The surface through `points` (rows of x, y, z), with a factor for each of the `triangles`.

    `domains` is a coarser triangulation on the same points; by default, the one triangle that holds
    them all. Triangle i is the image of domain number `sources[i]`, by default the one it lies in,
    with corners matched by colour if the triangulation has three. A surface that would tear is
    refused. It cannot tear if the knots on every domain's edges are collinear, or with three
    colours, one factor and the default sources.
    """

    def __init__(
        self,
        points: ArrayLike,
        triangles: ArrayLike,
        factors: ArrayLike,
        *,
        domains: ArrayLike | None = None,
        sources: ArrayLike | None = None,
    ) -> None:
        self.points = finite("points", points, 2)
        if self.points.shape[1] != 3:
            raise InputError(f"points must be rows of x, y, z, not the shape {self.points.shape}")
        plan, heights = self.points[:, :2], self.points[:, 2]
        self._mesh = Mesh("triangles", plan, triangles)
        self._coarse = Mesh("domains", plan, _outline(plan) if domains is None else domains)
        self.triangles, self.domains = self._mesh.triangles, self._coarse.triangles
        self.factors = spread("factors", factors, (len(self.triangles),))
        self._contraction = _factors.contraction(self.factors)
        self._home = self._coarse.locate(self._mesh.corners.mean(axis=1), _NOT_NESTED)[0]
        covered = np.bincount(self._home, self._mesh.areas, len(self.domains))
        if not np.allclose(covered, self._coarse.areas, rtol=1e-6, atol=0):
            raise InputError(_NOT_NESTED)
        self.sources = self._home if sources is None else np.array(sources)
        listed = self.sources.dtype.kind == "i" and self.sources.shape == self._home.shape
        if not (listed and np.isin(self.sources, self._home).all()):
            raise InputError("sources must have the number of a domain for each triangle")
        self._origins = self._matched_corners()
        corners = self.triangles.ravel()
        homes = np.repeat(self._home, 3)
        weights = self._coarse.weights(homes, plan[corners], _NOT_NESTED)
        gaps = np.abs(heights[corners] - (weights * heights[self.domains[homes]]).sum(axis=1))
        bent = gaps > 1e-12 * np.abs(heights).max()
        self._bent, self._free = bent.any(), not (bent & (weights == 0).any(axis=1)).any()
        if not self._free:
            self._check_seams()

    @classmethod
    def fit(
        cls,
        points: ArrayLike,
        triangles: ArrayLike,
        heights: Callable[[Floats, Floats], ArrayLike],
        *,
        domains: ArrayLike | None = None,
        sources: ArrayLike | None = None,
        method: str = "hull",
        samples: int = 16,
    ) -> Self:
        """Fit `heights(x, y)` over `points` (rows of x, y), with `samples` steps along each edge.

        Each triangle gets its own factor if continuity allows it; otherwise they share one.
        """
        plan = finite("points", points, 2)
        if plan.shape[1] != 2:
            raise InputError(f"points must be rows of x, y, not the shape {plan.shape}")

        def sample(at: Floats) -> Floats:
            x, y = at.reshape(-1, 2).T
            return spread("heights(x, y)", heights(x, y), x.shape).reshape(at.shape[:-1])

        knots = np.column_stack([plan, sample(plan)])
        plain = cls(knots, triangles, 0, domains=domains, sources=sources)
        weights = sample_weights(whole("samples", samples, 2))
        size = np.abs(plain.points[:, 2]).max()
        cells, wholes = (
            _factors.without_noise(sample(at[..., :2]) - at[..., 2], size)
            for at in (weights @ plain.points[c] for c in (plain.triangles, plain._origins))
        )
        choice = _factors.method_number(method), _factors.LIMIT
        factors = np.empty(len(cells))
        if plain._free:
            kernels.cell_factors(*choice, weights[:, 1:], True, cells, wholes, factors)
        else:
            factors[:] = kernels.common_factor(*choice, weights[:, 1:], True, cells, wholes)
        return cls(knots, triangles, factors, domains=domains, sources=sources)

    def evaluate(self, x: ArrayLike, y: ArrayLike, tolerance: float = 1e-9) -> Floats:
        """The heights at `x` and `y`, which broadcast, each within `tolerance`."""
        x, y = pairs_of(x, y)
        heights = self.points[:, 2]
        cutoff = Cutoff.within(tolerance, float(np.ptp(heights)), self._contraction)
        cell, weights = self._mesh.locate(np.column_stack([x.ravel(), y.ravel()]), _OUTSIDE)
        total = (weights * heights[self.triangles[cell]]).sum(axis=1)
        live, scale = np.arange(x.size), np.ones(x.size)
        for _ in range(cutoff.terms):
            scale = scale * self.factors[cell]
            going = (np.abs(scale) > cutoff.weight) & (weights.max(axis=1) < 1)
            live, scale = live[going], scale[going]
            base = np.einsum("ni,nij->nj", weights[going], self.points[self._origins[cell[going]]])
            cell, weights = self._mesh.locate(base[:, :2], _OUTSIDE)
            facet = (weights * heights[self.triangles[cell]]).sum(axis=1)
            total[live] += scale * (facet - base[:, 2])
        return total.reshape(x.shape)

    def iterate(self, iterations: int) -> Floats:
        """Deterministic iteration (Algorithm 2), as rows of x, y, z; shared points are repeated."""
        points = self.points[self.triangles.ravel()]
        home = np.repeat(self._home, 3)
        for _ in range(whole("iterations", iterations, 0)):
            count = np.bincount(home)[self.sources].sum()
            limits.check(count, limits.IFS_POINTS, "points", "Ask for fewer iterations")
            inside = [np.flatnonzero(home == domain) for domain in range(len(self.domains))]
            chosen = [inside[domain] for domain in self.sources]
            maps = np.repeat(np.arange(len(chosen)), [len(c) for c in chosen])
            points, home = self._apply(maps, points[np.concatenate(chosen)]), self._home[maps]
        return points

    def random_points(self, count: int, seed: int = 0) -> Floats:
        """Random iteration (Algorithm 1): `count` rows of x, y, z, spread evenly by area."""
        random = generator(count, seed)
        order = np.argsort(self._home, kind="stable")
        ends = np.cumsum(self._mesh.areas[order])
        lasts = np.cumsum(np.bincount(self._home)) - 1
        # Each map must land in the domain of the next, so the maps are drawn from last to first.
        address = [random.choice(len(order), count, p=self._mesh.areas / self._mesh.areas.sum())]
        for _ in range(RANDOM_DEPTH):
            domain = self.sources[address[-1]]
            back = self._coarse.areas[domain] * random.uniform(1e-5, 1 - 1e-5, count)
            address.append(order[np.searchsorted(ends, ends[lasts[domain]] - back)])
        points = self.points[self.triangles[address.pop(), 0]]
        while address:
            points = self._apply(address.pop(), points)
        return points

    def maps(self) -> Iterator[dict[str, Any]]:
        """The IFS code: (x, y, z) goes to (a x + b y + e, c x + d y + f, g x + h y + factor z + m).

        `domain` lists the points that go to those of `triangle`.
        """
        for corners, origin, s in zip(self.triangles, self._origins, self.factors, strict=True):
            code = affine_code(self.points[origin], self.points[corners], s)
            yield {"triangle": corners.tolist(), "domain": origin.tolist(), **code}

    def dimension(self) -> float:
        """The box-counting dimension: exact where each triangle is similar to its domain."""
        ratios = np.sqrt(self._mesh.areas / self._coarse.areas[self.sources])
        sizes = np.abs(self.factors) * self._bent

        def growth(t: float) -> float:
            if (self.sources == self._home).all():
                return np.bincount(self._home, sizes * ratios ** (1 + t)).max()
            links = np.zeros((len(self.domains),) * 2)
            np.add.at(links, (self._home, self.sources), sizes * ratios ** (1 + t))
            return np.abs(np.linalg.eigvals(links)).max()

        return 2 + _factors.excess_dimension(growth)

    def factor_ranges(self, low: float, high: float) -> tuple[Floats, Floats]:
        """The least and the greatest factors that are sure to keep z from `low` to `high`."""
        heights = self.points[:, 2]
        return _factors.ranges(heights[self.triangles], heights[self._origins], low, high)

    def _matched_corners(self) -> Indices:
        """For each corner of each triangle, the corner of its domain that goes there."""
        corners = self.domains[self.sources]
        colours = self._mesh.colours(len(self.points))
        if colours is None or (np.sort(colours[self.domains]) != (0, 1, 2)).any():
            return corners
        by_colour = np.take_along_axis(corners, np.argsort(colours[corners]), 1)
        return np.take_along_axis(by_colour, colours[self.triangles], 1)

    def _check_seams(self) -> None:
        """Both sides of an edge must take the same detail from the same edge of a domain."""
        for edge, uses in self._mesh.edges().items():
            sides = {
                (self.factors[n], *self._origins[n, [a, b]]) if self.factors[n] else ()
                for n, a, b in uses
            }
            if len(sides) > 1:
                raise InputError(
                    f"the surface would tear along the edge {edge}. Make the knots on the domains' "
                    "edges collinear, or use one factor and a triangulation with three colours"
                )

    def _apply(self, maps: Indices, points: Floats) -> Floats:
        origins = self.points[self._origins[maps]]
        sides = origins[:, 1:] - origins[:, :1]
        offsets = points - origins[:, 0]
        pair = np.linalg.solve(sides[..., :2].swapaxes(1, 2), offsets[:, :2, None])
        corners = self.points[self.triangles[maps]]
        moved = corners[:, 0] + (pair * (corners[:, 1:] - corners[:, :1])).sum(axis=1)
        moved[:, 2] += self.factors[maps] * (offsets - (pair * sides).sum(axis=1))[:, 2]
        return moved


def sample_weights(steps: int) -> Floats:
    """The corner weights of a lattice in a triangle, row by row, with `steps` along each edge."""
    v, u = np.nonzero(np.add.outer(np.arange(steps + 1), np.arange(steps + 1)) <= steps)
    return np.column_stack([steps - u - v, u, v]) / steps


def affine_code(origins: Floats, corners: Floats, factor: float) -> dict[str, float]:
    """The map with this factor that takes the three points `origins` to `corners`."""
    images = corners - np.outer(origins[:, 2], (0, 0, factor))
    code = np.linalg.solve(np.column_stack([origins[:, :2], np.ones(3)]), images)
    return dict(zip("acgbdhefm", code.ravel().tolist(), strict=True)) | {"factor": float(factor)}


def _outline(plan: Floats) -> list[list[int]]:
    """The three points that are corners, if all lie in a triangle."""
    first = int(((plan - plan[0]) ** 2).sum(axis=1).argmax())
    offsets = plan - plan[first]
    second = int((offsets**2).sum(axis=1).argmax())
    third = int(np.abs(offsets @ (offsets[second, ::-1] * (1, -1))).argmax())
    return [[first, second, third]]
