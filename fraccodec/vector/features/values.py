"""One column of attribute values as bytes: a kind for each value, then a stream for each use."""

import json
import math
import re
import struct
from collections.abc import Sequence
from itertools import pairwise
from typing import Any

from fraccodec import wire
from fraccodec.container.metadata import check_depth

# The value of a column in a feature that lacks it, which is not the same as a null.
ABSENT: Any = object()

_CONSTANTS = (ABSENT, None, False, True)
_INTEGER, _DECIMAL, _DOUBLE, _TEXT, _NUMBERED, _JSON, _BINARY = range(4, 11)
_MIXED, _DELTAS = 0x0F, 0x10
_END_OF_TEXT = b"\xff"  # Never part of UTF-8.
_MOST_PLACES = 22  # Greater powers of ten are not doubles.
_MOST_DIGITS = 1 << 53
_INTEGER_RANGE = range(-(1 << 62), 1 << 62)  # So that a difference fits in 64 bits.
_LAST_NUMBER = re.compile(r"(?:[1-9][0-9]{0,17}|0)\Z")
_LONGEST_NUMBERED = 100


def to_json(value: Any) -> str:
    check_depth(value)
    return json.dumps(value, separators=(",", ":"))


def to_bytes(values: Sequence[Any]) -> bytes:
    """The spelling of the column that deflates best."""
    columns = [_Streams(values, split_numbers=True)]
    if _NUMBERED in columns[0].kinds:
        columns.append(_Streams(values, split_numbers=False))
    spellings = [column.to_bytes(deltas=False) for column in columns]
    if len(columns[0].integers) > 1:
        spellings.append(columns[0].to_bytes(deltas=True))
    if len(spellings) == 1:
        return spellings[0]
    return min(spellings, key=lambda data: len(wire.deflate(data, 6)))


class _Streams:
    def __init__(self, values: Sequence[Any], split_numbers: bool) -> None:
        self._split_numbers = split_numbers
        self.places = bytearray()
        self.integers: list[int] = []
        self.texts = bytearray()
        self.rest = bytearray()
        self.kinds = bytes(map(self._add, values))

    def to_bytes(self, deltas: bool) -> bytes:
        flag = _DELTAS if deltas else 0
        if len(set(self.kinds)) == 1:
            start = bytes([flag | self.kinds[0]])
        else:
            start = bytes([flag | _MIXED]) + self.kinds
        integers = [b - a for a, b in pairwise([0, *self.integers])] if deltas else self.integers
        texts = wire.sized(bytes(self.texts[:-1])) if self.texts else b""
        return b"".join([start, self.places, *map(wire.signed_varint, integers), texts, self.rest])

    def _add(self, value: Any) -> int:
        if value is ABSENT or value is None or isinstance(value, bool):
            return _CONSTANTS.index(value)
        if isinstance(value, float):
            return self._add_float(value)
        if isinstance(value, int) and value in _INTEGER_RANGE:
            self.integers.append(value)
            return _INTEGER
        if isinstance(value, bytes):
            self.rest += wire.sized(value)
            return _BINARY
        if isinstance(value, str):
            try:
                return self._add_text(value)
            except UnicodeEncodeError:
                pass  # Half a surrogate pair, which only JSON can spell.
        self.texts += to_json(value).encode() + _END_OF_TEXT
        return _JSON

    def _add_float(self, value: float) -> int:
        if math.isfinite(value) and (value != 0 or math.copysign(1, value) > 0):
            mantissa, _, exponent = repr(value).partition("e")
            whole, _, fraction = mantissa.removesuffix(".0").partition(".")
            digits, places = int(whole + fraction), len(fraction) - int(exponent or 0)
            if 0 <= places <= _MOST_PLACES and abs(digits) <= _MOST_DIGITS:
                self.places.append(places)
                self.integers.append(digits)
                return _DECIMAL
        self.rest += struct.pack("<d", value)
        return _DOUBLE

    def _add_text(self, value: str) -> int:
        splits = self._split_numbers and len(value) <= _LONGEST_NUMBERED
        if splits and (number := _LAST_NUMBER.search(value)):
            self.texts += value[: number.start()].encode() + _END_OF_TEXT
            self.integers.append(int(number[0]))
            return _NUMBERED
        self.texts += value.encode() + _END_OF_TEXT
        return _TEXT
