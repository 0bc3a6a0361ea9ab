"""Reads whatever GDAL opens as vectors, through pyogrio."""

import re
import shutil
import sqlite3
import struct
import tempfile
import warnings
from collections.abc import Iterator, Mapping, Sequence
from contextlib import closing, contextmanager
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import pyogrio

from fraccodec.errors import InputError, warn
from fraccodec.vector.features.description import Description
from fraccodec.vector.features.layer import Layer, LayerBuilder
from fraccodec.vector.formats import arrow, crs, fields, wkb
from fraccodec.vector.formats.choices import Choices
from fraccodec.vector.formats.fields import Field

GDAL_ERRORS = (pyogrio.errors.DataSourceError, pyogrio.errors.DataLayerError)

# Their layers are folders or kinds of feature in one document, so all are kept together.
_DOCUMENTS = ("GPX", "KML", "LIBKML")
_GPX_VERTICES = {"tracks": "track_points", "routes": "route_points"}
_GPX_BOOKKEEPING = ("ele", "track_", "route_")
_NAMED_LAYERS = ("GPKG", "FlatGeobuf", "SQLite", "OpenFileGDB")
_UNDECLARED = "ISO-8859-1"  # What pyogrio assumes of a Shapefile that names no code page.
_HARMLESS = ("Measured (M) geometry", "Non-conformant content", "does not support open option")


@dataclass(frozen=True)
class Table:
    """One layer as GDAL gives it."""

    meta: Mapping[str, Any]
    fids: list[int]
    fields: list[Field]
    geometries: list[bytes | None]


