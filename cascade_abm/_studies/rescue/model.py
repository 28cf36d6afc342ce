"""The model in which plans are chosen: how far each company rises, and what that gives others.

Everything is measured from the unaided equilibrium. With `δ` the rise in equity and `y` the saved,

    δ = inflow + β·y + support,        inflow = matrix @ passed(δ, y) + offset,

and a saved company has `δ ≥ shortfall`. Every valuation is put in this form, so one search serves
them all. Arrays have an entry for each of the model's companies, or for each piece. Where several
plans are tried at once, they have a row for each plan.
"""

from __future__ import annotations

from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from ... import _tolerances as tolerances
from ..._economy.arrays import Floats, Ints, Mask, Matrix, canonical_csr, entry_rows, sum_by
from ..._economy.linear import solve_with_floor

_ROUNDS_BEFORE_DIRECT_SOLVE = 60
_MOST_ROUNDS_IN_A_SEARCH = 300
_MOST_ROUNDS_IN_A_PROOF = 20_000


@dataclass(frozen=True, eq=False)
class Pieces:
    """The linear pieces of what companies pass on to their holders and lenders as they rise.

    A piece passes on what its company rises between `start` and `start + width`. One of no width
    is a step: it passes on 1 when its company is saved.
    """

    company: Ints
    start: Floats
    width: Floats

    def __getitem__(self, which: Any) -> Pieces:
        return Pieces(self.company[which], self.start[which], self.width[which])

    @cached_property
    def steps(self) -> Mask:
        steps: Mask = self.width == 0
        return steps


@dataclass(frozen=True, eq=False)
class Candidate:
    """A plan with the inflow and support that the model gives it, or a row for each of several."""

    saved: Mask
    inflow: Floats
    support: Floats
    converged: bool = False

    @property
    def cost(self) -> float:
        return float(self.support.sum())

    def __getitem__(self, rows: Any) -> Candidate:
        return Candidate(self.saved[rows], self.inflow[rows], self.support[rows])


