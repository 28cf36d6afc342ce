"""Loans from totals, from a scenario file."""

import pickle

import numpy as np
import pytest

from cascade_abm import CascadeWarning, DataError, InputError, load_scenario, sweep
from cascade_abm._economy.totals import estimate

METHODS = ["max-entropy", "min-density", "fitness"]
HEADER = "Bank,Lent,Borrowed,Debt,Capital\n"
ROWS = ["A,7,4,20,2", "B,5,5,12,1", "C,3,5,7,1", "D,1,0,6,1", "E,3,0,9,1", "F,0,2,4,1", "G,1,4,6,1"]
LENT, BORROWED = [7, 5, 3, 1, 3, 0, 1], [4, 5, 5, 0, 0, 2, 4]
SCENARIO = """format = 1
companies = { file = "banks.csv", equity = "Capital", liabilities = "Debt" }
loans = { reconstruct = "max-entropy", lent = "Lent", borrowed = "Borrowed", density = 0.4 }
events = [{ kind = "price", asset = "C", factor = 0.2 }]
"""


@pytest.fixture
def banks(tmp_path):
    def write(rows=ROWS, known=None, **keys):
        (tmp_path / "banks.csv").write_text(HEADER + "\n".join(rows))
        (tmp_path / "scenario.toml").write_text(SCENARIO)
        if known is not None:
            (tmp_path / "known.csv").write_text("Lender,Borrower,Amount\n" + known)
            keys["loans__file"] = "known.csv"
        return load_scenario(tmp_path, {key.replace("__", "."): v for key, v in keys.items()})

    return write


def loans(scenario):
    return scenario.economy.loans.toarray()


def totals(scenario):
    return np.array([loans(scenario).sum(axis=1), loans(scenario).sum(axis=0)])


def problems(scenario):
    with pytest.raises(DataError) as refused:
        _ = scenario.economy
    return [(p["kind"], p["row"], p["text"]) for p in refused.value.problems]


def test_three_banks_with_equal_totals(banks):
    scenario = banks(["Quillon,10,10,,40", "Marrowby,10,10,,30", "Ossery,10,10,,50"])
    scenario = scenario.with_overrides({"companies.liabilities": None, "events": None})
    assert loans(scenario) == pytest.approx(5 * (1 - np.eye(3)))


@pytest.mark.parametrize("method", METHODS)
def test_a_method_given_as_a_generator_is_pointed_to_loans(banks, method):
    with pytest.raises(InputError, match=rf'write \[loans\], with reconstruct = "{method}"'):
        banks(loans=None, network__generator=method)


@pytest.mark.parametrize("method", METHODS)
def test_known_loans_stay_and_a_listed_zero_is_known_too(banks, method):
    for seed in range(5):
        scenario = banks(known="A,B,2.5\nA,F,0\n", loans__reconstruct=method, seed=seed)
        assert list(loans(scenario)[0, [1, 5]]) == [2.5, 0]
        assert totals(scenario) == pytest.approx(np.array([LENT, BORROWED]))
        assert scenario.economy.own_assets == pytest.approx([15, 8, 5, 6, 7, 5, 6])


@pytest.mark.parametrize("method", METHODS[1:])
def test_the_draw_follows_the_seed_and_nothing_else(banks, method):
    scenario = banks(loans__reconstruct=method, seed=3)
    drawn = loans(scenario)
    assert (loans(pickle.loads(pickle.dumps(scenario))) == drawn).all()
    assert (loans(scenario.with_overrides({"seed": 4})) != drawn).any()
    shares = {"generator": "random", "link_probability": 0.5, "share": 0.01}
    assert (loans(scenario.with_overrides({"network": shares})) == drawn).all()
    turned = banks(ROWS[::-1], loans__reconstruct=method, seed=3)
    assert loans(turned)[::-1, ::-1] == pytest.approx(drawn)


def test_an_even_estimate_is_made_once_for_all_seeds(banks, monkeypatch):
    calls, work = [], estimate.max_entropy
    monkeypatch.setattr(estimate, "max_entropy", lambda gap: calls.append(gap) or work(gap))
    scenario = banks()
    assert {scenario.with_overrides({"seed": k}).economy.loans.nnz for k in range(3)} == {26}
    assert len(calls) == 1


@pytest.mark.parametrize("command", ["check", "run", "analyze", "stress", "rescue", "compare"])
def test_every_result_says_that_the_loans_are_estimated(banks, cli, command):
    banks()
    finished = cli(command, "scenario.toml", "--json")
    assert any("estimated from totals by max-entropy" in w for w in finished.json["warnings"])


def test_a_sweep_ranges_over_networks_and_says_so(banks):
    result = sweep(banks(loans__reconstruct="min-density"), runs=20, workers=1)
    assert result.runs["failed"].nunique() > 1
    assert any("estimated from totals by min-density" in text for text in result.warnings)


@pytest.mark.parametrize(("density", "message"), [(1, "allow only 26"), (0.05, "need at least 6")])
def test_a_density_that_the_totals_rule_out(banks, density, message):
    with pytest.warns(CascadeWarning, match=message):
        loans(banks(loans__reconstruct="fitness", loans__density=density))


