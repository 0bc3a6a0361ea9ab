"""A .frac file on a web server, read with range requests."""

import os
import re
import tempfile
import threading
import time
import urllib.request
from collections.abc import Callable
from typing import Any
from urllib.parse import unquote

import urllib3

from fraccodec.container.stores import AT_ONCE, Range, Store, StreamStore, changed, together
from fraccodec.errors import InputError, warn
from fraccodec.paths import unreadable, without_secrets

# The first request learns the size, and brings as much as the core's first read can want.
_FIRST_BYTES = 4096
_PAUSES = (0.1, 0.5, None)
_TIMEOUT = urllib3.Timeout(connect=15, read=60)
# Only redirects are left to the library: it cannot repeat a request whose body breaks off.
_REDIRECTS = urllib3.Retry(total=None, connect=0, read=0, status=0, other=0, redirect=10)
_BUSY = (408, 429, 500, 502, 503, 504)

# The size, and the tag or the date that the server gives this state of the file.
Version = tuple[int, str | None]


class _Passing(Exception):
    """A failure that may not happen again."""


class HttpStore(Store):
    """`version` is that of the file that a pickle was made from."""

    def __init__(self, url: str, version: Version | None = None) -> None:
        self.name, self._url, self._version = without_secrets(url), url, version
        self._pools: dict[int, tuple[urllib3.PoolManager, threading.Lock]] = {}
        # The whole file, from a server that sends nothing less.
        self._copy: StreamStore | None = None
        self._start = self._fetch(0, _FIRST_BYTES)

    def read(self, ranges: list[Range]) -> list[bytes]:
        self.check_open()
        return together(self._read, ranges)

    def close(self) -> None:
        super().close()
        if os.getpid() in self._pools:
            self._pools.pop(os.getpid())[0].clear()
        if self._copy is not None:
            self._copy.close()

    def __reduce__(self) -> tuple[Any, ...]:
        return HttpStore, (self._url, self._version)

    def _read(self, start: int, length: int) -> bytes:
        if start + length <= len(self._start):
            return self._start[start : start + length]
        return self._fetch(start, length)

    def _fetch(self, start: int, length: int) -> bytes:
        for pause in _PAUSES:
            try:
                return self._request(start, length)
            except (_Passing, urllib3.exceptions.HTTPError) as error:
                if pause is None:
                    raise self._failure(_cause(error), "Check the address, and try again") from None
                time.sleep(pause)
        raise AssertionError

    def _request(self, start: int, length: int) -> bytes:
        if self._copy is None:
            pool, lock = self._pool()
            headers = {**pool.headers, "Range": f"bytes={start}-{start + length - 1}"}
            response = pool.request(
                "GET", self._url, headers=headers, preload_content=False, decode_content=False
            )
            try:
                self._check_status(response)
                if response.status == 206:
                    return self._part(response, start, length)
                with lock:
                    self._copy = self._copy or self._whole(response)
            finally:
                # A body that is left unread ends its connection.
                if not response.closed:
                    response.close()
                response.release_conn()
        return self._copy.read([(start, min(length, self.size - start))])[0]

    def _check_status(self, response: urllib3.BaseHTTPResponse) -> None:
        answer = f"the server answers {response.status} {response.reason or ''}".strip()
        if response.status in _BUSY:
            raise _Passing(answer)
        if response.status == 416:
            raise changed(self.name) if self._version else self._failure("it is empty", "Check it")
        if response.status not in (200, 206):
            raise self._failure(answer, "Check the address, and that you may read it")
        if response.headers.get("Content-Encoding", "identity") != "identity":
            raise self._failure("the server compresses it", "Serve it with no Content-Encoding")

    def _part(self, response: urllib3.BaseHTTPResponse, start: int, length: int) -> bytes:
        said = re.fullmatch(r"bytes (\d+)-(\d+)/(\d+)", response.headers.get("Content-Range", ""))
        if said:
            self._check_version(response, int(said[3]))
            length = min(length, self.size - start)
        if not said or (int(said[1]), int(said[2])) != (start, start + length - 1):
            raise self._failure("the server sends other bytes than were asked for", "Download it")
        data = response.read(length + 1)
        if len(data) != length:
            raise _Passing("the connection broke")
        return data

    def _whole(self, response: urllib3.BaseHTTPResponse) -> StreamStore:
        try:
            copy = _TemporaryStore(lambda: response.read(1 << 20))
        except OSError as error:
            raise unreadable(self.name, error) from error
        self._check_version(response, copy.size)
        if copy.size > _FIRST_BYTES:
            warn(
                f"the server of {self.name} ignores range requests, so the whole file was "
                "downloaded. Serve it from one that takes them"
            )
        return copy

    def _check_version(self, response: urllib3.BaseHTTPResponse, size: int) -> None:
        version = size, response.headers.get("ETag") or response.headers.get("Last-Modified")
        if self._version not in (None, version):
            raise changed(self.name)
        self._version, self.size = version, size

    def _pool(self) -> tuple[urllib3.PoolManager, threading.Lock]:
        """Each process has its own: a fork must not share connections."""
        process = os.getpid()
        if process not in self._pools:
            self._pools.setdefault(process, (_connections(self._url), threading.Lock()))
        return self._pools[process]

    def _failure(self, cause: str, remedy: str) -> InputError:
        return InputError(f"cannot read {self.name}: {cause}. {remedy}")


class _TemporaryStore(StreamStore):
    def __init__(self, read_some: Callable[[], bytes]) -> None:
        self._stream = tempfile.TemporaryFile(buffering=0)  # noqa: SIM115
        while piece := memoryview(read_some()):
            while piece:
                piece = piece[self._stream.write(piece) :]
        super().__init__(self._stream)

    def close(self) -> None:
        self._stream.close()

    def __del__(self) -> None:
        if hasattr(self, "_stream"):
            self.close()


def _connections(url: str) -> urllib3.PoolManager:
    def login(address: str, header: str) -> dict[str, str]:
        auth = urllib3.util.parse_url(address).auth
        return urllib3.make_headers(**{header: unquote(auth)}) if auth else {}  # type: ignore[arg-type]

    options: dict[str, Any] = {"maxsize": AT_ONCE, "timeout": _TIMEOUT, "retries": _REDIRECTS}
    options["headers"] = {"Accept-Encoding": "identity", **login(url, "basic_auth")}
    parts = urllib3.util.parse_url(url)
    proxy = urllib.request.getproxies().get(parts.scheme or "")
    if not proxy or urllib.request.proxy_bypass(parts.netloc or ""):
        return urllib3.PoolManager(**options)
    return urllib3.ProxyManager(proxy, proxy_headers=login(proxy, "proxy_basic_auth"), **options)


def _cause(error: BaseException) -> str:
    """The library's own text repeats the address, with its secrets."""
    if isinstance(error, _Passing):
        return str(error)
    if isinstance(error, urllib3.exceptions.MaxRetryError) and error.reason:
        error = error.reason
    if isinstance(error, urllib3.exceptions.ProtocolError):
        return "the connection broke"
    if isinstance(error, urllib3.exceptions.LocationValueError):
        return "it is not a valid address"
    inner = error.__cause__ or error
    return getattr(inner, "strerror", None) or str(inner)
