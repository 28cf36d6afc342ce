"""What all workbooks share: the choice of a sheet, merged cells, hidden rows and errors."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from typing import Any

from ..._errors import InputError
from ..._text import listing, suggestion
from ..findings import DataReport, Item
from ..grid import OTHER_ERROR, UNCOMPUTED, Grid, cell_text, typed_grid
from ..source import AmbiguousFileError, Source


@dataclass(frozen=True)
class Sheet:
    """One sheet's cells as they are shown. Rows and columns count from 0."""

    rows: list[list[Any]] = field(default_factory=list)
    hidden: list[int] = field(default_factory=list)
    """The rows that are hidden."""
    merged: list[tuple[int, int, int]] = field(default_factory=list)
    """The column, top row and bottom row of each cell that is merged downward."""


def choose_sheet(
    source: Source,
    titles: Sequence[str],
    visible: Sequence[str],
    rows_of: Callable[[str], Iterable[Sequence[Any]]],
) -> str:
    """The title of the sheet that the scenario names, or else of the only one with a table."""
    if not titles:
        raise InputError(f"{source.name} has no sheet of cells. Save it again, or as CSV.")
    if source.sheet is not None:
        folded = {title.strip().casefold(): title for title in titles}
        if (wanted := source.sheet.strip().casefold()) not in folded:
            hint = suggestion(source.sheet, titles)
            raise InputError(f"{source.name} has no sheet named {source.sheet!r}. {hint}")
        return folded[wanted]
    filled = [title for title in visible if any(map(_is_data, rows_of(title)))]
    if len(filled) > 1:
        options = listing([repr(title) for title in filled], 10, last="or")
        message = f"{source.name} has several sheets. Set {source.section}.sheet to {options}."
        raise AmbiguousFileError(message, "sheet", dict.fromkeys(filled, ""))
    return (filled or visible or titles)[0]


def sheet_grid(sheet: Sheet, source: Source, report: DataReport) -> Grid:
    """The sheet as a grid, with merged names filled in and a note of the hidden rows."""
    rows = sheet.rows
    _fill_merged(sheet)
    hidden = [k for k in sheet.hidden if 0 <= k < len(rows) and rows[k]]
    items = (Item(k + 1, None, " ".join(filter(None, map(cell_text, rows[k])))) for k in hidden)
    report.note("hidden_rows_read_like_the_others", source.label, len(hidden), items)
    return typed_grid(rows, source.label)


def uncomputed(row: int, column: int) -> str:
    """The text that stands for a formula with no saved result. It names the cell, as in C4."""
    from openpyxl.utils import get_column_letter

    return f"{get_column_letter(column + 1)}{row + 1} {UNCOMPUTED}"


def error_text(code: int) -> str:
    """The error, such as #N/A, that a binary workbook stores as this number."""
    from xlrd import error_text_from_code

    return str(error_text_from_code.get(code, OTHER_ERROR))


def _fill_merged(sheet: Sheet) -> None:
    """A name in a cell that is merged downward stands for each of its rows that has anything."""
    for column, top, bottom in sheet.merged:
        span = sheet.rows[top : bottom + 1]
        if span and column < len(span[0]) and type(span[0][column]) is str:
            for row in filter(None, span[1:]):
                row += [None] * (column + 1 - len(row))
                row[column] = span[0][column]


def _is_data(row: Sequence[Any]) -> bool:
    """A cover sheet has lines of prose; a table has rows of several cells."""
    return sum(value not in (None, "") for value in row) > 1
