"""Which decimal mark a table's numbers use."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from .._economy.arrays import Mask
from .findings import Item
from .grid import concatenated
from .numbers import DecimalReadings, looks_grouped

if TYPE_CHECKING:
    from .table import InputTable


def decimal_mark(
    table: InputTable, columns: Sequence[int], kept: Mask, readings: DecimalReadings, largest: float
) -> str:
    """Decide whether these columns use "." or ",", and report any doubt.

    The evidence is, in order: a `kept` cell that makes sense with only one mark; a value that would
    exceed `largest` with the other; and the table's other columns. `kept` and `readings` have an
    entry per cell, one column after another.
    """
    if readings.point is readings.comma:
        return "."
    points, commas, ambiguous = (
        readings.only(".") & kept,
        readings.only(",") & kept,
        readings.ambiguous & kept,
    )
    section = table.source.section

    def example(cells: Mask) -> tuple[int, str]:
        k, row = divmod(int(np.argmax(cells)), table.size)
        return table.row_number(row), table.text(row, columns[k])

    if points.any() and commas.any():
        items = [Item(row, None, text) for row, text in (example(points), example(commas))]
        fix = "Use one decimal mark throughout."
        table.report.problem("both_decimal_points_and_decimal_commas", table.label, 2, items, fix)
        return "." if points.sum() >= commas.sum() else ","
    if points.any() or commas.any() or not ambiguous.any():
        return "," if commas.any() else "."
    possible = [
        mark
        for mark, numbers in ((".", readings.point), (",", readings.comma))
        if (
            np.abs(numbers.values[ambiguous]) <= np.where(numbers.percent[ambiguous], 100, largest)
        ).all()
    ]
    if len(possible) == 1:
        return possible[0]
    cells = concatenated([table.cells(k) for k in columns]).filter(pa.array(kept))
    possible = list(proofs := _marks_elsewhere(table, columns))
    if len(possible) == 1 and not (possible == ["."] and looks_grouped(cells)):
        if (possible[0], table.grid.delimiter) != (".", ","):
            row, text = example(ambiguous)
            message = f'{text} has the decimal mark "{possible[0]}", as under {proofs[possible[0]]}'
            table.report.note(
                "read_as_in_another_column", table.label, 1, [Item(row, None, message)]
            )
        return possible[0]
    has_comma = pc.any(pc.match_substring(cells, ",")).as_py()
    row, text = example(ambiguous)
    first = int(np.argmax(ambiguous))
    point, comma = (f"{numbers.values[first]:.12g}" for numbers in (readings.point, readings.comma))
    if table.grid.delimiter in (",", " ") and not (has_comma or possible or looks_grouped(cells)):
        message = f'{text} is {point}; for {comma}, set {section}.decimal = ","'
        table.report.note("read_with_a_decimal_point", table.label, 1, [Item(row, None, message)])
        return "."  # what every program writes
    table.report.problem(
        "ambiguous_number",
        table.label,
        1,
        [Item(row, None, f"{text} could be {point} or {comma}, and no other cell tells which")],
        f'Set {section}.decimal = "." for the first, or "," for the second.',
    )
    return "." if readings.point.values[first] < readings.comma.values[first] else ","


def _marks_elsewhere(table: InputTable, columns: Sequence[int]) -> dict[str, str]:
    """The decimal marks that the table's other columns of numbers prove, and which does."""
    marks: dict[str, str] = {}
    for column in set(range(1, min(table.width, 50))) - set(columns):
        readings = table.readings([column], 500)
        if table.is_numeric(column):
            marks |= {mark: table.header[column] for mark in ".," if readings.only(mark).any()}
    return marks
