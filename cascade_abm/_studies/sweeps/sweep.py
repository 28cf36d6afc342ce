"""Run a sweep, keeping every finished run, and carry on after any interruption."""

from __future__ import annotations

import csv
import json
import os
import warnings
from collections.abc import Callable, Iterator, Mapping
from concurrent.futures import FIRST_COMPLETED, Future, wait
from contextlib import AbstractContextManager, contextmanager
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from ..._economy.arrays import Ints, Progress
from ..._economy.labels import whole
from ..._errors import CascadeWarning, InputError
from ..._scenario.scenario import Scenario, setup_of
from ..._tables.staging import staged
from ..._tables.write import guard
from .. import folders
from ..compare import MEASURES
from . import cluster, engines, journal
from .design import Design, design_of
from .results import COUNTS, SweepResult, gather, identity

_TASK_SECONDS = 0.2  # long enough to outweigh the sending, short enough that a kill loses little


def sweep(
    scenario: Scenario,
    vary: Mapping[str, Any] | None = None,
    runs: int | None = None,
    *,
    out: str | PathLike[str] | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    progress: Progress | None = None,
) -> SweepResult:
    """Run every combination of the varied keys, on the same `runs` draws each.

    A run's seed depends only on the scenario's seed and its draw, so the result is the same on any
    engine and with any number of workers.

    Args:
        scenario: The scenario. Its `[sweep]` section gives the defaults of `vary` and `runs`.
        vary: Values for dotted keys: a sequence, or text such as "0.1,0.2" or "0.1:0.9:0.2".
        runs: The draws for each combination.
        out: A folder to which results go as they finish. Given again, the sweep carries on.
        workers: The number of local processes; by default one per core. With 1, none is started.
        scheduler: The address of a `dask.distributed` scheduler, in place of local processes.
        progress: Called with the runs done and the runs in all.
    """
    setup = setup_of(scenario)
    if workers is not None and scheduler is not None:
        raise InputError("Give workers or a scheduler, not both: a cluster has its own workers.")
    workers = _cores() if workers is None else whole(workers, "workers", 1)
    design, folder = design_of(setup, vary, runs), None if out is None else Path(out)
    with warnings.catch_warnings(record=True, action="always", category=CascadeWarning) as caught:
        files = design.check()
    notes = list(dict.fromkeys(str(w.message) for w in caught if w.category is CascadeWarning))
    for note in notes[:10]:
        warnings.warn(note, CascadeWarning, stacklevel=2)
    experiment = design.fingerprint(files)
    begun_with = folders.versions() if folder is None else _claim(folder, design, experiment)
    with journal.opened(folder) as done:
        todo = np.flatnonzero(~done.finished(design.total))
        if len(todo) < design.total and not done.versions():  # the first release noted none
            done.add([], [begun_with])
        if len(todo):
            engine = _engine(design, min(workers, len(todo)), scheduler)
            with engine as started, _live_table(folder, design, done) as show:
                finished = design.total - len(todo)
                for reports in _carry_out(started, todo, design.runs):
                    outcomes = [outcome for report in reports for outcome in report.outcomes]
                    done.add(outcomes, [report.versions for report in reports])
                    show(outcomes)
                    finished += len(outcomes)
                    if progress is not None:
                        progress(finished, design.total)
        notes = notes[:10]
        if other := _other_versions(done.versions()):
            warnings.warn(other, CascadeWarning, stacklevel=2)
            notes.append(other)
        with warnings.catch_warnings(action="ignore", category=CascadeWarning):
            result = gather(design, done, notes)
        if folder is not None:
            _finish(folder, design, result, experiment=experiment, run_versions=done.versions())
    return result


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
    here = folders.versions().items()
    others = {f"{name} {found}" for each in used for name, found in each.items() - here}
    if not others:
        return None
    return (
        f"Runs were done with other versions than those here: {', '.join(sorted(others))}. "
        "Repeated here, they may draw differently."
    )


def _claim(folder: Path, design: Design, experiment: dict[str, Any]) -> dict[str, str]:
    """Start the folder, or make sure that it holds this very experiment. Returns its versions."""
    manifest = folders.read_manifest(folder)
    if manifest is None:
        try:
            _begin(folder, design, experiment)
            return folders.versions()
        except InputError:
            manifest = folders.read_manifest(folder)  # another sweep may have just begun it
            if manifest is None:
                raise
    stored = manifest.get("experiment", {})
    if differences := [part for part, value in experiment.items() if stored.get(part) != value]:
        what = f"other {differences[0]}" if stored else f"from {manifest['kind']}"
        raise InputError(f"{folder} holds a different experiment ({what}). Choose a new folder.")
    if manifest["versions"] != folders.versions():
        message = f"{folder} was begun with other versions, so new runs may draw differently."
        warnings.warn(message, CascadeWarning, stacklevel=3)
    return dict(manifest["versions"])


def _begin(folder: Path, design: Design, experiment: dict[str, Any]) -> None:
    with staged(folder) as stage:
        stored = {"sweep.runs": design.runs, "sweep.vary": _storable(design.vary)}
        design.scenario.with_overrides(stored).write(stage, folders.stamp())
        folders.write_manifest(stage, "sweep", {}, {}, finished=False, experiment=experiment)


def _storable(vary: Mapping[str, list[Any]]) -> dict[str, Any]:
    """TOML has no null, so a list with `None` is stored in its text form."""
    return {
        key: ",".join("none" if v is None else json.dumps(v) for v in values)
        if None in values
        else values
        for key, values in vary.items()
    }


@contextmanager
def _live_table(
    folder: Path | None, design: Design, done: journal.Journal
) -> Iterator[Callable[[Any], None]]:
    """`runs.csv` as it grows, for anyone watching. The journal, not this, is what is trusted."""
    if folder is None:
        yield lambda outcomes: None
        return
    columns = [*identity(design, 0), *COUNTS, *MEASURES, "status", "warning", "error"]
    with (folder / "runs.csv").open("w", newline="", encoding="utf-8") as file:
        writer = csv.DictWriter(file, columns, extrasaction="ignore", lineterminator="\n")
        writer.writeheader()

        def show(outcomes: Any) -> None:
            for run, row, _ in outcomes:
                writer.writerow({k: guard(v) for k, v in (identity(design, run) | row).items()})
            file.flush()

        show(outcome for outcome in done if outcome.failed)
        yield show


def _finish(folder: Path, design: Design, result: SweepResult, **more: Any) -> None:
    from ..._present.figures.style import save

    tables = result._tables() | folders.findings_table(design.scenario)
    ours = [*(f"{name}.csv" for name in tables), "figure.png", folders.MANIFEST]
    with staged(folder, ours) as stage:
        save(result._draw, stage / "figure.png")
        written = folders.write_tables(stage, tables, "csv")
        folders.write_manifest(stage, "sweep", result.summary(), written, finished=True, **more)
