"""Other programs reading our files. `make test-hosts` builds the driver and runs these."""

import numpy as np
import pytest
import rasterio

import fraccodec

_SHAPE = (1300, 1700)


@pytest.fixture(scope="session")
def terrain(tmp_path_factory):
    """A .frac file of several tiles, with a place and voids. Its last column of tiles is wide."""
    folder = tmp_path_factory.mktemp("terrain")
    steps = np.random.default_rng(1).normal(size=_SHAPE)
    heights = (500 + steps.cumsum(0).cumsum(1) / 20 + steps).astype(np.float32)
    heights[600:640, 100:300] = -9999
    place = {"crs": "EPSG:32633", "transform": rasterio.Affine(10, 0, 500000, 0, -10, 5000000)}
    profile = {"height": _SHAPE[0], "width": _SHAPE[1], "count": 1, "dtype": "float32"}
    with rasterio.open(folder / "source.tif", "w", nodata=-9999, **profile, **place) as source:
        source.write(heights, 1)
        source.units = ["m"]
    fraccodec.encode_file(folder / "source.tif", folder / "terrain.frac", max_error=0.25)
    return folder / "terrain.frac"
