"""Carry out some of a sweep's runs. This is all that a worker process runs."""

from __future__ import annotations

import pickle
import time
import warnings
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from ..._economy.arrays import Mask, dot
from ..._economy.cautions import zero_line
from ..._economy.dynamics import advance, classify, net_assets
from ..._errors import CascadeWarning, InputError
from ..._model.recorder import at_rest
from ..._model.state import State
from ..._scenario.scenario import Scenario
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
    batch: dict[int, State] = {}
    ticks = entries = 0
    with warnings.catch_warnings(action="ignore", category=CascadeWarning):
        for run in runs:
            try:
                scenario = design.scenario_of(run)
                if (state := _left_alone(scenario)) is None:
                    outcomes.append(_singly(run, scenario))
                    continue
            except Exception as error:  # users' own classes may raise anything
                kind = "" if isinstance(error, InputError) else f"{type(error).__name__}: "
                outcomes.append(Outcome(run, {"error": " ".join(f"{kind}{error}".split())}, b""))
                continue
            batch[run], ticks = state, scenario.ticks
            entries += state.cross_holdings.nnz + 4 * len(state.equity)
            if entries > _BATCH_ENTRIES:
                outcomes += _step_together(design, batch, ticks)
                batch, entries = {}, 0
    outcomes += _step_together(design, batch, ticks) if batch else []
    return outcomes, time.perf_counter() - started


def _singly(run: int, scenario: Scenario) -> Outcome:
    result = scenario.build().run(scenario.ticks)
    own = result.warnings[len(scenario.economy._warnings) + len(scenario._cautions) :]
    return _outcome(run, measures(result) | {"status": result.status}, own, result._final.failed)


def _outcome(run: int, row: dict[str, Any], notes: Sequence[str], failed: Mask) -> Outcome:
    row = row | ({"warning": " ".join(notes)} if notes else {})
    return Outcome(run, row, np.packbits(failed).tobytes())


def _left_alone(scenario: Scenario) -> State | None:
    """The state after the events of tick 0, if from then on no agent acts and no event fires."""
    spec = scenario._spec
    if spec.kinds or spec.regulator.policy != "none" or spec.ticks == 0:
        return None
    state = scenario._state()
    state._classify()
    at_start = state.failed
    state._fire()
    state._classify()
    upcoming = state._next_event()
    steady = (upcoming is None or upcoming >= spec.ticks) and not (at_start & ~state.failed).any()
    return state if steady else None


def _step_together(design: Design, batch: dict[int, State], ticks: int) -> list[Outcome]:
    """Step the draws as one block-diagonal economy. Every row does the same sums as on its own."""
    states = list(batch.values())
    blocks = [state.cross_holdings for state in states]
    starts = np.cumsum([0, *(block.shape[0] for block in blocks)], dtype=np.int32)
    filled = np.cumsum([0, *(block.nnz for block in blocks)], dtype=np.int32)
    parts = (
        np.concatenate([block.data for block in blocks]),
        np.concatenate([block.indices + starts[k] for k, block in enumerate(blocks)]),
        np.concatenate(
            [filled[:1], *(block.indptr[1:] + filled[k] for k, block in enumerate(blocks))]
        ),
    )
    matrix = sparse.csr_array(parts, shape=(starts[-1], starts[-1]))
    equity, assets, costs, line, failed, forcings = (
        np.concatenate([getattr(state, name) for state in states])
        for name in ("equity", "own_assets", "failure_costs", "_line", "failed", "_forcings")
    )
    forced = forcings > 0 if forcings.any() else None
    dt, permanent, ever = states[0].dt, states[0]._permanent, failed.copy()
    zero = np.concatenate([zero_line(s.outside_shares, s.economy._slack) for s in states])
    recovered = np.zeros_like(failed)
    for tick in range(ticks):
        before, was_failed = equity, failed
        equity = advance(equity, matrix @ equity, net_assets(assets, costs, failed), dt)
        failed = classify(equity, line, forced, failed if permanent else None)
        ever |= failed
        recovered |= was_failed & ~failed
        for k in np.unique(np.searchsorted(starts, np.flatnonzero(equity < zero), "right") - 1):
            states[k].tick, states[k].equity = tick + 1, equity[starts[k] : starts[k + 1]]
            states[k]._watch_zero()
            zero[starts[k] : starts[k + 1]] = -np.inf
        if tick % 8 == 7 and np.array_equal(before, equity):
            break
    outcomes = []
    for k, (run, state) in enumerate(batch.items()):
        part = slice(starts[k], starts[k + 1])
        same = np.array_equal(failed[part], was_failed[part])
        settled = same and at_rest(state, before[part], equity[part])
        if not settled and recovered[part].any():  # only a full record tells a cycle
            outcomes.append(_singly(run, design.scenario_of(run)))
            continue
        row: dict[str, Any] = {
            "status": "settled" if settled else "moving",
            "failed": int(failed[part].sum()),
            "ever_failed": int(ever[part].sum()),
        }
        row |= dict.fromkeys(MEASURES, 0.0)
        row["value_lost"] = state._value_lost(dot(state.outside_shares, equity[part].copy()))
        outcomes.append(_outcome(run, row, state._notices, failed[part]))
    return outcomes
