"""A table's rows, searched and sorted. The browser is sent only the page that it shows."""

from __future__ import annotations

import tempfile
from functools import cached_property
from pathlib import Path

import numpy as np
import pandas as pd

from cascade_abm._economy.arrays import Ints
from cascade_abm._present.description import Table
from cascade_abm._tables.write import write_table


class Rows:
    """The search, the sorting and the download of one `Table`."""

    def __init__(self, table: Table, unit: str) -> None:
        self.table, self.unit = table, unit

    def search(self, query: str, column: int | None = None, descending: bool = False) -> Ints:
        """Return the positions of the rows that have every word of `query`, sorted by `column`."""
        rows = np.arange(len(self.table.frame))
        if column is not None:
            keys = _sort_keys(self._whole.iloc[:, column])
            rows = keys.sort_values(ascending=not descending, kind="stable").index.to_numpy()
        for word in query.casefold().split():
            texts = self._as_shown if any(map(str.isdigit, query)) else self._words
            rows = rows[np.array([word in texts[row] for row in rows.tolist()], dtype=bool)]
        return rows

    def csv(self, rows: Ints) -> bytes:
        """Write these rows as CSV, with every digit, and with no name that runs as a formula."""
        with tempfile.TemporaryDirectory() as folder:
            write_table(self._whole.iloc[rows], path := Path(folder, "table.csv"))
            return path.read_bytes()

    @cached_property
    def _whole(self) -> pd.DataFrame:
        return self.table.whole(self.unit)

    @cached_property
    def _words(self) -> list[str]:
        """The text of each row without its numbers, which are slow to write out."""
        columns = [k for k, column in enumerate(self.table.columns) if not column.numeric]
        cells = self._whole.iloc[:, columns].astype(object).to_numpy(na_value="")
        return [" ".join(map(str, row)).casefold() for row in cells.tolist()]

    @cached_property
    def _as_shown(self) -> list[str]:
        """The text of each row as it is on screen, for a query with digits."""
        cells = self.table.cells(self.unit, range(len(self.table.frame)))
        return [" ".join(cell.text for cell in row).casefold() for row in cells]


def _sort_keys(values: pd.Series) -> pd.Series:
    """Return keys that sort numbers as numbers, even in names, and text whatever its case."""
    numbers = pd.to_numeric(values, errors="coerce")
    if numbers.count() == values.count():
        return numbers
    return values.map(lambda value: str(value).casefold(), na_action="ignore")
