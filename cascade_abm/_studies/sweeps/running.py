"""Do the runs that a sweep's journal lacks, on this process, on several or on a cluster."""

from __future__ import annotations

import warnings
from collections.abc import Callable
from functools import partial

import numpy as np

from ..._errors import CascadeWarning
from ..._progress import Progress, ProgressCallback
from ..._versions import versions
from .design import Design
from .dispatch import checked_workers, run_tasks, started
from .executors import Task
from .journal import Journal
from .results import SweepResult, gather
from .worker import RunRecord, run_all

_MOST_WARNINGS = 10  # from the check, where every combination may give its own


class Sweeper:
    """Runs a design. It checks that at once, so a bad one is refused before anything is written."""

    def __init__(
        self,
        design: Design,
        workers: int | None,
        scheduler: str | None,
        progress: ProgressCallback | None,
    ) -> None:
        self.design, self.scheduler = design, scheduler
        self.progress = Progress(progress, design.total)
        self.workers = checked_workers(workers, scheduler)
        with warnings.catch_warnings(record=True, action="always", category=CascadeWarning) as seen:
            files = design.check()
        notes = dict.fromkeys(str(w.message) for w in seen if w.category is CascadeWarning)
        self.notes = list(notes)[:_MOST_WARNINGS]
        for note in self.notes:
            warnings.warn(note, CascadeWarning, stacklevel=3)
        self.experiment = design.fingerprint(files)

    def finish(self, journal: Journal, show: Callable[[list[RunRecord]], None]) -> None:
        """Add the missing runs to the journal, and `show` them as they come."""
        design = self.design
        todo = np.flatnonzero(~journal.finished(design.total))
        finished = design.total - len(todo)
        with started(design, min(self.workers, len(todo)), self.scheduler) as executor:
            for tasks in run_tasks(executor, todo, _task, design.runs):
                records = [record for task in tasks for record in task.outcomes]
                journal.add(records, [task.versions for task in tasks])
                show(records)
                finished += len(records)
                self.progress.counted(finished, design.total)

    def result(self, journal: Journal) -> SweepResult:
        notes = list(self.notes)
        if other := _other_versions(journal.versions()):
            warnings.warn(other, CascadeWarning, stacklevel=3)
            notes.append(other)
        with warnings.catch_warnings(action="ignore", category=CascadeWarning):
            return gather(self.design, journal, notes)


def _task(runs: list[int]) -> Task:
    return partial(run_all, runs)


def _other_versions(used: list[dict[str, str]]) -> str | None:
    """A warning if some runs were done with other versions of any package than those here."""
    here = versions().items()
    others = {f"{name} {version}" for there in used for name, version in there.items() - here}
    if not others:
        return None
    return (
        f"Runs were done with other versions than those here: {', '.join(sorted(others))}. "
        "Repeated here, they may draw differently."
    )
