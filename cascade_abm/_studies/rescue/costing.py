"""The least support that keeps a chosen set of companies at their thresholds.

The searches only choose. What a choice costs is worked out here, from the economy's own balance
sheets. Arrays have an entry for each company of the economy.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ... import _tolerances as tolerances
from ..._economy.arrays import Floats, Mask
from ..._economy.equations import Equations
from ..._economy.equilibria import Equilibrium, best
from ..._economy.fixed_point import fixed_point
from ..._economy.linear import Solver
from ..._progress import Progress
from .model import Candidate, PiecewiseLinearModel
from .program import Program
from .surrogate import SurrogateBuilder

_MOST_TOP_UPS = 50
_AMPLIFIER_MARGINS = 100


@dataclass(frozen=True, eq=False)
class CostedPlan:
    """A plan with the support that it takes on the balance sheets, before any safety margin."""

    saved: Mask
    """Some of those at risk. The rest of those fail, and pay their failure costs."""
    floors: Floats
    """The equity at which support holds each company, or −∞."""
    equity: Floats
    support: Floats
    least: bool = True
    """Whether it is proven that no less support saves these."""

    @property
    def cost(self) -> float:
        return float(self.support.sum())


class Costing:
    """Costs, compares and verifies the plans for one economy."""

    def __init__(self, unaided: Equilibrium, weights: Floats) -> None:
        self.unaided, self.weights, self.sheets = unaided, weights, unaided._sheets
        self.surrogate = SurrogateBuilder(unaided, weights)
        self.at_risk, zeros = self.surrogate.at_risk, self.surrogate.zeros
        self.no_support = CostedPlan(zeros > 0, zeros - np.inf, unaided.equity, zeros)
        self.seconds = 0.0
        """What costing one plan may take, in the rare case that it is a MILP."""
        self.progress = Progress()
        """It is updated while HiGHS runs, so that the user can cancel."""

    def benefit(self, plan: CostedPlan) -> float:
        return float(self.weights[plan.saved].sum())

    def attainable(self, bound: float) -> float:
        """A bound on the benefit of a plan, rounded down where companies are counted."""
        return float(np.floor(bound + tolerances.ROUGH)) if (self.weights == 1).all() else bound

    def better(self, one: CostedPlan, other: CostedPlan) -> CostedPlan:
        """The plan with more benefit, or as much for less."""
        lead = self.benefit(one) - self.benefit(other)
        tied = abs(lead) <= tolerances.ROUNDING * self.benefit(one)
        return one if (one.cost <= other.cost if tied else lead > 0) else other

    def cheapest(self, saved: Mask, guess: Floats | None = None) -> CostedPlan:
        """The cheapest way to save these: solve `V = max(V̲, F(V))` for them, and `V = F(V)` else.

        While no company passes on more than it gains, total support rises with `V`, and no `V`
        that saves them costs less. With amplifiers, it takes a linear program to say how high to
        hold each company. `guess` is equity to start from.
        """
        floors = np.where(saved, self.sheets.equity_thresholds, -np.inf)
        plain = self._hold(saved, floors, self.unaided.equity if guess is None else guess)
        if not (self.surrogate.has_loans and plain.support.any()):
            return plain
        model, exact = self.surrogate.model, self.surrogate.exact
        if not model.amplifies_to.any():
            return replace(plain, least=exact)
        program = self._program
        program.set_saved(saved[model.members])
        seconds = self.seconds if program.has_indicators else np.inf
        result = program.minimise(seconds, self.progress.update)
        if result.rise is None or result.support is None:
            return replace(plain, least=False)
        supported = (result.support > tolerances.NOISE * result.rise) & (model.amplifies_to > 0)
        amplifiers, baseline = model.members[supported], self.sheets.origin.baseline_equity
        targets = np.full(len(floors), -np.inf)
        targets[amplifiers] = self.unaided.equity[amplifiers] + result.rise[supported]
        # Bisection puts the end of a ramp just short of the baseline, if that is where it ends.
        targets = np.where(np.abs(targets - baseline) <= self._margin, baseline, targets)
        raised = self._hold(saved, np.maximum(floors, targets), plain.equity)
        plan = raised if raised.cost < plain.cost else plain
        agreed = plan.cost <= result.support.sum() * (1 + tolerances.ROUGH)
        least = exact and result.optimal and agreed and model.best_case.converged
        return replace(plan, least=least)

    def cost_candidate(self, model: PiecewiseLinearModel, candidate: Candidate) -> CostedPlan:
        """`cheapest` for a plan that was chosen in a model, whose values are the first guess."""
        guess = self.unaided.equity.copy()
        guess[model.members] += model.rise(candidate.inflow, candidate.saved)
        return self.cheapest(self.in_economy(model, candidate.saved), guess)

    def in_economy(self, model: PiecewiseLinearModel, chosen: Mask) -> Mask:
        """A choice among a model's companies, as one among all those at risk."""
        saved = np.zeros_like(self.at_risk)
        saved[model.members] = chosen
        return saved & self.at_risk

    def is_least(self, plan: CostedPlan) -> bool:
        """Whether no less support saves the same companies, if need be by the relaxation."""
        if plan.least or self.surrogate.exact:
            return plan.least
        relaxed = self.surrogate.relaxation(plan.cost)
        bound = relaxed.solve_exactly(plan.saved[relaxed.members])
        meets_bound = plan.cost <= bound.cost * (1 + tolerances.NOISE)
        return meets_bound and bound.converged and not relaxed.amplifies_to.any()

    def verify(self, plan: CostedPlan, budget: float) -> tuple[Floats, Equilibrium]:
        """The support with a margin against rounding, and the best equilibrium that it gives."""
        if not plan.saved.any():
            return self.no_support.support, self.unaided
        padded = self._hold(plan.saved, self._padded(plan.floors), plan.equity)
        support = _within(budget, plan.support, padded.support)
        return support, best(self.sheets, self.sheets.own_assets + support)

    @cached_property
    def _program(self) -> Program:
        """The program for the least support. Its objective is scaled to suit HiGHS."""
        program = Program(self.surrogate.model)
        sizes = program.max_support[program.max_support > 0]
        scale = np.sqrt(sizes.max() * np.median(sizes))
        program.set_objective(program.s, program.max_support / scale)
        return program

    def _padded(self, floors: Floats) -> Floats:
        """The floors with the safety margin.

        An amplifier gets a larger one, so that those whom it just saves need no support of their
        own. It gets none above the baseline, where a run starts: nobody may depend on that.
        """
        baseline = np.maximum(self.sheets.origin.baseline_equity, floors)
        amplified = np.minimum(floors + _AMPLIFIER_MARGINS * self._margin, baseline)
        at_threshold = np.abs(floors - self.sheets.equity_thresholds) <= self._margin
        return np.where(at_threshold, floors + self._margin, amplified)

    @cached_property
    def _margin(self) -> Floats:
        """How far above its threshold each company must be held for rounding not to fail it."""
        sheets = self.sheets
        size = np.maximum(np.abs(self.unaided.equity), np.abs(sheets.equity_thresholds))
        terms = sheets.claims.size_of_terms(size) + np.abs(sheets.own_assets)
        # A company inherits the rounding of all that it holds, however many holdings away.
        inherited = Solver(sheets.cross_holdings).solve(terms)[0]
        return tolerances.SAFETY_MARGIN * terms + tolerances.LAST_DIGITS * inherited

    def _hold(self, saved: Mask, floors: Floats, guess: Floats) -> CostedPlan:
        """The support that holds companies at these floors, while those not saved stay failed."""
        sheets, claims, failed = self.sheets, self.sheets.claims, self.unaided.failed & ~saved
        support = self.no_support.support
        lifts = np.maximum(floors - self.unaided.equity, 0)
        # A user's valuation may think less of support than of other equity, and so call for more.
        may_need_more = claims.limited_liability and not self.surrogate.piecewise_linear
        for _ in range(_MOST_TOP_UPS if may_need_more else 1):
            assets = sheets.own_assets + support
            start = claims.book_values(assets + lifts) if claims.limited_liability else guess
            equations = Equations.of(sheets, assets, floor=floors).given(failed)
            equity = fixed_point(equations, start).equity
            lack = equations.support(equity)
            support = support + lack
            if (lack <= self._margin / 1_000).all():
                break
        return CostedPlan(saved, floors, equity, support)


def _within(budget: float, bare: Floats, padded: Floats) -> Floats:
    """The support with as much of its margin as the budget leaves room for."""
    support = padded
    if padded.sum() > budget:
        room = max(budget - bare.sum(), 0) / max(padded.sum() - bare.sum(), tolerances.TINY)
        support = bare + room * (padded - bare)
    while support.sum() > budget:
        support = support * (budget / support.sum() * (1 - np.finfo(float).eps))
    return support


def fits(cost: float, budget: float) -> bool:
    """Whether a cost is within the budget, but for the rounding of each."""
    return cost <= budget * (1 + 2 * tolerances.LAST_DIGITS)
