"""The keys for each section, as far as a look at its table can tell them."""

from __future__ import annotations

import re
from collections.abc import Collection, Sequence

import numpy as np

from ..._errors import InputError
from ..._tables import pair_list, totals
from ..._tables.codes import band_ends, codes_among
from ..._tables.grid import concatenated
from ..._tables.names import NameColumn, heading, says_amount, says_percent, where_value
from ..._tables.pairs import ASSETS, LOANS, SHARES, Relation
from ..._tables.profiles import DEBT, EQUITY, ColumnProfile, TableProfile
from ..._tables.roster import NAME_HEADINGS
from ..._tables.unused import UnusedColumns, distinct_values, total_among
from ..._text import listing, shorten
from ..headings import OUTSIDE, says_total
from .choices import MOST_OPTIONS, Option, Part

_RATIO = re.compile(r"ratio|%|percent|return|\bto\b|/", re.IGNORECASE)
_MARKET = re.compile(r"market.?(value|cap)", re.IGNORECASE)
_VALUATIONS = {
    "eisenberg-noe": "the default: the insolvent pay all they have",
    "furfine": "the failed pay nothing",
    "debtrank": "it falls with the debtor's equity",
}
_ALL_DEBT = re.compile(r"(total)?liabilities(total)?")


def links(part: Part, found: TableProfile, known: set[str]) -> None:
    """`[network]` or `[loans]`. `known` are the companies in their own table."""
    kind, table = LOANS if part.section == "loans" else SHARES, found.table
    assert kind.rows is not None
    if found.shape == "list":
        sides = _sides(part, found, kind, found.sides(known))
        values = _value(part, found, sides)
        _fill_down(part, sides[:2])
        _where(part, found, sides[:2], [*sides, *values])
        positions = [column.position for column in values[:1]]
    else:
        positions = [
            k for k in range(table.width)[:200] if k != found.corner and table.is_numeric(k)
        ]
        first, second = _largest_cell(found, positions)
        remarks = f"{first} {kind.verb} {second}", f"{second} {kind.verb} {first}"
        part.pick(
            "rows", "Which way round is the matrix?", dict(zip(kind.rows, remarks, strict=True))
        )
    if positions and kind is SHARES:
        _units(part, found, positions)
    _numbers(part, found, positions)
    if kind is LOANS:
        options = (Option("valuation", name, rule) for name, rule in _VALUATIONS.items())
        part.ask("What is a debt worth?", options, required=False)


def companies(part: Part, found: TableProfile, linked: set[str]) -> None:
    """`[companies]`. `linked` are the names in the other tables."""
    names = name_columns(found, linked)
    part.pick("name", "Which column names the companies?", _titles(names))
    amounts = [column for column in found.amounts if column not in names[:1]]
    _where(part, found, names[:1], [*names, *amounts_only(amounts)], periods_by_heading=True)
    sums = [column for column in amounts if not _RATIO.search(column.title)]
    equities = [column for column in sums if EQUITY.search(column.title)]
    debts = [column for column in sums if DEBT.search(column.title) and column not in equities]
    if len(equities) == 1:
        part.settle("equity", equities[0].title)
    elif amounts:
        ranked = equities + [column for column in amounts if column not in equities + debts]
        options = [option for column in ranked or amounts for option in _worth(column, bool(debts))]
        part.ask("Which column says what each company is worth?", options)
    else:
        part.assumed.append(Option("equity", 100.0, "the table has no amounts"))
    whole = [column for column in debts if _ALL_DEBT.fullmatch(heading(column.title))]
    if len(whole) == 1:
        part.settle("liabilities", whole[0].title)
    else:
        options = [_owed(column) for column in debts]
        part.ask("Which column has what a company owes?", options, required=False)
    groups = [
        Option("group", column.title, _sample(column))
        for column in found.columns
        if column.may_name and not column.numeric and column not in names
        if 1 < len(column.values) < len(names[0].values if names else ())
        and _per_company(column, names[0])
    ]
    part.ask("Should results also be given by group?", groups, required=False)
    _numbers(part, found, [column.position for column in (equities or amounts)[:1] + whole])


def assets(
    part: Part, found: TableProfile, linked: set[str], item: ColumnProfile | None = None
) -> None:
    """`[assets]`. In a long table that serves the companies too, `item` says what each row is."""
    if item is None:
        sides = _sides(part, found, ASSETS, [])
    else:
        sides = [*name_columns(found, linked)[:1], item]
        part.settle("company", sides[0].title)
        part.settle("asset", item.title)
        key, items = f"where.{item.title}", distinct_values(item.cells)
        capital = _capital_among(items)
        rest = [i for i in items if not (i in capital or total_among([i]) or DEBT.search(i))]
        part.assumed.append(Option(key, rest, "take out any that is no asset"))
    prices = [column for column in found.amounts if heading(column.title) == "price"]
    if prices:
        part.settle("prices", prices[0].title)
    values = _value(part, found, [*sides, *prices])
    _where(part, found, sides[:2], [*sides, *values, *prices])
    if values:
        _units(part, found, [values[0].position])
        _numbers(part, found, [values[0].position])


