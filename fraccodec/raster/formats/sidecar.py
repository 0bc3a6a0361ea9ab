"""The files in which GDAL looks for what a format has no place for: .aux.xml and .prj."""

import re
from pathlib import Path
from xml.etree import ElementTree

from fraccodec.raster.formats.model import Description

_NOT_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f]")


def text_tags(about: Description) -> tuple[dict[str, str], dict[str, str]]:
    """The tags of the dataset and of the band, as GDAL holds them."""
    tags, band_tags = (
        {_text(key): _text(value) for key, value in each.items() if key}
        for each in (about.tags, about.band_tags)
    )
    return tags | ({"AREA_OR_POINT": "Point"} if about.point else {}), band_tags


def write_aux(path: Path, about: Description) -> None:
    """Write `about` beside `path`, unless it says nothing."""
    if len(root := aux(about)):
        ElementTree.indent(root)
        ElementTree.ElementTree(root).write(f"{path}.aux.xml", encoding="utf-8")


def aux(about: Description) -> ElementTree.Element:
    root = ElementTree.Element("PAMDataset")
    band = ElementTree.Element("PAMRasterBand", band="1")
    if about.crs:
        from fraccodec.raster.formats import crs

        _add(root, "SRS", crs.from_text(about.crs).to_wkt())
    if t := about.transform:
        _add(root, "GeoTransform", (t.c, t.a, t.b, t.f, t.d, t.e))
    for parent, tags in zip((root, band), text_tags(about), strict=True):
        if tags:
            metadata = ElementTree.SubElement(parent, "Metadata")
            for key, value in tags.items():
                _add(metadata, "MDI", value, key=key)
    _add(band, "Description", about.label)
    _add(band, "UnitType", about.unit)
    if about.packed:
        _add(band, "Offset", about.offset)
        _add(band, "Scale", about.scale)
    if len(band):
        root.append(band)
    return root


def _add(parent: ElementTree.Element, name: str, value: object, **attributes: str) -> None:
    if value is not None:
        ElementTree.SubElement(parent, name, attributes).text = _text(value)


def _text(value: object) -> str:
    text = ", ".join(map(str, value)) if isinstance(value, list | tuple) else str(value)
    return _NOT_XML.sub(" ", text)
