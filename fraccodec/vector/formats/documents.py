"""XML in any encoding. GDAL's readers take few but UTF-8, whatever a file declares."""

import codecs
import re
from pathlib import Path

from fraccodec.text.encodings import detect_encoding, read_lines

_START = re.compile(r"\s*<(\?xml|kml|gpx)\b")
_DECLARATION = re.compile(r"\s*<\?xml\b[^>]*\?>")
_DECLARED = re.compile(r"""\s*<\?xml\b[^>]*\bencoding\s*=\s*["']([\w.:-]+)""")
_START_BYTES = 1024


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
