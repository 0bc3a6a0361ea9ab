"""Where the bytes of a .frac file are kept, when they are not in memory."""

import io
import os
import threading
from abc import ABC, abstractmethod
from collections.abc import Callable
from pathlib import Path
from typing import IO, Any

from fraccodec.errors import InputError
from fraccodec.parallel import ordered_map
from fraccodec.paths import unreadable

# An offset and a length.
Range = tuple[int, int]
AT_ONCE = 8


class Store(ABC):
    """Serves several threads at once, goes on serving after a fork, and can be pickled."""

    size: int
    name: object = "the .frac file"
    _closed = False

    @abstractmethod
    def read(self, ranges: list[Range]) -> list[bytes]:
        """Exactly these bytes of the file as it was when it was opened."""

    @property
    def closed(self) -> bool:
        return self._closed

    def close(self) -> None:
        self._closed = True

    def check_open(self) -> None:
        if self.closed:
            raise InputError(f"{self.name} is closed. Open it again")


def together(read: Callable[[int, int], bytes], ranges: list[Range]) -> list[bytes]:
    """Fetch ranges from far away at the same time."""
    return list(ordered_map(lambda each: read(*each), ranges, min(len(ranges), AT_ONCE)))


def changed(name: object) -> InputError:
    return InputError(f"{name} changed while it was open. Open it again")


class StreamStore(Store):
    """A seekable binary file of the caller's, which stays open."""

    def __init__(self, stream: IO[bytes]) -> None:
        self._stream, self._lock, self._process = stream, threading.Lock(), os.getpid()
        stream.seek(0, io.SEEK_END)
        self.size = stream.tell()
        # Forked processes share a file's position, so a plain file is read without one.
        raw = stream.raw if type(stream) is io.BufferedReader else stream
        self._plain = type(raw) is io.FileIO and hasattr(os, "pread")
        self._stamp = self._present_stamp()

    def read(self, ranges: list[Range]) -> list[bytes]:
        self.check_open()
        try:
            pieces = [self._read(*each) for each in ranges]
            if self._present_stamp() != self._stamp:
                raise changed(self.name)
        except OSError as error:
            raise unreadable(self.name, error) from error
        return pieces

    @property
    def closed(self) -> bool:
        return getattr(self._stream, "closed", False)

    def __reduce__(self) -> tuple[Any, ...]:
        if self._plain and isinstance(name := self._stream.name, str):
            return PathStore, (Path(name).absolute(), self._stamp)
        return StreamStore, (self._stream,)

    def _present_stamp(self) -> tuple[int, int] | None:
        if not self._plain:
            return None
        status = os.fstat(self._stream.fileno())
        return status.st_size, status.st_mtime_ns

    def _read(self, start: int, length: int) -> bytes:
        pieces = []
        while length:
            if not (piece := self._read_some(start, length)):
                raise changed(self.name)
            pieces.append(piece)
            start, length = start + len(piece), length - len(piece)
        return b"".join(pieces)

    def _read_some(self, start: int, length: int) -> bytes:
        if self._plain:
            return os.pread(self._stream.fileno(), length, start)
        if self._process != os.getpid():  # The lock may be held by a thread that is gone.
            self._lock, self._process = threading.Lock(), os.getpid()
        with self._lock:
            self._stream.seek(start)
            return bytes(self._stream.read(length))


class PathStore(StreamStore):
    """A file on disk. `stamp` is that of the file that a pickle was made from."""

    def __init__(self, path: Path, stamp: tuple[int, int] | None = None) -> None:
        self.name, self._path = path, path.absolute()
        try:
            stream = path.open("rb", buffering=0)
        except OSError as error:
            raise unreadable(path, error) from error
        if not stream.seekable():
            stream.close()
            raise InputError(f"{path} is a pipe or a device. Save the data to a file first")
        super().__init__(stream)
        # A copy on another machine has another time, so only the size must be the same.
        if stamp is not None and stamp[0] != self.size:
            self.close()
            raise changed(path)

    def close(self) -> None:
        self._stream.close()

    def __del__(self) -> None:
        if hasattr(self, "_stream"):
            self.close()

    def __reduce__(self) -> tuple[Any, ...]:
        return PathStore, (self._path, self._stamp)
