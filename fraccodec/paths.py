"""Paths as callers give them."""

import os
from pathlib import Path

from fraccodec.errors import InputError

StrPath = str | os.PathLike[str]


def as_path(given: StrPath) -> Path:
    if not isinstance(given, str | os.PathLike) or not str(given) or "\0" in str(given):
        raise InputError(f"expected a path, not {given!r:.40}")
    return Path(given)


def unreadable(path: object, error: OSError) -> InputError:
    return InputError(f"cannot read {path}: {error.strerror or error}")
