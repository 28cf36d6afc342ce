"""Rows of cells as the bytes of each kind of file."""

import csv
import io
import zipfile
from xml.sax.saxutils import escape

import openpyxl
import pandas as pd
import xlwt


def text(rows, delimiter=",", encoding="utf-8", number=str, **options):
    stream = io.StringIO()
    cells = [[c if isinstance(c, str) else number(c) for c in row] for row in rows]
    csv.writer(stream, delimiter=delimiter, **options).writerows(cells)
    return stream.getvalue().encode(encoding)


def workbook(rows, **others):
    book = openpyxl.Workbook()
    book.active.title = "Data"
    for title, cells in {"Data": rows, **others}.items():
        sheet = book[title] if title in book else book.create_sheet(title)
        for row in cells:
            sheet.append(row)
    stream = io.BytesIO()
    book.save(stream)
    return stream.getvalue()


def parquet(rows):
    return pd.DataFrame(rows[1:], columns=rows[0]).to_parquet()


def stata(rows):
    frame = pd.DataFrame(rows[1:], columns=rows[0])
    frame.to_stata(
        stream := io.BytesIO(), write_index=False, version=118, time_stamp=pd.Timestamp(0)
    )
    return stream.getvalue()


def xls(rows, **others):
    book = xlwt.Workbook()
    for title, cells in {"Data": rows, **others}.items():
        sheet = book.add_sheet(title)
        for i, row in enumerate(cells):
            for j, cell in enumerate(row):
                sheet.write(i, j, cell)
    book.save(stream := io.BytesIO())
    return stream.getvalue()


def ods(rows, more=""):
    def cell(value):
        if isinstance(value, str):
            inside = f"<text:p>{escape(value)}</text:p>"
            return f'<table:table-cell office:value-type="string">{inside}</table:table-cell>'
        return f'<table:table-cell office:value-type="float" office:value="{value}"/>'

    spaces = " ".join(
        f'xmlns:{name}="urn:oasis:names:tc:opendocument:xmlns:{name}:1.0"'
        for name in ("office", "table", "text")
    )
    body = "".join(f"<table:table-row>{''.join(map(cell, row))}</table:table-row>" for row in rows)
    content = (
        f"<office:document-content {spaces}><office:body><office:spreadsheet>"
        f'<table:table table:name="Data">{body}{more}</table:table>'
        "</office:spreadsheet></office:body></office:document-content>"
    )
    kind = "application/vnd.oasis.opendocument.spreadsheet"
    return zipped(
        {"mimetype": kind, "META-INF/manifest.xml": "<manifest/>", "content.xml": content}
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
