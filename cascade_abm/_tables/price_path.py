"""A table of prices over time: a column of ticks, and one for each asset."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from .._economy.arrays import Floats
from .._errors import InputError
from .formats import read_grid
from .report import Finding, Item, Report
from .source import Source
from .table import Table, fullest, header_with, top_rows


@dataclass(frozen=True, eq=False)
class PricePath:
    ticks: list[int]
    assets: list[str]
    prices: Floats
    """A row for each tick, with NaN where no price is given."""
    findings: tuple[Finding, ...]


def read_price_path(
    source: Source, relative: bool, known: Sequence[str], baseline: Floats
) -> PricePath:
    report = Report()
    grid = read_grid(source, report)
    rows = top_rows(grid, source)
    header = header_with(rows, lambda cells: "tick" in cells)
    table = Table(grid, fullest(rows) if header is None else header, source, report)
    first = table.find("tick")
    if first is None:
        raise InputError(f"{table.label} needs a column named tick, and a column for each asset.")
    named = [k for k, name in enumerate(table.header) if name and k != first]
    columns = [first, *filter(table.is_numeric, named)]
    if len(columns) == 1:
        raise InputError(f"{table.label} has no prices. Add a column of numbers for each asset.")
    skipped = [Item(None, None, table.header[k]) for k in named if k not in columns]
    report.note("Skipped as a column with no prices", table.label, len(skipped), skipped)
    both, labels = table.readings(columns), table.names(first)
    found = both.found.reshape(len(columns), -1).any(axis=0)
    keep = table.body(labels, np.asarray(found), set, lone=True)
    read = table.numbers(columns, keep, both)
    table.report_bad(
        columns, read.bad & np.tile(keep, len(columns)), lambda row: f"tick {labels.at(row)}"
    )
    values = read.fractions.reshape(len(columns), -1).T[keep]
    if not relative and (read.percent & np.tile(keep, len(columns))).any():
        raise InputError(
            f"{table.label} has percentages where prices should be. If they are of the baseline "
            f"price, set {source.section}.relative = true."
        )
    ticks = values[:, 0]
    wrong = np.flatnonzero(keep)[
        ~((ticks >= 0) & (ticks == np.floor(ticks)) & (np.diff(ticks, prepend=-1) > 0))
    ]
    items = (Item(table.row_number(row), None, repr(labels.at(row))) for row in wrong)
    report.problem(
        "Bad tick", table.label, len(wrong), items, "Give whole numbers in rising order."
    )
    report.refuse_if_needed()
    assets = [table.header[k] for k in columns[1:]]
    return PricePath([int(tick) for tick in ticks], assets, values[:, 1:], tuple(report.findings))
