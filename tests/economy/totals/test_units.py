"""Loans estimated from totals are the same in any unit."""

import numpy as np
import pytest
from sampling import quick_only

from cascade_abm.networks import loans_from_totals

# Powers of two keep every digit, and so show a number that has a unit. The others round anew.
UNITS = [2.0**-40, 1e-9, 1 / 1.17, 1e3, 1e9]


def round_amounts(rng, size):
    """Many totals are equal, or the sum of others."""
    return 10.0 * rng.integers(1, 4, (size, size)) * (rng.random((size, size)) < 0.4)


def equal_banks(rng, size):
    return 7.0 * np.roll(np.eye(size), 1, axis=1)


def unequal_banks(rng, size):
    return rng.lognormal(0, rng.choice([1, 4]), (size, size)) * (rng.random((size, size)) < 0.4)


def one_hub(rng, size):
    """One bank is in every loan that matters, which leaves the totals little room."""
    loans = round_amounts(rng, size)
    loans[1:, 1:] *= rng.choice([0, 1e-9, 1e-6, 1e-3])
    return loans


def estimated(truth, known, unit, method, density, seed):
    """From the totals of `truth` in another unit, and converted back."""
    lent, borrowed = truth.sum(axis=1) * unit, truth.sum(axis=0) * unit
    loans = loans_from_totals(lent, borrowed, method, density=density, known=known * unit, rng=seed)
    return loans.toarray() / unit


@pytest.mark.parametrize(
    "method", quick_only(["max-entropy", "min-density", "fitness"], "min-density")
)
@pytest.mark.parametrize(
    "network",
    [round_amounts, equal_banks, unequal_banks, pytest.param(one_hub, marks=pytest.mark.slow)],
)
def test_any_unit_gives_the_same_loans(method, network):
    for seed in range(20):
        rng = np.random.default_rng(seed)
        truth = network(rng, rng.integers(2, 20))
        np.fill_diagonal(truth, 0)
        known = truth * (rng.random(truth.shape) < rng.choice([0, 0, 0.2, 0.8]))
        how = method, rng.choice([0, 0.05, 0.3, 0.5, 1]), seed
        expected = estimated(truth, known, 1, *how)
        for unit in UNITS:
            loans, case = estimated(truth, known, unit, *how), f"seed {seed}, unit {unit}"
            assert np.abs(loans - expected).max() <= 1e-9 * truth.sum(), case
            if network in (round_amounts, equal_banks):  # no loan is as small as rounding
                assert ((loans > 0) == (expected > 0)).all(), case


def test_fitness_when_a_bank_draws_no_link_at_first():
    lent = np.array([150, 220, 110, 210, 220, 140])
    borrowed = np.array([40, 180, 300, 220, 50, 260])
    billions = loans_from_totals(lent, borrowed, "fitness", density=0.3, rng=0)
    euros = loans_from_totals(lent * 1e9, borrowed * 1e9, "fitness", density=0.3, rng=0)
    np.testing.assert_allclose(euros.toarray(), billions.toarray() * 1e9, rtol=1e-9)
