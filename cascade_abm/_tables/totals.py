"""Tell a row of totals from a company, even from one that is called Total."""

import re

import numpy as np

from .._economy.arrays import Floats
from .names import tidy
from .report import Item
from .table import Table

_WORDS = (
    "total|totals|totale|totaal|totalt|subtotal|sub-total|sum|sums|summe|gesamt|gesamtsumme|"
    "insgesamt|somme|suma|soma|razem|итого|всего|합계|총계|소계|合计|合計|總計|总计|σ|"
    "average|mean|median"
)
_EXACT = re.compile(rf"((grand|row|column|overall) )?({_WORDS}):?", re.IGNORECASE)
LIKELY = rf"(^|[ (])({_WORDS})($|[ :)])|^(all|world|계)($| )|^$"
"""Labels that are totals if their numbers agree."""
LEADING = re.compile(rf"({_WORDS})\b", re.IGNORECASE)


def adds_up(stated: Floats, parts: Floats) -> bool:
    """Whether each stated figure is the sum of its column of `parts`, allowing for rounding."""
    given = ~np.isnan(stated)
    sums, sizes = np.nansum(parts, axis=0)[given], np.nansum(np.abs(parts), axis=0)[given]
    return bool(sizes.any() and (np.abs(stated[given] - sums) <= 0.002 * sizes).all())


def is_plain(label: str) -> bool:
    """Whether the label is nothing but a word for a total."""
    return not label or bool(_EXACT.fullmatch(label))


def is_total(
    table: Table, label: str, row: int, agrees: bool, *, known: bool = False, sure: bool = True
) -> bool:
    """Decide for one label, and report it.

    `known` says that it is a company elsewhere. Without `sure`, its agreeing may be chance, as with
    two equal stakes.
    """
    listed = table.source.totals
    if listed is not None:
        total = label.casefold() in {tidy(name).casefold() for name in listed}
    elif known or not re.search(LIKELY, label, re.IGNORECASE):
        total = False
    elif agrees and not sure:
        ask(table, label, row, "may be the sum of the others")
        return True
    elif not (total := agrees) and _EXACT.fullmatch(label):
        ask(table, label, row, "is not the sum of the others")
        return True
    if total:
        item = Item(row, None, label or "(no label)")
        table.report.note("skipped_as_a_total", table.label, 1, [item])
    return total


def ask(table: Table, label: str, row: int, why: str = "is the sum of all the others") -> None:
    """Refuse to guess when the label says one thing and the numbers another."""
    mend = f'Set {table.source.section}.totals = ["{label}"] to skip it, or [] if it is a company.'
    item = Item(row, label, f"{label!r} {why}")
    table.report.problem("a_total_or_a_company", table.label, 1, [item], mend)
