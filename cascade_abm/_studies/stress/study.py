"""Whose failure would hurt most, and how small a fall in prices would start it."""

from __future__ import annotations

import math
import warnings
from typing import TYPE_CHECKING, Literal

import numpy as np
from scipy import sparse

from ..._economy.arrays import Floats, canonical_csr, sum_by
from ..._economy.caveats import NET_WORTH
from ..._economy.economy import Economy
from ..._economy.labels import checked_number
from ..._errors import CascadeWarning, InputError
from ..._facade import unwrap
from ..._progress import ProgressCallback
from ..._scenario.scenario import Scenario
from ..subject import economy_of
from .cautions import cautions, unstable
from .contagion import Shocks, outcomes, own_losses
from .ground import Ground
from .replay import exposures, shockable
from .result import Rank, StressTest, check_rank, ranked, shocks_at
from .reverse import first_failures, topplings
from .tally import Question, Tick, within

if TYPE_CHECKING:
    import pandas as pd

ALL_ASSETS = "(all assets)"
_ROUNDING = 1e-12


def stress(
    subject: Economy | Scenario,
    shock: Literal["companies", "assets"] = "companies",
    *,
    loss: float = 0.5,
    rank: Rank = "failures",
    progress: ProgressCallback | None = None,
) -> StressTest:
    """Shock each company or asset in turn, and find the best equilibrium.

    A shocked company is forced to fail whatever its value; a shocked asset loses the fraction
    `loss` of its price. Shocks are ranked by "failures", by the "value" lost, or by the part of
    that which falls on "others". A scenario is taken at its baseline, without its events.
    """
    import pandas as pd

    if shock not in ("companies", "assets"):
        raise InputError(f"shock is {shock!r}. Give 'companies' or 'assets'.")
    loss = checked_number(loss, "loss", 0, 1)
    check_rank(rank)
    economy, notes = economy_of(subject, after_events=False)
    sheets = unwrap(economy)
    ground = Ground(sheets)
    base, size = ground.base, len(sheets.names)
    fall = loss if shock == "assets" else None
    positions = np.arange(size) if fall is None else shockable(sheets)
    shocks, tick = shocks_at(ground, positions, fall), _ticker(progress, len(positions))
    found = outcomes(ground, shocks, tick=tick, share=fall is None)
    tick(1)
    lost = np.where(found.lost > _ROUNDING * _sizes(ground, shocks), found.lost, 0.0)
    own = _part_of(lost, own_losses(ground, shocks))
    by_creditors = _part_of(lost, found.by_creditors)
    table = pd.DataFrame(
        {
            "name": (sheets.companies if fall is None else sheets.assets).pick(positions),
            "failed": found.failures + int(base.failed.sum()),
            "new_failures": found.failures,
            "value_lost": lost,
            "own_loss": own,
            "loss_to_others": lost - own,
            "lost_by_shareholders": lost - by_creditors,
            "lost_by_creditors": by_creditors,
        }
    )
    falls = found.falls - ~base.failed if fall is None else found.falls
    companies = pd.DataFrame(
        {
            "name": sheets.names,
            "falls": falls,
            "frequency": falls / max(len(positions) - (fall is None), 1),
            "distance_to_failure": base.distance_to_failure,
            "already_failed": base.failed,
        }
    )
    fragile = ["falls", "already_failed", "distance_to_failure", "name"]
    return StressTest(
        shock,
        fall,
        ranked(table, rank),
        companies.sort_values(fragile, ascending=[False, True, True, True], ignore_index=True),
        base.failed_names,
        (*notes, *cautions(ground, table, fall)),
        rank,
        len(unwrap(subject).spec.events) if isinstance(subject, Scenario) else 0,
        subject,
    )


def reverse_stress(
    subject: Economy | Scenario, fraction: float = 0.5, *, progress: ProgressCallback | None = None
) -> pd.DataFrame:
    """The smallest fall in each asset's price, and in all together, that does harm.

    The first row is "(all assets)"; the others follow, most dangerous first. Beyond the fall in
    `first_failure` (0.1 is 10%) the company in `first_to_fail` fails; beyond that in `cascade`, at
    least `fraction` of all companies have. NaN means that a total loss is not enough.
    """
    import pandas as pd

    if not 0 < checked_number(fraction, "fraction") <= 1:
        raise InputError(f"fraction is {fraction}. Give a number above 0 and at most 1.")
    sheets = unwrap(economy_of(subject, after_events=False)[0])
    ground, assets = Ground(sheets), shockable(sheets)
    for note in (*[NET_WORTH] * sheets.net_worth_only, *unstable(ground)):
        warnings.warn(note, CascadeWarning, stacklevel=2)
    more = math.ceil(fraction * len(sheets.names) - 1e-9) - int(ground.failed.sum())
    losses = exposures(sheets, assets)
    losses = canonical_csr(sparse.vstack([sparse.csr_array(losses.sum(axis=0)[None, :]), losses]))
    total = losses.shape[0]
    tick = _ticker(progress, total)
    shocks, question = Shocks.taking(ground, losses), Question(enough=max(more, 1))
    at_worst = outcomes(ground, shocks, question, within(tick, 0, 0.2)).failures
    first, cascade = np.full(total, np.nan), np.full(total, np.nan if more > 0 else 0.0)
    who = np.full(total, None)
    rows = np.flatnonzero(at_worst)
    first[rows], companies = first_failures(ground, losses[rows], within(tick, 0.2, 0.4))
    who[rows] = sheets.companies.pick(companies)
    if more > 0:
        rows = np.flatnonzero(at_worst >= more)
        cascade[rows] = topplings(ground, losses[rows], more, first[rows], within(tick, 0.6, 0.4))
    tick(1)
    table = pd.DataFrame(
        {
            "asset": [ALL_ASSETS, *sheets.assets.pick(assets)],
            "first_failure": first,
            "first_to_fail": who.tolist(),
            "cascade": cascade,
        }
    )
    order = table[1:].sort_values(["cascade", "first_failure", "asset"]).index
    return table.loc[[0, *order]].reset_index(drop=True)


def _ticker(progress: ProgressCallback | None, total: int) -> Tick:
    """Turn fractions of the work into a count that only rises."""
    shown = -1

    def tick(fraction: float) -> None:
        nonlocal shown
        done = min(int(fraction * total), total)
        if progress is not None and total and done > shown:
            shown = done
            progress(done, total)

    return tick


def _sizes(ground: Ground, shocks: Shocks) -> Floats:
    """The scale of the rounding in each shock's value lost: what it takes, or the forced owe."""
    hits = shocks.hits
    sizes = np.where(hits.forced, ground.sheets.liabilities[hits.company], hits.direct)
    return sum_by(hits.cascade, sizes, shocks.total)


def _part_of(whole: Floats, part: Floats) -> Floats:
    """A part; but nothing, or the whole, where it differs from that only by rounding."""
    part = np.where(part > _ROUNDING * whole, part, 0.0)
    return np.where(whole - part > _ROUNDING * whole, part, whole)
