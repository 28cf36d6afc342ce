"""The table of shared assets, and their prices."""

from __future__ import annotations

from dataclasses import replace
from unicodedata import normalize

import numpy as np

from .._economy.arrays import Floats, column_sums
from .._tables.holdings import read_pairs
from .._tables.matching import lookalikes
from .._tables.names import tidy
from .._tables.pairs import ASSETS, Layout, Pairs
from .._tables.report import Item, Report
from .._tables.roster import read_roster
from .._tables.shares import Holdings, complete, divided
from .._tables.source import Source
from . import schema
from .files import Files
from .inputs import SharedAssets


def asset_pairs(keys: schema.Assets | None, files: Files, report: Report) -> Pairs | None:
    if keys is None:
        return None
    column = keys.prices if isinstance(keys.prices, str) and keys.prices_file is None else None
    layout = Layout(ASSETS, (keys.company, keys.asset), keys.value, keys.values, other=column)
    return complete(read_pairs(files.source(keys, "assets"), layout, report), report)


def shared_assets(keys: schema.Assets, files: Files, rows: Holdings) -> SharedAssets:
    matrix, names = rows.matrix(), list(rows.targets)
    twins = lookalikes(names, lambda name: normalize("NFKC", name).casefold().rstrip("."))
    mend = "If they are one, spell it one way."
    rows.report.warn(
        "taken_as_two_assets_though_spelt_alike", rows.pairs.file, len(twins), twins, mend
    )
    prices = _prices(keys, files, rows)
    if rows.amounts:
        prices = np.where(np.isnan(prices), column_sums(matrix), prices)
        matrix = divided(matrix, prices)
    unpriced = np.flatnonzero(np.isnan(prices))
    rows.report.problem(
        "no_price",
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
        report.problem("two_prices_for_one_asset", pairs.file, len(torn), items, "Give one.")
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
    report.note("priced_but_held_by_nobody", keys.prices_file or "assets.prices", len(spare), spare)
    return np.array([quoted.get(name, np.nan) for name in names])
