"""Write tables so that users' text stays text, and read them back as they were."""

from __future__ import annotations

import math
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal, TypeAlias

from .._text import printable

if TYPE_CHECKING:
    import pandas as pd

TableFormat: TypeAlias = Literal["csv", "xlsx", "parquet"]
FORMATS = ("csv", "xlsx", "parquet")
FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")
SHEET_ROWS = 1_048_575


def guard(value: Any) -> Any:
    """An apostrophe before text that a spreadsheet would run as a formula."""
    risky = isinstance(value, str) and value.lstrip("'").startswith(FORMULA_STARTS)
    return f"'{value}" if risky else value


def unguard(value: Any) -> Any:
    return value[1:] if isinstance(value, str) and value[1:] != guard(value[1:]) == value else value


def write_table(table: pd.DataFrame, path: Path) -> dict[str, str]:
    """Write in the format of the path's suffix, without the index. Returns the columns' types."""
    types = {str(name): _type(table[name]) for name in table.columns}
    if path.suffix == ".parquet":
        table.to_parquet(path, index=False)
    elif path.suffix == ".xlsx":
        _write_workbook(table, path)
    else:
        texts = {name: table[name].map(guard) for name, kind in types.items() if kind == "text"}
        table = table.copy()
        for name, column in texts.items():
            table[name] = column
        table = table.rename(columns=guard)
        # Excel takes a CSV for UTF-8 only if it is marked; plain ASCII needs no mark.
        plain = all(map(str.isascii, types)) and all(
            column.dropna().astype(str).map(str.isascii).all() for column in texts.values()
        )
        table.to_csv(path, index=False, encoding="utf-8" if plain else "utf-8-sig")
    return types


def read_table(path: Path, types: dict[str, str]) -> pd.DataFrame:
    """Read a table that `write_table` wrote."""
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
        table[name] = table[name].map(unguard)
    return table.astype({name: kind for name, kind in types.items() if kind != "text"})


def _type(column: pd.Series) -> str:
    return str(column.dtype) if column.dtype.kind in "biuf" else "text"


def _write_workbook(table: pd.DataFrame, path: Path) -> None:
    import openpyxl
    from openpyxl.cell import WriteOnlyCell
    from openpyxl.utils import get_column_letter

    book = openpyxl.Workbook(write_only=True)
    sheet = book.create_sheet(path.stem[:31])
    sheet.freeze_panes = "A2"
    for number, name in enumerate(table.columns, start=1):
        sheet.column_dimensions[get_column_letter(number)].width = max(len(str(name)) + 2, 14)

    def cell(value: Any) -> Any:
        if isinstance(value, float) and math.isinf(value):
            value = str(value)
        if not isinstance(value, str):
            return value
        text = WriteOnlyCell(sheet, printable(value))
        text.data_type = "s"
        return text

    sheet.append([cell(str(name)) for name in table.columns])
    for row in table.astype(object).where(table.notna(), None).itertuples(index=False, name=None):
        sheet.append([cell(value) for value in row])
    book.save(path)
