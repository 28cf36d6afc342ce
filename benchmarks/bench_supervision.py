"""Stress tests and rescues."""

import time

import numpy as np
from bench_analysis import after_shock
from harness import duration, faster, report, seconds

from cascade_abm import Economy, load_scenario, networks, rescue, stress


def stressed_economy(failure_cost_ratio):
    """10,000 companies of uneven size with ten holdings each, and cushions of 2% to 10%."""
    rng = np.random.default_rng(0)
    return Economy(
        networks.elliott_golub_jackson(10_000, 10, 0.5, rng=rng),
        100 * rng.lognormal(0, 0.7, 10_000),
        threshold_ratio=rng.uniform(0.9, 0.98, 10_000),
        failure_cost_ratio=failure_cost_ratio,
    )


def by_fixed_point(economy, company):
    """Iterate from the baseline until no value moves by a billionth."""
    matrix, assets, costs = economy.cross_holdings, economy.own_assets, economy.failure_costs
    equity, tolerance = economy.baseline_equity, 1e-9 * economy.baseline_equity.mean()
    while True:
        failed = equity < economy.equity_thresholds
        failed[company] = True
        before, equity = equity, matrix @ equity + assets - costs * failed
        if (before - equity).max() < tolerance:
            return failed.sum(), economy.outside_shares @ (economy.baseline_equity - equity)


def stress_test(failure_cost_ratio):
    economy = stressed_economy(failure_cost_ratio)
    started = time.perf_counter()
    expected = np.array([by_fixed_point(economy, company) for company in range(10_000)])
    theirs, ours = time.perf_counter() - started, seconds(lambda: stress(economy))
    found = stress(economy).shocks.set_index("name").loc[list(economy.names)]
    assert np.array_equal(found["failed"], expected[:, 0])
    np.testing.assert_allclose(found["value_lost"], expected[:, 1], rtol=1e-3)
    spread = f"{(found['failed'] > 1).sum():,} spread, to at most {found['failed'].max():,}"
    faster(f"`stress`, 10,000 companies ({spread}); a fixed-point solve each", ours, theirs, 10)


def greedy_plans():
    ratios, proven = [], 0
    for seed in range(3):
        economy = load_scenario("paper-dense", {"seed": seed}).economy
        for budget in rescue(economy).cost * np.linspace(0.05, 0.95, 10):
            best = rescue(economy, budget, method="milp", time_limit=5)
            proven += best.gap == 0
            ratios.append(len(rescue(economy, budget, method="greedy").saved) / len(best.saved))
    work = f"Companies saved, greedy; MILP (`paper-dense`, 3 draws × 10 budgets, {proven} proven)"
    report(
        work,
        f"{np.mean(ratios):.1%} on average, {min(ratios):.1%} at worst",
        "95% on average",
        np.mean(ratios) >= 0.95,
    )

    economy = after_shock(10_000, failure_cost_ratio=0.8)()
    full = rescue(economy)
    taken = max(
        seconds(lambda p=part: rescue(economy, p * full.cost, method="greedy"))
        for part in (0.1, 0.5, 0.9)
    )
    work = f"The greedy plan, 10,000 companies, {len(full.saved):,} at risk (slowest of 3 budgets)"
    report(work, duration(taken), "within a minute", taken < 60)


def main():
    stress_test(0.8)
    stress_test(1.0)
    greedy_plans()
