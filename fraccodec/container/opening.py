"""Opens the container in whatever a caller names."""

import io
import os
import sys
from collections.abc import Iterator
from contextlib import closing, contextmanager
from typing import IO, Any

from fraccodec.container.reader import Reader
from fraccodec.container.stores import PathStore, Store, StreamStore
from fraccodec.errors import InputError
from fraccodec.paths import StrPath, as_path, is_url

Source = StrPath | IO[bytes]


@contextmanager
def reading(source: Source, *, salvage: bool = False) -> Iterator[Reader]:
    """The container in a path, a URL or a binary file. A file of the caller's stays open."""
    with closing(store_of(source)) as store:
        yield Reader(store, salvage=salvage)


def store_of(source: Source) -> Store:
    if isinstance(source, str) and source.lower().startswith(("http://", "https://")):
        from fraccodec.container.http_store import HttpStore

        return HttpStore(source)
    if is_url(source) or _is_remote_file(source):
        from fraccodec.container.cloud_store import CloudStore

        return CloudStore(source)
    if isinstance(source, str | os.PathLike):
        return PathStore(as_path(source))
    return StreamStore(_seekable(source))


def _is_remote_file(source: Any) -> bool:
    """Whether it is one of fsspec's files, with a cache of blocks that we can go around."""
    spec = sys.modules.get("fsspec.spec")
    if spec is None or not isinstance(source, spec.AbstractBufferedFile):
        return False
    # Options that were given to `open` alone, such as a login, would be lost.
    own_options = source.kwargs.keys() - getattr(source.fs, "kwargs", {}).keys()
    return source.mode == "rb" and not (
        source.closed or own_options or getattr(source, "version_id", None)
    )


def _seekable(stream: Any) -> IO[bytes]:
    try:
        stream.seek(0, io.SEEK_END)
        if isinstance(stream.read(0), bytes):
            return stream
    except (AttributeError, OSError, ValueError):
        pass
    raise InputError(
        "a .frac file is read from a path, a URL or an open, seekable binary file, not a pipe, "
        "text or bytes. Open it with mode 'rb', or wrap its bytes in io.BytesIO"
    )
