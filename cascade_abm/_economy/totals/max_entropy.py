"""Loans spread as evenly as the totals allow: `x_i·y_j` for every pair that is not barred."""

from __future__ import annotations

import numpy as np
from scipy import sparse

from ... import _limits
from ... import _tolerances as tolerances
from ..arrays import Floats, Matrix
from .fitting import fitted_by_newton, made_exact
from .flow import maximum_flow
from .residual import Links, ResidualTotals

_ROUNDS = 300
"""If proportional fitting has not converged by then, Newton's method takes over."""
_LEAST_OPEN = 1e-4
"""With a smaller fraction of the other side open to a company, a subtraction loses digits."""
_CACHED_PAIRS = 50_000
"""The matrix is written in blocks of about this many entries, which fit the processor's cache."""


def max_entropy(residual: ResidualTotals) -> Matrix:
    """The n × n loans of greatest entropy that meet the totals."""
    fix = 'Use "fitness" or "min-density", which make few loans.'
    _limits.require_within(residual.open_pairs, _limits.HOLDINGS, "The loans of max-entropy", fix)
    factors = even_factors(residual)
    return _for_tight_totals(residual) if factors is None else _products(residual, *factors)


def even_factors(residual: ResidualTotals) -> tuple[Floats, Floats] | None:
    """The factors `x` and `y`, by iterative proportional fitting without forming the matrix.

    Returns `None` if the fitting converges slowly, or would lose digits.
    """
    x, y = residual.lent, residual.borrowed / residual.total
    for _ in range(_ROUNDS):
        before = x
        x = _quotient(residual.lent, y.sum(), residual.barred_to_lenders(y))
        y = _quotient(residual.borrowed, x.sum(), residual.barred_to_borrowers(x))
        if np.isnan(y).any():
            break
        if (np.abs(x - before) <= tolerances.ACCEPTABLE * x).all():
            return x, y
    return None


def _quotient(totals: Floats, everyone: float, barred: Floats) -> Floats:
    """`totals / (everyone - barred)`, with NaN where that difference is not accurate."""
    others = everyone - barred
    return totals / np.where(others > _LEAST_OPEN * everyone, others, np.nan)


def _products(residual: ResidualTotals, x: Floats, y: Floats) -> Matrix:
    """The sparse matrix with `x[i] * y[j]` for each open pair, written a few rows at a time."""
    lenders, borrowers = residual.barred_pairs
    all_borrowers, y = residual.borrowers.astype(np.int32), y[residual.borrowers]
    kept = np.ones((len(residual.lenders), len(y)), dtype=bool)
    kept[np.searchsorted(residual.lenders, lenders), np.searchsorted(all_borrowers, borrowers)] = (
        False
    )
    counts = len(y) * (residual.lent > 0) - np.bincount(lenders, minlength=residual.size)
    starts = np.concatenate([[0], np.cumsum(counts)], dtype=np.int32)
    amounts, columns = np.empty(residual.open_pairs), np.empty(residual.open_pairs, np.int32)
    height = 1 + _CACHED_PAIRS // len(y)
    for top in range(0, len(kept), height):
        rows, mask = residual.lenders[top : top + height], kept[top : top + height]
        block = slice(starts[rows[0]], starts[rows[-1] + 1])
        amounts[block] = np.einsum("i,j->ij", x[rows], y)[mask]
        columns[block] = np.broadcast_to(all_borrowers, mask.shape)[mask]
    return sparse.csr_array((amounts, columns, starts), shape=(residual.size, residual.size))


def _for_tight_totals(residual: ResidualTotals) -> Matrix:
    """`max_entropy` for totals that nearly or wholly rule out some loans.

    That happens when one bank is a party to every loan, for example.
    """
    from scipy.sparse import csgraph

    size, flow = residual.size, maximum_flow(residual)
    smaller = np.minimum(residual.lent[flow.lenders], residual.borrowed[flow.borrowers])
    negligible = np.minimum(tolerances.ROUNDING * residual.total, tolerances.ROUGH * smaller)
    flow = flow.take(flow.amounts > negligible)
    pairs = _products(residual, residual.lent, residual.borrowed / residual.total)
    # A pair can have a loan only if other loans can make way, in a cycle that leads back to it.
    moves = sparse.block_array([[None, pairs], [flow.matrix(size).T, None]])
    components = csgraph.connected_components(moves, connection="strong")[1]
    listed = pairs.tocoo()
    links = Links(listed.row.astype(np.intp), listed.col.astype(np.intp), listed.data)
    links = links.take(components[links.lenders] == components[size + links.borrowers])
    return made_exact(residual, fitted_by_newton(residual, links)).matrix(size)
