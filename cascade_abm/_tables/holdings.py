"""Read a table of holdings or loans, whichever way it is laid out."""

from __future__ import annotations

from dataclasses import replace

from .._errors import InputError
from . import bare
from .formats import read_grid
from .grid import Grid
from .lists import read_list
from .matrix import find_corner, read_matrix
from .names import heading
from .pairs import EITHER, Layout, Pairs
from .report import Item, Report
from .source import Source
from .table import Table, header_with, table_of, top_rows


def read_pairs(source: Source, layout: Layout, report: Report) -> Pairs:
    grid = read_grid(source, report)
    rows = top_rows(grid, source)
    header = list_header(rows, layout) if source.header is not False else None
    position, corner = find_corner(grid, rows) if header is None or layout.rows else (0, None)
    if layout.rows and corner is not None and position == header:
        header = None  # a matrix of companies with names such as Parent and Subsidiary
    if header is not None or any(layout.given) or layout.kind.rows is None:
        table = table_of(grid, rows, header, source, report)
        return read_list(_with_first_row(table, grid, layout), layout)
    if layout.rows is None:
        raise _no_direction(table_of(grid, rows, None, source, report), layout)
    if (framed := bare.framed(grid, rows, source, report)) is not None:
        return replace(read_matrix(framed.table, 0, layout), numbered=framed.numbered)
    return read_matrix(Table(grid, position, source, report), corner or 0, layout)


def list_header(rows: dict[int, list[str]], layout: Layout) -> int | None:
    """The row that names a list's two sides."""
    first, second = (
        {heading(name) for name in ([given] if given else usual)}
        for given, usual in zip(layout.given, layout.kind.headings, strict=True)
    )
    header = header_with(rows, lambda cells: bool(cells & first and cells & second))
    if header is None and not layout.rows:
        return header_with(rows, lambda c: bool(c & (first | second) and c.intersection(EITHER)))
    return header


def _with_first_row(table: Table, grid: Grid, layout: Layout) -> Table:
    """The table with its header as a row too, if that is plainly a row like the others."""
    source = table.source
    if source.header is not None or not all(layout.given):
        return table
    sides = [table.find(str(name)) for name in layout.given]
    figures = [k for k, cell in enumerate(table.header) if bare.is_figure(cell) and k not in sides]
    if sides[0] is None or sides[1] is None or not figures:
        return table
    if layout.value is not None and table.find(layout.value) not in figures:
        return table
    titles = [table.header[sides[0]], table.header[sides[1]]]
    first, second = table.names(sides[0]), table.names(sides[1])
    again = first.equal_to(titles[0]) & second.equal_to(titles[1])  # a header on every page
    recurs = any((names.equal_to(t) & ~again).any() for names in (first, second) for t in titles)
    if not recurs and all(len(table.header[k]) == 4 and table.header[k].isdigit() for k in figures):
        return table  # a column for each year
    keys = [
        f"{key} = {k + 1}" for key, k in zip(layout.kind.keys, sides, strict=True) if k is not None
    ]
    mend = (
        f"With no header, set {source.section}.header = false, {keys[0]} and {keys[1]}. "
        f"If it is one, set {source.section}.header = true."
    )
    item = Item(table.header_row, None, " | ".join(filter(None, table.header)))
    if not recurs:
        table.report.warn("a_header_that_looks_like_data", table.label, 1, [item], mend)
        return table
    table.report.warn("no_header_so_the_first_row_is_read_too", table.label, 1, [item], mend)
    return Table(grid, table.header_row - grid.first_row, source, table.report, table.header)


def _no_direction(table: Table, layout: Layout) -> InputError:
    section, kind = table.source.section, layout.kind
    assert kind.rows is not None
    text = (
        f"{table.label} does not say who {kind.verb} whom, and a wrong guess would be silent. "
        f'If it is a matrix, set {section}.rows = "{kind.rows[0]}" if each row {kind.verb} the '
        f'columns, else "{kind.rows[1]}". If it is a list, set {section}.{kind.keys[0]} and '
        f"{section}.{kind.keys[1]} to two of "
    )
    if table.source.header is None and any(map(bare.is_figure, table.header)):
        return InputError(
            f"{text}its columns. It begins {table.choices(last='and')}: if that is no header, set "
            f"{section}.header = false, and the columns are 1, 2, 3."
        )
    return InputError(f"{text}{table.choices()}.")
