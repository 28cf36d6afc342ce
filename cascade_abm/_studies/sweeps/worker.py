"""Carry out some of a sweep's runs. This is all that a worker process runs."""

from __future__ import annotations

import pickle
import time
import warnings
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from ..._economy.arrays import Ints, Mask
from ..._errors import CascadeWarning, InputError
from ..._face import faced
from ..._model.draws import Draws
from ..._model.engine import Engine, Witness
from ..._model.regulation import Regulation
from ..._model.result import RunResult
from ..._model.world import World
from ..._scenario.setup import Setup
from ..compare import MEASURES, measures
from .design import Design

_BATCH_ENTRIES = 70_000  # about what stays in a core's cache from one tick to the next
_designs: dict[str, Design] = {}


class Outcome(NamedTuple):
    run: int
    row: dict[str, Any]
    failed: bytes
    """Who had failed at the end, a bit each."""


def work(key: str, payload: bytes | None, runs: Sequence[int]) -> tuple[list[Outcome], float]:
    """Run a share of the pickled design, which is unpacked only once in each process."""
    design = _designs.get(key) or load(key, payload)
    return run_all(design, runs)


def load(key: str, payload: bytes | None) -> Design:
    assert payload is not None
    _designs.clear()
    design: Design = pickle.loads(payload)
    return _designs.setdefault(key, design)


def run_all(design: Design, runs: Sequence[int]) -> tuple[list[Outcome], float]:
    """The outcomes, and the seconds that they took. `runs` are of one combination."""
    started = time.perf_counter()
    outcomes: list[Outcome] = []
    batch: dict[int, World] = {}
    ticks = entries = 0
    with warnings.catch_warnings(action="ignore", category=CascadeWarning):
        for run in runs:
            try:
                setup = design.scenario_of(run)
                if (world := _left_alone(setup)) is None:
                    outcomes.append(_singly(run, setup))
                    continue
            except Exception as error:  # users' own classes may raise anything
                kind = "" if isinstance(error, InputError) else f"{type(error).__name__}: "
                outcomes.append(Outcome(run, {"error": " ".join(f"{kind}{error}".split())}, b""))
                continue
            batch[run], ticks = world, setup.ticks
            entries += world.claims.cross_holdings.nnz + 4 * len(world.equity)
            if entries > _BATCH_ENTRIES:
                outcomes += _step_together(design, batch, ticks)
                batch, entries = {}, 0
    outcomes += _step_together(design, batch, ticks) if batch else []
    return outcomes, time.perf_counter() - started


def _singly(run: int, setup: Setup) -> Outcome:
    record = setup.run()
    row = measures(faced(RunResult, record)) | {"status": record.status}
    own = record.warnings[len(setup.books.warnings) + len(setup.cautions) :]
    return _outcome(run, row, own, record.final.failed)


def _outcome(run: int, row: dict[str, Any], notes: Sequence[str], failed: Mask) -> Outcome:
    row = row | ({"warning": " ".join(notes)} if notes else {})
    return Outcome(run, row, np.packbits(failed).tobytes())


def _left_alone(setup: Setup) -> World | None:
    """The world after the events of tick 0, if from then on no agent acts and no event fires."""
    spec = setup.spec
    if spec.kinds or spec.regulator.policy != "none" or spec.ticks == 0:
        return None
    world = setup.world()
    engine = Engine(world, Regulation(world), Witness())
    at_start = world.failed
    engine.fire_events()
    upcoming = world.agenda.next_tick
    steady = (upcoming is None or upcoming >= spec.ticks) and not (at_start & ~world.failed).any()
    return world if steady else None


class _Tally(Witness):
    """The little that a row needs of a run's course."""

    def __init__(self, world: World) -> None:
        self.world = world
        self.ever_failed, self.recovered = world.failed.copy(), np.zeros_like(world.failed)
        self.last_change = np.full(len(world.failed), -1)

    def reclassified(self, companies: Ints, moved: bool) -> None:
        self.ever_failed[companies] = True
        self.recovered[companies] |= ~self.world.failed[companies]
        self.last_change[companies] = self.world.tick


def _step_together(design: Design, batch: dict[int, World], ticks: int) -> list[Outcome]:
    draws = Draws(list(batch.values()))
    tally = _Tally(draws)
    engine = Engine(draws, Regulation(draws), tally)
    while draws.tick < ticks:
        engine.tick()
        if draws.tick % 8 == 0 and np.array_equal(draws.previous_equity, draws.equity):
            break
    ever_failed = draws.by_draw(tally.ever_failed).sum(axis=1)
    recovered = np.flatnonzero(draws.by_draw(tally.recovered).any(axis=1))
    changing = np.flatnonzero(draws.by_draw(tally.last_change == draws.tick).any(axis=1))
    outcomes = []
    for k, run in enumerate(batch):
        world = draws.hand_back(k)
        settled = k not in changing and world.at_rest()
        if not settled and k in recovered:  # only a full record tells a cycle
            outcomes.append(_singly(run, design.scenario_of(run)))
            continue
        row = {
            **dict.fromkeys(MEASURES, 0.0),
            "failed": int(world.failed.sum()),
            "ever_failed": int(ever_failed[k]),
            "value_lost": world.value_lost()[1],
            "status": "settled" if settled else "moving",
        }
        notes = [message for _, message in world.warnings.values()]
        outcomes.append(_outcome(run, row, notes, world.failed))
    return outcomes
