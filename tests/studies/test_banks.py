"""Everything works with shares and loans together, on the bundled banks."""

import pytest

from cascade_abm import analyze, compare, load_results, load_scenario, save_results, sweep

RULES = ["eisenberg-noe", "rogers-veraart", "furfine", "debtrank"]
FALLS = ["Harbour Mortgage", "Estuary Trade", "Foundry Commercial", "Orchard Savings"]
FALLS += ["Meridian Clearing"]


def banks(rule, **keys):
    return load_scenario("banks", {"loans.valuation": rule} | keys)


@pytest.mark.parametrize("rule", RULES)
def test_the_valuation_changes_who_fails(rule, tmp_path):
    scenario = banks(rule)
    result, found = scenario.run(), analyze(scenario)
    assert set(result.failed) == set(FALLS[: 2 + RULES.index(rule)]) == set(found.best.failed_names)
    assert result.value_lost == pytest.approx(found.best.value_lost)
    policies = compare(scenario).table
    assert policies["failed"][["none", "least-cost"]].tolist() == [len(result.failed), 0]
    assert not policies[1:].query("failed > 0 and peak_shortfall == 0").size
    save_results(result, tmp_path, scenario=scenario)
    assert load_results(tmp_path).scenario().run().summary() == result.summary()


def test_eisenberg_noe_loses_just_the_fall_in_assets():
    assert banks("eisenberg-noe").run().value_lost == pytest.approx(0.16 * 580 + 0.04 * 352)


@pytest.mark.parametrize("policy", ["none", "bounded", "least-cost"])
def test_a_sweep_over_valuations_equals_single_runs(policy):
    events = [{"kind": "shock", "volatility": 0.07}]
    events += [{"kind": "failure", "tick": 4, "company": "Estuary Trade", "duration": 2}]
    scenario = banks("furfine", events=events, regulator={"policy": policy, "start": 2})
    for row in sweep(scenario, {"loans.valuation": RULES}, 3, workers=1).runs.to_dict("records"):
        keys = {key: row[key] for key in ("seed", "loans.valuation")}
        single = scenario.with_overrides(keys).build().run(scenario.ticks)
        expected = len(single.failed), single.value_lost, single.peak_support, single.status
        assert (row["failed"], row["value_lost"], row["peak_support"], row["status"]) == expected


@pytest.mark.parametrize("kind", ["FireSeller", "Divestor", "Parent"])
def test_kinds_conserve_value_under_eisenberg_noe(kind):
    keys = {"kinds": [{"kind": kind}], "companies.threshold_ratio": 0.5, "dt": 0.5, "ticks": 200}
    if kind == "Parent":
        keys["kinds"][0]["parameters"] = {"control": 0.3}
    model = banks("eisenberg-noe", **keys).build()
    assert model.run(200).value_lost == pytest.approx(0.16 * 580 + 0.04 * 352)
    assert model.state.cash.any() or kind == "Divestor"
