"""What Parquet and Stata share: columns that have types, and nulls."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ..grid import Cells, Grid, concatenated


@dataclass(frozen=True)
class TypedColumn:
    """One column of a file that stores its values' type."""

    title: str
    values: pa.ChunkedArray
    labels: Cells | None = None
    """What is shown in place of the values, if anything."""


def grid_of_columns(columns: Sequence[TypedColumn]) -> Grid:
    """A grid whose first row has the titles. A null is shown as an empty cell, but stays a null."""
    shown, typed, stored = [], [], {}
    for k, column in enumerate(columns):
        title, text = pa.array([column.title], pa.string()), as_text(column.values)
        if text.null_count or column.labels is not None:
            stored[k] = concatenated([title, text])
        cells = pc.fill_null(text if column.labels is None else column.labels, "")
        shown.append(concatenated([title, cells]).combine_chunks())
        kind = column.values.type
        typed.append(
            np.full(len(text) + 1, pa.types.is_floating(kind) or pa.types.is_decimal(kind))
        )
    return Grid(shown, typed, first_row=0, stored=stored)


def as_text(column: pa.ChunkedArray) -> Cells:
    """The values as text, with a null for NaN.

    A whole number is written in full: as an id, 1.2345678901e+10 would match nothing.
    """
    if column.type in (pa.float32(), pa.float64()) and pc.any(nan := pc.is_nan(column)).as_py():
        column = pc.if_else(nan, None, column)
    text = column.cast(pa.string())
    if column.type != pa.float64():
        return text
    whole = pc.and_(pc.equal(pc.floor(column), column), pc.less(pc.abs(column), 2.0**53))
    digits = pc.if_else(whole, column, 0.0).cast(pa.int64()).cast(pa.string())
    return pc.if_else(whole, digits, text)
