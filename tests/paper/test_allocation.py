import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from sampling import quick_only
from scipy.optimize import linprog

from cascade_abm import InputError, allocate


def highs(demands, prices, at_most=None):
    """LP2's optimum, or None. With `at_most`, the most value that those rows can get instead."""
    n, m = len(demands), len(prices)
    values = np.kron(np.eye(n), prices)
    sums = np.vstack([np.kron(np.eye(n), np.ones(m)), np.kron(np.ones(n), np.eye(m))])
    loose = np.zeros(n, bool) if at_most is None else at_most
    result = linprog(
        -np.ones(n * m) if at_most is None else -values[loose].sum(axis=0),
        A_ub=np.vstack([sums, values[loose]]),
        b_ub=np.r_[np.ones(n + m), demands[loose]],
        A_eq=values[~loose],
        b_eq=demands[~loose],
    )
    return -result.fun if result.success else None


def assert_valid(allocation, prices):
    shares = allocation.shares.toarray()
    assert shares.min() >= 0
    assert max(shares.sum(axis=0).max(), shares.sum(axis=1).max()) <= 1 + 1e-9
    np.testing.assert_allclose(shares @ prices, allocation.received, rtol=1e-9, atol=1e-11)


def assert_optimal(demands, prices):
    allocation = allocate(demands, prices)
    assert_valid(allocation, prices)
    short = allocation.shortfall > 1e-9
    assert short.any() == (highs(demands, prices) is None)
    assert allocation.shares.sum() == pytest.approx(highs(allocation.received, prices), abs=1e-6)
    if short.any():
        served = np.count_nonzero(~short)
        assert highs(np.sort(demands)[: served + 1], prices) is None
        assert demands[~short].max(initial=0) <= demands[short].min()
        most = highs(demands, prices, at_most=short)
        assert allocation.received[short].sum() == pytest.approx(most, abs=1e-6)


@pytest.mark.parametrize("seed", quick_only(range(8), 0, 1))
def test_equals_highs_on_random_cases(seed):
    rng = np.random.default_rng(seed)
    for _ in range(30):
        n, m = rng.integers(1, 9, 2)
        prices = rng.uniform(0, 10, m) * (rng.random(m) > 0.15)
        assert_optimal(rng.uniform(0, rng.uniform(1, 11), n) * (rng.random(n) > 0.15), prices)


small = st.lists(st.integers(0, 6), min_size=1, max_size=6)


@pytest.mark.slow
@settings(derandomize=True, max_examples=200, deadline=None, database=None)
@given(small, small)
def test_equals_highs_with_ties_and_zeros(demands, prices):
    assert_optimal(np.array(demands, float), np.array(prices, float))


def test_amounts_of_very_different_sizes_are_each_met():
    rng = np.random.default_rng(0)
    for _ in range(200):
        prices = 10 ** rng.uniform(0, 14, 30)
        allocation = allocate(rng.permutation(prices) * 10 ** rng.uniform(-3, 0, 30), prices)
        assert not allocation.shortfall.any()
        assert_valid(allocation, prices)


def test_a_large_answer_is_sparse():
    rng = np.random.default_rng(1)
    prices, demands = rng.uniform(1, 100, 20_000), rng.uniform(0, 90, 20_000)
    shares = allocate(demands, prices).shares
    np.testing.assert_allclose(shares @ prices, demands, rtol=1e-9)
    assert shares.nnz < 2 * 40_000


def test_worked_case_with_a_shortfall():
    allocation = allocate([9, 2, 8, -1], [10, 3])
    assert allocation.received.tolist() == pytest.approx([3, 2, 8, 0])
    assert allocation.shortfall.tolist() == pytest.approx([6, 0, 0, 0])


def test_highs_can_be_selected():
    prices = np.array([1.0, 4, 9])
    allocation = allocate([2, 5, 20], prices, solver="highs")
    assert_valid(allocation, prices)
    assert allocation.shares.sum() == pytest.approx(allocate([2, 5, 20], prices).shares.sum())


@pytest.mark.parametrize(
    ("demands", "prices", "solver", "message"),
    [
        ([1, np.nan], [1], "direct", "demands is NaN or infinite for 1"),
        ([1], [2, -1], "direct", "prices is below 0 for 1"),
        ([[1]], [1], "direct", "flat list"),
        ([1], [1], "simplex", "'direct' or 'highs'"),
        (np.ones(1000), np.ones(1000), "highs", "past the limit"),
    ],
)
def test_bad_input(demands, prices, solver, message):
    with pytest.raises(InputError, match=message):
        allocate(demands, prices, solver=solver)
