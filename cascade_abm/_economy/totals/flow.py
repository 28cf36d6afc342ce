"""Loans that never exceed the totals, and a way to complete them whenever that is possible.

Completing them is a maximum flow, found by Dinic's method. Nearly every pair may have a loan, so
the search goes by the few that are barred, and never lists the others.
"""

from __future__ import annotations

from collections import defaultdict

import numpy as np

from ... import _tolerances as tolerances
from .residual import Links, ResidualTotals


class FeasibleFlow:
    """Loans that stay within the totals, which can be added to until the flow is maximal.

    A *party* is a company in one of its two roles: k as a lender, and `size + k` as a borrower.
    """

    def __init__(self, residual: ResidualTotals, links: Links | None = None) -> None:
        self.residual, self.size = residual, residual.size
        totals = remaining = np.concatenate([residual.lent, residual.borrowed])
        self.owed: defaultdict[int, dict[int, float]] = defaultdict(dict)
        """The amount of each loan, by borrower and then by lender."""
        if links is not None:
            remaining = totals - np.concatenate(
                [links.lent(residual.size), links.borrowed(residual.size)]
            )
            for lender, borrower, amount in zip(*(array.tolist() for array in links), strict=True):
                self.owed[borrower][lender] = amount
        self.remaining: list[float] = np.where(
            remaining > tolerances.ROUNDING * totals, remaining, 0.0
        ).tolist()
        """What each party has still to lend or to borrow."""
        self._negligible: list[float] = (tolerances.ROUNDING * totals).tolist()

    def lend_most(self, lender: int, borrower: int) -> None:
        """Make the largest loan that both totals have room for."""
        amount = min(self.remaining[lender], self.remaining[self.size + borrower])
        self._add_loan(lender, borrower, amount)
        self._use_up(lender, amount)
        self._use_up(self.size + borrower, amount)

    def complete(self) -> None:
        """Place all that can be placed, moving earlier loans where they are in the way."""
        while (
            any(self.remaining[: self.size])
            and any(self.remaining[self.size :])
            and self._build_levels()
        ):
            for lender in self._lenders[0]:
                self._use_up(
                    lender, self.remaining[lender] - self._send(lender, self.remaining[lender], 0)
                )

    def links(self) -> Links:
        lenders = np.array([lender for loans in self.owed.values() for lender in loans], np.intp)
        amounts = np.array([amount for loans in self.owed.values() for amount in loans.values()])
        counts = np.array([len(loans) for loans in self.owed.values()], np.intp)
        borrowers = np.repeat(np.array(list(self.owed), np.intp), counts)
        return self.residual.without_negligible(Links(lenders, borrowers, amounts))

    def _use_up(self, party: int, amount: float) -> None:
        """Take an amount off what a party has remaining. A rest that is only rounding becomes 0."""
        remaining = self.remaining[party] - amount
        self.remaining[party] = remaining if remaining > self._negligible[party] else 0.0

    def _add_loan(self, lender: int, borrower: int, amount: float) -> None:
        loans = self.owed[borrower]
        loans[lender] = loans.get(lender, 0.0) + amount

    def _build_levels(self) -> bool:
        """Build Dinic's level graph, and say whether it reaches a borrower with room.

        Level 0 has the lenders with room, and the borrowers open to them. Each later level has the
        lenders whose loans to the level before could be moved, and the borrowers open to those. The
        largest are tried first, as they place the most with the fewest loans.
        """
        size, barred, residual = self.size, self.residual.barred_set, self.residual
        lent, borrowed = residual.sort_keys(residual.lent), residual.sort_keys(residual.borrowed)
        lenders = [k for k in np.argsort(-lent, kind="stable").tolist() if self.remaining[k]]
        unreached = residual.borrowers[
            np.argsort(borrowed[residual.borrowers], kind="stable")
        ].tolist()
        self._lenders: list[list[int]] = []
        self._borrowers: list[list[int]] = []
        self._movable: dict[int, list[int]] = {}
        self._depth = dict.fromkeys(lenders, 0)
        while lenders:
            out_of_reach = unreached
            for lender in lenders:
                out_of_reach = [k for k in out_of_reach if lender * size + k in barred]
            far = set(out_of_reach)
            reached, unreached = [k for k in unreached if k not in far], out_of_reach
            with_room = [k for k in reached if self.remaining[size + k]]
            self._lenders.append(lenders)
            self._borrowers.append(with_room or reached)
            if with_room:
                return True
            their_lenders = dict.fromkeys(lender for k in reached for lender in self.owed[k])
            lenders = [lender for lender in their_lenders if lender not in self._depth]
            self._depth |= dict.fromkeys(lenders, len(self._lenders))
        return False

    def _send(self, lender: int, amount: float, depth: int) -> float:
        """Lend this much more to the borrowers at this depth. Returns what none of them takes."""
        borrowers, barred, negligible = (
            self._borrowers[depth],
            self.residual.barred_set,
            tolerances.ROUNDING * amount,
        )
        for place in reversed(range(len(borrowers))):
            borrower = borrowers[place]
            if lender * self.size + borrower in barred:
                continue
            refused = self._receive(borrower, amount, depth)
            if refused < amount:
                self._add_loan(lender, borrower, amount - refused)
            if (amount := refused) <= negligible:
                return 0.0
            del borrowers[place]
        return amount

    def _receive(self, borrower: int, amount: float, depth: int) -> float:
        """Take a loan, if need be by sending another lender elsewhere. Returns what is refused."""
        if depth == len(self._borrowers) - 1:
            taken = min(amount, self.remaining[self.size + borrower])
            self._use_up(self.size + borrower, taken)
            return amount - taken
        loans = self.owed[borrower]
        if borrower not in self._movable:
            deeper = [lender for lender in loans if self._depth[lender] == depth + 1]
            sizes = self.residual.sort_keys(np.array([loans[lender] for lender in deeper]))
            self._movable[borrower] = [deeper[k] for k in np.argsort(sizes, kind="stable")]
        movable, negligible = self._movable[borrower], tolerances.ROUNDING * amount
        while movable and amount > negligible:
            lender = movable[-1]
            loan = loans[lender]
            offered = min(amount, loan)
            refused = self._send(lender, offered, depth + 1)
            amount -= offered - refused
            loans[lender] -= offered - refused
            if loans[lender] <= tolerances.ROUNDING * loan:
                del loans[lender]
            if refused or lender not in loans:
                movable.pop()
        return amount


def maximum_flow(residual: ResidualTotals, start: Links | None = None) -> Links:
    """Loans that meet as much of the totals as any can, built up from those in `start`."""
    flow = FeasibleFlow(residual, start)
    flow.complete()
    return flow.links()


def is_surely_feasible(residual: ResidualTotals) -> bool:
    """A quick sufficient test that the totals can be met. Nearly all real totals pass it.

    Totals cannot be met only if some lenders and some borrowers, all barred to each other, together
    exceed the whole (Hall's theorem). Any barred pair bounds the groups that it can be in.
    """
    lenders, borrowers = residual.barred_pairs
    most = residual.barred_to_lenders(residual.borrowed)[lenders]
    most += residual.barred_to_borrowers(residual.lent)[borrowers]
    return bool((most < residual.total).all())
