"""Eisenberg-Noe equilibria, and a tick with shares and loans."""

import numpy as np
from harness import at_most, side_by_side, steps

from cascade_abm import CascadeModel, Economy, equilibrium, networks
from cascade_abm.events import PriceChange


def banks(size, shares=None):
    """Ten loans each. Banks owe 70% of their debts to each other, and have equity of 2% to 8%."""
    rng = np.random.default_rng(0)
    loans = networks.elliott_golub_jackson(size, 10, 1, rng=rng)
    loans.data *= 70 * rng.uniform(0.5, 1.5, loans.nnz)
    liabilities = loans.sum(axis=0) + 30
    equity = rng.uniform(0.02, 0.08, size) * liabilities
    economy = Economy(shares, equity=equity, liabilities=liabilities, loans=loans)
    fall = np.where(economy.prices > 0, rng.uniform(0.8, 1, size), 1)
    return economy, fall


def clearing():
    before, fall = banks(10_000)
    loans, owed, assets = before.loans, before.liabilities, before.prices * fall
    start = assets + loans.sum(axis=1) - owed
    tolerance = 2e-15 * (np.abs(start) + np.abs(assets) + owed + loans.sum(axis=1))

    def by_hand():
        equity = start
        while True:
            last, equity = equity, assets + loans @ np.clip(1 + equity / owed, 0, 1) - owed
            if (last - equity <= tolerance).all():
                return equity

    fresh = [Economy(None, assets, liabilities=owed, loans=loans) for _ in range(16)]
    found = equilibrium(fresh.pop())
    np.testing.assert_allclose(found.equity, by_hand(), atol=1e-10)
    times = side_by_side(lambda: equilibrium(fresh.pop()), by_hand, rounds=15)
    work = f"Eisenberg-Noe, 10,000 banks ({found.failed.sum():,} fail); a plain SciPy iteration"
    at_most(work, *times, 2)


def tick():
    shares = networks.elliott_golub_jackson(100_000, 10, 0.3, rng=1)
    economy, fall = banks(100_000, shares)
    model = CascadeModel(economy, dt=0.01, events=[PriceChange(0, factor=fall)], record="none")
    model.step()
    shares, loans, owed = economy.cross_holdings, economy.loans, economy.liabilities
    assets, costs, equity = model.state.own_assets, economy.failure_costs, model.state.equity

    def by_hand():
        nonlocal equity
        for _ in range(50):
            worth = shares @ np.maximum(equity, 0) + loans @ np.clip(1 + equity / owed, 0, 1)
            equity = equity + 0.01 * (worth + assets - owed - costs * (equity < 0) - equity)

    ours, theirs = side_by_side(steps(model, 50), by_hand, rounds=9) / 50
    np.testing.assert_allclose(model.state.equity, equity, atol=1e-8)
    assert model.failed.any()
    at_most("A tick with shares and loans, 100,000 companies; the same by hand", ours, theirs, 1.25)


def main():
    clearing()
    tick()