def test_known_loans_that_leave_nothing_to_estimate(banks):
    scenario = banks(["A,0.3,0,1,1", "B,0,0.1,1,1", "C,0,0.2,1,1"], "A,B,0.1\nA,C,0.2\n")
    with pytest.warns(CascadeWarning, match="No loans are estimated"):
        assert scenario.economy.loans.nnz == 2


def test_totals_that_do_not_balance(banks):
    rows = ["A,12,0,20,1", "B,6,3,20,1", "C,0,7,20,1"]
    [(kind, _, text)] = problems(banks(rows))
    assert kind == "unbalanced_totals"
    assert "Lent adds up to 18, and Borrowed to 10" in text
    scenario = banks(rows, "A,B,3\n", repairs__unbalanced_totals="scale")
    # The known loan stays, and the 9 and 6 that are left share the 7 that C borrows.
    assert loans(scenario) == pytest.approx(np.array([[0, 3, 4.2], [0, 0, 2.8], [0, 0, 0]]))
    assert scenario.economy.own_assets == pytest.approx([21 - 7.2, 21 - 2.8, 21])
    assert [found["kind"] for found in scenario.findings] == ["unbalanced_totals"]


@pytest.mark.parametrize("method", METHODS)
def test_totals_that_cannot_be_met(banks, method):
    rows = ["A,1,2,20,1", "B,9,8,20,1", "C,2,2,20,1"]
    text = "B has 9 to lend, but all the others borrow only 4"
    assert problems(banks(rows)) == [("impossible_totals", 3, text)]
    scenario = banks(rows, repairs__impossible_totals="lower", loans__reconstruct=method)
    assert loans(scenario) == pytest.approx(np.array([[0, 1, 0], [2, 0, 2], [0, 2, 0]]))


def test_known_loans_that_leave_no_way_to_meet_a_total(banks):
    [(kind, row, text)] = problems(banks(known="A,B,0.5\nA,C,0\n"))
    assert (kind, row) == ("impossible_totals", 2)
    assert text.startswith("A cannot lend 0.5 of its total")


def test_known_loans_above_a_total(banks):
    text = "D has lent 1 in all, but 2 in known loans"
    assert ("loans_above_totals", 5, text) in problems(banks(known="D,A,2\n"))
    repairs = {"loans_above_totals": "raise", "unbalanced_totals": "scale"}
    assert list(loans(banks(known="D,A,2\n", repairs=repairs))[3]) == [2, 0, 0, 0, 0, 0, 0]


@pytest.mark.parametrize(
    ("repair", "owed", "borrowed"), [("raise", 4, 4), ("scale", 3, 3), ("drop", 3, 0)]
)
def test_borrowing_above_liabilities(banks, repair, owed, borrowed):
    rows = [*ROWS[:-1], "G,1,4,3,1"]
    assert problems(banks(rows)) == [("loans_above_liabilities", 8, "G has borrowed 4, and owes 3")]
    repairs = {"loans_above_liabilities": repair, "unbalanced_totals": "scale"}
    scenario = banks(rows, "A,G,2\n", repairs=repairs)
    assert scenario.economy.liabilities[-1] == pytest.approx(owed)
    assert totals(scenario)[1] == pytest.approx([*BORROWED[:-1], borrowed])
    assert loans(scenario)[0, -1] == pytest.approx(borrowed / 2)


@pytest.mark.parametrize("cell", ["about 7", "", "-7"])
def test_a_bad_cell_is_not_also_reported_as_an_imbalance(banks, cell):
    assert [row for _, row, _ in problems(banks([f"A,{cell},4,20,2", *ROWS[1:]]))] == [2]


def test_negative_and_missing_totals(banks):
    assert problems(banks([*ROWS, "H,-1,0,1,1"])) == [
        ("negative_total_lent", 9, "H has -1 under Lent")
    ]
    assert problems(banks([*ROWS, "H,,0,1,1"]))[0][:2] == ("missing_value", 9)
    scenario = banks([*ROWS, "H,,0,1,1"], repairs__missing_value="zero")
    assert totals(scenario)[0] == pytest.approx([*LENT, 0])


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"loans__lent": None}, "give lent and borrowed"),
        ({"loans__reconstruct": None}, 'with lent, give reconstruct = "max-entropy"'),
        ({"loans__reconstruct": "fitness", "loans__density": None}, "for fitness, give density"),
        ({"loans__reconstruct": "entropy"}, "'max-entropy', 'min-density' or 'fitness'"),
        ({"loans__density": 10}, "loans.density is 10"),
        ({"loans__rows": "lenders"}, "rows is for a table of known loans"),
        ({"loans__lent": "Loans"}, "loans.lent"),
        ({"companies": {"equity": 1}}, "loans.lent names the column 'Lent', but there is no comp"),
    ],
)
def test_bad_keys(banks, keys, message):
    with pytest.raises(InputError, match=message):
        loans(banks(**keys))
