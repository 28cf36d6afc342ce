"""Warn where a key and the heading of its column disagree about what a figure includes."""

from __future__ import annotations

import re
from collections.abc import Iterator

from .._economy.sheets import BalanceSheets
from . import schema

OUTSIDE = re.compile(r"external|outside|non.?(inter)?bank|excl|without", re.IGNORECASE)
_TOTAL = re.compile(r"total|gesamt|bilanzsumme|총", re.IGNORECASE)
_ALL_DEBTS = re.compile(r"liabilit|debt|schulden|부채", re.IGNORECASE)  # not "Total deposits"


def says_total(heading: str) -> bool:
    """Whether a header says that its figures include everything."""
    return bool(_TOTAL.search(heading)) and not OUTSIDE.search(heading)


def mismatches(spec: schema.Spec, sheets: BalanceSheets) -> Iterator[str]:
    """A warning for each such column, if the network has something to count twice or leave out."""
    keys, has_loans = spec.companies, bool(sheets.loans.nnz)
    has_network_assets = has_loans or bool(sheets.cross_holdings.nnz) or spec.assets is not None
    if has_network_assets and isinstance(keys.assets, str) and says_total(keys.assets):
        yield (
            f"companies.assets is what a company has beside its holdings, loans and shared assets, "
            f"but the column is headed {keys.assets!r}. If that includes them, they count twice "
            "and companies look safer than they are: give it as companies.total_assets."
        )
    if (
        has_network_assets
        and isinstance(keys.total_assets, str)
        and OUTSIDE.search(keys.total_assets)
    ):
        yield (
            f"companies.total_assets includes holdings and loans in the network, but the column is "
            f"headed {keys.total_assets!r}. If that leaves them out, give it as companies.assets."
        )
    if has_loans and isinstance(keys.liabilities, str) and OUTSIDE.search(keys.liabilities):
        yield (
            f"companies.liabilities is all that a company owes, but the column is headed "
            f"{keys.liabilities!r}. If that leaves out its loans from the network, companies look "
            "safer than they are: give it as companies.outside_liabilities."
        )
    outside = keys.outside_liabilities
    if (
        has_loans
        and isinstance(outside, str)
        and says_total(outside)
        and _ALL_DEBTS.search(outside)
    ):
        yield (
            f"companies.outside_liabilities leaves out loans from the network, but the column is "
            f"headed {outside!r}. If that includes them, they count twice: give it as "
            "companies.liabilities."
        )
