"""The rescue under a budget as a mixed-integer program, for HiGHS.

With `δ` the rise over the unaided best equilibrium and `y` whom to save:
`δ ≤ Cδ + s + β·y`, `δ ≥ (V̲ − V_unaided)·y` and `Σ s ≤ budget`. First the worth of `y` is
maximised, then `Σ s` is minimised at that worth. Each variable is scaled to run from 0 to 1.
"""

from __future__ import annotations

import threading
import time
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import sparse

from ..._economy.arrays import Floats, Mask
from ..._waiting import wait_for
from .support import Rescuer, Trial, fits


@dataclass(frozen=True)
class Proof:
    plan: Trial
    bound: float
    """No plan within the budget is worth more than this."""
    optimal: bool


def involved(rescuer: Rescuer, full: Trial) -> Mask:
    """Those who might be saved, and those through whom one of them holds another."""
    matrix = rescuer.books.cross_holdings
    return _closure(matrix, full.saved) & _closure(matrix.T, full.saved)


def _closure(matrix: Any, start: Mask) -> Mask:
    while ((wider := start | (matrix @ start > 0)) != start).any():
        start = wider
    return start


def solve(rescuer: Rescuer, full: Trial, budget: float, start: Trial, seconds: float) -> Proof:
    deadline = time.monotonic() + seconds
    program = _Program(rescuer, full, budget)
    weights = rescuer.weights[program.choices]
    unit = weights.max() or 1.0
    plan, proven, bound = program.improve(start, program.y, -weights / unit, deadline)
    worth = rescuer.worth(plan)
    bound = min(-bound * unit, rescuer.worth(full))
    if (weights == 1).all():
        bound = float(np.floor(bound + 1e-6))
    if not (proven and bound - worth <= 1e-7 * unit):
        return Proof(plan, max(bound, worth), False)
    program.highs.addRow(worth / unit - 1e-9, np.inf, len(weights), program.y, weights / unit)
    plan, proven, least = program.improve(plan, program.s, program.caps / budget, deadline)
    return Proof(plan, worth, proven and plan.cost / budget - least <= 1e-6)


def _run(highs: Any) -> None:
    stopped = threading.Event()

    def ask(event: Any) -> None:
        if stopped.is_set():
            event.interrupt()

    highs.cbMipInterrupt.subscribe(ask)
    wait_for(highs.run, stopped.set)
    highs.cbMipInterrupt.unsubscribe(ask)


class _Program:
    def __init__(self, rescuer: Rescuer, full: Trial, budget: float) -> None:
        import highspy

        self.rescuer, self.budget = rescuer, budget
        books, before = rescuer.books, rescuer.unaided.equity
        self.members = np.flatnonzero(
            involved(rescuer, full) & ((full.equity > before) | full.saved)
        )
        self.choices = np.flatnonzero(full.saved)
        self.rises = np.maximum((full.equity - before)[self.members], 1e-300)
        self.caps = np.clip(rescuer.lack(before)[self.choices], 0, budget)
        size, count = len(self.members), len(self.choices)
        self.s, self.y = (np.arange(count, dtype=np.int32) + size + shift for shift in (0, count))

        diagonal, own = sparse.diags_array, np.searchsorted(self.members, self.choices)
        place = sparse.csr_array(
            (1 / self.rises[own], (own, np.arange(count))), shape=(size, count)
        )
        passed = books.cross_holdings[self.members][:, self.members] @ diagonal(self.rises)
        gaps = (books.equity_thresholds - before)[self.choices] / self.rises[own]
        least = full.support[self.choices] / np.maximum(self.caps, 1e-300)
        one = sparse.eye_array(count)
        blocks = [
            [
                sparse.eye_array(size) - diagonal(1 / self.rises) @ passed,
                -place @ diagonal(self.caps),
                -place @ diagonal(books.failure_costs[self.choices]),
            ],
            [-sparse.eye_array(size, format="csr")[own], None, diagonal(np.minimum(gaps, 1))],
            [None, one, -one],
            # Nobody needs less than when all the others are saved too.
            [None, -one, diagonal(np.minimum(least, 1))],
            [None, sparse.csr_array(self.caps[None, :] / budget), None],
        ]
        rows = sparse.block_array(blocks, format="csr")
        # A little room, so that rounding excludes no plan; `improve` checks each one exactly.
        upper = np.append(np.full(rows.shape[0] - 1, 1e-10), 1 + 1e-10)

        self.highs = highs = highspy.Highs()
        options = {
            "output_flag": False,
            "mip_rel_gap": 0.0,
            "mip_abs_gap": 1e-8,
            "mip_feasibility_tolerance": 1e-8,
            "small_matrix_value": 1e-12,
        }
        for name, value in options.items():
            highs.setOptionValue(name, value)
        highs.addVars(rows.shape[1], np.zeros(rows.shape[1]), np.ones(rows.shape[1]))
        highs.changeColsIntegrality(count, self.y, np.ones(count, dtype=np.uint8))
        lower = np.full(len(upper), -np.inf)
        highs.addRows(len(upper), lower, upper, rows.nnz, rows.indptr[:-1], rows.indices, rows.data)

    def improve(
        self, plan: Trial, columns: Any, costs: Floats, deadline: float
    ) -> tuple[Trial, bool, float]:
        """The better of `plan` and HiGHS's, whether HiGHS finished, and its lower bound."""
        import highspy

        highs, rescuer = self.highs, self.rescuer
        everything = np.arange(highs.getNumCol(), dtype=np.int32)
        objective = np.zeros(len(everything))
        objective[columns] = costs
        highs.changeColsCost(len(everything), everything, objective)
        bound = -np.inf
        while (left := deadline - time.monotonic()) > 0:
            rises = (plan.equity - rescuer.unaided.equity)[self.members] / self.rises
            support = plan.support[self.choices] / np.maximum(self.caps, 1e-300)
            start = np.clip(np.concatenate([rises, support, plan.saved[self.choices]]), 0, 1)
            highs.setSolution(len(everything), everything, start)
            highs.setOptionValue("time_limit", left)
            _run(highs)
            status, solution = highs.getModelStatus(), highs.getSolution()
            finished = status == highspy.HighsModelStatus.kOptimal
            if finished or status == highspy.HighsModelStatus.kTimeLimit:
                bound = max(bound, highs.getInfo().mip_dual_bound)
            if not solution.value_valid:
                break
            chosen = np.array(solution.col_value)[self.y] > 0.5
            saved = np.zeros_like(plan.saved)
            saved[self.choices[chosen]] = True
            found = rescuer.trial(saved, plan)
            if fits(found.cost, self.budget):
                return rescuer.better(plan, found), finished, bound
            # It fitted only within the solver's tolerances, so rule out exactly this choice.
            signs = np.where(chosen, 1.0, -1.0)
            highs.addRow(-np.inf, float(chosen.sum() - 1), len(signs), self.y, signs)
        return plan, False, bound
