"""An archive reads as its one data set does."""

import bz2
import gzip
import io
import lzma
import tarfile
import tempfile
import zipfile
from pathlib import Path

import numpy as np
import pytest
import rasterio.shutil

import fraccodec
from fraccodec import limits

pytestmark = pytest.mark.filterwarnings("ignore:.*or keep the source")

STREAMS = {".gz": gzip.compress, ".bz2": bz2.compress, ".xz": lzma.compress}
PAPERS = {
    "README.txt": b"Heights of 2019, in tiles of 1 km\n",
    "docs/survey.pdf": b"%PDF-1.4",
    "docs/metadata.xml": b"<metadata/>",
    "preview.png": b"\x89PNG",
    "__MACOSX/._tile.tif": b"\0\5",
}


def pack(archive, files):
    """`files` maps each name inside to its bytes."""
    if archive.endswith((".tar", ".tar.gz", ".tgz")):
        with tarfile.open(archive, "w" if archive.endswith(".tar") else "w:gz") as tar:
            for name, data in files.items():
                entry = tarfile.TarInfo(name)
                entry.size = len(data)
                tar.addfile(entry, io.BytesIO(data))
    elif compress := STREAMS.get(Path(archive).suffix.lower()):
        Path(archive).write_bytes(compress(*files.values()))
    else:
        with zipfile.ZipFile(archive, "w") as file:
            for name, data in files.items():
                file.writestr(name, data)
    return archive


def made(dem, name):
    """The files of a data set called `name`, in the folder `loose`."""
    Path("loose").mkdir()
    if name.endswith(".hgt"):
        (np.arange(1201**2) // 5000).astype(">i2").tofile(f"loose/{name}")
    else:
        driver = {".bil": "EHdr", ".zarr": "Zarr"}.get(Path(name).suffix)
        rasterio.shutil.copy(dem, f"loose/{name}", driver=driver)
    return {
        path.relative_to("loose").as_posix(): path.read_bytes()
        for path in Path("loose").rglob("*")
        if path.is_file()
    }


def grid_of(source, **options):
    fraccodec.encode_file(source, "out.frac", overwrite=True, **options)
    assert fraccodec.compare_file(source, "out.frac").ok
    with fraccodec.open("out.frac") as grid:
        return grid.read().tobytes(), grid.bounds, grid.crs


@pytest.mark.parametrize(
    ("archive", "member"),
    [
        ("N45E006.hgt.gz", "N45E006.hgt"),
        ("tile.xyz.bz2", "tile.xyz"),
        ("tile.nc.xz", "tile.nc"),
        ("TILE.TIF.GZ", "TILE.TIF"),
        ("tile.gz", "tile.tif"),
        ("NASADEM_HGT_n45e006.zip", "n45e006.hgt"),
        ("N45E006.SRTMGL1.hgt.zip", "N45E006.SRTMGL1.hgt"),
        ("dgm.zip", "dgm.xyz"),
        ("download", "tile.tif"),
        ("zipped.tif", "tile.tif"),
    ],
)
def test_an_archive_of_one_file(dem, archive, member):
    files = made(dem, member)
    assert grid_of(pack(archive, {member: files[member]})) == grid_of(f"loose/{member}")


def test_a_download_that_was_left_compressed(dem):
    Path("left.tif").write_bytes(gzip.compress(Path(dem).read_bytes()))
    assert grid_of("left.tif") == grid_of(dem)


@pytest.mark.parametrize("name", ["tile.asc", "tile.bil"])
def test_a_compressed_file_keeps_the_sidecars_beside_it(dem, name):
    pack(f"loose/{name}.gz", {name: made(dem, name)[name]})
    expected = grid_of(f"loose/{name}")
    Path("loose", name).unlink()
    assert grid_of(f"loose/{name}.gz") == expected


@pytest.mark.parametrize("archive", ["a.zip", "a.tar", "a.tar.gz"])
@pytest.mark.parametrize("member", ["tile.tif", "tile.asc", "tile.bil", "tile.zarr"])
def test_folders_papers_and_sidecars(dem, archive, member):
    files = {f"delivery/data/{name}": data for name, data in made(dem, member).items()}
    assert grid_of(pack(archive, PAPERS | files)) == grid_of(f"loose/{member}")


def test_curves_among_papers(coast):
    fraccodec.encode_file(pack("a.zip", PAPERS | {f"x/{coast}": Path(coast).read_bytes()}))
    fraccodec.encode_file(coast)
    with fraccodec.open("a.frac") as packed, fraccodec.open("coast.frac") as loose:
        assert list(packed.features()) == list(loose.features())


def test_several_need_a_choice_which_compare_remembers(dem, refused):
    other = made(dem, "other.xyz")
    pack("a.zip", {"one/dem.tif": Path(dem).read_bytes(), **other})
    assert "--dataset or --layer from: one/dem.tif, other.xyz" in refused("encode a.zip")
    for name in ("dem", "dem.tif", "one/dem.tif"):
        assert grid_of("a.zip", dataset=name) == grid_of(dem)
    assert "dem.tif" in refused("encode a.zip --dataset absent")


def test_a_mosaic_with_its_tiles_is_one_data_set(dem):
    rasterio.shutil.copy(dem, "all.vrt")
    pack("a.zip", {name: Path(name).read_bytes() for name in (dem, "all.vrt")})
    assert grid_of("a.zip") == grid_of("all.vrt")


def test_what_cannot_be_unpacked_is_named(dem, refused):
    assert "holds no grid or vectors" in refused(
        f"encode {pack('a.zip', {'a.pdf': b'x', 'b.md': b'y'})}"
    )
    for archive in ("b.zip", "b.tif.gz", "b.tar.gz"):
        data = Path(pack(archive, {dem: Path(dem).read_bytes()})).read_bytes()
        Path(archive).write_bytes(data[: len(data) // 2])
        assert f"cannot unpack {archive}" in refused(f"encode {archive}")


@pytest.mark.parametrize("archive", ["a.zip", "a.tif.gz"])
def test_the_limit_on_what_is_unpacked(dem, refused, monkeypatch, archive):
    monkeypatch.setattr(limits, "UNPACKED_BYTES", 5000)
    pack(archive, {dem: Path(dem).read_bytes()})
    assert "past the limit of 5,000. Unpack it yourself" in refused(f"encode {archive}")


def test_nothing_lands_outside_the_temporary_folder_or_stays_in_it(dem, folder, monkeypatch):
    (scratch := folder / "deep" / "scratch").mkdir(parents=True)
    monkeypatch.setattr(tempfile, "tempdir", str(scratch))
    pack("b.zip", {"../../../../up.tif": Path(dem).read_bytes()})
    assert grid_of("b.zip") == grid_of(dem)
    assert [*(folder / "deep").rglob("*"), *folder.glob("up.tif")] == [scratch]
