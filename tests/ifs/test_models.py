"""The papers' models, at the interface that the two codecs call."""

from contextlib import suppress
from importlib import import_module

import numpy as np
import pytest
import shapely
from hypothesis import given, settings
from hypothesis import strategies as st

from fraccodec import ifs
from fraccodec.errors import FraccodecError, InputError
from fraccodec.settings import CURVE_MODELS, FACTOR_METHODS, GRID_MODELS

GRIDS = {name: import_module(f"fraccodec.grid.models.{name}") for name in GRID_MODELS[1:]}
CURVES = {name: import_module(f"fraccodec.curve.models.{name}") for name in CURVE_MODELS[1:]}
each_grid = pytest.mark.parametrize("name", GRIDS)
each_curve = pytest.mark.parametrize("name", CURVES)


def terrain(shape, seed=0):
    return np.random.default_rng(seed).normal(size=shape).cumsum(axis=0).cumsum(axis=1)


def surface(name, heights, step=8, bound=None, factors="hull"):
    code = GRIDS[name].fit(heights, bound=bound, step=step, factors=factors)
    return GRIDS[name].load(code, heights.shape)


def drawn(s, scale=1):
    return s.evaluate(*(np.arange((n - 1) * scale + 1) / scale for n in s.shape))


def line(name, count, dimensions=2, seed=0, closed=False):
    steps = np.random.default_rng(seed).normal(size=(count, dimensions))
    if name == "affine":
        steps[:, 0] = (np.abs(steps[:, 0]) + 0.01) * (-1) ** seed
    points = steps.cumsum(axis=0) - steps[0]
    if closed and name != "affine":
        points[-1] = 0
    return points


def arc(name, points, step=None, bound=None, factors="hull", **more):
    code = CURVES[name].fit(points, bound=bound, step=step, factors=factors, **more).code
    return CURVES[name].load(code, points[-1])


@each_grid
@pytest.mark.parametrize("shape", [(1, 1), (1, 9), (9, 1), (2, 2), (17, 30)])
@pytest.mark.parametrize("step", [1, 4, 10**12])
def test_grids_of_any_shape_pass_through_their_knots(name, shape, step):
    heights = np.rint(10 * terrain(shape))
    decoded = drawn(surface(name, heights, step))
    np.testing.assert_allclose(decoded[::step, ::step], heights[::step, ::step], atol=1e-9)


@each_grid
@pytest.mark.parametrize("size", [0, 5e-324, 0.1, -1e30, 1.7e308])
def test_grids_of_any_size_of_height(name, size):
    flat = drawn(surface(name, np.full((9, 9), float(size))))
    np.testing.assert_allclose(flat, size, rtol=0, atol=1e-300)
    heights = terrain((20, 20))
    assert np.isfinite(drawn(surface(name, heights / np.abs(heights).max() * size), 2)).all()


@each_grid
def test_a_height_does_not_depend_on_the_window(name):
    s = surface(name, terrain((40, 50)))
    fine = drawn(s, 4)
    assert np.array_equal(fine[::4, ::4], drawn(s))
    assert np.array_equal(
        s.evaluate(np.arange(70, 90) / 4, np.array([33.25])), fine[70:90, 133:134]
    )


@each_grid
def test_factor_ranges_keep_heights_above_zero(name):
    heights = terrain((49, 49), 3)
    heights = np.maximum(heights - np.median(heights), 0)
    free, held = surface(name, heights - 1000), surface(name, heights)
    assert drawn(free, 3).min() < -1000.01
    assert drawn(held, 3).min() == 0
    if name != "bernstein":
        at = np.arange(0, 48, 0.3)
        assert held.attractor(at, at).min() > -1e-6


