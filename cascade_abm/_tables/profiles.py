"""Profile files of which nothing is known: the shape, columns and likely role of each table."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import combinations

import numpy as np

from .._errors import InputError
from . import unlabelled
from .findings import DataReport, Finding
from .formats.detect import read_grid
from .grid import Grid
from .names import NameColumn, heading
from .pair_matrix import find_corner
from .pair_tables import list_header
from .pairs import ASSETS, BORROWER, HELD, HOLDER, LENDER, SHARES, PairLayout
from .source import AmbiguousFileError, Source
from .table import InputTable, first_full_row, header_candidates, table_of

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
class ColumnProfile:
    """What one column seems to hold."""

    table: InputTable
    position: int

    @property
    def title(self) -> str:
        return self.table.header[self.position]

    @cached_property
    def cells(self) -> NameColumn:
        return self.table.names(self.position)

    @cached_property
    def values(self) -> set[str]:
        """Its different values, in small letters and without the empty one."""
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
        """How many of its values are among `names`, as a fraction of the smaller set."""
        return len(self.values & names) / max(min(len(self.values), len(names)), 1)


@dataclass(eq=False)
class TableProfile:
    """What one table seems to hold. A workbook has one for each sheet."""

    table: InputTable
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
    def columns(self) -> list[ColumnProfile]:
        table = self.table
        return [
            ColumnProfile(table, k)
            for k in range(min(table.width, _MOST_COLUMNS))
            if table.header[k]
        ]

    def headed(self, words: Sequence[str]) -> list[ColumnProfile]:
        """The columns whose heading is one of these words."""
        return [column for column in self.columns if heading(column.title) in words]

    @property
    def amounts(self) -> list[ColumnProfile]:
        return [column for column in self.columns if column.numeric and not column.period]

    def sides(self, known: set[str]) -> list[ColumnProfile]:
        """The columns that seem to name the two ends of a link. `known` are companies."""
        named = [column for column in self.columns if column.may_name]
        matching = [column for column in named if column.overlap(known) >= 0.5]
        if len(matching) > 1:
            return matching
        texts = [column for column in named if not column.numeric]
        unique = any(len(column.values) == self.table.size for column in texts)
        # The two ends of links share some names, but one column is not a copy of the other.
        for first, second in combinations((texts if unique else named)[:12], 2):
            if first.values == second.values:
                if first.cells.tolist() != second.cells.tolist():
                    return [first, second]
            elif first.overlap(second.values) >= 0.2:
                return [first, second]
        return []

    def names(self) -> set[str]:
        """The companies that a table of links mentions."""
        if self.shape != "list":
            return (
                ColumnProfile(self.table, self.corner).values if self.shape == "matrix" else set()
            )
        sides = self.headed(HOLDER + HELD)
        return set().union(*(column.values for column in sides + self.sides(set())))


def profile_tables(files: Mapping[str, bytes], encodings: Mapping[str, str]) -> list[TableProfile]:
    """Every table in these files, each with its likely role."""
    profiles = [
        table
        for name, data in files.items()
        for table in _tables_in(Source(name, data, "network", encoding=encodings.get(name)))
    ]
    for table in profiles:
        table.role = table.role or _certain_role(table)
    for table in (table for table in profiles if not table.role):
        others = [
            other for other in profiles if other is not table and other.role in ("", "companies")
        ]
        known = [c.values for other in others for c in other.columns if _is_key(c)]
        linked = table.sides(set().union(*known)) and not _has_equity(table)
        table.role = _link_role(table) if linked else "companies"
    return profiles


def _tables_in(source: Source) -> list[TableProfile]:
    """The tables in one file: one for each sheet, and for a graph its edges and its nodes."""
    report = DataReport()
    try:
        grid = read_grid(replace(source, encoding=None), report)
    except AmbiguousFileError as choice:
        if choice.key == "sheet":
            sheets = list(choice.options)[:_MOST_SHEETS] if source.sheet is None else []
            if not sheets:
                raise
            return [t for sheet in sheets for t in _tables_in(replace(source, sheet=sheet))]
        source = replace(source, encoding=source.encoding or next(iter(choice.options)))
        return [
            replace(_profile(read_grid(source, DataReport()), source), encodings=choice.options)
        ]
    tables = [replace(_profile(grid, source), opening=report.findings)]
    if b"<graphml" in source.data[:2_000]:
        nodes = replace(source, section="companies")
        table = replace(_profile(read_grid(nodes, DataReport()), nodes), role="companies")
        if table.amounts:
            tables.append(table)
    return tables


def _profile(grid: Grid, source: Source) -> TableProfile:
    """Decide whether a grid is a list or a matrix, and whether it has a header."""
    rows = header_candidates(grid, source)
    header = list_header(rows, PairLayout(SHARES))
    position, corner = find_corner(grid, rows)
    if header is None and (profile := _profile_without_labels(grid, rows, source)):
        return profile
    # A long list of ids has rows whose cells are all among its first column, as a header's are.
    squarish = len(grid) <= 20 * len(grid.columns) and position <= first_full_row(rows) + 3
    if corner is not None and squarish and header in (None, position):
        table = InputTable(grid, position, source, DataReport())
        across = {title.casefold() for title in table.header} & ColumnProfile(table, corner).values
        figures = [k for k, title in enumerate(table.header) if title.casefold() in across]
        numbered = position > first_full_row(rows) and any(map(unlabelled.is_figure, across))
        if len(across) > 1 and not numbered and any(map(table.is_numeric, figures[:20])):
            return TableProfile(table, "matrix", corner)
    first = rows[first_full_row(rows)]
    if header is None and any(
        unlabelled.is_figure(c) and not re.fullmatch(r"(19|20)\d\d", c) for c in first
    ):
        source = replace(source, header=False)
    return _list(grid, rows, header, source)


def _profile_without_labels(
    grid: Grid, rows: dict[int, list[str]], source: Source
) -> TableProfile | None:
    """The profile of a table that lacks its row labels or its header. `None` if it has them."""
    try:
        matrix = unlabelled.supply_labels(grid, rows, source, DataReport())
    except InputError:  # it has numbers for labels
        source = replace(source, header=False)
        with suppress(InputError):  # it is not square
            matrix = unlabelled.supply_labels(grid, rows, source, DataReport())
            if matrix and _has_empty_diagonal(matrix.table):
                return TableProfile(matrix.table, "bare")
        return _list(grid, rows, None, source)
    if matrix and _has_empty_diagonal(matrix.table):
        return TableProfile(matrix.table, "matrix")
    return None


def _has_empty_diagonal(table: InputTable) -> bool:
    """Whether most of the diagonal is empty, as it is not in a list that happens to be square."""
    places = range(min(table.size, table.width - 1, 20))
    filled = sum(bool(re.search("[1-9]", table.text(k, k + 1))) for k in places)
    return 3 * filled <= len(places)


def _list(
    grid: Grid, rows: dict[int, list[str]], header: int | None, source: Source
) -> TableProfile:
    return TableProfile(table_of(grid, rows, header, source, DataReport()), "list")


def _certain_role(table: TableProfile) -> str:
    """The role that its shape or its header leaves no doubt about, if any."""
    if table.shape != "list":
        return _link_role(table)
    if list_header({0: table.table.header}, PairLayout(SHARES)) is not None:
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


def _link_role(table: TableProfile) -> str:
    """Whether a table of links has loans or shares, by its headers and its file's name."""
    if table.shape == "list" and table.headed(LENDER + BORROWER):
        return "loans"
    if table.shape == "list" and table.headed(HOLDER + HELD):
        return "network"
    titles = table.table.header if table.shape == "list" else [table.table.header[table.corner]]
    words = [re.split(r"[/\\]", table.source.label)[-1], *titles]
    return "loans" if any(map(_LENDING.search, words)) else "network"


def _has_equity(table: TableProfile) -> bool:
    """Whether a column has companies' equity, or in a long table some rows do."""
    if any(EQUITY.search(c.title) and not _STAKE.search(c.title) for c in table.amounts):
        return True
    categories = (
        c for c in table.columns if not c.numeric and 5 * len(c.values) < table.table.size
    )
    return any(len(c.values) <= 200 and any(map(_ITEM.search, c.values)) for c in categories)


def _is_key(column: ColumnProfile) -> bool:
    """Whether nearly every row has a name of its own there."""
    may_label = column.may_name or column.period or column.position == 0
    rows = int(np.count_nonzero(~column.cells.empty))
    return may_label and len(column.values) >= 0.9 * rows
