"""Paths as callers give them."""

import errno
import os
import re
import tempfile
from pathlib import Path

from fraccodec.errors import FraccodecError, InputError, OutputError

StrPath = str | os.PathLike[str]


def is_url(given: object) -> bool:
    """One letter before the colon is a drive. fsspec chains protocols with two colons."""
    return isinstance(given, str) and bool(re.match(r"(\w+::)*[A-Za-z][\w+.-]+://", given))


def without_secrets(url: str) -> str:
    """For messages: a password or a signature does not belong in a log."""
    return re.sub(r"(?<=://)[^/@]*@", "", url).partition("?")[0]


def as_path(given: StrPath) -> Path:
    if is_url(given):
        raise InputError(
            f"{without_secrets(str(given))} is a URL, and only a .frac file is read from one. "
            "Give a path on this machine"
        )
    if not isinstance(given, str | os.PathLike) or not str(given) or "\0" in str(given):
        raise InputError(f"expected a path, not {given!r:.40}")
    return Path(given)


def unreadable(path: object, error: OSError) -> FraccodecError:
    """Readers write only to the temporary folder, so a lack of room is that folder's fault."""
    cause = error.strerror or str(error)
    if error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG) or "No usable temporary" in cause:
        folder = " ".join(filter(None, ("the temporary folder", tempfile.tempdir)))
        return OutputError(
            f"{folder} has no room for a working copy of {os.path.basename(str(path))}: {cause}. "
            "Make room there, or set TMPDIR to another folder"
        )
    return InputError(f"cannot read {path}: {cause}")
