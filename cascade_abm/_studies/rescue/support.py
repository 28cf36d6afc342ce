"""The least support that keeps a chosen set of companies at their thresholds."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from ..._economy.arrays import Floats, Mask, entry_rows, with_data
from ..._economy.dynamics import net_assets
from ..._economy.linear import Solver
from ..._economy.solutions import Solution, best

_MARGIN = 1e-10
_INHERITED = 1e-14
_ATTEMPTS = 6


@dataclass(frozen=True, eq=False)
class Trial:
    """`saved` are among the companies that fail unaided; the rest of those pay their costs."""

    saved: Mask
    equity: Floats
    support: Floats

    @property
    def cost(self) -> float:
        return float(self.support.sum())


class Rescuer:
    """Only those who fail unaided are at risk, because support lowers nobody's value."""

    def __init__(self, unaided: Solution, weights: Floats) -> None:
        self.unaided, self.weights = unaided, weights
        books = self.books = unaided.books
        self.at_risk = unaided.failed & ~books.forced_failures
        self.rows = entry_rows(books.cross_holdings)
        self.nothing = Trial(np.zeros_like(self.at_risk), unaided.equity, np.zeros(len(weights)))

    def worth(self, trial: Trial) -> float:
        return float(self.weights[trial.saved].sum())

    def better(self, one: Trial, other: Trial) -> Trial:
        """The one that saves more, or as much for less."""
        lead = self.worth(one) - self.worth(other)
        tied = abs(lead) <= 1e-13 * self.worth(one)
        return one if (one.cost <= other.cost if tied else lead > 0) else other

    def lack(self, equity: Floats) -> Floats:
        """What each company needs to stand at its threshold, if it pays no failure cost."""
        books = self.books
        lack: Floats = books.equity_thresholds - books.cross_holdings @ equity - books.own_assets
        return lack

    def trial(self, saved: Mask, near: Trial | None = None, margin: Floats | float = 0.0) -> Trial:
        """Solve `V = max(V̲, CV + Dp)` for the saved, and `V = CV + Dp − β·f` for the others.

        That is the least `V` with everyone saved, and total support is `ĉ·V` plus a constant, so it
        solves the LP. Policy iteration finds it: hold some at their thresholds, solve, and revise.
        """
        books, matrix = self.books, self.books.cross_holdings
        net = net_assets(books.own_assets, books.failure_costs, self.unaided.failed & ~saved)
        equity = (near or self.nothing).equity
        held = saved & (self.lack(equity) + margin > 0)
        first = True
        while True:
            solver = Solver(with_data(matrix, matrix.data * ~held[self.rows]))
            equity = solver.solve(np.where(held, books.equity_thresholds + margin, net), equity)[0]
            lack = self.lack(equity) + margin
            # Values only rise after the first revision, so then the held set can only shrink.
            revised = (saved if first else held) & (lack > 0)
            if np.array_equal(revised, held):
                return Trial(saved, equity, np.where(held, lack, 0.0))
            held, first = revised, False

    def within_reach(self, budget: float) -> Trial:
        """Everyone saved, but for those who would need more than the budget even so."""
        trial = self.trial(self.at_risk)
        while (lost := ~fits(trial.support, budget)).any():
            trial = self.trial(trial.saved & ~lost, trial)
        return trial

    def verified(self, trial: Trial, budget: float) -> tuple[Floats, Solution]:
        """The support with a margin against rounding, and the best equilibrium that it gives.

        The margin grows until that equilibrium agrees with the trial, or the budget is spent.
        """
        books = self.books
        size = np.abs(trial.equity)
        terms = size + books.cross_holdings @ size + np.abs(books.own_assets)
        # A company inherits the rounding of all that it holds, however many holdings away.
        margin = _MARGIN * terms + _INHERITED * books.claims.linear_solver.solve(terms)[0]
        kept = trial.saved | ~self.unaided.failed
        padding = trial.saved
        for _ in range(_ATTEMPTS):
            padded = self.trial(padding, trial, margin)
            support = _within(budget, trial.support, padded.support)
            checked = best(books, books.own_assets + support, books.forced_failures)
            missed = checked.failed & kept
            if not missed.any() or padded.cost > budget:
                break
            padding, margin = padding | missed, margin * 10
        return support, checked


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
