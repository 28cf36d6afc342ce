"""Prove the best plan under a budget, or improve on a good one for as long as time allows.

First the worth of those saved is maximised, then the support is minimised at that worth.
"""

from __future__ import annotations

import time
from dataclasses import dataclass

import numpy as np

from .meter import Meter
from .network import Network
from .program import Program
from .support import Rescuer, Trial, fits


@dataclass(frozen=True)
class Proof:
    plan: Trial
    bound: float
    """No plan within the budget is worth more than this."""
    optimal: bool = False


def solve(
    rescuer: Rescuer, network: Network, budget: float, start: Proof, seconds: float, meter: Meter
) -> Proof:
    """`network` must allow all that the economy does. Each answer is costed by the `rescuer`."""
    if not seconds or not network.ceiling.settled:
        return start
    search = _Search(rescuer, Program(network, budget), seconds, meter)
    program, plan, bound = search.program, start.plan, start.bound
    unit = network.weights.max() or 1.0
    if bound - rescuer.worth(plan) > 1e-7 * unit:
        program.aim(program.y, -network.weights / unit)
        plan, least = search.improve(plan)
        bound = rescuer.attainable(min(bound, -least * unit))
    worth = rescuer.worth(plan)
    if bound - worth > 1e-7 * unit:
        return Proof(plan, bound)
    program.limit(program.y, -network.weights / unit, 1e-9 - worth / unit)
    program.aim(program.s, program.caps / budget)
    plan, least = search.improve(plan)
    return Proof(plan, worth, plan.cost / budget - least <= 1e-6)


class _Search:
    def __init__(self, rescuer: Rescuer, program: Program, seconds: float, meter: Meter) -> None:
        self.rescuer, self.program, self.seconds, self.meter = rescuer, program, seconds, meter
        self.deadline = time.monotonic() + seconds

    def report(self) -> None:
        self.meter(1 - (self.deadline - time.monotonic()) / self.seconds)

    def improve(self, plan: Trial) -> tuple[Trial, float]:
        """The better of `plan` and HiGHS's, and the least that the program's aim can be."""
        rescuer, program, network = self.rescuer, self.program, self.program.network
        least = -np.inf
        while (left := self.deadline - time.monotonic()) > 0:
            start = plan.saved[network.members] & network.at_risk
            answer = program.minimise(left, self.report, start)
            least = max(least, answer.bound)
            if answer.saved is None:
                break
            found = rescuer.trial(rescuer.spread(network, answer.saved), plan.equity)
            if fits(found.cost, program.budget):
                return rescuer.better(plan, found), least
            if not found.least:
                break
            # It fitted only within the solver's tolerances, so rule out exactly this choice.
            signs = np.where(answer.saved, 1.0, -1.0) * network.at_risk
            program.limit(program.y, signs, answer.saved.sum() - 1.0)
        return plan, least
