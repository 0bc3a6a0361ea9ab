"""Drainage, one-sided errors and pure codes, each with voids, kept levels and every type."""

from dataclasses import replace

import numpy as np
import pytest

import fraccodec
from fraccodec import InputError, decode_grid, encode_grid
from fraccodec.container import Writer
from fraccodec.grid import plan_grid
from fraccodec.grid.arrays import write_grid
from fraccodec.grid.geometry import blocks
from fraccodec.grid.spec import TYPES
from fraccodec.raster.pits import FalsePits
from fraccodec.settings import Settings
from spec import reference
from tools.benchmark.measures import false_pits, roughness


def ground(rng, shape):
    """From 0 to 1: hills, noise, terraces or a long slope, with a lake or a sea."""
    noise = rng.normal(size=shape)
    hills = noise.cumsum(0).cumsum(1) / 20 + noise * rng.choice([0, 0.3, 3])
    hills += rng.choice([0, 1]) * np.arange(shape[1])
    hills = (hills - hills.min()) / (np.ptp(hills) or 1)
    terraces = rng.choice([9, 40, 1e9])
    return np.maximum(np.rint(hills * terraces) / terraces, rng.choice([0, 0.3]))


def case(seed):
    """Heights in tiles of 64, where they are void, and how to encode them."""
    rng, dtype = np.random.default_rng(seed), np.dtype(TYPES[seed % 8])
    shape = tuple(rng.choice([1, 3, 40, 97, 130, 200], 2, p=[0.04, 0.04, 0.12, 0.2, 0.3, 0.3]))
    relief = 100 if dtype.itemsize == 1 else rng.choice([100, 3000])
    heights = (ground(rng, shape) * relief + 2).astype(dtype)
    void = np.kron(rng.random((50, 50)) < 0.03, np.ones((4, 4), bool))[: shape[0], : shape[1]]
    void = (void | (rng.random(shape) < 0.002)) & (rng.random() < 0.6)
    plan = {"max_error": relief * rng.choice([0.01, 0.03, 0.1, 0.5])}
    plan["keep_levels"] = [float(np.median(heights))] * rng.integers(2)
    if rng.random() < 0.3:
        heights, plan["masked"] = np.ma.MaskedArray(heights, void), True
    else:
        heights[void] = plan["nodata"] = np.nan if dtype.kind == "f" and seed % 16 < 8 else 1
    return heights, void, plan


def encoded(heights, plan, **choices):
    settings, writer = Settings(**choices), Writer()
    spec = replace(plan_grid(heights.shape, heights.dtype, settings, **plan), tile_side=64)
    write_grid(writer, spec, settings, lambda window: heights[window.slices], threads=1)
    return writer.to_bytes(spec.fields())


def errors_of(blob, heights, void, plan):
    """Also checks what every file promises."""
    back = decode_grid(blob)
    source, decoded = (np.ma.getdata(each).astype("f8") for each in (heights, back))
    lost = np.ma.getmaskarray(back) | np.isnan(decoded) | (decoded == plan.get("nodata"))
    np.testing.assert_array_equal(lost, void)
    for level in plan["keep_levels"]:
        level = float(heights.dtype.type(level)) if heights.dtype.kind == "f" else level
        np.testing.assert_array_equal(
            np.sign(decoded - level)[~void], np.sign(source - level)[~void]
        )
    for stride in (2, 16):
        np.testing.assert_array_equal(decode_grid(blob, scale=1 / stride), back[::stride, ::stride])
    return source, decoded, (decoded - source)[~void]


