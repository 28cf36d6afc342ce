"""Loans estimated from totals."""

import tracemalloc
from functools import partial

import numpy as np
from harness import at_most, faster, report, side_by_side

from cascade_abm._economy.totals.max_entropy import even_factors
from cascade_abm._economy.totals.residual import ResidualTotals
from cascade_abm.networks import loans_from_totals


def totals(size):
    """Banks of log-normal size, which borrow about what they lend."""
    rng = np.random.default_rng(0)
    lent = rng.lognormal(0, 1.5, size)
    borrowed = lent * rng.lognormal(0, 0.7, size)
    return lent, borrowed * lent.sum() / borrowed.sum()


def dense_fitting(lent, borrowed):
    """Scale rows and columns in turn, in place, to the same accuracy."""
    loans = np.outer(lent, borrowed)
    np.fill_diagonal(loans, 0)
    while not np.allclose(sums := loans.sum(axis=1), lent, rtol=1e-11, atol=0):
        loans *= (lent / sums)[:, None]
        loans *= borrowed / loans.sum(axis=0)
    return loans


def draws(method, lent, borrowed):
    """Three seeds, because some draws need more fitting than others. Gives the last."""
    for seed in range(3):
        loans = loans_from_totals(lent, borrowed, method, density=10 / (len(lent) - 1), rng=seed)
    return loans


def main():
    given = totals(1_000)
    np.testing.assert_allclose(loans_from_totals(*given).toarray(), dense_fitting(*given))
    times = side_by_side(
        partial(loans_from_totals, *given), partial(dense_fitting, *given), rounds=25
    )
    work = "`max-entropy`, 1,000 banks, checked, as a sparse matrix"
    faster(f"{work}; dense iterative fitting in NumPy", *times, 5)
    gap = ResidualTotals.of(*given, *np.diag_indices(1_000))
    times = side_by_side(partial(even_factors, gap), partial(dense_fitting, *given), rounds=25)
    faster("The same, the fitting alone, without writing out the million loans", *times, 5)

    large, small = totals(20_000), totals(2_000)
    for method, name in (("min-density", "`min-density`"), ("fitness", "`fitness`, 10 loans each")):
        works = (partial(draws, method, *given) for given in (large, small))
        at_most(f"{name}, 20,000 banks; at 2,000", *side_by_side(*works, rounds=3) / 3, 20)
        tracemalloc.start()
        loans = loans_from_totals(*large, method, density=10 / 19_999, rng=0)
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        np.testing.assert_allclose([loans.sum(axis=1), loans.sum(axis=0)], large, rtol=1e-9)
        target = "no n² array (400 MB at a byte each)"
        report(f"{name}, 20,000 banks", f"{peak / 1e6:.0f} MB at the peak", target, peak < 4e8)
