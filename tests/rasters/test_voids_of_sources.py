"""Each way in which a file marks its voids. None of them may become a height."""

import netCDF4
import numpy as np
import pytest
import xarray as xr

import fraccodec
from tests.rasters.support import assert_within, decode, encode, gdal, hills, read, said, save

Z = hills().round()
HOLE = np.zeros(Z.shape, bool)
HOLE[10:30, 10:40] = True
LOWEST = np.finfo("f4").min


def marked(void, dtype="f4"):
    return np.where(HOLE, void, Z).astype(dtype)


def netcdf(folder, samples, fill=None, **attributes):
    with netCDF4.Dataset(folder / "a.nc", "w") as file:
        for name, count in zip("yx", samples.shape, strict=True):
            file.createDimension(name, count)
        grid = file.createVariable("z", samples.dtype, ("y", "x"), fill_value=fill)
        grid[:] = samples
        for key, value in attributes.items():
            grid.setncattr(key, value)
    return folder / "a.nc"


def esri(folder, void, line=""):
    header = f"ncols 50\nnrows 40\nxllcorner 0\nyllcorner 0\ncellsize 30{line}"
    np.savetxt(folder / "a.asc", marked(void, "f8"), "%.9g", header=header, comments="")
    return folder / "a.asc"


def mosaic(folder, band="", mask=False):
    def source(path):
        name = f'<SourceFilename relativeToVRT="1">{path.name}</SourceFilename>'
        return f"<SimpleSource>{name}</SimpleSource>"

    inner = source(save(folder / "z.tif", Z if mask else marked(-9999)))
    if mask:
        valid = save(folder / "m.tif", np.where(HOLE, 0, 255).astype("u1"))
        band = (
            f'<MaskBand><VRTRasterBand dataType="Byte">{source(valid)}</VRTRasterBand></MaskBand>'
        )
    (folder / "a.vrt").write_text(
        '<VRTDataset rasterXSize="50" rasterYSize="40"><GeoTransform>0,1,0,9,0,-1</GeoTransform>'
        f'<VRTRasterBand dataType="Float32" band="1">{inner}{band}</VRTRasterBand></VRTDataset>'
    )
    return folder / "a.vrt"


def store(folder, form):
    grid = xr.DataArray(marked(np.nan), dims=("y", "x"), name="z")
    packing = {"z": {"dtype": "i2", "scale_factor": 0.5, "_FillValue": -1}}
    grid.to_dataset().to_zarr(folder / "a.zarr", zarr_format=form, encoding=packing)
    return folder / "a.zarr"


def beside(folder):
    """The nodata value is only in the .aux.xml, as QGIS leaves it for a read-only file."""
    (folder / "a.tif.aux.xml").write_text(
        '<PAMDataset><PAMRasterBand band="1"><NoDataValue>-9999</NoDataValue>'
        "</PAMRasterBand></PAMDataset>"
    )
    return save(folder / "a.tif", marked(-9999))


SOURCES = {
    "default fill of a short": lambda f: netcdf(f, marked(-32767, "i2")),
    "default fill of an unsigned short": lambda f: netcdf(f, marked(65535, "u2")),
    "default fill of a float": lambda f: netcdf(f, marked(9.969209968386869e36)),
    "default fill of a long": lambda f: netcdf(
        f, np.where(HOLE, netCDF4.default_fillvals["i8"], Z.astype("i8"))
    ),
    "valid_range alone": lambda f: netcdf(f, marked(-9999), valid_range=np.float32([-500, 9000])),
    "valid_min in another type": lambda f: netcdf(f, marked(-9999, "i2"), valid_min=0.0),
    "valid_max of bytes": lambda f: netcdf(f, marked(254, "u1"), valid_max=np.uint8(250)),
    "missing_value as a double": lambda f: netcdf(f, marked(-999.9), missing_value=-999.9),
    "missing_value as text": lambda f: netcdf(f, marked(-9999), missing_value="-9999"),
    "missing_value beside a fill of NaN": lambda f: netcdf(
        f, marked(1e20), np.nan, missing_value=np.float32(1e20)
    ),
    "Zarr 2": lambda f: store(f, 2),
    "Zarr 3": lambda f: store(f, 3),
    "mask of one band": lambda f: mosaic(f, mask=True),
    "nodata of a mosaic": lambda f: mosaic(f, "<NoDataValue>-9999</NoDataValue>"),
    "nodata in a sidecar": beside,
    "tag -3.4e38, voids at the lowest": lambda f: save(f / "a.tif", marked(LOWEST), nodata=-3.4e38),
    "tag -9999, voids at -9999.001": lambda f: save(f / "a.tif", marked(-9999.001), nodata=-9999),
    "tag of a float32 in a float64": lambda f: save(
        f / "a.tif", marked(np.float32(-9999.9), "f8"), nodata=-9999.9
    ),
    "Esri's default of -9999": lambda f: esri(f, -9999),
    "Esri's header with more digits": lambda f: esri(
        f, LOWEST, "\nNODATA_value -3.4028234663852886e+38"
    ),
}


@pytest.mark.filterwarnings("ignore:Consolidated metadata", "ignore:.*come back as float64")
@pytest.mark.parametrize("case", SOURCES)
def test_voids_stay_voids(tmp_path, case):
    frac = encode(source := SOURCES[case](tmp_path), max_error=5)
    assert_within(read(frac), marked(np.nan), 5)
    assert np.nanmax(np.abs(read(frac, scale=2) - 120)) < 150
    with gdal(decode(frac)) as out:
        assert np.array_equal(out.read_masks(1) == 0, HOLE)
    assert fraccodec.compare_file(source, frac).ok


def test_a_nodata_value_outside_the_mask_comes_back_as_it_was(tmp_path):
    """GDAL's mask then shows it as valid, and programs that go by the value do not."""
    samples = Z.copy()
    samples[0] = -9999
    frac = encode(save(tmp_path / "a.tif", samples, mask=HOLE, nodata=-9999), max_error=5)
    with gdal(decode(frac)) as out:
        assert np.array_equal(out.read_masks(1) == 0, HOLE)
        assert out.nodata == -9999 and np.all(out.read(1)[0] == -9999)


@pytest.mark.parametrize(
    ("dtype", "void"), [("i2", -32768), ("f4", -9999), ("f4", LOWEST), ("f8", -32767)]
)
def test_a_usual_void_value_that_the_file_does_not_name_gets_a_warning(tmp_path, dtype, void):
    source = save(tmp_path / "a.tif", marked(void, dtype))
    advice = said(encode, source, max_error=1).partition("--nodata ")[2].split()[0]
    assert said(encode, source, max_error=1, nodata=float(advice)) == ""
    assert_within(read(tmp_path / "a.tif.frac"), marked(np.nan), 1)


def test_a_sea_floor_that_passes_through_a_usual_void_value_gets_none(tmp_path):
    source = save(tmp_path / "a.tif", (Z - Z.min() - 9999).astype("i2"))
    assert said(encode, source, max_error=1) == ""
