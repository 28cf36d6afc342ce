"""Loans from totals, against published figures, dense fitting and linear programs."""

import tracemalloc

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import linprog

from cascade_abm import InputError
from cascade_abm._economy.totals import estimate, fitness
from cascade_abm._economy.totals.residual import ResidualTotals
from cascade_abm.networks import loans_from_totals

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")

METHODS = ["max-entropy", "min-density", "fitness"]
# Anand, Craig and von Peter's example.
LENT, BORROWED = np.array([7.0, 5, 3, 1, 3, 0, 1]), np.array([4.0, 5, 5, 0, 0, 2, 4])


def dense(lent, borrowed, method="max-entropy", density=0.3, rng=0, **more):
    return loans_from_totals(lent, borrowed, method, density=density, rng=rng, **more).toarray()


def gap_of(lent, borrowed, barred=None):
    return ResidualTotals.of(
        lent, borrowed, *np.nonzero(np.eye(len(lent)) if barred is None else barred)
    )


def assert_meets(loans, lent, borrowed):
    assert loans.min() >= 0
    assert not loans.diagonal().any()
    rounding = 1e-12 * np.sum(lent)
    np.testing.assert_allclose(loans.sum(axis=1), lent, rtol=1e-9, atol=rounding)
    np.testing.assert_allclose(loans.sum(axis=0), borrowed, rtol=1e-9, atol=rounding)


def true_loans(rng):
    """Of every sort: dense or sparse, in whole numbers or very unequal, and some round a hub."""
    size = rng.integers(2, 25)
    loans = rng.lognormal(0, rng.choice([0.1, 1, 4]), (size, size))
    if rng.random() < 0.3:
        loans = np.ceil(loans) / 10
    if rng.random() < 0.3:
        loans[1:, 1:] *= rng.choice([0, 1e-9, 1e-6, 1e-3])
    loans *= rng.random((size, size)) < rng.choice([0.1, 0.4, 1])
    np.fill_diagonal(loans, 0)
    return loans * 10.0 ** rng.integers(-6, 13)


def heavy_tailed(size):
    rng = np.random.default_rng(size)
    lent = rng.lognormal(0, 1.5, size)
    borrowed = lent * rng.lognormal(0, 0.5, size)
    return lent, borrowed * lent.sum() / borrowed.sum()


def test_the_seven_banks_by_maximum_entropy():
    loans = loans_from_totals(LENT, BORROWED)
    assert loans.nnz == 26
    assert loans.toarray()[0] == pytest.approx([0, 2.53, 2.18, 0, 0, 0.74, 1.55], abs=0.005)


def test_the_seven_banks_with_few_loans():
    links = [np.count_nonzero(dense(LENT, BORROWED, "min-density", rng=k)) for k in range(200)]
    assert min(links) == 7  # the true least
    assert np.mean(links) <= 9  # the published network


def test_the_seven_banks_by_fitness():
    assert fitness.odds_factor(gap_of(LENT, BORROWED), 14) == pytest.approx(0.12643758, abs=1e-8)


@pytest.mark.parametrize("method", METHODS)
def test_totals_hold_and_known_loans_stay(method):
    for seed in range(80):
        rng = np.random.default_rng(seed)
        truth = true_loans(rng)
        known = truth * (rng.random(truth.shape) < rng.choice([0, 0, 0.2, 0.8]))
        lent, borrowed = truth.sum(axis=1), truth.sum(axis=0)
        density = rng.choice([0, 0.05, 0.3, 1])
        loans = dense(lent, borrowed, method, density, seed, known=known)
        assert_meets(loans, lent, borrowed)
        assert (loans[known > 0] == known[known > 0]).all()


def test_maximum_entropy_is_the_limit_of_dense_fitting():
    for seed in range(20):
        rng = np.random.default_rng(seed)
        truth = rng.lognormal(0, 1, (8, 8)) * (1 - np.eye(8))
        truth[1:, 1:] *= [1, 0.01][seed % 2]  # the second is too slow for the quick way
        known = truth * (rng.random((8, 8)) < 0.15)
        rest, fitted = truth - known, 1.0 * (truth != known)
        for _ in range(1500):
            fitted *= (rest.sum(axis=1) / fitted.sum(axis=1))[:, None]
            fitted *= rest.sum(axis=0) / fitted.sum(axis=0)
        loans = dense(truth.sum(axis=1), truth.sum(axis=0), known=known)
        np.testing.assert_allclose(loans, fitted + known, rtol=1e-6)


@pytest.mark.parametrize("room", [1e-3, 1e-7])
def test_maximum_entropy_where_one_bank_is_in_nearly_every_deal(room):
    totals = [3, *[1 + 2 * room] * 3]
    expected = np.full((4, 4), room)
    expected[0] = expected[:, 0] = 1
    np.testing.assert_allclose(dense(totals, totals), expected * (1 - np.eye(4)), rtol=1e-3)


@pytest.mark.parametrize("method", METHODS)
def test_totals_that_only_one_network_meets(method):
    star = [[0, 0.1, 0.2], [0.3, 0, 0], [0.4, 0, 0]]
    loans = dense([0.3, 0.3, 0.4], [0.7, 0.1, 0.2], method)
    np.testing.assert_allclose(loans, star, rtol=1e-9)  # so the zeros are exact


