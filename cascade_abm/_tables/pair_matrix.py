"""Holdings as a labelled matrix."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
import pyarrow as pa

from .._economy.arrays import Floats, Mask, sum_by
from .._errors import InputError
from . import totals
from .grid import Grid
from .names import NameColumn, tidy
from .numbers import Numbers
from .pairs import LARGEST, PairLayout, Pairs, in_units
from .periods import names_period
from .report import Item
from .table import HEADER_WITHIN, InputTable, first_full_row
from .unused import UnusedColumns


def find_corner(grid: Grid, rows: dict[int, list[str]]) -> tuple[int, int | None]:
    """The header row and the label column: those that have the most names in common.

    The column is `None` if the table does not look like a matrix.
    """
    best: tuple[int, int | None] = first_full_row(rows), None
    most = 0
    width = len(grid.columns)
    for column in (k for k in range(width) if k < 8 or k >= width - 3):
        cells = grid.columns[column][: len(grid.columns) + 4 * HEADER_WITHIN].to_pylist()
        labels = [tidy(cell).casefold() for cell in cells]
        for position, row in rows.items():
            names = {tidy(cell).casefold() for cell in row} - {""}
            shared = len(names.intersection(labels[position + 1 :]))
            if shared > most and 2 * shared >= len(names) - 1:
                best, most = (position, column), shared
    return best


def read_matrix(table: InputTable, corner: int, layout: PairLayout) -> Pairs:
    """Read a matrix whose row labels are in the column `corner`, leaving out notes and totals."""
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
    after = [k for k in after if k not in table.where_columns]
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
    readings = table.readings(columns, whole=largest)
    is_number = readings.is_number.reshape(len(columns), -1)
    keep = table.data_rows(
        labels, np.asarray(is_number.any(axis=0)), lambda: set(header) - {""}, lone=True
    )
    numbers = table.numbers(columns, keep, readings, largest)
    column_labels = NameColumn.of(pa.array([header[k] for k in columns], pa.string()))
    values = numbers.values.reshape(len(columns), -1).T
    keep, kept_columns = _matrix_totals(table, labels, column_labels, values, keep)
    unused = UnusedColumns.of(table, [corner, *columns])
    unused.warn_of_periods(keep)
    _drop_unlabelled(table, labels, column_labels, keep, kept_columns)
    summing = _resolve_repeats(table, labels, column_labels, keep, kept_columns, unused)
    pairs = _entries(
        table, layout, columns, numbers, labels, column_labels, keep, kept_columns, header[corner]
    )
    return _summed(pairs) if summing else pairs


def _matrix_totals(
    table: InputTable, row_labels: NameColumn, column_labels: NameColumn, values: Floats, keep: Mask
) -> tuple[Mask, Mask]:
    """Which rows and which columns to keep, once those that are totals are left out.

    `values` has shape (rows, columns). The same test runs along each axis in turn.
    """
    kept_rows, kept_columns = keep.copy(), np.ones(len(column_labels), dtype=bool)
    user_lists_totals = table.source.totals is not None
    plain = keep & ~row_labels.matching(totals.LIKELY), ~column_labels.matching(totals.LIKELY)
    sides = (
        (row_labels, column_labels, values, kept_rows, *plain),
        (column_labels, row_labels, values.T, kept_columns, *plain[::-1]),
    )
    suspects = []
    for names, others, lines, kept, ordinary, other_ordinary in sides:
        last = int(np.flatnonzero(kept).max(initial=0))

        def row_of(k: int, names: NameColumn = names) -> int:
            return table.row_number(k) if names is row_labels else table.header_row

        for k in np.flatnonzero(kept & (~ordinary | user_lists_totals)).tolist():
            # A company's own cell on the diagonal is empty; a total's is the grand total.
            own = []
            if not user_lists_totals:
                own = [j for j in range(len(others)) if others.at(j) == names.at(k)]
            agrees = not user_lists_totals and totals.adds_up(
                lines[k, other_ordinary], lines[ordinary][:, other_ordinary]
            )
            empty_diagonal = bool(own) and not np.nan_to_num(lines[k, own[0]])
            sure = not empty_diagonal or totals.is_plain(names.at(k))
            label, known = names.at(k), empty_diagonal and not agrees
            kept[k] = not totals.is_total(table, label, row_of(k), agrees, known=known, sure=sure)
        # The last line may be a total under any label, if it is the sum of the others.
        rest = ordinary & (np.arange(len(names)) != last)
        if not user_lists_totals and kept.any() and ordinary[last] and rest.sum() >= 3:
            shared = other_ordinary & (np.array(others.tolist(), dtype=object) != names.at(last))
            if totals.adds_up(lines[last, shared], lines[rest][:, shared]):
                suspects.append(
                    (names.at(last), row_of(last), kept, last, shared[other_ordinary].all())
                )
    for label, row, kept, last, one_axis in suspects:
        if one_axis or len(suspects) == 2:
            totals.report_doubtful(table, label, row)
            kept[last] = False
    return kept_rows, kept_columns


def _drop_unlabelled(
    table: InputTable,
    row_labels: NameColumn,
    column_labels: NameColumn,
    kept_rows: Mask,
    kept_columns: Mask,
) -> None:
    """Report the rows and columns that have no usable label, and clear them from the masks."""
    items = []
    for names, kept, axis in (
        (row_labels, kept_rows, "row"),
        (column_labels, kept_columns, "column"),
    ):
        for k in np.flatnonzero(kept & (names.empty | names.is_error)):
            row = table.row_number(k) if axis == "row" else table.header_row
            label = f"the label {names.at(k)}" if names.at(k) else "no label"
            items.append(Item(row, None, f"a {axis} of numbers has {label}"))
            kept[k] = False
    fix = "Give each row and each column a name of its own."
    table.report.problem("unclear_label", table.label, len(items), items, fix)


def _resolve_repeats(
    table: InputTable,
    row_labels: NameColumn,
    column_labels: NameColumn,
    kept_rows: Mask,
    kept_columns: Mask,
    unused: UnusedColumns,
) -> bool:
    """Report repeated labels, and say whether the repair is to add them up.

    Under any other repair, the masks are changed to keep one row and one column for each name.
    """
    items = []
    for names, kept, axis in (
        (row_labels, kept_rows, "row"),
        (column_labels, kept_columns, "column"),
    ):
        seen: set[str] = set()
        for k in np.flatnonzero(kept):
            if (name := names.at(k)) in seen:
                row = table.row_number(k) if axis == "row" else table.header_row
                items.append(Item(row, name, f"a second {axis} for {name}"))
            seen.add(name)
    if not items:
        return False
    advice = unused.advice_on_repeats(table.row_numbers[kept_rows], row_labels.codes[kept_rows])
    repair = table.report.repairable(
        "repeated_company", table.label, len(items), items, advice=advice
    )
    if repair == "sum":
        return True
    for names, kept in ((row_labels, kept_rows), (column_labels, kept_columns)):
        places = np.flatnonzero(kept)[:: 1 if repair == "first" else -1]
        kept[:] = False
        kept[places[np.unique(names.codes[places], return_index=True)[1]]] = True
    return False


def _summed(pairs: Pairs) -> Pairs:
    """The pairs with the values of repeated ones added up."""
    keys = pairs.holders.codes.astype(np.intp) * len(pairs.held.dictionary) + pairs.held.codes
    _, first, group = np.unique(keys, return_index=True, return_inverse=True)
    return replace(pairs.take(first), values=sum_by(group, pairs.values, len(first)))


def _entries(
    table: InputTable,
    layout: PairLayout,
    columns: list[int],
    numbers: Numbers,
    row_labels: NameColumn,
    column_labels: NameColumn,
    kept_rows: Mask,
    kept_columns: Mask,
    title: str,
) -> Pairs:
    """The kept cells that are not 0, as pairs. `numbers` runs one column after another."""
    used = (kept_columns[:, None] & kept_rows[None, :]).ravel()
    # Authors fill the diagonal with x, n/a and the like.
    diagonal = (
        column_labels.among(row_labels.distinct)[column_labels.codes][:, None]
        == row_labels.codes[None, :]
    ).ravel()
    table.report_non_numbers(columns, numbers.unreadable & used & ~diagonal, row_labels.at)
    filled = (numbers.is_number & (numbers.values != 0)) | (numbers.missing & ~diagonal)
    row, column = np.nonzero((used & filled).reshape(len(columns), -1).T)
    cells = column * table.size + row
    sides = row_labels.take(row), column_labels.take(column)
    holders, held = sides if layout.rows in ("holders", "lenders") else sides[::-1]
    in_rows, in_columns = (
        row_labels.take(kept_rows).tolist(),
        column_labels.take(kept_columns).tolist(),
    )
    names = list(dict.fromkeys(in_rows + in_columns))
    once = set(in_rows) ^ set(in_columns)
    pairs = Pairs(
        table.label,
        table.source.section,
        layout.relation,
        holders,
        held,
        numbers.values[cells],
        table.row_numbers[row],
        names,
        [name for name in names if name in once],
    )
    return in_units(pairs, numbers.percent[cells], table, layout.values, title)
