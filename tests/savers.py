"""Rows of cells as the bytes of each kind of file."""

import csv
import io
import struct
import zipfile
from dataclasses import dataclass
from xml.sax.saxutils import escape

import openpyxl
import pandas as pd
import xlwt


@dataclass(frozen=True)
class Shown:
    """A number with one of Excel's formats, and the text that this gives."""

    value: float
    format: str
    text: str


@dataclass(frozen=True)
class Uncomputed:
    """A formula that was saved without a result."""

    formula: str = "60/100"


ERROR_CODES = {"#DIV/0!": 0x07, "#VALUE!": 0x0F, "#REF!": 0x17, "#N/A": 0x2A}
"""A workbook stores these texts as errors. `None` is an empty cell."""


def text(rows, delimiter=",", encoding="utf-8", number=str, **options):
    stream = io.StringIO()
    cells = [[c if isinstance(c, str) else number(c) for c in row] for row in rows]
    csv.writer(stream, delimiter=delimiter, **options).writerows(cells)
    return stream.getvalue().encode(encoding)


def workbook(rows, hidden=(), merged=(), **others):
    """Of the first sheet, `hidden` are rows and `merged` are (column, top, bottom), from 0."""
    book = openpyxl.Workbook()
    book.active.title = "Data"
    for title, cells in {"Data": rows, **others}.items():
        sheet = book[title] if title in book else book.create_sheet(title)
        for i, row in enumerate(cells, 1):
            for j, cell in enumerate(row, 1):
                if isinstance(cell, Shown):
                    sheet.cell(i, j, cell.value).number_format = cell.format
                else:
                    sheet.cell(i, j, f"={cell.formula}" if isinstance(cell, Uncomputed) else cell)
    for row in hidden:
        book["Data"].row_dimensions[row + 1].hidden = True
    for column, top, bottom in merged:
        book["Data"].merge_cells(None, top + 1, column + 1, bottom + 1, column + 1)
    stream = io.BytesIO()
    book.save(stream)
    return stream.getvalue()


def parquet(rows):
    return pd.DataFrame(rows[1:], columns=rows[0]).to_parquet()


def stata(rows, version=118, **options):
    frame = pd.DataFrame(rows[1:], columns=rows[0])
    frame = frame.astype({title: float for title in frame if frame[title].isna().all()})
    stream = io.BytesIO()
    frame.to_stata(
        stream, write_index=False, version=version, time_stamp=pd.Timestamp(0), **options
    )
    return stream.getvalue()


def xls(rows, hidden=(), merged=(), **others):
    book = xlwt.Workbook()
    for title, cells in {"Data": rows, **others}.items():
        sheet = book.add_sheet(title)
        for i, row in enumerate(cells):
            for j, cell in enumerate(row):
                if isinstance(cell, Shown):
                    sheet.write(i, j, cell.value, xlwt.easyxf(num_format_str=cell.format))
                elif isinstance(cell, Uncomputed):
                    sheet.write(i, j, xlwt.Formula(cell.formula))
                elif cell in ERROR_CODES:
                    sheet.row(i).set_cell_error(j, ERROR_CODES[cell])
                else:
                    sheet.write(i, j, cell)
    first = book.get_sheet(0)
    for row in hidden:
        first.row(row).hidden = True
    first.merged_ranges.extend((top, bottom, column, column) for column, top, bottom in merged)
    book.save(stream := io.BytesIO())
    return stream.getvalue()


def xlsb(rows, hidden=(), merged=()):
    def varint(number):
        return (
            bytes([number]) if number < 128 else bytes([number & 127 | 128]) + varint(number >> 7)
        )

    def record(kind, content=b""):
        return varint(kind) + varint(len(content)) + content

    def wide(text):
        return struct.pack("<I", len(text)) + text.encode("utf-16-le")

    formats, strings = ["General"], []

    def cell(column, value):
        style = 0
        if isinstance(value, Shown):
            formats.append(value.format)
            style, value = len(formats) - 1, value.value
        start = struct.pack("<II", column, style)
        if value in ERROR_CODES:
            return record(3, start + bytes([ERROR_CODES[value]]))
        if isinstance(value, str):
            strings.append(value)
            return record(7, start + struct.pack("<I", len(strings) - 1))
        if isinstance(value, int):
            return record(2, start + struct.pack("<i", value << 2 | 2))
        return record(5, start + struct.pack("<d", value))

    size = struct.pack("<4I", 0, len(rows) - 1, 0, max(1, *map(len, rows)) - 1)
    sheet = record(129) + record(148, size) + record(145)
    for i, row in enumerate(rows):
        sheet += record(0, struct.pack("<IIHBBBI", i, 0, 300, 0, 16 * (i in hidden), 0, 0))
        sheet += b"".join(cell(j, value) for j, value in enumerate(row) if value is not None)
    sheet += record(146)
    for column, top, bottom in merged:
        sheet += record(176, struct.pack("<4I", top, bottom, column, column))
    count = struct.pack("<I", len(formats))
    styles = record(615, count)
    for k, code in enumerate(formats):
        styles += record(44, struct.pack("<H", 164 + k) + wide(code))
    styles += record(617, count)
    for k in range(len(formats)):
        styles += record(47, struct.pack("<HH12x", 0, 164 + k))
    shared = record(159, struct.pack("<II", len(strings), len(strings)))
    shared += b"".join(record(19, b"\0" + wide(text)) for text in strings)
    about = record(156, struct.pack("<II", 0, 1) + wide("rId1") + wide("Data"))
    kind = "http://schemas.openxmlformats.org/officeDocument/2006/relationships/worksheet"
    link = f'<Relationship Id="rId1" Type="{kind}" Target="worksheets/sheet1.bin"/>'
    return zipped(
        {
            "xl/workbook.bin": about + record(144) + record(132),
            "xl/_rels/workbook.bin.rels": f"<Relationships>{link}</Relationships>",
            "xl/worksheets/sheet1.bin": sheet + record(130),
            "xl/sharedStrings.bin": shared,
            "xl/styles.bin": styles,
        }
    )


