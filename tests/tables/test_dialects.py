"""The same tables, saved in every way that people save them, give the same economy."""

import bz2
import csv
import gzip
import io
import lzma
from pathlib import Path

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from sampling import quick_only
from savers import aligned, ods, parquet, stata, strict, text, workbook, xls, zipped
from support import random_case

import cascade_scenarios
from cascade_abm import load_scenario

FOLDER = Path(cascade_scenarios.__file__).parent / "europe-2011"


def rows_of(name):
    header, *rows = csv.reader((FOLDER / name).read_text().splitlines())
    return [header, *([row[0], *map(int, row[1:])] for row in rows)]


MATRIX, COUNTRIES = rows_of("claims.csv"), rows_of("countries.csv")
LIST = [["holder", "held", "amount"]] + [
    [holder, row[0], value]
    for row in MATRIX[1:]
    for holder, value in zip(MATRIX[0][1:], row[1:], strict=True)
    if value
]


def german(value):
    return f"{value:,.2f}".translate(str.maketrans(",.", ".,"))


def decorated(rows):
    notes = [[], ["Source: BIS, table 9", "2011"], ["* Provisional figures"], ["Compiled in March"]]
    return [
        ["Claims, 2011 (€ million)"],
        ["As of", "31 December"],
        [],
        *rows[:3],
        [],
        *rows[3:],
        *notes,
    ]


def totalled(rows, label="Total"):
    sums = ["" if isinstance(c[0], str) else sum(c) for c in zip(*rows[1:], strict=True)]
    rows = [*rows, [label, *sums[1:]]]
    if rows[0][0] != "debtor":
        return rows
    return [[*rows[0], label], *([*row, sum(row[1:])] for row in rows[1:])]


def shuffled(rows):
    order = (
        [0, *range(len(rows[0]) - 1, 0, -1)]
        if rows[0][0] == "debtor"
        else range(len(rows[0]))[::-1]
    )
    return [[row[k] for k in order] for row in [rows[0], *rows[3:], *rows[1:3]]]


WAYS = {
    "plain": text,
    "mark": lambda rows: text(rows, encoding="utf-8-sig"),
    "utf-16": lambda rows: text(rows, "\t", "utf-16"),
    "utf-16 unmarked": lambda rows: text(rows, ",", "utf-16-be"),
    "cp1252": lambda rows: text([["Créances – 2011"], *rows], encoding="cp1252"),
    "old Mac lines": lambda rows: text(rows, lineterminator="\r"),
    "semicolon": lambda rows: text(rows, ";"),
    "sep line": lambda rows: b"sep=;\r\n" + text(rows, ";"),
    "all quoted": lambda rows: text(rows, quoting=csv.QUOTE_ALL),
    "decimal comma": lambda rows: text(rows, ";", number=german),
    "decimal comma, quoted": lambda rows: text(rows, ",", number=german),
    "thousands": lambda rows: text(rows, number="{:,.1f}".format),
    "thin spaces": lambda rows: text(rows, ";", number=lambda v: f"{v:,}".replace(",", "\u202f")),
    "apostrophes": lambda rows: text(rows, ";", number=lambda v: f"{v:,}".replace(",", "'")),
    "currency": lambda rows: text(rows, number="${:,.2f}".format),
    "exponents": lambda rows: text(rows, number="{:.6E}".format),
    "dashes": lambda rows: text(rows, number=lambda v: str(v or "-")),
    "empty cells": lambda rows: text(rows, number=lambda v: str(v or "")),
    "padded": lambda rows: text([[f" {cell}\xa0" for cell in row] for row in rows]),
    "titles and notes": lambda rows: text(decorated(rows)),
    "totals": lambda rows: text(totalled(rows)),
    "totals in German": lambda rows: text(totalled(rows, "Insgesamt"), ";"),
    "unlabelled totals": lambda rows: text(totalled(rows, "")),
    "header case": lambda rows: text([[c.upper().replace("_", " ") for c in rows[0]], *rows[1:]]),
    "extra column": lambda rows: text(
        [[*rows[0], "Comment"], *([*row, "checked"] for row in rows[1:])]
    ),
    "repeated header": lambda rows: text([*rows[:4], rows[0], *rows[4:]]),
    "other order": lambda rows: text(shuffled(rows)),
    "labels last": lambda rows: text([[*row[1:], row[0]] for row in rows]),
    "xlsx": workbook,
    "xlsx with a cover": lambda rows: workbook([["Read me"], ["Figures for 2011"]], Figures=rows),
    "xlsx, untidy": lambda rows: workbook([[None, *row] for row in decorated(totalled(rows))]),
    "spaces": lambda rows: text(rows, " "),
    "spaces, lined up": aligned,
    "spaces, decimal comma": lambda rows: text(rows, " ", number=german),
    "spaces, empty cells": lambda rows: text(rows, " ", number=lambda v: str(v or "")),
    "gz": lambda rows: gzip.compress(text(rows, ";")),
    "bz2": lambda rows: bz2.compress(text(rows)),
    "xz": lambda rows: lzma.compress(parquet(rows)),
    "zip": lambda rows: zipped({"a/t.csv": text(rows), "__MACOSX/a/._t.csv": "", "README": "Hi"}),
    "zip of a workbook": lambda rows: zipped({"t.xlsx": workbook(rows)}),
    "strict xlsx": strict,
    "xls": lambda rows: xls([["Read me"]], Figures=decorated(totalled(rows))),
    "ods": lambda rows: ods(decorated(rows)),
    "stata": stata,
    "parquet": parquet,
    "parquet with index": lambda rows: (
        pd.DataFrame(rows[1:], columns=rows[0]).set_index(rows[0][0]).to_parquet()
    ),
}


