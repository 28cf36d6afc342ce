import numpy as np
import pytest
from sampling import quick_only
from scipy import sparse
from support import pair, random_case

from cascade_abm import CascadeModel, Economy, InputError, dependency, equilibrium, networks
from cascade_abm.theory import orthant_equilibrium, spectral_radius


@pytest.mark.parametrize("seed", quick_only(range(60), *range(15)))
def test_best_and_worst_equal_a_search_of_all_orthants(seed):
    rng = np.random.default_rng(seed)
    case = random_case(rng, most=12, ratios=(0.5, 0.95)).shocked(rng, 0.7)
    economy, every = case.economy(), case.equilibria()
    for which, failed, start in (
        ("best", every[0], case.solve()),
        ("worst", every[-1], case.solve(1)),
    ):
        found = equilibrium(economy, which)
        assert found.failed.tolist() == failed.tolist()
        assert found.consistent
        np.testing.assert_allclose(found.equity, case.solve(failed), rtol=1e-11)
        start = start + (5 if which == "best" else -5) * np.linalg.inv(np.eye(case.n) - case.C).sum(
            1
        )
        model = CascadeModel(economy, start * case.outside, dt=rng.choice([1, 0.6]))
        assert model.run(600).status == "settled"
        np.testing.assert_allclose(model.market_values, found.market_values, rtol=1e-8)


def test_waves_and_distances_worked_by_hand():
    found = equilibrium(Economy([[0, 0.5], [0, 0]], [100, 80], [135, 45], [30, 20], names="AB"))
    assert found.waves == [["B"], ["A"]]
    assert found.equity.tolist() == [100, 60]
    assert equilibrium(pair()).distance_to_failure.tolist() == pytest.approx([0.1, 0.1])
    assert equilibrium(pair(forced_failures="B")).waves == [["B"]]


def test_any_orthant():
    assert orthant_equilibrium(pair(), ["B"]).equity.tolist() == [140, 80]
    assert orthant_equilibrium(pair(), ["B"]).consistent
    assert not orthant_equilibrium(pair(failure_costs=1), [False, True]).consistent
    with pytest.raises(InputError, match="'best' or 'worst'"):
        equilibrium(pair(), "middle")


def ring(size, shares):
    return sparse.csr_array(
        (np.broadcast_to(shares, size), (np.arange(size), np.roll(np.arange(size), 1)))
    )


def slow_networks():
    tangle = networks.random(3000, 0.01, integration=0.999, rng=0)
    both_ways = ring(3000, 0.4995)
    return {
        "small": networks.random(50, 0.5, integration=0.999, rng=0),
        "tangle": tangle,
        "ring": ring(40_000, 0.999),
        "both ways": both_ways + both_ways.T,
        "mixed": sparse.block_diag([tangle, ring(3000, 0.999), ring(2, 0.1)]),
    }


@pytest.mark.parametrize("name", slow_networks())
def test_accurate_when_the_spectral_radius_is_near_one(name):
    matrix = slow_networks()[name]
    equity = np.random.default_rng(0).uniform(1, 2, matrix.shape[0])
    equity[-2:] *= 1e9 if name == "mixed" else 1
    economy = Economy(matrix, equity - matrix @ equity, 0, 0)
    found = orthant_equilibrium(economy)
    np.testing.assert_allclose(found.equity, equity, rtol=1e-10)
    assert found.convergence.method in ("GMRES", "sparse LU")
    assert found.convergence.residual < 1e-13
    assert spectral_radius(economy) == pytest.approx(0.999, abs=1e-8)


def test_spectral_radius_equals_the_largest_eigenvalue():
    rng = np.random.default_rng(0)
    for _ in range(100):
        case = random_case(rng, most=15)
        expected = np.abs(np.linalg.eigvals(case.C)).max()
        assert spectral_radius(case.economy()) == pytest.approx(expected, abs=1e-7)
    assert spectral_radius(pair()) == 0
    shares = rng.uniform(0.5, 1, 2000)
    uneven = Economy(ring(2000, shares), 1, 0, 0)
    assert spectral_radius(uneven) == pytest.approx(np.exp(np.log(shares).mean()), abs=1e-8)


def test_dependency_by_row_by_column_and_whole():
    case = random_case(np.random.default_rng(4), least=6)
    economy = case.economy()
    expected = case.outside[:, None] * np.linalg.inv(np.eye(case.n) - case.C)

    def dense(table):
        result = np.zeros_like(expected)
        result[table["company"].astype(int), table["on"].astype(int)] = table["weight"]
        return result

    np.testing.assert_allclose(dense(dependency(economy)), expected, atol=1e-13)
    np.testing.assert_allclose(dense(dependency(economy, of="2"))[2], expected[2], atol=1e-13)
    np.testing.assert_allclose(dense(dependency(economy, on="3"))[:, 3], expected[:, 3], atol=1e-13)
    assert dependency(economy, of="2")["share"].sum() == pytest.approx(1)
    assert dependency(pair(), of="A", on="B").values.tolist() == [["A", "B", 0.5, 50, 1 / 3]]
