"""fraccodec.open on grids, `compare`, `info`, salvage and a full disk."""

import json
import subprocess
import sys

import fsspec
import numpy as np
import pytest
from PIL import Image

import fraccodec
from fraccodec.container import Reader, Writer, pack
from fraccodec.errors import CorruptError, FraccodecWarning, InputError, UnsupportedError
from fraccodec.raster import info as raster_info
from tests.rasters.support import (
    CORPORA,
    UTM,
    assert_within,
    decode,
    encode,
    gdal,
    heights,
    hills,
    save,
)
from tests.support import CountingFile


@pytest.fixture(scope="module")
def mosaic(tmp_path_factory):
    """Nine tiles of real terrain, and their file."""
    samples = np.pad(heights(CORPORA / "grandcanyon_76m.tif"), (0, 1024), "symmetric").astype("i2")
    source = save(tmp_path_factory.mktemp("mosaic") / "in.tif", samples)
    return samples, encode(source, max_error=2).read_bytes()


def container(frac):
    return Reader.from_bytes(frac.read_bytes())


def compare(source, frac, plot=None):
    return fraccodec.compare_file(source, frac, plot=plot)


def test_a_window_reads_only_its_tile(mosaic):
    samples, blob = mosaic
    stream = CountingFile(blob)
    with fraccodec.open(stream) as grid:
        assert (grid.shape, grid.crs, grid.transform) == ((1536, 1536), "EPSG:32611", UTM[:6])
        assert stream.count < 300
        assert_within(grid.read((600, 700, 256, 256)), samples[600:856, 700:956], 2)
    assert stream.count < len(blob) / 8


def test_an_overview_reads_under_a_twentieth(mosaic):
    samples, blob = mosaic
    stream = CountingFile(blob)
    with fraccodec.open(stream) as grid:
        assert_within(grid.read(scale=1 / 16), samples[::16, ::16], 2)
    assert stream.count < len(blob) / 20


def test_a_box_through_fsspec(mosaic):
    samples, blob = mosaic
    fetched = []

    class Remote(fsspec.AbstractFileSystem):
        def info(self, path, **_):
            return {"name": path, "size": len(blob), "type": "file"}

        def cat_file(self, path, start=None, end=None, **_):
            fetched.append(len(blob[start:end]))
            return blob[start:end]

    box = (*UTM @ (10, 30), *UTM @ (50, 20))
    with Remote().open("terrain.frac", cache_type="none") as stream, fraccodec.open(stream) as grid:
        assert_within(grid.read(bbox=box, heights=True), samples[20:30, 10:50], 2)
        assert grid.transform_for(bbox=box).apply(0, 0) == UTM @ (10, 20)
    assert 0 < sum(fetched) < len(blob) / 8


def test_compare_measures_what_numpy_does(tmp_path):
    samples = np.stack([hills(30, 1100), hills(30, 1100) * 2])
    samples[1, 5] = -1
    source = save(tmp_path / "in.tif", samples)
    frac = encode(source, max_error=0.5, band=2, nodata=-1)
    errors = heights(decode(frac)) - samples[1]
    report = compare(source, frac, tmp_path / "plot.png")
    assert report.ok
    assert (report.max_error, report.details["voids"]) == (np.nanmax(np.abs(errors)), 1100)
    assert report.rmse == pytest.approx(np.sqrt(np.nanmean(errors**2)))
    with Image.open(tmp_path / "plot.png") as plot:
        assert len(plot.getcolors(1 << 20)) > 200


@pytest.mark.parametrize(
    ("was", "became", "fault"),
    [
        (5, np.nan, "became NaN"),
        (5, -9999, "became NaN or nodata"),
        (np.nan, 5, "had no value"),
        (np.inf, -np.inf, "infinite"),
        (0, 0.25, "kept level"),
        (-0.1, 0.1, "kept level"),
    ],
)
def test_compare_fails_on_each_broken_promise(tmp_path, was, became, fault):
    def grid(name, value):
        return save(tmp_path / name, np.array([[value, np.inf, np.nan]], "f4"), nodata=-9999)

    frac = encode(grid("changed.tif", became), keep_levels=[0])
    assert compare(tmp_path / "changed.tif", frac).ok
    report = compare(grid("source.tif", was), frac)
    assert [fault in text for text in report.faults] == [True]
    assert not report.ok


def test_compare_notices_another_source(tmp_path):
    frac = encode(save(tmp_path / "in.tif", hills()), max_error=0.5)
    assert not compare(save(tmp_path / "higher.tif", hills() + 2), frac).ok
    assert not compare(save(tmp_path / "moved.tif", hills(), transform=UTM @ UTM), frac).ok
    with pytest.raises(InputError, match="51 x 40"):
        compare(save(tmp_path / "wider.tif", hills(40, 51)), frac)


