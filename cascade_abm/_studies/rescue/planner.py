"""The search for a rescue, from the cheapest method to the dearest. Budgets share its work."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ..._economy.arrays import Floats
from ..._economy.equilibria import Equilibrium
from . import milp
from .bound import bound
from .greedy import Greedy
from .meter import Meter
from .network import Network
from .support import Rescuer, Trial, fits

_MILP_COMPANIES = 3_000
_MILP_HOLDINGS = 30_000
_AIMS = 8


@dataclass(frozen=True, eq=False)
class Found:
    """A plan, and the best equilibrium that it gives."""

    support: Floats
    solution: Equilibrium
    method: str
    optimal: bool
    worth: float
    bound: float
    """No plan within the budget is worth more than this."""

    @property
    def cost(self) -> float:
        return float(self.support.sum())

    @property
    def gap(self) -> float:
        return 0.0 if self.optimal else max(self.bound - self.worth, 0.0)


class Planner:
    def __init__(self, unaided: Equilibrium, weights: Floats, method: str) -> None:
        self.rescuer, self.method = Rescuer(unaided, weights), method
        self._searches: list[Greedy] = []
        self._found: list[Found] = []
        self._previous = self.rescuer.nothing

    @cached_property
    def _everybody(self) -> Trial:
        return self.rescuer.trial(self.rescuer.at_risk)

    def plan(self, budget: float | None, seconds: float, meter: Meter) -> Found:
        """`seconds` is the time that the MILP may take."""
        meter(0)
        self.rescuer.seconds, self.rescuer.meanwhile = seconds, meter.report
        limit = np.inf if budget is None else budget
        method, proof = self._search(budget, seconds, meter.part(0.95))
        found = self._checked(method, proof, limit)
        if found.worth < self.rescuer.worth(proof.plan) * (1 - 1e-13) and budget:
            # The plan took the whole budget, and with no margin rounding has undone it.
            _, safer = self._search(budget * (1 - 1e-6), 0, meter.part(0))
            other = self._checked(method, milp.Proof(safer.plan, proof.bound), limit)
            found = other if other.worth > found.worth else found
        self._found.append(found)
        meter(1)
        return found

    def curve(self, budgets: list[float], seconds: float, meter: Meter) -> list[Found]:
        """A plan for each budget, in rising order. None is worse than any other that it affords."""
        plans = []
        for done, budget in enumerate(budgets):
            share = 1 / (len(budgets) - done)
            plans.append(self.plan(budget, seconds / len(budgets), meter.part(share)))
        most = np.minimum.accumulate([plan.bound for plan in plans[::-1]])[::-1]
        for place, budget in enumerate(budgets):
            own = plans[place]
            best = max((f for f in self._found if f.cost <= budget), key=lambda f: f.worth)
            plan = replace(best, optimal=False) if best.worth > own.worth else own
            plans[place] = replace(plan, bound=float(most[place]))
        return plans

    def _search(self, budget: float | None, seconds: float, meter: Meter) -> tuple[str, milp.Proof]:
        rescuer = self.rescuer
        if budget == 0 or not rescuer.at_risk.any():
            return "exact", milp.Proof(rescuer.nothing, 0.0, True)
        if budget is None:
            return self._without_choice(self._everybody)
        reach = rescuer.survey.generous(budget).within_reach(budget)
        if reach.ceiling.cost <= budget * (1 + 1e-6) + 1e-11 * reach.gap.sum():
            whole = reach.at_risk.sum() == rescuer.at_risk.sum()
            full = self._everybody if whole else rescuer.costed(reach, reach.ceiling)
            # A company whose failure is free may not be worth its support.
            if fits(full.cost, budget) and rescuer.weights[full.saved].all():
                return self._without_choice(full)
        reach = reach.involved()
        proving = self.method == "milp" or (self.method == "auto" and _small(reach))
        plan = self._good_plan(budget, meter.part(0.2 if proving and seconds else 0.9))
        proof = milp.Proof(plan, rescuer.attainable(bound(reach, budget)))
        if proving:
            proof = milp.solve(rescuer, reach, budget, proof, seconds, meter.part(1))
        self._previous = proof.plan
        return "milp" if proving else "greedy", proof

    def _without_choice(self, plan: Trial) -> tuple[str, milp.Proof]:
        """For a plan that saves all who could be saved."""
        least = self.rescuer.proven(plan)
        return "exact" if least else "greedy", milp.Proof(plan, self.rescuer.worth(plan), least)

    def _good_plan(self, budget: float, meter: Meter) -> Trial:
        rescuer = self.rescuer
        if not self._searches:
            networks = [rescuer.survey.network, *self._with_levers_pulled()]
            preparing = meter.part(0.9)
            self._searches = [
                Greedy(network, preparing.part(1 / (len(networks) - done)))
                for done, network in enumerate(networks)
            ]
        best = self._previous if fits(self._previous.cost, budget) else rescuer.nothing
        for search in self._searches:
            best = rescuer.better(best, self._aimed(search, budget, meter))
        return best

    def _with_levers_pulled(self) -> list[Network]:
        """If the full rescue holds some above their thresholds: a network that aims that high."""
        network = self.rescuer.survey.network
        if not network.levers.any():
            return []
        lifts = (self._everybody.floors - self.rescuer.unaided.equity)[network.members]
        if not (lifts > network.gap).any():
            return []
        gap = np.maximum(network.gap, lifts)
        return [replace(network, gap=gap, at_risk=network.at_risk | (gap > 0))]

    def _aimed(self, search: Greedy, budget: float, meter: Meter) -> Trial:
        """The search's plan. Where the sheets cost it otherwise than it reckoned, it aims again."""
        rescuer, best = self.rescuer, self.rescuer.nothing
        aim, low, high = budget * (1 + 1e-9), 0.0, np.inf
        tried: dict[bytes, Trial] = {}
        for _ in range(_AIMS):
            outcome = search.plan(aim)
            if (choice := outcome.saved.tobytes()) not in tried:
                tried[choice] = rescuer.costed(search.network, outcome)
            trial = tried[choice]
            meter.part(0.2)(1)
            if fits(trial.cost, budget):
                best, low = rescuer.better(best, trial), aim
                if trial.cost >= 0.999 * outcome.cost:
                    break
            else:
                high = min(aim, outcome.cost) * (1 - 1e-6)
            aim = outcome.cost * budget / max(trial.cost, 1e-300) * (1 - 1e-6)
            if not low < aim < high:
                aim = (low + high) / 2 if np.isfinite(high) else 2 * low
        return best

    def _checked(self, method: str, proof: milp.Proof, budget: float) -> Found:
        rescuer = self.rescuer
        support, solution = rescuer.verified(proof.plan, budget)
        worth = float(rescuer.weights[rescuer.at_risk & ~solution.failed].sum())
        optimal = proof.optimal and not (solution.failed & proof.plan.saved).any()
        return Found(support, solution, method, bool(optimal), worth, proof.bound)


def _small(network: Network) -> bool:
    return len(network) <= _MILP_COMPANIES and network.matrix.nnz <= _MILP_HOLDINGS
