"""Files as registers, statistical offices and numerical programs write them."""

import datetime
import gzip
import io
import pickle

import numpy as np
import openpyxl
import pandas as pd
import pytest
from savers import edited, ods, workbook, xls, zipped
from scipy.io import savemat

from cascade_abm import CascadeWarning, InputError, _limits, load_scenario

ROWS = [["holder", "held", "share"], ["A", "B", 0.5], ["B", "C", 0.25]]
BY_ROW = {"network__rows": "holders"}


def holdings(scenario):
    economy = scenario.economy
    found = economy.cross_holdings.todok().items()
    return {economy.names[i] + economy.names[j]: round(float(v), 9) for (i, j), v in found}


def refusal(scenario):
    with pytest.raises(InputError) as caught:
        scenario.run()
    return str(pickle.loads(pickle.dumps(caught.value)))


def warning(scenario):
    with pytest.warns(CascadeWarning) as caught:
        scenario.build()
    return "\n".join(str(found.message) for found in caught)


def said(scenario, level="note"):
    return [(found["row"], found["text"]) for found in scenario.findings if found["level"] == level]


BARE = "0,0.3,0.2,0.1\n0.3,0,0.05,0.15\n0.2,0.05,0,0.25\n0.1,0.15,0.25,0\n"


@pytest.mark.parametrize(
    "table",
    [BARE, BARE.replace(",", "  "), BARE.replace("0,", ",").replace(",0\n", ",\n"), "0,1\n0,0\n"],
)
def test_a_matrix_with_no_labels_is_not_named_after_its_numbers(load, table):
    assert "network.header = false" in refusal(load(table, **BY_ROW))
    assert "network.header = false" in refusal(load(table))


def test_a_bare_matrix_is_numbered_or_named_in_order(load):
    keys = BY_ROW | {"network__header": False}
    numbered = load(BARE, **keys)
    assert (numbered.economy.names, len(holdings(numbered))) == (("0", "1", "2", "3"), 12)
    np.savetxt(stream := io.BytesIO(), [[0, 0.5, 0], [0, 0, 0.2], [0.1, 0, 0]], header="shares")
    firms = "name,assets\nC,1\nA,2\nB,3\nTotal,6\n"
    assert holdings(load(stream.getvalue(), firms, **keys)) == {"CA": 0.5, "AB": 0.2, "BC": 0.1}
    dropping = load(
        stream.getvalue(), "name,assets\nC,1\nA,\nB,3\n", repairs__missing_value="drop", **keys
    )
    assert holdings(dropping) == {"BC": 0.1}
    assert "4 rows, but companies.csv lists 3" in refusal(load(BARE, firms, **keys))
    assert "2 rows and 3 columns" in refusal(load("0,.1,.2\n.1,0,0", **keys))
    assert holdings(load("A,0,.1\nB,.2,0", **keys)) == {"AB": 0.1, "BA": 0.2}
    assert holdings(load(workbook([[0, 0.5], [0.25, 0]]), **keys)) == {"01": 0.5, "10": 0.25}


def test_numbers_can_be_labels(load):
    table = ",7,9\n7,0,.5\n9,0,0"
    for corner in ("", "id"):
        scenario = load(corner + table, **BY_ROW)
        assert (holdings(scenario), scenario.findings) == ({"79": 0.5}, [])
    assert "network.header = true" in warning(load("0" + table, **BY_ROW))
    assert load("0" + table, network__header=True, **BY_ROW).findings == []


@pytest.mark.parametrize("names", ["ABC", "012"])
@pytest.mark.parametrize("save", ["to_csv", "to_parquet"])
def test_a_matrix_with_names_on_top_only(load, names, save):
    frame = pd.DataFrame([[0, 0.2, 0.1], [0.2, 0, 0.3], [0.1, 0.4, 0]], columns=list(names))
    economy = load(getattr(frame, save)(index=False), **BY_ROW).economy
    assert economy.names == tuple(names)
    assert economy.cross_holdings.toarray().tolist() == frame.to_numpy().tolist()


