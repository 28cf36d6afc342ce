"""Headlines that do not mislead, and one way to write amounts."""

import numpy as np
import pytest
from matplotlib.figure import Figure
from rich.console import Console

from cascade_abm import CascadeModel, Economy, analyze, load_scenario, plots
from cascade_abm._cli import terminal
from cascade_abm._present.description import Column, Table
from cascade_abm._present.results import describe
from cascade_abm._text import amount, amounts_apart, read_amount, rounded_up
from cascade_abm.events import PriceChange

BANKS = {
    "companies": "name,assets,debt\nA,100,90\nB,20,45\n",
    "files": {"loans.csv": "lender,borrower,value\nB,A,30\n"},
    "loans__file": "loans.csv",
    "companies__liabilities": "debt",
    "companies__threshold": 0,
    "companies__failure_cost": 0,
    "events": [{"kind": "price", "asset": "A", "factor": 0.6}],
}


def squeezed(text):
    return " ".join(text.split())


@pytest.mark.parametrize(
    ("value", "unit", "text"),
    [
        (62_900_000, "", "62.9 m"),
        (171_735_000, "won", "171.7 m won"),
        (999_990_000, "", "1 bn"),
        (-94.93e12, "", "-94.93 tn"),
        (123_456.7, "", "123,457"),
        (0.055555, "", "0.05556"),
        (2_252_332, "€ m", "2,252,332 € m"),
        (2_252_332, "USD millions", "2,252,332 USD millions"),
        (0, "won", "0"),
    ],
)
def test_amounts(value, unit, text):
    assert amount(value, unit) == text


def test_two_amounts_that_differ_do_not_read_the_same():
    assert amounts_apart(1.48012e9, 1.48e9) == ("1.4801 bn", "1.48 bn")


def test_what_is_needed_is_enough_when_it_is_typed_back():
    for value in 10 ** np.random.default_rng(0).uniform(-6, 18, 300):
        for unit in ("", "won", "€ m"):
            assert value <= read_amount(rounded_up(value, unit), unit) <= value * (1 + 2e-5)


@pytest.mark.parametrize(
    ("text", "unit"), [("1,5", ""), ("0,500", ""), ("17 bn", "€ m"), ("x", "")]
)
def test_a_doubtful_amount_is_not_read(text, unit):
    assert read_amount(text, unit) is None


def test_a_budget_may_be_given_as_it_is_printed(cli):
    assert cli("rescue", "europe-2011", "--budget", "17 bn", "--json").json["budget"] == 17e9
    assert "such as '2.5 m'" in cli("rescue", "europe-2011", "--budget", "lots").err


def test_stress_shows_both_worsts_and_each_row_opens(cli, load):
    companies = "name,assets,cost\nGiant,1000,500\nSmall,10,5\nParent,1,1\n"
    folder = load(
        "holder,held,share\nParent,Small,0.5\n", companies, companies__failure_cost="cost"
    )
    folder = folder.save("case")
    text = squeezed(cli("stress", folder).out)
    assert text.index("Small 2 6 2.5 3.5") < text.index("Giant 1 500 500 0")
    assert "If Small fails: Parent." in text
    assert "--fail Small" in text
    assert "--fail Giant" in cli("stress", folder, "--rank", "value").out
    assert cli("explain", folder, "--fail", "Small", "--json").json["causes"]["Parent"] == "Small"
    assert cli("explain", folder, "--fall", "Small", "--json").json["causes"]["Parent"] == "Small"
    assert cli("rescue", folder, "--fail", "Small", "--json").json["cost"] == pytest.approx(1.9)
    assert "Add --fail" in cli("explain", folder).out
    assert cli("explain", folder, "--fail", "Small", "--fall", "Giant").code == 2


def test_weak_points_that_tie_at_the_ratio_are_told_apart():
    # All can lose a fifth. C is worth 10 and holds 50, so a fall of 4% in that holding is enough.
    shares = [[0, 0, 0], [0, 0, 0], [0.5, 0, 0]]
    economy = Economy(
        shares, names="ABC", equity=[100, 300, 10], threshold_ratio=0.8, failure_costs=0
    )
    found = analyze(economy)
    assert list(found.weak_points()) == ["C", "B", "A"]
    table = next(block for block in describe(found).blocks if block.title == "Weak points")
    assert [cell.text for cell in table.cells()[0]] == ["C", "2", "20%", "4%", "its holding in A"]


