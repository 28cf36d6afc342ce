"""The spectral radius of the cross-holdings."""

import numpy as np
from scipy import sparse

from .. import _tolerances as tolerances
from .._economy.arrays import Floats, Matrix, entry_rows
from .._economy.economy import Economy, sheets_of
from .._economy.linear import factorise

_LEAST_ENTRY = 1e-200  # of `x`, which is divided by, and must outlast a dozen products


def spectral_radius(economy: Economy) -> float:
    """`ρ(C)`, the rate at which values converge within any one orthant. It is always below 1.

    Only circles of ownership contribute. On each, `min (Cx)_i/x_i ≤ ρ ≤ max (Cx)_i/x_i` for any
    `x > 0` (Collatz and Wielandt), and `x` is improved until the bounds are within 1e-10. Should
    that fail on a very large circle, the upper bound is returned.

    Args:
        economy: The economy whose cross-holdings are `C`.

    Returns:
        The spectral radius, from 0 up to 1.

    Example:
        >>> from cascade_abm import Economy, theory
        >>> pair = Economy([[0, 0.2], [0.8, 0]], prices=1, thresholds=0, failure_costs=0)
        >>> round(theory.spectral_radius(pair), 6)
        0.4
    """
    from scipy.sparse.csgraph import connected_components

    matrix = sheets_of(economy).cross_holdings.copy()
    matrix.eliminate_zeros()
    total, group = connected_components(matrix, connection="strong")
    matrix.data[group[entry_rows(matrix)] != group[matrix.indices]] = 0
    matrix.eliminate_zeros()
    x = np.ones(len(group))
    for _ in range(15):
        ratios = matrix @ x / x
        lower, upper, largest = np.full(total, np.inf), np.zeros(total), np.zeros(total)
        np.minimum.at(lower, group, ratios)
        np.maximum.at(upper, group, ratios)
        if upper.max() - lower.max() <= tolerances.EIGENVALUE:
            return float(upper.max())
        # The shift stops rings from oscillating; the scale keeps weak circles from underflowing.
        scale = np.where(upper > 0, upper, 1.0)[group]
        for _ in range(12):
            x = matrix @ x / scale + 0.2 * x
        np.maximum.at(largest, group, x)
        x = np.maximum(x / largest[group], _LEAST_ENTRY)
    radius = float(lower.max())
    for circle in np.argsort(-upper):
        if upper[circle] <= radius + tolerances.EIGENVALUE:
            break
        members = np.flatnonzero(group == circle)
        radius = max(radius, _of_circle(matrix[members][:, members], x[members]))
    return radius


def _of_circle(matrix: Matrix, x: Floats) -> float:
    """The spectral radius of one strongly connected component, from a positive first guess `x`."""
    from scipy.sparse.linalg import ArpackError, eigs

    size = matrix.shape[0]
    upper = min(float((matrix @ x / x).max()), float(matrix.sum(axis=0).max()))
    if size > 1_000 and matrix.nnz > 1.2 * size:  # a factorisation would fill in
        try:
            shifted = matrix + upper * sparse.eye_array(size)
            value = eigs(shifted, k=1, v0=x, tol=tolerances.EIGENVALUE, ncv=40, maxiter=100)[0][0]
            return min(float(abs(value)) - upper, upper)
        except ArpackError:
            if size > 30_000:
                return upper
    # Noda's inverse iteration: the upper bound falls to ρ, in the end quadratically.
    for _ in range(200):
        x = np.abs(factorise(matrix / (upper * (1 + tolerances.THRESHOLD_SLACK)))(x))
        x = np.maximum(x / x.max(), tolerances.TINY)
        ratios = matrix @ x / x
        upper = min(upper, float(ratios.max()))
        if upper - ratios.min() <= tolerances.EIGENVALUE:
            break
    return upper
