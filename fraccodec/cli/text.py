"""What goes to standard output: values as safe text or as JSON, and the table of maps."""

import json
import math
import re
from collections.abc import Iterable, Iterator, Mapping
from itertools import chain, groupby, islice
from typing import Any

# Controls, line separators, marks that reorder or hide text, and half a surrogate pair. The
# joiners are left alone: Persian and the scripts of India are spelled with them.
_CONTROL = re.compile(
    r"[\x00-\x1f\x7f-\x9f\u061c\u200b\u200e\u200f\u2028-\u202e\u2060-\u206f\ud800-\udfff"
    r"\ufeff\ufff9-\ufffb\U000e0000-\U000e007f]"
)
# The widths of a table's columns come from this many rows, so that it can stream.
_SAMPLED_ROWS = 1000


def printable(text: str) -> str:
    """Text from a file, with nothing left that a terminal would act on."""
    return _CONTROL.sub(lambda match: ascii(match[0])[1:-1], text)


def as_json(value: Any, indent: int | None = 2) -> str:
    return json.dumps(plain(value), indent=indent, allow_nan=False, default=str)


def plain(value: Any) -> Any:
    if hasattr(value, "tolist"):
        value = value.tolist()
    if isinstance(value, Mapping):
        return {str(key): plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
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


def show(value: Any, digits: int = 10) -> str:
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, float):
        return f"{value:.{digits}g}"
    if isinstance(value, dict):
        return ", ".join(f"{printable(key)} {show(item, digits)}" for key, item in value.items())
    if isinstance(value, list):
        return "[" + ", ".join(show(item, digits) for item in value) + "]"
    return "-" if value is None else printable(str(value))


def map_table(maps: Iterable[Mapping[str, Any]]) -> Iterator[str]:
    """The lines of a table, with a new heading wherever the maps' fields change."""
    empty = True
    for names, group in groupby(maps, key=tuple):
        rows = ([show(value, 8) for value in plain(row).values()] for row in group)
        first = [list(names), *islice(rows, _SAMPLED_ROWS)]
        widths = [max(map(len, column)) for column in zip(*first, strict=True)]
        yield "\n"
        for row in chain(first, rows):
            yield "  ".join(map(str.rjust, row, widths)) + "\n"
        empty = False
    if empty:
        yield "\nThe file holds no maps.\n"
