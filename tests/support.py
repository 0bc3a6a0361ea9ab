import io
import warnings

from fraccodec import FraccodecWarning


class CountingFile(io.BytesIO):
    """Counts the bytes that are read from it."""

    count = 0

    def read(self, size=-1):
        data = super().read(size)
        self.count += len(data)
        return data


def told(work):
    """The result of `work`, and its warnings as one text."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        result = work()
    return result, " ".join(str(w.message) for w in caught if w.category is FraccodecWarning)
