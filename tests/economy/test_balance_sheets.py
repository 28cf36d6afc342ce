"""Liabilities, limited liability and loans, at rest."""

import pickle
from dataclasses import dataclass, replace

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from sampling import quick_only
from scipy import sparse
from scipy.optimize import linprog
from sheets import VALUATIONS, random_sheets

from cascade_abm import Economy, InputError, dependency, equilibrium, theory
from cascade_abm._facade import unwrap, wrap
from cascade_abm.valuations import DebtRank, EisenbergNoe, Furfine, RogersVeraart, Valuation

each_valuation = pytest.mark.parametrize("rule", VALUATIONS)
OWES = {(0, 1): 30, (1, 0): 10, (1, 2): 25, (2, 0): 10, (0, 3): 10}
OWES |= {(1, 4): 5, (2, 3): 8, (3, 4): 12, (4, 2): 4}
SHARES = {(0, 2): 0.1, (2, 3): 0.2, (3, 2): 0.25, (3, 4): 0.3, (4, 3): 0.1, (2, 0): 0.4}
SHARES |= {(4, 1): 0.5}


def matrix(entries):
    return sparse.csr_array((list(entries.values()), tuple(zip(*entries, strict=True))), (5, 5))


def shocked(economy, prices):
    return wrap(Economy, unwrap(economy).changed(prices=np.array(prices, dtype=float)))


def solved(case, which="best"):
    return equilibrium(shocked(case.economy(), case.assets), which)


def five_banks(valuation, shares=None):
    debts = {"liabilities": [100, 76, 69, 48, 37], "loans": matrix(OWES).T, "valuation": valuation}
    return shocked(Economy(shares, [100, 50, 70, 60, 40], **debts), [60, 50, 70, 60, 40])


@pytest.mark.parametrize(
    ("valuation", "equity"),
    [
        ("eisenberg-noe", np.array([-1480, -152, 2140, 2042, 1450]) / 73),
        (
            EisenbergNoe(outside_debt="senior"),
            [-23.384615, -13.538462, 21.538462, 24.153846, 18.307692],
        ),
        (
            RogersVeraart(asset_recovery=0.5, claim_recovery=0.7),
            [-25.603113, -13.976654, 15.992218, 24.007782, 17.198444],
        ),
        (Furfine(recovery=0.4), [-26, -14, 15, 24, 17]),
        ("debtrank", [-39.128065, -26, 2.615804, 12.697548, 8.079019]),
    ],
)
def test_five_banks_as_neva_values_them(valuation, equity):
    found = equilibrium(five_banks(valuation))
    assert found.equity == pytest.approx(equity, abs=1e-6)
    assert found.waves == [["0"], ["1"]] or valuation == "debtrank"


def test_five_banks_with_shares_in_exact_fractions():
    found = equilibrium(five_banks("eisenberg-noe", matrix(SHARES)))
    exact = np.array([-2151800, -115368, 5142400, 6020300, 3245300]) / 132543
    assert found.equity == pytest.approx(exact, abs=1e-12)
    assert found.value_lost == pytest.approx(40)


def test_two_banks_that_can_talk_each_other_into_default():
    rule = RogersVeraart(asset_recovery=0.5, claim_recovery=0.5)
    economy = Economy(None, 1, loans=[[0, 2.2], [2.2, 0]], valuation=rule)
    best, worst = (equilibrium(economy, which) for which in ("best", "worst"))
    # Equity is 1 − 2.2 + what the other pays.
    assert best.equity + 1.2 == pytest.approx([2.2, 2.2])
    assert worst.equity + 1.2 == pytest.approx([1, 1])


@each_valuation
@pytest.mark.parametrize("seed", quick_only(range(12), 0, 1, 2))
def test_best_and_worst_equal_a_search_of_all_failed_sets(rule, seed):
    case = random_sheets(np.random.default_rng(seed), rule, most=4)
    every = case.equilibria()
    for which, expected in (("best", every[0]), ("worst", every[-1])):
        found = solved(case, which)
        assert found.equity == pytest.approx(expected, abs=1e-7)
        assert np.array_equal(found.failed, case.failed(expected))
    best = solved(case)
    assert sorted(name for wave in best.waves for name in wave) == best.failed_names


