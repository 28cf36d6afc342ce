"""A table's rows as CSV: the very text that `DataFrame.to_csv` writes, five times as fast.

Arrow's own writer is faster still, but users' programs would notice it: it writes `true` for
`True`, quotes all text, and writes 2.0 as 2, so that a column of amounts may be read as integers.
"""

import os
from collections.abc import Iterator

import numpy as np
import pandas as pd
import pyarrow as pa
from pyarrow import compute

from .._economy.arrays import Floats

_ROWS_AT_ONCE = 250_000


def csv_lines(table: pd.DataFrame) -> Iterator[str]:
    """Blocks of whole lines, without the header."""
    for start in range(0, len(table), _ROWS_AT_ONCE):
        block = table.iloc[start : start + _ROWS_AT_ONCE]
        cells = [_cells(column) for _, column in block.items()]
        lines = compute.binary_join_element_wise(*cells, ",", null_handling="replace")
        yield os.linesep.join(lines.to_pylist()) + os.linesep


def quoted(text: str) -> str:
    """Text as a CSV cell: in quotation marks only if it needs them."""
    needed = any(mark in text for mark in ',"\r\n')
    return '"' + text.replace('"', '""') + '"' if needed else text


def _cells(column: pd.Series) -> pa.Array:
    """A column as CSV cells, with a null for a missing value. Each value is converted once."""
    if column.dtype == np.float64:
        return _numbers(column.to_numpy())
    if column.dtype == object:  # or 1, 1.0 and True would count as one value
        column = column.map(str, na_action="ignore")
    codes, distinct = pd.factorize(column)
    texts = pa.array([quoted(str(value)) for value in distinct], pa.string())
    return texts.take(pa.array(codes, mask=codes < 0))


def _numbers(values: Floats) -> pa.Array:
    """Floats as `repr` writes them.

    Arrow finds the same digits, but drops a ".0" and has its own exponents.
    """
    texts = pa.array(values, from_pandas=True).cast(pa.string())
    whole = compute.binary_join_element_wise(texts, ".0", "")
    texts = compute.if_else(values == np.trunc(values), whole, texts)
    size = np.abs(values)
    extreme = (size >= 1e10) | ((size > 0) & (size < 1e-4))
    exact = pa.array(map(repr, values[extreme].tolist()), pa.string())
    return compute.replace_with_mask(texts, extreme, exact)
