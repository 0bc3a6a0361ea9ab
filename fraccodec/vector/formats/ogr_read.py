"""Reads whatever GDAL opens as vectors, through pyogrio."""

import re
import shutil
import tempfile
import warnings
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import pyogrio

from fraccodec.errors import InputError, warn
from fraccodec.vector.features.description import Description
from fraccodec.vector.features.layer import Layer, LayerBuilder
from fraccodec.vector.formats import (
    arrow,
    crs,
    documents,
    fields,
    geopackages,
    shapefiles,
    sidecars,
    wkb,
)
from fraccodec.vector.formats.choices import Choices
from fraccodec.vector.formats.fields import Field
from fraccodec.vector.formats.surveys import Survey

GDAL_ERRORS = (pyogrio.errors.DataSourceError, pyogrio.errors.DataLayerError)

# Their layers are folders or kinds of feature in one document, so all are kept together.
_DOCUMENTS = ("GPX", "KML", "LIBKML")
_GPX_VERTICES = ("track_points", "route_points")
# Warnings of numbers in GPX that the survey reads again.
_MENDED = ("of field waypoints.", "of field routes.", "of field tracks.")
# What GDAL puts in a KML column for a placemark that says nothing.
_KML_UNSET = {"tessellate": -1, "extrude": 0, "visibility": -1}
_DRAWINGS = ("DXF", "DGN", "MapInfo File")
_COLOUR = re.compile(r"#(?!000000|ffffff)[0-9a-f]{6}", re.I)
# A GeoPackage's srs_id of -1 or 0, which programs write for any layer that has no system.
_UNDEFINED = re.compile(r'\w+\["Undefined[ _]((Cartesian|geographic)[ _])?SRS', re.I)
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
    # The number of further columns of geometry.
    others: int = 0


@contextmanager
def gdal_warnings(name: str | None, said: Sequence[str] = ()) -> Iterator[None]:
    """Pass GDAL's warnings on as ours, about the file `name`, or with None drop them.

    Those with any of the words `said` are left to the caller, which says it better.
    """
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        yield
    # GDAL repeats a warning for each feature, with other numbers and values in it.
    kinds: dict[str, list[str]] = {}
    for message in dict.fromkeys(str(item.message) for item in caught):
        if name and not any(text in message for text in (*_HARMLESS, *said)):
            kinds.setdefault(re.sub(r"'[^']*'|[-+.\d]+", "", message), []).append(message)
    for first, *more in kinds.values():
        warn(f"{name}: {first}" + f" (and {len(more):,} more like it)" * bool(more))


@contextmanager
def _readable(path: Path, encoding: str | None, builder: LayerBuilder) -> Iterator[str]:
    """The source, or a copy of it that is mended.

    pyogrio parses a path with "!", ";" or "?" as a URL, and GDAL writes a .gfs beside GML.
    """
    plain, unindexed = str(path.absolute()), shapefiles.lacking_index(path)
    is_misread = pyogrio.util.vsi_path(plain) != plain or path.suffix.lower() == ".gml"
    if not (is_misread or encoding or unindexed):
        yield plain
        return
    with tempfile.TemporaryDirectory() as folder:
        copy = Path(folder, re.sub("[!;?]", "_", path.name))
        if path.is_dir():
            shutil.copytree(path, copy)
        for part in shapefiles.files_named(path.parent, path.stem).values():
            if part.is_file():
                shutil.copyfile(part, copy.with_suffix(part.suffix))
        if encoding:
            documents.copy_as_utf8(path, encoding, copy)
        for main in shapefiles.lacking_index(copy):
            shapefiles.write_index(main)
            builder.lose(f"{main.stem}.shx is missing, so the records were read in their order")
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
    others = max(len(columns) - len(found) - 1, 0)
    return Table(meta, fids, found, [geometry or None for geometry in geometries], others)


def read(path: Path, choices: Choices) -> Layer:
    name, builder = path.name, LayerBuilder(path.name)
    choices.allow(name, "layer", "encoding")
    if converted := documents.encoding_to_convert(path, choices.encoding):
        choices = replace(choices, encoding=None)
    try:
        with gdal_warnings(name, _MENDED), _readable(path, converted, builder) as source:
            description = _read(source, choices, builder)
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
    declared = description.crs if not _UNDEFINED.match(description.crs or "") else None
    system = choices.crs or (declared and crs.shortest(declared))
    tags = {**sidecars.read_tags(path), **description.tags}
    return builder.finish(replace(description, crs=system, tags=tags))


def list_layers(path: Path) -> list[str]:
    """Empty if the file cannot be listed: reading it then says why."""
    try:
        with (
            warnings.catch_warnings(action="ignore"),
            _readable(path, None, LayerBuilder("")) as source,
        ):
            names = [str(name) for name, _ in pyogrio.list_layers(source)]
    except (*GDAL_ERRORS, OSError, RuntimeError, ValueError):
        return []
    return [name for name in names if path.suffix.lower() != ".gpx" or name not in _GPX_VERTICES]


