import io
import pickle

import openpyxl
import pandas as pd
import pytest
from reading import holdings, refusal

from cascade_abm import CascadeWarning, DataError, InputError, _limits, analyze
from cascade_abm._facade import unwrap

HEAD = "holder,held,share\n"
FIRMS = "name,assets\nA,10\nB,20\nC,30\n"


DIRTY = """group,holder,held,percent
g,모회사,자회사,100
g,모회사,모회사,5
g,모회사,손자,30
g,모회사,손자,30
g,자회사,손자,9000
g,자회사,Nowhere Ltd,10
g,손자,빈칸,20
g,고리1,고리2,100
g,고리2,고리1,100
g,모회사,빚,-3
"""
DIRTY_FIRMS = """group,firm,equity
g,모회사,300000000000000.0
g,자회사,5000000000.0
g,손자,1000000.0
g,빈칸,
g,빚,-7000000.0
g,고리1,5
g,고리2,5
g,Nowhere Ltd.,8
g,고리2,6
"""
DIRTY_KEYS = {"network__values": "percent", "companies__equity": "equity"}


def test_all_problems_come_in_one_report(load):
    with pytest.raises(DataError) as caught:
        load(DIRTY, DIRTY_FIRMS, **DIRTY_KEYS).run()
    error = pickle.loads(pickle.dumps(caught.value))
    assert {(p["kind"], p["file"][:3], p["row"], p["company"]) for p in error.problems} == {
        ("self_holding", "net", 3, "모회사"),
        ("repeated_pair", "net", 5, "모회사"),
        ("held_above_100", "net", 4, "손자"),
        ("unknown_name", "net", 7, "Nowhere Ltd"),
        ("closed_circle", "net", 10, "고리1"),
        ("negative_share", "net", 11, "모회사"),
        ("missing_value", "com", 5, "빈칸"),
        ("negative_equity", "com", 6, "빚"),
        ("repeated_company", "com", 10, "고리2"),
    }
    assert "the nearest is 'Nowhere Ltd.'" in str(error)
    assert 'repairs.held_above_100 = "scale"' in str(error)


def test_with_repairs_it_runs_and_no_repair_is_silent(load):
    repairs = {
        "self_holding": "drop",
        "repeated_pair": "sum",
        "held_above_100": "scale",
        "unknown_name": "nearest",
        "closed_circle": "scale",
        "negative_share": "drop",
        "missing_value": "zero",
        "negative_equity": "zero",
        "repeated_company": "last",
    }
    scenario = load(DIRTY, DIRTY_FIRMS, repairs=repairs, **DIRTY_KEYS)
    with pytest.warns(CascadeWarning, match="Repaired") as caught:
        result = scenario.run()
    assert len(caught) == len(repairs)
    assert {f["kind"] for f in scenario.findings if f["level"] == "repair"} == set(repairs)
    assert result.first_failure == {}
    assert result.companies["equity"].tolist() == pytest.approx(
        [3e14, 5e9, 1e6, 0, 0, 5, 8, 6], abs=1e-6
    )
    assert analyze(scenario).best.failed_names == []


