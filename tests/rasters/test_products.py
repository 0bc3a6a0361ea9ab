"""A file that GDAL has a driver for is read by that driver, whatever its name."""

import h5py
import numpy as np
import pytest
import rasterio.shutil

import fraccodec
from tests.rasters.support import (
    assert_within,
    decode,
    encode,
    gdal,
    heights,
    hills,
    read,
    said,
    save,
)

pytestmark = pytest.mark.filterwarnings("ignore:.*or keep the source")

Z = hills()


def assert_as_gdal_reads(frac, source):
    with fraccodec.open(frac) as ours, gdal(source) as theirs:
        expected = theirs.read(1, masked=True).astype("f8").filled(np.nan)
        expected = expected * theirs.scales[0] + theirs.offsets[0]
        assert_within(ours.read(heights=True), expected, 1e-4)
        assert np.allclose(ours.transform, theirs.transform[:6], rtol=1e-12)
        assert bool(ours.crs) == bool(theirs.crs)


@pytest.mark.parametrize(
    ("driver", "name"),
    [
        *(("ENVI", name) for name in ("a.dat", "a", "a.raw", "a.txt")),
        *(("ZMap", name) for name in ("a.dat", "a.txt", "a.asc")),
        *(("GSAG", name) for name in ("a.grd", "a.txt", "a.asc", "a.xyz")),
        *(("GTiff", name) for name in ("a.csv", "a.h5", "a.npy", "a.hgt", "a.json", "a.zip")),
        *(("HFA", name) for name in ("a.dat", "a.h5", "a.hgt", "a.npy", "a.gz")),
        *(("netCDF", name) for name in ("a.dat", "a.tif", "a")),
        *(("AAIGrid", name) for name in ("a.grd", "a.dem", "a")),
        ("GS7BG", "a.dat"),
        ("GRIB", "a.dat"),
        ("Zarr", "a.zarr"),
        ("GPKG", "a.gpkg"),
        ("PDS4", "a.xml"),
        ("RRASTER", "a.grd"),
        ("BAG", "a.h5"),
    ],
)
def test_a_grid_that_gdal_knows_is_read_under_any_name(tmp_path, driver, name):
    source = tmp_path / name
    made = source.with_suffix(".bag") if driver == "BAG" else source
    rasterio.shutil.copy(save(tmp_path / "source.tiff", Z), made, driver=driver)
    made.rename(source)
    frac = encode(source, **{"band": 1} if driver == "BAG" else {})
    assert fraccodec.compare_file(source, frac).ok
    assert_as_gdal_reads(frac, source.rename(made))


def test_the_pages_of_a_tiff_are_grids_to_choose_from(tmp_path):
    source = save(tmp_path / "a.tif", Z)
    save(source, Z + 1, APPEND_SUBDATASET="YES")
    assert "only the first is read. Choose another as in --dataset page2" in said(encode, source)
    frac = encode(source, dataset="page2")
    assert np.array_equal(read(frac), Z + 1) and fraccodec.compare_file(source, frac).ok
    with gdal(decode(frac)) as out:
        assert out.tags() == {"AREA_OR_POINT": "Area"}


def test_overviews_and_masks_are_not_pages(tmp_path):
    with gdal(save(tmp_path / "a.tif", Z, mask=Z > 150), "r+") as file:
        file.build_overviews([2])
    assert said(encode, tmp_path / "a.tif") == ""


def s102(path, with_quality):
    depths = np.zeros(Z.shape, [("depth", "f4"), ("uncertainty", "f4")])
    depths["depth"], depths["uncertainty"] = Z / 20, 0.3
    depths[:5] = 1e6, 1e6
    layers = {"BathymetryCoverage": (2, depths)}
    if with_quality:
        layers["QualityOfSurvey"] = 9, np.ones(Z.shape, "u4")
    with h5py.File(path, "w") as file:
        file.attrs["productSpecification"] = "INT.IHO.S-102.2.2"
        file.attrs.update(horizontalCRS=np.int32(32633), verticalDatum=np.int16(12))
        file.create_group("Group_F")
        for name, (coding, values) in layers.items():
            file.create_group(name).attrs["dataCodingFormat"] = np.uint8(coding)
            instance = file[name].create_group(f"{name}.01")
            for axis, origin, count in (("Longitud", 5e5, 50), ("Latitud", 41e5, 40)):
                instance.attrs[f"gridOrigin{axis}e"] = origin
                instance.attrs[f"gridSpacing{axis}inal"] = 4.0
                instance.attrs[f"numPoints{axis}inal"] = np.uint32(count)
            instance.attrs["startSequence"] = "0,0"
            instance.create_group("Group_001")["values"] = values
    return path


@pytest.mark.parametrize("with_quality", [False, True])
def test_s102_gives_its_depths(tmp_path, with_quality):
    source = s102(tmp_path / "a.h5", with_quality)
    with pytest.raises(fraccodec.InputError, match="1 is depth, 2 is uncertainty"):
        encode(source)
    frac = encode(source, band=1)
    assert_as_gdal_reads(frac, source)
    assert np.isnan(read(frac)).sum() == 5 * 50
    assert "depths" in said(
        fraccodec.decode_file,
        frac,
        tmp_path / "a.png",
        rgb="terrarium",
        bbox=(5e5, 4100050, 500100, 4100100),
    )


def test_a_bag_of_variable_resolution_is_read_at_its_finest(tmp_path):
    """Each of 2 x 3 coarse cells holds 4 x 4 soundings."""
    source = tmp_path / "a.bag"
    rasterio.shutil.copy(save(tmp_path / "coarse.tif", Z[:2, :3]), source, driver="BAG")
    kinds = [("index", "u4"), ("dimensions_x", "u4"), ("dimensions_y", "u4")]
    kinds += [(f"{what}_{axis}", "f4") for what in ("resolution", "sw_corner") for axis in "xy"]
    cells = np.array([(16 * n, 4, 4, 7.5, 7.5, 3.75, 3.75) for n in range(6)], kinds)
    soundings = np.zeros((1, 96), [("depth", "f4"), ("depth_uncrt", "f4")])
    soundings["depth"] = np.arange(96)
    with h5py.File(source, "r+") as file:
        file["BAG_root/varres_metadata"] = cells.reshape(2, 3)
        file["BAG_root/varres_refinements"] = soundings
        for key in ("min_resolution_x", "min_resolution_y", "max_resolution_x", "max_resolution_y"):
            file["BAG_root/varres_metadata"].attrs[key] = np.float32(7.5)
    assert "variable resolution" in said(encode, source, band=1)
    assert sorted(read(tmp_path / "a.bag.frac").ravel()) == list(range(96))


@pytest.mark.parametrize("driver", ["ENVI", "EHdr"])
def test_bare_samples_that_are_cut_short_are_refused(tmp_path, driver):
    source = tmp_path / "a.bil"
    rasterio.shutil.copy(save(tmp_path / "source.tif", Z), source, driver=driver)
    source.write_bytes(source.read_bytes()[:-400])
    with pytest.raises(fraccodec.InputError, match="cut short"):
        encode(source)


def test_a_table_is_not_read_by_the_header_of_its_namesake(tmp_path):
    rasterio.shutil.copy(save(tmp_path / "source.tif", Z), tmp_path / "a.bil", driver="EHdr")
    np.savetxt(tmp_path / "a.txt", Z + 1)
    assert_within(read(encode(tmp_path / "a.txt")), heights(tmp_path / "a.bil") + 1, 1e-4)
