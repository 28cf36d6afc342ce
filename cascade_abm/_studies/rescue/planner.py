"""The search for a rescue, from the quickest method to the slowest. Budgets share its work."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ... import _tolerances as tolerances
from ..._economy.arrays import Floats
from ..._economy.equilibria import Equilibrium
from ..._progress import Progress
from . import milp
from .bound import max_benefit
from .costing import CostedPlan, Costing, fits
from .greedy import GreedySearch
from .milp import Incumbent
from .model import PiecewiseLinearModel

_MILP_COMPANIES = 3_000
_MILP_HOLDINGS = 30_000
_MOST_TARGETS = 8
_AGREEMENT = 0.999  # a true cost above this share of the model's leaves nothing worth spending


@dataclass(frozen=True, eq=False)
class VerifiedPlan:
    """A plan's final support, and the best equilibrium that it gives."""

    support: Floats
    equilibrium: Equilibrium
    method: str
    optimal: bool
    benefit: float
    """Of those who are saved in `equilibrium`."""
    bound: float
    """No plan within the budget has more benefit than this."""

    @property
    def cost(self) -> float:
        return float(self.support.sum())

    @property
    def gap(self) -> float:
        return 0.0 if self.optimal else max(self.bound - self.benefit, 0.0)


class Planner:
    """Finds one economy's plans. `weights` is the benefit of saving each company."""

    def __init__(self, unaided: Equilibrium, weights: Floats, method: str) -> None:
        self.costing, self.method = Costing(unaided, weights), method
        self._searches: list[GreedySearch] = []
        self._plans: list[VerifiedPlan] = []
        self._previous = self.costing.no_support

    def plan(self, budget: float | None, seconds: float, progress: Progress) -> VerifiedPlan:
        """The best plan that is found for a budget, if the MILP may take this many seconds."""
        progress.update()
        self.costing.seconds, self.costing.progress = seconds, progress
        method, incumbent = self._search(budget, seconds, progress.part(0.95))
        plan = self._verify(method, incumbent, np.inf if budget is None else budget)
        expected = self.costing.benefit(incumbent.plan)
        if budget and plan.benefit < expected * (1 - tolerances.ROUNDING):
            # The plan took the whole budget, and with no margin rounding has undone it.
            _, safer = self._search(budget * (1 - tolerances.ROUGH), 0, progress.part(0))
            other = self._verify(method, Incumbent(safer.plan, incumbent.bound), budget)
            plan = other if other.benefit > plan.benefit else plan
        self._plans.append(plan)
        progress.update(1)
        return plan

    def curve(self, budgets: list[float], seconds: float, progress: Progress) -> list[VerifiedPlan]:
        """A plan for each budget, in rising order. None is worse than any other that it affords."""
        plans = []
        for done, budget in enumerate(budgets):
            share = 1 / (len(budgets) - done)
            plans.append(self.plan(budget, seconds / len(budgets), progress.part(share)))
        # A bound for one budget holds for every smaller one.
        bounds = np.minimum.accumulate([plan.bound for plan in plans[::-1]])[::-1]
        for i, budget in enumerate(budgets):
            best = max((p for p in self._plans if p.cost <= budget), key=lambda p: p.benefit)
            plan = replace(best, optimal=False) if best.benefit > plans[i].benefit else plans[i]
            plans[i] = replace(plan, bound=float(bounds[i]))
        return plans

    @cached_property
    def _full_rescue(self) -> CostedPlan:
        return self.costing.cheapest(self.costing.at_risk)

    def _search(
        self, budget: float | None, seconds: float, progress: Progress
    ) -> tuple[str, Incumbent]:
        """The method that was needed, and its plan."""
        costing = self.costing
        if budget == 0 or not costing.at_risk.any():
            return "exact", Incumbent(costing.no_support, 0.0, True)
        if budget is None:
            return self._without_choice(self._full_rescue)
        model = costing.surrogate.relaxation(budget).affordable(budget)
        slack = tolerances.ROUGH * budget + tolerances.ACCEPTABLE * model.shortfall.sum()
        if model.best_case.cost <= budget + slack:
            everyone = model.at_risk.sum() == costing.at_risk.sum()
            plan = self._full_rescue if everyone else costing.cost_candidate(model, model.best_case)
            # A company whose failure is free may not be worth its support.
            if fits(plan.cost, budget) and costing.weights[plan.saved].all():
                return self._without_choice(plan)
        model = model.pruned()
        small = len(model) <= _MILP_COMPANIES and model.matrix.nnz <= _MILP_HOLDINGS
        proving = self.method == "milp" or (self.method == "auto" and small)
        plan = self._greedy_plan(budget, progress.part(0.2 if proving and seconds else 0.9))
        incumbent = Incumbent(plan, costing.attainable(max_benefit(model, budget)))
        if proving:
            incumbent = milp.solve(costing, model, budget, incumbent, seconds, progress.part(1))
        self._previous = incumbent.plan
        return "milp" if proving else "greedy", incumbent

    def _without_choice(self, plan: CostedPlan) -> tuple[str, Incumbent]:
        """What `_search` returns for a plan that saves all who could be saved."""
        least = self.costing.is_least(plan)
        return "exact" if least else "greedy", Incumbent(plan, self.costing.benefit(plan), least)

    def _greedy_plan(self, budget: float, progress: Progress) -> CostedPlan:
        """The best of the greedy searches' plans and the previous budget's."""
        if not self._searches:
            models, preparing = self._greedy_models(), progress.part(0.9)
            self._searches = [
                GreedySearch(model, preparing.part(1 / (len(models) - done)))
                for done, model in enumerate(models)
            ]
        best = self._previous if fits(self._previous.cost, budget) else self.costing.no_support
        for search in self._searches:
            best = self.costing.better(best, self._fit_to_budget(search, budget, progress))
        return best

    def _greedy_models(self) -> list[PiecewiseLinearModel]:
        """The model; and if the full rescue raises amplifiers, one that raises them as far.

        The greedy search only holds companies at thresholds, so it sees no other use for those.
        """
        model = self.costing.surrogate.model
        if not model.amplifies_to.any():
            return [model]
        rises = (self._full_rescue.floors - self.costing.unaided.equity)[model.members]
        return [model, model.raised_to(rises)] if (rises > model.shortfall).any() else [model]

    def _fit_to_budget(self, search: GreedySearch, budget: float, progress: Progress) -> CostedPlan:
        """The search's best plan whose true cost is within the budget.

        The model may put a plan's cost too high or too low. The search is then given another
        target in place of the budget: one scaled by the error, or failing that found by bisection.
        """
        costing, best = self.costing, self.costing.no_support
        target, low, high = budget * (1 + tolerances.NOISE), 0.0, np.inf
        costed: dict[bytes, CostedPlan] = {}
        for _ in range(_MOST_TARGETS):
            candidate = search.plan(target)
            if (choice := candidate.saved.tobytes()) not in costed:
                costed[choice] = costing.cost_candidate(search.model, candidate)
            plan = costed[choice]
            progress.part(0.2).update(1)
            just_under = candidate.cost * (1 - tolerances.ROUGH)
            if fits(plan.cost, budget):
                best, low = costing.better(best, plan), target
                if plan.cost >= _AGREEMENT * candidate.cost:
                    break
            else:
                high = min(target * (1 - tolerances.ROUGH), just_under)
            target = just_under * budget / max(plan.cost, tolerances.TINY)
            if not low < target < high:
                target = (low + high) / 2 if np.isfinite(high) else 2 * low
        return best

    def _verify(self, method: str, incumbent: Incumbent, budget: float) -> VerifiedPlan:
        """Solve the plan's equilibrium. A proof stands only if nobody fails there unexpectedly."""
        costing = self.costing
        support, solved = costing.verify(incumbent.plan, budget)
        benefit = float(costing.weights[costing.at_risk & ~solved.failed].sum())
        unexpected = solved.failed & (incumbent.plan.saved | ~costing.unaided.failed)
        optimal = bool(incumbent.optimal and not unexpected.any())
        return VerifiedPlan(support, solved, method, optimal, benefit, incumbent.bound)
