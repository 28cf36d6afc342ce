"""The least support that keeps a chosen set of companies at their thresholds.

The searches only choose. What a choice costs is worked out here, from the economy's own sheets.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from ..._economy.arrays import Floats, Mask
from ..._economy.equations import Equations
from ..._economy.equilibria import Equilibrium, best
from ..._economy.fixed_point import fixed_point
from ..._economy.linear import Solver
from .network import EXACT, Network, Outcome
from .program import Program
from .survey import Survey

_MARGIN = 1e-10
_INHERITED = 1e-14
_ATTEMPTS = 6
_TOP_UPS = 50


@dataclass(frozen=True, eq=False)
class Trial:
    """`saved` are among the companies that fail unaided; the rest of those pay their costs."""

    saved: Mask
    floors: Floats
    """The equity at which support holds each company, or −∞."""
    equity: Floats
    support: Floats
    least: bool = True
    """Whether it is proven that no less support saves these."""

    @property
    def cost(self) -> float:
        return float(self.support.sum())


class Rescuer:
    """Only those who fail unaided are at risk, because support lowers nobody's value."""

    def __init__(self, unaided: Equilibrium, weights: Floats) -> None:
        self.unaided, self.weights, self.sheets = unaided, weights, unaided._sheets
        self.at_risk = unaided.failed & ~self.sheets.forced_failures
        zeros = np.zeros(len(weights))
        self.nothing = Trial(np.zeros_like(self.at_risk), zeros - np.inf, unaided.equity, zeros)
        self.survey = Survey(unaided, weights)
        self.seconds = 0.0
        """What one trial may take, in the rare case that it is a MILP."""
        self.meanwhile: Callable[[], None] = lambda: None

    def spread(self, network: Network, chosen: Mask) -> Mask:
        """A choice among a network's companies, as one among all."""
        everyone = np.zeros_like(self.at_risk)
        everyone[network.members] = chosen
        return everyone & self.at_risk

    def worth(self, trial: Trial) -> float:
        return float(self.weights[trial.saved].sum())

    def attainable(self, bound: float) -> float:
        """A bound on the worth of a plan, rounded down where companies are counted."""
        return float(np.floor(bound + 1e-6)) if (self.weights == 1).all() else bound

    def better(self, one: Trial, other: Trial) -> Trial:
        """The one that saves more, or as much for less."""
        lead = self.worth(one) - self.worth(other)
        tied = abs(lead) <= 1e-13 * self.worth(one)
        return one if (one.cost <= other.cost if tied else lead > 0) else other

    def trial(self, saved: Mask, guess: Floats | None = None) -> Trial:
        """The cheapest way to save these: solve `V = max(V̲, F(V))` for them, and `V = F(V)` else.

        While no company passes on more than it gains, total support rises with `V`, and no `V`
        that saves them costs less. With levers, it takes a linear program to say how high to hold
        each company.
        """
        floors = np.where(saved, self.sheets.equity_thresholds, -np.inf)
        plain = self._hold(saved, floors, self.unaided.equity if guess is None else guess)
        if not (self.survey.has_loans and plain.support.any()):
            return plain
        network, least = self.survey.network, self.survey.exact
        if not network.levers.any():
            return replace(plain, least=least)
        program = self._program
        program.fix(saved[network.members])
        answer = program.minimise(self.seconds if program.gated else np.inf, self.meanwhile)
        if answer.rise is None or answer.support is None:
            return replace(plain, least=False)
        given = (answer.support > 1e-9 * answer.rise) & (network.levers > 0)
        levers, baseline = network.members[given], self.sheets.origin.baseline_equity
        wanted = np.full(len(floors), -np.inf)
        wanted[levers] = self.unaided.equity[levers] + answer.rise[given]
        # A ramp that ends at the baseline is read a hair short of it.
        wanted = np.where(np.abs(wanted - baseline) <= self._margin, baseline, wanted)
        floors = np.maximum(floors, wanted)
        found = min(plain, self._hold(saved, floors, plain.equity), key=lambda trial: trial.cost)
        agreed = found.cost <= answer.support.sum() * (1 + 1e-6)
        return replace(
            found, least=least and answer.finished and agreed and network.ceiling.settled
        )

    def proven(self, trial: Trial) -> bool:
        """Whether no less support saves the same companies."""
        if trial.least or self.survey.exact:
            return trial.least
        generous = self.survey.generous(trial.cost)
        bound = generous.settle(trial.saved[generous.members], generous.gift, EXACT)
        enough = trial.cost <= bound.cost * (1 + 1e-9)
        return enough and bound.settled and not generous.levers.any()

    @cached_property
    def _program(self) -> Program:
        program = Program(self.survey.network)
        sizes = program.caps[program.caps > 0]
        program.aim(program.s, program.caps / np.sqrt(sizes.max() * np.median(sizes)))
        return program

    def costed(self, network: Network, outcome: Outcome) -> Trial:
        """The trial of a choice that was made in a network."""
        guess = self.unaided.equity.copy()
        guess[network.members] += network.rise(outcome.inflow, outcome.saved)
        return self.trial(self.spread(network, outcome.saved), guess)

    def verified(self, trial: Trial, budget: float) -> tuple[Floats, Equilibrium]:
        """The support with a margin against rounding, and the best equilibrium that it gives.

        The margin grows until that equilibrium agrees with the trial, or the budget is spent.
        """
        if not trial.saved.any():
            return self.nothing.support, self.unaided
        sheets, floors = self.sheets, trial.floors
        margin = self._margin
        for _ in range(_ATTEMPTS):
            padded = self._hold(trial.saved, self._padded(floors, margin), trial.equity)
            support = _within(budget, trial.support, padded.support)
            checked = best(sheets, sheets.own_assets + support)
            missed = checked.failed & (trial.saved | ~self.unaided.failed)
            if not missed.any() or padded.cost > budget:
                break
            floors = np.where(missed, np.maximum(floors, sheets.equity_thresholds), floors)
            margin = margin * 10
        return support, checked

    def _padded(self, floors: Floats, margin: Floats) -> Floats:
        """A lever gets more, so that those whom it just lifts need no crumbs of their own.

        It gets none above the baseline, where a run starts: nobody may depend on that.
        """
        baseline = np.maximum(self.sheets.origin.baseline_equity, floors)
        levers = np.minimum(floors + 100 * margin, baseline)
        at_threshold = np.abs(floors - self.sheets.equity_thresholds) <= margin
        return np.where(at_threshold, floors + margin, levers)

    @cached_property
    def _margin(self) -> Floats:
        sheets = self.sheets
        size = np.maximum(np.abs(self.unaided.equity), np.abs(sheets.equity_thresholds))
        terms = sheets.claims.size_of_terms(size) + np.abs(sheets.own_assets)
        # A company inherits the rounding of all that it holds, however many holdings away.
        return _MARGIN * terms + _INHERITED * Solver(sheets.cross_holdings).solve(terms)[0]

    def _hold(self, saved: Mask, floors: Floats, guess: Floats) -> Trial:
        sheets, claims, failed = self.sheets, self.sheets.claims, self.unaided.failed & ~saved
        support = self.nothing.support
        lifts = np.maximum(floors - self.unaided.equity, 0)
        # A user's valuation may think less of support than of other equity, and so call for more.
        for _ in range(
            1 if self.survey.piecewise_linear or not claims.limited_liability else _TOP_UPS
        ):
            assets = sheets.own_assets + support
            start = claims.book_values(assets + lifts) if claims.limited_liability else guess
            equations = Equations.of(sheets, assets, floor=floors).given(failed)
            equity = fixed_point(equations, start).equity
            lack = equations.support(equity)
            support = support + lack
            if (lack <= 1e-3 * self._margin).all():
                break
        return Trial(saved, floors, equity, support)


def _within(budget: float, bare: Floats, padded: Floats) -> Floats:
    """As much of the margin as the budget leaves room for."""
    support = padded
    if padded.sum() > budget:
        room = max(budget - bare.sum(), 0) / max(padded.sum() - bare.sum(), 1e-300)
        support = bare + room * (padded - bare)
    while support.sum() > budget:
        support = support * (budget / support.sum() * (1 - 2e-16))
    return support


def fits(cost: Any, budget: float) -> Any:
    """Whether a cost is within the budget, but for rounding."""
    return cost <= budget * (1 + 2e-14)