def europe(tmp_path, network, companies, **more):
    (tmp_path / "a").write_bytes(network)
    (tmp_path / "b").write_bytes(companies)
    files = {"network.file": tmp_path / "a", "companies.file": tmp_path / "b"}
    return load_scenario("europe-2011", files | {k.replace("__", "."): v for k, v in more.items()})


def assert_european(scenario):
    expected, found = load_scenario("europe-2011").run().summary(), scenario.run().summary()
    assert found["first_failure"] == expected["first_failure"]
    assert found["market_values"] == pytest.approx(expected["market_values"], rel=1e-13)


@pytest.mark.parametrize("layout", ["matrix", "list"])
@pytest.mark.parametrize("way", WAYS)
def test_europe_saved_in_every_way(tmp_path, way, layout):
    save = WAYS[way]
    assert_european(europe(tmp_path, save(MATRIX if layout == "matrix" else LIST), save(COUNTRIES)))


def test_totals_are_reported(tmp_path):
    scenario = europe(tmp_path, text(totalled(MATRIX)), text(totalled(COUNTRIES)))
    assert [(f["kind"], f["row"]) for f in scenario.findings] == [
        ("skipped_as_a_total", row) for row in (8, 1, 8)
    ]


def test_sheets_of_one_workbook(tmp_path):
    book = workbook(MATRIX, GDP=COUNTRIES)
    assert_european(europe(tmp_path, book, book, network__sheet="Data", companies__sheet="gdp"))


def test_columns_that_the_user_names(tmp_path):
    rows = [["Bank of", "Lent to", "Year", "USD m"], *([a, b, 2011, v] for a, b, v in LIST[1:])]
    keys = {"network__holder": "bank of", "network__held": "Lent to", "network__value": "USD m"}
    assert_european(europe(tmp_path, text(rows), text(COUNTRIES), **keys))


def test_a_matrix_as_r_writes_it(tmp_path):
    assert_european(europe(tmp_path, text([MATRIX[0][1:], *MATRIX[1:]]), text(COUNTRIES)))


def test_graphml_with_the_companies_as_nodes(tmp_path):
    graph = nx.DiGraph()
    graph.add_nodes_from((name, {"gdp_2008": a, "gdp_2011": b}) for name, a, b in COUNTRIES[1:])
    graph.add_weighted_edges_from(LIST[1:])
    nx.write_graphml(graph, stream := io.BytesIO())
    assert_european(europe(tmp_path, stream.getvalue(), stream.getvalue()))


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_a_scenario_saved_by_notepad(tmp_path, encoding):
    (tmp_path / "new").mkdir()
    for name in ("claims.csv", "countries.csv"):
        (tmp_path / "new" / name).write_bytes((FOLDER / name).read_bytes())
    source = (FOLDER / "scenario.toml").read_text().replace(
        'file = "', 'file = "new\\'
    ) + "# café\n"
    (tmp_path / "s.toml").write_bytes(source.replace("\n", "\r\n").encode(encoding))
    assert_european(load_scenario(tmp_path / "s.toml"))


NAMES = [
    "NA",
    "007",
    "1e5",
    "삼성전자",
    "Acme, Inc.",
    'The "Best"',
    "=SUM(A1)",
    "null",
    "a;b",
    "7",
    "Totals R Us",
    "TRUE",
]


def register(rows, rng):
    """The list with each company named once, and a band, and the keys that read it."""
    rows = sorted(rows, key=lambda row: row[0])
    rows = [
        ["" if k and rows[k - 1][0] == row[0] else row[0], *row[1:]] for k, row in enumerate(rows)
    ]
    row = rows[rng.integers(len(rows))]
    row[2] = f"{row[2]} - {row[2]}" if rng.random() < 0.5 else f">{row[2]}"
    return rows, {"fill_down": ["Held"], "bands": "low"}


