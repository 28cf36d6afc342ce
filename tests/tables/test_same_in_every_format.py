"""One awkward table, saved in every format, gives the same result or the same refusal."""

import gzip

import pytest
from reading import holdings, refusal, said
from savers import Shown, Uncomputed, ods, parquet, stata, text, workbook, xls, xlsb, zipped

from cascade_abm import InputError

WORKBOOKS = {"xlsx": workbook, "xls": xls, "xlsb": xlsb, "ods": ods}
TYPED = {"parquet": parquet, "stata": stata, "stata 13": lambda rows: stata(rows, version=117)}
TEXT = {
    "csv": text,
    "gz": lambda rows: gzip.compress(text(rows)),
    "zip": lambda rows: zipped({"./licensed.csv": text(rows)}),
}
FORMATS = TEXT | WORKBOOKS | TYPED
HEADER = ["holder", "held", "share"]
FIRMS = "name,assets\nA,100\nB,100\nC,100\n"
GAP = "#N/A"


def saved(name, rows):
    """The rows in a format, with that format's own mark of a missing value for `GAP`."""
    if name in TYPED:
        rows = [[None if cell == GAP else cell for cell in row] for row in rows]
    return FORMATS[name](rows)


def link(table, **keys):
    return lambda load, data, **more: load(
        None, FIRMS, {"table": data}, **{f"{table}__{k}": v for k, v in keys.items()}, **more
    )


def loans(**keys):
    read = link("loans", file="table", **keys)
    return lambda load, data, **more: read(load, data, companies__liabilities=50, **more)


def links(matrix):
    return {(int(i), int(j)): float(value) for (i, j), value in matrix.todok().items()}


MATRIX = [["name", "A", "B", "C"], ["A", GAP, 0.5, 0], ["B", 0, 0, GAP], ["C", 0, 0, 0]]
# Each table: its rows, how it is loaded, and what the problem says.
GAPS = {
    "holdings": (
        [HEADER, ["A", "B", 0.5], ["B", "C", GAP]],
        link("network", file="table"),
        "the holding of B in C has no value",
    ),
    "holdings as text": (
        [HEADER, ["A", "B", "50%"], ["B", "C", GAP]],
        link("network", file="table"),
        "the holding of B in C has no value",
    ),
    "matrix of holdings": (
        MATRIX,
        link("network", file="table", rows="holders"),
        "the holding of B in C has no value",
    ),
    "matrix with no row labels": (
        [["A", "B", "C"], [GAP, 0.5, 0], [0, 0, GAP], [0, 0, 0]],
        link("network", file="table", rows="holders"),
        "the holding of B in C has no value",
    ),
    "loans": (
        [["lender", "borrower", "amount"], ["A", "B", 0.5], ["B", "C", GAP]],
        loans(),
        "the loan of B to C has no value",
    ),
    "matrix of loans": (MATRIX, loans(rows="lenders"), "the loan of B to C has no value"),
}


def header_rows(name):
    """Parquet and Stata number their rows from the first below the header."""
    return 0 if name in TYPED else 1


@pytest.mark.parametrize("name", FORMATS)
@pytest.mark.parametrize("table", GAPS)
def test_a_missing_value_among_links_is_refused_until_repaired(load, table, name):
    rows, read, problem = GAPS[table]
    message = refusal(read(load, saved(name, rows)))
    assert "have 1 problem" in message
    assert f"row {2 + header_rows(name)}: {problem}" in message
    assert "repairs.missing_value" in message
    for repair in ("drop", "zero"):
        economy = read(load, saved(name, rows), repairs__missing_value=repair).economy
        assert links(economy.loans if "loans" in table else economy.cross_holdings) == {(0, 1): 0.5}


@pytest.mark.parametrize("name", FORMATS)
def test_a_missing_value_among_companies_and_assets(load, name):
    firms = saved(name, [["name", "assets"], ["A", 1], ["B", GAP]])
    assert f"row {2 + header_rows(name)}: B has no assets" in refusal(load(None, firms))
    owned = saved(name, [["company", "asset", "amount"], ["A", "oil", 3], ["B", "oil", GAP]])
    scenario = link("assets", file="table", values="amounts")(load, owned)
    assert "the holding of B in oil has no value" in refusal(scenario)


@pytest.mark.parametrize("name", FORMATS)
def test_an_asset_whose_price_is_missing_in_all_its_rows(load, name):
    rows = [["A", "oil", 3, 9], ["B", "oil", 3, GAP], ["B", "gas", 2, GAP]]
    owned = saved(name, [["company", "asset", "amount", "price"], *rows])
    scenario = link("assets", file="table", values="amounts", prices="price")(load, owned)
    assert said(scenario, "warning") == [(3 + header_rows(name), "gas has no price")]


