"""Plans of buffers in rising order, and how far up each draw must go to be safe."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..._economy.arrays import Floats, Ints, Mask, Matrix, canonical_csr
from ..._economy.linear import Solver, solve_with_floor
from .batch import Batch

_FAR = 2_000.0  # steps from the middle of a ladder to its ends
_RUNGS = 32
HALVINGS = 12


@dataclass(frozen=True, eq=False)
class Spillover:
    """How cash in one company raises the equity of those that hold it: `rise = (I − C)⁻¹·s`."""

    holdings: Matrix

    def rise(self, support: Floats) -> Floats:
        return _applied(self._forward, support)

    def credited(self, worth: Floats) -> Floats:
        """What a unit of support to each is worth, given what a unit of each one's equity is."""
        return _applied(self._backward, worth)

    def support_for(self, rises: Floats) -> Floats:
        """The least support with which each company's equity rises by at least this."""
        wanted = np.maximum(rises, 0)
        if not self.holdings.nnz:
            return wanted
        rise, _ = solve_with_floor(self.holdings, np.zeros(len(wanted)), wanted, wanted)
        support: Floats = np.maximum(wanted - self.holdings @ rise, 0)
        return support

    @cached_property
    def _forward(self) -> Solver:
        return Solver(self.holdings)

    @cached_property
    def _backward(self) -> Solver:
        return Solver(canonical_csr(self.holdings.T))


def _applied(solver: Solver, values: Floats) -> Floats:
    if not solver.matrix.nnz:
        return values
    return solver.solve_rows(np.atleast_2d(values)).reshape(values.shape)


@dataclass(frozen=True, eq=False)
class Ladder:
    """A plan on each rung, from nothing up. A level between two rungs is a blend of their plans."""

    supports: Floats
    rises: Floats

    @staticmethod
    def through(spillover: Spillover, rises: Floats, steps: Floats) -> Ladder:
        """Plans that raise equity by `rises + t·steps`, closest together where `t` is near 0."""
        lowest = max(float(np.max(rises[steps > 0] / steps[steps > 0], initial=0)), 1.0)
        below = np.sinh(np.linspace(-np.arcsinh(4 * lowest), 0, 12, endpoint=False)) / 4
        above = np.sinh(np.linspace(0, 1, _RUNGS - 11) ** 1.5 * np.arcsinh(4 * _FAR)) / 4
        plans = [spillover.support_for(rises + t * steps) for t in [*below[1:], *above]]
        return Ladder.of(spillover, np.array([np.zeros(len(rises)), *plans]))

    @staticmethod
    def of(spillover: Spillover, supports: Floats) -> Ladder:
        return Ladder(supports, spillover.rise(supports))

    @staticmethod
    def in_proportion(holdings: Matrix, equity: Floats) -> tuple[Ladder, float]:
        """Plans that raise everyone's equity by one fraction; and the cost of doubling it."""
        spillover = Spillover(holdings)
        doubling = spillover.support_for(equity)
        fractions = np.append(0, np.geomspace(1e-3, 1e4, _RUNGS))
        return Ladder.of(spillover, np.outer(fractions, doubling)), float(doubling.sum())

    @property
    def top(self) -> int:
        return len(self.supports) - 1

    def support(self, level: float) -> Floats:
        support: Floats = _blend(self.supports, np.array([level]))[0]
        return support

    def cost(self, level: float) -> float:
        return float(self.support(level).sum())

    def level_for(self, cost: float) -> float:
        """The highest level that costs no more."""
        costs = np.maximum.accumulate(self.supports.sum(axis=1))
        rung = int(np.searchsorted(costs, cost, side="right")) - 1
        if rung >= self.top:
            return float(self.top)
        return float(rung + (cost - costs[rung]) / (costs[rung + 1] - costs[rung]) * (1 - 1e-9))

    def at_costs(self, costs: Floats) -> Ladder:
        """The ladder with a rung at each of these costs."""
        levels = np.array([self.level_for(cost) for cost in costs])
        return Ladder(_blend(self.supports, levels), _blend(self.rises, levels))

    def levels_of_gaps(self, gaps: Floats, floor: float = 0, halvings: int = HALVINGS) -> Floats:
        """For each row of gaps, the least level from `floor` at which the rises close them all."""

        def safe(draws: Ints, levels: Floats) -> Mask:
            rows = gaps if len(draws) == len(gaps) else gaps[draws]
            return np.logical_not((rows > _blend(self.rises, levels)).any(axis=1))

        return self._least(safe, len(gaps), floor, halvings)

    def levels_of(self, batch: Batch, floor: float = 0, halvings: int = HALVINGS) -> Floats:
        """The same for draws that have to be solved again under each plan."""

        def safe(draws: Ints, levels: Floats) -> Mask:
            part = batch if len(draws) == len(batch) else batch.take(draws)
            return part.supported(_blend(self.supports, levels)).safe

        return self._least(safe, len(batch), floor, halvings)

    def _least(
        self, safe: Callable[[Ints, Floats], Mask], size: int, floor: float, halvings: int
    ) -> Floats:
        """By bisection. It is infinite where the top is not enough."""
        levels = np.full(size, float(floor))
        short = np.flatnonzero(~safe(np.arange(size), levels[:1]))
        if not len(short):
            return levels
        low, high = levels[short], np.full(len(short), float(self.top))
        for _ in range(halvings):
            middle = (low + high) / 2
            enough = safe(short, middle)
            low, high = np.where(enough, low, middle), np.where(enough, middle, high)
        levels[short] = high
        if len(untried := short[high == self.top]):
            levels[untried[~safe(untried, np.array([float(self.top)]))]] = np.inf
        return levels


def _blend(rungs: Floats, levels: Floats) -> Floats:
    below = levels.astype(np.intp)
    above, part = np.minimum(below + 1, len(rungs) - 1), (levels - below)[:, np.newaxis]
    blend: Floats = rungs[below] * (1 - part) + rungs[above] * part
    return blend
