"""An Excel 97-2003 workbook (xls), read as it is shown."""

import io
import struct
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

from ..findings import DataReport
from ..grid import Grid
from ..source import Source
from .cell_formats import Formatter, formatter
from .workbooks import Sheet, choose_sheet, error_text, sheet_grid, uncomputed

_FORMULA = 0x0006


def read_xls(source: Source, report: DataReport) -> Grid:
    import xlrd

    stream = _workbook_stream(source.data)
    book = xlrd.open_workbook(
        file_contents=stream,
        logfile=io.StringIO(),  # it would print its remarks among our results
        encoding_override=source.encoding,
        formatting_info=True,
        ragged_rows=True,
    )
    sheets = {sheet.name: sheet for sheet in book.sheets()}
    title = choose_sheet(
        source,
        list(sheets),
        [title for title, sheet in sheets.items() if not sheet.visibility],
        lambda title: map(sheets[title].row_values, range(sheets[title].nrows)),
    )
    sheet = sheets[title]
    formatters = [_formatter_of(book, style) for style in book.xf_list]
    rows = [_row(sheet, number, formatters) for number in range(sheet.nrows)]
    if any("" in row for row in rows):
        for number, column in _uncomputed_formulas(stream):
            if number < len(rows) and rows[number][column : column + 1] == [""]:
                rows[number][column] = uncomputed(number, column)
    hidden = sorted(number for number, about in sheet.rowinfo_map.items() if about.hidden)
    merged = [
        (left, top, bottom - 1)
        for top, bottom, left, right in sheet.merged_cells
        if right - left == 1
    ]
    return replace(sheet_grid(Sheet(rows, hidden, merged), source, report), shows_percent=False)


def _workbook_stream(data: bytes) -> bytes:
    """The workbook's records, out of the compound file that holds them."""
    from xlrd.compdoc import CompDoc

    # Some exporters overlap their streams, and Excel opens such files.
    container = CompDoc(data, logfile=io.StringIO(), ignore_workbook_corruption=True)
    for entry in container.dirlist:
        if entry.name.lower() in ("workbook", "book"):
            if entry.tot_size < container.min_size_std_stream:
                _require_end(container.SSAT, entry.first_SID)
            memory, start, size = container.locate_named_stream(entry.name)
            return bytes(memory[start : start + size])
    raise ValueError("it is locked, or holds no workbook")


def _require_end(next_sector: list[int], sector: int) -> None:
    """Refuse a chain of short sectors that runs in a circle, which xlrd would follow for ever."""
    for _ in range(len(next_sector) + 1):
        if sector < 0:
            return
        sector = next_sector[sector]
    raise ValueError("it is damaged")


def _formatter_of(book: Any, style: Any) -> Formatter | None:
    number_format = book.format_map.get(style.format_key)
    return formatter((number_format and number_format.format_str) or "", bool(book.datemode))


def _row(sheet: Any, number: int, formatters: list[Formatter | None]) -> list[Any]:
    """A row's values, with `None` for an empty cell."""
    import xlrd

    row: list[Any] = sheet.row_values(number)
    for column, kind in enumerate(sheet.row_types(number)):
        if kind in (xlrd.XL_CELL_NUMBER, xlrd.XL_CELL_DATE):
            if shown := formatters[sheet.cell_xf_index(number, column)]:
                row[column] = shown(row[column])
        elif kind == xlrd.XL_CELL_ERROR:
            row[column] = error_text(row[column])
        elif kind == xlrd.XL_CELL_BOOLEAN:
            row[column] = bool(row[column])
        elif kind != xlrd.XL_CELL_TEXT:
            row[column] = None
    while row and row[-1] is None:
        row.pop()
    return row


def _uncomputed_formulas(stream: bytes) -> list[tuple[int, int]]:
    """The row and column of each formula, if none in the workbook has a result.

    A program that cannot calculate stores empty text for every formula. Beside formulas that have
    results, empty text is a result too, as of IF(A1=0, "", A1).
    """
    places = []
    for row, column, result in _formulas(stream):
        is_empty_text = result[0] == 3 and result.endswith(b"\xff\xff")
        if not is_empty_text:
            return []
        places.append((row, column))
    return places


def _formulas(stream: bytes) -> Iterator[tuple[int, int, bytes]]:
    """Each formula's row, column and stored result. xlrd does not say which cells are formulas."""
    position = 0
    while position + 4 <= len(stream):
        kind, size = struct.unpack_from("<HH", stream, position)
        if kind == _FORMULA:
            yield struct.unpack_from("<HH2x8s", stream, position + 4)
        position += 4 + size
