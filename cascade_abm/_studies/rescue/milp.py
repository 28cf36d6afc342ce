"""Prove the best plan under a budget, or improve on a good one for as long as time allows.

First the benefit is maximised, and then the support is minimised at that benefit.
"""

from __future__ import annotations

import time
from dataclasses import dataclass

import numpy as np

from ... import _tolerances as tolerances
from ..._progress import Progress
from .costing import CostedPlan, Costing, fits
from .model import PiecewiseLinearModel
from .program import Program


@dataclass(frozen=True)
class Incumbent:
    """The best plan so far, and what is proven of it."""

    plan: CostedPlan
    bound: float
    """No plan within the budget has more benefit than this."""
    optimal: bool = False


def solve(
    costing: Costing,
    model: PiecewiseLinearModel,
    budget: float,
    start: Incumbent,
    seconds: float,
    progress: Progress,
) -> Incumbent:
    """Go on from `start`. For the proof to hold, `model` must be exact or a relaxation."""
    if not seconds or not model.best_case.converged:
        return start
    program, deadline = Program(model, budget), time.monotonic() + seconds

    def report() -> None:
        progress.update(1 - (deadline - time.monotonic()) / seconds)

    def improve(plan: CostedPlan) -> tuple[CostedPlan, float]:
        """The better of `plan` and HiGHS's, and a lower bound on the program's objective."""
        least = -np.inf
        while (left := deadline - time.monotonic()) > 0:
            result = program.minimise(left, report, plan.saved[model.members] & model.at_risk)
            least = max(least, result.bound)
            if result.saved is None:
                break
            other = costing.cheapest(costing.in_economy(model, result.saved), plan.equity)
            if fits(other.cost, budget):
                return costing.better(plan, other), least
            if not other.least:
                break
            # It fitted only within HiGHS's tolerances, so rule out exactly this choice.
            signs = np.where(result.saved, 1.0, -1.0) * model.at_risk
            program.constrain(program.y, signs, result.saved.sum() - 1.0)
        return plan, least

    plan, bound = start.plan, start.bound
    unit = model.weights.max() or 1.0
    closed_gap = 10 * tolerances.HIGHS * unit
    if bound - costing.benefit(plan) > closed_gap:
        program.set_objective(program.y, -model.weights / unit)
        plan, least = improve(plan)
        bound = costing.attainable(min(bound, -least * unit))
    benefit = costing.benefit(plan)
    if bound - benefit > closed_gap:
        return Incumbent(plan, bound)
    program.constrain(program.y, -model.weights / unit, tolerances.NOISE - benefit / unit)
    program.set_objective(program.s, program.max_support / budget)
    plan, least = improve(plan)
    return Incumbent(plan, benefit, plan.cost / budget - least <= tolerances.ROUGH)
