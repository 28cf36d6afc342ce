"""Numbers that have labels, as Stata's may: which of the two a cell's value is read from."""

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from .._economy.arrays import Ints, Mask
from .codes import band_ends
from .grid import Cells, Grid
from .names import NameColumn, tidy
from .numbers import parse_numbers
from .source import Source


def values_to_read(grid: Grid, column: int, most: int | None = None) -> Cells:
    """A column's stored values, except where the label is itself a number or a band."""
    values = grid.values(column)[:most]
    rows, labels = _labelled(grid, column, most)
    if not len(rows):
        return values
    from_label = np.zeros(len(values), dtype=bool)
    from_label[rows] = _states_value(labels)
    return pc.if_else(pa.array(from_label), grid.columns[column][:most], values)


def labelled_numbers(grid: Grid, column: int, source: Source, most: int | None = None) -> Mask:
    """The rows whose number is read although they show a word, for which `codes` has no value."""
    rows, labels = _labelled(grid, column, most)
    coded = {tidy(code).casefold() for code in source.codes or ()}
    has_code = np.array([label.casefold() in coded for label in labels.distinct], dtype=bool)
    flags = np.zeros(len(grid.columns[column][:most]), dtype=bool)
    flags[rows] = ~has_code[labels.codes] & ~_states_value(labels)
    return flags


def _labelled(grid: Grid, column: int, most: int | None) -> tuple[Ints, NameColumn]:
    """The rows that show a label in place of their value, and those labels."""
    shown = grid.columns[column][:most]
    differs = pc.fill_null(pc.not_equal(shown, grid.values(column)[:most]), False)
    rows = np.flatnonzero(np.asarray(differs, dtype=bool))
    return rows, NameColumn.of(shown.take(rows))


def _states_value(labels: NameColumn) -> Mask:
    """The rows whose label is a number, such as 50%, or a band."""
    bands = np.array([band_ends(label) is not None for label in labels.distinct], dtype=bool)
    result: Mask = (parse_numbers(labels.dictionary, None).is_number | bands)[labels.codes]
    return result
