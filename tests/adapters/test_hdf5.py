import struct
import subprocess
import sys

import h5py
import numpy as np
import pytest

import fraccodec
from fraccodec.hdf5 import FILTER_ID, Frac


@pytest.fixture
def file(tmp_path):
    with h5py.File(tmp_path / "a.h5", "w", rdcc_nbytes=0) as file:
        yield file


def test_the_parameters_are_as_specified_and_hold_the_bound_as_a_float64(file):
    dataset = file.create_dataset(
        "z", (4, 9, 9), ">f4", chunks=(2, 8, 5), fillvalue=-9999, **Frac(max_error=0.001)
    )
    number, _, words, name = dataset.id.get_create_plist().get_filter(0)
    assert (number, name) == (FILTER_ID, b"fraccodec") and 32768 <= number <= 65535
    fields = struct.unpack("<IIdd4sII", struct.pack("<9I", *words))
    assert fields == (1, 0, 0.001, -9999, b">f4\0", 16, 5)


def test_it_compresses_with_automatic_chunks_and_a_checksum_after_it(file, terrain):
    source = terrain(200, 200)
    dataset = file.create_dataset("z", data=source, fletcher32=True, **Frac(max_error=0.5))
    assert dataset.id.get_storage_size() < source.nbytes / 2
    assert np.abs(dataset[...].astype(float) - source).max() <= 0.5


def test_a_dataset_grows_and_is_copied(file, terrain):
    source = terrain(40, 30)
    layout = {"chunks": (32, 32), "maxshape": (None, None)}
    dataset = file.create_dataset("z", data=source[:10], **layout, **Frac(max_error=0.5))
    dataset.resize(40, axis=0)
    dataset[10:] = source[10:]
    file.copy("z", "copy")
    assert np.abs(file["copy"][...].astype(float) - source).max() <= 0.5


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"dtype": "i8"}, "int64"),
        ({"dtype": "f2"}, "float16"),
        ({"dtype": "S4"}, "cannot be stored"),
        ({"dtype": h5py.enum_dtype({"sea": 0, "land": 1})}, "plain number"),
        ({"dtype": "f4", "shuffle": True}, "shuffle"),
    ],
)
def test_what_it_cannot_code_is_refused_with_the_cause(file, options, cause):
    with pytest.raises(fraccodec.InputError, match=cause):
        file.create_dataset("z", (8, 8), **options, **Frac(max_error=1))


def test_a_damaged_chunk_is_an_error(file, terrain):
    dataset = file.create_dataset("z", data=terrain(16, 16), chunks=(16, 16), **Frac())
    chunk = bytearray(dataset.id.read_direct_chunk((0, 0))[1])
    chunk[-9] ^= 1
    dataset.id.write_direct_chunk((0, 0), bytes(chunk))
    with pytest.raises(fraccodec.CorruptError, match="checksum"):
        dataset[...]
    with pytest.raises(fraccodec.CorruptError, match="checksum"):
        dataset[0] = 1


def test_a_chunk_that_cannot_be_encoded_is_stored_as_it_is(file, terrain, monkeypatch):
    def fail(*_):
        raise MemoryError

    monkeypatch.setattr("fraccodec.raster.formats.hdf_filter.encode_chunk", fail)
    with pytest.warns(fraccodec.FraccodecWarning, match="uncompressed: MemoryError"):
        dataset = file.create_dataset("z", data=terrain(8, 8), **Frac(max_error=1))
    np.testing.assert_array_equal(dataset, terrain(8, 8))


def test_a_file_left_open_at_exit_is_compressed_and_another_process_reads_it(tmp_path):
    script = (
        "import h5py, fraccodec.hdf5\n"
        "z = h5py.File('a.h5', 'w').create_dataset("
        "'z', (64, 64), 'f4', chunks=(64, 64), **fraccodec.hdf5.Frac(max_error=0.5))\n"
        "z[:9] = 100.3"
    )
    run = subprocess.run([sys.executable, "-c", script], cwd=tmp_path, capture_output=True)
    assert (run.returncode, run.stderr) == (0, b"")
    with h5py.File(tmp_path / "a.h5") as file:
        skipped, chunk = file["z"].id.read_direct_chunk((0, 0))
        assert not skipped and abs(file["z"][8, 0] - 100.3) <= 0.5
        np.testing.assert_array_equal(fraccodec.decode_grid(chunk), file["z"])


# HDF5 copies the next cached chunk into the buffer that the filter returned.
COPY = """
import fraccodec.hdf5, h5py, numpy as np
z = np.random.default_rng(0).normal(size=(512, 512)).cumsum(0).cumsum(1).astype("f4")
z[:256, :256] = 0
with h5py.File("a.h5", "w") as file:
    for name, error in ("lossy", 0.1), ("exact", 0):
        file.create_dataset(name, data=z, chunks=(256, 256), **fraccodec.hdf5.Frac(error))
with h5py.File("a.h5") as file, h5py.File("b.h5", "w") as copy:
    for dataset in file.values():
        dataset[...]
        file.copy(dataset, copy)
with h5py.File("b.h5") as copy:
    assert np.abs(copy["lossy"][...] - z).max() <= 0.1 and np.array_equal(copy["exact"], z)
"""


def test_copying_cached_chunks_does_not_corrupt_the_heap(tmp_path):
    subprocess.run([sys.executable, "-c", COPY], cwd=tmp_path, check=True)
