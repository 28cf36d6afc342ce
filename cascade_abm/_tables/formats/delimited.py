"""CSV and TSV, whatever the delimiter."""

import csv
import io
import re
from collections import Counter
from itertools import islice
from typing import Any

import numpy as np
import pyarrow as pa
from pyarrow import csv as arrow_csv

from ... import _limits
from ..._errors import InputError
from ..findings import DataReport, Item
from ..grid import Grid, columns_of, require_size
from ..source import Source
from .decode import to_utf8

_EDGE = 8_192  # bytes at each end in which titles and footnotes cost no speed
_ANNOUNCED = re.compile(rb'"?sep=([\t -!#-~])"?[,;\t]*\r?\n', re.IGNORECASE)
_LONE_NUMBER = re.compile(r'\S[ \t]+"?[-+]?\.?\d[-+\d.,\'eE]*%?"?(\s|$)')
_QUOTED = re.compile('"[^"]*"')


def read_delimited(source: Source, report: DataReport, one_column: bool = False) -> Grid:
    """Read delimited text. `one_column` says that spaces must not be taken for the delimiter."""
    data, legacy = to_utf8(source.data, source.name, source.encoding, f"{source.section}.encoding")
    if legacy:
        report.note("not_utf-8", source.label, 1, [Item(None, None, f"read as {legacy}")])
    data = data.rstrip(b"\x1a\x00")
    if b"\x00" in data:
        raise InputError(f"{source.name} is not a text table. Save it as CSV, xlsx or Parquet.")
    delimiter = source.delimiter
    if announced := _ANNOUNCED.match(data):
        delimiter = delimiter or announced.group(1).decode("latin-1")
        data = data[announced.end() - 1 :]
    sample = data[:200_000].decode(errors="ignore")
    delimiter = delimiter or _delimiter(sample, spaces=not one_column)
    if delimiter == " " and not _spaces_mark_empty_cells(sample):
        data = _single_spaced(data)
    if len(data) > 2 * _limits.ROWS:  # a smaller file is quickly read, and counted then
        require_size(source.name, data.count(b"\n"), 1)
    if len(data) > 8 * _EDGE and (grid := _read_with_arrow(data, delimiter, source.name)):
        return grid
    rows = _rows(data, delimiter, source.name)
    lengths = np.fromiter(map(len, rows), np.intp, len(rows))
    return Grid(columns_of(rows, source.name), lengths=lengths, delimiter=delimiter)


def _delimiter(sample: str, spaces: bool) -> str:
    """The delimiter that gives the most lines the same number of cells."""
    agreeing = {candidate: _agreeing(_sampled(sample, candidate)) for candidate in "\t;|,"}
    best = max(agreeing.values())
    # Commas also turn up in numbers and names, so the others win anything close to a tie.
    usual = next((d for d, lines in agreeing.items() if lines > 0.6 * best), ",")
    return " " if spaces and _is_spaced(sample, usual, best) else usual


def _sampled(sample: str, delimiter: str) -> list[list[str]]:
    try:
        return list(islice(csv.reader(io.StringIO(sample, newline=""), delimiter=delimiter), 200))
    except csv.Error:
        return []


def _agreeing(rows: list[list[str]]) -> int:
    """The most rows that have one and the same number of cells, above 1."""
    return max(Counter(len(row) for row in rows if len(row) > 1).values(), default=0)


def _is_spaced(sample: str, rival: str, rival_lines: int) -> bool:
    """Whether spaces separate the cells, rather than the `rival` delimiter.

    Names are full of spaces, so they are taken only where nothing else fits. `rival_lines` is the
    number of lines that agree under the rival.
    """
    lines = [line for line in sample.splitlines()[:200] if line.strip()]
    numeric = [line for line in lines if _LONE_NUMBER.search(line)]
    if 2 * len(numeric) < len(lines) - 1 or not numeric:
        return False
    # Titles and notes have numbers between spaces too; a table needs two lines with its delimiter.
    rivals = sum(rival in _QUOTED.sub("", line) for line in lines)
    if rivals < min(2, len(lines)) or 4 * rivals < len(numeric):
        return True
    if (
        rival != ","
        or "," in lines[0]
        or re.search(r"\D,|,\D", _QUOTED.sub("", "\n".join(numeric)))
    ):
        return False
    # Every comma is a decimal comma.
    rows = _sampled(_single_spaced("\n".join(lines).encode()).decode(), " ")
    return bool(rows) and len(rows[-1]) > 2 and _agreeing(rows) >= rival_lines


