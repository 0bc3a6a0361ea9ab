"""Attributes as the cells of a CSV file, with their types in GDAL's .csvt beside it."""

import base64
import json
import re
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

from fraccodec.text.encodings import read_lines
from fraccodec.vector.formats import fields, sidecars

# A spreadsheet would run these as formulas. Apostrophes count so that the escape can be undone.
_FORMULA = re.compile(r"'*(\s*[-+=@]|[\t\r])")
_PLAIN_NUMBER = re.compile(r"[-+]?[0-9]+(\.[0-9]+)?")
_CSVT_NAMES = {
    "wkt": "WKT",
    "text": "String",
    "bool": "Integer(Boolean)",
    "int16": "Integer(Int16)",
    "int32": "Integer",
    "int64": "Integer64",
    "float32": "Real(Float32)",
    "float64": "Real",
    "date": "Date",
    "time": "Time",
    "datetime": "DateTime",
    "json": "String(JSON)",
}
_CSVT_TYPES = {name.lower(): kind for kind, name in _CSVT_NAMES.items()}
_BOOLEANS = {"1": True, "true": True, "0": False, "false": False}
_PARSERS: dict[str, Callable[[str], Any]] = {
    "bool": lambda cell: _BOOLEANS[cell.lower()],
    **dict.fromkeys(("int16", "int32", "int64"), int),
    **dict.fromkeys(("float32", "float64"), float),
    "json": json.loads,
}


def escape(cell: str) -> str:
    return "'" + cell if _FORMULA.match(cell) and not _PLAIN_NUMBER.fullmatch(cell) else cell


def unescape(cell: str) -> str:
    return cell[1:] if cell.startswith("'") and escape(cell[1:]) == cell else cell


def spell(value: Any, kind: str) -> str:
    if value is None:
        return ""
    if kind == "bool":
        return str(int(value))
    if kind == "json":
        return fields.as_json(value)
    return base64.b64encode(value).decode() if kind == "binary" else str(value)


def parse(cell: str, kind: str) -> Any:
    """An empty cell is null. One that does not fit its type stays text."""
    if not cell:
        return None
    cell = unescape(cell)
    try:
        return _PARSERS.get(kind, str)(cell)
    except (ValueError, KeyError, RecursionError):
        return cell


def read_types(path: Path, width: int) -> list[str]:
    """The type of each column. Without a .csvt all are text, which keeps 007 and 1.50 as typed."""
    sidecar = sidecars.beside(path, ".csvt")
    listed = "".join(read_lines(sidecar)).lower() if sidecar else ""
    names = [re.sub(r'\([0-9.]+\)|[\s"]', "", name) for name in re.split("[,;]", listed)]
    kinds = [_CSVT_TYPES.get(name, "text") for name in names]
    return kinds if len(kinds) == width else ["text"] * width


def write_types(path: Path, kinds: Sequence[str]) -> None:
    names = (_CSVT_NAMES.get(kind, "String") for kind in kinds)
    path.with_suffix(".csvt").write_text(",".join(names) + "\n", encoding="ascii")
