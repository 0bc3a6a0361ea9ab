"""The files beside formats that have no room for a coordinate system or metadata."""

import re
from collections.abc import Mapping
from pathlib import Path
from xml.etree import ElementTree

from fraccodec.text.encodings import read_lines
from fraccodec.vector.formats import crs

_NOT_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")


def read_crs(path: Path) -> str | None:
    sidecar = path.with_suffix(".prj")
    return crs.shortest("".join(read_lines(sidecar)).strip()) if sidecar.is_file() else None


def write_crs(path: Path, system: str | None) -> None:
    if system:
        parsed = crs.parse(system)
        try:
            wkt = parsed.to_wkt("WKT1_ESRI")
        except RuntimeError:  # Esri's dialect has no spelling for some systems.
            wkt = parsed.to_wkt()
        path.with_suffix(".prj").write_text(wkt, encoding="utf-8")


def as_tags(note: Mapping[str, str]) -> dict[str, str]:
    return {f"FRACCODEC_{key.upper()}": value for key, value in note.items()}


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
