"""Sharing a budget between groups."""

import itertools

import numpy as np
import pytest

from cascade_abm._studies.rescue import knapsack


@pytest.mark.parametrize("seed", range(20))
def test_sharing_a_budget_equals_brute_force(seed):
    rng = np.random.default_rng(seed)
    costs, benefits = np.cumsum(rng.random((2, 4, 5)) * (np.arange(5) > 0), axis=2)
    budget = rng.uniform(0, costs[:, -1].sum())
    picks = np.array(list(itertools.product(range(5), repeat=4))) + 5 * np.arange(4)
    costs, benefits = costs.ravel(), benefits.ravel()
    most = benefits[picks].sum(axis=1)[costs[picks].sum(axis=1) <= budget].max()
    chosen = knapsack.solve(np.repeat(np.arange(4), 5), costs, benefits, budget)
    assert benefits[chosen].sum() == pytest.approx(most)
    assert costs[chosen].sum() <= budget
