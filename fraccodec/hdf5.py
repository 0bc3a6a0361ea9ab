"""The HDF5 filter. Import this module to write or to read datasets that use it with h5py.

Other programs read them if the variable HDF5_PLUGIN_PATH names the folder `PLUGIN_PATH`.
"""

import os as _os

from fraccodec._native import kernels as _kernels
from fraccodec.raster.formats import hdf_filter as _filter
from fraccodec.raster.formats.hdf_filter import FILTER_ID, Frac

__all__ = ["FILTER_ID", "PLUGIN_PATH", "Frac"]

PLUGIN_PATH = _os.path.join(_os.path.dirname(_kernels.__file__), "hdf5")

_filter.register()
