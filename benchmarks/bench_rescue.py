"""Rescues: how good the plans are, and how long they take."""

from pathlib import Path

import numpy as np
from bench_analysis import after_shock
from harness import at_most, duration, report, seconds, side_by_side
from scipy import linalg, sparse

from cascade_abm import Economy, load_scenario, networks, rescue, rescue_curve

TIPPING_POINT = Path(__file__).parents[1] / "tests/studies/rescue/tipping-point/scenario.toml"


def shocked(holdings, rng, failure_cost_ratio, spread=1.0):
    """Companies of uneven size with cushions of 2% to 15%, whose assets fall by up to 30%."""
    size = holdings.shape[0]
    before = Economy(
        holdings,
        rng.lognormal(0, spread, size),
        threshold_ratio=rng.uniform(0.85, 0.98, size),
        failure_cost_ratio=failure_cost_ratio,
        failure_cost_basis="equity",
    )
    prices = before.prices * rng.uniform(0.7, 1, size)
    return lambda: Economy(
        before.cross_holdings,
        prices,
        equity_thresholds=before.equity_thresholds,
        failure_costs=before.failure_costs,
    )


def small_network(seed, size=24):
    """Two to five holdings each, and a failure that costs 30% to 80% of the threshold."""
    rng = np.random.default_rng(seed)
    links, inside = int(rng.integers(2, 6)), rng.uniform(0.4, 0.8)
    holdings = networks.elliott_golub_jackson(size, links, inside, rng=rng)
    return shocked(holdings, rng, rng.uniform(0.3, 0.8))()


def small_networks():
    """Where the MILP has no proof in time, its bound stands for the optimum."""
    ratios, proven = [], 0
    for seed in range(30):
        economy = small_network(seed)
        full = rescue(economy)
        budgets = full.cost * np.linspace(0.025, 0.975, 20)
        for best in rescue_curve(economy, budgets, method="milp", time_limit=600).itertuples():
            most, budget = len(full.saved) - best.failed + best.gap, best.budget
            proven += best.gap == 0
            ratios.append(len(rescue(economy, budget, method="greedy").saved) / most if most else 1)
    report(
        "Companies saved, greedy; the optimum (30 networks of 24 with high failure costs × 20 "
        f"budgets, {proven} proven)",
        f"{np.mean(ratios):.1%} on average, {min(ratios):.1%} at worst",
        "90% at worst",
        min(ratios) >= 0.9,
    )


def tipping_point():
    one, budget = load_scenario(TIPPING_POINT).economy, 0.1120585
    proven = rescue(one, budget, method="milp", time_limit=60)
    assert proven.optimal
    many = Economy(
        sparse.block_diag([one.cross_holdings] * 40, format="csr"),
        np.tile(one.own_assets, 40),
        equity_thresholds=np.tile(one.equity_thresholds, 40),
        failure_costs=np.tile(one.failure_costs, 40),
    )
    ours, theirs = len(rescue(many, 40 * budget).saved), 40 * len(proven.saved)
    report(
        "Companies saved in 40 copies of a network at a tipping point; 40 × one's proven plan",
        f"{ours:,} against {theirs:,}: {ours / theirs:.1%}",
        "99%",
        ours >= 0.99 * theirs,
    )


def dense_network(size=2_000):
    rng = np.random.default_rng(0)
    holdings = rng.random((size, size))
    np.fill_diagonal(holdings, 0)
    holdings *= 0.5 / holdings.sum(axis=0)
    fresh = shocked(holdings, rng, 0.3, spread=0.7)
    full, economies = rescue(fresh()), [fresh() for _ in range(3)]

    def by_dense_lu():
        return linalg.lu_solve(linalg.lu_factor(np.eye(size) - holdings), np.eye(size))

    ours, theirs = side_by_side(
        lambda: rescue(economies.pop(), 0.3 * full.cost, method="greedy"), by_dense_lu, rounds=3
    )
    work = f"The greedy plan, 2,000 companies that all hold each other, {len(full.saved):,} at risk"
    at_most(f"{work}; dense LU with an inverse", ours, theirs, 10)


def paper_dense():
    ratios, proven = [], 0
    for seed in range(3):
        economy = load_scenario("paper-dense", {"seed": seed}).economy
        for budget in rescue(economy).cost * np.linspace(0.05, 0.95, 10):
            best = rescue(economy, budget, method="milp", time_limit=5)
            proven += best.gap == 0
            ratios.append(len(rescue(economy, budget, method="greedy").saved) / len(best.saved))
    report(
        f"Companies saved, greedy; MILP (`paper-dense`, 3 draws × 10 budgets, {proven} proven)",
        f"{np.mean(ratios):.1%} on average, {min(ratios):.1%} at worst",
        "95% on average",
        np.mean(ratios) >= 0.95,
    )


def large_networks():
    economy = after_shock(10_000, failure_cost_ratio=0.8)()
    full = rescue(economy)
    taken = max(
        seconds(lambda p=part: rescue(economy, p * full.cost, method="greedy"))
        for part in (0.1, 0.5, 0.9)
    )
    work = f"The greedy plan, 10,000 companies, {len(full.saved):,} at risk (slowest of 3 budgets)"
    report(work, duration(taken), "within a minute", taken < 60)

    economy = after_shock(20_000, failure_cost_ratio=0.8)()
    budget = rescue(economy).cost / 2
    curve, plan = side_by_side(
        lambda: rescue_curve(economy), lambda: rescue(economy, budget), rounds=1
    )
    at_most("A curve of 21 budgets, 20,000 companies; the plan for one of them", curve, plan, 4)


def main():
    tipping_point()
    small_networks()
    paper_dense()
    dense_network()
    large_networks()
