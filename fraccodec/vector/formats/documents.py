"""What GDAL needs help with in XML: its encoding, and the parts that it passes over in silence."""

import codecs
import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from xml.parsers import expat

from fraccodec.text.encodings import detect_encoding, read_lines

_START = re.compile(r"\s*<(\?xml|kml|gpx)\b")
_DECLARATION = re.compile(r"\s*<\?xml\b[^>]*\?>")
_DECLARED = re.compile(r"""\s*<\?xml\b[^>]*\bencoding\s*=\s*["']([\w.:-]+)""")
_START_BYTES = 1024

_GPX_VERTICES = ("trkpt", "rtept")
_KML_AT_VERTICES = ("when", "angles")
_KML_LOSSES = {
    **dict.fromkeys(("Style", "StyleMap", "styleUrl"), "styles"),
    **dict.fromkeys(("GroundOverlay", "PhotoOverlay", "ScreenOverlay"), "pictures"),
    **dict.fromkeys(("LookAt", "Camera"), "viewpoints"),
    "NetworkLink": "links to other files",
    "Model": "3D models",
    "Tour": "tours",
    "address": "addresses",
}


def encoding_to_convert(path: Path, given: str | None) -> str | None:
    """The encoding of an XML file that GDAL cannot be trusted to read as it is. Else None."""
    if path.is_dir():
        return None
    with path.open("rb") as stream:
        raw = stream.read(_START_BYTES)
    encoding = detect_encoding(path, given)
    if not _START.match(start := raw.decode(encoding, "replace")):
        return None
    declared = _DECLARED.match(start)
    # What is readable as ASCII is not UTF-16, whatever it declares.
    if (
        given is None
        and encoding == "utf-8"
        and declared
        and not declared[1].lower().startswith("utf")
    ):
        encoding = detect_encoding(path, declared[1])
        # Programs that declare Latin-1 write its Windows superset.
        is_latin = codecs.lookup(encoding).name == "iso8859-1"
        return "cp1252" if is_latin and _is_cp1252(path) else encoding
    plain = encoding == "utf-8" and (not declared or declared[1].lower() == "utf-8")
    return None if plain and not given and not start[0].isspace() else encoding


def _is_cp1252(path: Path) -> bool:
    with path.open("rb") as stream:
        return not any(re.search(rb"[\x81\x8d\x8f\x90\x9d]", line) for line in stream)


def copy_as_utf8(path: Path, encoding: str, copy: Path) -> None:
    text = "".join(read_lines(path, encoding, words_matter=True))
    body = text[found.end() :] if (found := _DECLARATION.match(text)) else text
    copy.write_text('<?xml version="1.0" encoding="UTF-8"?>' + body, encoding="utf-8")


@dataclass
class Survey:
    """What a KML or GPX file holds besides what GDAL gives of it."""

    at_vertices: dict[str, None] = field(default_factory=dict)
    others: dict[str, None] = field(default_factory=dict)
    # The items of metadata that the writers of this package put there.
    tags: dict[str, str] = field(default_factory=dict)

    def losses(self) -> Iterator[str]:
        if self.at_vertices:
            yield f"values at each vertex were left out: {', '.join(map(repr, self.at_vertices))}"
        if self.others:
            yield f"its {', '.join(self.others)} were left out"


def survey(path: Path) -> Survey:
    """Raises UnicodeError if the file is not UTF-8. Other faults are for GDAL to name."""
    found = Survey()
    opened: list[str] = []
    tag: str | None = None
    last = ""

    def start(name: str, attributes: dict[str, str]) -> None:
        nonlocal tag, last
        last = name = name.rpartition(":")[2]
        if (name == "Data" and opened[1:] == ["Document", "ExtendedData"]) or (
            name == "item" and opened[1:] == ["metadata", "extensions"]
        ):
            tag = attributes.get("name")
        elif name == "SimpleArrayData":
            found.at_vertices[attributes.get("name", name)] = None
        elif name in _KML_AT_VERTICES and opened[-1:] == ["Track"]:
            found.at_vertices[name] = None
        elif name in _KML_LOSSES and opened[:1] != ["gpx"]:
            found.others[_KML_LOSSES[name]] = None
        opened.append(name)

    def text(data: str) -> None:
        if tag is not None and opened[-1] in ("value", "item"):
            found.tags[tag] = found.tags.get(tag, "") + data

    def end(_: str) -> None:
        nonlocal tag, last
        name = opened.pop()
        if name in ("Data", "item"):
            tag = None
        is_leaf, last = name == last and name not in ("ele", "extensions"), ""
        if is_leaf and any(vertex in opened for vertex in _GPX_VERTICES):
            found.at_vertices[name] = None

    parser = expat.ParserCreate()
    parser.StartElementHandler, parser.EndElementHandler = start, end
    parser.CharacterDataHandler = text
    with path.open(encoding="utf-8") as stream:
        try:
            while part := stream.read(1 << 16):
                parser.Parse(part)
        except expat.ExpatError:
            pass
    return found
