"""What holds whatever companies do: with shares, loans, any step, a regulator and mixed kinds."""

from collections import Counter, defaultdict

import numpy as np
import pytest
from acting import LiteralBank, random_model
from sampling import quick_only

from cascade_abm import CascadeModel, Company, Economy, explain, load_scenario
from cascade_abm._model import fire_sales
from cascade_abm.events import PriceChange
from cascade_abm.kinds import FireSeller
from cascade_abm.markets import Cash

pytestmark = pytest.mark.filterwarnings("ignore::cascade_abm.CascadeWarning")
SEEDS = range(40)
each_seed = pytest.mark.parametrize("seed", quick_only(SEEDS, *range(6)))
FIGURES = ["equity", "equity_threshold", "liabilities", "cash", "sold", "repaid", "called"]


@pytest.mark.slow
def test_the_economies_have_every_cause():
    causes = Counter(it for seed in SEEDS for it in random_model(seed).run(25).failures["cause"])
    assert {"own assets", "fire sales", "illiquid", "loans", "forced", "bored"} <= set(causes)


@each_seed
def test_actions_conserve_money(seed):
    """A company's net worth at face value moves only by prices, sales below them and payments."""
    model = random_model(seed)
    state = model.state

    def outside():
        return state.liabilities - state.loans.sum(axis=0)

    cash, owed = state.cash.sum(), outside()
    result = model.run(25)
    table, log = result.companies, result.events
    from_holdings = log[log["message"].str.contains("a holding of")]["amount"].sum()
    assert outside() == pytest.approx(owed - table["repaid"].to_numpy(), abs=1e-9)
    assert (outside() > -1e-9).all()
    assert state.cash.sum() == pytest.approx(
        cash + table["sold"].sum() - table["repaid"].sum() + from_holdings, abs=1e-7
    )
    lent_before, lent = model.economy.loans.sum(axis=1), state.loans.sum(axis=1)
    assert table["called"].to_numpy() == pytest.approx(lent_before - lent, abs=1e-9)
    assert state.equity_thresholds == pytest.approx(0.03 / 0.97 * state.liabilities)


@each_seed
def test_losses_add_up(seed):
    model = random_model(seed)
    economy, result = model.economy, model.run(250)
    losses = result.losses
    assert sum(losses.values()) == pytest.approx(result.value_lost)
    assert abs(losses["pending"]) < 1e-4 or result.status != "settled"
    # No sale, repayment or call may show as part of the shock, which is the one price event's.
    falls = 1 - np.array([*model.factors, 1])[[0, 1, 3, 2]]
    assert losses["shock"] == pytest.approx((economy.asset_shares @ (economy.prices * falls)).sum())
    for tick, rows in result.attribution.groupby(["tick", "company"]):
        failure = result.failures.set_index(["tick", "company"]).loc[[tick]]
        assert rows["loss"].sum() == pytest.approx(failure["loss"].sum(), abs=1e-9)


@each_seed
def test_the_order_of_companies_changes_nothing(seed):
    plain, shuffled = random_model(seed).run(25), random_model(seed, shuffled=True).run(25)
    assert plain.economy.names != shuffled.economy.names
    assert plain.first_failure == shuffled.first_failure
    other = shuffled.companies.loc[plain.companies.index, FIGURES]
    assert np.allclose(plain.companies[FIGURES], other, rtol=0, atol=1e-7)
    assert explain(plain).causes == explain(shuffled).causes


@each_seed
def test_step_all_equals_a_literal_loop(seed):
    ours, literal = random_model(seed).run(25), random_model(seed, LiteralBank).run(25)
    assert ours.first_failure == literal.first_failure
    assert np.allclose(ours.companies[FIGURES], literal.companies[FIGURES], rtol=0, atol=1e-6)
    assert np.allclose(ours.prices, literal.prices)


