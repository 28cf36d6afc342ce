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

from .. import _limits
from .._errors import InputError
from .decode import to_utf8
from .grid import Grid, columns_of, require_size
from .report import Item, Report
from .source import Source

_EDGE = 8_192  # bytes at each end in which titles and footnotes cost no speed
_ANNOUNCED = re.compile(rb'"?sep=(.)"?[,;\t]*\r?\n', re.IGNORECASE)


def read_delimited(source: Source, report: Report) -> Grid:
    data, legacy = to_utf8(source.data, source.name, source.encoding, f"{source.section}.encoding")
    if legacy:
        report.note("Not UTF-8", source.label, 1, [Item(None, None, f"read as {legacy}")])
    data = data.rstrip(b"\x1a\x00")
    if b"\x00" in data:
        raise InputError(f"{source.name} is not a text table. Save it as CSV, xlsx or Parquet.")
    delimiter = source.delimiter
    if announced := _ANNOUNCED.match(data):
        delimiter = delimiter or announced.group(1).decode()
        data = data[announced.end() - 1 :]
    delimiter = delimiter or _delimiter(data[:200_000].decode(errors="ignore"))
    if len(data) > 2 * _limits.ROWS:  # a smaller file is quickly read, and counted then
        require_size(source.name, data.count(b"\n"), 1)
    if len(data) > 8 * _EDGE and (grid := _in_bulk(data, delimiter, source.name)):
        return grid
    rows = _rows(data, delimiter, source.name)
    lengths = np.fromiter(map(len, rows), np.intp, len(rows))
    return Grid(columns_of(rows, source.name), lengths=lengths, delimiter=delimiter)


def _delimiter(sample: str) -> str:
    """The one that gives the most lines the same number of cells."""
    agreeing = {}
    for candidate in "\t;|,":
        try:
            rows = list(
                islice(csv.reader(io.StringIO(sample, newline=""), delimiter=candidate), 200)
            )
        except csv.Error:
            rows = []
        agreeing[candidate] = max(Counter(len(r) for r in rows if len(r) > 1).values(), default=0)
    best = max(agreeing.values())
    # Commas also turn up in numbers and names, so the others win anything close to a tie.
    return next((d for d, lines in agreeing.items() if lines > 0.6 * best), ",")


def _rows(data: bytes, delimiter: str, name: str, strict: bool = True) -> list[list[str]]:
    text = io.StringIO(data.decode(), newline="")
    reader = csv.reader(text, delimiter=delimiter, skipinitialspace=delimiter != " ", strict=strict)
    rows: list[list[str]] = []
    try:
        for row in reader:
            if not strict and any("\n" in cell and delimiter in cell for cell in row):
                raise csv.Error
            rows.append(row)
    except csv.Error as error:
        if strict and "expected after" in str(error):  # such as a space after a closing quote
            return _rows(data, delimiter, name, strict=False)
        raise InputError(
            f"{name}, row {len(rows) + 1}: a quotation mark opens and is not closed, or a cell is "
            'far too long. Close the quotation, or write the mark twice ("").'
        ) from None
    return rows


def _in_bulk(data: bytes, delimiter: str, name: str) -> Grid | None:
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
    parts = [column.chunks for column in middle.columns]
    parts += [[pa.repeat("", middle.num_rows)]] * (width - size)
    ends = zip(columns_of(head, name, width), parts, columns_of(tail, name, width), strict=True)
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
