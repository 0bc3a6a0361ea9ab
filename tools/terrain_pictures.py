"""Draws the hillshades of docs/terrain.md: python tools/terrain_pictures.py"""

from pathlib import Path

import imagecodecs
import numpy as np
import rasterio
from matplotlib.colors import LightSource
from matplotlib.figure import Figure

import fraccodec

ROOT = Path(__file__).parents[1]
SOURCE, SPACING, BOUND = ROOT / "corpora" / "grandcanyon_76m.tif", 76, 15
SHOWN = np.s_[150:406, 120:376]


def draw(name, source, panels):
    """Each panel is a title, heights and bytes."""
    figure = Figure(figsize=(3.6 * (1 + len(panels)), 4.3), layout="constrained")
    titled = [("Source\n", source)]
    for title, heights, size in panels:
        errors = np.abs(heights.astype(float) - source)
        rmse = np.sqrt(np.square(errors).mean())
        measured = f"largest error {errors.max():.0f} m, RMSE {rmse:.1f} m"
        titled.append((f"{title}: {size / 1000:.1f} kB\n{measured}", heights))
    for axes, (title, heights) in zip(figure.subplots(1, len(titled)), titled, strict=True):
        down, across = np.gradient(heights[SHOWN].astype(float), SPACING)
        normals = np.dstack([-across, down, np.ones(down.shape)])
        shade = normals @ LightSource().direction / np.linalg.norm(normals, axis=2)
        axes.imshow(shade, cmap="gray", vmin=0, vmax=1)
        axes.set_title(title, fontsize=10)
        axes.set_axis_off()
    figure.savefig(ROOT / "docs" / "images" / f"{name}.jpg", dpi=100, pil_kwargs={"quality": 88})


def ours(title, source, **options):
    blob = fraccodec.encode_grid(source, **options)
    return title, fraccodec.decode_grid(blob), len(blob)


def sperr(source, size):
    blob = imagecodecs.sperr_encode(source.astype(np.float32), 8 * size / source.size, "bpp")
    return "SPERR", imagecodecs.sperr_decode(blob), len(blob)


def main():
    with rasterio.open(SOURCE) as file:
        source = file.read(1)
    coarse = ours("fraccodec", source, max_error=BOUND)
    draw("beside-sperr", source, [coarse, sperr(source, coarse[2])])
    draw("steps", source, [ours(f"--step {step}", source, step=step) for step in (4, 16)])


if __name__ == "__main__":
    main()
