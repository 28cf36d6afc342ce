"""Draft the keys of each section, as far as the profile of its table can tell them."""

from __future__ import annotations

import re
from collections.abc import Collection, Sequence

import numpy as np

from ..._economy.arrays import Mask
from ..._errors import InputError
from ..._tables import pair_list, totals
from ..._tables.codes import band_ends, codes_among
from ..._tables.grid import concatenated
from ..._tables.names import NameColumn, heading, says_amount, says_percent, where_value
from ..._tables.pairs import ASSETS, LOANS, SHARES, Relation
from ..._tables.profiles import DEBT, EQUITY, ColumnProfile, TableProfile
from ..._tables.roster import NAME_HEADINGS
from ..._tables.table import InputTable
from ..._tables.unused import UnusedColumns, distinct_values, total_among
from ..._text import listing, shorten
from ..headings import OUTSIDE, says_total
from .choices import MOST_OPTIONS, Option, SectionDraft

_RATIO = re.compile(r"ratio|%|percent|return|\bto\b|/", re.IGNORECASE)
_MARKET = re.compile(r"market.?(value|cap)", re.IGNORECASE)
_VALUATIONS = {
    "eisenberg-noe": "the default: the insolvent pay all they have",
    "furfine": "the failed pay nothing",
    "debtrank": "it falls with the debtor's equity",
}
_ALL_DEBT = re.compile(r"(total)?liabilities(total)?")


def links(drafted: SectionDraft, profile: TableProfile, known: set[str]) -> None:
    """Draft `[network]` or `[loans]`. `known` are the companies in their own table."""
    relation, table = LOANS if drafted.section == "loans" else SHARES, profile.table
    assert relation.rows is not None
    if profile.shape == "list":
        sides = _draft_sides(drafted, profile, relation, profile.sides(known))
        values = _draft_value(drafted, profile, sides)
        _draft_fill_down(drafted, sides[:2])
        _draft_where(drafted, profile, sides[:2], [*sides, *values])
        positions = [column.position for column in values[:1]]
    else:
        positions = [
            k for k in range(table.width)[:200] if k != profile.corner and table.is_numeric(k)
        ]
        first, second = _largest_cell(profile, positions)
        remarks = f"{first} {relation.verb} {second}", f"{second} {relation.verb} {first}"
        drafted.set_or_ask(
            "rows", "Which way round is the matrix?", dict(zip(relation.rows, remarks, strict=True))
        )
    if positions and relation is SHARES:
        _draft_units(drafted, profile, positions)
    _draft_numbers(drafted, profile, positions)
    if relation is LOANS:
        options = (Option("valuation", name, rule) for name, rule in _VALUATIONS.items())
        drafted.ask("What is a debt worth?", options, required=False)


def companies(drafted: SectionDraft, profile: TableProfile, linked: set[str]) -> None:
    """Draft `[companies]`. `linked` are the names in the other tables."""
    names = name_columns(profile, linked)
    drafted.set_or_ask("name", "Which column names the companies?", _titles(names))
    amounts = [column for column in profile.amounts if column not in names[:1]]
    _draft_where(
        drafted, profile, names[:1], [*names, *amounts_only(amounts)], periods_by_heading=True
    )
    sums = [column for column in amounts if not _RATIO.search(column.title)]
    equities = [column for column in sums if EQUITY.search(column.title)]
    debts = [column for column in sums if DEBT.search(column.title) and column not in equities]
    if len(equities) == 1:
        drafted.set_certain("equity", equities[0].title)
    elif amounts:
        ranked = equities + [column for column in amounts if column not in equities + debts]
        options = [
            option for column in ranked or amounts for option in _worth_options(column, bool(debts))
        ]
        drafted.ask("Which column says what each company is worth?", options)
    else:
        drafted.assumed.append(Option("equity", 100.0, "the table has no amounts"))
    whole = [column for column in debts if _ALL_DEBT.fullmatch(heading(column.title))]
    if len(whole) == 1:
        drafted.set_certain("liabilities", whole[0].title)
    else:
        options = [_liability_option(column) for column in debts]
        drafted.ask("Which column has what a company owes?", options, required=False)
    groups = [
        Option("group", column.title, _sample(column))
        for column in profile.columns
        if column.may_name and not column.numeric and column not in names
        if 1 < len(column.values) < len(names[0].values if names else ())
        and _is_per_company(column, names[0])
    ]
    drafted.ask("Should results also be given by group?", groups, required=False)
    _draft_numbers(
        drafted, profile, [column.position for column in (equities or amounts)[:1] + whole]
    )


