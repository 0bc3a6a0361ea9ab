"""GeoTIFF and the other formats that GDAL reads: what survives, and what is refused."""

import shutil

import numpy as np
import pytest
import rasterio
from rasterio import Affine
from rasterio.shutil import copy

import fraccodec
from fraccodec.container import Reader
from fraccodec.errors import FraccodecWarning, InputError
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

LOCAL_CRS = "+proj=tmerc +lat_0=12.5 +lon_0=33.25 +k=0.9993 +ellps=GRS80 +units=m"
PLACES = {
    "north-up": UTM,
    "south-up": UTM @ Affine.scale(1, -1),
    "rotated": UTM @ Affine.rotation(30),
}


@pytest.mark.parametrize("source", sorted(CORPORA.glob("*.tif")), ids=lambda path: path.name)
def test_corpora_round_trip(tmp_path, source):
    frac = encode(shutil.copy(source, tmp_path / source.name), max_error=1)
    out = decode(frac)
    assert_within(heights(out), heights(source), 1)
    with gdal(source) as before, gdal(out) as after:
        for name in ("crs", "transform", "nodata", "dtypes", "units"):
            assert getattr(after, name) == getattr(before, name)
        assert after.tags() == before.tags() | {"FRACCODEC_MAX_ERROR": "1"}
        assert after.tags(1) == before.tags(1)


@pytest.mark.parametrize("output", ["out.tif", "out.nc", "out.h5"])
@pytest.mark.parametrize("place", PLACES)
def test_all_metadata_survives(tmp_path, place, output):
    samples = hills(dtype="i2")
    samples[3, 4:9] = -32768
    band = {"scales": 0.25, "offsets": -7.5, "units": "US survey foot", "descriptions": "Höhe"}
    tags = {"AREA_OR_POINT": "Point", "survey": "été 2020"}
    profile = {"crs": LOCAL_CRS, "transform": PLACES[place], "nodata": -32768}
    source = save(tmp_path / "in.tif", samples, tags=tags, band=band, **profile)
    out = decode(encode(decode(encode(source), output)), "again.tif")
    with gdal(source) as before, gdal(out) as after:
        for name in ("crs", "nodata", "dtypes", *band):
            assert getattr(after, name) == getattr(before, name)
        assert after.transform.almost_equals(before.transform, 1e-9)
        assert after.tags() == before.tags()
        assert np.array_equal(after.read(1), samples)


def test_point_registration_invents_no_crs(tmp_path):
    (tmp_path / "in.asc").write_text("ncols 2\nnrows 1\nxllcenter 5\nyllcenter 5\ncellsize 2\n1 2")
    with gdal(decode(encode(tmp_path / "in.asc"))) as out:
        assert (out.crs, out.tags()["AREA_OR_POINT"]) == (None, "Point")
        assert out.transform == Affine(2, 0, 4, 0, -2, 6)


def test_georeferencing_is_small(tmp_path):
    placed = Reader.from_bytes(encode(save(tmp_path / "in.tif", hills())).read_bytes())
    assert placed.size("GEOR") <= 40
    np.save(tmp_path / "bare.npy", hills())
    assert "GEOR" not in Reader.from_bytes(encode(tmp_path / "bare.npy").read_bytes()).tags


@pytest.mark.parametrize("output", ["out.tif", "out.nc", "out.asc", "out.png", "out.npy"])
@pytest.mark.parametrize("dtype", ["u1", "i2"])
def test_a_mask_band_survives(tmp_path, output, dtype):
    samples, mask = hills(dtype=dtype), hills() > 170
    samples[0, :2] = np.iinfo(dtype).min, np.iinfo(dtype).max
    samples[0, 1] -= output == "out.png"
    out = decode(encode(save(tmp_path / "in.tif", samples, mask=mask)), output)
    found = np.load(out) if output == "out.npy" else heights(out)
    assert_within(found, np.where(mask, np.nan, samples))
    if output == "out.tif":
        with gdal(out) as dataset:
            assert (dataset.nodata, dataset.dtypes[0]) == (None, samples.dtype.name)


@pytest.mark.parametrize("dtype", ["i2", "f4"])
@pytest.mark.parametrize(
    ("scale", "unit", "given", "bound"),
    [
        (0.01, "m", "0.05m", 0.05),
        (0.001, "km", "3m", 0.003),
        (-0.1, "feet", "0.3048m", 1),
        (0.1, "m", 0.3, 0.3),
    ],
)
def test_the_bound_passes_through_scale_and_unit(tmp_path, dtype, scale, unit, given, bound):
    band = {"scales": scale, "offsets": 400, "units": unit}
    source = save(tmp_path / "in.tif", (hills(80, 90) * 20).astype(dtype), band=band)
    frac = encode(source, max_error=given)
    assert bound / 2 < np.abs(heights(decode(frac)) - heights(source)).max() <= bound
    with fraccodec.open(frac) as grid:
        assert grid.bound == bound


