"""Equilibria: the states in which `V = CV + Dp − β·f` and `f` agrees with `V`."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, Literal

import numpy as np

from .._errors import InputError
from .._text import count
from .arrays import Floats, Ints, Mask, dot, frozen, ratio
from .dynamics import classify, net_assets
from .economy import Economy
from .linear import Convergence

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True, eq=False, repr=False)
class Equilibrium:
    """Equity values `V` and the mask `failed`, in the order of `economy.names`."""

    economy: Economy
    equity: Floats
    failed: Mask
    convergence: Convergence
    """The method of the last linear solve, the iterations of all, and the final residual."""
    _rounds: tuple[Ints, ...] = field(default=())

    def __repr__(self) -> str:
        return f"<Equilibrium: {self.failed.sum():,} of {count(len(self.failed))} failed>"

    @property
    def market_values(self) -> Floats:
        return self.economy.outside_shares * self.equity

    @property
    def failed_names(self) -> list[str]:
        return self.economy._companies.pick(self.failed)

    @property
    def waves(self) -> list[list[str]]:
        """Who fails in each round of the best equilibrium. Forced failures come first."""
        return [self.economy._companies.pick(wave) for wave in self._rounds]

    @property
    def consistent(self) -> bool:
        """Whether exactly those in `failed` are below threshold. An orthant's need not be."""
        return bool(np.array_equal(self.failed, failures(self.economy, self.equity)))

    @property
    def value_lost(self) -> float:
        """All market value at the baseline, less that here."""
        return self.economy._baseline_total - dot(self.economy.outside_shares, self.equity)

    @property
    def distance_to_failure(self) -> Floats:
        """The fraction of its value that each company can lose; negative below the threshold."""
        thresholds = self.economy.equity_thresholds
        return ratio(self.equity - thresholds, np.maximum(abs(self.equity), abs(thresholds)), 0.0)

    def table(self) -> pd.DataFrame:
        """A row per company."""
        import pandas as pd

        waves = np.zeros(len(self.equity), dtype=np.int64)
        for number, wave in enumerate(self._rounds, start=1):
            waves[wave] = number
        columns = {
            "failed": self.failed,
            "wave": pd.arrays.IntegerArray(waves, waves == 0),
            "market_value": self.market_values,
            "threshold": self.economy.thresholds,
            "equity": self.equity,
            "equity_threshold": self.economy.equity_thresholds,
            "distance_to_failure": self.distance_to_failure,
        }
        return pd.DataFrame(columns, index=pd.Index(self.economy.names, name="company"))


def equilibrium(economy: Economy, which: Literal["best", "worst"] = "best") -> Equilibrium:
    """The equilibrium with the fewest failures, or with the most.

    Best: start with no failures, solve `V = CV + Dp − β·f`, add those now below threshold, and
    repeat until nobody is added. Worst: start with all failed, and remove. The map is monotone, so
    every other equilibrium lies between the two (Elliott, Golub and Jackson, 2014).
    """
    if which == "best":
        return best(economy, economy.own_assets, economy.forced_failures)
    if which != "worst":
        raise InputError(f"which is {which!r}. Give 'best' or 'worst'.")
    failed, equity, iterations = np.ones(len(economy.names), dtype=bool), None, 0
    while True:
        equity, how = _solve(economy, economy.own_assets, failed, equity)
        iterations += how.iterations
        still = failed & failures(economy, equity)
        if np.array_equal(still, failed):
            how = Convergence(how.method, iterations, how.residual)
            return Equilibrium(economy, frozen(equity), frozen(failed), how)
        failed = still


def best(
    economy: Economy, assets: Floats, forced: Mask, guess: Floats | None = None
) -> Equilibrium:
    """The best equilibrium with other assets, or other forced failures."""
    failed, equity, iterations = forced.copy(), guess, 0
    waves = [np.flatnonzero(forced)] if forced.any() else []
    if equity is None:
        equity = (economy._origin or economy).baseline_equity
    while True:
        equity, how = _solve(economy, assets, failed, equity)
        iterations += how.iterations
        wave = np.flatnonzero(failures(economy, equity) & ~failed)
        if not len(wave):
            how = Convergence(how.method, iterations, how.residual)
            return Equilibrium(economy, frozen(equity), frozen(failed), how, tuple(waves))
        waves.append(wave)
        failed[wave] = True


def orthant_equilibrium(economy: Economy, failed: Any = ()) -> Equilibrium:
    """Theorem 2's point: where values go if exactly these companies pay their failure costs.

    `failed` is names or a mask. `consistent` says whether the point lies in that orthant.
    """
    mask = failed_set(economy, failed)
    equity, how = _solve(economy, economy.own_assets, mask, None)
    return Equilibrium(economy, frozen(equity), frozen(mask), how)


def failed_set(economy: Economy, failed: Any) -> Mask:
    return economy._companies.mask(failed) | economy.forced_failures


def weakest(found: Equilibrium, most: int) -> Ints:
    """The survivors nearest to failure, but for those worth nothing, who have nothing to lose."""
    survivors = np.flatnonzero(~found.failed & (np.abs(found.equity) > 1e3 * found.economy._slack))
    return survivors[np.argsort(found.distance_to_failure[survivors], kind="stable")[:most]]


def failures(economy: Economy, equity: Floats) -> Mask:
    return classify(equity, economy._failure_line, economy.forced_failures)


def _solve(
    economy: Economy, assets: Floats, failed: Mask, guess: Floats | None
) -> tuple[Floats, Convergence]:
    return economy._solver.solve(net_assets(assets, economy.failure_costs, failed), guess)
