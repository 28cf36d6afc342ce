"""A scenario's data read back in words, so that a transposed matrix or a wrong unit is noticed."""

from __future__ import annotations

from typing import Any

import numpy as np

from .._economy.arrays import entry_rows
from .._economy.books import debts_among
from .._face import inner
from .._scenario.scenario import Scenario
from .._text import amount, count, percent

_EXAMPLES = 5


def read_back(scenario: Scenario) -> dict[str, Any]:
    """Check all that can be checked without running. This is what `check --json` prints."""
    setup = inner(scenario)
    setup.check()
    books, names = setup.books, setup.books.names
    matrix = books.cross_holdings
    holders = entry_rows(matrix)
    # Wholly owned subsidiaries all tie at 100%, so the largest by value say more.
    few = matrix.nnz <= 50
    sizes = matrix.data if few else matrix.data * books.baseline_equity[matrix.indices]
    order = np.argsort(-sizes, kind="stable")
    holdings = [
        f"{names[holders[k]]} holds {percent(matrix.data[k])} of {names[matrix.indices[k]]}."
        for k in order[: 2 * _EXAMPLES if few else _EXAMPLES]
    ]
    debts = debts_among(books.asset_shares, books.prices) + np.maximum(-books.cash, 0)
    companies = [
        f"{names[i]} has own assets of {amount(books.own_assets[i] + debts[i])}"
        f"{f', debts of {amount(debts[i])}' if debts[i] else ''} and equity of "
        f"{amount(books.baseline_equity[i])}, {percent(books.outside_shares[i])} held outside. "
        f"It fails below an equity of {amount(books.equity_thresholds[i])}, at a cost of "
        f"{amount(books.failure_costs[i])}."
        for i in np.argsort(-books.baseline_equity, kind="stable")[:3]
    ]
    if debts.any():
        companies.append(
            f"Debts of {amount(debts.sum())} are owed by {count(int((debts > 0).sum()))} "
            f"({books.companies.listed(debts > 0, 3)}). A fall in all prices leaves them alone."
        )
    events = [f"Tick {event.tick}: {event.describe()}" for event in setup.events[:_EXAMPLES]]
    if (more := len(setup.events) - _EXAMPLES) > 0:
        events.append(f"And {count(more, 'more event')}.")
    below = setup.world()
    below.classify()
    return {
        "valid": True,
        "companies": len(names),
        "holdings": int(matrix.nnz),
        "assets": len(books.asset_names),
        "wholly_owned": int((books.outside_shares == 0).sum()),
        "failed_at_start": books.companies.pick(below.failed),
        "readback": {"holdings": holdings, "companies": companies, "events": events},
        "findings": scenario.findings,
        "warnings": [*books.warnings, *setup.cautions, *setup.aftermath.warnings],
    }
