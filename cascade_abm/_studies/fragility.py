"""Where survivors are weak, what keeps them down in a panic, and whether to trust the estimate."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from .._economy.arrays import Floats, Ints, Mask, safe_divide
from .._economy.dynamics import classify
from .._economy.equations import Equations
from .._economy.equilibria import Equilibrium
from .._economy.fixed_point import fixed_point
from .._economy.sheets import BalanceSheets

if TYPE_CHECKING:
    import pandas as pd


_LARGE = 50


def panic(best: Equilibrium, worst: Equilibrium) -> dict[str, Mask]:
    """Those who fail in the worst equilibrium only, as `Analysis.panic` sorts them."""
    sheets, extra = best._sheets, worst.failed & ~best.failed
    trapped = extra & classify(best.equity - sheets.failure_costs, sheets.failure_line)
    rest = extra & ~trapped
    if not (trapped.any() and rest.any()):
        return {"mutual": rest, "trapped": trapped, "dragged": np.zeros_like(rest)}
    # Who would still be down if the trapped could not fail at all.
    floor = np.minimum(sheets.equity_thresholds, worst.equity - sheets.failure_costs)
    spared = sheets.changed(
        failure_costs=np.where(trapped, 0, sheets.failure_costs),
        equity_thresholds=np.where(trapped, floor, sheets.equity_thresholds),
    )
    equations = Equations.of(spared)
    lowest = fixed_point(equations, worst.equity, upward=True).equity
    mutual = rest & equations.solvency(lowest).failed
    return {"mutual": mutual, "trapped": trapped, "dragged": rest & ~mutual}


def weak_points(solution: Equilibrium) -> pd.DataFrame:
    """A row per survivor, nearest to failure first.

    `cushion` is the equity that it can lose, and `distance` that as a fraction. Thresholds given as
    a ratio make those fractions tie, so next comes `fall`: how far its largest single exposure
    (`source`, and `held`) must fall to topple it. That is NaN if a total loss is not enough.
    """
    import pandas as pd

    sheets, equity = solution._sheets, solution.equity
    # Those worth nothing have nothing to lose.
    who = np.flatnonzero(~solution.failed & (np.abs(equity) > 1e3 * sheets.slack))
    # What each holding and loan would lose if it became worthless.
    paid = sheets.claims.debt_values(solution._solvency)
    share_values = sheets.claims.share_values(equity, solution._solvency.forced)
    shares = sheets.claims.holding_losses(who, share_values, np.zeros(len(equity)))
    loans = sheets.claims.loan_losses(who, None if paid is None else 1 - paid)
    which, held = np.append(shares[0], loans[0]), np.append(shares[1], loans[1])
    worth = np.append(shares[2], loans[2])
    main, largest = _largest(which, worth, len(who))
    own = sheets.own_assets[who]
    in_own = (own >= largest) | (main < 0)
    cushion = np.maximum(equity - sheets.equity_thresholds, 0)[who]
    fall = safe_divide(cushion, np.maximum(own, largest), np.inf)
    distance = solution.distance_to_failure[who]
    names = np.array([*sheets.names, None], dtype=object)
    table = pd.DataFrame(
        {
            "company": names[who],
            "cushion": cushion,
            "distance": distance,
            "fall": np.where(fall <= 1, fall, np.nan),
            "source": np.select([in_own, main < len(shares[0])], ["own assets", "holding"], "loan"),
            "held": names[np.append(held, -1)[np.where(in_own, -1, main)]],
        }
    )
    # Rounded, so that the last digits do not decide a tie.
    order = np.lexsort((-equity[who], fall.round(9), distance.round(9)))
    return table.iloc[order].reset_index(drop=True)


def _largest(groups: Ints, values: Floats, size: int) -> tuple[Ints, Floats]:
    """Where each group's largest positive value stands (or −1), and that value (or 0)."""
    where, largest = np.full(size, -1), np.zeros(size)
    np.maximum.at(largest, groups, values)
    found = np.flatnonzero((values == largest[groups]) & (values > 0))
    where[groups[found]] = found
    return where, largest


def unmet_assumption(sheets: BalanceSheets) -> str | None:
    """What the paper's estimate takes for granted and is far from true here, if anything."""
    shares = sheets.cross_holdings.data
    if not sheets.claims.linear:
        return "the linear model"
    if len(sheets.names) < _LARGE:
        return f"a large network, of {_LARGE} companies or more"
    if not len(shares) or _uneven(shares):
        return "holdings that are all about the same size"
    if _uneven(sheets.outside_shares * sheets.failure_costs):
        return "failure costs that are all about the same size"
    return None


def _uneven(values: Floats) -> bool:
    return bool(values.std() > 0.5 * values.mean())
