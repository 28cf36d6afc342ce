"""Random links, likelier between large companies, with loans fitted to the totals.

After Cimini, Squartini, Garlaschelli and Gabrielli (2015): the odds of a link are `z·a_i·l_j`.
Time and memory grow with the links, never with n².
"""

from __future__ import annotations

import numpy as np

from ... import _limits
from ..arrays import Floats, Ints, Mask, concatenated_ranges, safe_divide, sum_by
from .fitting import corrected_along_tree, factors, made_exact, meets
from .gap import Gap, Links, distinct, without

_EXACT_PAIRS = 100_000
_BINS = 2_000
_ATTEMPTS = 12
_ROUNDS = 15
_NEAR = 0.02
_EVEN_ODDS = 1 - 1e-6
"""Just under 1, so that rounding does not decide on which side odds of exactly 1 fall."""


def odds_factor(gap: Gap, links: float) -> float:
    """The `z` at which this many links are expected. Infinite if that takes every open pair."""
    from scipy.optimize import brentq
    from scipy.special import expit

    _limits.require_within(
        min(links, gap.open_pairs), _limits.HOLDINGS, "The number of loans", "Lower the density."
    )
    if not 1e-3 < links < gap.open_pairs - 1e-3:
        return 0.0 if links <= 1e-3 else np.inf
    logs, pairs = _log_products(np.log(gap.lent[gap.lenders]), np.log(gap.borrowed[gap.borrowers]))
    lenders, borrowers = gap.barred_pairs
    barred = np.log(gap.lent[lenders]) + np.log(gap.borrowed[borrowers])

    def surplus(log_z: float) -> float:
        return float((pairs * expit(log_z + logs)).sum() - expit(log_z + barred).sum() - links)

    return float(np.exp(brentq(surplus, -logs.max() - 50, -logs.min() + 50)))


def _log_products(left: Floats, right: Floats) -> tuple[Floats, Floats]:
    """Every sum of one of each, and how often it occurs. With many, on a fine grid."""
    if len(left) * len(right) <= _EXACT_PAIRS:
        return np.add.outer(left, right).ravel(), np.ones(1)
    step = max(np.ptp(left), np.ptp(right), 1.0) / _BINS

    def counts(values: Floats) -> Floats:
        part, whole = np.modf((values - values.min()) / step)
        below = whole.astype(np.intp)
        return sum_by(below, 1 - part, _BINS + 2) + sum_by(below + 1, part, _BINS + 2)

    pairs = np.convolve(counts(left), counts(right))
    return left.min() + right.min() + step * np.arange(len(pairs)), pairs


def drawn_links(gap: Gap, z: float, rng: np.random.Generator) -> Ints:
    """Each open pair with probability `z·a·l / (1 + z·a·l)`, as sorted keys like `Gap.barred`."""
    if z == 0:
        return np.empty(0, np.intp)
    borrowers = gap.borrowers[np.argsort(gap.sort_keys(gap.borrowed[gap.borrowers]), kind="stable")]
    sizes, pull = gap.borrowed[borrowers], z * gap.lent[gap.lenders]
    unlikely = np.searchsorted(sizes, _EVEN_ODDS / pull)

    # Pairs with odds of 1 or more are at most twice the links, so each can toss its own coin.
    rows, columns = concatenated_ranges(unlikely, len(sizes) - unlikely)
    won = rng.random(len(rows)) >= 1 / (1 + pull[rows] * sizes[columns])
    keys = gap.lenders[rows[won]] * gap.size + borrowers[columns[won]]

    # The others are hit by points at the rate of their odds, thinned to log(1 + odds). The chance
    # that a pair is hit at all is then just the one wanted.
    if z < np.inf:
        edges = np.concatenate([[0], np.cumsum(sizes)])
        rows = np.repeat(np.arange(len(pull)), rng.poisson(pull * edges[unlikely]))
        points = rng.random(len(rows)) * edges[unlikely[rows]]
        columns = np.searchsorted(edges[1:], points)
        odds = pull[rows] * sizes[columns]
        won = rng.random(len(rows)) * odds < np.log1p(odds)
        keys = np.concatenate([keys, gap.lenders[rows[won]] * gap.size + borrowers[columns[won]]])
    keys = distinct(keys)
    return without(keys, gap.barred)


def fitness(gap: Gap, z: float, rng: np.random.Generator) -> Links:
    keys, y = drawn_links(gap, z, rng), np.ones(gap.size)
    needy = _without_links(gap, keys)
    for _ in range(_ATTEMPTS):
        keys = _merged(keys, _one_more(gap, needy, rng))
        links = _expected(gap, keys, z)
        # Go on from the last fit, but not from factors that ran away for want of a link.
        x, y = factors(gap, links, _ROUNDS, y.clip(1e-3, 1e3))
        links = links.scaled(x[links.lenders] * y[links.borrowers])
        short = _parts_short(gap, links)
        if short.max() < _NEAR and meets(gap, exact := corrected_along_tree(gap, links)):
            return exact
        needy = short > short.max() / 30  # the slighter shortfalls are mostly echoes of these
    return made_exact(gap, links)


def _merged(keys: Ints, few: Ints) -> Ints:
    """Sorted keys with a few more, which is quicker than sorting them all again."""
    few = without(distinct(few), keys)
    return np.insert(keys, np.searchsorted(keys, few), few)


def _without_links(gap: Gap, keys: Ints) -> Mask:
    lenders, borrowers = np.divmod(keys, gap.size)
    alone = np.concatenate([gap.lent, gap.borrowed]) > 0
    alone[lenders] = alone[gap.size + borrowers] = False
    return alone


def _expected(gap: Gap, keys: Ints, z: float) -> Links:
    """The source's amounts, `a·l / (total·probability)`, which meet the totals on average."""
    lenders, borrowers = np.divmod(keys, gap.size)
    products = gap.lent[lenders] * gap.borrowed[borrowers]
    return Links(lenders, borrowers, (products + 1 / z if z else products) / gap.total)


def _parts_short(gap: Gap, links: Links) -> Floats:
    """The part of its total that each lender, then each borrower, lacks when the others fit."""
    lent = links.lent(gap.size)
    borrowed = links.scaled(safe_divide(gap.lent, lent, 0)[links.lenders]).borrowed(gap.size)
    return 1 - np.concatenate(
        [safe_divide(lent, gap.lent, 1), safe_divide(borrowed, gap.borrowed, 1)]
    )


def _one_more(gap: Gap, needy: Mask, rng: np.random.Generator) -> Ints:
    """A link for each needy lender and borrower, with a partner drawn by size, as the odds are."""

    def partners(sizes: Floats, number: int) -> Ints:
        edges, points = np.cumsum(sizes), 1 - rng.random(number)
        drawn: Ints = np.searchsorted(edges, points * edges[-1])
        return drawn

    lenders, borrowers = np.flatnonzero(needy[: gap.size]), np.flatnonzero(needy[gap.size :])
    of_lenders = lenders * gap.size + partners(gap.borrowed, len(lenders))
    of_borrowers = partners(gap.lent, len(borrowers)) * gap.size + borrowers
    keys = np.concatenate([of_lenders, of_borrowers])
    return without(keys, gap.barred)
