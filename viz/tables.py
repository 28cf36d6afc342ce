"""The run at the tick on screen, as whole tables."""

from __future__ import annotations

from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from cascade_abm import Scenario
from cascade_abm._economy.arrays import Matrix, entry_rows
from cascade_abm._facade import unwrap
from cascade_abm._model.log import event_table
from cascade_abm._present.description import Column, Table
from cascade_abm._text import percent

from .session import Session

_ROWS = 20


def companies(session: Session) -> Table:
    """Tabulate every company: the failed first, and then the largest at the baseline."""
    sheets, now, observer = session.baseline, session.now.frame, session.run.observer
    baseline = sheets.baseline_equity
    first = observer.first_failure.astype(np.int64)
    frame = pd.DataFrame(
        {
            "company": sheets.names,
            "group": sheets.groups,
            "kind": "Company",
            "state": np.where(now.failed, "failed", "healthy"),
            "first": pd.arrays.IntegerArray(first, ~session.has_failed),
            "baseline": baseline,
            "equity": now.equity,
            "threshold": now.equity_thresholds,
            "market_value": now.outside_shares * sheets.claims.share_values(now.equity, now.forced),
            "liabilities": session.now.claims.liabilities,
        }
    )
    for kind, members in observer.kinds.items():
        frame.loc[members, "kind"] = kind
    columns = [
        _company_column(session),
        *([Column("Group", "group")] if sheets.groups else []),
        *([Column("Kind", "kind")] if observer.kinds else []),
        Column("State", "state"),
        Column("First failed at tick", "first", "count"),
        Column("Equity at the baseline", "baseline", "amount"),
        Column("Equity", "equity", "amount"),
        Column("Fails below", "threshold", "amount"),
        Column("Market value", "market_value", "amount"),
    ]
    if sheets.claims.debts is not None:
        columns.append(Column("Liabilities", "liabilities", "amount"))
    if sheets.has_capital_ratio:
        frame["capital_ratio"] = now.capital(sheets).ratios
        columns.append(Column("Capital ratio", "capital_ratio", "percent"))
    order = np.lexsort((-baseline, ~now.failed))
    title = f"{sheets.noun.plural_heading} at tick {session.tick:,}"
    return Table(frame.iloc[order], columns, title, _ROWS)


def holdings(session: Session, of: int | None) -> Table:
    """Tabulate the holdings by their worth: all, or those by and in company `of`."""
    now = session.now
    frame = _pairs(session, now.claims.cross_holdings, of)
    share_values = now.claims.share_values(now.frame.equity, now.frame.forced)
    values = frame["size"] * share_values[frame["position"]]
    columns = [
        Column("Holder", "who", "company"),
        Column("Held", "whom", "company"),
        Column("Share", "size", "percent"),
        Column("Worth", "worth", "amount"),
    ]
    frame = frame.assign(worth=values).sort_values("worth", ascending=False, kind="stable")
    return Table(frame, columns, f"Holdings at tick {session.tick:,}", _ROWS)


def loans(session: Session, of: int | None) -> Table:
    """Tabulate the loans by their face value: all, or those by and to company `of`."""
    frame, values = _pairs(session, session.now.claims.loans, of), session.now.debt_values
    frame["worth"] = frame["size"] * (1 if values is None else values[frame["position"]])
    columns = [
        Column("Lender", "who", "company"),
        Column("Borrower", "whom", "company"),
        Column("Face value", "size", "amount"),
        Column("Worth", "worth", "amount"),
    ]
    frame = frame.sort_values("size", ascending=False, kind="stable")
    return Table(frame, columns, f"Loans at tick {session.tick:,}", _ROWS)


def allocation(session: Session) -> Table:
    """Tabulate what each company demands and gets, the largest shortfall first."""
    now, sheets = session.now, session.baseline
    frame = pd.DataFrame(now.frame._replace(prices=None, accounts=None)._asdict()).assign(
        company=sheets.names
    )
    columns = [
        _company_column(session),
        Column("State", "state"),
        Column("Demand", "demand", "amount"),
        Column("Gets", "assets", "amount"),
        Column("Support", "support", "amount"),
        Column("Shortfall", "shortfall", "amount"),
    ]
    if now.allocation is not None:
        shares, assets = now.allocation.shares, sheets.asset_names
        columns.append(Column("Its shares of assets", partial(_largest_shares, shares, assets)))
    frame["demand"] = frame["u1"] + frame["u2"]
    frame["state"] = np.where(frame["failed"], "failed", "healthy")
    order = np.lexsort((-now.frame.u1, -now.frame.support, -now.frame.shortfall))
    title = f"The {session.run.model.market.mode.name} market at tick {session.tick:,}"
    return Table(frame.iloc[order], columns, title)


def findings(scenario: Scenario) -> Table:
    """Tabulate each repair, warning and note on the scenario's tables."""
    frame = pd.DataFrame(scenario.findings, columns=["level", "file", "row", "text", "action"])
    columns = [
        Column("What", "level"),
        Column("File", "file"),
        Column("Row", "row", "count"),
        Column("Found", "text"),
        Column("Done", "action"),
    ]
    total = sum(finding.count for finding in unwrap(scenario).findings)
    some = f": {len(frame):,} of {total:,}" if len(frame) < total else ""
    return Table(frame.astype({"row": "Int64"}), columns, f"Repairs and notes, row by row{some}")


class Log:
    """A run's log in words. Each line is put into words once, when it is first asked for."""

    def __init__(self) -> None:
        self._entries = 0
        self._lines = pd.DataFrame(columns=["tick", "kind", "company", "amount", "message"])

    def table(self, session: Session) -> Table:
        """Tabulate the log up to the tick on screen, with the latest tick first."""
        log, sheets = session.log, session.baseline
        if fresh := log[self._entries :]:
            lines = event_table(fresh, session.run.result._sellers, sheets)
            self._lines = (
                pd.concat([self._lines, lines], ignore_index=True) if self._entries else lines
            )
            self._entries += len(fresh)
        past = self._lines[: sum(len(entry.companies) for entry in log)]
        frame = past.sort_values("tick", ascending=False, kind="stable")
        columns = [
            Column("Tick", "tick", "count"),
            Column("What", "kind"),
            _company_column(session),
            Column("Amount", "amount", "amount"),
            Column("In words", "message"),
        ]
        return Table(frame, columns, f"The log up to tick {session.tick:,}", _ROWS)


def _company_column(session: Session) -> Column:
    return Column(session.baseline.noun.heading, "company", "company")


def _pairs(session: Session, matrix: Matrix, of: int | None) -> pd.DataFrame:
    """List a matrix's entries, or only those in the row and the column `of`.

    `position` is each entry's column: the company that is held, or that has borrowed.
    """
    rows, columns = entry_rows(matrix), matrix.indices
    kept = matrix.data != 0
    if of is not None:
        kept &= (rows == of) | (columns == of)
    names = np.array(session.baseline.names, dtype=object)
    pairs = {"who": names[rows[kept]], "whom": names[columns[kept]]}
    return pd.DataFrame(pairs | {"position": columns[kept], "size": matrix.data[kept]})


def _largest_shares(shares: Matrix, assets: tuple[str, ...], company: Any) -> str:
    """Name the two assets of which a company, a row of the table, gets the largest shares."""
    row = slice(shares.indptr[company.Index], shares.indptr[company.Index + 1])
    sizes, which = shares.data[row], shares.indices[row]
    parts = [f"{percent(round(sizes[k], 2))} of {assets[which[k]]}" for k in np.argsort(-sizes)[:2]]
    return ", ".join([*parts, "…"] if len(sizes) > 2 else parts)
