"""Buffers, against the exact case, a MILP, and fresh draws solved one at a time."""

from itertools import permutations

import numpy as np
import pytest
from chance import banks, drawn, holders, least_by_milp, shock, unlinked, written
from scipy.stats import norm

from cascade_abm import buffers, equilibrium, load_results, load_scenario, risk
from cascade_abm._facade import unwrap
from cascade_abm._studies.risk.sampler import Sampler

# Large's loss at 90% takes the same fraction off its equity of 100 and off Small's loan of 10.
SMALL_NEEDS = 10 * 1000 * (1 - np.exp(0.03 * norm.ppf(0.1))) / 100 - 1


def assert_reaches(plan, confidence):
    error = np.sqrt(confidence * (1 - confidence) / plan.draws)
    assert abs(plan.achieved - confidence) < 3.5 * error


def amounts(plan):
    return plan.table()["support"][list(plan._sheets.names)].to_numpy()


def other_draws(scenario, number):
    sampler = Sampler(unwrap(drawn(scenario, 99)))
    return sampler.batch(sampler.seeds(np.arange(number)))


def calibrated(batch, support, confidence):
    """The cost of a plan once it is scaled to this confidence, which takes out its luck."""
    low, high = 0.3, 3.0
    for _ in range(10):
        middle = (low + high) / 2
        enough = batch.supported(middle * support).safe.mean() >= confidence
        low, high = (low, middle) if enough else (middle, high)
    return high * support.sum()


@pytest.mark.parametrize(("size", "confidence"), [(5, 0.9), (30, 0.95)])
@pytest.mark.slow
def test_the_exact_case(tmp_path, size, confidence):
    plan = buffers(unlinked(tmp_path, size), confidence, draws=2_000)
    each = 80 - 100 * np.exp(-0.02 + 0.2 * norm.ppf(1 - confidence ** (1 / size)))
    assert plan.cost == pytest.approx(size * each, rel=0.05)
    truth = norm.sf((np.log((80 - amounts(plan)) / 100) + 0.02) / 0.2).prod()
    assert truth == pytest.approx(confidence, abs=0.015)
    assert_reaches(plan, confidence)


@pytest.mark.parametrize(("rule", "draws"), [(None, 100), ("furfine", 100), ("debtrank", 50)])
@pytest.mark.slow
def test_against_a_milp(tmp_path, rule, draws):
    scenario = (
        banks(tmp_path, rule, 3, shares=rule == "furfine") if rule else holders(tmp_path, 4, seed=3)
    )
    plan, batch = buffers(scenario, 0.9, draws=500), other_draws(scenario, 1_500)
    theirs = least_by_milp(scenario.economy, batch.assets[:draws], 0.9)
    assert calibrated(batch, amounts(plan), 0.9) < 1.05 * calibrated(batch, theirs, 0.9)
    assert plan.cost <= plan.uniform["cost"]
    assert_reaches(plan, 0.9)


@pytest.mark.slow
def test_a_budget_buys_the_exact_chance(tmp_path):
    plan = buffers(unlinked(tmp_path, 10), budget=150, draws=2_000)
    assert 149.9 < plan.cost <= 150
    best = norm.sf((np.log(0.65) + 0.02) / 0.2) ** 10
    truth = norm.sf((np.log((80 - amounts(plan)) / 100) + 0.02) / 0.2).prod()
    assert best - 0.01 < truth <= best
    assert plan.curve()["achieved"].is_monotonic_increasing


@pytest.mark.slow
def test_a_budget_is_not_spent_for_nothing(tmp_path):
    events = [{"kind": "price", "factor": {"uniform": [0.7, 1]}}]
    companies = {"assets": [100, 100], "threshold": 80, "failure_cost": 0}
    plan = buffers(written(tmp_path, companies=companies, events=events), budget=500, draws=200)
    assert plan.cost == pytest.approx(20, rel=0.02)
    assert "of the budget is spent" in plan.warnings[0]


def test_the_replay_has_the_fresh_draws(tmp_path):
    scenario = banks(tmp_path, "rogers-veraart", shares=True)
    plan = buffers(scenario, 0.8, draws=300)
    replay = risk(plan.replay(), 300)
    assert (replay.outcomes["failed"] == 0).mean() == plan.achieved
    assert (risk(scenario, 300).outcomes["failed"] == 0).mean() == plan.unaided
    alone = [equilibrium(drawn(plan.replay(), seed)) for seed in replay.outcomes["seed"][:20]]
    assert [each.failed.sum() for each in alone] == replay.outcomes["failed"][:20].tolist()
    assert any("counts as a gain" in text for text in replay.warnings)


