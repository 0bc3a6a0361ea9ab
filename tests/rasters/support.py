"""What the raster tests share. Files are made and read with GDAL, not with the product."""

import warnings
from pathlib import Path

import numpy as np
import rasterio
from rasterio import Affine

import fraccodec

CORPORA = Path(__file__).parents[2] / "corpora"
UTM = Affine(30, 0, 500_000.25, 0, -30, 4_100_000.5)


def hills(height=40, width=50, dtype="f4"):
    rows, cols = np.mgrid[:height, :width]
    noise = np.random.default_rng(1).normal(0, 1.5, (height, width))
    return (
        120 + 60 * np.sin(rows / 9) * np.cos(cols / 13) + 20 * np.sin(cols / 40) + noise
    ).astype(dtype)


def gdal(path, mode="r", **profile):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", rasterio.errors.NotGeoreferencedWarning)
        return rasterio.open(path, mode, **profile)


def save(path, samples, *, tags=None, mask=None, band=None, **profile):
    """Write a raster. `band` has attributes such as scales and units."""
    stack = samples.reshape(-1, *samples.shape[-2:])
    count, height, width = stack.shape
    profile = {"driver": "GTiff", "crs": "EPSG:32611", "transform": UTM} | profile
    with gdal(
        path, "w", count=count, height=height, width=width, dtype=stack.dtype, **profile
    ) as out:
        out.write(stack)
        out.update_tags(**tags or {})
        if mask is not None:
            out.write_mask(~mask)
        for name, value in (band or {}).items():
            setattr(out, name, [value])
    return path


def heights(path):
    """float64 heights, with NaN in voids."""
    with gdal(path) as dataset:
        samples = dataset.read(1, masked=True).astype(np.float64).filled(np.nan)
        return samples * dataset.scales[0] + dataset.offsets[0]


def encode(source, **options):
    target = source.with_name(source.name + ".frac")
    fraccodec.encode_file(source, target, overwrite=True, **options)
    return target


def decode(frac, name="out.tif", **options):
    target = frac.with_name(name)
    fraccodec.decode_file(frac, target, overwrite=True, **options)
    return target


def assert_within(found, expected, bound=0):
    expected = np.asarray(expected, np.float64)
    assert found.shape == expected.shape
    assert np.array_equal(np.isnan(found), np.isnan(expected))
    assert np.nanmax(np.abs(found - expected)) <= bound


def said(work, *arguments, **options):
    """All our warnings from one call, as one text."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        work(*arguments, **options)
    return "\n".join(str(w.message) for w in caught if w.category is fraccodec.FraccodecWarning)


def read(frac, **request):
    """float64 heights of a .frac file."""
    with fraccodec.open(frac) as grid:
        return grid.read(heights=True, **request)
