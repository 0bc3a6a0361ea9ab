"""The bound, measured in float64 with NumPy alone."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra import numpy as arrays

from fraccodec import FraccodecError, decode_grid, encode_grid

TYPES = ["i1", "u1", "i2", "u2", "i4", "u4", "f4", "f8"]
BOUNDS = [0, 1e-300, 1e-9, 1e-3, 0.3, 0.5, 1, 2.5, 40, 1e5, 1e12, 1e308]


def round_trip(heights, bound, **options):
    back = decode_grid(encode_grid(heights, max_error=bound, **options))
    assert back.dtype == heights.dtype and back.shape == heights.shape
    if bound == 0:
        assert back.tobytes() == heights.tobytes()
    nodata = options.get("nodata")
    holes = ~np.isfinite(heights) | (heights == nodata)
    np.testing.assert_array_equal(back[holes], heights[holes])
    assert not (back[~holes] == nodata).any()
    with np.errstate(over="ignore"):
        assert (np.abs(back[~holes].astype("f8") - heights[~holes].astype("f8")) <= bound).all()
    for level in options.get("keep_levels", ()):
        for side in (np.less, np.equal):
            np.testing.assert_array_equal(side(back, level), side(heights, level))
    return back


@settings(max_examples=400)
@given(st.data(), st.sampled_from(TYPES), st.sampled_from(BOUNDS))
def test_any_values(data, dtype, bound):
    heights = data.draw(
        arrays.arrays(dtype, arrays.array_shapes(min_dims=2, max_dims=2, max_side=24))
    )
    nodata = data.draw(st.sampled_from([None, 0, float(heights.flat[-1])]))
    round_trip(heights, bound, nodata=nodata, keep_levels=data.draw(st.sampled_from([(), (0, 2)])))


@settings(max_examples=250)
@given(
    shape=st.tuples(st.integers(1, 210), st.integers(1, 210)),
    dtype=st.sampled_from(TYPES),
    bound=st.sampled_from(BOUNDS),
    relief=st.sampled_from([1e-30, 1e-3, 0.2, 3, 200, 1e6, 1e25]),
    offset=st.sampled_from([0, 0, 100, -8000, 3e9]),
    effort=st.sampled_from(["fast", "default", "best"]),
    seed=st.integers(0, 1 << 16),
)
def test_rough_ground(shape, dtype, bound, relief, offset, effort, seed):
    rng = np.random.default_rng(seed)
    ground = rng.normal(size=shape).cumsum(0).cumsum(1) * relief + offset
    if dtype[0] != "f":
        ground = ground.clip(np.iinfo(dtype).min, np.iinfo(dtype).max)
    heights = ground.astype(dtype)
    heights[ground < np.quantile(ground, seed % 3 / 8)] = heights.min()
    heights[rng.random(shape) < seed % 2 / 50] = 7
    round_trip(heights, bound, nodata=7, effort=effort, keep_levels=[0] * (seed % 5 == 0))


@pytest.mark.parametrize("share", [0, 0.05, 0.25, 1])
def test_corpora(terrains, share):
    for heights in terrains.values():
        round_trip(heights, share * float(np.abs(np.diff(heights.astype("f8"))).mean()))


@pytest.mark.parametrize("shape", [(767, 767), (1, 1500), (769, 2), (43, 767)])
def test_largest_and_thinnest_tiles(shape):
    heights = np.random.default_rng(1).normal(size=shape).cumsum(0).cumsum(1).astype("f4")
    for bound in (0, 0.5):
        round_trip(heights, bound)


@pytest.mark.parametrize("bound", [0.1, 0.02, 0.0003])
def test_every_float32_near_8000(bound):
    first, last = np.array([8000, 8010], "f4").view("i4")
    values = np.arange(first, last, dtype="i4").view("f4")
    round_trip(values.reshape(128, -1), bound)
    round_trip(np.random.default_rng(0).permutation(values).reshape(128, -1), bound)


def test_one_huge_value_costs_little():
    heights = 1 + np.random.default_rng(0).normal(size=(90, 90)).astype("f4") / 100
    plain = len(encode_grid(heights, max_error=1e-4))
    heights[40, 41] = 1e30
    round_trip(heights, 1e-4)
    assert len(encode_grid(heights, max_error=1e-4)) < 1.1 * plain


def test_halving_the_bound_ends_in_lossless():
    heights = 1 + np.random.default_rng(0).normal(size=(40, 40)).cumsum(0) / 100
    for halvings in range(67):
        back = round_trip(heights, 2.0**-halvings)
    np.testing.assert_array_equal(back, heights)


@pytest.mark.parametrize("bound", [0, 0.5])
def test_nan_and_infinities(bound):
    ramp = np.add.outer(np.arange(30), np.arange(1030)).astype("f4")
    ramp[3, 4], ramp[5, 6], ramp[7, 8] = np.nan, np.inf, -np.inf
    ramp[:, 512:] = np.nan
    round_trip(ramp, bound)


def test_nodata_among_valid_values():
    heights = np.random.default_rng(0).choice([0, 0.3, -0.3], (60, 60))
    round_trip(heights, 0.5, nodata=0)
    round_trip(np.random.default_rng(0).integers(-3, 4, (60, 60), "i2"), 2, nodata=0)


@pytest.mark.parametrize("shape", [(1, 1), (1, 300), (300, 1), (257, 257)])
def test_constant_grids_are_exact_and_tiny(shape):
    heights = np.full(shape, 12.34)
    assert (round_trip(heights, 1) == 12.34).all()
    assert len(encode_grid(heights, max_error=1)) < 100


def test_memory_layout_does_not_matter(canyon):
    part = canyon[:70, :90].copy()
    frozen = part.copy()
    frozen.flags.writeable = False
    for odd in (part.T, part[::2, ::-1], frozen, part.astype(">i2"), np.ma.masked_array(part)):
        assert encode_grid(odd, max_error=2) == encode_grid(
            np.array(odd, "i2", order="C"), max_error=2
        )


@pytest.mark.parametrize("bound", [0, 3])
def test_masks_come_back(canyon, bound):
    heights = np.ma.masked_greater(canyon[:200, :200], np.median(canyon[:200, :200]))
    back = decode_grid(encode_grid(heights, max_error=bound))
    np.testing.assert_array_equal(back.mask, heights.mask)
    assert np.abs(back - heights).max() <= bound


@pytest.mark.parametrize("model", ["bivariate", "bernstein", "triangular"])
@pytest.mark.parametrize(
    ("dtype", "bound"), [("i2", 0), ("i2", 4), ("f4", 0), ("f4", 0.2), ("f8", 900)]
)
def test_papers_models(canyon, model, dtype, bound):
    heights = (canyon[:45, :70] * 1.01).astype(dtype)
    heights[5:9, 10:20] = -9999
    round_trip(heights, bound, model=model, nodata=-9999)
    blob = encode_grid(heights, max_error=bound, model=model, nodata=-9999)
    np.testing.assert_array_equal(decode_grid(blob, scale=3)[::3, ::3], decode_grid(blob))


@pytest.mark.parametrize(
    ("heights", "options", "advice"),
    [
        (np.zeros(3), {}, "two dimensions"),
        (np.zeros((0, 3)), {}, "at least one sample"),
        (np.zeros((2, 2), "i8"), {}, "Convert them"),
        ([[1.0], [1.0, 2.0]], {}, "equal length"),
        (np.zeros((2, 2)), {"max_error": -1}, "0 or more"),
        (np.zeros((2, 2)), {"max_error": np.nan}, "finite"),
        (np.zeros((2, 2)), {"keep_levels": 0}, "list of heights"),
        (np.zeros((2, 2)), {"model": "indexed"}, "one of"),
        (np.zeros((2, 2)), {"step": 5}, "power of two"),
    ],
)
def test_bad_arguments(heights, options, advice):
    with pytest.raises(FraccodecError, match=advice):
        encode_grid(heights, **options)