def test_the_uniform_rise_is_one_percentage_of_equity(tmp_path):
    scenario = holders(tmp_path)
    plan, economy = buffers(scenario, 0.9, draws=500), scenario.economy
    support = plan._uniform.support
    rises = np.linalg.solve(np.eye(5) - economy.cross_holdings.toarray(), support)
    assert rises == pytest.approx(plan.uniform["rise"] * economy.baseline_equity)
    assert plan.uniform["cost"] == pytest.approx(support.sum())
    assert plan.uniform["achieved"] == pytest.approx(0.9, abs=0.04)


@pytest.mark.slow
def test_a_sure_loss_and_a_forced_failure(tmp_path):
    events = [
        shock(0.2, asset="0"),
        {"kind": "price", "asset": "1", "factor": 0.5},
        {"kind": "failure", "company": "2"},
    ]
    companies = {"assets": [100] * 4, "threshold": 80, "failure_cost": 0}
    plan = buffers(written(tmp_path, companies=companies, events=events), 0.95, draws=1_000)
    quantile = 100 * np.exp(-0.02 + 0.2 * norm.ppf(0.05))
    assert plan.support == pytest.approx({"0": 80 - quantile, "1": 30}, rel=0.15)
    assert "nobody else fails" in plan.verdict and "No buffer can save 2" in plan.warnings[0]


def small_and_large(folder, loans=(), banks=()):
    """Only Large is shocked, and Small has lent to it. Any other rows are added to the tables."""
    (folder / "loans.csv").write_text(
        "\n".join(["lender,borrower,amount", "Small,Large,10", *loans])
    )
    (folder / "banks.csv").write_text(
        "\n".join(["name,equity,owed", "Small,1,20", "Large,100,900", *banks])
    )
    return written(
        folder,
        companies={"file": "banks.csv", "equity": "equity", "liabilities": "owed"},
        loans={"file": "loans.csv", "valuation": "debtrank"},
        events=[shock(0.03, asset="Large")],
    )


@pytest.mark.slow
def test_a_small_lender_is_cheaper_to_buffer_than_its_large_debtor(tmp_path):
    plan = buffers(small_and_large(tmp_path), 0.9, draws=1_000)
    assert plan.cost == pytest.approx(SMALL_NEEDS, rel=0.2)
    assert not any("well above the least" in text for text in plan.warnings)


@pytest.mark.slow
def test_a_network_too_large_to_refine_gets_the_same_plan_and_a_warning(tmp_path):
    """As above, beside a circle of healthy banks that all lend to each other."""
    others = [f"B{k}" for k in range(120)]
    loans = [f"{lender},{borrower},1" for lender, borrower in permutations(others, 2)]
    scenario = small_and_large(tmp_path, loans, [f"{name},500,200" for name in others])
    plan = buffers(scenario, 0.9, draws=1_000)
    assert plan.cost == pytest.approx(SMALL_NEEDS, rel=0.2)
    assert "well above the least" in plan.warnings[-1]


@pytest.mark.slow
def test_random_holdings(tmp_path):
    network = {"generator": "random", "link_probability": 0.5, "share": 0.1, "companies": 4}
    assert_reaches(buffers(unlinked(tmp_path, 4, network=network), 0.7, draws=25), 0.7)


def test_no_buffers_where_none_are_needed(tmp_path):
    plan = buffers(unlinked(tmp_path, 3, threshold=20), draws=100)
    assert (plan.support, plan.cost, plan.achieved) == ({}, 0, 1)
    assert plan.verdict.startswith("No buffers are needed")
    assert plan.plot().axes


@pytest.mark.slow
def test_the_command_and_its_replay(cli):
    options = ["--draws", 60, "--json"]
    found = cli("rescue", "bank-totals", "--confidence", 0.98, "--out", "out", *options).json
    assert found["cost"] == pytest.approx(sum(found["support"].values()))
    assert found["interval"][0] < found["achieved"] <= found["interval"][1]
    assert load_results("out").summary == found
    replay = cli("risk", "out/replay.toml", *options).json
    assert 1 - replay["any_failure"] == pytest.approx(found["achieved"])
    assert load_scenario("out/replay.toml").run().failed == []


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["bank-totals", "--draws", 100], "Add --confidence"),
        (["bank-totals", "--confidence", 0.9, "--method", "milp"], "for a known shock"),
        (["bank-totals", "--confidence", 0.9, "--budget", -1], "budget is -1"),
        (["europe-2011", "--confidence", 0.9], "Nothing in europe-2011 is random"),
    ],
)
def test_bad_options(cli, options, message):
    finished = cli("rescue", *options)
    assert finished.code == 2 and message in finished.err


@pytest.mark.slow
def test_the_report_has_both(cli, tmp_path):
    holders(tmp_path)
    found = cli("report", "scenario.toml", "--out", "out", "--json").json
    assert found["verdict"].startswith("Companies fail in 14.5% of 10,000 draws")
    titles = [section["title"] for section in found["sections"]]
    assert {"Risk over many draws", "Buffers for a confidence of 95%"} <= set(titles)
    assert "What buffers buy" in (tmp_path / "out" / "index.html").read_text(encoding="utf-8")
