import json
import pickle
import subprocess
import sys

import numcodecs
import numpy as np
import pytest
import zarr

import fraccodec
from fraccodec.zarr import FracCodec, FracCompressor


def test_another_process_opens_both_formats_with_no_import(tmp_path, terrain):
    source = terrain(40, 40)
    zarr.create_array(tmp_path / "3", data=source, serializer=FracCodec(max_error=0.1))
    zarr.create_array(tmp_path / "2", data=source, zarr_format=2, compressors=FracCompressor(0.1))
    script = "import numpy, zarr; numpy.save('out', [zarr.open(n, mode='r')[:] for n in '23'])"
    subprocess.run([sys.executable, "-c", script], cwd=tmp_path, check=True)
    assert 0 < np.abs(np.load(tmp_path / "out.npy").astype(float) - source).max() <= 0.1


def test_the_bound_comes_back_as_the_same_float64(tmp_path):
    codec = FracCodec(max_error=0.001, nodata=np.float32(-9999))
    zarr.create_array(tmp_path, shape=(4, 4), dtype="f4", serializer=codec)
    assert json.loads((tmp_path / "zarr.json").read_text())["codecs"][0] == {
        "name": "fraccodec",
        "configuration": {"max_error": 0.001, "nodata": -9999, "write_once": False},
    }
    assert zarr.open_array(tmp_path).serializer == codec == pickle.loads(pickle.dumps(codec))
    config = json.loads(json.dumps(FracCompressor(0.001).get_config()))
    assert numcodecs.get_codec(config).max_error == 0.001


def test_a_transposed_chunk(terrain):
    source, transpose = terrain(20, 30), zarr.codecs.TransposeCodec(order=(1, 0))
    array = zarr.create_array({}, data=source, filters=[transpose], serializer=FracCodec())
    np.testing.assert_array_equal(array[...], source)


@pytest.mark.parametrize("arrange", [np.asarray, np.transpose, lambda a: a[::2, ::-1]])
def test_numcodecs_gives_back_any_layout(terrain, arrange):
    source, codec = arrange(terrain(20, 30)), FracCompressor()
    blob, out = codec.encode(source), np.empty_like(source)
    codec.decode(memoryview(blob), out)
    np.testing.assert_array_equal(out, source)
    np.testing.assert_array_equal(codec.decode(blob), source)


def test_refusals_name_the_cause():
    with pytest.raises(fraccodec.InputError, match="int64"):
        zarr.create_array({}, shape=(4, 4), dtype="i8", serializer=FracCodec())
    with pytest.raises(fraccodec.UnsupportedError, match="future"):
        FracCodec.from_dict({"name": "fraccodec", "configuration": {"future": 1}})
    with pytest.raises(fraccodec.InputError, match="not bytes"):
        FracCompressor().encode(b"samples")
    with pytest.raises(fraccodec.InputError, match="mask"):
        FracCompressor().encode(np.ma.masked_equal([1.0, 2.0], 1))


@pytest.mark.filterwarnings("ignore:Numcodecs codecs")
@pytest.mark.parametrize("form", [2, 3])
def test_a_filter_that_flattens_chunks_makes_a_store_that_reads(terrain, form):
    from zarr.codecs.numcodecs import Delta

    source = terrain(100, 130).astype("i4")
    codecs = {
        2: {"filters": [numcodecs.Delta("i4")], "compressors": FracCompressor()},
        3: {"filters": [Delta(dtype="i4")], "serializer": FracCodec()},
    }
    array = zarr.create_array({}, data=source, chunks=(64, 64), zarr_format=form, **codecs[form])
    np.testing.assert_array_equal(array[...], source)
