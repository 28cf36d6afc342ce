import math
import random

import numpy as np
import pytest
from support import Case, pair, random_case

from cascade_abm import ActionError, CascadeModel, Company, Economy, InputError, load_scenario
from cascade_abm.events import CashInjection, PriceChange
from cascade_abm.kinds import Divestor, FireSeller, Parent
from cascade_abm.markets import Cash

NAMES = np.array(list("abcdefgh"))


def acting(action):
    """A kind that does this at tick 0."""
    return type("Actor", (Company,), {"step": lambda self: self.model.tick == 0 and action(self)})


class Trader(Company):
    """Does a little of everything, at random."""

    def step(self):
        others = sorted(set(self.model.economy.names) - {self.name})
        self.buy_holding(self.random.choice(others), 0.0005 * self.rng.random())
        for name, share in sorted(self.shares.items()):
            self.sell_holding(name, 0.05 * share * self.rng.random())
        for name, share in sorted(self.asset_shares.items()):
            self.sell_asset(name, 0.1 * share)
            self.buy_asset(name, 0.05 * share * self.rng.random())
        self.sell_assets(0.02)


def test_a_kind_that_does_nothing_changes_no_result():
    class Idle(Company):
        calls = 0

        def step(self):
            Idle.calls += 1

    class IdleTogether(Company):
        @classmethod
        def step_all(cls, group):
            group.sell_assets(0)

    case = random_case(np.random.default_rng(0), least=5)
    options = {"events": [PriceChange(0, factor=0.8)], "policy": "bounded", "start": 3, "rng": 0}
    plain = CascadeModel(case.economy(), **options).run(50)
    mixed = CascadeModel(
        case.economy(), company_types={"0": Idle, "1": IdleTogether}, **options
    ).run(50)
    assert Idle.calls == 50
    for table in ("ticks", "events", "market_values"):
        assert getattr(plain, table).equals(getattr(mixed, table))


@pytest.mark.parametrize("seed", range(8))
def test_the_order_of_agents_changes_nothing(seed):
    rng = np.random.default_rng(seed)
    case = random_case(rng, least=6)
    kinds = dict(
        zip(NAMES[:6], [Trader, Trader, Trader, FireSeller, Divestor, Parent], strict=True)
    )

    def run(order, shuffle=False):
        moved = Case(
            case.C[order][:, order], case.D[order], case.p, case.floor[order], case.beta[order]
        )
        model = CascadeModel(
            moved.economy(names=NAMES[order]),
            dt=0.5,
            rng=1,
            events=[PriceChange(0, factor=0.9)],
            market=Cash(price_impact=0.1),
            company_types=kinds,
        )
        if shuffle:
            random.Random(seed).shuffle(model._population.individuals)
            model._population.groups.reverse()
        return model.run(20).market_values[NAMES[: case.n]]

    first = run(np.arange(case.n))
    np.testing.assert_allclose(run(np.arange(case.n), shuffle=True), first, rtol=1e-13)
    np.testing.assert_allclose(run(rng.permutation(case.n)), first, rtol=1e-9)


@pytest.mark.parametrize("seed", range(8))
def test_trades_conserve_value(seed):
    case = random_case(np.random.default_rng(seed), least=3)
    model = CascadeModel(case.economy(), rng=seed, company_types=Trader)
    result = model.run(25)
    state = model.state
    assert np.abs(state.cash).min() > 1
    np.testing.assert_allclose(state.equity, case.solve(), rtol=1e-12)
    assert result.value_lost == pytest.approx(0, abs=1e-9)
    np.testing.assert_allclose(
        state.outside_shares, 1 - state.cross_holdings.sum(axis=0), atol=1e-13
    )
    assert state.asset_shares.sum(axis=0).max() <= 1
    assert np.array_equal(model.economy.cross_holdings.toarray(), case.C)


def test_all_see_the_same_state():
    seen = []

    class Generous(Company):
        def step(self):
            seen.append(self.cash)
            self.pay("A" if self.name == "B" else "B", 1 + self.index)

    model = CascadeModel(pair(), company_types=Generous)
    model.step()
    assert (seen, model.state.cash.tolist()) == ([0, 0], [1, -1])


def test_thresholds_capital_and_events():
    def act(company):
        company.set_threshold(51)
        company.raise_capital(7)
        company.schedule(CashInjection(2, "B", 100))

    result = CascadeModel(pair(), company_types={"B": acting(act)}).run(3)
    assert result.series("equity")["B"].tolist() == [100, 87, 87, 187]
    assert result.failures[["tick", "cause"]].values.tolist() == [[0, "threshold"]]


