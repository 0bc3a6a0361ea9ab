"""Generated GDAL files: our voids are GDAL's mask, before and after a lossy trip."""

import numpy as np
import pytest
import rasterio
import rasterio.shutil
from rasterio.enums import ColorInterp

import fraccodec
from tests.rasters.support import decode, encode, gdal, save

pytestmark = pytest.mark.filterwarnings("ignore::fraccodec.FraccodecWarning")

SHAPE = (20, 30)
LOWEST = float(np.finfo("f4").min)


def some(chance):
    return chance.random(SHAPE) < 0.1


def by_nodata(chance, path, samples):
    """The tag is among the heights or far from them, and floats only come near it."""
    tags = [0, 50, 127]
    if samples.dtype.kind == "f":
        tags += [-9999, -9999.9, -3.4e38, LOWEST, 1e30, np.nan, -np.inf]
    nodata = tags[chance.integers(len(tags))]
    samples[some(chance)] = nodata
    if samples.dtype.kind == "f":
        for near in (1 + 1e-7, 1 - 1e-7, 1 - 1e-3):
            samples[some(chance)] = max(nodata * near, LOWEST)
    return save(path, samples, nodata=nodata)


def by_nodata_in_another_format(chance, path, samples):
    driver, suffix = [("HFA", ".img"), ("ENVI", ".dat"), ("VRT", ".vrt"), ("netCDF", ".nc")][
        chance.integers(4)
    ]
    samples = samples.astype("i2") if samples.dtype == "i1" else samples
    samples[some(chance)] = 50
    rasterio.shutil.copy(save(path, samples, nodata=50), path.with_suffix(suffix), driver=driver)
    return path.with_suffix(suffix)


def by_mask(chance, path, samples):
    with rasterio.Env(GDAL_TIFF_INTERNAL_MASK=bool(chance.integers(2))):
        return save(path, samples, mask=some(chance))


def by_mask_and_nodata(chance, path, samples):
    """GDAL's mask band wins, and the nodata value then marks nothing."""
    mask = some(chance)
    samples[mask & (chance.random(SHAPE) < 0.5)] = 0
    return save(path, samples, mask=mask, nodata=0)


def by_alpha(chance, path, samples):
    samples = samples.astype(["u1", "u2"][chance.integers(2)])
    alpha = np.where(some(chance), 0, chance.choice([1, 128, 255], SHAPE)).astype(samples.dtype)
    with gdal(save(path, np.stack([samples, alpha]), alpha="yes")) as made:
        assert made.colorinterp[1] == ColorInterp.alpha
    return path


def by_all_bands(chance, path, samples):
    """NODATA_VALUES marks a pixel where every band has its value."""
    stack = np.stack([samples, samples]).astype("u1")
    stack[0, some(chance)], stack[:, some(chance)] = 0, 0
    return save(path, stack, tags={"NODATA_VALUES": "0 0"})


def by_the_mask_of_one_band(chance, path, samples):
    save(path, samples.astype("f4"))
    save(path.with_name("mask.tif"), np.where(some(chance), 0, 255).astype("u1"))
    part = '<SimpleSource><SourceFilename relativeToVRT="1">{}</SourceFilename></SimpleSource>'
    path.with_suffix(".vrt").write_text(
        '<VRTDataset rasterXSize="30" rasterYSize="20"><GeoTransform>0,1,0,9,0,-1</GeoTransform>'
        f'<VRTRasterBand dataType="Float32" band="1">{part.format(path.name)}<MaskBand>'
        f'<VRTRasterBand dataType="Byte">{part.format("mask.tif")}</VRTRasterBand>'
        "</MaskBand></VRTRasterBand></VRTDataset>"
    )
    return path.with_suffix(".vrt")


def voids(path):
    with gdal(path) as dataset:
        return (dataset.read_masks(1) == 0) | np.isnan(dataset.read(1))


@pytest.mark.parametrize(
    ("make", "seed"),
    [
        (make, seed)
        for make, count in {
            by_nodata: 40,
            by_nodata_in_another_format: 12,
            by_mask: 6,
            by_mask_and_nodata: 6,
            by_alpha: 4,
            by_all_bands: 2,
            by_the_mask_of_one_band: 2,
        }.items()
        for seed in range(count)
    ],
)
def test_voids_are_those_of_gdal(tmp_path, make, seed):
    chance = np.random.default_rng(seed)
    dtype = chance.choice(["u1", "i1", "u2", "i2", "i4", "u4", *["f4", "f8"] * 4])
    source = make(chance, tmp_path / "in.tif", chance.uniform(40, 60, SHAPE).astype(dtype))
    expected, bound = voids(source), chance.choice([0, 1, 2.5])
    assert 0 < expected.sum() < expected.size
    frac = encode(source, band=1, max_error=float(bound))
    with fraccodec.open(frac) as ours, gdal(source) as theirs:
        found = ours.read(heights=True)
        assert np.array_equal(np.isnan(found), expected)
        np.testing.assert_allclose(found[~expected], theirs.read(1)[~expected], atol=bound, rtol=0)
    assert fraccodec.compare_file(source, frac).ok
    for name in ("out.tif", "out.nc"):
        assert np.array_equal(voids(decode(frac, name)), expected), name
