"""Affine and Bernstein functions, and the curves made from them."""

from fractions import Fraction

import numpy as np
import pytest
from scipy.optimize import linprog
from scipy.stats import binom

from fraccodec import ifs
from fraccodec.errors import InputError, LimitError

METHODS = ("hull", "least-squares", "minimax")
X = np.array([-1, 0, 1.7, 8, 13.3])
Y = np.array([1.4, 12.8, 28.9, 31, 44.5])
FACTORS = np.array([0.3, -0.25, 0.45, -0.5])
KNOTS = np.array([[0, 0, 1], [3, 1, 0], [1, 4, 2], [-2, 2, 5], [0, 0, 1.0]])
MATRICES = np.random.default_rng(0).uniform(-0.2, 0.2, (4, 3, 3))
FUNCTIONS = {
    "affine": ifs.AffineFunction(X, Y, FACTORS),
    "columns": ifs.AffineFunction(X, KNOTS, MATRICES[:, 0]),
    "matrices": ifs.AffineFunction(X, KNOTS, MATRICES),
    "bernstein": ifs.BernsteinFunction(X, Y, FACTORS, degree=5),
}
each_function = pytest.mark.parametrize("f", FUNCTIONS.values(), ids=FUNCTIONS)


def bernstein_of_polygon(x, degree):
    nodes = np.arange(degree + 1)
    weights = binom.pmf(nodes, degree, ((x - X[0]) / np.ptp(X))[:, None])
    return weights @ np.interp(X[0] + nodes / degree * np.ptp(X), X, Y)


@each_function
def test_passes_through_its_knots_continuously(f):
    np.testing.assert_allclose(f.evaluate(X), f.y, atol=1e-12)
    for side in (-1e-13, 1e-13):
        np.testing.assert_allclose(f.evaluate(X[1:-1] + side), f.y[1:-1], atol=1e-4)


@each_function
def test_satisfies_its_functional_equation(f):
    x = np.linspace(X[0], X[-1], 50)
    y = f.evaluate(x)
    for m in f.maps():
        s, moved = np.array(m["factor"]), m["a"] * x + m["d"]
        if "degree" in m:
            expected = s * (y - bernstein_of_polygon(x, m["degree"])) + np.interp(moved, X, Y)
        else:
            expected = (y @ s.T if s.ndim == 2 else y * s) + np.multiply.outer(x, m["c"]) + m["e"]
        np.testing.assert_allclose(f.evaluate(moved), expected, atol=1e-5)


@each_function
def test_both_iterations_give_the_same_graph(f):
    for points in (f.iterate(4), f.random_points(500, seed=1)):
        values = f.evaluate(points[:, 0]).reshape(len(points), -1)
        np.testing.assert_allclose(values, points[:, 1:], atol=1e-5)
        assert np.diff(np.sort(np.r_[X[0], points[:, 0], X[-1]])).max() < 0.4
    assert np.array_equal(f.random_points(9, seed=1), f.random_points(9, seed=1))
    assert not np.array_equal(f.random_points(9, seed=1), f.random_points(9, seed=2))


@pytest.mark.parametrize("tolerance", [1, 1e-2, 1e-5, 1e-12])
def test_evaluation_keeps_its_tolerance(tolerance):
    """Takagi's function, summed in exact arithmetic."""
    x = np.random.default_rng(0).random(20)
    s = Fraction(9, 10)
    orbits = [[Fraction(at) * 2**k % 1 for k in range(60)] for at in x]
    exact = [float(sum(s**k * 2 * min(t, 1 - t) for k, t in enumerate(o))) for o in orbits]
    found = ifs.AffineFunction([0, 0.5, 1], [0, 1, 0], 0.9).evaluate(x, tolerance)
    assert np.abs(found - exact).max() <= tolerance


def test_box_dimension():
    assert ifs.AffineFunction(X, Y, [0.9, 0.9, 0.9, -0.9]).dimension() == pytest.approx(
        1.91096, abs=5e-6
    )
    assert ifs.AffineFunction(X, Y, 0.25).dimension() == 1
    assert ifs.AffineFunction(X, 0.3 * X, 0.9).dimension() == 1


