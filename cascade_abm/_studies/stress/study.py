"""Whose failure would hurt most, and how small a fall in prices would start it."""

from __future__ import annotations

import math
import warnings
from typing import TYPE_CHECKING, Literal

import numpy as np
from scipy import sparse

from ... import _tolerances as tolerances
from ..._economy.arrays import Floats, canonical_csr, sum_by
from ..._economy.caveats import NET_WORTH
from ..._economy.economy import Economy
from ..._economy.labels import checked_number
from ..._errors import CascadeWarning, InputError
from ..._facade import unwrap
from ..._progress import Progress, ProgressCallback
from ..._scenario.scenario import Scenario
from ..subject import economy_of
from .cautions import cautions, instability_warning
from .contagion import Shocks, own_losses, propagate
from .pre_shock import PreShockEquilibrium
from .replay import exposures, shockable
from .result import Rank, StressTest, check_rank, ranked, shocks_at
from .reverse import first_failures, tipping_points
from .totals import Query

if TYPE_CHECKING:
    import pandas as pd

ALL_ASSETS = "(all assets)"


def stress(
    subject: Economy | Scenario,
    shock: Literal["companies", "assets"] = "companies",
    *,
    loss: float = 0.5,
    rank: Rank = "failures",
    progress: ProgressCallback | None = None,
) -> StressTest:
    """Shock each company or asset in turn, and rank the cascades that follow.

    The result of each shock is the best equilibrium after it.

    Args:
        subject: An economy, or a scenario, which is taken at its baseline, without its events.
        shock: "companies" forces each to fail, whatever its value. "assets" marks each down by
            `loss`.
        loss: The fraction of its price that a shocked asset loses, from 0 to 1.
        rank: What makes a shock the worst: the number of "failures", the "value" lost, or the
            part of that which falls on "others".
        progress: Called with the shocks done and the shocks in all.

    Returns:
        A `StressTest` with a row for each shock, worst first.

    Raises:
        InputError: If `shock` or `rank` is unknown, `loss` is not between 0 and 1, or the
            valuation makes a debt worth less when its debtor's equity is higher.

    Example:
        >>> from cascade_abm import load_scenario, stress
        >>> stress(load_scenario("europe-2011")).worst("failures")["name"]
        'France'
    """
    import pandas as pd

    if shock not in ("companies", "assets"):
        raise InputError(f"shock is {shock!r}. Give 'companies' or 'assets'.")
    loss = checked_number(loss, "loss", 0, 1)
    check_rank(rank)
    economy, notes = economy_of(subject, after_events=False)
    sheets = unwrap(economy)
    pre = PreShockEquilibrium(sheets)
    best, size = pre.best, len(sheets.names)
    fall = loss if shock == "assets" else None
    positions = np.arange(size) if fall is None else shockable(sheets)
    shocks, bar = shocks_at(pre, positions, fall), Progress(progress, len(positions))
    totals = propagate(pre, shocks, progress=bar, reuse=fall is None)
    bar.update(1)
    lost = np.where(totals.lost > tolerances.ROUNDING * _shock_sizes(pre, shocks), totals.lost, 0.0)
    own = _rounded_part(lost, own_losses(pre, shocks))
    by_creditors = _rounded_part(lost, totals.by_creditors)
    table = pd.DataFrame(
        {
            "name": (sheets.companies if fall is None else sheets.assets).pick(positions),
            "failed": totals.failures + int(best.failed.sum()),
            "new_failures": totals.failures,
            "value_lost": lost,
            "own_loss": own,
            "loss_to_others": lost - own,
            "lost_by_shareholders": lost - by_creditors,
            "lost_by_creditors": by_creditors,
        }
    )
    falls, chances = totals.times_failed, len(positions)
    if fall is None:  # a company's own forced failure does not count
        falls, chances = falls - ~best.failed, chances - 1
    companies = pd.DataFrame(
        {
            "name": sheets.names,
            "falls": falls,
            "frequency": falls / max(chances, 1),
            "distance_to_failure": best.distance_to_failure,
            "already_failed": best.failed,
        }
    )
    fragile = ["falls", "already_failed", "distance_to_failure", "name"]
    return StressTest(
        shock,
        fall,
        ranked(table, rank),
        companies.sort_values(fragile, ascending=[False, True, True, True], ignore_index=True),
        best.failed_names,
        (*notes, *cautions(pre, table, fall)),
        rank,
        len(unwrap(subject).spec.events) if isinstance(subject, Scenario) else 0,
        subject,
    )


