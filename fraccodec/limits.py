"""Every limit on files and requests. Each is checked before anything large is allocated."""

from fraccodec.errors import LimitError

# Container
HEAD_BYTES = 1 << 27
METADATA_BYTES = 1 << 24
METADATA_DEPTH = 64
SECTIONS = 256
BLOCK_BYTES = 1 << 31

# Archives
UNPACKED_BYTES = 1 << 34
UNPACKED_FILES = 1 << 16
ARCHIVE_DEPTH = 4

# Grids
GRID_SIDE = (1 << 31) - 1
TILES = 1 << 23
BANDS = 1 << 16
KEEP_LEVELS = 100
SAMPLES_IN_MEMORY = 1 << 31
SAMPLES_TO_FILE = 1 << 40
SAMPLES_IN_IMAGE = 1 << 29
SAMPLES_IN_PAPERS_MODEL = 1 << 26
SCALE = 1 << 16
COORDINATES = 1 << 26

# Curves and features
VERTICES = 1 << 31
VERTICES_IN_MEMORY = 1 << 28
LINES = 1 << 26
PIECES = 1 << 26
VERTICES_IN_BLOCK = 1 << 18
FEATURES = 1 << 28
ATTRIBUTE_BLOCK_BYTES = 1 << 28

# The papers' models, and fraccodec.ifs used alone
BERNSTEIN_DEGREE = 32
IFS_POINTS = 1 << 26
IFS_TERMS = 1 << 16


def check(amount: float, limit: int, what: str, remedy: str) -> None:
    """Refuse an `amount` of `what` above `limit`."""
    if not amount <= limit:
        raise LimitError(f"{amount:,.0f} {what} is past the limit of {limit:,}. {remedy}")
