"""Other people's vector files, read and written a layer at a time.

Each format's library is imported only when a file needs it.
"""

from fraccodec.vector.formats.choices import Choices
from fraccodec.vector.formats.reading import claims, read
from fraccodec.vector.formats.writing import writer_for

__all__ = ["Choices", "claims", "read", "writer_for"]
