"""Gives the page and one file's views to a browser on this machine, and nothing else."""

import errno
import json
import os
import socketserver
import sys
from http import HTTPStatus
from http.server import BaseHTTPRequestHandler
from importlib import resources
from typing import Any

from fraccodec.errors import FraccodecError, InputError
from fraccodec.viewer.query import Query
from fraccodec.viewer.subject import Subject

_LONGEST_PATH = 1024
_TYPES = {
    "html": "text/html; charset=utf-8",
    "css": "text/css; charset=utf-8",
    "js": "text/javascript; charset=utf-8",
    "svg": "image/svg+xml",
}
_HEADERS = {
    # The next file may be served on the same port.
    "Cache-Control": "no-store",
    "Content-Security-Policy": "default-src 'self'; frame-ancestors 'none'; base-uri 'none'",
    "Cross-Origin-Resource-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
}


class Server(socketserver.ThreadingTCPServer):
    """Port 0 takes any that is free."""

    daemon_threads = True
    # On Windows it would let two programs share the port.
    allow_reuse_address = os.name != "nt"
    request_queue_size = 64

    def __init__(self, subject: Subject, port: int = 0) -> None:
        try:
            super().__init__(("127.0.0.1", port), _Handler)
        except OSError as error:
            cause = "it is in use" if error.errno == errno.EADDRINUSE else error.strerror
            raise InputError(
                f"cannot listen on port {port}: {cause}. Choose another --port, or leave it out"
            ) from None
        self.subject = subject
        self.address = f"http://127.0.0.1:{self.server_address[1]}/"
        self.assets = {
            f"/{asset.name}": (_TYPES[suffix], asset.read_bytes())
            for asset in resources.files("fraccodec.viewer").joinpath("page").iterdir()
            if (suffix := asset.name.rpartition(".")[2]) in _TYPES
        }
        self.assets["/"] = self.assets.pop("/index.html")

    def handle_error(self, request: Any, client_address: Any) -> None:
        # The page drops the requests of a view that it has left.
        if not isinstance(sys.exception(), ConnectionError):
            super().handle_error(request, client_address)


class _Handler(BaseHTTPRequestHandler):
    server: Server
    protocol_version = "HTTP/1.1"
    disable_nagle_algorithm = True
    timeout = 60

    def do_GET(self) -> None:
        if refusal := self._refusal():
            self.close_connection = True
            return self._fail(*refusal)
        path, _, text = self.path.partition("?")
        try:
            answer = self._answer(path, Query(text))
        except InputError as error:
            return self._fail(HTTPStatus.BAD_REQUEST, str(error))
        except (FraccodecError, OSError) as error:
            return self._fail(HTTPStatus.INTERNAL_SERVER_ERROR, str(error))
        except MemoryError:
            return self._fail(HTTPStatus.INTERNAL_SERVER_ERROR, "there is not enough memory")
        if answer is None:
            return self._fail(HTTPStatus.NOT_FOUND, "there is no such page")
        self._send(HTTPStatus.OK, *answer)

    def _refusal(self) -> tuple[HTTPStatus, str] | None:
        # A site that points its own name at 127.0.0.1 would otherwise pass for this page. Any
        # port will do, as a tunnel changes it.
        hosts = [host.partition(":")[0].lower() for host in self.headers.get_all("Host", [])]
        if hosts not in (["127.0.0.1"], ["localhost"]):
            return HTTPStatus.FORBIDDEN, f"open {self.server.address} instead"
        if self.headers["Sec-Fetch-Site"] in ("cross-site", "same-site") and self.path != "/":
            return HTTPStatus.FORBIDDEN, "only the viewer's own page may ask"
        if len(self.path) > _LONGEST_PATH:
            return HTTPStatus.REQUEST_URI_TOO_LONG, "the address is too long"
        if self.headers.get("Content-Length", "0") != "0" or "Transfer-Encoding" in self.headers:
            return HTTPStatus.REQUEST_ENTITY_TOO_LARGE, "a request may have no body"
        return None

    def _answer(self, path: str, query: Query) -> tuple[str, bytes] | None:
        subject = self.server.subject
        if path == "/view":
            return "application/octet-stream", subject.picture(query).view(query)
        if path == "/point":
            return "application/json", json.dumps(subject.picture(query).point(query)).encode()
        if path == "/about":
            return "application/json", json.dumps(subject.describe(query)).encode()
        return self.server.assets.get(path)

    def _fail(self, status: HTTPStatus, message: str) -> None:
        self._send(status, "text/plain; charset=utf-8", message.encode(errors="backslashreplace"))

    def _send(self, status: HTTPStatus, kind: str, body: bytes) -> None:
        self.send_response(status)
        for name, value in {"Content-Type": kind, "Content-Length": len(body), **_HEADERS}.items():
            self.send_header(name, str(value))
        self.end_headers()
        self.wfile.write(body)

    def log_message(self, format: str, *args: Any) -> None:
        pass