def assets(
    drafted: SectionDraft,
    profile: TableProfile,
    linked: set[str],
    line_item: ColumnProfile | None = None,
) -> None:
    """Draft `[assets]`. In a long table that has the companies too, `line_item` names each row."""
    if line_item is None:
        sides = _draft_sides(drafted, profile, ASSETS, [])
    else:
        sides = [*name_columns(profile, linked)[:1], line_item]
        drafted.set_certain("company", sides[0].title)
        drafted.set_certain("asset", line_item.title)
        key, items = f"where.{line_item.title}", distinct_values(line_item.cells)
        capital = _capital_among(items)
        rest = [i for i in items if not (i in capital or total_among([i]) or DEBT.search(i))]
        drafted.assumed.append(Option(key, rest, "take out any that is no asset"))
    prices = [column for column in profile.amounts if heading(column.title) == "price"]
    if prices:
        drafted.set_certain("prices", prices[0].title)
    values = _draft_value(drafted, profile, [*sides, *prices])
    _draft_where(drafted, profile, sides[:2], [*sides, *values, *prices])
    if values:
        _draft_units(drafted, profile, [values[0].position])
        _draft_numbers(drafted, profile, [values[0].position])


def item_column(profile: TableProfile, linked: set[str]) -> ColumnProfile | None:
    """In a long table of balance sheets, the column that says which item a row is."""
    names = name_columns(profile, linked)
    if not names or 2 * len(names[0].values) > profile.table.size:
        return None
    for column in profile.columns:
        if column not in names and 1 < len(column.values) <= 200 and _capital_among(column.values):
            return None if _is_per_company(column, names[0]) else column
    return None


def has_totals(profile: TableProfile) -> bool:
    """Whether a table of companies has what each has lent to the others, and borrowed."""
    titles = " ".join(heading(column.title) for column in profile.amounts)
    sides = "lent|lending|interbankassets", "borrow|interbankliab"
    return all(re.search(side, titles) for side in sides)


def name_columns(profile: TableProfile, linked: set[str]) -> list[ColumnProfile]:
    """The columns that may name the companies. If there is only one, it does."""
    candidates = [column for column in profile.columns if column.may_name]
    matches = [len(column.values & linked) for column in candidates]
    if max(matches, default=0):
        candidates = [
            column for column, n in zip(candidates, matches, strict=True) if n == max(matches)
        ]
    texts = [column for column in candidates if not column.numeric]
    named = [column for column in candidates if "name" in heading(column.title)]
    usual = [column for column in candidates if heading(column.title) in NAME_HEADINGS]
    # A country or an id names a company only for want of anything better.
    plain = [column for column in usual if heading(column.title) not in ("country", "id")]
    return list(dict.fromkeys(plain + named)) or usual or texts or candidates


def amounts_only(columns: Sequence[ColumnProfile]) -> list[ColumnProfile]:
    """The columns without those that repeat a few whole numbers, and so may be codes."""
    return [c for c in columns if not (c.may_name and 2 * len(c.values) <= c.table.size)]


def _draft_sides(
    drafted: SectionDraft, profile: TableProfile, relation: Relation, likely: list[ColumnProfile]
) -> list[ColumnProfile]:
    """Set or ask for the two columns of names. Returns all that may be one of them."""
    sure: dict[str, ColumnProfile] = {}
    for key, usual in zip(relation.keys, relation.headings, strict=True):
        try:
            position = pair_list.name_column(profile.table, key, None, usual)
            worded = [column for column in profile.columns if column.position == position]
        except InputError:
            worded = [c for c in likely if any(word in heading(c.title) for word in usual)]
        if len(worded) == 1:
            sure[key] = worded[0]
    if len(set(sure.values())) < len(sure):
        sure = {}
    candidates = likely or [column for column in profile.columns if column.may_name]
    rest = [column for column in candidates if column not in sure.values()]
    for key in relation.keys:
        if key in sure:
            drafted.set_certain(key, sure[key].title)
        elif sure and likely:
            drafted.set_or_ask(key, f"Which column has the {key}?", _titles(rest))
        else:
            options = (Option(key, title, remark) for title, remark in _titles(rest).items())
            drafted.ask(f"Which column has the {key}?", options)
    sides = list(sure.values())
    if len(sides) < 2:
        sides += rest
    return sides if likely else sides[:2]


