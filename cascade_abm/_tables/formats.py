"""Open a file of any supported format as a grid of cells."""

import io
import re
import warnings
import zipfile
from collections.abc import Sequence
from decimal import Decimal
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from .. import _limits
from .._economy.labels import Labels
from .._errors import InputError
from .._text import listing, suggestion
from .delimited import read_delimited
from .grid import Grid, columns_of, require_size
from .report import Report
from .source import Source


def read_grid(source: Source, report: Report) -> Grid:
    """Go by what the file holds rather than by its name, which is often wrong."""
    data = source.data
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError(f"{source.name} is an old or locked Excel file. Save it as .xlsx or CSV.")
    if data.startswith(b"PK\x03\x04"):
        kind, read = "an xlsx workbook", _read_workbook
    elif data.startswith(b"PAR1") and data.endswith(b"PAR1"):
        kind, read = "Parquet", _read_parquet
    elif source.name.lower().endswith(".graphml") or b"<graphml" in data[:2_000]:
        kind, read = "GraphML", _read_graph
    else:
        return read_delimited(source, report)
    try:
        with warnings.catch_warnings(action="ignore"):
            return read(source)
    except InputError:
        raise
    except Exception as error:  # each library has its own zoo of errors for a damaged file
        raise InputError(
            f"{source.name} cannot be read as {kind} ({error}). Save it again, or as CSV."
        ) from None


def _read_workbook(source: Source) -> Grid:
    import openpyxl

    with zipfile.ZipFile(io.BytesIO(source.data)) as archive:
        unpacked = sum(entry.file_size for entry in archive.infolist())
        what = f"Bytes in {source.name}, unpacked"
        _limits.require_within(unpacked, _limits.FILE_BYTES, what, "Save it as CSV or Parquet.")
        sheets = [name for name in archive.namelist() if name.startswith("xl/worksheets/")]
        formulas = any(re.search(rb"<(\w+:)?f[ >]", archive.read(name)) for name in sheets)
    book = openpyxl.load_workbook(io.BytesIO(source.data), read_only=True, data_only=True)
    sheet = _sheet(book, source)
    sheet.reset_dimensions()  # the size that a file declares is often wrong
    rows: list[list[Any]] = []
    unsaved: set[tuple[int, int]] = set()
    for number, cells in enumerate(sheet.iter_rows()):
        row = [_cell(cell) for cell in cells]
        if formulas:
            unsaved.update(
                (number, k) for k, c in enumerate(cells) if c.value is None and c.data_type == "n"
            )
        while row and row[-1] is None:
            row.pop()
        rows.append(row)
        require_size(source.label, len(rows), len(row))
    if unsaved:
        raw = openpyxl.load_workbook(io.BytesIO(source.data), read_only=True)[sheet.title]
        raw.reset_dimensions()
        for number, cells in enumerate(raw.iter_rows()):
            for k, cell in enumerate(cells):
                if cell.data_type == "f" and (number, k) in unsaved:
                    rows[number] += [None] * (k + 1 - len(rows[number]))
                    rows[number][k] = "a formula with no saved result"
    with zipfile.ZipFile(io.BytesIO(source.data)) as archive:
        _fill_merged(rows, archive.read(sheet._worksheet_path))
    return _typed_grid(rows, source.label)


def _fill_merged(rows: list[list[Any]], sheet: bytes) -> None:
    """A name in a cell that is merged downward stands for each of its rows that has anything."""
    from openpyxl.utils import column_index_from_string

    for letters, top, bottom in re.findall(rb'mergeCell ref="([A-Z]+)(\d+):\1(\d+)"', sheet):
        column, span = (
            column_index_from_string(letters.decode()) - 1,
            rows[int(top) - 1 : int(bottom)],
        )
        if span and column < len(span[0]) and type(span[0][column]) is str:
            for row in filter(None, span[1:]):
                row += [None] * (column + 1 - len(row))
                row[column] = span[0][column]


