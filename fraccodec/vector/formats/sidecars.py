"""The files beside formats that have no room for a coordinate system or metadata."""

import re
from collections.abc import Mapping
from pathlib import Path
from xml.etree import ElementTree

from fraccodec.errors import warn
from fraccodec.text.encodings import read_lines
from fraccodec.vector.formats import crs
from fraccodec.vector.formats.fields import Changes

_NOT_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")


def beside(path: Path, suffix: str) -> Path | None:
    """The sidecar with this suffix, in either case."""
    return next(filter(Path.is_file, map(path.with_suffix, (suffix, suffix.upper()))), None)


def read_crs(path: Path) -> str | None:
    sidecar = beside(path, ".prj")
    return crs.shortest("".join(read_lines(sidecar)).strip()) if sidecar else None


def write_crs(path: Path, system: str | None, changes: Changes) -> None:
    if not system:
        return
    parsed = crs.parse(system)
    try:
        wkt = parsed.to_wkt("WKT1_ESRI")
    except RuntimeError:  # Esri's dialect has no spelling for some systems.
        wkt = parsed.to_wkt()
    path.with_suffix(".prj").write_text(wkt, encoding="utf-8")
    report_vertical(system, wkt, changes)


def report_vertical(system: str | None, written: str | None, changes: Changes) -> None:
    """Name the vertical axis of `system`, if the one that was `written` lacks it."""
    if (vertical := crs.vertical(system)) and not crs.vertical(written):
        changes.add("the format cannot say what heights are measured from", vertical)


def read_tags(path: Path) -> dict[str, str]:
    """What `write_tags` wrote."""
    sidecar = path.with_name(path.name + ".aux.xml")
    if not sidecar.is_file():
        return {}
    try:
        items = ElementTree.parse(sidecar).iterfind("Metadata/MDI[@key]")
    except (ElementTree.ParseError, ValueError, LookupError):
        warn(f"{sidecar.name} is not valid XML, so its metadata was left out")
        return {}
    return {item.attrib["key"]: item.text or "" for item in items}


def write_tags(path: Path, tags: Mapping[str, str]) -> None:
    """Write metadata as GDAL's .aux.xml."""
    if not tags:
        return
    root = ElementTree.Element("PAMDataset")
    metadata = ElementTree.SubElement(root, "Metadata")
    for key, value in tags.items():
        ElementTree.SubElement(metadata, "MDI", key=xml_text(key)).text = xml_text(value)
    ElementTree.ElementTree(root).write(path.with_name(path.name + ".aux.xml"), encoding="utf-8")


def xml_text(value: str) -> str:
    """XML has no spelling for most control characters."""
    return _NOT_XML.sub("\ufffd", value)