def _draft_value(
    drafted: SectionDraft, profile: TableProfile, taken: list[ColumnProfile]
) -> list[ColumnProfile]:
    """Set or ask for the column of values. Returns all that may be it."""
    rest = [column for column in profile.columns if column not in taken and not column.period]
    numeric = [column for column in rest if column.numeric]
    worded = [column for column in rest if pair_list.VALUE_HEADING.search(heading(column.title))]
    candidates = [column for column in worded if column in numeric] or numeric or worded
    candidates = candidates if len(candidates) == 1 else numeric or candidates or rest
    drafted.set_or_ask("value", "Which column has the values?", _titles(candidates))
    return candidates


def _draft_fill_down(drafted: SectionDraft, sides: list[ColumnProfile]) -> None:
    """Offer `fill_down` for the columns of names that have empty cells."""
    with_gaps = [c for c in sides if len(c.cells) and not c.cells.empty[0] and _has_gaps(c)]
    if with_gaps:
        titles = [column.title for column in with_gaps]
        question = f"Does an empty cell under {listing(titles)} continue the row above?"
        drafted.ask(question, [Option("fill_down", titles, "yes")], required=False)


def _has_gaps(column: ColumnProfile) -> bool:
    """Whether a column is empty in a row that has several other cells."""
    return bool((column.cells.empty & _has_several_cells(column.table)).any())


def _has_several_cells(table: InputTable) -> Mask:
    """The rows with more than one filled cell, which titles and notes seldom have."""
    filled = [~table.grid.is_empty(k) for k in range(min(table.width, 20))]
    several: Mask = np.sum(filled, axis=0) > 1
    return several


def _draft_where(
    drafted: SectionDraft,
    profile: TableProfile,
    keys: list[ColumnProfile],
    used: list[ColumnProfile],
    periods_by_heading: bool = False,
) -> None:
    """Ask which rows are meant, of each column that is a period or tells repeated rows apart."""
    table = profile.table
    unused = UnusedColumns.of(table, [column.position for column in used])
    asked = dict.fromkeys(unused.periods(by_heading=periods_by_heading))
    if keys:
        groups = np.zeros(table.size, np.int64)
        for column in keys:
            groups = groups * len(column.cells.dictionary) + column.cells.codes
        named = ~np.any([column.cells.empty for column in keys], axis=0)
        telling = unused.distinguishing(table.row_numbers[named], groups[named])
        # A column that follows from those already asked about, as a name from a code, is left out.
        groups = groups[named]
        for k in [*asked, *(k for k, _ in telling)]:
            before, groups = np.unique(groups, return_inverse=True)
            groups = groups * table.size + table.names(k).codes[named]
            if len(np.unique(groups)) > len(before):
                asked[k] = None
    for k in asked:
        title, values = table.header[k], distinct_values(table.names(k))
        if len(values) < 2:
            continue
        if table.is_period(k):
            values.sort(reverse=True)
        else:
            total, capital = total_among(values), _capital_among(values)
            values.sort(key=lambda value: (value not in capital, value != total))
        question = f"Which {title}?"
        if len(values) > MOST_OPTIONS:
            question += f" (the first {MOST_OPTIONS} of {len(values):,})"
        drafted.ask(question, (Option(f"where.{title}", where_value(value)) for value in values))


def _draft_units(drafted: SectionDraft, profile: TableProfile, positions: list[int]) -> None:
    """Set or ask whether the values in these columns are shares, percentages or amounts."""
    table = profile.table
    readings = table.readings(positions)
    plain = np.fmin(readings.point.values, readings.comma.values)[~readings.point.percent]
    largest = np.nanmax(plain, initial=0)
    title = table.header[positions[0] if profile.shape == "list" else profile.corner]
    if not largest and readings.point.percent.any():
        return
    if says_percent(title) and not 0 < largest <= 1:
        drafted.set_certain("values", "percent")
    elif says_amount(title) and (drafted.section == "assets" or largest > 100):
        drafted.set_certain("values", "amounts")
    elif 0 < largest <= 1 and not (says_amount(title) or says_percent(title)):
        drafted.set_certain("values", "shares", "0.25 is 25%")
    else:
        remarks = {"amounts": "sums of money", "percent": "25 is 25%", "shares": "0.25 is 25%"}
        candidates = ["amounts", "percent", "shares"] if largest <= 1 else ["amounts", "percent"]
        if largest <= 100 and not says_amount(title):
            candidates.reverse()  # the likeliest comes first
        drafted.set_or_ask(
            "values", "What are the values?", {name: remarks[name] for name in candidates}
        )


