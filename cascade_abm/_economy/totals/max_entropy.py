"""Loans spread as evenly as the totals allow: `x_i·y_j` for every pair that is not barred."""

from __future__ import annotations

import numpy as np
from scipy import sparse

from ... import _limits
from ..arrays import Floats, Matrix
from .fitting import fitted_by_newton, made_exact
from .gap import DUST, Gap, Links
from .ledger import most_possible

_ROUNDS = 300
_LEAST_OPEN = 1e-4
_CACHED_PAIRS = 50_000


def max_entropy(gap: Gap) -> Matrix:
    mend = 'Use "fitness" or "min-density", which make few loans.'
    _limits.require_within(gap.open_pairs, _limits.HOLDINGS, "The loans of max-entropy", mend)
    factors = even_factors(gap)
    return _with_little_room(gap) if factors is None else _products(gap, *factors)


def even_factors(gap: Gap) -> tuple[Floats, Floats] | None:
    """Proportional fitting of `x` and `y` alone. `None` if it is slow, or would lose digits."""
    x, y = gap.lent, gap.borrowed / gap.total
    for _ in range(_ROUNDS):
        before = x
        x = _quotient(gap.lent, y.sum(), gap.barred_to_lenders(y))
        y = _quotient(gap.borrowed, x.sum(), gap.barred_to_borrowers(x))
        if np.isnan(y).any():
            break
        if (np.abs(x - before) <= 10 * DUST * x).all():
            return x, y
    return None


def _quotient(totals: Floats, everyone: float, barred: Floats) -> Floats:
    """NaN where so much is barred that the difference is not accurate."""
    others = everyone - barred
    return totals / np.where(others > _LEAST_OPEN * everyone, others, np.nan)


def _products(gap: Gap, x: Floats, y: Floats) -> Matrix:
    """The matrix, written straight into its sparse form, a few rows at a time."""
    lenders, borrowers = gap.barred_pairs
    everyone, y = gap.borrowers.astype(np.int32), y[gap.borrowers]
    kept = np.ones((len(gap.lenders), len(y)), dtype=bool)
    kept[np.searchsorted(gap.lenders, lenders), np.searchsorted(everyone, borrowers)] = False
    counts = len(y) * (gap.lent > 0) - np.bincount(lenders, minlength=gap.size)
    starts = np.concatenate([[0], np.cumsum(counts)], dtype=np.int32)
    amounts, columns = np.empty(gap.open_pairs), np.empty(gap.open_pairs, np.int32)
    height = 1 + _CACHED_PAIRS // len(y)
    for top in range(0, len(kept), height):
        rows, mask = gap.lenders[top : top + height], kept[top : top + height]
        part = slice(starts[rows[0]], starts[rows[-1] + 1])
        amounts[part] = np.einsum("i,j->ij", x[rows], y)[mask]
        columns[part] = np.broadcast_to(everyone, mask.shape)[mask]
    return sparse.csr_array((amounts, columns, starts), shape=(gap.size, gap.size))


def _with_little_room(gap: Gap) -> Matrix:
    """For totals that nearly or wholly rule out some loans, as when one bank is in every deal."""
    from scipy.sparse import csgraph

    size, some = gap.size, most_possible(gap)
    smaller = np.minimum(gap.lent[some.lenders], gap.borrowed[some.borrowers])
    some = some.take(some.amounts > np.minimum(DUST * gap.total, 1e-6 * smaller))  # not rounding
    pairs = _products(gap, gap.lent, gap.borrowed / gap.total)
    # A pair can have a loan only if other loans can make way, in a circle that leads back to it.
    moves = sparse.block_array([[None, pairs], [some.matrix(size).T, None]])
    circles = csgraph.connected_components(moves, connection="strong")[1]
    listed = pairs.tocoo()
    links = Links(listed.row.astype(np.intp), listed.col.astype(np.intp), listed.data)
    links = links.take(circles[links.lenders] == circles[size + links.borrowers])
    return made_exact(gap, fitted_by_newton(gap, links)).matrix(size)
