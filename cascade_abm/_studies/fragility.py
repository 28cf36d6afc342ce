"""Where survivors are weak, what keeps them down in a panic, and whether to trust the estimate."""

from __future__ import annotations

from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from .._economy import solutions
from .._economy.arrays import Floats, Ints, Mask, ratio
from .._economy.books import Books
from .._economy.solutions import Solution

if TYPE_CHECKING:
    import pandas as pd


_LARGE = 50


class Panic(NamedTuple):
    """Those who fail in the worst equilibrium only, each in one of three masks."""

    mutual: Mask
    """They keep each other down, though nobody's own failure cost would be enough."""
    trapped: Mask
    """Its own failure cost keeps each below its threshold, even if nobody else fails."""
    dragged: Mask
    """They stay down only while some of the trapped do."""


def panic(best: Solution, worst: Solution) -> Panic:
    books, extra = best.books, worst.failed & ~best.failed
    trapped = extra & solutions.failures(books, best.equity - books.failure_costs)
    rest = extra & ~trapped
    if not (trapped.any() and rest.any()):
        return Panic(rest, trapped, np.zeros_like(rest))
    # Who would still be down if the trapped could not fail at all.
    floor = np.minimum(books.equity_thresholds, worst.equity)
    spared = books.changed(
        failure_costs=np.where(trapped, 0, books.failure_costs),
        equity_thresholds=np.where(trapped, floor - abs(floor), books.equity_thresholds),
    )
    mutual = rest & solutions.worst(spared).failed
    return Panic(mutual, trapped, rest & ~mutual)


def weak_points(solution: Solution) -> pd.DataFrame:
    """A row per survivor, nearest to failure first.

    `cushion` is the equity that it can lose, and `distance` that as a fraction. Thresholds given as
    a ratio make those fractions tie, so next comes `fall`: how far its largest single exposure
    (`source`, and `held`) must fall to topple it. That is NaN if a total loss is not enough.
    """
    import pandas as pd

    books, equity = solution.books, solution.equity
    # Those worth nothing have nothing to lose.
    who = np.flatnonzero(~solution.failed & (np.abs(equity) > 1e3 * books.slack))
    which, held, worth = books.claims.holding_losses(who, equity, np.zeros(len(equity)))
    main, largest = _largest(which, worth, len(who))
    own = books.own_assets[who]
    in_own = (own >= largest) | (main < 0)
    cushion = np.maximum(equity - books.equity_thresholds, 0)[who]
    fall = ratio(cushion, np.maximum(own, largest), np.inf)
    distance = solution.distance_to_failure[who]
    names = np.array([*books.names, None], dtype=object)
    table = pd.DataFrame(
        {
            "company": names[who],
            "cushion": cushion,
            "distance": distance,
            "fall": np.where(fall <= 1, fall, np.nan),
            "source": np.where(in_own, "own assets", "holding"),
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


def unmet_assumption(books: Books) -> str | None:
    """What the paper's estimate takes for granted and is far from true here, if anything."""
    shares = books.cross_holdings.data
    if len(books.names) < _LARGE:
        return f"a large network, of {_LARGE} companies or more"
    if not len(shares) or _uneven(shares):
        return "holdings that are all about the same size"
    if _uneven(books.outside_shares * books.failure_costs):
        return "failure costs that are all about the same size"
    return None


def _uneven(values: Floats) -> bool:
    return bool(values.std() > 0.5 * values.mean())
