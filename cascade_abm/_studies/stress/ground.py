"""Where companies stand before a shock, and what each passes on when it takes a loss."""

from __future__ import annotations

import copy
from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from ..._economy.arrays import Floats, Ints, Mask, canonical_csr, safe_divide
from ..._economy.debts import SolvencyState
from ..._economy.equations import Equations
from ..._economy.equilibria import solve
from ..._economy.linear import Solver
from ..._economy.sheets import BalanceSheets
from ..._errors import InputError
from .groups import Groups

NEGLIGIBLE = 1e-15
"""A loss below this fraction of a company's size is rounding."""
NEGLIGIBLE_WRITE_DOWN = 1e-14


@dataclass
class Hits:
    """The companies that some cascades have reached: an entry for each cascade and company."""

    cascade: Ints
    company: Ints
    direct: Floats
    """The fall in its own assets."""
    forced: Mask
    loss: Floats
    """The fall in its equity so far, with any failure cost."""
    failed: Mask

    def __len__(self) -> int:
        return len(self.company)

    def __getitem__(self, chosen: Ints | Mask | slice) -> Hits:
        return Hits(*(column[chosen] for column in vars(self).values()))

    @staticmethod
    def joined(parts: list[Hits]) -> Hits:
        columns = zip(*(vars(part).values() for part in parts), strict=True)
        return Hits(*map(np.concatenate, columns))


