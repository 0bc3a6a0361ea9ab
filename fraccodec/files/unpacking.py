"""Takes files out of archives, within the limits."""

import bz2
import gzip
import lzma
import re
import tarfile
import zipfile
import zlib
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from pathlib import Path, PurePosixPath
from typing import Any

from fraccodec import atomic, limits
from fraccodec.errors import InputError
from fraccodec.paths import unreadable

_STREAMS: dict[str, Callable[[Path], Any]] = {"gz": gzip.open, "bz2": bz2.open, "xz": lzma.open}
_FORMS = {
    **{f".{form}": form for form in ("zip", "tar", *_STREAMS)},
    **{".kmz": "zip", ".shz": "zip", ".tgz": "gz"},
}
SUFFIXES = tuple(_FORMS)
_MARKS = {
    "zip": re.compile(rb"PK\x03\x04"),
    "gz": re.compile(rb"\x1f\x8b\x08"),
    "bz2": re.compile(rb"BZh\d1AY&SY"),
    "xz": re.compile(rb"\xfd7zXZ\0"),
    "tar": re.compile(rb".{257}ustar[\0 ]", re.S),
}
# Formats of their own that are zip files inside.
_ZIPPED = (".npz", ".xlsx", ".ods")
# zipfile raises RuntimeError for a password, and for a method that it lacks.
_DAMAGE = (zipfile.BadZipFile, tarfile.TarError, zlib.error, lzma.LZMAError, EOFError, RuntimeError)
_REMEDY = "Unpack it yourself, and name the file"
_BYTES_AT_ONCE = 1 << 20


@dataclass(frozen=True)
class Member:
    """A file in an archive. `size` is 0 if the archive does not state it."""

    size: int
    open: Callable[[], Any]


Members = dict[PurePosixPath, Member]


class Unpacker:
    """Counts what comes out of one source, through any archives inside it."""

    def __init__(self) -> None:
        self._bytes = 0

    def extract(self, members: Members, names: Iterable[PurePosixPath], folder: Path) -> None:
        """Write those of `names` that `folder` does not have yet."""
        wanted = [name for name in names if not (folder / name).exists()]
        self._check(self._bytes + sum(members[name].size for name in wanted))
        for name in wanted:
            (folder / name).parent.mkdir(parents=True, exist_ok=True)
            with members[name].open() as packed, (folder / name).open("wb") as unpacked:
                while data := packed.read(_BYTES_AT_ONCE):
                    self._bytes += len(data)
                    self._check(self._bytes)
                    unpacked.write(data)

    @staticmethod
    def _check(total: int) -> None:
        limits.check(total, limits.UNPACKED_BYTES, "bytes from one archive", _REMEDY)


def is_archive(path: Path) -> bool:
    """Where the name and the first bytes disagree, it is one unless GDAL reads it as it is."""
    suffix = path.suffix.lower()
    if not path.is_file() or suffix in _ZIPPED:
        return False
    named, marked = suffix in _FORMS, _marked_form(path) is not None
    if named == marked:
        return named
    from fraccodec.raster.formats import drivers

    return not drivers.opens(path)


def sidecars(path: Path) -> list[Path]:
    """The files beside a compressed one that describe it, as dem.prj does dem.asc.gz."""
    if _FORMS.get(path.suffix.lower()) not in _STREAMS:
        return []
    inner = path.with_suffix("")
    headers = (inner.with_suffix(".hdr"), inner.with_suffix(".prj"), Path(f"{inner}.hdr"))
    found = {*atomic.files_of(inner)[1:], *filter(Path.is_file, headers)}
    return sorted(each for each in found if each.suffix != ".ovr")


def _marked_form(path: Path) -> str | None:
    try:
        with path.open("rb") as stream:
            start = stream.read(512)
    except OSError as error:
        raise unreadable(path, error) from None
    return next((form for form, mark in _MARKS.items() if mark.match(start)), None)


@contextmanager
def listed(path: Path) -> Iterator[Members]:
    """The plain files of an archive. A failure to unpack them inside the block is explained."""
    try:
        with _entries(path) as entries:
            members: Members = {}
            for count, (name, member) in enumerate(entries, 1):
                limits.check(count, limits.UNPACKED_FILES, "files in one archive", _REMEDY)
                # Nothing may land outside the folder. Some Windows programs write backslashes.
                parts = name.replace("\\", "/").replace(":", "_").split("/")
                inner = PurePosixPath(*(part for part in parts if part not in ("", ".", "..")))
                if inner.name and not inner.name.startswith("._") and "__MACOSX" not in parts:
                    members[inner] = member
            yield members
    except (*_DAMAGE, OSError) as error:
        if isinstance(error, OSError) and error.errno:
            raise unreadable(path, error) from None
        raise InputError(f"cannot unpack {path.name}: {error}. {_REMEDY}") from None


@contextmanager
def _entries(path: Path) -> Iterator[Iterable[tuple[str, Member]]]:
    suffix = path.suffix.lower()
    form = _marked_form(path) or _FORMS[suffix]
    if form in _STREAMS:
        name = path.stem + ".tar" * (suffix == ".tgz") if suffix in _FORMS else path.name
        yield [(name, Member(0, partial(_STREAMS[form], path)))]
    elif form == "tar":
        with tarfile.open(path, "r:") as tar:
            yield (
                (entry.name, Member(entry.size, partial(tar.extractfile, entry)))
                for entry in tar
                if entry.isfile()
            )
    else:
        with zipfile.ZipFile(path) as archive:
            yield (
                (entry.filename, Member(entry.file_size, partial(archive.open, entry)))
                for entry in archive.infolist()
                if not entry.filename.endswith(("/", "\\"))
            )
