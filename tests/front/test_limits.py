"""Past a limit comes a clear refusal, from a process that has little memory and little time."""

import json
import subprocess
import sys
import zlib
from pathlib import Path

import msgpack
import numpy as np
import pytest

import fraccodec
from fraccodec import limits, wire

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="needs a cap on address space")

# Each command gets 256 MB and 3 CPU-seconds more than the loaded libraries have taken.
CAPPED = """
import json, resource, sys, time
import h5py, PIL.Image, pyogrio, pyproj, rasterio, scipy.spatial, shapely
from click.testing import CliRunner
from fraccodec.cli.commands import app

def cap(kind, amount):
    resource.setrlimit(kind, (amount, resource.getrlimit(kind)[1]))

pages = int(open("/proc/self/statm").read().split()[0])
cap(resource.RLIMIT_AS, pages * resource.getpagesize() + (256 << 20))
for command in sys.argv[1:]:
    cap(resource.RLIMIT_CPU, int(time.process_time()) + 4)
    result = CliRunner().invoke(app, command.split())
    print(json.dumps([command, [result.exit_code, result.stderr]]), flush=True)
"""

CASES = {
    "decode grid.frac out.tif --scale 1e6": "as a scale is past the limit",
    "decode grid.frac out.tif --scale 60000": "past the limit",
    "decode grid.frac out.png --scale 1000": "PNG is past the limit",
    "decode grid.frac out.npy --size 2000000000x2000000000": "past the limit",
    "decode grid.frac out.tif --size 99999999999x1": "past the limit",
    "decode grid.frac out.tif --scale 60000 --salvage": "past the limit",
    "decode coast.frac out.geojson --scale 1e6": "as a scale is past the limit",
    "decode aegean.frac out.geojson --scale 65536": "past the limit",
    "decode coast.frac out.geojson --resolution 1e-9m": "past the limit",
    "info wide.frac": "on a side is past the limit",
    "info vast.frac": "tiles is past the limit",
    "decode vast.frac out.tif --salvage": "tiles is past the limit",
    "info hollow.frac": "damaged",
    "info deep.frac": "nested metadata is past the limit",
    "info bottomless.frac": "nested metadata is past the limit",
    "info bomb.frac": "the metadata",
    "info list.frac": "not valid MessagePack",
    "verify blocks.frac": "damaged",
    "verify head.frac": "damaged",
    "encode vast.vrt out.frac": "tiles is past the limit",
    "encode vast.asc out.frac": "vast.asc",
    "encode vast.npy out.frac": "vast.npy",
    "encode deep.geojson out.frac": "deep.geojson",
}


def write_head(name, metadata, index=b""):
    """A file of only a head, with a valid checksum."""
    head = b"\x89FRC\x01" + wire.sized(wire.sized(metadata) + index)
    Path(name).write_bytes(head + zlib.crc32(head).to_bytes(4, "little"))


def write_inputs(corpora):
    Path("grid.frac").write_bytes(fraccodec.encode_grid(np.eye(100)))
    fraccodec.encode_file(corpora / "greek_islands.geojson", "coast.frac", max_error="200m")
    fraccodec.encode_file(corpora / "aegean.geojson", "aegean.frac", max_error="20m", effort="fast")

    def grid(*shape):
        return b"\0" + msgpack.packb({"kind": "grid", "type": "f4", "shape": shape})

    write_head("wide.frac", grid(1, 2**40))
    write_head("vast.frac", grid(2**30, 2**30))
    write_head("hollow.frac", grid(2**20, 2**20))
    write_head("deep.frac", b"\0\x81\xa1a" + b"\x91" * limits.METADATA_DEPTH + b"\0")
    write_head("bottomless.frac", b"\0\x81\xa1a" + b"\x91" * 10**6 + b"\0")
    write_head("list.frac", b"\0\x81\xa1a\xdd\xff\xff\xff\xff")
    write_head("blocks.frac", grid(1, 1), b"TIL0" + wire.varint(2**40))
    packer = zlib.compressobj(wbits=-15)
    megabyte = packer.compress(bytes(1 << 20)) + packer.flush(zlib.Z_FULL_FLUSH)
    write_head("bomb.frac", b"\1" + megabyte * 1024 + packer.flush())
    Path("head.frac").write_bytes(b"\x89FRC\x01" + wire.varint(2**34))

    side = 2**30
    Path("vast.vrt").write_text(
        f'<VRTDataset rasterXSize="{side}" rasterYSize="{side}">'
        '<VRTRasterBand dataType="Float32" band="1"/></VRTDataset>'
    )
    Path("vast.asc").write_text(
        "ncols 1000000\nnrows 1000000\nxllcorner 0\nyllcorner 0\ncellsize 1\n1 2 3\n"
    )
    with open("vast.npy", "wb") as stream:
        header = {"descr": "<f4", "fortran_order": False, "shape": (2**20, 2**20)}
        np.lib.format.write_array_header_1_0(stream, header)
    nested = "[" * 100_000 + "]" * 100_000
    Path("deep.geojson").write_text(
        f'{{"type": "Feature", "geometry": null, "properties": {{"a": {nested}}}}}'
    )


@pytest.fixture(scope="module")
def outcomes(tmp_path_factory):
    with pytest.MonkeyPatch.context() as patch:
        patch.chdir(tmp_path_factory.mktemp("limits"))
        write_inputs(Path(__file__).parents[2] / "corpora")
        patch.setenv("OPENBLAS_NUM_THREADS", "1")
        before = set(Path().rglob("*"))
        child = subprocess.run([sys.executable, "-c", CAPPED, *CASES], capture_output=True)
        assert child.returncode == 0, (child.stdout, child.stderr)
        assert set(Path().rglob("*")) == before
    return dict(map(json.loads, child.stdout.splitlines()))


@pytest.mark.parametrize("command", CASES)
def test_the_refusal_is_clear(outcomes, command):
    status, message = outcomes[command]
    assert (status, message.count("\n")) == (1, 1)
    assert CASES[command] in message
    assert "not enough memory" not in message


def test_arrays_have_limits_too():
    with pytest.raises(fraccodec.LimitError):
        fraccodec.decode_grid(fraccodec.encode_grid(np.eye(100)), scale=1000)
    with pytest.raises(fraccodec.LimitError):
        fraccodec.encode_grid(np.broadcast_to(np.int8(0), (1, 2**31)))
    with pytest.raises(fraccodec.LimitError):
        fraccodec.decode_curves(fraccodec.encode_curves([np.eye(2)]), scale=1e6)
