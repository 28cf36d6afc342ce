"""Stress tests with liabilities, limited liability and loans."""

from dataclasses import dataclass, replace

import numpy as np
import pytest
from sampling import quick_only
from scipy import sparse
from sheets import VALUATIONS, random_sheets

from cascade_abm import Economy, InputError, equilibrium, networks, reverse_stress, stress
from cascade_abm._economy.equations import Equations
from cascade_abm._economy.equilibria import solve
from cascade_abm._facade import unwrap
from cascade_abm._studies.stress import dense_propagator, sparse_propagator
from cascade_abm.valuations import EisenbergNoe, Valuation

LOSSES = ["value_lost", "lost_by_shareholders", "lost_by_creditors"]


@dataclass(frozen=True)
class Smooth(Valuation):
    """A user's own: debts lose value on a curve, well before their debtor fails."""

    def value(self, debtors):
        left = np.clip(debtors.equity / (0.8 * debtors.baseline_equity), -1, 1)
        return 1 - 0.1 * (1 - left) ** 2


RULES = {**VALUATIONS, "own": Smooth()}


def literal_best(sheets):
    equity = sheets.book
    while True:
        before, equity = equity, sheets.image(equity, sheets.failed(equity))
        if np.abs(before - equity).max() < 1e-13 * sheets.L.max():
            return equity


def outsiders_have(sheets, equity):
    """Shareholders, and creditors."""
    owed_inside, failed = sheets.A.sum(axis=0), sheets.failed(equity)
    paid = np.array([sheets.outside_value(j, equity, failed) for j in range(sheets.n)])
    shares = (1 - sheets.C.sum(axis=0)) @ [sheets.shares(j, equity) for j in range(sheets.n)]
    return np.array([shares, (sheets.L - owed_inside) @ paid])


@pytest.mark.parametrize("rule", VALUATIONS)
@pytest.mark.parametrize("seed", quick_only(range(5), 0))
def test_stress_equals_a_literal_solve_for_each(rule, seed):
    sheets = random_sheets(np.random.default_rng(seed), rule, most=6).unshocked()
    base = literal_best(sheets)
    for shock in ("companies", "assets"):
        test = stress(sheets.economy(), shock, loss=0.3)
        for row in test.shocks.itertuples():
            chosen = np.arange(sheets.n) == int(row.name)
            hit = replace(sheets, forced=sheets.forced | chosen)
            if shock == "assets":
                hit = replace(sheets, assets=sheets.assets * (1 - 0.3 * chosen))
            equity = literal_best(hit)
            assert row.failed == hit.failed(equity).sum()
            fallen = hit.failed(equity) & ~hit.forced & ~sheets.failed(base)
            assert sorted(map(int, test.fallen(row.name))) == [*np.flatnonzero(fallen)]
            lost = outsiders_have(sheets, base) - outsiders_have(hit, equity)
            found = [getattr(row, column) for column in LOSSES]
            assert found == pytest.approx([lost.sum(), *lost], abs=1e-7)
            assert 0 <= row.own_loss <= row.value_lost


class Banks:
    """Two groups, with thin equity, so that some shocks bring down most of one."""

    def __init__(self, rule, shares, sizes):
        rng, size = np.random.default_rng(3), sum(sizes)

        def links(integration):
            parts = [networks.elliott_golub_jackson(n, 4, integration, rng=rng) for n in sizes]
            return sparse.block_diag(parts).toarray()

        liabilities = 100 * rng.lognormal(0, 0.8, size)
        # With more lending than this, DebtRank turns the least loss into a collapse.
        borrowed = 0.04 if rule == "debtrank" and shares else 0.3
        loans, holdings = links(borrowed) * liabilities, links(0.3) * shares
        equity = rng.uniform(0.03, 0.2, size) * liabilities
        self.assets = equity + liabilities - holdings @ equity - loans.sum(axis=1)
        self.holdings, self.names = holdings, [*map(str, range(size))]
        self.more = {
            "liabilities": liabilities,
            "loans": loans,
            "valuation": RULES[rule],
            "equity_thresholds": 0.3 * equity * shares,
            "failure_costs": 0.5 * equity * shares,
        }
        self.economy = Economy(holdings, self.assets, **self.more)

    def after(self, falls=0, forced=()):
        mask = np.isin(self.names, forced)
        return solve(
            Equations.of(
                unwrap(self.economy), self.assets - np.maximum(self.assets, 0) * falls, forced=mask
            )
        )

    def only(self, name):
        return (np.array(self.names) == name) | (name == "(all assets)")


@pytest.mark.parametrize("rule", quick_only(RULES, "furfine"))
@pytest.mark.parametrize(("shares", "way"), [(0, "sparse"), (1, "dense"), (1, "outright")])
def test_each_way_of_following_a_cascade_equals_a_solve(rule, shares, way, monkeypatch):
    monkeypatch.setattr(sparse_propagator, "_ALWAYS_SPARSE", 10**6 if way == "sparse" else 10)
    monkeypatch.setattr(sparse_propagator, "_MOST_ROWS", 30)
    monkeypatch.setattr(dense_propagator, "_MOST_QUIET_ROUNDS", 2 if way == "outright" else 200)
    banks = Banks(rule, shares, (45, 6) if way != "outright" else (7, 5))
    for shock in ("companies", "assets"):
        test, falls = stress(banks.economy, shock), 0
        for row in test.shocks.itertuples():
            forcing = shock == "companies"
            found = banks.after(0.5 * banks.only(row.name) * (not forcing), [row.name] * forcing)
            assert row.failed == found.failed.sum()
            expected = [getattr(found, column) for column in LOSSES]
            assert [getattr(row, column) for column in LOSSES] == pytest.approx(expected, abs=1e-7)
            falls += found.failed & ~found._equations.failed
        assert test.companies.set_index("name")["falls"][banks.names].tolist() == falls.tolist()


