"""Packs MessagePack maps small, and within the limits that a reader has."""

from collections.abc import Mapping
from typing import Any

import msgpack

from fraccodec import limits, wire

_PLAIN, _DEFLATED = 0, 1


def pack(fields: Mapping[str, Any]) -> bytes:
    """A byte for the coding, then the map, deflated if that is smaller."""
    check_depth(fields)
    plain = msgpack.packb(fields)
    _check_size(len(plain))
    deflated = wire.deflate(plain)
    if len(deflated) < len(plain):
        return bytes([_DEFLATED]) + deflated
    return bytes([_PLAIN]) + plain


def _check_size(size: int) -> None:
    limits.check(size, limits.METADATA_BYTES, "bytes of metadata", "Remove the largest tags")


def check_depth(value: Any) -> None:
    level, depth = [value], 0
    while level := [item for item in level if isinstance(item, dict | list | tuple)]:
        depth += 1
        limits.check(depth, limits.METADATA_DEPTH, "levels of nested metadata", "Flatten it")
        level = [x for item in level for x in (item.values() if isinstance(item, dict) else item)]
