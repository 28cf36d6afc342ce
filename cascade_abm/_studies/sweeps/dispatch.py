"""Choose an executor, and hand tasks out to it."""

from __future__ import annotations

import os
from collections.abc import Callable, Iterator
from concurrent.futures import FIRST_COMPLETED, Future, wait
from contextlib import AbstractContextManager

import numpy as np

from ... import _tolerances as tolerances
from ..._economy.arrays import Ints
from ..._economy.labels import checked_integer
from ..._errors import InputError
from . import cluster, executors
from .executors import Executor, Task, TaskResult

_TASK_SECONDS = 0.2  # long enough to outweigh the sending, short enough that a kill loses little
_MOST_ITEMS = 200  # in a task
_MOST_GROWTH = 8  # from one task's size to the next, as a few quick items prove little


def checked_workers(workers: int | None, scheduler: str | None) -> int:
    """The number of local processes: by default, one for each core."""
    if workers is not None and scheduler is not None:
        raise InputError("Give workers or a scheduler, not both: a cluster has its own workers.")
    if workers is not None:
        return checked_integer(workers, "workers", 1)
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def started(
    subject: object, workers: int, scheduler: str | None
) -> AbstractContextManager[Executor]:
    """An executor on the scheduler's cluster, on a pool of processes, or in this process."""
    if scheduler is not None:
        return cluster.started(subject, scheduler)
    if workers <= 1:
        return executors.in_process(subject)
    from . import pool  # late, as it imports loky

    return pool.started(subject, workers)


def run_tasks(
    executor: Executor, todo: Ints, task_for: Callable[[list[int]], Task], group: int | None = None
) -> Iterator[list[TaskResult]]:
    """Run the items in `todo`, in tasks that are sized by how long the latest items took.

    It yields the results that have come in, which may be none, at least once a second while it
    waits. With `group`, the items of a task have the same `item // group`.
    """
    pending: set[Future[TaskResult]] = set()
    position, size = 0, 1
    while pending or position < len(todo):
        slots = executor.slots()
        while position < len(todo) and len(pending) < slots:
            items = todo[position : position + min(size, (len(todo) - position) // slots + 1)]
            if group is not None:
                items = items[items // group == items[0] // group]
            pending.add(executor.submit(task_for(items.tolist())))
            position += len(items)
        ready, pending = wait(pending, timeout=1, return_when=FIRST_COMPLETED)
        results = [future.result() for future in ready]
        for outcomes, seconds, _ in results:
            fitting = _TASK_SECONDS * len(outcomes) / (seconds + tolerances.TINY)
            size = int(np.clip(fitting, 1, min(_MOST_GROWTH * size, _MOST_ITEMS)))
        yield results
