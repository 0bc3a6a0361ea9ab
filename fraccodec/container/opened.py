"""What the grids and the curves that `fraccodec.open` returns have in common."""

import os
from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping
from typing import Any, Generic, Self, TypeVar

from fraccodec.container.layout import VERSION
from fraccodec.container.reader import Reader

R = TypeVar("R")


def summary(container: Reader, own: Mapping[str, Any]) -> dict[str, Any]:
    """What `info` says of any file, around what it says of this kind of file."""
    meta = container.values
    return {
        "kind": container.kind,
        "model": meta.get("model", "recurrent"),
        "bound": meta.get("bound", 0),
        "unit": meta.get("unit"),
        **own,
        "format_version": VERSION,
        "bytes": container.file_size,
        "sections": {"head": container.head_size} | {t: container.size(t) for t in container.tags},
    }


class OpenFile(ABC, Generic[R]):
    """An open .frac file. Blocks are read only when they are needed.

    Threads may share it, it goes on working after a fork, and a pickle of it opens it again.
    """

    def __init__(self, container: Reader) -> None:
        self._container = container
        self._readers: dict[int, R] = {}

    @abstractmethod
    def _new_reader(self) -> R: ...

    @property
    def _reader(self) -> R:
        """Each process has its own: at a fork, another thread may have been inside the cache."""
        process = os.getpid()
        if process not in self._readers:
            self._readers.setdefault(process, self._new_reader())
        return self._readers[process]

    def __reduce__(self) -> tuple[Any, ...]:
        self._container.check_open()
        return type(self), (self._container,)

    @abstractmethod
    def info(self) -> dict[str, Any]:
        """What `fraccodec info --json` prints."""

    @abstractmethod
    def maps(self) -> Iterator[dict[str, Any]]:
        """The IFS code, a map at a time."""

    def close(self) -> None:
        """Close the file if it was opened from a path or a URL."""
        self._container.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()
