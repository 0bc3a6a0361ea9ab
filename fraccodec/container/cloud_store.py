"""A .frac file in a store that fsspec reaches, such as S3."""

import os
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from fraccodec.container.stores import Range, Store, changed, together
from fraccodec.errors import FraccodecError, InputError
from fraccodec.extras import needing
from fraccodec.paths import without_secrets


class CloudStore(Store):
    """Reads ranges straight from the file system, as a file's cache would fetch far too much.

    `origin` is a URL or an open file of fsspec's, and `version` that of a pickle's file.
    """

    def __init__(self, origin: Any, version: tuple[int, str] | None = None) -> None:
        self.name = without_secrets(origin if isinstance(origin, str) else str(origin.path))
        self._origin = origin
        self._systems: dict[int, tuple[Any, str, threading.Lock]] = {}
        with self._explained():
            self._version = self._present_version()
        self.size = self._version[0]
        if version not in (None, self._version):
            raise changed(self.name)

    @property
    def closed(self) -> bool:
        return self._closed if isinstance(self._origin, str) else self._origin.closed

    def read(self, ranges: list[Range]) -> list[bytes]:
        self.check_open()
        with self._explained():
            system, _, lock = self._system()
            if system.async_impl:
                pieces = together(self._read, ranges)
            else:
                with lock:
                    pieces = [self._read(*each) for each in ranges]
            if self._present_version() != self._version:
                raise changed(self.name)
        if [len(piece) for piece in pieces] != [length for _, length in ranges]:
            raise InputError(f"cannot read {self.name}: other bytes came than were asked for")
        return pieces

    def __reduce__(self) -> tuple[Any, ...]:
        return CloudStore, (self._origin, self._version)

    def _read(self, start: int, length: int) -> bytes:
        system, path, _ = self._system()
        piece = system.cat_file(path, start=start, end=start + length)
        # A web server may ignore the range.
        return piece[start : start + length] if len(piece) == self.size else piece

    def _present_version(self) -> tuple[int, str]:
        system, path, _ = self._system()
        system.invalidate_cache(path)
        about = {key.lower(): value for key, value in system.info(path).items()}
        if about.get("type") == "directory" or about.get("size") is None:
            raise InputError(f"{self.name} is a folder, or has no known size. Name a .frac file")
        stamps = ("etag", "generation", "mtime", "lastmodified", "last_modified", "created")
        return about["size"], next((str(about[key]) for key in stamps if about.get(key)), "")

    def _system(self) -> tuple[Any, str, threading.Lock]:
        """Each process has its own: fsspec's connections do not survive a fork."""
        process = os.getpid()
        if process not in self._systems:
            if isinstance(self._origin, str):
                with needing("cloud", f"reading {self.name}"):
                    import fsspec
                system, path = fsspec.url_to_fs(self._origin)
            else:
                system, path = self._origin.fs, self._origin.path
                if self._systems:
                    system = type(system)(*system.storage_args, **system.storage_options)
            self._systems.setdefault(process, (system, path, threading.Lock()))
        return self._systems[process]

    @contextmanager
    def _explained(self) -> Iterator[None]:
        try:
            yield
        except (FraccodecError, MemoryError):
            raise
        except Exception as error:  # Each of fsspec's file systems has errors of its own.
            cause = "there is no such file" if isinstance(error, FileNotFoundError) else error
            raise InputError(
                f"cannot read {self.name}: {cause}. Check the address, and that you may read it"
            ) from error
