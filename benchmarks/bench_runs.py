"""The paper's dense network: one run, and a run within a sweep under each policy."""

import numpy as np
from harness import at_most, side_by_side

from cascade_abm import load_scenario, sweep

RUNS = 200


def bare_loop(economy):
    """300 ticks in SciPy, with no regulator, no record and nothing to build."""
    matrix, assets, costs = economy.cross_holdings, economy.own_assets, economy.failure_costs
    thresholds = economy.equity_thresholds
    start = np.resize([101.0, 5100.0], 100) / economy.outside_shares

    def loop():
        equity = start
        for _ in range(300):
            equity = equity + 0.1 * (
                matrix @ equity + assets - costs * (equity < thresholds) - equity
            )
        return equity

    return loop


def repeated(work, times):
    return lambda: [work() for _ in range(times)]


def main():
    scenario = load_scenario("paper-dense")
    loop = bare_loop(scenario.economy)
    np.testing.assert_allclose(scenario.run().companies["equity"], loop())
    one_run = repeated(lambda: scenario.with_overrides({"seed": 0}).run(), 20)
    times = side_by_side(one_run, repeated(loop, 20), rounds=9) / 20
    at_most("One `run` of `paper-dense`, from drawing its network; a bare SciPy loop", *times, 3)
    for policy in ("feedforward", "bounded", "feedback", "least-cost"):
        regulated = scenario.with_overrides({"regulator": {"policy": policy, "start": 60}})
        times = side_by_side(
            lambda s=regulated: sweep(s, {}, RUNS, workers=1), repeated(loop, RUNS), rounds=3
        )
        at_most(f"A run in a sweep of it under `{policy}`; the same loop", *(times / RUNS), 3)
