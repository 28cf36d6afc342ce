"""The multiple-choice knapsack: take one offer from each group, for the most benefit in a budget.

At the right price for money (the Lagrange multiplier), each group's own best offer nearly spends
the budget. The groups that are closest to choosing otherwise (the core) are then decided together,
by dynamic programming. Arrays have an entry for each offer, and a choice is an array of indices.
"""

import numpy as np

from ... import _tolerances as tolerances
from ..._economy.arrays import Floats, Ints

_CORE = 60  # groups: half that would spend more, and half less
_STATES = 400  # that dynamic programming keeps
_LEAST_COST_STEP = 1e-200  # keeps every price finite, with room to multiply it by a cost


def efficient(costs: Floats, benefits: Floats, groups: Ints | None = None) -> Ints:
    """The offers with more benefit than every cheaper one of their group, by group and cost."""
    groups = np.zeros(len(costs), dtype=np.intp) if groups is None else groups
    order = np.lexsort((-benefits, costs, groups))
    ranks = np.unique(benefits, return_inverse=True)[1]
    keys = (groups.astype(np.int64) * len(order) + ranks)[order]
    kept: Ints = order[np.append(True, keys[1:] > np.maximum.accumulate(keys)[:-1])]
    return kept


def solve(groups: Ints, costs: Floats, benefits: Floats, budget: float) -> Ints:
    """One offer from each group. The offers are `efficient`, and each group's first is free."""
    starts = np.flatnonzero(np.diff(groups, prepend=-1))

    def regrets(price: float) -> Floats:
        """How much less profit each offer makes than the best of its group."""
        profit = np.where(costs <= budget, benefits - price * costs, -np.inf)
        lost: Floats = np.maximum.reduceat(profit, starts)[groups] - profit
        return lost

    def choice(price: float) -> Ints:
        best = np.flatnonzero(regrets(price) == 0)
        return best[np.diff(groups[best], prepend=-1) > 0]

    rates = (np.diff(benefits) / np.maximum(np.diff(costs), _LEAST_COST_STEP))[np.diff(groups) == 0]
    if not len(rates):
        return starts
    low, high = np.log(rates.min() / 2), np.log(rates.max() * 2)
    while high - low > tolerances.NOISE:
        middle = (low + high) / 2
        fits = costs[choice(np.exp(middle))].sum() <= budget
        low, high = (low, middle) if fits else (middle, high)
    price = np.exp(high)
    chosen, dearer = choice(price), choice(np.exp(low))
    # Equal groups all switch at one price, so let as many switch as fit.
    fitting = np.cumsum(costs[dearer] - costs[chosen]) <= budget - costs[chosen].sum()
    chosen = np.where(fitting, dearer, chosen)
    return _solve_core(groups, costs, benefits, budget, chosen, regrets(price), price)


def _solve_core(
    groups: Ints,
    costs: Floats,
    benefits: Floats,
    budget: float,
    chosen: Ints,
    regrets: Floats,
    price: float,
) -> Ints:
    """Improve on `chosen` by dynamic programming over the groups with the smallest regrets."""
    left = max(budget - costs[chosen].sum(), 0.0)
    # A better choice gains at most what the unspent money is worth, so it has no larger regrets.
    most = price * left + regrets[chosen].sum()
    others = np.setdiff1d(np.flatnonzero(regrets <= most), chosen)
    others = others[np.argsort(regrets[others], kind="stable")]
    extra_cost = costs - costs[chosen][groups]
    extra_benefit = benefits - benefits[chosen][groups]
    sides = others[extra_cost[others] <= 0], others[extra_cost[others] > 0]
    cheaper, dearer = (list(dict.fromkeys(groups[side].tolist()))[: _CORE // 2] for side in sides)
    # Each state is a change to the groups so far. The first changes nothing, and always fits.
    spent, gained, picks = np.zeros(1), np.zeros(1), np.zeros((1, 0), dtype=np.intp)
    for group in dict.fromkeys(cheaper + dearer):
        offers = np.append(chosen[group], others[groups[others] == group][:_STATES])
        spent = np.add.outer(spent, extra_cost[offers]).ravel()
        gained = np.add.outer(gained, extra_benefit[offers]).ravel()
        kept = efficient(spent, gained)
        if len(kept) > _STATES:
            best = kept[spent[kept] <= left][-1:]
            profit = gained[kept] - price * spent[kept]
            kept = np.union1d(kept[np.argsort(-profit, kind="stable")[:_STATES]], best)
        spent, gained = spent[kept], gained[kept]
        picks = np.column_stack([picks[kept // len(offers)], offers[kept % len(offers)]])
    best_picks = picks[np.argmax(np.where(spent <= left, gained, -np.inf))]
    chosen = chosen.copy()
    chosen[groups[best_picks]] = best_picks
    return chosen
