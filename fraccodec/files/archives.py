"""An archive reads as its one data set does. This finds that one among folders and papers."""

import re
import shutil
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from itertools import islice
from pathlib import Path, PurePosixPath
from typing import Any

from fraccodec import atomic, limits
from fraccodec.errors import InputError, warn
from fraccodec.files import sources, unpacking
from fraccodec.options import EncodeOptions
from fraccodec.paths import unreadable

# A file that shows its folder to be one data set.
_FOLDER_MARKS = ("hdr.adf", ".zgroup", ".zarray", "zarr.json", "a00000001.gdbtable")
# Notes and previews have these names too, so they count only if nothing else is there.
_TEXT = (".csv", ".tsv", ".txt", ".dat", ".json")
_PICTURES = (".png", ".webp")
_PAPERS = (
    *(".pdf", ".htm", ".html", ".md", ".rtf", ".doc", ".docx", ".xls", ".xlsx", ".jpg", ".jpeg"),
    *(".gif", ".bmp", ".hdr", ".prj", ".aux", ".ovr", ".msk"),
)
_PAPER_NAME = re.compile(r"(read.?me|licen[cs]e|copying|copyright|version|change.?log)\b", re.I)
_NAMES_SHOWN = 30
_LINES_SEEN = 200

# The kind of each data set, or None where only its contents can tell.
Found = dict[PurePosixPath, str | None]


@contextmanager
def opened(
    source: Path, options: EncodeOptions, likely: str | None = None
) -> Iterator[tuple[Path, EncodeOptions]]:
    """The file to read for `source`, and the options that are left for its reader.

    `likely` is the data set to take if there are several and the user named none.
    """
    with ExitStack() as stack:
        if unpacking.is_archive(source):
            try:
                folder = stack.enter_context(atomic.scratch_folder())
            except OSError as error:
                raise unreadable(source, error) from None
            source, options = _innermost(source, folder, options, likely)
        yield source, options


def _innermost(
    source: Path, folder: Path, options: EncodeOptions, likely: str | None
) -> tuple[Path, EncodeOptions]:
    if options.scheduler is not None:
        warn(f"{source.name} is unpacked and encoded on this machine. Unpack it to use --scheduler")
        options = replace(options, scheduler=None)
    unpacker, depth = unpacking.Unpacker(), 0
    while unpacking.is_archive(source):
        depth += 1
        limits.check(depth, limits.ARCHIVE_DEPTH, "archives inside each other", "Unpack it first")
        # An archive of a folder's contents stands for that folder.
        root = folder / str(depth) / source.stem
        with unpacking.listed(source) as members:
            chosen, options = _take(source, members, unpacker, root, options, likely)
            for sidecar in unpacking.sidecars(source):
                shutil.copyfile(sidecar, root / sidecar.name)
        source = sources.checked(root / chosen)
    return source, options


def _take(
    archive: Path,
    members: unpacking.Members,
    unpacker: unpacking.Unpacker,
    root: Path,
    options: EncodeOptions,
    likely: str | None,
) -> tuple[PurePosixPath, EncodeOptions]:
    """Unpack the chosen data set, with whatever may be its sidecars and parts."""
    folders = {name.parent for name in members if name.name.lower() in _FOLDER_MARKS}
    folders = {folder for folder in folders if folders.isdisjoint(folder.parents)}
    files = [name for name in members if folders.isdisjoint(name.parents)]
    if len(files) == len(members) == 1:
        unpacker.extract(members, files, root)
        return _choose(archive, dict.fromkeys(files), {}, options, likely)
    plain = _by_name(files)
    if archive.suffix.lower() == ".kmz":  # Its pictures are overlays and icons.
        plain = {name: kind for name, kind in plain.items() if kind == "curves"}
    mosaics = [name for name in plain if name.suffix.lower() == ".vrt"]
    unpacker.extract(members, (name for name in members if mosaics or name not in plain), root)
    parts = {part.resolve() for name in mosaics for part in sources.parts(root / name)[1:]}
    others: Found = {name: plain.pop(name) for name in [*plain] if (root / name).resolve() in parts}
    plain |= {name: "curves" if _is_geodatabase(root / name) else "grid" for name in folders}
    if folders == {PurePosixPath()} and _is_geodatabase(root) and root.suffix.lower() != ".gdb":
        # GDAL knows a geodatabase by its folder's name.
        plain = {PurePosixPath("..", root.rename(f"{root}.gdb").name): "curves"}
        root.mkdir()
    # Sidecars share the stem of their owner.
    owners = {name.with_suffix("") for name in plain if name.name}
    rest = [name for name in files if name not in plain and name.with_suffix("") not in owners]
    rest = [name for name in rest if not _PAPER_NAME.match(name.stem.replace("_", " "))]
    texts = [name for name in rest if name.suffix.lower() in _TEXT]
    tables: Found = {name: None for name in texts if _holds_data(root / name, options)}
    pictures: Found = {name: "grid" for name in rest if name.suffix.lower() in _PICTURES}
    nested: Found = {name: None for name in rest if name.suffix.lower() in unpacking.SUFFIXES}
    plain = _of_kind(plain, options)
    found = plain or tables or _of_kind(_by_content(rest, root), options) or pictures or nested
    chosen, left = _choose(archive, found, others | tables | pictures | nested, options, likely)
    if left.member is None and (passed := [str(name) for name in tables if name not in found]):
        warn(f"{archive.name} is read as its {chosen.name}, without {_listing(passed)}")
    unpacker.extract(members, members.keys() & {chosen}, root)
    return chosen, left


