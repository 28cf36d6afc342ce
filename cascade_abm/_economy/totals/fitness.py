"""Random links, likelier between large companies, with loans fitted to the totals.

After Cimini, Squartini, Garlaschelli and Gabrielli (2015): the odds of a link are `z·a_i·l_j`.
Time and memory grow with the links, never with n².
"""

from __future__ import annotations

import numpy as np

from ... import _limits
from ... import _tolerances as tolerances
from ..arrays import Floats, Ints, Mask, concatenated_ranges, safe_divide, sorted_unique, sum_by
from .fitting import corrected_along_tree, made_exact, meets_totals, scaling_factors
from .residual import Links, ResidualTotals, keys_not_in

_EXACT_PAIRS = 100_000
"""Up to this many pairs, the expected number of links is summed pair by pair."""
_BINS = 2_000
"""With more pairs, it is summed over a grid with this many steps."""
_NEGLIGIBLE_LINKS = 1e-3
"""An expected number of links this near to none or all is taken as that: `z` has no root there."""
_ATTEMPTS = 12
"""How often links are added and the loans fitted again, before a maximum flow finishes the work."""
_ROUNDS = 15
"""The rounds of proportional fitting in each attempt."""
_FACTOR_RANGE = (1e-3, 1e3)
"""A scaling factor outside this range has diverged for want of a link."""
_NEAR = 0.02
"""The relative shortfall below which a correction along a tree is worth trying."""
_EVEN_ODDS = 1 - tolerances.ROUGH
"""Just under 1, so that rounding does not decide on which side odds of exactly 1 fall."""


def odds_factor(residual: ResidualTotals, links: float) -> float:
    """The `z` at which this many links are expected. Infinite if that takes every open pair."""
    from scipy.optimize import brentq
    from scipy.special import expit

    _limits.require_within(
        min(links, residual.open_pairs),
        _limits.HOLDINGS,
        "The number of loans",
        "Lower the density.",
    )
    if links <= _NEGLIGIBLE_LINKS:
        return 0.0
    if links >= residual.open_pairs - _NEGLIGIBLE_LINKS:
        return np.inf
    logs, pairs = _log_products(
        np.log(residual.lent[residual.lenders]), np.log(residual.borrowed[residual.borrowers])
    )
    lenders, borrowers = residual.barred_pairs
    barred = np.log(residual.lent[lenders]) + np.log(residual.borrowed[borrowers])

    def surplus(log_z: float) -> float:
        return float((pairs * expit(log_z + logs)).sum() - expit(log_z + barred).sum() - links)

    return float(np.exp(brentq(surplus, -logs.max() - 50, -logs.min() + 50)))


def _log_products(left: Floats, right: Floats) -> tuple[Floats, Floats]:
    """Every sum `left[i] + right[j]`, and how often each occurs.

    With many pairs, the sums are binned on a fine grid, by convolving two histograms.
    """
    if len(left) * len(right) <= _EXACT_PAIRS:
        return np.add.outer(left, right).ravel(), np.ones(1)
    step = max(np.ptp(left), np.ptp(right), 1.0) / _BINS

    def counts(values: Floats) -> Floats:
        fraction, whole = np.modf((values - values.min()) / step)
        below = whole.astype(np.intp)
        return sum_by(below, 1 - fraction, _BINS + 2) + sum_by(below + 1, fraction, _BINS + 2)

    pairs = np.convolve(counts(left), counts(right))
    return left.min() + right.min() + step * np.arange(len(pairs)), pairs


