"""Windows, overviews and the detail between samples."""

import io

import numpy as np
import pytest

import fraccodec
from fraccodec import FraccodecError, decode_grid, encode_grid

SCALES = [0.125, 0.3, 0.5, 1, 1.7, 4]


def roughness(a):
    a = a.astype("f8")
    return np.abs(
        4 * a[1:-1, 1:-1] - a[2:, 1:-1] - a[:-2, 1:-1] - a[1:-1, 2:] - a[1:-1, :-2]
    ).mean()


@pytest.mark.parametrize("scale", SCALES)
def test_shapes(canyon, scale):
    back = decode_grid(encode_grid(canyon[:41, :70]), scale=scale)
    assert back.shape == (int(40 * scale) + 1, int(69 * scale) + 1)


@pytest.mark.parametrize(("dtype", "bound"), [("i2", 0), ("i2", 6), ("f4", 0), ("f8", 1e-9)])
def test_overviews_are_the_same_samples(four_tiles, dtype, bound):
    heights = (four_tiles[:300] * 1.0000123 + np.sin(np.arange(822))).astype(dtype)
    heights[100:140, 490:530], heights[::16, 32] = -9999, 1e4
    blob = encode_grid(heights, max_error=bound, nodata=-9999)
    whole = decode_grid(blob)
    for stride in (2, 3, 4, 8, 16, 64):
        np.testing.assert_array_equal(
            decode_grid(blob, scale=1 / stride), whole[::stride, ::stride]
        )


def test_finer_scales_keep_the_samples(canyon):
    blob = encode_grid(canyon[:90, :100], max_error=3)
    for scale in (2, 3, 8):
        np.testing.assert_array_equal(
            decode_grid(blob, scale=scale)[::scale, ::scale], decode_grid(blob)
        )


def test_detail_is_as_rough_as_real_ground(terrains):
    ratios = []
    for heights in terrains.values():
        blob = encode_grid(heights[::4, ::4])
        detailed, smooth = (roughness(decode_grid(blob, scale=4, detail=d)) for d in (1, 0))
        assert smooth < 0.7 * detailed
        ratios.append(detailed / roughness(heights))
    assert min(ratios) > 0.5 and max(ratios) < 2
    assert 0.8 < np.exp(np.log(ratios).mean()) < 1.25


def test_roughness_does_not_jump_at_a_seam(four_tiles):
    heights = four_tiles[:100].astype("f4")
    heights[:, 512:] = heights[:, 511:512] + (heights[:, 512:] - heights[:, 511:512]) / 20
    blob = encode_grid(heights)
    rough, smooth = (decode_grid(blob, scale=4, window=(0, 470, 100, 85), detail=d) for d in (1, 0))
    far, before, after, beyond = (
        np.abs(rough - smooth)[:, 4 * col :][:, :12].mean() for col in (0, 38, 43, 80)
    )
    assert beyond < far / 5 and after > before / 2


def test_coarse_bounds_still_give_detail(canyon):
    blob = encode_grid(canyon[:200, :200], max_error=40)
    detailed, smooth = (roughness(decode_grid(blob, scale=4, detail=d)) for d in (1, 0))
    assert smooth < 0.8 * detailed


@pytest.mark.parametrize("scale", [1, 4])
def test_a_window_across_tiles_is_a_crop(four_tiles, scale):
    blob = encode_grid(four_tiles, max_error=2)
    wide = decode_grid(blob, scale=scale, window=(400, 380, 250, 260))
    window = decode_grid(blob, scale=scale, window=(500, 505, 30, 20))
    crop = wide[100 * scale :, 125 * scale :][: window.shape[0], : window.shape[1]]
    np.testing.assert_array_equal(window, crop)


@pytest.mark.parametrize("scale", [1, 4])
def test_a_hill_has_no_seam(scale):
    def hill(positions):
        y, x = np.ix_(positions - 512, positions - 512)
        return 900 * np.exp(-((x - 20) ** 2 + (y + 30) ** 2) / 9000)

    blob = encode_grid(hill(np.arange(812)), max_error=0.01)
    back = decode_grid(blob, scale=scale, window=(472, 472, 81, 81), detail=0)
    misses = back - hill(472 + np.arange(len(back)) / scale)
    assert np.abs(misses).max() < 0.02
    for turned in (misses, misses.T):
        # Errors of the whole bound on each side would make a step of twice this.
        assert np.abs(np.diff(turned[:, 39 * scale : 40 * scale + 1])).sum(1).max() <= 0.013


