"""Balance sheets as they are published: total assets, and liabilities outside the network."""

import pytest

from cascade_abm import DataError, InputError, load_scenario

LOANS = "Lender,Borrower,Amount\nAlder,Birch,40\nBirch,Cedar,30\nCedar,Alder,10\n"
BANKS = """Bank,Total assets,Total liabilities,Equity,External assets,External liabilities
Alder,1000,920,80,960,910
Birch,600,550,50,570,510
Cedar,400,365,35,390,335
"""
COLUMNS = {
    "total_assets": "Total assets",
    "liabilities": "Total liabilities",
    "equity": "Equity",
    "assets": "External assets",
    "outside_liabilities": "External liabilities",
}


@pytest.fixture
def banks(tmp_path):
    def load(*keys, table=BANKS, loans=LOANS, more=None, **columns):
        (tmp_path / "banks.csv").write_text(table)
        (tmp_path / "loans.csv").write_text(loans)
        (tmp_path / "scenario.toml").write_text('format = 1\nloans.file = "loans.csv"')
        companies = {"file": "banks.csv", **{key: COLUMNS[key] for key in keys}, **columns}
        fall = {"kind": "price", "factor": 0.9}
        return load_scenario(tmp_path, {"companies": companies, "events": [fall], **(more or {})})

    return load


@pytest.mark.parametrize(
    "keys",
    [
        "total_assets liabilities",
        "total_assets equity",
        "total_assets liabilities equity",
        "total_assets outside_liabilities",
        "total_assets outside_liabilities equity",
        "assets outside_liabilities",
        "equity outside_liabilities",
    ],
)
def test_every_way_of_giving_one_balance_sheet(banks, keys, tmp_path):
    scenario = banks(*keys.split())
    for each in (scenario, load_scenario(scenario.save(tmp_path / "copy"))):
        assert each.economy.baseline_equity.tolist() == pytest.approx([80, 50, 35])
        assert each.economy.liabilities.tolist() == [920, 550, 365]
        assert each.economy.own_assets.tolist() == pytest.approx([960, 570, 390])
    result = scenario.run()
    assert (len(result.failed), result.warnings, scenario.findings) == (3, (), [])


def test_holdings_and_shared_assets_are_part_of_total_assets(banks, tmp_path):
    (tmp_path / "shares.csv").write_text("holder,held,amount\nAlder,Birch,10")
    (tmp_path / "bonds.csv").write_text("company,asset,amount\nAlder,Bonds,200")
    more = {
        "network": {"file": "shares.csv", "values": "amounts"},
        "assets": {"file": "bonds.csv", "values": "amounts"},
    }
    economy = banks("total_assets", "liabilities", more=more).economy
    assert economy.cross_holdings[0, 1] == pytest.approx(10 / 50)
    assert economy.prices.tolist() == pytest.approx([1000 - 40 - 10 - 200, 570, 390, 200])


def test_with_loans_from_totals(banks):
    table = "Bank,Total assets,Deposits,Lent,Borrowed\nA,100,70,10,20\nB,90,60,20,10\nC,50,30,15,15"
    more = {"loans": {"reconstruct": "max-entropy", "lent": "Lent", "borrowed": "Borrowed"}}
    economy = banks("total_assets", table=table, more=more, outside_liabilities="Deposits").economy
    assert economy.baseline_equity.tolist() == pytest.approx([10, 20, 5])


def test_with_no_tables(tmp_path):
    (tmp_path / "scenario.toml").write_text("format = 1")
    scenario = load_scenario(tmp_path, {"companies": {"total_assets": [100, 50], "equity": 10}})
    assert scenario.economy.liabilities.tolist() == [90, 40]
    keys = {"companies.equity": None, "companies.outside_liabilities": {"uniform": [10, 20]}}
    drawn = [scenario.with_overrides(keys | {"seed": seed}).economy for seed in (1, 2)]
    assert drawn[0].liabilities[0] != drawn[1].liabilities[0]
    assert (drawn[0].liabilities + drawn[0].baseline_equity).tolist() == pytest.approx([100, 50])


def test_a_sweep_over_total_assets_reads_them_anew(banks):
    scenario = banks("total_assets", "liabilities")
    assert scenario.economy.baseline_equity[0] == 80
    assert (
        scenario.with_overrides({"companies.total_assets": 2000}).economy.baseline_equity[0] == 1080
    )


def test_total_assets_alone_are_not_enough(banks):
    with pytest.raises(InputError, match="with total_assets, give equity, liabilities or outside_"):
        banks("total_assets")


ALL_THREE = ("total_assets", "liabilities", "equity")