def test_a_kept_level_passes_through_scale_and_offset(tmp_path):
    samples = np.maximum(hills(dtype="i2"), 103)
    source = save(tmp_path / "in.tif", samples, band={"scales": 0.1, "offsets": 400})
    with gdal(decode(encode(source, max_error=2, keep_levels=[410.3]))) as out:
        found = out.read(1)
    assert (found[samples == 103] == 103).all()
    assert found.min() == 103
    assert (found != samples).any()


def test_heights_without_a_unit(tmp_path):
    with pytest.warns(FraccodecWarning, match="taken to be in metres"):
        frac = encode(save(tmp_path / "m.tif", hills()), max_error="50cm")
    with gdal(decode(frac)) as out:
        assert out.units == (None,)
    with pytest.raises(InputError, match="bare number"):
        encode(save(tmp_path / "ft.tif", hills(), crs="EPSG:2263"), max_error="50cm")
    compound = save(tmp_path / "navd.tif", hills(), crs="EPSG:2263+6360")
    with fraccodec.open(encode(compound, max_error="1m")) as grid:
        assert grid.bound == pytest.approx(3937 / 1200)


def test_several_bands_need_a_choice(tmp_path):
    source = save(tmp_path / "in.tif", np.stack([hills(), hills() + 500]))
    with pytest.raises(InputError, match=r"2 bands.*--band"):
        encode(source)
    with pytest.raises(InputError, match="no band 3"):
        encode(source, band=3)
    assert_within(heights(decode(encode(source, band=2))), hills() + 500)


@pytest.mark.parametrize(("driver", "name"), [("VRT", "a.vrt"), ("COG", "a.tif"), ("HFA", "a.img")])
def test_other_gdal_formats(tmp_path, driver, name):
    copy(save(tmp_path / "in.tif", hills()), tmp_path / name, driver=driver)
    assert_within(heights(decode(encode(tmp_path / name))), hills())


def test_hgt_with_and_without_its_name(tmp_path):
    samples = np.zeros((1201, 1201), ">i2")
    samples[:40, :50], samples[7, 7] = hills(), -32768
    samples.tofile(tmp_path / "S03W071.hgt")
    with fraccodec.open(encode(tmp_path / "S03W071.hgt")) as grid:
        assert (grid.crs, grid.unit, grid.nodata) == ("EPSG:4326", "m", -32768)
        assert grid.transform.apply(0.5, 0.5) == pytest.approx((-71, -2))
    samples[:64, :64].tofile(tmp_path / "renamed.hgt")
    with pytest.warns(FraccodecWarning, match="no place"):
        assert np.array_equal(
            np.load(decode(encode(tmp_path / "renamed.hgt"), "a.npy")), samples[:64, :64]
        )


def test_the_user_can_give_a_crs_and_a_nodata(tmp_path):
    samples = hills()
    samples[5] = -999
    with gdal(
        decode(encode(save(tmp_path / "in.tif", samples), crs="EPSG:2056", nodata=-999))
    ) as out:
        assert (out.crs, out.nodata) == (rasterio.CRS.from_epsg(2056), -999)


def test_other_spellings_of_the_lowest_float_are_nodata(tmp_path):
    samples = hills()
    samples[5] = np.finfo("f4").min
    source = save(tmp_path / "in.tif", samples, nodata=-3.402823e38)
    found = heights(decode(encode(source), scale=2))
    assert np.isnan(found[10]).all()
    assert np.nanmin(found) > 0


@pytest.mark.parametrize("name", ["cut.tif", "cut.png", "cut.nc"])
def test_a_cut_source_is_refused(tmp_path, name):
    whole = decode(encode(save(tmp_path / "in.tif", hills(200, 200, "u2"))), name)
    whole.write_bytes(whole.read_bytes()[:20_000])
    with pytest.raises(InputError, match=f"cannot read {name}"):
        encode(whole)


def test_options_of_other_formats_are_refused(tmp_path):
    source = save(tmp_path / "in.tif", hills())
    for option in ({"separator": ";"}, {"dataset": "z"}, {"rgb": "terrarium"}):
        with pytest.raises(InputError, match=f"--{next(iter(option))}"):
            encode(source, **option)
