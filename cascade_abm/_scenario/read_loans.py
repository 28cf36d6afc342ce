"""The table of loans, and the liabilities that must cover them."""

from __future__ import annotations

import numpy as np

from .._economy.arrays import Floats, Matrix
from .._tables.holdings import read_pairs
from .._tables.pairs import LOANS, Layout, Pairs
from .._tables.report import Report
from .._tables.roster import Roster
from .._tables.shares import Holdings, complete
from .._text import amount
from . import schema
from .files import Files
from .inputs import values_for


def loan_pairs(keys: schema.Loans | None, files: Files, report: Report) -> Pairs | None:
    if keys is None or keys.file is None:
        return None
    layout = Layout(LOANS, (keys.lender, keys.borrower), keys.value, "amounts", keys.rows)
    return complete(read_pairs(files.source(keys, "loans"), layout, report), report)


def debts(
    spec: schema.Spec, rows: Holdings | None, roster: Roster, report: Report
) -> tuple[Matrix | None, Floats | None]:
    """The loans, and each company's liabilities. Either may be absent."""
    loans = rows.matrix() if rows else None
    given = spec.companies.liabilities
    if given is None:
        return loans, None
    size = len(roster.names)
    liabilities = values_for(given, "companies.liabilities", size, roster.numbers, spec.seed)
    negative = np.flatnonzero(liabilities < 0)
    items = (roster.item(k, f"owes {amount(liabilities[k])}") for k in negative)
    mend = "Write what a company owes as a positive amount."
    report.problem("Negative liabilities", roster.file, len(negative), items, mend)
    liabilities = np.where(liabilities < 0, np.nan, liabilities)
    if rows is None or loans is None:
        return None, np.nan_to_num(liabilities)
    return rows.within_liabilities(loans, liabilities)