@pytest.mark.parametrize(
    ("keys", "row", "kind", "text", "repair", "equity", "owed"),
    [
        (ALL_THREE, "600,550,30", "unbalanced_sheet", "make 580", "equity", 50, 550),
        (ALL_THREE, "600,550,30", "unbalanced_sheet", "make 580", "liabilities", 30, 570),
        (ALL_THREE, "600,550,30", "unbalanced_sheet", "make 580", "drop", None, None),
        (ALL_THREE, "600,650,-50", "negative_equity", "has -50", "zero", 0, 650),
        (ALL_THREE[:2], "600,650,0", "negative_equity", "has -50", "keep", -50, 650),
        (ALL_THREE[:2], "600,650,0", "negative_equity", "has -50", "drop", None, None),
        (ALL_THREE[::2], "600,0,700", "equity_above_assets", "equity of 700", "drop", None, None),
        (ALL_THREE[:2], "25,20,5", "parts_above_assets", "assets of 30", "keep", 5, 20),
    ],
)
def test_figures_that_do_not_agree_are_a_problem_with_a_repair(
    banks, keys, row, kind, text, repair, equity, owed
):
    table = BANKS.replace("600,550,50", row)
    loans = LOANS.replace("Alder,Birch,40\n", "")
    with pytest.raises(DataError) as refused:
        _ = banks(*keys, table=table, loans=loans).economy
    (problem,) = refused.value.problems
    assert (problem["kind"], problem["row"], problem["company"]) == (kind, 3, "Birch")
    assert text in problem["text"]
    assert f"repairs.{kind}" in problem["action"]
    economy = banks(*keys, table=table, loans=loans, more={f"repairs.{kind}": repair}).economy
    if equity is None:
        assert economy.names == ("Alder", "Cedar")
    else:
        assert (economy.baseline_equity[1], economy.liabilities[1]) == (equity, owed)


@pytest.mark.parametrize("row", ["1000,920,80.4", "1.30E+11,59170000000,70480000000"])
def test_published_rounding_is_only_noted(banks, row):
    scenario = banks(*ALL_THREE, table=BANKS.replace("1000,920,80", row))
    assert scenario.economy.baseline_equity[0] == float(row.rpartition(",")[2])
    assert [finding["level"] for finding in scenario.findings] == ["note"]


def test_what_is_owed_to_a_company_that_is_dropped_is_still_owed(banks):
    table = BANKS.replace("1000,920,80,960,910", "1000,920,80,960,1100")
    more = {"repairs.negative_equity": "drop"}
    economy = banks("total_assets", "outside_liabilities", table=table, more=more).economy
    assert (economy.names, economy.liabilities.tolist()) == (("Birch", "Cedar"), [550, 365])


@pytest.mark.parametrize(
    ("columns", "fix"),
    [
        ({"assets": "Total assets", "liabilities": "Total liabilities"}, "total_assets"),
        (
            {"assets": "External assets", "liabilities": "External liabilities"},
            "outside_liabilities",
        ),
        ({"total_assets": "External assets", "equity": "Equity"}, "assets"),
        ({"equity": "Equity", "outside_liabilities": "Total liabilities"}, "liabilities"),
    ],
)
def test_a_key_that_disagrees_with_its_heading_is_warned_of(banks, columns, fix):
    (warning,) = banks(**columns).run().warnings
    assert warning.endswith(f"give it as companies.{fix}.")


def test_the_key_for_total_assets_displaces_assets(banks):
    scenario = banks("liabilities", assets="Total assets")
    assert scenario.run().failed == []
    assert (
        len(scenario.with_overrides({"companies.total_assets": "Total assets"}).run().failed) == 3
    )


def test_init_offers_the_keys_that_fit_the_headings(cli, tmp_path):
    (tmp_path / "loans.csv").write_text(LOANS)
    for header, offered in (
        ("Total assets,Total liabilities", 'total_assets = "Total assets"'),
        ("external_assets,external_liabilities", 'outside_liabilities = "external_liabilities"'),
    ):
        (tmp_path / "banks.csv").write_text(
            f"Bank,{header}\nAlder,100,90\nBirch,60,50\nCedar,45,36"
        )
        cli("init", header[:5], "--tables", "banks.csv", "loans.csv")
        assert offered in (tmp_path / header[:5] / "scenario.toml").read_text()


def test_shareholders_who_lose_more_than_everything_are_told(load, cli):
    assets = (
        "Bank,Item,Amount\nAlder,Retail,600\nAlder,Firms,400\nBirch,Retail,200\nBirch,Firms,400"
    )
    keys = {"file": "a.csv", "company": "Bank", "asset": "Item", "values": "amounts"}
    scenario = load(
        companies="Bank,Capital\nAlder,50\nBirch,30",
        files={"a.csv": assets},
        companies__equity="Capital",
        assets=keys,
        events=[{"kind": "price", "factor": 0.9}],
    )
    result = scenario.run()
    assert result.value_lost == pytest.approx(160 + 2)
    assert "(over 100%)" in result.warnings[0]
    assert "Give liabilities" in result.warnings[0]
