"""Columns that nothing asks for, but which show that the rows should not all be read together."""

from __future__ import annotations

import re
from collections.abc import Collection
from dataclasses import dataclass

import numpy as np

from .._economy.arrays import Ints, Mask
from .._text import listing, shorten
from . import totals
from .names import Names, as_read, as_value, heading
from .periods import names_period
from .report import Item
from .rows import example
from .table import Table

_SAMPLE = 200


@dataclass(frozen=True)
class Unused:
    """The columns of `table` that were not read, and that `where` does not mention."""

    table: Table
    columns: list[int]

    @staticmethod
    def of(table: Table, used: Collection[int | None]) -> Unused:
        free = (k for k in range(table.width) if k not in used and k not in table.chosen_by)
        return Unused(table, [k for k in free if table.header[k]])

    def periods(self, *, by_heading: bool = False) -> list[int]:
        """With `by_heading`, years alone are not enough: they may be years of founding."""
        if by_heading:
            return [k for k in self.columns if names_period(self.table.header[k])]
        return [k for k in self.columns if self.table.is_period(k)]

    def warn_of_periods(self, rows: Mask, *, by_heading: bool = False) -> None:
        table = self.table
        for k in self.periods(by_heading=by_heading):
            if len(values := distinct(table.names(k).take(rows))) > 1:
                item = Item(None, None, f"{table.header[k]} has {_some(values)}")
                mend = f"Choose one, as in {self._example(k, values)}, or list all that are meant."
                table.report.warn("several_periods_read_as_one", table.label, 1, [item], mend)

    def advice_on(self, row_numbers: Ints, groups: Ints) -> str:
        """How `where` would tell apart the rows that share a number in `groups`, if it would."""
        found = self.telling_apart(row_numbers, groups)
        if not found:
            return ""
        (column, values), others = found[0], [self.table.header[k] for k, _ in found[1:4]]
        text = f"The column {self.table.header[column]} tells these rows apart ({_some(values)})"
        text += f", as {'do' if others[1:] else 'does'} {listing(others)}." if others else "."
        if total := total_among(values):
            text += f" Rows marked {total!r} may be totals, which a sum would count twice."
        return f"{text} Choose rows with where, as in {self._example(column, values)}."

    def telling_apart(self, row_numbers: Ints, groups: Ints) -> list[tuple[int, list[str]]]:
        """The columns in which repeated rows differ, the most telling first, with their values."""
        table = self.table
        groups = np.unique(groups, return_inverse=True)[1]
        repeated = np.bincount(groups)[groups] > 1
        rows, groups = table.rows_numbered(row_numbers[repeated]), groups[repeated]
        before, ranked = len(np.unique(groups)), []
        for k in self.columns[:50]:
            names = table.names(k)
            kinds = len(names.dictionary)
            after = len(np.unique(groups.astype(np.int64) * kinds + names.codes[rows]))
            if after > before and is_category(table, k, kinds):
                values = distinct(names.take(rows))
                plain = not (table.is_period(k) or total_among(values))
                ranked.append(((plain, -after, kinds), k, values))
        return [(k, values) for _, k, values in sorted(ranked) if values]

    def _example(self, column: int, values: list[str]) -> str:
        usual = max(values) if self.table.is_period(column) else total_among(values) or values[0]
        return example(self.table.source.section, self.table.header[column], usual)


def is_category(table: Table, column: int, kinds: int) -> bool:
    """Whether a column with so many different values sorts rows, as amounts and ids do not."""
    if table.is_period(column):
        return True
    few = 2 * kinds <= table.size
    if table.is_numeric(column):
        values = table.readings([column], _SAMPLE).point.values
        return few and kinds <= 100 and not np.nansum(values % 1)
    return few or (
        table.size <= 20 and not re.search(r"(id|no|ref)$", heading(table.header[column]))
    )


def distinct(names: Names) -> list[str]:
    """The values that some row has, without the empty one."""
    cells = names.dictionary.take(np.unique(names.codes)).to_pylist()
    return list({as_read(cell): str(as_value(cell)) for cell in cells if cell}.values())


def total_among(values: list[str]) -> str | None:
    return next((value for value in values if re.search(totals.LIKELY, value, re.I)), None)


def _some(values: list[str]) -> str:
    return listing([shorten(value, 30) for value in values[:5]] + values[5:], 5)
