"""Where a stress test could mislead, and the words that say so."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from ..._economy.arrays import canonical_csr
from ..._economy.caveats import NET_WORTH
from ..._text import count, listing, percent
from ..subject import overstated
from .contagion import Shocks, outcomes
from .ground import Ground
from .replay import position_of, shockable
from .result import RANKS, ranked, shocks_at
from .tally import Question

if TYPE_CHECKING:
    import pandas as pd

_NUDGE = 1e-10  # of each company's distance to failure


def cautions(ground: Ground, table: pd.DataFrame, fall: float | None) -> tuple[str, ...]:
    """For a test that gave this table of shocks. `fall` is None if companies were shocked."""
    return *_of_the_baseline(ground, fall), *unstable(ground), *_of_the_worst(ground, table, fall)


def unstable(ground: Ground) -> tuple[str, ...]:
    """A warning if a vanishing loss topples companies that are far from their thresholds."""
    if ground.loans is None:
        return ()
    nudge = Shocks.taking(ground, canonical_csr(_NUDGE * ground.margin[None, :]))
    hits = outcomes(ground, nudge, Question(hits=True)).hits
    sound = ~ground.failed & (ground.margin > 1e9 * ground.sheets.slack)
    if not (fallen := int((hits.failed & sound[hits.company]).sum())):
        return ()
    return (
        f"Under this valuation the least loss grows until it brings down {count(fallen)}, so the "
        "size of a shock says little. Compare with another valuation.",
    )


def _of_the_baseline(ground: Ground, fall: float | None) -> Iterator[str]:
    sheets, base = ground.sheets, ground.base
    if fall is not None and sheets.net_worth_only:
        yield NET_WORTH
    if fall is not None and (debts := len(sheets.prices) - len(shockable(sheets))):
        yield f"Not shocked: {count(debts, 'asset')} with a negative value (net debts)."
    if fall is None and not ground.linear and ground.debts is None:
        free = (sheets.outside_shares < 1) & (sheets.failure_costs == 0) & (base.equity > 0)
        if free.any():
            who = f"{count(int(free.sum()))} ({sheets.companies.listed(free, 3)})"
            yield (
                f"A forced failure costs shareholders nothing where there is no failure cost: "
                f"{who}. Give failure costs to see losses pass through shares."
            )
    exposed = np.diff(ground.groups.links.indptr) > 0
    if (edge := exposed & ~base.failed & (ground.margin <= 10 * sheets.slack)).any():
        who = f"{count(int(edge.sum()))} ({sheets.companies.listed(edge, 3)})"
        yield f"Exactly at the threshold, so that any loss on a holding is fatal: {who}."
    if already := base.failed_names:
        yield f"Failed before any shock: {count(len(already))} ({listing(already, 4)})."


def _of_the_worst(ground: Ground, table: pd.DataFrame, fall: float | None) -> tuple[str, ...]:
    """A warning if holders lose more than their stake in either of the worst cases."""
    if not ground.linear:
        return ()
    names = [name for rank in reversed(RANKS[:2]) for name in ranked(table, rank, 1)["name"]]
    for name in dict.fromkeys(names):
        position = np.array([position_of(ground.sheets, name, fall)])
        question = Question(strain=True, hits=True)
        hits = outcomes(ground, shocks_at(ground, position, fall), question).hits
        equity = ground.equity.copy()
        equity[hits.company] -= hits.loss
        when = f"If {name} fails," if fall is None else f"If {name} falls by {percent(fall)},"
        if found := overstated(replace(ground.base, equity=equity), when):
            return found
    return ()
