"""Groups of companies with no holding or loan between them, so that no loss passes either."""

import numpy as np
from scipy import sparse

from ..._economy.arrays import Ints, Matrix


class Groups:
    """A division of the network, smallest group first. `links` has a row per holder or lender."""

    def __init__(self, links: Matrix, *, as_one: bool = False) -> None:
        from scipy.sparse.csgraph import connected_components

        self.links = links
        self.of: Ints = np.zeros(links.shape[0], np.intp)
        """Each company's group."""
        if not as_one:
            labels = connected_components(links, directed=False)[1]
            self.of = np.argsort(np.argsort(np.bincount(labels), kind="stable"))[labels]
        self.sizes = np.bincount(self.of)
        self.work = self.sizes + np.bincount(self.of, np.diff(links.indptr))
        """Each group's companies and links: the cost of valuing all of it once."""
        self.order = np.argsort(self.of, kind="stable")
        """The companies, group by group."""
        self.starts = np.cumsum(self.sizes) - self.sizes
        self.position = np.argsort(self.order)
        """Where each company is in `order`."""
        self.place = self.position - self.starts[self.of]
        """Each company's place among the members of its group."""

    def members(self, group: int) -> Ints:
        start = self.starts[group]
        return self.order[start : start + self.sizes[group]]

    def within(self, matrix: Matrix, members: Ints) -> Matrix:
        """One group's rows and columns, at a cost that does not grow with the other groups."""
        if len(members) == len(self.of):
            return matrix
        rows = matrix[members]
        parts = rows.data, self.place[rows.indices].astype(rows.indptr.dtype), rows.indptr
        return sparse.csr_array(parts, shape=(len(members), len(members)))
