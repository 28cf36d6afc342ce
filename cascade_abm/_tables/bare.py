"""A matrix that lacks labels on one side or both. It is given them, then read as usual."""

from __future__ import annotations

import re
from dataclasses import dataclass, replace

import numpy as np
import pyarrow as pa

from .._economy.arrays import Ints
from .._errors import InputError
from .._text import count, listing
from .coded import band_ends
from .grid import ERRORS, UNCOMPUTED, Grid
from .numbers import read_both
from .report import Item, Report
from .source import Source
from .table import Table, fullest

_FIGURE = re.compile(r"[-+(]?[.,]?\d[\d.,' ]*([eE][-+]?\d+)?\)? ?%?")
_GAP = re.compile(
    "|".join(["[-–—x.]*", "n/?a", "nan", f".* {UNCOMPUTED}", *map(re.escape, ERRORS)]),
    re.IGNORECASE,
)


@dataclass(frozen=True)
class Framed:
    table: Table
    """Its first column has the labels."""
    numbered: bool
    """Whether the labels are only positions, which a table of companies may replace."""


def is_figure(cell: str) -> bool:
    return bool(_FIGURE.fullmatch(cell))


def framed(grid: Grid, rows: dict[int, list[str]], source: Source, report: Report) -> Framed | None:
    """The matrix with its missing labels added. `None` if it seems to have them all."""
    if source.header is False:
        return _headless(grid, _decoded(rows, source), source, report)
    top = fullest(rows)
    cells = rows[top]
    columns = [k for k, cell in enumerate(cells) if cell]
    if source.header is None:
        _refuse_if_bare(grid, rows, source, report)
    below = [row for position, row in _decoded(rows, source).items() if position > top]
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
    body = _block(grid, top + 1, columns)
    if len(body) != len(columns):
        return None
    names = [cells[k] for k in columns]
    item = Item(None, None, f"they are taken to be in the columns' order: {listing(names)}")
    report.note("rows_with_no_labels", source.label, 1, [item])
    labelled = _with_labels(grid, columns, body, names)
    return Framed(Table(labelled, top, source, report), numbered=False)


def looks_bare(rows: dict[int, list[str]]) -> bool:
    """Whether the first full row is numbers that are unlikely to be labels."""
    cells = rows[fullest(rows)]
    if not _all_figures(cells):
        return False
    labels = list(filter(None, cells))[bool(cells[0]) :]
    fractions = any(re.match(r"-?0?[.,]\d|.*(%|[eE][-+]?\d)", cell) for cell in labels)
    return fractions or len(set(labels)) < len(labels) or not all(map(is_figure, labels))


def _refuse_if_bare(grid: Grid, rows: dict[int, list[str]], source: Source, report: Report) -> None:
    top = fullest(rows)
    cells, key = rows[top], f"{source.section}.header"
    if not _all_figures(cells) or top + grid.first_row == 0:
        return
    mend = (
        f"If it has no labels, set {key} = false: the companies are then those of companies.file, "
        f"in its order, or else numbered. If these are labels, set {key} = true."
    )
    first = listing(list(filter(None, cells)), 4)
    square = len(_block(grid, top, list(range(len(cells))))) == len(cells)
    labels = {row[0] for position, row in rows.items() if position > top and _all_figures(row)}
    matched = labels <= set(cells[1:])
    if looks_bare(rows) or (square and cells[0] and not matched):
        raise InputError(f"{source.label} has numbers where a matrix has labels ({first}). {mend}")
    if square and cells[0]:
        item = Item(top + grid.first_row, None, first)
        report.warn("numbers_taken_as_labels", source.label, 1, [item], mend)


def _headless(grid: Grid, rows: dict[int, list[str]], source: Source, report: Report) -> Framed:
    sample = {
        position: row
        for position, row in rows.items()
        if _no_words(row[1:]) and (any(row[1:]) or is_figure(row[0]))
    }
    top = min(sample, default=fullest(rows))
    named = not any(_no_words(row[:1]) for row in sample.values())
    if grid.lengths is None:
        used = np.flatnonzero([not grid.is_empty(k)[top:].all() for k in range(len(grid.columns))])
        columns = list(range(used[0] + named, used[-1] + 1))
    else:
        columns = list(range(named, grid.lengths[top]))
        while top and grid.lengths[top - 1] == grid.lengths[top] and top - 1 not in rows:
            top -= 1  # a first company that holds nothing, with empty cells for its zeros
    body = _block(grid, top, columns)
    if columns and len(body) == len(columns) - 1 and grid.is_empty(columns[-1]).all():
        columns.pop()  # every line ends in a delimiter
    if len(body) != len(columns) or not columns:
        raise InputError(
            f"{source.label} has {count(len(body), 'row')} and {count(len(columns), 'column')} of "
            "numbers. With no labels, a matrix needs a row and a column for each company."
        )
    names = grid.columns[0].take(body).to_pylist() if named else list(map(str, range(len(body))))
    labelled = _with_labels(grid, columns, body, names)
    return Framed(Table(labelled, top, source, report, ["", *names]), numbered=not named)


def _decoded(rows: dict[int, list[str]], source: Source) -> dict[int, list[str]]:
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
    return all(is_figure(cell) or _GAP.fullmatch(cell) for cell in cells)


def _block(grid: Grid, start: int, columns: list[int]) -> Ints:
    """The rows of numbers from `start` on. A row of empty cells is one, if the square needs it."""
    filled = np.zeros(len(grid) - start, dtype=bool)
    for k in columns:
        filled |= read_both(grid.columns[k][start:], None, point_only=True).found
        if filled.all():
            break
    if filled.sum() < len(columns):
        lines = np.ones_like(filled) if grid.lengths is None else grid.lengths[start:] > 1
        first = np.flatnonzero(lines | filled)[: len(columns)]
        if filled[first].sum() == filled.sum():
            return first + start
    return np.flatnonzero(filled) + start


def _with_labels(grid: Grid, columns: list[int], body: Ints, names: list[str]) -> Grid:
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
