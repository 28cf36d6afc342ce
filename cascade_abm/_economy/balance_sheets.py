"""Liabilities and loans as users give them, checked and put into the books."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np
from scipy import sparse

from .._errors import InputError
from .._text import amount, count, listing
from .arrays import canonical, column_sums, frozen, frozen_matrix
from .books import Books
from .debts import Debts
from .matrices import read_loans
from .valuations import EisenbergNoe, as_valuation

_ROUNDING = 1e-12


def with_debts(books: Books, liabilities: Any, loans: Any, valuation: Any, limited: Any) -> Books:
    if not isinstance(limited, bool | np.bool_ | None):
        raise InputError(f"limited_liability is {limited!r}. Give True or False.")
    if liabilities is None and loans is None:
        if valuation is not None:
            raise InputError("A valuation says what debts are worth. Give liabilities or loans.")
        return replace(books, claims=replace(books.claims, limited_liability=bool(limited)))
    limited, labels = limited is None or bool(limited), books.companies
    if loans is not None and not limited:
        raise InputError(
            "Loans need limited liability: without it, a borrower's loss would be counted twice, "
            "by its shareholders and by its lenders. Leave limited_liability out."
        )
    if loans is None:
        matrix = frozen_matrix(canonical(sparse.csr_array(books.cross_holdings.shape)))
    else:
        matrix = read_loans(loans, labels)[0]
    owed = borrowed = column_sums(matrix)
    if liabilities is None:
        books = books.warned(
            "With no liabilities given, companies owe only their loans in the network, so "
            "leverage is understated. Give all that each one owes."
        )
    else:
        owed = labels.values(liabilities, "liabilities", least=0)
    if len(over := np.flatnonzero(borrowed > owed * (1 + _ROUNDING))):
        found = [f"{labels.names[j]} ({amount(borrowed[j])} > {amount(owed[j])})" for j in over]
        raise InputError(
            f"Borrowed more than all its liabilities: {listing(found, 3)}. Liabilities include "
            "loans from the network; check too that loans[i, j] is what j owes i."
        )
    rule = EisenbergNoe() if valuation is None else as_valuation(valuation)
    debts = Debts(matrix, frozen(np.maximum(owed, borrowed)), rule, baseline_equity=np.empty(0))
    return replace(books, claims=replace(books.claims, debts=debts, limited_liability=limited))


def with_recovery(books: Books, recovery: Any) -> Books:
    """Give each company its own recovery rate, in place of the valuation's."""
    debts, labels = books.claims.debts, books.companies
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
    books = replace(books, claims=replace(books.claims, debts=replace(debts, recovery=rates)))
    if not books.claims.limited_liability:
        return books.warned("recovery is not used: without limited liability, every debt is paid.")
    return books


def with_book_values(books: Books) -> Books:
    """Once assets are known, give the valuation the baseline that it may measure from."""
    assert books.claims.debts is not None
    equity = books.baseline_equity
    debts = replace(books.claims.debts, baseline_equity=equity)
    books = replace(books, claims=replace(books.claims, debts=debts), known_equity=equity)
    if (insolvent := equity < -_ROUNDING * debts.liabilities).any():
        who = f"{count(int(insolvent.sum()))} ({books.companies.listed(insolvent, 3)})"
        return books.warned(f"Insolvent before any shock, which counts in every result: {who}.")
    return books
