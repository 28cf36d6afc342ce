"""Write tables so that users' text stays text, and read them back as they were."""

from __future__ import annotations

import io
import math
import os
import tempfile
from collections.abc import Callable, Iterator
from contextlib import suppress
from itertools import chain
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal, TypeAlias

from .._text import printable

if TYPE_CHECKING:
    import pandas as pd

StoredTable: TypeAlias = "pd.DataFrame | Iterator[pd.DataFrame]"
"""A table, or its pieces in order. The first piece decides the types and a CSV's encoding."""
TableFormat: TypeAlias = Literal["csv", "xlsx", "parquet"]
FORMATS = ("csv", "xlsx", "parquet")
FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")
SHEET_ROWS = 1_048_575
"""The rows that an xlsx sheet holds below its header."""


def guard(value: Any) -> Any:
    """Put an apostrophe before text that a spreadsheet would run as a formula."""
    risky = isinstance(value, str) and value.lstrip("'").startswith(FORMULA_STARTS)
    return f"'{value}" if risky else value


def unguard(value: Any) -> Any:
    """Take off the apostrophe that `guard` adds, and no other."""
    guarded = isinstance(value, str) and value.startswith("'") and guard(value[1:]) == value
    return value[1:] if guarded else value


def in_pieces(table: StoredTable) -> Iterator[pd.DataFrame]:
    """A table as an iterator of pieces, whether it came whole or in pieces."""
    return table if isinstance(table, Iterator) else iter([table])


def write_table(table: StoredTable, path: Path) -> dict[str, str]:
    """Write in the format of the path's suffix, without the index. Returns the columns' types."""
    pieces = in_pieces(table)
    first = next(pieces)
    types = {str(name): _type(first[name]) for name in first.columns}
    write = {".parquet": _write_parquet, ".xlsx": _write_workbook}.get(path.suffix, _write_csv)
    write(first, pieces, path)
    return types


def read_table(path: Path, types: dict[str, str]) -> pd.DataFrame:
    """Read a table that `write_table` wrote, with the `types` that it returned."""
    import pandas as pd

    if path.suffix == ".parquet":
        return pd.read_parquet(path)
    dtype = {name: object if kind == "text" else kind for name, kind in types.items()}
    if path.suffix == ".xlsx":
        options = {"header": 0, "names": list(types), "keep_default_na": False, "na_values": [""]}
        return pd.read_excel(path, dtype=object, engine="openpyxl", **options).astype(dtype)
    from pyarrow import csv

    exact = {name: "string" if kind == "text" else kind.lower() for name, kind in types.items()}
    table = csv.read_csv(
        path,
        csv.ReadOptions(column_names=list(types), skip_rows=1),
        csv.ParseOptions(newlines_in_values=True),
        csv.ConvertOptions(column_types=exact, null_values=[""], strings_can_be_null=True),
    ).to_pandas()
    for name in [name for name, kind in types.items() if kind == "text"]:
        table[name] = _changed(table[name], unguard)
    return table.astype({name: kind for name, kind in types.items() if kind != "text"})


def _type(column: pd.Series) -> str:
    return str(column.dtype) if column.dtype.kind in "biuf" else "text"


def _changed(column: pd.Series, change: Callable[[Any], Any]) -> pd.Series:
    """As `column.map(change)`, but quick on a long column in which nothing changes."""
    needed = any(change(text) != text for text in _distinct_texts(column))
    return column.map(change) if needed else column


def _distinct_texts(column: pd.Series) -> list[str]:
    return list(column.dropna().astype(str).unique().tolist())


def _write_csv(first: pd.DataFrame, rest: Iterator[pd.DataFrame], path: Path) -> None:
    from .csv_lines import csv_lines, quoted

    texts = [name for name in first.columns if _type(first[name]) == "text"]
    # Excel takes a CSV for UTF-8 only if it is marked; plain ASCII needs no mark.
    words = chain(map(str, first.columns), *(_distinct_texts(first[name]) for name in texts))
    encoding = "utf-8" if all(map(str.isascii, words)) else "utf-8-sig"
    with path.open("w", encoding=encoding, newline="") as file:
        file.write(",".join(quoted(guard(str(name))) for name in first.columns) + os.linesep)
        for piece in chain([first], rest):
            guarded = piece.copy(deep=False)
            for name in texts:
                guarded[name] = _changed(piece[name], guard)
            file.writelines(csv_lines(guarded))


def _write_parquet(first: pd.DataFrame, rest: Iterator[pd.DataFrame], path: Path) -> None:
    import pyarrow as pa
    from pyarrow import parquet

    schema = pa.Table.from_pandas(first, preserve_index=False).schema
    with path.open("wb") as file, parquet.ParquetWriter(file, schema) as writer:
        for piece in chain([first], rest):
            writer.write_table(pa.Table.from_pandas(piece, schema, preserve_index=False))


def _write_workbook(first: pd.DataFrame, rest: Iterator[pd.DataFrame], path: Path) -> None:
    """Write one sheet, a row at a time. Text is stored as text, and so never as a formula."""
    import openpyxl
    from openpyxl.cell import WriteOnlyCell
    from openpyxl.utils import get_column_letter

    book = openpyxl.Workbook(write_only=True)
    sheet = book.create_sheet(path.stem[:31])
    sheet.freeze_panes = "A2"
    for number, name in enumerate(first.columns, start=1):
        sheet.column_dimensions[get_column_letter(number)].width = max(len(str(name)) + 2, 14)

    def cell(value: Any) -> Any:
        if isinstance(value, float) and math.isinf(value):
            value = str(value)
        if not isinstance(value, str):
            return value
        text = WriteOnlyCell(sheet, printable(value))
        text.data_type = "s"
        return text

    # openpyxl keeps the sheet in a temporary file. When a disk fills, it leaves that and its
    # archive open, and they print tracebacks as they are collected. So close the one ourselves,
    # and keep the other in memory.
    archive = io.BytesIO()
    try:
        sheet.append([cell(str(name)) for name in first.columns])
        for piece in chain([first], rest):
            cells = piece.astype(object).where(piece.notna(), None)
            for row in cells.itertuples(index=False, name=None):
                sheet.append([cell(value) for value in row])
        book.save(archive)
    except BaseException as error:
        with suppress(Exception):
            sheet.close()
        # With lxml installed, a failed write is not an OSError.
        if isinstance(error, OSError) or type(error).__name__ == "SerialisationError":
            raise OSError(
                f"Cannot write to {tempfile.gettempdir()}, where a workbook is put together "
                f"({error}). Make room there, or choose the format csv or parquet."
            ) from None
        raise
    path.write_bytes(archive.getbuffer())