def test_info_is_json_in_heights_and_loads_no_gdal(tmp_path):
    source = save(
        tmp_path / "in.tif", hills(), nodata=np.nan, band={"scales": 0.1, "units": "metre"}
    )
    frac = encode(source, max_error="30cm")
    info = json.loads(json.dumps(raster_info.describe(container(frac)), allow_nan=False))
    assert (info["bound"], info["unit"], info["width"], info["nodata"]) == (0.3, "m", 50, "nan")
    code = "import sys, fraccodec; fraccodec.open(sys.argv[1]).info(); print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", code, frac], text=True).split()
    assert not {"rasterio", "scipy", "h5py", "PIL", "pyproj"} & set(loaded)


@pytest.mark.filterwarnings("ignore:the .frac file is damaged")
@pytest.mark.parametrize("name", ["out.tif", "out.nc", "out.asc", "out.png"])
def test_salvage_marks_the_loss_though_the_source_had_no_nodata(tmp_path, name):
    samples = hills(8, 1024, "i2")
    frac = encode(save(tmp_path / "in.tif", samples))
    with gdal(decode(frac, salvage=True)) as whole:
        assert whole.nodata is None
    frac.write_bytes(frac.read_bytes()[:-1])
    with pytest.raises(CorruptError):
        decode(frac, name)
    with pytest.warns(FraccodecWarning, match=r"lost 1 of 2 tiles to damage \(tile 1\): 4,096"):
        out = decode(frac, name, salvage=True)
    assert_within(heights(out), np.where(np.arange(1024) < 512, samples, np.nan))


def test_salvage_goes_on_without_the_georeferencing(tmp_path):
    frac = encode(save(tmp_path / "in.tif", hills()))
    frac.write_bytes(frac.read_bytes().replace(b"place", b"plaCe"))
    with pytest.warns(FraccodecWarning, match="georeferencing is damaged"):
        assert_within(heights(decode(frac, salvage=True)), hills())


@pytest.mark.parametrize(
    ("fields", "error"),
    [
        ({"place": [1, 2, 3]}, CorruptError),
        ({"place": [1, 2, 3, np.inf]}, CorruptError),
        ({"scale": 0}, CorruptError),
        ({"tags": {"a": {"b": 1}}}, CorruptError),
        ({"axes": ["x"]}, CorruptError),
        ({"warp": 1}, UnsupportedError),
        ({"crs": "crs.wkt"}, InputError),
    ],
)
def test_malformed_georeferencing_is_refused(tmp_path, fields, error):
    bare, writer = Reader.from_bytes(fraccodec.encode_grid(hills())), Writer()
    for tag in bare.tags:
        writer.add(tag, bare.block(tag))
    writer.add("GEOR", pack(fields))
    (tmp_path / "in.frac").write_bytes(writer.to_bytes(bare.values))
    with pytest.raises(error):
        decode(tmp_path / "in.frac")


FULL_DISK = """
import os, resource, sys, warnings, fraccodec
warnings.simplefilter("ignore")
for name in ("out.tif", "out.nc", "out.asc", "out.png", "out.npy"):
    resource.setrlimit(resource.RLIMIT_FSIZE, (resource.RLIM_INFINITY,) * 2)
    fraccodec.decode_file(sys.argv[1], name)
    size = os.path.getsize(name)
    for room in (10, size // 2, size - 1):
        resource.setrlimit(resource.RLIMIT_FSIZE, (room, resource.RLIM_INFINITY))
        try:
            fraccodec.decode_file(sys.argv[1], "short" + name)
        except fraccodec.errors.OutputError:
            print("refused")
"""


@pytest.mark.skipif(sys.platform == "win32", reason="needs a limit on the size of files")
@pytest.mark.parametrize("mask", [None, hills(30, 600) > 170], ids=["plain", "masked"])
def test_a_full_disk_is_an_error_and_leaves_no_short_file(tmp_path, mask):
    frac = encode(save(tmp_path / "in.tif", hills(30, 600), mask=mask))
    run = subprocess.run(
        [sys.executable, "-c", FULL_DISK, frac], cwd=tmp_path, capture_output=True, text=True
    )
    assert (run.stdout.split(), run.returncode) == (["refused"] * 15, 0)
    # libtiff prints the system's error itself.
    assert all(line.startswith("_tiff") for line in run.stderr.splitlines())
    assert not list(tmp_path.glob("short*"))
