"""Scale the loans on given links until they meet the totals."""

from __future__ import annotations

import numpy as np
from scipy import sparse

from ... import _tolerances as tolerances
from ..arrays import Floats, Matrix, safe_divide, sum_by
from .flow import maximum_flow
from .residual import Links, ResidualTotals

_NEWTON_STEPS = 100
_STEP_ACCURACY = 1e-4
"""A Newton step is solved only roughly, because the next one corrects it."""


def scaling_factors(
    residual: ResidualTotals, links: Links, rounds: int, y: Floats
) -> tuple[Floats, Floats]:
    """Iterative proportional fitting: scale each lender's loans to its total, then each borrower's.

    Returns the factors of both, starting from the borrowers' `y`. If the links cannot carry the
    totals, some of the lenders stay short.
    """
    matrix = links.matrix(residual.size)
    transposed = matrix.T
    # A company with no link is divided by its own total, so that its factor has no unit.
    no_row = _totals_if_unlinked(residual.lent, matrix)
    no_column = _totals_if_unlinked(residual.borrowed, transposed)
    for _ in range(rounds):
        x = residual.lent / (matrix @ y + no_row)
        y = residual.borrowed / (transposed @ x + no_column)
    return x, y


def _totals_if_unlinked(totals: Floats, loans: Matrix) -> Floats:
    """For each empty row its total, or 1 if that is 0; and 0 for the other rows."""
    unlinked = loans @ np.ones(len(totals)) == 0
    return np.where(unlinked, np.where(totals > 0, totals, 1.0), 0.0)


def fitted(residual: ResidualTotals, links: Links, rounds: int) -> Links:
    """The loans after so many rounds of iterative proportional fitting."""
    x, y = scaling_factors(residual, links, rounds, np.ones(residual.size))
    return links.scaled(x[links.lenders] * y[links.borrowers])


def fitted_by_newton(residual: ResidualTotals, links: Links) -> Links:
    """The limit of `fitted`, by Newton's method, for tight totals on which fitting is slow.

    It must be possible to meet the totals with a loan on every link.
    """
    from scipy.sparse.linalg import cg

    size, totals = residual.size, np.concatenate([residual.lent, residual.borrowed])
    for _ in range(_NEWTON_STEPS):
        links = fitted(residual, links, 2)
        short = shortfalls(residual, links)
        if (np.abs(short) <= tolerances.ACCEPTABLE * totals).all():
            break
        scale = safe_divide(np.ones(2 * size), np.sqrt(totals - short), 0.0)
        matrix = links.scaled(scale[links.lenders] * scale[size + links.borrowers]).matrix(size)
        # The ridge fixes the factor that lenders and borrowers can trade without any effect.
        hessian = sparse.block_array([[None, matrix], [matrix.T, None]], format="csr")
        hessian += (1 + tolerances.ROUNDING) * sparse.eye_array(2 * size)
        step = scale * cg(hessian, scale * short, rtol=_STEP_ACCURACY, maxiter=200)[0]
        change = step[links.lenders] + step[size + links.borrowers]
        links = links.scaled(np.exp(change / max(1.0, np.abs(change).max())))
    return links


def shortfalls(residual: ResidualTotals, links: Links) -> Floats:
    """What each company has still to lend, then what each has still to borrow: shape (2n,)."""
    size = residual.size
    return np.concatenate(
        [residual.lent - links.lent(size), residual.borrowed - links.borrowed(size)]
    )


def made_exact(residual: ResidualTotals, links: Links) -> Links:
    """Loans that nearly meet the totals, changed to meet them. Links are added as a last resort."""
    if meets_totals(residual, links):
        return links
    links = corrected_along_tree(residual, links)
    if meets_totals(residual, links):
        return links
    # Scale down whoever is above a total, and let a maximum flow place the rest.
    room = safe_divide(residual.lent, links.lent(residual.size), 1)
    links = links.scaled(np.minimum(room, 1)[links.lenders])
    room = safe_divide(residual.borrowed, links.borrowed(residual.size), 1)
    links = maximum_flow(residual, links.scaled(np.minimum(room, 1)[links.borrowers]))
    return fitted(residual, links, 1)  # or all the rounding would fall on the last to be served


def meets_totals(residual: ResidualTotals, links: Links) -> bool:
    """Whether the loans add up to every total, but for the rounding that fitting piles up."""
    totals = np.concatenate([residual.lent, residual.borrowed])
    return bool((np.abs(shortfalls(residual, links)) <= 100 * tolerances.ROUNDING * totals).all())


def corrected_along_tree(residual: ResidualTotals, links: Links) -> Links:
    """Remove small shortfalls by changing only the loans of a maximum spanning tree.

    The graph has a node for each lender and one for each borrower. From the leaves up, each node
    meets its total by changing the loan to its parent. At the top the shortfalls cancel, because
    the totals balance.
    """
    from scipy.sparse import csgraph

    if not len(links.amounts):
        return links
    size, root = residual.size, 2 * residual.size
    ends = links.lenders, size + links.borrowers
    totals = np.concatenate([residual.lent, residual.borrowed])
    # A made-up root has the costliest link to everyone, so it joins each group of linked companies
    # once, at its largest member.
    costs = np.concatenate(
        [-residual.sort_keys(links.amounts), 1 / (1 + residual.sort_keys(totals))]
    )
    rows = np.concatenate([ends[0], np.full(root, root)], dtype=np.int32)
    columns = np.concatenate([ends[1], np.arange(root)], dtype=np.int32)
    graph = sparse.csr_array((costs, (rows, columns)), shape=(root + 1, root + 1))
    tree = csgraph.minimum_spanning_tree(graph, overwrite=True)
    order, parents = csgraph.breadth_first_order(tree, root, directed=False)

    upward = parents[ends[0]] == ends[1]
    in_tree = np.flatnonzero(upward | (parents[ends[1]] == ends[0]))
    children = np.where(upward, *ends)[in_tree]
    loans = sum_by(children, links.amounts[in_tree], root).tolist()
    short, parent = [*shortfalls(residual, links).tolist(), 0.0], parents.tolist()
    # From the leaves up, without the root. No loan may fall below 0.
    for child in order[:0:-1].tolist():
        change = max(short[child], -loans[child])
        loans[child] += change
        short[parent[child]] -= change
    amounts = links.amounts.copy()
    amounts[in_tree] = np.array(loans)[children]
    return residual.without_negligible(links._replace(amounts=amounts))