@pytest.mark.parametrize("rule", quick_only(RULES, "furfine"))
@pytest.mark.parametrize("shares", [0, 1])
@pytest.mark.filterwarnings("ignore:Under this valuation the least loss")
def test_reverse_stress_finds_the_very_edge(rule, shares):
    banks = Banks(rule, shares, (7, 5))
    table = reverse_stress(banks.economy, 0.25)
    assert table["cascade"].notna().any()
    for row in table.itertuples():
        hit = banks.only(row.asset)
        for fall, needed in ((row.first_failure, 1), (row.cascade, 3)):
            if np.isnan(fall):
                assert banks.after(hit).failed.sum() < needed
                continue
            assert banks.after(hit * (fall - 1e-8)).failed.sum() < needed
            beyond = banks.after(hit * (fall + 1e-8))
            assert beyond.failed.sum() >= needed
            assert needed > 1 or row.first_to_fail in beyond.waves[0]


def lender_and_borrower(**more):
    """Borrower owes 90, 30 of it to Lender, who owes 100. Each has equity of 10."""
    loans = [[0, 30], [0, 0]]
    names = ["Lender", "Borrower"]
    return Economy(None, [80, 100], names=names, liabilities=[100, 90], loans=loans, **more)


def test_worked_by_hand():
    test = stress(lender_and_borrower(valuation=EisenbergNoe(recovery=0.5)))
    row = test.worst("failures")
    # Its shareholders lose 10, and its outside creditors 30. Lender loses 15: its equity of 10,
    # and 5 of its creditors'.
    assert row[["name", "failed"]].tolist() == ["Borrower", 2]
    assert row[["own_loss", "loss_to_others", *LOSSES]].tolist() == pytest.approx(
        [40, 15, 55, 20, 35]
    )
    assert "shares are worth nothing, and at most 50% of debts are paid" in test.verdict
    # Lender's 10 are gone when Borrower pays two thirds: when it has 60 of its 100.
    table = reverse_stress(lender_and_borrower(), 1).set_index("asset")
    assert table.loc["Borrower"].tolist() == pytest.approx([0.1, "Borrower", 0.4])


def test_limited_liability_caps_a_holders_loss():
    def failures(**more):
        arguments = {"equity_thresholds": [90, 90], "failure_costs": [0, 500], **more}
        economy = Economy([[0, 0.5], [0, 0]], [100, 100], **arguments)
        assert not equilibrium(economy).failed.any()
        return stress(economy).worst("value")[["failed", "value_lost"]].tolist()

    assert failures() == [2, 500]
    assert failures(limited_liability=True) == [1, 100]


def test_a_failure_that_costs_shareholders_nothing_is_flagged():
    economy = Economy([[0, 0.5], [0, 0]], [100, 100], 50, 0, limited_liability=True)
    assert "costs shareholders nothing" in stress(economy).warnings[0]
    assert stress(lender_and_borrower()).warnings == ()


@pytest.mark.parametrize(("loan", "flagged"), [(9, False), (11, True)])
def test_a_baseline_that_any_loss_topples_is_flagged(loan, flagged):
    """Under DebtRank each passes on `loan / 10` of a loss, so above 10 it grows for ever."""
    loans = [[0, loan], [loan, 0]]
    economy = Economy(None, equity=10, liabilities=100, loans=loans, valuation="debtrank")
    test = stress(economy, "assets", loss=1e-6)
    assert test.shocks["failed"].tolist() == [2 * flagged] * 2
    assert any("the least loss grows" in warning for warning in test.warnings) == flagged


def test_a_valuation_that_rewards_losses_is_refused():
    class Perverse(Valuation):
        def value(self, debtors):
            return np.where(debtors.equity < -12, 0.9, np.where(debtors.failed, 0.0, 1.0))

    economy = Economy(
        None, [100, 100], liabilities=[130, 130], loans=[[0, 40], [40, 0]], valuation=Perverse()
    )
    with pytest.raises(InputError, match="no best"):
        stress(economy, "assets", loss=0.2)


def test_cascades_that_contain_a_core_do_not_force_its_outside_creditors(monkeypatch):
    """Under furfine a toppled bank pays its lenders as if forced, but not its depositors."""
    monkeypatch.setattr(sparse_propagator, "_MOST_ROWS", 20)
    loans = networks.elliott_golub_jackson(150, 3, 0.2, rng=np.random.default_rng(0)) * 100
    economy = Economy(equity=4, liabilities=100, loans=loans, valuation="furfine")
    shocks = stress(economy).shocks
    assert (shocks["failed"] > 100).sum() > 50
    for row in shocks.itertuples():
        found = solve(Equations.of(unwrap(economy), forced=np.arange(150) == int(row.name)))
        assert [getattr(row, column) for column in LOSSES] == pytest.approx(
            [getattr(found, column) for column in LOSSES]
        )
