"""The search without a solver: tipping points, independent groups, bounds, curves and progress."""

from pathlib import Path

import numpy as np
import pytest
from scipy import sparse

from cascade_abm import Economy, load_scenario, networks, rescue, rescue_curve
from cascade_abm._studies.rescue.study import RescueStudy

BUDGET = 0.1120585


@pytest.fixture(scope="module")
def tipping():
    return load_scenario(Path(__file__).parent / "tipping-point" / "scenario.toml").economy


def fragile(seed, size):
    rng = np.random.default_rng(seed)
    holdings = networks.elliott_golub_jackson(size, 3, rng.uniform(0.4, 0.8), rng=rng)
    before = Economy(
        holdings,
        rng.lognormal(0, 1, size),
        threshold_ratio=rng.uniform(0.85, 0.98, size),
        failure_cost_ratio=rng.uniform(0.2, 0.8),
    )
    return Economy(
        holdings,
        before.prices * rng.uniform(0.7, 1, size),
        equity_thresholds=before.equity_thresholds,
        failure_costs=before.failure_costs,
    )


def side_by_side(economies):
    def joined(name):
        return np.concatenate([getattr(economy, name) for economy in economies])

    return Economy(
        sparse.block_diag([economy.cross_holdings for economy in economies], format="csr"),
        joined("own_assets"),
        equity_thresholds=joined("equity_thresholds"),
        failure_costs=joined("failure_costs"),
    )


@pytest.mark.slow
def test_the_greedy_plan_finds_a_tipping_point(tipping):
    study = RescueStudy(tipping, method="greedy")
    assert len(study.plan(BUDGET).saved) == 71
    study.planner.method = "milp"
    proven = study.plan(BUDGET)
    assert (len(proven.saved), proven.optimal) == (71, True)


@pytest.mark.slow
def test_independent_groups_each_get_over_their_tipping_point(tipping):
    plan = rescue(side_by_side([tipping] * 40), 40 * BUDGET)
    assert len(plan.saved) >= 40 * 71
    assert plan.cost <= 40 * BUDGET


@pytest.mark.parametrize("objective", ["failures", "cost"])
@pytest.mark.parametrize("seed", range(2))
def test_the_optimum_lies_between_the_greedy_plan_and_its_bound(seed, objective):
    economy = side_by_side([fragile(seed, 9), fragile(seed + 10, 5)])
    budgets = rescue(economy).cost * np.array([0.05, 0.3, 0.6, 0.9])
    quick, best = (
        rescue_curve(economy, budgets, objective=objective, method=method)
        for method in ("greedy", "milp")
    )
    harm = "failed" if objective == "failures" else "failure_costs"
    assert best["optimal"].all()
    assert (quick[harm] - quick["gap"] <= best[harm] + 1e-9).all()
    assert quick[harm].to_numpy() == pytest.approx(best[harm])


def test_the_bound_is_tight_for_unlinked_companies():
    lacks = np.random.default_rng(0).uniform(1, 9, 4_000)
    plan = rescue(Economy(sparse.csr_array((4_000, 4_000)), 10 - lacks, 10, 1), 5_000)
    assert len(plan.saved) == (np.cumsum(np.sort(lacks)) <= 5_000).sum()
    assert (plan.method, plan.gap) == ("greedy", 0)


@pytest.mark.parametrize(("objective", "harm"), [("failures", "failed"), ("cost", "failure_costs")])
@pytest.mark.slow
def test_more_money_never_does_worse(objective, harm):
    economy = fragile(1, 300)
    budgets = rescue(economy).cost * np.linspace(0.3, 0.4, 12)
    curve = rescue_curve(economy, budgets, objective=objective, method="greedy")
    assert curve[harm].is_monotonic_decreasing
    assert curve[harm].nunique() > 1
    assert (curve["cost"] <= curve["budget"]).all()
    assert (curve[harm] - curve["gap"]).diff().max() <= 1e-9


@pytest.mark.parametrize("study", [rescue, lambda e, b, **more: rescue_curve(e, [b], **more)])
def test_progress_moves_through_the_search_and_the_milp(study):
    calls = []
    economy = load_scenario("paper-dense").economy
    study(economy, 400, time_limit=0.5, progress=lambda *call: calls.append(call))
    done = [call[0] for call in calls]
    assert done == sorted(done)
    assert (calls[0], calls[-1]) == ((0, 100), (100, 100))
    assert any(0 < step < 15 for step in done)
    assert any(25 < step < 100 for step in done)
