"""`fraccodec view` as a person uses it."""

import io
import json
import re
import subprocess
import sys

import numpy as np
import pytest
import rasterio
from PIL import Image

import fraccodec


@pytest.fixture
def view(page):
    running = []

    def view(path, fragment=""):
        command = [sys.executable, "-m", "fraccodec", "view", path, "--no-browser"]
        running.append(subprocess.Popen(command, stdout=subprocess.PIPE, text=True))
        page.goto(running[-1].stdout.readline().strip() + fragment)
        settle(page)

    yield view
    for process in running:
        process.terminate()
        process.communicate()


def settle(page):
    page.evaluate("new Promise((done) => requestAnimationFrame(() => setTimeout(done)))")
    page.wait_for_selector("body[aria-busy=false]", state="attached")


def hover(page, left, top):
    """The height that the page shows there, and the row and column that it gives."""
    page.mouse.move(left, top)
    settle(page)
    text = page.inner_text("#height") + " " + page.inner_text("#sample")
    return [float(n.replace(",", "")) for n in re.findall(r"-?\d[\d,]*\.?\d*", text)]


def picture(page):
    return np.asarray(Image.open(io.BytesIO(page.screenshot())).convert("RGB"), int)


def test_the_heights_shown_are_the_packages_from_the_whole_to_past_the_source(page, view, terrain):
    view(terrain)
    assert (page.inner_text("#name"), page.inner_text("#bound")) == ("terrain.frac", "0.25 m")
    assert page.is_hidden("#synthetic") and page.is_hidden("#parts")
    file = fraccodec.open(terrain)
    height, row, column = hover(page, 600, 250)
    assert height == pytest.approx(file.read((int(row), int(column), 1, 1)).item(), abs=1e-3)

    page.mouse.wheel(0, -1000)
    page.wait_for_selector("#synthetic")
    height, fine_row, fine_column = hover(page, 601, 250)
    scale = int(re.match(r"Synthetic: (\d+)", page.inner_text("#synthetic"))[1])
    assert scale >= 8 and (fine_row, fine_column) == pytest.approx((row, column), abs=1)
    window = (int(fine_row), int(fine_column), 2, 2)
    at = int(fine_row % 1 * scale), int(fine_column % 1 * scale)
    assert height == pytest.approx(file.read(window, scale=scale)[at], abs=1e-3)

    rough = picture(page)
    page.fill("#detail", "0")
    settle(page)
    assert page.inner_text("#synthetic").startswith("Interpolated smoothly")
    smooth = file.read(window, scale=scale, detail=0)[at]
    assert hover(page, 601, 250)[0] == pytest.approx(smooth, abs=1e-3)
    grain = [np.abs(np.diff(p[100:500, 350:800], 2, axis=1)).mean() for p in (rough, picture(page))]
    assert grain[0] > 1.2 * grain[1]

    page.mouse.down()
    page.mouse.move(401, 250, steps=3)
    page.mouse.up()
    assert hover(page, 401, 250)[1:] == pytest.approx([fine_row, fine_column], abs=0.2)


def test_the_picture_is_where_the_samples_are(page, view, terrain):
    """The corner of a void, with a sample four pixels wide."""
    view(terrain, f"#{500000 + 3000}/{5000000 - 6400}/2.5/0")
    shown = picture(page)
    void = (shown == shown[220, 400]).all(axis=2)
    assert void[145:297, 330:447].all()
    assert not void[303:500, 330:800].any() and not void[145:297, 453:800].any()
    hover(page, 400, 220)
    assert page.inner_text("#height") == "void"


def test_each_band_can_be_chosen(page, view, tmp_path):
    place = {"crs": "EPSG:4326", "transform": rasterio.Affine(0.1, 0, 0, 0, -0.1, 4)}
    with rasterio.open(
        tmp_path / "two.tif", "w", "GTiff", 40, 40, 2, dtype="int16", **place
    ) as out:
        out.write(np.full((2, 40, 40), [[[7]], [[-9]]]))
        out.descriptions = ["<b>ground</b>", "bed"]
    fraccodec.encode_file(tmp_path / "two.tif", band="all")
    view(tmp_path / "two.frac")
    assert page.locator("#part option").all_inner_texts() == ["1: <b>ground</b>", "2: bed"]
    assert hover(page, 600, 300)[0] == 7
    page.select_option("#part", "1")
    settle(page)
    assert hover(page, 600, 300)[0] == -9


def test_a_click_shows_a_features_attributes_as_text(page, view, tmp_path):
    properties = {"<i>name</i>": "<img src=x onerror=alert(1)>", "people": 2**60}
    ring = [[20, 38], [21, 38], [21, 39], [20, 39], [20, 38]]
    geometry = {"type": "Polygon", "coordinates": [ring]}
    feature = {"type": "Feature", "properties": properties, "geometry": geometry}
    (tmp_path / "isle.geojson").write_text(json.dumps(feature))
    fraccodec.encode_file(tmp_path / "isle.geojson", max_error="50m")
    view(tmp_path / "isle.frac")
    before = picture(page)
    page.mouse.click(603, 300)
    page.wait_for_selector("#feature")
    settle(page)
    cells = page.locator("#attributes > *").all_inner_texts()
    assert cells == [str(item) for pair in properties.items() for item in pair]
    assert re.fullmatch(r"38\.50\d*° N\s20\.50\d*° E", page.inner_text("#place"))
    assert (
        len({tuple(before[300, 603]), tuple(before[300, 880]), tuple(picture(page)[300, 603])}) == 3
    )
    page.mouse.click(880, 300)
    page.wait_for_selector("#feature", state="hidden")
