"""What all workbooks share, and the reading of those that are not xlsx: xls, xlsb and ods."""

import json
import subprocess
import sys
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from .. import _limits
from .._errors import InputError
from .._text import listing, suggestion
from . import archives
from .grid import Grid, require_size, typed_grid
from .report import Report
from .source import OpenChoice, Source

_WORKER = Path(__file__).with_name("calamine_worker.py")


def choose_sheet(
    source: Source,
    titles: Sequence[str],
    visible: Sequence[str],
    rows_of: Callable[[str], Iterable[Sequence[Any]]],
) -> str:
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
        raise OpenChoice(message, "sheet", dict.fromkeys(filled, ""))
    return (filled or visible or titles)[0]


def fill_merged(rows: list[list[Any]], merged: Iterable[Sequence[int]]) -> None:
    """A name in a cell that is merged downward stands for each of its rows that has anything.

    Each of `merged` is a column, its top row and its bottom row, all from 0.
    """
    for column, top, bottom in merged:
        span = rows[top : bottom + 1]
        if span and column < len(span[0]) and type(span[0][column]) is str:
            for row in filter(None, span[1:]):
                row += [None] * (column + 1 - len(row))
                row[column] = span[0][column]


def read_other_workbook(source: Source, report: Report) -> Grid:
    if source.data.startswith(b"PK"):
        archives.parts_of(source)  # refuses one that unpacks to more than the limit
    # A damaged or vast sheet can make the library abort, which must not take us with it.
    command = [sys.executable, "-P", str(_WORKER), str(_limits.CELLS)]
    finished = subprocess.run(command, input=source.data, capture_output=True, check=False)
    book = json.loads(finished.stdout) if finished.returncode == 0 else {}
    if "sheets" not in book:
        raise ValueError(book.get("error", "it is damaged, or far too large"))
    sheets = book["sheets"]
    visible = [title for title, sheet in sheets.items() if sheet["visible"]]
    sheet = sheets[choose_sheet(source, list(sheets), visible, lambda title: sheets[title]["rows"])]
    require_size(source.label, *sheet["size"])
    fill_merged(sheet["rows"], sheet["merged"])
    return replace(typed_grid(sheet["rows"], source.label), shows_percent=False)


def _is_data(row: Sequence[Any]) -> bool:
    """A cover sheet has lines of prose; a table has rows of several cells."""
    return sum(value not in (None, "") for value in row) > 1
