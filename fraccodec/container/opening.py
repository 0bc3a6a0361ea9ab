"""Opens the container in whatever a caller names."""

import io
import os
from collections.abc import Iterator
from contextlib import closing, contextmanager
from typing import IO, Any

from fraccodec.container.reader import Reader
from fraccodec.container.stores import PathStore, Store, StreamStore
from fraccodec.errors import InputError
from fraccodec.paths import StrPath, as_path

Source = StrPath | IO[bytes]


@contextmanager
def reading(source: Source, *, salvage: bool = False) -> Iterator[Reader]:
    """The container in a path or a binary file. A file of the caller's stays open."""
    with closing(store_of(source)) as store:
        yield Reader(store, salvage=salvage)


def store_of(source: Source) -> Store:
    if isinstance(source, str | os.PathLike):
        return PathStore(as_path(source))
    return StreamStore(_seekable(source))


def _seekable(stream: Any) -> IO[bytes]:
    try:
        stream.seek(0, io.SEEK_END)
        if isinstance(stream.read(0), bytes):
            return stream
    except (AttributeError, OSError, ValueError):
        pass
    raise InputError(
        "a .frac file is read from a path or an open, seekable binary file, not a pipe, text or "
        "bytes. Open it with mode 'rb', or wrap its bytes in io.BytesIO"
    )