@dataclass(frozen=True, eq=False)
class PiecewiseLinearModel:
    """The equations above. `shortfall`, `failure_costs` and `weights` are 0 unless `at_risk`."""

    members: Ints
    """Each company's index in the economy."""
    matrix: Matrix
    """What each company (row) gains from a unit passed on by each piece (column)."""
    pieces: Pieces | None
    """None without limited liability, where each company passes on its whole rise."""
    offset: Floats
    """Inflow that comes at no cost. It is 0 except in a relaxation."""
    at_risk: Mask
    """Who fails unaided and could be saved."""
    shortfall: Floats
    """How far each company's unaided equity is below its threshold."""
    failure_costs: Floats
    weights: Floats
    """The benefit of saving each company."""
    amplifies_to: Floats
    """The rise up to which a company may pass on more than it gains, as under DebtRank.

    A company for which this is above 0 is an *amplifier*. Without any, the cheapest plan holds
    companies at their thresholds and no higher.
    """

    def __len__(self) -> int:
        return len(self.members)

    @cached_property
    def need(self) -> Floats:
        """The inflow and support that save a company, given that it then pays no failure cost."""
        return self.shortfall - self.failure_costs

    @cached_property
    def _saving_inflow(self) -> Floats:
        return np.where(self.at_risk, self.need, np.inf)

    @cached_property
    def sources(self) -> Ints:
        """The company behind each column of the matrix."""
        return np.arange(len(self)) if self.pieces is None else self.pieces.company

    @cached_property
    def links(self) -> Matrix:
        """Who gains from whom, as a square matrix."""
        if self.pieces is None:
            return self.matrix
        where = entry_rows(self.matrix), self.sources[self.matrix.indices]
        return canonical_csr(sparse.coo_array((self.matrix.data, where), shape=(len(self),) * 2))

    @cached_property
    def _operator(self) -> Any:
        """The matrix, as a dense array if it is so small or full that this multiplies faster."""
        rows, columns = self.matrix.shape
        dense = rows * columns < 20_000 + 4 * self.matrix.nnz
        return self.matrix.toarray() if dense else self.matrix

    def restricted(self, companies: Ints) -> PiecewiseLinearModel:
        """The model of these companies alone, as if nobody else moved. They must be sorted."""
        if len(companies) == len(self):
            return self
        columns, pieces = companies, None
        if self.pieces is not None:
            columns = np.flatnonzero(np.isin(self.sources, companies))
            pieces = self.pieces[columns]
            pieces = replace(pieces, company=np.searchsorted(companies, pieces.company))
        names = {field.name for field in fields(self)} - {"matrix", "pieces"}
        arrays = {name: getattr(self, name)[companies] for name in names}
        return replace(self, matrix=self.matrix[companies][:, columns], pieces=pieces, **arrays)

    def rise(self, inflow: Floats, saved: Mask) -> Floats:
        """`δ`, if the saved get just the support that they need."""
        rise: Floats = np.maximum(self.shortfall - inflow, self.failure_costs)
        rise *= saved
        rise += inflow
        return rise

    def passed(self, rise: Floats, saved: Mask) -> Floats:
        """What each piece passes on."""
        if (pieces := self.pieces) is None:
            return rise
        passed = np.clip(rise[..., pieces.company] - pieces.start, 0, pieces.width)
        passed[..., pieces.steps] = saved[..., pieces.company[pieces.steps]]
        return passed

    def inflow(self, passed: Floats) -> Floats:
        """What each company gains when the pieces pass this on."""
        inflow: Floats = (self._operator @ passed.T).T
        inflow += self.offset
        return inflow

    def value_of_pieces(self, prices: Floats) -> Floats:
        """What a unit from each piece is worth, given the price of each company's inflow."""
        values: Floats = self._operator.T @ prices
        return values

    def by_company(self, per_piece: Floats) -> Floats:
        """The sum over each company's pieces."""
        return per_piece if self.pieces is None else sum_by(self.sources, per_piece, len(self))

    def iterate(self, chosen: Mask, inflow: Floats, rounds: int) -> Candidate:
        """Take this many rounds of the fixed-point iteration of `solve`."""
        for _ in range(rounds):
            saved = chosen | (inflow >= self._saving_inflow)
            inflow = self.inflow(self.passed(self.rise(inflow, saved), saved))
        saved = chosen | (inflow >= self._saving_inflow)
        return Candidate(saved, inflow, np.maximum(self.need - inflow, 0) * saved)

    def solve(self, chosen: Mask, inflow: Floats, tolerance: float) -> Candidate:
        """Hold the chosen at their thresholds, and iterate from `inflow` to a fixed point.

        Those whose inflow becomes enough are saved too, at no cost.
        """
        proving = tolerance <= tolerances.THRESHOLD_SLACK
        for done in range(_MOST_ROUNDS_IN_A_PROOF if proving else _MOST_ROUNDS_IN_A_SEARCH):
            plan = self.iterate(chosen, inflow, 1)
            change, inflow = np.abs(plan.inflow - inflow), plan.inflow
            if (change <= tolerance * (inflow + self.shortfall)).all():
                return replace(plan, converged=True)
            if done >= _ROUNDS_BEFORE_DIRECT_SOLVE and self.pieces is None and inflow.ndim == 1:
                return self._solve_directly(chosen, plan)
        return plan

    def solve_exactly(self, chosen: Mask) -> Candidate:
        """`solve` from no rise at all, closely enough for a proof."""
        return self.solve(chosen, self.offset, tolerances.THRESHOLD_SLACK)

    def _solve_directly(self, chosen: Mask, near: Candidate) -> Candidate:
        net = self.offset + self.failure_costs * near.saved
        floors = np.where(near.saved, self.shortfall, -np.inf)
        rise, _ = solve_with_floor(self.matrix, net, floors, self.rise(near.inflow, near.saved))
        return replace(self.iterate(chosen, self.inflow(rise), 0), converged=True)

    @cached_property
    def none_saved(self) -> Candidate:
        return self.solve_exactly(np.zeros_like(self.at_risk))

    @cached_property
    def all_saved(self) -> Candidate:
        return self.solve_exactly(self.at_risk)

    @cached_property
    def best_case(self) -> Candidate:
        """The most inflow that a best plan gives each company, and so the least that it needs."""
        if not self.amplifies_to.any():
            return self.all_saved
        raised = self.raised_to(self.amplifies_to).all_saved
        least = np.maximum(self.need - raised.inflow, 0)
        return Candidate(self.at_risk, raised.inflow, least, raised.converged)

    @cached_property
    def max_rise(self) -> Floats:
        """The most that a best plan needs each company to rise."""
        return np.maximum(self.rise(self.best_case.inflow, self.at_risk), self.amplifies_to)

    def raised_to(self, rises: Floats) -> PiecewiseLinearModel:
        """The model in which a company counts as saved only once it has also risen this far."""
        shortfall = np.maximum(self.shortfall, rises)
        return replace(self, shortfall=shortfall, at_risk=self.at_risk | (shortfall > 0))

    def affordable(self, budget: float) -> PiecewiseLinearModel:
        """The model that gives up those who need more than the budget even in the best case."""
        model = self
        while model.best_case.converged:
            most = budget * (1 + tolerances.NOISE) + tolerances.ACCEPTABLE * model.shortfall
            too_dear = model.best_case.support > most
            if not too_dear.any():
                break
            kept = model.at_risk & ~too_dear
            model = replace(
                self,
                at_risk=kept,
                shortfall=self.shortfall * kept,
                failure_costs=self.failure_costs * kept,
                weights=self.weights * kept,
            )
        return model

    def pruned(self) -> PiecewiseLinearModel:
        """The model of only those who can both rise and pass a rise on to a company at risk."""
        if self.at_risk.all():
            return self
        rising = _reached(self.links.T, self.at_risk | (self.amplifies_to > 0) | (self.offset > 0))
        return self.restricted(np.flatnonzero(rising & _reached(self.links, self.at_risk)))


def _reached(links: Any, start: Mask) -> Mask:
    """The companies to which some path leads from those in `start`, themselves included."""
    if not start.any():
        return start
    steps = csgraph.dijkstra(links, indices=np.flatnonzero(start), unweighted=True, min_only=True)
    reached: Mask = np.isfinite(steps)
    return reached
