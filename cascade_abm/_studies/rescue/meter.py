"""How far a search has come, for a progress bar."""

from __future__ import annotations

from ..._progress import ProgressCallback

_STEPS = 100


class Meter:
    """Call it with the fraction done. It reports in per cent, and never goes back."""

    def __init__(self, progress: ProgressCallback | None = None) -> None:
        self.progress, self.done = progress, 0.0

    def __call__(self, fraction: float) -> None:
        self.done = min(max(self.done, fraction), 1.0)
        self.report()

    def report(self) -> None:
        if self.progress is not None:
            self.progress(int(self.done * _STEPS), _STEPS)

    def part(self, share: float) -> Meter:
        """A meter for a task that takes this share of what is left."""
        return _Part(self, share)


class _Part(Meter):
    def __init__(self, whole: Meter, share: float) -> None:
        super().__init__()
        self.whole, self.start, self.length = whole, whole.done, share * (1 - whole.done)

    def report(self) -> None:
        self.whole(self.start + self.done * self.length)
