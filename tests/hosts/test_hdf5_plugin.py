"""Programs that have only HDF5_PLUGIN_PATH, and never import fraccodec."""

import os
import re
import shutil
import subprocess
import sys

import h5py
import numpy as np
import pytest

from fraccodec.hdf5 import FILTER_ID, PLUGIN_PATH, Frac
from tests.hosts.support import refusal, run
from tools.golden import GOLDEN, answers

PLUGIN = {"HDF5_PLUGIN_PATH": PLUGIN_PATH}
TYPES = ["i1", "u1", "<i2", ">i2", "<u2", ">i4", "<u4", "<f4", ">f4", "<f8", ">f8"]


def python(script, *arguments):
    script = f"import sys, numpy as np\n{script}\nassert 'fraccodec' not in sys.modules"
    command = [sys.executable, "-c", script, *arguments]
    return subprocess.run(command, env=os.environ | PLUGIN, capture_output=True, text=True)


@pytest.fixture(scope="module")
def store(tmp_path_factory):
    """A data set of each type and byte order, with chunks that pass its edges."""
    path = tmp_path_factory.mktemp("hdf5") / "a.h5"
    heights = 50 + np.random.default_rng(3).normal(size=(3, 40, 50)).cumsum(2)
    with h5py.File(path, "w") as file:
        for number, name in enumerate(TYPES):
            options = {"chunks": (2, 32, 32), **Frac(max_error=0.5)}
            file.create_dataset(f"z{number}", data=heights.astype(name), **options)
    return path


@pytest.mark.parametrize("golden", [False, True])
def test_h5py_and_netcdf4_read_in_one_process(store, golden, tmp_path):
    path = GOLDEN / "stores/filter.h5" if golden else store
    script = """
import h5py, netCDF4
with h5py.File(sys.argv[1]) as one, netCDF4.Dataset(sys.argv[1]) as other:
    other.set_auto_mask(False)
    found = {name: one[name][...] for name in one}
    assert all(np.array_equal(other[name][...], found[name], equal_nan=True) for name in found)
np.savez(sys.argv[2], **found)"""
    done = python(script, path, tmp_path / "found.npz")
    assert (done.returncode, done.stderr) == (0, "")
    found, wanted = np.load(tmp_path / "found.npz"), answers.read_store(path)
    assert {n: found[n].tobytes() for n in found} == {n: wanted[n].tobytes() for n in wanted}


@pytest.mark.parametrize("name", ["z3", "z7"])
def test_h5dump_and_ncdump_read(store, name, tmp_path):
    wanted = answers.read_store(store)[name]
    run("h5dump", "-d", name, "-b", "FILE", "-o", tmp_path / "raw", store, **PLUGIN)
    assert (tmp_path / "raw").read_bytes() == wanted.tobytes()
    text = run("ncdump", "-p", "9", "-v", name, store, **PLUGIN).rpartition("=")[2]
    assert np.array_equal(np.array(re.findall(r"[-\d.e]+", text), wanted.dtype), wanted.ravel())


def test_the_tools_copy_the_samples_without_the_filter(store, tmp_path):
    run("h5repack", "-f", "NONE", store, tmp_path / "a.h5", **PLUGIN)
    run("nccopy", "-F", "none", store, tmp_path / "a.nc", **PLUGIN)
    wanted = answers.read_store(store)
    for name in ("a.h5", "a.nc"):
        with h5py.File(tmp_path / name) as copy:
            assert all(np.array_equal(copy[each], wanted[each]) for each in wanted)
            assert not copy["z0"].id.get_create_plist().get_nfilters()


def test_a_new_data_set_is_refused_with_the_remedy(store, tmp_path):
    assert "import fraccodec.hdf5" in refusal("nccopy", store, tmp_path / "a.nc", **PLUGIN)
    script = f"""
import h5py
h5py.File(sys.argv[1], "w").create_dataset("z", (9, 9), "f4", compression={FILTER_ID})"""
    assert "this plugin only reads" in python(script, tmp_path / "a.h5").stderr.splitlines()[-1]


def test_a_changed_chunk_is_kept_uncompressed_and_that_is_said(store, tmp_path):
    script = "import h5py\nwith h5py.File(sys.argv[1], 'r+') as file: file['z7'][0, 0, 0] = 1.25"
    done = python(script, path := shutil.copy(store, tmp_path))
    wanted = answers.read_store(store)["z7"]
    wanted[0, 0, 0] = 1.25
    with h5py.File(path) as file:
        assert "only reads" in done.stderr and np.array_equal(file["z7"], wanted)


@pytest.mark.parametrize(("other", "words"), [(None, "damaged"), ("z2", "belong")])
def test_a_damaged_or_foreign_chunk_is_an_error(store, other, words, tmp_path):
    with h5py.File(path := shutil.copy(store, tmp_path), "r+") as file:
        chunk = bytearray(file[other or "z7"].id.read_direct_chunk((0, 0, 0))[1])
        chunk[-9] ^= not other
        file["z7"].id.write_direct_chunk((0, 0, 0), chunk)
    assert words in refusal("h5dump", "-d", "z7", path, **PLUGIN)
    said = python("import h5py; h5py.File(sys.argv[1])['z7'][...]", path).stderr
    assert said.splitlines()[-1].startswith("OSError") and words in said


def test_importing_the_module_still_writes_once_the_plugin_is_loaded(store, tmp_path):
    script = """
import h5py
heights = h5py.File(sys.argv[1])["z7"][...]
from fraccodec.hdf5 import Frac
with h5py.File(sys.argv[2], "w") as file:
    print(file.create_dataset("z", data=heights, **Frac(max_error=1)).id.get_storage_size())
sys.exit()"""
    assert 0 < int(python(script, store, tmp_path / "a.h5").stdout) < 3 * 40 * 50
