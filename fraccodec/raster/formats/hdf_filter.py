"""The HDF5 filter: its parameters, and what it does when HDF5 calls it. See spec/chunks.md."""

import atexit
import functools
import math
import struct
import warnings
from collections.abc import Sequence

import h5py
import numpy as np

from fraccodec._native import kernels
from fraccodec.errors import CorruptError, FraccodecWarning, InputError, UnsupportedError
from fraccodec.grid.chunks import ChunkOptions, decode_chunk_as, encode_chunk
from fraccodec.grid.spec import TYPES
from fraccodec.raster.formats import hdf_library as hdf5_library

# From 32768 to 65535, which HDF5 leaves for private use. It is not registered with The HDF Group.
FILTER_ID = 0xF2AC

_VERSION = 1
_WRITE_ONCE, _NAMED_NODATA = 1, 2
# The user's words: version, flags, bound and nodata. The dataset's: type, rows and columns.
_USER, _DATASET = struct.Struct("<IIdd"), struct.Struct("<4sII")
_TYPE_NAMES = {np.dtype(order + name).str for name in TYPES for order in "<>"}


class Frac(h5py.filters.FilterRefBase):
    """Compress a dataset: `create_dataset(..., chunks=(512, 512), **Frac(max_error=0.1))`.

    No sample moves by more than `max_error`, however often its chunk is rewritten. NaN,
    infinities and `nodata` (by default the dataset's fill value) come back exactly.

    `write_once=True` gives smaller chunks, but then each rewrite of a chunk, as when a dataset is
    filled row by row, can add `max_error` again. Use it only to write whole chunks, once.
    """

    filter_id = FILTER_ID

    def __init__(
        self, max_error: float = 0, *, nodata: float | None = None, write_once: bool = False
    ) -> None:
        options = ChunkOptions(max_error, nodata, write_once)
        self.filter_options = _words(_pack_options(options, options.nodata is not None))


@functools.cache
def register() -> None:
    memory = map(hdf5_library.address, ("H5allocate_memory", "H5free_memory"))
    h5py.h5z.register_filter(
        kernels.hdf5_filter_class(FILTER_ID, _prepare, _code, _report, *memory)
    )
    atexit.register(_flush_open_datasets)


def max_error(dataset: h5py.Dataset) -> float:
    """The bound that `dataset` was written with: 0 if it does not use this filter."""
    found = dataset.id.get_create_plist().get_filter_by_id(FILTER_ID)
    return _unpack_options(found[1])[0].max_error if found else 0


def _words(data: bytes) -> tuple[int, ...]:
    return struct.unpack(f"<{len(data) // 4}I", data)


def _pack_options(options: ChunkOptions, named_nodata: bool) -> bytes:
    flags = _WRITE_ONCE * options.write_once | _NAMED_NODATA * named_nodata
    nodata = math.nan if options.nodata is None else options.nodata
    return _USER.pack(_VERSION, flags, options.max_error, nodata)


def _unpack_options(words: Sequence[int]) -> tuple[ChunkOptions, bool, bytes]:
    """The options, whether the user named their nodata, and the bytes after them."""
    data = struct.pack(f"<{len(words)}I", *words)
    if words and words[0] != _VERSION:
        raise UnsupportedError(f"version {words[0]} of the HDF5 filter")
    if len(data) < _USER.size:
        raise InputError("the filter lacks its options. Pass **fraccodec.hdf5.Frac(max_error=...)")
    _, flags, bound, nodata = _USER.unpack_from(data)
    if flags > _WRITE_ONCE | _NAMED_NODATA:
        raise UnsupportedError(f"the HDF5 filter flags {flags}")
    options = ChunkOptions(bound, nodata, bool(flags & _WRITE_ONCE))
    return options, bool(flags & _NAMED_NODATA), data[_USER.size :]


def _prepare(properties_id: int, type_id: int) -> None:
    """Check a new dataset, and add its type, chunk shape and fill value to the parameters."""
    properties = h5py.h5p.PropDCID(hdf5_library.borrowed(properties_id))
    stored_type = h5py.h5t.typewrap(hdf5_library.borrowed(type_id))
    first, flags, words, _ = properties.get_filter(0)
    if first != FILTER_ID:
        raise InputError("the filter must see the samples first. Leave out shuffle and scaleoffset")
    options, named_nodata, _ = _unpack_options(words)
    dtype = np.dtype(stored_type.dtype.str)
    shape = options.plan(properties.get_chunk(), dtype).shape
    if stored_type != h5py.h5t.py_create(dtype):
        raise InputError(f"the dataset's type is not a plain number. Create it as {dtype.name}")
    if not named_nodata:
        fill = np.zeros(1, dtype)
        if properties.fill_value_defined() == h5py.h5d.FILL_VALUE_USER_DEFINED:
            properties.get_fill_value(fill)
        options = ChunkOptions(options.max_error, float(fill[0]), options.write_once)
    data = _pack_options(options, named_nodata) + _DATASET.pack(dtype.str.encode(), *shape)
    hdf5_library.modify_filter(properties_id, FILTER_ID, flags, _words(data))


def _code(words: Sequence[int], data: bytes, encoding: bool) -> bytes:
    """Runs under h5py's lock, so it starts no threads: one that freed an h5py object would hang."""
    options, _, rest = _unpack_options(words)
    if len(rest) != _DATASET.size:
        raise InputError("the filter was not set up for this dataset. Use it on numbers only")
    name, rows, cols = _DATASET.unpack(rest)
    if (name := name.rstrip(b"\0").decode("latin-1")) not in _TYPE_NAMES:
        raise CorruptError(f"the HDF5 filter's parameters name the type {name!r}")
    if encoding:
        return encode_chunk(np.frombuffer(data, name).reshape(rows, cols), options)
    return decode_chunk_as(data, (rows, cols), np.dtype(name)).tobytes()


def _report(error: BaseException) -> None:
    cause = str(error) or type(error).__name__
    warnings.warn(f"a chunk is stored uncompressed: {cause}", FraccodecWarning, stacklevel=2)


def _flush_open_datasets() -> None:
    """Chunks still cached when Python has stopped could only be stored uncompressed."""
    for dataset in h5py.h5f.get_obj_ids(types=h5py.h5f.OBJ_DATASET):
        if dataset.get_create_plist().get_filter_by_id(FILTER_ID) is not None:
            dataset.flush()