@pytest.mark.parametrize("seed", range(64))
def test_no_false_pit(seed):
    heights, void, plan = case(seed)
    side, inverted = (None, None, "above", "below")[seed // 8 % 4], seed % 5 == 0
    blob = encoded(heights, plan | {"inverted": inverted}, keep_drainage=True, side=side)
    source, decoded, errors = errors_of(blob, heights, void, plan)
    sign = -1 if inverted else 1
    assert false_pits(sign * source, sign * decoded, void) == 0
    assert np.abs(errors).max(initial=0) <= plan["max_error"]
    assert not ({None: 0, "above": -sign, "below": sign}[side] * errors > 0).any()
    if seed % 9 == 0:
        np.testing.assert_array_equal(reference.load(blob).decode(), decode_grid(blob))


@pytest.mark.parametrize("seed", range(32))
def test_errors_lie_on_one_side(seed):
    heights, void, plan = case(seed)
    side, model = ("above", "below")[seed // 8 % 2], "bivariate" if seed % 7 == 0 else "recurrent"
    errors = errors_of(encoded(heights, plan, side=side, model=model), heights, void, plan)[2]
    errors *= 1 if side == "above" else -1
    assert 0 <= errors.min(initial=0) <= errors.max(initial=0) <= plan["max_error"]


@pytest.mark.parametrize("dtype", ["i2", "f4"])
def test_what_the_promises_cost(canyon, dtype):
    canyon = canyon.astype(dtype)
    plain = encode_grid(canyon, max_error=8)
    assert len(encode_grid(canyon, max_error=16, side="above")) < 1.01 * len(plain)
    assert len(encode_grid(canyon, max_error=8, keep_drainage=True)) < 1.06 * len(plain)
    assert false_pits(canyon, decode_grid(plain), np.zeros(canyon.shape, bool)) > 100


def test_drainage_through_a_coarse_part_and_a_model():
    heights = (ground(np.random.default_rng(2), (200, 800)) * 900).astype("i2")
    for model in ("recurrent", "triangular"):
        blob = encode_grid(heights, max_error=9, keep_drainage=True, model=model)
        source, decoded, _ = errors_of(blob, heights, heights < 0, {"keep_levels": []})
        assert false_pits(source, decoded, heights < 0) == 0


@pytest.mark.parametrize("seed", range(24))
def test_a_pure_code_keeps_voids_and_levels(seed):
    heights, void, plan = case(seed)
    blob = encoded(heights, plan | {"max_error": None}, step=2 << seed % 6)
    source, decoded, _ = errors_of(blob, heights, void, plan)
    assert (
        source[~void].min() <= decoded[~void].min() <= decoded[~void].max() <= source[~void].max()
    )
    if seed % 7 == 0:
        np.testing.assert_array_equal(reference.load(blob).decode(), decode_grid(blob))


@pytest.mark.parametrize("step", [4, 16])
def test_a_pure_code_is_small_and_as_rough_as_its_source(canyon, step):
    sea = canyon < np.quantile(canyon, 0.1)
    heights = np.maximum(canyon, canyon[sea].max())
    blob = encode_grid(heights, step=step)
    back = decode_grid(blob)
    assert roughness(back) == pytest.approx(roughness(heights), rel=0.1)
    assert len(blob) < len(encode_grid(heights, max_error=4)) / 5
    assert np.mean(back[sea] == heights.min()) > 0.97


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"step": 3}, "power of two"),
        ({"step": 4, "max_error": 1}, "--step or --max-error"),
        ({"step": 4, "side": "above"}, "--step.*--side"),
        ({"step": 4, "model": "bivariate", "keep_drainage": True}, "--step.*--keep-drainage"),
        ({"side": "left"}, "above, below"),
    ],
)
def test_pairs_are_refused_by_name(options, words):
    with pytest.raises(InputError, match=words):
        encode_grid(np.ones((9, 9)), **options)


@pytest.mark.parametrize("seed", range(16))
def test_pits_are_counted_block_by_block_as_in_the_whole(seed):
    heights, void, plan = case(seed)
    source, decoded, _ = errors_of(encoded(heights, plan), heights, void, plan)
    source[void] = decoded[void] = np.nan
    pits = FalsePits(void.shape)
    for window in blocks(void.shape, 16, 32):
        pits.add(window.row, window.col, source[window.slices], decoded[window.slices])
    assert pits.count() == false_pits(source, decoded, void)


def test_files_say_their_promises_and_compare_holds_them(canyon, tmp_path):
    source, other, frac = tmp_path / "a.npy", tmp_path / "b.npy", tmp_path / "a.frac"
    np.save(source, canyon)
    fraccodec.encode_file(source, frac, max_error=15)
    loose = fraccodec.compare_file(source, frac)
    assert loose.ok and loose.details["false_pits"] > 100
    np.save(other, fraccodec.open(frac).read())
    fraccodec.encode_file(
        source, frac, max_error=15, side="below", keep_drainage=True, overwrite=True
    )
    kept, info = fraccodec.compare_file(source, frac), fraccodec.open(frac).info()
    assert kept.ok and kept.details["false_pits"] == 0
    assert (info["side"], info["keep_drainage"]) == ("below", True)
    faults = " ".join(fraccodec.compare_file(other, frac).faults)
    assert "not below their source" in faults and "depressions are not in the source" in faults
    (line := tmp_path / "a.geojson").write_text('{"type":"LineString","coordinates":[[0,0],[1,1]]}')
    with pytest.raises(InputError, match="--keep-drainage does not apply to curves"):
        fraccodec.encode_file(line, tmp_path / "b.frac", keep_drainage=True)


@pytest.mark.parametrize("digits", [5, 6])
def test_decimals_cost_what_their_digits_cost_as_integers(canyon, digits):
    noise = np.random.default_rng(0).random(canyon.shape)
    counts = np.rint((canyon - canyon.min() + noise) * 10**digits)
    blob = encode_grid(counts / 10**digits)
    np.testing.assert_array_equal(decode_grid(blob), counts / 10**digits)
    assert len(blob) < 1.02 * len(encode_grid(counts.astype("u4")))
