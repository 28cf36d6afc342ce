"""Tell a row of totals from a company, even from one that is called Total."""

import re
from collections.abc import Iterable

import numpy as np

from .. import _tolerances as tolerances
from .._economy.arrays import Floats
from .findings import Finding, Item
from .names import tidy
from .table import InputTable

_WORDS = (
    "total|totals|totale|totaal|totalt|subtotal|sub-total|sum|sums|summe|gesamt|gesamtsumme|"
    "insgesamt|somme|suma|soma|razem|итого|всего|합계|총계|소계|合计|合計|總計|总计|σ|"
    "average|mean|median"
)
_EXACT = re.compile(rf"((grand|row|column|overall) )?({_WORDS}):?", re.IGNORECASE)
LIKELY = rf"(^|[ (])({_WORDS})($|[ :)])|^(all|world|계)($| )|^$"
"""Labels that are totals if their numbers agree."""
_NO_LABEL = "(no label)"
"""What findings call a total that has none."""
LEADING = re.compile(rf"({_WORDS})\b", re.IGNORECASE)


def adds_up(stated: Floats, summands: Floats) -> bool:
    """Whether each stated figure is the sum of its column of `summands`, allowing for rounding."""
    given = ~np.isnan(stated)
    sums, sizes = np.nansum(summands, axis=0)[given], np.nansum(np.abs(summands), axis=0)[given]
    allowed = 2 * tolerances.PUBLISHED * sizes  # the total and its terms are each rounded
    return bool(sizes.any() and (np.abs(stated[given] - sums) <= allowed).all())


def is_plain(label: str) -> bool:
    """Whether the label is nothing but a word for a total."""
    return not label or bool(_EXACT.fullmatch(label))


def is_total(
    table: InputTable, label: str, row: int, agrees: bool, *, known: bool = False, sure: bool = True
) -> bool:
    """Decide whether the row with this label is a total, and report it.

    `agrees` says that its numbers are the sum of the others, and `known` that it is a company
    elsewhere. Without `sure`, the agreement may be chance, as with two equal stakes. A doubtful row
    is reported as a problem, and counts as a total so that it causes no others.
    """
    listed = table.source.totals
    if listed is not None:
        total = label.casefold() in {tidy(name).casefold() for name in listed}
    elif known or not re.search(LIKELY, label, re.IGNORECASE):
        total = False
    elif agrees and not sure:
        report_doubtful(table, label, row, "may be the sum of the others")
        return True
    elif not agrees and _EXACT.fullmatch(label):
        report_doubtful(table, label, row, "is not the sum of the others")
        return True
    else:
        total = agrees
    if total:
        item = Item(row, None, label or _NO_LABEL)
        table.report.note("skipped_as_a_total", table.label, 1, [item])
    return total


def report_doubtful(
    table: InputTable, label: str, row: int, why: str = "is the sum of all the others"
) -> None:
    """Refuse to guess when the label says one thing and the numbers another."""
    fix = f'Set {table.source.section}.totals = ["{label}"] to skip it, or [] if it is a company.'
    item = Item(row, label, f"{label!r} {why}")
    table.report.problem("a_total_or_a_company", table.label, 1, [item], fix)


def skipped_labels(findings: Iterable[Finding], file: str) -> list[str]:
    """The totals that were found in a file, as the key `totals` lists them.

    Listing any label ends the search for totals, so a list must start with these.
    """
    return [
        "" if case.text == _NO_LABEL else case.text
        for finding in findings
        if (finding.kind, finding.file) == ("skipped_as_a_total", file)
        for case in finding.items
    ]