def test_the_lattice_is_a_triangular_surface():
    s = surface("triangular", terrain((13, 13)), 4)
    maps = list(s.maps())
    corners = np.array([m["triangle"] for m in maps])
    plan = np.indices((4, 4)).reshape(2, -1).T * 4.0
    domains, sources = np.unique([m["domain"] for m in maps], axis=0, return_inverse=True)
    library = ifs.TriangularSurface(
        np.c_[plan, drawn(s)[::4, ::4].ravel()],
        (corners @ (1, 0.25)).astype(int),
        maps[0]["factor"],
        domains=(domains @ (1, 0.25)).astype(int),
        sources=sources.ravel(),
    )
    at = np.arange(0, 12, 0.7)
    assert maps[0]["factor"] and s.dimension() == pytest.approx(library.dimension())
    np.testing.assert_allclose(s.evaluate(at, at), library.evaluate(at[:, None], at), atol=1e-5)


@each_grid
@pytest.mark.parametrize("factors", FACTOR_METHODS)
def test_a_decoded_grid_gives_its_factors_back(name, factors):
    known = surface(name, terrain((49, 49)), 16)
    found = surface(name, drawn(known), 16, factors=factors)
    assert np.abs(known.code.factors).max() > 0.05
    # The bivariate ring maps samples onto places between samples.
    slack = 0.05 if name == "bivariate" else 0.005
    np.testing.assert_allclose(found.code.factors, known.code.factors, atol=slack)


def test_straight_sides_need_no_ring():
    knots = np.add.outer([0.1, 0.2, 0.3], [0, 0.7, 1.4]) + np.pad([[-3.0]], 1)
    at, factors = np.arange(33.0), [[0.3, -0.2], [0.1, 0.6]]
    heights = ifs.BivariateSurface(at[::16], at[::16], knots, factors).evaluate(at[:, None], at)
    found = [
        m["factor"] for m in surface("bivariate", heights.astype("f4").astype(float), 16).maps()
    ]
    np.testing.assert_allclose(found, np.ravel(factors), atol=2e-3)


def hausdorff(a, b):
    """Between polylines in 2D or 3D, from points every quarter of a segment."""

    def one_way(p, q):
        p = (p[:-1] + np.linspace(0, 1, 5)[:, None, None] * np.diff(p, axis=0)).reshape(
            -1, len(p.T)
        )
        offsets, sides = p[:, None] - q[:-1], np.diff(q, axis=0)
        t = np.clip((offsets * sides).sum(2) / np.maximum((sides**2).sum(1), 1e-300), 0, 1)
        return np.linalg.norm(offsets - t[..., None] * sides, axis=2).min(axis=1).max()

    return max(one_way(a, b), one_way(b, a))


@settings(max_examples=120, deadline=None, derandomize=True)
@given(
    name=st.sampled_from(list(CURVES)),
    factors=st.sampled_from(FACTOR_METHODS),
    count=st.integers(3, 40),
    dimensions=st.sampled_from([2, 3]),
    seed=st.integers(0, 99),
    closed=st.booleans(),
    step=st.sampled_from([None, None, 1, 3, 8, 100]),
    bound=st.sampled_from([1e-8, 0.01, 0.3, 1, 3, 1e30]),
    floored=st.booleans(),
)
def test_curves_keep_the_bound_at_every_scale(
    name, factors, count, dimensions, seed, closed, step, bound, floored
):
    points = line(name, count, dimensions, seed, closed)
    floor = points.min(axis=0) if floored else np.full(dimensions, -np.inf)
    decoded = arc(name, points, step, bound, factors, floor=floor)
    for doublings in (0, 3):
        vertices = decoded.render(doublings, 1.0)
        assert len(vertices) == decoded.size(doublings)
        assert np.array_equal(vertices[[0, -1]], points[[0, -1]])
        assert hausdorff(points, vertices) <= bound
        assert (vertices >= floor - 1e-12).all()
        if name == "affine":
            assert (np.diff(vertices[:, 0]) * np.sign(points[-1, 0]) >= -1e-12).all()


