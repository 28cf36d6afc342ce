"""Holdings as a labelled matrix."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
import pyarrow as pa

from .._economy.arrays import Floats, Mask, sum_by
from .._errors import InputError
from . import totals
from .grid import Grid
from .names import Names, tidy
from .numbers import Numbers
from .pairs import LARGEST, Layout, Pairs, in_units
from .periods import names_period
from .report import Item
from .table import HEADER_WITHIN, Table, fullest
from .unused import Unused


def find_corner(grid: Grid, rows: dict[int, list[str]]) -> tuple[int, int | None]:
    """The header row and the label column: those that have the most names in common."""
    found: tuple[int, int | None] = fullest(rows), None
    most = 0
    width = len(grid.columns)
    for column in (k for k in range(width) if k < 8 or k >= width - 3):
        cells = grid.columns[column][: len(grid.columns) + 4 * HEADER_WITHIN].to_pylist()
        labels = [tidy(cell).casefold() for cell in cells]
        for position, row in rows.items():
            names = {tidy(cell).casefold() for cell in row} - {""}
            shared = len(names.intersection(labels[position + 1 :]))
            if shared > most and 2 * shared >= len(names) - 1:
                found, most = (position, column), shared
    return found


def read_matrix(table: Table, corner: int, layout: Layout) -> Pairs:
    labels = table.names(corner)
    lengths = table.grid.lengths
    cornerless = table.header[0] and table.header[0] in labels.distinct  # as R writes it
    if cornerless and lengths is not None and 2 * (lengths == table.width + 1).sum() > table.width:
        table.shift_header()
    spelling = {name.casefold(): name for name in labels.distinct}
    exact = set(labels.distinct)
    header = [n if n in exact else spelling.get(n.casefold(), n) for n in table.header]
    # Numbers to the left of the labels are codes or row numbers, unless headed by a name.
    after = [
        k for k in range(table.width) if k > corner or (k < corner and header[k] in exact - {""})
    ]
    after = [k for k in after if k not in table.chosen_by]
    columns = [
        k
        for k in after
        if (header[k] and header[k] in exact)
        or (table.is_numeric(k) and not names_period(header[k]))
    ]
    extra = [Item(None, None, header[k]) for k in sorted(set(after) - set(columns)) if header[k]]
    table.report.note("skipped_as_a_column_of_text", table.label, len(extra), extra)
    if not columns:
        raise InputError(
            f"{table.label} has no columns of numbers beside its row labels. If spaces separate "
            f'its cells, set {table.source.section}.delimiter = " ".'
        )
    largest = LARGEST[layout.values or "shares"]
    both = table.readings(columns, whole=largest)
    found = both.found.reshape(len(columns), -1)
    keep = table.body(labels, np.asarray(found.any(axis=0)), lambda: set(header) - {""}, lone=True)
    numbers = table.numbers(columns, keep, both, largest)
    across = Names.of(pa.array([header[k] for k in columns], pa.string()))
    values = numbers.values.reshape(len(columns), -1).T
    keep, wide = _matrix_totals(table, labels, across, values, keep)
    unused = Unused.of(table, [corner, *columns])
    unused.warn_of_periods(keep)
    _drop_unlabelled(table, labels, across, keep, wide)
    summing = _settle_repeats(table, labels, across, keep, wide, unused)
    pairs = _entries(table, layout, columns, numbers, labels, across, keep, wide, header[corner])
    return _summed(pairs) if summing else pairs


def _matrix_totals(
    table: Table, down: Names, across: Names, values: Floats, keep: Mask
) -> tuple[Mask, Mask]:
    tall, wide = keep.copy(), np.ones(len(across), dtype=bool)
    everything = table.source.totals is not None
    plain = keep & ~down.matching(totals.LIKELY), ~across.matching(totals.LIKELY)
    sides = ((down, across, values, tall, *plain), (across, down, values.T, wide, *plain[::-1]))
    unlabelled = []
    for names, others, grid, kept, mine, theirs in sides:
        last = int(np.flatnonzero(kept).max(initial=0))

        def row_of(k: int, names: Names = names) -> int:
            return table.row_number(k) if names is down else table.header_row

        for k in np.flatnonzero(kept & (~mine | everything)).tolist():
            # A company's own cell on the diagonal is empty; a total's is the grand total.
            own = (
                [j for j in range(len(others)) if others.at(j) == names.at(k)]
                if not everything
                else []
            )
            agrees = not everything and totals.adds_up(grid[k, theirs], grid[mine][:, theirs])
            hollow = bool(own) and not np.nan_to_num(grid[k, own[0]])
            sure = not hollow or totals.is_plain(names.at(k))
            label, known = names.at(k), hollow and not agrees
            kept[k] = not totals.is_total(table, label, row_of(k), agrees, known=known, sure=sure)
        rest = mine & (np.arange(len(names)) != last)
        if not everything and kept.any() and mine[last] and rest.sum() >= 3:
            shared = theirs & (np.array(others.tolist(), dtype=object) != names.at(last))
            if totals.adds_up(grid[last, shared], grid[rest][:, shared]):
                unlabelled.append((names.at(last), row_of(last), kept, last, shared[theirs].all()))
    for label, row, kept, last, one_axis in unlabelled:
        if one_axis or len(unlabelled) == 2:
            totals.ask(table, label, row)
            kept[last] = False
    return tall, wide


def _drop_unlabelled(table: Table, down: Names, across: Names, tall: Mask, wide: Mask) -> None:
    items = []
    for names, kept, axis in ((down, tall, "row"), (across, wide, "column")):
        for k in np.flatnonzero(kept & (names.empty | names.broken)):
            row = table.row_number(k) if axis == "row" else table.header_row
            label = f"the label {names.at(k)}" if names.at(k) else "no label"
            items.append(Item(row, None, f"a {axis} of numbers has {label}"))
            kept[k] = False
    mend = "Give each row and each column a name of its own."
    table.report.problem("unclear_label", table.label, len(items), items, mend)


def _settle_repeats(
    table: Table, down: Names, across: Names, tall: Mask, wide: Mask, unused: Unused
) -> bool:
    """Keep one row and column for each name, unless they are to be added up: then say so."""
    items = []
    for names, kept, axis in ((down, tall, "row"), (across, wide, "column")):
        seen: set[str] = set()
        for k in np.flatnonzero(kept):
            if (name := names.at(k)) in seen:
                row = table.row_number(k) if axis == "row" else table.header_row
                items.append(Item(row, name, f"a second {axis} for {name}"))
            seen.add(name)
    if not items:
        return False
    advice = unused.advice_on(table.row_numbers[tall], down.codes[tall])
    repair = table.report.repairable(
        "repeated_company", table.label, len(items), items, advice=advice
    )
    for names, kept in ((down, tall), (across, wide)) if repair != "sum" else ():
        places = np.flatnonzero(kept)[:: 1 if repair == "first" else -1]
        kept[:] = False
        kept[places[np.unique(names.codes[places], return_index=True)[1]]] = True
    return repair == "sum"


def _summed(pairs: Pairs) -> Pairs:
    keys = pairs.holders.codes.astype(np.intp) * len(pairs.held.dictionary) + pairs.held.codes
    _, first, group = np.unique(keys, return_index=True, return_inverse=True)
    return replace(pairs.take(first), values=sum_by(group, pairs.values, len(first)))


def _entries(
    table: Table,
    layout: Layout,
    columns: list[int],
    numbers: Numbers,
    down: Names,
    across: Names,
    tall: Mask,
    wide: Mask,
    title: str,
) -> Pairs:
    used = (wide[:, None] & tall[None, :]).ravel()
    # Authors fill the diagonal with x, n/a and the like.
    diagonal = (across.among(down.distinct)[across.codes][:, None] == down.codes[None, :]).ravel()
    table.report_bad(columns, numbers.bad & used & ~diagonal, down.at)
    filled = (numbers.found & (numbers.values != 0)) | (numbers.missing & ~diagonal)
    row, column = np.nonzero((used & filled).reshape(len(columns), -1).T)
    cells = column * table.size + row
    sides = down.take(row), across.take(column)
    holders, held = sides if layout.rows in ("holders", "lenders") else sides[::-1]
    in_rows, in_columns = down.take(tall).tolist(), across.take(wide).tolist()
    names = list(dict.fromkeys(in_rows + in_columns))
    once = set(in_rows) ^ set(in_columns)
    pairs = Pairs(
        table.label,
        table.source.section,
        layout.kind,
        holders,
        held,
        numbers.values[cells],
        table.row_numbers[row],
        names,
        [name for name in names if name in once],
    )
    return in_units(pairs, numbers.percent[cells], table, layout.values, title)
