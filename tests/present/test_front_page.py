"""The report's first page stands alone, and the rest is short."""

import os
import re
from datetime import date
from pathlib import Path

import browser
import numpy as np
import pytest
from pypdf import PdfReader

from cascade_abm import load_scenario, report, rescue, risk
from cascade_abm._facade import unwrap
from cascade_abm._present.description import Table
from cascade_abm._present.results.explanation import describe
from cascade_abm._studies.explain.study import explain
from cascade_abm._studies.toll import toll_of_draws, toll_of_run

BANKS = "name,equity,owed\nA,10,90\nB,14,186\nC,50,650\nBroke,-1,5\n"
LOANS = "lender,borrower,amount\nB,A,40\nC,Broke,1\n"
in_a_browser = pytest.mark.skipif(
    bool(browser.missing()) and not os.environ.get("REQUIRE_BROWSER"), reason="no browser"
)


@pytest.fixture
def banks(load):
    """A loses 20 of its 100 and fails. B then loses all the 40 that it lent to A."""
    keys = {
        "companies.liabilities": "owed",
        "companies.threshold_ratio": None,
        "companies.failure_cost": None,
        "loans": {"file": "loans.csv", "valuation": "furfine"},
        "repairs.negative_equity": "drop",
        "events": [{"kind": "price", "asset": "A", "factor": 0.8}],
    }
    files = {"loans.csv": LOANS}
    return load(None, BANKS, files, companies__equity="equity", unit="€ m", noun="bank", **keys)


def front(cli, scenario, *flags):
    """The front page as the terminal prints it, on one line."""
    finished = cli("report", scenario, "--out", "out", "--force", "--time-limit", "0", *flags)
    assert finished.code == 0, finished.err
    return " ".join(finished.out.split())


def test_a_case_worked_by_hand(cli, banks):
    text = front(cli, banks.save("mine"))
    for expected in (
        "2 of 3 banks fail, with 30% of all assets.",
        "The value of the external assets of A falls by 20%.",
        "In all, external assets fall by €20 m (2.08%).",
        "3 banks with assets of €1 bn, linked by 1 loan.",
        "Left out: 1 bank (negative equity); 1 loan (bank left out).",
        "1 by the shock itself (10% of assets) and 1 by contagion through loans (20% of assets)",
        "Support of €10 m saves both banks",
        "It all goes to A.",
    ):
        assert expected in text
    assert not re.search(r"\w\.\w+ =|repairs\.|scenario\.toml", text)


def test_the_shock_is_told_from_contagion_as_a_literal_loop_does():
    scenario = load_scenario("eba-2018")
    economy, run = scenario.economy, scenario.run()
    bonds = economy.asset_names.index("government_bonds")
    losses = 0.2 * economy.asset_shares.toarray()[:, bonds] * economy.prices[bonds]
    assets = economy.baseline_equity + economy.liabilities
    alone = (economy.baseline_equity - losses) / (assets - losses) < 0.03
    failed, toll = np.isin(economy.names, run.failed), toll_of_run(run, unwrap(scenario))
    assert toll.number == (0, alone.sum(), (failed & ~alone).sum()) == (0, 7, 11)
    shares = [0, assets[alone].sum(), assets[failed & ~alone].sum()] / assets.sum()
    assert toll.assets == pytest.approx(shares)
    assert toll.channel == "through fire sales"


def test_a_shock_that_passes_is_still_the_shock(banks):
    back = {"kind": "price", "asset": "A", "factor": 1.25, "tick": 5}
    events = [*banks.settings()["events"], back]
    scenario = banks.with_overrides({"events": events, "permanent_failure": True})
    assert toll_of_run(scenario.run(), unwrap(scenario)).number == (0, 1, 1)


@pytest.mark.slow
@pytest.mark.usefixtures("no_figures")
def test_with_a_random_shock_it_leads_with_the_risk(cli):
    assert not load_scenario("bank-totals").run().failed  # its own draw is a lucky one
    text = front(cli, "bank-totals")
    assert re.match(r"Banks fail in [\d.]+% of 5,000 draws", text)
    assert "What stops it With buffers of" in text
    found = risk(load_scenario("bank-totals"), 500)
    failing = found.outcomes.query("failed > 0")
    number = toll_of_draws(found).number
    assert number.total == pytest.approx(failing["failed"].mean())
    assert number.shock == pytest.approx(failing["failed_without_contagion"].mean())


@pytest.mark.parametrize(
    ("settings", "caveat"),
    [
        (["placeholder_factor=0.8"], "The shock is a placeholder"),
        (["ticks=1"], "The run had not come to rest"),
        ([], "Here banks only take losses"),
    ],
)
@pytest.mark.slow
@pytest.mark.usefixtures("no_figures")
def test_the_gravest_caveat_is_given(cli, banks, settings, caveat):
    flags = [word for setting in settings for word in ("--set", setting)]
    assert f"Main caveat {caveat}" in front(cli, banks.save("mine"), *flags)


FALL = {"kind": "price", "asset": "A", "factor": 0.8}
BACK = {"kind": "price", "asset": "A", "factor": 1.25, "tick": 5}
TREMOR = {"kind": "shock", "volatility": 0.001, "tick": 6}
REPAID = {"kind": "loan", "lender": "B", "borrower": "A", "amount": 0, "tick": 10}


