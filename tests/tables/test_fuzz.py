"""Damaged files of every format give a result or an `InputError`, and never anything else."""

import contextlib
import gzip
import io
import os
import random
import re
import tomllib

import networkx as nx
import pytest
from savers import aligned, ods, parquet, stata, text, unzipped, workbook, xls, xlsb, zipped

from cascade_abm import InputError, load_scenario
from cascade_abm._scenario.drafts.draft import draft_scenario
from cascade_abm._scenario.drafts.repairs import with_repairs
from cascade_abm._scenario.drafts.text import as_text
from cascade_abm._studies.readback import read_back

pytestmark = pytest.mark.slow
ROUNDS = int(os.environ.get("FUZZ_ROUNDS", 1))
LIST = [
    ["Year", "holder", "held", "share"],
    [2022, "A", "B", 0.5],
    [2022, "B", "Ç", 0.25],
    [2021, "Ç", "A", 0.125],
]
MATRIX = [["name", "A", "B", "Ç"], ["A", 0, 0.5, 0], ["B", 0, 0, 0.25], ["Ç", 0.1, 0, 0]]
FIRMS = [
    ["name", "equity", "debt", "sector"],
    ["A", 10, 50, "x"],
    ["B", 20.5, 9, "y"],
    ["Ç", 30, 7, "x"],
]
TABLES = {
    "list": LIST,
    "matrix": MATRIX,
    "bare": [row[1:] for row in MATRIX[1:]],
    "register": [
        ["held", "holder", "share"],
        ["A", "B", "WO"],
        ["", "Ç", "<1%"],
        ["B", "Ç", "5-9%"],
    ],
    "loans": [["lender", "borrower", "amount"], ["A", "B", 4], ["Ç", "B", 2.5], ["B", "A", 1]],
    "turned": [list(column) for column in zip(*LIST, strict=True)],
    "links": [["holder", "held", "Currency"], ["A", "B", "EUR"], ["B", "Ç", "SEK"]],
    "claims": [
        ["lender", "borrower", "amount", "Unit", "Maturity"],
        ["A", "B", "0.004k", "EUR", "2031-03-31"],
        ["A", "Ç", 2, "SEK", "2032-03-31"],
        ["B", "A", "1e-6 mn", "EUR", "2031-03-31"],
    ],
    "firms": FIRMS,
    "items": [list(column) for column in zip(*FIRMS, strict=True)],
    "square": [[*row, *firm[1:]] for row, firm in zip(MATRIX, FIRMS, strict=True)],
    "wide": [["company", "oil", "gas"], ["A", 3, 0], ["B", 4, 1]],
    "assets": [["company", "asset", "amount"], ["A", "oil", 3], ["B", "oil", 4], ["B", "gas", 1]],
    "prices": [["Date", "Index", "oil"], ["2024-03-01", 9, 7], ["2024-03-04", 8, 6.5]],
}
NETWORKS = {
    "loans": '[loans]\nfile = "loans"\nvaluation = "furfine"\nrecovery = 0.4',
    "list": 'file = "list"\nwhere = { Year = [2021, 2022] }',
    "matrix": 'file = "matrix"\nrows = "holders"',
    "bare": 'file = "bare"\nrows = "held"\nheader = false',
    "register": 'file = "register"\nfill_down = ["held"]\ncodes = { WO = 9 }\n'
    'bands = "middle"\nvalues = "percent"',
    "turned": 'file = "turned"\ntranspose = true\nwhere = { Year = 2022 }',
    "links": 'file = "links"\nshare = 0.5',
    "claims": '[loans]\nfile = "claims"',
    "square": 'file = "square"\nrows = "holders"',
}
# Other layouts of the companies and the assets: the line to replace, and its replacement.
LAYOUTS = {
    "items": ('file = "firms"', 'file = "items"\ntranspose = true'),
    "square": ('file = "firms"', 'file = "square"'),
    "wide": ('file = "assets"', 'file = "wide"\ncolumns = ["oil", "gas"]'),
}
SCENARIO = """format = 1
ticks = 3
unit = "m"
[network]
{}
[companies]
file = "firms"
equity = "equity"
group = "sector"
liabilities = "debt"
threshold_ratio = 0.9
failure_cost = [1, 2, 3]
[assets]
file = "assets"
values = "amounts"
[repairs]
{}
[[events]]
kind = "price_path"
file = "prices"
[[events]]
kind = "price"
tick = 1
asset = ["Ç", "gas"]
factor = 0.5
"""
REPAIRS = """missing_value = "drop"
unknown_name = "add"
repeated_company = "sum"
repeated_pair = "largest"
negative_share = "drop"
self_holding = "drop"
held_above_100 = "scale"
"""
CELLS = [
    *("", " ", "-", "n/a", "Total", "#REF!", "1e999", "1e308", "1e-320", "-1", "0", "1,234", "5%"),
    *(">5", "9-1", "A", "name", "oil", "2024-03-01", "Source: x", '"', "\n", "²", "٣", "9" * 400),
    *("5M", "1,2 bn", "9e307k", "All banks", "USD", "equity"),
]
VALUES = [
    *("0", "-1", "1e308", "nan", "true", "false", '""', '"x"', '"name"', '"\\u0000"', "[]", "[[]]"),
    *(
        "{}",
        "{ a = 1 }",
        "{ not = [] }",
        '["A", 1]',
        "2024-03-01",
        "12:00:00",
        "9" * 30,
        '"."',
        "2",
    ),
]
KEYS = [
    *("transpose", "suffixes", "suffixes.k", "share", "amount", "columns"),
    *("header", "header_row", "where", "where.name", "fill_down", "codes", "codes.A", "sheet"),
    *(
        "encoding",
        "delimiter",
        "totals",
        "node_name",
        "name",
        "value",
        "relative",
        "prices",
        "file",
    ),
]