def _read(source: str, choices: Choices, builder: LayerBuilder) -> Description:
    listed = {str(found): kind for found, kind in pyogrio.list_layers(source)}
    if not listed:
        raise InputError(
            f"{builder.source} has no layer of features. If it is a grid, give --kind grid"
        )
    info = pyogrio.read_info(source, layer=next(iter(listed)))
    driver = info["driver"]
    survey = Survey(builder.source)
    if driver in _DOCUMENTS:
        survey.read(Path(source))
    chosen, layer = _choose(listed, driver, choices, builder)
    if chosen[0] != info["layer_name"]:
        info = pyogrio.read_info(source, layer=chosen[0])
    if driver == "GPX":  # GDAL goes through the whole file for each layer, even an empty one.
        chosen = [name for name in chosen if survey.extensions.get(name, True)] or chosen
    tables = {name: _read_layer(source, name, driver, choices.encoding, builder) for name in chosen}
    if driver == "FlatGeobuf" and len(tables[chosen[0]].fids) < info["features"]:
        raise InputError(f"{builder.source} is cut short. Copy it again, whole")
    if driver == "GPX":
        tables = {
            name: replace(
                table,
                fields=[survey.as_typed(name, field) for field in table.fields],
                geometries=survey.with_heights(name, table.geometries),
            )
            for name, table in tables.items()
        }
    if driver == "GPX" and chosen == ["routes"]:
        layer = "routes"  # With no column of layers, nothing else tells them from tracks.
    id_name = (info["fid_column"] or None) if driver in _NAMED_LAYERS else None
    columns = _add_features(tables, driver, builder, keyed=id_name is not None)
    for loss in survey.losses():
        builder.lose(loss)
    if driver == "ESRI Shapefile" and not (info["crs"] or choices.crs):
        shapefiles.note_projection(Path(source), chosen[0], builder)
    if driver == "GPKG" and (rasters := geopackages.rasters(Path(source))):
        builder.lose(f"its rasters were left out: {fields.listing(rasters)}. See --kind grid")
    tags = {k: v for k, v in (info["layer_metadata"] or {}).items() if k != "DBF_DATE_LAST_UPDATE"}
    return Description(
        crs=info["crs"],
        columns=columns,
        name=layer,
        id_name=id_name,
        geometry_name=info["geometry_name"] if info["geometry_name"] not in ("", "geom") else None,
        tags=tags | survey.tags,
        file_tags=info["dataset_metadata"] or {},
    )


def _choose(
    listed: Mapping[str, str | None], driver: str, choices: Choices, builder: LayerBuilder
) -> tuple[list[str], str | None]:
    """The layers to read, of those `listed` with their geometry types, and the name to keep."""
    if driver in _DOCUMENTS and choices.layer is None and choices.likely_layer not in listed:
        return [n for n in listed if driver != "GPX" or n not in _GPX_VERTICES], None
    asked = (choices.layer, choices.likely_layer)
    spatial = [name for name, kind in listed.items() if kind or name in asked] or list(listed)
    name = choices.one_layer(spatial, builder.source)
    if choices.layer is None and (tables := [other for other in listed if other not in spatial]):
        builder.lose(f"its tables with no geometry were left out: {fields.listing(tables)}")
    return [name], name if driver in _NAMED_LAYERS or len(listed) > 1 else None


def _add_features(
    tables: Mapping[str, Table], driver: str, builder: LayerBuilder, *, keyed: bool
) -> dict[str, str]:
    """Add the features of every table, and return the type of each column."""
    tables = {name: table for name, table in tables.items() if table.fids} or tables
    # GDAL gives GPX and KML a column for all that the format could hold; the empty ones go.
    columns = {
        field.name: field.type
        for table in tables.values()
        for field in table.fields
        if driver not in _DOCUMENTS
        or any(value not in (None, _KML_UNSET.get(field.name)) for value in field.values)
    }
    label = fields.free_name("layer", columns) if len(tables) > 1 else None
    for name, table in tables.items():
        kept = [field for field in table.fields if field.name in columns]
        for row, geometry in enumerate(table.geometries):
            properties = {field.name: field.values[row] for field in kept}
            if label:
                properties[label] = name
            id = table.fids[row] if keyed else None
            builder.add_feature(wkb.read(geometry, builder), properties, id)
    return columns | ({label: "text"} if label else {})


def _read_layer(
    source: str, layer: str, driver: str, encoding: str | None, builder: LayerBuilder
) -> Table:
    options: dict[str, Any] = {}
    if driver == "ESRI Shapefile":
        shapefiles.check(Path(source), layer, builder)
    elif driver == "DXF":
        _check_drawing(Path(source))
    elif driver == "GPX":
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
    if table.others:
        builder.lose("its features have several geometries, and all but the first were left out")
    if driver in _DRAWINGS and _has_colours(source, layer, options):
        builder.lose("its styles were left out")
    if any(map(wkb.has_arcs, table.geometries)):
        builder.lose("arcs were turned into segments, and the bound is measured from those")
        segments = pyogrio.raw.read(source, layer=layer, columns=[], **options)[2]
        table = replace(table, geometries=list(segments))
    return table


def _check_drawing(source: Path) -> None:
    with source.open("rb") as stream:
        stream.seek(max(source.stat().st_size - 1024, 0))
        if b"EOF" not in stream.read():
            raise InputError(f"{source.name} is cut short. Copy it again, whole")


def _has_colours(source: str, layer: str, options: Mapping[str, Any]) -> bool:
    """Every feature of a drawing has a style. Black and white are what it has unasked."""
    quoted = re.sub(r'(["\\])', r"\\\1", layer)
    query = f'SELECT DISTINCT OGR_STYLE FROM "{quoted}"'
    (styles,) = pyogrio.raw.read(source, sql=query, read_geometry=False, **options)[3]
    return any(_COLOUR.search(style or "") for style in styles)


def _read_shapefile(source: str, layer: str, builder: LayerBuilder) -> Table:
    """Text that names no code page is UTF-8 if it can be: other text hardly ever is by chance."""
    if pyogrio.read_info(source, layer=layer)["encoding"] != _UNDECLARED:
        return read_table(source, layer)
    try:
        return read_table(source, layer, encoding="")
    except UnicodeError:
        builder.lose("it names no code page and was read as cp1252. If wrong, give --encoding")
        return read_table(source, layer, encoding="cp1252")