def _draft_numbers(drafted: SectionDraft, profile: TableProfile, positions: list[int]) -> None:
    """Ask what is needed to read these columns as numbers."""
    if not positions:
        return
    table = profile.table
    readings = table.readings(positions)
    before = len(table.report.findings)
    largest = (
        100.0
        if drafted.section == "network" and any(o.value == "percent" for o in drafted.certain)
        else np.inf
    )
    table.numbers(positions, np.ones(table.size, dtype=bool), readings, largest)
    if any(finding.kind == "ambiguous_number" for finding in table.report.findings[before:]):
        drafted.set_or_ask(
            "decimal", "Which is the decimal mark?", {".": "1,234.5", ",": "1.234,5"}
        )
    named = np.tile(_has_several_cells(table), len(positions))
    cells = concatenated([table.cells(k) for k in positions])
    texts = NameColumn.of(
        cells.take(np.flatnonzero(readings.point.unreadable & ~readings.is_number & named))
    ).distinct
    texts = [text for text in texts if text not in table.header and text.lower() != "x"]
    for code in codes_among(texts)[:MOST_OPTIONS]:
        drafted.ask(f"What number does {code} stand for?", [Option(f"codes.{code}", None)])
    if bands := [text for text in texts if band_ends(text)]:
        question = f"Which point of a band, such as {listing(bands[:2], last='or')}, should count?"
        drafted.set_or_ask("bands", question, dict.fromkeys(("middle", "low", "high"), ""))


def _largest_cell(profile: TableProfile, positions: list[int]) -> tuple[str, str]:
    """The labels of the row and column whose cell is likeliest to be known to the user."""
    table = profile.table
    if profile.shape == "bare" or not positions or not table.size:
        return "each row", "each column"
    values = np.nan_to_num(table.readings(positions).point.values).reshape(len(positions), -1)
    values[:, table.names(profile.corner).matching(totals.LIKELY)] = 0
    values[[bool(re.search(totals.LIKELY, table.header[k], re.I)) for k in positions]] = 0
    column, row = np.unravel_index(np.argmax(values), values.shape)
    return shorten(table.text(row, profile.corner), 30), shorten(
        table.header[positions[column]], 30
    )


def _liability_option(column: ColumnProfile) -> Option:
    if OUTSIDE.search(column.title):
        return Option("outside_liabilities", column.title, "without its loans from the network")
    return Option("liabilities", column.title, _sample(column))


def _worth_options(column: ColumnProfile, with_debts: bool) -> list[Option]:
    """The keys under which a column might say what a company is worth."""
    if _MARKET.search(column.title):
        return [Option("market_value", column.title, "the part of its equity held outside")]
    equity = Option("equity", column.title, _sample(column))
    if with_debts and "asset" in heading(column.title) and says_total(column.title):
        return [Option("total_assets", column.title, "with its holdings and loans in the network")]
    if EQUITY.search(column.title) or column.table.size >= 2 * len(column.values) > 200:
        return [equity]
    assets = Option("assets", column.title, "without its holdings and loans in the network")
    return [assets] if "asset" in heading(column.title) else [equity, assets]


def _capital_among(items: Collection[str]) -> list[str]:
    """The items of a long table that are the company's own equity.

    Beside a word such as capital, plain equity is a class of asset.
    """
    matches = [line_item for line_item in items if EQUITY.search(line_item)]
    return [line_item for line_item in matches if heading(line_item) != "equity"] or matches


def _is_per_company(column: ColumnProfile, names: ColumnProfile) -> bool:
    """Whether a column has one value for nearly every company, however many rows that has."""
    pairs = names.cells.codes.astype(np.int64) * len(column.cells.dictionary) + column.cells.codes
    return len(np.unique(pairs)) <= 1.05 * len(names.cells.dictionary)


def _titles(columns: Sequence[ColumnProfile]) -> dict[str, str]:
    """Each column's title, with its first values as a remark."""
    return {column.title: _sample(column) for column in columns}


def _sample(column: ColumnProfile) -> str:
    cells = NameColumn.of(column.table.cells(column.position)[:50]).distinct
    return ", ".join([*(shorten(cell, 20) for cell in list(filter(None, cells))[:2]), "…"])
