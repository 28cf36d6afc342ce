"""Liabilities and loans, from a scenario file."""

import pickle
from dataclasses import dataclass

import numpy as np
import pytest

from cascade_abm import (
    CascadeWarning,
    DataError,
    InputError,
    equilibrium,
    load_scenario,
    sweep,
)
from cascade_abm.valuations import Valuation

# Debtor, creditor and amount.
OWED = [(0, 1, 30), (1, 0, 10), (1, 2, 25), (2, 0, 10), (0, 3, 10), (1, 4, 5), (2, 3, 8)]
OWED += [(3, 4, 12), (4, 2, 4)]
LOANS = "Borrower,Lender,Amount\n" + "".join(f"{j},{i},{amount}\n" for j, i, amount in OWED)
BANKS = "name,assets,debt,equity\n0,100,100,20\n1,50,76,4\n2,70,69,30\n3,60,48,30\n4,40,37,20\n"
SHARES = "holder,held,share\n0,2,.1\n2,3,.2\n3,2,.25\n3,4,.3\n4,3,.1\n2,0,.4\n4,1,.5\n"
SCENARIO = """format = 1
loans.file = "loans.csv"
companies = { file = "banks.csv", assets = "assets", liabilities = "debt" }
events = [{ kind = "price", asset = "0", factor = 0.6 }]
"""
EISENBERG_NOE = np.array([-1480, -152, 2140, 2042, 1450]) / 73


@pytest.fixture
def banks(tmp_path):
    def write(loans=LOANS, table=BANKS, plugins=(), **keys):
        files = {"loans.csv": loans, "banks.csv": table, "shares.csv": SHARES}
        for name, text in (files | {"scenario.toml": SCENARIO}).items():
            (tmp_path / name).write_text(text)
        keys = {key.replace("__", "."): value for key, value in keys.items()}
        return load_scenario(tmp_path, keys, plugins=plugins)

    return write


def best(scenario):
    return list(equilibrium(scenario.economy_after_events).equity)


@pytest.mark.parametrize(
    ("keys", "equity"),
    [
        ({}, EISENBERG_NOE),
        ({"companies__equity": "equity"}, EISENBERG_NOE),
        (
            {"loans__outside_debt": "senior"},
            [-23.384615, -13.538462, 21.538462, 24.153846, 18.307692],
        ),
        (
            {
                "loans__valuation": "rogers-veraart",
                "loans__asset_recovery": 0.5,
                "loans__claim_recovery": 0.7,
            },
            [-25.603113, -13.976654, 15.992218, 24.007782, 17.198444],
        ),
        ({"loans__valuation": "furfine", "loans__recovery": 0.4}, [-26, -14, 15, 24, 17]),
        ({"loans__valuation": "debtrank"}, [-39.128065, -26, 2.615804, 12.697548, 8.079019]),
        (
            {"network__file": "shares.csv"},
            np.array([-2151800, -115368, 5142400, 6020300, 3245300]) / 132543,
        ),
    ],
)
def test_five_banks(banks, keys, equity):
    assert best(banks(**keys)) == pytest.approx(equity, abs=1e-6)


@pytest.mark.parametrize("rows", ["lenders", "borrowers"])
@pytest.mark.parametrize("labelled", [True, False])
def test_loans_as_a_matrix(banks, rows, labelled):
    lent = np.zeros((5, 5), int)
    for j, i, amount in OWED:
        lent[i, j] = amount
    lines = [",".join(map(str, row)) for row in (lent if rows == "lenders" else lent.T)]
    if labelled:
        lines = [",0,1,2,3,4", *(f"{k},{line}" for k, line in enumerate(lines))]
    table, header = "\n".join(lines), None if labelled else False
    with pytest.raises(InputError, match=r"loans\.rows = .lenders"):
        banks(table, loans__header=header).run()
    economy = banks(table, loans__rows=rows, loans__header=header).economy
    assert economy.loans.toarray().tolist() == lent.tolist()


def test_all_problems_of_loans_come_in_one_report(banks):
    dirty = LOANS + "2,4,-3\n3,3,5\n0,1,1\n4,0,36\n"
    with pytest.raises(DataError) as caught:
        banks(dirty).run()
    assert [(p["kind"], p["row"], p["text"]) for p in caught.value.problems] == [
        ("negative_share", 11, "4 has lent -3 to 2"),
        ("self_holding", 12, "3 has lent 5 to 3"),
        ("repeated_pair", 13, "1 has lent 1 to 0; the pair is also in row 2"),
        ("loans_above_liabilities", 10, "4 has borrowed 40, and owes 37 (rows 10 and 14)"),
    ]
    assert "Negative loan in loans.csv" in str(caught.value)
    with pytest.raises(DataError, match="row 3: 1 owes -76"):
        banks(table=BANKS.replace("76", "-76")).run()


