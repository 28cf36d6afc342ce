"""Share a budget between independent groups, each with its own offers: a multiple-choice knapsack.

At the right price for money, each group's own best offer nearly spends the budget. The groups that
are closest to choosing otherwise are then settled together, by dynamic programming.
"""

import numpy as np

from ..._economy.arrays import Floats, Ints

_CLOSE_CALLS = 60  # groups
_STATES = 400


def efficient(groups: Ints, costs: Floats, worths: Floats) -> Ints:
    """The offers that are worth more than every cheaper one of their group, by group and cost."""
    order = np.lexsort((-worths, costs, groups))
    levels = np.unique(worths, return_inverse=True)[1]
    keys = (groups.astype(np.int64) * len(order) + levels)[order]
    kept: Ints = order[np.append(True, keys[1:] > np.maximum.accumulate(keys)[:-1])]
    return kept


def share(groups: Ints, costs: Floats, worths: Floats, budget: float) -> Ints:
    """One offer from each group. The offers are `efficient`, and each group's first is free."""
    starts = np.flatnonzero(np.diff(groups, prepend=-1))

    def regrets(price: float) -> Floats:
        profit = np.where(costs <= budget, worths - price * costs, -np.inf)
        lost: Floats = np.maximum.reduceat(profit, starts)[groups] - profit
        return lost

    def choice(price: float) -> Ints:
        best = np.flatnonzero(regrets(price) == 0)
        return best[np.diff(groups[best], prepend=-1) > 0]

    rates = (np.diff(worths) / np.maximum(np.diff(costs), 1e-200))[np.diff(groups) == 0]
    if not len(rates):
        return starts
    low, high = np.log(rates.min() / 2), np.log(rates.max() * 2)
    while high - low > 1e-9:
        middle = (low + high) / 2
        low, high = (
            (low, middle) if costs[choice(np.exp(middle))].sum() <= budget else (middle, high)
        )
    chosen, dearer = choice(np.exp(high)), choice(np.exp(low))
    # Equal groups all change their minds at one price, so let as many as fit.
    fitting = np.cumsum(costs[dearer] - costs[chosen]) <= budget - costs[chosen].sum()
    chosen = np.where(fitting, dearer, chosen)
    return _close_calls(groups, costs, worths, budget, chosen, regrets(np.exp(high)), np.exp(high))


def _close_calls(
    groups: Ints,
    costs: Floats,
    worths: Floats,
    budget: float,
    chosen: Ints,
    regrets: Floats,
    price: float,
) -> Ints:
    left = max(budget - costs[chosen].sum(), 0.0)
    # A better plan gains at most what the unspent money is worth, so it has no larger regrets.
    most = price * left + regrets[chosen].sum()
    others = np.setdiff1d(np.flatnonzero(regrets <= most), chosen)
    others = others[np.argsort(regrets[others], kind="stable")]
    extra_cost = costs - costs[chosen][groups]
    extra_worth = worths - worths[chosen][groups]
    sides = others[extra_cost[others] > 0], others[extra_cost[others] <= 0]
    close = [list(dict.fromkeys(groups[side].tolist()))[: _CLOSE_CALLS // 2] for side in sides]
    # Each state is a change to the groups so far. The first changes nothing, and always fits.
    spent, gained, picks = np.zeros(1), np.zeros(1), np.zeros((1, 0), dtype=np.intp)
    for group in dict.fromkeys(close[1] + close[0]):
        offers = np.append(chosen[group], others[groups[others] == group][:_STATES])
        spent = np.add.outer(spent, extra_cost[offers]).ravel()
        gained = np.add.outer(gained, extra_worth[offers]).ravel()
        kept = efficient(np.zeros(len(spent), dtype=np.intp), spent, gained)
        if len(kept) > _STATES:
            best = kept[spent[kept] <= left][-1:]
            promise = gained[kept] - price * spent[kept]
            kept = np.union1d(kept[np.argsort(-promise, kind="stable")[:_STATES]], best)
        spent, gained = spent[kept], gained[kept]
        picks = np.column_stack([picks[kept // len(offers)], offers[kept % len(offers)]])
    best_picks = picks[np.argmax(np.where(spent <= left, gained, -np.inf))]
    chosen = chosen.copy()
    chosen[groups[best_picks]] = best_picks
    return chosen