@pytest.mark.parametrize(
    ("rows", "repair", "expected"),
    [
        ("A,B,.2\nA,B,.3\nA,B,.1", {"repeated_pair": "sum"}, {"AB": 0.6}),
        ("A,B,.2\nA,B,.3\nA,B,.1", {"repeated_pair": "first"}, {"AB": 0.2}),
        ("A,B,.2\nA,B,.3\nA,B,.1", {"repeated_pair": "last"}, {"AB": 0.1}),
        ("A,B,.2\nA,B,.3\nA,B,.1", {"repeated_pair": "largest"}, {"AB": 0.3}),
        (
            "A,B,.9\nC,B,.3\nA,C,.1",
            {"held_above_100": "scale"},
            {"AB": 0.75, "CB": 0.25, "AC": 0.1},
        ),
        ("A,B,.9\nC,B,.3\nA,C,.1", {"held_above_100": "drop"}, {"AC": 0.1}),
        ("A,B,.2\nD,B,.3", {"unknown_name": "drop"}, {"AB": 0.2}),
        ("A,B,.2\nD,B,.3", {"unknown_name": "add"}, {"AB": 0.2, "DB": 0.3}),
        ("A,B,.2\nA,C,n/a\n,B,.1", {"missing_value": "drop"}, {"AB": 0.2}),
        ("A,B,1\nB,A,1\nA,C,.5", {"closed_circle": "drop"}, {"AC": 0.5}),
        ("A,B,1\nB,A,1", {"closed_circle": "scale"}, {"AB": 0.99, "BA": 0.99}),
    ],
)
def test_each_repair(load, rows, repair, expected):
    assert f"repairs.{next(iter(repair))}" in refusal(load(HEAD + rows, FIRMS))
    assert holdings(load(HEAD + rows, FIRMS, repairs=repair)) == expected


def test_a_dropped_company_takes_its_holdings_with_it(load):
    scenario = load(
        HEAD + "A,B,.2\nA,C,.1", "name,assets\nA,1\nB,\nC,3\n", repairs__missing_value="drop"
    )
    assert (scenario.economy.names, holdings(scenario)) == (("A", "C"), {"AC": 0.1})


def test_check_shows_each_repair_and_other_commands_a_line_for_each_kind(load, cli):
    rows = HEAD + "A,A,.1\nB,B,.1\nA,C,n/a\nA,B,.2"
    repairs = {"self_holding": "drop", "missing_value": "drop"}
    path = load(rows, FIRMS + "D,\n", repairs=repairs).save("saved")
    lines = cli("run", path).err.splitlines()
    assert [line.count("Repaired") for line in lines] == [1, 1]
    assert "Self-holding in tables/network.csv (2)" in lines[1]
    checked = cli("check", path)
    assert "row 3: B holds 10% of B" in checked.out
    assert "Repaired" not in checked.err


def test_long_lists_are_cut_short(load):
    message = refusal(load(HEAD + "".join(f"F{k},F{k},.1\n" for k in range(500))))
    assert "(500)" in message
    assert "495 more" in message
    assert len(message) < 600


def test_percentages_and_fractions_are_not_confused(load):
    small = HEAD + "A,B,0.25\nA,C,0.5"
    assert "look like fractions" in refusal(load(small, network__values="percent"))
    for repair, share in (("fractions", 0.25), ("keep", 0.0025)):
        found = holdings(load(small, network__values="percent", repairs__small_percentages=repair))
        assert found["AB"] == share
    assert 'network.values = "percent"' in refusal(load(HEAD + "A,B,25\nA,C,50"))
    assert "is headed 'percent'" in refusal(load("holder,held,percent\nA,B,0.5"))
    for values in ("shares", "percent"):
        assert holdings(load(HEAD + "A,B,12.5%\nA,C,0.5 %", network__values=values)) == {
            "AB": 0.125,
            "AC": 0.005,
        }


@pytest.mark.parametrize(
    ("table", "point", "comma"),
    [
        ('name,assets\nA,"1,234"\nB,5', 1234, 1.234),
        ("name;assets\nA;1.234\nB;5", 1.234, 1234),
        ("name,assets\nA,1.230\nB,5", 1.23, 1230),
    ],
)
def test_an_ambiguous_number_is_refused_until_the_key_settles_it(load, table, point, comma):
    message = refusal(load(None, table))
    assert "row 2" in message
    assert "companies.decimal" in message
    assert load(None, table, companies__decimal=".").economy.prices[0] == point
    assert load(None, table, companies__decimal=",").economy.prices[0] == comma