def _spaces_mark_empty_cells(sample: str) -> bool:
    """Whether two spaces in a row stand round an empty cell, rather than line the columns up."""
    spaced = _single_spaced(sample.encode()).decode()
    return _agreeing(_sampled(sample, " ")) > _agreeing(_sampled(spaced, " "))


def _single_spaced(data: bytes) -> bytes:
    """Turn each run of spaces and tabs outside quotation marks into one space."""
    segments = data.split(b'"')
    segments[::2] = [
        re.sub(rb" (?=[\r\n])|(?<=[\r\n]) ", b"", re.sub(rb"[ \t]{2,}|\t", b" ", segment))
        if segment != b" "
        else segment
        for segment in segments[::2]
    ]
    return b'"'.join(segments).strip(b" ")


def _rows(data: bytes, delimiter: str, name: str, strict: bool = True) -> list[list[str]]:
    """Parse with Python's `csv`, which copes with rows of any length."""
    text = io.StringIO(data.decode(), newline="")
    reader = csv.reader(text, delimiter=delimiter, skipinitialspace=delimiter != " ", strict=strict)
    rows: list[list[str]] = []
    try:
        for row in reader:
            if not strict and any("\n" in cell and delimiter in cell for cell in row):
                raise csv.Error
            rows.append(row)
    except csv.Error as error:
        # Text after a closing quotation mark is harmless. Only the message tells that error apart.
        if strict and "expected after" in str(error):
            return _rows(data, delimiter, name, strict=False)
        raise InputError(
            f"{name}, row {len(rows) + 1}: a quotation mark opens and is not closed, or a cell is "
            'far too long. Close the quotation, or write the mark twice ("").'
        ) from None
    return rows


def _read_with_arrow(data: bytes, delimiter: str, name: str) -> Grid | None:
    """Read the regular middle of a large file with Arrow. `None` if it is not regular."""
    start, end = data.find(b"\n", _EDGE) + 1, data.rfind(b"\n", 0, -_EDGE) + 1
    quoted = b'"' in data
    if not 0 < start < end or (
        quoted
        and (
            f'{delimiter} "'.encode() in data
            or any(data.count(b'"', 0, cut) % 2 for cut in (start, end, len(data)))
        )
    ):
        return None
    try:
        head, tail = _rows(data[:start], delimiter, name), _rows(data[end:], delimiter, name)
        size = len(head[-1])
        require_size(name, 0, size)
        labels = [str(number) for number in range(size)]
        middle = arrow_csv.read_csv(
            pa.py_buffer(memoryview(data)[start:end]),
            arrow_csv.ReadOptions(column_names=labels, block_size=1 << 21),
            arrow_csv.ParseOptions(
                delimiter=delimiter, ignore_empty_lines=False, newlines_in_values=quoted
            ),
            arrow_csv.ConvertOptions(column_types=dict.fromkeys(labels, pa.string())),
        )
    except (pa.ArrowException, InputError):
        return None
    width = max(map(len, head + tail))
    require_size(name, middle.num_rows, width)
    middle_chunks = [column.chunks for column in middle.columns]
    middle_chunks += [[pa.repeat("", middle.num_rows)]] * (width - size)
    ends = zip(
        columns_of(head, name, width), middle_chunks, columns_of(tail, name, width), strict=True
    )
    lengths: list[Any] = [
        [len(r) for r in head],
        np.full(middle.num_rows, size, np.int32),
        [len(r) for r in tail],
    ]
    return Grid(
        [pa.chunked_array([first, *chunks, last]) for first, chunks, last in ends],
        lengths=np.concatenate(lengths, dtype=np.int32, casting="unsafe"),
        delimiter=delimiter,
    )
