"""The HDF5 filter for h5py. Import this module to write or to read datasets that use it."""

from fraccodec.adapters import hdf5 as _filter
from fraccodec.adapters.hdf5 import FILTER_ID, Frac

__all__ = ["FILTER_ID", "Frac"]

_filter.register()
