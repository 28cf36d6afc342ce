"""Tell a table's rows of data from its blanks, notes, repeated headers and broken rows."""

from __future__ import annotations

import re
from collections.abc import Callable, Collection

import numpy as np

from .._economy.arrays import Ints, Mask
from .findings import Item
from .names import NameColumn, heading, tidy
from .table import InputTable

_LABELLED_NOTE = r"^(data )?(sources?|notes?|nb|units?|quelle|fuente|fonte|출처|자료|주)\s*:"
_NOTE = re.compile(rf"{_LABELLED_NOTE}|^[*#†©※]|^\(?\w\)|^\[\w\]", re.IGNORECASE)


def data_rows(
    table: InputTable,
    label: NameColumn,
    has_number: Mask,
    known: Callable[[], Collection[str]],
    *,
    lone: bool,
) -> Mask:
    """Which rows are data, and not blank, a repeated header, a note or too long.

    `label` has each row's name, and `known` gives the names that are surely companies. With
    `lone`, any row with a single cell that is no known name is a note. Without it, such a row
    may be a company whose values are missing, and must also look like a note.
    """
    keep = np.ones(table.size, dtype=bool)
    doubtful = np.flatnonzero(~has_number | label.matching(_LABELLED_NOTE))
    if len(doubtful):
        keep[_notes_among(table, doubtful, label, has_number, known(), lone)] = False
    _note_short(table, keep & has_number, label)
    return keep & ~_report_overlong(table, keep)


def _notes_among(
    table: InputTable,
    doubtful: Ints,
    label: NameColumn,
    has_number: Mask,
    known: Collection[str],
    lone: bool,
) -> list[int]:
    """Those of the `doubtful` rows that are blank, a repeated header or a note."""
    certain = np.setdiff1d(np.flatnonzero(has_number), doubtful, assume_unique=True)
    last_data, last_blank = certain.max(initial=-1), -1
    header = [heading(cell) for cell in table.header]
    skipped, notes = [], []
    for row, cells in zip(doubtful.tolist(), table.grid.rows(doubtful), strict=True):
        filled = [tidy(cell) for cell in cells if tidy(cell)]
        if all(set(cell) <= set("-=_") for cell in filled):  # empty, or a ruled line
            skipped.append(row)
            last_blank = row
            continue
        below_data = 0 <= last_data < row
        is_prose = len(filled[0].split()) > 3 or ":" in filled[0]
        looks_like_note = (
            _NOTE.match(filled[0])
            or (below_data and last_blank > last_data)
            or (row < 2 and not label.at(row))  # units, under the header
            or (len(filled) == 1 and (lone or (below_data and is_prose)))
        )
        is_company = label.at(row) in known and not has_number[row]
        repeats_header = [heading(cell) for cell in cells] == header
        if repeats_header or (looks_like_note and not is_company):
            skipped.append(row)
            notes.append(Item(table.row_number(row), None, " ".join(filled)))
    table.report.note("skipped_as_a_note", table.label, len(notes), notes)
    table.remarks += [note.text for note in notes]
    return skipped


def _note_short(table: InputTable, rows: Mask, label: NameColumn) -> None:
    """Note the rows with fewer cells than the header, whose later cells may have shifted."""
    if (lengths := table.grid.lengths) is not None:
        named = max((k + 1 for k in range(table.width) if table.header[k]), default=0)
        short = np.flatnonzero(rows & (lengths < named))
        items = (Item(table.row_number(k), label.at(k), label.at(k)) for k in short)
        kind = "shorter_than_the_header_so_read_from_the_left"
        table.report.note(kind, table.label, len(short), items)


def _report_overlong(table: InputTable, rows: Mask) -> Mask:
    """Report and return the rows with too many cells: a name or number was split in two."""
    over = _split_before_empty_cell(table, rows)
    for column in range(table.width, len(table.header)):
        over |= rows & ~table.grid.is_empty(column)
    positions = np.flatnonzero(over)
    shown = zip(positions, table.grid.rows(positions[:100]), strict=False)
    table.report.problem(
        "more_cells_than_the_header",
        table.label,
        len(positions),
        (Item(table.row_number(row), None, " | ".join(cells)) for row, cells in shown),
        f"Put quotation marks round a name or number that contains {table.grid.delimiter!r}.",
    )
    return over


def _split_before_empty_cell(table: InputTable, rows: Mask) -> Mask:
    """The rows in which a thousands separator has split a number, unseen.

    In `A,1,250,` beside `B,900,`, the cell that is pushed past the header is an empty one.
    """
    split, lengths = np.zeros(table.size, dtype=bool), table.grid.lengths
    if lengths is None or table.grid.delimiter != "," or len(table.header) == table.width:
        return split
    if (rows & (lengths == table.width) & table.grid.is_empty(table.width - 1)).any():
        for k in range(table.width - 1):
            split |= table.grid.matches(k, r"^\W*\d+$") & table.grid.matches(k + 1, r"^\d")
    result: Mask = split & rows & (lengths > table.width)
    return result
