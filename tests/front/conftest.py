import json
from pathlib import Path

import numpy as np
import pytest
import rasterio
from click.testing import CliRunner

import fraccodec
from fraccodec.cli.commands import app


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    """Each test works in an empty folder of its own."""
    monkeypatch.chdir(tmp_path)
    return tmp_path


@pytest.fixture
def corpora():
    return Path(__file__).parents[2] / "corpora"


@pytest.fixture
def heights(corpora):
    with rasterio.open(corpora / "jacksboro_3s.tif") as dataset:
        return dataset.read(1)[:60, :80]


@pytest.fixture
def dem(heights):
    place = {"crs": "EPSG:32616", "transform": rasterio.Affine(10, 0, 5000, 0, -10, 9000)}
    with rasterio.open("dem.tif", "w", "GTiff", 80, 60, 1, dtype="int16", **place) as dataset:
        dataset.write(heights, 1)
        dataset.units = ["m"]
    return "dem.tif"


@pytest.fixture
def coast(corpora):
    """The two smallest Greek islands."""
    collection = json.loads((corpora / "greek_islands.geojson").read_text())
    collection["features"] = sorted(collection["features"], key=lambda f: len(str(f)))[:2]
    Path("coast.geojson").write_text(json.dumps(collection))
    return "coast.geojson"


@pytest.fixture
def dem_frac(dem):
    fraccodec.encode_file(dem, max_error=2)
    return "dem.frac"


@pytest.fixture
def coast_frac(coast):
    fraccodec.encode_file(coast, max_error="50m")
    return "coast.frac"


@pytest.fixture
def four_tiles():
    rows, cols = np.mgrid[:800, :800]
    np.save("tiles.npy", (100 * np.sin(rows / 40) * np.cos(cols / 30)).astype(np.float32))
    fraccodec.encode_file("tiles.npy", max_error=0.5)
    return "tiles.frac"


@pytest.fixture
def snapshot(folder):
    """Gives every name under the folder, hidden ones too, with its bytes."""
    return lambda: {path: path.is_file() and path.read_bytes() for path in folder.rglob("*")}


@pytest.fixture
def run():
    def run(command, status=0):
        result = CliRunner().invoke(app, command.split(), catch_exceptions=False)
        assert result.exit_code == status, result.output
        return result

    return run


@pytest.fixture
def refused(run, snapshot):
    """Runs a command that must fail with one line and change nothing, and gives the line."""

    def refused(command):
        before = snapshot()
        result = run(command, status=1)
        assert result.stdout == ""
        (line,) = result.stderr.splitlines()
        assert line.startswith("error: ")
        assert snapshot() == before
        return line

    return refused
