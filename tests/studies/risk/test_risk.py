"""Risk, against the lognormal's own figures, a loop over `equilibrium`, and a sweep."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
import pytest
from chance import LOANS, banks, drawn, holders, shock, unlinked, written
from scipy.stats import norm

from cascade_abm import (
    CascadeWarning,
    InputError,
    equilibrium,
    load_results,
    load_scenario,
    risk,
    sweep,
)
from cascade_abm._studies.risk.estimates import Tail
from cascade_abm.events import Event


@dataclass(frozen=True)
class Lottery(Event):
    """In half of the draws the first company fails."""

    def apply(self, state):
        if state.random("lottery").random() < 0.5:
            state.force_failure(state.economy.names[0])


def assert_like_a_loop(scenario, draws=10):
    found = risk(scenario, draws, confidence=0.8)
    loop = [equilibrium(drawn(scenario, seed)) for seed in found.outcomes["seed"]]
    losses = np.array([each.value_lost for each in loop])
    failed = np.array([each.failed for each in loop])
    assert found.outcomes["value_lost"].to_numpy() == pytest.approx(losses, rel=1e-7, abs=1e-7)
    assert found.outcomes["lost_by_creditors"].to_numpy() == pytest.approx(
        [each.lost_by_creditors for each in loop], rel=1e-7, abs=1e-7
    )
    assert list(found.failure_probability.values()) == failed.mean(axis=0).tolist()
    assert found.expected_shortfall == pytest.approx(np.sort(losses)[-draws // 5 :].mean())
    assert sum(found.contributions.values()) == pytest.approx(found.expected_shortfall)
    assert 0 < failed.sum() < failed.size
    return found, loop


def test_the_exact_figures_of_one_lognormal_company(tmp_path):
    found = risk(unlinked(tmp_path, 1), 3_000)
    z, figures = norm.ppf(0.05), found.figures
    exact = {
        "expected_loss": 0,
        "value_at_risk": 100 - 100 * np.exp(-0.02 + 0.2 * z),
        "expected_shortfall": 100 - 100 * norm.cdf(z - 0.2) / 0.05,
        "any_failure": norm.cdf((np.log(0.8) + 0.02) / 0.2),
    }
    for name, value in exact.items():
        assert abs(figures.estimate[name] - value) < 3 * figures.standard_error[name] < 2.5
    spread = 100 * np.sqrt(np.exp(0.04) - 1)
    assert figures.standard_error["expected_loss"] == pytest.approx(spread / 3_000**0.5, rel=0.05)
    assert figures.estimate["amplification"] == 0


def test_unlinked_companies_fail_by_their_own_assets_alone(tmp_path):
    table = risk(unlinked(tmp_path, 8), 1_000).table()
    exact = norm.cdf((np.log(0.8) + 0.02) / 0.2)
    assert (abs(table.failure_probability - exact) < 3.5 * table.failure_probability_error).all()
    assert table.without_contagion.equals(table.failure_probability)


def test_errors_are_the_spread_between_seeds(tmp_path):
    scenario = unlinked(tmp_path, 3, companies={"assets": 100, "threshold": 80, "failure_cost": 9})
    repeats = [risk(drawn(scenario, seed), 200, confidence=0.8) for seed in range(40)]
    names = ["value_at_risk", "expected_shortfall", "any_failure", "amplification"]
    values = [[*(r._statistics[n].estimate for n in names), *r._contributions] for r in repeats]
    errors = [
        [*(r._statistics[n].standard_error for n in names), *r._contribution_errors]
        for r in repeats
    ]
    assert np.mean(errors, axis=0) == pytest.approx(np.std(values, axis=0, ddof=1), rel=0.3)


@pytest.mark.parametrize("rule", LOANS)
def test_loans_and_shares(tmp_path, rule):
    assert_like_a_loop(banks(tmp_path, rule, shares=True, borrowing=2))


@pytest.mark.parametrize("method", ["max-entropy", "min-density", "fitness"])
@pytest.mark.parametrize("valuation", ["furfine", "debtrank"])
def test_estimated_loans(method, valuation):
    keys = {"loans.reconstruct": method, "loans.valuation": valuation, "events.0.volatility": 0.08}
    found, _ = assert_like_a_loop(load_scenario("bank-totals", keys), 10)
    assert any("estimated" in text for text in found.warnings)


@pytest.mark.parametrize(
    "events",
    [
        [shock(0.05, 0.5, until=6, every=2), shock(0.1, asset=["B1", "B3"], tick=2)],
        [{"kind": "price", "factor": {"uniform": [0.7, 1.1]}}, shock(0.02)],
        [shock(0.1), {"kind": "price", "tick": 1, "asset": "B0", "to": {"uniform": [20, 90]}}],
        [shock(0.1), {"kind": "failure", "company": "B2"}, {"kind": "price", "factor": 0.97}],
        [shock(0.1), {"kind": "holding", "holder": "B0", "held": "B1", "share": 0.01}],
        [shock(0.15), {"kind": "cash", "company": "B0", "amount": -5}],
        [{"kind": "threshold", "factor": {"uniform": [1.0, 1.2]}}],
        [{"kind": "Lottery"}, shock(0.05)],
    ],
)
def test_every_kind_of_event(tmp_path, events):
    assert_like_a_loop(holders(tmp_path, events=events, plugins=[Lottery]))


@pytest.mark.parametrize(
    "keys",
    [
        {"network": {"generator": "random", "link_probability": 0.4, "share": 0.1, "companies": 8}},
        {"companies": {"assets": {"uniform": [85, 140]}, "threshold": 80, "failure_cost": 5}},
    ],
)
def test_draw_k_is_that_of_a_sweep(tmp_path, keys):
    scenario = unlinked(tmp_path, 8, seed=5, **keys)
    found, _ = assert_like_a_loop(scenario)
    runs = sweep(scenario, runs=10, workers=1).runs
    assert found.outcomes["seed"].tolist() == runs["seed"].tolist()
    assert found.outcomes["failed"].tolist() == runs["failed"].tolist()
    assert found.outcomes["value_lost"].tolist() == pytest.approx(runs["value_lost"].tolist())


def test_contributions_and_contagion_by_hand(tmp_path):
    scenario = holders(tmp_path)
    found, loop = assert_like_a_loop(scenario, 30)
    before = scenario.economy
    losses = np.array([before.baseline_market_values - each.market_values for each in loop])
    worst = losses[np.argsort(losses.sum(axis=1))[-6:]]
    assert list(found.contributions.values()) == pytest.approx(worst.mean(axis=0))
    falls = np.array([before.own_assets - each.economy.own_assets for each in loop])
    alone = before.baseline_equity - falls < before.equity_thresholds
    alone &= np.array([each.failed for each in loop])
    table, groups = found.table().sort_index(), found.by_group()
    assert table.without_contagion.tolist() == alone.mean(axis=0).tolist()
    costs = np.mean([before.failure_costs @ each.failed for each in loop])
    assert found.figures.estimate["amplification"] == pytest.approx(costs)
    sums = table.groupby("group")[["failure_probability", "contribution"]].sum()
    assert groups.sort_index()[["expected_failures", "contribution"]].to_numpy() == pytest.approx(
        sums.to_numpy()
    )


@pytest.mark.parametrize("confidence", [0.5, 0.75, 0.83, 0.9, 0.99])
def test_the_shortfall_is_the_least_over_t_when_losses_tie(confidence):
    losses = np.array([0, 0, 0, 0, 0, 0, 0, 4, 4, 4, 9, -2.0])
    tail = Tail(losses, confidence)
    least = min(t + np.maximum(losses - t, 0).mean() / (1 - confidence) for t in losses)
    assert tail.expected_shortfall.estimate == pytest.approx(least)
    assert tail.weights @ losses / tail.size == pytest.approx(least)


def test_contributions_add_up_when_losses_tie(tmp_path):
    found = risk(holders(tmp_path, events=[{"kind": "Lottery"}], plugins=[Lottery]), 30)
    assert found.outcomes["value_lost"].round(6).nunique() == 2
    assert sum(found.contributions.values()) == pytest.approx(found.expected_shortfall)


@pytest.mark.slow
def test_every_engine_gives_the_same(tmp_path):
    distributed = pytest.importorskip("distributed")
    scenario = holders(tmp_path, 60)
    here = risk(scenario, 1_000, workers=1).summary()
    assert risk(scenario, 1_000, workers=2).summary() == here
    local = {"processes": False, "protocol": "tcp", "host": "127.0.0.1", "dashboard_address": None}
    with distributed.LocalCluster(n_workers=1, **local) as cluster:
        assert risk(scenario, 1_000, scheduler=cluster.scheduler_address).summary() == here


@pytest.mark.parametrize(
    "events", [[], [shock(0.0)], [shock(0.1, tick=100)], [{"kind": "price", "factor": 0.5}]]
)
def test_nothing_random_is_told_what_to_add(tmp_path, events):
    with pytest.raises(InputError, match=r'(?s)Nothing in .* is random.*kind = "shock"'):
        risk(holders(tmp_path, events=events))


def test_warnings(tmp_path):
    with pytest.warns(CascadeWarning, match="only 10 draws.*at least 5,000"):
        risk(holders(tmp_path), 1_000, confidence=0.99)
    harmless = holders(tmp_path).with_overrides({"companies.failure_cost": 0})
    assert not risk(harmless, 5_000).warnings
    calm = load_scenario("bank-totals", {"events": []})
    assert "no difference" in " ".join(risk(calm, 5).warnings)
    assert "on the way" in " ".join(
        risk(holders(tmp_path, events=[shock(0.1, until=3)]), 5).warnings
    )
    ruinous = {"companies.failure_cost": 500}
    assert "below zero" in " ".join(risk(holders(tmp_path).with_overrides(ruinous), 50).warnings)


def test_a_draw_that_cannot_be_built_is_named(tmp_path):
    network = {"generator": "random", "link_probability": 0.3, "share": 0.4, "companies": 5}
    companies = {"assets": 100, "threshold_ratio": 0.9, "failure_cost": 1}
    scenario = written(tmp_path, network=network, companies=companies, seed=1)
    with pytest.raises(InputError, match=r"In the draw with seed = \d+: .*above 100%"):
        risk(scenario, 50)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["--draws", 1], "draws is 1"),
        (["--confidence", 95], "0.99 for 99%"),
        (["--confidence", 1], "below 1"),
        (["--workers", 2, "--scheduler", "unused"], "not both"),
    ],
)
def test_bad_options(cli, options, message):
    finished = cli("risk", "bank-totals", *options)
    assert finished.code == 2 and message in finished.err


def test_the_command_and_its_folder(cli):
    found = cli("risk", "bank-totals", "--draws", 100, "--json", "--out", "out").json
    assert sum(found["contributions"].values()) == pytest.approx(found["expected_shortfall"])
    assert found["expected_loss"] < found["value_at_risk"] < found["expected_shortfall"]
    assert found["standard_errors"]["failure_probability"].keys() == found["contributions"].keys()
    stored = load_results("out")
    assert stored.summary == found
    again = risk(stored.scenario(), 100)
    pd.testing.assert_frame_equal(stored.tables["draws"], again.outcomes.reset_index())
