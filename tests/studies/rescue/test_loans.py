"""Rescues with liabilities, limited liability and loans, under every valuation."""

import itertools
from dataclasses import dataclass, replace

import numpy as np
import pytest
from scipy.optimize import linprog
from sheets import VALUATIONS, random_sheets

from cascade_abm import CascadeModel, Economy, load_scenario, rescue, rescue_curve
from cascade_abm._facade import unwrap, wrap
from cascade_abm.events import PriceChange
from cascade_abm.policies import Plan
from cascade_abm.valuations import DebtRank, EisenbergNoe, Valuation


def economy_of(sheets, valuation=None, unit=1):
    """After the shock, as a scenario's events leave it."""
    before = Economy(
        sheets.C,
        sheets.before * unit,
        equity_thresholds=sheets.floor * unit,
        failure_costs=sheets.beta * unit,
        liabilities=sheets.L * unit,
        loans=sheets.A * unit,
        valuation=valuation or VALUATIONS[sheets.rule],
        forced_failures=sheets.forced,
    )
    return before, fallen(before, (sheets.before - sheets.assets) * unit)


def lines(sheets, j, failed):
    """`w = max(0, the least of these lines)`, each a constant and factors of V and of support."""
    L, B, assets = sheets.L[j], sheets.A[:, j].sum(), sheets.assets[j]
    line = {
        "equal": (1, 1 / L, 0),
        "senior": (1, 1 / B if B else 0, 0),
        "rogers-veraart": (0.7 - 0.2 * assets / L, 0.7 / L, -0.2 / L) if failed else (1, 0, 0),
        "furfine": (0.2 if failed else 1, 0, 0),
        "debtrank": (0, 1 / sheets.book[j], 0),
    }[sheets.rule]
    # Rogers-Veraart counts negative claims in full.
    in_full = [(1 - 0.5 * assets / L, 1 / L, -0.5 / L)] * (
        sheets.rule == "rogers-veraart" and bool(failed)
    )
    return [line, *in_full, (0.2 if sheets.forced[j] else 1, 0, 0)]


def least_support(sheets, failed):
    """An LP in V, s, e and w for every way in which the failed may be solvent, or pay nothing."""
    n, least = sheets.n, np.inf
    V, s, e, w = np.eye(4 * n).reshape(4, n, 4 * n)
    states = [["sunk", "paying", "solvent"] if f else ["solvent"] for f in failed]
    for choice in itertools.product(*states):
        rows = [*(V - s - sheets.C @ e - sheets.A @ w), *-V[~failed]]
        limits = [*(sheets.assets - sheets.L - sheets.beta * failed), *-sheets.floor[~failed]]
        for j, state in enumerate(choice):
            rows.append(e[j] - V[j] * (state == "solvent" and not sheets.forced[j]))
            limits.append(0)
            for a, b, c in [(0, 0, 0)] if state == "sunk" else lines(sheets, j, failed[j]):
                rows.append(w[j] - b * V[j] - c * s[j])
                limits.append(a)
        found = linprog(
            s.sum(axis=0), rows, limits, bounds=[(None, None)] * n + [(0, None)] * 3 * n
        )
        least = min(least, found.fun if found.success else np.inf)
    return least


def falls_to(sheets, support):
    """Who has failed in the best equilibrium, by literal iteration from far above."""
    sheets, equity = replace(sheets, assets=sheets.assets + support), sheets.book + 1e3
    for _ in range(20_000):
        before, equity = equity, sheets.image(equity, sheets.failed(equity + 1e-11))
        if np.abs(before - equity).max() < 1e-13:
            break
    return sheets.failed(equity + 1e-11)


def troubled(rng, rule):
    while True:
        sheets = random_sheets(rng, rule, most=4)
        sheets = replace(sheets, A=sheets.A * 2, L=sheets.L + sheets.A.sum(axis=0))
        before = sheets.book + sheets.L - sheets.C @ sheets.book - sheets.A.sum(axis=1)
        sheets = replace(sheets, before=before, assets=before - rng.uniform(0, 20, sheets.n))
        if (before > 0).all() and (falls_to(sheets, 0) & ~sheets.forced).sum() >= 2:
            return sheets


def every_plan(sheets):
    at_risk = np.flatnonzero(falls_to(sheets, 0) & ~sheets.forced)
    for choice in itertools.product([False, True], repeat=len(at_risk)):
        failed = sheets.forced.copy()
        failed[at_risk] = choice
        yield int(failed.sum()), 0 if all(choice) else least_support(sheets, failed)


def check(sheets, plans, budget, valuation=None, unit=1):
    """The plan does what it says, its bound holds, and if called optimal it is."""
    before, after = economy_of(sheets, valuation, unit)
    found = rescue(after, budget and budget * unit)
    harm, cost = min(plan for plan in plans if plan[1] <= (budget or np.inf))
    support = np.array([found.support.get(str(i), 0) for i in range(sheets.n)]) / unit
    assert falls_to(sheets, support).tolist() == found.equilibrium.failed.tolist()
    assert found.cost <= (budget or np.inf) * unit
    assert len(found.failed) - found.gap <= harm <= len(found.failed)
    if found.optimal:
        assert (len(found.failed), found.cost / unit) == (harm, pytest.approx(cost, abs=1e-4))
    if found.method == "milp" and not valuation:
        quick = rescue(after, budget * unit, method="greedy")
        assert len(quick.failed) - quick.gap <= harm
    # With nobody carried, the plan has to do all the work itself.
    for policy in [Plan(found.support)] if budget else [Plan(found.support), found.policy()]:
        events = [PriceChange(0, to=sheets.assets * unit)]
        result = CascadeModel(before, events=events, policy=policy).run(150)
        assert result.failed == found.failed
        assert result.peak_support == pytest.approx(found.cost)
    return found


