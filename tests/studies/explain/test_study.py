import numpy as np
import pytest
from sampling import quick_only
from sheets import VALUATIONS, random_sheets

from cascade_abm import CascadeModel, Economy, InputError, explain, load_results, load_scenario
from cascade_abm._present import tree
from cascade_abm._present.figures.style import svg
from cascade_abm._present.results import describe
from cascade_abm.events import ForcedFailure, PriceChange

# Top holds half of Middle, which holds half of Bottom. Equity is 175, 150 and 100.
LADDER = "holder,held,share\nTop,Middle,0.5\nMiddle,Bottom,0.5\n"
FLOORS = "name,assets,floor\nTop,100,160\nMiddle,100,10\nBottom,100,45\n"


def path(found):
    return found.steps[["company", "tick", "failed", "cause"]].values.tolist()


@pytest.fixture
def ladder(load):
    def loaded(**keys):
        events = [{"kind": "price", "asset": "Bottom", "factor": 0.2}]
        return load(LADDER, FLOORS, companies__threshold="floor", events=events, ticks=9, **keys)

    return loaded


def test_europe(cli):
    found = cli("explain", "europe-2011", "--json", "--out", "out").json
    # Portugal, Spain and Italy lose most on their own assets, but would have survived that.
    assert found["causes"] == dict.fromkeys(["Greece", "Portugal", "Spain", "Italy"]) | {
        "France": "Spain",
        "Germany": "France",
    }
    assert [(s["company"], s["tick"], s["source"]) for s in found["steps"]] == [
        ("Greece", 1, None),
        ("Portugal", 4, "Greece"),
        ("Spain", 6, "Portugal"),
        ("France", 10, "Spain"),
        ("Germany", 12, "France"),
        ("Italy", 12, "France"),
    ]
    assert load_results("out").tables["steps"]["toppled"].tolist() == [5, 4, 3, 2, 0, 0]
    text = cli("explain", "europe-2011", "--company", "Italy").out
    assert "Greece → Portugal → Spain → France → Italy" in text
    assert "Germany" not in text
    assert "Did you mean 'Italy'" in cli("explain", "europe-2011", "--company", "Itly").err


@pytest.mark.parametrize("record", [{}, {"record__companies": "none"}, {"record__every": 4}])
def test_a_loss_is_followed_through_a_survivor(ladder, record):
    found = explain(ladder(**record))
    assert path(found) == [
        ["Bottom", 1, True, "own assets"],
        ["Middle", 2, False, "holding"],
        ["Top", 3, True, "holding"],
    ]
    assert found.steps["loss"].tolist() == pytest.approx([80, 40, 20])
    assert found.causes == {"Bottom": None, "Top": "Middle"}


def test_a_run_without_a_record_says_where_the_path_stops(ladder):
    found = explain(ladder(record__companies="none").run())
    assert ["Middle", 2, False, "not recorded"] in path(found)
    assert "stops short" in found.warnings[-1]


def test_a_survivor_has_a_chain_too(ladder):
    found = explain(ladder(), company="Middle")
    assert found.verdict == "Middle does not fail. The path of its loss: Bottom → Middle."
    calm = explain(ladder().with_overrides({"events": []}), company="Top")
    assert (calm.verdict, path(calm)) == ("Top does not fail, and ends with no loss.", [])


def test_a_loan_and_a_holding_in_one_company_add_up():
    # A holds 30 in B's shares and has lent it 30; it holds 40 in C's. B and C lose everything.
    shares, loans = np.zeros((2, 3, 3))
    shares[0, 1], shares[0, 2], loans[0, 1] = 0.3, 0.4, 30
    economy = Economy(shares, [10, 130, 100], names="ABC", loans=loans, liabilities=[50, 30, 0])
    run = CascadeModel(economy, events=[PriceChange(0, ["B", "C"], factor=0)]).run(5)
    found = explain(run)
    assert found.causes == {"B": None, "A": "B"}
    step = found.steps.set_index("company").loc["A"]
    assert (step["cause"], step["from_holding"], step["from_loan"]) == ("holding and loan", 30, 30)