@pytest.mark.parametrize(
    ("repair", "borrowed", "owes"), [("raise", 40, 40), ("scale", 37, 37), ("drop", 0, 37)]
)
def test_more_borrowed_than_owed(banks, repair, borrowed, owes):
    economy = banks(LOANS + "4,0,36\n", repairs__loans_above_liabilities=repair).economy
    assert (economy.loans[:, [4]].sum(), economy.liabilities[4]) == pytest.approx((borrowed, owes))


def test_a_borrower_of_which_nothing_is_known_starts_solvent(banks):
    keys = {"repairs__unknown_name": "add", "companies__equity": "equity", "events": []}
    scenario = banks(LOANS + "New,0,7\n0,Fund,3\n", **keys)
    assert scenario.economy.baseline_equity.tolist() == pytest.approx([20, 4, 30, 30, 20, 3, 0])
    assert scenario.run().failed == []


def test_shared_assets_beside_loans(banks, tmp_path):
    (tmp_path / "book.csv").write_text("bank,asset,amount\n0,Homes,80\n1,Bonds,10")
    scenario = banks(
        companies__equity="equity",
        assets={"file": "book.csv", "values": "amounts"},
        events=[{"kind": "price", "asset": "Homes", "factor": 0.5}],
    )
    assert scenario.economy.prices.tolist() == pytest.approx([20, 40, 70, 60, 40, 80, 10])
    assert best(scenario) == pytest.approx(EISENBERG_NOE)


def test_defaults_and_their_limits(banks, load):
    economy = banks().economy
    assert economy.limited_liability
    assert not (economy.equity_thresholds.any() or economy.failure_costs.any())
    with pytest.raises(InputError, match="count a loss twice"):
        banks(limited_liability=False)
    with pytest.raises(InputError, match="give threshold"):
        banks(loans=LOANS, companies__liabilities=None).with_overrides({"loans": None})
    with pytest.warns(CascadeWarning, match="leverage"):
        assert banks(companies__liabilities=None).economy.liabilities.tolist() == [
            40,
            40,
            18,
            12,
            4,
        ]
    with pytest.raises(InputError, match="needs asset_recovery"):
        banks(loans__valuation="rogers-veraart").run()
    with pytest.raises(InputError, match="Did you mean 'furfine'"):
        banks(loans__valuation="furfin").run()
    assert load(network__companies=2, limited_liability=True).economy.limited_liability
    indebted = load(network__companies=2, companies__liabilities=[30, 40]).economy
    assert indebted.baseline_equity.tolist() == [70, 60]


def test_loans_under_network_are_pointed_to_loans(load):
    table = "lender,borrower,amount\nQ,M,90\nM,O,10"
    firms = "name,equity,debt\nQ,60,900\nM,30,500\nO,40,600"
    keys = {"network__values": "amounts", "companies__equity": "equity"}
    with pytest.raises(DataError, match=r"under \[loans\].*Otherwise"):
        load(table, firms, **keys).run()
    with pytest.warns(CascadeWarning, match=r"under \[loans\]"):
        load(table.replace("90", "9"), firms, **keys).build()
    keys = {"loans__file": "l.csv", "companies__equity": "equity", "companies__liabilities": "debt"}
    assert load(None, firms, {"l.csv": table}, **keys).economy.loans[0, 1] == 90


@dataclass(frozen=True)
class Haircut(Valuation):
    name = "haircut"
    cut: float = 1.0

    def value(self, debtors):
        return np.where(debtors.failed, 1 - self.cut, 1.0)


def test_a_users_valuation(banks):
    keys = {"loans__valuation": "haircut", "loans__parameters": {"cut": 0.6}}
    assert best(banks(plugins=[Haircut], **keys)) == pytest.approx([-26, -14, 15, 24, 17])
    with pytest.raises(InputError, match="--plugin"):
        banks(**keys).run()


def test_loans_travel_with_the_scenario(banks, tmp_path):
    scenario = banks(loans__valuation="furfine", loans__recovery=0.4)
    saved, pickled = scenario.save(tmp_path / "copy"), pickle.dumps(scenario)
    (tmp_path / "loans.csv").unlink()
    for copy in (load_scenario(saved), pickle.loads(pickled)):
        assert best(copy) == pytest.approx([-26, -14, 15, 24, 17])


def test_a_sweep_over_valuations_gives_each_its_own_keys(banks):
    scenario = banks(
        plugins=[Haircut],
        loans__outside_debt="equal",
        loans__recovery=0.4,
        loans__parameters={"cut": 0.05},
    )
    names = ["eisenberg-noe", "furfine", "haircut"]
    runs = sweep(scenario, runs=1, vary={"loans.valuation": names}, workers=1).runs
    assert dict(zip(runs["loans.valuation"], runs["failed"], strict=True)) == {
        "eisenberg-noe": 2,
        "furfine": 2,
        "haircut": 1,
    }
    assert runs["value_lost"].iloc[0] == pytest.approx(40)
