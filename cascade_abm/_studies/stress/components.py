"""The connected components of the network. No loss passes from one to another."""

import numpy as np
from scipy import sparse

from ..._economy.arrays import Ints, Matrix


class Components:
    """The components, numbered from the smallest up. `links` has a row per holder or lender.

    With `as_one`, the whole network counts as one component.
    """

    def __init__(self, links: Matrix, *, as_one: bool = False) -> None:
        from scipy.sparse.csgraph import connected_components

        self.links = links
        self.of: Ints = np.zeros(links.shape[0], np.intp)
        """Each company's component."""
        if not as_one:
            labels = connected_components(links, directed=False)[1]
            self.of = np.argsort(np.argsort(np.bincount(labels), kind="stable"))[labels]
        self.sizes = np.bincount(self.of)
        self.work = self.sizes + np.bincount(self.of, np.diff(links.indptr))
        """Each component's companies and links: the cost of valuing all of it once."""
        self.order = np.argsort(self.of, kind="stable")
        """The companies, component by component."""
        self.starts = np.cumsum(self.sizes) - self.sizes
        """Where each component starts in `order`."""
        self.position = np.argsort(self.order)
        """Where each company is in `order`."""
        self.local = self.position - self.starts[self.of]
        """Each company's index among the members of its component."""

    def members(self, component: int) -> Ints:
        start = self.starts[component]
        return self.order[start : start + self.sizes[component]]

    def submatrix(self, matrix: Matrix, members: Ints) -> Matrix:
        """One component's rows and columns, at a cost that does not grow with the others."""
        if len(members) == len(self.of):
            return matrix
        rows = matrix[members]
        arrays = rows.data, self.local[rows.indices].astype(rows.indptr.dtype), rows.indptr
        return sparse.csr_array(arrays, shape=(len(members), len(members)))
