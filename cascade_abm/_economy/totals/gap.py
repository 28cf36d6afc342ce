"""What is left to estimate, and the lists of loans that fill it."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import sparse

from ..arrays import Floats, Ints, Mask, Matrix, sum_by

DUST = 1e-12
"""The part of a total that rounding may leave, and that is not worth a loan."""


class Links(NamedTuple):
    lenders: Ints
    borrowers: Ints
    amounts: Floats

    def take(self, chosen: Mask | Ints) -> Links:
        return Links(self.lenders[chosen], self.borrowers[chosen], self.amounts[chosen])

    def lent(self, size: int) -> Floats:
        return sum_by(self.lenders, self.amounts, size)

    def borrowed(self, size: int) -> Floats:
        return sum_by(self.borrowers, self.amounts, size)

    def scaled(self, factors: Floats) -> Links:
        return Links(self.lenders, self.borrowers, self.amounts * factors)

    def matrix(self, size: int) -> Matrix:
        where = self.lenders.astype(np.int32), self.borrowers.astype(np.int32)
        return sparse.csr_array((self.amounts, where), shape=(size, size))


@dataclass(frozen=True, eq=False)
class Gap:
    """What each company has still to lend and to borrow, and the pairs that can take none of it."""

    lent: Floats
    borrowed: Floats
    barred: Ints
    """Each company with itself, and the known pairs, as sorted `lender · size + borrower`."""

    @staticmethod
    def of(lent: Floats, borrowed: Floats, lenders: Ints, borrowers: Ints) -> Gap:
        """With these pairs barred. Only those that could otherwise have a loan are kept."""
        size = len(lent)
        matters = (lent[lenders] > 0) & (borrowed[borrowers] > 0)
        known = lenders[matters].astype(np.intp) * size + borrowers[matters]
        own = np.flatnonzero((lent > 0) & (borrowed > 0)) * (size + 1)
        return Gap(lent, borrowed, distinct(np.concatenate([known, own])))

    @property
    def size(self) -> int:
        return len(self.lent)

    @cached_property
    def total(self) -> float:
        return float(self.lent.sum())

    @cached_property
    def lenders(self) -> Ints:
        return np.flatnonzero(self.lent)

    @cached_property
    def borrowers(self) -> Ints:
        return np.flatnonzero(self.borrowed)

    @property
    def open_pairs(self) -> int:
        return len(self.lenders) * len(self.borrowers) - len(self.barred)

    @cached_property
    def barred_pairs(self) -> tuple[Ints, Ints]:
        return np.divmod(self.barred, self.size)

    @cached_property
    def barred_set(self) -> frozenset[int]:
        return frozenset(self.barred.tolist())

    def sort_keys(self, amounts: Floats) -> Floats:
        """Amounts as parts of the total, to seven digits.

        Equal amounts differ in their last digits, and in another way in each unit. By these keys
        they are equal again, so a stable sort gives the same order in any unit.
        """
        return (amounts / self.total).astype(np.float32).astype(float)

    def without_dust(self, links: Links) -> Links:
        """Leave out the loans that are only rounding to both lender and borrower."""
        smaller = np.minimum(self.lent[links.lenders], self.borrowed[links.borrowers])
        return links.take(links.amounts > DUST * smaller)

    def barred_to_lenders(self, by_borrower: Floats) -> Floats:
        """For each lender, the sum of these values over the borrowers that it cannot lend to."""
        lenders, borrowers = self.barred_pairs
        return sum_by(lenders, by_borrower[borrowers], self.size)

    def barred_to_borrowers(self, by_lender: Floats) -> Floats:
        lenders, borrowers = self.barred_pairs
        return sum_by(borrowers, by_lender[lenders], self.size)

    def with_totals(self, lent: Floats, borrowed: Floats) -> Gap:
        """The same with smaller totals."""
        return Gap.of(lent, borrowed, *self.barred_pairs)

    def reordered(self, order: Ints) -> Gap:
        place, (lenders, borrowers) = np.argsort(order), self.barred_pairs
        return Gap.of(self.lent[order], self.borrowed[order], place[lenders], place[borrowers])


def distinct(keys: Ints) -> Ints:
    """Sorted, and each once. Several times quicker than `np.unique`."""
    keys = np.sort(keys)
    return np.concatenate([keys[:1], keys[1:][keys[1:] != keys[:-1]]])


def without(keys: Ints, ordered: Ints) -> Ints:
    """The keys that are not in a sorted array."""
    if len(ordered):
        keys = keys[ordered.take(np.searchsorted(ordered, keys), mode="clip") != keys]
    return keys
