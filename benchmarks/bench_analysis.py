"""The best equilibrium, and `analyze`."""

import tracemalloc

import numpy as np
from harness import at_most, faster, large_economy, report, shock, side_by_side
from scipy.linalg import lu_factor, lu_solve

from cascade_abm import Economy, analyze, equilibrium


def after_shock(size, **more):
    """A function that makes the shocked economy anew, so that nothing is cached between rounds."""
    before = large_economy(size, **more)
    return lambda: Economy(
        before.cross_holdings,
        before.prices * shock(before).factor,
        failure_costs=before.failure_costs,
        equity_thresholds=before.equity_thresholds,
    )


def by_dense_lu(economy):
    """Factorise once, and solve once a wave."""
    size = len(economy.names)
    factors = lu_factor(np.eye(size) - economy.cross_holdings.toarray(), check_finite=False)
    failed = np.zeros(size, dtype=bool)
    while True:
        net = economy.own_assets - economy.failure_costs * failed
        below = lu_solve(factors, net, check_finite=False) < economy.equity_thresholds
        if not (below & ~failed).any():
            return failed
        failed |= below


def main():
    make = after_shock(5_000)
    found = equilibrium(make())
    assert np.array_equal(found.failed, by_dense_lu(make()))
    fresh = [make() for _ in range(6)]
    times = side_by_side(
        lambda: equilibrium(fresh.pop()), lambda: by_dense_lu(fresh.pop()), rounds=3
    )
    faster(f"Best equilibrium, 5,000 companies, {len(found.waves)} waves; dense LU", *times, 20)

    large, small = after_shock(100_000), after_shock(10_000)
    times = side_by_side(
        lambda: analyze(large()).summary(), lambda: analyze(small()).summary(), rounds=3
    )
    at_most("`analyze`, 100,000; at 10,000", *times, 15)
    tracemalloc.start()
    analyze(large()).summary()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    target = "no n² array (10 GB at a byte each)"
    report("`analyze`, 100,000", f"{peak / 1e6:.0f} MB at the peak", target, peak < 1e9)
