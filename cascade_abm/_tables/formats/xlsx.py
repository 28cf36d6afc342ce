"""An xlsx workbook, read as it is shown."""

import io
import re
import zipfile
from typing import Any

from ..findings import DataReport, Item
from ..grid import Grid, require_size
from ..source import Source
from . import archives
from .cell_formats import formatter
from .workbooks import Sheet, choose_sheet, sheet_grid, uncomputed

# Strict Open XML differs from the usual kind, as far as cells go, only in these names.
_STRICT = {
    b"purl.oclc.org/ooxml/spreadsheetml/": b"schemas.openxmlformats.org/spreadsheetml/2006/",
    b"purl.oclc.org/ooxml/officeDocument/": b"schemas.openxmlformats.org/officeDocument/2006/",
}
_HIDDEN_ROW = re.compile(rb'<(?:\w+:)?row\b(?=[^>]*\shidden="(?:1|true)")[^>]*\sr="(\d+)"')
# How Excel writes a control character. openpyxl has already taken the escape off a real "_x2024_".
_ESCAPED = re.compile(r"_x(00[01][0-9A-F]|005F)_", re.IGNORECASE)


def read_xlsx(source: Source, report: DataReport) -> Grid:
    import openpyxl
    from openpyxl.utils import column_index_from_string

    parts = archives.parts_of(source)
    about = parts.get("xl/workbook.xml", b"")
    data = _transitional(parts) if any(name in about for name in _STRICT) else source.data
    book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
    for sheet in book.worksheets:
        sheet.reset_dimensions()  # the size that a file declares is often wrong
    title = choose_sheet(
        source,
        [sheet.title for sheet in book.worksheets],
        [sheet.title for sheet in book.worksheets if sheet.sheet_state == "visible"],
        lambda title: book[title].iter_rows(values_only=True),
    )
    xml = parts[book[title]._worksheet_path]  # noqa: SLF001
    formulas = {}
    if re.search(rb"<(\w+:)?f[ >]", xml):
        formulas = _formulas(
            openpyxl.load_workbook(io.BytesIO(data), read_only=True)[title], source
        )
    rows, results = _rows(book[title], formulas, source)
    stale = re.search(rb'fullCalcOnLoad="(1|true)"', about) is not None
    for row, column in _uncomputed(results, stale, formulas, source, report):
        rows[row] += [None] * (column + 1 - len(rows[row]))
        rows[row][column] = uncomputed(row, column)
    merged = [
        (column_index_from_string(letters.decode()) - 1, int(top) - 1, int(bottom) - 1)
        for letters, top, bottom in re.findall(rb'mergeCell ref="([A-Z]+)(\d+):\1(\d+)"', xml)
    ]
    hidden = [int(row) - 1 for row in _HIDDEN_ROW.findall(xml)] if b" hidden=" in xml else []
    return sheet_grid(Sheet(rows, hidden, merged), source, report)


def _transitional(parts: dict[str, bytes]) -> bytes:
    """A Strict Open XML workbook, zipped again as the usual kind, which openpyxl reads."""
    stream = io.BytesIO()
    with zipfile.ZipFile(stream, "w") as archive:
        for name, data in parts.items():
            for strict, usual in _STRICT.items():
                data = data.replace(strict, usual)
            archive.writestr(name, data)
    return stream.getvalue()


def _formulas(sheet: Any, source: Source) -> dict[tuple[int, int], str]:
    """The name of each cell that has a formula, such as C4, by its row and column."""
    sheet.reset_dimensions()
    names: dict[tuple[int, int], str] = {}
    for number, cells in enumerate(sheet.iter_rows()):
        require_size(source.label, number, 1)
        names |= {(number, k): c.coordinate for k, c in enumerate(cells) if c.data_type == "f"}
    return names


def _rows(
    sheet: Any, formulas: dict[tuple[int, int], str], source: Source
) -> tuple[list[list[Any]], dict[tuple[int, int], Any]]:
    """The cells, and the stored result of each formula."""
    rows: list[list[Any]] = []
    results = {}
    for number, cells in enumerate(sheet.iter_rows()):
        row = [_shown(cell) for cell in cells]
        for k, cell in enumerate(cells if formulas else ()):
            if (number, k) in formulas and (cell.value is not None or cell.data_type == "n"):
                results[number, k] = cell.value
        while row and row[-1] is None:
            row.pop()
        rows.append(row)
        require_size(source.label, len(rows), len(row))
    return rows, results


def _uncomputed(
    results: dict[tuple[int, int], Any],
    stale: bool,
    formulas: dict[tuple[int, int], str],
    source: Source,
    report: DataReport,
) -> list[tuple[int, int]]:
    """The row and column of each formula that was never computed.

    Programs that cannot calculate store nothing or 0, and mark the workbook as `stale`. Beside
    formulas with real results, a 0 may be real too, and only gets a warning.
    """
    empty = [place for place, value in results.items() if value is None]
    zeros = [place for place, value in results.items() if stale and value == 0]
    if len(empty) + len(zeros) == len(results):
        return empty + zeros
    items = (Item(place[0] + 1, None, formulas[place]) for place in zeros)
    fix = "They are read as 0. To be sure, open the workbook and save it."
    report.warn("formulas_that_may_never_have_been_computed", source.label, len(zeros), items, fix)
    return empty


def _shown(cell: Any) -> Any:
    """A cell's value as its user sees it, where the format changes the meaning."""
    value = cell.value
    if isinstance(value, str) and "_x" in value:
        return _ESCAPED.sub(lambda match: chr(int(match[1], 16)), value)
    if type(value) in (int, float) and (shown := formatter(cell.number_format or "")):
        return shown(value)
    return value
