"""The totals that are left to estimate, and the lists of loans that meet them."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import sparse

from ... import _tolerances as tolerances
from ..arrays import Floats, Ints, Mask, Matrix, sorted_unique, sum_by


class Links(NamedTuple):
    """Loans as three parallel arrays, with one entry per loan."""

    lenders: Ints
    borrowers: Ints
    amounts: Floats

    def take(self, chosen: Mask | Ints) -> Links:
        return Links(self.lenders[chosen], self.borrowers[chosen], self.amounts[chosen])

    def lent(self, size: int) -> Floats:
        """What each of `size` companies has lent in all."""
        return sum_by(self.lenders, self.amounts, size)

    def borrowed(self, size: int) -> Floats:
        """What each of `size` companies has borrowed in all."""
        return sum_by(self.borrowers, self.amounts, size)

    def scaled(self, factors: Floats) -> Links:
        """The same links, with each amount times its entry of `factors`."""
        return Links(self.lenders, self.borrowers, self.amounts * factors)

    def matrix(self, size: int) -> Matrix:
        where = self.lenders.astype(np.int32), self.borrowers.astype(np.int32)
        return sparse.csr_array((self.amounts, where), shape=(size, size))


@dataclass(frozen=True, eq=False)
class ResidualTotals:
    """What each company has still to lend and to borrow, once known loans are taken off.

    A pair of companies is *barred* if it can have no estimated loan, and *open* otherwise. Pairs
    are stored as keys: `lender * size + borrower`.
    """

    lent: Floats
    borrowed: Floats
    barred: Ints
    """The sorted keys of each company with itself, and of the pairs whose loan is known."""

    @staticmethod
    def of(lent: Floats, borrowed: Floats, lenders: Ints, borrowers: Ints) -> ResidualTotals:
        """Totals with these pairs barred. Only pairs that could otherwise have a loan are kept."""
        size = len(lent)
        matters = (lent[lenders] > 0) & (borrowed[borrowers] > 0)
        known = lenders[matters].astype(np.intp) * size + borrowers[matters]
        diagonal = np.flatnonzero((lent > 0) & (borrowed > 0)) * (size + 1)
        return ResidualTotals(lent, borrowed, sorted_unique(np.concatenate([known, diagonal])))

    @property
    def size(self) -> int:
        return len(self.lent)

    @cached_property
    def total(self) -> float:
        return float(self.lent.sum())

    @cached_property
    def lenders(self) -> Ints:
        """The positions of the companies that have something left to lend."""
        return np.flatnonzero(self.lent)

    @cached_property
    def borrowers(self) -> Ints:
        """The positions of the companies that have something left to borrow."""
        return np.flatnonzero(self.borrowed)

    @property
    def open_pairs(self) -> int:
        return len(self.lenders) * len(self.borrowers) - len(self.barred)

    @cached_property
    def barred_pairs(self) -> tuple[Ints, Ints]:
        """The lender and the borrower of each barred pair."""
        return np.divmod(self.barred, self.size)

    @cached_property
    def barred_set(self) -> frozenset[int]:
        return frozenset(self.barred.tolist())

    def sort_keys(self, amounts: Floats) -> Floats:
        """Amounts as fractions of the total, to seven digits.

        Equal amounts differ in their last digits, and in another way in each unit. By these keys
        they are equal again, so a stable sort gives the same order in any unit.
        """
        return (amounts / self.total).astype(np.float32).astype(float)

    def without_negligible(self, links: Links) -> Links:
        """Leave out the loans that are only rounding to both lender and borrower."""
        smaller = np.minimum(self.lent[links.lenders], self.borrowed[links.borrowers])
        return links.take(links.amounts > tolerances.ROUNDING * smaller)

    def barred_to_lenders(self, by_borrower: Floats) -> Floats:
        """For each lender, the sum of these values over the borrowers that it cannot lend to."""
        lenders, borrowers = self.barred_pairs
        return sum_by(lenders, by_borrower[borrowers], self.size)

    def barred_to_borrowers(self, by_lender: Floats) -> Floats:
        """For each borrower, the sum of these values over the lenders that are barred to it."""
        lenders, borrowers = self.barred_pairs
        return sum_by(borrowers, by_lender[lenders], self.size)

    def with_totals(self, lent: Floats, borrowed: Floats) -> ResidualTotals:
        """The same barred pairs, with totals that are no larger."""
        return ResidualTotals.of(lent, borrowed, *self.barred_pairs)

    def reordered(self, order: Ints) -> ResidualTotals:
        """The same totals, with the company at `order[k]` in position k."""
        place, (lenders, borrowers) = np.argsort(order), self.barred_pairs
        return ResidualTotals.of(
            self.lent[order], self.borrowed[order], place[lenders], place[borrowers]
        )


def keys_not_in(keys: Ints, ordered: Ints) -> Ints:
    """The `keys` that are not in the sorted array `ordered`."""
    if len(ordered):
        keys = keys[ordered.take(np.searchsorted(ordered, keys), mode="clip") != keys]
    return keys
