"""Some draws, each an economy after its events, to be solved together."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ... import _tolerances as tolerances
from ..._economy.arrays import Floats, Ints, Mask
from ..._economy.debts import SolvencyState
from ..._economy.dynamics import classify, net_assets
from ..._economy.equations import Equations
from ..._economy.fixed_point import fixed_point
from ..._economy.sheets import BalanceSheets
from ..._economy.stacking import stack


@dataclass(frozen=True, eq=False)
class Batch:
    """Draws that share their sheets have a row of `assets` each. Other draws lie end to end, as one
    economy with one row. Either way, arguments and results have a row for each draw."""

    sheets: BalanceSheets
    assets: Floats
    parts: list[BalanceSheets] | None = None
    """Each draw's own sheets, if they differ. Here too, `assets` replace their own."""

    @staticmethod
    def of(parts: list[BalanceSheets]) -> Batch:
        sheets = stack(parts)
        return Batch(sheets, sheets.own_assets[np.newaxis], parts)

    def __len__(self) -> int:
        return len(self.assets if self.parts is None else self.parts)

    def take(self, chosen: Ints) -> Batch:
        if self.parts is None:
            return Batch(self.sheets, self.assets[chosen])
        parts = [self.parts[k] for k in chosen.tolist()]
        return Batch(stack(parts), self.rows(self.assets)[chosen].reshape(1, -1), parts)

    def rows(self, values: NDArray[Any]) -> NDArray[Any]:
        """Values in the layout of `assets`, with a row for each draw."""
        return np.broadcast_to(values, self.assets.shape).reshape(len(self), -1)

    def supported(self, support: Floats) -> Batch:
        """With this added to own assets: the same in every draw, or a row for each."""
        return replace(self, assets=(self.rows(self.assets) + support).reshape(self.assets.shape))

    @cached_property
    def solvency(self) -> SolvencyState:
        """The best equilibrium."""
        equations = Equations.of(self.sheets, self.assets)
        return equations.solvency(fixed_point(equations).equity)

    @property
    def failed(self) -> Mask:
        return self.rows(self.solvency.failed)

    @property
    def failed_alone(self) -> Mask:
        """Those of the failed who would fail even with their claims on others at book value."""
        sheets = self.sheets
        baseline = sheets.origin.baseline_equity
        equity = self.assets + sheets.claims.holdings_value(baseline, None)
        equity += sheets.claims.net_lending()
        alone: Mask = self.rows(classify(equity, sheets.failure_line, sheets.forced_failures))
        return self.failed & alone

    @property
    def lost_by_shareholders(self) -> Floats:
        values = self.sheets.claims.market_values(self.solvency.equity, self.solvency.forced)
        return self.rows(self.sheets.origin.baseline_market_values - values)

    @property
    def lost_by_creditors(self) -> Floats:
        return self.rows(self.sheets.claims.lost_by_creditors_of_each(self.solvency))

    @property
    def direct_losses(self) -> Floats:
        return self.rows(self.sheets.origin.own_assets - self.assets)

    @property
    def safe(self) -> Mask:
        """The draws in which nobody fails but the forced, near enough for a search."""
        sheets = self.sheets
        equity = self.held_up(np.where(sheets.forced_failures, -np.inf, sheets.failure_line))
        return np.logical_not((self.gaps(equity) > 0).any(axis=1))

    def held_up(self, stop_below: Floats | None = None) -> Floats:
        """Equity if only the forced count as failed, near enough for a search."""
        equations = Equations.of(self.sheets, self.assets, others_may_fail=False)
        return fixed_point(equations, tolerance=tolerances.ROUGH, stop_below=stop_below).equity

    def gaps(self, equity: Floats) -> Floats:
        """How far each company is below its threshold. Nothing can save the forced: they get −∞."""
        sheets = self.sheets
        return self.rows(np.where(sheets.forced_failures, -np.inf, sheets.failure_line) - equity)

    @cached_property
    def face_values(self) -> Floats:
        """Equity if shares pass on every loss, and all but the forced pay their debts in full."""
        sheets, forced = self.sheets, self.sheets.forced_failures
        calm = Equations.of(sheets, others_may_fail=False)
        lending = sheets.claims.net_lending(
            sheets.claims.debt_values(calm.solvency(sheets.origin.baseline_equity))
        )
        return sheets.claims.passed_on(
            net_assets(self.assets, sheets.failure_costs, forced) + lending
        )
