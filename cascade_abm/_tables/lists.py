"""Holdings as a list: a row for each, with the holder, the held and a value."""

from __future__ import annotations

import re
from collections.abc import Sequence

import numpy as np

from .._economy.arrays import Floats, Mask, sum_by
from .._errors import InputError
from . import totals
from .names import Names, heading, names_in, tidy
from .numbers import Numbers
from .pairs import BORROWER, EITHER, LARGEST, LENDER, LOANS, Layout, Pairs, in_units
from .report import Item
from .table import Table
from .unused import Unused

VALUE_HEADING = re.compile(
    "share|percent|pct|fraction|stake|own|amount|value|weight|claim|holding|vot"
)
_NO_VALUE = ("year", "date", "id", "code")


def read_list(table: Table, layout: Layout) -> Pairs:
    section = table.source.section
    kind = layout.kind
    if layout.rows is not None:
        note = Item(None, None, f"the file is a list, which says itself who {kind.verb} whom")
        table.report.note(f"{section}.rows_is_not_used", table.label, 1, [note])
    sides = [
        name_column(table, key, given, usual)
        for key, given, usual in zip(kind.keys, layout.given, kind.headings, strict=True)
    ]
    if sides[0] == sides[1]:
        raise InputError(f"{section}.{kind.keys[0]} and .{kind.keys[1]} name the same column.")
    other = table.column(layout.other, f"{section}.prices") if layout.other else None
    column = value_column(table, layout, [*sides, other, *table.chosen_by])
    holders, held = map(table.names, sides)
    largest = LARGEST[layout.values or "shares"]
    both = table.readings([column], whole=largest)
    has_number = both.found

    def known() -> set[str]:
        return set(names_in(holders.take(has_number), held.take(has_number)))

    keep = table.body(holders if sides[0] < sides[1] else held, has_number, known, lone=True)
    numbers = table.numbers([column], keep, both, largest)
    keep &= ~_list_totals(
        table,
        holders,
        held,
        numbers.values if keep.all() else np.where(keep, numbers.values, np.nan),
    )
    table.report_bad([column], numbers.bad & keep, holders.at)
    keep &= ~table.report_broken(holders, keep)
    keep &= ~table.report_broken(held, keep)
    if not keep.any():
        item = Item(None, None, "it has no rows under its header")
        table.report.warn(
            "no_loans" if kind is LOANS else "no_holdings",
            table.label,
            1,
            [item],
            "Add them, or leave the table out.",
        )
    unused = Unused.of(table, [*sides, column, other])
    unused.warn_of_periods(keep)
    advice = table.advice_on_gaps(sides[0], holders, keep) or table.advice_on_gaps(
        sides[1], held, keep
    )
    nameless = holders.empty | held.empty
    blank = np.flatnonzero(keep & numbers.blank & ~nameless)
    notes = (
        Item(table.row_number(k), holders.at(k), kind.link(holders.at(k), held.at(k)))
        for k in blank
    )
    read_as = "empty_so_read_as_no_loan" if kind is LOANS else "empty_so_read_as_no_holding"
    table.report.note(read_as, table.label, len(blank), notes)
    keep &= ~numbers.bad
    values = np.where(numbers.blank, 0.0, numbers.values)
    values[nameless] = np.nan
    prices = None
    if other is not None:
        read = table.numbers([other], keep, table.readings([other]))
        table.report_bad([other], read.bad & keep, held.at)
        _warn_of_missing_prices(table, held, read, keep)
        prices = read.values
    pairs = Pairs(
        table.label,
        section,
        kind,
        holders,
        held,
        values,
        table.row_numbers,
        other=prices,
        unused=unused,
        gap_advice=advice,
        headed_as_loans=any(heading(table.header[k]) in LENDER + BORROWER for k in sides),
        null=table.grid.is_null(column) & ~nameless if column in table.grid.stored else None,
    )
    if not keep.all():
        pairs, numbers = pairs.take(keep), numbers[keep]
    return in_units(pairs, numbers.percent, table, layout.values, table.header[column])


