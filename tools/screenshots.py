"""Takes the pictures of the viewer and the MapLibre example, after `make test-hosts`.

python tools/screenshots.py [FOLDER]
"""

import io
import shutil
import subprocess
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from PIL import Image
from playwright.sync_api import Page, sync_playwright

ROOT = Path(__file__).parents[1]
SITE = ROOT / "build" / "web" / "site"
FLAGS = ["--enable-unsafe-swiftshader", "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"]


@contextmanager
def served(*arguments: str) -> Iterator[str]:
    """The address that a Python module prints on its first line."""
    command = [sys.executable, "-u", "-m", *arguments]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL) as server:
        try:
            assert server.stdout
            line = server.stdout.readline().decode()
            yield line[line.index("http://") : line.rindex("/") + 1]
        finally:
            server.terminate()


def settle(page: Page) -> None:
    page.wait_for_timeout(100)
    page.wait_for_selector("body[aria-busy=false]", state="attached")


def save(page: Page, path: Path) -> None:
    Image.open(io.BytesIO(page.screenshot())).convert("RGB").save(path, quality=85, subsampling=0)


def main(folder: Path) -> None:
    with sync_playwright() as driver:
        browser = driver.chromium.launch(executable_path=shutil.which("chromium"), args=FLAGS)
        page = browser.new_page(viewport={"width": 1280, "height": 720})
        page.set_default_timeout(300_000)
        with served("fraccodec", "view", str(SITE / "canyon.frac"), "--no-browser") as address:
            page.goto(address)
            settle(page)
            page.mouse.move(860, 330)
            page.mouse.wheel(0, -330)
            settle(page)
            save(page, folder / "viewer.jpg")
        with served("http.server", "0", "--bind", "127.0.0.1", "--directory", str(SITE)) as address:
            page.set_viewport_size({"width": 960, "height": 540})
            page.goto(address)
            page.wait_for_selector("#sample:enabled")
            page.evaluate(
                "async () => { await (await import('./main.js')).map.jumpTo({}).once('idle'); }"
            )
            page.mouse.click(520, 300)
            save(page, folder / "maplibre.jpg")


if __name__ == "__main__":
    main(Path(sys.argv[1]) if sys.argv[1:] else ROOT / "docs" / "images")
