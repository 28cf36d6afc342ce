"""Value lost, split into parts that add up to it."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from .. import _tolerances as tolerances
from .arrays import dot
from .claims import Claims
from .debts import SolvencyState
from .sheets import BalanceSheets


class Losses(NamedTuple):
    """The parts of what shareholders and creditors outside the network lose. A gain is negative."""

    shock: float
    """The fall in companies' own assets that events caused."""
    fire_sales: float
    """The fall in them that companies' own trades caused."""
    failure_costs: float
    write_downs: float
    """What companies have, less what their shareholders and creditors count on."""
    support: float
    """What the regulator takes, less what it gives."""
    pending: float
    """What has not reached values yet. It is 0 at rest."""


def split_losses(
    sheets: BalanceSheets,
    solvency: SolvencyState,
    value_lost: float,
    *,
    shock: float,
    fire_sales: float = 0.0,
    support: float = 0.0,
) -> Losses:
    """Split `value_lost`, given what has happened to own assets. `support` is given, net."""
    origin = sheets.origin
    # At the baseline loans count at face value, although a debtor may be insolvent.
    baseline = origin.baseline_equity
    hidden = float((baseline - origin.claims.share_values(baseline, None)).sum())
    parts = [
        shock,
        fire_sales,
        float(sheets.failure_costs[solvency.failed].sum()),
        _write_downs(sheets.claims, solvency) - hidden,
        -support,
    ]
    parts.append(value_lost - sum(parts))
    noise = tolerances.THRESHOLD_SLACK * float((np.abs(baseline) + np.abs(origin.own_assets)).sum())
    return Losses(*(part if abs(part) > noise else 0.0 for part in parts))


def _write_downs(claims: Claims, solvency: SolvencyState) -> float:
    """`Σ [(V + L) − e − B·w − (L − B)·w°]`."""
    total = float((solvency.equity - claims.share_values(solvency.equity, solvency.forced)).sum())
    debt_values = claims.debt_values(solvency)
    if claims.debts is None or debt_values is None:
        return total
    unpaid_inside = dot(claims.debts.owed_inside, 1 - debt_values)
    return total + unpaid_inside + claims.lost_by_creditors(solvency, debt_values)