def item_column(found: TableProfile, linked: set[str]) -> ColumnProfile | None:
    """In a long table of balance sheets, the column that says which item a row is."""
    names = name_columns(found, linked)
    if not names or 2 * len(names[0].values) > found.table.size:
        return None
    for column in found.columns:
        if column not in names and 1 < len(column.values) <= 200 and _capital_among(column.values):
            return None if _per_company(column, names[0]) else column
    return None


def has_totals(found: TableProfile) -> bool:
    """Whether a table of companies has what each has lent to the others, and borrowed."""
    titles = " ".join(heading(column.title) for column in found.amounts)
    sides = "lent|lending|interbankassets", "borrow|interbankliab"
    return all(re.search(side, titles) for side in sides)


def name_columns(found: TableProfile, linked: set[str]) -> list[ColumnProfile]:
    """The columns that may name the companies. If there is only one, it does."""
    able = [column for column in found.columns if column.may_name]
    matches = [len(column.values & linked) for column in able]
    if max(matches, default=0):
        able = [column for column, n in zip(able, matches, strict=True) if n == max(matches)]
    texts = [column for column in able if not column.numeric]
    named = [column for column in able if "name" in heading(column.title)]
    usual = [column for column in able if heading(column.title) in NAME_HEADINGS]
    # A country or an id names a company only for want of anything better.
    plain = [column for column in usual if heading(column.title) not in ("country", "id")]
    return list(dict.fromkeys(plain + named)) or usual or texts or able


def amounts_only(columns: Sequence[ColumnProfile]) -> list[ColumnProfile]:
    """Without those that hold a few whole numbers again and again, and so may be codes."""
    return [c for c in columns if not (c.may_name and 2 * len(c.values) <= c.table.size)]


def _sides(
    part: Part, found: TableProfile, kind: Relation, likely: list[ColumnProfile]
) -> list[ColumnProfile]:
    """Settle or ask for the two columns of names. Returns all that may be one of them."""
    sure: dict[str, ColumnProfile] = {}
    for key, usual in zip(kind.keys, kind.headings, strict=True):
        try:
            position = pair_list.name_column(found.table, key, None, usual)
            worded = [column for column in found.columns if column.position == position]
        except InputError:
            worded = [c for c in likely if any(word in heading(c.title) for word in usual)]
        if len(worded) == 1:
            sure[key] = worded[0]
    if len(set(sure.values())) < len(sure):
        sure = {}
    able = likely or [column for column in found.columns if column.may_name]
    rest = [column for column in able if column not in sure.values()]
    for key in kind.keys:
        if key in sure:
            part.settle(key, sure[key].title)
        elif sure and likely:
            part.pick(key, f"Which column has the {key}?", _titles(rest))
        else:
            options = (Option(key, title, remark) for title, remark in _titles(rest).items())
            part.ask(f"Which column has the {key}?", options)
    return [*sure.values(), *(rest if len(sure) < 2 else [])][: 2 if not likely else None]


def _value(part: Part, found: TableProfile, taken: list[ColumnProfile]) -> list[ColumnProfile]:
    rest = [column for column in found.columns if column not in taken and not column.period]
    numeric = [column for column in rest if column.numeric]
    worded = [column for column in rest if pair_list.VALUE_HEADING.search(heading(column.title))]
    able = [column for column in worded if column in numeric] or numeric or worded
    able = able if len(able) == 1 else numeric or able or rest
    part.pick("value", "Which column has the values?", _titles(able))
    return able


def _fill_down(part: Part, sides: list[ColumnProfile]) -> None:
    gappy = [c for c in sides if len(c.cells) and not c.cells.empty[0] and _has_gaps(c)]
    if gappy:
        titles = [column.title for column in gappy]
        question = f"Does an empty cell under {listing(titles)} continue the row above?"
        part.ask(question, [Option("fill_down", titles, "yes")], required=False)


def _has_gaps(column: ColumnProfile) -> bool:
    table = column.table
    filled = sum(~table.grid.is_empty(k) for k in range(min(table.width, 20)))
    return bool((column.cells.empty & (filled > 1)).any())