def test_rectangle_of_example_2():
    x, y = [3, 6, 11, 15], [4, 1, 9, 2]
    low, high = ifs.AffineFunction(x, y, 0).factor_ranges(0, 11)
    np.testing.assert_allclose(low, [-1 / 9, -1 / 7, -2 / 9])
    np.testing.assert_allclose(high, [1 / 2, 2 / 9, 2 / 7])
    assert ifs.AffineFunction(x, y, -0.6).iterate(5)[:, 1].min() < 0
    for degree in (1, 4):
        for factors in ifs.BernsteinFunction(x, y, 0, degree=degree).factor_ranges(0, 11):
            heights = ifs.BernsteinFunction(x, y, factors, degree=degree).iterate(6)[:, 1]
            assert 0 <= heights.min() <= heights.max() <= 11


def test_bernstein_functions_converge_within_the_papers_bound():
    x = np.union1d(X, np.linspace(X[0], X[-1], 300))
    polygon, errors = np.interp(x, X, Y), []
    for degree in (1, 10, 100, 2000):
        f = ifs.BernsteinFunction(X, Y, 0.7, degree=degree)
        errors.append(np.abs(f.evaluate(x, 1e-4) - polygon).max())
        assert errors[-1] <= 0.7 / 0.3 * np.abs(polygon - bernstein_of_polygon(x, degree)).max()
        assert f.dimension() > 1.7
    assert errors == sorted(errors, reverse=True) and errors[-1] < errors[0] / 20


@pytest.mark.parametrize("method", METHODS)
def test_known_factors_come_back(method):
    t, even = np.arange(257.0), np.arange(0, 257, 64)
    for kind, options in ((ifs.AffineFunction, {}), (ifs.BernsteinFunction, {"degree": 3})):
        y = kind(even, Y, FACTORS, **options).evaluate(t)
        found = kind.fit(t, y, 64, method=method, **options)
        np.testing.assert_allclose(found.factors, FACTORS, atol=1e-3)
    for kind, factors in (
        (ifs.IndexedCurve, MATRICES[:, 0]),
        (ifs.BernsteinCurve, MATRICES[:, 0]),
        (ifs.GeneralizedCurve, MATRICES),
    ):
        points = kind(KNOTS, factors).evaluate(t / 64)
        np.testing.assert_allclose(kind.fit(points, 64, method=method).factors, factors, atol=1e-3)
    zigzag = np.column_stack([np.abs(t - 100), t * 0, t * 0])
    zigzag[::64, 1:] = KNOTS[:, 1:]
    known = ifs.UnfoldedCurve(zigzag, 64, MATRICES[:, :2, :2])
    found = ifs.UnfoldedCurve.fit(known.evaluate(known.t), 64, method=method)
    np.testing.assert_allclose(found.factors, known.factors, atol=1e-3)


@pytest.mark.parametrize("matrices", [False, True])
def test_least_squares_and_minimax_are_optimal(matrices):
    t = np.arange(65.0)
    y = np.random.default_rng(2).normal(size=(65, 2)).cumsum(axis=0)
    cell = (y[:17] - np.linspace(y[0], y[16], 17))[:, 0]
    domain = (y - np.linspace(y[0], y[-1], 65))[::4, : 1 + matrices]

    def row(method):
        fitted = ifs.AffineFunction.fit(t, y, 16, method=method, matrices=matrices)
        return np.atleast_1d(fitted.factors[0, 0])

    np.testing.assert_allclose(row("least-squares"), np.linalg.lstsq(domain, cell)[0], atol=1e-6)
    sides = np.column_stack([np.vstack([domain, -domain]), -np.ones(34)])
    least = linprog(np.eye(2 + matrices)[-1], sides, np.r_[cell, -cell], bounds=(None, None)).fun
    worst = np.abs(cell - domain @ row("minimax")).max()
    assert worst <= least * (1.01 if matrices else 1 + 1e-9)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("kind", [ifs.AffineFunction, ifs.BernsteinFunction])
