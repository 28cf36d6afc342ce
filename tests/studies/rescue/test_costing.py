"""A rescue holds whatever the companies' sizes."""

import numpy as np
import pytest

from cascade_abm import Economy, rescue
from cascade_abm._studies.rescue.study import RescueStudy


def test_the_rounding_of_a_giant_two_holdings_down_fails_nobody():
    holdings = np.array([[0, 0.6, 0], [0, 0, 0.8], [0, 0, 0]])
    equity = np.array([1751136, 100000, 3642460000000.0])
    assets = (equity - holdings @ equity) * [0.7, 1, 0.7]
    economy = Economy(
        holdings, assets, equity_thresholds=0.85 * equity, failure_costs=0.3 * 0.85 * equity
    )
    plan = rescue(economy)
    assert (len(plan.saved), plan.failed, plan.optimal) == (3, [], True)


def uneven_chain(rng):
    """Each holds the next, and sizes span nine orders of magnitude."""
    size = rng.integers(3, 9)
    holdings = np.diag(rng.uniform(0.2, 0.95, size - 1), 1)
    if rng.random() < 0.3:
        holdings[-1, 0] = rng.uniform(0.1, 0.9)
    equity = rng.choice([1e4, 1e5, 1e12], size) * rng.uniform(1, 10, size)
    assets = (equity - holdings @ equity) * rng.choice([0.7, 1], size)
    return Economy(holdings, assets, equity_thresholds=0.85 * equity, failure_costs=0.25 * equity)


@pytest.mark.slow
def test_chains_of_very_different_sizes_are_saved_whole():
    rng = np.random.default_rng(0)
    for _ in range(200):
        economy = uneven_chain(rng)
        plan = rescue(economy)
        assert (plan.failed, plan.optimal) == ([], True)
        assert rescue(economy, plan.cost).failed == []


def test_a_budget_with_no_room_for_the_margin_still_saves_most():
    """Rounding undoes the plan that takes the whole budget, so a slightly cheaper one is used."""
    economy = uneven_chain(np.random.default_rng(136))
    study = RescueStudy(economy, method="greedy")
    plan = study.plan(study.planner._full_rescue.cost)
    assert len(plan.failed) <= 1
    assert plan.optimal == (not plan.failed)
