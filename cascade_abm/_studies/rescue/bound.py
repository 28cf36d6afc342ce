"""What no plan within a budget can beat, for a model of any size: a Lagrangian bound.

Each company's support is at least `δ − inflow − β·y`, and at least `y` times what it needs when all
others are saved. Weigh the first by a price from 0 to 1 and the second by the rest, and add up. The
sum splits by company, which leaves a knapsack. Any prices give a bound; subgradient steps lower it.
"""

from typing import TypeAlias

import numpy as np

from ... import _tolerances as tolerances
from ..._economy.arrays import Floats, Mask, dot, safe_divide
from .model import PiecewiseLinearModel

_WORK = 2e7  # entries of the matrix, over all rounds
_Corners: TypeAlias = list[tuple[Floats, Floats]]


def max_benefit(model: PiecewiseLinearModel, budget: float) -> float:
    """An upper bound on the benefit of any plan within the budget."""
    best = float(model.weights.sum())
    if not model.best_case.converged:
        return best
    rounds = int(np.clip(_WORK / (model.matrix.nnz + 60 * len(model)), 8, 50))
    rounds = min(rounds, 5 + len(model))
    corners = [_corners(model, saved) for saved in (np.zeros_like(model.at_risk), model.at_risk)]
    # The two plain bounds come first: each company's own least need, and the sum of all accounts.
    for price in (0.0, 1.0):
        best = min(best, _bound_at(model, corners, np.full(len(model), price), budget)[0])
    # The steps have momentum, and shrink from about a half to a twentieth of that.
    prices, momentum = np.full(len(model), 0.5), np.zeros(len(model))
    scale = model.max_rise + tolerances.TINY
    for done in range(2, rounds + 2):
        bound, subgradient = _bound_at(model, corners, prices, budget)
        best = min(best, bound)
        momentum = 0.6 * momentum + 0.4 * np.clip(4 * subgradient / scale, -1, 1)
        prices = np.clip(prices + 0.5 * 0.05 ** (done / rounds) * momentum, 0, 1)
    return best


def _corners(model: PiecewiseLinearModel, saved: Mask) -> _Corners:
    """The rises at which a company's term can be least, each with what the pieces then pass on."""
    low, high = model.shortfall * saved, model.max_rise
    if not saved.any():
        high = np.where(model.at_risk, np.minimum(model.shortfall, high), high)
        if not model.amplifies_to.any():
            high = np.minimum(high, model.best_case.inflow)
    rises = [low, high]
    if (pieces := model.pieces) is not None:
        ramps = pieces[~pieces.steps & np.isfinite(pieces.width)]
        for extreme, otherwise in (np.minimum, high), (np.maximum, low):  # each has two at most
            ends = otherwise.copy()
            extreme.at(ends, ramps.company, ramps.start + ramps.width)
            rises.append(np.clip(ends, low, high))
    return [(rise, model.passed(rise, saved)) for rise in rises]


def _bound_at(
    model: PiecewiseLinearModel, corners: list[_Corners], prices: Floats, budget: float
) -> tuple[float, Floats]:
    """The bound at these prices, and its subgradient. Index 0 is if not saved, and 1 if saved."""
    values, least = model.value_of_pieces(prices), model.best_case.support
    terms, rises, passed = [], [], []
    for points in corners:
        table = np.array([prices * rise - model.by_company(values * out) for rise, out in points])
        lowest = table.argmin(axis=0)
        terms.append(table.min(axis=0))
        rises.append(np.choose(lowest, [rise for rise, _ in points]))
        passed.append(np.choose(lowest[model.sources], [out for _, out in points]))
    costs = terms[1] - terms[0] - prices * model.failure_costs + (1 - prices) * least
    room = budget - terms[0].sum() + dot(prices, model.offset)
    # Rounding must not exclude a plan.
    room += tolerances.NOISE * budget + tolerances.ROUNDING * model.max_rise.sum()
    taken = _fractional_knapsack(costs * model.at_risk, model.weights, room) * model.at_risk
    rise = rises[0] + taken * (rises[1] - rises[0])
    inflow = model.inflow(passed[0] + taken[model.sources] * (passed[1] - passed[0]))
    return dot(taken, model.weights), rise - inflow - taken * (model.failure_costs + least)


def _fractional_knapsack(costs: Floats, benefits: Floats, room: float) -> Floats:
    """The fraction of each item to take, for the most benefit at a cost of `room`."""
    order = np.argsort(np.where(costs > 0, safe_divide(costs, benefits, np.inf), -np.inf))
    before = np.cumsum(costs[order]) - costs[order]
    taken = np.empty(len(costs))
    taken[order] = np.clip(safe_divide(room - before, costs[order], 1.0), 0, 1)
    return taken
