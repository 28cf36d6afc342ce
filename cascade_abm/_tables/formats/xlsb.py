"""A binary Excel workbook (xlsb), read as it is shown.

Each part of the file is a series of records, as Microsoft's [MS-XLSB] lays down. They are read here
because the libraries for it lose error cells, hidden rows or merged cells.
"""

import posixpath
import struct
from collections.abc import Iterator
from dataclasses import replace
from functools import cache
from typing import Any
from xml.etree import ElementTree

from ..findings import DataReport
from ..grid import Grid, require_size
from ..source import Source
from . import archives
from .cell_formats import Formatter, formatter
from .workbooks import Sheet, choose_sheet, error_text, sheet_grid

# The kinds of record. A cell has one kind if it is a constant, and another if it is a formula.
_ROW, _PACKED_NUMBER, _SHARED_TEXT, _RICH_TEXT = 0, 2, 7, 62
_ERRORS, _BOOLEANS, _NUMBERS, _TEXTS = (3, 11), (4, 10), (5, 9), (6, 8)
_CELLS = {_PACKED_NUMBER, _SHARED_TEXT, _RICH_TEXT, *_ERRORS, *_BOOLEANS, *_NUMBERS, *_TEXTS}
_STRING, _FORMAT, _STYLE, _PROPERTIES, _SHEET, _MERGE, _CELL_STYLES = 19, 44, 47, 153, 156, 176, 617

_HIDDEN = 0x10
_COUNT = struct.Struct("<I").unpack_from
_COLUMN_AND_STYLE = struct.Struct("<IH").unpack_from
_DOUBLE = struct.Struct("<d").unpack_from


def read_xlsb(source: Source, report: DataReport) -> Grid:
    parts = archives.parts_of(source)
    shared = parts.get("xl/sharedStrings.bin", b"")
    strings = [_text(shared, start + 1) for kind, start in _records(shared) if kind == _STRING]
    formatters = _formatters(parts)
    paths, visible = _worksheets(parts)

    @cache
    def sheet(title: str) -> Sheet:
        return _sheet(parts[paths[title]], strings, formatters, source.label)

    title = choose_sheet(source, list(paths), visible, lambda title: sheet(title).rows)
    return replace(sheet_grid(sheet(title), source, report), shows_percent=False)


def _records(data: bytes) -> Iterator[tuple[int, int]]:
    """Each record's kind, and where its content starts."""
    position, end = 0, len(data)
    while position < end:
        kind, size = data[position], data[position + 1]
        if kind < 128 and size < 128:  # as for nearly every cell
            start = position + 2
        else:
            kind, start = _varint(data, position)
            size, start = _varint(data, start)
        yield kind, start
        position = start + size


def _varint(data: bytes, position: int) -> tuple[int, int]:
    """A number that is stored seven bits to a byte, and the position after it."""
    value = 0
    for k in range(4):
        value |= (data[position + k] & 127) << 7 * k
        if data[position + k] < 128:
            break
    return value, position + k + 1


def _text(data: bytes, position: int) -> str:
    """The string at this position: a count of characters, and then UTF-16."""
    start = position + 4
    return data[start : start + 2 * _COUNT(data, position)[0]].decode("utf-16-le")


def _worksheets(parts: dict[str, bytes]) -> tuple[dict[str, str], list[str]]:
    """The part that holds each sheet of cells, by its title, and the titles that are visible."""
    links = ElementTree.fromstring(parts["xl/_rels/workbook.bin.rels"])
    targets = {
        link.attrib["Id"]: posixpath.join("/xl", link.attrib["Target"]).lstrip("/")
        for link in links
        if link.attrib["Type"].endswith("/worksheet")
    }
    data = parts["xl/workbook.bin"]
    paths, visible = {}, []
    for kind, start in _records(data):
        if kind == _SHEET and (link := _text(data, start + 8)) in targets:
            title = _text(data, start + 12 + 2 * len(link))
            paths[title] = targets[link]
            if data[start] == 0:
                visible.append(title)
    return paths, visible


def _formatters(parts: dict[str, bytes]) -> dict[int, Formatter | None]:
    """The formatter of each cell style, by the style's number."""
    from openpyxl.styles.numbers import BUILTIN_FORMATS

    book, data = parts["xl/workbook.bin"], parts.get("xl/styles.bin", b"")
    from_1904 = any(book[start] & 1 for kind, start in _records(book) if kind == _PROPERTIES)
    codes = dict(BUILTIN_FORMATS)
    styles: list[int] = []
    for kind, start in _records(data):
        if kind == _FORMAT:
            codes[struct.unpack_from("<H", data, start)[0]] = _text(data, start + 2)
        elif kind == _CELL_STYLES:
            styles.clear()  # those so far are named styles, to which no cell points
        elif kind == _STYLE:
            styles.append(struct.unpack_from("<H", data, start + 2)[0])
    return {k: formatter(codes.get(code, ""), from_1904) for k, code in enumerate(styles)}


def _sheet(
    data: bytes, strings: list[str], formatters: dict[int, Formatter | None], label: str
) -> Sheet:
    """Read one sheet's records. `strings` is the workbook's table of shared strings."""
    sheet = Sheet()
    rows = sheet.rows
    row: list[Any] = []
    for kind, start in _records(data):
        if kind in _CELLS:
            column, style = _COLUMN_AND_STYLE(data, start)
            value = _value(kind, data, start + 8, strings)
            if type(value) is float and (shown := formatters.get(style)):
                value = shown(value)
            if column != len(row):
                require_size(label, len(rows), column)
                row[column:] = []
                row += [None] * (column - len(row))
            row.append(value)
        elif kind == _ROW:
            (number,) = _COUNT(data, start)
            if number > len(rows):
                require_size(label, number, 1)
                rows += [[] for _ in range(number - len(rows))]
            row = []
            rows.append(row)
            if data[start + 11] & _HIDDEN:
                sheet.hidden.append(number)
        elif kind == _MERGE:
            top, bottom, left, right = struct.unpack_from("<4I", data, start)
            if left == right:
                sheet.merged.append((left, top, bottom))
    return sheet


def _value(kind: int, data: bytes, position: int, strings: list[str]) -> Any:
    if kind == _SHARED_TEXT:
        return strings[_COUNT(data, position)[0]]
    if kind in _NUMBERS:
        return _DOUBLE(data, position)[0]
    if kind == _PACKED_NUMBER:
        return _unpacked(struct.unpack_from("<i", data, position)[0])
    if kind in _ERRORS:
        return error_text(data[position])
    if kind in _BOOLEANS:
        return bool(data[position])
    return _text(data, position + (kind == _RICH_TEXT))


def _unpacked(bits: int) -> float:
    """An RK number: a whole number or the top of a double, which may count hundredths."""
    value: float = float(bits >> 2) if bits & 2 else _DOUBLE(struct.pack("<4xi", bits & ~3))[0]
    return value / 100 if bits & 1 else value