@pytest.mark.parametrize("name", FORMATS)
def test_a_missing_price_in_a_path_is_warned_of(load, name):
    rows = [["tick", "A", "B"], [0, 99, GAP], [1, GAP, GAP], [2, 98, GAP]]
    events = [{"kind": "price_path", "file": "path"}]
    scenario = load(None, FIRMS, {"path": saved(name, rows)}, events=events)
    first = 1 + header_rows(name)
    expected = [(first + 1, "A has no price"), *((first + k, "B has no price") for k in range(3))]
    assert said(scenario, "warning") == expected


@pytest.mark.parametrize("name", FORMATS)
def test_a_missing_name_or_year_is_not_passed_over(load, name):
    nameless = saved(name, [HEADER, [1, 2, 0.5], [GAP, 2, 0.25]])
    with pytest.raises(InputError) as caught:
        load(nameless).build()
    found = [(problem["kind"], problem["row"]) for problem in caught.value.problems]
    assert found == [("missing_value", 2 + header_rows(name))]
    years = saved(name, [["year", *HEADER], [2022, "A", "B", 0.5], [GAP, "B", "C", 0.25]])
    scenario = load(years, network__where={"year": 2022})
    assert holdings(scenario) == {"AB": 0.5}
    assert [row for row, _ in said(scenario, "warning")] == [2 + header_rows(name)]


@pytest.mark.parametrize("name", FORMATS)
def test_awkward_names_and_numbers(load, name):
    rows = [HEADER, ["NA", "007", 0.125], [" Crédit  A ", "1e5", 1e-7], ["007", "NA", 0]]
    assert holdings(load(saved(name, rows))) == {"NA007": 0.125, "Crédit A1e5": 1e-7}


@pytest.mark.parametrize("name", TEXT | WORKBOOKS)
@pytest.mark.parametrize("error", ["#REF!", "#DIV/0!"])
def test_an_error_is_no_number_and_no_name(load, name, error):
    book = saved(name, [HEADER, ["A", "B", 0.5], ["B", "C", error], ["A", "C", error]])
    message = refusal(load(book))
    assert f"row 3: B has '{error}' under share" in message
    assert f'network.codes = {{ "{error}" = ? }}' in message
    assert holdings(load(book, network__codes={error: 0})) == {"AB": 0.5}
    assert f"row 2: {error} is no name" in refusal(load(saved(name, [HEADER, ["A", error, 0.5]])))
    path = saved(name, [["tick", "A", "B"], [0, 9, 9], [1, 9, error], [2, 9, error]])
    scenario = load(None, FIRMS, {"path": path}, events=[{"kind": "price_path", "file": "path"}])
    assert f"row 3: tick 1 has '{error}' under B" in refusal(scenario)


@pytest.mark.parametrize("name", ["xlsx", "xls", "ods"])  # xlsb cannot leave a result out
def test_a_formula_with_no_result(load, name):
    listed = saved(name, [HEADER, ["A", "B", 0.5], ["B", "C", Uncomputed()]])
    assert "row 3: C3 is a formula with no saved result" in refusal(load(listed))
    matrix = saved(name, [["", "A", "B"], ["A", 0, Uncomputed()], ["B", 0.5, 0]])
    assert "row 2: C2 is a formula" in refusal(load(matrix, network__rows="holders"))


@pytest.mark.parametrize("name", WORKBOOKS)
def test_a_workbook_is_read_as_it_is_shown(load, name):
    day = Shown(44926, "yyyy-mm-dd", "2022-12-31")
    rows = [
        [*HEADER, "date"],
        ["A", "B", Shown(0.125, "0.0%", "12.5%"), day],
        [None, Shown(7, "000", "007"), Shown(0.5, '0.0"%"', "0.5%"), day],
        ["B", "C", 60, day],
        ["C", "A", None, day],
        ["C", "B", 10, Shown(44561, "yyyy-mm-dd", "2021-12-31")],
    ]
    book = WORKBOOKS[name](rows, hidden=[3], merged=[(0, 1, 2)])
    scenario = load(book, network__values="percent", network__where={"date": "2022-12-31"})
    assert holdings(scenario) == {"AB": 0.125, "A007": 0.005, "BC": 0.6}
    notes = [(found["kind"], found["row"]) for found in scenario.findings]
    assert notes == [("hidden_rows_read_like_the_others", 4), ("empty_so_read_as_no_holding", 5)]
