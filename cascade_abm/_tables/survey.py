"""A first look at files of which nothing is known: what each holds, and what its columns are."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import combinations

import numpy as np

from .._errors import InputError
from . import bare
from .formats import read_grid
from .grid import Grid
from .holdings import list_header
from .matrix import find_corner
from .names import Names, heading
from .pairs import ASSETS, BORROWER, HELD, HOLDER, LENDER, SHARES, Layout
from .report import Finding, Report
from .source import OpenChoice, Source
from .table import Table, fullest, table_of, top_rows

EQUITY = re.compile(
    r"equity|capital(?!i[sz])|net.?(worth|assets)|own.?funds|cet1|kapital|자본", re.I
)
DEBT = re.compile(r"liabilit|debt(?!or)|schulden|dettes|부채", re.I)
_MONEY = re.compile(rf"{EQUITY.pattern}|{DEBT.pattern}|asset|amount|value|weight|share(?!h)", re.I)
_LENDING = re.compile(r"loan|lend|borrow|interbank|debtor|creditor|liabilit|claim", re.I)
_STAKE = re.compile(r"%|percent|pct|share(?!h)|stake|own(ed|ership)|amount|weight|fraction", re.I)
_ITEM = re.compile(r"tier.?1|cet1|own funds|total (equity|capital|assets)|^(equity|capital)$")
_MOST_COLUMNS = 60
_MOST_SHEETS = 20


@dataclass(frozen=True, eq=False)
class Column:
    table: Table
    position: int

    @property
    def title(self) -> str:
        return self.table.header[self.position]

    @cached_property
    def cells(self) -> Names:
        return self.table.names(self.position)

    @cached_property
    def values(self) -> set[str]:
        return {cell.casefold() for cell in self.cells.distinct} - {""}

    @cached_property
    def numeric(self) -> bool:
        return self.table.is_numeric(self.position)

    @cached_property
    def period(self) -> bool:
        return not _MONEY.search(self.title) and self.table.is_period(self.position)

    @cached_property
    def may_name(self) -> bool:
        """Whether its cells could be companies' names or ids."""
        if self.period or not self.values:
            return False
        if not self.numeric:
            return True
        ids = self.cells.matching(r"^\d*(\.0)?$").mean() > 0.9
        return bool(ids) and not _MONEY.search(self.title)

    def overlap(self, names: set[str]) -> float:
        """The fraction of the fewer, its values or these names, that are among the others."""
        return len(self.values & names) / max(min(len(self.values), len(names)), 1)


@dataclass(eq=False)
class Survey:
    """One table. A workbook has one for each sheet."""

    table: Table
    shape: str
    """`list`, `matrix`, or `bare` for a matrix with no labels."""
    corner: int = 0
    """A matrix's column of labels."""
    encodings: Mapping[str, str] = field(default_factory=dict)
    """How each possible encoding reads it, if that cannot be told."""
    opening: Sequence[Finding] = ()
    """What was found when the file was opened."""
    role: str = ""
    """The section of a scenario that it seems to belong under."""

    @property
    def source(self) -> Source:
        return self.table.source

    @cached_property
    def columns(self) -> list[Column]:
        table = self.table
        return [Column(table, k) for k in range(min(table.width, _MOST_COLUMNS)) if table.header[k]]

    def headed(self, words: Sequence[str]) -> list[Column]:
        return [column for column in self.columns if heading(column.title) in words]

    @property
    def amounts(self) -> list[Column]:
        return [column for column in self.columns if column.numeric and not column.period]

    def sides(self, known: set[str]) -> list[Column]:
        """The columns that seem to name the two ends of a link. `known` are companies."""
        named = [column for column in self.columns if column.may_name]
        if len(found := [column for column in named if column.overlap(known) >= 0.5]) > 1:
            return found
        texts = [column for column in named if not column.numeric]
        unique = any(len(column.values) == self.table.size for column in texts)
        for pair in combinations((texts if unique else named)[:12], 2):
            if pair[0].overlap(pair[1].values) >= 0.2 and pair[0].values != pair[1].values:
                return list(pair)
            if pair[0].values == pair[1].values and (
                pair[0].cells.tolist() != pair[1].cells.tolist()
            ):
                return list(pair)
        return []

    def names(self) -> set[str]:
        """The companies that a table of links mentions."""
        if self.shape != "list":
            return Column(self.table, self.corner).values if self.shape == "matrix" else set()
        sides = self.headed(HOLDER + HELD)
        return set().union(*(column.values for column in sides + self.sides(set())))


def survey(files: Mapping[str, bytes], encodings: Mapping[str, str]) -> list[Survey]:
    """Every table in these files, each with its likely role."""
    found = [
        table
        for name, data in files.items()
        for table in _tables_in(Source(name, data, "network", encoding=encodings.get(name)))
    ]
    for table in found:
        table.role = table.role or _plain_role(table)
    for table in (table for table in found if not table.role):
        others = [
            other for other in found if other is not table and other.role in ("", "companies")
        ]
        known = [c.values for other in others for c in other.columns if _is_key(c)]
        linked = table.sides(set().union(*known)) and not _has_equity(table)
        table.role = _link_role(table) if linked else "companies"
    return found


