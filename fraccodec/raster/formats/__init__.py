"""Other people's raster files, read and written a window at a time.

Each format's library is imported only when a file needs it.
"""

from fraccodec.raster.formats.model import Choices, Description, Output, Raster, Source, Transform
from fraccodec.raster.formats.reading import (
    SUFFIXES,
    claims,
    open_source,
    parts,
    reader_for,
    recognises,
)
from fraccodec.raster.formats.writing import check_room, writer_for

__all__ = [
    "SUFFIXES",
    "Choices",
    "Description",
    "Output",
    "Raster",
    "Source",
    "Transform",
    "check_room",
    "claims",
    "open_source",
    "parts",
    "reader_for",
    "recognises",
    "writer_for",
]
