"""What makes a matrix of holdings meaningful."""

import numpy as np
from scipy import sparse

from .. import _tolerances as tolerances
from .arrays import Floats, Ints, Matrix, column_sums, entry_rows


def snapped(outside: Floats) -> Floats:
    """Outside shares, with 0 for those that differ from it only by rounding."""
    return np.where(np.abs(outside) <= tolerances.ROUNDING, 0.0, outside)


def outside_shares(matrix: Matrix) -> Floats:
    """`ĉ_j = 1 − Σ_i C[i,j]`. Negative where more than the whole is held."""
    return snapped(1.0 - column_sums(matrix))


def closed_circles(matrix: Matrix, outside: Floats) -> list[Ints]:
    """Groups of companies that are held wholly by each other, and so have no defined value."""
    if outside.min() > 0:
        return []
    from scipy.sparse.csgraph import connected_components

    real = matrix.data > 0
    holders, held = entry_rows(matrix)[real], matrix.indices[real]
    links = sparse.csr_array((matrix.data[real], (holders, held)), shape=matrix.shape)
    total, group = connected_components(links, connection="strong")
    is_open = np.zeros(total, dtype=bool)
    is_open[group[outside > 0]] = True
    is_open[group[held[group[holders] != group[held]]]] = True
    members = np.flatnonzero(~is_open[group])
    members = members[np.argsort(group[members], kind="stable")]
    return np.split(members, np.flatnonzero(np.diff(group[members])) + 1) if len(members) else []
