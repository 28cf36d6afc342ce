"""Finding equilibria: the states in which values sustain themselves, and `f` agrees with them."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from .arrays import Floats, Ints, Mask, frozen, safe_divide
from .debts import SolvencyState
from .dynamics import classify, net_assets
from .linear import Convergence
from .losses import Losses, split_losses
from .settling import Settling
from .sheets import BalanceSheets

_STEPS_BETWEEN_LOOKS = 4


@dataclass(frozen=True, eq=False)
class Solution:
    """`Equilibrium` is the public face."""

    sheets: BalanceSheets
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
        start = _upper_bound(self.sheets, self.assets)
        return _by_waves(self.sheets, self.assets, self.forced, self.forced, start).waves

    @property
    def solvency(self) -> SolvencyState:
        thresholds = self.sheets.equity_thresholds
        return SolvencyState(
            self.equity, thresholds, self.failed, _if_any(self.forced), self.assets
        )

    @cached_property
    def debt_values(self) -> Floats | None:
        return self.sheets.claims.debt_values(self.solvency)

    @property
    def market_values(self) -> Floats:
        return self.sheets.claims.market_values(self.equity, self.forced)

    @property
    def failed_names(self) -> list[str]:
        return self.sheets.companies.pick(self.failed)

    @property
    def value_lost(self) -> float:
        return self.lost_by_shareholders + self.lost_by_creditors

    @property
    def lost_by_shareholders(self) -> float:
        left = self.sheets.claims.total_market_value(self.equity, self.forced)
        return self.sheets.baseline_total - left

    @property
    def lost_by_creditors(self) -> float:
        return self.sheets.claims.lost_by_creditors(self.solvency, self.debt_values)

    @property
    def losses(self) -> Losses:
        sheets = self.sheets
        return split_losses(
            sheets,
            self.solvency,
            self.value_lost,
            shock=float((sheets.origin.own_assets - sheets.own_assets).sum()),
            support=float((self.assets - sheets.own_assets).sum()),
        )

    @property
    def distance_to_failure(self) -> Floats:
        thresholds = self.sheets.equity_thresholds
        return safe_divide(
            self.equity - thresholds, np.maximum(abs(self.equity), abs(thresholds)), 0.0
        )


def best(
    sheets: BalanceSheets,
    assets: Floats | None = None,
    forced: Mask | None = None,
    guess: Floats | None = None,
    *,
    failed: Mask | None = None,
) -> Solution:
    """The best equilibrium, with the economy's assets and forced failures unless others are given.

    `failed` are known to fail: unlike the `forced`, they pay on their debts what the valuation
    says. Under limited liability, `guess` must be at or above the answer.
    """
    assets = sheets.own_assets if assets is None else assets
    forced = sheets.forced_failures if forced is None else forced
    failed = forced if failed is None else failed | forced
    if not sheets.claims.limited_liability:
        start = sheets.origin.baseline_equity if guess is None else guess
        return _by_waves(sheets, assets, forced, failed, start)
    start = _upper_bound(sheets, assets) if guess is None else guess
    return _settled(Settling(sheets, assets, _if_any(forced), failed), start, downward=True)


def worst(sheets: BalanceSheets) -> Solution:
    """Start with all failed, solve, remove those now above threshold, and repeat."""
    assets, forced = sheets.own_assets, sheets.forced_failures
    failed, equity, iterations = np.ones(len(assets), dtype=bool), None, 0
    if sheets.claims.limited_liability:
        nothing_back = sheets.claims.net_lending(np.zeros(len(assets)))
        start = net_assets(assets, sheets.failure_costs, failed) + nothing_back
        return _settled(Settling(sheets, assets, _if_any(forced), forced), start, downward=False)
    while True:
        equity, how = _solve(sheets, assets, forced, failed, equity)
        iterations += how.iterations
        still = failed & failures(sheets, equity)
        if np.array_equal(still, failed):
            how = replace(how, iterations=iterations)
            return Solution(sheets, frozen(equity), frozen(failed), how, assets, forced)
        # Values only rise from here, so single steps find most recoveries, far more cheaply.
        while not np.array_equal(still, failed):
            failed = still
            settling = Settling(sheets, assets, None, failed, others_may_fail=False)
            for _ in range(_STEPS_BETWEEN_LOOKS):
                equity = settling.image(equity)
            still = failed & failures(sheets, equity)


def given_failures(sheets: BalanceSheets, failed: Mask) -> Solution:
    """Where values go if exactly these companies have failed. It need be no equilibrium."""
    assets, forced = sheets.own_assets, sheets.forced_failures
    equity, how = _solve(sheets, assets, forced, failed, None)
    return Solution(sheets, frozen(equity), frozen(failed), how, assets, forced)


def failures(sheets: BalanceSheets, equity: Floats) -> Mask:
    return classify(equity, sheets.failure_line, sheets.forced_failures)


def _by_waves(
    sheets: BalanceSheets, assets: Floats, forced: Mask, failed: Mask, equity: Floats
) -> Solution:
    """Solve, add those now below threshold, and repeat."""
    failed, iterations = failed.copy(), 0
    waves = [np.flatnonzero(failed)] if failed.any() else []
    while True:
        equity, how = _solve(sheets, assets, forced, failed, equity)
        iterations += how.iterations
        wave = np.flatnonzero((equity < sheets.failure_line) & ~failed)
        if not len(wave):
            how = replace(how, iterations=iterations)
            return Solution(
                sheets, frozen(equity), frozen(failed), how, assets, forced, tuple(waves)
            )
        waves.append(wave)
        failed[wave] = True


def _solve(
    sheets: BalanceSheets, assets: Floats, forced: Mask, failed: Mask, guess: Floats | None
) -> tuple[Floats, Convergence]:
    """The highest values that sustain themselves when exactly these companies have failed."""
    claims = sheets.claims
    if not claims.limited_liability:
        net = net_assets(assets, sheets.failure_costs, failed) + claims.net_lending()
        return claims.linear_solver.solve(net, guess)
    settling = Settling(sheets, assets, _if_any(forced), failed, others_may_fail=False)
    return settling.settle(_upper_bound(sheets, assets) if guess is None else guess, downward=True)


def _settled(settling: Settling, start: Floats, *, downward: bool) -> Solution:
    """Failures are found on the way, which is several times quicker than a solve for each wave."""
    sheets = settling.sheets
    equity, how = settling.settle(start, downward=downward)
    failed = frozen(settling.solvency(equity).failed)
    forced = np.zeros_like(failed) if settling.forced is None else settling.forced
    rounds = None if downward else ()
    return Solution(sheets, frozen(equity), failed, how, settling.assets, forced, rounds)


def _upper_bound(sheets: BalanceSheets, assets: Floats) -> Floats:
    origin = sheets.origin
    if sheets.claims is origin.claims and (assets <= origin.own_assets).all():
        return origin.baseline_equity
    return sheets.claims.book_values(assets)


def _if_any(mask: Mask) -> Mask | None:
    return mask if mask.any() else None