def test_other_cells_can_settle_a_number(load):
    assert load(None, "name;assets\nA;1,234\nB;5,5").economy.prices[0] == 1.234
    assert load(None, "name;assets;debt\nA;1,234;2.5\nB;5;1").economy.prices[0] == 1234
    assert load(None, "name,assets\nA,1.234\nB,5").economy.prices[0] == 1.234
    assert load(
        None, "name,assets\nA,(12.5)\nB,−3", companies__threshold=0
    ).economy.prices.tolist() == [-12.5, -3]
    assert holdings(load("holder;held;share\nA;B;12,345", network__values="percent")) == {
        "AB": 0.12345
    }


def test_legacy_code_pages(load):
    table = "name,assets\nČEZ,1\nŽabka,2\n".encode("cp1250")
    message = refusal(load(None, table))
    assert "companies.encoding" in message
    assert '"cp1250" (Central European) reads ČEZ' in message
    assert load(None, table, companies__encoding="cp1250").economy.names == ("ČEZ", "Žabka")
    assert load(None, "name,assets\nSociété,1\n".encode("cp1252")).economy.names == ("Société",)
    korean = ("가나다라마바사아자차", "카타파하거너더러머버서")
    assert (
        load(None, f"name,assets\n{korean[0]},1\n{korean[1]},2".encode("cp949")).economy.names
        == korean
    )
    assert "encoding" in refusal(load(None, "name,assets\n삼성,1".encode("cp949")))


@pytest.mark.parametrize(
    ("table", "message"),
    [
        ("name,assets\nA,100¹\nB,2", "Not a number"),
        ("name,assets\nA,$100\nB,¥2", "row 3: B has '¥2'"),
        ("name,assets\nA,12%\nB,2", "A percentage among amounts"),
        ("name,Assets %,Assets (m)\nA,8,100\nB,9,200", "not in companies.csv"),
        ("Parent,Legal name,assets\nB,A,1\nA,B,2", "companies.name"),
        ("name;assets;code\nA;1.250;64.19\nB;900;50.2", "Ambiguous number"),
        ("Company,Assets\nName,2022\nA,1\nB,2", "A second header"),
        ("name,assets\nA,10\nB,20\nTotal assets,31", "companies.totals"),
        ("name,assets\nA,10\nB,20\nAverage,15", "companies.totals"),
        ("name,assets\nA,1e308\nB,2", "too large"),
    ],
)
def test_doubtful_tables_of_companies(load, table, message):
    assert message in refusal(load(HEAD + "A,B,.1", table))


@pytest.mark.parametrize(
    "table",
    [
        "Parent,Subsidiary,% Owned\nA,B,60%",
        "Subsidiary,Parent,Owned\nB,A,60%",
        "Company,Shareholder,Stake\nB,A,0.6",
        "Company,Subsidiary,Year,Stake\nA,B,2023,0.6",
    ],
)
def test_ordinary_headers(load, table):
    assert holdings(load(table)) == {"AB": 0.6}


def test_odd_but_clear_tables(load):
    matrix = ",Parent,Subsidiary\nParent,0,0.5\nSubsidiary,0,0"
    assert holdings(load(matrix, network__rows="holders")) == {"ParentSubsidiary": 0.5}
    assert holdings(load(HEAD + "A,B,.3\nA,B,0", repairs__repeated_pair="last")) == {}
    ratios = {"companies__threshold_ratio": "Floor (%)", "repairs__repeated_company": "sum"}
    table = "name,assets,Floor (%)\n,EUR m,\nA,100,80\nA,n/a,80\nA,50,80"
    assert load(None, table, **ratios).economy.thresholds.tolist() == [120]
    short = load(None, "name,debt,assets,note\nA,1,2,x\nB,3,4").findings
    assert [(found["kind"][:7], found["row"]) for found in short] == [("shorter", 3)]
    ranged = pd.DataFrame({"assets": [5, 6]}, index=pd.RangeIndex(1, 3, name="id")).to_parquet()
    assert load(None, ranged).economy.names == ("1", "2")