@pytest.mark.parametrize("seed", range(25))
def test_eisenberg_noe_equals_its_linear_program(seed):
    case = random_sheets(np.random.default_rng(seed), "equal", most=30, forced=0)
    zero = np.zeros(case.n)
    case = replace(case, C=0 * case.C, floor=zero, beta=zero, assets=np.abs(case.assets))
    paid_on = np.eye(case.n) - case.A / case.L
    payments = linprog(-np.ones(case.n), paid_on, case.assets, bounds=[(0, L) for L in case.L]).x
    equity = case.assets + case.A / case.L @ payments - case.L
    assert solved(case).equity == pytest.approx(equity, abs=1e-7)


@pytest.mark.parametrize("rule", ["equal", "senior"])
@pytest.mark.parametrize("seed", range(25))
def test_eisenberg_noe_conserves_value(rule, seed):
    case = random_sheets(np.random.default_rng(seed), rule, forced=0)
    found = solved(case)
    assert (found.equity > -case.L).all()
    destroyed = (case.before - case.assets).sum() + case.beta @ found.failed
    assert found.value_lost == pytest.approx(destroyed, abs=1e-9)
    market = (1 - case.C.sum(axis=0)) @ (case.book - np.maximum(found.equity, 0))
    assert found.lost_by_shareholders == pytest.approx(market, abs=1e-9)


@pytest.mark.parametrize("rule", ["equal", "senior", "debtrank"])
@pytest.mark.parametrize("outside", [1e-2, 1e-6, 0])
def test_a_circle_that_passes_on_almost_everything_is_solved_exactly(rule, outside):
    """Three banks owe 100 round a ring. Plain iteration would need millions of rounds."""
    ring, hole = 100 * np.roll(np.eye(3), 1, 0), 1e-7
    if rule == "debtrank":  # equity of 100 + outside, so each passes on 100 / (100 + outside)
        economy = Economy(equity=100 + outside, loans=ring, valuation=DebtRank())
        found = equilibrium(shocked(economy, economy.prices - hole))
        fall = hole * (100 + outside) / outside if outside else 100 + hole
        assert economy.baseline_equity - found.equity == pytest.approx([fall] * 3, rel=1e-4)
        return
    economy = Economy(equity=0, loans=ring, liabilities=100 + outside, valuation=VALUATIONS[rule])
    found = equilibrium(shocked(economy, economy.prices - hole))
    leaks = rule == "equal" and outside
    fall = hole * (100 + outside) / outside if leaks else 100 + hole
    assert -found.equity == pytest.approx([fall] * 3, rel=1e-4)
    assert found.convergence.iterations < 2_000


def test_a_long_chain_of_loans_is_followed_to_its_end():
    size = 3_000
    economy = Economy(equity=1, loans=sparse.eye_array(size, k=-1) * 10, valuation="furfine")
    assert equilibrium(shocked(economy, economy.prices - 2 * np.eye(1, size)[0])).failed.all()


def test_rounding_is_no_loss_even_where_debtrank_would_multiply_it():
    rng = np.random.default_rng(0)
    loans = rng.uniform(0, 1e11, (40, 40)) * (1 - np.eye(40))
    sheets = {"loans": loans, "liabilities": 1e13, "valuation": "debtrank"}
    given = Economy(equity=rng.uniform(1e9, 1e10, 40), **sheets)
    for economy in (given, Economy(None, given.prices, **sheets)):
        assert equilibrium(economy).value_lost == pytest.approx(0, abs=1)


