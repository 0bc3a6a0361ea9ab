"""Asks GDAL whether it knows a file, which files belong to it, and what it has to say of it."""

import logging
import os
import re
import threading
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import rasterio
from rasterio._err import CPLE_BaseError
from rasterio.errors import NotGeoreferencedWarning, RasterioError

from fraccodec.errors import warn

GDAL_ERRORS = (RasterioError, CPLE_BaseError)

# They take any bytes that have a header beside them, and read what is missing as zeros.
_HEADED = ("ENVI", "EHdr")
# A fault in each block would otherwise fill the screen.
_MOST_WARNINGS = 5


def open_dataset(path: Path | str, mode: str = "r", **profile: object) -> rasterio.DatasetReader:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", NotGeoreferencedWarning)
        return rasterio.open(path, mode, **profile)


def cause(error: BaseException) -> str:
    """GDAL's own words: rasterio's outer message only says that something failed."""
    while error.__cause__ is not None:
        error = error.__cause__
    return str(error).strip().rstrip(".")


class Warnings(logging.Handler):
    """GDAL's warnings about one file. rasterio only logs them, where nobody sees them."""

    def __init__(self, name: str) -> None:
        super().__init__(logging.WARNING)
        self._name, self._thread = name, 0
        self._heard: list[str] = []

    def emit(self, record: logging.LogRecord) -> None:
        text = re.sub(r"^CPLE_\w+( in |:)", "", record.getMessage()).strip().rstrip(".")
        new = text not in self._heard and len(self._heard) < _MOST_WARNINGS
        if new and record.thread == self._thread:
            self._heard.append(text)

    @contextmanager
    def passed_on(self) -> Iterator[None]:
        logger, known = logging.getLogger("rasterio"), len(self._heard)
        self._thread = threading.get_ident()
        logger.addHandler(self)
        try:
            yield
        finally:
            logger.removeHandler(self)
        for text in self._heard[known:]:
            warn(f"{self._name}: GDAL warns: {text}")


@contextmanager
def tried(path: Path | str, *skipped: str) -> Iterator[rasterio.DatasetReader | None]:
    """The data set, or None if no driver but those `skipped` opens it."""
    with rasterio.Env() as env, warnings.catch_warnings():
        warnings.simplefilter("ignore", NotGeoreferencedWarning)
        allowed = [driver for driver in env.drivers() if driver not in skipped]
        try:
            name = path.absolute() if isinstance(path, Path) else path
            dataset = rasterio.DatasetReader(str(name), driver=allowed)
        except (*GDAL_ERRORS, UnicodeError):
            yield None
            return
        with dataset:
            yield dataset


def opens(path: Path) -> bool:
    with tried(path) as dataset:
        return dataset is not None


def opens_unlike_a_table(path: Path, start: bytes) -> bool:
    """Whether a file with the name of a table is in one of GDAL's own formats."""
    with tried(path, "XYZ", "AAIGrid") as dataset:
        if dataset is None:
            return False
        # The header may be that of another file with the same stem.
        return dataset.driver not in _HEADED or b"\0" in start or not missing_bytes(dataset)


def missing_bytes(dataset: rasterio.DatasetReader) -> int:
    """How much shorter a file of bare samples is than its header says. Negative if it is longer."""
    header = dataset.tags(ns="ENVI")
    if dataset.driver not in _HEADED or header.get("file_compression", "0") != "0":
        return 0
    if "NBITS" in dataset.tags(1, "IMAGE_STRUCTURE"):
        return 0
    samples = dataset.width * dataset.height * sum(np.dtype(t).itemsize for t in dataset.dtypes)
    skipped = header.get("header_offset", "")
    return samples + int(skipped if skipped.isdecimal() else 0) - os.path.getsize(dataset.files[0])


def files(path: Path) -> list[Path]:
    """Every local file that GDAL reads for `path`, through mosaics of mosaics."""
    found: dict[str, Path] = {}
    waiting = [path]
    while waiting:
        with tried(mosaic := waiting.pop(), "XYZ") as dataset:
            names = [*map(Path, dataset.files)] if dataset else []
            if dataset and dataset.driver == "VRT":
                names += _sources(mosaic)
        for name in filter(os.path.isfile, names):
            if (real := os.path.realpath(name)) not in found:
                found[real] = name
                waiting += [name] * (name.suffix.lower() == ".vrt")
    return list(found.values())


def _sources(mosaic: Path) -> list[Path]:
    """GDAL's list leaves out the sources of a band's mask."""
    with suppress(ElementTree.ParseError, OSError):
        return [
            (mosaic.parent if source.get("relativeToVRT") == "1" else Path()) / (source.text or "")
            for source in ElementTree.parse(mosaic).iter("SourceFilename")
        ]
    return []