def among_years(rows, rng):
    """The rows, in their order, with those of another year in between."""
    mixed = []
    for row in rows:
        mixed += [[*row[:-1], "0", "2021"]] * rng.integers(2) + [
            [*row, rng.choice(["2022", "2022.0"])]
        ]
    return mixed


@pytest.mark.parametrize("seed", quick_only(range(200), *range(60)))
def test_random_economies_in_random_dialects_read_back_equal(load, seed):
    rng = np.random.default_rng(seed)
    case = random_case(rng, least=3, most=9)
    names = rng.permutation(NAMES)[: case.n].tolist()
    shares, assets = np.floor(case.C * 1e6) / 1e6, (case.assets * 1e4).round(2)
    shares[0, 1] = 0.0625
    mark = str.maketrans(",.", rng.choice([",.", ".,", " ,", "'."]))
    units = rng.choice(["shares", "percent", "signs"])
    nothing = rng.choice(["0", "", "-"])

    def share(value):
        if value == 0.0625 and "codes" in keys:
            return "MI"
        written = f"{value:.6f}" if units == "shares" else f"{100 * value:.4f}"
        return written.translate(mark) + "%" * int(units == "signs") if value else nothing

    keys = {"codes": {"mi": 6.25 if units == "percent" else 0.0625}} if seed % 2 else {}
    keys = {} if units == "signs" else keys
    down, across, layout = (
        rng.permutation(case.n),
        rng.permutation(case.n),
        rng.choice(["holders", "held", "list"]),
    )
    form = rng.choice(["plain", "no header", "years" if layout == "list" else "top", "register"])
    if layout != "list" and form in ("no header", "top"):
        down = across = np.arange(case.n) if form == "no header" else across
    grid = shares if layout != "held" else shares.T
    holdings = [
        ["", *(names[j] for j in across)],
        *([names[i], *map(share, grid[i, across])] for i in down),
    ]
    if layout == "list":
        pairs = [(i, j) for i in down for j in across if shares[i, j]]
        holdings = [
            ["Held", " HOLDER", "stake"],
            *([names[j], names[i], share(shares[i, j])] for i, j in pairs),
        ]
        if form == "years":
            holdings = [[*holdings[0], "Year"], *among_years(holdings[1:], rng)]
            keys["where"] = {"year": 2022}
        elif form == "no header":
            holdings = holdings[1:]
            keys |= {"header": False, "holder": 2, "held": 1}
        elif form == "register" and "codes" not in keys:
            holdings[1:], keys = register(holdings[1:], rng)
    elif form == "no header":
        holdings, keys["header"] = [row[1:] for row in holdings[1:]], False
    elif form == "top":
        holdings = [row[1:] for row in holdings]
    companies = [
        ["Name", "Assets"],
        *([n, f"{v:,.2f}".translate(mark)] for n, v in zip(names, assets, strict=True)),
    ]

    def save(rows, plain=False):
        if not plain and rng.random() < 0.5:
            rows = decorated(rows)
        elif not plain and nothing and rng.random() < 0.3:
            return aligned(rows)
        data = text(
            rows, str(rng.choice(list(",;\t"))), rng.choice(["utf-8", "utf-8-sig", "utf-16"])
        )
        return [data, data, gzip.compress(data), zipped({"table.csv": data})][rng.integers(4)]

    economy = load(
        save(holdings, plain=form in ("no header", "top")),
        save(companies),
        companies__totals=[] if form == "no header" else None,
        network__rows=None if layout == "list" else layout,
        network__values="percent" if units == "percent" else None,
        **{f"network__{key}": value for key, value in keys.items()},
    ).economy
    assert list(economy.names) == names
    np.testing.assert_allclose(economy.cross_holdings.toarray(), shares, rtol=1e-14)
    assert economy.prices.tolist() == assets.tolist()


@pytest.mark.parametrize("untidy", [False, True])
def test_a_large_file_reads_like_a_small_one(load, untidy):
    rows = [[f"firm, {k}", f"firm, {k + 1}", f"0,{k % 89 + 10}"] for k in range(9000)]
    rows[5000:5000] = [["Second half"] if untidy else []]
    scenario = load(
        text(decorated([["holder", "held", "share"], *rows, ["firm, 3", "firm, 3", "0,1"]])),
        repairs__self_holding="drop",
    )
    expected = [(k % 89 + 10) / 100 for k in range(9000)]
    assert scenario.economy.cross_holdings.diagonal(1).tolist() == expected
    assert [f["row"] for f in scenario.findings if f["level"] == "repair"] == [9007]