def drawn_links(residual: ResidualTotals, z: float, rng: np.random.Generator) -> Ints:
    """Draw each open pair with probability `z·a·l / (1 + z·a·l)`. Returns their sorted keys."""
    if z == 0:
        return np.empty(0, np.intp)
    borrowers = residual.borrowers[
        np.argsort(residual.sort_keys(residual.borrowed[residual.borrowers]), kind="stable")
    ]
    sizes, lender_odds = residual.borrowed[borrowers], z * residual.lent[residual.lenders]
    # For each lender, how many of the borrowers, smallest first, have odds below 1.
    below_even = np.searchsorted(sizes, _EVEN_ODDS / lender_odds)

    # Pairs with odds of 1 or more are at most twice the links, so each can toss its own coin.
    rows, columns = concatenated_ranges(below_even, len(sizes) - below_even)
    linked = rng.random(len(rows)) >= 1 / (1 + lender_odds[rows] * sizes[columns])
    keys = residual.lenders[rows[linked]] * residual.size + borrowers[columns[linked]]

    # The others are hit by a Poisson process at the rate of their odds, thinned to log(1 + odds).
    # The chance that a pair is hit at all is then odds / (1 + odds).
    if z < np.inf:
        edges = np.concatenate([[0], np.cumsum(sizes)])
        rows = np.repeat(np.arange(len(lender_odds)), rng.poisson(lender_odds * edges[below_even]))
        points = rng.random(len(rows)) * edges[below_even[rows]]
        columns = np.searchsorted(edges[1:], points)
        odds = lender_odds[rows] * sizes[columns]
        linked = rng.random(len(rows)) * odds < np.log1p(odds)
        keys = np.concatenate(
            [keys, residual.lenders[rows[linked]] * residual.size + borrowers[columns[linked]]]
        )
    keys = sorted_unique(keys)
    return keys_not_in(keys, residual.barred)


def fitness(residual: ResidualTotals, z: float, rng: np.random.Generator) -> Links:
    """Draw links with the odds factor `z`, and fit loans on them to the totals.

    Where the links drawn cannot carry a company's total, it is given more.
    """
    keys, y = drawn_links(residual, z, rng), np.ones(residual.size)
    lacking = _unlinked(residual, keys)
    for _ in range(_ATTEMPTS):
        keys = sorted_unique(np.concatenate([keys, _extra_links(residual, lacking, rng)]))
        links = _expected_loans(residual, keys, z)
        x, y = scaling_factors(residual, links, _ROUNDS, y.clip(*_FACTOR_RANGE))
        links = links.scaled(x[links.lenders] * y[links.borrowers])
        short = _relative_shortfalls(residual, links)
        if short.max() < _NEAR:
            corrected = corrected_along_tree(residual, links)
            if meets_totals(residual, corrected):
                return corrected
        lacking = short > short.max() / 30  # smaller shortfalls mostly follow from these
    return made_exact(residual, links)


def _unlinked(residual: ResidualTotals, keys: Ints) -> Mask:
    """Which lenders, then which borrowers, have a total and no link: shape (2n,)."""
    lenders, borrowers = np.divmod(keys, residual.size)
    alone = np.concatenate([residual.lent, residual.borrowed]) > 0
    alone[lenders] = alone[residual.size + borrowers] = False
    return alone


def _expected_loans(residual: ResidualTotals, keys: Ints, z: float) -> Links:
    """The amounts of Cimini et al., `a·l / (total·probability)`, which are right on average."""
    lenders, borrowers = np.divmod(keys, residual.size)
    products = residual.lent[lenders] * residual.borrowed[borrowers]
    return Links(lenders, borrowers, (products + 1 / z if z else products) / residual.total)


def _relative_shortfalls(residual: ResidualTotals, links: Links) -> Floats:
    """The fraction of its total that each lender, then each borrower, lacks: shape (2n,).

    Each side is measured with the other side fitted.
    """
    lent = links.lent(residual.size)
    borrowed = links.scaled(safe_divide(residual.lent, lent, 0)[links.lenders]).borrowed(
        residual.size
    )
    return 1 - np.concatenate(
        [safe_divide(lent, residual.lent, 1), safe_divide(borrowed, residual.borrowed, 1)]
    )


def _extra_links(residual: ResidualTotals, lacking: Mask, rng: np.random.Generator) -> Ints:
    """The keys of one more link for each `lacking` lender and borrower (shape (2n,)).

    Its partner is drawn in proportion to size, as the odds are.
    """

    def partners(sizes: Floats, number: int) -> Ints:
        edges, points = np.cumsum(sizes), 1 - rng.random(number)
        drawn: Ints = np.searchsorted(edges, points * edges[-1])
        return drawn

    lenders, borrowers = (
        np.flatnonzero(lacking[: residual.size]),
        np.flatnonzero(lacking[residual.size :]),
    )
    of_lenders = lenders * residual.size + partners(residual.borrowed, len(lenders))
    of_borrowers = partners(residual.lent, len(borrowers)) * residual.size + borrowers
    keys = np.concatenate([of_lenders, of_borrowers])
    return keys_not_in(keys, residual.barred)
