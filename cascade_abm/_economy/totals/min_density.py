"""Few loans, mostly between a large company and a small one. A heuristic, and not the minimum.

After Anand, Craig and von Peter (2015). With `a` still to lend and `l` still to borrow, a pair is
drawn with a weight of `a/l + l/a`, and gets the largest loan that both have room for. As the two
sides have the same sum, that is to draw one party by `1/amount` and its partner by `amount`. In
place of their search among networks, a partner with just the same amount is taken first, because
that loan completes two totals.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator
from heapq import heappop, heappush
from math import inf, nextafter

import numpy as np

from ... import _tolerances as tolerances
from .flow import FeasibleFlow
from .residual import Links, ResidualTotals

_TRIES = 10
"""How many partners are drawn for a party before it is left to the maximum flow."""


class _WeightedSampler:
    """Draws parties in proportion to weights that keep changing, by exponential clocks.

    Each party waits an exponential time whose rate is its weight, and the earliest is drawn.
    """

    def __init__(
        self, remaining: list[float], power: int, waits: Iterator[float], least: float
    ) -> None:
        """A party's weight is `remaining[party] ** power`. With `least` or less it is not drawn."""
        self._remaining, self._power, self._waits, self._least = remaining, power, waits, least
        # A heap of bare times, as one of tuples is several times slower once it outgrows the cache.
        self._times: list[float] = []
        self._party_at: dict[float, int] = {}
        self._time_of = [0.0] * len(remaining)
        self._now = 0.0

    def enter(self, party: int) -> None:
        """Restart a party's clock. Call it after the party is drawn, or its amount changes."""
        weight = self._remaining[party] ** self._power
        time = self._now + next(self._waits) / weight
        while time in self._party_at:
            time = nextafter(time, inf)
        self._party_at[time], self._time_of[party] = party, time
        heappush(self._times, time)

    def draw(self) -> int | None:
        """The next party, or `None` if none is left. Clocks that were restarted are skipped."""
        while self._times:
            self._now = time = heappop(self._times)
            party = self._party_at.pop(time)
            if self._remaining[party] > self._least and self._time_of[party] == time:
                return party
        return None


class _Matcher:
    """Pairs lenders with borrowers, one loan at a time.

    Parties are numbered as in `FeasibleFlow`. Side 0 has the lenders, and side 1 the borrowers.
    """

    def __init__(self, residual: ResidualTotals, known: float, rng: np.random.Generator) -> None:
        self.flow = FeasibleFlow(residual)
        self._size, self._barred, self._remaining = (
            residual.size,
            residual.barred_set,
            self.flow.remaining,
        )
        self._rounding = 10 * tolerances.LAST_DIGITS * (residual.total + known)
        """Amounts that differ by no more than this are the same."""
        waits = _waits(rng, 8 * residual.size)
        self._small = _WeightedSampler(self._remaining, -1, waits, self._rounding)
        self._large = [
            _WeightedSampler(self._remaining, 1, waits, self._rounding) for _ in range(2)
        ]
        self._by_amount: list[dict[int, list[int]]] = [defaultdict(list) for _ in range(2)]
        for party in rng.permutation(2 * residual.size).tolist():
            self._enter(party)

    def match_all(self) -> None:
        """Make loans until no party is left to draw. One with no partner keeps its remainder."""
        while (party := self._small.draw()) is not None:
            partner = self._equal_partner(party)
            if partner is None:
                partner = self._drawn_partner(party)
            if partner is not None:
                self.flow.lend_most(min(party, partner), max(party, partner) - self._size)
                self._enter(party)
                self._enter(partner)

    def _enter(self, party: int) -> None:
        # A rest that is only rounding takes no random numbers, as another unit may not have it.
        if self._remaining[party] > self._rounding:
            side = party >= self._size
            self._small.enter(party)
            self._large[side].enter(party)
            self._by_amount[side][self._bin(party)].append(party)

    def _bin(self, party: int) -> int:
        """The bin of a party's amount. Bins are so wide that rounding hardly ever crosses one."""
        return round(self._remaining[party] / (100 * self._rounding))

    def _equal_partner(self, party: int) -> int | None:
        """An open party on the other side with the same amount remaining, if there is one."""
        amount, own_bin = self._remaining[party], self._bin(party)
        near = self._by_amount[party < self._size].get(own_bin, [])
        for place in reversed(range(len(near))):
            other = near[place]
            remaining = self._remaining[other]
            if remaining <= self._rounding or self._bin(other) != own_bin:
                del near[place]
            elif abs(remaining - amount) <= self._rounding and self._is_open(party, other):
                return other
        return None

    def _drawn_partner(self, party: int) -> int | None:
        """An open party on the other side, drawn in proportion to what it has remaining."""
        sampler = self._large[party < self._size]
        for _ in range(_TRIES):
            other = sampler.draw()
            if other is None or self._is_open(party, other):
                return other
            sampler.enter(other)
        return None

    def _is_open(self, one: int, other: int) -> bool:
        lender, borrower = (one, other) if one < other else (other, one)
        return lender * self._size + borrower - self._size not in self._barred


def min_density(residual: ResidualTotals, known: float, rng: np.random.Generator) -> Links:
    """Draw a network with few loans.

    `known` is the sum of the known loans, which bounds the rounding that taking them off the totals
    left in `residual`.
    """
    matcher = _Matcher(residual, known, rng)
    matcher.match_all()
    matcher.flow.complete()
    return matcher.flow.links()


def _waits(rng: np.random.Generator, batch: int) -> Iterator[float]:
    """Standard exponential times without end, drawn `batch` at a time."""
    while True:
        yield from rng.standard_exponential(batch).tolist()
