"""Read a scenario's tables together, so that all their problems come out in one report."""

from __future__ import annotations

import re
from dataclasses import replace

import numpy as np

from .._economy.arrays import Floats, Matrix, column_sums
from .._economy.networks import integrated
from .._economy.ownership import outside_shares
from .._errors import InputError
from .._tables.holdings import read_pairs
from .._tables.matching import match
from .._tables.names import names_in, tidy
from .._tables.pairs import ASSETS, SHARES, Layout, Pairs
from .._tables.report import Item, Report
from .._tables.roster import Roster, read_roster, without_negative
from .._tables.shares import Holdings, complete, divided
from .._tables.source import Source
from .._text import count, listing
from . import schema
from .files import Files
from .inputs import Inputs, SharedAssets, values_for


def read_inputs(
    spec: schema.Spec, files: Files, numbers: dict[str, str], texts: dict[str, str]
) -> Inputs:
    report = Report(spec.repairs.model_dump())
    stakes, owned = (
        _network_pairs(spec.network, files, report),
        _asset_pairs(spec.assets, files, report),
    )
    by_position = stakes and stakes.numbered and spec.companies.file is not None
    in_network = stakes.all_names() if stakes and not by_position else []
    roster = _roster(spec, files, stakes, owned, in_network, numbers, texts, report)

    if stakes and by_position:
        stakes = _named(stakes, roster, report)
    sides = owners = None
    if stakes:
        sides, added = match(stakes, [stakes.holders, stakes.held], roster, report)
        roster = roster.extended(added)
    if owned:
        (owners,), added = match(owned, [owned.holders], roster, report)
        roster = roster.extended(added)
    if spec.network.companies not in (None, len(roster.names)):
        raise InputError(
            f"network.companies is {spec.network.companies}, but {roster.file} has "
            f"{count(len(roster.names))}. Remove network.companies."
        )

    matrix = assets = None
    if stakes and sides:
        amounts = spec.network.values == "amounts"
        rows = Holdings(stakes, sides[0], sides[1], roster.names, roster.names, amounts, report)
        matrix = _network(spec, rows, roster)
        alone = np.flatnonzero((np.diff(matrix.indptr) == 0) & (column_sums(matrix) == 0))
        items = (roster.item(k, "neither holds nor is held") for k in alone)
        report.note("With no cross-holdings", roster.file, len(alone), items)
    if owned and owners is not None and spec.assets:
        names = names_in(owned.held)
        held = owned.held.among(names)[owned.held.codes]
        rows = Holdings(
            owned, owners, held, roster.names, names, spec.assets.values == "amounts", report
        )
        assets = _assets(spec.assets, files, rows)
    report.refuse_if_needed()
    groups = None if spec.companies.group is None else roster.texts[spec.companies.group]
    return Inputs(
        roster.names, matrix, assets, roster.numbers, roster.texts, tuple(report.findings), groups
    )


def _network_pairs(keys: schema.Network, files: Files, report: Report) -> Pairs | None:
    if keys.file is None:
        return None
    layout = Layout(SHARES, (keys.holder, keys.held), keys.value, keys.values, keys.rows)
    return complete(read_pairs(files.source(keys, "network"), layout, report), report)


def _asset_pairs(keys: schema.Assets | None, files: Files, report: Report) -> Pairs | None:
    if keys is None:
        return None
    column = keys.prices if isinstance(keys.prices, str) and keys.prices_file is None else None
    layout = Layout(ASSETS, (keys.company, keys.asset), keys.value, keys.values, other=column)
    return complete(read_pairs(files.source(keys, "assets"), layout, report), report)


def _named(pairs: Pairs, roster: Roster, report: Report) -> Pairs:
    """A matrix with no labels, named from the companies' table."""
    if len(pairs.names) != len(roster.listed):
        report.refuse_if_needed()
        raise InputError(
            f"{pairs.file} has no labels and {count(len(pairs.names), 'row')}, but {roster.file} "
            f"lists {count(len(roster.listed))}. Give both the same companies, in the same order."
        )
    item = Item(None, None, f"in the order of {roster.file}: {listing(roster.listed)}")
    report.note("Rows and columns named", pairs.file, 1, [item])
    return pairs.named(roster.listed)