@contextmanager
def gdal_warnings(name: str | None) -> Iterator[None]:
    """Pass GDAL's warnings on as ours, about the file `name`, or with None drop them."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        yield
    for message in dict.fromkeys(str(item.message) for item in caught):
        if name and not any(text in message for text in _HARMLESS):
            warn(f"{name}: {message}")


@contextmanager
def _plainly_named(path: Path) -> Iterator[str]:
    """pyogrio parses a path as a URL, so one with "!", ";" or "?" in it is read from a copy."""
    if pyogrio.util.vsi_path(plain := str(path.absolute())) == plain:
        yield plain
        return
    with tempfile.TemporaryDirectory() as folder:
        copy = Path(folder, re.sub("[!;?]", "_", path.name))
        if path.is_dir():
            shutil.copytree(path, copy)
        for part in files_named(path.parent, path.stem).values():
            if part.is_file():
                shutil.copyfile(part, copy.with_suffix(part.suffix))
        yield str(copy)


def read_table(source: str | bytes, layer: str | None = None, **options: Any) -> Table:
    # FlatGeobuf's own Arrow reader (GDAL 3.12) garbles the geometries beside a null one.
    pyogrio.set_gdal_config_options({"OGR_FLATGEOBUF_STREAM_BASE_IMPL": "YES"})
    with pyogrio.raw.open_arrow(
        source, layer=layer, return_fids=True, datetime_as_string=True, use_pyarrow=False, **options
    ) as (meta, stream):
        fids, *columns = arrow.read_columns(stream)
    described = zip(meta["fields"], meta["ogr_types"], meta["ogr_subtypes"], columns, strict=False)
    found = [arrow.field_from_ogr(*column) for column in described]
    geometries = columns[len(found)] if len(columns) > len(found) else [None] * len(fids)
    return Table(meta, fids, found, [geometry or None for geometry in geometries])


def has_layers(path: Path) -> bool:
    """False for a GeoPackage that holds only rasters."""
    with closing(sqlite3.connect(f"{path.absolute().as_uri()}?immutable=1", uri=True)) as database:
        try:
            kinds = {kind for (kind,) in database.execute("SELECT data_type FROM gpkg_contents")}
        except sqlite3.Error:
            return True  # The reader says what is wrong with it.
    return "features" in kinds or not kinds & {"tiles", "2d-gridded-coverage"}


def read(path: Path, choices: Choices) -> Layer:
    name = path.name
    choices.allow(name, "layer", "encoding")
    try:
        with gdal_warnings(name), _plainly_named(path) as source:
            builder, description = _read(source, name, choices)
    except UnicodeError:
        raise InputError(
            f"{name} has text that is not in the code page it was read with. "
            "Name the right one, as in --encoding cp1252"
        ) from None
    except InputError:
        raise
    except (*GDAL_ERRORS, RuntimeError, ValueError, OverflowError) as error:
        cause = str(error).split("; It might help")[0].rstrip(". ")
        raise InputError(f"cannot read {name} as curves: {cause}. Check that it is whole") from None
    system = choices.crs or (description.crs and crs.shortest(description.crs))
    return builder.finish(replace(description, crs=system))


def _read(source: str, name: str, choices: Choices) -> tuple[LayerBuilder, Description]:
    available = [str(found) for found, _ in pyogrio.list_layers(source)]
    if not available:
        raise InputError(f"{name} has no layer of features. If it is a grid, give --kind grid")
    driver = pyogrio.read_info(source, layer=available[0])["driver"]
    builder, encoding, layer = LayerBuilder(name), choices.encoding, None
    if driver in _DOCUMENTS and choices.layer is None and choices.likely_layer not in available:
        chosen = [n for n in available if driver != "GPX" or n not in _GPX_VERTICES.values()]
    else:
        chosen = [choices.one_layer(available, name)]
        if driver in _NAMED_LAYERS or len(available) > 1:
            layer = chosen[0]
    info = pyogrio.read_info(source, layer=chosen[0])
    tables = {found: _read_layer(source, found, driver, encoding, builder) for found in chosen}
    if driver == "FlatGeobuf" and len(tables[chosen[0]].fids) < info["features"]:
        raise InputError(f"{name} is cut short. Copy it again, whole")
    tables = {found: table for found, table in tables.items() if table.fids} or tables
    columns = _columns(list(tables.values()), driver)
    label = fields.free_name("layer", columns) if len(tables) > 1 else None
    id_name = info["fid_column"] or None
    for found, table in tables.items():
        kept = [field for field in table.fields if field.name in columns]
        for row, geometry in enumerate(table.geometries):
            properties = {field.name: field.values[row] for field in kept}
            if label:
                properties[label] = found
            id = table.fids[row] if id_name and driver in _NAMED_LAYERS else None
            builder.add_feature(wkb.read(geometry, builder), properties, id)
    tags = {k: v for k, v in (info["layer_metadata"] or {}).items() if k != "DBF_DATE_LAST_UPDATE"}
    return builder, Description(
        crs=info["crs"],
        columns=columns | ({label: "text"} if label else {}),
        name=layer,
        id_name=id_name if driver in _NAMED_LAYERS else None,
        geometry_name=info["geometry_name"] if info["geometry_name"] not in ("", "geom") else None,
        tags=tags,
        file_tags=info["dataset_metadata"] or {},
    )


def _columns(tables: Sequence[Table], driver: str) -> dict[str, str]:
    """GDAL gives GPX and KML a column for all that the format could hold; the empty ones go."""
    return {
        field.name: field.type
        for table in tables
        for field in table.fields
        if driver not in _DOCUMENTS or any(value is not None for value in field.values)
    }


def _read_layer(
    source: str, layer: str, driver: str, encoding: str | None, builder: LayerBuilder
) -> Table:
    options: dict[str, Any] = {}
    if driver == "ESRI Shapefile":
        _check_shapefile(Path(source), layer, builder)
    elif driver == "DXF":
        _check_drawing(Path(source))
    if driver == "GPX" and _has_elevation(source, layer, builder):
        options["ELE_AS_25D"] = "YES"
    if encoding is not None:
        if driver not in ("ESRI Shapefile", "DXF"):
            raise InputError(f"--encoding does not apply to {driver} files. Leave it out")
        options["ENCODING" if driver == "DXF" else "encoding"] = encoding
    table = read_table(source, layer, **options) if driver != "ESRI Shapefile" or encoding else None
    table = table or _read_shapefile(source, layer, builder)
    names = fields.named_apart([field.name for field in table.fields], builder)
    renamed = [replace(field, name=name) for field, name in zip(table.fields, names, strict=True)]
    table = replace(table, fields=renamed)
    if any(map(wkb.has_arcs, table.geometries)):
        builder.lose("arcs were turned into segments, and the bound is measured from those")
        segments = pyogrio.raw.read(source, layer=layer, columns=[], **options)[2]
        table = replace(table, geometries=list(segments))
    return table


def _check_shapefile(source: Path, layer: str, builder: LayerBuilder) -> None:
    """GDAL reads a Shapefile that is cut short as fewer features, or as null ones."""
    parts = files_named(source if source.is_dir() else source.parent, layer)
    if ".dbf" not in parts:
        builder.lose("it has no .dbf beside it, so its features have no attributes")
    for part in filter(is_cut_short, parts.values()):
        raise InputError(f"{part.name} is cut short. Copy it again, whole")


def files_named(folder: Path, stem: str) -> dict[str, Path]:
    """By their suffixes, in lower case."""
    return {part.suffix.lower(): part for part in folder.iterdir() if part.stem == stem}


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


def _check_drawing(source: Path) -> None:
    with source.open("rb") as stream:
        stream.seek(max(source.stat().st_size - 1024, 0))
        if b"EOF" not in stream.read():
            raise InputError(f"{source.name} is cut short. Copy it again, whole")


def _read_shapefile(source: str, layer: str, builder: LayerBuilder) -> Table:
    """Text that names no code page is UTF-8 if it can be: other text hardly ever is by chance."""
    if pyogrio.read_info(source, layer=layer)["encoding"] != _UNDECLARED:
        return read_table(source, layer)
    try:
        return read_table(source, layer, encoding="")
    except UnicodeError:
        builder.lose("it names no code page and was read as cp1252. If wrong, give --encoding")
        return read_table(source, layer, encoding="cp1252")


def _has_elevation(source: str, layer: str, builder: LayerBuilder) -> bool:
    """Whether a GPX layer is 3D. Also names what its vertices hold that a line cannot."""
    points = read_table(source, _GPX_VERTICES.get(layer, layer))
    heights = next((field.values for field in points.fields if field.name == "ele"), [])
    lost = [name for name in _columns([points], "GPX") if not name.startswith(_GPX_BOOKKEEPING)]
    if lost and layer in _GPX_VERTICES:
        builder.lose(f"values at each point of its {layer} were left out: {fields.listing(lost)}")
    has_z = any(height is not None for height in heights)
    if has_z and None in heights:
        builder.lose(f"some points of its {layer} have no elevation and were given 0")
    return has_z
