"""Liabilities, limited liability and loans, tick by tick."""

import numpy as np
import pytest
from sampling import quick_only
from sheets import VALUATIONS, random_sheets

from cascade_abm import CascadeModel, Company, Economy
from cascade_abm.events import ForcedFailure, PriceChange

each_valuation = pytest.mark.parametrize("rule", VALUATIONS)


def model_of(case, **options):
    return CascadeModel(case.economy(), events=[PriceChange(0, to=case.assets)], **options)


def lender(**more):
    """Bank has lent 60 to Mill and holds half of it. Their equity is 15 and 10."""
    sheets = {"loans": [[0, 60], [0, 0]], "liabilities": [100, 90], "names": ["Bank", "Mill"]}
    return Economy([[0, 0.5], [0, 0]], [50, 100], **sheets | more)


@each_valuation
@pytest.mark.parametrize("seed", range(10))
def test_a_tick_equals_a_literal_loop(rule, seed):
    rng = np.random.default_rng(seed)
    case, dt = random_sheets(rng, rule), rng.choice([1, 0.3])
    model, equity = model_of(case, dt=dt), case.book
    for _ in range(25):
        model.step()
        equity = equity + dt * (case.image(equity, case.failed(equity)) - equity)
        assert model.state.equity == pytest.approx(equity, abs=1e-8)
        assert np.array_equal(model.failed, case.failed(equity))


@each_valuation
@pytest.mark.parametrize("seed", quick_only(range(8), 0, 1))
def test_a_run_ends_in_the_best_equilibrium_and_nobody_loses_more_than_it_put_in(rule, seed):
    case = random_sheets(np.random.default_rng(seed), rule, most=4)
    result = model_of(case).run(3_000)
    assert result.status == "settled"
    assert result.companies["equity"].tolist() == pytest.approx(case.equilibria()[0], abs=1e-7)
    assert (result.market_values >= 0).all(axis=None)
    at_most = {"holding": case.C * case.book, "loan": case.A}
    for row in result.attribution.dropna(subset="held").itertuples():
        assert row.loss <= at_most[row.source][int(row.company), int(row.held)] + 1e-9
    floor = case.assets - case.L - case.beta
    assert (result.series("equity") >= floor - 1e-9).all(axis=None)
    assert result.lost_by_creditors <= case.L.sum() - case.A.sum() + 1e-9


@each_valuation
@pytest.mark.parametrize("market", ["allocate", "cash", "ideal"])
@pytest.mark.parametrize("policy", quick_only(["bounded", "feedback", "least-cost"], "feedback"))
def test_the_guaranteed_policies_keep_their_promise(rule, policy, market):
    kept = 0
    for seed in range(8):
        rng = np.random.default_rng(seed)
        case, start = random_sheets(rng, rule, forced=0.25), int(rng.integers(3))
        model = model_of(case, dt=rng.choice([1, 0.3]), policy=policy, market=market, start=start)
        model.run(start)
        for _ in range(12):
            healthy = ~model.failed
            model.step()
            served = healthy & (model.market.shortfall == 0)
            assert not model.failed[served].any()
            kept += served.sum()
    assert kept > 50


def test_a_failure_names_the_loan_that_did_it():
    result = CascadeModel(lender(), events=[PriceChange(0, "Mill", factor=0.6)]).run(9)
    # Mill has 60 for debts of 90, so Bank loses 20 on its loan, and 5 on its shares.
    assert result.first_failure == {"Mill": 1, "Bank": 2}
    bank = result.failures.iloc[1]
    assert (bank.cause, bank.main_loan, bank.main_holding) == ("loans", "Mill", "Mill")
    assert (bank.from_main_loan, bank.from_holdings, bank.loss) == pytest.approx((20, 5, 25))
    assert "80% on its loan to Mill" in result.events["message"].iloc[-1]
    assert result.attribution["source"].tolist()[1:3] == ["loan", "holding"]
    summary = result.summary()
    assert summary["equity"] == pytest.approx({"Bank": -10, "Mill": -30})
    assert summary["market_values"] == {"Bank": 0, "Mill": 0}
    parts = summary["lost_by_shareholders"], summary["lost_by_creditors"], summary["value_lost"]
    assert parts == pytest.approx((20, 20, 40))
    assert result.warnings == ()


def test_a_forced_failure_pays_no_more_than_the_recovery_while_it_lasts():
    economy = lender(valuation=VALUATIONS["equal"])
    model = CascadeModel(economy, events=[ForcedFailure(0, "Mill", duration=3)])
    model.run(2)
    assert model.state.debt_values == pytest.approx([0.62, 0.2])
    assert model.company("Bank").equity == pytest.approx(15 - 48 - 5)  # the loan, and the stake
    assert model.run(5).failed == []


def test_limited_liability_alone_stops_losses_at_the_stake():
    options = {"equity_thresholds": [0, 20], "failure_costs": 50, "limited_liability": True}
    result = CascadeModel(Economy([[0, 0.5], [0, 0]], [100, 10], **options)).run(5)
    assert result.companies["equity"].tolist() == [100, -40]
    assert result.warnings == ()


def test_agents_read_their_loans_and_liabilities():
    seen = []

    class Reader(Company):
        @classmethod
        def step_all(cls, group):
            seen.extend(part.tolist() for part in (group.liabilities, *group.loans()))

    model = CascadeModel(lender(), company_types={"Bank": Reader})
    model.step()
    assert seen == [[100], [0], [1], [60]]
    bank, mill = model.companies
    assert (bank.liabilities, bank.loans, bank.creditors) == (100, {"Mill": 60}, {})
    assert (mill.liabilities, mill.loans, mill.creditors) == (90, {}, {"Bank": 60})


def test_a_kind_may_have_loans_and_liabilities_of_its_own_making():
    class Older(Company):
        liabilities = 1.0

        def step(self):
            self.loans = [self.liabilities]

    model = CascadeModel(lender(), company_types=Older.using(liabilities=3))
    model.step()
    assert model.companies[0].loans == [3]


def test_worthless_shares_sell_for_nothing():
    class Seller(Company):
        def step(self):
            if self.model.tick == 1:
                self.sell_holding("Mill", 0.5)

    fall = [PriceChange(0, "Mill", factor=0.6)]
    model = CascadeModel(lender(), events=fall, company_types={"Bank": Seller})
    assert model.run(5).value_lost == pytest.approx(40)
    assert model.company("Bank").cash == 0
