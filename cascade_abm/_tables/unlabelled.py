"""A matrix that lacks labels on one side or both. It is given them, then read as usual."""

from __future__ import annotations

import re
from dataclasses import dataclass, replace

import numpy as np
import pyarrow as pa

from .._economy.arrays import Ints
from .._errors import InputError
from .._text import count, listing
from .codes import band_ends
from .findings import DataReport, Item
from .grid import ERRORS, UNCOMPUTED, Grid
from .numbers import parse_numbers
from .source import Source
from .table import InputTable, first_full_row

_FIGURE = re.compile(r"[-+(]?[.,]?\d[\d.,' ]*([eE][-+]?\d+)?\)? ?%?")
_NO_VALUE = re.compile(
    "|".join(["[-–—x.]*", "n/?a", "nan", f".* {UNCOMPUTED}", *map(re.escape, ERRORS)]),
    re.IGNORECASE,
)


@dataclass(frozen=True)
class LabelledMatrix:
    """A matrix whose missing labels have been supplied."""

    table: InputTable
    """Its first column has the labels."""
    numbered: bool
    """Whether the labels are only positions, which a table of companies may replace."""


def is_figure(cell: str) -> bool:
    """Whether a cell looks like a number, with either decimal mark."""
    return bool(_FIGURE.fullmatch(cell))


def supply_labels(
    grid: Grid, rows: dict[int, list[str]], source: Source, report: DataReport
) -> LabelledMatrix | None:
    """The matrix with its missing labels added. `None` if it seems to have them all."""
    if source.header is False:
        return _without_header(grid, _codes_as_numbers(rows, source), source, report)
    top = first_full_row(rows)
    cells = rows[top]
    columns = [k for k, cell in enumerate(cells) if cell]
    if source.header is None:
        _refuse_if_unlabelled(grid, rows, source, report)
    below = [row for position, row in _codes_as_numbers(rows, source).items() if position > top]
    # A header of names may stand over rows of numbers that have no labels.
    if len(columns) < 2 or not below or not _no_words(below[0]):
        return None
    if not _no_words(
        [row[columns[0]] for row in below if any(map(is_figure, row))][: len(columns)]
    ):
        return None
    left = {row[0] for row in below} | {row[columns[0]] for row in below}
    inside = all(set(np.flatnonzero([bool(c) for c in row])) <= set(columns) for row in below)
    if not inside or 2 * len(left.intersection(cells[columns[0] + 1 :]) - {""}) >= len(columns):
        return None  # the rows are labelled, with numbers
    body = _number_rows(grid, top + 1, columns)
    if len(body) != len(columns):
        return None
    names = [cells[k] for k in columns]
    item = Item(None, None, f"they are taken to be in the columns' order: {listing(names)}")
    report.note("rows_with_no_labels", source.label, 1, [item])
    labelled = _with_labels(grid, columns, body, names)
    return LabelledMatrix(InputTable(labelled, top, source, report), numbered=False)


def _looks_unlabelled(rows: dict[int, list[str]]) -> bool:
    """Whether the first full row is numbers that are unlikely to be labels."""
    cells = rows[first_full_row(rows)]
    if not _all_figures(cells):
        return False
    labels = list(filter(None, cells[1:]))
    fractions = any(re.match(r"-?0?[.,]\d|.*(%|[eE][-+]?\d)", cell) for cell in labels)
    return fractions or len(set(labels)) < len(labels) or not all(map(is_figure, labels))


def _refuse_if_unlabelled(
    grid: Grid, rows: dict[int, list[str]], source: Source, report: DataReport
) -> None:
    """Refuse or warn if the first row seems to be data, and `header` does not say that it is."""
    top = first_full_row(rows)
    cells, key = rows[top], f"{source.section}.header"
    if not _all_figures(cells) or top + grid.first_row == 0:
        return
    fix = (
        f"If it has no labels, set {key} = false: the companies are then those of companies.file, "
        f"in its order, or else numbered. If these are labels, set {key} = true."
    )
    first = listing(list(filter(None, cells)), 4)
    square = len(_number_rows(grid, top, list(range(len(cells))))) == len(cells)
    labels = {row[0] for position, row in rows.items() if position > top and _all_figures(row)}
    matched = labels <= set(cells[1:])
    if _looks_unlabelled(rows) or (square and cells[0] and not matched):
        raise InputError(f"{source.label} has numbers where a matrix has labels ({first}). {fix}")
    if square and cells[0]:
        item = Item(top + grid.first_row, None, first)
        report.warn("numbers_taken_as_labels", source.label, 1, [item], fix)


