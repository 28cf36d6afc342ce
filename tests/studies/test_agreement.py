"""Each row of a study, and each saved table, equals the single run that it stands for."""

import numpy as np
import pandas as pd
import pytest
from sampling import quick_only

from cascade_abm import (
    analyze,
    equilibrium,
    explain,
    load_results,
    load_scenario,
    rescue,
    risk,
    save_results,
    stress,
)

pytestmark = pytest.mark.usefixtures("no_figures")
VALUATIONS = [
    {"valuation": "eisenberg-noe"},
    {"valuation": "eisenberg-noe", "outside_debt": "senior"},
    {"valuation": "rogers-veraart", "asset_recovery": 0.3, "claim_recovery": 1.0},
    {"valuation": "rogers-veraart", "asset_recovery": 0.9, "claim_recovery": 0.6},
    {"valuation": "furfine"},
    {"valuation": "debtrank"},
]
LOSSES = ["value_lost", "lost_by_shareholders", "lost_by_creditors"]
SIZE = 6


CASES = [(rule, seed) for rule in range(len(VALUATIONS)) for seed in range(3)]


@pytest.fixture(params=quick_only(CASES, (0, 1)), ids=str)
def scenario(request, tmp_path):
    """Banks with shares and loans. The first is a holding company, with negative own assets."""
    rule, seed = request.param
    rng, names = np.random.default_rng([rule, seed]), [f"B{k}" for k in range(SIZE)]
    links = (rng.random((2, SIZE, SIZE)) < 0.4) * (1 - np.eye(SIZE))
    shares, loans = links * rng.random(links.shape) * np.array([0.08, 25])[:, None, None]
    equity = rng.uniform(3, 25, SIZE)
    owed = loans.sum(axis=0) + rng.uniform(20, 80, SIZE)
    shares[0, 1], equity[1] = 0.6, 250
    banks = {"name": names, "equity": equity, "liabilities": owed}
    banks["recovery"] = rng.uniform(0.3, 1, SIZE)
    banks["threshold"] = equity * rng.random(SIZE) * (seed == 1) / 2
    banks["cost"] = rng.uniform(0, 12, SIZE) * (seed > 0)
    pd.DataFrame(banks).to_csv(tmp_path / "banks.csv", index=False)
    for name, matrix in (("shares", shares), ("loans", loans)):
        pd.DataFrame(matrix, names, names).to_csv(tmp_path / f"{name}.csv")
    (tmp_path / "scenario.toml").write_text("format = 1\nticks = 3000")
    columns = {key: key for key in ("equity", "liabilities", "recovery")}
    columns |= {"equity_threshold": "threshold", "failure_cost": "cost"}
    keys = {
        "companies": {"file": "banks.csv", **columns},
        "network": {"file": "shares.csv", "rows": "holders"},
        "loans": {"file": "loans.csv", "rows": "lenders", **VALUATIONS[rule]},
    }
    found = load_scenario(tmp_path, keys)
    assert found.economy.own_assets[0] < 0
    return found


def figures(result):
    return pytest.approx([getattr(result, name) for name in LOSSES], abs=1e-6)


def saved(result, scenario, folder):
    save_results(result, folder, scenario=scenario)
    return load_results(folder).tables


@pytest.mark.parametrize("shock", ["companies", "assets"])
def test_each_row_of_stress(scenario, shock, tmp_path):
    test = stress(scenario, shock, loss=0.4)
    table = saved(test, scenario, tmp_path / "out")["shocks"] if shock == "assets" else test.shocks
    falls = dict.fromkeys(scenario.economy.names, 0)
    for row in table.to_dict("records"):
        replay = test.replay(row["name"])
        run, solved = replay.run(), equilibrium(replay)
        assert run.failed == solved.failed_names
        assert row["failed"] == len(run.failed)
        assert [row[name] for name in LOSSES] == figures(run)
        assert [row[name] for name in LOSSES] == figures(solved)
        fallen = set(run.failed) - ({row["name"]} if shock == "companies" else set())
        assert set(test.fallen(row["name"])) == fallen
        falls = {name: times + (name in fallen) for name, times in falls.items()}
    assert dict(zip(test.companies["name"], test.companies["falls"], strict=True)) == falls


def test_each_draw_of_risk(scenario, tmp_path):
    shocks = [{"kind": "failure", "company": "B2"}, {"kind": "shock", "volatility": 0.15}]
    scenario = scenario.with_overrides({"events": shocks})
    tables = saved(risk(scenario, 12, workers=1), scenario, tmp_path / "out")
    failures = np.zeros(SIZE)
    for row in tables["draws"].itertuples():
        solved = equilibrium(scenario.with_overrides({"seed": row.seed}))
        assert row.failed == solved.failed.sum()
        assert row.direct_loss == pytest.approx(solved.losses["shock"])
        by_shareholders = row.value_lost - row.lost_by_creditors
        assert [row.value_lost, by_shareholders, row.lost_by_creditors] == figures(solved)
        failures += solved.failed
    chances = tables["companies"].sort_values("company")["failure_probability"]
    assert chances.tolist() == pytest.approx(failures / 12)


def test_the_tables_of_a_run_an_analysis_and_a_rescue(scenario, tmp_path):
    shocks = [{"kind": "failure", "company": "B2"}, {"kind": "price", "factor": 0.85}]
    scenario = scenario.with_overrides({"events": shocks})
    run, solved = scenario.run(), equilibrium(scenario)
    for name, result in (("run", run), ("analyze", analyze(scenario))):
        tables = saved(result, scenario, tmp_path / name)
        assert tables["companies"]["failed"].tolist() == solved.failed.tolist()
        for column, values in (("equity", solved.equity), ("market_value", solved.market_values)):
            assert tables["companies"][column].tolist() == pytest.approx(values, abs=1e-6)
        assert dict(tables["losses"].to_numpy()) == pytest.approx(solved.losses, abs=1e-6)
        assert tables["losses"]["loss"].sum() == pytest.approx(solved.value_lost)
    first = run.failures.drop_duplicates("company").set_index("company")["loss"]
    steps = explain(run).steps.query("failed").set_index("company")["loss"]
    assert steps.to_dict() == pytest.approx(first.to_dict())
    assert run.attribution["loss"].sum() == pytest.approx(run.failures["loss"].sum())

    plan = rescue(scenario, time_limit=1)
    table = plan.table()
    assert table["support"].sum() == pytest.approx(plan.cost)
    cash = {"kind": "cash", "company": list(table.index), "amount": table["support"].tolist()}
    helped = equilibrium(scenario.with_overrides({"events": [*shocks, cash]}))
    assert helped.failed_names == ["B2"] == plan.failed
    assert table["equity"].tolist() == pytest.approx(helped.table()["equity"][table.index].tolist())
    assert plan.equilibrium.losses["support"] == pytest.approx(-plan.cost)
