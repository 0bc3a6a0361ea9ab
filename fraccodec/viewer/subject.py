"""The file on show, and a picture of each of its bands or layers."""

import math
import os
import threading
from functools import partial
from typing import Any

from fraccodec.raster.file import GridFile
from fraccodec.vector.file import CurveFile
from fraccodec.viewer.drawing import Drawing
from fraccodec.viewer.query import Query
from fraccodec.viewer.relief import Relief


class Subject:
    def __init__(self, file: GridFile | CurveFile, source: str) -> None:
        self._file = file
        # The query of a URL may hold a signature.
        self._name = os.path.basename(source.partition("?")[0] if "://" in source else source)
        if isinstance(file, GridFile):
            self._parts = [f"{b.number}: {b.name}" if b.name else f"{b.number}" for b in file.bands]
        else:
            self._parts = file.layers or [self._name]
        self._pictures: dict[int, Relief | Drawing] = {}
        self._guard = threading.Lock()

    def picture(self, query: Query) -> Relief | Drawing:
        """It is made when first asked for, as that reads an overview."""
        return self._picture(self._number(query))

    def _picture(self, number: int) -> Relief | Drawing:
        with self._guard:
            if number not in self._pictures:
                self._pictures[number] = self._new_picture(number)
            return self._pictures[number]

    def describe(self, query: Query) -> dict[str, Any]:
        file, about = self._file, self.picture(query).describe()
        if isinstance(file, GridFile):
            band = file.bands[self._number(query)]
            bound, unit = band.bound, band.unit
            raw = math.prod(file.shape) * sum(each.dtype.itemsize for each in file.bands)
            about["ratio"] = raw / file._container.file_size
        else:
            bound, unit = file.bound, file.unit
            raw = sum(self._picture(n).describe()["rawBytes"] for n in range(len(self._parts)))
            about["ratio"] = raw / file._container.file_size
        return about | {
            "name": self._name,
            "parts": self._parts,
            "bytes": file._container.file_size,
            "bound": None if bound == math.inf else bound,
            "unit": unit,
        }

    def _number(self, query: Query) -> int:
        return query.whole("part", 0, len(self._parts) - 1)

    def _new_picture(self, number: int) -> Relief | Drawing:
        file = self._file
        if isinstance(file, GridFile):
            return Relief(file._rasters[number], partial(file.read, band=number + 1))
        return Drawing(file._reader.chosen()[number])