def _by_name(files: list[PurePosixPath]) -> Found:
    from fraccodec.raster import formats as rasters
    from fraccodec.vector import formats as vectors

    found: Found = {}
    for name in files:
        # dem.asc.gz is a data set, and documents.zip most likely is not.
        packed = name.suffix.lower() in unpacking.SUFFIXES
        suffix = PurePosixPath(name.stem if packed else name).suffix.lower()
        if suffix in (*_TEXT, *_PICTURES):
            continue
        if suffix in sources.EITHER_KIND:
            found[name] = None
        elif suffix in rasters.SUFFIXES:
            found[name] = "grid"
        elif vectors.claims(Path(f"any{suffix}")):
            found[name] = "curves"
    return found


def _by_content(files: list[PurePosixPath], root: Path) -> Found:
    known = (*_TEXT, *_PICTURES, *_PAPERS, *unpacking.SUFFIXES)
    odd = (name for name in files if name.suffix.lower() not in known)
    return {name: kind for name in odd if (kind := sources.kind_by_content(root / name))}


def _is_geodatabase(folder: Path) -> bool:
    return any(folder.glob("*.gdbtable"))


def _holds_data(path: Path, options: EncodeOptions) -> bool:
    """Whether a text file has geometries or rows of numbers, as a note has not."""
    from fraccodec.raster import formats as rasters

    with path.open("rb") as stream:
        # Without its zeros, UTF-16 reads as ASCII does.
        start = stream.read(1 << 16).replace(b"\0", b"")
    if path.suffix.lower() == ".json":
        return bool(re.search(rb'"(Feature(Collection)?|Topology|coordinates|features)"', start))
    if re.search(rb"(POINT|LINESTRING|POLYGON)[ ZM]*\(", start, re.I):
        return True
    lines = [line for line in islice(start.splitlines(), _LINES_SEEN) if line.strip()]
    number = rb'(?<![^\s,;|"])[-+]?\.?\d[\d.]*(?:[eE][-+]?\d+)?(?![^\s,;|"])'
    rows = sum(len(re.findall(number, line)) >= 2 for line in lines)
    return rows >= max(2, len(lines) / 2) or rasters.claims(path, encoding=options.encoding)


def _of_kind(found: Found, options: EncodeOptions) -> Found:
    return {
        name: kind for name, kind in found.items() if options.kind in (None, kind or options.kind)
    }


def _choose(
    archive: Path, found: Found, others: Found, options: EncodeOptions, likely: str | None
) -> tuple[PurePosixPath, EncodeOptions]:
    """One of `found`, or of `others` if it is asked for. NAME/INNER leaves INNER to its reader."""
    every = others | found
    stems = [name.stem for name in every]
    labels = {name: name.stem if stems.count(name.stem) == 1 else str(name) for name in every}
    for option in ("dataset", "layer"):
        wanted = getattr(options, option)
        for name in sorted(every, key=lambda name: wanted != str(name)) if wanted else ():
            inner = [
                wanted[len(spelling) + 1 :]
                for spelling in (str(name), name.name, labels[name])
                if f"{wanted}/".startswith(f"{spelling}/")
            ]
            # The layer of a lone GeoPackage is often called as the file is.
            if inner and not ([*found] == [name] and wanted == name.stem and _has_several(name)):
                left: dict[str, Any] = {option: inner[0] or None, "member": labels[name]}
                return name, replace(options, **left)
    for name in every:
        if len(every) > 1 and labels[name] == likely:
            return name, replace(options, member=likely)
    if len(found) == 1:
        return next(iter(found)), options
    if not found:
        what = {"grid": "grid", "curves": "vector file"}.get(options.kind or "", "grid or vectors")
        raise InputError(f"{archive.name} holds no {what}. Unpack it and name the file")
    kinds = set(found.values())
    flag = "--dataset or --layer"
    if len(kinds) == 1:
        flag = {"grid": "--dataset", "curves": "--layer"}.get(kinds.pop() or "", flag)
    raise InputError(
        f"{archive.name} holds {len(found)} data sets, and a .frac file holds one. "
        f"Choose with {flag} from: {_listing(sorted(map(str, found)))}"
    )


def _has_several(name: PurePosixPath) -> bool:
    """Whether files of this format have data sets or layers of their own to choose among."""
    return name.suffix.lower() in (".gpkg", ".sqlite", ".gdb", ".zarr", ".nc", ".h5", ".npz")


def _listing(names: list[str]) -> str:
    return ", ".join(names[:_NAMES_SHOWN]) + (", ..." if len(names) > _NAMES_SHOWN else "")
