"""A file's cells as text, before anything is known of headers or numbers."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import zip_longest
from typing import Any, TypeAlias

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from .. import _limits
from .._economy.arrays import Ints, Mask

Cells: TypeAlias = Any
"""An Arrow array of text, chunked or not."""
UNCOMPUTED = "is a formula with no saved result"
"""Follows the name of a workbook's cell, in place of its value."""
OTHER_ERROR = "#ERROR!"
"""Stands for an error that has none of Excel's names."""
ERRORS = (
    *("#N/A", "#REF!", "#NAME?", "#VALUE!", "#DIV/0!", "#NULL!", "#NUM!", "#SPILL!", "#CALC!"),
    OTHER_ERROR,
)


@dataclass(frozen=True)
class Grid:
    """All the cells of one sheet or file as text, stored by column."""

    columns: list[Cells]
    typed: list[Mask] | None = None
    """Which cells the file itself stores as numbers, so that their text is never ambiguous."""
    lengths: Ints | None = None
    """For delimited text, how many cells each line really has."""
    delimiter: str | None = None
    first_row: int = 1
    """The number by which users know the first row."""
    shows_percent: bool = True
    """False for a format in which a bare 0.125 under a header with % is asked about."""
    stored: Mapping[int, Cells] = field(default_factory=dict)
    """The values of each column that shows something else: a label for a number, or an empty cell
    for a null. Names are read from what is shown, and numbers from these."""

    def __len__(self) -> int:
        return len(self.columns[0]) if self.columns else 0

    def rows(self, positions: Any) -> list[list[str]]:
        """The rows at these positions, as stripped text."""
        chosen = np.asarray(positions, dtype=np.int64)
        if len(chosen) < 200:  # `take` would first join a long column's chunks
            columns = [[column[k].as_py() for k in chosen.tolist()] for column in self.columns]
        else:
            columns = [column.take(chosen).to_pylist() for column in self.columns]
        return [[cell.strip() for cell in row] for row in zip(*columns, strict=True)]

    def take(self, rows: slice | Ints) -> Grid:
        def cut(column: Cells) -> Cells:
            return column[rows] if isinstance(rows, slice) else column.take(rows)

        return replace(
            self,
            columns=[cut(column) for column in self.columns],
            typed=self.typed and [flags[rows] for flags in self.typed],
            lengths=None if self.lengths is None else self.lengths[rows],
            stored={k: cut(column) for k, column in self.stored.items()},
        )

    def values(self, column: int) -> Cells:
        """The cells from which a column's numbers are read, with their nulls."""
        return self.stored.get(column, self.columns[column])

    def is_null(self, column: int) -> Mask:
        return np.asarray(self.values(column).is_null(), dtype=bool)

    def matches(self, column: int, pattern: str) -> Mask:
        """Which cells of a column match a regular expression."""
        return np.asarray(pc.match_substring_regex(self.columns[column], pattern), dtype=bool)

    def is_empty(self, column: int) -> Mask:
        return self.matches(column, r"^[\s\pZ]*$")


class NumberText(str):
    """Text that stands for a number that the file stored as one."""


_NUMBERS = {int, float, NumberText}


def cell_text(value: Any) -> str:
    if type(value) is float and value.is_integer() and abs(value) < 2**53:
        return str(int(value))
    return "" if value is None else str(value)


def typed_grid(rows: Sequence[Sequence[Any]], name: str, first_row: int = 1) -> Grid:
    """A grid from rows whose cells are text, numbers or `None`. `name` is for messages."""
    width = max(map(len, rows), default=0)
    require_size(name, len(rows), width)
    columns, typed = [], []
    for k in range(width):
        cells = [row[k] if k < len(row) else None for row in rows]
        texts = [cell if type(cell) is str else cell_text(cell) for cell in cells]
        columns.append(pa.array(texts, pa.string()))
        typed.append(np.array([type(cell) in _NUMBERS for cell in cells], dtype=bool))
    return Grid(columns, typed, first_row=first_row)


def columns_of(rows: Sequence[Sequence[str]], name: str, width: int = 0) -> list[Cells]:
    """Rows of any length as columns, padded with empty cells."""
    width = max(width, max(map(len, rows), default=0))
    require_size(name, len(rows), width)
    columns = [pa.array(column, pa.string()) for column in zip_longest(*rows, fillvalue="")]
    return columns + [pa.array([""] * len(rows), pa.string())] * (width - len(columns))


def concatenated(columns: Sequence[Cells]) -> Cells:
    """The cells of these columns, one column after another, without copying them."""
    chunks = [chunk for column in columns for chunk in getattr(column, "chunks", [column])]
    return pa.chunked_array(chunks, pa.string())


def require_size(name: str, rows: int, columns: int) -> None:
    """Refuse a table that is too large to read."""
    _limits.require_within(rows, _limits.ROWS, f"Rows in {name}", "Drop the smallest holdings.")
    fix = "Give the holdings as a list, with columns holder, held and share."
    _limits.require_within(columns, _limits.COLUMNS, f"Columns in {name}", fix)
    _limits.require_within(
        rows * columns, _limits.CELLS, f"Cells in {name}", "Drop unused columns."
    )