@pytest.mark.parametrize("rule", quick_only(VALUATIONS, "furfine"))
def test_every_failure_leads_back_to_a_shock(rule):
    rng, toppled = np.random.default_rng(7), 0
    for _ in range(16):
        sheets = random_sheets(rng, rule)
        economy = sheets.economy()
        events = [PriceChange(0, to=sheets.assets)]
        run = CascadeModel(economy, events=events).run(25)
        found = explain(run)
        steps = found.steps
        assert dict(steps[steps["failed"]][["company", "tick"]].values) == run.first_failure
        assert set(steps["cause"]).isdisjoint({"changed holdings", "not recorded"})
        for step in steps.dropna(subset="parent").itertuples():
            parent = steps.iloc[step.parent]
            assert (parent["company"], parent["tick"] < step.tick) == (step.source, True)
            toppled += 1
        for name, tick in run.first_failure.items():
            rows = run.attribution.set_index(["company", "tick"]).sort_index().loc[[(name, tick)]]
            costs = rows.fillna({"held": "own"}).groupby("held")["loss"].sum()
            cause = run.failures.query("company == @name")["cause"].iloc[0]
            if cause not in ("forced", "baseline", "initial value"):
                assert costs[found.causes[name] or "own"] == pytest.approx(costs.max())
    assert toppled >= 2


def test_a_long_chain_needs_no_recursion_and_keeps_its_ends():
    size = 1200
    economy = Economy(0.9 * np.eye(size, k=-1), 1, threshold_ratio=0.95, failure_cost_ratio=1,
                      failure_cost_basis="equity")  # fmt: skip
    run = CascadeModel(economy, events=[ForcedFailure(0, "0")], record="none").run(2 * size)
    assert explain(run).steps["toppled"].iloc[0] == size - 1
    rows = tree.chain_rows(explain(run, company=str(size - 1)).steps, "")
    assert (len(rows), rows[0].company, rows[-1].company) == (tree.MOST_ROWS, "0", str(size - 1))


@pytest.mark.parametrize("grouped", [False, True])
def test_a_folded_tree_fits_and_counts_every_failure_once(grouped):
    keys = {"network.companies": 600, "ticks": 150}
    shock = {"events": [{"kind": "price", "asset": list(map(str, range(150))), "factor": 0.5}]}
    found = explain(load_scenario("divestment", keys | shock | {"kinds": None}))
    groups = {name: f"G{int(name) % 9}" for name in found.run.economy.names} if grouped else {}
    rows = tree.rows_of(found.steps, "", groups)
    assert len(rows) <= tree.MOST_ROWS < len(found.causes)
    counts = [r.failed if r.company else int(r.label.split()[0].replace(",", "")) for r in rows]
    assert sum(counts) == len(found.causes)
    assert rows[0].company == found.steps["company"].iloc[0]
    assert any(" in G" in row.label for row in rows) == grouped


def test_many_small_sources_are_not_blamed_on_one():
    assert "no one failure is the cause" in explain(load_scenario("paper-dense")).verdict


def test_the_figure_runs_left_to_right_with_a_line_for_each_name():
    found = explain(load_scenario("europe-2011"))
    places = {text.get_text(): text.get_position() for text in found.plot().axes[0].texts}
    x, y = zip(*(places[name] for name in found.steps["company"]), strict=True)
    assert np.array_equal(np.sign(np.diff(x)), np.sign(np.diff(found.steps["tick"])))
    assert np.diff(y).min() > 0.3
    assert svg(describe(found).draw).count("data-company=") == 6


def test_an_economy_has_no_path():
    with pytest.raises(InputError, match="Give a Scenario or a RunResult"):
        explain(load_scenario("europe-2011").economy)
