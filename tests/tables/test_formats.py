"""Each kind of file, and what is odd about it."""

import gzip
import io
import pickle
import struct

import numpy as np
import openpyxl
import pandas as pd
import pytest
from reading import holdings, refusal, said, warning
from savers import Uncomputed, edited, ods, workbook, xls, zipped
from scipy.io import savemat

from cascade_abm import _limits

ROWS = [["holder", "held", "share"], ["A", "B", 0.5], ["B", "C", 0.25]]
BY_ROW = {"network__rows": "holders"}


def test_spaces_separate_cells_only_where_nothing_else_does(load):
    from_r = '"A a" "B" "C"\n"A a" 0 0.2 0\n"B" 0 0 0.3\n"C" 0.1 0 0\n'
    assert holdings(load(from_r, **BY_ROW)) == {"A aB": 0.2, "BC": 0.3, "CA a": 0.1}
    assert holdings(load('"holder" "held" "share"\n"1" "A" "B" 0.5\n"2" "B" "C" 0.2')) == {
        "AB": 0.5,
        "BC": 0.2,
    }
    assert holdings(load("Holdings 2022\nTable 3\nholder,held,share\nA,B,.5")) == {"AB": 0.5}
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


def test_a_zip_never_gives_another_table_than_the_one_named(load):
    banks, insurers = "holder,held,share\nA,B,.1", "holder,held,share\nA,B,.01"
    archive = zipped({"licensed_banks.csv": banks, "insurers.csv": insurers})
    assert holdings(load(archive, network__sheet="licensed_banks.csv")) == {"AB": 0.1}
    assert "holds several files" in refusal(load(archive))
    for archive in (zipped({"a.csv": banks}), zipped({"a.csv": banks, "b.csv": insurers})):
        assert "has no file 'c.csv'" in refusal(load(archive, network__sheet="c.csv"))
    nested = zipped({"a.csv": banks, "old/a.csv": insurers})
    assert holdings(load(nested, network__sheet="a.csv")) == {"AB": 0.1}


def test_documents_in_a_zip_are_skipped_unless_named(load):
    table = "holder,held,share\nA,B,.1"
    clutter = dict.fromkeys(["LICENSE", "__MACOSX/._h.csv", "./.DS_Store", "~$h.xlsx"], "x")
    archive = zipped({"./h.csv": table, "licence_holders.txt": table + "5", **clutter})
    assert holdings(load(archive)) == {"AB": 0.1}
    assert said(load(archive)) == [(None, "licence_holders.txt"), (None, "LICENSE")]
    assert holdings(load(archive, network__sheet="licence_holders.txt")) == {"AB": 0.15}
    book = zipped({"README.txt": "x", "book.xlsx": workbook(ROWS[:2], Next=ROWS)})
    assert holdings(load(book, network__sheet="Next")) == {"AB": 0.5, "BC": 0.25}


@pytest.mark.parametrize(
    "pack",
    [gzip.compress, lambda data: zipped({"a.csv": data}), lambda data: ods([[data.decode()]])],
)
def test_limits_hold_once_unpacked(load, monkeypatch, pack):
    monkeypatch.setattr(_limits, "FILE_BYTES", 5_000)
    assert "unpacked" in refusal(load(pack(b"A,B,0.1\n" * 1_000)))


@pytest.mark.slow
def test_a_small_ods_that_stands_for_a_vast_sheet(load):
    cell = '<table:table-cell table:number-columns-repeated="16000" office:value="1"/>'
    vast = f'<table:table-row table:number-rows-repeated="1000000">{cell}</table:table-row>'
    assert "network.csv" in refusal(load(ods(ROWS, vast)))


def test_a_bare_fraction_headed_as_a_percentage_is_asked_about_in_xls(load):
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


def test_empty_text_is_a_result_in_an_xls_that_was_computed(load):
    book = xls([*ROWS, ["A", "C", Uncomputed()], ["C", "A", Uncomputed()]])
    empty_text = b"\3\0\0\0\0\0\xff\xff"
    computed = book.replace(empty_text, np.float64(0.125).tobytes(), 1)
    assert holdings(load(computed)) == {"AB": 0.5, "BC": 0.25, "AC": 0.125}


def test_an_xls_whose_sectors_run_in_a_circle(load):
    data = bytearray(xls(ROWS))
    # Count the workbook as a short stream, whose table of sectors is the zeros in sector 7.
    struct.pack_into("<IiI", data, 56, 1 << 20, 7, 1)
    root = 512 * (1 + struct.unpack_from("<i", data, 48)[0])
    struct.pack_into("<I", data, root + 120, 1)  # the size of all short streams
    assert "it is damaged" in refusal(load(bytes(data)))


def test_an_escaped_line_end_in_xlsx(load):
    book = workbook([ROWS[0], ["A", "B_x000D_", 0.5]])
    assert holdings(load(book)) == {"AB": 0.5}


def test_what_else_an_ods_holds(load):
    def row(*cells, attributes=""):
        return f"<table:table-row {attributes}>{''.join(cells)}</table:table-row>"

    def cell(inside, attributes='office:value-type="string"'):
        return f"<table:table-cell {attributes}>{inside}</table:table-cell>"

    comment = "<office:annotation><text:p>Check this</text:p></office:annotation>"
    name = cell(f"{comment}<text:p>D<text:s/><text:span>AG</text:span></text:p>")
    held, formula = cell("<text:p>A</text:p>"), 'table:formula="of:=X1"'
    rows = row(
        name, held, cell("", 'office:value="0.1"'), attributes='table:number-rows-repeated="2"'
    )
    rows += row(held, name, cell("<text:p/>", formula))
    padding = cell("", 'table:number-columns-repeated="16384"')
    rows += row(padding, attributes='table:number-rows-repeated="1048000"')
    scenario = load(ods(ROWS, rows), repairs__repeated_pair="sum")
    assert holdings(scenario) == {"AB": 0.5, "BC": 0.25, "D AGA": 0.2}
    stored_as_zero = cell("<text:p>Err:502</text:p>", f'{formula} office:value="0"')
    assert "row 4: D AG has '#ERROR!'" in refusal(load(ods(ROWS, row(name, held, stored_as_zero))))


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
