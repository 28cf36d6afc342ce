"""Carry out some of a sweep's runs."""

from __future__ import annotations

import time
import warnings
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from ..._economy.arrays import Mask
from ..._errors import CascadeWarning, InputError
from ..._facade import wrap
from ..._model.batching import BatchedState
from ..._model.result import RunResult
from ..._model.simulation import SimulationState
from ..._model.tally import Tally
from ..compare import measures
from .design import Design

# More would fall out of a core's cache; fewer would leave each operation's overhead unshared.
_BATCH_ENTRIES = 250_000


class Outcome(NamedTuple):
    run: int
    row: dict[str, Any]
    failed: bytes
    """Who had failed at the end, a bit each."""


def run_all(design: Design, runs: Sequence[int]) -> tuple[list[Outcome], float]:
    """The outcomes, and the seconds that they took. `runs` are of one combination."""
    started = time.perf_counter()
    outcomes: list[Outcome] = []
    batch: dict[int, SimulationState] = {}
    entries = 0
    with warnings.catch_warnings(action="ignore", category=CascadeWarning):
        for run in runs:
            if (simulation := _to_step_together(design, run)) is None:
                outcomes.append(_singly(design, run))
                continue
            batch[run] = simulation
            entries += (
                simulation.claims.cross_holdings.nnz
                + simulation.sheets.loans.nnz
                + 4 * len(simulation.cash)
            )
            if entries > _BATCH_ENTRIES:
                outcomes += _together(design, batch)
                batch, entries = {}, 0
        outcomes += _together(design, batch) if batch else []
    return outcomes, time.perf_counter() - started


def _to_step_together(design: Design, run: int) -> SimulationState | None:
    """The run at tick 0, unless it has kinds, HiGHS or users' classes."""
    try:
        setup = design.scenario_of(run)
        if setup.spec.kinds or setup.spec.market.solver == "highs" or not setup.ticks:
            return None
        parts = [*setup.agents()[:2], *setup.events, setup.sheets.valuation]
        ours = all(
            part is None or type(part).__module__.startswith("cascade_abm.") for part in parts
        )
        return setup.simulation() if ours else None
    except Exception:  # the single run will say what
        return None


def _together(design: Design, batch: dict[int, SimulationState]) -> list[Outcome]:
    setup, draws = design.scenario_of(next(iter(batch))), BatchedState(list(batch.values()))
    tally = Tally(draws, setup.regulation(draws))
    try:
        tally.run(setup.ticks)
    except Exception:  # only the draw that raised may be lost
        return [_singly(design, run) for run in batch]
    return [
        _singly(design, run)
        if row is None
        else _outcome(
            run, row, [text for _, text in simulation.warnings.values()], simulation.failed
        )
        for (run, simulation), row in zip(batch.items(), tally.rows(), strict=True)
    ]


def _singly(design: Design, run: int) -> Outcome:
    try:
        setup = design.scenario_of(run)
        record = setup.run()
    except Exception as error:  # users' own classes may raise anything
        kind = "" if isinstance(error, InputError) else f"{type(error).__name__}: "
        return Outcome(run, {"error": " ".join(f"{kind}{error}".split())}, b"")
    row = measures(wrap(RunResult, record)) | {"status": record.status}
    own = record.warnings[len(setup.sheets.warnings) + len(setup.cautions) :]
    return _outcome(run, row, own, record.final.failed)


def _outcome(run: int, row: dict[str, Any], notes: Sequence[str], failed: Mask) -> Outcome:
    row = row | ({"warning": " ".join(notes)} if notes else {})
    return Outcome(run, row, np.packbits(failed).tobytes())