def _without_header(
    grid: Grid, rows: dict[int, list[str]], source: Source, report: DataReport
) -> LabelledMatrix:
    """The matrix for `header = false`: named by its first column, or else numbered from 0."""
    sample = {
        position: row
        for position, row in rows.items()
        if _no_words(row[1:]) and (any(row[1:]) or is_figure(row[0]))
    }
    top = min(sample, default=first_full_row(rows))
    named = not any(_no_words(row[:1]) for row in sample.values())
    label_columns = 1 if named else 0
    if grid.lengths is None:
        used = np.flatnonzero([not grid.is_empty(k)[top:].all() for k in range(len(grid.columns))])
        columns = list(range(used[0] + label_columns, used[-1] + 1))
    else:
        columns = list(range(label_columns, grid.lengths[top]))
        while top and grid.lengths[top - 1] == grid.lengths[top] and top - 1 not in rows:
            top -= 1  # a first company that holds nothing, with empty cells for its zeros
    body = _number_rows(grid, top, columns)
    if columns and len(body) == len(columns) - 1 and grid.is_empty(columns[-1]).all():
        columns.pop()  # every line ends in a delimiter
    if len(body) != len(columns) or not columns:
        raise InputError(
            f"{source.label} has {count(len(body), 'row')} and {count(len(columns), 'column')} of "
            "numbers. With no labels, a matrix needs a row and a column for each company."
        )
    names = grid.columns[0].take(body).to_pylist() if named else list(map(str, range(len(body))))
    labelled = _with_labels(grid, columns, body, names)
    return LabelledMatrix(
        InputTable(labelled, top, source, report, ["", *names]), numbered=not named
    )


def _codes_as_numbers(rows: dict[int, list[str]], source: Source) -> dict[int, list[str]]:
    """With a number in place of each code and band, which would otherwise pass for a label."""
    if not (source.codes or source.bands):
        return rows
    codes = {code.casefold() for code in source.codes or ()}
    return {
        position: ["0" if cell.casefold() in codes or band_ends(cell) else cell for cell in row]
        for position, row in rows.items()
    }


def _all_figures(cells: list[str]) -> bool:
    return any(map(is_figure, cells)) and _no_words(cells)


def _no_words(cells: list[str]) -> bool:
    return all(is_figure(cell) or _NO_VALUE.fullmatch(cell) for cell in cells)


def _number_rows(grid: Grid, start: int, columns: list[int]) -> Ints:
    """The rows of numbers from `start` on. A row of empty cells is one, if the square needs it."""
    filled = np.zeros(len(grid) - start, dtype=bool)
    for k in columns:
        filled |= parse_numbers(grid.columns[k][start:], None, point_only=True).is_number
        if filled.all():
            break
    if filled.sum() < len(columns):
        lines = np.ones_like(filled) if grid.lengths is None else grid.lengths[start:] > 1
        first = np.flatnonzero(lines | filled)[: len(columns)]
        if filled[first].sum() == filled.sum():
            return first + start
    return np.flatnonzero(filled) + start


def _with_labels(grid: Grid, columns: list[int], body: Ints, names: list[str]) -> Grid:
    """The grid from `columns` on, with a new first column that has `names` in the rows `body`."""
    labels = np.full(len(grid), "", dtype=object)
    labels[body] = names
    # Columns after the last stay, so that a row with too many cells is still noticed.
    kept = [*columns, *range(columns[-1] + 1, len(grid.columns))]
    return replace(
        grid,
        columns=[pa.array(labels, pa.string()), *(grid.columns[k] for k in kept)],
        typed=grid.typed and [np.zeros(len(grid), dtype=bool), *(grid.typed[k] for k in kept)],
        lengths=None if grid.lengths is None else grid.lengths + 1 - columns[0],
        stored={place: grid.stored[k] for place, k in enumerate(kept, 1) if k in grid.stored},
    )