@pytest.mark.parametrize(
    ("action", "message"),
    [
        (lambda a: a.sell_holding("B", 0.6), "sold 60% of B but holds 50%"),
        (lambda a: a.buy_holding("B", 0.6), "ownership of B to 110%"),
        (lambda a: a.buy_holding("A", 0.1), "cannot hold itself"),
        (lambda a: a.buy_asset("B", 0.1), "ownership of B to 110%"),
        (lambda a: a.sell_asset("B", 0.1), "sold 10% of B but holds 0%"),
        (lambda a: a.sell_asset("Z", 0.1), "unknown asset"),
        (lambda a: a.sell_assets(1.5), "from 0 to 1"),
        (lambda a: (a.sell_assets(0.6), a.sell_assets(0.6)), "more than all"),
        (lambda a: (a.sell_assets(0.6), a.sell_asset("A", 0.6)), "holds 40%"),
        (lambda a: a.raise_capital(-1), "0 or more"),
        (lambda a: a.pay("B", math.nan), "0 or more"),
        (lambda a: a.set_threshold(math.inf), "finite"),
        (lambda a: (a.set_threshold(1), a.set_threshold(2)), "two different"),
        (lambda a: a.schedule(PriceChange(0, factor=1)), "later tick"),
    ],
)
def test_an_impossible_action_names_the_agent_and_the_tick(action, message):
    with pytest.raises(ActionError, match=rf"At tick 0, A \(Actor\) .*{message}"):
        CascadeModel(pair(), company_types={"A": acting(action)}).step()


def test_purchases_that_are_too_much_only_together():
    buyer = acting(lambda company: company.buy_holding("2", 0.6))
    model = CascadeModel(Economy(np.zeros((3, 3)), 1, 0, 0), company_types={"0": buyer, "1": buyer})
    with pytest.raises(ActionError, match=r"0 \(Actor\) and 1 \(Actor\) would take .* to 120%"):
        model.step()


def test_a_batch_kind_acts_for_its_members_only():
    class Thief(Company):
        @classmethod
        def step_all(cls, group):
            group.pay([1], [0], [5])

    with pytest.raises(ActionError, match="acted for B"):
        CascadeModel(pair(), company_types={"A": Thief}).step()


def test_a_batch_kind_does_what_its_per_company_twin_does():
    def one(company):
        company.sell_asset(company.name, 0.5)
        company.set_equity_threshold(0.5 * company.equity_threshold)
        company.schedule(CashInjection(1, company.name, 3))

    class Together(Company):
        @classmethod
        def step_all(cls, group):
            if group.state.tick == 0:
                group.trade_assets(group.members, group.state.asset_indices("B"), -0.5)
                group.set_equity_thresholds(0.5 * group.equity_thresholds)
                group.schedule(CashInjection(1, "B", 3))

    for kind in (acting(one), Together):
        model = CascadeModel(pair(), events=[PriceChange(1, "B", to=0)], company_types={"B": kind})
        assert model.run(3).companies.loc["B", ["equity", "equity_threshold"]].tolist() == [53, 45]


def test_a_fire_seller_worked_on_paper():
    # The seller owns 40% of an asset worth 100. It sells half, for 20. That is a fifth of the
    # asset, so the price becomes 100·exp(−0.5·0.2), and the other holder loses too.
    economy = Economy(np.zeros((2, 2)), [100], [39, 10], 0, asset_shares=[[0.4], [0.6]])
    kinds = {"0": FireSeller.using(speed=0.5), "1": FireSeller}
    model = CascadeModel(economy, market=Cash(price_impact=0.5), company_types=kinds)
    model.step()
    price = 100 * math.exp(-0.1)
    assert model.market_values.tolist() == pytest.approx([20 + 0.2 * price, 0.6 * price])


def test_a_divestor_worked_on_paper():
    # B stands at 100, under 1.2 · 90, so A sells half of its half, for 25. When B then falls to
    # 92, A has 100 + 25 + 0.25 · 92 in sight, and sells half of the rest for 0.125 · 92.
    kinds = {"A": Divestor.using(trigger=1.2)}
    model = CascadeModel(pair(), events=[PriceChange(0, "B", to=92)], company_types=kinds)
    model.run(2)
    a = model.company("A")
    assert (a.shares, a.cash, a.equity) == ({"B": 0.125}, 25 + 11.5, 148)
    assert model.company("B").market_value == 0.875 * 92


def test_a_parent_worked_on_paper():
    # The subsidiaries head for 80 and 70, and lack 10 and 20. The parent heads for 100 + 120 and
    # keeps 205, so its 15 covers half of each.
    holdings = [[0, 0.6, 0.6], [0, 0, 0], [0, 0, 0]]
    economy = Economy(holdings, 100, equity_thresholds=[205, 90, 90], failure_costs=0)
    kinds = {"0": Parent.using(reserve=0, cushion=0)}
    model = CascadeModel(economy, events=[PriceChange(0, to=[100, 80, 70])], company_types=kinds)
    model.step()
    assert model.state.cash.tolist() == pytest.approx([-15, 5, 10])


def test_the_bundled_scenarios_show_what_they_claim():
    assert len(load_scenario("fire-sale").run().failed) == 6
    assert load_scenario("fire-sale", {"market.price_impact": 0}).run().first_failure == {}
    failed = load_scenario("parent-support").run().failed
    assert failed == ["South Holding", "South Shipping", "South Steel"]
    active, passive = (load_scenario("divestment", o).run() for o in ({}, {"kinds": []}))
    assert len(active.failed) < len(passive.failed) / 2
    assert active.kinds.loc["Divestor", "failed"] < active.kinds.loc["Company", "failed"]


def test_an_unknown_parameter():
    with pytest.raises(InputError, match="Did you mean 'trigger'"):
        FireSeller.using(triger=1)
