"""netCDF files that are easy to put in the wrong place."""

import netCDF4
import numpy as np
import pyproj
import pytest
import rasterio.shutil
import xarray as xr

import fraccodec
from tests.rasters.support import decode, encode, gdal, hills, read, said, save

Z = hills()
X, Y = np.arange(50.0), np.arange(40.0)[::-1]
LON, LAT = {"units": "degrees_east"}, {"units": "degrees_north"}
UTM = pyproj.CRS(32632).to_cf()
UTM_IN_KM = {
    "grid_mapping_name": "transverse_mercator",
    "scale_factor_at_central_meridian": 0.9996,
    "longitude_of_central_meridian": 9.0,
    "latitude_of_projection_origin": 0.0,
    "false_easting": 500.0,
    "false_northing": 0.0,
}


def projected(axis, unit="m"):
    return {"units": unit, "standard_name": f"projection_{axis}_coordinate"}


def netcdf(path, rows, cols, mapping=None, *, z=Z, link="crs"):
    with netCDF4.Dataset(path, "w") as file:
        file.Conventions = "CF-1.8"
        for name, values, notes in (rows, cols):
            file.createDimension(name, len(values))
            axis = file.createVariable(name, values.dtype, (name,))
            axis[:] = values
            axis.setncatts(notes)
        file.createVariable("z", z.dtype, (rows[0], cols[0]))[:] = z
        if mapping:
            file["z"].grid_mapping = link
            file.createVariable("crs", "i4").setncatts(mapping)
    return path


def first_pixel(path):
    with gdal(path) as file:
        if not file.crs:
            return file.xy(0, 0)
        to_degrees = pyproj.Transformer.from_crs(file.crs.to_wkt(), 4326, always_xy=True)
        return to_degrees.transform(*file.xy(0, 0))


IN_M = ("y", 5e6 + Y, projected("y")), ("x", 5e5 + X, projected("x"))
IN_KM = ("y", 5000 + Y, projected("y", "km")), ("x", 500 + X, projected("x", "km"))
PACKED = (
    ("y", Y.astype("i2"), LAT | {"scale_factor": 0.01, "add_offset": 45.0}),
    ("x", X.astype("i2"), LON | {"scale_factor": 0.01, "add_offset": 10.0}),
)
PLACES = {
    "packed axes": (lambda p: netcdf(p, *PACKED), (10, 45.39)),
    "x first, known by standard_name": (
        lambda p: netcdf(p, ("a", *IN_M[1][1:]), ("b", *IN_M[0][1:]), UTM, z=Z.T),
        (9, 45.154),
    ),
    "x first, known by degrees_E": (
        lambda p: netcdf(
            p,
            ("a", 10 + X / 10, {"units": "degrees_E"}),
            ("b", 45 + Y / 10, {"units": "degrees_N"}),
            z=Z.T,
        ),
        (10, 48.9),
    ),
    "grid_mapping's long form": (lambda p: netcdf(p, *IN_M, UTM, link="crs: x y"), (9, 45.154)),
    "false easting in km": (lambda p: netcdf(p, *IN_KM, UTM_IN_KM), (9, 45.505)),
    "axes in km, WKT in metres": (lambda p: netcdf(p, *IN_KM, UTM), (9, 45.505)),
    "axes in hundreds of metres": (
        lambda p: netcdf(
            p,
            ("y", 5e4 + Y, projected("y", "100 m")),
            ("x", 5e3 + X, projected("x", "100 m")),
            UTM,
        ),
        (9, 45.189),
    ),
    "a transform left from before a crop": (
        lambda p: netcdf(p, *IN_M, UTM | {"GeoTransform": "400000 1 0 5100000 0 -1"}),
        (9, 45.154),
    ),
    "longitudes across the antimeridian": (
        lambda p: netcdf(p, ("y", Y, LAT), ("x", (X + 340) % 360 - 180, LON)),
        (160, 39),
    ),
}


@pytest.mark.parametrize("case", PLACES)
def test_netcdf_lands_in_its_place(tmp_path, case):
    make, place = PLACES[case]
    frac = encode(make(tmp_path / "a.nc"))
    assert np.array_equal(read(frac), Z)
    for name in ("out.tif", "out.nc"):
        assert np.allclose(first_pixel(decode(frac, name)), place, atol=0.002, rtol=0), name


def test_a_system_from_the_user_gets_the_axes_in_its_own_unit(tmp_path):
    source = netcdf(tmp_path / "a.nc", *IN_KM)
    frac = encode(source, crs="EPSG:32632")
    assert np.allclose(first_pixel(decode(frac)), (9, 45.505), atol=0.002, rtol=0)
    assert fraccodec.compare_file(source, frac).ok