def _roster(
    spec: schema.Spec,
    files: Files,
    stakes: Pairs | None,
    owned: Pairs | None,
    in_network: list[str],
    numbers: dict[str, str],
    texts: dict[str, str],
    report: Report,
) -> Roster:
    keys = spec.companies
    elsewhere = list(dict.fromkeys(in_network + names_in(owned.holders))) if owned else in_network
    if keys.file is not None:
        source = files.source(keys, "companies")
        if keys.file == spec.network.file and keys.node_name is None:
            source = replace(source, node_name=spec.network.node_name)
        ratios = {c for c, key in numbers.items() if re.search(r"ratio$|factor$|parameters", key)}
        roster = read_roster(source, keys.name, numbers, texts, elsewhere, report, ratios)
        worth = keys.equity or keys.market_value
        roster = without_negative(roster, worth, report) if isinstance(worth, str) else roster
        if not roster.names:
            raise InputError(f"The repairs leave no company in {roster.file}. Choose others.")
        return roster
    if stakes and stakes.lopsided:
        items = (Item(None, name, f"{name!r} is on one axis only") for name in stakes.lopsided)
        if report.repairable("unknown_name", stakes.file, len(stakes.lopsided), items) == "drop":
            elsewhere = [name for name in elsewhere if name not in stakes.lopsided]
    if not elsewhere:
        report.refuse_if_needed()
        raise InputError("The tables name no company. Add rows, or give companies.file.")
    folded = {name.casefold(): name for name in elsewhere}
    twins = (
        [name for name in elsewhere if folded[name.casefold()] != name]
        if len(folded) < len(elsewhere)
        else []
    )
    items = (Item(None, name, f"{name} and {folded[name.casefold()]}") for name in twins)
    report.note(
        "Taken as two companies, though only capitals differ", "the network", len(twins), items
    )
    dropped = frozenset(stakes.lopsided if stakes else ()).difference(elsewhere)
    return Roster("the network", elsewhere, np.zeros(len(elsewhere), np.intp), dropped=dropped)


def _network(spec: schema.Spec, rows: Holdings, roster: Roster) -> Matrix:
    matrix = shares = rows.matrix()
    if spec.network.integration is not None:
        shares = integrated(matrix, spec.network.integration)
        if spec.network.integration < 1:
            return matrix
    elif rows.amounts:
        if spec.companies.equity is None:
            raise InputError(
                'With network.values = "amounts", give network.integration (the fraction of each '
                "company that is held inside the network), or companies.equity to divide them by."
            )
        size = len(roster.names)
        equity = values_for(
            spec.companies.equity, "companies.equity", size, roster.numbers, spec.seed
        )
        shares = divided(matrix, equity)
    shares = rows.opened(rows.within_whole(shares))
    owned = np.flatnonzero(outside_shares(shares) == 0)
    mends = {
        "market_value": "Give companies.equity.",
        "threshold": "Give companies.threshold_ratio or companies.equity_threshold.",
        "initial_value": "Leave it out, to start at the baseline.",
    }
    for key in spec.companies.given(*mends):
        items = (roster.item(k, "is wholly owned, so its market value is 0") for k in owned)
        title = f"No meaning for companies.{key}"
        rows.report.problem(title, roster.file, len(owned), items, mends[key])
    return shares


def _assets(keys: schema.Assets, files: Files, rows: Holdings) -> SharedAssets:
    matrix, names = rows.matrix(), list(rows.targets)
    prices = _prices(keys, files, rows)
    if rows.amounts:
        prices = np.where(np.isnan(prices), column_sums(matrix), prices)
        matrix = divided(matrix, prices)
    unpriced = np.flatnonzero(np.isnan(prices))
    rows.report.problem(
        "No price",
        rows.pairs.file,
        len(unpriced),
        (Item(None, names[k], names[k]) for k in unpriced),
        'Give assets.prices or assets.prices_file, or set assets.values = "amounts".',
    )
    return SharedAssets(names, rows.within_whole(matrix), prices)


def _prices(keys: schema.Assets, files: Files, rows: Holdings) -> Floats:
    names, pairs, report = list(rows.targets), rows.pairs, rows.report
    if isinstance(keys.prices, float | int):
        return np.full(len(names), float(keys.prices))
    prices = np.full(len(names), np.nan)
    if pairs.other is not None:
        given = ~np.isnan(pairs.other)
        prices[rows.held[given]] = pairs.other[given]
        torn = np.flatnonzero(given & (prices[rows.held] != pairs.other))
        items = (Item(int(pairs.rows[k]), pairs.held.at(k), pairs.held.at(k)) for k in torn)
        report.problem("Two prices for one asset", pairs.file, len(torn), items, "Give one.")
        return prices
    quoted = (
        {tidy(name): p for name, p in keys.prices.items()} if isinstance(keys.prices, dict) else {}
    )
    if keys.prices_file is not None:
        column = str(keys.prices or "price")
        source = Source(
            keys.prices_file, files.read(keys.prices_file, "assets.prices_file"), "assets"
        )
        source = replace(
            source, sheet=keys.prices_sheet, encoding=keys.encoding, decimal=keys.decimal
        )
        table = read_roster(source, None, {column: "assets.prices"}, {}, names, report)
        quoted = dict(zip(table.names, table.numbers[column].tolist(), strict=True))
    spare = [Item(None, name, name) for name in sorted(set(quoted) - set(names))]
    report.note(
        "Priced, but held by nobody", keys.prices_file or "assets.prices", len(spare), spare
    )
    return np.array([quoted.get(name, np.nan) for name in names])
