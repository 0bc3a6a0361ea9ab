"""Renders a grid as a hillshade, under a layer of features, in QGIS with no screen.

Run it after `make gdal`, with the Python that QGIS uses (python3-qgis on Debian):
    /usr/bin/python3 tools/qgis_picture.py GRID.frac FEATURES.frac OUT.png
"""

import os
import sys
from pathlib import Path

os.environ.setdefault("QT_QPA_PLATFORM", "offscreen")
os.environ.setdefault("GDAL_DRIVER_PATH", str(Path(__file__).parents[1] / "build" / "gdal"))
try:
    from qgis import core
    from qgis.PyQt.QtCore import QSize
    from qgis.PyQt.QtGui import QColor, QImage
except ImportError:
    sys.exit("This Python has no QGIS. Install python3-qgis, and run this with /usr/bin/python3")

WIDTH = 600
AZIMUTH, ALTITUDE = 315, 45


def render(layers: list[core.QgsMapLayer], grid: core.QgsRasterLayer) -> QImage:
    """`layers`, from the top down, over the extent of `grid`."""
    settings, extent = core.QgsMapSettings(), grid.extent()
    settings.setLayers(layers)
    settings.setDestinationCrs(grid.crs())
    settings.setExtent(extent)
    settings.setOutputSize(QSize(WIDTH, max(1, round(WIDTH * extent.height() / extent.width()))))
    job = core.QgsMapRendererSequentialJob(settings)
    job.start()
    job.waitForFinished()
    for error in job.errors():
        sys.exit(f"QGIS could not draw a layer: {error.message}")
    return job.renderedImage()


def draw(grid_path: str, features_path: str, output: str) -> None:
    grid = core.QgsRasterLayer(grid_path, grid_path, "gdal")
    features = core.QgsVectorLayer(features_path, features_path, "ogr")
    for layer in (grid, features):
        if not layer.isValid():
            sys.exit(f"QGIS cannot open {layer.name()}. Check its kind, and run `make gdal`")
    grid.setRenderer(core.QgsHillshadeRenderer(grid.dataProvider(), 1, AZIMUTH, ALTITUDE))
    grid.resampleFilter().setZoomedInResampler(core.QgsBilinearRasterResampler())
    features.renderer().symbol().setColor(QColor("#c2410c"))
    for layer in (grid, features):
        if render([layer], grid) == render([], grid):
            sys.exit(f"QGIS drew nothing of {layer.name()}. Check that the two files overlap")
    if not render([features, grid], grid).save(output):
        sys.exit(f"cannot write {output}. Name a .png file in a folder that exists")
    print(
        f"QGIS {core.Qgis.version()} drew {grid.width()} x {grid.height()} samples and "
        f"{features.featureCount()} features in {grid.crs().authid()} to {output}"
    )


if __name__ == "__main__":
    if len(sys.argv) != 4:
        sys.exit(__doc__)
    application = core.QgsApplication([], False)
    application.initQgis()
    draw(*sys.argv[1:])
    application.exitQgis()
