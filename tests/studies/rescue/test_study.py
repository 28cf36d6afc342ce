import itertools
from dataclasses import replace

import numpy as np
import pytest
from sampling import quick_only
from scipy.optimize import linprog
from support import random_case

from cascade_abm import CascadeModel, Economy, load_scenario, rescue, rescue_curve
from cascade_abm.events import PriceChange
from cascade_abm.policies import Plan


def every_plan(case):
    """For each set that could be left to fail, the least support that saves the rest, by an LP."""
    at_risk = np.flatnonzero(case.equilibria()[0])
    passes = np.linalg.inv(np.eye(case.n) - case.C)
    for choice in itertools.product([False, True], repeat=len(at_risk)):
        failed = np.zeros(case.n, bool)
        failed[at_risk] = choice
        room = (case.solve(failed) - case.floor)[~failed]
        yield failed, 0 if failed.all() else linprog(np.ones(case.n), -passes[~failed], room).fun


@pytest.mark.parametrize("seed", quick_only(range(24), 1))
def test_rescue_equals_brute_force_and_replays(seed):
    rng = np.random.default_rng(seed)
    before = random_case(
        rng, least=4, most=10 if seed < 3 else 7, wholly_owned=seed % 4 == 0, ratios=(0.8, 0.99)
    )
    case = before.shocked(rng)
    plans = list(every_plan(case))
    unit = [1, 1e12, 1e-6][seed % 3]
    before, scaled = (
        replace(c, p=c.p * unit, floor=c.floor * unit, beta=c.beta * unit) for c in (before, case)
    )
    for part, objective in itertools.product([None, 0.1, 0.35, 0.6, 0.9], ["failures", "cost"]):
        budget = np.inf if part is None else part * plans[0][1]
        weights = np.ones(case.n) if objective == "failures" else case.beta
        harm, cost = min((weights[failed].sum(), cost) for failed, cost in plans if cost <= budget)
        plan = rescue(scaled.economy(), part and budget * unit, objective=objective)
        assert plan.optimal
        assert weights[plan.equilibrium.failed].sum() == pytest.approx(harm)
        assert plan.cost / unit == pytest.approx(cost, abs=1e-5)
        assert plan.cost <= budget * unit
        support = np.array([plan.support.get(str(i), 0) for i in range(case.n)])
        assert scaled.equilibria(support=support)[0].tolist() == plan.equilibrium.failed.tolist()
        # With nobody carried, the plan has to do all the work itself.
        for policy in (Plan(plan.support), plan.policy()):
            model = CascadeModel(
                before.economy(), events=[PriceChange(0, to=scaled.p)], policy=policy
            )
            result = model.run(400)
            assert sorted(result.first_failure) == result.failed == plan.failed
            assert result.peak_support == pytest.approx(plan.cost)


@pytest.mark.parametrize(
    ("ratio", "cost"), [(0.9, 11.3335), (0.93, 22.5754), (0.935, 24.4491), (0.94, 26.3227)]
)
def test_europe(ratio, cost):
    plan = rescue(load_scenario("europe-2011", {"companies.threshold_ratio": ratio}))
    assert (plan.cost, plan.failed, plan.optimal) == (pytest.approx(cost, abs=5e-5), [], True)


def test_a_budget_of_one_confines_the_failure_to_greece():
    assert rescue(load_scenario("europe-2011"), 1).failed == ["Greece"]
    curve = rescue_curve(load_scenario("europe-2011"), [0, 1, 24, 25])
    assert curve["failed"].tolist() == [6, 1, 1, 0]


def test_a_budget_that_is_exactly_enough():
    economy = Economy(np.zeros((3, 3)), [7, 5, 1], 10, 1)
    assert rescue(economy, 8).support == {"1": 5, "0": 3}
    assert rescue(economy, 7.999999).failed == ["1", "2"]
    assert rescue(economy, 0).support == {}


def test_a_budget_that_is_a_hair_short_buys_the_next_best_plan():
    """The search and HiGHS both take the dearer plan to fit, and must be asked again."""
    economy = Economy(np.zeros((3, 3)), [7, 5, 1], 10, 1)
    quick, proven = (rescue(economy, 8 - 1e-9, method=method) for method in ("greedy", "milp"))
    assert quick.failed == proven.failed == ["1", "2"]
    assert proven.optimal


def test_companies_of_very_different_sizes():
    economy = Economy(
        np.zeros((4, 4)), [3e14 - 9e9, 1e6 - 5, 1e6 - 7, 3e14 - 8e9], [3e14, 1e6, 1e6, 3e14], 1e5
    )
    assert rescue(economy, 8e9 + 6).failed == ["0", "3"]
    assert rescue(economy, 8e9 + 1e5).failed == ["0"]


def test_nothing_is_called_optimal_without_proof():
    economy = load_scenario("paper-dense").economy
    quick, hurried = rescue(economy, 400, method="greedy"), rescue(economy, 400, time_limit=0)
    assert (quick.method, quick.optimal) == ("greedy", False)
    assert (hurried.method, hurried.optimal, hurried.failed) == ("milp", False, quick.failed)
    assert hurried.gap == quick.gap > 0


def test_a_plan_replays_when_companies_start_below_their_thresholds():
    economy = load_scenario("paper-sparse").economy
    plan = rescue(economy, 300, method="greedy")
    result = CascadeModel(economy, policy=plan.policy()).run(100)
    assert result.failed == plan.failed
    assert result.ticks["support"].iloc[-1] == pytest.approx(plan.cost)
    assert "peak may pass the plan's cost" in result.warnings[0]


def test_a_dip_on_the_way_is_warned_of_and_bridged_in_the_replay(load):
    events = [{"kind": "price", "factor": [0.7, 1.6]}]
    scenario = load("holder,held,share\nA,B,0.5", events=events, companies__failure_cost=50)
    plan = rescue(scenario)
    assert (plan.support, plan.failed, scenario.run().failed) == ({}, [], ["A"])
    assert "may fail on the way" in plan.warnings[0]
    assert scenario.with_overrides(plan._replay_keys).run().first_failure == {}


def test_a_forced_failure_cannot_be_rescued():
    events = [{"kind": "failure", "company": "France"}]
    plan = rescue(load_scenario("europe-2011", {"events": events}))
    assert plan.failed == ["France"]
    assert "forced" in plan.warnings[0]
