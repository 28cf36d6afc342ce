from dataclasses import replace

import numpy as np
import pytest
from support import pair, random_case

from cascade_abm import Economy, equilibrium, load_scenario, networks, reverse_stress, stress


@pytest.mark.parametrize("seed", range(40))
def test_stress_equals_brute_force(seed):
    rng = np.random.default_rng(seed)
    case = random_case(rng, most=10, wholly_owned=seed % 4 == 0, ratios=(0.85, 1.01))
    economy, before = case.economy(), case.equilibria()[0]
    total, falls = case.outside @ case.solve(before), np.zeros(case.n, int)
    test = stress(economy)
    assert test.already_failed == [str(i) for i in np.flatnonzero(before)]
    assert test.shocks["failed"].is_monotonic_decreasing
    for row in test.shocks.itertuples():
        forced = np.arange(case.n) == int(row.name)
        failed = case.equilibria(forced)[0]
        assert row.failed == failed.sum()
        assert row.value_lost == pytest.approx(total - case.outside @ case.solve(failed), abs=1e-8)
        falls += failed & ~forced & ~before
    assert test.companies.set_index("name")["falls"].to_dict() == {
        str(i): k for i, k in enumerate(falls)
    }
    for row in stress(economy, "assets", loss=0.3).shocks.itertuples():
        hit = replace(case, p=case.p * np.where(np.arange(len(case.p)) == int(row.name), 0.7, 1))
        failed = hit.equilibria()[0]
        assert row.failed == failed.sum()
        assert row.value_lost == pytest.approx(total - case.outside @ hit.solve(failed), abs=1e-8)


@pytest.mark.parametrize(("cost", "integration"), [(0.6, 0.5), (1.0, 0.5), (3, 0.4), (1, 0.995)])
def test_wide_cascades_equal_a_solve_for_each(cost, integration):
    rng, size = np.random.default_rng(1), 450
    matrix = networks.elliott_golub_jackson(size, 6, integration, rng=rng)
    economy = Economy(
        matrix,
        rng.lognormal(0, 0.7, size),
        threshold_ratio=rng.uniform(0.88, 0.99, size),
        failure_cost_ratio=cost,
    )
    passes = np.linalg.inv(np.eye(size) - matrix.toarray())

    def closure(losses, failed):
        while True:
            equity = economy.baseline_equity[:, None] - passes @ (
                losses + economy.failure_costs[:, None] * failed
            )
            wider = failed | (equity < economy.equity_thresholds[:, None])
            if (wider == failed).all():
                return failed
            failed = wider

    expected, test = closure(0, np.eye(size, dtype=bool)), stress(economy)
    names = list(economy.names)
    assert test.shocks.set_index("name").loc[names, "failed"].tolist() == expected.sum(0).tolist()
    assert (
        test.companies.set_index("name").loc[names, "falls"].tolist()
        == (expected.sum(1) - 1).tolist()
    )
    np.testing.assert_allclose(
        test.shocks.set_index("name").loc[names, "value_lost"], economy.failure_costs @ expected
    )
    expected = closure(np.diag(economy.prices), np.zeros((size, size), bool))
    found = stress(economy, "assets", loss=1).shocks.set_index("name")
    assert found.loc[names, "failed"].tolist() == expected.sum(0).tolist()


@pytest.mark.parametrize("seed", range(15))
def test_reverse_stress_finds_the_very_edge(seed):
    case = random_case(np.random.default_rng(seed), least=4, ratios=(0.8, 0.99))
    table = reverse_stress(case.economy(), 0.6)
    assert table["asset"][0] == "(all assets)"
    for row in table.itertuples():
        hit = np.arange(len(case.p)) == int(row.asset) if row.Index else 1

        def failures(fall, hit=hit):
            return replace(case, p=case.p * (1 - fall * hit)).equilibria()[0].sum()

        for fall, needed in ((row.first_failure, 1), (row.cascade, 0.6 * case.n)):
            if np.isnan(fall):
                assert failures(1) < needed
            else:
                assert failures(fall - 1e-8) < needed <= failures(fall + 1e-8)


def test_worked_by_hand():
    table = reverse_stress(pair(), 1).set_index("asset")
    assert table.loc["B"].tolist() == [pytest.approx(0.1), "B", pytest.approx(0.1)]
    assert table.loc["A", "first_failure"] == pytest.approx(0.15)


def test_a_scenario_is_stressed_at_its_baseline():
    scenario = load_scenario("europe-2011")
    assert equilibrium(scenario.economy_after_events).failed.all()
    assert stress(scenario).already_failed == []
    assert "Failed before any shock" in stress(load_scenario("paper-sparse")).warnings[0]
