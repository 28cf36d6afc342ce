"""Choose an engine, and hand work out to it."""

from __future__ import annotations

import os
from collections.abc import Callable, Iterator
from concurrent.futures import FIRST_COMPLETED, Future, wait
from contextlib import AbstractContextManager

import numpy as np

from ..._economy.arrays import Ints
from ..._economy.labels import checked_integer
from ..._errors import InputError
from . import cluster, engines
from .engines import Engine, Report, Task

_TASK_SECONDS = 0.2  # long enough to outweigh the sending, short enough that a kill loses little


def checked_workers(workers: int | None, scheduler: str | None) -> int:
    """The number of local processes: by default, one for each core."""
    if workers is not None and scheduler is not None:
        raise InputError("Give workers or a scheduler, not both: a cluster has its own workers.")
    if workers is not None:
        return checked_integer(workers, "workers", 1)
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def started(subject: object, workers: int, scheduler: str | None) -> AbstractContextManager[Engine]:
    if scheduler is not None:
        return cluster.started(subject, scheduler)
    if workers <= 1:
        return engines.in_process(subject)
    from . import pool  # late, as it imports loky

    return pool.started(subject, workers)


def carry_out(
    engine: Engine, todo: Ints, task_for: Callable[[list[int]], Task], group: int | None = None
) -> Iterator[list[Report]]:
    """Keep the engine just busy, with tasks sized by how long the latest items took.

    With `group`, the items of a task have the same `item // group`.
    """
    pending: set[Future[Report]] = set()
    position, size = 0, 1
    while pending or position < len(todo):
        slots = engine.slots()
        while position < len(todo) and len(pending) < slots:
            share = todo[position : position + min(size, (len(todo) - position) // slots + 1)]
            if group is not None:
                share = share[share // group == share[0] // group]
            pending.add(engine.submit(task_for(share.tolist())))
            position += len(share)
        ready, pending = wait(pending, timeout=1, return_when=FIRST_COMPLETED)
        reports = [future.result() for future in ready]
        for part, seconds, _ in reports:
            size = int(np.clip(_TASK_SECONDS * len(part) / (seconds + 1e-6), 1, min(8 * size, 200)))
        yield reports
