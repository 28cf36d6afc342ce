"""A Parquet file, with the row labels and periods that pandas stores in it."""

import json
import re
from uuid import UUID

import pyarrow as pa

from ... import _limits
from ..findings import DataReport, Item
from ..grid import Grid, require_size
from ..source import Source
from .columnar import TypedColumn, grid_of_columns


def read_parquet(source: Source, report: DataReport) -> Grid:
    from pyarrow import parquet

    file = parquet.ParquetFile(pa.BufferReader(source.data))
    about = file.metadata
    require_size(source.name, about.num_rows, about.num_columns)
    unpacked = sum(about.row_group(k).total_byte_size for k in range(about.num_row_groups))
    what = f"Bytes in {source.name}, unpacked"
    _limits.require_within(unpacked, _limits.FILE_BYTES, what, "Drop unused columns.")
    table = file.read()
    table.validate(full=True)
    table = _with_row_labels_first(table)
    columns, skipped = [], []
    for field, values in zip(table.schema, table.columns, strict=True):
        title = "" if field.name.startswith("__index_level_") else field.name
        if (plain := _plain_values(field, values)) is None:
            skipped.append(Item(None, None, title))
        else:
            columns.append(TypedColumn(title, plain))
    report.note("skipped_as_neither_text_nor_numbers", source.label, len(skipped), skipped)
    return grid_of_columns(columns)


def _with_row_labels_first(table: pa.Table) -> pa.Table:
    """pandas stores row labels last, under a made-up name if they had none, or else as a range."""
    index = (table.schema.pandas_metadata or {}).get("index_columns", [])
    for span in (entry for entry in index if isinstance(entry, dict)):
        has_text = any(kind in (pa.string(), pa.large_string()) for kind in table.schema.types)
        numbered = all(name.isdecimal() for name in table.column_names)
        bare_matrix = numbered and not has_text and table.num_rows == table.num_columns
        numbers = range(span["start"], span["stop"], span["step"])
        if (span["name"] or bare_matrix) and len(numbers) == table.num_rows:
            table = table.add_column(0, str(span["name"] or "__index_level_0__"), pa.array(numbers))
    return table.select(
        sorted(range(table.num_columns), key=lambda k: table.field(k).name not in index)
    )


def _plain_values(field: pa.Field, values: pa.ChunkedArray) -> pa.ChunkedArray | None:
    """A column as numbers or text. `None` if it is neither, as with lists or raw bytes."""
    extension, details = _extension(field)
    if isinstance(values.type, pa.BaseExtensionType):
        values = pa.chunked_array(
            [part.storage for part in values.chunks], values.type.storage_type
        )
    if extension == "pandas.period":
        return _periods(values, json.loads(details)["freq"])
    if extension == "arrow.uuid":
        ids = [raw and str(UUID(bytes=raw)) for raw in values.to_pylist()]
        return pa.chunked_array([ids], pa.string())
    if pa.types.is_floating(values.type) or pa.types.is_decimal(values.type):
        return values
    try:
        return values.cast(pa.string())
    except (pa.ArrowInvalid, pa.ArrowNotImplementedError):
        return None


def _extension(field: pa.Field) -> tuple[str, bytes]:
    """The name and details of a column's extension type, which Arrow may or may not know."""
    if isinstance(field.type, pa.ExtensionType):
        return field.type.extension_name, field.type.__arrow_ext_serialize__()
    if isinstance(field.type, pa.BaseExtensionType):
        return field.type.extension_name, b""
    about = field.metadata or {}
    name = about.get(b"ARROW:extension:name", b"").decode()
    return name, about.get(b"ARROW:extension:metadata", b"")


def _periods(ordinals: pa.ChunkedArray, frequency: str) -> pa.ChunkedArray:
    """Periods as pandas writes them, such as 2022Q4. A week goes by its last day."""
    import pandas as pd

    frequency = re.sub(r"^A\b", "Y", frequency)  # a year, before pandas 2.2
    encoded = ordinals.combine_chunks().dictionary_encode()
    periods = (pd.Period(ordinal=k, freq=frequency) for k in encoded.dictionary.to_pylist())
    names = pa.array([str(period).rpartition("/")[2] for period in periods], pa.string())
    return pa.chunked_array([names.take(encoded.indices)])
