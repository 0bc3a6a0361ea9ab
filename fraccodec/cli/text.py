"""What goes to standard output: reports, descriptions and maps, as text or as JSON."""

import json
import math
import re
from collections.abc import Iterable, Iterator, Mapping
from itertools import chain, groupby, islice
from typing import Any

from fraccodec.report import ELEMENTS, Report

_CONTROL = re.compile("[\x00-\x1f\x7f-\x9f\ud800-\udfff]")
_WIDEST_VALUE = 200
# The widths of a table's columns come from this many rows, so that it can stream.
_SAMPLED_ROWS = 1000


def printable(text: str) -> str:
    """Text from a file, with nothing left that a terminal would act on."""
    return _CONTROL.sub(lambda match: ascii(match[0])[1:-1], text)


def as_json(value: Any, indent: int | None = 2) -> str:
    return json.dumps(_plain(value), indent=indent, allow_nan=False, default=str)


def _plain(value: Any) -> Any:
    if hasattr(value, "tolist"):
        value = value.tolist()
    if isinstance(value, Mapping):
        return {str(key): _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    if isinstance(value, float) and not math.isfinite(value):
        return json.dumps(value)  # JSON has no such number: "NaN", "Infinity", "-Infinity".
    return value


def json_with_maps(fields: Mapping[str, Any], maps: Iterable[Mapping[str, Any]]) -> Iterator[str]:
    """`fields` and a list "maps" as one JSON object, in pieces: there may be millions of maps."""
    rest = iter(maps)
    first = list(islice(rest, 1))  # A damaged file fails before anything is printed.
    others = {key: value for key, value in fields.items() if key != "maps"}
    yield as_json(others).removesuffix("\n}") + ',\n  "maps": ['
    for number, row in enumerate(chain(first, rest)):
        yield f"{',' if number else ''}\n    {as_json(row, None)}"
    yield "\n  ]\n}\n"


def _show(value: Any, digits: int = 10) -> str:
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, float):
        return f"{value:.{digits}g}"
    if isinstance(value, dict):
        return ", ".join(f"{printable(key)} {_show(item, digits)}" for key, item in value.items())
    if isinstance(value, list):
        return "[" + ", ".join(_show(item, digits) for item in value) + "]"
    return "-" if value is None else printable(str(value))


def _listing(title: object, rows: Mapping[str, Any]) -> str:
    shown = {
        key.replace("_", " "): f"{value:,}" if type(value) is int else _show(value)
        for key, value in _plain(rows).items()
        if value not in (None, [], {})
    }
    width = max(map(len, shown))
    lines = [printable(str(title))]
    for key, value in shown.items():
        cut = value if len(value) <= _WIDEST_VALUE else value[:_WIDEST_VALUE] + "..."
        lines.append(f"  {key:<{width}}  {cut}")
    return "\n".join(lines)


def _length(value: float, unit: str | None, digits: int) -> str:
    return f"{value:.{digits}g} {unit or ''}".strip()


def _bound(bound: float | None, unit: str | None) -> str:
    if bound is None:
        return "none (a pure IFS code)"
    return _length(bound, unit, 15) if bound else "0 (lossless)"


def description(title: object, fields: Mapping[str, Any]) -> str:
    rows = {**fields, "bound": _bound(fields["bound"], fields["unit"]), "unit": None}
    return _listing(title, rows)


def report(title: object, measured: Report) -> str:
    one, many = ELEMENTS[measured.kind]
    size = f"{measured.bytes:,} bytes for {measured.count:,} {many}"
    ratio = f"{measured.ratio:,.2f} to raw {many}"
    if measured.bits is not None:
        size += f", {measured.bits:.3f} bits a {one}"
    if measured.source_ratio is not None:
        ratio += f", {measured.source_ratio:,.2f} to the source file"
    details = {
        key: _show(value, 6) if isinstance(value, float) else value
        for key, value in measured.details.items()
    }
    rows = {
        "size": size,
        "ratio": ratio,
        "bound": _bound(measured.bound, measured.unit),
        "max_error": _length(measured.max_error, measured.unit, 6),
        "rmse": _length(measured.rmse, measured.unit, 4),
    }
    return _listing(title, rows | details)


def map_table(maps: Iterable[Mapping[str, Any]]) -> Iterator[str]:
    """The lines of a table, with a new heading wherever the maps' fields change."""
    empty = True
    for names, group in groupby(maps, key=tuple):
        rows = ([_show(value, 8) for value in _plain(row).values()] for row in group)
        first = [list(names), *islice(rows, _SAMPLED_ROWS)]
        widths = [max(map(len, column)) for column in zip(*first, strict=True)]
        yield "\n"
        for row in chain(first, rows):
            yield "  ".join(map(str.rjust, row, widths)) + "\n"
        empty = False
    if empty:
        yield "\nThe file holds no maps.\n"
