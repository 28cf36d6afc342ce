"""Build the `PiecewiseLinearModel` that stands in for an economy while plans are chosen.

A valuation is asked only for values. From those we read, for each debtor, a straight ramp while it
has failed, a step when it is saved, and a ramp while it is healthy. That is the true shape of every
built-in valuation. Where it may not be, it still guides the search, and proofs rest on a relaxation
instead. Arrays have an entry for each company of the economy.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import sparse

from ... import _tolerances as tolerances
from ..._economy.arrays import Floats, Mask, Matrix, canonical_csr, column_sums, with_data
from ..._economy.equilibria import Equilibrium, best
from ..._traits import Trait, has_trait
from .model import Pieces, PiecewiseLinearModel

_FAR = 1e6  # times a company's size: beyond the end of any built-in ramp
_BISECTIONS = 75  # enough to get from there to the last digit


@dataclass(frozen=True, eq=False)
class _Ramps:
    """As a company rises from `start` by `width`, a unit of its debt gains `height`, evenly.

    A ramp of no width is a step, which is taken when the company is saved.
    """

    start: Floats
    width: Floats
    height: Floats

    @property
    def slope(self) -> Floats:
        return self.height / np.where(self.width > 0, self.width, 1)


class SurrogateBuilder:
    """Makes the model of one economy, and its relaxations, from the unaided equilibrium."""

    def __init__(self, unaided: Equilibrium, weights: Floats) -> None:
        self.unaided = unaided
        self.sheets = sheets = unaided._sheets
        self.forced = sheets.forced_failures
        # Support lowers nobody's value, so only those who fail unaided are at risk.
        self.at_risk = at_risk = unaided.failed & ~self.forced
        self.zeros = zeros = np.zeros(len(at_risk))
        self.has_loans = sheets.claims.creditors_at_risk and bool(sheets.loans.nnz)
        self.piecewise_linear = has_trait(type(sheets.valuation), Trait.PIECEWISE_LINEAR)
        self._linear = PiecewiseLinearModel(
            members=np.arange(len(at_risk)),
            matrix=sheets.cross_holdings,
            pieces=None,
            offset=zeros,
            at_risk=at_risk,
            shortfall=(sheets.equity_thresholds - unaided.equity) * at_risk,
            failure_costs=sheets.failure_costs * at_risk,
            weights=weights * at_risk,
            amplifies_to=zeros,
        )

    @cached_property
    def model(self) -> PiecewiseLinearModel:
        """The model that is nearest to the economy."""
        if not self.sheets.claims.limited_liability:
            return self._linear.pruned()
        return self._build(self._ramps if self.has_loans else [], self.zeros)

    @cached_property
    def exact(self) -> bool:
        """Whether what is proven of `model` is true of the economy."""
        return not (self.has_loans and self._inexact.any())

    def relaxation(self, budget: float) -> PiecewiseLinearModel:
        """A model in which every plan within the budget does at least as well as in the economy.

        A debt whose ramps are inexact is given the most that it could be worth, before and after
        its debtor is saved.
        """
        if self.exact:
            return self.model
        sheets, inexact = self.sheets, self._inexact
        highest = best(sheets, sheets.own_assets + budget).equity  # as if each got all the money
        unsaved = np.where(self.at_risk, np.minimum(highest, sheets.equity_thresholds), highest)
        low = self._max_values(unsaved, self.unaided.failed, budget)
        high = self._max_values(highest, self.forced, budget)
        ramps = [replace(ramp, height=ramp.height * ~inexact) for ramp in self._ramps]
        step = np.where(inexact, np.maximum(high - low, 0) * self.at_risk, ramps[-1].height)
        gained = np.maximum(low - self._values(self.unaided.equity, self.unaided.failed), 0)
        offset = sheets.loans @ (gained * inexact)
        return self._build([*ramps[:-1], replace(ramps[-1], height=step)], offset)

    def _values(self, equity: Floats, failed: Mask, support: Floats | float = 0.0) -> Floats:
        """What a unit of each company's debt is worth, if this much of its equity is support."""
        debts, solvency = self.sheets.claims.debts, self.unaided._solvency
        assert debts is not None
        assets = solvency.assets + support
        return debts.unit_values(solvency._replace(equity=equity, failed=failed, assets=assets))

    def _max_values(self, equity: Floats, failed: Mask, budget: float) -> Floats:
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
        size: Floats = np.abs(self.unaided.equity) + np.abs(self.sheets.equity_thresholds)
        return size + self.sheets.liabilities

    @cached_property
    def _ramps(self) -> list[_Ramps]:
        """The ramps while at risk and not saved, those while healthy, and the steps in between."""
        sheets, equity, failed = self.sheets, self.unaided.equity, self.unaided.failed
        healthy = np.where(self.at_risk, sheets.equity_thresholds, equity)
        end = np.maximum(healthy, sheets.origin.baseline_equity)
        if self.piecewise_linear:
            end += _FAR * self._size
        step = self._values(healthy, self.forced) - self._values(healthy, failed)
        return [
            self._ramps_between(equity, healthy, failed),
            self._ramps_between(healthy, end, self.forced),
            _Ramps(self.zeros, self.zeros, np.maximum(step, 0)),
        ]

    def _ramps_between(self, low: Floats, high: Floats, failed: Mask) -> _Ramps:
        """Find by bisection where, between two equities, each debt starts and stops gaining."""
        bottom, top = self._values(low, failed), self._values(high, failed)

        def equity_for(value: Floats) -> Floats:
            short, enough = low, high
            for _ in range(_BISECTIONS if (top > bottom).any() else 0):
                middle = (short + enough) / 2
                reached = self._values(middle, failed) >= value
                short, enough = np.where(reached, short, middle), np.where(reached, middle, enough)
            return enough

        start, end = equity_for(np.nextafter(bottom, np.inf)), equity_for(top)
        slack = tolerances.THRESHOLD_SLACK * self._size
        start = np.where(start - low <= slack, low, start)
        width = np.maximum(end - start, slack + tolerances.TINY)
        return _Ramps(start - self.unaided.equity, width, np.maximum(top - bottom, 0))

    @cached_property
    def _follows_assets(self) -> Mask:
        """Those whose debt, at a given equity, depends on how much of that is support."""
        equity, failed = self.unaided.equity, self.unaided.failed
        equities = equity, np.maximum(self.sheets.equity_thresholds, equity)
        moves = [self._values(V, failed, self._size) != self._values(V, failed) for V in equities]
        follows: Mask = moves[0] | moves[1]
        return follows

    @cached_property
    def _kinked(self) -> Mask:
        """Those whose debt does not gain evenly along a ramp, as may be under Rogers-Veraart."""
        kinked = np.zeros_like(self.at_risk)
        for ramp, failed in zip(self._ramps[:2], (self.unaided.failed, self.forced), strict=True):
            start = self.unaided.equity + ramp.start
            low, middle, high = (self._values(start + t * ramp.width, failed) for t in (0, 0.5, 1))
            kinked |= np.abs(middle - (low + high) / 2) > tolerances.NOISE
        return kinked

    @cached_property
    def _inexact(self) -> Mask:
        """The debtors whose ramps may understate what support can do."""
        sheets = self.sheets
        owing = column_sums(sheets.loans) > 0
        if not self.piecewise_linear:
            return owing
        # Support for one that stays failed can pay only if its shares gain along with its debt.
        solvent_failure = (sheets.equity_thresholds > 0) & ~self.forced
        may_pay = self._follows_assets & solvent_failure & (sheets.outside_shares < 1)
        inexact: Mask = owing & (may_pay | self._kinked)
        return inexact

    def _build(self, ramps: list[_Ramps], offset: Floats) -> PiecewiseLinearModel:
        """The model under limited liability, with a piece for shares and one for each ramp."""
        sheets, shares = self.sheets, self.sheets.cross_holdings
        # The part of a rise above 0 that reaches shareholders: none, if it is forced to fail.
        passing = sheets.claims.share_values(self.zeros + 1, self.forced)
        to_holders = (1 - sheets.outside_shares) * passing
        solvent_at = np.maximum(-self.unaided.equity, 0)
        matrices: list[Matrix] = [with_data(shares, shares.data * passing[shares.indices])]
        starts, widths, amplifies_to = [solvent_at], [self.zeros + np.inf], self.zeros
        for ramp in ramps:
            matrices.append(sheets.loans @ sparse.diags_array(ramp.slope))
            starts.append(ramp.start)
            widths.append(ramp.width)
            end = ramp.start + ramp.width
            shares_gain = end > solvent_at + tolerances.ROUNDING * self._size
            amplifies = column_sums(matrices[-1]) + to_holders * shares_gain > 1 + tolerances.NOISE
            amplifies &= (ramp.width > 0) & (ramp.height > tolerances.ROUNDING)
            amplifies &= ~(self._inexact & self._follows_assets)
            amplifies_to = np.maximum(amplifies_to, end * amplifies)
        matrix = canonical_csr(sparse.hstack(matrices))
        used = np.flatnonzero(column_sums(matrix))
        companies = np.arange(matrix.shape[1]) % len(passing)
        pieces = Pieces(companies, np.concatenate(starts), np.concatenate(widths))[used]
        model = replace(self._linear, matrix=matrix[:, used], pieces=pieces, offset=offset)
        return replace(model, amplifies_to=amplifies_to).pruned()
