"""Finding equilibria: the states in which values sustain themselves, and `f` agrees with them."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from .arrays import Floats, Ints, Mask, frozen, ratio
from .books import Books
from .debts import Standing
from .dynamics import classify, net_assets
from .linear import Convergence
from .losses import Losses, split_losses
from .settling import Settling

_STEPS_BETWEEN_LOOKS = 4


@dataclass(frozen=True, eq=False)
class Solution:
    """`Equilibrium` is the public face."""

    books: Books
    equity: Floats
    failed: Mask
    convergence: Convergence
    assets: Floats
    forced: Mask
    rounds: tuple[Ints, ...] | None = ()
    """The waves, or `None` if they are to be worked out when they are asked for."""

    @cached_property
    def waves(self) -> tuple[Ints, ...]:
        """Who fails in each round, when only those of earlier rounds count as failed."""
        if self.rounds is not None:
            return self.rounds
        start = _upper_bound(self.books, self.assets)
        return _by_waves(self.books, self.assets, self.forced, self.forced, start).waves

    @property
    def standing(self) -> Standing:
        thresholds = self.books.equity_thresholds
        return Standing(self.equity, thresholds, self.failed, _if_any(self.forced), self.assets)

    @cached_property
    def debt_values(self) -> Floats | None:
        return self.books.claims.debt_values(self.standing)

    @property
    def market_values(self) -> Floats:
        return self.books.claims.market_values(self.equity, self.forced)

    @property
    def failed_names(self) -> list[str]:
        return self.books.companies.pick(self.failed)

    @property
    def value_lost(self) -> float:
        return self.lost_by_shareholders + self.lost_by_creditors

    @property
    def lost_by_shareholders(self) -> float:
        left = self.books.claims.total_market_value(self.equity, self.forced)
        return self.books.baseline_total - left

    @property
    def lost_by_creditors(self) -> float:
        return self.books.claims.lost_by_creditors(self.standing, self.debt_values)

    @property
    def losses(self) -> Losses:
        books = self.books
        return split_losses(
            books,
            self.standing,
            self.value_lost,
            shock=float((books.origin.own_assets - books.own_assets).sum()),
            support=float((self.assets - books.own_assets).sum()),
        )

    @property
    def distance_to_failure(self) -> Floats:
        thresholds = self.books.equity_thresholds
        return ratio(self.equity - thresholds, np.maximum(abs(self.equity), abs(thresholds)), 0.0)


def best(
    books: Books,
    assets: Floats | None = None,
    forced: Mask | None = None,
    guess: Floats | None = None,
    *,
    failed: Mask | None = None,
) -> Solution:
    """The best equilibrium, with the books' own assets and forced failures unless others are given.

    `failed` are known to fail: unlike the `forced`, they pay on their debts what the valuation
    says. Under limited liability, `guess` must be at or above the answer.
    """
    assets = books.own_assets if assets is None else assets
    forced = books.forced_failures if forced is None else forced
    failed = forced if failed is None else failed | forced
    if not books.claims.limited_liability:
        start = books.origin.baseline_equity if guess is None else guess
        return _by_waves(books, assets, forced, failed, start)
    start = _upper_bound(books, assets) if guess is None else guess
    return _settled(Settling(books, assets, _if_any(forced), failed), start, downward=True)


def worst(books: Books) -> Solution:
    """Start with all failed, solve, remove those now above threshold, and repeat."""
    assets, forced = books.own_assets, books.forced_failures
    failed, equity, iterations = np.ones(len(assets), dtype=bool), None, 0
    if books.claims.limited_liability:
        nothing_back = books.claims.net_lending(np.zeros(len(assets)))
        start = net_assets(assets, books.failure_costs, failed) + nothing_back
        return _settled(Settling(books, assets, _if_any(forced), forced), start, downward=False)
    while True:
        equity, how = _solve(books, assets, forced, failed, equity)
        iterations += how.iterations
        still = failed & failures(books, equity)
        if np.array_equal(still, failed):
            how = replace(how, iterations=iterations)
            return Solution(books, frozen(equity), frozen(failed), how, assets, forced)
        # Values only rise from here, so single steps find most recoveries, far more cheaply.
        while not np.array_equal(still, failed):
            failed = still
            settling = Settling(books, assets, None, failed, others_may_fail=False)
            for _ in range(_STEPS_BETWEEN_LOOKS):
                equity = settling.image(equity)
            still = failed & failures(books, equity)


def given_failures(books: Books, failed: Mask) -> Solution:
    """Where values go if exactly these companies have failed. It need be no equilibrium."""
    assets, forced = books.own_assets, books.forced_failures
    equity, how = _solve(books, assets, forced, failed, None)
    return Solution(books, frozen(equity), frozen(failed), how, assets, forced)


def failures(books: Books, equity: Floats) -> Mask:
    return classify(equity, books.failure_line, books.forced_failures)


def _by_waves(books: Books, assets: Floats, forced: Mask, failed: Mask, equity: Floats) -> Solution:
    """Solve, add those now below threshold, and repeat."""
    failed, iterations = failed.copy(), 0
    waves = [np.flatnonzero(failed)] if failed.any() else []
    while True:
        equity, how = _solve(books, assets, forced, failed, equity)
        iterations += how.iterations
        wave = np.flatnonzero((equity < books.failure_line) & ~failed)
        if not len(wave):
            how = replace(how, iterations=iterations)
            return Solution(
                books, frozen(equity), frozen(failed), how, assets, forced, tuple(waves)
            )
        waves.append(wave)
        failed[wave] = True


def _solve(
    books: Books, assets: Floats, forced: Mask, failed: Mask, guess: Floats | None
) -> tuple[Floats, Convergence]:
    """The highest values that sustain themselves when exactly these companies have failed."""
    claims = books.claims
    if not claims.limited_liability:
        net = net_assets(assets, books.failure_costs, failed) + claims.net_lending()
        return claims.linear_solver.solve(net, guess)
    settling = Settling(books, assets, _if_any(forced), failed, others_may_fail=False)
    return settling.settle(_upper_bound(books, assets) if guess is None else guess, downward=True)


def _settled(settling: Settling, start: Floats, *, downward: bool) -> Solution:
    """Failures are found on the way, which is several times quicker than a solve for each wave."""
    books = settling.books
    equity, how = settling.settle(start, downward=downward)
    failed = frozen(settling.standing(equity).failed)
    forced = np.zeros_like(failed) if settling.forced is None else settling.forced
    rounds = None if downward else ()
    return Solution(books, frozen(equity), failed, how, settling.assets, forced, rounds)


def _upper_bound(books: Books, assets: Floats) -> Floats:
    origin = books.origin
    if books.claims is origin.claims and (assets <= origin.own_assets).all():
        return origin.baseline_equity
    return books.claims.book_values(assets)


def _if_any(mask: Mask) -> Mask | None:
    return mask if mask.any() else None