def reverse_stress(
    subject: Economy | Scenario, fraction: float = 0.5, *, progress: ProgressCallback | None = None
) -> pd.DataFrame:
    """Find the smallest fall in each asset's price, and in all together, that does harm.

    Args:
        subject: An economy, or a scenario, which is taken at its baseline, without its events.
        fraction: The fraction of all companies whose failure counts as a cascade: above 0 and
            at most 1.
        progress: Called with the work done and the work in all, counted in rows.

    Returns:
        A row for "(all assets)", and then one for each asset, the most dangerous first. A fall
        is a fraction of the price (0.1 is 10%), or NaN if a total loss is not enough.

    Columns:
        asset: The asset that falls.
        first_failure: The fall beyond which a company fails.
        first_to_fail: That company's name.
        cascade: The fall beyond which at least `fraction` of all companies have failed.

    Raises:
        InputError: If `fraction` is out of its range.

    Example:
        >>> from cascade_abm import Economy, reverse_stress
        >>> holdings = [[0, 0.2], [0.2, 0]]
        >>> economy = Economy(holdings, [100, 100], threshold_ratio=0.9, failure_costs=10)
        >>> reverse_stress(economy)["first_failure"].round(2).tolist()
        [0.1, 0.12, 0.12]
    """
    import pandas as pd

    if not 0 < checked_number(fraction, "fraction") <= 1:
        raise InputError(f"fraction is {fraction}. Give a number above 0 and at most 1.")
    sheets = unwrap(economy_of(subject, after_events=False)[0])
    pre, assets = PreShockEquilibrium(sheets), shockable(sheets)
    notes = [NET_WORTH] if sheets.net_worth_only else []
    for note in (*notes, *instability_warning(pre)):
        warnings.warn(note, CascadeWarning, stacklevel=2)
    needed = math.ceil(fraction * len(sheets.names) - tolerances.NOISE) - int(pre.failed.sum())
    losses = exposures(sheets, assets)
    losses = canonical_csr(sparse.vstack([sparse.csr_array(losses.sum(axis=0)[None, :]), losses]))
    total = losses.shape[0]
    bar = Progress(progress, total)
    shocks, query = Shocks.of_losses(pre, losses), Query(enough=max(needed, 1))
    at_worst = propagate(pre, shocks, query, bar.part(0.2)).failures
    first, cascade = np.full(total, np.nan), np.full(total, np.nan if needed > 0 else 0.0)
    first_to_fail = np.full(total, None)
    rows = np.flatnonzero(at_worst)
    first[rows], companies = first_failures(pre, losses[rows], bar.part(0.5))
    first_to_fail[rows] = sheets.companies.pick(companies)
    if needed > 0:
        rows = np.flatnonzero(at_worst >= needed)
        cascade[rows] = tipping_points(pre, losses[rows], needed, first[rows], bar.part(1))
    bar.update(1)
    table = pd.DataFrame(
        {
            "asset": [ALL_ASSETS, *sheets.assets.pick(assets)],
            "first_failure": first,
            "first_to_fail": first_to_fail.tolist(),
            "cascade": cascade,
        }
    )
    order = table[1:].sort_values(["cascade", "first_failure", "asset"]).index
    return table.loc[[0, *order]].reset_index(drop=True)


def _shock_sizes(pre: PreShockEquilibrium, shocks: Shocks) -> Floats:
    """The scale of the rounding in each shock: its direct losses, or a forced company's debts."""
    hits = shocks.hits
    sizes = np.where(hits.forced, pre.sheets.liabilities[hits.company], hits.direct)
    return sum_by(hits.cascade, sizes, shocks.total)


def _rounded_part(whole: Floats, part: Floats) -> Floats:
    """The part, or 0 or the whole where it differs from one of those only by rounding."""
    part = np.where(part > tolerances.ROUNDING * whole, part, 0.0)
    return np.where(whole - part > tolerances.ROUNDING * whole, part, whole)