def test_collage_bound_holds(method, kind):
    x = np.arange(200.0)
    y = np.random.default_rng(4).normal(size=200).cumsum()
    f = kind.fit(x, y, 25, method=method)
    dense = np.linspace(0, 199, 20000)
    error = np.abs(f.evaluate(dense) - np.interp(dense, x, y)).max()
    assert error <= f.collage_bound(x, y) <= 5 * error


def test_greedy_knots_follow_the_bound():
    y = np.random.default_rng(5).normal(size=2000).cumsum()
    counts = []
    for bound in (1, 4):
        knots = ifs.greedy_knots(y, bound, method="minimax")
        fitted = ifs.AffineFunction.fit(np.arange(2000), y, knots, method="minimax")
        assert np.abs(fitted.evaluate(np.arange(2000)) - y).max() <= 1.1 * bound
        counts.append(len(knots))
    assert counts[1] * 4 < counts[0] < 1000


@pytest.mark.parametrize("dimensions", [2, 3])
@pytest.mark.parametrize(
    "kind", [ifs.IndexedCurve, ifs.GeneralizedCurve, ifs.UnfoldedCurve, ifs.BernsteinCurve]
)
def test_curves(kind, dimensions):
    points = np.random.default_rng(6).normal(size=(41, dimensions)).cumsum(axis=0)
    points[8:14, 0] = points[8, 0]
    points[-1] = points[0]
    factors = MATRICES[[0, 1, 2, 3, 0], :dimensions, :dimensions]
    if kind is ifs.UnfoldedCurve:
        curve = kind(points, 8, factors[:, 1:, 1:])
    else:
        curve = kind(points[::8], factors if kind is ifs.GeneralizedCurve else factors[:, 0])
    t = curve.function.x
    np.testing.assert_allclose(curve.evaluate(t), points[::8], atol=1e-9)
    np.testing.assert_allclose(curve.evaluate(t[1:] - 1e-13), points[8::8], atol=1e-3)
    drawn = curve.iterate(2)
    np.testing.assert_allclose(drawn[[0, -1]], points[[0, 0]], atol=1e-9)
    np.testing.assert_allclose(drawn, curve.evaluate(curve.function.iterate(2)[:, 0]), atol=1e-3)
    at = curve.function.random_points(50)[:, 0]
    np.testing.assert_allclose(curve.random_points(50), curve.evaluate(at), atol=1e-3)
    assert len(list(curve.maps())) == 5 and 1 <= curve.dimension() < 2


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: ifs.AffineFunction([0, 2, 1], [0, 1, 2], 0), "rise strictly"),
        (lambda: ifs.AffineFunction(X, Y[1:], 0), "each of the 5 x"),
        (lambda: ifs.AffineFunction(X, Y * np.nan, 0), "finite"),
        (lambda: ifs.AffineFunction(X, Y, 1), "below 1"),
        (lambda: ifs.AffineFunction(X, Y, [0.1] * 5), "each of the 4 intervals"),
        (lambda: ifs.GeneralizedCurve(KNOTS, np.full((4, 3, 3), 0.4)), "norm 1.2"),
        (lambda: ifs.IndexedCurve(KNOTS, MATRICES), "GeneralizedCurve"),
        (lambda: ifs.IndexedCurve.fit(KNOTS, [0, 2]), "from 0 to 4"),
        (lambda: ifs.IndexedCurve.fit(KNOTS, 2, method="best"), "least-squares"),
        (lambda: ifs.BernsteinFunction(X, Y, 0, degree=0), "degree"),
        (lambda: FUNCTIONS["affine"].evaluate(14), "between -1 and 13.3"),
        (lambda: FUNCTIONS["affine"].evaluate(1, 0), "tolerance"),
        (lambda: FUNCTIONS["affine"].factor_ranges(2, 50), "Widen"),
    ],
)
def test_bad_arguments_are_named(call, message):
    with pytest.raises(InputError, match=message):
        call()


def test_too_many_points_are_refused():
    with pytest.raises(LimitError):
        FUNCTIONS["affine"].iterate(10**9)
