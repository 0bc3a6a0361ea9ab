"""`fraccodec.open`: a .frac file that is read a part at a time."""

from contextlib import ExitStack, closing
from typing import TYPE_CHECKING

from fraccodec.container import Reader, opening
from fraccodec.container.opening import Source

if TYPE_CHECKING:
    from fraccodec.raster.file import GridFile
    from fraccodec.vector.file import CurveFile


def open(source: Source) -> "GridFile | CurveFile":
    """Open a .frac file lazily, from a path, a URL or any seekable binary file.

    Its `kind` says which class it has. Close it, or use it in a `with` block.
    """
    with ExitStack() as owned:
        container = Reader(owned.enter_context(closing(opening.store_of(source))))
        file: GridFile | CurveFile
        if container.kind == "grid":
            from fraccodec.raster import file as raster_file

            file = raster_file.GridFile(container)
        else:
            from fraccodec.vector import file as vector_file

            file = vector_file.CurveFile(container)
        owned.pop_all()
        return file
