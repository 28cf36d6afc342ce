"""What no plan within a budget can beat, for a network of any size: a Lagrangian bound.

Each company's support is at least `δ − inflow − β·y`, and at least `y` times what it needs when all
others are saved. Weigh the first by a price from 0 to 1 and the second by the rest, and add up. The
sum splits by company, which leaves a knapsack. Any prices give a bound; subgradient steps lower it.
"""

import numpy as np

from ..._economy.arrays import Floats, Mask, dot, safe_divide
from .network import Network

_WORK = 2e7  # entries of the matrix, over all rounds


def bound(network: Network, budget: float) -> float:
    best = float(network.weights.sum())
    if not network.ceiling.settled:
        return best
    rounds = int(np.clip(_WORK / (network.matrix.nnz + 60 * len(network)), 8, 50))
    rounds = min(rounds, 5 + len(network))
    corners = [
        _corners(network, saved) for saved in (np.zeros_like(network.at_risk), network.at_risk)
    ]
    prices, pull = np.full(len(network), 0.5), np.zeros(len(network))
    scale = network.top + 1e-300
    for done in range(rounds + 2):
        # The two plain bounds first: everyone's own least need, and the whole network's accounts.
        tried = np.full(len(network), float(done)) if done < 2 else prices
        worth, slope = _at(network, corners, tried, budget)
        best = min(best, worth)
        if done >= 2:
            pull = 0.6 * pull + 0.4 * np.clip(4 * slope / scale, -1, 1)
            prices = np.clip(prices + 0.5 * 0.05 ** (done / rounds) * pull, 0, 1)
    return best


def _corners(network: Network, saved: Mask) -> list[tuple[Floats, Floats]]:
    """The rises at which a company's term can be least, each with what the pieces then pass on."""
    low, high = network.gap * saved, network.top
    if not saved.any():
        high = np.where(network.at_risk, np.minimum(network.gap, high), high)
        if not network.levers.any():
            high = np.minimum(high, network.ceiling.inflow)
    rises = [low, high]
    if (pieces := network.pieces) is not None:
        bends = pieces[~pieces.steps & np.isfinite(pieces.width)]
        for extreme, otherwise in (np.minimum, high), (np.maximum, low):  # each has two at most
            ends = otherwise.copy()
            extreme.at(ends, bends.company, bends.start + bends.width)
            rises.append(np.clip(ends, low, high))
    return [(rise, network.passed(rise, saved)) for rise in rises]


def _at(
    network: Network, corners: list[list[tuple[Floats, Floats]]], prices: Floats, budget: float
) -> tuple[float, Floats]:
    """The bound at these prices, and the way in which each price should move."""
    values, least = network.value_of_pieces(prices), network.ceiling.support
    terms, rises, passed = [], [], []
    for points in corners:
        table = np.array([prices * rise - network.by_company(values * out) for rise, out in points])
        lowest = table.argmin(axis=0)
        terms.append(table.min(axis=0))
        rises.append(np.choose(lowest, [rise for rise, _ in points]))
        passed.append(np.choose(lowest[network.sources], [out for _, out in points]))
    costs = terms[1] - terms[0] - prices * network.failure_costs + (1 - prices) * least
    room = budget - terms[0].sum() + dot(prices, network.gift)
    room += 1e-9 * budget + 1e-12 * network.top.sum()  # rounding must not exclude a plan
    taken = _knapsack(costs * network.at_risk, network.weights, room) * network.at_risk
    rise = rises[0] + taken * (rises[1] - rises[0])
    inflow = network.inflow(passed[0] + taken[network.sources] * (passed[1] - passed[0]))
    return dot(taken, network.weights), rise - inflow - taken * (network.failure_costs + least)


def _knapsack(costs: Floats, weights: Floats, room: float) -> Floats:
    """How much of each to take, if parts may be taken."""
    order = np.argsort(np.where(costs > 0, safe_divide(costs, weights, np.inf), -np.inf))
    before = np.cumsum(costs[order]) - costs[order]
    taken = np.empty(len(costs))
    taken[order] = np.clip(safe_divide(room - before, costs[order], 1.0), 0, 1)
    return taken
