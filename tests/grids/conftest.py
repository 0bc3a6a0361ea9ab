from pathlib import Path

import numpy as np
import pytest
import rasterio

CORPORA = Path(__file__).parents[2] / "corpora"


@pytest.fixture(scope="session")
def terrains():
    found = {}
    for path in sorted(CORPORA.glob("*.tif")):
        with rasterio.open(path) as source:
            found[path.stem] = source.read(1)
    return found


@pytest.fixture(scope="session")
def canyon(terrains):
    return terrains["grandcanyon_76m"]


@pytest.fixture(scope="session")
def four_tiles(canyon):
    return np.pad(canyon, ((0, 290), (0, 310)), mode="reflect")
