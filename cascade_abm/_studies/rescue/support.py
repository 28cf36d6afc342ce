"""The least support that keeps a chosen set of companies at their thresholds.

The searches only choose. What a choice costs is worked out here, from the economy's own books.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from ..._economy.arrays import Floats, Mask
from ..._economy.dynamics import net_assets
from ..._economy.solutions import Solution, best
from .network import Network, Outcome, hold_linear
from .survey import survey

_MARGIN = 1e-10
_INHERITED = 1e-14
_ATTEMPTS = 6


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

    def __init__(self, unaided: Solution, weights: Floats) -> None:
        self.unaided, self.weights, self.books = unaided, weights, unaided.books
        self.at_risk = unaided.failed & ~self.books.forced_failures
        zeros = np.zeros(len(weights))
        self.nothing = Trial(np.zeros_like(self.at_risk), zeros - np.inf, unaided.equity, zeros)

    @cached_property
    def network(self) -> Network:
        return survey(self.unaided, self.weights)

    def spread(self, network: Network, chosen: Mask) -> Mask:
        """A choice among a network's companies, as one among all."""
        everyone = np.zeros_like(self.at_risk)
        everyone[network.members] = chosen
        return everyone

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
        """Solve `V = max(V̲, F(V))` for the saved, and `V = F(V)` for the others.

        That is the least `V` with all of them saved. Total support is `ĉ·V` plus a constant, so it
        is the least support too.
        """
        floors = np.where(saved, self.books.equity_thresholds, -np.inf)
        return self._hold(saved, floors, self.unaided.equity if guess is None else guess)

    def costed(self, network: Network, outcome: Outcome) -> Trial:
        """The trial of a choice that was made in a network."""
        guess = self.unaided.equity.copy()
        guess[network.members] += network.rise(outcome.inflow, outcome.saved)
        return self.trial(self.spread(network, outcome.saved), guess)

    def verified(self, trial: Trial, budget: float) -> tuple[Floats, Solution]:
        """The support with a margin against rounding, and the best equilibrium that it gives.

        The margin grows until that equilibrium agrees with the trial, or the budget is spent.
        """
        if not trial.saved.any():
            return self.nothing.support, self.unaided
        books, floors, margin = self.books, trial.floors, self._margin
        for _ in range(_ATTEMPTS):
            padded = self._hold(trial.saved, floors + margin, trial.equity)
            support = _within(budget, trial.support, padded.support)
            checked = best(books, books.own_assets + support)
            missed = checked.failed & (trial.saved | ~self.unaided.failed)
            if not missed.any() or padded.cost > budget:
                break
            floors = np.where(missed, np.maximum(floors, books.equity_thresholds), floors)
            margin = margin * 10
        return support, checked

    @cached_property
    def _margin(self) -> Floats:
        books = self.books
        size = np.maximum(np.abs(self.unaided.equity), np.abs(books.equity_thresholds))
        terms = books.claims.size_of_terms(size) + np.abs(books.own_assets)
        # A company inherits the rounding of all that it holds, however many holdings away.
        return _MARGIN * terms + _INHERITED * books.claims.linear_solver.solve(terms)[0]

    def _hold(self, saved: Mask, floors: Floats, guess: Floats) -> Trial:
        books = self.books
        net = net_assets(books.own_assets, books.failure_costs, self.unaided.failed & ~saved)
        return Trial(saved, floors, *hold_linear(books.cross_holdings, net, floors, guess))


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
