"""Who holds how much of what, read from a list or a matrix and not yet checked."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace

import numpy as np
import pyarrow as pa

from .._economy.arrays import Floats, Ints, Mask
from .names import Names, names_in, says_amount, says_percent
from .report import Item
from .table import Table
from .unused import Unused

# Only words that leave no doubt about the direction: not "from", "to", "source" or "target".
LENDER = ("creditor", "lender")
BORROWER = ("debtor", "borrower")
HOLDER = ("holder", "owner", "shareholder", "investor", "parent", *LENDER)
HELD = ("held", "owned", "subsidiary", "investee", "issuer", *BORROWER)
EITHER = ("company", "firm")
_UNIT = re.compile(r"(^|[^\d ]) *%|per ?cent", re.IGNORECASE)
LARGEST = {"shares": 1.0, "percent": 100.0, "amounts": np.inf}


@dataclass(frozen=True)
class Kind:
    """What a table of pairs is about, in the scenario's keys and in words."""

    noun: str
    verb: str
    keys: tuple[str, str]
    headings: tuple[Sequence[str], Sequence[str]]
    """The headers by which each of the two sides is recognised."""
    rows: tuple[str, str] | None = None
    """The values of the key `rows`, if it can be a matrix."""

    def link(self, first: str, second: str) -> str:
        return f"{first} {'to' if self is LOANS else 'in'} {second}"

    def sentence(self, first: str, value: str, second: str) -> str:
        if self is LOANS:
            return f"{first} has lent {value} to {second}"
        return f"{first} holds {value} of {second}"


SHARES = Kind("holding", "holds", ("holder", "held"), (HOLDER, HELD), ("holders", "held"))
LOANS = Kind(
    "loan", "has lent to", ("lender", "borrower"), (LENDER, BORROWER), ("lenders", "borrowers")
)
ASSETS = Kind(
    "holding",
    "holds",
    ("company", "asset"),
    (("company", "firm", "bank", "name", *HOLDER), ("asset",)),
)


@dataclass(frozen=True)
class Layout:
    """What the scenario says about the columns."""

    kind: Kind
    given: tuple[str | None, str | None] = None, None
    value: str | None = None
    values: str | None = None
    rows: str | None = None
    other: str | None = None
    """A further column of numbers to read from a list."""


@dataclass(frozen=True)
class Pairs:
    file: str
    section: str
    kind: Kind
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
    numbered: bool = False
    """Whether the names are only a matrix's positions, from 0."""
    unused: Unused | None = None
    gap_advice: str = ""
    """What to do about rows that lack a name, before any repair."""
    headed_as_loans: bool = False
    null: Mask | None = None
    """The rows of a list that have both names, and a null for their value."""

    def take(self, chosen: Mask | Ints) -> Pairs:
        return replace(
            self,
            holders=self.holders.take(chosen),
            held=self.held.take(chosen),
            values=self.values[chosen],
            rows=self.rows[chosen],
            other=None if self.other is None else self.other[chosen],
            null=None if self.null is None else self.null[chosen],
        )

    def all_names(self) -> list[str]:
        return self.names or names_in(self.holders, self.held)

    def named(self, names: Sequence[str]) -> Pairs:
        """With these names in place of the positions."""

        def renamed(side: Names) -> Names:
            distinct = [names[int(position)] if position else "" for position in side.distinct]
            return Names.of(pa.array(distinct, pa.string())).take(side.codes)

        return replace(
            self,
            holders=renamed(self.holders),
            held=renamed(self.held),
            names=list(dict.fromkeys(names)),
            numbered=False,
        )


def in_units(pairs: Pairs, signed: Mask, table: Table, values: str | None, title: str) -> Pairs:
    """Turn what was written into fractions, unless it is amounts. `signed` marks a % sign."""
    key, report = f"{pairs.section}.values", table.report

    def items(chosen: Mask, sign: str = "") -> Iterator[Item]:
        for k in np.flatnonzero(chosen):
            value = f"{pairs.values[k]:g}{sign}"
            text = pairs.kind.sentence(pairs.holders.at(k), value, pairs.held.at(k))
            yield Item(int(pairs.rows[k]), pairs.holders.at(k), text)

    if values == "amounts":
        mend = "Write amounts" + ("." if pairs.kind is LOANS else f', or set {key} = "percent".')
        report.problem(
            "a_percentage_among_amounts", pairs.file, int(signed.sum()), items(signed, "%"), mend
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
            report.problem("values_that_may_not_be_shares", pairs.file, 1, [item], mend)
            if not hundredths:
                return replace(pairs, values=pairs.values / np.nansum(np.abs(pairs.values)) / 2)
        elif values is None and says_amount(title):
            first = next(items(bare))
            item = Item(first.row, first.company, f"{first.text}, and it is headed {title!r}")
            mend = f'They are read as shares (0.6 is 60%). Set {key} = "amounts" or "shares".'
            report.warn("values_that_may_be_amounts", pairs.file, 1, [item], mend)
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