def test_a_company_called_total(load):
    rows, firms = HEAD + "Total,B,.3\nA,B,.1", "name,assets\nA,1\nB,2\nTotal,9\n"
    assert "network.totals" in refusal(load(rows, firms))
    assert holdings(load(rows, firms, network__totals=[])) == {"TotalB": 0.3, "AB": 0.1}
    assert holdings(load(HEAD + "Total Energies,B,.3\nA,B,.1")) == {
        "Total EnergiesB": 0.3,
        "AB": 0.1,
    }
    assert holdings(load(HEAD + "A,B,.1\nC,B,.2\nTotal,B,.3\nA,C,.5\nTotal,C,.5")) == {
        "AB": 0.1,
        "CB": 0.2,
        "AC": 0.5,
    }


def test_a_total_under_an_unknown_label_is_never_taken_as_a_company(load):
    rows, firms = HEAD + "A,B,.1", FIRMS + "Everyone,60\n"
    assert "is the sum of all the others" in refusal(load(rows, firms))
    assert load(rows, firms, companies__totals=["Everyone"]).economy.names == ("A", "B", "C")


def workbook(cells, formats=(), merged=None):
    book = openpyxl.Workbook()
    for row in cells:
        book.active.append(row)
    if merged:
        book.active.merge_cells(merged)
    for place, form in formats:
        book.active[place].number_format = form
    book.save(stream := io.BytesIO())
    return stream.getvalue()


def test_a_workbook_is_read_as_it_is_shown(load):
    book = workbook([["holder", "held", "share"], [7, "B", 0.125]], [("A2", "000"), ("C2", "0.0%")])
    assert holdings(load(book, network__values="percent")) == {"007B": 0.125}
    assert load(None, workbook([["name", "assets"], ["A", 1.234]])).economy.prices[0] == 1.234
    rows = [["holder", "held", "share"], ["A", "B", 0.5], [None, "C", 25]]
    book = workbook(rows, [("C2", '0.0"%"'), ("C3", r"0\%")], merged="A2:A3")
    assert holdings(load(book)) == {"AB": 0.005, "AC": 0.25}
    assert "no saved result" in refusal(
        load(workbook([["holder", "held", "share"], ["A", "B", "=1/4"]]))
    )


@pytest.mark.parametrize(
    ("table", "keys", "message"),
    [
        (",A,B\nA,0,.1\nB,0,0", {}, "is a matrix.*network.rows"),
        ("from,to,share\nA,B,.1", {}, "network.holder and network.held"),
        ("holder,held,x,y\nA,B,.1,.2", {}, "network.value"),
        (HEAD + "A,B,0,25", {}, "(?s)More cells than the header.*row 2"),
        ("holder,held,share,note\nA,B,0,25,\nA,C,1,", {}, "(?s)More cells than the header.*row 2"),
        ("holder,held,Year\nA,B,2021", {"network__values": "amounts"}, "network.value to"),
        ("holder,held,year,note\nA,B,2021,", {}, "network.value to"),
        ("holder,held,note\nA,B,", {}, "network.value to"),
        (HEAD + 'A,"B,.1\nC,B,.2', {}, "row 2: a quotation mark"),
        (HEAD + "A,B,lots", {}, "row 2: A has 'lots' under share"),
        (HEAD + "A,B,inf", {}, "Not a number"),
        ("holder;held;share\nA;B;0.5\nA;C;0,5", {}, "Both decimal points and decimal commas"),
        (",A,B\nA,0,.1\nA,0,0", {"network__rows": "holders"}, "a second row for A"),
        (
            ",Alpha,Betta\nAlpha,0,.1\nBeta,0,0",
            {"network__rows": "holders"},
            "'Betta' is on one axis only",
        ),
        (HEAD + "A,B,5", {"network__values": "amounts"}, "network.integration"),
        (HEAD + "A,B,1", {"companies__threshold": 5}, "B is wholly owned"),
        (HEAD + "A,B,.1", {"network__value": "shares"}, "Did you mean 'share'"),
        ("Parent,Owner,Subsidiary,Stake\nA,B,C,.1", {}, "network.holder"),
        (HEAD + "A,B,0.2²", {}, "Not a number"),
        (HEAD + "A,B,.3\nA,B,0", {}, "Repeated pair"),
        ("holder,held,Weight,Ownership %\nA,B,0.7,10%", {}, "network.value"),
        ("Ownership (%),A,B\nA,0,.5\nB,0,0", {"network__rows": "holders"}, "may not be shares"),
        ("Stakes, in %\n" + HEAD + "A,B,.5", {}, "may not be shares"),
        (HEAD + ",,%\nA,B,.5", {}, "may not be shares"),
        (HEAD + "A,B,60%\nA,C,0.5", {}, "other cells have a % sign"),
        (HEAD + "World Bank,B,.5\nA,B,.5", {}, "network.totals"),
        (HEAD + "Total,B,.1\nA,B,.1", {}, "network.totals"),
        (HEAD + "A,B,.1", {"network__encoding": "\0"}, "is no encoding"),
        ("", {}, "is empty"),
        (b"PK\x03\x04broken", {}, "cannot be read as an xlsx"),
        (b"\xd0\xcf\x11\xe0", {}, "old or locked Excel"),
        (b"\x89PNG\x00\x01\x02\x03" * 9, {}, "network.csv"),
        ('<!DOCTYPE g [<!ENTITY a "b">]><graphml/>', {}, "XML entities"),
    ],
)
def test_unreadable_tables(load, table, keys, message):
    with pytest.raises(InputError, match=message):
        load(table, **keys).run()


