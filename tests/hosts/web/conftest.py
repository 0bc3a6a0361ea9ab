"""The npm package and the two pages, in Node and headless Chromium, against loopback servers."""

import os
import re
import shutil
import threading
from contextlib import ExitStack
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path

import pytest

from tests.hosts.support import ROOT

SITE = ROOT / "build" / "web" / "site"
# Software WebGL, and no name but loopback's resolves.
FLAGS = ["--enable-unsafe-swiftshader", "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"]


class StaticHost(SimpleHTTPRequestHandler):
    """The example's site, and under it the test's own files. It takes ranges."""

    def do_GET(self):
        path = Path(self.translate_path(self.path))
        if (own := self.server.folder / path.name).is_file():
            path = own
        wanted = re.fullmatch(r"bytes=(\d+)-(\d+)", self.headers["Range"] or "")
        if not (wanted and path.is_file()):
            return super().do_GET()
        blob, start = path.read_bytes(), int(wanted[1])
        body = blob[start : int(wanted[2]) + 1]
        self.server.sent += len(body)
        self.send_response(206)
        self.send_header("Content-Range", f"bytes {start}-{start + len(body) - 1}/{len(blob)}")
        self.send_header("Content-Length", str(len(body)))
        self.end_headers()
        self.wfile.write(body)

    def log_message(self, *arguments):
        pass


@pytest.fixture
def site(tmp_path):
    if not (SITE / "index.html").exists():
        pytest.fail("the package is missing. Install emscripten and run `make web`", pytrace=False)
    with ThreadingHTTPServer(("127.0.0.1", 0), partial(StaticHost, directory=SITE)) as server:
        server.folder, server.sent = tmp_path, 0
        server.address = f"http://127.0.0.1:{server.server_port}/"
        threading.Thread(target=server.serve_forever, args=[0.01], daemon=True).start()
        yield server
        server.shutdown()


@pytest.fixture(scope="package")
def browser():
    from playwright.sync_api import sync_playwright

    program = shutil.which(os.environ.get("CHROMIUM", "chromium"))
    if not program:
        pytest.fail("chromium is missing. Install it, or name it in CHROMIUM", pytrace=False)
    with sync_playwright() as driver:
        yield driver.chromium.launch(executable_path=program, args=FLAGS)


@pytest.fixture
def page(browser):
    """A page that must raise nothing and ask for nothing beyond loopback."""
    with ExitStack() as stack:
        page = browser.new_page(viewport={"width": 900, "height": 600})
        stack.callback(page.close)
        page.set_default_timeout(120_000)
        errors, asked = [], []
        page.on("pageerror", lambda error: errors.append(error))
        page.on("request", lambda request: asked.append(request.url))
        yield page
    assert errors == []
    assert [url for url in asked if not re.match(r"(blob:)?http://127.0.0.1:|data:", url)] == []