@pytest.mark.parametrize("scale", SCALES)
def test_nodata_is_not_smeared(scale):
    rng = np.random.default_rng(0)
    field = (100 + rng.normal(size=(70, 70)) / 10).astype("f4")
    field[np.add.outer(np.arange(70), np.arange(70)) < 40 + rng.integers(0, 9, (70, 70))] = -9999
    back = decode_grid(encode_grid(field, max_error=0.05, nodata=-9999), scale=scale)
    assert (back == -9999).any() and (np.abs(back[back != -9999] - 100) < 3).all()


@pytest.mark.parametrize("scale", [1, 2.5, 4])
def test_the_sea_stays_level(canyon, scale):
    ground = (canyon[:120, :120] - np.median(canyon[:120, :120])) / 100
    coast = np.where(ground > 0, ground + 0.05, 0).astype("f4")
    back = decode_grid(encode_grid(coast, max_error=1, keep_levels=[0]), scale=scale)
    near = [np.arange(side) / scale for side in back.shape]
    corners = [
        coast[np.ix_(a(near[0]).astype(int), b(near[1]).astype(int))]
        for a in (np.floor, np.ceil)
        for b in (np.floor, np.ceil)
    ]
    assert back.min() == 0 and (back[np.max(corners, 0) == 0] == 0).all()
    if scale == 1:
        np.testing.assert_array_equal(back > 0, coast > 0)


def test_a_lake_stays_level_unasked(canyon):
    shore = np.quantile(canyon[:200, :200], 0.3).astype("i2")
    heights = np.maximum(canyon[:200, :200], shore)
    back = decode_grid(encode_grid(heights, max_error=15))
    assert (back[heights == shore] == shore).mean() > 0.99


def test_a_gentle_plane_is_not_terraced():
    plane = np.tile(np.arange(400, dtype="f4") * 0.02, (60, 1))
    slopes = np.diff(decode_grid(encode_grid(plane, max_error=0.5)))
    assert (np.abs(slopes - 0.02) < 0.015).mean() > 0.9


@pytest.mark.parametrize(
    ("options", "advice"),
    [
        ({"scale": 0}, "positive"),
        ({"scale": 1e6}, "smaller scale"),
        ({"detail": -1}, "0 or more"),
        ({"window": (0, 0, 9, 2)}, "within 4 rows"),
        ({"window": (0, 0, 1)}, "row, col, height, width"),
    ],
)
def test_bad_views(options, advice):
    with pytest.raises(FraccodecError, match=advice):
        decode_grid(encode_grid(np.eye(4)), **options)


@pytest.mark.parametrize("scale", [0.3, 0.7, 1.5, 2, 4])
@pytest.mark.parametrize("detail", [0, 1])
def test_no_height_is_invented_beside_a_void(scale, detail):
    chance = np.random.default_rng(0)
    town = np.where(np.kron(chance.random((25, 25)) < 0.3, np.ones((8, 8))), 35, 5).astype("f4")
    town[np.arange(200) > chance.integers(60, 140, (200, 1))] = np.nan
    out = decode_grid(encode_grid(town), scale=scale, detail=detail)
    assert np.nanmin(out) >= 5 and np.nanmax(out) <= 35


@pytest.mark.parametrize("hurst", [0.3, 0.5, 0.7])
def test_info_measures_the_dimension_of_fractional_noise(hurst):
    chance, waves = np.random.default_rng(1), np.fft.fftfreq(1024)
    amplitudes = np.maximum(np.hypot(waves[:, None], waves), 1 / 1024) ** -(hurst + 1)
    ground = np.fft.ifft2(amplitudes * np.exp(2j * np.pi * chance.random((1024, 1024)))).real
    with fraccodec.open(io.BytesIO(encode_grid(ground, max_error=ground.std() / 1000))) as file:
        assert file.info()["dimension"] == pytest.approx(3 - hurst, abs=0.08)