def test_a_number_split_by_its_comma_is_told_from_a_stray_comma(load):
    split = refusal(load(None, "name,assets,note\nA,1,250,\nB,900,\nC,5,new"))
    assert "row 2: A | 1 | 250" in split
    for stray, assets in [
        ("name,assets,debt\nA,1,250,\nB,900,7", [1, 900]),
        ("name,assets,debt\nA,1,250,\nB,900,7,", [1, 900]),
        ("name,assets,note\nA,1,new,\nB,900,", [1, 900]),
    ]:
        assert load(None, stray).economy.prices.tolist() == assets


def test_a_reading_that_only_custom_supports_is_noted_with_its_key(load):
    table = "name,assets\nA,1.250\nB,2.125"
    usual = load(None, table)
    assert usual.economy.prices.tolist() == [1.25, 2.125]
    assert [(f["row"], f["text"]) for f in usual.findings] == [
        (2, '1.250 is 1.25; for 1250, set companies.decimal = ","')
    ]
    settled = load(None, table, companies__decimal=",")
    assert (settled.economy.prices.tolist(), settled.findings) == ([1250, 2125], [])
    assert load(None, table + "\nC,0.5").findings == []

    unnamed = load("holder,held,year,beta\nA,B,2021,.5")
    assert holdings(unnamed) == {"AB": 0.5}
    assert [f["text"] for f in unnamed.findings] == ["beta; for another, set network.value"]
    assert load("holder,held,year,share\nA,B,2021,.5").findings == []


@pytest.mark.parametrize("limit", ["FILE_BYTES", "ROWS", "COLUMNS", "COMPANIES", "HOLDINGS"])
def test_limits(load, monkeypatch, limit):
    monkeypatch.setattr(_limits, limit, 2)
    assert "past the limit of 2" in refusal(load(HEAD + "A,B,.1\nB,C,.1\nC,A,.1", FIRMS))


def test_groups_follow_the_companies_that_are_kept(load):
    table = "name,assets,Sector\nA,1,Banks\nB,,Steel\nC,3,\n"
    scenario = load(None, table, companies__group="sector", repairs__missing_value="drop", unit="€")
    assert unwrap(scenario).inputs.groups == ["Banks", ""]
    assert unwrap(scenario.with_overrides({"companies.group": None})).inputs.groups is None
    assert scenario.settings()["unit"] == "€"