@each_curve
def test_pure_codes_pass_through_their_knots_and_gain_detail(name):
    points = line(name, 205, 3, closed=True)
    decoded = arc(name, points, 20)
    np.testing.assert_allclose(decoded.knots(), points[[*range(0, 205, 20), -1]], atol=0.002)
    coarse, fine = decoded.render(0, 1.0), decoded.render(2, 1.0)
    np.testing.assert_allclose(coarse[::20], decoded.knots()[:-1], atol=1e-9)
    np.testing.assert_allclose(fine[::4], coarse, atol=1e-9)
    lengths = [shapely.LineString(v).length for v in (coarse, decoded.render(2, 0.0), fine)]
    assert lengths[0] == pytest.approx(lengths[1]) and lengths[2] > 1.01 * lengths[0]
    assert [m["first"] for m in decoded.maps()] == list(range(0, 205, 20))


@each_curve
@pytest.mark.parametrize("factors", FACTOR_METHODS)
def test_a_decoded_curve_gives_its_factors_back(name, factors):
    points = line(name, 129)
    if name in ("affine", "unfolded"):
        points[:, 0] = np.abs(np.arange(129.0) - (0 if name == "affine" else 50))
    known = arc(name, points - points[0], 32)
    found = arc(name, known.render(0, 1.0), 32, factors=factors)
    np.testing.assert_allclose(found.function.factors, known.function.factors, atol=0.003)


@each_curve
def test_factor_ranges_keep_a_coordinate_above_its_floor(name):
    points = line(name, 400, 3, seed=2)
    points[:, 2] = np.maximum(3 * np.sin(np.arange(400) / 9) + points[:, 2] / 9, 0)
    assert arc(name, points, 25).render(2, 1.0)[:, 2].min() < -0.05
    held = arc(name, points, 25, floor=np.array([-np.inf, -np.inf, 0]))
    assert held.render(2, 1.0)[:, 2].min() == 0
    assert held.attractor(np.arange(0, 399, 0.3))[:, 2].min() > -1e-3


@each_curve
def test_a_level_contour_stays_level(name):
    points = line(name, 60, 3) * (1, 1, 0)
    assert not arc(name, points, bound=0.5).render(2, 1.0)[:, 2].any()


@pytest.mark.parametrize("name", list(CURVES)[1:])
@pytest.mark.parametrize("bound", [None, 0.1])
def test_upright_and_motionless_lines(name, bound):
    for points in (np.zeros((9, 2)), np.outer(np.arange(9.0), (0, 1))):
        np.testing.assert_allclose(arc(name, points, 4, bound).render(0, 1.0), points, atol=0.1)


def test_unsuitable_curves_are_refused_with_advice():
    with pytest.raises(InputError, match="indexed"):
        arc("affine", line("indexed", 30), 5)
    with pytest.raises(InputError, match="larger bound"):
        arc("indexed", line("indexed", 30), bound=1e-14)


def damaged(code):
    random = np.random.default_rng(0)
    yield from (code[:cut] for cut in range(min(len(code), 12)))
    for place in [*range(8)] * 12 + list(range(len(code))):
        yield code[:place] + random.bytes(random.integers(1, 3)) + code[place + 1 :]


@pytest.mark.filterwarnings("error")
@each_grid
def test_damaged_grid_codes_fail_cleanly(name):
    for code in damaged(GRIDS[name].fit(terrain((9, 9)), bound=None, step=4, factors="hull")):
        with suppress(FraccodecError):
            s = GRIDS[name].load(code, (9, 9))
            assert np.isfinite(drawn(s, 2)).all() and list(s.maps()) and s.dimension() >= 2


@pytest.mark.filterwarnings("error")
@each_curve
def test_damaged_curve_codes_fail_cleanly(name):
    points = line(name, 20)
    for code in damaged(CURVES[name].fit(points, bound=0.5, step=None, factors="hull").code):
        with suppress(FraccodecError):
            decoded = CURVES[name].load(code, points[-1])
            assert decoded.size(1) > 1e4 or np.isfinite(decoded.render(1, 1.0)).all()
            assert list(decoded.maps()) and decoded.dimension() >= 1


@pytest.mark.parametrize("count", [4, 9, 41])
def test_a_small_ring_keeps_an_area_at_a_long_step(count):
    ring = arc("indexed", line("indexed", count, closed=True), 20)
    assert shapely.Polygon(ring.knots()).area > 0
