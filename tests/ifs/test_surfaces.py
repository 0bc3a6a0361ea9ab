"""The bivariate, the blended and the triangular surface."""

import numpy as np
import pytest
from scipy.stats import binom

from fraccodec import ifs
from fraccodec.errors import InputError

METHODS = ("hull", "least-squares", "minimax")
AXIS = np.array([0, 100, 200, 300.0])
UNEVEN = np.array([0, 40, 210, 300.0])
DALLA = np.array([[1, 4, 6, 2], [2, 1, 3, 6], [5, 0, 4, 3], [3, 6, 3, 4.0]]).T
FACTORS = np.random.default_rng(0).uniform(-0.4, 0.4, (4, 4))
STRAIGHT = np.add.outer(AXIS, AXIS) / 100 + np.pad(DALLA[1:3, 1:3] + 1, 1)
GRIDS = {
    "ring": ifs.BivariateSurface(AXIS, AXIS, DALLA, FACTORS[1:, 1:]),
    "uneven": ifs.BivariateSurface(UNEVEN, AXIS, DALLA, FACTORS[1:, 1:]),
    "straight": ifs.BivariateSurface(AXIS, AXIS, STRAIGHT, FACTORS[1:, 1:]),
    "blended": ifs.BernsteinSurface(UNEVEN, AXIS, DALLA, FACTORS[1:], FACTORS[:, 1:], degree=3),
}


def divided_triangle(steps):
    """The points and the triangles of the unit triangle, cut into `steps` along each edge."""
    places = [(i, j) for i in range(steps + 1) for j in range(steps + 1 - i)]
    shapes = (((0, 0), (1, 0), (0, 1)), ((1, 1), (1, 0), (0, 1)))
    corners = [[(i + a, j + b) for a, b in shape] for i, j in places for shape in shapes]
    triangles = [[places.index(c) for c in t] for t in corners if set(t) <= set(places)]
    return np.array(places) / steps, triangles


