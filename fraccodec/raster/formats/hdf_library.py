"""The few calls that a filter needs and h5py does not wrap, made on h5py's own copy of HDF5."""

import ctypes
import sys
from collections.abc import Sequence
from ctypes import c_int, c_int64, c_size_t, c_uint, c_void_p
from pathlib import Path

import h5py


def _load() -> ctypes.CDLL:
    if sys.platform == "win32":
        # h5py has loaded the library already, so a bare name finds that copy.
        bundled = Path(h5py.__file__).with_name("hdf5.dll")
        return ctypes.PyDLL(str(bundled) if bundled.exists() else "hdf5.dll", winmode=0)
    # A search for a symbol goes on into the libraries that the extension links to.
    return ctypes.PyDLL(str(Path(h5py.h5z.__file__)))


_LIBRARY = _load()
_LIBRARY.H5Iinc_ref.argtypes = [c_int64]
_LIBRARY.H5Pmodify_filter.argtypes = [c_int64, c_int, c_uint, c_size_t, ctypes.POINTER(c_uint)]


def address(function: str) -> int:
    return ctypes.cast(_LIBRARY[function], c_void_p).value or 0


def borrowed(identifier: int) -> int:
    """An identifier that HDF5 lent to a callback, with a reference for h5py's wrapper to drop."""
    _LIBRARY.H5Iinc_ref(identifier)
    return identifier


def modify_filter(properties: int, filter_id: int, flags: int, words: Sequence[int]) -> None:
    array = (c_uint * len(words))(*words)
    if _LIBRARY.H5Pmodify_filter(properties, filter_id, flags, len(words), array) < 0:
        raise OSError("HDF5 did not take the filter's parameters")
