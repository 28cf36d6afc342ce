"""Few loans, mostly between a large company and a small one. A heuristic, and not the minimum.

After Anand, Craig and von Peter (2015). With `a` still to lend and `l` still to borrow, a pair is
drawn with a weight of `a/l + l/a`, and gets the largest loan that both have room for. As the two
sides have the same sum, that is to draw one party by `1/amount` and its partner by `amount`. In
place of their search among networks, a partner with just the same amount is taken first, because
that loan settles two totals.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator
from heapq import heappop, heappush
from math import inf, nextafter

import numpy as np

from .gap import Gap, Links
from .ledger import Ledger

_TRIES = 10
_SAME = 1e-13
"""Amounts that differ by no more than this part of all loans are the same, but for rounding."""


class _Lottery:
    """Draws parties by weights that keep changing: each waits a random time, and the first wins."""

    def __init__(self, left: list[float], power: int, waits: Iterator[float], least: float) -> None:
        """A party's weight is what it has `left`, to this `power`. It needs more than `least`."""
        self._left, self._power, self._waits, self._least = left, power, waits, least
        # A heap of bare times, as one of tuples is several times slower once it outgrows the cache.
        self._times: list[float] = []
        self._party_at: dict[float, int] = {}
        self._time_of = [0.0] * len(left)
        self._now = 0.0

    def enter(self, party: int) -> None:
        """Call it after the party is drawn, or its amount changes."""
        weight = self._left[party] ** self._power
        time = self._now + next(self._waits) / weight
        while time in self._party_at:
            time = nextafter(time, inf)
        self._party_at[time], self._time_of[party] = party, time
        heappush(self._times, time)

    def draw(self) -> int | None:
        while self._times:
            self._now = time = heappop(self._times)
            party = self._party_at.pop(time)
            if self._left[party] > self._least and self._time_of[party] == time:
                return party
        return None


class _Matcher:
    """A party is a company as a lender (side 0) or as a borrower (side 1), as in `Ledger.left`."""

    def __init__(self, gap: Gap, known: float, rng: np.random.Generator) -> None:
        self.ledger = Ledger(gap)
        self._size, self._barred, self._left = gap.size, gap.barred_set, self.ledger.left
        self._rounding = _SAME * (gap.total + known)
        waits = _waits(rng, 8 * gap.size)
        self._small = _Lottery(self._left, -1, waits, self._rounding)
        self._large = [_Lottery(self._left, 1, waits, self._rounding) for _ in range(2)]
        self._by_amount: list[dict[int, list[int]]] = [defaultdict(list) for _ in range(2)]
        for party in rng.permutation(2 * gap.size).tolist():
            self._enter(party)

    def match_all(self) -> None:
        """A party that finds no partner is left for the ledger to complete."""
        while (party := self._small.draw()) is not None:
            partner = self._equal_to(party)
            if partner is None:
                partner = self._drawn_for(party)
            if partner is not None:
                self.ledger.lend_most(min(party, partner), max(party, partner) - self._size)
                self._enter(party)
                self._enter(partner)

    def _enter(self, party: int) -> None:
        # A rest that is only rounding takes no random numbers, as another unit may not have it.
        if self._left[party] > self._rounding:
            side = party >= self._size
            self._small.enter(party)
            self._large[side].enter(party)
            self._by_amount[side][self._bin(party)].append(party)

    def _bin(self, party: int) -> int:
        """Where its amount is looked up. Bins are so wide that rounding hardly ever crosses one."""
        return round(self._left[party] / (100 * self._rounding))

    def _equal_to(self, party: int) -> int | None:
        amount, own_bin = self._left[party], self._bin(party)
        near = self._by_amount[party < self._size].get(own_bin, [])
        for place in reversed(range(len(near))):
            other = near[place]
            left = self._left[other]
            if left <= self._rounding or self._bin(other) != own_bin:
                del near[place]
            elif abs(left - amount) <= self._rounding and self._may_deal(party, other):
                return other
        return None

    def _drawn_for(self, party: int) -> int | None:
        lottery = self._large[party < self._size]
        for _ in range(_TRIES):
            other = lottery.draw()
            if other is None or self._may_deal(party, other):
                return other
            lottery.enter(other)
        return None

    def _may_deal(self, one: int, other: int) -> bool:
        lender, borrower = (one, other) if one < other else (other, one)
        return lender * self._size + borrower - self._size not in self._barred


def min_density(gap: Gap, known: float, rng: np.random.Generator) -> Links:
    """`known` is the sum of the known loans. Taking them off the totals left rounding in `gap`."""
    matcher = _Matcher(gap, known, rng)
    matcher.match_all()
    matcher.ledger.complete()
    return matcher.ledger.links()


def _waits(rng: np.random.Generator, batch: int) -> Iterator[float]:
    while True:
        yield from rng.standard_exponential(batch).tolist()
