"""Read a table of holdings, whichever way it is laid out."""

from __future__ import annotations

from .._errors import InputError
from .formats import read_grid
from .lists import read_list
from .matrix import find_corner, read_matrix
from .names import heading
from .pairs import EITHER, Layout, Pairs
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
    position, corner = find_corner(grid, rows) if header is None or layout.rows else (0, None)
    if header is None and not layout.rows:
        header = header_with(rows, lambda c: bool(c & (first | second) and c.intersection(EITHER)))
    if layout.rows and corner is not None and position == header:
        header = None  # a matrix of companies with names such as Parent and Subsidiary
    if header is not None or any(layout.given) or source.section != "network":
        table = Table(grid, fullest(rows) if header is None else header, source, report)
        return read_list(table, layout)
    if layout.rows is not None:
        return read_matrix(Table(grid, position, source, report), corner or 0, layout)
    raise InputError(
        f"{source.label} does not say who holds whom, and a wrong guess would be silent. If it is "
        'a matrix, set network.rows = "holders" if each row holds the columns, else "held". If it '
        "is a list, set network.holder and network.held to two of "
        f"{Table(grid, fullest(rows), source, report).choices()}."
    )