def test_book_values_under_limited_liability():
    """A holds half of B, and B half of C, which is 40 under water."""
    shares = [[0, 0.5, 0], [0, 0, 0.5], [0, 0, 0]]
    economy = Economy(shares, [30, 20, 10], liabilities=[10, 10, 50])
    assert economy.baseline_equity == pytest.approx([25, 10, -40])
    assert economy.baseline_market_values == pytest.approx([25, 5, 0])
    assert "Insolvent before any shock" in unwrap(economy).warnings[0]
    again = Economy(shares, equity=economy.baseline_equity, liabilities=[10, 10, 50])
    assert again.prices == pytest.approx([30, 20, 10])
    unlimited = Economy(shares, [30, 20, 10], liabilities=[10, 10, 50], limited_liability=False)
    assert equilibrium(unlimited).equity == pytest.approx([15, -10, -40])
    assert equilibrium(unlimited).lost_by_creditors == 0


def test_a_users_valuation():
    @dataclass
    class Squared(Valuation):
        power: float = 2

        def value(self, debtors):
            return np.clip(1 + debtors.equity / debtors.liabilities, 0, 1) ** self.power

    economy = Economy(
        None,
        [10, 50],
        loans=[[0, 20], [0, 0]],
        liabilities=[0, 100],
        valuation=Squared(recovery=0.1),
    )
    assert equilibrium(economy).equity == pytest.approx([10 + 20 / 4, -50])


@pytest.mark.parametrize(
    ("value", "message"),
    [
        (lambda debtors: 2 + 0 * debtors.equity, "values a unit of debt at 2"),
        (lambda debtors: 0.5, "gave shape"),
        (lambda debtors: None, "gave nothing"),
        (lambda debtors: 1.0 * (debtors.equity < 4), "must never be worth less"),
    ],
)
def test_a_users_valuation_that_makes_no_sense(value, message):
    rule = type("Mine", (Valuation,), {"value": staticmethod(value)})()
    with pytest.raises(InputError, match=message):
        equilibrium(Economy(None, 5, loans=[[0, 2], [2, 0]], valuation=rule))


def test_loans_by_name():
    graph = nx.DiGraph([("B", "A", {"amount": 7})])
    table = pd.DataFrame([[7, 0], [0, 0]], index=["B", "A"], columns=["A", "B"])
    for loans in (graph, table):
        economy = Economy(equity={"A": 1, "B": 2}, loans=loans, names=["A", "B"])
        economy = pickle.loads(pickle.dumps(economy))
        assert economy.loans.toarray().tolist() == [[0, 0], [7, 0]]
        assert economy.liabilities.tolist() == [7, 0]
        assert economy.own_assets.tolist() == [8, -5]
        assert "leverage is understated" in unwrap(economy).warnings[0]
    assert Economy(equity={"X": 1}, liabilities=9).names == ("X",)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"liabilities": [9, 4]}, r"more than all its liabilities: 1 \(5 > 4\)"),
        ({"liabilities": [-1, 9]}, "liabilities is below 0 for 0"),
        ({"limited_liability": False}, "counted twice"),
        ({"loans": [[0, -5], [0, 0]]}, "0 has lent -5 to 1"),
        ({"loans": [[1, 0], [0, 0]]}, "cannot lend to itself"),
        ({"valuation": "merton"}, "Give 'eisenberg-noe'"),
        ({"valuation": "rogers-veraart"}, "asset_recovery"),
        ({"loans": None, "names": "ab", "valuation": "furfine"}, "Give liabilities or loans"),
        ({"loans": None}, "who the companies are"),
    ],
)
def test_bad_balance_sheets(arguments, message):
    with pytest.raises(InputError, match=message):
        Economy(**{"equity": 1, "loans": [[0, 5], [0, 0]], **arguments})


@pytest.mark.parametrize(
    "ask",
    [
        dependency,
        theory.lemma1,
        theory.theorem2,
        theory.orthant,
        theory.orthant_equilibrium,
        theory.feedback_gain,
        theory.large_network_estimate,
    ],
)
def test_the_linear_model_does_not_answer_for_another(ask):
    with pytest.raises(InputError, match="speaks of the linear model"):
        ask(five_banks("furfine"))
