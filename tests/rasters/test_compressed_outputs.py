"""Compressed GeoTIFF, COG and netCDF hold just what the uncompressed output does."""

import netCDF4
import numpy as np
import pytest

import fraccodec
from tests.rasters.support import CORPORA, decode, encode, gdal, heights, hills, read, save

FORMS = [
    {"compress": "deflate"},
    {"compress": "zstd"},
    {"cog": True},
    {"cog": True, "compress": "zstd"},
    {"cog": True, "compress": "none"},
]


def contents(path):
    with gdal(path) as file:
        names = "crs transform dtypes scales offsets units descriptions mask_flag_enums"
        about = [getattr(file, name) for name in names.split()]
        layers = file.read(1).tobytes(), file.read_masks(1).tobytes()
        return about, str(file.nodata), file.tags(), file.tags(1), layers


def blocks(file):
    """The offset and size of each block."""
    return [
        [int(file.get_tag_item(f"BLOCK_{key}_{x}_{y}", "TIFF", 1)) for key in ("OFFSET", "SIZE")]
        for (y, x), _ in file.block_windows(1)
    ]


@pytest.mark.parametrize("seed", range(20))
def test_every_form_holds_what_the_plain_one_does(tmp_path, seed):
    chance, form = np.random.default_rng(seed), FORMS[seed % len(FORMS)]
    shape = [(1, 1), (40, 50), (3, 1100), (700, 9), (530, 600)][chance.integers(5)]
    samples = hills(*shape, chance.choice(["u1", "i2", "u2", "i4", "f4", "f8"]))
    voids = np.indices(shape).sum(0) > chance.integers(sum(shape))
    marks = [{}, {"nodata": 0}, {"mask": voids}][chance.integers(3)]
    samples[voids] = 0
    if samples.dtype.kind == "f" and not marks:
        samples[voids], marks = np.nan, {"nodata": np.nan}
    band = {"scales": 0.5, "units": "m", "descriptions": "ground"}
    tags = {"AREA_OR_POINT": chance.choice(["Area", "Point"]), "survey": "2019"}
    source = save(tmp_path / "a.tif", samples, band=band, tags=tags, **marks)
    frac = encode(source, max_error=1, keep_levels=[60])
    request = [{}, {}, {"scale": 0.7}, {"size": (600, 300)}, {"salvage": True}][chance.integers(5)]
    packed = decode(frac, "packed.tif", **request, **form)
    assert contents(packed) == contents(decode(frac, **request))
    with gdal(packed) as file:
        structure = file.tags(ns="IMAGE_STRUCTURE")
        assert structure.get("COMPRESSION", "none").lower() == form.get("compress", "deflate")
        assert (structure.get("LAYOUT") == "COG") == ("cog" in form)
        # Few programs but GDAL read a file that leaves out its empty blocks.
        assert all(size for _, size in blocks(file))
    assert {path.name for path in tmp_path.iterdir()} == {
        "a.tif",
        frac.name,
        "out.tif",
        packed.name,
    }


@pytest.mark.parametrize("name", ["jacksboro_3s.tif", "grandcanyon_76m.tif"])
def test_a_compressed_source_comes_back_no_larger(tmp_path, name):
    fraccodec.encode_file(CORPORA / name, tmp_path / "a.frac")
    out = decode(tmp_path / "a.frac", compress="deflate")
    assert out.stat().st_size < 1.02 * (CORPORA / name).stat().st_size


@pytest.mark.parametrize(("level", "predictor"), [(False, "3"), (True, None)])
def test_the_predictor_is_used_where_it_helps(tmp_path, level, predictor):
    roofs = np.random.default_rng(0).uniform(5, 30, 9)[
        np.random.default_rng(1).integers(9, size=(25, 150))
    ]
    samples = np.kron(roofs, np.ones((4, 4))).astype("f4") if level else hills(100, 600)
    samples = np.hstack([np.full((100, 512), np.nan, "f4"), samples])
    with gdal(decode(encode(save(tmp_path / "a.tif", samples)), compress="deflate")) as out:
        assert out.tags(ns="IMAGE_STRUCTURE").get("PREDICTOR") == predictor


@pytest.mark.parametrize("voids", ["nodata", "mask", "NaN"])
def test_a_cog_has_overviews_in_front_that_average_the_valid_samples(tmp_path, voids):
    samples = hills(64, 1200)
    void = np.random.default_rng(0).random(samples.shape) < 0.3
    samples[void] = np.nan if voids == "NaN" else -9999
    marks = {"nodata": {"nodata": -9999}, "mask": {"mask": void}, "NaN": {}}[voids]
    source = save(tmp_path / "a.tif", samples, **marks)
    cog = decode(encode(source), cog=True)
    with gdal(cog) as whole, gdal(cog, overview_level=0) as half:
        assert whole.overviews(1) == [2, 4]
        assert max(blocks(half)) < min(blocks(whole))
        found = half.read(1, masked=True).filled(np.nan)
    means = np.ma.masked_invalid(heights(source)).reshape(32, 2, 600, 2).mean((1, 3))
    np.testing.assert_allclose(found, means.filled(np.nan), rtol=1e-6)


@pytest.mark.parametrize("form", [FORMS[0], FORMS[2]], ids=str)
def test_the_bytes_do_not_depend_on_the_threads_and_none_is_wasted(tmp_path, form):
    frac = encode(save(tmp_path / "a.tif", hills(600, 1100, "i2")), max_error=2)
    one, two = (decode(frac, f"{n}.tif", threads=n, **form) for n in (1, 3))
    assert one.read_bytes() == two.read_bytes()
    with gdal(one) as file:
        found = blocks(file)
    assert one.stat().st_size - min(found)[0] < sum(size for _, size in found) + 1000


@pytest.mark.filterwarnings("ignore:GeoTIFF cannot hold")
@pytest.mark.parametrize(
    "system",
    ["EPSG:32611+5715", "+proj=ob_tran +o_proj=longlat +o_lat_p=40 +lon_0=10 +datum=WGS84"],
)
def test_a_cog_keeps_a_system_that_needs_a_sidecar(tmp_path, system):
    frac = encode(save(tmp_path / "a.tif", hills()), crs=system)
    assert contents(decode(frac, "cog.tif", cog=True)) == contents(decode(frac))


@pytest.mark.parametrize("shape", [(1, 3), (300, 600)])
def test_netcdf_takes_deflate(tmp_path, shape):
    frac = encode(save(tmp_path / "a.tif", hills(*shape, "i2")))
    with netCDF4.Dataset(decode(frac, "out.nc", compress="deflate")) as file:
        assert file["elevation"].filters()["zlib"]
        assert np.array_equal(file["elevation"][:], read(frac))


@pytest.mark.parametrize(
    ("name", "options", "message"),
    [
        ("a.tiff", {"compress": "lzw"}, "--compress must be"),
        ("a.nc", {"compress": "zstd"}, "Use deflate"),
        ("a.nc", {"cog": True}, "Name a .tif"),
        ("a.asc", {"compress": "deflate"}, "--compress is for"),
        ("a.tiff", {"cog": True, "hillshade": True}, "--hillshade .* --cog"),
    ],
)
def test_what_does_not_combine_is_named(tmp_path, name, options, message):
    with pytest.raises(fraccodec.InputError, match=message):
        decode(encode(save(tmp_path / "a.tif", hills())), name, **options)
