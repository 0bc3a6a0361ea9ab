"""MessagePack maps: packed small, unpacked within limits, and read with their types checked."""

import math
from collections.abc import Collection, Mapping
from typing import Any, TypeVar

import msgpack

from fraccodec import limits, wire
from fraccodec.errors import CorruptError, UnsupportedError

T = TypeVar("T")

_PLAIN, _DEFLATED = 0, 1
_REQUIRED: Any = object()


def pack(fields: Mapping[str, Any]) -> bytes:
    """A byte for the coding, then the map, deflated if that is smaller."""
    check_depth(fields)
    plain = msgpack.packb(fields)
    _check_size(len(plain))
    deflated = wire.deflate(plain)
    if len(deflated) < len(plain):
        return bytes([_DEFLATED]) + deflated
    return bytes([_PLAIN]) + plain


def unpack(data: bytes, what: str) -> "Fields":
    """Undo `pack`. `what` names the map in errors."""
    cursor = wire.Cursor(data, what)
    coding, body = cursor.byte(), cursor.rest()
    if coding == _DEFLATED:
        body = wire.inflate(body, limits.METADATA_BYTES, what)
    elif coding != _PLAIN:
        raise UnsupportedError(f"metadata coding {coding}")
    _check_size(len(body))
    try:
        fields = msgpack.unpackb(body, max_ext_len=0, ext_hook=_refuse_extension)
    except (ValueError, TypeError, msgpack.UnpackException):
        raise CorruptError(f"{what} is not valid MessagePack, or nests too deeply") from None
    check_depth(fields)
    return Fields(fields, what)


def _refuse_extension(code: int, data: bytes) -> None:
    raise ValueError(code)


def _check_size(size: int) -> None:
    limits.check(size, limits.METADATA_BYTES, "bytes of metadata", "Remove the largest tags")


def check_depth(value: Any) -> None:
    level, depth = [value], 0
    while level := [item for item in level if isinstance(item, dict | list | tuple)]:
        depth += 1
        limits.check(depth, limits.METADATA_DEPTH, "levels of nested metadata", "Flatten it")
        level = [x for item in level for x in (item.values() if isinstance(item, dict) else item)]


class Fields:
    """An untrusted map. Each getter returns its type or `default`, or raises CorruptError."""

    def __init__(self, values: Any, what: str) -> None:
        if not isinstance(values, dict) or not all(isinstance(key, str) for key in values):
            raise CorruptError(f"{what} is not a map with text keys")
        self.values: dict[str, Any] = values
        self.what = what

    def __contains__(self, key: str) -> bool:
        return key in self.values

    def allow(self, keys: Collection[str]) -> None:
        """Refuse any other key: it might change what the data means."""
        for key in self.values:
            if key not in keys:
                raise UnsupportedError(f"the key {key[:40]!r} in {self.what}")

    def invalid(self, key: str) -> CorruptError:
        return CorruptError(f"{key!r} in {self.what} is missing or invalid")

    def get(self, key: str, kind: type[T], default: Any = _REQUIRED) -> T:
        if key not in self.values and default is not _REQUIRED:
            return default
        value = self.values.get(key)
        if type(value) is not kind:
            raise self.invalid(key)
        return value

    def integer(self, key: str, low: int, high: int, default: Any = _REQUIRED) -> int:
        value = self.get(key, int, default)
        if key in self.values and not low <= value <= high:
            raise self.invalid(key)
        return value

    def number(self, key: str, default: Any = _REQUIRED, *, low: float = -math.inf) -> float:
        """An integer or a float of at least `low`. NaN passes only when there is no `low`."""
        if key not in self.values and default is not _REQUIRED:
            return default
        value: Any = self.values.get(key)
        if type(value) not in (int, float) or (low > -math.inf and not value >= low):
            raise self.invalid(key)
        return float(value)

    def numbers(self, key: str, count: int | None = None, default: Any = _REQUIRED) -> list[float]:
        """A list of finite numbers, `count` long if given."""
        values = self.get(key, list, default)
        if key not in self.values:
            return values
        if count not in (None, len(values)) or not all(
            type(value) in (int, float) and math.isfinite(value) for value in values
        ):
            raise self.invalid(key)
        return [float(value) for value in values]

    def choice(self, key: str, choices: Collection[str], default: Any = _REQUIRED) -> str:
        """One of `choices`; another name is taken to come from a later release."""
        value = self.get(key, str, default)
        if key in self.values and value not in choices:
            raise UnsupportedError(f"the {key} {value[:40]!r}")
        return value
