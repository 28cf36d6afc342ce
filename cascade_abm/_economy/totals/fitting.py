"""Scale the loans on given links until they meet the totals."""

from __future__ import annotations

import numpy as np
from scipy import sparse

from ..arrays import Floats, Matrix, safe_divide, sum_by
from .gap import DUST, Gap, Links
from .ledger import most_possible

_NEWTON_STEPS = 100


def factors(gap: Gap, links: Links, rounds: int, y: Floats) -> tuple[Floats, Floats]:
    """Iterative proportional fitting: scale each lender's loans to its total, then each borrower's.

    Returns the factors of both, starting from the borrowers' `y`. If the links cannot carry the
    totals, some of the lenders stay short.
    """
    matrix = links.matrix(gap.size)
    turned = matrix.T
    # A company with no link is divided by its own total, so that its factor has no unit.
    no_row = _totals_if_unlinked(gap.lent, matrix)
    no_column = _totals_if_unlinked(gap.borrowed, turned)
    for _ in range(rounds):
        x = gap.lent / (matrix @ y + no_row)
        y = gap.borrowed / (turned @ x + no_column)
    return x, y


def _totals_if_unlinked(totals: Floats, loans: Matrix) -> Floats:
    """For each empty row its total, or 1 if that is 0; and 0 for the other rows."""
    unlinked = loans @ np.ones(len(totals)) == 0
    return np.where(unlinked, np.where(totals > 0, totals, 1.0), 0.0)


def fitted(gap: Gap, links: Links, rounds: int) -> Links:
    x, y = factors(gap, links, rounds, np.ones(gap.size))
    return links.scaled(x[links.lenders] * y[links.borrowers])


def fitted_by_newton(gap: Gap, links: Links) -> Links:
    """The limit of `fitted`, for totals that leave so little room that it would take too long.

    It must be possible to meet the totals with a loan on every link.
    """
    from scipy.sparse.linalg import cg

    size, totals = gap.size, np.concatenate([gap.lent, gap.borrowed])
    for _ in range(_NEWTON_STEPS):
        links = fitted(gap, links, 2)
        if (np.abs(short := shortfalls(gap, links)) <= 10 * DUST * totals).all():
            break
        scale = safe_divide(np.ones(2 * size), np.sqrt(totals - short), 0.0)
        matrix = links.scaled(scale[links.lenders] * scale[size + links.borrowers]).matrix(size)
        # The ridge fixes the factor that lenders and borrowers can trade without any effect.
        curvature = sparse.block_array([[None, matrix], [matrix.T, None]], format="csr")
        curvature += (1 + DUST) * sparse.eye_array(2 * size)
        step = scale * cg(curvature, scale * short, rtol=1e-4, maxiter=200)[0]
        change = step[links.lenders] + step[size + links.borrowers]
        links = links.scaled(np.exp(change / max(1.0, np.abs(change).max())))
    return links


def shortfalls(gap: Gap, links: Links) -> Floats:
    """What each has still to lend; then what each has still to borrow."""
    size = gap.size
    return np.concatenate([gap.lent - links.lent(size), gap.borrowed - links.borrowed(size)])


def made_exact(gap: Gap, links: Links) -> Links:
    """Loans that nearly meet the totals, changed to meet them. Links are added as a last resort."""
    if meets(gap, links):
        return links
    links = corrected_along_tree(gap, links)
    if meets(gap, links):
        return links
    links = links.scaled(
        np.minimum(safe_divide(gap.lent, links.lent(gap.size), 1), 1)[links.lenders]
    )
    room = safe_divide(gap.borrowed, links.borrowed(gap.size), 1)
    links = most_possible(gap, links.scaled(np.minimum(room, 1)[links.borrowers]))
    return fitted(gap, links, 1)  # or all the rounding would fall on the last to be served


def meets(gap: Gap, links: Links) -> bool:
    totals = np.concatenate([gap.lent, gap.borrowed])
    return bool((np.abs(shortfalls(gap, links)) <= 100 * DUST * totals).all())


def corrected_along_tree(gap: Gap, links: Links) -> Links:
    """Pass each shortfall along the largest loans towards one company, where they all cancel."""
    from scipy.sparse import csgraph

    if not len(links.amounts):
        return links
    size, root = gap.size, 2 * gap.size
    ends = links.lenders, size + links.borrowers
    totals = np.concatenate([gap.lent, gap.borrowed])
    # A made-up root has the costliest link to everyone, so it joins each group of linked companies
    # once, at its largest member.
    costs = np.concatenate([-gap.sort_keys(links.amounts), 1 / (1 + gap.sort_keys(totals))])
    rows = np.concatenate([ends[0], np.full(root, root)], dtype=np.int32)
    columns = np.concatenate([ends[1], np.arange(root)], dtype=np.int32)
    graph = sparse.csr_array((costs, (rows, columns)), shape=(root + 1, root + 1))
    tree = csgraph.minimum_spanning_tree(graph, overwrite=True)
    order, parents = csgraph.breadth_first_order(tree, root, directed=False)

    upward = parents[ends[0]] == ends[1]
    in_tree = np.flatnonzero(upward | (parents[ends[1]] == ends[0]))
    children = np.where(upward, *ends)[in_tree]
    loans = sum_by(children, links.amounts[in_tree], root).tolist()
    short, parent = [*shortfalls(gap, links).tolist(), 0.0], parents.tolist()
    for child in order[:0:-1].tolist():
        change = max(short[child], -loans[child])
        loans[child] += change
        short[parent[child]] -= change
    amounts = links.amounts.copy()
    amounts[in_tree] = np.array(loans)[children]
    return gap.without_dust(links._replace(amounts=amounts))
