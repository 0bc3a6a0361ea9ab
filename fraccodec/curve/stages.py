"""Progress through work in several stages, so that the time left can be told from it."""

from dataclasses import dataclass

from fraccodec.settings import Progress

_TOTAL = 10_000


@dataclass(frozen=True)
class Stage:
    """The share of some work from `start` to `end`. It is a Progress itself."""

    progress: Progress | None
    start: float = 0.0
    end: float = 1.0

    def __call__(self, done: float, total: float) -> None:
        if self.progress is not None:
            self.progress(round(self._at(done / total if total else 1) * _TOTAL), _TOTAL)

    def split(self, share: float) -> tuple["Stage", "Stage"]:
        """The first `share` of this stage, and the rest."""
        middle = self._at(share)
        return Stage(self.progress, self.start, middle), Stage(self.progress, middle, self.end)

    def _at(self, share: float) -> float:
        return self.start + (self.end - self.start) * share
