"""Notice a name that stands for many of the others, such as "All countries" among the borrowers."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence

import numpy as np

from .. import _tolerances as tolerances
from .._economy.arrays import Floats, Ints, Mask, Matrix, entry_rows, sum_by
from .._text import amount
from . import totals
from .findings import DataReport, Item
from .pairs import Pairs
from .toml_text import toml_value

_NEARLY_ALL = 0.9  # published totals have gaps and errors too


def warn_of_aggregates(
    amounts: Matrix,
    names: tuple[Sequence[str], Sequence[str]],
    listed: int,
    pairs: Pairs,
    report: DataReport,
) -> None:
    """Warn of each row or column of `amounts` that seems to include the others.

    `names` are those of the rows and of the columns. The first `listed` companies have a row in the
    companies' table. An aggregate need not be the others' sum, as tables seldom list every part.
    """
    if pairs.totals is not None and not pairs.totals:
        return
    counts = np.diff(amounts.indptr), np.bincount(amounts.indices, minlength=amounts.shape[1])
    items: list[Item] = []
    for side, other in ((0, 1), (1, 0)):
        # An aggregate has an entry with most of the other side, which in a large table few have.
        common = 2 * counts[side] > np.count_nonzero(counts[other])
        if not common.any():
            continue
        unknown = np.zeros(len(common), dtype=bool)
        if names[0] is names[1] and pairs.totals is None:
            unknown[listed:] = counts[other][listed:] == 0
        ends = entry_rows(amounts), amounts.indices
        items += _aggregates(ends[side], ends[other], amounts.data, names[side], common, unknown)
    skipped = totals.skipped_labels(report.findings, pairs.file)
    labels = list(dict.fromkeys([*skipped, *(str(item.company) for item in items)]))
    fix = (
        f"Its amounts would count twice. Set {pairs.section}.totals = {toml_value(labels)} to "
        "skip it, or [] if it is no aggregate."
    )
    report.warn("an_aggregate_among_the_names", pairs.file, len(items), items, fix)


def _aggregates(
    own: Ints, partners: Ints, values: Floats, names: Sequence[str], common: Mask, unknown: Mask
) -> Iterator[Item]:
    """An item for each of the `common` names whose amounts look like sums.

    `own` and `partners` are the two sides of each entry, whose value is compared with its partner's
    other entries. The `unknown` names are on this side only, and in no table of companies.
    """
    size = int(partners.max()) + 1
    terms = np.bincount(partners)[partners] - 1
    others = sum_by(partners, values, size)[partners] - values
    largest = np.zeros(size)
    np.maximum.at(largest, partners, values)
    rounding = 2 * tolerances.PUBLISHED * others
    compared = np.bincount(own[terms > 0], minlength=len(names))
    telling = np.bincount(own[terms > 1], minlength=len(names))  # two may be equal by chance

    def usually(holds: Mask) -> Mask:
        hits = np.bincount(own[holds & (terms > 0)], minlength=len(names))
        return hits >= _NEARLY_ALL * compared

    is_sum = usually(np.abs(values - others) <= rounding) & (telling > 1)
    covers = usually(values >= others - rounding)
    leads = usually(values >= largest[partners]) & (telling > 0)
    for k in np.flatnonzero(common & (leads | is_sum)).tolist():
        labelled = re.search(totals.LIKELY, names[k], re.IGNORECASE)
        if is_sum[k] or labelled or (unknown[k] and covers[k] and telling[k] > 2):
            its, rest, allowed = (x[own == k].sum() for x in (values, others, rounding))
            text = f"{names[k]!r} has {amount(its)}, and the others {amount(rest)}"
            if rest > its + allowed:
                text += ", so some of those may be aggregates too"
            yield Item(None, names[k], text)
