"""Do the runs that a sweep's journal lacks, on this process, on several or on a cluster."""

from __future__ import annotations

import warnings
from collections.abc import Callable
from functools import partial

import numpy as np

from ..._errors import CascadeWarning
from ..._progress import ProgressCallback
from ..._versions import versions
from .design import Design
from .dispatch import carry_out, checked_workers, started
from .engines import Task
from .journal import Journal
from .results import SweepResult, gather
from .worker import Outcome, run_all


class Sweeper:
    """Checks the design at once, so that a bad one is refused before anything is written."""

    def __init__(
        self,
        design: Design,
        workers: int | None,
        scheduler: str | None,
        progress: ProgressCallback | None,
    ) -> None:
        self.design, self.scheduler, self.progress = design, scheduler, progress
        self.workers = checked_workers(workers, scheduler)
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
        with started(design, min(self.workers, len(todo)), self.scheduler) as engine:
            for reports in carry_out(engine, todo, _task, design.runs):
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


def _task(runs: list[int]) -> Task:
    return partial(_outcomes, runs)


def _outcomes(runs: list[int], design: Design) -> list[Outcome]:
    return run_all(design, runs)[0]


def _other_versions(used: list[dict[str, str]]) -> str | None:
    here = versions().items()
    others = {f"{name} {found}" for each in used for name, found in each.items() - here}
    if not others:
        return None
    return (
        f"Runs were done with other versions than those here: {', '.join(sorted(others))}. "
        "Repeated here, they may draw differently."
    )
