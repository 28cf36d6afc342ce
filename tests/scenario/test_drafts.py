"""`init --tables`: what is certain is filled in, and each open choice is a line to pick."""

import tomllib
from pathlib import Path

import pytest
from savers import text, workbook

from cascade_abm import InputError, load_scenario

FIRMS = "Company,Equity,Sector\nA,100,Banks\nB,80,Banks\nC,60,Steel\n"


@pytest.fixture
def draft(cli):
    """Draft a scenario, take the # off the lines that begin as `picks` do, and load it."""

    def make(files, *picks):
        for name, data in files.items():
            Path(name).write_bytes(data.encode() if isinstance(data, str) else data)
        finished = cli("init", "new", "--tables", *files, "--json")
        assert finished.code == 0, finished.err
        path = Path(finished.json["scenario"])
        source = path.read_text(encoding="utf-8")
        tomllib.loads(source)
        if picks:
            assert any(choice["options"] for choice in finished.json["choices"])
        else:
            assert "# PICK" not in source
        for pick in picks:
            line, _, filled = pick.partition(" -> ")
            assert f"\n# {line}" in source, source
            source = source.replace(f"\n# {line}", f"\n{filled or line}", 1)
        path.write_text(source, encoding="utf-8")
        return load_scenario(path)

    return make


def links(economy, matrix="cross_holdings"):
    found = getattr(economy, matrix).todok().items()
    return {economy.names[i] + economy.names[j]: round(float(v), 9) for (i, j), v in found}


def test_plain_tables_need_no_choice(draft):
    scenario = draft({"b.csv": FIRMS, "a.csv": "Owner;Subsidiary;Stake %\nA;B;60\nB;C;12,5"})
    assert links(scenario.economy) == {"AB": 0.6, "BC": 0.125}
    assert scenario.economy.baseline_equity.tolist() == pytest.approx([100, 80, 60])


def test_direction_year_and_unit_are_never_guessed(draft, cli):
    files = {"x.csv": "Year,from,to,w\n2021,A,B,40\n2022,C,B,30\n2022,B,A,5", "y.csv": FIRMS}
    picks = 'holder = "from"', 'held = "to"', "where.Year = 2022", 'values = "percent"'
    assert links(draft(files, *picks, 'group = "Sector"').economy) == {"CB": 0.3, "BA": 0.05}
    assert "Which Year?" in cli("init", "unpicked", "--tables", *files).out
    assert cli("check", "unpicked").code == 2


def test_a_bare_matrix(draft):
    files = {"m.txt": "0 0.5 0\n0 0 0.2\n0 0 0\n", "y.csv": FIRMS}
    assert links(draft(files, 'rows = "held"').economy) == {"BA": 0.5, "CB": 0.2}


def test_a_matrix_shows_what_each_direction_would_mean(draft):
    pick = 'rows = "holders"  # A holds B'
    assert links(draft({"m.csv": ",A,B\nA,0,0.5\nB,0.1,0"}, pick).economy) == {"AB": 0.5, "BA": 0.1}


def test_a_register(draft):
    table = "Company name,Shareholder - Name,Direct %\nA,B,WO\nC,A,10-20%\n,B,7.5\n"
    picks = "fill_down", "codes.WO = ? -> codes.WO = 98", 'bands = "middle"'
    assert links(draft({"r.csv": table}, *picks).economy) == {"BA": 0.98, "AC": 0.15, "BC": 0.075}


def test_loans_and_liabilities_with_ids_for_names(draft):
    banks = (
        "index,Total_liabilities,Equity,Interbank_liabilities\n1,900,60,0\n2,500,30,90\n3,600,40,10"
    )
    files = {"banks.csv": banks, "loans.csv": "Sourceid,Targetid,Weights\n1,2,90.5\n2,3,10\n3,1,-1"}
    economy = draft(files, 'lender = "Sourceid"', 'borrower = "Targetid"', "negative_share").economy
    assert links(economy, "loans") == {"12": 90.5, "23": 10}
    assert economy.liabilities.tolist() == [900, 500, 600]
    assert not economy.equity_thresholds.any()


def test_totals_with_no_loans_are_pointed_out(draft):
    draft({"banks.csv": "Bank,Lent,Borrowed,Capital\nA,10,10,40\nB,10,10,30"})
    assert 'reconstruct = "max-entropy"' in Path("new/scenario.toml").read_text(encoding="utf-8")


def test_one_long_table_gives_companies_and_assets(draft):
    items = {"Tier 1 capital": 40, "Retail": 500, "Equity": 30, "Total assets": 530}
    rows = [
        [bank, "Total", item, n * k]
        for k, bank in ((1, "A"), (2, "B"))
        for item, n in items.items()
    ]
    table = text([["Bank", "Region", "Item", "Amount"], *rows, ["A", "North", "Retail", 100]])
    picks = 'where.Item = "Tier 1 capital"', 'equity = "Amount"', *['where.Region = "Total"'] * 2
    economy = draft({"long.csv": table}, *picks).economy
    assert economy.baseline_equity.tolist() == pytest.approx([40, 80])
    assert dict(zip(economy.asset_names[2:], economy.prices[2:], strict=True)) == {
        "Retail": 1500,
        "Equity": 90,
    }


def test_sheets_prices_and_repairs(draft):
    header = ["Holder", "Held", "Share"]
    book = workbook(
        [["Name", "Equity"], ["A", 10], ["B", 20]],
        Old=[header, ["A", "B", 0.5]],
        New=[header, ["B", "A", 0.25], ["A", "A", 0.1]],
        Prices=[["Date", "A"], ["2024-01-02", 4], ["2024-01-03", 2]],
    )
    scenario = draft({"all.xlsx": book}, 'sheet = "New"', 'relative = "first"')
    with pytest.raises(InputError, match="self_holding"):
        scenario.run()
    repaired = scenario.with_overrides({"repairs.self_holding": "drop"})
    assert links(repaired.economy) == {"BA": 0.25}
    assert repaired.economy_after_events.prices[0] == pytest.approx(5)


def test_repairs_and_encodings_are_lines_to_pick(draft):
    table = "name,equity\nČEZ,1\nŽabka,-2\n".encode("cp1250")
    scenario = draft({"c.csv": table}, 'encoding = "cp1250"', 'negative_equity = "drop"')
    assert scenario.economy.names == ("ČEZ",)


def test_nothing_in_a_table_becomes_a_key(draft):
    odd = 'Equity "x".\\ #'
    table = text(
        [["Company", odd, "Kind"], *([n, 5, "a\nticks = 1\x7f" + n[0]] for n in ("A", "AA", "B"))]
    )
    scenario = draft({"c.csv": table}, "group")
    assert (scenario.ticks, scenario.economy.baseline_equity.tolist()) == (100, [5, 5, 5])


def test_nothing_is_overwritten_or_left_half_done(cli):
    Path("c.csv").write_text(FIRMS)
    Path("p.pdf").write_bytes(b"%PDF-1.7")
    for arguments, message in [
        (("--tables", "c.csv", "p.pdf"), "p.pdf is a PDF"),
        (("--tables", "d.csv"), "Did you mean 'c.csv'"),
        (("--tables", "c.csv", "--from", "fire-sale"), "not both"),
        (("c.csv",), "--tables"),
    ]:
        assert message in cli("init", "new", *arguments).err
        assert not Path("new").exists()
    assert cli("init", ".", "--tables", "c.csv").code == 0
    assert cli("check", ".").code == 0
    assert "has its own scenario.toml" in cli("init", ".", "--tables", "c.csv").err
