"""Loans that never exceed the totals, and a way to complete them whenever that is possible.

Completing them is a maximum flow, found by Dinic's method. Nearly every pair may have a loan, so
the search goes by the few that are barred, and never lists the others.
"""

from __future__ import annotations

from collections import defaultdict

import numpy as np

from .gap import DUST, Gap, Links


class Ledger:
    def __init__(self, gap: Gap, links: Links | None = None) -> None:
        self.gap, self.size = gap, gap.size
        totals = left = np.concatenate([gap.lent, gap.borrowed])
        self.owed: defaultdict[int, dict[int, float]] = defaultdict(dict)
        """By borrower, then by lender."""
        if links is not None:
            left = totals - np.concatenate([links.lent(gap.size), links.borrowed(gap.size)])
            for lender, borrower, amount in zip(*(part.tolist() for part in links), strict=True):
                self.owed[borrower][lender] = amount
        self.left: list[float] = np.where(left > DUST * totals, left, 0.0).tolist()
        """What each has still to lend; then, from `size` on, what each has still to borrow."""
        self._dust: list[float] = (DUST * totals).tolist()

    def lend_most(self, lender: int, borrower: int) -> None:
        """Make the largest loan that both totals have room for."""
        amount = min(self.left[lender], self.left[self.size + borrower])
        self._record(lender, borrower, amount)
        self._use(lender, amount)
        self._use(self.size + borrower, amount)

    def complete(self) -> None:
        """Place all that can be placed, moving earlier loans where they are in the way."""
        while any(self.left[: self.size]) and any(self.left[self.size :]) and self._search():
            for lender in self._lenders[0]:
                self._use(lender, self.left[lender] - self._send(lender, self.left[lender], 0))

    def links(self) -> Links:
        lenders = np.array([lender for loans in self.owed.values() for lender in loans], np.intp)
        amounts = np.array([amount for loans in self.owed.values() for amount in loans.values()])
        counts = np.array([len(loans) for loans in self.owed.values()], np.intp)
        borrowers = np.repeat(np.array(list(self.owed), np.intp), counts)
        return self.gap.without_dust(Links(lenders, borrowers, amounts))

    def _use(self, party: int, amount: float) -> None:
        left = self.left[party] - amount
        self.left[party] = left if left > self._dust[party] else 0.0

    def _record(self, lender: int, borrower: int, amount: float) -> None:
        loans = self.owed[borrower]
        loans[lender] = loans.get(lender, 0.0) + amount

    def _search(self) -> bool:
        """Sort companies by how many loans must move before a lender with room reaches them.

        Says whether a borrower with room is reached. The largest are tried first, as they settle
        the most with the fewest loans.
        """
        size, barred, gap = self.size, self.gap.barred_set, self.gap
        lent, borrowed = gap.sort_keys(gap.lent), gap.sort_keys(gap.borrowed)
        lenders = [k for k in np.argsort(-lent, kind="stable").tolist() if self.left[k]]
        unreached = gap.borrowers[np.argsort(borrowed[gap.borrowers], kind="stable")].tolist()
        self._lenders: list[list[int]] = []
        self._borrowers: list[list[int]] = []
        self._movable: dict[int, list[int]] = {}
        self._depth = dict.fromkeys(lenders, 0)
        while lenders:
            beyond = unreached
            for lender in lenders:
                beyond = [k for k in beyond if lender * size + k in barred]
            far = set(beyond)
            reached, unreached = [k for k in unreached if k not in far], beyond
            with_room = [k for k in reached if self.left[size + k]]
            self._lenders.append(lenders)
            self._borrowers.append(with_room or reached)
            if with_room:
                return True
            theirs = dict.fromkeys(lender for k in reached for lender in self.owed[k])
            lenders = [lender for lender in theirs if lender not in self._depth]
            self._depth |= dict.fromkeys(lenders, len(self._lenders))
        return False

    def _send(self, lender: int, amount: float, depth: int) -> float:
        """Lend this much more to the borrowers at this depth. Returns what none of them takes."""
        borrowers, barred, dust = self._borrowers[depth], self.gap.barred_set, DUST * amount
        for place in reversed(range(len(borrowers))):
            borrower = borrowers[place]
            if lender * self.size + borrower in barred:
                continue
            refused = self._receive(borrower, amount, depth)
            if refused < amount:
                self._record(lender, borrower, amount - refused)
            if (amount := refused) <= dust:
                return 0.0
            del borrowers[place]
        return amount

    def _receive(self, borrower: int, amount: float, depth: int) -> float:
        """Take a loan, if need be by sending another lender elsewhere. Returns what is refused."""
        if depth == len(self._borrowers) - 1:
            taken = min(amount, self.left[self.size + borrower])
            self._use(self.size + borrower, taken)
            return amount - taken
        loans = self.owed[borrower]
        if borrower not in self._movable:
            deeper = [lender for lender in loans if self._depth[lender] == depth + 1]
            sizes = self.gap.sort_keys(np.array([loans[lender] for lender in deeper]))
            self._movable[borrower] = [deeper[k] for k in np.argsort(sizes, kind="stable")]
        movable, dust = self._movable[borrower], DUST * amount
        while movable and amount > dust:
            lender = movable[-1]
            loan = loans[lender]
            offered = min(amount, loan)
            back = self._send(lender, offered, depth + 1)
            amount -= offered - back
            loans[lender] -= offered - back
            if loans[lender] <= DUST * loan:
                del loans[lender]
            if back or lender not in loans:
                movable.pop()
        return amount


def most_possible(gap: Gap, start: Links | None = None) -> Links:
    """Loans that meet as much of the totals as any can."""
    ledger = Ledger(gap, start)
    ledger.complete()
    return ledger.links()


def surely_possible(gap: Gap) -> bool:
    """A quick test that nearly all real totals pass.

    Totals cannot be met only if some lenders and some borrowers, all barred to each other, together
    exceed the whole (Hall's theorem). Any barred pair bounds the groups that it can be in.
    """
    lenders, borrowers = gap.barred_pairs
    most = gap.barred_to_lenders(gap.borrowed)[lenders]
    most += gap.barred_to_borrowers(gap.lent)[borrowers]
    return bool((most < gap.total).all())
