"""Finding equilibria: the states in which values sustain themselves, and `f` agrees with them."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from .arrays import Floats, Ints, Mask, dot, frozen, ratio
from .books import Books
from .dynamics import classify, net_assets
from .linear import Convergence


@dataclass(frozen=True, eq=False)
class Solution:
    """`Equilibrium` is the public face."""

    books: Books
    equity: Floats
    failed: Mask
    convergence: Convergence
    waves: tuple[Ints, ...] = ()

    @property
    def market_values(self) -> Floats:
        return self.books.claims.market_values(self.equity)

    @property
    def failed_names(self) -> list[str]:
        return self.books.companies.pick(self.failed)

    @property
    def value_lost(self) -> float:
        return self.books.baseline_total - dot(self.books.outside_shares, self.equity)

    @property
    def distance_to_failure(self) -> Floats:
        thresholds = self.books.equity_thresholds
        return ratio(self.equity - thresholds, np.maximum(abs(self.equity), abs(thresholds)), 0.0)

    def weakest(self, most: int) -> Ints:
        """The survivors nearest to failure, but for those worth nothing, who cannot lose."""
        survivors = np.flatnonzero(~self.failed & (np.abs(self.equity) > 1e3 * self.books.slack))
        return survivors[np.argsort(self.distance_to_failure[survivors], kind="stable")[:most]]


def best(
    books: Books,
    assets: Floats | None = None,
    forced: Mask | None = None,
    guess: Floats | None = None,
) -> Solution:
    """The best equilibrium, with the books' own assets and forced failures unless others are given.

    Start with no failures, solve, add those now below threshold, and repeat.
    """
    assets = books.own_assets if assets is None else assets
    failed = (books.forced_failures if forced is None else forced).copy()
    waves = [np.flatnonzero(failed)] if failed.any() else []
    equity, iterations = books.origin.baseline_equity if guess is None else guess, 0
    while True:
        equity, how = _solve(books, assets, failed, equity)
        iterations += how.iterations
        wave = np.flatnonzero(failures(books, equity) & ~failed)
        if not len(wave):
            how = replace(how, iterations=iterations)
            return Solution(books, frozen(equity), frozen(failed), how, tuple(waves))
        waves.append(wave)
        failed[wave] = True


def worst(books: Books) -> Solution:
    """Start with all failed, solve, remove those now above threshold, and repeat."""
    failed, equity, iterations = np.ones(len(books.names), dtype=bool), None, 0
    while True:
        equity, how = _solve(books, books.own_assets, failed, equity)
        iterations += how.iterations
        still = failed & failures(books, equity)
        if np.array_equal(still, failed):
            how = replace(how, iterations=iterations)
            return Solution(books, frozen(equity), frozen(failed), how)
        failed = still


def given_failures(books: Books, failed: Mask) -> Solution:
    """Where values go if exactly these companies have failed. It need be no equilibrium."""
    equity, how = _solve(books, books.own_assets, failed, None)
    return Solution(books, frozen(equity), frozen(failed), how)


def failures(books: Books, equity: Floats) -> Mask:
    return classify(equity, books.failure_line, books.forced_failures)


def _solve(
    books: Books, assets: Floats, failed: Mask, guess: Floats | None
) -> tuple[Floats, Convergence]:
    return books.claims.linear_solver.solve(net_assets(assets, books.failure_costs, failed), guess)
