"""Apply a function to blocks of draws, in this process or on a sweep's workers."""

from __future__ import annotations

import time
import warnings
from collections.abc import Callable, Iterator
from contextlib import ExitStack
from functools import partial
from typing import Any, TypeVar

import numpy as np

from ..._errors import CascadeWarning
from ..._progress import Progress, ProgressCallback
from ..sweeps.dispatch import checked_workers, run_tasks, started
from ..sweeps.executors import Executor, Task
from .sampler import Sampler

_Result = TypeVar("_Result")
_Work = Callable[[Sampler, Any], _Result]
_TRIAL_SECONDS = 0.2  # of work in this process, from which the rest is estimated
_WORTH_PROCESSES = 4.0  # seconds of work left; starting them takes about one


class BlockExecutor(ExitStack):
    """Runs blocks of draws and reports progress. Leaving the context stops any workers.

    Unless the user asked for workers, they are started only once the work proves to be long.
    """

    def __init__(
        self,
        sampler: Sampler,
        workers: int | None,
        scheduler: str | None,
        progress: ProgressCallback | None,
        total: int,
    ) -> None:
        """`total` estimates how many draws all the calls of `map` will go through."""
        super().__init__()
        self.sampler, self._scheduler = sampler, scheduler
        self._workers = checked_workers(workers, scheduler)
        self.progress, self._total, self._done = Progress(progress, total), total, 0
        self._asked_for = workers is not None or scheduler is not None
        self._executor: Executor | None = None

    def map(self, work: _Work[_Result], blocks: list[Any]) -> Iterator[_Result]:
        """Yield `work(sampler, block)` for each block, in order. Its `len` counts its draws."""
        for block, result in zip(blocks, self._results(work, blocks), strict=True):
            self._done += len(block)
            # The total is an estimate, so only the caller can say that all is done.
            self.progress.update(min(self._done, self._total - 1) / self._total)
            yield result

    def _results(self, work: _Work[_Result], blocks: list[Any]) -> Iterator[_Result]:
        """Work in this process while that is quick, and give the rest to the workers."""
        done, spent = 0, 0.0
        while done < len(blocks) and not (self._executor or self._asked_for):
            left = spent / max(done, 1) * (len(blocks) - done)
            if self._workers > 1 and spent > _TRIAL_SECONDS and left > _WORTH_PROCESSES:
                break
            began = time.thread_time()  # on a busy machine, more processes would be no help
            result = work(self.sampler, blocks[done])
            done, spent = done + 1, spent + time.thread_time() - began
            yield result
        if done == len(blocks):
            return
        if self._executor is None:
            self._executor = self.enter_context(
                started(self.sampler, self._workers, self._scheduler)
            )

        def task_for(numbers: list[int]) -> Task:
            return partial(_run_blocks, work, {number: blocks[number] for number in numbers})

        out_of_turn: dict[int, _Result] = {}
        for reports in run_tasks(self._executor, np.arange(done, len(blocks)), task_for):
            out_of_turn.update(pair for report in reports for pair in report.outcomes)
            self.progress.update()
            while done in out_of_turn:
                yield out_of_turn.pop(done)
                done += 1


def _run_blocks(work: _Work[Any], blocks: dict[int, Any], sampler: Sampler) -> list[Any]:
    """A worker's task. It returns each block's number with its result."""
    # A worker builds the economy anew, and its warnings have been given already.
    with warnings.catch_warnings(action="ignore", category=CascadeWarning):
        return [(number, work(sampler, block)) for number, block in blocks.items()]
