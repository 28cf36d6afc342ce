"""The rescue's view of an economy: how far each company can rise, and what a rise gives others.

Everything is measured from the unaided equilibrium. With `δ` the rise in equity and `y` the saved,

    δ = inflow + β·y + support,        inflow = matrix @ passed(δ, y) + gift,

and a saved company has `δ ≥ gap`. Every valuation takes this form, so one search serves them all.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from ..._economy.arrays import Floats, Ints, Mask, Matrix, canonical_csr, entry_rows, sum_by
from ..._economy.linear import solve_with_floor

_ROUNDS = 60  # of iteration, before a linear network is solved directly
_MOST_ROUNDS = 20_000
EXACT = 1e-13


@dataclass(frozen=True, eq=False)
class Pieces:
    """The parts of companies' rises that reach their holders and lenders.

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

    def passed(self, rise: Floats, saved: Mask) -> Floats:
        """What each piece passes on. Companies are on the last axis."""
        passed = np.clip(rise[..., self.company] - self.start, 0, self.width)
        passed[..., self.steps] = saved[..., self.company[self.steps]]
        return passed


@dataclass(frozen=True, eq=False)
class Outcome:
    """Where a network settles: for one choice of whom to save, or for one in each row."""

    saved: Mask
    inflow: Floats
    support: Floats
    settled: bool = False

    @property
    def cost(self) -> float:
        return float(self.support.sum())

    def __getitem__(self, rows: Any) -> Outcome:
        return Outcome(self.saved[rows], self.inflow[rows], self.support[rows])


@dataclass(frozen=True, eq=False)
class Network:
    """`gap`, `failure_costs` and `weights` are 0 for those who are not `at_risk`."""

    members: Ints
    """Each company's place in the economy."""
    matrix: Matrix
    """What each company gains from a unit passed on by each piece."""
    pieces: Pieces | None
    """None without limited liability, where each company passes on its whole rise."""
    gift: Floats
    at_risk: Mask
    gap: Floats
    failure_costs: Floats
    weights: Floats
    levers: Floats
    """The rise up to which a unit given to a company may be worth more than a unit to the others.

    Where all are 0, the cheapest plan holds companies at their thresholds and no higher.
    """

    def __len__(self) -> int:
        return len(self.members)

    @cached_property
    def need(self) -> Floats:
        """The inflow and support that a company needs, given that it then pays no failure cost."""
        return self.gap - self.failure_costs

    @cached_property
    def _enough(self) -> Floats:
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
        rows, columns = self.matrix.shape
        dense = rows * columns < 20_000 + 4 * self.matrix.nnz
        return self.matrix.toarray() if dense else self.matrix

    def part(self, chosen: Ints) -> Network:
        """These companies alone, in rising order, as if nobody else moved."""
        if len(chosen) == len(self):
            return self
        columns, pieces = chosen, None
        if self.pieces is not None:
            columns = np.flatnonzero(np.isin(self.sources, chosen))
            pieces = self.pieces[columns]
            pieces = replace(pieces, company=np.searchsorted(chosen, pieces.company))
        arrays = self.gift, self.at_risk, self.gap, self.failure_costs, self.weights, self.levers
        parts: list[Any] = [array[chosen] for array in arrays]
        return Network(self.members[chosen], self.matrix[chosen][:, columns], pieces, *parts)

    def rise(self, inflow: Floats, saved: Mask) -> Floats:
        rise: Floats = np.maximum(self.gap - inflow, self.failure_costs)
        rise *= saved
        rise += inflow
        return rise

    def passed(self, rise: Floats, saved: Mask) -> Floats:
        return rise if self.pieces is None else self.pieces.passed(rise, saved)

    def inflow(self, passed: Floats) -> Floats:
        inflow: Floats = (self._operator @ passed.T).T
        inflow += self.gift
        return inflow

    def value_of_pieces(self, prices: Floats) -> Floats:
        """What a unit from each piece is worth, given what a unit of each company's inflow is."""
        values: Floats = self._operator.T @ prices
        return values

    def by_company(self, per_piece: Floats) -> Floats:
        return per_piece if self.pieces is None else sum_by(self.sources, per_piece, len(self))

    def glance(self, pledged: Mask, inflow: Floats, rounds: int) -> Outcome:
        """A few rounds toward `settle`."""
        for _ in range(rounds):
            saved = pledged | (inflow >= self._enough)
            inflow = self.inflow(self.passed(self.rise(inflow, saved), saved))
        saved = pledged | (inflow >= self._enough)
        return Outcome(saved, inflow, np.maximum(self.need - inflow, 0) * saved)

    def settle(self, pledged: Mask, inflow: Floats, tolerance: float) -> Outcome:
        """Hold the pledged at their thresholds, from a nearby inflow. Others may be saved too."""
        for done in range(_MOST_ROUNDS if tolerance <= EXACT else 5 * _ROUNDS):
            found = self.glance(pledged, inflow, 1)
            change, inflow = np.abs(found.inflow - inflow), found.inflow
            if (change <= tolerance * (inflow + self.gap)).all():
                return replace(found, settled=True)
            if done >= _ROUNDS and self.pieces is None and inflow.ndim == 1:
                return self._solve_linear(pledged, found)
        return found

    def _solve_linear(self, pledged: Mask, near: Outcome) -> Outcome:
        net = self.gift + self.failure_costs * near.saved
        floors = np.where(near.saved, self.gap, -np.inf)
        rise, _ = solve_with_floor(self.matrix, net, floors, self.rise(near.inflow, near.saved))
        return replace(self.glance(pledged, self.inflow(rise), 0), settled=True)

    @cached_property
    def nobody(self) -> Outcome:
        return self.settle(np.zeros_like(self.at_risk), self.gift, EXACT)

    @cached_property
    def everybody(self) -> Outcome:
        return self.settle(self.at_risk, self.gift, EXACT)

    @cached_property
    def ceiling(self) -> Outcome:
        """No best plan needs a larger inflow anywhere than this, or gets by with less support."""
        if not self.levers.any():
            return self.everybody
        gap = np.maximum(self.gap, self.levers)
        raised = replace(self, gap=gap, at_risk=self.at_risk | (gap > 0)).everybody
        least = np.maximum(self.need - raised.inflow, 0)
        return Outcome(self.at_risk, raised.inflow, least, raised.settled)

    @cached_property
    def top(self) -> Floats:
        """The most that a best plan needs each company to rise."""
        return np.maximum(self.rise(self.ceiling.inflow, self.at_risk), self.levers)

    def within_reach(self, budget: float) -> Network:
        """Without those who would need more than the budget even if all others were saved."""
        network = self
        while network.ceiling.settled:
            lost = network.ceiling.support > budget * (1 + 1e-9) + 1e-11 * network.gap
            if not lost.any():
                break
            kept = network.at_risk & ~lost
            network = replace(
                self,
                at_risk=kept,
                gap=self.gap * kept,
                failure_costs=self.failure_costs * kept,
                weights=self.weights * kept,
            )
        return network

    def involved(self) -> Network:
        """Those at risk, those through whom one reaches another, and levers that reach one."""
        if self.at_risk.all():
            return self
        givers = _reached(self.links.T, self.at_risk | (self.levers > 0) | (self.gift > 0))
        return self.part(np.flatnonzero(givers & _reached(self.links, self.at_risk)))


def _reached(links: Any, start: Mask) -> Mask:
    if not start.any():
        return start
    steps = csgraph.dijkstra(links, indices=np.flatnonzero(start), unweighted=True, min_only=True)
    reached: Mask = np.isfinite(steps)
    return reached
