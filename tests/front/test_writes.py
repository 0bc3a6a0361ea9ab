import os
import select
import signal
import subprocess
import sys
import tempfile
import zipfile
from contextlib import contextmanager
from pathlib import Path
from unittest import mock

import numpy as np
import pytest
import rasterio.shutil

import fraccodec

resource = pytest.importorskip("resource")

# The command line, stuck with its output half written. A hash ignores signals as a kernel does.
STUCK = """
import hashlib, time
from fraccodec.raster import pipeline as rasters
from fraccodec.cli import main

def stuck(container, path, options):
    path.write_bytes(b"half")
    if options.progress:
        options.progress(1, 2)
    print("stuck", flush=True)
    {wait}

rasters.decode = stuck
main()
"""
IN_PYTHON = "time.sleep(60)"
IN_A_KERNEL = "hashlib.pbkdf2_hmac('sha512', b'', b'', 2**31 - 1)"


@contextmanager
def stuck_decode(wait, **streams):
    command = [sys.executable, "-c", STUCK.format(wait=wait)]
    with subprocess.Popen(
        [*command, "decode", "dem.frac", "dem.tif", "--overwrite"],
        stdout=subprocess.PIPE,
        # A test run in the background would pass on its deafness to Ctrl-C.
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
        **streams,
    ) as process:
        try:
            assert process.stdout.readline() == b"stuck\n"
            yield process
        finally:
            process.kill()


@contextmanager
def room_for(size):
    """Writes past `size` bytes of any file fail, as they do on a full disk."""
    before = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (size, before[1]))
    try:
        # Python would keep the cut bytecode of a module that it imported meanwhile.
        with mock.patch.object(sys, "dont_write_bytecode", True):
            yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, before)


