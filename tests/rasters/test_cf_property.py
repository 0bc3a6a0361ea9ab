"""Generated CF files: our samples and voids are netCDF4's, and our place is xarray's and GDAL's."""

from dataclasses import dataclass, field

import h5py
import netCDF4
import numpy as np
import pyproj
import pytest
import xarray as xr

import fraccodec
from tests.rasters.support import decode, encode, gdal

pytestmark = [
    pytest.mark.filterwarnings("ignore:.*or keep the source"),
    pytest.mark.filterwarnings("ignore:Consolidated metadata"),
    pytest.mark.filterwarnings("ignore:variable .* has multiple fill values"),
]

# Each with the first x and y, and the step.
SYSTEMS = {
    4326: (10, 45, 0.25),
    4269: (-100, 30, 0.125),
    32632: (500_000, 5_000_000, 500),
    32733: (300_000, 8_000_000, 250),
    3035: (4_300_000, 3_200_000, 1000),
    3413: (-200_000, -2_000_000, 2000),
    5070: (100_000, 1_500_000, 500),
    2154: (700_000, 6_600_000, 250),
    3395: (1_000_000, 4_000_000, 1000),
}
NAMES = [("y", "x"), ("lat", "lon"), ("latitude", "longitude"), ("Y", "X"), ("northing", "easting")]
EASTS = ["degrees_east", "degree_east", "degree_E", "degrees_E", "degreeE", "degreesE"]


@dataclass
class Array:
    name: str
    values: np.ndarray
    dimensions: tuple = ()
    attributes: dict = field(default_factory=dict)


def pick(chance, *options):
    return options[chance.integers(len(options))]


def write(path, arrays, form="NETCDF4"):
    with netCDF4.Dataset(path, "w", format=form) as file:
        file.Conventions = "CF-1.8"
        for each in arrays:
            for name, size in zip(each.dimensions, each.values.shape, strict=True):
                if name not in file.dimensions:
                    file.createDimension(name, size)
            attributes = dict(each.attributes)
            fill = attributes.pop("_FillValue", None)
            variable = file.createVariable(
                each.name, each.values.dtype, each.dimensions, fill_value=fill
            )
            variable.set_auto_maskandscale(False)
            variable[...] = each.values
            variable.setncatts(attributes)
    return path


def some_samples(chance, shape, types):
    """Samples from 10 to 99, some replaced by each kind of void, and their attributes."""
    dtype = np.dtype(pick(chance, *types))
    samples = chance.uniform(10, 99, shape).astype(dtype)
    attributes, voids = {}, [np.nan] * (dtype.kind == "f")
    if chance.random() < 0.5:
        attributes["_FillValue"] = dtype.type(pick(chance, 0, 127, 50))
        voids.append(attributes["_FillValue"])
    elif dtype.itemsize > 1:
        voids.append(netCDF4.default_fillvals[dtype.str[1:]])
    if chance.random() < 0.4:
        attributes["missing_value"] = np.array(pick(chance, [1], [2, 120]), dtype)
        voids += list(attributes["missing_value"])
    for key in pick(chance, [], [], ["range"], ["min"], ["max"], ["min", "max"]):
        attributes[f"valid_{key}"] = np.array({"range": [20, 90], "min": 20, "max": 90}[key], dtype)
    for void in voids:
        samples[chance.random(shape) < 0.1] = void
    for key in pick(chance, [], ["scale_factor"], ["add_offset"], ["scale_factor", "add_offset"]):
        attributes[key] = pick(chance, np.float32, np.float64)(pick(chance, 0.1, 0.25, -2, 300))
    return samples, attributes


def some_axes(chance, code, unit):
    """y and x, in some spelling that CF allows or that is usual, and in the plainest one."""
    *starts, step = SYSTEMS[code]
    mark = pick(chance, "name", "axis", "standard_name", "units" if unit is None else "axis")
    names = pick(chance, *NAMES) if mark == "name" else pick(chance, ("j", "i"), ("nj", "ni"))
    east, found = pick(chance, *EASTS), []
    for role, name, start, count in zip("YX", names, starts[::-1], (5, 7), strict=True):
        metres = 1000 if unit == "km" else 1
        values = (start + step * np.arange(count)) / metres
        plain = {
            "axis": role,
            "units": unit,
            "standard_name": f"projection_{role}_coordinate".lower(),
        }
        if unit is None:
            plain["standard_name"] = "longitude" if role == "X" else "latitude"
            plain["units"] = (
                east if role == "X" else east.replace("east", "north").replace("E", "N")
            )
        attributes = {key: plain[key] for key in plain if key == mark or (unit and key == "units")}
        stored = values.astype(pick(chance, "f4", "f8"))
        if chance.random() < 0.25:
            stored = np.arange(count, dtype="i2")
            attributes |= {"scale_factor": step / metres, "add_offset": start / metres}
        stored = stored[:: pick(chance, 1, 1, -1)]
        plain["units"] = "m" if unit else "degrees_east" if role == "X" else "degrees_north"
        found.append(Array(name, stored, (name,), attributes))
        found.append(Array(name, values * metres, (name,), plain))
    return found[::2], found[1::2]


