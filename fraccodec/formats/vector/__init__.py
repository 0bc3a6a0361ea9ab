"""Other people's vector files, read and written a layer at a time.

Each format's library is imported only when a file needs it.
"""

from fraccodec.formats.vector.choices import Choices
from fraccodec.formats.vector.reading import claims, read
from fraccodec.formats.vector.writing import writer_for

__all__ = ["Choices", "claims", "read", "writer_for"]
