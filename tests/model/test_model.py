import copy
import gc
import pickle
import weakref
from dataclasses import replace

import mesa
import numpy as np
import pandas as pd
import pytest
from sampling import quick_only
from support import Case, literal_run, pair, random_case

from cascade_abm import CascadeModel, Company, Economy, InputError, load_scenario
from cascade_abm.events import CashInjection, HoldingChange, PriceChange, PriceShock

POLICIES = ["none", "feedforward", "bounded", "feedback", "least-cost"]


@pytest.mark.parametrize("seed", range(40))
def test_the_batch_update_equals_a_literal_loop(seed):
    rng = np.random.default_rng(seed)
    case = random_case(rng)
    dt, permanent = rng.choice([1, 0.5, 0.1]), seed % 3 == 0
    start = case.solve() * rng.uniform(0.6, 1.3, case.n)
    model = CascadeModel(case.economy(), start * case.outside, dt, permanent_failure=permanent)
    for equity, failed in literal_run(case, start, dt, 25, permanent):
        np.testing.assert_allclose(model.market_values, case.outside * equity, atol=1e-10)
        assert model.failed.tolist() == failed
        model.step()


def outcome(case, names, policy, mode, budget):
    economy = case.economy(names=names)
    events = [PriceChange(0, factor=0.85), PriceShock(3, 0.1, 0.3)]
    options = {"policy": policy, "market": mode, "start": 2, "budget": budget}
    return CascadeModel(economy, dt=0.5, rng=1, events=events, **options).run(15)


@pytest.mark.parametrize("mode", quick_only(["allocate", "cash", "ideal"], "allocate"))
@pytest.mark.parametrize("policy", POLICIES)
def test_order_and_currency_change_nothing(policy, mode):
    rng = np.random.default_rng(7)
    for draw in range(8):
        case = random_case(rng, wholly_owned=False)
        names, budget = np.array(list("abcdefgh"))[: case.n], [None, 9.0][draw % 2]
        first = outcome(case, names, policy, mode, budget)
        k = rng.permutation(case.n)
        moved = Case(case.C[k][:, k], case.D[k], case.p, case.floor[k], case.beta[k])
        second = outcome(moved, names[k], policy, mode, budget)
        assert second.first_failure == first.first_failure
        pd.testing.assert_frame_equal(second.market_values[names], first.market_values, atol=1e-8)
        for unit in (1e-9, 1e13):
            scaled = replace(case, p=case.p * unit, floor=case.floor * unit, beta=case.beta * unit)
            third = outcome(scaled, names, policy, mode, budget and budget * unit)
            assert third.first_failure == first.first_failure
            np.testing.assert_allclose(third.market_values / unit, first.market_values, atol=1e-8)


@pytest.mark.parametrize("dt", [1, 0.3])
def test_equal_is_healthy_whatever_the_rounding(dt):
    rng = np.random.default_rng(0)
    for _ in range(30):
        case = random_case(rng)
        economy = Economy(case.C, case.assets, threshold_ratio=1, failure_costs=1)
        assert CascadeModel(economy, dt=dt).run(60).first_failure == {}


def test_companies_are_views_on_the_arrays():
    model = CascadeModel(pair(), events=[PriceChange(0, "B", factor=0.8)])
    a, b = model.companies
    assert isinstance(a, mesa.Agent)
    assert (a.name, a.market_value, a.threshold, a.shares) == ("A", 150, 135, {"B": 0.5})
    assert (b.holders, b.asset_shares, b.failure_cost) == ({"A": 0.5}, {"B": 1}, 20)
    model.step()
    assert (model.tick, b.market_value, b.equity, b.failed) == (1, 40, 80, True)
    assert model.company("B") is b
    assert list(model.agents.select(lambda agent: agent.failed)) == [b]
    assert len(model.agents.select(agent_type=Company)) == 2
    assert sorted(agent.unique_id for agent in model.agents) == [1, 2, 3, 4]


def test_an_ordinary_tick_calls_no_company(monkeypatch):
    model = CascadeModel(pair(), policy="bounded")
    calls = []
    monkeypatch.setattr(Company, "__getattribute__", lambda self, name: calls.append(name))
    model.run(3)
    monkeypatch.undo()
    assert calls == []


def test_the_economy_is_never_changed():
    economy = pair()
    events = [PriceChange(0, factor=0.5), HoldingChange(1, "A", "B", 0.1), CashInjection(1, "A", 5)]
    first = CascadeModel(economy, events=events, policy="feedback").run(9)
    assert economy.cross_holdings.toarray().tolist() == [[0, 0.5], [0, 0]]
    assert (economy.prices.tolist(), economy.cash.tolist()) == ([100, 100], [0, 0])
    assert CascadeModel(economy, events=events, policy="feedback").run(9).ticks.equals(first.ticks)


def test_mesa_batch_run_and_the_data_collector():
    parameters = {
        "economy": pair(),
        "events": [[PriceChange(0, "B", factor=0.8)]],
        "policy": ["none", "least-cost"],
    }
    rows = mesa.batch_run(CascadeModel, parameters, max_steps=10, display_progress=False)
    assert {row["policy"]: row["failed_count"] for row in rows} == {"none": 2, "least-cost": 0}


def test_a_users_data_collector_sees_every_tick():
    model = CascadeModel(pair())
    model.datacollector = mesa.DataCollector(agenttype_reporters={Company: {"v": "market_value"}})
    model.run(20)
    assert len(model.datacollector.get_agenttype_vars_dataframe(Company)) == 40