def _sheet(book: Any, source: Source) -> Any:
    sheets = {sheet.title: sheet for sheet in book.worksheets}
    if source.sheet is not None:
        folded = {title.strip().casefold(): sheet for title, sheet in sheets.items()}
        if (wanted := source.sheet.strip().casefold()) not in folded:
            hint = suggestion(source.sheet, sheets)
            raise InputError(f"{source.name} has no sheet named {source.sheet!r}. {hint}")
        return folded[wanted]
    visible = [sheet for sheet in sheets.values() if sheet.sheet_state == "visible"]
    filled = [sheet for sheet in visible if any(map(_is_data, sheet.iter_rows(values_only=True)))]
    if len(filled) > 1:
        titles = listing([repr(sheet.title) for sheet in filled], 10, last="or")
        raise InputError(
            f"{source.name} has several sheets. Set {source.section}.sheet to {titles}."
        )
    return (filled or visible or book.worksheets)[0]


def _is_data(row: Sequence[Any]) -> bool:
    """A cover sheet has lines of prose; a table has rows of several cells."""
    return sum(value is not None for value in row) > 1


def _cell(cell: Any) -> Any:
    """A cell's value as its user sees it, where the format changes the meaning."""
    value = cell.value
    if isinstance(value, bool) or not isinstance(value, int | float):
        return value
    form = cell.number_format or ""
    if "%" in form and "%" in re.sub(r'"[^"]*"|\\.', "", form):
        return _Number(f"{Decimal(repr(value)).scaleb(2):f}%")
    if "%" in form:  # a sign that is only shown, and scales nothing
        return _Number(f"{value!r}%")
    if re.fullmatch("00+", form) and value == int(value):
        return _Number(str(int(value)).zfill(len(form)))
    return value


class _Number(str):
    """Text that stands for a number that the file stored as one."""


def _typed_grid(rows: Sequence[Sequence[Any]], name: str, first_row: int = 1) -> Grid:
    def text(value: Any) -> str:
        if isinstance(value, float) and value.is_integer() and abs(value) < 1e15:
            return str(int(value))
        return "" if value is None else str(value)

    columns = columns_of([[text(value) for value in row] for row in rows], name)
    typed = np.zeros((len(columns), len(rows)), dtype=bool)
    for number, row in enumerate(rows):
        typed[: len(row), number] = [isinstance(value, int | float | _Number) for value in row]
    return Grid(columns, list(typed), first_row=first_row)


def _read_parquet(source: Source) -> Grid:
    from pyarrow import parquet

    file = parquet.ParquetFile(pa.BufferReader(source.data))
    require_size(source.name, file.metadata.num_rows, file.metadata.num_columns)
    table = file.read()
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
    columns, typed = [], []
    for k in sorted(range(table.num_columns), key=lambda k: table.field(k).name not in index):
        field = table.field(k)
        if pa.types.is_nested(field.type):
            continue
        header = pa.array(["" if field.name.startswith("__index_level_") else field.name])
        cells = pc.fill_null(table.column(k).cast(pa.string()), "")
        columns.append(pa.concat_arrays([header, *cells.chunks]))
        numeric = pa.types.is_floating(field.type) or pa.types.is_decimal(field.type)
        typed.append(np.full(table.num_rows + 1, numeric))
    return Grid(columns, typed, first_row=0)


def _read_graph(source: Source) -> Grid:
    """Edges as a list from holder to held; for `[companies]`, the nodes and their attributes."""
    import networkx as nx

    if b"<!ENTITY" in source.data.replace(b"\x00", b""):
        raise InputError(f"{source.name} declares XML entities. Export it again as plain GraphML.")
    graph = nx.read_graphml(io.BytesIO(source.data), force_multigraph=True)
    if not graph.is_directed():
        raise InputError(
            f"{source.name} is undirected. Give each edge from the holder to the held."
        )
    names = {node: str(data.get("name", node)) for node, data in graph.nodes(data=True)}
    try:
        Labels(names.values())
    except InputError as error:
        raise InputError(f"{source.name}: {error}") from None
    if source.section == "companies":
        header, defaults = ["name"], graph.graph.get("node_default", {})
        entries = [([names[node]], defaults | data) for node, data in graph.nodes(data=True)]
    else:
        header, defaults = ["holder", "held"], graph.graph.get("edge_default", {})
        entries = [([names[a], names[b]], defaults | data) for a, b, data in graph.edges(data=True)]
    keys = list(dict.fromkeys(k for _, data in entries for k in data if k not in (*header, "id")))
    rows = [[*labels, *(data.get(key, "n/a") for key in keys)] for labels, data in entries]
    return _typed_grid([header + keys, *rows], source.name, first_row=0)
