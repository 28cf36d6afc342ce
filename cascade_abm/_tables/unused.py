"""Columns that nothing asks for, but which show that the rows should not all be read together."""

from __future__ import annotations

import re
from collections.abc import Collection
from dataclasses import dataclass

import numpy as np

from .._economy.arrays import Ints, Mask
from .._text import listing, shorten
from . import totals
from .findings import Item
from .names import NameColumn, heading, normalised, where_value
from .periods import names_period
from .table import InputTable
from .toml_text import toml_key, toml_value

_SAMPLE = 200


@dataclass(frozen=True)
class UnusedColumns:
    """The columns of `table` that were not read, and that `where` does not mention."""

    table: InputTable
    columns: list[int]

    @staticmethod
    def of(table: InputTable, used: Collection[int | None]) -> UnusedColumns:
        free = (k for k in range(table.width) if k not in used and k not in table.where_columns)
        return UnusedColumns(table, [k for k in free if table.header[k]])

    def periods(self, *, by_heading: bool = False) -> list[int]:
        """The columns of years, quarters or dates.

        With `by_heading`, cells that are years are not enough: they may be years of founding.
        """
        if by_heading:
            return [k for k in self.columns if names_period(self.table.header[k])]
        return [k for k in self.columns if self.table.is_period(k)]

    def warn_of_periods(self, rows: Mask, *, by_heading: bool = False) -> None:
        """Warn if these rows cover several periods, which are being read as one."""
        table = self.table
        for k in self.periods(by_heading=by_heading):
            if len(values := distinct_values(table.names(k).take(rows))) > 1:
                item = Item(None, None, f"{table.header[k]} has {_first_few(values)}")
                fix = f"Choose one, as in {self._example(k, values)}, or list all that are meant."
                table.report.warn("several_periods_read_as_one", table.label, 1, [item], fix)

    def advice_on_repeats(self, row_numbers: Ints, groups: Ints) -> str:
        """Advice on a `where` that would tell repeated rows apart, or "" if there is none.

        The rows that have the same entry in `groups` repeat each other.
        """
        columns = self.distinguishing(row_numbers, groups)
        if not columns:
            return ""
        (column, values), others = columns[0], [self.table.header[k] for k, _ in columns[1:4]]
        text = (
            f"The column {self.table.header[column]} tells these rows apart ({_first_few(values)})"
        )
        text += f", as {'do' if others[1:] else 'does'} {listing(others)}." if others else "."
        if total := total_among(values):
            text += f" Rows marked {total!r} may be totals, which a sum would count twice."
        return f"{text} Choose rows with where, as in {self._example(column, values)}."

    def distinguishing(self, row_numbers: Ints, groups: Ints) -> list[tuple[int, list[str]]]:
        """The columns in which repeated rows differ, the most telling first, with their values."""
        table = self.table
        groups = np.unique(groups, return_inverse=True)[1]
        repeated = np.bincount(groups)[groups] > 1
        rows, groups = table.rows_numbered(row_numbers[repeated]), groups[repeated]
        before, ranked = len(np.unique(groups)), []
        for k in self.columns[:50]:
            names = table.names(k)
            variety = len(names.dictionary)
            after = len(np.unique(groups.astype(np.int64) * variety + names.codes[rows]))
            if after > before and is_category(table, k, variety):
                values = distinct_values(names.take(rows))
                plain = not (table.is_period(k) or total_among(values))
                ranked.append(((plain, -after, variety), k, values))
        return [(k, values) for _, k, values in sorted(ranked) if values]

    def _example(self, column: int, values: list[str]) -> str:
        """A `where` that chooses the latest period, or the total, or else the first value."""
        usual = max(values) if self.table.is_period(column) else total_among(values) or values[0]
        key, value = (
            toml_key(self.table.header[column]),
            toml_value(where_value(shorten(usual, 80))),
        )
        return f"{self.table.source.section}.where = {{ {key} = {value} }}"


def is_category(table: InputTable, column: int, variety: int) -> bool:
    """Whether a column with `variety` different values is a category, and no amount or id."""
    if table.is_period(column):
        return True
    few = 2 * variety <= table.size
    if table.is_numeric(column):
        values = table.readings([column], _SAMPLE).point.values
        return few and variety <= 100 and not np.nansum(values % 1)
    return few or (
        table.size <= 20 and not re.search(r"(id|no|ref)$", heading(table.header[column]))
    )


def distinct_values(names: NameColumn) -> list[str]:
    """The values that some row has, without the empty one."""
    cells = names.dictionary.take(np.unique(names.codes)).to_pylist()
    return list({normalised(cell): str(where_value(cell)) for cell in cells if cell}.values())


def total_among(values: list[str]) -> str | None:
    """The first of these values that is a word for a total."""
    return next((value for value in values if re.search(totals.LIKELY, value, re.I)), None)


def _first_few(values: list[str]) -> str:
    return listing([shorten(value, 30) for value in values[:5]] + values[5:], 5)