def test_a_list_with_no_header_keeps_its_first_row(load):
    table, expected = "a,b,60\nb,c,25\nc,d,10", {"ab": 0.6, "bc": 0.25, "cd": 0.1}
    keys = {"network__values": "percent", "network__holder": "a", "network__held": "b"}
    assert "network.header = false" in refusal(load(table))
    assert "header = false, holder = 1 and held = 2" in warning(load(table, **keys))
    assert holdings(load(table, **keys)) == expected
    assert "looks like data" in warning(load("a,b,60\nc,d,10", **keys))
    assert load("a,b,2022\nc,d,10", network__value="2022", **keys).findings == []
    keys |= {"network__header": False, "network__holder": 1, "network__held": 2}
    assert holdings(load(table, **keys)) == expected
    assert "1 (a, …), 2 (b, …)" in refusal(load(table, network__header=False))


def test_a_table_of_companies_with_no_header(load):
    keys = {"companies__header": False, "companies__name": 1}
    assert load(None, "A,5\nB,7", companies__assets="2", **keys).economy.prices.tolist() == [5, 7]
    with pytest.raises(InputError, match='write assets = "2" for a column'):
        load(None, "A,5\nB,7", companies__assets=2, **keys)


YEARS = "Year,Owner,Company,Stake\n2021,T,O,40%\n2022,Q,O,40%\n2022.0,O,M,30%\n"


@pytest.mark.parametrize("title", ["Year", "Wave"])
def test_years_are_not_merged_in_silence(load, title):
    table = YEARS.replace("Year", title)
    assert f"network.where = {{ {title} = 2022 }}" in warning(load(table))
    for wanted in (2022, "2022", [2022], {"not": 2021}):
        chosen = load(table, network__where={title.lower(): wanted})
        assert (holdings(chosen), chosen.findings) == ({"QO": 0.4, "OM": 0.3}, [])
    assert load(table, network__where={title: [2021, 2022]}).findings == []
    assert said(load(table.replace("2021", "2022")), "warning") == []


def test_where_keeps_row_numbers_and_refuses_slips(load):
    where = {"network__where": {"Year": 2022}}
    assert "row 5: M holds 10% of M" in refusal(load(YEARS + "2022,M,M,10%", **where))
    assert "More cells" in refusal(
        load("Owner,Year,Company,Stake\nA,2022,B,.1\nC, Inc,2022,B,.1", **where)
    )
    assert "network.fill_down" in warning(load(YEARS + ",Q,M,5%", **where))
    assert "2023, which no row" in refusal(load(YEARS, network__where={"Year": [2022, 2023]}))
    assert "Did you mean 'Year'" in refusal(load(YEARS, network__where={"Yeer": 2022}))
    assert "meets all of" in refusal(load(YEARS, network__where={"Year": 2021, "Owner": "q"}))


def test_where_takes_dates_and_survives_saving(load, tmp_path):
    days = [datetime.date(2021, 12, 31), datetime.date(2022, 12, 31)]
    book = workbook([["As of 1.1", *ROWS[0]], [days[0], *ROWS[1]], [days[1], *ROWS[2]]])
    scenario = load(book, **{"network.where.As of 1.1": days[1]})
    assert holdings(load_scenario(scenario.save(tmp_path / "copy"))) == {"BC": 0.25}


def test_where_knows_a_day_however_it_is_written(load):
    table, where = "Day,holder,held,share\n01/02/2022,A,B,.1\n{},B,A,.2", {"Day": "2022-02-01"}
    assert holdings(load(table.format("31/12/2021"), network__where=where)) == {"AB": 0.1}
    assert "which no row" in refusal(load(table.format("02/01/2022"), network__where=where))


def test_an_empty_table_and_an_asset_spelt_two_ways_are_warned_of(load):
    assert "No holdings in" in warning(load("holder,held,share\n", "name,assets\nA,1"))
    book = {"b.csv": "company,asset,amount\nA,Oil,1\nB,OIL,2"}
    assert "Oil and OIL" in warning(load(files=book, assets={"file": "b.csv", "values": "amounts"}))


