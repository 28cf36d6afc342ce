import math
from dataclasses import replace

import numpy as np
import pytest
from scipy.optimize import linprog
from support import literal_run, pair, random_case

from cascade_abm import CascadeModel, Economy, InputError, load_scenario, theory
from cascade_abm.policies import Feedback


def orthant_cases(number=400):
    """An economy, an orthant and a state in it, arranged so that each check often passes."""
    rng = np.random.default_rng(0)
    for _ in range(number):
        case = random_case(rng, most=5, ratios=(0.5, 1.02))
        failed = rng.random(case.n) < 0.35
        cut = rng.choice(3)
        crossing = (failed[:, None] != failed) & ((cut == 2) | ((cut == 1) & failed))
        case = replace(case, C=case.C * ~crossing, beta=case.beta * rng.uniform(0.5, 4))
        depth = rng.uniform(1e-3, 20, case.n) * rng.choice([1e-3, 1])
        yield case, failed, case.floor + np.where(failed, -depth, depth)


def history(case, start, ticks=40):
    equity, failed = zip(*literal_run(case, start, 1, ticks), strict=True)
    return np.array(equity), np.array(failed)


def test_the_transform_is_the_papers():
    for case, failed, start in orthant_cases(50):
        J, c = np.diag(np.where(failed, -1, 1)), np.diag(case.outside)
        found = theory.orthant(case.economy(), failed)
        np.testing.assert_allclose(found.A.toarray(), J @ c @ case.C @ np.linalg.inv(c) @ J)
        following = found.transform(history(case, start, 1)[0][1])
        np.testing.assert_allclose(
            found.A @ found.transform(start) + found.b, following, atol=1e-10
        )
        assert theory.lemma1(case.economy(), failed).violated.tolist() == (found.b < 0).tolist()
        assert bool(theory.lemma2(case.economy(), failed)) == (found.A.toarray() >= 0).all()


def test_whenever_a_check_passes_simulation_keeps_its_promise():
    passes = np.zeros(4, int)
    for case, failed, start in orthant_cases():
        economy, (equity, states) = case.economy(), history(case, start)
        bound = np.maximum(case.outside * (case.floor - equity), 0).max(axis=0)
        checks = [
            theory.theorem1(economy, failed),
            theory.theorem1(economy, failed, healthy_only=True),
            theory.theorem2(economy, failed),
            theory.theorem3(economy, failed, bound),
        ]
        passes += [bool(check) and failed.any() and not failed.all() for check in checks]
        if checks[0]:
            assert (states == failed).all()
        if checks[1] or checks[3]:
            assert not states[:, ~failed].any()
        if checks[2]:
            limit = theory.orthant_equilibrium(economy, failed).equity
            np.testing.assert_allclose(history(case, start, 300)[0][-1], limit, atol=1e-6)
    assert passes.min() >= 10


def test_each_check_has_a_case_where_it_fails_and_so_does_the_promise():
    poor = Economy([[0, 0.5], [0, 0]], [100, 80], [135, 45], [30, 20], names="AB")
    assert theory.lemma1(poor).violators == {"B": -10}
    assert not theory.theorem1(poor)
    assert "B" in CascadeModel(poor, [150, 50]).run(3).failed

    # B has failed, and A holds it.
    assert theory.lemma1(poor, ["B"]).holds
    assert theory.lemma2(poor, ["B"]).violators == {"A": -0.5}
    assert not theory.theorem1(poor, ["B"], healthy_only=True)
    assert theory.theorem3(poor, ["B"]).violators == {"A": -5}
    assert not theory.theorem2(poor, ["B"])
    result = CascadeModel(poor, [150, 40]).run(9)
    assert result.failed == ["A", "B"]
    assert result.companies.loc["A", "equity"] != theory.orthant_equilibrium(poor, ["B"]).equity[0]


