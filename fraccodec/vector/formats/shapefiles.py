"""A Shapefile's parts. GDAL reads one that is cut short as fewer features, or as null ones."""

import struct
from pathlib import Path

from fraccodec.errors import InputError
from fraccodec.vector.features.layer import LayerBuilder

_HEADER_BYTES = 100


def files_named(folder: Path, stem: str) -> dict[str, Path]:
    """By their suffixes, in lower case."""
    return {part.suffix.lower(): part for part in folder.iterdir() if part.stem == stem}


def check(source: Path, layer: str, builder: LayerBuilder) -> None:
    parts = files_named(source if source.is_dir() else source.parent, layer)
    if ".dbf" not in parts:
        builder.lose("it has no .dbf beside it, so its features have no attributes")
    for part in filter(is_cut_short, parts.values()):
        raise InputError(f"{part.name} is cut short. Copy it again, whole")
    if ".dbf" in parts and ".shx" in parts:
        with parts[".dbf"].open("rb") as table, parts[".shx"].open("rb") as index:
            rows = int.from_bytes(table.read(8)[4:], "little")
            shapes = (2 * int.from_bytes(index.read(28)[24:]) - _HEADER_BYTES) // 8
        if rows != shapes:
            raise InputError(
                f"{layer}.shp has {shapes:,} shapes and {parts['.dbf'].name} {rows:,} rows, so "
                "they cannot be paired. Copy all its parts again, or move the .dbf away"
            )


def note_projection(source: Path, layer: str, builder: LayerBuilder) -> None:
    """For a layer in which GDAL found no coordinate system."""
    if part := files_named(source if source.is_dir() else source.parent, layer).get(".prj"):
        builder.lose(f"{part.name} is not a known coordinate system. Give one with --crs")


def is_cut_short(part: Path) -> bool:
    """Whether one of a Shapefile's three main parts is shorter than its header says."""
    suffix = part.suffix.lower()
    if suffix not in (".shp", ".shx", ".dbf"):
        return False
    with part.open("rb") as stream:
        head = stream.read(28).ljust(28, b"\xff")
    rows, start, row_bytes = struct.unpack_from("<IHH", head, 4)
    size = start + rows * row_bytes if suffix == ".dbf" else 2 * int.from_bytes(head[24:])
    return part.stat().st_size < size


def lacking_index(source: Path) -> list[Path]:
    """The .shp files of a source, which may be a folder, that have no .shx."""
    files = source.iterdir() if source.is_dir() else [source]
    mains = (file for file in files if file.suffix.lower() == ".shp")
    return [main for main in mains if ".shx" not in files_named(main.parent, main.stem)]


def write_index(main: Path) -> None:
    """Make a .shx by walking the records.

    GDAL's own repair is a setting of the whole process, and takes the stale records that an edit
    in place leaves for features. Here they show as numbers out of order, and are refused.
    """
    size, entries = main.stat().st_size, bytearray()
    with main.open("rb") as stream:
        head = stream.read(_HEADER_BYTES)
        end, at = min(size, 2 * int.from_bytes(head[24:28])), _HEADER_BYTES
        while at + 8 <= end:
            number, words = struct.unpack(">II", stream.read(8))
            if number != len(entries) // 8 + 1:
                break
            entries += struct.pack(">II", at // 2, words)
            at = stream.seek(at + 8 + 2 * words)
    if at != end or is_cut_short(main):
        raise InputError(
            f"{main.name} has no .shx beside it, and its records cannot be followed without one. "
            "Copy it again, whole, with its .shx, .dbf and .prj"
        )
    length = struct.pack(">I", (_HEADER_BYTES + len(entries)) // 2)
    main.with_suffix(".shx").write_bytes(head[:24] + length + head[28:] + entries)