def test_rounding_does_not_fill_in_a_star():
    lent, borrowed = heavy_tailed(300)
    borrowed[1:] *= lent[1:].sum() / borrowed[1:].sum()
    lent[0] = borrowed[0] = lent[1:].sum() * (1 - 1e-13)
    assert loans_from_totals(lent, borrowed).nnz == 2 * 299


def test_the_most_that_can_be_met_is_that_of_a_linear_program():
    short = 0
    for seed in range(100):
        rng = np.random.default_rng(seed)
        size = rng.integers(2, 10)
        lent, borrowed = rng.lognormal(0, 1, (2, size))
        barred = (rng.random((size, size)) < rng.random()) | np.eye(size, dtype=bool)
        gap = gap_of(lent, borrowed * lent.sum() / borrowed.sum(), barred)
        sums = np.vstack([np.kron(np.eye(size), np.ones(size)), np.tile(np.eye(size), size)])
        most = -linprog(-1.0 * ~barred.ravel(), sums, [*gap.lent, *gap.borrowed]).fun
        filled = estimate.feasible_totals(gap, np.arange(size))
        assert filled.total == pytest.approx(most, abs=1e-7)
        assert (filled.lent <= gap.lent + 1e-9).all()
        assert (filled.borrowed <= gap.borrowed + 1e-9).all()
        short += most < gap.total - 1e-6
    assert 20 < short < 90


def test_fitness_draws_each_link_with_its_probability():
    gap, z, rng = gap_of(LENT, BORROWED), 0.12643758, np.random.default_rng(0)
    drawn = np.concatenate([fitness.drawn_links(gap, z, rng) for _ in range(4000)])
    odds = z * np.outer(LENT, BORROWED) * (1 - np.eye(7))
    frequencies = np.bincount(drawn, minlength=49).reshape(7, 7) / 4000
    np.testing.assert_allclose(frequencies, odds / (1 + odds), atol=0.028)


def test_fitness_has_the_density_asked_for_among_many_banks():
    lent, borrowed = heavy_tailed(600)
    odds = fitness.odds_factor(gap_of(lent, borrowed), 12_000) * np.outer(lent, borrowed)
    assert (odds / (1 + odds) * (1 - np.eye(600))).sum() == pytest.approx(12_000, rel=1e-4)
    loans = dense(lent, borrowed, "fitness", 12_000 / (600 * 599))
    assert np.count_nonzero(loans) == pytest.approx(12_000, rel=0.04)


def test_few_loans_join_large_banks_to_small_ones():
    lent, borrowed = heavy_tailed(600)
    lenders, borrowers = np.nonzero(dense(lent, borrowed, "min-density"))
    assert len(lenders) < 2 * 600 + 5
    assert np.corrcoef(np.log(lent[lenders]), np.log(borrowed[borrowers]))[0, 1] < -0.3


@pytest.mark.parametrize("method", METHODS[1:])
def test_draws_follow_the_seed_and_not_the_order_of_rows(method):
    lent, borrowed = (pd.Series(side).add_prefix("Bank ") for side in heavy_tailed(30))
    order = np.random.default_rng(0).permutation(30)
    loans = dense(lent, borrowed, method, rng=1)
    shuffled = dense(lent.iloc[order], borrowed, method, rng=1)
    np.testing.assert_allclose(shuffled, loans[order][:, order], rtol=1e-9)
    np.testing.assert_allclose(dense(lent * 1e6, borrowed * 1e6, method, rng=1), loans * 1e6)
    assert not np.allclose(dense(lent, borrowed, method, rng=2), loans)


@pytest.mark.parametrize("method", METHODS[1:])
def test_random_methods_make_no_square_array(method):
    lent, borrowed = heavy_tailed(3000)
    dense(LENT, BORROWED, method)  # for its imports
    tracemalloc.start()
    loans = loans_from_totals(lent, borrowed, method, density=1e-3, rng=0)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 3000**2
    assert_meets(loans, lent, borrowed)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"borrowed": [1, 1, 2]}, "lent adds up to 3, and borrowed to 4"),
        ({"lent": [5, 1, 1], "borrowed": [5, 1, 1]}, "0 would have to lend 3 to itself"),
        ({"known": [[0, 2, 0], [0, 0, 0], [0, 0, 0]]}, "known loans of 0 and 1 exceed"),
        ({"known": [[0, 0.2, 0.2], [0, 0, 0], [0, 0, 0]]}, "cannot be met"),
        ({"lent": [1, -1, 3]}, "lent is below 0 for 1"),
        ({"lent": [1, np.nan, 2]}, "NaN"),
        ({"lent": 1}, "an amount for each company"),
        ({"lent": {}}, "an amount for each company"),
        ({"borrowed": [1, 2]}, "for 3 companies"),
        ({"method": "entropy"}, "Did you mean 'max-entropy'"),
        ({"method": "min-density"}, "Give rng"),
        ({"method": "fitness", "rng": 0}, "density is None"),
        ({"lent": np.ones(8000), "borrowed": np.ones(8000)}, "past the limit.*fitness"),
    ],
)
def test_bad_arguments(arguments, message):
    with pytest.raises(InputError, match=message):
        loans_from_totals(**{"lent": [1, 1, 1], "borrowed": [1, 1, 1]} | arguments)
