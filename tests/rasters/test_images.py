"""Heightmaps, RGB encodings and hillshades."""

import numpy as np
import pytest
from PIL import Image
from rasterio import Affine

from fraccodec.errors import FraccodecWarning, InputError
from tests.rasters.support import UTM, assert_within, decode, encode, gdal, heights, hills, save

# The formulas that Mapbox and Mapzen publish.
FORMULAS = {
    "terrain-rgb": lambda r, g, b: -10000 + (r * 65536 + g * 256 + b) * 0.1,
    "terrarium": lambda r, g, b: r * 256 + g + b / 256 - 32768,
}


def pixels(path):
    with Image.open(path) as image:
        return np.asarray(image)


@pytest.mark.parametrize("name", ["in.png", "in.tif"])
@pytest.mark.parametrize(
    "samples", [hills(dtype="u1"), (hills() * 300).astype("u2")], ids=["8", "16"]
)
def test_heightmaps_come_back_value_for_value(tmp_path, name, samples):
    Image.fromarray(samples).save(tmp_path / name)
    assert np.array_equal(pixels(decode(encode(tmp_path / name), "out.png")), samples)


def test_a_png_records_its_height_range(tmp_path):
    samples = hills() - 100
    samples[3, 3] = np.nan
    with pytest.warns(FraccodecWarning, match=r"adds up to 0\.000\d+ to"):
        out = decode(encode(save(tmp_path / "in.tif", samples)), "out.png")
    half_level = (np.nanmax(samples) - np.nanmin(samples)) / 65534 * 0.501
    assert_within(heights(out), samples, half_level)
    with gdal(out) as dataset:
        assert (dataset.crs.to_epsg(), dataset.transform) == (32611, UTM)
    (tmp_path / "out.png.aux.xml").unlink()
    assert_within(heights(decode(encode(out))), samples, half_level)


@pytest.mark.parametrize("rgb", FORMULAS)
def test_rgb_encodings(tmp_path, rgb):
    colours = np.random.default_rng(0).integers(0, 256, (20, 30, 3), np.uint8)
    Image.fromarray(colours).save(tmp_path / "in.png")
    with pytest.raises(InputError, match="--rgb terrain-rgb or --rgb terrarium"):
        encode(tmp_path / "in.png")
    frac = encode(tmp_path / "in.png", rgb=rgb)
    assert_within(
        heights(decode(frac)), FORMULAS[rgb](*colours.astype(float).transpose(2, 0, 1)), 1e-9
    )
    assert np.array_equal(pixels(decode(frac, "out.png", rgb=rgb)), colours)


@pytest.mark.parametrize("mode", ["RGBA", "P"])
def test_transparent_pixels_are_nodata(tmp_path, mode):
    image = Image.fromarray(np.array([[[128, 5, 0, 255], [0, 0, 0, 0]]], np.uint8))
    (image.quantize() if mode == "P" else image).save(tmp_path / "in.png")
    assert_within(heights(decode(encode(tmp_path / "in.png", rgb="terrarium"))), [[5, np.nan]])


def test_rgb_is_in_metres(tmp_path):
    frac = encode(save(tmp_path / "in.tif", np.full((2, 2), 1000, "i2"), band={"units": "ft"}))
    colour = pixels(decode(frac, "out.png", rgb="terrain-rgb"))[0, 0].astype(float)
    assert FORMULAS["terrain-rgb"](*colour) == pytest.approx(304.8)


@pytest.mark.parametrize(("value", "message"), [(-10935, "-10,935 m"), (-32768, "false cliff")])
def test_terrain_rgb_refuses_what_it_cannot_hold(tmp_path, value, message):
    samples = hills(dtype="i2")
    samples[9, 9] = value
    frac = encode(save(tmp_path / "in.tif", samples, nodata=-32768))
    with pytest.raises(InputError, match=message):
        decode(frac, "out.png", rgb="terrain-rgb")
    assert not (tmp_path / "out.png").exists()


@pytest.mark.parametrize("place", [UTM, UTM @ Affine.scale(1, -1), UTM @ Affine.rotation(70)])
def test_hillshade_is_lit_from_the_north_west_without_seams(tmp_path, place):
    x, y = place @ np.mgrid[:3, :600].astype(float)
    # Rising at 45 degrees to the south-east, so it faces the light squarely.
    samples = ((x - y) / np.sqrt(2)).T.copy()
    samples[100, 1] = np.nan
    shaded = pixels(
        decode(encode(save(tmp_path / "in.tif", samples, transform=place)), "a.png", hillshade=True)
    )
    assert shaded[100, 1] == 0
    assert (np.delete(shaded, 100, axis=0) == 255).all()
