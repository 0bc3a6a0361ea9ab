"""The .frac container: a head with metadata and an index, then sections of checksummed blocks.

It knows nothing of terrain or curves. See spec/container.md.
"""

from fraccodec.container.layout import VERSION
from fraccodec.container.metadata import pack
from fraccodec.container.reader import Reader
from fraccodec.container.writer import Writer

__all__ = ["VERSION", "Reader", "Writer", "pack"]