def some_mapping(chance, code, unit):
    """The grid mapping for axes in `unit`, and for those in metres."""
    mapping = pyproj.CRS(code).to_cf()
    if unit == "km" or chance.random() < 0.6:
        # The parameters alone, as a program that knows no WKT writes them.
        names = [key for key in mapping if key.endswith("_name") and key != "grid_mapping_name"]
        mapping = {key: mapping[key] for key in mapping if key not in ("crs_wkt", *names)}
    origin = mapping.keys() & {"false_easting", "false_northing"} if unit == "km" else ()
    in_unit = mapping | {key: mapping[key] / 1000 for key in origin}
    return Array("crs", np.int32(0), (), in_unit), Array("crs", np.int32(0), (), mapping)


def lon_lat(system, x, y):
    system = pyproj.CRS(system)
    return pyproj.Transformer.from_crs(system, system.geodetic_crs, always_xy=True).transform(x, y)


def as_another_format(chance, source):
    """The same variables for one of our other readers."""
    form = pick(chance, "netcdf", "netcdf", "hdf5", 2, 3)
    if form in (2, 3):
        with xr.open_dataset(source, decode_cf=False) as dataset:
            if "_FillValue" in dataset["z"].attrs:  # Zarr has no default to stand in for it.
                dataset.to_zarr(source.with_suffix(".zarr"), zarr_format=form)
                return source.with_suffix(".zarr")
    if form == "hdf5" and h5py.is_hdf5(source):
        with h5py.File(source) as file, h5py.File(source.with_suffix(".h5"), "w") as plain:
            for name, each in file.items():
                plain.create_dataset(name, data=each, fillvalue=each.fillvalue)
                keys = (key for key in each.attrs if not key.isupper() and "Netcdf" not in key)
                plain[name].attrs.update({key: each.attrs[key] for key in keys})
            for axis, theirs in zip(plain["z"].dims, file["z"].dims, strict=True):
                plain[theirs[0].name].make_scale()
                axis.attach_scale(plain[theirs[0].name])
        return source.with_suffix(".h5")
    return source


@pytest.mark.parametrize("seed", range(40))
def test_samples_voids_and_place_are_those_of_the_libraries(tmp_path, seed):
    chance = np.random.default_rng(seed)
    form = pick(
        chance, "NETCDF3_CLASSIC", "NETCDF3_64BIT_DATA", "NETCDF4_CLASSIC", *["NETCDF4"] * 3
    )
    types = ["i1", "i2", "i4", "f4", "f8"] + ["u1", "u2", "u4"] * ("CLASSIC" not in form)
    code = pick(chance, *SYSTEMS)
    unit = None if pyproj.CRS(code).is_geographic else pick(chance, "m", "m", "metre", "km")
    (y, x), plain = some_axes(chance, code, unit)
    mapping, in_metres = some_mapping(chance, code, unit)
    time = Array("t", np.arange(2.0), ("t",), {"units": "days since 2001-01-01"})
    axes = [y, x, *[time] * pick(chance, 0, 1)]
    axes = [axes[n] for n in chance.permutation(len(axes))]
    samples, attributes = some_samples(chance, [len(axis.values) for axis in axes], types)
    attributes["grid_mapping"] = pick(chance, "crs", f"crs: {x.name} {y.name}")
    grid = Array("z", samples, tuple(axis.name for axis in axes), attributes)
    source = write(tmp_path / "in.nc", [*axes, mapping, grid], form)

    with netCDF4.Dataset(source) as file, xr.open_dataset(source) as labelled:
        theirs = xr.DataArray(file["z"][:].astype("f8").filled(np.nan), labelled["z"].coords)
    theirs = theirs.isel(t=1) if len(axes) == 3 else theirs
    frac = encode(as_another_format(chance, source), band=len(axes) - 1)
    with fraccodec.open(frac) as ours:
        a, _, c, _, e, f = np.array(ours.transform) / (1000 if unit == "km" else 1)
        centres = {y.name: f + e * (np.arange(5) + 0.5), x.name: c + a * (np.arange(7) + 0.5)}
        theirs = theirs.sel(centres, method="nearest", tolerance=abs(a) / 1000)
        theirs = theirs.transpose(y.name, x.name).values
        # netCDF4 unpacks in float32 where the attributes are float32.
        np.testing.assert_allclose(ours.read(heights=True), theirs, rtol=1e-6, atol=1e-4)
        assert e < 0
        west, south, east, north = ours.bounds
        corners = lon_lat(ours.crs, [west, east], [south, north])

    # GDAL knows few spellings, one order of axes and no false origin in km, so it gets a twin.
    twin = Array("z", np.zeros((5, 7), "f4"), (y.name, x.name), {"grid_mapping": "crs"})
    with gdal(write(tmp_path / "twin.nc", [*plain, in_metres, twin])) as placed:
        west, south, east, north = placed.bounds
        expected = lon_lat(placed.crs.to_wkt(), [west, east], [south, north])
    np.testing.assert_allclose(corners, expected, atol=1e-6, rtol=0)

    # What we write, they read as they did the source.
    with netCDF4.Dataset(decode(frac, "out.nc")) as file:
        back = file["z"][:].astype("f8").filled(np.nan)
        back = back[:: -1 if file[y.name][0] < file[y.name][1] else 1]
    np.testing.assert_allclose(back, theirs, rtol=1e-6, atol=1e-4)
