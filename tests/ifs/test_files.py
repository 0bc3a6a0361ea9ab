"""Every papers' model through the public functions, and the paper's coefficient ratios."""

import numpy as np
import pytest
import shapely

import fraccodec
from fraccodec.settings import CURVE_MODELS, GRID_MODELS
from tools.models_page import coefficient_ratio

RANDOM = np.random.default_rng(0)
HEIGHTS = RANDOM.normal(size=(49, 60)).cumsum(axis=0).cumsum(axis=1)
HEIGHTS = np.maximum(HEIGHTS - np.median(HEIGHTS), 0)
WALK = RANDOM.normal(size=(2001, 3)).cumsum(axis=0)
PROFILE = np.column_stack([np.arange(201.0), np.maximum(4 * np.sin(WALK[:201, 0] / 2), 0)])


@pytest.mark.parametrize(
    ("model", "dimensions", "ratio"),
    [("generalized", 2, 5.0), ("indexed", 2, 6.67), ("unfolded", 2, 8.0), ("generalized", 3, 4.0)],
)
def test_coefficient_ratios_at_step_20(model, dimensions, ratio):
    assert coefficient_ratio(model, [WALK[:, :dimensions]]) == pytest.approx(ratio, abs=0.005)


@pytest.mark.parametrize("model", GRID_MODELS[1:])
def test_grid_files(model):
    pure = fraccodec.encode_grid(HEIGHTS, model=model, step=8)
    bounded = fraccodec.encode_grid(HEIGHTS, model=model, step=8, max_error=0.05)
    assert len(pure) < len(bounded) / 2
    assert np.abs(fraccodec.decode_grid(pure) - HEIGHTS)[::8, ::8].max() < 0.01
    assert np.abs(fraccodec.decode_grid(bounded) - HEIGHTS).max() <= 0.05
    assert np.array_equal(
        fraccodec.decode_grid(fraccodec.encode_grid(HEIGHTS, model=model)), HEIGHTS
    )
    for blob in (pure, bounded):
        fine = fraccodec.decode_grid(blob, scale=4)
        assert np.array_equal(fine[::4, ::4], fraccodec.decode_grid(blob))
        assert not np.array_equal(fine, fraccodec.decode_grid(blob, scale=4, detail=0))
        assert fine.min() == 0


@pytest.mark.parametrize("model", CURVE_MODELS[1:])
def test_curve_files(model):
    lines = [PROFILE, PROFILE[:90] + np.array([0, 9])]
    if model != "affine":
        lines.append(np.vstack([WALK[:80, :2], WALK[:1, :2]]) + 500)
    for options in ({"step": 20}, {"step": 20, "max_error": 0.3}, {"max_error": 0.3}):
        blob = fraccodec.encode_curves(lines, model=model, keep_topology=False, **options)
        for scale in (1, 4):
            decoded = fraccodec.decode_curves(blob, scale=scale)
            assert decoded[0].min() >= 0
            for pair in zip(lines, decoded, strict=True):
                distance = shapely.hausdorff_distance(*map(shapely.LineString, pair), densify=0.5)
                assert distance <= options.get("max_error", 8)


@pytest.mark.parametrize("model", ["indexed", "unfolded"])
def test_topology_is_repaired_where_it_breaks(model):
    """Two rough lines that come within a fiftieth of the bound at one place."""
    x = np.arange(300.0)
    lower = np.column_stack([x, WALK[:300, 0]])
    upper = lower + np.outer(np.minimum(0.02 + np.abs(x - 150), 20), (0, 1))
    free, kept = (
        fraccodec.encode_curves([lower, upper], model=model, max_error=1, keep_topology=keep)
        for keep in (False, True)
    )
    assert len(kept) < 1.8 * len(free)
    for scale in (1, 4, 16):
        decoded = [shapely.LineString(v) for v in fraccodec.decode_curves(kept, scale=scale)]
        assert shapely.MultiLineString(decoded).is_simple
        assert 0.5 < shapely.hausdorff_distance(decoded[0], shapely.LineString(lower)) <= 1