def test_a_mutual_panic_is_told_from_a_companys_own_cost():
    # A and B hold half of each other. Each can bear 30: its own cost of 20, but not both.
    # T cannot bear its own cost, and D cannot bear T's.
    shares = np.zeros((4, 4))
    shares[0, 1] = shares[1, 0] = shares[3, 2] = 0.5
    costs, floors = [20, 20, 80, 1], [170, 170, 50, 140]
    found = analyze(
        Economy(shares, 100, names="ABTD", equity_thresholds=floors, failure_costs=costs)
    )
    assert found.panic == {"mutual": ["A", "B"], "trapped": ["T"], "dragged": ["D"]}
    assert "a panic could bring down 2 of 4" in found.verdict
    alone = analyze(Economy(np.zeros((2, 2)), 100, 90, 50))
    assert "panic" not in alone.verdict


def test_a_mutual_panic_is_what_is_left_when_the_trapped_pay_no_cost():
    rng, seen = np.random.default_rng(0), 0
    for _ in range(40):
        shares = rng.uniform(0, 0.3, (5, 5)) * (rng.random((5, 5)) < 0.7) * (1 - np.eye(5))
        economy = Economy(
            shares * 0.8, 100, threshold_ratio=0.9, failure_costs=rng.uniform(5, 20, 5)
        )
        trapped = economy.failure_costs > 0.1 * economy.baseline_equity
        failed = ~trapped
        for _ in range(5):
            equity = np.linalg.solve(np.eye(5) - shares * 0.8, 100 - economy.failure_costs * failed)
            failed &= equity < economy.equity_thresholds
        found = analyze(economy).panic
        assert sorted(found["mutual"]) == [str(i) for i in np.flatnonzero(failed)]
        seen += bool(found["mutual"] and found["trapped"])
    assert seen


def test_the_estimate_is_shown_only_where_its_assumptions_hold(cli):
    dense = cli("analyze", "paper-dense").out
    assert dense.index("Wave 1") < dense.index("Lemma 1") < dense.index("About 5")
    assert "Not shown" in cli("analyze", "europe-2011").out


def test_a_gain_is_not_called_a_negative_loss():
    events = [{"kind": "price", "factor": 3}, {"kind": "failure", "company": "Greece"}]
    verdict = analyze(load_scenario("europe-2011", {"events": events})).verdict
    assert verdict.endswith("of market value is gained.")


def test_a_balance_sheet_is_read_back(cli, load):
    text = squeezed(cli("check", load(**BANKS).save("banks")).out)
    assert "B has lent 30 to A." in text
    assert "Own assets Holdings Loans Liabilities Equity Leverage" in text
    assert "B 20 0 30 45 5 10.0" in text


def test_loans_in_a_run_and_an_analysis(cli, load):
    folder = load(**BANKS).save("banks")
    # A pays 60 of 90, so B loses 10 of its loan, and pays 40 of 45.
    text = squeezed(cli("run", folder).out)
    assert "100% on its loan to A" in text
    assert "Shareholders lose 15 of market value" in text
    assert "Creditors lose 25" in text
    assert "They say nothing where there are liabilities" in cli("analyze", folder).out
    found = cli("analyze", folder, "--json", "--out", "out").json
    assert (found["estimate"], found["spectral_radius"], found["checks"]) == (None, None, {})
    assert found["best"]["equity"] == pytest.approx({"A": -30, "B": -5})


def test_figures_draw_loans_and_thresholds_of_zero():
    economy = Economy(None, [100, 20], loans=[[0, 0], [30, 0]], liabilities=[90, 45])
    run = CascadeModel(economy, events=[PriceChange(0, "0", factor=0.6)]).run(3)
    lines = plots.trajectories(run, Figure().add_subplot()).collections[0].get_segments()
    assert np.array(lines)[:, [0, -1], 1] == pytest.approx(np.array([[1, -3], [1, -1]]))
    (arrow,) = plots.network(economy, ax=Figure().add_subplot()).patches
    assert arrow.get_linestyle() == "--"


def test_a_narrow_terminal_loses_no_name_or_figure(capsys, monkeypatch):
    monkeypatch.setattr(terminal, "console", lambda **_: Console(width=80))
    row = ["Meridian Clearing", *(f"{k}23.4 tn" for k in range(1, 10))]
    terminal.table(["Company", *["Liabilities (won)"] * 9], [row], range(1, 10))
    text = capsys.readouterr().out
    assert all(cell in text for cell in row)
    assert max(map(len, text.splitlines())) <= 80


def test_a_short_table_has_the_whole_one_behind_it():
    import pandas as pd

    frame = pd.DataFrame({"name": list("abc"), "loss": [3e6, 2.0, np.nan]})
    columns = [Column("Who", "name", "company"), Column("Loss", "loss", "amount", "bad", "never")]
    table = Table(frame, columns, shown=1)
    assert ([cell.text for cell in table.cells("won")[0]], table.hidden) == (["a", "3 m"], 2)
    assert table.cells(rows=[2])[0][1].text == "never"
    assert table.whole("won")["Loss (won)"].tolist()[:2] == [3e6, 2.0]
