"""A scenario's data read back in words, so that a transposed matrix or a wrong unit is noticed."""

from __future__ import annotations

from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from .._economy.arrays import entry_rows, ratio
from .._economy.books import Books, debts_among
from .._economy.cautions import forced_terms
from .._face import inner
from .._scenario.scenario import Scenario
from .._text import amount, count, percent

if TYPE_CHECKING:
    import pandas as pd

_EXAMPLES = 5


def read_back(scenario: Scenario) -> dict[str, Any]:
    """Check all that can be checked without running. This is what `check --json` prints."""
    setup = inner(scenario)
    setup.check()
    books, start = setup.books, setup.world()
    start.classify()
    events = [f"Tick {event.tick}: {event.describe()}" for event in setup.events[:_EXAMPLES]]
    if (more := len(setup.events) - _EXAMPLES) > 0:
        events.append(f"And {count(more, 'more event')}.")
    idle = setup.idle_kinds()
    readback = {
        "holdings": _holdings(books),
        "loans": _loans(books),
        "companies": _companies(books) if books.claims.debts is None else _sheets(books),
        "debts": _debts(books),
        "events": events,
    }
    return {
        "valid": True,
        "companies": len(books.names),
        "holdings": int(books.cross_holdings.nnz),
        "loans": int(books.loans.nnz),
        "assets": len(books.asset_names),
        "wholly_owned": int((books.outside_shares == 0).sum()),
        "failed_at_start": books.companies.pick(start.failed),
        "readback": readback,
        "findings": scenario.findings,
        "warnings": [*books.warnings, *setup.cautions, *setup.aftermath.warnings, *idle],
    }


def balance_sheets(books: Books) -> pd.DataFrame:
    """A row per company at the baseline, the largest first. Leverage is all assets over equity."""
    import pandas as pd

    equity, debts = books.baseline_equity, books.claims.debts
    # Own assets that are worth less than nothing are debts by another name.
    other_debts = debts_among(books.asset_shares, books.prices) + np.maximum(-books.cash, 0)
    table = pd.DataFrame(
        {
            "company": books.names,
            "own_assets": books.own_assets + other_debts,
            "holdings": books.claims.holdings_value(equity, None),
            "loans": 0.0 if debts is None else debts.lent,
            "liabilities": books.liabilities + other_debts,
            "equity": equity,
            "threshold": books.equity_thresholds,
            "failure_cost": books.failure_costs,
        }
    )
    total = (table["liabilities"] + equity).to_numpy()
    table["leverage"] = ratio(total, equity, np.nan)
    return table.iloc[np.argsort(-total, kind="stable")].reset_index(drop=True)


def _holdings(books: Books) -> list[str]:
    matrix, names = books.cross_holdings, books.names
    holders = entry_rows(matrix)
    # Wholly owned subsidiaries all tie at 100%, so the largest by value say more.
    few = matrix.nnz <= 50
    sizes = matrix.data if few else matrix.data * books.baseline_equity[matrix.indices]
    return [
        f"{names[holders[k]]} holds {percent(matrix.data[k])} of {names[matrix.indices[k]]}."
        for k in np.argsort(-sizes, kind="stable")[: 2 * _EXAMPLES if few else _EXAMPLES]
    ]


def _loans(books: Books) -> list[str]:
    matrix, names = books.loans, books.names
    lenders = entry_rows(matrix)
    return [
        f"{names[lenders[k]]} has lent {amount(matrix.data[k], books.unit)} to "
        f"{names[matrix.indices[k]]}."
        for k in np.argsort(-matrix.data, kind="stable")[:_EXAMPLES]
    ]


def _companies(books: Books) -> list[str]:
    money = partial(amount, unit=books.unit)
    debts = debts_among(books.asset_shares, books.prices) + np.maximum(-books.cash, 0)
    lines = [
        f"{books.names[i]} has own assets of {money(books.own_assets[i] + debts[i])}"
        f"{f', debts of {money(debts[i])}' if debts[i] else ''} and equity of "
        f"{money(books.baseline_equity[i])}, {percent(books.outside_shares[i])} held outside. "
        f"It fails below an equity of {money(books.equity_thresholds[i])}, at a cost of "
        f"{money(books.failure_costs[i])}."
        for i in np.argsort(-books.baseline_equity, kind="stable")[:3]
    ]
    if debts.any():
        lines.append(
            f"Debts of {money(debts.sum())} are owed by {count(int((debts > 0).sum()))} "
            f"({books.companies.listed(debts > 0, 3)}). A fall in all prices leaves them alone."
        )
    return lines


def _sheets(books: Books) -> list[str]:
    money = partial(amount, unit=books.unit)
    return [
        f"{row.company} has own assets of {money(row.own_assets)}, holdings of "
        f"{money(row.holdings)} and loans of {money(row.loans)}, against liabilities of "
        f"{money(row.liabilities)}. Its equity is {money(row.equity)}"
        f"{f', a leverage of {row.leverage:,.1f}' if row.equity > 0 else ''}. It fails below an "
        f"equity of {money(row.threshold)}, at a cost of {money(row.failure_cost)}."
        for row in balance_sheets(books).head(3).itertuples()
    ]


def _debts(books: Books) -> list[str]:
    debts, limited = books.claims.debts, books.claims.limited_liability
    lines = []
    if debts is not None:
        owed, inside = (amount(x.sum(), books.unit) for x in (debts.liabilities, debts.owed_inside))
        lines.append(f"Liabilities come to {owed}, of which {inside} is owed inside the network.")
        if limited:
            lines.append(f"Debts are valued by the {debts.valuation.name} rule.")
        else:
            lines.append(
                "Liability is not limited: shareholders bear every loss, and creditors none."
            )
    if limited:
        lines.append("Liability is limited: a shareholder loses no more than the stake.")
        if terms := forced_terms(books, np.ones(len(books.names), dtype=bool)):
            lines.append(f"In a company that is forced to fail, {terms}.")
    return lines
