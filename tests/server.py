"""A web server on loopback that counts its requests, and can misbehave."""

import re
import threading
import zlib
from contextlib import contextmanager
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer


class Handler(BaseHTTPRequestHandler):
    protocol_version = "HTTP/1.1"
    disable_nagle_algorithm = True

    def do_GET(self):
        server, path = self.server, self.path.partition("?")[0]
        if path == "/moved.frac":
            return self.answer(302, b"", Location="/a.frac")
        if path != server.path:
            return self.answer(404, b"")
        blob, asked = server.blob, re.fullmatch(r"bytes=(\d+)-(\d+)", self.headers["Range"] or "")
        headers = {"ETag": f'"{zlib.crc32(blob)}"'} if server.tags else {}
        if not asked or not server.ranges:
            return self.answer(200, blob, **headers)
        first, last = int(asked[1]) + server.shift, min(int(asked[2]), len(blob) - 1)
        if first >= len(blob):
            return self.answer(416, b"")
        headers["Content-Range"] = f"bytes {first}-{last}/{len(blob)}"
        return self.answer(206, blob[first : last + 1], **headers)

    do_HEAD = do_GET

    def answer(self, status, body, **headers):
        self.send_response(status)
        for name, value in {"Content-Length": len(body), **headers}.items():
            self.send_header(name, str(value))
        if self.command == "GET":
            self.server.sent.append(len(body))
            self.server.before_body()
        self.end_headers()
        if self.command == "GET" and self.server.drops:
            self.server.drops -= 1
            body, self.close_connection = body[: len(body) // 2], True
        if self.command == "GET":
            self.wfile.write(body)

    def log_message(self, *arguments):
        pass


class Server(ThreadingHTTPServer):
    request_queue_size = 32
    path = "/a.frac"
    ranges = tags = True
    # How many of the next answers break off, and how far off each range starts.
    drops = shift = 0

    def __init__(self, blob):
        super().__init__(("127.0.0.1", 0), Handler)
        self.blob, self.sent = blob, []
        self.url = f"http://127.0.0.1:{self.server_port}/a.frac"

    def before_body(self):
        pass

    def handle_error(self, *arguments):
        """A client may hang up."""


@contextmanager
def serving(blob):
    with Server(blob) as server:
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        try:
            yield server
        finally:
            server.shutdown()