def _tables_in(source: Source) -> list[Survey]:
    report = Report()
    try:
        grid = read_grid(replace(source, encoding=None), report)
    except OpenChoice as choice:
        if choice.key == "sheet":
            sheets = list(choice.options)[:_MOST_SHEETS] if source.sheet is None else []
            if not sheets:
                raise
            return [t for sheet in sheets for t in _tables_in(replace(source, sheet=sheet))]
        source = replace(source, encoding=source.encoding or next(iter(choice.options)))
        return [replace(_survey(read_grid(source, Report()), source), encodings=choice.options)]
    tables = [replace(_survey(grid, source), opening=report.findings)]
    if b"<graphml" in source.data[:2_000]:
        nodes = replace(source, section="companies")
        table = replace(_survey(read_grid(nodes, Report()), nodes), role="companies")
        tables += [table] if table.amounts else []
    return tables


def _survey(grid: Grid, source: Source) -> Survey:
    rows = top_rows(grid, source)
    header = list_header(rows, Layout(SHARES))
    position, corner = find_corner(grid, rows)
    if header is None:
        try:
            if (framed := bare.framed(grid, rows, source, Report())) and _is_hollow(framed.table):
                return Survey(framed.table, "matrix")
        except InputError:  # it has numbers for labels
            source = replace(source, header=False)
            try:
                framed = bare.framed(grid, rows, source, Report())
                if framed and _is_hollow(framed.table):
                    return Survey(framed.table, "bare")
                return _list(grid, rows, None, source)
            except InputError:  # and is not square
                return _list(grid, rows, None, source)
    # A long list of ids has rows whose cells are all among its first column, as a header's are.
    squarish = len(grid) <= 20 * len(grid.columns) and position <= fullest(rows) + 3
    if corner is not None and squarish and header in (None, position):
        table = Table(grid, position, source, Report())
        across = {title.casefold() for title in table.header} & Column(table, corner).values
        figures = [k for k, title in enumerate(table.header) if title.casefold() in across]
        numbered = position > fullest(rows) and any(map(bare.is_figure, across))
        if len(across) > 1 and not numbered and any(map(table.is_numeric, figures[:20])):
            return Survey(table, "matrix", corner)
    first = rows[fullest(rows)]
    if header is None and any(
        bare.is_figure(c) and not re.fullmatch(r"(19|20)\d\d", c) for c in first
    ):
        source = replace(source, header=False)
    return _list(grid, rows, header, source)


def _is_hollow(table: Table) -> bool:
    """Whether most of the diagonal is empty, as it is not in a list that happens to be square."""
    places = range(min(table.size, table.width - 1, 20))
    filled = sum(bool(re.search("[1-9]", table.text(k, k + 1))) for k in places)
    return 3 * filled <= len(places)


def _list(grid: Grid, rows: dict[int, list[str]], header: int | None, source: Source) -> Survey:
    return Survey(table_of(grid, rows, header, source, Report()), "list")


def _plain_role(table: Survey) -> str:
    """The role that its shape or its header leaves no doubt about, if any."""
    if table.shape != "list":
        return _link_role(table)
    if list_header({0: table.table.header}, Layout(SHARES)) is not None:
        staked = any(_STAKE.search(column.title) for column in table.columns)
        return _link_role(table) if staked or not _has_equity(table) else "companies"
    if (
        all(table.headed(words) for words in ASSETS.headings)
        and not table.headed(["asset"])[0].numeric
    ):
        return "assets"
    rest = table.columns[1:]
    timed = table.headed(["tick"]) or (table.columns and table.columns[0].period)
    if timed and rest and all(column.numeric for column in rest) and _is_key(table.columns[0]):
        return "prices"
    return ""


def _link_role(table: Survey) -> str:
    if table.shape == "list" and table.headed(LENDER + BORROWER):
        return "loans"
    if table.shape == "list" and table.headed(HOLDER + HELD):
        return "network"
    titles = table.table.header if table.shape == "list" else [table.table.header[table.corner]]
    words = [re.split(r"[/\\]", table.source.label)[-1], *titles]
    return "loans" if any(map(_LENDING.search, words)) else "network"


def _has_equity(table: Survey) -> bool:
    """Whether a column has companies' equity, or in a long table some rows do."""
    items = (c for c in table.columns if not c.numeric and 5 * len(c.values) < table.table.size)
    return any(EQUITY.search(c.title) and not _STAKE.search(c.title) for c in table.amounts) or any(
        len(c.values) <= 200 and any(map(_ITEM.search, c.values)) for c in items
    )


def _is_key(column: Column) -> bool:
    """Whether nearly every row has a name of its own there."""
    rows = int(np.count_nonzero(~column.cells.empty))
    return (column.may_name or column.period or not column.position) and len(
        column.values
    ) >= 0.9 * rows