@pytest.mark.parametrize("rule", VALUATIONS)
@pytest.mark.parametrize("seed", [2, 12])
def test_a_rescue_called_optimal_equals_brute_force_and_replays(rule, seed):
    sheets = troubled(np.random.default_rng(seed), rule)
    plans, unit = list(every_plan(sheets)), 1e9 if seed == 2 else 1
    for budget in [None, 0.3 * plans[0][1], 0.8 * plans[0][1]]:
        found = check(sheets, plans, budget, unit=unit)
        # Only Rogers and Veraart's rule, for a solvent failure that others hold, escapes the proof.
        assert found.optimal or (rule == "rogers-veraart" and "not ruled out" in found.warnings[-1])


@pytest.mark.parametrize("rule", VALUATIONS)
def test_a_users_valuation_is_used_and_nothing_false_is_claimed(rule):
    @dataclass(frozen=True, kw_only=True)
    class Own(Valuation):
        def value(self, debtors):
            return VALUATIONS[rule].value(debtors)

    sheets = troubled(np.random.default_rng(100), rule)
    plans = list(every_plan(sheets))
    everyone = check(sheets, plans, None, Own(recovery=0.2))
    assert everyone.cost == pytest.approx(plans[0][1], abs=1e-4)
    check(sheets, plans, 0.6 * plans[0][1], Own(recovery=0.2))


def fallen(before, losses):
    return wrap(Economy, unwrap(before).changed(prices=before.prices - losses))


def hub(valuation):
    """Three banks with equity of 5 have each lent 20 to a hub with equity of 10, which loses 6."""
    loans = np.zeros((4, 4))
    loans[1:, 0] = 20
    before = Economy(None, equity=[10, 5, 5, 5], liabilities=100, loans=loans, valuation=valuation)
    return fallen(before, [6, 0, 0, 0])


def test_under_debtrank_a_healthy_hub_is_the_cheapest_to_support():
    """Each lender loses 12, so lacks 7. But 3.5 to the hub gives each of them 7."""
    found = rescue(hub(DebtRank()))
    assert found.support == {"0": pytest.approx(3.5, abs=1e-4)}
    assert (found.failed, found.method, found.optimal) == ([], "exact", True)
    assert rescue_curve(hub(DebtRank()), [3, 4])["failed"].tolist() == [3, 0]
    assert rescue(hub(EisenbergNoe())).support == {}


def test_a_budget_of_just_the_least_rescue_is_proven_enough():
    scenario = load_scenario("banks", {"loans.valuation": "debtrank"})
    found = rescue(scenario, rescue(scenario).cost)
    assert (found.failed, found.method, found.optimal) == ([], "exact", True)


@dataclass(frozen=True, kw_only=True)
class Squared(Valuation):
    def value(self, debtors):
        return np.clip(debtors.equity / debtors.baseline_equity, 0, 1) ** 2


def test_a_curved_valuation_gets_a_plan_that_holds_and_is_not_called_optimal():
    """The least is 4.66, which takes the hub's debt to 0.75. Direct support would cost 35.4."""
    found = rescue(hub(Squared()))
    assert (found.failed, found.optimal, found.gap) == ([], False, 0)
    assert 4.66 < found.cost < 10
    assert "not ruled out" in found.warnings[-1]


@dataclass(frozen=True, kw_only=True)
class Wary(Valuation):
    """Counts assets against a debtor, so that support is worth less than other equity."""

    def value(self, debtors):
        return np.clip(1.3 + (debtors.equity - debtors.assets / 2) / debtors.liabilities, 0, 1)


def test_a_valuation_that_looks_at_assets_sees_the_support():
    """At its threshold bank 0 has assets of 120, so its debt is worth 0.9: bank 1 needs 5."""
    loans = [[0, 0], [50, 0]]
    economy = Economy(
        None,
        [90, 50],
        failure_costs=0,
        equity_thresholds=[20, 0],
        liabilities=100,
        loans=loans,
        valuation=Wary(),
    )
    found = rescue(economy)
    assert found.support == pytest.approx({"0": 30, "1": 5})
    assert found.failed == []


@pytest.mark.parametrize(("limited", "support"), [(True, 2), (False, 22)])
def test_limited_liability_spares_the_holder_of_a_forced_failure(limited, support):
    """A holds half of B, which is at −40. Its own assets less its debts are −2."""
    economy = Economy(
        [[0, 0.5], [0, 0]],
        [98, 60],
        liabilities=100,
        limited_liability=limited,
        forced_failures=["1"],
    )
    found = rescue(economy)
    assert (found.support, found.optimal) == ({"0": pytest.approx(support)}, True)


def test_a_circle_that_passes_on_almost_every_loss():
    """Banks 1 and 2 owe each other 50, and are too dear to save."""
    loans = [[0, 0, 0, 0], [1, 0, 50, 0], [0, 50, 0, 0], [0, 0, 1, 0]]
    economy = Economy(
        None,
        [0.8, 0, 0, 0],
        equity_thresholds=[0, 50, 50, 0],
        liabilities=[1, 50.5, 51, 0.9],
        loans=loans,
    )
    paid_by_two = np.linalg.solve([[50.5, -50], [-50, 51]], [1, 0])[1]
    found = rescue(economy, 5)
    assert found.support == pytest.approx({"0": 0.2, "3": 0.9 - paid_by_two}, abs=1e-5)
    assert (found.failed, found.optimal) == (["1", "2"], True)


def test_the_verdict_counts_what_creditors_are_spared():
    found = rescue(Economy(None, [90.0, 120], liabilities=100))
    assert found.verdict.endswith("and averts losses of 10 to outside creditors.")
    assert "buys nothing" in rescue(found.unaided.economy, 20, objective="cost").warnings[-1]