@pytest.mark.parametrize(
    ("keys", "expected"),
    [
        (
            {"events": [FALL | {"tick": 100}]},
            ["fails by tick 100", "1 event from tick 100 on did not", "caveat The run ends before"],
        ),
        ({"events": [FALL, BACK]}, ["2 of 3 banks failed for a time", "At tick 5:", "All recover"]),
        ({"events": [FALL, BACK, TREMOR]}, ["More banks may fail on the way"]),
        (
            {"events": [FALL, BACK, TREMOR], "permanent_failure": True},
            ["Banks fail in all 1,000 draws: 2 of 3"],
        ),
        ({"events": [FALL, REPAID]}, ["2 of 3 banks fail", "saves both banks"]),
        (
            {"regulator": {"policy": "least-cost", "budget": "€10 m"}},
            ["With the regulator, none of 3 banks fails"],
        ),
        ({"regulator.policy": "feedforward"}, ["It also takes up to", "With none, 2 would fail"]),
        (
            {"companies.capital_ratio": 0.075, "events.0.factor": 0.999},
            ["2 with no shock (90% of assets)"],
        ),
    ],
    ids=["late", "passing", "drawn", "permanent", "repaid", "budget", "taken", "no shock"],
)
@pytest.mark.slow
@pytest.mark.usefixtures("no_figures")
def test_where_features_meet(cli, banks, keys, expected):
    text = front(cli, banks.with_overrides(keys).save("mine"))
    assert [part for part in expected if part not in text] == []


def test_another_shock_has_its_own_title_and_says_what_it_leaves_out(cli):
    flags = ("--fail", "Italy", "--set", "regulator.policy=least-cost", "--time-limit", "0")
    assert "leaves out the regulator" in cli("report", "europe-2011", "--out", "out", *flags).err
    page = Path("out/index.html").read_text(encoding="utf-8")
    assert "<h1>If Italy fails, leaving out the regulator</h1>" in page


def test_with_no_event_a_rescue_comes_at_once():
    weak = {"events": [], "market.price_impact": 0.6, "kinds.0.parameters.trigger": 0.055}
    scenario = load_scenario("eba-2018", weak | {"kinds.0.parameters.target": 0.06})
    assert [event.tick for event in rescue(scenario, time_limit=0).events()] == [0]


@pytest.mark.slow
@pytest.mark.usefixtures("no_figures")
def test_a_generated_network_is_not_passed_off_as_the_only_one(cli):
    assert "one random draw of the holdings" in front(cli, "study-diversification")
    small = ("--set", "loans.companies=30")
    assert re.match(r"Banks fail in all [\d,]+ draws", front(cli, "gai-kapadia", *small))


def test_a_description_does_not_outlive_its_event():
    def logged(keys):
        return load_scenario("eba-2018", keys).run().events["message"][0]

    assert logged({}) == logged({"events.0.tick": 0}) == "Government bonds fall by 20%."
    assert logged({"events.0.factor": 0.9}) == "The price of government_bonds falls by 10%."
    assert logged({"events.0.description": "Ten.", "events.0.factor": 0.9}) == "Ten."


def test_a_cascade_with_no_depth_is_a_table(load):
    rows = "".join(f"c{k},100\n" for k in range(30))
    flat = load(companies=f"name,assets\n{rows}", events=[{"kind": "price", "factor": 0.5}])
    assert isinstance(describe(explain(flat)).blocks[-1], Table)
    assert not isinstance(describe(explain(load_scenario("europe-2011"))).blocks[-1], Table)


def printed(chromium, scenario, folder, paper):
    page = chromium.new_page()
    page.goto(report(scenario, folder / "out", time_limit=0, overwrite=True).as_uri())
    page.pdf(path=folder / "report.pdf", format=paper)
    assert page.locator("b, i, u, img, script").count() == 0
    return [" ".join(it.extract_text().split()) for it in PdfReader(folder / "report.pdf").pages]


@in_a_browser
@pytest.mark.slow
@pytest.mark.parametrize("name", ["eba-2018", "europe-2011", "bank-totals", "banks"])
def test_in_print_it_is_one_page_and_at_most_four_more(name, tmp_path):
    scenario = load_scenario(name)
    with browser.launched() as chromium:
        first, *rest = printed(chromium, scenario, tmp_path, "A4")
    for part in (scenario.title, str(date.today().year), "The shock", "Covered", "Who fails"):
        assert part in first
    for part in ("Shareholders' capital", "What stops it", "Main caveat", "counts twice"):
        assert part in first
    body = next(number for number, text in enumerate(rest, 1) if "Appendix" in text)
    assert body <= 4
    assert min(map(len, rest[:body])) > 600
    assert not re.search(r"\b[a-z_]+ = ", " ".join([first, *rest[: body - 1]]))


@in_a_browser
@pytest.mark.slow
def test_long_and_hostile_words_stay_text_on_one_page(banks, tmp_path):
    told = {"kind": "price", "asset": "A", "factor": 0.9, "description": "<img src=x> $a$ " * 50}
    keys = {"title": "<u>A title</u> " * 30, "noun": ["<b>$x$", "<i>$y$"], "events": [told] * 5}
    with browser.launched() as chromium:
        first, *_ = printed(chromium, banks.with_overrides(keys), tmp_path, "Letter")
    for part in ("<u>A title</u>", "2 of 3 <i>$y$ fail", "<img src=x> $a$", "counts twice"):
        assert part in first