def test_where_chooses_among_stacked_matrices(load):
    table = "Year,,A,B\n2021,A,0,.1\n2021,B,0,0\n2022,A,0,.2\n2022,B,0,0"
    assert "network.where = { Year = 2022 }" in refusal(load(table, **BY_ROW))
    assert holdings(load(table, network__where={"Year": 2022}, **BY_ROW)) == {"AB": 0.2}


BOOK = """Bank,Region,Class,Amount
Q,Total,Households,500
Q,North,Households,350
Q,South,Households,150
Q,Total,Firms,300
Q,North,Firms,100
Q,South,Firms,200
Q,Total,Capital,40
"""


def test_subtotals_are_not_summed_with_their_parts_in_silence(load):
    def book(**keys):
        assets = {"file": "book.csv", "asset": "Class", "values": "amounts"}
        return load(files={"book.csv": BOOK}, assets=assets, **{"companies__assets": 0} | keys)

    offer, message = 'assets.where = { Region = "Total" }', refusal(book())
    assert message.index(offer) < message.index("repairs.repeated_pair")
    assert offer in warning(book(repairs__repeated_pair="sum"))
    where = {"Region": "Total", "Class": ["Households", "firms"]}
    assert book(assets__where=where).economy.own_assets.tolist() == [800]
    both = {"companies__file": "book.csv", "companies__assets": None, "companies.equity": "Amount"}
    assert "companies.where" in refusal(book(assets__where=where, **both))
    economy = book(assets__where=where, companies__where={"Class": "Capital"}, **both).economy
    assert economy.baseline_equity.tolist() == pytest.approx([40])


def test_an_id_is_not_offered_to_tell_rows_apart(load):
    assert "where" not in refusal(load("Deal ID,holder,held,share\nx1,A,B,.1\nx2,A,B,.2"))


def test_amounts_are_not_taken_as_shares_in_silence(load):
    tables = "holder,held,amount\nQ,M,0.6", "name,assets\nQ,20\nM,12"
    assert "network.values" in warning(load(*tables))
    assert load(*tables, network__values="shares").findings == []
    assert holdings(load(*tables, network__values="amounts", companies__equity="assets")) == {
        "QM": 0.05
    }


REGISTER = "Company,Shareholder,Direct %\nO,T,40.00\n,Q,25.00\n\n,F,10.00\nM,O,55.00\n,Q,5.00\n"


def test_empty_cells_that_continue_the_row_above(load):
    keys, offer = {"network__values": "percent"}, 'network.fill_down = ["Company"]'
    assert offer in refusal(load(REGISTER, **keys))
    assert offer in warning(load(REGISTER, repairs__missing_value="drop", **keys))
    filled = load(REGISTER, network__fill_down=["company"], **keys)
    assert holdings(filled) == {"TO": 0.4, "QO": 0.25, "FO": 0.1, "OM": 0.55, "QM": 0.05}


def test_an_amount_is_not_carried_on_to_another_company(load):
    keys = {"companies__fill_down": ["name", "assets"], "repairs__repeated_company": "first"}
    assert "row 4: B has no assets" in refusal(
        load(None, "name,assets,owner\nA,5,x\n,,y\nB,,z", **keys)
    )


CODED = "held,holder,Direct %\nO,T,WO\nM,O,mo\nF,Q,>50.00\nF,O,NG\nQ,T,25-50%\nM,Q,12.50\nT,F,<5\n"


@pytest.mark.parametrize(
    ("bands", "expected"),
    [("low", (0.5, 0.25, 0)), ("middle", (0.75, 0.375, 0.025)), ("high", (1, 0.5, 0.05))],
)
def test_codes_and_bands(load, bands, expected):
    message = refusal(load(CODED, network__values="percent"))
    assert "network.codes = { WO = ?, mo = ?, NG = ? }" in message
    assert "network.bands" in message
    codes = {"WO": 98, "MO": 50.01, "NG": 0}
    found = holdings(
        load(CODED, network__values="percent", network__codes=codes, network__bands=bands)
    )
    assert [found.pop(pair, 0) for pair in ("QF", "TQ", "FT")] == list(expected)
    assert found == {"TO": 0.98, "OM": 0.5001, "QM": 0.125}


