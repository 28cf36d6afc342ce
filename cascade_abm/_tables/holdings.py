"""Read a table of holdings, whichever way it is laid out."""

from __future__ import annotations

from .._errors import InputError
from .formats import read_grid
from .lists import read_list
from .matrix import find_corner, read_matrix
from .names import heading
from .pairs import Layout, Pairs
from .report import Report
from .source import Source
from .table import Table, fullest, header_with, top_rows


def read_pairs(source: Source, layout: Layout, report: Report) -> Pairs:
    grid = read_grid(source, report)
    rows = top_rows(grid, source)
    first, second = (
        {heading(name) for name in ([given] if given else default)}
        for given, default in zip(layout.given, layout.defaults, strict=True)
    )
    header = header_with(rows, lambda cells: bool(cells & first and cells & second))
    if header is not None or any(layout.given) or source.section != "network":
        table = Table(grid, fullest(rows) if header is None else header, source, report)
        return read_list(table, layout)
    header, corner = find_corner(grid, rows)
    table = Table(grid, header, source, report)
    if layout.rows is not None:
        return read_matrix(table, corner or 0, layout)
    ways = 'set network.rows = "holders" if each row holds the columns, else "held"'
    if corner is not None:
        raise InputError(f"{table.label} is a matrix, and a wrong guess would be silent: {ways}.")
    raise InputError(
        f"{table.label} has no columns named holder and held. If it is a list, set network.holder "
        f"and network.held to two of {table.choices()}. If it is a matrix, {ways}."
    )