def graph(rows):
    network = nx.DiGraph()
    network.add_weighted_edges_from(row[1:] for row in LIST[1:])
    nx.set_edge_attributes(network, {tuple(row[1:3]): row[0] for row in LIST[1:]}, "Year")
    nx.write_graphml(network, stream := io.BytesIO())
    return stream.getvalue()


# Each way to save, and how many times to try it.
FORMATS = {
    "csv": (text, 120),
    "utf-16": (lambda rows: text(rows, "\t", "utf-16"), 30),
    "spaces": (aligned, 50),
    "gz": (lambda rows: gzip.compress(text(rows), mtime=0), 20),
    "zip": (lambda rows: zipped({"t.csv": text(rows)}), 30),
    "xlsx": (workbook, 20),
    "xls": (xls, 20),
    "xlsb": (xlsb, 20),
    "ods": (ods, 20),
    "parquet": (parquet, 30),
    "stata": (stata, 15),
    "graphml": (graph, 30),
}


def with_damaged_cells(rows, rng):
    rows = [list(row) for row in rows]
    for _ in range(rng.randint(1, 3)):
        k, how = rng.randrange(len(rows)), rng.randrange(8)
        if how == 0:
            rows.insert(rng.randrange(len(rows)), list(rows[k]))
        elif how == 1:
            rows = rows[:k] + rows[k + 1 :] or [[]]
        elif how == 2:
            rows = [row[:k] + row[k + 1 :] for row in rows]
        elif how == 3:
            rows = rows[: k + 1]
        else:
            at = rng.randrange(len(rows[k]) + 1)
            rows[k][at : at + (how > 4)] = [rng.choice(CELLS)]
    return rows


def with_damaged_bytes(data, rng):
    if data.startswith(b"PK") and rng.random() < 0.7:  # inside, where no checksum notices
        files = unzipped(data)
        name = rng.choice([n for n in files if re.search(r"sheet|content|book|styles|csv", n)])
        return zipped(files | {name: with_damaged_bytes(files[name], rng)})
    for _ in range(rng.randint(1, 3)):
        at, size = rng.randrange(len(data) + 1), rng.randint(1, 8)
        data = rng.choice(
            [
                data[:at],
                data[:at] + data[at + size :],
                data[:at] + data[at : at + size] + data[at:],
                data[:at] + rng.choice(CELLS).encode() + data[at:],
                *[data[:at] + rng.randbytes(1) + data[at + 1 :]] * 3,
            ]
        )
    return data


def attempt(folder, scenario, files):
    for name, data in ({name: text(rows) for name, rows in TABLES.items()} | files).items():
        (folder / name).write_bytes(data)
    (folder / "scenario.toml").write_bytes(scenario)
    if files:
        with contextlib.suppress(InputError):
            tomllib.loads(as_text(with_repairs(draft_scenario(files), files)))
    with contextlib.suppress(InputError):
        loaded = load_scenario(folder)
        checked = read_back(loaded)
        for table in checked["tables"]:
            kept = table["kept"]["count"]
            if table["section"] == "companies":
                assert kept <= checked["companies"]
            if table["section"] in ("network", "loans"):
                assert kept >= checked["holdings"] + checked["loans"]
        return loaded.run()


def scenario_for(table, rng, repairs=""):
    """A scenario that reads this table, in its layout."""
    network = NETWORKS.get(table) or rng.choice([n for n in NETWORKS.values() if "square" not in n])
    return SCENARIO.format(network, repairs).replace(*LAYOUTS.get(table, ("", "")))


@pytest.mark.parametrize("table", NETWORKS | LAYOUTS)
def test_the_undamaged_files_run(tmp_path, table):
    assert attempt(tmp_path, scenario_for(table, random.Random(0)).encode(), {}).failed


@pytest.mark.parametrize("name", FORMATS)
def test_damaged_tables(tmp_path, name):
    save, times = FORMATS[name]
    for seed in range(times * ROUNDS):
        rng = random.Random(seed)
        typed = name in ("parquet", "stata", "graphml")
        table = "list" if typed else rng.choice(list(TABLES))
        if typed or rng.random() < 0.4:
            data = with_damaged_bytes(save(TABLES[table]), rng)
        else:
            data = save(with_damaged_cells(TABLES[table], rng))
        scenario = scenario_for(table, rng, rng.choice(["", REPAIRS]))
        attempt(tmp_path, scenario.encode(), {table: data})


def test_damaged_scenarios(tmp_path):
    for seed in range(200 * ROUNDS):
        rng = random.Random(seed)
        lines = scenario_for(rng.choice(list(NETWORKS | LAYOUTS)), rng).splitlines()
        k, how = rng.randrange(len(lines)), rng.randrange(6)
        if how == 0:
            del lines[k]
        elif how in (1, 2):
            lines[k] = f"{lines[k].partition(' =')[0]} = {rng.choice(VALUES)}"
        elif how in (3, 4):
            lines.insert(k, f"{rng.choice(KEYS)} = {rng.choice(VALUES)}")
        data = "\n".join(lines).encode()
        attempt(tmp_path, with_damaged_bytes(data, rng) if how == 5 else data, {})