def costs_by_seller(model, ticks):
    """For each tick: what each seller has cost each company by then, by watching the state."""
    state, costs, by_tick = model.state, defaultdict(float), {}
    part = {"before": 0, "middle": 0.5, "after": 1}[model.market.mode.sale_price]
    impact = model.market.mode.price_impact
    names, assets = model.economy.names, model.economy.asset_names
    for tick in range(1, ticks + 1):
        before = state.asset_shares.toarray()
        model.step()
        after = state.asset_shares.toarray()
        for h, asset in enumerate(assets):
            sold = before[:, h] - after[:, h]
            alpha = impact.get(asset, 0) if isinstance(impact, dict) else impact
            fall = state.prices[h] * (np.exp(alpha * sold.sum()) - 1)
            for i, s in np.ndindex(len(names), len(names)) if fall > 0 else ():
                lost = (after[i, h] + part * sold[i]) * fall
                costs[names[i], names[s]] += lost * max(sold[s], 0) / sold[sold > 0].sum()
        by_tick[tick] = dict(costs)
    return by_tick


@pytest.mark.parametrize("name", ["eba-2018", "fire-sale"])
def test_each_fall_is_shared_among_its_sellers(name):
    model = load_scenario(name).build()
    costs = costs_by_seller(model, 14 if name == "fire-sale" else 3)
    result = model.result()
    named = result.attribution.query("source == 'fire sales'").dropna()
    for row in named.itertuples():
        assert row.loss == pytest.approx(costs[row.tick][row.company, row.held])
    hung_under = explain(result).steps.query("failed").set_index("company")["source"]
    for row in result.failures.query("cause == 'fire sales'").itertuples():
        others = {s: x for (i, s), x in costs[row.tick].items() if i == row.company}
        assert row.from_fire_sales == pytest.approx(sum(others.values()))
        own = others.pop(row.company)
        assert row.main_seller == max(others, key=others.get)
        assert (hung_under[row.company] == row.main_seller) == (own <= sum(others.values()))


def test_a_seller_is_not_blamed_by_those_who_had_left():
    class Timed(Company):
        at = 0

        def step(self):
            if self.model.tick == self.at:
                self.sell_assets(1)

    economy = Economy(
        asset_shares=[[0.1], [0.1], [0.8]],
        prices=100,
        names=["early", "first", "late"],
        equity_thresholds=[9, 0, 0],
        failure_costs=0,
        cash=0,
    )
    kinds = {"first": Timed, "early": Timed.using(at=1), "late": Timed.using(at=2)}
    model = CascadeModel(economy, dt=0.1, market=Cash(price_impact=2), company_types=kinds)
    (failure,) = model.run(30).failures.itertuples()
    assert failure.tick > 3
    assert (failure.main_seller, failure.cause) == ("first", "fire sales")
    assert failure.from_main_seller == pytest.approx(10 * (1 - np.exp(-0.2)))


def test_pooled_rounds_keep_the_losses_and_the_sellers(monkeypatch):
    whole = load_scenario("fire-sale").run().failures
    monkeypatch.setattr(fire_sales, "_MOST_ROUNDS", 30)
    pooled = load_scenario("fire-sale", {"ticks": 200}).run().failures
    assert pooled["main_seller"].equals(whole["main_seller"])
    assert np.allclose(pooled["from_main_seller"], whole["from_main_seller"])
    monkeypatch.setattr(fire_sales, "_MOST_ROUNDS", 2)
    result = load_scenario("fire-sale").run()
    shared_out = result.attribution.query("source == 'fire sales'").groupby("company")["loss"].sum()
    assert np.allclose(shared_out[whole["company"]], whole["from_fire_sales"])


@pytest.mark.slow
def test_many_sellers_need_no_square_array():
    """As a square array of floats, these would take 7 GB."""
    size = 30_000
    shares = np.arange(1, size + 1)[:, None] ** 2.0
    economy = Economy(
        names=range(size),
        asset_shares=shares / shares.sum(),
        prices=1e6,
        threshold_ratio=0.9,
        failure_costs=0,
    )
    model = CascadeModel(
        economy,
        events=[PriceChange(0, factor=0.92)],
        market=Cash(price_impact=0.2),
        company_types=FireSeller,
    )
    failures = model.run(4).failures
    assert (failures["cause"] == "fire sales").sum() == size
    assert Counter(failures["main_seller"]) == {str(size - 1): size - 1, str(size - 2): 1}
