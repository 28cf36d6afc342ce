"""A tick, LP2, and memory at a million companies."""

import sys
from pathlib import Path

import numpy as np
from harness import (
    SummingModel,
    at_most,
    faster,
    large_economy,
    moving_model,
    peak_memory,
    report,
    shock,
    side_by_side,
    steps,
)

from cascade_abm import CascadeModel, allocate
from cascade_abm.events import PriceShock


def tick():
    economy = large_economy(100_000)
    model = moving_model(economy)
    matrix, assets, start = economy.cross_holdings, model.state.own_assets, model.state.equity
    thresholds, costs, equity = economy.equity_thresholds, economy.failure_costs, start

    def by_hand():
        nonlocal equity
        for _ in range(50):
            equity = equity + 0.01 * (
                matrix @ equity + assets - costs * (equity < thresholds) - equity
            )

    ours, theirs = side_by_side(steps(model, 50), by_hand, rounds=9) / 50
    np.testing.assert_allclose(model.state.equity, equity)
    assert model.result().status == "moving"
    at_most("`model.step()`, 100,000 companies; a hand-written SciPy loop", ours, theirs, 1.25)
    agents = SummingModel(economy, start, assets, 0.01)
    ours, theirs = side_by_side(steps(model, 50), agents.step, rounds=3)
    faster("The same; Mesa agents that each sum their holdings", ours / 50, theirs, 50)


def lp2(size, solver="direct"):
    rng = np.random.default_rng(0)
    prices, demands = rng.uniform(1, 100, size), rng.uniform(0, 90, size)
    return lambda: allocate(demands, prices, solver=solver).shares


def market():
    np.testing.assert_allclose(lp2(300)().sum(), lp2(300, "highs")().sum())
    faster(
        "LP2 with `D`, 300 × 300; HiGHS", *side_by_side(lp2(300), lp2(300, "highs"), rounds=3), 100
    )
    at_most("LP2 with `D`, 100,000; at 10,000", *side_by_side(lp2(100_000), lp2(10_000)), 15)


def policies():
    economies = [large_economy(size) for size in (100_000, 10_000)]
    for policy in ("none", "feedforward", "bounded", "feedback", "least-cost"):
        models = [moving_model(economy, policy=policy, start=150) for economy in economies]
        for model in models:
            model.run(155)
            # New prices each tick, or the smaller market would reuse its answer more often.
            model.schedule(PriceShock(model.tick, volatility=1e-4, until=1000))
            assert model.failed.any()
        times = side_by_side(*(steps(model, 20) for model in models)) / 20
        at_most(f"A tick under `{policy}`, 100,000; at 10,000", *times, 15)


def million():
    economy = large_economy(1_000_000)
    result = CascadeModel(economy, dt=0.1, events=[shock(economy)]).run(300)
    assert result.skipped_ticks == 0
    assert len(result.failures) > 10_000


def main():
    tick()
    market()
    policies()
    peak = peak_memory([sys.executable, str(Path(__file__))]) / 1e9
    report(
        "1,000,000 companies, 300 ticks", f"{peak:.2f} GB at the peak", "at most 3 GB", peak <= 3
    )


if __name__ == "__main__":
    million()
