"""Work through blocks of draws on a sweep's engines, and give the answers in order."""

from __future__ import annotations

import time
import warnings
from collections.abc import Callable, Iterator
from contextlib import ExitStack
from functools import partial
from typing import Any, TypeVar

import numpy as np

from ..._economy.arrays import Ints
from ..._errors import CascadeWarning
from ..._progress import ProgressCallback
from ..sweeps.dispatch import carry_out, checked_workers, started
from ..sweeps.engines import Engine, Task
from .sampler import Sampler

_Answer = TypeVar("_Answer")
_WORTH_PROCESSES = 4.0  # seconds of work left; starting them takes about one


class Crew(ExitStack):
    """Unless workers are asked for, none is started for work that is soon done here."""

    def __init__(
        self,
        sampler: Sampler,
        workers: int | None,
        scheduler: str | None,
        progress: ProgressCallback | None,
        planned: int,
    ) -> None:
        """`planned` is about how many draws will be worked on, for the `progress`."""
        super().__init__()
        self.sampler, self.scheduler, self.progress = sampler, scheduler, progress
        self.workers = checked_workers(workers, scheduler)
        self.planned, self.done = planned, 0
        self._asked_for = workers is not None or scheduler is not None
        self._engine: Engine | None = None

    def each(
        self, work: Callable[[Sampler, Any], _Answer], blocks: list[Any]
    ) -> Iterator[tuple[Any, _Answer]]:
        """Each block with the answer to it. A block's `len` is its number of draws."""
        for block, answer in zip(blocks, self._answers(work, blocks), strict=True):
            self.advance(len(block))
            yield block, answer

    def advance(self, draws: int = 0) -> None:
        self.done += draws
        if self.progress is not None:
            self.progress(min(self.done, self.planned - 1), self.planned)

    def finish(self) -> None:
        if self.progress is not None:
            self.progress(self.planned, self.planned)

    def _answers(
        self, work: Callable[[Sampler, Any], _Answer], blocks: list[Any]
    ) -> Iterator[_Answer]:
        first, spent = 0, 0.0
        while first < len(blocks) and not (self._engine or self._asked_for):
            left = spent / max(first, 1) * (len(blocks) - first)
            if self.workers > 1 and spent > 0.2 and left > _WORTH_PROCESSES:
                break
            began = time.thread_time()  # on a busy machine, more processes would be no help
            answer = work(self.sampler, blocks[first])
            first, spent = first + 1, spent + time.thread_time() - began
            yield answer
        if first == len(blocks):
            return
        if self._engine is None:
            self._engine = self.enter_context(started(self.sampler, self.workers, self.scheduler))

        def task_for(numbers: list[int]) -> Task:
            return partial(_work_through, work, {number: blocks[number] for number in numbers})

        early: dict[int, _Answer] = {}
        todo: Ints = np.arange(first, len(blocks))
        for reports in carry_out(self._engine, todo, task_for):
            early.update(pair for report in reports for pair in report.outcomes)
            self.advance()
            while first in early:
                yield early.pop(first)
                first += 1


def _work_through(
    work: Callable[[Sampler, Any], _Answer], blocks: dict[int, Any], sampler: Sampler
) -> list[tuple[int, _Answer]]:
    # A worker builds the economy anew, and its warnings have been given already.
    with warnings.catch_warnings(action="ignore", category=CascadeWarning):
        return [(number, work(sampler, block)) for number, block in blocks.items()]