def _where(
    part: Part,
    found: TableProfile,
    keys: list[ColumnProfile],
    used: list[ColumnProfile],
    periods_by_heading: bool = False,
) -> None:
    """Ask which rows are meant, of each column that is a period or tells repeated rows apart."""
    table = found.table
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
        more = f" (the first {MOST_OPTIONS} of {len(values):,})" * (len(values) > MOST_OPTIONS)
        options = (Option(f"where.{title}", where_value(value)) for value in values)
        part.ask(f"Which {title}?{more}", options)


def _units(part: Part, found: TableProfile, positions: list[int]) -> None:
    table = found.table
    readings = table.readings(positions)
    bare = np.fmin(readings.point.values, readings.comma.values)[~readings.point.percent]
    largest = np.nanmax(bare, initial=0)
    title = table.header[positions[0] if found.shape == "list" else found.corner]
    if not largest and readings.point.percent.any():
        return
    if says_percent(title) and not 0 < largest <= 1:
        part.settle("values", "percent")
    elif says_amount(title) and (part.section == "assets" or largest > 100):
        part.settle("values", "amounts")
    elif 0 < largest <= 1 and not (says_amount(title) or says_percent(title)):
        part.settle("values", "shares", "0.25 is 25%")
    else:
        remarks = {"amounts": "sums of money", "percent": "25 is 25%", "shares": "0.25 is 25%"}
        able = list(remarks)[: 3 if largest <= 1 else 2]
        able = able if largest > 100 or says_amount(title) else able[::-1]
        part.pick("values", "What are the values?", {name: remarks[name] for name in able})


def _numbers(part: Part, found: TableProfile, positions: list[int]) -> None:
    """Ask what is needed to read these columns as numbers."""
    if not positions:
        return
    table = found.table
    readings = table.readings(positions)
    before = len(table.report.findings)
    largest = (
        100.0
        if part.section == "network" and any(o.value == "percent" for o in part.settled)
        else np.inf
    )
    table.numbers(positions, np.ones(table.size, dtype=bool), readings, largest)
    if any(finding.kind == "ambiguous_number" for finding in table.report.findings[before:]):
        part.pick("decimal", "Which is the decimal mark?", {".": "1,234.5", ",": "1.234,5"})
    named = np.tile(
        sum(~table.grid.is_empty(k) for k in range(min(table.width, 20))) > 1, len(positions)
    )
    cells = concatenated([table.cells(k) for k in positions])
    texts = NameColumn.of(
        cells.take(np.flatnonzero(readings.point.unreadable & ~readings.is_number & named))
    ).distinct
    texts = [text for text in texts if text not in table.header and text.lower() != "x"]
    for code in codes_among(texts)[:MOST_OPTIONS]:
        part.ask(f"What number does {code} stand for?", [Option(f"codes.{code}", None)])
    if bands := [text for text in texts if band_ends(text)]:
        question = f"Which point of a band, such as {listing(bands[:2], last='or')}, should count?"
        part.pick("bands", question, dict.fromkeys(("middle", "low", "high"), ""))


def _largest_cell(found: TableProfile, positions: list[int]) -> tuple[str, str]:
    """The labels of the row and column whose cell is likeliest to be known to the user."""
    table = found.table
    if found.shape == "bare" or not positions or not table.size:
        return "each row", "each column"
    values = np.nan_to_num(table.readings(positions).point.values).reshape(len(positions), -1)
    values[:, table.names(found.corner).matching(totals.LIKELY)] = 0
    values[[bool(re.search(totals.LIKELY, table.header[k], re.I)) for k in positions]] = 0
    column, row = np.unravel_index(np.argmax(values), values.shape)
    return shorten(table.text(row, found.corner), 30), shorten(table.header[positions[column]], 30)


def _owed(column: ColumnProfile) -> Option:
    if OUTSIDE.search(column.title):
        return Option("outside_liabilities", column.title, "without its loans from the network")
    return Option("liabilities", column.title, _sample(column))


def _worth(column: ColumnProfile, with_debts: bool) -> list[Option]:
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
    found = [item for item in items if EQUITY.search(item)]
    return [item for item in found if heading(item) != "equity"] or found


def _per_company(column: ColumnProfile, names: ColumnProfile) -> bool:
    pairs = names.cells.codes.astype(np.int64) * len(column.cells.dictionary) + column.cells.codes
    return len(np.unique(pairs)) <= 1.05 * len(names.cells.dictionary)


def _titles(columns: Sequence[ColumnProfile]) -> dict[str, str]:
    return {column.title: _sample(column) for column in columns}


def _sample(column: ColumnProfile) -> str:
    cells = NameColumn.of(column.table.cells(column.position)[:50]).distinct
    return ", ".join([*(shorten(cell, 20) for cell in list(filter(None, cells))[:2]), "…"])
