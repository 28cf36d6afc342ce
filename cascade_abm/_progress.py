"""The one way in which long work reports how far it has come."""

from __future__ import annotations

from collections.abc import Callable
from typing import TypeAlias

from . import _tolerances as tolerances

ProgressCallback: TypeAlias = Callable[[int, int], None]
"""What a user passes as `progress`. It is called with the work done and the work in all."""


class Progress:
    """The fraction of a task that is done. It never goes back.

    Every update reaches the callback, as a count out of `total`, even if the count is the same:
    a callback may raise to cancel the work.
    """

    def __init__(self, callback: ProgressCallback | None = None, total: int = 100) -> None:
        self._callback, self._total = callback, total
        self.done = 0.0

    def update(self, fraction: float = 0.0) -> None:
        """Report that this fraction is done. With none, only that the work goes on."""
        self.done = min(max(self.done, fraction), 1.0)
        self._report()

    def counted(self, done: int, total: int) -> None:
        """`update` as a `ProgressCallback`, for a task that calls a public function."""
        self.update(done / total if total else 1.0)

    def part(self, share: float) -> Progress:
        """The progress of a step that takes this share of what is left."""
        return _Part(self, share * (1 - self.done))

    def _report(self) -> None:
        if self._callback is not None and self._total:
            self._callback(int(self.done * self._total + tolerances.NOISE), self._total)


class _Part(Progress):
    def __init__(self, task: Progress, length: float) -> None:
        super().__init__()
        self._task, self._start, self._length = task, task.done, length

    def _report(self) -> None:
        self._task.update(self._start + self.done * self._length)