def ods(rows, more="", hidden=(), merged=()):
    """`more` is XML that follows the rows."""
    spans = {(top, column): bottom - top + 1 for column, top, bottom in merged}

    def content(value):
        if isinstance(value, Uncomputed):
            return f'table:formula="of:={value.formula}"', None
        if isinstance(value, Shown):
            if "yy" in value.format:
                return f'office:value-type="date" office:date-value="{value.text}"', value.text
            kind = "percentage" if value.format.endswith("%") else "float"
            return f'office:value-type="{kind}" office:value="{value.value}"', value.text
        if value in ERROR_CODES:
            marks = 'office:value-type="string" office:string-value="" calcext:value-type="error"'
            return f'table:formula="of:=NA()" {marks}', value
        if isinstance(value, str):
            return 'office:value-type="string"', value
        return "" if value is None else f'office:value-type="float" office:value="{value}"', None

    def cell(i, j):
        attributes, shown = content(rows[i][j])
        if (i, j) in spans:
            attributes += f' table:number-rows-spanned="{spans[i, j]}"'
        inside = "" if shown is None else f"<text:p>{escape(shown)}</text:p>"
        return f"<table:table-cell {attributes}>{inside}</table:table-cell>"

    def row(i):
        visibility = ' table:visibility="collapse"' if i in hidden else ""
        cells = "".join(cell(i, j) for j in range(len(rows[i])))
        return f"<table:table-row{visibility}>{cells}</table:table-row>"

    spaces = " ".join(
        f'xmlns:{name}="urn:oasis:names:tc:opendocument:xmlns:{name}:1.0"'
        for name in ("office", "table", "text")
    )
    spaces += (
        ' xmlns:calcext="urn:org:documentfoundation:names:experimental:calc:xmlns:calcext:1.0"'
    )
    body = "".join(map(row, range(len(rows))))
    document = (
        f"<office:document-content {spaces}><office:body><office:spreadsheet>"
        f'<table:table table:name="Data">{body}{more}</table:table>'
        "</office:spreadsheet></office:body></office:document-content>"
    )
    kind = "application/vnd.oasis.opendocument.spreadsheet"
    return zipped(
        {"mimetype": kind, "META-INF/manifest.xml": "<manifest/>", "content.xml": document}
    )


def zipped(files):
    with zipfile.ZipFile(stream := io.BytesIO(), "w") as archive:
        for name, data in files.items():
            archive.writestr(zipfile.ZipInfo(name), data, zipfile.ZIP_DEFLATED)
    return stream.getvalue()


def unzipped(data):
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        return {name: archive.read(name) for name in archive.namelist()}


def edited(data, *changes):
    """A workbook with each (old, new) replaced in its XML."""
    files = unzipped(data)
    for old, new in changes:
        assert any(old.encode() in part for part in files.values()), old
        files = {name: part.replace(old.encode(), new.encode()) for name, part in files.items()}
    return zipped(files)


def strict(rows):
    usual, other = "schemas.openxmlformats.org/{}/2006/{}", "purl.oclc.org/ooxml/{}/{}"
    names = ("spreadsheetml", "main"), ("officeDocument", "relationships")
    return edited(workbook(rows), *((usual.format(*name), other.format(*name)) for name in names))


def aligned(rows):
    """Columns lined up with spaces, as printed."""
    cells = [
        [text([[c]], quoting=csv.QUOTE_NONNUMERIC).decode().strip() for c in row] for row in rows
    ]
    return "".join("".join(f" {cell:>12}" for cell in row) + " \n" for row in cells).encode()