def test_theorem_3_has_the_factor_that_its_statement_drops():
    # A is 90% held by C. Its room is 10 and its exposure 0.5 · 12; the statement takes a tenth.
    economy = Economy(
        [[0, 0.5, 0], [0, 0, 0], [0.9, 0, 0]], 100, None, 50, equity_thresholds=[135, 90, 0]
    )
    assert theory.theorem3(economy, ["1"], bound=6).margins["assets"][0] == pytest.approx(4)


def test_a_forced_failure_is_always_in_the_orthant():
    assert theory.theorem1(pair(forced_failures="B")).violators == {"A": -0.5}


def test_failing_the_row_sum_test_is_no_instability():
    economy = Economy([[0, 0.9], [0, 0]], 100, 1, 1)
    assert theory.theorem2(economy).violators == {"0": pytest.approx(-8)}
    assert CascadeModel(economy, [500, 500]).run(9).status == "settled"


@pytest.mark.parametrize("seed", range(20))
def test_the_gain_is_an_optimum_of_lp1(seed):
    rng = np.random.default_rng(seed)
    case = random_case(rng, most=6)
    n, c, failed, epsilon = case.n, case.outside, rng.random(case.n) < 0.4, rng.uniform(0.01, 0.9)
    economy = case.economy()
    A = theory.orthant(economy, failed).A.toarray()
    K = theory.feedback_gain(economy, failed, epsilon=epsilon).toarray()
    sums = np.kron(np.eye(n), np.ones(n))
    gamma, mu = (1 - A.sum(1)) / c - epsilon, A.sum(1) / c
    bounds = [(0, 0) if i == j else (-A[i, j] / c[i], None) for i in range(n) for j in range(n)]
    best = linprog(-np.ones(n * n), np.vstack([sums, -sums]), np.r_[gamma, mu], bounds=bounds)
    assert K.sum() == pytest.approx(-best.fun)
    closed = A + c[:, None] * K
    assert closed.min() > -1e-12
    assert np.abs(np.diag(K)).max() < 1e-12
    np.testing.assert_allclose(closed.sum(1), 1 - epsilon * c)
    if (~failed).sum() > 1:
        assert np.abs(closed[:, failed]).max(initial=0) < 1e-12

    start = case.floor + np.where(failed, -1, 1) * rng.uniform(1, 9, n)
    model = CascadeModel(economy, start * c, policy=Feedback(epsilon=epsilon), market="ideal")
    model.step()
    X = theory.orthant(economy, failed).transform(start)
    np.testing.assert_allclose(model.regulator.u2, np.where(failed, -1, 1) * (K @ X), atol=1e-9)


def test_an_epsilon_with_no_solution_is_refused():
    with pytest.raises(InputError, match="no solution for A"):
        theory.feedback_gain(pair(), epsilon=1.5)


def test_the_estimate_equals_the_papers_formulas_term_by_term():
    economy = load_scenario("paper-dense").economy
    system, found = theory.orthant(economy), theory.large_network_estimate(economy, 4000)
    A = system.A.toarray()
    k_hat = [math.floor(b / (A[A > 0].mean() * 4000)) for b in system.b]
    degrees = (A > 0).sum(axis=1).tolist()
    curve = [
        sum(100 * k < d * tau for k, d in zip(k_hat, degrees, strict=True)) for tau in range(101)
    ]
    assert (found.k_hat.tolist(), found.curve.tolist()) == (k_hat, curve)
    assert found.failures == max(tau for tau in range(101) if curve[tau] >= tau)
    tail = [
        sum(math.comb(d, j) * 0.4**j * 0.6 ** (d - j) for j in range(min(k, d) + 1))
        for k, d in zip(k_hat, degrees, strict=True)
    ]
    np.testing.assert_allclose(theory.binomial_tail(found, 40), tail, atol=1e-12)


def test_the_estimate_with_no_holdings():
    assert theory.large_network_estimate(Economy(np.zeros((3, 3)), [1, 5, 9], 5, 1)).failures == 1