class Ground:
    """The best equilibrium, as the ground on which shocks land.

    A company passes a loss to its shareholders until their stake is gone, and to its creditors as
    the valuation writes its debt down.

    Losses on shares need not be followed to the end. If what waits to be passed on is at most
    `θ·weight`, company i has at most `θ·reach[i]` to come, with `reach = C(I − C)⁻¹·weight`. Once
    that fits in every company's room, nobody else fails, and all that waits ends with outside
    shareholders. So both the failures and the value lost are exact.
    """

    def __init__(self, sheets: BalanceSheets, as_if: Mask | None = None) -> None:
        """Those in `as_if` count as forced to their holders and lenders, but not to outsiders."""
        self.sheets, claims = sheets, sheets.claims
        self.as_if = np.zeros_like(sheets.forced_failures) if as_if is None else as_if
        self.forced = sheets.forced_failures | self.as_if
        self.base = base = solve(Equations.of(sheets, forced=self.forced))
        self.equity, self.failed, self.costs = base.equity, base.failed, sheets.failure_costs
        self.cushion = np.where(base.failed, np.inf, base.equity - sheets.failure_line)
        """The loss beyond which each company fails."""
        self.margin = np.maximum(base.equity - sheets.equity_thresholds, 0)
        """The same, with no allowance for rounding."""
        self.unbreakable = False
        self.linear = not claims.limited_liability
        """Whether shareholders bear every loss, which allows shortcuts."""
        self.stake = claims.share_values(base.equity, self.forced)
        self.debts = None if self.linear else claims.debts
        self.shares = claims.cross_holdings
        self.loans = self.debts.loans if self.debts and self.debts.loans.nnz else None
        links = [self.shares] if self.loans is None else [self.shares, self.loans]
        self.outlets = canonical_csr(sparse.vstack([matrix.T for matrix in links]))
        """A row with the holders of each company, and then one with the lenders to each."""
        self.groups = Groups(self.shares if self.loans is None else self.shares + self.loans)
        weight = np.abs(base.equity) + np.abs(sheets.equity_thresholds) + self.costs
        self.weight = weight + (1e-12 * weight.max() or 1.0)
        solver = claims.linear_solver if self.linear else Solver(self.shares)
        self.reach = self.shares @ solver.solve(self.weight)[0] * (1 + 1e-9)
        if self.debts is not None:
            self._unit_values = self.debts.unit_values(base._solvency)
            really = base._solvency._replace(forced=sheets.forced_failures)
            self._outside_values = self.debts.outside_values(really)
        self.safe, self.alarm = self._limits(self.groups)

    def hits(self, cascade: Ints, company: Ints) -> Hits:
        """These companies, as yet unharmed."""
        direct, loss = np.zeros((2, len(company)))
        return Hits(cascade, company, direct, self.forced[company], loss, self.failed[company])

    def share_loss(self, company: Ints, loss: Floats, forced: Mask) -> Floats:
        """What the shareholders of these companies lose, given their losses of equity."""
        if self.linear:
            return loss
        stake = self.stake[company]
        borne = np.minimum(loss, stake)
        return borne if self.debts is None else np.where(forced, stake, borne)

    def write_down(self, hits: Hits) -> Floats:
        """The fall in what a unit of each one's debt is worth to a lender in the network."""
        if self.debts is None:
            return np.zeros(len(hits))
        now = self.debts.unit_values(self._solvency(hits), hits.company)
        return self._unit_values[hits.company] - now

    def owing(self, further: Floats) -> Mask:
        """Which of these changes in a write-down are to be passed on."""
        if (further < -1e-9).any():
            raise InputError(
                "The valuation has no best equilibrium: a debt must never be worth less when its "
                "debtor's equity is higher."
            )
        return further > NEGLIGIBLE_WRITE_DOWN

    def creditors_loss(self, hits: Hits) -> Floats:
        """What each one's creditors outside the network have lost."""
        if self.debts is None:
            return np.zeros(len(hits))
        return self.debts.owed_outside[hits.company] * self._outside_write_down(hits)

    def passed_on(self, hits: Hits) -> Floats:
        """What each one's shareholders and creditors have lost, inside the network and out."""
        total = self.share_loss(hits.company, hits.loss, hits.forced) + self.creditors_loss(hits)
        if self.debts is not None:
            total += self.debts.owed_inside[hits.company] * self.write_down(hits)
        return total

    def borne_outside(self, hits: Hits) -> Floats:
        """What each one's own outside shareholders and creditors have lost."""
        on_shares = self.share_loss(hits.company, hits.loss, hits.forced)
        return self.sheets.outside_shares[hits.company] * on_shares + self.creditors_loss(hits)

    def as_if_forced(self, hits: Hits) -> Mask:
        """Those whose holders and lenders would lose no more if they were forced to fail."""
        forced = replace(hits, forced=hits.failed)
        on_shares = [self.share_loss(h.company, h.loss, h.forced) for h in (hits, forced)]
        on_loans = [self.write_down(h) for h in (hits, forced)]
        alike: Mask = hits.failed & (on_shares[0] == on_shares[1]) & (on_loans[0] == on_loans[1])
        return alike

    def bearable(self, hits: Hits) -> Floats:
        """The `θ` that each has room for."""
        if not self.shares.nnz:
            return np.full(len(hits), np.inf)
        return np.maximum(
            safe_divide(self._room(hits), self.reach[hits.company], np.inf), NEGLIGIBLE
        )

    def solve(self, everyone: Hits) -> None:
        """Take a hit on every company to its end, by solving the whole network."""
        sheets, assets = self.sheets, self.sheets.own_assets - everyone.direct
        if self.linear and self.unbreakable:
            everyone.loss = sheets.claims.linear_solver.solve(everyone.direct)[0]
            return
        found = solve(Equations.of(sheets, assets, forced=everyone.forced, failed=everyone.failed))
        everyone.loss = self.equity - found.equity
        everyone.failed = self.failed if self.unbreakable else found.failed

    def after_failure_of(self, company: int) -> tuple[Ground, float]:
        """The equilibrium once this company has failed as if it were forced.

        With it comes what its outside creditors are spared, because it is not really forced.
        """
        as_if = self.as_if.copy()
        as_if[company] = True
        after = Ground(self.sheets, as_if)
        if after.debts is None or after._outside_values is None:
            return after, 0.0
        if_forced = after.debts.outside_values(after.base._solvency)
        assert if_forced is not None
        spared = after._outside_values[company] - if_forced[company]
        return after, float(after.debts.owed_outside[company] * spared)

    def without_failures(self) -> Ground:
        """The same, but no further company fails however much it loses."""
        other = copy.copy(self)
        other.unbreakable, other.cushion = True, np.full(len(self.cushion), np.inf)
        return other

    def as_one_group(self) -> Ground:
        other = copy.copy(self)
        other.groups = Groups(self.groups.links, as_one=True)
        other.safe, other.alarm = self._limits(other.groups)
        return other

    def _room(self, hits: Hits) -> Floats:
        """The further loss that each would simply pass to its shareholders."""
        limit = np.where(hits.failed, np.inf, self.cushion[hits.company])
        if self.linear:
            return limit - hits.loss
        stake = self.stake[hits.company]
        if self.debts is not None:
            stake = np.where(hits.forced, 0, stake)
        limit = np.maximum(np.minimum(limit, stake), hits.loss)
        # A debt's value never rises with a loss, so if it holds at the limit, it holds throughout.
        return np.where(self._pay_alike(hits, replace(hits, loss=limit)), limit - hits.loss, 0)

    def _solvency(self, hits: Hits) -> SolvencyState:
        sheets, company = self.sheets, hits.company
        equity, assets = self.equity[company] - hits.loss, sheets.own_assets[company] - hits.direct
        return SolvencyState(
            equity, sheets.equity_thresholds[company], hits.failed, hits.forced, assets
        )

    def _outside_write_down(self, hits: Hits) -> Floats:
        if self.debts is None or self._outside_values is None:
            return self.write_down(hits)
        really = replace(hits, forced=hits.forced & ~self.as_if[hits.company])
        now = self.debts.outside_values(self._solvency(really), hits.company)
        assert now is not None
        return self._outside_values[hits.company] - now

    def _pay_alike(self, one: Hits, other: Hits) -> Mask:
        if self.debts is None:
            return np.ones(len(one), dtype=bool)
        alike: Mask = self.write_down(one) == self.write_down(other)
        if self._outside_values is not None:
            alike &= self._outside_write_down(one) == self._outside_write_down(other)
        return alike

    def _limits(self, groups: Groups) -> tuple[Floats, Floats]:
        """`safe`, a `θ` for which all of a group have room, and `alarm`, the loss that ends it."""
        everyone = np.arange(len(self.equity))
        unharmed, safe = self.hits(everyone, everyone), np.ones(len(groups.sizes))
        np.minimum.at(safe, groups.of, self.bearable(unharmed))
        return safe, self._room(unharmed) - safe[groups.of] * self.reach
