"""Liabilities and loans as users give them, checked and put into the balance sheets."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np
from scipy import sparse

from .. import _tolerances as tolerances
from .._errors import InputError
from .._text import amount, count, listing
from .arrays import canonical_csr, column_sums, frozen, frozen_matrix
from .debts import Debts
from .matrices import read_loans
from .sheets import BalanceSheets
from .valuations import EisenbergNoe, as_valuation


def with_debts(
    sheets: BalanceSheets, liabilities: Any, loans: Any, valuation: Any, limited: Any
) -> BalanceSheets:
    """The balance sheets with the arguments of `Economy` that describe debts, checked."""
    if not isinstance(limited, bool | np.bool_ | None):
        raise InputError(f"limited_liability is {limited!r}. Give True or False.")
    if liabilities is None and loans is None:
        if valuation is not None:
            raise InputError("A valuation says what debts are worth. Give liabilities or loans.")
        return replace(sheets, claims=replace(sheets.claims, limited_liability=bool(limited)))
    limited, labels = limited is None or bool(limited), sheets.companies
    if loans is not None and not limited:
        raise InputError(
            "Loans need limited liability: without it, a borrower's loss would be counted twice, "
            "by its shareholders and by its lenders. Leave limited_liability out."
        )
    if loans is None:
        matrix = frozen_matrix(canonical_csr(sparse.csr_array(sheets.cross_holdings.shape)))
    else:
        matrix = read_loans(loans, labels)[0]
    owed = borrowed = column_sums(matrix)
    if liabilities is None:
        sheets = sheets.warned(
            "With no liabilities given, companies owe only their loans in the network, so "
            "leverage is understated. Give all that each one owes."
        )
    else:
        owed = labels.values(liabilities, "liabilities", least=0)
    if len(over := np.flatnonzero(borrowed > owed * (1 + tolerances.ROUNDING))):
        found = [f"{labels.names[j]} ({amount(borrowed[j])} > {amount(owed[j])})" for j in over]
        raise InputError(
            f"Borrowed more than all its liabilities: {listing(found, 3)}. Liabilities include "
            "loans from the network; check too that loans[i, j] is what j owes i."
        )
    rule = EisenbergNoe() if valuation is None else as_valuation(valuation)
    debts = Debts(matrix, frozen(np.maximum(owed, borrowed)), rule, baseline_equity=np.empty(0))
    return replace(sheets, claims=replace(sheets.claims, debts=debts, limited_liability=limited))


def why_no_loans(sheets: BalanceSheets) -> str | None:
    """Why companies cannot lend to each other in this economy, with the fix; if they cannot."""
    if sheets.claims.debts is None:
        return "the economy has no debts. Give it liabilities, even if 0."
    if not sheets.claims.limited_liability:
        return "loans need limited liability. Leave limited_liability out."
    return None


def with_recovery(sheets: BalanceSheets, recovery: Any) -> BalanceSheets:
    """Give each company its own recovery rate, in place of the valuation's."""
    debts, labels = sheets.claims.debts, sheets.companies
    if debts is None:
        raise InputError(
            "recovery is what a failed company pays on its debts. Give liabilities or loans."
        )
    if debts.valuation.recovery:
        raise InputError("recovery is given for the companies and in the valuation. Give one.")
    rates = labels.values(recovery, "recovery", least=0)
    if (above := rates > 1).any():
        raise InputError(
            f"recovery is above 1 for {labels.listed(above)}. Give a fraction: 0.4 for 40%."
        )
    sheets = replace(sheets, claims=replace(sheets.claims, debts=replace(debts, recovery=rates)))
    if not sheets.claims.limited_liability:
        return sheets.warned("recovery is not used: without limited liability, every debt is paid.")
    return sheets


def with_book_values(sheets: BalanceSheets) -> BalanceSheets:
    """Once assets are known, give the valuation the baseline that it may measure from."""
    assert sheets.claims.debts is not None
    equity = sheets.baseline_equity
    debts = replace(sheets.claims.debts, baseline_equity=equity)
    sheets = replace(sheets, claims=replace(sheets.claims, debts=debts), known_equity=equity)
    if (insolvent := equity < -tolerances.ROUNDING * debts.liabilities).any():
        who = (
            f"{count(int(insolvent.sum()), sheets.noun)} ({sheets.companies.listed(insolvent, 3)})"
        )
        return sheets.warned(f"Insolvent before any shock, which counts in every result: {who}.")
    return sheets
