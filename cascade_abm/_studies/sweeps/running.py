"""Do the runs that a sweep's journal lacks, on this process, on several or on a cluster."""

from __future__ import annotations

import os
import warnings
from collections.abc import Callable, Iterator
from concurrent.futures import FIRST_COMPLETED, Future, wait
from contextlib import AbstractContextManager

import numpy as np

from ..._economy.arrays import Ints, Progress
from ..._economy.labels import whole
from ..._errors import CascadeWarning, InputError
from ..._versions import versions
from . import cluster, engines
from .design import Design
from .journal import Journal
from .results import SweepResult, gather
from .worker import Outcome

_TASK_SECONDS = 0.2  # long enough to outweigh the sending, short enough that a kill loses little


class Sweeper:
    """Checks the design at once, so that a bad one is refused before anything is written."""

    def __init__(
        self, design: Design, workers: int | None, scheduler: str | None, progress: Progress | None
    ) -> None:
        if workers is not None and scheduler is not None:
            raise InputError(
                "Give workers or a scheduler, not both: a cluster has its own workers."
            )
        self.design, self.scheduler, self.progress = design, scheduler, progress
        self.workers = _cores() if workers is None else whole(workers, "workers", 1)
        with warnings.catch_warnings(record=True, action="always", category=CascadeWarning) as seen:
            files = design.check()
        notes = dict.fromkeys(str(w.message) for w in seen if w.category is CascadeWarning)
        self.notes = list(notes)[:10]
        for note in self.notes:
            warnings.warn(note, CascadeWarning, stacklevel=3)
        self.experiment = design.fingerprint(files)

    def finish(self, done: Journal, show: Callable[[list[Outcome]], None]) -> None:
        """Add the missing runs to the journal, and `show` them as they come."""
        design = self.design
        todo = np.flatnonzero(~done.finished(design.total))
        finished = design.total - len(todo)
        with _engine(design, min(self.workers, len(todo)), self.scheduler) as engine:
            for reports in _carry_out(engine, todo, design.runs):
                outcomes = [outcome for report in reports for outcome in report.outcomes]
                done.add(outcomes, [report.versions for report in reports])
                show(outcomes)
                finished += len(outcomes)
                if self.progress is not None:
                    self.progress(finished, design.total)

    def result(self, done: Journal) -> SweepResult:
        notes = list(self.notes)
        if other := _other_versions(done.versions()):
            warnings.warn(other, CascadeWarning, stacklevel=3)
            notes.append(other)
        with warnings.catch_warnings(action="ignore", category=CascadeWarning):
            return gather(self.design, done, notes)


def _cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def _engine(
    design: Design, workers: int, scheduler: str | None
) -> AbstractContextManager[engines.Engine]:
    if scheduler is not None:
        return cluster.started(design, scheduler)
    if workers == 1:
        return engines.in_process(design)
    from . import pool  # late, as it imports loky

    return pool.started(design, workers)


def _carry_out(engine: engines.Engine, todo: Ints, runs: int) -> Iterator[list[engines.Report]]:
    """Keep the engine just busy, with tasks sized by how long the latest runs took."""
    pending: set[Future[engines.Report]] = set()
    position, size = 0, 1
    while pending or position < len(todo):
        slots = engine.slots()
        while position < len(todo) and len(pending) < slots:
            share = todo[position : position + min(size, (len(todo) - position) // slots + 1)]
            share = share[share // runs == share[0] // runs]
            pending.add(engine.submit(share.tolist()))
            position += len(share)
        ready, pending = wait(pending, timeout=1, return_when=FIRST_COMPLETED)
        reports = [future.result() for future in ready]
        for part, seconds, _ in reports:
            size = int(np.clip(_TASK_SECONDS * len(part) / (seconds + 1e-6), 1, min(8 * size, 200)))
        yield reports


def _other_versions(used: list[dict[str, str]]) -> str | None:
    here = versions().items()
    others = {f"{name} {found}" for each in used for name, found in each.items() - here}
    if not others:
        return None
    return (
        f"Runs were done with other versions than those here: {', '.join(sorted(others))}. "
        "Repeated here, they may draw differently."
    )
