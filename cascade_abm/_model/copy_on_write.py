"""A sparse matrix of shares that can be traded without touching the original."""

from typing import Any

import numpy as np
from scipy import sparse

from .._economy.arrays import Floats, Ints, Mask, Matrix, entry_rows, frozen, with_data
from .._economy.ownership import ROUNDING


class CopyOnWriteMatrix:
    """Shares the economy's matrix until the first change, then updates its own copy in place."""

    def __init__(self, matrix: Matrix) -> None:
        self.matrix = matrix
        self._data: Floats | None = None
        self._keys: Ints | None = None
        self._rows: Ints | None = None

    def __getstate__(self) -> dict[str, Any]:
        """In a copy, `_data` would no longer be the memory that the matrix reads."""
        return vars(self) | {"_data": None}

    def snapshot(self) -> Matrix:
        """The matrix as it is now, safe from later changes."""
        self._data = None
        return self.matrix

    def lookup(self, rows: Ints, columns: Ints) -> Floats:
        positions, found = self._find(rows, columns)
        values = np.zeros(len(rows))
        values[found] = self.matrix.data[positions[found]]
        return values

    def add(self, rows: Ints, columns: Ints, changes: Floats) -> None:
        positions, found = self._find(rows, columns)
        if not found.all():
            self._make_room(rows[~found], columns[~found])
            positions, _ = self._find(rows, columns)
        data = self._writable()
        np.add.at(data, positions, changes)
        # Selling all of a holding in several pieces must leave none, not a speck either side of 0.
        data[positions[data[positions] <= ROUNDING * np.abs(changes)]] = 0

    def scale_rows(self, factors: Floats) -> None:
        if self._rows is None:
            self._rows = entry_rows(self.matrix)
        data = self._writable()
        data *= factors[self._rows]

    def _writable(self) -> Floats:
        if self._data is None:
            self._data = self.matrix.data.copy()
            self.matrix = with_data(self.matrix, frozen(self._data.view()))
            self.matrix.data = frozen(self._data.view())  # SciPy may have copied it
        return self._data

    def _find(self, rows: Ints, columns: Ints) -> tuple[Ints, Mask]:
        width = self.matrix.shape[1]
        if self._keys is None:
            last = np.iinfo(np.intp).max
            self._keys = np.append(entry_rows(self.matrix) * width + self.matrix.indices, last)
        wanted = rows * width + columns
        positions = np.searchsorted(self._keys, wanted)
        return positions, self._keys[positions] == wanted

    def _make_room(self, rows: Ints, columns: Ints) -> None:
        old = self.matrix
        rows, columns = np.unique(np.stack([rows, columns]), axis=1)
        positions, _ = self._find(rows, columns)
        added = np.searchsorted(rows, np.arange(old.shape[0] + 1)).astype(np.int32)
        parts = np.insert(old.data, positions, 0.0), np.insert(old.indices, positions, columns)
        self.matrix = sparse.csr_array((*parts, old.indptr + added), shape=old.shape)
        self._data = self._keys = self._rows = None