@pytest.mark.filterwarnings("ignore::fraccodec.FraccodecWarning")
@pytest.mark.parametrize(
    ("source", "suffix"),
    [
        *(("dem_frac", suffix) for suffix in ("tif", "nc", "h5", "asc", "png", "npy")),
        *(("coast_frac", suffix) for suffix in ("geojson", "gpkg", "shp", "fgb", "csv", "svg")),
        ("dem", "frac"),
        ("coast", "frac"),
    ],
)
def test_a_full_disk_loses_nothing(request, snapshot, source, suffix):
    source = request.getfixturevalue(source)
    write = fraccodec.encode_file if suffix == "frac" else fraccodec.decode_file
    write(source, f"out.{suffix}")
    size, before = os.path.getsize(f"out.{suffix}"), snapshot()
    # The last byte is often written as a library closes the file, where failure is easily missed.
    for room in (0, 50, size // 2, size - 1):
        with pytest.raises(fraccodec.OutputError), room_for(room):
            write(source, f"out.{suffix}", overwrite=True)
        assert snapshot() == before


@pytest.mark.parametrize(
    ("name", "options"),
    [("a.tif", {"compress": "zstd"}), ("a.tif", {"cog": True}), ("a.nc", {"compress": "deflate"})],
)
def test_a_full_disk_loses_no_compressed_output(four_tiles, snapshot, name, options):
    fraccodec.decode_file(four_tiles, name, **options)
    size, before = os.path.getsize(name), snapshot()
    for room in (0, size // 2, size - 1):
        with pytest.raises(fraccodec.OutputError), room_for(room):
            fraccodec.decode_file(four_tiles, name, overwrite=True, **options)
        assert snapshot() == before


@pytest.mark.parametrize("name", ["a.zip", "a.npz", "a.asc", "a.xyz"])
def test_a_full_temporary_folder_is_not_blamed_on_the_source(dem, heights, name):
    if name == "a.zip":
        with zipfile.ZipFile(name, "w") as archive:
            archive.write(dem)
    elif name == "a.npz":
        np.savez(name, heights)
    else:
        rasterio.shutil.copy(dem, name)
    with pytest.raises(fraccodec.OutputError, match="set TMPDIR") as caught, room_for(5000):
        fraccodec.encode_file(name, max_error=50)
    assert tempfile.gettempdir() in str(caught.value)


@pytest.mark.parametrize(
    "command",
    [
        "encode dem.tif -",
        "encode dem.tif dem.tif -",
        "decode dem.frac -",
        "compare dem.tif dem.frac --plot -",
    ],
)
def test_a_dash_is_not_a_name_to_write(dem_frac, refused, command):
    assert "nothing is written to a pipe" in refused(command)


def test_a_dash_is_not_a_name_to_read(refused):
    assert "Save the data to a file" in refused("encode - a.frac")


def test_the_tiles_of_a_mosaic_are_inputs_too(dem):
    rasterio.shutil.copy(dem, "all.vrt")
    size = os.path.getsize(dem) + os.path.getsize("all.vrt")
    assert fraccodec.encode_file("all.vrt").source_bytes == size
    with pytest.raises(fraccodec.InputError, match="is an input"):
        fraccodec.encode_file("all.vrt", dem, overwrite=True)


@pytest.mark.parametrize(("name", "world"), [("a.png", "a.pgw"), ("a.tif", "a.tfw")])
def test_an_old_world_file_does_not_misplace_a_new_output(dem_frac, name, world):
    fraccodec.decode_file(dem_frac, name)
    Path(world).write_text("10\n0\n0\n-10\n5005\n8995\n")
    fraccodec.decode_file(dem_frac, name, scale=0.5, overwrite=True)
    with rasterio.open(name) as out:
        assert out.res == (20, 20) and not Path(world).exists()


@pytest.mark.parametrize(
    ("number", "wait"),
    [(signal.SIGINT, IN_PYTHON), (signal.SIGINT, IN_A_KERNEL), (signal.SIGTERM, IN_PYTHON)],
)
def test_an_interrupt_leaves_no_trace(dem_frac, snapshot, number, wait):
    before = snapshot()
    with stuck_decode(wait, stderr=subprocess.PIPE) as process:
        process.send_signal(number)
        assert process.wait(30) == 128 + number
        assert process.stderr.read() == b""
    assert snapshot() == before


def test_a_kill_loses_nothing(run, dem_frac, snapshot):
    before = snapshot()
    with stuck_decode(IN_PYTHON) as process:
        process.kill()
    assert before.items() <= snapshot().items()
    assert sorted(name for name in os.listdir() if name[0] != ".") == ["dem.frac", "dem.tif"]
    run("decode dem.frac dem.tif --overwrite")


def test_a_terminal_shows_progress(dem_frac):
    screen, terminal = os.openpty()
    shown = b""
    with stuck_decode(IN_PYTHON, stderr=terminal, env=os.environ | {"TERM": "xterm"}):
        while b"50%" not in shown and select.select([screen], [], [], 30)[0]:
            shown += os.read(screen, 4096)
    os.close(screen)
    os.close(terminal)
    assert b"50%" in shown


@pytest.mark.parametrize("link", [os.symlink, os.link])
def test_an_input_is_never_the_output(refused, dem_frac, link):
    link("dem.tif", "alias.frac")
    link("dem.frac", "alias.tif")
    link("dem.frac", "alias.png")
    for command in (
        "encode dem.tif alias.frac",
        "decode dem.frac alias.tif",
        "decode alias.tif ./alias.tif",
        "compare dem.tif dem.frac --plot alias.png",
    ):
        assert "is an input" in refused(f"{command} --overwrite")


def test_an_open_file_is_never_the_output(dem_frac):
    os.rename(dem_frac, "odd.npy")
    with open("odd.npy", "rb") as stream, pytest.raises(fraccodec.InputError, match="is an input"):
        fraccodec.decode_file(stream, "odd.npy", overwrite=True)


def test_overwriting_keeps_permissions_and_drops_stale_sidecars(run, dem_frac):
    os.chmod("dem.tif", 0o600)
    Path("dem.tif.ovr").write_text("overviews of the old file")
    run("decode dem.frac dem.tif --overwrite")
    assert os.stat("dem.tif").st_mode & 0o777 == 0o600
    assert sorted(os.listdir()) == ["dem.frac", "dem.tif"]


def test_overwriting_a_link_spares_the_file_it_names(run, dem_frac):
    os.mkdir("store")
    np.save("store/v1.npy", np.zeros(1))
    os.symlink("store/v1.npy", "latest.npy")
    run("decode dem.frac latest.npy --overwrite")
    assert [np.load(name).shape for name in ("store/v1.npy", "latest.npy")] == [(1,), (60, 80)]


def test_the_sidecar_of_another_file_is_left_alone(run, refused, dem_frac, coast_frac):
    run("decode coast.frac map.shp")
    assert "map.prj" in refused("decode dem.frac map.asc --overwrite")


def test_a_set_of_files_is_replaced_whole_or_not_at_all(run, coast_frac, snapshot, monkeypatch):
    run("decode coast.frac out.shp")
    before, replace = snapshot(), os.replace
    for failing in range(2 * len(list(Path().glob("out.*")))):
        calls = iter(range(100))

        def replace_or_fail(origin, place, calls=calls, failing=failing):
            if next(calls) == failing:
                raise OSError("the disk failed")
            replace(origin, place)

        monkeypatch.setattr(os, "replace", replace_or_fail)
        run("decode coast.frac out.shp --scale 4 --overwrite", status=1)
        assert snapshot() == before
