"""Which decimal mark a table's numbers use."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from .._economy.arrays import Mask
from .grid import end_to_end
from .numbers import Readings, looks_grouped
from .report import Item

if TYPE_CHECKING:
    from .table import Table


def decimal_mark(
    table: Table, columns: Sequence[int], kept: Mask, both: Readings, largest: float
) -> str:
    """Go by the `kept` cells of these columns, then by `largest`, then by the other columns."""
    if both.point is both.comma:
        return "."
    points, commas, torn = both.only(".") & kept, both.only(",") & kept, both.torn & kept
    section = table.source.section

    def example(cells: Mask) -> tuple[int, str]:
        k, row = divmod(int(np.argmax(cells)), table.size)
        return table.row_number(row), table.text(row, columns[k])

    if points.any() and commas.any():
        items = [Item(row, None, text) for row, text in (example(points), example(commas))]
        mend = "Use one decimal mark throughout."
        table.report.problem("both_decimal_points_and_decimal_commas", table.label, 2, items, mend)
        return "." if points.sum() >= commas.sum() else ","
    if points.any() or commas.any() or not torn.any():
        return "," if commas.any() else "."
    possible = [
        mark
        for mark, read in ((".", both.point), (",", both.comma))
        if (np.abs(read.values[torn]) <= np.where(read.percent[torn], 100, largest)).all()
    ]
    if len(possible) == 1:
        return possible[0]
    cells = end_to_end([table.cells(k) for k in columns]).filter(pa.array(kept))
    possible = list(proofs := _marks_elsewhere(table, columns))
    if len(possible) == 1 and not (possible == ["."] and looks_grouped(cells)):
        if (possible[0], table.grid.delimiter) != (".", ","):
            row, text = example(torn)
            said = f'{text} has the decimal mark "{possible[0]}", as under {proofs[possible[0]]}'
            table.report.note("read_as_in_another_column", table.label, 1, [Item(row, None, said)])
        return possible[0]
    has_comma = pc.any(pc.match_substring(cells, ",")).as_py()
    row, text = example(torn)
    first = int(np.argmax(torn))
    point, comma = (f"{read.values[first]:.12g}" for read in (both.point, both.comma))
    if table.grid.delimiter in (",", " ") and not (has_comma or possible or looks_grouped(cells)):
        said = f'{text} is {point}; for {comma}, set {section}.decimal = ","'
        table.report.note("read_with_a_decimal_point", table.label, 1, [Item(row, None, said)])
        return "."  # what every program writes
    table.report.problem(
        "ambiguous_number",
        table.label,
        1,
        [Item(row, None, f"{text} could be {point} or {comma}, and no other cell tells which")],
        f'Set {section}.decimal = "." for the first, or "," for the second.',
    )
    return "." if both.point.values[first] < both.comma.values[first] else ","


def _marks_elsewhere(table: Table, columns: Sequence[int]) -> dict[str, str]:
    """The decimal marks that the table's other columns of numbers prove, and which does."""
    marks: dict[str, str] = {}
    for column in set(range(1, min(table.width, 50))) - set(columns):
        both = table.readings([column], 500)
        if table.is_numeric(column):
            marks |= {mark: table.header[column] for mark in ".," if both.only(mark).any()}
    return marks
