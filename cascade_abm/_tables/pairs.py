"""Who holds how much of what, read from a list or a matrix and not yet checked."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from .._economy.arrays import Floats, Ints, Mask
from .names import Names, names_in, says_percent
from .report import Item
from .table import Table

# Only words that leave no doubt about the direction: not "from", "to", "source" or "target".
HOLDER = ("holder", "owner", "shareholder", "investor", "parent", "creditor", "lender")
HELD = ("held", "owned", "subsidiary", "investee", "issuer", "debtor", "borrower")
EITHER = ("company", "firm")
_UNIT = re.compile(r"(^|[^\d ]) *%|per ?cent", re.IGNORECASE)
LARGEST = {"shares": 1.0, "percent": 100.0, "amounts": np.inf}


@dataclass(frozen=True)
class Layout:
    """What the scenario says about the columns. `keys` are its keys for the two names."""

    keys: tuple[str, str]
    defaults: tuple[Sequence[str], Sequence[str]]
    given: tuple[str | None, str | None]
    value: str | None
    values: str | None
    rows: str | None = None
    other: str | None = None
    """A further column of numbers to read from a list."""


@dataclass(frozen=True)
class Pairs:
    file: str
    section: str
    holders: Names
    held: Names
    values: Floats
    """Fractions, or amounts. NaN where one is missing."""
    rows: Ints
    names: list[str] = field(default_factory=list)
    """A matrix's labels, those with no holdings too."""
    lopsided: list[str] = field(default_factory=list)
    """A matrix's labels that are on one axis only."""
    other: Floats | None = None

    def take(self, chosen: Mask | Ints) -> Pairs:
        return replace(
            self,
            holders=self.holders.take(chosen),
            held=self.held.take(chosen),
            values=self.values[chosen],
            rows=self.rows[chosen],
            other=None if self.other is None else self.other[chosen],
        )

    def all_names(self) -> list[str]:
        return self.names or names_in(self.holders, self.held)


def in_units(pairs: Pairs, signed: Mask, table: Table, values: str | None, title: str) -> Pairs:
    """Turn what was written into fractions, unless it is amounts. `signed` marks a % sign."""
    key, report = f"{pairs.section}.values", table.report

    def items(chosen: Mask, sign: str = "") -> Iterator[Item]:
        for k in np.flatnonzero(chosen):
            text = f"{pairs.holders.at(k)} holds {pairs.values[k]:g}{sign} of {pairs.held.at(k)}"
            yield Item(int(pairs.rows[k]), pairs.holders.at(k), text)

    if values == "amounts":
        mend = f'Write amounts, or set {key} = "percent".'
        report.problem(
            "A percentage among amounts", pairs.file, int(signed.sum()), items(signed, "%"), mend
        )
        return pairs
    bare = ~signed & (pairs.values > 0)
    above = bare & (pairs.values > 1)
    hundredths = values == "percent"
    if not hundredths and bare.any():
        why = _signs_of_percent(title, table, signed) if values is None else None
        if why or 2 * np.count_nonzero(above) > np.count_nonzero(bare) > 1:
            hundredths = bool(np.median(pairs.values[bare]) <= 100)
            why = why or "most values are above 1"
            first = next(items(above if above.any() else bare))
            item = Item(first.row, first.company, f"{first.text}, and {why}")
            mend = f'Set {key} = "percent" (0 to 100), "amounts" or "shares" (0 to 1).'
            report.problem("Values that may not be shares", pairs.file, 1, [item], mend)
            if not hundredths:
                return replace(pairs, values=pairs.values / np.nansum(np.abs(pairs.values)) / 2)
    elif hundredths and bare.any() and not above.any():
        first = next(items(bare))
        item = Item(first.row, first.company, f"{first.text}, and no value is above 1")
        hundredths = report.repairable("small_percentages", pairs.file, 1, [item]) == "keep"
    if not (hundredths or signed.any()):
        return pairs
    return replace(pairs, values=np.where(signed | hundredths, pairs.values / 100, pairs.values))


def _signs_of_percent(title: str, table: Table, signed: Mask) -> str | None:
    """Why numbers with no sign may be percentages all the same."""
    if says_percent(title):
        return f"it is headed {title!r}"
    if aside := next(filter(_UNIT.search, table.asides), None):
        return f"the file says {aside!r}"
    return "other cells have a % sign" if signed.any() else None
