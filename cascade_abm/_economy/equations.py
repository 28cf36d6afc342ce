"""The equations `V = F(V)` whose solutions are equilibria. `fixed_point.py` solves them."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from .arrays import Floats, Mask, Matrix, matvec, without_rows
from .debts import SolvencyState
from .dynamics import classify, net_assets
from .sheets import BalanceSheets


@dataclass(frozen=True, eq=False)
class Equations:
    """`F(V) = C·e(V) + A·w(V) − L + Dp − β·f(V)`, or the `floor` where that is higher.

    `F` is monotone: no company's equity falls because another's rises. `assets` is one vector, or
    has a row for each of many draws of the same economy. Equity then has the same shape.
    """

    sheets: BalanceSheets
    assets: Floats
    """`Dp`, in place of the balance sheets' own."""
    forced: Mask | None
    """Who is forced to fail, or `None` for nobody."""
    failed: Mask
    """Who counts as failed whatever its equity. This includes the forced."""
    others_may_fail: bool = True
    floor: Floats | None = None
    """The equity below which support does not let each company fall. Only for one economy."""

    @staticmethod
    def of(
        sheets: BalanceSheets,
        assets: Floats | None = None,
        *,
        forced: Mask | None = None,
        failed: Mask | None = None,
        others_may_fail: bool = True,
        floor: Floats | None = None,
    ) -> Equations:
        """With the balance sheets' own assets and forced failures, unless others are given.

        Unlike the `forced`, those given as `failed` pay on their debts what the valuation says.
        """
        assets = sheets.own_assets if assets is None else assets
        forced = sheets.forced_failures if forced is None else forced
        failed = forced if failed is None else failed | forced
        some_forced = forced if forced.any() else None
        return Equations(sheets, assets, some_forced, failed, others_may_fail, floor)

    def of_draws(self, rows: Mask | int) -> Equations:
        """The equations of some of the draws, or of one."""
        return replace(self, assets=self.assets[rows])

    def given(self, failed: Mask) -> Equations:
        """The equations if exactly these companies have failed."""
        return replace(self, failed=failed, others_may_fail=False)

    def solvency(self, equity: Floats) -> SolvencyState:
        failed = self.failed
        if self.others_may_fail:
            failed = classify(equity, self.sheets.failure_line, failed)
        thresholds = self.sheets.equity_thresholds
        return SolvencyState(equity, thresholds, failed, self.forced, self.assets)

    def apply(self, equity: Floats) -> Floats:
        """`F(V)`."""
        unsupported = self._without_floor(equity)
        return unsupported if self.floor is None else np.maximum(unsupported, self.floor)

    def support(self, equity: Floats) -> Floats:
        """What each company must be given to stay at its floor, when equity is this."""
        assert self.floor is not None
        return np.maximum(self.floor - self._without_floor(equity), 0)

    def jacobian(self, equity: Floats) -> tuple[Matrix, bool]:
        """`dF/dV` for one economy, and whether it is exact as far as the next kink."""
        matrix, exact = self.sheets.claims.jacobian(self.solvency(equity))
        if self.floor is not None:
            matrix = without_rows(matrix, self._without_floor(equity) <= self.floor)
        return matrix, exact

    def regime(self, equity: Floats) -> Floats:
        """Which side of each kink of `F` every company of one economy is on.

        Between two points with the same regime, a piecewise linear `F` is linear.
        """
        claims, solvency = self.sheets.claims, self.solvency(equity)
        sides: list[Mask | Floats] = [solvency.failed, equity > 0, equity > solvency.thresholds]
        debt_values = claims.debt_values(solvency)
        if claims.debts is not None and debt_values is not None:
            slopes, exact = claims.debts.slopes(solvency, debt_values)
            sides += [debt_values > 0, slopes if exact else slopes > 0]
        if self.floor is not None:
            sides.append(self._without_floor(equity) <= self.floor)
        return np.array(sides, dtype=np.float64)

    def upper_bound(self) -> Floats:
        """Equity that no solution exceeds, if there is no floor."""
        claims, origin = self.sheets.claims, self.sheets.origin
        only_losses = claims is origin.claims and (self.assets <= origin.own_assets).all()
        if only_losses and self.assets.ndim == 1:
            return origin.baseline_equity
        equity = claims.passed_on(self.assets + claims.net_lending())
        if not claims.cross_holdings.nnz:
            return equity
        # Limited liability spares holders the negative values, which are no lower than these.
        spared = matvec(claims.cross_holdings, np.maximum(-equity, 0))
        return equity + claims.passed_on(spared) if spared.any() else equity

    def lower_bound(self) -> Floats:
        """Equity if all have failed and every claim is worthless, under limited liability."""
        nothing_repaid = self.sheets.claims.net_lending(np.zeros(len(self.failed)))
        return self.assets - self.sheets.failure_costs + nothing_repaid

    def _without_floor(self, equity: Floats) -> Floats:
        solvency, assets = self.solvency(equity), self.assets
        if self._failure_has_costs:
            assets = net_assets(assets, self.sheets.failure_costs, solvency.failed)
        return self.sheets.claims.worth(solvency) + assets

    @cached_property
    def _failure_has_costs(self) -> bool:
        return bool(self.sheets.failure_costs.any())
