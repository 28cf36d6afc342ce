"""Studies by simulation: against single runs, against static answers, and on the EBA's banks."""

import warnings
from functools import partial
from itertools import count

import numpy as np
import pandas as pd
import pytest
from sampling import quick_only

import cascade_abm as abm
from cascade_abm import CascadeWarning, Company, InputError, load_scenario
from cascade_abm._facade import unwrap
from cascade_abm._studies.sweeps import blocks
from cascade_abm._studies.variants import Simulator
from cascade_abm.kinds import Bank

pytestmark = pytest.mark.filterwarnings("ignore::cascade_abm.CascadeWarning")
SHOCK = {"kind": "shock", "volatility": 0.03, "correlation": 0.4, "drift": -0.02}


class Latecomer(Company):
    """Panics at random, long after everything has come to rest."""

    def step(self):
        if self.model.tick == 25 and self.rng.random() < 0.7:
            self.sell_assets(0.8)


class Stepwise(Bank):
    def step(self):
        pass


class Careful(Company):
    batchable = True

    @classmethod
    def step_all(cls, group):
        group.raise_capital(0.5 * np.maximum(1.5 * group.equity_thresholds - group.equity, 0))


class Herd(Company):
    batchable = True  # but it is not: the mean would be over all the economies

    @classmethod
    def step_all(cls, group):
        group.sell_assets(0.5 * (group.equity < 0.9 * group.equity.mean()))


PLUGINS = [Latecomer, Stepwise, Careful, Herd]
KINDS = {
    "ours": [
        {"kind": "Bank", "fraction": 0.6, "parameters": {"callable": {"uniform": [0, 1]}}},
        {"kind": "Divestor", "fraction": 0.2, "parameters": {"trigger": 1.5}},
        {"kind": "FireSeller"},
    ],
    "banks": [{"kind": "Bank", "parameters": {"callable": 1}}],
    "a step": [{"kind": "Latecomer", "companies": ["n0", "n1", "n2"]}, {"kind": "Bank"}],
    "batchable": [{"kind": "Careful", "companies": ["n0", "n1"]}, {"kind": "Bank"}],
}


def random_scenario(folder, seed, **keys):
    rng, names = np.random.default_rng(seed), [f"n{k}" for k in range(7)]

    def matrix(name, largest):
        entries = rng.uniform(0, largest, (7, 7)) * (rng.random((7, 7)) < 0.35) * (1 - np.eye(7))
        pd.DataFrame(entries, names, names).to_csv(folder / name)

    matrix("loans.csv", 8)
    matrix("shares.csv", 0.12)
    columns = {"equity": (4.2, 8), "cash": (0, 2), "a": (2, 15), "b": (2, 15)}
    table = {key: rng.uniform(*bounds, 7) for key, bounds in columns.items()}
    pd.DataFrame(table, pd.Index(names, name="name")).to_csv(folder / "banks.csv")
    valuation = ["eisenberg-noe", "furfine", "rogers-veraart"][seed % 3]
    (folder / "scenario.toml").write_text(f"""
        format = 1
        ticks = 200
        dt = {[1, 0.5][seed % 2]}
        permanent_failure = {str(seed % 4 > 0).lower()}
        companies = {{ file = "banks.csv", equity = "equity", liabilities = 95.0, cash = "cash", capital_ratio = 0.03, failure_cost = 0.3 }}
        network = {{ file = "shares.csv", rows = "holders" }}
        loans = {{ file = "loans.csv", rows = "lenders", valuation = "{valuation}", recovery = 0.6, asset_recovery = 0.9, claim_recovery = 0.9 }}
        assets = {{ file = "banks.csv", columns = ["a", "b"], values = "amounts" }}
        market = {{ saleable = ["a", "b"], price_impact = 0.1, sale_price = "middle" }}
    """)  # noqa: E501
    return load_scenario(folder, keys, plugins=PLUGINS)


def with_agents(folder, seed, kinds, **keys):
    regulator = [{}, {"policy": "least-cost", "start": 2, "budget": 1.5}, {}][seed % 3]
    return random_scenario(folder, seed, kinds=KINDS[kinds], regulator=regulator, ticks=80, **keys)