def test_an_open_band_of_amounts_has_no_middle(load):
    table = "name,assets\nA,10 to 20\nB,>100"
    assert "row 3: B has '>100'" in refusal(load(None, table, companies__bands="middle"))
    assert load(None, table, companies__bands="low").economy.prices.tolist() == [10, 100]


def test_spaces_separate_cells_only_where_nothing_else_does(load):
    from_r = '"A a" "B" "C"\n"A a" 0 0.2 0\n"B" 0 0 0.3\n"C" 0.1 0 0\n'
    assert holdings(load(from_r, **BY_ROW)) == {"A aB": 0.2, "BC": 0.3, "CA a": 0.1}
    assert holdings(load('"holder" "held" "share"\n"1" "A" "B" 0.5\n"2" "B" "C" 0.2')) == {
        "AB": 0.5,
        "BC": 0.2,
    }
    names = load(None, "Company name\nBank 1\nBank 2", companies__assets=5).economy.names
    assert names == ("Bank 1", "Bank 2")
    assert load(None, "name,assets\nBank 1 A,5\nBank 2 A,6").economy.names == (
        "Bank 1 A",
        "Bank 2 A",
    )


def saved(write):
    write(stream := io.BytesIO())
    return stream.getvalue()


@pytest.mark.parametrize(
    ("data", "what"),
    [
        (saved(lambda file: np.save(file, np.eye(2))), "a NumPy array"),
        (saved(lambda file: np.savez(file, np.eye(2))), "a NumPy archive"),
        (saved(lambda file: savemat(file, {"C": np.eye(2)})), "a MATLAB file"),
        (saved(pd.DataFrame({"a": [1]}).to_feather), "a Feather file"),
        (pickle.dumps(ROWS), "a Python pickle"),
        (gzip.compress(b"RDX3\nX\n\0\0\0\3"), "an R data file"),
        (b"%PDF-1.7\n%\xe2\xe3", "a PDF document"),
        (b"<html><table><tr><td>A</td></tr></table></html>", "a web page"),
        (zipped({"word/document.xml": ""}), "a Word document"),
        (zipped({"a.csv.gz": gzip.compress(b"a")}), "an archive inside an archive"),
        (np.random.default_rng(0).bytes(500), "a binary file"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_other_files_are_named_for_what_they_are(load, data, what):
    message = refusal(load(data))
    assert f"network.csv is {what}" in message
    assert "encoding" not in message


def test_a_zip_of_several_tables_asks(load):
    archive = zipped({"d/links.csv": "holder,held,share\nA,B,.5", "d/other.csv": "x"})
    assert "network.sheet to 'd/links.csv' or 'd/other.csv'" in refusal(load(archive))
    assert holdings(load(archive, network__sheet="links.csv")) == {"AB": 0.5}


@pytest.mark.parametrize(
    "pack",
    [gzip.compress, lambda data: zipped({"a.csv": data}), lambda data: ods([[data.decode()]])],
)
def test_limits_hold_once_unpacked(load, monkeypatch, pack):
    monkeypatch.setattr(_limits, "FILE_BYTES", 5_000)
    assert "unpacked" in refusal(load(pack(b"A,B,0.1\n" * 1_000)))


def test_a_small_ods_that_stands_for_a_vast_sheet(load):
    cell = '<table:table-cell table:number-columns-repeated="16000" office:value="1"/>'
    vast = f'<table:table-row table:number-rows-repeated="1000000">{cell}</table:table-row>'
    assert "network.csv" in refusal(load(ods(ROWS, vast)))


def test_a_percentage_whose_format_is_lost_is_asked_about(load):
    book, keys = (
        xls([["name", "assets", "Floor %"], ["A", 100, 0.8]]),
        {"companies__threshold_ratio": "Floor %"},
    )
    assert "small_percentages" in refusal(load(None, book, **keys))
    repaired = load(None, book, repairs__small_percentages="fractions", **keys)
    assert repaired.economy.thresholds.tolist() == [80]


@pytest.mark.parametrize("save", ["to_parquet", "to_stata", "to_csv"])
def test_ids_stored_as_floats_match(load, save):
    frame = pd.DataFrame({"holder": [12345678901.0], "held": [7.0], "share": [0.5]})
    table = saved(getattr(frame, save))
    assert holdings(load(table, "name,assets\n12345678901,1\n7,2")) == {"123456789017": 0.5}


def test_a_formula_that_was_never_computed(load):
    book = edited(workbook([*ROWS, ["A", "C", "=20/100"]]), ("<v />", "<v>0</v>"))
    assert "C4 is a formula with no saved result\n  → Open the workbook" in refusal(load(book))
    assert "AC" not in holdings(load(edited(book, (' fullCalcOnLoad="1"', ""))))
    assert holdings(load(edited(book, ("<v>0</v>", "<v>0.2</v>"))))["AC"] == 0.2
    assert "A4 is a formula" in refusal(load(workbook([*ROWS, ["=A2", "C", 0.1]])))


@pytest.mark.parametrize("error", ["#REF!", "#N/A"])
def test_a_spreadsheets_error_is_no_name(load, error):
    assert f"row 4: {error} is no name" in refusal(load(workbook([*ROWS, ["A", error, 0.1]])))
    assert f"row 3: {error} is no name" in refusal(load(None, f"name,assets\nA,1\n{error},2"))
    assert "Unclear label" in refusal(load(f",A,{error}\nA,0,.1\n{error},.2,0", **BY_ROW))


def test_hidden_rows_and_padding(load):
    book = openpyxl.load_workbook(io.BytesIO(workbook(ROWS)))
    book.active.row_dimensions[3].hidden = True
    for cell in ("C2", "C3"):
        book.active[cell].number_format = "0.00_%_)"
    keys = {"network__values": "percent"}
    assert "look like fractions" in refusal(load(saved(book.save), **keys))
    scenario = load(saved(book.save), repairs__small_percentages="keep", **keys)
    assert holdings(scenario) == {"AB": 0.005, "BC": 0.0025}
    assert said(scenario) == [(3, "B C 0.25")]


def test_sheets_are_counted_whatever_size_they_declare(load):
    for book in (edited(workbook(ROWS, Next=ROWS), ('"A1:C3"', '"A1"')), xls(ROWS, Next=ROWS)):
        assert "network.sheet to 'Data' or 'Next'" in refusal(load(book))


GRAPH = """<graphml xmlns="http://graphml.graphdrawing.org/xmlns">
<key id="l" for="node" attr.name="label" attr.type="string"/>
<key id="w" for="edge" attr.name="weight" attr.type="double"><default>0.1</default></key>
<graph id="first" edgedefault="directed">
  <node id="n0"><data key="l">Q</data><graph>
    <node id="n1"><data key="l">M</data></node><node id="n2"><data key="l">O</data></node>
    <edge source="n1" target="n2"><data key="w">0.25</data></edge>
  </graph></node>
  <edge id="e" source="n0" target="n1"><data key="w">0.5</data></edge>{}
</graph>{}</graphml>"""


def test_nothing_in_a_graph_vanishes(load):
    keys, expected = {"network__node_name": "label"}, {"QM": 0.5, "MO": 0.25}
    assert 'network.node_name = "label"' in warning(load(GRAPH.format("", "")))
    assert holdings(load(GRAPH.format("", ""), **keys)) == expected
    parallel = GRAPH.format('<edge id="e" source="n0" target="n1"/>', "")
    assert holdings(load(parallel, repairs__repeated_pair="sum", **keys))["QM"] == 0.6
    second = GRAPH.format(
        "", '<graph edgedefault="directed"><edge source="n2" target="n0"/></graph>'
    )
    assert "Several graphs" in warning(load(second, **keys))
    assert holdings(load(second, **keys)) == expected | {"OQ": 0.1}
    assert holdings(load(second, network__where={"graph": "first"}, **keys)) == expected
    assert "undirected" in refusal(load(second.replace('"directed"', '"undirected"')))


@pytest.mark.parametrize(
    ("repair", "expected"),
    [("first", (0.1, 0.05)), ("last", (0.2, 0.07)), ("sum", (0.3, 0.12))],
)
def test_a_label_twice_in_a_matrix(load, repair, expected):
    table = ",Q,M,M,O\nQ,0,0.1,0.2,0.2\nM,0.05,0,0,0\nM,0.07,0,0,0\nO,0.3,0,0,0"
    assert "repairs.repeated_company" in refusal(load(table, **BY_ROW))
    found = holdings(load(table, repairs__repeated_company=repair, **BY_ROW))
    assert found == {"QM": expected[0], "MQ": expected[1], "QO": 0.2, "OQ": 0.3}


def test_each_holding_that_goes_with_its_company_is_counted(load):
    table = "holder,held,share\nQ,O,.1\nM,O,.2\nO,Q,.05\nQ,M,.15"
    keys = {"companies__equity": "assets", "repairs__negative_equity": "drop"}
    scenario = load(table, "name,assets\nQ,100\nM,80\nO,-5", **keys)
    assert said(scenario) == [(2, "Q in O"), (3, "M in O"), (4, "O in Q")]


def dated(load, days, prices=(50, 47, 30), title="Quillon", **keys):
    lines = [f'"{day}",1000,{price},20' for day, price in zip(days, prices, strict=True)]
    return load(
        None,
        "name,assets\nQuillon,50\nMarrowby,20",
        {"p.csv": "\n".join([f"Date,Index,{title},Marrowby", *lines])},
        events=[{"kind": "price_path", "file": "p.csv", **keys}],
    )


@pytest.mark.parametrize(
    "days",
    [
        ("2024-03-01", "2024-03-04", "2024-03-05"),
        ("20240229", "20240301", "20240304"),
        ("30.01.2024", "01.02.2024", "02.02.2024"),
        ("1/30/24", "2/1/24", "2/2/24"),
        ("01/03/2024", "04/03/2024", "05/03/2024"),
        ("Dec 29, 2023", "2 January 2024", "03-Jan-24"),
        ("2023Q4", "Q1 2024", "2024-Q2"),
        ("2024-03-01 09:30", "2024-03-01T11:00:00Z", "2024-03-01 1:00 PM"),
    ],
)
def test_prices_by_date(load, days):
    for scenario in (dated(load, days), dated(load, days[::-1], (30, 47, 50))):
        assert scenario.run().first_failure == {"Quillon": 3}
        assert said(scenario) == [(None, "Index"), (None, f"from {days[0]} to {days[2]}")]


def test_day_and_month_are_never_guessed(load):
    days = "01/02/2024", "02/01/2024", "03/01/2024"
    assert "events.0.dates" in refusal(dated(load, days))
    assert dated(load, days, dates="month-first").run().first_failure == {"Quillon": 3}
    assert dated(load, days, dates="day-first").run().first_failure == {"Quillon": 2}


def test_doubtful_prices_by_date(load):
    days = "2024-03-01", "2024-03-04", "2024-03-05"
    assert "row 4: '2024-03-01'" in refusal(dated(load, (*days[:2], days[0])))
    assert "Not a date" in refusal(dated(load, (*days[:2], "2024-13-45")))
    assert "Did you mean 'Quillon'" in warning(dated(load, days, title="Quilon"))
    assert 'relative = "first"' in warning(dated(load, days, (5, 4.7, 3)))
    followed = dated(load, days, (5, 4.7, 3), relative="first")
    assert followed.economy_after_events.prices.tolist() == pytest.approx([30, 20])
