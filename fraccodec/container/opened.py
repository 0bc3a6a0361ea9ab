"""What the grids and the curves that `fraccodec.open` returns have in common."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping
from contextlib import ExitStack
from typing import Any, Self

from fraccodec.container.layout import VERSION
from fraccodec.container.reader import Reader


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


class OpenFile(ABC):
    """An open .frac file. Blocks are read only when they are needed."""

    def __init__(self, container: Reader) -> None:
        self._container = container
        # `fraccodec.open` puts here the stream that it opened.
        self._owned = ExitStack()

    @abstractmethod
    def info(self) -> dict[str, Any]:
        """What `fraccodec info --json` prints."""

    @abstractmethod
    def maps(self) -> Iterator[dict[str, Any]]:
        """The IFS code, a map at a time."""

    def close(self) -> None:
        """Close the file if it was opened from a path."""
        self._owned.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()