@pytest.mark.parametrize("seed", quick_only(range(4), 1))
@pytest.mark.parametrize("kinds", KINDS)
def test_each_shock_is_the_run_of_its_replay(tmp_path, kinds, seed):
    scenario = with_agents(tmp_path, seed, kinds)
    assert Simulator(unwrap(scenario)).together == (kinds != "a step")
    test = abm.stress(scenario, ["companies", "assets"][seed // 2], loss=0.2)
    calm = scenario.run()
    start = calm.companies["equity"]
    parts = []
    for row in test.shocks.itertuples():
        run = test.replay(row.name).run()
        assert (row.failed, row.at_rest) == (len(run.failed), run.status == "settled")
        assert row.value_lost == pytest.approx(run.value_lost, abs=1e-6)
        forced = [row.name] if test.loss is None else []
        assert set(test.fallen(row.name)) == set(run.failed) - {*calm.failed, *forced}
        parts.append(
            (1 - run.companies["equity"] / start)
            .clip(0, 1)[start > 0]
            .drop(forced, errors="ignore")
        )
        assert row.contagion_index == pytest.approx(
            np.average(parts[-1], weights=start[parts[-1].index]), abs=1e-6
        )
    found = test.companies.set_index("name")["vulnerability_index"].dropna()
    assert np.allclose(found, pd.concat(parts, axis=1).mean(axis=1)[found.index], atol=1e-6)


@pytest.mark.parametrize("seed", quick_only(range(4), 1))
@pytest.mark.parametrize("kinds", KINDS)
def test_each_draw_is_the_run_of_its_seed(tmp_path, kinds, seed):
    later = [
        {"kind": "loan", "tick": 2, "lender": "n0", "borrower": "n1", "amount": 1},
        {"kind": "threshold", "tick": 3, "factor": {"uniform": [1, 1.1]} if seed else 1.05},
        {"kind": "failure", "tick": 1, "company": "n3", "duration": 2},
        {"kind": "cash", "tick": 4, "company": "n2", "amount": 0.5},
        {"kind": "holding", "tick": 2, "holder": "n4", "held": "n5", "share": 0.05},
    ]
    events = [SHOCK | {"volatility": 0.01, "drift": 0, "until": 3}, *later[: 5 - seed]]
    scenario = with_agents(tmp_path, seed, kinds, events=events)
    result = abm.risk(scenario, 8, confidence=0.5)
    for draw in result.outcomes.itertuples():
        run = scenario.with_overrides({"seed": draw.seed}).run()
        assert draw.failed == len(run.failed)
        assert draw.value_lost == pytest.approx(run.value_lost, abs=1e-6)
        assert draw.direct_loss == pytest.approx(run.losses["shock"], abs=1e-6)
    assert sum(result.contributions.values()) == pytest.approx(result.expected_shortfall)


@pytest.mark.parametrize("seed", quick_only(range(6), 1))
def test_with_nothing_left_out_both_ways_agree(tmp_path, seed):
    fall = {"kind": "price", "factor": {"uniform": [0.94, 1]}}
    scenario = random_scenario(tmp_path, seed, events=[fall])

    def both(study, *arguments, **options):
        return [study(scenario, *arguments, **options, simulate=flag) for flag in (False, True)]

    def assert_alike(static, simulated, key):
        assert np.allclose(
            *(
                it.set_index(key).sort_index()[static.select_dtypes("number").columns]
                for it in (static, simulated)
            ),
            atol=2e-6,
            equal_nan=True,
        )

    for shock in ("companies", "assets"):
        static, simulated = both(abm.stress, shock, loss=0.1)
        assert (static.simulated, simulated.simulated) == (False, True)
        assert_alike(static.shocks, simulated.shocks, "name")
        assert_alike(static.companies, simulated.companies, "name")
    assert_alike(*both(abm.reverse_stress), "asset")
    static, simulated = both(abm.risk, 20)
    assert np.allclose(static.outcomes, simulated.outcomes[static.outcomes.columns], atol=1e-6)
    static, simulated = both(abm.rescue)
    assert (simulated.failed, simulated.saved) == (static.failed, static.saved)
    assert simulated.cost == pytest.approx(static.cost, rel=1e-4)
    assert len(both(abm.rescue, static.cost / 2)[1].failed) <= len(
        abm.rescue(scenario, 0.499 * static.cost).failed
    )


def test_a_kind_that_is_not_batchable_gets_the_same_answers():
    ours = load_scenario("funding-run")
    alone = load_scenario("funding-run", {"kinds.0.kind": "Stepwise"}, plugins=PLUGINS)
    assert not Simulator(unwrap(alone)).together
    pd.testing.assert_frame_equal(abm.stress(ours).shocks, abm.stress(alone).shocks)
    assert abm.rescue(ours).support == abm.rescue(alone).support


def test_a_false_promise_is_caught(tmp_path):
    with pytest.raises(InputError, match="Herd says that it is batchable"):
        abm.stress(random_scenario(tmp_path, 0, kinds=[{"kind": "Herd"}]))


def test_each_european_bank_forced_in_turn():
    scenario = load_scenario("eba-2018", {"market.price_impact": 0.5})
    test, static = abm.stress(scenario), abm.stress(scenario, simulate=False)
    assert (test.shocks["new_failures"] > 1).sum() == 24
    assert test.worst()[["name", "failed"]].tolist() == ["UK46", 20]
    assert "24 of 48 shocks bring down another bank. Without banks' own" in test.verdict
    assert static.verdict.startswith("Leaving out banks' own behaviour: No failure brings")
    assert test.shocks["failed_without_behaviour"].eq(1).all()


@pytest.mark.parametrize("simulate", [False, True])
def test_some_companies_or_the_largest(simulate):
    scenario = load_scenario("eba-2018")
    whole = abm.stress(scenario, simulate=simulate).shocks.set_index("name")
    largest = abm.stress(scenario, simulate=simulate, largest=2)
    named = abm.stress(scenario, simulate=simulate, companies=["FR09", "UK46"])
    assert set(largest.shocks["name"]) == {"FR09", "UK46"}
    pd.testing.assert_frame_equal(named.shocks.set_index("name"), whole.loc[named.shocks["name"]])
    with pytest.raises(InputError, match="Give one of the two"):
        abm.stress(scenario, companies=["UK46"], largest=2)


def test_the_european_rescue(cli):
    found = cli("rescue", "eba-2018", "--json").json
    assert (found["simulated"], found["optimal"], found["failed"]) == (True, False, [])
    assert found["cost"] <= 29_000
    assert "7 by the shock, and 11 more by fire sales" in found["verdict"]
    assert "€7.73 bn would seem enough, but 18 would still fail" in found["verdict"]
    printed = [float(f"{amount:.6g}") for amount in found["support"].values()]
    cash = {"kind": "cash", "company": list(found["support"]), "amount": printed}
    scenario = load_scenario("eba-2018", {"ticks": 100})
    run = scenario.with_overrides({"events": [*scenario.settings()["events"], cash]}).run()
    assert (run.failed, run.status) == ([], "settled")


def test_it_is_cheapest_to_stop_the_first_call():
    """With 3 lost, Alder needs s for (3 + s) / (97 + s) = 4%, which is 11/12."""
    plan = abm.rescue(load_scenario("funding-run"))
    assert plan.support == {"Alder": pytest.approx(11 / 12, rel=1e-3)}
    assert plan.saved == ["Birch", "Cedar"]
    assert sum(plan.equilibrium.losses.values()) == pytest.approx(plan.equilibrium.value_lost)


@pytest.mark.slow
def test_cash_comes_with_the_shock_and_in_place_of_the_regulator(cli, tmp_path):
    flags = ["--set", "events.0.tick=3", "--set", "regulator.policy=least-cost", "--set", "ticks=6"]
    found = cli("rescue", "fire-sale", *flags, "--budget", "3", "--json", "--out", "plan").json
    replay = load_scenario(tmp_path / "plan" / "replay.toml")
    run = replay.run()
    assert replay.settings()["events"][-1]["tick"] == 3 or not found["support"]
    assert (run.policy, run.status, run.failed) == ("none", "settled", found["failed"])
    assert found["cost"] <= 3
    failed = [row["failed"] for row in found["curve"]]
    assert (failed[0], failed[-1], failed) == (6, 0, sorted(failed, reverse=True))
    assert not any(row["optimal"] for row in found["curve"])


def test_what_no_cash_can_save_is_said():
    events = [{"kind": "threshold", "company": "Cedar", "factor": 5}]
    plan = abm.rescue(load_scenario("funding-run", {"events": events}))
    assert plan.failed == ["Cedar"]
    assert "No cash at tick 0 saves Cedar." in plan.warnings


@pytest.mark.slow
def test_buffers_are_judged_on_runs():
    scenario = load_scenario(
        "eba-2018", {"events": [SHOCK | {"asset": "government_bonds", "volatility": 0.2}]}
    )
    plan, static = (abm.buffers(scenario, 0.9, draws=600, simulate=it) for it in (None, False))
    safe = [1 - abm.risk(it.replay(), 600).summary()["any_failure"] for it in (plan, static)]
    assert plan.achieved == pytest.approx(safe[0])
    assert safe[1] < 0.86 < safe[0]
    assert static.verdict.startswith("Leaving out")


def test_runs_that_do_not_rest_are_counted_and_named():
    scenario = load_scenario("eba-2018", {"ticks": 3, "events": [SHOCK]})
    test, drawn = abm.stress(scenario, largest=2), abm.risk(scenario, 5)
    assert sorted(test.summary()["not_at_rest"]) == ["FR09", "UK46"]
    assert any("2 of 2 shocks had not come to rest by tick 3 (FR09" in it for it in test.warnings)
    assert drawn.not_at_rest == drawn.outcomes["seed"].tolist()
    assert "5 runs had not come to rest" in drawn.verdict
    with pytest.warns(CascadeWarning, match="had not come to rest"):
        abm.reverse_stress(scenario, largest=1)


def test_long_work_is_announced(monkeypatch):
    monkeypatch.setattr(blocks.time, "thread_time", partial(next, count(0, 600)))
    scenario = load_scenario("eba-2018", {"kinds.0.kind": "Stepwise", "ticks": 2}, plugins=PLUGINS)
    done = []
    warnings.simplefilter("error", CascadeWarning)
    with pytest.raises(CascadeWarning, match=r"will take about \d+ minutes.*--largest"):
        abm.stress(scenario, progress=lambda shocks, _: done.append(shocks))
    assert max(done) < 4


def test_an_economy_cannot_be_simulated():
    with pytest.raises(InputError, match="give one"):
        abm.stress(load_scenario("banks").economy, simulate=True)
