"""Takes files out of archives, within the limits."""

import bz2
import gzip
import lzma
import tarfile
import zipfile
import zlib
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from pathlib import Path, PurePosixPath
from typing import Any

from fraccodec import limits
from fraccodec.errors import InputError
from fraccodec.paths import unreadable

_STREAMS: dict[str, Callable[[Path], Any]] = {
    ".gz": gzip.open,
    ".tgz": gzip.open,
    ".bz2": bz2.open,
    ".xz": lzma.open,
}
SUFFIXES = (".zip", ".kmz", ".shz", ".tar", *_STREAMS)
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
    return path.suffix.lower() in SUFFIXES and path.is_file()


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
    if suffix in _STREAMS:
        name = path.stem + ".tar" * (suffix == ".tgz")
        yield [(name, Member(0, partial(_STREAMS[suffix], path)))]
    elif suffix == ".tar":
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
