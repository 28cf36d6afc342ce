"""A table's rows as CSV: the text that pandas would write, several times sooner."""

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
    needed = any(mark in text for mark in ',"\r\n')
    return '"' + text.replace('"', '""') + '"' if needed else text


def _cells(column: pd.Series) -> pa.Array:
    if column.dtype == np.float64:
        return _numbers(column.to_numpy())
    if column.dtype == object:  # or 1, 1.0 and True would count as one value
        column = column.map(str, na_action="ignore")
    codes, distinct = pd.factorize(column)
    texts = pa.array([quoted(str(value)) for value in distinct], pa.string())
    return texts.take(pa.array(codes, mask=codes < 0))


def _numbers(values: Floats) -> pa.Array:
    """As `repr`. Arrow finds the same digits, but drops a ".0" and has its own exponents."""
    texts = pa.array(values, from_pandas=True).cast(pa.string())
    whole = compute.binary_join_element_wise(texts, ".0", "")
    texts = compute.if_else(values == np.trunc(values), whole, texts)
    size = np.abs(values)
    extreme = (size >= 1e10) | ((size > 0) & (size < 1e-4))
    exact = pa.array(map(repr, values[extreme].tolist()), pa.string())
    return compute.replace_with_mask(texts, extreme, exact)
