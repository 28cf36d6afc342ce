"""What a set of cascades has come to, and which of them need following no further."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ..._economy.arrays import Floats, Ints, Mask, safe_divide
from .ground import Ground, Hits

Tick = Callable[[float], None]
"""Called with the fraction of the work that is done."""

_TIE = 1e-12
_LEAST_LED = 20  # failures
_WORTH_LEADING = 50  # valuations of the whole network that building on a leader costs


@dataclass(frozen=True)
class Question:
    """What is wanted beyond the count of failures and the value lost."""

    strain: bool = False
    """How near the survivors come to failing, for which every loss is followed to the end."""
    hits: bool = False
    """The hits themselves: at least those that failed, and with `strain` all."""
    enough: int | None = None
    """A number of failures at which a cascade is given up, with only that count to show."""


class Tally:
    """An entry for each cascade: one shock's course through one group.

    Counts leave out companies that had failed before the shock.
    """

    def __init__(self, ground: Ground, group: Ints, question: Question, tick: Tick) -> None:
        total, size = len(group), len(ground.equity)
        self.ground, self.group, self.question = ground, group, question
        self.open = np.ones(total, dtype=bool)
        self.failures = np.zeros(total, np.intp)
        self.lost, self.by_creditors, self.strain = np.zeros((3, total))
        self.weakest = np.full(total, size)
        self.falls = np.zeros(size, np.intp)
        """For each company, the number of cascades in which it fails."""
        self.kept: list[Hits] = []
        self.forces: Ints | None = None
        """The company that each cascade forces to fail, if cascades are to share their work."""
        self.leader = np.full(total, -1)
        """A large, finished cascade that this one is known to contain."""
        self._leader_of = np.full(size, -1)
        self._any_leader = False
        self.tick, self.settled = tick, 0
        """The number of cascades that need no more work."""

    def note_failures(self, hits: Hits) -> None:
        """These have just failed. Close the cascades whose end that settles."""
        np.add.at(self.failures, hits.cascade, 1)
        if self.question.enough is not None:
            self._close(hits.cascade[self.failures[hits.cascade] >= self.question.enough])
        if self._any_leader:
            led = self._leaders_among(hits)
            if len(led):
                assert self.forces is not None
                self.leader[led.cascade] = self._leader_of[led.company]
                self._leader_of[self.forces[led.cascade]] = self.leader[led.cascade]
                self.open[led.cascade] = False

    def finish(self, hits: Hits) -> None:
        """Count cascades that have run their course, from all their alarming hits."""
        ground = self.ground
        fallen = np.flatnonzero(hits.failed & ~ground.failed[hits.company])
        np.add.at(self.falls, hits.company[fallen], 1)
        np.add.at(self.lost, hits.cascade[fallen], ground.costs[hits.company[fallen]])
        if not ground.linear:
            # A default can destroy more than was lost, or leave some of it with nobody.
            np.add.at(self.lost, hits.cascade, ground.passed_on(hits) - hits.loss)
            np.add.at(self.by_creditors, hits.cascade, ground.creditors_loss(hits))
        if self.question.hits:
            self.kept.append(hits)
        if self.question.strain:
            alive = hits[~hits.failed & (hits.loss > 0)]
            strain = safe_divide(alive.loss, ground.margin[alive.company], np.inf)
            note_weakest(self.strain, self.weakest, alive.cascade, strain, alive.company)
        self._close(hits.cascade)

    def report(self, under_way: float = 0) -> None:
        self.tick((self.settled + under_way) / len(self.open))

    def large(self, cascades: Ints) -> Mask:
        """Whether building on these would repay a solve of the whole network."""
        members = self.ground.groups.sizes[self.group[cascades]]
        many = self.failures[cascades] > np.maximum(_LEAST_LED, members // 32)
        large: Mask = many & (members**2 > _WORTH_LEADING * len(self.falls))
        return large

    def offer_leader(self, fallen: Hits) -> None:
        """Let later cascades build on this finished one.

        A cascade that leaves k as badly off as if it were forced contains k's own cascade.
        """
        assert self.forces is not None
        cascade, earlier = fallen.cascade[0], self._leader_of[self._leaders_among(fallen).company]
        self._leader_of[self.forces[cascade]] = earlier[0] if len(earlier) else cascade
        self._any_leader = True

    def _leaders_among(self, hits: Hits) -> Hits:
        known = hits[np.flatnonzero(self._leader_of[hits.company] >= 0)]
        return known[self.ground.as_if_forced(known)] if len(known) else known

    def _close(self, cascades: Ints) -> None:
        if len(cascades):
            span = self.open[cascades.min() : cascades.max() + 1]
            before = np.count_nonzero(span)
            self.open[cascades] = False
            self.settled += int(before - np.count_nonzero(span))
            self.report()


def within(tick: Tick, start: float, length: float) -> Tick:
    """Report one stage of the work as its stretch of the whole."""
    return lambda done: tick(start + length * done)


def note_weakest(most: Floats, weakest: Ints, which: Ints, strain: Floats, company: Ints) -> None:
    """For each of `which`, keep the greatest strain and whose it is. A tie goes to the first."""
    np.maximum.at(most, which, strain)
    top = strain >= most[which] * (1 - _TIE)
    np.minimum.at(weakest, which[top], company[top])
