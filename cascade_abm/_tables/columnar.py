"""Files whose columns have types: Parquet and Stata."""

import io
from collections.abc import Iterable
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from .. import _limits
from .grid import Cells, Grid, require_size
from .report import Report
from .source import Source


def read_parquet(source: Source, report: Report) -> Grid:
    from pyarrow import parquet

    file = parquet.ParquetFile(pa.BufferReader(source.data))
    about = file.metadata
    require_size(source.name, about.num_rows, about.num_columns)
    unpacked = sum(about.row_group(k).total_byte_size for k in range(about.num_row_groups))
    what = f"Bytes in {source.name}, unpacked"
    _limits.require_within(unpacked, _limits.FILE_BYTES, what, "Drop unused columns.")
    table = file.read()
    table.validate(full=True)
    # pandas stores row labels last, under a made-up name if they had none.
    index = (table.schema.pandas_metadata or {}).get("index_columns", [])
    for span in (entry for entry in index if isinstance(entry, dict)):  # stored as a range
        unlabelled = not any(
            pa.types.is_string(t) or pa.types.is_large_string(t) for t in table.schema.types
        )
        numbers = range(span["start"], span["stop"], span["step"])
        if (span["name"] or (unlabelled and table.num_rows == table.num_columns)) and len(
            numbers
        ) == table.num_rows:
            table = table.add_column(0, str(span["name"] or "__index_level_0__"), pa.array(numbers))
    order = sorted(range(table.num_columns), key=lambda k: table.field(k).name not in index)
    return _grid(table, order)


def read_stata(source: Source, report: Report) -> Grid:
    import pandas as pd

    def read(labelled: bool) -> Any:
        return pd.read_stata(io.BytesIO(source.data), convert_categoricals=labelled)

    try:
        frame = read(labelled=True)
    except ValueError:  # two values share a label, so the labels cannot stand for them
        frame = read(labelled=False)
    require_size(source.name, *frame.shape)
    for name in frame.select_dtypes("category"):  # some values may have a label, and others none
        frame[name] = frame[name].astype("string")
    return _grid(pa.Table.from_pandas(frame, preserve_index=False), range(frame.shape[1]))


def _grid(table: pa.Table, order: Iterable[int]) -> Grid:
    columns, typed = [], []
    for k in order:
        field = table.field(k)
        if pa.types.is_nested(field.type):
            continue
        header = pa.array(["" if field.name.startswith("__index_level_") else field.name])
        cells = pc.fill_null(_as_text(table.column(k)), "")
        columns.append(pa.concat_arrays([header, *cells.chunks]))
        numeric = pa.types.is_floating(field.type) or pa.types.is_decimal(field.type)
        typed.append(np.full(table.num_rows + 1, numeric))
    return Grid(columns, typed, first_row=0)


def _as_text(column: pa.ChunkedArray) -> Cells:
    """A whole number is written in full: as an id, 1.2345678901e+10 would match nothing."""
    text = column.cast(pa.string())
    if column.type != pa.float64():
        return text
    whole = pc.and_(pc.equal(pc.floor(column), column), pc.less(pc.abs(column), 2.0**53))
    digits = pc.if_else(whole, column, 0.0).cast(pa.int64()).cast(pa.string())
    return pc.if_else(whole, digits, text)
