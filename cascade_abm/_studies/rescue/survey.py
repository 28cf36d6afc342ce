"""From an economy that has failed unaided to the `Network` that a rescue searches.

A valuation is asked only for values. From those we read, for each debtor, a straight ramp while it
has failed, a step when it is saved, and a ramp while it is healthy. That is the true shape of every
built-in valuation. Where it may not be, it still guides the search, and proofs rest on a more
generous network instead.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import sparse

from ..._economy.arrays import Floats, Mask, Matrix, canonical_csr, column_sums, with_data
from ..._economy.equilibria import Equilibrium, best
from ..._traits import Trait, has_trait
from .network import Network, Pieces

_HALVINGS = 75
_FAR = 1e6  # times a company's size: beyond the end of any built-in ramp


@dataclass(frozen=True, eq=False)
class _Ramps:
    """Over a range of rises, each company's debt gains `height`, evenly. No width is a step."""

    start: Floats
    width: Floats
    height: Floats

    @property
    def slope(self) -> Floats:
        return self.height / np.where(self.width > 0, self.width, 1)


class Survey:
    def __init__(self, unaided: Equilibrium, weights: Floats) -> None:
        self.unaided, self.sheets = unaided, unaided._sheets
        sheets, self.debts = self.sheets, self.sheets.claims.debts
        self.at_risk = at_risk = unaided.failed & ~sheets.forced_failures
        self.zeros = zeros = np.zeros(len(at_risk))
        self.has_loans = sheets.claims.creditors_at_risk and bool(sheets.loans.nnz)
        self.piecewise_linear = has_trait(type(sheets.valuation), Trait.PIECEWISE_LINEAR)
        self._linear = Network(
            members=np.arange(len(at_risk)),
            matrix=sheets.cross_holdings,
            pieces=None,
            gift=zeros,
            at_risk=at_risk,
            gap=(sheets.equity_thresholds - unaided.equity) * at_risk,
            failure_costs=sheets.failure_costs * at_risk,
            weights=weights * at_risk,
            levers=zeros,
        )

    @cached_property
    def network(self) -> Network:
        """The economy as nearly as it is known."""
        if not self.sheets.claims.limited_liability:
            return self._linear.involved()
        return self._with(self._ramps if self.has_loans else [], self.zeros)

    @cached_property
    def exact(self) -> bool:
        return not (self.has_loans and self._doubtful.any())

    def generous(self, budget: float) -> Network:
        """A network that allows all that the economy does with this budget."""
        if self.exact:
            return self.network
        sheets, doubtful = self.sheets, self._doubtful
        highest = best(sheets, sheets.own_assets + budget).equity  # as if each got all the money
        before_saved = np.where(
            self.at_risk, np.minimum(highest, sheets.equity_thresholds), highest
        )
        low = self._most_value(before_saved, self.unaided.failed, budget)
        high = self._most_value(highest, self._failed_after, budget)
        ramps = [replace(ramp, height=ramp.height * ~doubtful) for ramp in self._ramps]
        step = np.where(doubtful, np.maximum(high - low, 0) * self.at_risk, ramps[-1].height)
        gained = np.maximum(low - self._values(self.unaided.equity, self.unaided.failed), 0)
        gift = sheets.loans @ (gained * doubtful)
        return self._with([*ramps[:-1], replace(ramps[-1], height=step)], gift)

    @property
    def _failed_after(self) -> Mask:
        return self.sheets.forced_failures

    def _values(self, equity: Floats, failed: Mask, given: Floats | float = 0.0) -> Floats:
        assert self.debts is not None
        solvency = self.unaided._solvency
        assets = solvency.assets + given
        return self.debts.unit_values(
            solvency._replace(equity=equity, failed=failed, assets=assets)
        )

    def _most_value(self, equity: Floats, failed: Mask, budget: float) -> Floats:
        """The most that debts can be worth at this equity, however much of it is support.

        That is with none, with all the budget, or where own assets or claims change sign.
        """
        assets = self.unaided._solvency.assets
        claims = equity + self.sheets.liabilities - assets
        amounts = 0.0, budget, np.clip(-assets, 0, budget), np.clip(claims, 0, budget)
        most: Floats = np.max([self._values(equity, failed, given) for given in amounts], axis=0)
        return most

    @cached_property
    def _size(self) -> Floats:
        sheets = self.sheets
        size: Floats = np.abs(self.unaided.equity) + np.abs(sheets.equity_thresholds)
        return size + sheets.liabilities

    @cached_property
    def _ramps(self) -> list[_Ramps]:
        """While at risk and not saved; once saved, or never at risk; and the step in between."""
        sheets, now, failed = self.sheets, self.unaided.equity, self.unaided.failed
        edge = np.where(self.at_risk, sheets.equity_thresholds, now)
        end = (
            np.maximum(edge, sheets.origin.baseline_equity)
            + _FAR * self._size * self.piecewise_linear
        )
        step = self._values(edge, self._failed_after) - self._values(edge, failed)
        return [
            self._ramp(now, edge, failed),
            self._ramp(edge, end, self._failed_after),
            _Ramps(self.zeros, self.zeros, np.maximum(step, 0)),
        ]

    def _ramp(self, low: Floats, high: Floats, failed: Mask) -> _Ramps:
        bottom, top = self._values(low, failed), self._values(high, failed)

        def reaches(value: Floats) -> Floats:
            short, enough = low, high
            for _ in range(_HALVINGS if (top > bottom).any() else 0):
                middle = (short + enough) / 2
                there = self._values(middle, failed) >= value
                short, enough = np.where(there, short, middle), np.where(there, middle, enough)
            return enough

        start, end = reaches(np.nextafter(bottom, 2)), reaches(top)
        start = np.where(start - low <= 1e-13 * self._size, low, start)
        width = np.maximum(end - start, 1e-13 * self._size + 1e-300)
        return _Ramps(start - self.unaided.equity, width, np.maximum(top - bottom, 0))

    @cached_property
    def _follows_assets(self) -> Mask:
        """Those whose debt, at a given equity, depends on how much of that is support."""
        sheets, failed = self.sheets, self.unaided.failed
        equities = self.unaided.equity, np.maximum(sheets.equity_thresholds, self.unaided.equity)
        moves = [self._values(V, failed, self._size) != self._values(V, failed) for V in equities]
        follows: Mask = moves[0] | moves[1]
        return follows

    @cached_property
    def _bent(self) -> Mask:
        """Those whose debt does not gain evenly along a ramp, as may be under Rogers-Veraart."""
        bent = np.zeros(len(self.zeros), dtype=bool)
        statuses = self.unaided.failed, self._failed_after
        for ramp, failed in zip(self._ramps[:2], statuses, strict=True):
            start = self.unaided.equity + ramp.start
            low, middle, high = (self._values(start + t * ramp.width, failed) for t in (0, 0.5, 1))
            bent |= np.abs(middle - (low + high) / 2) > 1e-9
        return bent

    @cached_property
    def _doubtful(self) -> Mask:
        """Debtors whose ramps may understate what support can do."""
        sheets = self.sheets
        owing = column_sums(sheets.loans) > 0
        if not self.piecewise_linear:
            return owing
        # Support for one that stays failed can pay only if its shares gain along with its debt.
        solvent_failure = (sheets.equity_thresholds > 0) & ~sheets.forced_failures
        may_pay = self._follows_assets & solvent_failure & (sheets.outside_shares < 1)
        doubtful: Mask = owing & (may_pay | self._bent)
        return doubtful

    def _with(self, ramps: list[_Ramps], gift: Floats) -> Network:
        """The network with limited liability, and these ramps in the worth of loans."""
        sheets, shares = self.sheets, self.sheets.cross_holdings
        # The part of a rise above 0 that reaches shareholders: none, if it is forced to fail.
        passing = sheets.claims.share_values(self.zeros + 1, sheets.forced_failures)
        held = (1 - sheets.outside_shares) * passing
        solvent = np.maximum(-self.unaided.equity, 0)
        matrices: list[Matrix] = [with_data(shares, shares.data * passing[shares.indices])]
        starts, widths, levers = [solvent], [self.zeros + np.inf], self.zeros
        for ramp in ramps:
            matrices.append(sheets.loans @ sparse.diags_array(ramp.slope))
            starts.append(ramp.start)
            widths.append(ramp.width)
            end = ramp.start + ramp.width
            passed_on = column_sums(matrices[-1]) + held * (end > solvent + 1e-12 * self._size)
            lever = (passed_on > 1 + 1e-9) & (ramp.width > 0) & (ramp.height > 1e-12)
            levers = np.maximum(levers, end * (lever & ~(self._doubtful & self._follows_assets)))
        matrix = canonical_csr(sparse.hstack(matrices))
        used = np.flatnonzero(column_sums(matrix))
        pieces = Pieces(
            used % len(held), np.concatenate(starts)[used], np.concatenate(widths)[used]
        )
        network = replace(self._linear, matrix=matrix[:, used], pieces=pieces, gift=gift)
        return replace(network, levers=levers).involved()