def checkered_rectangle():
    """6 x 3 squares with three colours, and the four triangles of its two blocks."""
    plan = np.indices((7, 4)).reshape(2, -1).T

    def cut(size):
        for i, j in np.ndindex(6 // size, 3 // size):
            (a, b), (c, d) = (size * np.array([k + k % 2, k + 1 - k % 2]) for k in (i, j))
            yield from ([4 * a + c, side, 4 * b + d] for side in (4 * a + d, 4 * b + c))

    return plan, list(cut(1)), list(cut(3))


PLAN, TRIANGLES = divided_triangle(4)
ROUGH = np.random.default_rng(1).normal(size=28)
INSIDE = (PLAN > 0).all(axis=1) & (PLAN.sum(axis=1) < 1)
POLYGON, PIECES, DOMAINS = checkered_rectangle()
LEVEL_EDGES = ROUGH * np.isin(np.arange(28), [6, 9, 17, 22])
MESHES = {
    "coplanar": ifs.TriangularSurface(
        np.c_[PLAN, ROUGH[:15] * INSIDE + PLAN[:, 0]], TRIANGLES, FACTORS.ravel()
    ),
    "coloured": ifs.TriangularSurface(np.c_[PLAN, ROUGH[:15]], TRIANGLES, 0.4),
    "polygon": ifs.TriangularSurface(np.c_[POLYGON, ROUGH], PIECES, -0.4, domains=DOMAINS),
    "linked": ifs.TriangularSurface(
        np.c_[POLYGON, LEVEL_EDGES],
        PIECES,
        np.resize(FACTORS, 36),
        domains=DOMAINS,
        sources=np.arange(36) % 4,
    ),
}


@pytest.mark.parametrize("s", GRIDS.values(), ids=GRIDS)
def test_grids_pass_through_their_knots_and_are_continuous(s):
    np.testing.assert_allclose(s.evaluate(s.x[:, None], s.y), s.z, atol=1e-9)
    along = np.linspace(0, 300, 41)[:, None]
    for side in (-1e-10, 1e-10):
        x, y = s.x[1:-1], s.y[1:-1]
        np.testing.assert_allclose(s.evaluate(x + side, along), s.evaluate(x, along), atol=1e-4)
        np.testing.assert_allclose(s.evaluate(along, y + side), s.evaluate(along, y), atol=1e-4)


@pytest.mark.parametrize("s", MESHES.values(), ids=MESHES)
def test_meshes_pass_through_their_knots_and_are_continuous(s):
    np.testing.assert_allclose(s.evaluate(*s.points[:, :2].T), s.points[:, 2], atol=1e-9)
    corners = s.points[s.triangles][..., :2]
    on_edges = 0.37 * corners + 0.63 * np.roll(corners, 1, axis=1)
    inside = on_edges + 1e-8 * (corners.mean(axis=1, keepdims=True) - on_edges)
    np.testing.assert_allclose(s.evaluate(*inside.T), s.evaluate(*on_edges.T), atol=1e-4)


@pytest.mark.parametrize("s", (GRIDS | MESHES).values(), ids=GRIDS | MESHES)
def test_both_iterations_give_the_same_surface(s):
    drawn, scattered = s.iterate(1), s.random_points(300, seed=2)
    for x, y, z in (drawn.T, scattered.T):
        np.testing.assert_allclose(s.evaluate(x, y), z, atol=1e-5)
    extent = np.ptp(drawn[:, :2], axis=0)
    assert (np.abs(scattered.mean(axis=0) - drawn.mean(axis=0))[:2] < 0.1 * extent).all()
    assert np.array_equal(scattered, s.random_points(300, seed=2))


@pytest.mark.parametrize("name", ["ring", "uneven", "straight"])
def test_bivariate_functional_equation(name):
    s = GRIDS[name]
    assert s.ring == (name != "straight")
    x, y = np.random.default_rng(3).uniform(0, 300, (2, 40))
    z = s.evaluate(x, y)
    own = [m for m in s.maps() if 0 <= m["i"] < 3 and 0 <= m["j"] < 3]
    assert [m["factor"] for m in own] == s.factors.ravel().tolist()
    for m in own:
        expected = m["e"] * x + m["f"] * y + m["g"] * x * y + m["factor"] * z + m["k"]
        moved = s.evaluate(m["a"] * x + m["b"], m["c"] * y + m["d"])
        np.testing.assert_allclose(moved, expected, atol=1e-6)


@pytest.mark.parametrize("s", MESHES.values(), ids=MESHES)
def test_triangular_functional_equation(s):
    weights = np.random.default_rng(4).dirichlet([1, 1, 1], 5)
    for m in list(s.maps())[::3]:
        x, y = (weights @ s.points[m["domain"], :2]).T
        moved = s.evaluate(m["a"] * x + m["b"] * y + m["e"], m["c"] * x + m["d"] * y + m["f"])
        expected = m["g"] * x + m["h"] * y + m["factor"] * s.evaluate(x, y) + m["m"]
        np.testing.assert_allclose(moved, expected, atol=1e-6)


def test_the_blend_is_the_papers_matrix_product():
    s = GRIDS["blended"]
    x, y = 77.7, 234.5
    theta, phi = (x - 40) / 170, (y - 200) / 100
    of_x = [ifs.BernsteinFunction(s.x, s.z[:, j], s.x_factors[:, j], degree=3) for j in (2, 3)]
    of_y = [ifs.BernsteinFunction(s.y, s.z[i], s.y_factors[i], degree=3) for i in (1, 2)]
    upsilon = np.pad(s.z[1:3, 2:4], (1, 0))
    upsilon[0, 1:], upsilon[1:, 0] = [f.evaluate(x) for f in of_x], [f.evaluate(y) for f in of_y]
    m1, m2 = (np.array([-1, (1 - t) ** 2 * (1 + 2 * t), t * t * (3 - 2 * t)]) for t in (theta, phi))
    assert s.evaluate(x, y) == pytest.approx(-m1 @ upsilon @ m2, abs=1e-7)
    assert len(list(s.maps())) == 24


def test_bernstein_surfaces_converge_within_the_papers_bound():
    at = np.linspace(0, 300, 22)
    plain = ifs.BernsteinSurface(AXIS, AXIS, DALLA, 0, 0).evaluate(at[:, None], at)
    errors = []
    for degree in (1, 26, 400):
        nodes = np.arange(degree + 1)
        weights = binom.pmf(nodes, degree, at[:, None] / 300)
        gap = max(
            np.abs(
                np.interp(at, AXIS, line) - weights @ np.interp(300 * nodes / degree, AXIS, line)
            ).max()
            for line in (*DALLA, *DALLA.T)
        )
        s = ifs.BernsteinSurface(AXIS, AXIS, DALLA, 0.6, -0.6, degree=degree)
        errors.append(np.abs(s.evaluate(at[:, None], at, 1e-4) - plain).max())
        assert errors[-1] <= 2 * 0.6 / 0.4 * gap
    assert errors == sorted(errors, reverse=True) and errors[-1] < errors[0] / 10


@pytest.mark.parametrize("method", METHODS)
def test_known_factors_come_back(method):
    at = np.linspace(0, 300, 46)
    for known in (GRIDS["straight"], GRIDS["ring"]):
        z = known.evaluate(at[:, None], at)
        found = ifs.BivariateSurface.fit(at, at, z, 15, 15, method=method)
        np.testing.assert_allclose(found.factors, known.factors, atol=1e-3)
    z = ifs.BernsteinSurface(AXIS, AXIS, DALLA, FACTORS[1:], 0.3).evaluate(at[:, None], at)
    found = ifs.BernsteinSurface.fit(at, at, z, 15, 15, method=method)
    np.testing.assert_allclose(found.x_factors, FACTORS[1:], atol=1e-3)
    np.testing.assert_allclose(found.y_factors, 0.3, atol=1e-3)
    for known in (MESHES["coplanar"], MESHES["polygon"]):
        mesh = known.points[:, :2], known.triangles, known.evaluate
        found = ifs.TriangularSurface.fit(*mesh, domains=known.domains, method=method, samples=4)
        np.testing.assert_allclose(found.factors, known.factors, atol=1e-3)


def test_dimension_matches_counted_boxes():
    s = ifs.BivariateSurface(AXIS, AXIS, STRAIGHT, 0.7)
    assert s.dimension() == pytest.approx(1 + np.log(9 * 0.7) / np.log(3))

    def boxes(side):
        at = np.linspace(0, 300, 9 * side + 1)[:-1]
        z = s.evaluate(at[:, None], at, 1e-2).reshape(side, 9, side, 9)
        return np.ptp(z, axis=(1, 3)).sum() * side

    assert np.log(boxes(27) / boxes(9)) / np.log(3) == pytest.approx(s.dimension(), abs=0.05)
    assert MESHES["coloured"].dimension() == pytest.approx(1 + np.log(16 * 0.4) / np.log(4))
    linked = ifs.TriangularSurface(
        MESHES["linked"].points, PIECES, 0.7, domains=DOMAINS, sources=MESHES["linked"].sources
    )
    assert linked.dimension() == pytest.approx(s.dimension())
    assert ifs.BivariateSurface(AXIS, AXIS, np.outer(AXIS, AXIS), 0.9).dimension() == 2


def test_factor_ranges_hold_a_surface():
    assert ifs.BivariateSurface(AXIS, AXIS, DALLA, 0.9).iterate(2)[:, 2].min() < -1
    for factors in GRIDS["ring"].factor_ranges(-1, 8):
        z = ifs.BivariateSurface(AXIS, AXIS, DALLA, factors).iterate(2)[:, 2]
        assert factors.all() and -1 <= z.min() <= z.max() <= 8
    for factors in MESHES["coplanar"].factor_ranges(-2, 2):
        z = ifs.TriangularSurface(MESHES["coplanar"].points, TRIANGLES, 0.99 * factors).iterate(2)
        assert factors.all() and -2 <= z[:, 2].min() <= z[:, 2].max() <= 2


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: ifs.BivariateSurface(AXIS, AXIS, DALLA, 0.1, ring=False), "collinear"),
        (lambda: ifs.BivariateSurface(AXIS, AXIS[1:], DALLA, 0.1), "len"),
        (lambda: ifs.BivariateSurface(AXIS, AXIS, DALLA, FACTORS), r"\(3, 3\)"),
        (lambda: GRIDS["ring"].evaluate(-1, 5), "between 0 and 300"),
        (lambda: MESHES["coloured"].evaluate(0.8, 0.8), "inside the triangulation"),
        (
            lambda: ifs.TriangularSurface(np.c_[PLAN, ROUGH[:15]], TRIANGLES, FACTORS.ravel()),
            "tear",
        ),
        (lambda: ifs.TriangularSurface(np.c_[POLYGON, ROUGH], PIECES, 0.1), "domain"),
        (lambda: ifs.TriangularSurface(np.c_[PLAN, ROUGH[:15]], [[0, 1, 2]], 0), "no area"),
        (lambda: ifs.TriangularSurface(np.c_[PLAN, ROUGH[:15]], [[0, 1, 99]], 0), "indices"),
    ],
)
def test_bad_arguments_are_named(call, message):
    with pytest.raises(InputError, match=message):
        call()
