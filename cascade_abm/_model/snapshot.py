"""A running economy at one moment, and every value that follows from it."""

from __future__ import annotations

from functools import cached_property

from .._economy.arrays import Floats, Mask, frozen
from .._economy.debts import SolvencyState
from .._economy.dynamics import net_assets
from .._economy.sheets import BalanceSheets


class Snapshot:
    """It is replaced at every change and never edited, so no cached value outlives its inputs.

    Arrays have an entry for each company, and are those that `State` documents under the same
    names. `support` is what the regulator added to own assets in the latest tick. It is kept only
    where there are debts, whose value may depend on it.
    """

    def __init__(
        self, sheets: BalanceSheets, equity: Floats, failed: Mask, support: Floats | None = None
    ) -> None:
        self.sheets, self.equity, self.failed, self.support = sheets, equity, failed, support

    @cached_property
    def share_values(self) -> Floats:
        return frozen(self.sheets.claims.share_values(self.equity, self.sheets.forced))

    @cached_property
    def market_values(self) -> Floats:
        return frozen(self.sheets.claims.market_values(self.equity, self.sheets.forced))

    @cached_property
    def holdings_value(self) -> Floats:
        return frozen(self.sheets.claims.holdings_value(self.equity, self.sheets.forced))

    @cached_property
    def solvency(self) -> SolvencyState:
        sheets = self.sheets
        assets = sheets.own_assets if self.support is None else sheets.own_assets + self.support
        thresholds = sheets.equity_thresholds
        return SolvencyState(self.equity, thresholds, self.failed, sheets.forced, assets)

    @cached_property
    def debt_values(self) -> Floats | None:
        claims = self.sheets.claims
        return None if claims.debts is None else claims.debt_values(self.solvency)

    @cached_property
    def net_lending(self) -> Floats | float:
        return self.sheets.claims.net_lending(self.debt_values)

    @property
    def worth(self) -> Floats:
        """What each company's claims on the others are worth, less its liabilities."""
        if self.sheets.claims.debts is None:
            return self.holdings_value
        return self.holdings_value + self.net_lending

    @property
    def outlook(self) -> Floats:
        sheets = self.sheets
        return self.worth + net_assets(sheets.own_assets, sheets.failure_costs, self.failed)

    @property
    def need(self) -> Floats:
        if self.sheets.claims.debts is None:
            return self.sheets.need_for_shares
        return frozen(self.sheets.need_for_shares - self.net_lending)
