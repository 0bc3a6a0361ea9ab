"""Outputs appear whole or not at all, and a failure loses nothing that existed before."""

import filecmp
import os
import shutil
import tempfile
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path

from fraccodec.errors import InputError, OutputError, warn

# GDAL reads these beside a file, so an old one would misdescribe the file's replacement.
_ADDED_SUFFIXES = (".aux.xml", ".ovr", ".msk", "-wal", "-shm")
_SIDECARS = {
    ".shp": (".shx", ".dbf", ".prj", ".cpg", ".qix", ".sbn", ".sbx"),
    ".tab": (".dat", ".map", ".id", ".ind"),
    ".mif": (".mid",),
    ".gml": (".xsd", ".gfs"),
    ".asc": (".prj",),
    ".png": (".pgw", ".pngw", ".wld"),
    ".tif": (".tfw", ".tifw", ".wld"),
    ".tiff": (".tfw", ".tiffw", ".wld"),
    ".jpg": (".jgw", ".jpgw", ".wld"),
    ".csv": (".prj", ".csvt"),
}

_unfinished: set[Path] = set()


@contextmanager
def replacing(target: Path, overwrite: bool, sources: Iterable[Path] = ()) -> Iterator[Path]:
    """Give a path to write in place of `target`: the same name, in a hidden folder beside it.

    On success everything written in that folder moves next to `target`; otherwise it is removed.
    No file in `sources` is ever replaced.
    """
    protected = list(sources)
    refuse_dash(str(target))
    try:
        _check_free(target, overwrite, protected)
        if not target.parent.is_dir():
            raise OutputError(f"cannot write {target}: the folder {target.parent} does not exist")
        with scratch_folder(target.parent) as folder:
            yield folder / target.name
            _install(folder, target, overwrite, protected)
    except OSError as error:
        raise OutputError(
            f"cannot write {target}: {error.strerror or error}. Nothing was changed"
        ) from error
    except UnicodeEncodeError as error:
        if target.name not in error.object:
            raise
        raise OutputError(f"the path {target} is not valid UTF-8. Choose another name") from error


@contextmanager
def scratch_folder(parent: Path | None = None) -> Iterator[Path]:
    """A hidden folder, by default in the temporary one, that even an interrupt removes."""
    folder = Path(tempfile.mkdtemp(prefix=".fraccodec-", dir=parent))
    _unfinished.add(folder)
    try:
        yield folder
    finally:
        shutil.rmtree(folder, ignore_errors=True)
        _unfinished.discard(folder)


def refuse_dash(output: str) -> None:
    if output == "-":
        raise InputError("- cannot be the output: nothing is written to a pipe. Name a file")


def abandon() -> None:
    """Remove every unfinished output, for a process that is about to end without unwinding."""
    for folder in list(_unfinished):
        shutil.rmtree(folder, ignore_errors=True)


def files_of(path: Path) -> list[Path]:
    """`path` and those of its sidecars that exist."""
    suffixes = _SIDECARS.get(path.suffix.lower(), ())
    # Where case is ignored, both spellings are one file.
    spellings = ((path.with_suffix(each), path.with_suffix(each.upper())) for each in suffixes)
    names = [lower if lower.exists() else upper for lower, upper in spellings]
    names += [path.with_name(path.name + suffix) for suffix in _ADDED_SUFFIXES]
    return [path, *filter(os.path.isfile, names)]


def _is_among(path: Path, files: Iterable[Path]) -> bool:
    return path.exists() and any(os.path.exists(file) and path.samefile(file) for file in files)


def _check_free(path: Path, overwrite: bool, sources: list[Path]) -> None:
    if not os.path.lexists(path):
        return
    if _is_among(path, sources):
        raise InputError(f"{path} is an input, so it cannot be the output. Choose another name")
    if path.exists() and not path.is_file():
        raise OutputError(f"{path} is a folder or a device. Name a file to write")
    if not overwrite:
        raise OutputError(f"{path} exists. Replace it with --overwrite, or choose another name")


def _other_owner(sidecar: Path, target: Path) -> Path | None:
    """Another file that reads `sidecar`, as coast.shp does the coast.prj of coast.asc."""
    for suffix, sidecars in _SIDECARS.items():
        owner = sidecar.with_suffix(suffix)
        shared = suffix != target.suffix.lower() and sidecar.suffix.lower() in sidecars
        if shared and owner.exists():
            return owner
    return None


def _install(folder: Path, target: Path, overwrite: bool, sources: list[Path]) -> None:
    # The target goes last, so that it never appears without its sidecars.
    written = sorted(folder.iterdir(), key=lambda path: path.name == target.name)
    moves = {}
    for new in written:
        place = target.with_name(new.name)
        if place.exists() and (owner := _other_owner(place, target)):
            if filecmp.cmp(new, place, shallow=False):
                continue
            raise OutputError(f"{target} would replace {place} of {owner}. Choose another name")
        _check_free(place, overwrite, sources)
        _flush(new)
        if place.exists():
            shutil.copymode(place, new)
        moves[place] = new
    old = {*filter(os.path.lexists, moves)}
    for stale in files_of(target)[1:]:
        if (folder / stale.name).exists():
            continue
        if overwrite and not (_other_owner(stale, target) or _is_among(stale, sources)):
            old.add(stale)
        else:
            warn(f"{stale} was there before, and programs may take it to describe {target.name}")
    if [*moves] == [target] and old <= {target}:
        os.replace(moves[target], target)
    else:
        _swap(moves, sorted(old, key=lambda path: path != target), target)


def _swap(moves: dict[Path, Path], old: list[Path], target: Path) -> None:
    """Replace several files. No system does that in one step, so the old set steps aside first.

    A kill in between leaves it whole in a visible folder, never mixed with the new set.
    """
    aside = Path(tempfile.mkdtemp(prefix="fraccodec-previous-", dir=target.parent))
    steps = [(path, aside / path.name) for path in old]
    steps += [(new, place) for place, new in moves.items()]
    begun = []
    try:
        for step in steps:
            begun.append(step)
            os.replace(*step)
    except BaseException:
        for origin, place in reversed(begun):
            if not os.path.lexists(origin):
                os.replace(place, origin)
        aside.rmdir()
        raise
    shutil.rmtree(aside, ignore_errors=True)


def _flush(path: Path) -> None:
    # Some file systems report a full disk only here.
    with path.open("r+b") as stream:
        os.fsync(stream.fileno())