def test_discarded_models_are_freed():
    model = CascadeModel(pair(), policy="feedback")
    mesa.Agent(model)
    result, alive = model.run(5), weakref.ref(model)
    del model
    gc.collect()
    assert alive() is None
    assert result.tick == 5


@pytest.mark.parametrize("policy", POLICIES)
@pytest.mark.parametrize("seed", quick_only(range(4), 0))
def test_skipping_gives_the_same_result(policy, seed):
    economy = random_case(np.random.default_rng(seed)).economy()
    events = [PriceChange(0, factor=0.9), PriceChange(400, factor=0.9), CashInjection(401, "0", 3)]
    fast, slow = (CascadeModel(economy, events=events, policy=policy, rng=0) for _ in range(2))
    skipped = fast.run(800)
    for _ in range(800):
        slow.step()
    stepped = slow.result()
    assert skipped.skipped_ticks > 0 or skipped.status == "cycling"
    assert skipped.summary() == stepped.summary()
    for table in ("ticks", "events", "market_values", "companies"):
        assert getattr(skipped, table).equals(getattr(stepped, table))
    fast.step(), slow.step()
    assert fast.steps == slow.steps == 801
    assert fast.datacollector.model_vars == slow.datacollector.model_vars


def test_a_run_says_whether_it_settled_cycles_or_moves():
    swap = Economy([[0, 0.5], [0.5, 0]], 50, equity_thresholds=80, failure_costs=1)
    assert CascadeModel(swap, [60, 45]).run(3).status == "moving"
    assert CascadeModel(swap, [60, 45]).run(60).status == "settled"
    # Failure travels round this ring for ever.
    case = Case(0.75 * np.roll(np.eye(3), 1, 0), np.eye(3), *np.full((3, 3), [[10], [26.7], [7]]))
    history = [failed for _, failed in literal_run(case, [24, 26, 33], 1, 200)]
    result = CascadeModel(case.economy(), np.array([24, 26, 33]) / 4).run(200)
    assert result.status == "cycling"
    assert history[-1] == history[-1 - result.period] != history[-2]


def test_a_slow_drift_is_not_called_settled():
    economy = Economy([[0, 0.999], [0.999, 0]], 1, threshold_ratio=0.9995, failure_cost_ratio=0.5)
    model = CascadeModel(economy, events=[PriceChange(0, factor=0.999)])
    assert (model.run(100).status, model.failed_count) == ("moving", 0)
    assert len(model.run(900).failed) == 2


@pytest.mark.parametrize("name", ["fire-sale", "divestment", "paper-feedforward"])
def test_a_copied_or_pickled_model_goes_on_the_same(name):
    model = load_scenario(name).build()
    model.run(5)
    copies = [copy.deepcopy(model), pickle.loads(pickle.dumps(model))]
    expected = model.run(70).summary()
    assert [other.run(70).summary() for other in copies] == [expected] * 2


def test_selections_and_reporters_over_all_agents():
    model = CascadeModel(pair())
    assert [a.name for a in model.agents.select(lambda a: a.market_value < 100)] == ["B"]
    model.datacollector = mesa.DataCollector(agent_reporters={"v": "market_value"})
    model.run(2)
    assert model.datacollector.get_agent_vars_dataframe()["v"].sum() == 400


def test_what_is_recorded_can_be_chosen():
    result = CascadeModel(pair(), record=["B"], record_every=4).run(10)
    assert result.market_values.to_dict() == {"B": {0: 50, 4: 50, 8: 50, 10: 50}}
    bare = CascadeModel(pair(), record="none").run(10)
    assert len(bare.ticks) == 11
    with pytest.raises(InputError, match="No company was recorded"):
        bare.series("equity")


@pytest.mark.parametrize("seed", range(15))
def test_attribution_adds_up_to_the_loss(seed):
    rng = np.random.default_rng(seed)
    case = random_case(rng, least=3)
    events = [
        PriceChange(0, factor=rng.uniform(0.5, 0.9, len(case.p))),
        HoldingChange(0, "0", "1", 0),
    ]
    result = CascadeModel(case.economy(), events=events).run(20)
    equity, baseline = result.series("equity"), case.solve()
    assert len(result.failures)
    split = result.attribution.groupby(["tick", "company"])["loss"].sum()
    for row in result.failures.itertuples():
        fall = baseline[int(row.company)] - equity.loc[row.tick, row.company]
        assert row.loss == pytest.approx(fall)
        assert split[row.tick, row.company] == pytest.approx(fall)


def test_the_log_in_words():
    result = CascadeModel(pair(), events=[PriceChange(0, "B", factor=0.8)]).run(9)
    assert result.events["message"].tolist() == [
        "The price of B falls by 20%.",
        "B fails: it lost 20 of equity (100% on its external assets), against a capital buffer of "
        "10.",
        "A fails: it lost 20 of equity (100% on its holding in B), against a capital buffer of 15.",
    ]
    assert result.value_lost == 20 + 20 + 30


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"dt": 0}, "dt is 0"),
        ({"dt": float("nan")}, "dt is nan"),
        ({"policy": "bound"}, "'bounded'"),
        ({"market": "free"}, "'allocate'"),
        ({"budget": -1}, "budget is -1"),
        ({"initial_values": [1]}, "initial_values has shape"),
        ({"company_types": {"Z": Company}}, "no company named 'Z'"),
        ({"company_types": {"A": int}}, "subclass of Company"),
        ({"events": [PriceChange(0, "b", factor=1)]}, "Did you mean 'B'"),
        ({"record": "A"}, "list of names"),
    ],
)
def test_bad_arguments(options, message):
    with pytest.raises(InputError, match=message):
        CascadeModel(pair(), **options)