def name_column(table: Table, key: str, given: str | None, usual: Sequence[str]) -> int:
    setting = f"{table.source.section}.{key}"
    if given:
        return table.column(given, setting)
    # Beside "shareholder" or "subsidiary", a plain "company" is the other side.
    for words in ([key], usual, EITHER):
        found = [k for word in words if (k := table.find(word)) is not None]
        if len(found) > 1:
            found = [k for k in found if not table.is_numeric(k)] or found
        if len(found) == 1:
            return found[0]
        if found:
            break
    raise InputError(
        f"It is not clear which column of {table.label} has the {key}. "
        f"Set {setting} to {table.choices()}."
    )


def value_column(table: Table, layout: Layout, taken: list[int | None]) -> int:
    key = f"{table.source.section}.value"
    if layout.value is not None:
        return table.column(layout.value, key)
    rest = [k for k, cell in enumerate(table.header) if cell and k not in taken]
    numeric = [k for k in rest if heading(table.header[k]) not in _NO_VALUE and table.is_numeric(k)]
    likely = [k for k in rest if VALUE_HEADING.search(heading(table.header[k]))]
    for found in ([k for k in likely if k in numeric], numeric or likely):
        if len(found) == 1:
            if len(numeric) > 1 or found[0] not in likely:
                note = Item(None, None, f"{table.header[found[0]]}; for another, set {key}")
                table.report.note("column_taken_as_the_values", table.label, 1, [note])
            return found[0]
    raise InputError(
        f"It is not clear which column of {table.label} holds the values. "
        + (f"Set {key} to {table.choices()}." if rest else "Add one, named share.")
    )


def _warn_of_missing_prices(table: Table, assets: Names, prices: Numbers, rows: Mask) -> None:
    """Warn where a price is marked as missing, and no other row of that asset gives it."""
    if not prices.missing.any():
        return
    unpriced = ~np.isin(assets.codes, assets.codes[rows & prices.found])
    found = np.flatnonzero(rows & prices.missing & unpriced)
    items = (Item(table.row_number(k), None, f"{assets.at(k)} has no price") for k in found)
    mend = "Give it. Without one, the sum of the amounts held stands for the price."
    table.report.warn("missing_price", table.label, len(found), items, mend)


def _list_totals(table: Table, holders: Names, held: Names, values: Floats) -> Mask:
    """A total's row has its label in one column, and in the other nothing or the name it sums."""
    pattern = totals.LIKELY if table.source.totals is None else "."
    flagged = [side.matching(pattern) for side in (holders, held)]
    result = np.zeros(table.size, dtype=bool)
    candidates = (flagged[0] | flagged[1]) & ~np.isnan(values)
    if not candidates.any():
        return result
    if table.source.totals is not None:
        listed = {tidy(name).casefold() for name in table.source.totals}
        flagged = [
            np.array([name.casefold() in listed for name in side.distinct])[side.codes]
            for side in (holders, held)
        ]
    worded = [flag & ~side.empty for flag, side in zip(flagged, (holders, held), strict=True)]
    nameless = holders.empty & held.empty
    parts = np.where(flagged[0] | flagged[1], 0.0, np.nan_to_num(values))
    for side, other, mine, theirs in (
        (holders, held, worded[0], flagged[1]),
        (held, holders, worded[1], flagged[0]),
    ):
        sums = sum_by(other.codes, parts, len(other.distinct))[other.codes]
        terms = np.bincount(other.codes[parts != 0], minlength=len(other.distinct))
        alone = other.empty | (
            theirs & (holders.among(held.dictionary)[holders.codes] == held.codes)
        )
        for code in np.unique(side.codes[mine & candidates & ~result]):
            rows = np.flatnonzero((side.codes == code) & candidates & ~result)
            named = rows[~alone[rows]]
            agrees = not len(named) or totals.adds_up(values[named], sums[None, named])
            label, first = side.distinct[code], table.row_number(rows[0])
            sure = not len(named) or (
                totals.is_plain(label) and terms[other.codes[named]].max() > 1
            )
            result[rows] = totals.is_total(table, label, first, agrees, sure=bool(sure))
    for row in np.flatnonzero(nameless & candidates):
        agrees = totals.adds_up(values[[row]], parts[:, None])
        result[row] = totals.is_total(table, "", table.row_number(row), agrees)
    return result
