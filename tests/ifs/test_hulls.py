"""Hull overlap: the paper's example, and the fast form against Qhull."""

import numpy as np
import pytest
from scipy.spatial import ConvexHull

from fraccodec import ifs
from fraccodec._native import kernels
from fraccodec.errors import InputError
from fraccodec.ifs.triangular import sample_weights

AXIS = [0, 0.5, 1]
KNOTS = np.array([[0.2, 0.2, 0.2], [0.2, 1.0, 0.2], [0.2, 0.2, 0.2]])
TABLE_1 = np.array(
    [(x, y, KNOTS[i, j]) for i, x in enumerate(AXIS) for j, y in enumerate(AXIS)]
    + [(0.25, 0.25, 0.5), (0.25, 0.75, 0.8), (0.75, 0.25, 0.8), (0.75, 0.75, 0.5)]
)


def paper_cell(i, j):
    """The cell's points, and the vertices of the whole's hull under the cell's map."""
    inside = (np.abs(TABLE_1[:, :2] - (i / 2 + 0.25, j / 2 + 0.25)) <= 0.25).all(axis=1)
    x, y, z = TABLE_1[ConvexHull(TABLE_1).vertices].T

    def image(s):
        m = list(ifs.BivariateSurface(AXIS, AXIS, KNOTS, 0).maps())[2 * i + j]
        height = m["e"] * x + m["f"] * y + m["g"] * x * y + m["k"] + s * (z - 0.2)
        return np.column_stack([m["a"] * x + m["b"], m["c"] * y + m["d"], height])

    return TABLE_1[inside], image


def test_the_papers_volumes():
    assert ifs.hull_volume(TABLE_1) == pytest.approx(1 / 3)
    assert ifs.hull_volume(paper_cell(0, 0)[0]) == pytest.approx(1 / 30)
    assert ifs.hull_volume(paper_cell(0, 1)[0]) == pytest.approx(1 / 20)


@pytest.mark.parametrize(
    ("cell", "factor", "difference"),
    [
        ((0, 0), 0.05, 0),
        ((0, 0), -0.24, 0),
        ((0, 0), 0.07, 0),
        ((1, 1), 0.05, 0),
        ((0, 1), 0.60, 0.0125),
        ((1, 0), 0.60, 0.0125),
        ((0, 1), 0.45, 0.0022),
    ],
)
def test_the_papers_differences(cell, factor, difference):
    points, image = paper_cell(*cell)
    assert ifs.hull_difference(points, image(factor)) == pytest.approx(difference, abs=5e-5)


@pytest.mark.parametrize(("cell", "best_known"), [((0, 0), 1e-9), ((0, 1), 0.00225)])
def test_the_search_does_at_least_as_well_as_the_paper(cell, best_known):
    points, image = paper_cell(*cell)
    assert ifs.hull_difference(points, image(ifs.hull_factor(points, image))) <= best_known


def test_boxes():
    cube = np.indices((2, 2, 2)).reshape(3, -1).T
    assert ifs.hull_difference(cube, cube + 0.5) == pytest.approx(2 - 2 / 8)
    assert ifs.hull_difference(cube, cube + 1) == pytest.approx(2)
    assert ifs.hull_difference(cube, cube + 5) == pytest.approx(2)
    assert ifs.hull_difference(cube, cube * (1, 1, 0)) == pytest.approx(1)
    assert ifs.hull_difference(cube[:, 1:], cube[:, 1:] + 0.5) == pytest.approx(1.5)
    with pytest.raises(InputError, match="rows of x, y"):
        ifs.hull_difference(cube, cube[:, 1:])


def test_flat_data_has_factor_zero():
    sea, image = paper_cell(0, 0)
    assert ifs.hull_factor(sea * (1, 1, 0), image) == 0
    x = np.linspace(0, 1, 17)
    for method in ("hull", "least-squares", "minimax"):
        assert not ifs.AffineFunction.fit(x, 0.3 * x + 0.1, 4, method=method).factors.any()
        plane = np.add.outer(0.3 * x, 0.7 * x)
        assert not ifs.BivariateSurface.fit(x, x, plane, 4, 4, method=method).factors.any()


def details(at, corners, random):
    """Random details and degenerate ones: flat, one spike, one-sided, a ridge and many ties."""
    noise = random.normal(size=(3, len(at)))
    spike = np.arange(len(at)) == len(at) // 2
    ridge = at[:, 0] == np.sort(at[:, 0])[len(at) // 2]
    kinds = [*noise[:2], 0 * spike, spike, np.abs(noise[2]), ridge, np.sign(noise[2]), ~spike]
    return [np.where(corners, 0.0, kind) for kind in kinds]


def pairs(at, corners):
    random = np.random.default_rng(3)
    cells, domains = details(at, corners, random), details(at, corners, random)
    for number, cell in enumerate(cells):
        for shift, factor in ((0, 0.6), (1, -0.35), (3, 0.9)):
            domain = domains[(number + shift) % len(domains)]
            hulls = np.column_stack([at, cell]), np.column_stack([at, factor * domain])
            yield (
                cell,
                domain,
                factor,
                ifs.hull_difference(*hulls),
                sum(map(ifs.hull_volume, hulls)),
            )


@pytest.mark.parametrize("count", [3, 30])
def test_fast_areas_are_exact(count):
    at = np.r_[0, np.sort(np.random.default_rng(0).random(count - 2)), 1]
    for cell, domain, factor, exact, _ in pairs(at[:, None], at % 1 == 0):
        assert kernels.area_difference(at, cell, domain, factor) == pytest.approx(exact, abs=1e-9)


@pytest.mark.parametrize("triangle", [False, True])
@pytest.mark.parametrize(("steps", "share"), [(4, 0.05), (16, 0.015)])
def test_fast_volumes_agree_with_qhull(triangle, steps, share):
    if triangle:
        at = sample_weights(steps)[:, 1:].copy()
    else:
        at = np.indices((steps + 1, steps + 1)).reshape(2, -1)[::-1].T.copy() / steps
    for cell, domain, factor, exact, volumes in pairs(at, (at % 1 == 0).all(axis=1)):
        given = at, triangle, cell, domain, factor
        assert abs(kernels.volume_difference(*given) - exact) <= share * volumes + 1e-12
        assert abs(kernels.volume_difference(*given, 10000) - exact) <= 2e-4 * volumes + 1e-12


def test_fast_factors_are_as_good_as_exact_ones():
    x = np.linspace(0, 1, 17)
    z = np.random.default_rng(1).normal(size=(17, 17)).cumsum(0).cumsum(1)
    z *= np.outer(x * (1 - x), x * (1 - x))
    z[::8, ::8] = 0
    fast = ifs.BivariateSurface.fit(x, x, z, 8, 8).factors
    at = np.indices((9, 9)).reshape(2, -1).T

    def image(s):
        return np.column_stack([at, s * z[::2, ::2].ravel()])

    for i in (0, 1):
        cell = np.column_stack([at, z[8 * i : 8 * i + 9, :9].ravel()])
        least = ifs.hull_difference(cell, image(ifs.hull_factor(cell, image)))
        assert ifs.hull_difference(cell, image(fast[i, 0])) <= 1.01 * least