def test_scan_angles_are_placed_as_gdal_places_them(tmp_path):
    view = {
        "grid_mapping_name": "geostationary",
        "perspective_point_height": 35786023.0,
        "longitude_of_projection_origin": -75.0,
        "latitude_of_projection_origin": 0.0,
        "sweep_angle_axis": "x",
    }
    rows = "y", 0.09 + Y * 5.6e-5, projected("y", "rad")
    cols = "x", -0.05 + X * 5.6e-5, projected("x", "rad")
    source = netcdf(tmp_path / "a.nc", rows, cols, view)
    assert np.allclose(first_pixel(decode(encode(source))), first_pixel(source), atol=0.01, rtol=0)


def test_a_rotated_pole_is_not_called_longitude_and_latitude(tmp_path):
    pole = {
        "grid_mapping_name": "rotated_latitude_longitude",
        "grid_north_pole_latitude": 39.25,
        "grid_north_pole_longitude": -162.0,
    }
    rows = "rlat", Y / 10, {"units": "degrees", "standard_name": "grid_latitude"}
    cols = "rlon", X / 10, {"units": "degrees", "standard_name": "grid_longitude"}
    frac = encode(netcdf(tmp_path / "a.nc", rows, cols, pole))
    with netCDF4.Dataset(decode(frac, "out.nc")) as out:
        assert (out["rlon"].standard_name, out["rlon"].units) == ("grid_longitude", "degrees")
    with xr.open_dataset(frac) as ours:
        assert ours["x"].attrs.get("standard_name") == "grid_longitude"
    x, y = pyproj.Transformer.from_crs(pyproj.CRS.from_cf(pole), 4326, always_xy=True).transform(
        0, 3.9
    )
    assert np.allclose(first_pixel(decode(frac)), (x, y), atol=0.002, rtol=0)


@pytest.mark.parametrize("order", [("lat", "lon", "time"), ("lon", "time", "lat")])
@pytest.mark.parametrize("count", [1, 3])
def test_time_may_come_anywhere(tmp_path, order, count):
    axes = {"time": np.arange(count), "lat": Y, "lon": X}
    stack = xr.DataArray([Z + n for n in range(count)], axes, name="z")
    stack.transpose(*order).to_netcdf(tmp_path / "a.nc")
    assert np.array_equal(read(encode(tmp_path / "a.nc", band=count)), Z + (count - 1))


@pytest.mark.parametrize("where", ["file", "grid", "unlinked"])
def test_a_system_that_is_not_linked_as_cf_wants_is_found(tmp_path, where):
    axes = {name: (name, values, notes) for name, values, notes in IN_M}
    dataset = xr.DataArray(Z, axes, ("y", "x"), "z").to_dataset()
    if where == "unlinked":
        dataset["spatial_ref"] = (), 0, UTM
    else:
        (dataset if where == "file" else dataset["z"]).attrs["crs"] = "+init=epsg:32632"
    dataset.to_netcdf(tmp_path / "a.nc")
    frac = encode(tmp_path / "a.nc")
    assert np.allclose(first_pixel(decode(frac)), (9, 45.154), atol=0.002, rtol=0)


@pytest.mark.filterwarnings("ignore:Consolidated metadata")
@pytest.mark.parametrize("form", [2, 3])
def test_one_array_of_a_store_has_the_place_that_lies_beside_it(tmp_path, form):
    with xr.open_dataset(netcdf(tmp_path / "a.nc", *IN_M, UTM)) as dataset:
        dataset.assign(other=dataset["z"] + 1).to_zarr(tmp_path / "a.zarr", zarr_format=form)
    fraccodec.encode_file(tmp_path / "a.zarr" / "z", frac := tmp_path / "a.frac")
    assert np.array_equal(read(frac), Z)
    assert np.allclose(first_pixel(decode(frac)), (9, 45.154), atol=0.002, rtol=0)


def test_a_grid_with_no_place_that_gdal_wrote_is_the_right_way_up(tmp_path):
    source = save(tmp_path / "a.tif", Z, crs=None, transform=None)
    rasterio.shutil.copy(source, tmp_path / "a.nc")
    frac = encode(tmp_path / "a.nc")
    assert np.array_equal(read(frac), Z)
    for name in ("out.tif", "out.nc"):
        assert np.array_equal(read(encode(decode(frac, name))), Z)


def test_curved_coordinates_are_named_as_lost(tmp_path):
    lon, lat = np.meshgrid(X, Y)
    axes = {"lon": (("j", "i"), lon + lat**2 / 99, LON), "lat": (("j", "i"), lat, LAT)}
    xr.DataArray(Z, axes, ("j", "i"), "z").to_netcdf(tmp_path / "a.nc")
    assert "coordinates are not kept" in said(encode, tmp_path / "a.nc")
    with fraccodec.open(tmp_path / "a.nc.frac") as grid:
        assert grid.transform is None
