"""Other people's vector files, read and written a layer at a time.

Each format's library is imported only when a file needs it.
"""

from fraccodec.vector.formats.choices import Choices
from fraccodec.vector.formats.reading import claims, read, read_layers
from fraccodec.vector.formats.writing import is_text, write_geopackage, writer_for

__all__ = ["Choices", "claims", "is_text", "read", "read_layers", "write_geopackage", "writer_for"]
