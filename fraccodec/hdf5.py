"""The HDF5 filter for h5py. Import this module to write or to read datasets that use it."""

from fraccodec.raster.formats import hdf_filter as _filter
from fraccodec.raster.formats.hdf_filter import FILTER_ID, Frac

__all__ = ["FILTER_ID", "Frac"]

_filter.register()
